//! Many options in one call.

use super::description::Description;
use super::engine::{EngineState, am_engine};
use super::entries::Entries;
use super::greeks::am_greeks;
use super::model::am_model;
use super::option::am_option;
use super::pointers::{Span, input};
use super::status::am_status;
use crate::contract::{Contract, Side};
use crate::error::Error;
use crate::pricing::{Batch, Engine, Greeks, Model};

/// A side in a batch: the right to sell at the strike.
pub const AM_PUT: u32 = 0;
/// A side in a batch: the right to buy at the strike.
pub const AM_CALL: u32 = 1;

/// The prices of `n` options. Entry `i` is `options[i]` under `models[i]`, and `sides[i]` is
/// `AM_PUT` or `AM_CALL`. The engine's workspace must be the largest that any of the models needs.
///
/// Entries with the same model, side, maturity and rates share solves where that is quicker, as in `am_put_chain`. They
/// are found in any order within each stretch of 512. Sharing changes no result beyond its promise.
///
/// A bad entry spoils only itself. Each entry's status goes to `statuses`, which may be null. The status
/// returned is as for `am_put_chain`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_batch(
    models: *const am_model,
    options: *const am_option,
    engine: *mut am_engine,
    sides: *const u32,
    n: usize,
    prices: *mut f64,
    statuses: *mut am_status,
) -> am_status {
    let fill = |entries: &mut Entries<f64>| {
        let (arrays, mut engine) = unsafe { Arrays::read(models, options, engine, sides, n) }?;
        engine.prices_of(&arrays, &mut |index, price| entries.record(index, price));
        Ok(())
    };
    let inputs = [Span::of(models, n), Span::of(options, n), Span::of(sides, n)];
    unsafe { Entries::gather(n, (prices, f64::NAN), statuses, &inputs, fill) }
}

/// Like `am_batch`, for `am_put_greeks`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_batch_greeks(
    models: *const am_model,
    options: *const am_option,
    engine: *mut am_engine,
    sides: *const u32,
    n: usize,
    out: *mut am_greeks,
    statuses: *mut am_status,
) -> am_status {
    let fill = |entries: &mut Entries<am_greeks>| {
        let (arrays, mut engine) = unsafe { Arrays::read(models, options, engine, sides, n) }?;
        engine.greeks_of(&arrays, &mut |index, greeks| entries.record(index, greeks));
        Ok(())
    };
    let inputs = [Span::of(models, n), Span::of(options, n), Span::of(sides, n)];
    unsafe { Entries::gather(n, (out, Greeks::NAN.into()), statuses, &inputs, fill) }
}

/// Like `am_batch`, for `am_put_implied_vol` of `prices[i]`. Each search starts from where the last one with
/// the same side, maturity and rates ended, so a chain is quickest by expiry and then by strike. The order of
/// the entries changes no result beyond its promise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_batch_implied_vol(
    models: *const am_model,
    options: *const am_option,
    engine: *mut am_engine,
    sides: *const u32,
    n: usize,
    prices: *const f64,
    sigmas: *mut f64,
    statuses: *mut am_status,
) -> am_status {
    let fill = |entries: &mut Entries<f64>| {
        let (arrays, mut engine) = unsafe { Arrays::read(models, options, engine, sides, n) }?;
        let (arrays, prices) = (Arrays { sigma_is_hint: true, ..arrays }, unsafe { input(prices, n) }?);
        engine.implied_volatilities_of(&arrays, &mut prices.iter().copied(), &mut |index, sigma| {
            entries.record(index, sigma)
        });
        Ok(())
    };
    let inputs = [Span::of(models, n), Span::of(options, n), Span::of(sides, n), Span::of(prices, n)];
    unsafe { Entries::gather(n, (sigmas, f64::NAN), statuses, &inputs, fill) }
}

pub(super) fn side_of(number: u32) -> Result<Side, Error> {
    match number {
        AM_PUT => Ok(Side::Put),
        AM_CALL => Ok(Side::Call),
        _ => Err(Error::UnknownSide),
    }
}

/// The caller's input arrays, of one length.
struct Arrays<'a> {
    models: &'a [am_model],
    options: &'a [am_option],
    sides: &'a [u32],
    sigma_is_hint: bool,
}

impl<'a> Arrays<'a> {
    unsafe fn read(
        models: *const am_model,
        options: *const am_option,
        state: *const am_engine,
        sides: *const u32,
        n: usize,
    ) -> Result<(Self, Engine<'a>), Error> {
        let (models, options, sides) = unsafe { (input(models, n)?, input(options, n)?, input(sides, n)?) };
        let mut engine = Engine::default();
        if let Some(state) = unsafe { EngineState::read(state) }.filter(|_| n > 0) {
            state.configure(&mut engine)?;
        }
        Ok((Self { models, options, sides, sigma_is_hint: false }, engine))
    }

    fn model(&self, index: usize) -> Option<&'a Description<f64>> {
        self.models.get(index).and_then(|model| unsafe { Description::read(model) })
    }
}

impl Batch<f64> for Arrays<'_> {
    fn count(&self) -> usize {
        self.models.len()
    }

    fn contract(&self, index: usize) -> Result<Contract, Error> {
        let side = side_of(*self.sides.get(index).ok_or(Error::UnknownSide)?)?;
        self.options.get(index).ok_or(Error::NullOption)?.contract(side)
    }

    fn lend_model(&self, index: usize, borrow: &mut dyn FnMut(&dyn Model)) -> Result<(), Error> {
        let model = self.model(index).ok_or(Error::NullModel)?;
        if self.sigma_is_hint { model.with_valid_sigma().with(borrow) } else { model.with(borrow) }
    }

    fn have_same_model(&self, first: usize, second: usize) -> bool {
        self.model(first).zip(self.model(second)).is_some_and(|(first, second)| first.is_same_as(second))
    }

    fn model_key(&self, index: usize) -> u64 {
        self.model(index).map_or(0, Description::key)
    }
}
