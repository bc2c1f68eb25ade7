//! Reads the exercise region off the time value at one time.
//!
//! An error e in the time value moves an edge of the region by e over the time value's slope next to it, which is tiny
//! where the boundary all but jumps. Each edge is checked for that.

use super::account::WIDEST;
use super::induction::{Exercise, Induction};
use super::row::{self, WIDTH};
use super::time_value::TimeValue;
use crate::contract::{Region, Side};
use crate::math::Real;
use crate::models::schedule::Period;

/// The account holds at log spots up to this far in the money. Further out errors have the next weight, so they may be
/// that much greater. An edge there is seldom ill-conditioned, and a put's time value has a kink for each cash dividend.
pub const NEAR: f64 = 1.5;
pub const FAR_WEIGHT: f64 = 0.01;
/// Each pass of a search narrows it by 7, and these narrow all log spots to 1e-6.
const SEARCH_PASSES: usize = 9;

pub enum Reading<R> {
    Region(Region<R>),
    /// The time value's error must be below this.
    Needs(R),
}

/// Goes back from the period's end to `time`, and reads the region to within `promise` times max(1, edge).
pub fn read<R: Real>(induction: &mut Induction<R>, period: &Period<R>, time: R, promise: R) -> Option<Reading<R>> {
    let (contract, side, length) = (induction.task.contract, induction.task.held_side(), period.end - time);
    let is_at_ex_date = length == R::ZERO && period.dividend.is_some();
    // A put would rather wait for a dividend.
    if !induction.task.schedule.windows.contain(time) || (is_at_ex_date && side > R::ZERO) {
        return Some(Reading::Region(Region::empty(contract.side)));
    }
    let was_exercisable = induction.progress.is_exercisable;
    // At a window's first moment the region is that of the later period.
    if length > R::ZERO || period.is_exercisable {
        induction.cross(period, time)?;
    }
    // If the holder could exercise a moment later on the same terms, then exercise needs a gain.
    let is_last_chance = is_at_ex_date || !if length > R::ZERO { period.is_exercisable } else { was_exercisable };
    let out_of_the_money = if side > R::ZERO { R::ZERO } else { R::of(-WIDEST) };
    let Some(limit) = is_last_chance.then_some(out_of_the_money).or(induction.exercise_limit(R::ZERO)) else {
        return Some(Reading::Region(Region::empty(contract.side)));
    };
    let (limit, escrow) = (limit.max(R::of(-WIDEST)), induction.state.clock.escrow.value);
    let has_far_side = induction.charge_far_side();
    // A put's boundary below half of the promise may count as 0.
    let lowest = (R::of(0.5) * promise - escrow).max(R::ZERO).ln().max(R::of(-WIDEST));
    let (value, far_end) = (induction.value().without_tangents(), if side > R::ZERO { lowest } else { R::of(WIDEST) });
    let error = induction.progress.account.total() * induction.task.tolerance.price;
    let weight = |x: R| if side * x < R::of(-NEAR) { R::of(FAR_WEIGHT) } else { R::ONE };
    // How far a log spot may be off, and the error in the time value that would move it so far.
    let allowed = |x: R| (promise * (x.exp() + escrow).max(R::ONE) / x.exp()).ln_1p();
    let bearable = |value: &TimeValue<R>, x: R, direction: R, scale: R| {
        let (allowed, rise) =
            (R::of(0.5) * allowed(x), |step: R| value.at(&[x + direction * step; WIDTH], 1).jet.value[0]);
        let step = allowed.max(scale);
        weight(x) * (rise(step) - rise(R::ZERO).max(R::ZERO)) * allowed / step
    };

    let (near, may_end, needed) = match induction.progress.exercise {
        Exercise::Beyond(boundary) if !is_last_chance => {
            let level = side * (side * boundary.level).min(side * limit);
            // A residual is smooth over the last gap between nodes, which is at least a tenth of the time.
            let scale =
                (induction.progress.forwards.variance * induction.state.clock.time.min(length) / R::of(16.0)).sqrt();
            // Only at a period's end does the boundary step back to the limit. Elsewhere it is past it by its error.
            let is_limit = level != boundary.level && length == R::ZERO;
            (level, has_far_side, if is_limit { R::INFINITY } else { bearable(&value, level, side, scale) })
        }
        _ => match first_zero(&value, limit, far_end, error, &weight) {
            Ok(level) => {
                // The option is surely exercised where holding falls short by more than the error.
                let fall = || -weight(level) * value.at(&[level - side * allowed(level); WIDTH], 1).jet.value[0];
                let rise = bearable(&value, level, side, R::ZERO);
                let is_cut = induction.state.clock.time == R::ZERO;
                (level, induction.progress.has_negative_yield, if is_cut { rise } else { rise.min(fall()) })
            }
            Err(least) if least <= error => return Some(Reading::Needs(least.abs())),
            // A call's boundary lies beyond the range if the time value is still falling there.
            Err(_) if side < R::ZERO && value.at(&[far_end; WIDTH], 1).jet.slope[0] < -error => return None,
            Err(_) => return Some(Reading::Region(Region::empty(contract.side))),
        },
    };
    let held = value.without_exercise();
    let far =
        may_end.then(|| first_positive(&held, near - side * R::of(0.5) * allowed(near), far_end, error)).flatten();
    let needed = far.map_or(needed, |far| needed.min(bearable(&held, far, -side, R::ZERO)));
    if !error.less(needed) {
        return Some(Reading::Needs(needed.abs()));
    }
    let spot = |x: R| contract.strike * (x.exp() + escrow);
    let region = Region::beyond(contract.side, spot(near));
    Some(Reading::Region(match (far.map(spot), contract.side) {
        (None, _) => region,
        (Some(lower), Side::Put) => Region { lower, ..region },
        (Some(upper), Side::Call) => Region { upper, ..region },
    }))
}

