//! Dividends, curves and exercise windows on top of any model.

use super::description::{Description, List, Lists, Parts, Storage};
use super::layout::assert_same_layout;
use super::model::am_model;
use super::pointers::input;
use crate::error::Error;
use crate::math::Real;
use crate::models::{Dividend, Pillar, Schedule, Window};
use crate::pricing::{Model, Scheduled};

/// At `time` the spot S becomes max(S (1 - `proportion`) - `cash`, 0).
#[repr(C)]
pub struct DividendOf<R> {
    /// The ex-date, in years from today. Only 0 < time <= maturity counts, so one list serves every expiry.
    pub time: R,
    /// In the units of the spot; not negative.
    pub cash: R,
    /// A fraction of the spot, from 0 to 1.
    pub proportion: R,
}

/// An entry of a list of dividends.
pub type am_dividend = DividendOf<f64>;

/// One point of a curve.
#[repr(C)]
pub struct am_pillar {
    /// In years from today. A curve's times are positive and strictly ascend.
    pub time: f64,
    /// The zero rate, or the term factor on the volatility, from today to `time`.
    pub value: f64,
}

/// The option may be exercised at every time from `first` to `last`, both included. If they are equal it is a
/// Bermudan date.
#[repr(C)]
pub struct am_window {
    /// In years from today. It may be in the past.
    pub first: f64,
    /// It may be infinite.
    pub last: f64,
}

assert_same_layout!(am_window, Window<f64>, first, last);
assert_same_layout!(DividendOf<f64>, Dividend<f64>, time, cash, proportion);
assert_same_layout!(DividendOf<f32>, Dividend<f32>, time, cash, proportion);
assert_same_layout!(am_pillar, Pillar<f64>, time, value);

/// The model with dividends by which the spot drops. Times ascend, and equal ones apply in order. The
/// holder may exercise just before a drop or just after it. NMR and DMR take no dividends.
///
/// This and the next four functions compose in any order, with each other and with jumps. Each borrows
/// its array of at most 10,000 entries, which must outlive the model's use and is read and checked by
/// every call. It replaces the model's earlier dividends, or curve of the same kind; `n` = 0 changes nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_model_with_dividends(
    model: *const am_model,
    dividends: *const am_dividend,
    n: usize,
) -> am_model {
    unsafe { with_dividends(model, dividends, n, false) }
}

/// Black-Scholes with cash dividends held in escrow: the spot is a lognormal part that never drops, plus
/// the dividends up to the maturity, discounted at the rate less the yield.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_model_with_escrowed_dividends(
    model: *const am_model,
    dividends: *const am_dividend,
    n: usize,
) -> am_model {
    unsafe { with_dividends(model, dividends, n, true) }
}

/// The model with continuously compounded zero rates, which are added to the option's rate. Between
/// pillars time * value is linear, and the last forward goes on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_model_with_rate_curve(
    model: *const am_model,
    pillars: *const am_pillar,
    n: usize,
) -> am_model {
    unsafe { with_list(model, pillars, n, |lists, list| lists.rate_curve = list) }
}

/// Like `am_model_with_rate_curve`, added to the option's dividend yield. NMR and DMR take none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_model_with_yield_curve(
    model: *const am_model,
    pillars: *const am_pillar,
    n: usize,
) -> am_model {
    unsafe { with_list(model, pillars, n, |lists, list| lists.yield_curve = list) }
}

/// A one-factor model with term factors that multiply its sigma and leave its jumps alone. Between pillars
/// time * value^2 is linear, and it never falls. With a sigma of 1 the values are term volatilities.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_model_with_volatility_curve(
    model: *const am_model,
    pillars: *const am_pillar,
    n: usize,
) -> am_model {
    unsafe { with_list(model, pillars, n, |lists, list| lists.volatility_curve = list) }
}

/// The model with exercise before expiry only within these windows, so `n` = 0 is European. They ascend and do not
/// overlap, though they may touch. It composes with the other lists, and borrows its array as they do.
///
/// At an ex-date within a window the holder may exercise just before the drop or just after it. At an expiry outside
/// every window, only after it. Where exercise is not allowed the region is empty, and a price may be below the payoff.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_model_with_exercise_windows(
    model: *const am_model,
    windows: *const am_window,
    n: usize,
) -> am_model {
    let windows = if n == 0 { core::ptr::dangling() } else { windows };
    unsafe { with_lists(model, true, |lists| lists.windows = List { start: windows.cast(), count: n }) }
}

pub(super) unsafe fn with_dividends<R: Real, S: Storage<Real = R>>(
    model: *const S,
    dividends: *const DividendOf<R>,
    n: usize,
    is_escrowed: bool,
) -> S {
    let set = |lists: &mut Lists, list| (lists.dividends, lists.is_escrowed) = (list, is_escrowed.into());
    unsafe { with_list(model, dividends, n, set) }
}

unsafe fn with_list<R: Real, S: Storage<Real = R>, T>(
    model: *const S,
    entries: *const T,
    count: usize,
    set: impl FnOnce(&mut Lists, List),
) -> S {
    unsafe { with_lists(model, count > 0, |lists| set(lists, List { start: entries.cast(), count })) }
}

/// The model with the lists that `change` leaves, or as it was unless `is_changed`.
unsafe fn with_lists<R: Real, S: Storage<Real = R>>(
    model: *const S,
    is_changed: bool,
    change: impl FnOnce(&mut Lists),
) -> S {
    let compose = |base: Description<R>, outermost, mut parts: Parts<R>| {
        change(&mut parts.lists);
        parts.without_schedule = parts.without_schedule.or(outermost);
        if is_changed { base.with_parts(Some(lend), parts) } else { base }
    };
    Description::composed(unsafe { Description::read(model) }, compose).store()
}

fn lend<R: Real>(given: &Description<R>, borrow: &mut dyn FnMut(&dyn Model<R>)) -> Result<(), Error> {
    let Parts { without_schedule, lists, .. } = given.parts()?;
    // The check word shows that these are the caller's arrays. A model in `f32` has no curves and no windows.
    let schedule = unsafe {
        let dividends = entries(lists.dividends, Error::TooManyDividends)?;
        match lists.is_escrowed {
            0 => Schedule::new().with_dividends(dividends)?,
            _ => Schedule::new().with_escrowed_dividends(dividends)?,
        }
        .with_rate_curve(entries(lists.rate_curve, Error::RateCurveTooLong)?)?
        .with_yield_curve(entries(lists.yield_curve, Error::YieldCurveTooLong)?)?
        .with_volatility_curve(entries(lists.volatility_curve, Error::VolatilityCurveTooLong)?)?
    };
    let schedule = match lists.windows {
        List { start, count: 0 } if start.is_null() => schedule,
        list => schedule.with_exercise_windows(unsafe { entries(list, Error::TooManyWindows) }?)?,
    };
    let mut outcome = Ok(());
    let add_schedule =
        &mut |model: &dyn Model<R>| outcome = Scheduled::new(model, schedule).map(|model| borrow(&model));
    without_schedule.ok_or(Error::UnknownModel)?(given, add_schedule).and(outcome)
}

unsafe fn entries<'a, T>(list: List, too_long: Error) -> Result<&'a [T], Error> {
    let entries = unsafe { input(list.start.cast(), list.count) };
    entries.map_err(|error| if error == Error::CountTooLarge { too_long } else { error })
}
