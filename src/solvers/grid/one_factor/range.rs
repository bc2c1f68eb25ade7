//! The spots that matter, and the scale on which the price varies at each, in x = ln(S / unit).
//!
//! With a k^2 + b k = beta in these coordinates, the chance of reaching x before the horizon T is about
//! exp(beta T - integral of k dx) for every beta > 0: Chernoff's bound, in the WKB approximation. The range ends
//! where that falls below the tolerance, and is widened by the same bound for the jumps, and by the dividends.

use super::equation::Equation;
use crate::contract::Rates;
use crate::error::Error;
use crate::math::Real;
use crate::math::real::constants;
use crate::models::jumps::Jumps;
use crate::solvers::Interval;
use heapless::Vec;

/// The values of beta T that are tried.
const EXPONENTS: [f64; 3] = [3.0, 14.0, 60.0];
/// Each step away from the spots is at least this share of the way so far, so that few are needed.
const GROWTH: f64 = 0.55;
const MAX_STEPS: usize = 24;
/// The first steps are a deviation, but no more than this, and no less than this share of the jumps' margin.
const LONGEST_FIRST_STEP: f64 = 0.4;
const SHARE_OF_MARGIN: f64 = 1e-4;
/// The samples of the coefficients between the lowest spot and the highest.
const INNER_STEPS: usize = 6;
/// No more of the mesh than this many deviations lies along the drift's path, or that of the dividends.
const LONGEST_PATH: f64 = 10.0;
/// A longer path than this in x, or a larger deviation, changes the mesh no further.
const LONGEST_TRAVEL: f64 = 3.0;
const LARGEST_DEVIATION: f64 = 30.0;
/// Until there are about this many jumps, the paths with none still set the scale.
const FEW_JUMPS: f64 = 3.0;
/// The ratio of the two spots whose drifts give the mean reversion.
const NUDGE: f64 = 1.05;

/// Mean reversion at the rate k ends the build-up of variance at 1 / (2 k). The mesh takes a shorter time, 1 / (this k),
/// since errors go on building up, and the gain from exercise is large.
const SETTLING: f64 = 10.0;
/// Below this share of the unit a spot counts as zero.
pub fn floor<R: Real>() -> R {
    R::by_precision(-19.0, -11.0)
}

/// Above this every price is linear, or its payoff has no mean.
fn ceiling<R: Real>() -> R {
    R::by_precision(25.0, 12.0)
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
    /// What the jumps add to the square of the deviation.
    jump_variance: R,
    least_deviation: R,
    /// Minus the logarithm of the tolerance.
    log_odds: R,
}

impl<R: Real> Range<R> {
    /// For prices at `spots` from the calendar time `horizon` on.
    #[inline(never)]
    pub fn survey(
        &mut self,
        equation: &Equation<R>,
        spots: Interval<R>,
        horizon: R,
        tolerance: R,
    ) -> Result<(), Error> {
        let (Equation { contract, schedule, .. }, life) = (equation, equation.contract.maturity - horizon);
        let unit = contract.strike.max(spots.high * (-ceiling::<R>() * R::of(0.5)).exp()).max(R::MIN_POSITIVE.sqrt());
        let log = |spot: R| (spot / unit).ln().max(floor()).min(ceiling());
        let (low, high) = (log(spots.low), log(spots.high));
        let (mut kept, mut cash) = (R::ONE, R::ZERO);
        for paid in schedule.dividends(contract.maturity).filter(|paid| paid.time >= horizon && !schedule.is_escrowed) {
            (kept, cash) = (kept * (R::ONE - paid.proportion), cash + paid.cash);
        }
        let dropped = log(spots.low * kept - cash).min(low);

        let [falling, rising] = extreme_rates(equation, horizon);
        let centre = unit * R::ZERO.max(low).min(high).exp();
        let drift = |spot: R| equation.drift_and_gain(spot, rising).map(|(drift, _)| drift);
        let (nudge, here) = (R::of(NUDGE), drift(centre)?);
        let reversion = life * R::ZERO.max((here - nudge * drift(centre * nudge)?) / (nudge - R::ONE));
        let reversion = if equation.process.coefficients.is_proportional() { R::ZERO } else { reversion };
        let variance = schedule.variance_curve.integral(contract.maturity) - schedule.variance_curve.integral(horizon);
        let arrivals = equation.intensity() * life;
        let mut survey = Survey {
            equation,
            unit,
            life,
            variance_factor: variance / life,
            diffusion_time: variance / (R::ONE + R::of(SETTLING) * reversion),
            jump_variance: equation
                .process
                .jumps
                .map_or(R::ZERO, |jumps| arrivals * jumps.mean_square() * arrivals / (R::of(FEW_JUMPS) + arrivals)),
            least_deviation: R::by_precision(1e-9, 1e-4),
            log_odds: R::ONE - tolerance.ln(),
        };
        let travel = here.abs().max(equation.drift_and_gain(centre, falling)?.0.abs()) * life / (R::ONE + reversion);
        let path = (travel + low - dropped).min(R::of(LONGEST_TRAVEL)) / R::of(LONGEST_PATH);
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
        Ok(())
    }

