//! Where the spot may be at one date, and so how much an error there matters today.

use super::lognormal::Forwards;
use super::row::{self, Row, row};
use crate::math::Real;
use crate::solvers::Interval;

/// The distribution of the log spot at one date, from any of today's spots.
#[derive(Clone, Copy)]
pub struct Reach<R> {
    /// The medians from the lowest and the highest spot, were no cash paid.
    pub medians: Interval<R>,
    pub variance: R,
    /// The cash paid so far, carried to the date. A spot that ends low lost about that much at most.
    pub paid: R,
}

impl<R: Real> Reach<R> {
    /// The same `time` years earlier, with no ex-date in between.
    pub fn earlier(&self, forwards: &Forwards<R>, time: R) -> Self {
        let (Interval { low, high }, drift) = (self.medians, forwards.drift() * time);
        let variance = (self.variance - forwards.variance * time).max(R::ZERO);
        Self { medians: Interval { low: low - drift, high: high - drift }, variance, paid: self.paid }
    }

    /// The log spots within this many deviations. Where cash can bring the spot to 0 they stop at the spot `least`.
    pub fn within(&self, deviations: R, least: R) -> Interval<R> {
        let width = deviations * self.variance.sqrt();
        let (mut low, high) = (self.medians.low - width, self.medians.high + width);
        if self.paid > R::ZERO {
            let lowest = low.exp();
            low = (lowest - self.paid).max(least.min(lowest)).ln();
        }
        Interval { low, high }
    }

    /// How far each spot is from the medians, in the log spot.
    pub fn distances(&self, x: &Row<R>, spots: &Row<R>) -> Row<R> {
        let unpaid = if self.paid > R::ZERO { row::ln(spots.map(|spot| spot + self.paid)) } else { *x };
        row(|i| (self.medians.low - unpaid[i]).max(x[i] - self.medians.high).max(R::ZERO))
    }

    /// [`Reach::chances`] for the nearest of the log spots from `low` to `high`.
    pub fn chance(&self, low: R, high: R) -> R {
        let is_shifted = self.paid > R::ZERO && high < self.medians.low;
        let unpaid = if is_shifted { (high.exp() + self.paid).ln() } else { high };
        let distance = (self.medians.low - unpaid).max(low - self.medians.high);
        if distance > R::ZERO { (R::of(-0.5) * distance * distance / self.variance).exp() } else { R::ONE }
    }

    /// The normal density at these distances over its peak, which also bounds the chance of ever getting that far.
    pub fn chances(&self, distances: &Row<R>) -> Row<R> {
        let scale = R::of(-0.5) / self.variance.max(R::MIN_POSITIVE);
        row::exp(distances.map(|distance| (scale * distance * distance).max(R::of(-40.0))))
    }
}

/// The errors that today's outputs can bear, as fractions of the strike.
#[derive(Clone, Copy)]
pub struct Tolerance<R> {
    pub price: R,
    /// For gamma: an error in the time value over the square of the distance, in the log spot, at which it is felt.
    pub curvature: R,
    /// For the derivatives in the parameters.
    pub tangent: R,
}

impl<R: Real> Tolerance<R> {
    pub fn scaled(&self, factor: R) -> Self {
        Self { price: factor * self.price, curvature: factor * self.curvature, tangent: factor * self.tangent }
    }

    /// For an error that diffuses with this variance before it is felt.
    pub fn after(&self, variance: R) -> R {
        self.price.min(self.curvature * variance.max(R::MIN_POSITIVE))
    }

    /// The least weight of an error, however unlikely its place. It keeps all of the time value roughly right, so
    /// that the boundary's equation has a solution there too.
    pub fn least_chance(&self) -> R {
        (R::of(1e3) * self.price).min(R::of(0.01))
    }
}
