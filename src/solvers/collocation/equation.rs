//! Smooth pasting at every node, with its Jacobian.
//!
//! With the strike 1, B = B(tau), the gain g(u) = r / B(u) - q and d = d+(t, B / B(tau - t)), delta is -1 where
//!
//! ```text
//! e^-q tau N(d+(tau, B)) + q int e^-qt N(d) dt = int g(tau - t) e^-qt n(d) / (sigma sqrt t) dt.
//! ```
//!
//! The residual is the logarithm of the ratio of the two sides, arranged so that both are sums of
//! positive terms: it is nearly linear in the depth, where their difference is nearly Gaussian.

use super::curve::chebyshev_sum;
use super::grid::Grid;
use crate::kernels::lognormal::Market;
use crate::math::lanes::offsets;
use crate::math::linear::row_numbers;
use crate::math::{Lanes, Real, vector};

/// The problem of one boundary, with the horizon as the unit of time.
#[derive(Clone, Copy, Debug)]
pub struct Edge<R> {
    pub market: Market<R>,
    /// Until they meet, the two boundaries of q < r < 0 do not feel each other. The lower one solves
    /// the same problem with the payoff 1 - S, not floored at zero.
    pub is_upper: bool,
    /// ln B at expiry.
    pub origin: R,
    /// r / B at expiry.
    pub carry: R,
}

impl<R: Real> Edge<R> {
    pub fn new(market: Market<R>, is_upper: bool) -> Self {
        let Market { rate, dividend, .. } = market;
        let (origin, carry) =
            if is_upper && rate >= dividend { (R::ZERO, rate) } else { ((rate / dividend).ln(), dividend) };
        Self { market, is_upper, origin, carry }
    }

    /// The same edge in a slightly different market. The origin min(0, ln(r / q)) has a kink at r = q
    /// that the rest of the boundary does not have, so near there it stays put.
    pub fn nudged(&self, market: Market<R>) -> Self {
        if self.origin == R::ZERO {
            Self { market, carry: market.rate, ..*self }
        } else if self.is_upper && self.origin > R::of(-0.1) * market.sigma {
            Self { market, carry: self.carry * (market.rate / self.market.rate), ..*self }
        } else {
            Self::new(market, self.is_upper)
        }
    }

    /// The fall of ln B per unit of depth, over sigma.
    pub fn direction(&self) -> R {
        if self.is_upper { R::ONE } else { -R::ONE }
    }
}

/// Fills `residual` and, if asked, `jacobian[j][i]`: the derivative of residual i in depth j.
#[inline(always)]
pub fn linearize<V: Lanes<Scalar = R>, R: Real, const N: usize>(
    grid: &Grid<R, N>,
    edge: &Edge<R>,
    depths: &[R; N],
    residual: &mut [R; N],
    mut jacobian: Option<&mut [[R; N]; N]>,
) {
    let Market { dividend, sigma, .. } = edge.market;
    let (zero, one, q, direction) = (V::of(0.0), V::of(1.0), V::splat(dividend), V::splat(edge.direction()));
    let (drift, per_sigma) = (V::splat(edge.market.drift() + sigma), V::splat(R::ONE / sigma));
    let mut coefficients = [R::ZERO; N];
    grid.add_coefficients::<V>(depths, &mut coefficients);
    for at in offsets::<V>(N) {
        let (node, root, depth) = (V::load(grid.nodes, at), V::load(grid.roots, at), V::load(depths, at));
        let (tau, per_root) = (root * root, one / root);
        // Where e^-q tau is large the left side cancels; N(d) = 1 - N(-d) gives a form that does not.
        let flip = if edge.is_upper { V::select((q * tau).less(-one), -one, one) } else { -one };

        let (mut time_below, mut flow, mut density_sum, mut bend_sum) = (zero, zero, zero, zero);
        let mut kept = [(zero, zero); N];
        let points = grid.waits.iter().zip(grid.per_waits).zip(grid.weights).zip(grid.rests.iter().zip(grid.shrinks));
        for ((((&wait, &per_wait), &weight), (&rest, &shrink)), kept) in points.zip(&mut kept) {
            let earlier = root * V::splat(rest) * chebyshev_sum(&coefficients, node * V::splat(shrink));
            let (wait_root, per_wait) = (root * V::splat(wait), V::splat(per_wait));
            let d = (earlier - depth).mul_add(direction * per_root * per_wait, drift * wait_root);
            let log_discount = -q * wait_root * wait_root;
            let density = V::splat(weight) * vector::weighted_normal_density(d, log_discount);
            let growth = vector::exp_m1(earlier * direction * V::splat(sigma));
            let gain = growth.mul_add(V::splat(edge.carry), V::splat(edge.carry - dividend));
            if dividend != R::ZERO {
                let is_tail = V::all((flip * d).less(zero));
                let discount = if is_tail { zero } else { V::splat(weight) * vector::exp(log_discount) };
                time_below =
                    vector::weighted_normal_cdf(flip * d, discount, density).mul_add(V::splat(wait), time_below);
            }
            let bend = density * gain * d * per_wait * per_sigma;
            flow = density.mul_add(gain, flow);
            (density_sum, bend_sum) = (density_sum + density, bend_sum + bend);
            *kept = (density, bend - density * root * (gain + q));
        }

        let (mut european, mut european_density) = (zero, zero);
        let is_flipped = flip.less(zero);
        let (mut left, mut right) = (zero, flow * root * per_sigma);
        if edge.is_upper {
            let d = (V::splat(edge.origin) * per_sigma - depth).mul_add(per_root, drift * root);
            european_density = vector::weighted_normal_density(d, -q * tau);
            let discount = if V::all((flip * d).less(zero)) { zero } else { vector::exp(-q * tau) };
            european = vector::weighted_normal_cdf(flip * d, discount, european_density);
            left = V::select(is_flipped, one, european);
        }
        let dividends = flip * q * tau * time_below;
        left = left + zero.max(dividends);
        right = right + zero.max(-dividends) + V::select(is_flipped, european, zero);
        let least = V::splat(R::MIN_POSITIVE.sqrt());
        let (per_left, per_right) = (one / least.max(left), one / least.max(right));
        vector::ln(least.max(left) * per_right).store(residual, at);

        let Some(jacobian) = &mut jacobian else { continue };
        let on_density = direction * q * root * V::select(dividends.less(zero), per_right, per_left);
        let on_bend = direction * per_right;
        let on_european = per_root * V::select(is_flipped, per_right, per_left);
        let own = density_sum.mul_add(on_density, bend_sum.mul_add(on_bend, european_density * on_european));
        let mut moments = [zero; N];
        for ((density, remainder), (&rest, &shrink)) in kept.into_iter().zip(grid.rests.iter().zip(grid.shrinks)) {
            let twice = (node * V::splat(shrink)).mul_add(V::of(4.0), V::of(-2.0));
            let mut term = density.mul_add(on_density, remainder * on_bend) * root * V::splat(rest);
            let mut before = V::of(0.5) * twice * term;
            for moment in &mut moments {
                *moment = *moment + term;
                (term, before) = (twice.mul_add(term, -before), term);
            }
        }
        for (index, (column, shares)) in jacobian.iter_mut().zip(grid.to_chebyshev).enumerate() {
            let is_own = (row_numbers::<V>(at) - V::splat(R::from_count(index))).abs().less(V::of(0.5));
            let mut entry = V::select(is_own, -own, zero);
            for (&share, &moment) in shares.iter().zip(&moments) {
                entry = moment.mul_add(V::splat(share), entry);
            }
            entry.store(column, at);
        }
    }
}