/// The first log spot from `from` towards `to` at which the time value is not positive, or else its least weighted value.
fn first_zero<R: Real>(
    value: &TimeValue<R>,
    mut from: R,
    mut to: R,
    error: R,
    weight: &dyn Fn(R) -> R,
) -> Result<R, R> {
    let (mut least, mut is_bracketed) = (R::INFINITY, false);
    for _ in 0..SEARCH_PASSES {
        let x = row::spaced(from, to);
        let jet = value.at(&x, WIDTH).jet;
        least = jet.value.iter().zip(x).fold(least, |least, (&value, x)| least.min(value * weight(x)));
        // Between two positive values a convex function can still dip below 0, if its slope turns there.
        let points = row::row(|i| (x[i], jet.value[i], jet.slope[i]));
        let may_have_zero = |&((before, _, first_slope), (after, value, slope)): &((R, R, R), (R, R, R))| {
            let turns = (to - from) * first_slope < R::ZERO && (to - from) * slope > R::ZERO;
            value <= R::ZERO || (turns && value - (slope * (before - after).exp_m1()).abs() <= error)
        };
        let mut gaps = points.into_iter().zip(points.into_iter().skip(1));
        let Some(((before, ..), (after, value, _))) = gaps.find(may_have_zero) else { break };
        (from, to, is_bracketed) = (before, after, value <= R::ZERO);
    }
    if is_bracketed { Ok(to) } else { Err(least) }
}

/// The first log spot from `from` towards `to` at which the time value is positive, if it anywhere exceeds `error`.
fn first_positive<R: Real>(value: &TimeValue<R>, mut from: R, mut to: R, mut error: R) -> Option<R> {
    for _ in 0..SEARCH_PASSES {
        let x = row::spaced(from, to);
        let values = value.at(&x, WIDTH).jet.value;
        let i = (1..WIDTH).find(|&i| values[i] > R::ZERO).filter(|_| values.iter().any(|&value| value > error))?;
        (from, to, error) = (R::load(&x, i - 1), R::load(&x, i), R::ZERO);
    }
    Some(from)
}