    pub fn ends(&self) -> Interval<R> {
        let x = |scale: Option<&Scale<R>>| scale.map_or(R::ZERO, |scale| scale.x);
        Interval { low: x(self.scales.first()), high: x(self.scales.last()) }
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
            .min(R::of(LARGEST_DEVIATION))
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
        let (equation, half, limit) =
            (self.equation, R::of(0.5), if direction > R::ZERO { ceiling::<R>() } else { floor() });
        let first_variance = equation.half_variance(self.unit * start.exp())?;
        let margin = equation.process.jumps.map_or(R::ZERO, |jumps| {
            jump_margin(jumps, self.life, first_variance * self.variance_factor, direction, self.log_odds)
        });
        let (mut distance, mut time_left, mut detour, mut integrals) =
            (R::ZERO, self.life, R::ZERO, [R::ZERO; EXPONENTS.len()]);
        let (mut deviation, mut log_odds) = (self.deviation(first_variance), R::ZERO);
        for left in (0..MAX_STEPS).rev() {
            let room = (limit - start) * direction - distance;
            let wanted = deviation
                .min(R::of(LONGEST_FIRST_STEP))
                .max(R::of(GROWTH) * distance)
                .max(R::of(SHARE_OF_MARGIN) * margin);
            let step = if left == 0 { room } else { wanted.min(room) };
            if step <= R::ZERO {
                break;
            }
            let spot = self.unit * (start + direction * (distance + half * step)).exp();
            let a = equation.half_variance(spot)?;
            deviation = self.deviation(a);
            let a =
                (a * self.variance_factor).max(R::of(0.01) * self.least_deviation * self.least_deviation / self.life);
            let b = direction * (equation.drift_and_gain(spot, rates)?.0 - a);
            let carried = step.min(b.max(R::ZERO) * time_left);
            time_left = if carried < step { R::ZERO } else { time_left - step / b };
            let (counted, before) = (step.min(distance + step - margin).max(R::ZERO), log_odds);
            for (integral, exponent) in integrals.iter_mut().zip(constants!(R, EXPONENTS)) {
                let beta = exponent / self.life;
                let root = (b * b + R::of(4.0) * a * beta).sqrt();
                *integral += counted * if b > R::ZERO { (beta + beta) / (b + root) } else { half * (root - b) / a };
                log_odds = log_odds.max(*integral - exponent);
            }
            let is_last = log_odds >= self.log_odds;
            // The end keeps clear of the spots, however strongly the drift turns back.
            let unused = if is_last { counted * (log_odds - self.log_odds) / (log_odds - before) } else { R::ZERO };
            let step = step - unused.min(half * step);
            (distance, detour) = (distance + step, detour + (step - carried).max(R::ZERO));
            let x = start + direction * distance;
            let x = if is_last { end_at(x) } else { x };
            let _ = scales.push(Scale { x, deviation, detour: detour + (direction * (x - start) - distance) });
            // At such a variance the spot is next to zero, on its own scale.
            if is_last || (direction < R::ZERO && a * self.life > R::by_precision(1e10, 1e5)) {
                return Ok(!is_last || x <= floor());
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

/// How much further than the diffusion alone the jumps can take x in `direction`, at these odds against.
///
/// A move beyond d has a probability below exp(T psi(theta) - theta d), with psi the cumulant rate.
fn jump_margin<R: Real>(jumps: &Jumps<R>, life: R, half_variance: R, direction: R, log_odds: R) -> R {
    const RATIO: f64 = 0.8;
    const TRIES: usize = 60;
    /// theta times the largest jump, at which the moment is still finite in `f64`.
    const LARGEST_EXPONENT: f64 = 256.0;
    let (spread, (least, greatest)) = (half_variance * life, jumps.support());
    let alone = R::of(2.0) * (log_odds * spread).sqrt();
    let mut theta = (R::of(2.0) * log_odds / alone).min(R::of(LARGEST_EXPONENT) / least.abs().max(greatest.abs()));
    let mut distance = R::INFINITY;
    for _ in 0..TRIES {
        let cumulant = jumps.intensity * life * (jumps.moment(direction * theta) - R::ONE);
        let bound = (log_odds + spread * theta * theta + cumulant) / theta;
        if bound > distance {
            break;
        }
        (distance, theta) = (if bound < distance { bound } else { distance }, theta * R::of(RATIO));
    }
    R::ZERO.max(distance - alone).min(ceiling())
}
