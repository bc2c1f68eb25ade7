//! The spots that matter, and the scale on which the price varies at each, in x = ln(S / unit).
//!
//! With a k^2 + b k = beta in these coordinates, the chance of reaching x before the horizon T is about
//! exp(beta T - integral of k dx) for every beta > 0: Chernoff's bound, in the WKB approximation. The range ends
//! where that falls below the tolerance, and is widened by the same bound for the jumps, and by the dividends.

use super::equation::Equation;
use crate::contract::{Rates, Side};
use crate::error::Error;
use crate::math::Real;
use crate::models::schedule::Period;
use crate::solvers::Interval;
use crate::solvers::grid::jump_reach::jump_reach;
use crate::solvers::grid::kernel::UNSEEN_SHARE;
use crate::solvers::refinement::JUDGED_STAGE;
use heapless::Vec;

/// For Brownian motion the best beta T is the log odds. It is also tried this many times larger and smaller, for a drift.
const EXPONENT_RATIO: f64 = 4.0;
/// The steps of the walk to each end. Each is at least half as long as all before it.
const MAX_STEPS: usize = 24;
/// The first step is at least this share of the jumps' margin, so that the walk crosses the margin within its steps.
const SHARE_OF_MARGIN: f64 = 1e-4;
/// The samples of the coefficients between the lowest spot and the highest.
const INNER_STEPS: usize = 6;
/// The deviation counts as at least this share of the path of the drift and the dividends, which bounds the nodes along it.
const SHARE_OF_PATH: f64 = 0.1;
/// Each stage moves the ends out by this share of their detour. A normal tail's log odds of 14 then grow by 3, and an
/// exponential one's by 1.4, so the error from the ends falls faster than the estimate assumes, and is part of what it sees.
const WIDENING: f64 = 0.1;
/// The stage after which the ends stay. No budget pays for so many.
pub const LAST_WIDENING: usize = 12;

/// The range stays within this of x = 0. Below it a spot counts as zero, and above it every price is linear. It is
/// -(2/3) ln(epsilon), which keeps a third of the digits of the strike beside the largest spot.
pub fn largest_log<R: Real>() -> R {
    R::by_precision(24.0, 11.0)
}

#[derive(Clone, Copy)]
pub struct Scale<R> {
    pub x: R,
    /// The deviation of x by the horizon, at the volatility of this spot.
    pub deviation: R,
    /// How far this is from where the spots and their drift lead.
    pub detour: R,
}

#[derive(Default)]
pub struct Range<R> {
    pub unit: R,
    /// Ascending, from one end of the range to the other.
    pub scales: Vec<Scale<R>, { 2 * MAX_STEPS + INNER_STEPS + 1 }>,
    pub reaches_zero: bool,
    /// Whether the price still bends at the highest spots, as a call's does under a drift that is not in proportion.
    pub bends_far_up: bool,
    /// The drift over the life at the spots, in deviations.
    pub advection: R,
    /// The rate of mean reversion there, times the life.
    pub reversion: R,
    /// The time over which variance builds up, times the mean of the volatility curve.
    pub diffusion_time: R,
}

/// What the walks in both directions share.
struct Survey<'a, R: Real> {
    equation: &'a Equation<'a, R>,
    unit: R,
    life: R,
    variance_factor: R,
    diffusion_time: R,
    /// The most variance time that one period has above the mean. Mean reversion has no time to hold that back.
    burst: R,
    /// What the jumps add to the square of the deviation. While they are few, the paths with none still set the scale.
    jump_variance: R,
    least_deviation: R,
    /// Minus the logarithm of the chance of reaching an end. That is e times the tolerance, since the price is close to
    /// linear there, as the end takes it to be.
    log_odds: R,
}

