//! The moments at which the solution is not smooth in time, and the steps start again: expiry, an ex-date, and the
//! appearance or the end of an exercise region.

use super::march::Grid;
use super::tangents::Tangents;
use crate::math::Real;
use crate::models::Dividend;
use crate::solvers::grid::{dividend, kink};

/// Nearer to zero than this share of the strike, a put's region is too seldom reached for its appearance to matter.
const DEEPEST_CONTACT: f64 = 0.3;

impl<R: Real> Grid<'_, R> {
    /// At expiry the option is worth no less than nothing.
    pub(super) fn floor_at_zero(&mut self) {
        let (strike, sign, [excess, ..]) =
            (self.equation.contract.strike - self.escrow.worth, self.equation.sign(), &mut self.excess);
        let shortfall = |node: usize| sign * (strike - R::load(self.spots, node)) - R::load(excess, node);
        kink::positive_part(&shortfall, &shortfall, self.scratch);
        excess.iter_mut().zip(&*self.scratch).for_each(|(value, &added)| *value += added);
    }

    /// Goes from just after an ex-date to just before it, when the holder may exercise.
    #[inline(never)]
    pub(super) fn pay(&mut self, paid: Dividend<R>, tangents: Option<&mut Tangents<R>>) {
        let (sign, is_escrowed) = (self.equation.sign(), self.equation.schedule.is_escrowed);
        if is_escrowed {
            self.escrow.worth += paid.cash;
        }
        let (spots, is_american, through) = (self.spots, self.is_american, &mut *self.forcing);
        let read = |slope: R, after: &[R], before: &mut [R]| {
            if is_escrowed {
                before.iter_mut().zip(after).for_each(|(before, &after)| *before = after - slope * paid.cash);
            } else {
                dividend::read_after_drop(spots, paid, slope, after, before);
            }
        };
        read(sign, self.excess[0], through);
        // A put gains from the drop, so it is never exercised just before one.
        let is_held = |node: usize| if is_american && sign > R::ZERO { R::load(through, node) } else { R::ONE };
        kink::positive_part(&is_held, &|node| R::load(through, node), self.excess[0]);
        for [tangent, ..] in tangents.into_iter().flat_map(Tangents::histories).filter(|history| !history[0].is_empty())
        {
            read(R::ZERO, tangent, self.scratch);
            kink::positive_part(&is_held, &|node| R::load(self.scratch, node), tangent);
        }
    }

    /// After a dividend a put is held at every spot, and deep in the money its excess runs down at the rate of the gain.
    /// When that reaches zero a boundary appears and races toward the strike, so the steps start again there.
    pub(super) fn time_to_contact(&self) -> R {
        if !self.is_american || self.equation.sign() > R::ZERO {
            return R::INFINITY;
        }
        let (strike, rate) = (self.equation.contract.strike, self.rates.rate);
        let deep = self
            .spots
            .iter()
            .zip(&*self.excess[0])
            .zip(&*self.gain)
            .filter(|&((&spot, _), &gain)| spot > R::of(DEEPEST_CONTACT) * strike && gain > R::ZERO);
        let soonest =
            deep.fold(R::INFINITY, |soonest, ((_, &excess), &gain)| soonest.min(excess / (gain + self.escrow_gain())));
        soonest / (R::ONE + R::of(0.5) * rate * soonest)
    }

    /// Where and how soon the region's two ends will meet, at the speeds of the last step. The tangents feel an error in
    /// that time at first order.
    pub(super) fn closing(&self) -> Option<(R, R)> {
        let [[Some(near), Some(far)], [Some(near_before), Some(far_before)], ..] = self.boundaries else { return None };
        let sign = self.equation.sign();
        let (width, before) = (sign * (far.spot - near.spot), sign * (far_before.spot - near_before.spot));
        let steps = width / (before - width);
        (width > R::ZERO && before > width)
            .then(|| (near.spot + steps * (near.spot - near_before.spot), steps * self.step.length))
    }
}
