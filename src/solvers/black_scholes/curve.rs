//! One exercise boundary as a function of the time to expiry.

use super::grid::{MOST_FOURTH_ROOT_TERMS, MOST_NODES, MOST_SINGLE_NODES};
use crate::math::{Lanes, Real};

/// ln B = origin + scale y, with the depth y = sqrt(tau) times the sum of c_j T_j(2 x - 1), where tau is
/// the time to expiry as a fraction of the horizon.
///
/// With few terms x = tau^(1/4), which follows y ~ sqrt(tau ln(1 / tau)) best. With more, that would put
/// nodes so near expiry that Newton's method loses them, so x = sqrt(tau).
#[derive(Clone, Copy, Debug)]
pub struct Curve<R: Real> {
    pub origin: R,
    /// The deviation of ln S over the horizon; negative for an upper boundary, which falls.
    pub scale: R,
    pub terms: usize,
    pub coefficients: R::Array<MOST_NODES, MOST_SINGLE_NODES>,
}

impl<R: Real> Default for Curve<R> {
    fn default() -> Self {
        Self { origin: R::ZERO, scale: R::ZERO, terms: 0, coefficients: bytemuck::Zeroable::zeroed() }
    }
}

impl<R: Real> Curve<R> {
    #[inline(always)]
    pub fn set<const N: usize>(&mut self, origin: R, scale: R, coefficients: &[R; N]) {
        (self.origin, self.scale, self.terms) = (origin, scale, N);
        if let Some(slots) = self.coefficients.as_mut().first_chunk_mut() {
            *slots = *coefficients;
        }
    }

    #[inline(always)]
    pub fn series(&self) -> &[R] {
        self.coefficients.as_ref().get(..self.terms).unwrap_or(&[])
    }

    /// ln B at this sqrt(tau).
    #[inline(always)]
    pub fn level<V: Lanes<Scalar = R>>(&self, root: V) -> V {
        self.depth(root).mul_add(V::splat(self.scale), V::splat(self.origin))
    }

    /// y at this sqrt(tau).
    #[cfg_attr(vector_lanes, inline(always))]
    pub fn depth<V: Lanes<Scalar = R>>(&self, root: V) -> V {
        let x = if self.terms <= MOST_FOURTH_ROOT_TERMS { root.sqrt() } else { root };
        root * chebyshev_sum(self.series(), x)
    }

    /// ln B at the horizon, where every T_j is 1.
    #[cfg_attr(not(vector_lanes), inline(never))]
    pub fn end(&self) -> R {
        self.origin + self.scale * self.series().iter().fold(R::ZERO, |sum, &term| sum + term)
    }
}

/// The sum of c_j T_j(2 x - 1), by Clenshaw's recurrence.
#[inline(always)]
pub fn chebyshev_sum<V: Lanes>(coefficients: &[V::Scalar], x: V) -> V {
    let twice = x.mul_add(V::of(4.0), V::of(-2.0));
    let (mut last, mut before) = (V::of(0.0), V::of(0.0));
    for &coefficient in coefficients.iter().rev() {
        (last, before) = (twice.mul_add(last, V::splat(coefficient) - before), last);
    }
    (V::of(-0.5) * twice).mul_add(before, last)
}
