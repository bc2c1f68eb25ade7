//! The linear equations of one implicit step: (beta - L) u = forcing.

use super::compact::Weights;
use super::indexing::at;
use crate::math::Real;
use crate::math::simd::MulAdd;
use crate::math::tridiagonal::Row;

/// The equations of one step.
#[derive(Clone, Copy)]
pub struct System<'a, R> {
    pub spots: &'a [R],
    pub weights: &'a [Weights<R>],
    pub half_variance: &'a [R],
    pub variance_factor: R,
    /// See [`Equation::local_yield`](super::equation::Equation::local_yield).
    pub local_yield: &'a [R],
    pub growth: R,
    pub sign: R,
    /// The gain from exercise at a spot of zero.
    pub fixed_gain: R,
    /// The step's weight on the new values, plus the rate.
    pub beta: R,
    /// The time since the last expiry or ex-date.
    pub age: R,
    /// lambda (E[u(S e^z)] - u); empty with no jumps.
    pub jump_term: &'a [R],
    pub forcing: &'a [R],
}

impl<R: Real> System<'_, R> {
    /// b / S.
    #[inline(always)]
    pub fn drift(&self, node: isize) -> R {
        self.growth - at(self.local_yield, node)
    }

    #[inline(always)]
    pub fn gain(&self, node: isize) -> R {
        self.sign * at(self.local_yield, node) * at(self.spots, node) + self.fixed_gain
    }

    /// b S over the distance to the next node, at each end of the grid, with that end and its neighbour. It is positive
    /// where the drift leads inward.
    #[inline(always)]
    pub fn end_drifts(&self) -> [(R, isize, isize); 2] {
        let (spots, top) = (self.spots, self.spots.len() as isize - 1);
        [(0, 1), (top, top - 1)]
            .map(|(end, next)| (self.drift(end) * at(spots, end) / (at(spots, next) - at(spots, end)), end, next))
    }

    /// The forcing less the history.
    #[inline(always)]
    pub fn source(&self, node: isize) -> R {
        at(self.jump_term, node) - self.gain(node)
    }

    /// Exercise needs a negative source. It must come from a gain, since the jump term's truncation error can be negative too.
    #[inline(always)]
    pub fn can_exercise(&self, node: isize) -> bool {
        self.gain(node) > at(self.jump_term, node).max(R::ZERO)
    }
}

/// A row of the matrix for a sweep in `direction`, and the masses of the nodes behind and ahead.
#[inline(always)]
pub fn row<R: Real>(
    &[lower, upper, below, above]: &Weights<R>,
    beta: R,
    direction: isize,
    mul_add: MulAdd<R>,
) -> (Row<R>, [R; 2]) {
    let (masses, couplings) =
        if direction > 0 { ([lower, upper], [below, above]) } else { ([upper, lower], [above, below]) };
    let (behind, ahead) = (mul_add(beta, masses[0], -couplings[0]), mul_add(beta, masses[1], -couplings[1]));
    (Row { behind, diagonal: beta - behind - ahead, ahead, right: R::ZERO }, masses)
}
