//! The put's derivatives in sigma, r and q, held to the promise.
//!
//! Their errors are a fixed share of the strike per unit of sigma sqrt T, r T and q T, which ordinary options can
//! afford many times over. The others are solved at further levels, until two agree.

use super::collocation::Level;
use super::discretisation::{Discretisation, feels_bend, is_demanding};
use super::panel::NodeCache;
use super::premium::Slope;
use super::put::Put;
use crate::error::Checked;
use crate::math::Real;
use crate::solvers::presets::GREEK_FLOOR;
use core::cell::RefCell;

/// A second solve settles this many settling times later, so that it does not share the first one's error.
const ADDED_SETTLING_TIMES: f64 = 3.0;
/// Rho is a difference of terms as large as the chance of exercise, each good to this many roundings.
const RHO_ROUNDINGS: f64 = 200.0;
/// Within this many standard deviations of the boundary, the rhos feel its error in full.
const NEAR_DEVIATIONS: f64 = 0.25;
/// What rounding to `f32` leaves in rho there.
const SINGLE_RHO_ERROR: f64 = 1e-4;
/// The boundary's bend sharpens as r T falls, and is sharp below this.
const SHARP_BEND_RATE: f64 = 2e-3;
/// Near a sharp bend, and beyond this sigma sqrt T, eight nodes leave this error in rho even if four agree with them.
const WIDEST_MEDIUM_DEVIATION: f64 = 8.0;
const MEDIUM_RHO_ERROR: f64 = 1.5e-3;
/// Eight nodes may exercise a spot that lies this many standard deviations outside the region.
const MEDIUM_DEPTH_ERROR: f64 = 1e-3;
/// In `f32` the rates' bumps move a settled boundary at r / q by up to this, in ln B.
const BUMPED_BOUNDARY_REACH: f64 = 0.03;
/// Beyond this many standard deviations from a kink, rounding the spot does not matter.
const KINK_DEVIATIONS: f64 = 6.0;

/// What the option allows, in the put's units.
#[derive(Clone, Copy)]
pub struct Tolerance<R> {
    /// Of a derivative's size plus its floor.
    pub share: R,
    /// The option's strike over the put's.
    pub strike: R,
    pub maturity: R,
}

impl<R: Real> Tolerance<R> {
    /// Whether half of the allowance covers the two results' own errors and the distance between them.
    fn covers(&self, slopes: &[Slope<R>; 3], others: &[Slope<R>; 3]) -> bool {
        let units = [self.maturity.sqrt(), self.maturity, self.maturity];
        slopes.iter().zip(others).zip(units).all(|((slope, other), unit)| {
            let allowed = self.share * (slope.value.abs() + R::of(GREEK_FLOOR) * self.strike / unit);
            slope.error + (slope.value - other.value).abs() <= R::of(0.5) * allowed
        })
    }
}

/// At the log spot `x`.
pub fn slopes<R: Real>(put: &Put<R>, x: R, tolerance: Tolerance<R>, cache: &RefCell<NodeCache<R>>) -> Checked<[R; 3]> {
    let is_demanding = is_demanding(put.market(), tolerance.maturity, tolerance.strike);
    if put.is_exercised(x) {
        let is_in_doubt = put.region.upper.level <= Level::Medium
            && put.exercised.upper - x < R::of(MEDIUM_DEPTH_ERROR) * put.market().over(put.region.horizon).sigma;
        return Checked { value: [R::ZERO; 3], accurate: !(is_demanding && is_in_doubt) };
    }
    let (market, mut slopes) = (put.market(), put.slopes(x, cache));
    let is_near = x - put.exercised.upper < R::of(NEAR_DEVIATIONS) * market.sigma;
    let is_at_sharp_bend = is_near && market.rate < R::of(SHARP_BEND_RATE) && feels_bend(market, R::ONE, x);
    if (is_at_sharp_bend || market.sigma > R::of(WIDEST_MEDIUM_DEVIATION)) && put.region.upper.level <= Level::Medium {
        slopes[1].error += R::of(MEDIUM_RHO_ERROR);
    } else if R::IS_SINGLE && is_near {
        slopes[1].error += R::of(SINGLE_RHO_ERROR);
    }
    let is_ordinary = !put.region.has_settled && !is_at_sharp_bend && !is_demanding;
    let is_confirmed = is_ordinary
        || !put.region.has_converged
        || ((market.rate == R::ZERO || put.resolves_logarithm(put.exercised.upper))
            && confirm(put, x, tolerance, &mut slopes));
    let accurate = is_confirmed && !put.has_failed && !(R::IS_SINGLE && is_blurred(put, x, tolerance.share));
    let value = slopes.map(|slope| slope.value);
    Checked { value: if accurate { value } else { within_bounds(value, market.rate) }, accurate }
}

/// Vega and the rhos have known signs, and none is larger than the strike received at the best moment.
fn within_bounds<R: Real>([vega, rho, dividend_rho]: [R; 3], rate: R) -> [R; 3] {
    let most = (-rate).max(R::ZERO).exp();
    let bounded = |size: R| size.max(R::ZERO).min(most);
    [bounded(vega), -bounded(-rho), bounded(dividend_rho)]
}

/// Holds the slopes against the level below. Failing that, it replaces them by ever finer levels' until two agree.
#[inline(never)]
fn confirm<R: Real>(put: &Put<R>, x: R, tolerance: Tolerance<R>, slopes: &mut [Slope<R>; 3]) -> bool {
    let chance = put.market().log_chance_below(x, put.region.upper.problem.origin).exp();
    slopes[1].error += R::of(RHO_ROUNDINGS) * R::EPSILON * chance * put.market().sigma.max(R::ONE);
    let settling_times = put.discretisation.settling_times + R::of(ADDED_SETTLING_TIMES);
    let solved_at = |level| {
        let mut other = Put::unsolved(
            *put.market(),
            Discretisation { level, may_round: R::IS_SINGLE, settling_times, ..put.discretisation },
        );
        other.solve();
        let found = if other.is_exercised(x) { Default::default() } else { other.slopes(x, &RefCell::default()) };
        Some(found).filter(|_| !other.has_failed && other.region.upper.level == level)
    };
    let first = put.region.upper.level;
    let coarser = Level::all::<R>().rev().find(|&level| level < first).and_then(solved_at);
    coarser.is_some_and(|coarser| tolerance.covers(slopes, &coarser))
        || Level::all::<R>().filter(|&level| level > first).filter_map(solved_at).any(|finer| {
            let coarser = core::mem::replace(slopes, finer);
            tolerance.covers(&finer, &coarser)
        })
}

/// Whether rounding the log spot moves the Greeks by a quarter of this share. They change over a standard deviation
/// near the strike, and near the boundary over less where the drift leads away from it. A bump across the spot does too.
fn is_blurred<R: Real>(put: &Put<R>, x: R, share: R) -> bool {
    let (market, origin) = (put.market(), put.region.upper.problem.origin);
    if put.region.has_settled && origin < R::ZERO && x - put.exercised.upper < R::of(BUMPED_BOUNDARY_REACH) {
        return true;
    }
    let is_near = |kink: R| (x - kink).abs() < R::of(KINK_DEVIATIONS) * market.sigma;
    let steepness = if is_near(put.exercised.upper) || is_near(put.exercised.lower) {
        R::ONE + R::of(2.0) * market.drift().max(R::ZERO)
    } else if is_near(market.dividend - market.rate) {
        R::ONE
    } else {
        return false;
    };
    R::of(4.0) * R::EPSILON * (R::ONE + x.abs()) * steepness > share * market.sigma
}
