//! The one account of error. Every step of the induction adds to it, in units of what today's outputs can bear.
//!
//! The pricing equation does not amplify an error (the maximum principle). So today's error is at most the sum over
//! the steps of each one's error times the chance that the spot meets it.

use super::reach::{Exposure, Reach};
use crate::math::{Real, vector};
use crate::solvers::Interval;

/// The share of the tolerance that is set aside for the residual along the exercise boundary. A path meets the
/// boundary only once, so all segments may use this same share.
const COMMON_RESIDUAL: f64 = 0.4;
/// Once the account is nearly spent, a step may still spend as if this share were left.
const LEAST_LEFT: f64 = 0.125;
/// What lies beyond a range of spots may cost this share of a step's allowance.
const BEYOND_RANGE: f64 = 0.25;
/// Beyond ten deviations the chance is below 1e-21. The cap keeps the product of size and chance finite.
const MOST_SQUARED_DEVIATIONS: f64 = 100.0;

/// Exercise boundaries are sought for log spots up to this size. A put's boundary below e^-8 is 0, well within its
/// promise.
pub const WIDEST: f64 = 8.0;

/// No error in the time value is aimed lower. It is about that of the normal distribution function.
pub fn least_tolerance<R: Real>() -> R {
    R::by_precision(1e-11, 1e-7)
}

/// The errors that today's outputs can bear.
#[derive(Clone, Copy)]
pub struct Tolerance<R> {
    /// In the time value.
    pub price: R,
    /// In its derivatives in sigma and the rates.
    pub tangent: R,
    /// In its second derivative in the log spot: the first, plus `greek` times that derivative, up to the second.
    pub curvature: [R; 2],
    pub greek: R,
    /// In its third derivative.
    pub third: R,
    /// If the time value will be read at later dates too, the least weight of an error, however unlikely its place.
    /// No credit is then given for an error being narrow.
    pub pointwise: Option<R>,
}

impl<R: Real> Tolerance<R> {
    pub fn for_price(price: R) -> Self {
        Self {
            price,
            tangent: R::INFINITY,
            curvature: [R::INFINITY; 2],
            greek: R::ZERO,
            third: R::INFINITY,
            pointwise: None,
        }
    }

    pub fn scaled(&self, factor: R) -> Self {
        let [price, tangent, greek, third] =
            [self.price, self.tangent, self.greek, self.third].map(|error| factor * error);
        Self { price, tangent, curvature: self.curvature.map(|error| factor * error), greek, third, ..*self }
    }
}

/// An error in the time value at one place.
#[derive(Clone, Copy)]
pub struct LocalError<R> {
    pub value: R,
    /// The largest error of its derivatives in sigma and the rates.
    pub tangent: R,
    /// The length of the log spots that it covers.
    pub extent: R,
    /// Its second derivative in the log spot is `value` over the square of this length.
    pub scale: R,
    /// A lower bound on the time value's own second derivative there.
    pub curvature: R,
}

impl<R: Real> LocalError<R> {
    /// One that may lie anywhere beyond its place, and that is smooth on this scale.
    pub fn wide(value: R, tangent: R, scale: R) -> Self {
        Self { value, tangent, extent: R::INFINITY, scale, curvature: R::ZERO }
    }
}

#[derive(Clone, Copy)]
pub struct Account<R> {
    tolerance: Tolerance<R>,
    /// The periods that are still to be crossed, the present one included.
    periods: usize,
    /// The sum of the errors that add up.
    sum: R,
    /// The part of the residuals that is within [`COMMON_RESIDUAL`]: its largest size, and its sum by chance.
    /// Either bounds it.
    largest_residual: R,
    summed_residual: R,
}

impl<R: Real> Account<R> {
    pub fn new(tolerance: Tolerance<R>, periods: usize) -> Self {
        Self { tolerance, periods, sum: R::ZERO, largest_residual: R::ZERO, summed_residual: R::ZERO }
    }

    /// The whole error so far, over the tolerance.
    pub fn total(&self) -> R {
        self.sum + self.largest_residual.min(self.summed_residual)
    }

    /// What one step may add: what is left, in even shares for each period and one more for steps that need it.
    pub fn allowance(&self) -> R {
        let whole = R::of(1.0 - COMMON_RESIDUAL);
        (whole - self.sum).max(R::of(LEAST_LEFT) * whole) / R::from_count(self.periods + 1)
    }

