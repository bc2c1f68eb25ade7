//! Nothing random reaches a spot that reverts: it follows its mean, and the holder picks the best moment.

use super::problem::{Carry, ScaledProblem, decayed_time};
use super::time_axis::TimeAxis;
use crate::contract::{Region, Side};
use crate::error::Checked;
use crate::math::Real;
use crate::math::roots::{self, Point};
use crate::models::schedule::Period;
use crate::solvers::{Interval, Sensitivities, Solution, Valuation};

/// In a period the gain along a path is a constant and two exponentials, so a coarse scan finds where it turns.
const SAMPLES: usize = 256;

pub struct MeanPath<'a, R: Real> {
    problem: &'a ScaledProblem<'a, R>,
    /// The drift ignores the rates.
    drift: Carry<R>,
    /// In each period.
    samples: usize,
}

impl<'a, R: Real> MeanPath<'a, R> {
    /// `None` if anything random reaches the spot.
    pub fn new(problem: &'a ScaledProblem<'a, R>) -> Option<Self> {
        let drift = problem.carry(problem.contract.rates);
        let is_unmoved = problem.level_process.volatility == R::ZERO || drift.per_level == R::ZERO;
        let samples = SAMPLES.checked_div(problem.periods().count()).unwrap_or(0).max(2);
        (!problem.is_traded() && problem.process.sigma == R::ZERO && is_unmoved).then_some(Self {
            problem,
            drift,
            samples,
        })
    }

    /// The derivative of the spot after `time` in the level at the start.
    fn response(&self, time: R) -> R {
        let (own, of_level) = (-self.drift.per_spot, self.problem.level_process.speed);
        self.drift.per_level * (-own.min(of_level) * time).exp() * decayed_time((own - of_level).abs(), time)
    }

    fn spot_after(&self, spot: R, level: R, time: R) -> R {
        let mean = self.problem.level_process.mean;
        spot + self.drift.drift(spot, mean) * decayed_time(-self.drift.per_spot, time)
            + (level - mean) * self.response(time)
    }

    fn integrated_rate(&self, time: R) -> R {
        self.problem.schedule.integrated_rates(self.problem.contract.rates, time).rate
    }

    fn worth(&self, spot: R, time: R) -> R {
        (-self.integrated_rate(time)).exp() * self.problem.intrinsic(self.spot_after(spot, self.problem.level, time))
    }

    /// Times in a period after `start`, the last being its end.
    fn times(&self, period: &Period<R>, start: R) -> impl Iterator<Item = R> + use<R> {
        let (axis, samples, end) =
            (TimeAxis::new(period.end - start, self.problem.fastest_speed(period.rates)), self.samples, period.end);
        (1..=samples).map(move |sample| if sample == samples { end } else { start + axis.at(sample, samples) })
    }

    /// The discounted payoff peaks at an end of a period, or where the gain turns positive. There its rate comes too.
    fn best_moment(&self, spot: R) -> (R, Option<R>) {
        let (problem, mut best) = (self.problem, (R::ZERO, None));
        let mut consider = |time: R, rate: Option<R>| {
            if self.worth(spot, time) > self.worth(spot, best.0) {
                best = (time, rate);
            }
        };
        for period in problem.periods() {
            let carry = problem.carry(period.rates);
            let mut gain = |time: R| {
                problem.gain(
                    &carry,
                    self.spot_after(spot, problem.level, time),
                    problem.mean_level(problem.level, time),
                )
            };
            let mut earlier = Point { x: period.start, y: gain(period.start) };
            consider(period.end, None);
            for time in self.times(&period, period.start) {
                let later = Point { x: time, y: gain(time) };
                if earlier.y <= R::ZERO && later.y > R::ZERO {
                    consider(roots::between(earlier, later, R::ZERO, &mut gain), Some(carry.rate));
                }
                earlier = later;
            }
        }
        best
    }
}

impl<R: Real> Solution<R> for MeanPath<'_, R> {
    /// With f(S, t) the discounted payoff, gamma at a smooth peak is -f_St^2 / f_tt. Theta is from the pricing equation.
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let (problem, drift, law) = (self.problem, &self.drift, self.problem.level_process);
        let (spot, level, sign) = (spot / problem.unit, problem.level, problem.side.sign::<R>());
        let (time, rate) = self.best_moment(spot);
        let (price, discount) = (self.worth(spot, time), (-self.integrated_rate(time)).exp());
        if price <= R::ZERO {
            return Checked::exact(Valuation::default());
        }
        let delta = sign * discount * (drift.per_spot * time).exp();
        let gamma = rate.map_or(R::ZERO, |rate| {
            let (decay, later_level) = (rate - drift.per_spot, problem.mean_level(level, time));
            let spot_drift = drift.drift(self.spot_after(spot, level, time), later_level);
            let gain_slope = sign * (decay * spot_drift - drift.per_level * law.speed * (law.mean - later_level));
            decay * decay * delta * delta / (discount * gain_slope)
        });
        let theta = problem.period_at(problem.maturity).filter(|_| time > R::ZERO).map_or(R::ZERO, |today| {
            let of_level = law.speed * (law.mean - level) * sign * discount * self.response(time);
            today.rates.rate * price - drift.drift(spot, level) * delta - of_level
        });
        Checked::exact(problem.unscaled(Valuation { price, delta, gamma, theta }))
    }

    fn european(&self, spot: R) -> Checked<R> {
        Checked::exact(self.worth(spot / self.problem.unit, self.problem.maturity).max(R::ZERO) * self.problem.unit)
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        let (spot, unit) = (spot / self.problem.unit, self.problem.unit);
        let (time, _) = self.best_moment(spot);
        let rho = -time * self.worth(spot, time).max(R::ZERO) * unit;
        Some(Checked::exact(Sensitivities { rho, ..Sensitivities::default() }))
    }

    /// Exercise now beats exercise at a later time beyond some spot; the boundary is the deepest of those.
    fn region(&self, remaining: R, level: Option<R>) -> Checked<Region<R>> {
        let problem = self.problem;
        let now = problem.maturity - remaining;
        problem.region(remaining, level, |period, level| {
            problem.exercised_spots(period, remaining, level, || {
                let periods = problem.periods().take_while(|period| period.end > now);
                let even = periods
                    .flat_map(|period| self.times(&period, period.start.max(now)))
                    .filter(|&time| time > now)
                    .map(|time| {
                        let (wait, interest) = (time - now, self.integrated_rate(time) - self.integrated_rate(now));
                        let later = (-interest).exp() * self.spot_after(R::ZERO, level, wait);
                        (problem.strike * (-interest).exp_m1() - later)
                            / (self.drift.per_spot * wait - interest).exp_m1()
                    });
                let deepest = even.fold(problem.strike, if problem.side == Side::Put { R::min } else { R::max });
                let Region { lower, upper } = Region::beyond(problem.side, deepest);
                let accurate = !problem.may_have_two_boundaries(Interval::point(level)) && !deepest.is_nan();
                Checked { value: Some(Interval { low: lower, high: upper }), accurate }
            })
        })
    }
}
