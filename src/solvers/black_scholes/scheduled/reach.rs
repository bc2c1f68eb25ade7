//! Bounds on the chance that the spot gets from today to a level, at any time in an interval.
//!
//! Let d(u) be the distance from the median log spot to the level at the time u, and v(u) the variance up to then. If
//! d is linear in v on the interval, the chance is at most exp(-z^2 / 2), where z^2 is the least d^2 / v on it. This is
//! Doob's inequality for the line in v that touches z sqrt(v) there. `docs/method/dividends.md` has the derivation,
//! and why cash dividends lower the spot by no more than their carried sum.

use super::task::Forwards;
use crate::math::{Real, vector};
use crate::solvers::Interval;

/// The least half-width of a range of log spots. It keeps a panel wide beside the rounding of its values.
const LEAST_HALF_WIDTH: f64 = 0.02;

/// The distribution of the log spot at one date, from any of today's spots.
#[derive(Clone, Copy, Default)]
pub struct Reach<R> {
    /// The medians from the lowest and the highest spot, were no cash paid.
    pub medians: Interval<R>,
    pub variance: R,
    /// The cash paid so far, carried to the date. Like the next, it is the greatest in the period.
    pub paid: R,
    /// The discount factor from the date to today.
    pub discount: R,
    /// Of the period that ends at the date.
    pub forwards: Forwards<R>,
}

/// How much an error at some place and time can matter today.
#[derive(Clone, Copy)]
pub struct Exposure<R> {
    /// From the median log spot, at the likeliest time of getting there.
    distance: R,
    /// The chance of getting there is at most exp(-this / 2).
    pub squared_deviations: R,
    /// The variance from today to the likeliest time of getting there.
    pub variance: R,
    /// The square of the least length over which an error there is smoothed before today's spot feels it.
    pub smoothing: R,
    pub discount: R,
}

impl<R: Real> Exposure<R> {
    /// From the (distance, variance) at the two ends of an interval, the earlier first.
    pub fn of_passage([(early, early_variance), (late, late_variance)]: [(R, R); 2], discount: R) -> Self {
        // With d = a + b v, the ratio d^2 / v is least at v = |a / b|. If a b < 0 that is where d changes its sign.
        let slope = (late - early) / (late_variance - early_variance);
        let best = (early / slope - early_variance).abs();
        let (distance, variance) = if early <= R::ZERO {
            (R::ZERO, early_variance)
        } else if best > early_variance && best < late_variance {
            (early + slope * (best - early_variance), best)
        } else if late <= R::ZERO || late * late * early_variance <= early * early * late_variance {
            (late, late_variance)
        } else {
            (early, early_variance)
        };
        let distance = distance.max(R::ZERO);
        let smoothing = variance.min(early_variance + early * early);
        Self {
            distance,
            squared_deviations: distance * distance / variance.max(R::TINY),
            variance,
            smoothing,
            discount,
        }
    }

    pub fn chance(&self) -> R {
        vector::weighted_normal_density(R::ZERO, R::of(-0.5) * self.squared_deviations) / R::of(vector::NORMAL_PEAK)
    }

    /// For an error that goes on beyond the place, falling by the factor e over each `length`. At the distance d its
    /// expectation is at most exp(-d^2 / (2 v + d `length`)), as in Bernstein's inequality.
    pub fn with_tail(self, length: R) -> Self {
        self.blurred(R::of(0.5) * self.distance * length)
    }

    /// For an error that is spread around the place with this variance.
    pub fn blurred(self, variance: R) -> Self {
        Self { squared_deviations: self.distance * self.distance / (self.variance + variance).max(R::TINY), ..self }
    }

    /// For getting to both places.
    pub fn and(self, other: Self) -> Self {
        if self.squared_deviations >= other.squared_deviations { self } else { other }
    }
}

impl<R: Real> Reach<R> {
    /// The same `time` years earlier in the period.
    #[inline(always)]
    pub fn earlier(&self, time: R) -> Self {
        let (Interval { low, high }, drift) = (self.medians, self.forwards.drift() * time);
        let variance = (self.variance - self.forwards.variance * time).max(R::ZERO);
        Self { medians: Interval { low: low - drift, high: high - drift }, variance, ..*self }
    }

    /// The log spots within this many deviations, also under the measure that weights by the spot, which moves the
    /// median up by the variance. Where cash can bring the spot to 0 they stop at the spot `least`.
    pub fn range(&self, deviations: R, least: R) -> Interval<R> {
        let width = (deviations * self.variance.sqrt()).max(R::of(LEAST_HALF_WIDTH));
        let (mut low, high) = (self.medians.low - width, self.medians.high + self.variance + width);
        if self.paid > R::ZERO {
            let lowest = low.exp();
            low = (lowest - self.paid).max(least.min(lowest)).ln();
        }
        Interval { low, high }
    }

    /// How far the spot must go in this direction (1 is up) to get to the log spot x. Negative if it is past it.
    pub fn distance(&self, direction: R, x: R) -> R {
        if direction > R::ZERO {
            x - self.medians.high
        } else if self.paid > R::ZERO && x < self.medians.low {
            self.medians.low - vector::ln(vector::exp(x) + self.paid)
        } else {
            self.medians.low - x
        }
    }

    /// Of the median.
    pub fn certain(&self) -> Exposure<R> {
        Exposure {
            distance: R::ZERO,
            squared_deviations: R::ZERO,
            variance: self.variance,
            smoothing: self.variance,
            discount: self.discount,
        }
    }

    /// Of the log spots from `low` to `high`, at this date.
    pub fn exposure(&self, low: R, high: R) -> Exposure<R> {
        let distance = self.distance(-R::ONE, high).max(self.distance(R::ONE, low));
        Exposure::of_passage([(distance, self.variance); 2], self.discount)
    }

    /// Of getting, in this direction, to a level that moves linearly between two (years earlier, log spot), the one
    /// nearer today first.
    pub fn passage(&self, direction: R, ends: [(R, R); 2]) -> Exposure<R> {
        let [(early_time, early_level), (late_time, late_level)] = ends;
        let (early, late) = (self.earlier(early_time), self.earlier(late_time));
        let ends = [
            (early.distance(direction, early_level), early.variance),
            (late.distance(direction, late_level), late.variance),
        ];
        Exposure::of_passage(ends, self.discount)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The chance that Brownian motion with this drift falls by `distance` within a variance of 1 (Harrison 1985).
    fn first_passage(distance: f64, drift: f64) -> f64 {
        let normal = |z: f64| 0.5 * libm::erfc(-z / core::f64::consts::SQRT_2);
        normal(-distance - drift) + libm::exp(-2.0 * drift * distance) * normal(drift - distance)
    }

    #[test]
    fn the_chance_bounds_the_exact_one_under_any_drift_and_is_near_it() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let (distance, drift) = (6.0 * random.f64().powi(3), 20.0 * random.f64() - 8.0);
            let forwards = Forwards { rate: 0.0, dividend_yield: -0.5 - drift, variance: 1.0 };
            let reach = Reach { medians: Interval::point(drift), variance: 1.0, paid: 0.0, discount: 1.0, forwards };
            let exposure = reach.passage(-1.0, [(1.0, -distance), (0.0, -distance)]);
            let (found, exact) = (exposure.chance(), first_passage(distance, drift));
            // Mills' ratio: the bound is at most about sqrt(2 pi) z times the chance.
            let slack = 2.0 + 2.6 * exposure.squared_deviations.sqrt();
            assert!(found >= exact * (1.0 - 1e-9) && found <= slack * exact, "{distance} {drift}: {found} {exact}");
        }
    }
}
