//! The problem of one exercise boundary.

use super::closed_form::Market;
use crate::math::Real;

/// Until they meet, the two boundaries of q < r < 0 do not feel each other. The lower one solves the
/// upper one's problem with the payoff 1 - S, not floored at zero.
#[derive(Clone, Copy, Debug)]
pub struct Edge<R> {
    pub market: Market<R>,
    pub is_upper: bool,
    /// ln B at expiry: 0, or ln(r / q) where the gain r - q S vanishes.
    pub origin: R,
    /// ln B with no expiry; minus infinity if there is no such boundary.
    pub perpetual: R,
}

impl<R: Real> Edge<R> {
    pub fn new(market: Market<R>, is_upper: bool) -> Self {
        let Market { rate, dividend, .. } = market;
        if !market.rewards_exercise() {
            return Self { market, is_upper, origin: -R::INFINITY, perpetual: -R::INFINITY };
        }
        let origin = if is_upper && rate >= dividend { R::ZERO } else { (rate / dividend).ln() };
        Self { market, is_upper, origin, perpetual: market.perpetual_boundary(is_upper) }
    }

    /// The same boundary with `time` as the unit.
    pub fn over(&self, time: R) -> Self {
        Self { market: self.market.over(time), ..*self }
    }

    /// r / B at expiry.
    pub fn carry(&self) -> R {
        if self.origin == R::ZERO { self.market.rate } else { self.market.dividend }
    }

    /// The fall of ln B per unit of depth, over sigma.
    pub fn direction(&self) -> R {
        if self.is_upper { R::ONE } else { -R::ONE }
    }

    /// The origin's derivatives in sigma, r and q. Its kink at r = q is smoothed out away from expiry,
    /// so near there it is held still.
    pub fn origin_slopes(&self) -> [R; 3] {
        let Market { rate, dividend, sigma } = self.market;
        let is_still = self.is_upper && self.origin > R::of(-0.1) * sigma;
        if is_still { [R::ZERO; 3] } else { [R::ZERO, R::ONE / rate, -R::ONE / dividend] }
    }
}
