//! The problem of one exercise boundary.

use super::closed_form::Market;
use crate::math::Real;

/// An origin this near the strike is held still by [`FreeBoundary::origin_slopes`].
const STILL_DEVIATIONS: f64 = 0.1;

/// Until they meet, the two boundaries of q < r < 0 do not feel each other. The lower one solves the
/// upper one's problem with the payoff 1 - S, not floored at zero.
#[derive(Clone, Copy, Debug)]
pub struct FreeBoundary<R> {
    pub market: Market<R>,
    pub is_upper: bool,
    /// ln B at expiry: 0, or ln(r / q) where the gain r - q S vanishes.
    pub origin: R,
    /// ln B with no expiry; minus infinity if there is no such boundary.
    pub perpetual: R,
}

impl<R: Real> FreeBoundary<R> {
    /// Inlined, so that it is built in place and firmware needs no `memcpy`.
    #[inline(always)]
    pub fn new(market: Market<R>, is_upper: bool) -> Self {
        let (origin, perpetual) = Self::limits(&market, is_upper);
        Self { market, is_upper, origin, perpetual }
    }

    /// The origin and the perpetual boundary.
    fn limits(market: &Market<R>, is_upper: bool) -> (R, R) {
        if !market.rewards_exercise() {
            return (-R::INFINITY, -R::INFINITY);
        }
        let Market { rate, dividend, .. } = *market;
        let origin = if is_upper && rate >= dividend { R::ZERO } else { (rate / dividend).ln() };
        (origin, market.perpetual_boundary(is_upper))
    }

    /// The same boundary with `time` as the unit.
    pub fn over(&self, time: R) -> Self {
        Self { market: self.market.over(time), ..*self }
    }

    #[inline(always)]
    pub fn converted<W: Real>(&self) -> FreeBoundary<W> {
        let Self { market: Market { rate, dividend, sigma }, is_upper, origin, perpetual } = *self;
        let market = Market { rate: rate.convert(), dividend: dividend.convert(), sigma: sigma.convert() };
        FreeBoundary { market, is_upper, origin: origin.convert(), perpetual: perpetual.convert() }
    }

    /// 1 / B at expiry.
    pub fn per_origin(&self) -> R {
        if self.origin == R::ZERO { R::ONE } else { self.market.dividend / self.market.rate }
    }

    /// q B at expiry.
    pub fn dividends(&self) -> R {
        if self.origin == R::ZERO { self.market.dividend } else { self.market.rate }
    }

    /// r / B at expiry.
    pub fn carry(&self) -> R {
        if self.origin == R::ZERO { self.market.rate } else { self.market.dividend }
    }

    /// The fall of ln B per unit of depth, over sigma.
    pub fn direction(&self) -> R {
        if self.is_upper { R::ONE } else { -R::ONE }
    }

    /// Whether the gain r - q B falls with the boundary. It can fall by many orders, and ln B's derivative in r grows
    /// as it does, so the tangents are then held times the gain over that at expiry.
    pub fn has_falling_gain(&self) -> bool {
        self.is_upper && self.market.dividend < R::ZERO
    }

    /// The origin's derivatives in sigma, r and q. Its kink at r = q is smoothed out away from expiry,
    /// so near there it is held still.
    pub fn origin_slopes(&self) -> [R; 3] {
        let Market { rate, dividend, sigma } = self.market;
        let is_still = self.is_upper && self.origin > R::of(-STILL_DEVIATIONS) * sigma;
        if is_still { [R::ZERO; 3] } else { [R::ZERO, R::ONE / rate, -R::ONE / dividend] }
    }
}
