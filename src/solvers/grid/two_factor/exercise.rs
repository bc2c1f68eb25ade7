//! Where exercise can pay, from the sign of the gain. The gain is affine in the spot and in the level.

use super::problem::{Carry, ScaledProblem};
use crate::contract::{Region, Side};
use crate::math::Real;
use crate::models::schedule::Period;
use crate::solvers::Interval;

impl<R: Real> ScaledProblem<'_, R> {
    /// h(S, y) = sign (r (S - K) - drift): what holding the intrinsic value earns per year.
    #[inline(always)]
    pub fn gain(&self, carry: &Carry<R>, spot: R, level: R) -> R {
        let fixed = carry.rate * self.strike + carry.drift(R::ZERO, level);
        self.side.sign::<R>() * ((carry.rate - carry.per_spot) * spot - fixed)
    }

    /// The spots in the money with a positive gain. They hold the exercise region, and are its limit at expiry unless
    /// there are jumps.
    pub fn gaining_spots(&self, carry: &Carry<R>, level: R) -> Option<Interval<R>> {
        let Region { lower: mut low, upper: mut high } = Region::beyond(self.side, self.strike);
        let at_zero = self.gain(carry, R::ZERO, level);
        let slope = self.side.sign::<R>() * (carry.rate - carry.per_spot);
        if slope > R::ZERO {
            low = low.max(-at_zero / slope);
        } else if slope < R::ZERO {
            high = high.min(-at_zero / slope);
        }
        (low < high && (slope != R::ZERO || at_zero > R::ZERO)).then_some(Interval { low, high })
    }

    /// The same in each period at either end of these levels.
    pub fn all_gaining_spots(&self, levels: Interval<R>) -> impl Iterator<Item = Option<Interval<R>>> {
        self.periods().flat_map(move |period| {
            let carry = self.carry(period.rates);
            [levels.low, levels.high].map(|level| self.gaining_spots(&carry, level))
        })
    }

    /// The ends of an interval in the money: the one nearer the strike, then the deeper one.
    pub fn ends(&self, Interval { low, high }: Interval<R>) -> [R; 2] {
        if self.side == Side::Put { [high, low] } else { [low, high] }
    }

    pub fn may_exercise_early(&self, levels: Interval<R>) -> bool {
        let is_european = self.posed.schedule.is_some_and(|schedule| schedule.is_european(self.maturity));
        !is_european && (self.has_dates() || self.all_gaining_spots(levels).any(|spots| spots.is_some()))
    }

    /// Whether a spot deeper than an exercised one may be held. It takes a negative rate, or a delta above 1.
    pub fn may_have_two_boundaries(&self, levels: Interval<R>) -> bool {
        let is_unusual = |period: Period<R>| {
            let carry = self.carry(period.rates);
            carry.rate < carry.per_spot || (self.is_traded() && carry.rate < R::ZERO)
        };
        if self.has_dates() || self.posed.schedule.is_some_and(|schedule| schedule.has_curves()) {
            return self.periods().any(is_unusual);
        }
        let is_detached = |spots: Interval<R>| self.ends(spots)[1] > R::ZERO && self.ends(spots)[1].is_finite();
        let carry = self.carry(self.rates);
        let depends_on_level = carry.per_level != R::ZERO && carry.rate < carry.per_spot;
        self.all_gaining_spots(levels).flatten().any(|spots| depends_on_level || is_detached(spots))
    }
}