impl<R: Real> Range<R> {
    /// For prices at `spots`, which may be left with a chance of `tolerance`.
    #[inline(never)]
    pub fn survey(&mut self, equation: &Equation<R>, spots: Interval<R>, tolerance: R) -> Result<(), Error> {
        let Equation { contract, schedule, horizon, .. } = *equation;
        let (life, limit) = (contract.maturity - horizon, largest_log::<R>());
        let unit = contract.strike.max(spots.high * (-limit * R::of(0.5)).exp()).max(R::MIN_POSITIVE.sqrt());
        let log = |spot: R| (spot / unit).ln().max(-limit).min(limit);
        let (low, high) = (log(spots.low), log(spots.high));
        let (mut kept, mut cash) = (R::ONE, R::ZERO);
        for paid in schedule.dividends(contract.maturity).filter(|paid| paid.time >= horizon && !schedule.is_escrowed) {
            (kept, cash) = (kept * (R::ONE - paid.proportion), cash + paid.cash);
        }
        let dropped = log(spots.low * kept - cash).min(low);

        let [falling, rising] = extreme_rates(equation, horizon);
        let centre = unit * R::ZERO.max(low).min(high).exp();
        let drift = |spot: R| equation.drift_and_gain(spot, rising).map(|(drift, _)| drift);
        // The rate of mean reversion is minus the slope of the drift in the spot.
        let (nudge, here) = (R::ONE + R::EPSILON.sqrt().sqrt(), drift(centre)?);
        let reversion = life * R::ZERO.max((here - nudge * drift(centre * nudge)?) / (nudge - R::ONE));
        let reversion = if equation.process.coefficients.is_proportional() { R::ZERO } else { reversion };
        let variance = schedule.variance_curve.integral(contract.maturity) - schedule.variance_curve.integral(horizon);
        let arrivals = equation.intensity() * life;
        let excess = |period: Period<R>| (period.variance_factor - variance / life) * (period.end - period.start);
        let mut survey = Survey {
            burst: equation.problem.periods().map(excess).fold(R::ZERO, R::max) * reversion / (R::ONE + reversion),
            equation,
            unit,
            life,
            variance_factor: variance / life,
            // Mean reversion at the rate k ends the build-up of variance at 1 / (2 k).
            diffusion_time: variance / (R::ONE + R::of(2.0) * reversion),
            jump_variance: equation
                .process
                .jumps
                .map_or(R::ZERO, |jumps| arrivals * jumps.mean_square() * arrivals / (R::ONE + arrivals)),
            least_deviation: R::EPSILON.sqrt(),
            log_odds: -tolerance.ln() - R::ONE,
        };
        let travel = here.abs().max(equation.drift_and_gain(centre, falling)?.0.abs()) * life / (R::ONE + reversion);
        let path = (travel + low - dropped).min(R::of(2.0)) * R::of(SHARE_OF_PATH);
        survey.least_deviation = survey.least_deviation.max(path);
        let advection = travel / (R::ONE + reversion) / survey.deviation(equation.half_variance(centre)?);

        (self.unit, self.advection, self.reversion, self.diffusion_time) =
            (unit, advection, reversion, survey.diffusion_time);
        let lowest =
            |x: R| if cash > R::ZERO { log(unit * x.exp() - cash * (R::ONE - (x - dropped).exp())) } else { x };
        self.reaches_zero = survey.walk(dropped, -R::ONE, falling, &lowest, &mut self.scales)?;
        self.scales.reverse();
        let inner = if dropped < high { INNER_STEPS } else { 0 };
        for index in 0..=inner {
            let x = dropped + (high - dropped) * R::from_count(index) / R::from_count(inner.max(1));
            let deviation = survey.deviation(equation.half_variance(unit * x.exp())?);
            let _ = self.scales.push(Scale { x, deviation, detour: R::ZERO });
        }
        survey.walk(high, R::ONE, rising, &|x| x, &mut self.scales)?;
        self.bends_far_up = contract.side == Side::Call && equation.process.coefficients.states_own_drift();
        Ok(())
    }

