//! Functions with a kink or a step between two nodes.
//!
//! A price is a sum of nodal values against a smooth Green's function G. Where a function is cut off between nodes,
//! that sum misses the integral by the end terms of the Euler-Maclaurin formula. With the first node kept a fraction
//! t of a cell past the cut, F = G f and B the Bernoulli polynomials, they are B1(t) F + B2(t) F' / 2 + B3(t) F'' / 6.
//! Adding them to the two nodes beside the cut restores the fourth order, wherever the cut falls.

use crate::math::Real;
use crate::math::interpolation::Polynomial;
use crate::math::roots::{self, Point};

/// A smooth function of the node's index.
pub type Nodal<'a, R> = &'a dyn Fn(usize) -> R;

/// Sets `out` to `values` where `indicator` is positive and to zero elsewhere, with each cut corrected.
pub fn positive_part<R: Real>(indicator: Nodal<R>, values: Nodal<R>, out: &mut [R]) {
    for (index, slot) in out.iter_mut().enumerate() {
        *slot = if indicator(index) > R::ZERO { values(index) } else { R::ZERO };
    }
    add_corrections(indicator, values, out);
}

/// Adds to `out` the corrections of [`positive_part`] alone.
pub fn add_corrections<R: Real>(indicator: Nodal<R>, values: Nodal<R>, out: &mut [R]) {
    let (count, half) = (out.len(), R::of(0.5));
    let mut left = indicator(0);
    for index in 1..count {
        let right = indicator(index);
        if (left > R::ZERO) != (right > R::ZERO) {
            // The cubics' argument is 0 at the node that is kept, and -1 at the one that is not.
            let (kept, dropped, inside, outside) =
                if right > R::ZERO { (index, index - 1, right, left) } else { (index - 1, index, left, right) };
            let offset =
                |at: usize| (R::from_count(at) - R::from_count(kept)) * if kept > dropped { R::ONE } else { -R::ONE };
            let stencil = index.saturating_sub(2).min(count.saturating_sub(4))..count;
            let cubic =
                |function: Nodal<R>| Polynomial::<R, 4>::through(stencil.clone().map(|at| (offset(at), function(at))));
            let (sign, ends) = (cubic(indicator), [Point { x: R::ZERO, y: inside }, Point { x: -R::ONE, y: outside }]);
            let t = -roots::between(ends[0], ends[1], R::EPSILON.sqrt(), &mut |x| sign.at(x));
            let [value, first, second] = cubic(values).derivatives(-t);
            let (b1, b2, b3) = (t - half, t * (t - R::ONE) + R::of(1.0 / 6.0), t * (t - half) * (t - R::ONE));
            let mass = b1 * value + half * b2 * first + b3 * second / R::of(6.0);
            let moment = half * b2 * value + b3 * first / R::of(3.0);
            // An obstacle would wipe out a negative value past the cut, so G is then extrapolated from the side that is kept.
            let (share, inward) =
                (t * mass - moment, |cells: usize| ((cells + 1) * kept).wrapping_sub(cells * dropped));
            let second_difference = half * t * (t + R::ONE) * mass - (t + half) * moment;
            let terms = if share < R::ZERO && inward(2) < count {
                [
                    (kept, mass + share + second_difference),
                    (inward(1), -share - second_difference - second_difference),
                    (inward(2), second_difference),
                ]
            } else {
                [(kept, mass - share), (dropped, share), (kept, R::ZERO)]
            };
            terms.into_iter().for_each(|(node, term)| (R::load(out, node) + term).store(out, node));
        }
        left = right;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::vector::{normal_cdf, normal_density};

    /// Against a normal density, a ramp gives Bachelier's call or put and a step gives a probability.
    #[test]
    fn sums_against_a_smooth_weight_are_exact_wherever_the_cut_falls() {
        let node = |index: usize| 0.1 * index as f64 - 8.0;
        for (cut, sign) in [(0.3, 1.0), (0.337, 1.0), (0.337, -1.0), (-0.58, -1.0)] {
            let (ramp, mut out) = (|index| sign * (node(index) - cut), [0.0; 161]);
            let mut sum = |values: Nodal<f64>| {
                positive_part(&ramp, values, &mut out);
                (0..161).map(|index| 0.1 * out[index] * normal_density(node(index))).sum::<f64>()
            };
            let chance = normal_cdf(-sign * cut);
            approx::assert_abs_diff_eq!(sum(&ramp), normal_density(cut) - sign * cut * chance, epsilon = 5e-7);
            approx::assert_abs_diff_eq!(sum(&|_| 1.0), chance, epsilon = 2e-5);
        }
    }
}
