//! A volatility surface that the caller keeps.

use super::check::{Kind, check_word};
use super::description::Description;
use super::engine::am_engine;
use super::model::am_model;
use super::option::am_option;
use super::pointers::{Span, answer};
use super::quotes::{engine_of, quotes};
use super::status::{am_status, status_of};
use crate::error::{Error, require};
use crate::fitting::{Expiry, Surface, schedule_of};
use crate::float_state::in_default_float_state;
use core::mem::MaybeUninit;

/// A forward, a yield and a volatility for every strike and maturity. It takes 320 KiB, so make it static or
/// allocate it. It refers to nothing else, may be copied, and may be read by many threads at once.
#[repr(C)]
pub struct am_surface {
    opaque: [MaybeUninit<u64>; 40960],
}

/// What a fit found at one expiry. Each of its lines is used, redundant, or dropped for one of five causes.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct am_expiry {
    /// In years.
    pub maturity: f64,
    /// In the units of the spot.
    pub forward: f64,
    /// The yield on top of the dividends: the cost of borrowing the stock.
    pub dividend_yield: f64,
    /// 0 if the expiry has no usable pair of a put and a call. Its yield then comes from its neighbours, or
    /// from its options if no expiry has a pair.
    pub is_yield_implied: u32,
    /// The lines that the smile was fitted to. With none, the volatilities come from the neighbours.
    pub used: u32,
    /// Those of them whose spread holds the fitted price.
    pub inside: u32,
    /// Sound lines that add nothing, as when the other side of the strike is out of the money and is used.
    pub redundant: u32,
    /// Dropped: the ask is NaN, infinite or not positive, or the bid is negative. A bid of NaN counts as 0.
    pub blank: u32,
    /// Dropped: the bid is above the ask.
    pub crossed: u32,
    /// Dropped: no volatility gives the quote, as when it is under the payoff.
    pub out_of_bounds: u32,
    /// Dropped: the same quote came before.
    pub repeated: u32,
    /// Dropped: it lies far from the smile of its neighbours.
    pub stale: u32,
    /// For later versions; 0.
    pub reserved_counts: [u32; 7],
    /// For later versions; NaN.
    pub reserved: [f64; 5],
}

/// What an [`am_surface`] holds. The check word tells that a fit succeeded.
#[repr(C)]
struct KeptSurface {
    check: usize,
    surface: MaybeUninit<Surface>,
}

const _: () = assert!(size_of::<KeptSurface>() <= size_of::<am_surface>());
const _: () = assert!(align_of::<KeptSurface>() <= align_of::<am_surface>());

/// The bytes of workspace that `am_fit_surface` needs for `n` quotes; 0 if the engine is invalid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_surface_workspace_size(engine: *const am_engine, n: usize) -> usize {
    in_default_float_state(|| unsafe { engine_of(engine) }.map_or(0, |engine| engine.surface_workspace_size(n)))
}

/// Fits an arbitrage-free surface to a chain of at most 250,000 quotes and 256 expiries, in any order. Quote
/// `i` is `options[i]` on `sides[i]`, with `bids[i]` and `asks[i]`. A bad line is dropped and counted.
///
/// `model` is `am_model_gbm` of any sigma, with the chain's dividends (at most 1,000 to come), rate curve (at
/// most 1,000 pillars) and exercise windows. The options have one spot, and one rate and yield for each expiry.
/// Their yield is used only if no expiry has a usable pair of a put and a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_fit_surface(
    model: *const am_model,
    options: *const am_option,
    engine: *mut am_engine,
    sides: *const u32,
    n: usize,
    bids: *const f64,
    asks: *const f64,
    surface: *mut am_surface,
) -> am_status {
    status_of(|| {
        let inputs =
            [Span::of(model, 1), Span::of(options, n), Span::of(sides, n), Span::of(bids, n), Span::of(asks, n)];
        require(!inputs.iter().any(|input| input.overlaps(&Span::of(surface, 1))), Error::ArraysOverlap)?;
        require(!surface.is_null(), Error::NullOutput)?;
        // Zeroes are a valid surface, and an invalid check word.
        unsafe { surface.write_bytes(0, 1) };
        let kept = unsafe { &mut *surface.cast::<KeptSurface>() };
        let model = unsafe { Description::read(model) }.ok_or(Error::NullModel)?;
        let mut engine = unsafe { engine_of(engine) }?;
        model.with_valid_sigma().with(|model| unsafe {
            let quotes = quotes(options, sides, n, bids, Some(asks))?;
            engine.fit_surface(schedule_of(model)?, quotes, kept.surface.assume_init_mut())
        })??;
        kept.check = check_word(Kind::Surface, []);
        Ok(())
    })
}