    /// The ends at this stage of refinement. The first stage that is judged has those of the survey.
    pub fn ends(&self, stage: usize) -> Interval<R> {
        let share = R::of(WIDENING) * (R::from_count(stage.min(LAST_WIDENING)) - R::from_count(JUDGED_STAGE));
        let moved = |end: Option<&Scale<R>>, share: R| end.map_or(R::ZERO, |end| end.x + share * end.detour);
        let low = moved(self.scales.first(), -share);
        Interval { low: low.max(-largest_log::<R>()), high: moved(self.scales.last(), share).min(largest_log()) }
    }

    /// Linear between the samples. `cursor` remembers the place, for a walk that moves little at a time.
    #[inline]
    pub fn scale_at(&self, x: R, cursor: &mut usize) -> Scale<R> {
        let is_above = |index: usize| self.scales.get(index).is_some_and(|scale| scale.x > x);
        *cursor += (*cursor + 1..self.scales.len().saturating_sub(1)).take_while(|&index| !is_above(index)).count();
        *cursor -= (1..=*cursor).rev().take_while(|&index| is_above(index)).count();
        let Some(&[left, right]) = self.scales.get(*cursor..).and_then(<[_]>::first_chunk) else {
            return Scale { x, deviation: R::ONE, detour: R::ZERO };
        };
        let share = ((x - left.x) / (right.x - left.x)).max(R::ZERO).min(R::ONE);
        let between = |low: R, high: R| low + share * (high - low);
        Scale { x, deviation: between(left.deviation, right.deviation), detour: between(left.detour, right.detour) }
    }
}

