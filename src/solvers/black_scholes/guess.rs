//! Where Newton's method starts.

use super::edge::Edge;
use crate::math::{Lanes, Real, rough};

/// The depth per sqrt(tau) of a boundary that starts where the gain is zero (Evans, Kuske and Keller 2002).
pub const PARABOLIC_DEPTH: f64 = 0.638_833;

/// The depth at these roots of the time to expiry: the short-time asymptotes, bent towards the
/// perpetual boundary. The constants are a least-squares fit to solved boundaries.
#[cfg_attr(vector_lanes, inline(always))]
pub fn depth<V: Lanes<Scalar = R>, R: Real>(edge: &Edge<R>, root: V) -> V {
    let (market, carry, gain) = (edge.market, edge.carry(), edge.carry() - edge.market.dividend);
    let parabolic = V::of(PARABOLIC_DEPTH);
    let mut slope = parabolic;
    if edge.is_upper {
        let drive = root * (V::splat(R::of(3.0) * gain / market.sigma) + V::splat(R::of(7.0) * carry.abs()) * root);
        let tail = rough::sqrt(V::of(2.0) * rough::ln(V::of(1.2) + V::of(1.0) / drive));
        let excess = tail + V::splat(edge.origin / market.sigma) / root - parabolic;
        slope = slope + V::of(0.0).max(excess);
    }
    slope = slope
        + V::splat(R::of(0.3) * R::ZERO.max(-edge.direction() * market.drift()))
            * root
            * (slope - parabolic).min(V::of(1.0));
    let limit = (edge.origin - edge.perpetual).abs() / market.sigma;
    let limit = if limit > R::ZERO { limit } else { R::INFINITY };
    let free = slope * root;
    let share = free / V::splat(limit);
    free / share.mul_add(share, V::of(1.0)).sqrt()
}