/// The volatility at a positive strike. With the yield of `am_surface_dividend_yield`, and the fit's own model
/// and rate, it gives the fitted price. `AM_OVERFLOW` is for a sigma sqrt(T) that would be over 10.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_surface_vol(
    surface: *const am_surface,
    strike: f64,
    maturity: f64,
    sigma: *mut f64,
) -> am_status {
    unsafe { number(surface, sigma, |surface| surface.volatility(strike, maturity)) }
}

/// The forward, which drops at each ex-date.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_surface_forward(surface: *const am_surface, maturity: f64, forward: *mut f64) -> am_status {
    unsafe { number(surface, forward, |surface| surface.forward(maturity)) }
}

/// The yield from today to `maturity`, on top of the dividends. Between expiries the yield times the maturity
/// is linear, and outside them the yield is constant.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_surface_dividend_yield(
    surface: *const am_surface,
    maturity: f64,
    dividend_yield: *mut f64,
) -> am_status {
    unsafe { number(surface, dividend_yield, |surface| surface.dividend_yield(maturity)) }
}

/// The number of expiries; 0 if the surface is null or not fitted. A line with an invalid option or side, or
/// with a spot, strike or maturity of 0, belongs to none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_surface_expiry_count(surface: *const am_surface) -> usize {
    unsafe { fitted(surface) }.map_or(0, |surface| surface.expiries().len())
}

/// One expiry. They are in order of maturity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_surface_expiry(
    surface: *const am_surface,
    index: usize,
    expiry: *mut am_expiry,
) -> am_status {
    let find = || Ok(Some(unsafe { fitted(surface) }?.expiries().nth(index).ok_or(Error::NoSuchExpiry)?));
    in_default_float_state(|| unsafe { answer(expiry, None, am_expiry::of, find) })
}

unsafe fn fitted<'a>(surface: *const am_surface) -> Result<&'a Surface, Error> {
    let kept = unsafe { surface.cast::<KeptSurface>().as_ref() }.ok_or(Error::NullSurface)?;
    require(kept.check == check_word(Kind::Surface, []), Error::UnknownSurface)?;
    Ok(unsafe { kept.surface.assume_init_ref() })
}

unsafe fn number(
    surface: *const am_surface,
    out: *mut f64,
    read: impl Fn(&Surface) -> Result<f64, Error>,
) -> am_status {
    in_default_float_state(|| unsafe { answer(out, f64::NAN, |value| value, || Ok(read(fitted(surface)?)?)) })
}

impl am_expiry {
    fn of(expiry: Option<Expiry>) -> Self {
        let number = |field: fn(Expiry) -> f64| expiry.map_or(f64::NAN, field);
        let count = |field: fn(Expiry) -> u32| expiry.map_or(0, field);
        Self {
            maturity: number(|it| it.maturity),
            forward: number(|it| it.forward),
            dividend_yield: number(|it| it.dividend_yield),
            is_yield_implied: count(|it| it.is_yield_implied.into()),
            used: count(|it| it.used),
            inside: count(|it| it.inside),
            redundant: count(|it| it.redundant),
            blank: count(|it| it.dropped.blank),
            crossed: count(|it| it.dropped.crossed),
            out_of_bounds: count(|it| it.dropped.out_of_bounds),
            repeated: count(|it| it.dropped.repeated),
            stale: count(|it| it.dropped.stale),
            reserved_counts: [0; 7],
            reserved: [f64::NAN; 5],
        }
    }
}