    /// The same for a step that has failed this often. Each failure doubles it, up to about half of what is left.
    pub fn allowance_after(&self, failures: usize) -> R {
        self.allowance() * R::from_count(2usize.saturating_pow(failures as u32).min(self.periods + 1))
    }

    /// [`Account::allowance`] as an error in a price.
    pub fn allowed_error(&self) -> R {
        self.allowance() * self.tolerance.price
    }

    pub fn end_period(&mut self) {
        self.periods = self.periods.saturating_sub(1);
    }

    /// What the error would cost if the spot were sure to meet it. Diffusing by the variance v turns an error e that is
    /// z deviations away into at most e (1 + z^2) / v in the second derivative, and each further one takes the root of
    /// that factor again.
    pub fn size(&self, error: &LocalError<R>, exposure: &Exposure<R>) -> R {
        let Tolerance { price, tangent, curvature: [floor, most], greek, third, .. } = self.tolerance;
        // The time value's own curvature there counts today only by the chance of getting there, as the error does.
        let felt = if greek * error.curvature > R::ZERO { error.curvature * exposure.chance() } else { R::ZERO };
        let curvature = (floor + greek * felt).min(most);
        let variance = (exposure.smoothing + error.scale * error.scale).max(R::TINY);
        let bend = (R::ONE + exposure.squared_deviations.min(R::of(MOST_SQUARED_DEVIATIONS))) / variance;
        let size = error.value * (R::ONE / price).max(bend / curvature).max(bend * bend.sqrt() / third);
        // The sum keeps a NaN, which `max` would drop.
        exposure.discount * (size.max(error.tangent / tangent) + R::ZERO * (error.value + error.tangent))
    }

    pub fn cost(&self, error: &LocalError<R>, exposure: &Exposure<R>) -> R {
        self.size(error, exposure) * self.chance_of_meeting(error, exposure)
    }

    /// The chance of getting there, times the extent times the peak of the normal density if that is less than 1.
    pub fn chance_of_meeting(&self, error: &LocalError<R>, exposure: &Exposure<R>) -> R {
        self.weight(exposure.chance(), error.extent * R::of(vector::NORMAL_PEAK) / exposure.smoothing.sqrt())
    }

    /// For an error that the spot meets with at most this chance, and that covers this share of its likely range.
    pub fn weight(&self, chance: R, share: R) -> R {
        match self.tolerance.pointwise {
            Some(least) => chance.max(least),
            None if share < R::ONE => chance * share,
            None => chance,
        }
    }

    /// The log spots beyond which an error of this size costs [`Account::beyond_range`].
    pub fn range(&self, error: &LocalError<R>, reach: &Reach<R>) -> Interval<R> {
        if self.tolerance.pointwise.is_some() {
            return Interval { low: R::of(-WIDEST), high: R::of(WIDEST) };
        }
        let ratio = self.size(error, &reach.certain()) / self.beyond_range();
        // A put's price at a lower spot than the second argument differs from that at 0 by too little to count.
        reach.range((R::of(2.0) * ratio.ln().max(R::of(2.0))).sqrt(), self.beyond_range() * self.tolerance.price)
    }

    pub fn charge(&mut self, cost: R) {
        self.sum += cost;
    }

    pub fn beyond_range(&self) -> R {
        R::of(BEYOND_RANGE) * self.allowance()
    }

    /// The largest size that a residual may have where the spot meets the boundary with this chance.
    pub fn allowed_residual(&self, chance: R) -> R {
        R::of(COMMON_RESIDUAL) + self.beyond_range() / chance.max(R::TINY)
    }

    /// A residual's weight as a factor on its size, and a chance. The least pointwise weight is no chance, and the
    /// residuals that have it do not add up.
    pub fn split_weight(&self, weight: R) -> (R, R) {
        if self.tolerance.pointwise == Some(weight) { (weight, R::ONE) } else { (R::ONE, weight) }
    }

    /// What a residual of this size adds beyond the common share.
    pub fn residual_cost(&self, size: R, chance: R) -> R {
        chance * (size - size.min(R::of(COMMON_RESIDUAL)))
    }

    pub fn charge_residual(&mut self, size: R, chance: R) {
        let common = size.min(R::of(COMMON_RESIDUAL));
        self.sum += self.residual_cost(size, chance);
        self.summed_residual += chance * common;
        self.largest_residual = self.largest_residual.max(common);
    }
}