impl<R: Real> Survey<'_, R> {
    fn deviation(&self, half_variance: R) -> R {
        (R::of(2.0) * half_variance * self.diffusion_time + self.jump_variance)
            .sqrt()
            .max(self.least_deviation)
            .min(largest_log())
    }

    /// Appends the scales from `start` to the range's end, which is moved to `end_at` of it. True if that is zero.
    fn walk<const N: usize>(
        &self,
        start: R,
        direction: R,
        rates: Rates<R>,
        end_at: &dyn Fn(R) -> R,
        scales: &mut Vec<Scale<R>, N>,
    ) -> Result<bool, Error> {
        let (equation, half, limit) = (self.equation, R::of(0.5), direction * largest_log());
        let first_variance = equation.half_variance(self.unit * start.exp())?;
        // How much further than an even diffusion the jumps and a burst of variance can take x.
        let reach = |time: R| (R::of(4.0) * self.log_odds * first_variance * time).sqrt();
        let by_jumps = equation.process.jumps.map_or(R::ZERO, |jumps| {
            let variance = R::of(2.0) * first_variance * self.variance_factor * self.life;
            jump_reach(jumps, self.life, variance, direction, self.log_odds) - reach(self.variance_factor * self.life)
        });
        let margin = (by_jumps.max(R::ZERO) + reach(self.burst)).min(largest_log());
        let first_drift = equation.drift_and_gain(self.unit * start.exp(), rates)?.0;
        let price_grows = direction > R::ZERO && equation.contract.side == Side::Call;
        let ratio = R::of(EXPONENT_RATIO);
        let exponents = [self.log_odds / ratio, self.log_odds, self.log_odds * ratio];
        let (mut distance, mut time_left, mut detour, mut integrals) = (R::ZERO, self.life, R::ZERO, [R::ZERO; 3]);
        let (mut deviation, mut log_odds) = (self.deviation(first_variance), R::ZERO);
        for left in (0..MAX_STEPS).rev() {
            let room = (limit - start) * direction - distance;
            let wanted = deviation.min(half).max(half * distance).max(R::of(SHARE_OF_MARGIN) * margin);
            let step = if left == 0 { room } else { wanted.min(room) };
            if step <= R::ZERO {
                break;
            }
            let spot = self.unit * (start + direction * (distance + half * step)).exp();
            let a = equation.half_variance(spot)?;
            deviation = self.deviation(a);
            let drift = equation.drift_and_gain(spot, rates)?.0;
            let is_proportional = (drift - first_drift).abs() * self.life < R::EPSILON.sqrt();
            // A single cell down to zero misses the share 1 / (a T) of the time value that is still to build up there. Under
            // a drift in proportion to the spot delta is at most about 1, so that time value is no greater than the cell.
            let missed = (a * self.variance_factor * self.life).max(R::ONE).ln();
            let odds_of_error = missed + R::of(UNSEEN_SHARE).ln() + log_odds
                - if is_proportional { (spot / self.unit).ln().min(R::ZERO) } else { R::ZERO };
            let is_next_to_zero = a >= equation.cap || odds_of_error > self.log_odds;
            let least = R::of(SHARE_OF_PATH) * self.least_deviation;
            let a = (a * self.variance_factor).max(least * least / self.life);
            let b = direction * (drift - a);
            // Only a drift in proportion to the spot keeps a call linear far up. Otherwise the error at that end grows with
            // the spot, which therefore weights the chance of getting there. A drift of -k S^2 takes the spot back to
            // S / (1 + k S t), whose mean over the life is the share ln(1 + p) / p of it, with p = k S T.
            let pull = (-drift * self.life).max(R::EPSILON);
            let log_weight = if price_grows && !is_proportional {
                (distance + step + (pull.ln_1p() / pull).ln()).max(R::ZERO)
            } else {
                R::ZERO
            };
            // The drift carries the spot over the first part of the way, and the rest is a detour.
            let carried = step.min(b.max(R::ZERO) * time_left);
            time_left = if carried < step { R::ZERO } else { time_left - step / b };
            let (counted, before) = (step.min(distance + step - margin).max(R::ZERO), log_odds);
            for (integral, exponent) in integrals.iter_mut().zip(exponents) {
                let beta = exponent / self.life;
                let (half_b, root) = (half * b, (half * b * half * b + a * beta).sqrt());
                *integral += counted * if b > R::ZERO { beta / (half_b + root) } else { (root - half_b) / a };
                log_odds = log_odds.max(*integral - exponent - log_weight);
            }
            let is_last = log_odds >= self.log_odds;
            // The end keeps clear of the spots, however strongly the drift turns back.
            let unused = if is_last { counted * (log_odds - self.log_odds) / (log_odds - before) } else { R::ZERO };
            let step = step - unused.min(half * step);
            (distance, detour) = (distance + step, detour + (step - carried).max(R::ZERO));
            let x = start + direction * distance;
            let x = if is_last { end_at(x) } else { x };
            let _ = scales.push(Scale { x, deviation, detour: detour + (direction * (x - start) - distance) });
            if is_last || (direction < R::ZERO && is_next_to_zero) {
                return Ok(!is_last || x <= -largest_log::<R>());
            }
        }
        Ok(true)
    }
}

/// The constant rates that carry the spot lowest, and highest, by any time from the horizon on.
fn extreme_rates<R: Real>(equation: &Equation<R>, horizon: R) -> [Rates<R>; 2] {
    let (Equation { contract, schedule, .. }, life) = (equation, equation.contract.maturity - horizon);
    if !schedule.has_curves() {
        return [contract.rates; 2];
    }
    let (origin, carry) =
        (schedule.integrated_rates(contract.rates, horizon), |rates: Rates<R>| rates.rate - rates.dividend_yield);
    let none = Rates { rate: R::ZERO, dividend_yield: R::ZERO };
    schedule.periods(contract).take_while(|period| period.end > horizon).fold([none; 2], |[lowest, highest], period| {
        let Rates { rate, dividend_yield } = schedule.integrated_rates(contract.rates, period.end);
        let mean = Rates {
            rate: (rate - origin.rate) / life,
            dividend_yield: (dividend_yield - origin.dividend_yield) / life,
        };
        [
            if carry(mean) < carry(lowest) { mean } else { lowest },
            if carry(mean) > carry(highest) { mean } else { highest },
        ]
    })
}
