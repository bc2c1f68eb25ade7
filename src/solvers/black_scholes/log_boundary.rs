//! One exercise boundary as a function of the time to expiry.

use super::collocation::{MOST_FOURTH_ROOT_TERMS, MOST_NODES, MOST_SINGLE_NODES};
use crate::math::{Lanes, Real, chebyshev};

/// ln B = origin + scale y, with the depth y = sqrt(tau) times the sum of c_j T_j(2 x - 1), where tau is
/// the time to expiry as a fraction of the horizon.
///
/// With few terms x = tau^(1/4), which follows y ~ sqrt(tau ln(1 / tau)) best. With more, that would put
/// nodes so near expiry that Newton's method loses them, so x = sqrt(tau).
#[derive(Clone, Copy, Debug)]
pub struct LogBoundary<R: Real> {
    pub origin: R,
    /// The deviation of ln S over the horizon; negative for an upper boundary, which falls.
    pub scale: R,
    pub terms: usize,
    coefficients: R::Array<MOST_NODES, MOST_SINGLE_NODES>,
}

impl<R: Real> Default for LogBoundary<R> {
    fn default() -> Self {
        Self::constant(R::ZERO)
    }
}

impl<R: Real> LogBoundary<R> {
    #[inline(always)]
    pub fn constant(origin: R) -> Self {
        Self { origin, scale: R::ZERO, terms: 0, coefficients: bytemuck::Zeroable::zeroed() }
    }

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
    pub fn at<V: Lanes>(&self, root: V) -> V {
        self.depth(root).mul_add(V::converted(self.scale), V::converted(self.origin))
    }

    /// y at this sqrt(tau).
    #[cfg_attr(vector_lanes, inline(always))]
    pub fn depth<V: Lanes>(&self, root: V) -> V {
        let x = if self.terms <= MOST_FOURTH_ROOT_TERMS { root.sqrt() } else { root };
        root * chebyshev::sum(self.series(), x + x - V::of(1.0))
    }

    /// ln B at the horizon, where every T_j is 1.
    #[cfg_attr(not(vector_lanes), inline(never))]
    pub fn end(&self) -> R {
        self.origin + self.scale * self.series().iter().fold(R::ZERO, |sum, &term| sum + term)
    }
}
