//! A graded axis: a smooth map from a fractional index to a coordinate x, for a given density of nodes.
//!
//! Every stage takes evenly spaced indices on the same map, so its error is a smooth function of the spacing.

use crate::math::Real;
use crate::math::interpolation::stencil_start;
use crate::math::roots::{self, Point};
use crate::solvers::Interval;

/// The density's integral from one knot to the next. With more, a walk could step over a cluster of weight 1/2.
const KNOT_SPACING: f64 = 0.5;
/// Knots lie at least this many roundings apart, so that the nodes between them are distinct on every stage.
const CLOSEST_KNOTS: f64 = 256.0;
const FEWEST_KNOTS: usize = 6;
/// The spacing is doubled or halved until the knots are neither too many nor too few.
const MAX_TRIES: usize = 48;

/// Nodes that crowd within `width` of `centre`, as on a sinh grid (Tavella and Randall 2000).
#[derive(Clone, Copy)]
pub struct Cluster<R> {
    pub centre: R,
    pub width: R,
    pub weight: R,
}

impl<R: Real> Cluster<R> {
    /// Covers `place`, and `margin` beyond it.
    pub fn over(Interval { low, high }: Interval<R>, margin: R, weight: R) -> Self {
        Self { centre: R::of(0.5) * (low + high), width: margin + R::of(0.5) * (high - low), weight }
    }

    #[inline]
    pub fn density(&self, x: R) -> R {
        self.weight / (self.width * self.width + (x - self.centre) * (x - self.centre)).sqrt()
    }
}

#[derive(Default)]
pub struct Axis<R> {
    knots: heapless::Vec<R, 80>,
    /// The density's integral over one unit of the index.
    pub spacing: R,
}

impl<R: Real> Axis<R> {
    /// Places the knots by the midpoint rule, outward from `start`. Each walk goes one knot further than it must, so
    /// that a knot more or fewer changes nothing between the `ends`.
    #[inline(never)]
    pub fn lay_out(&mut self, ends: Interval<R>, start: R, density: &mut dyn FnMut(R) -> R) {
        let (start, least) = (start.max(ends.low).min(ends.high), R::of(CLOSEST_KNOTS) * R::EPSILON);
        self.spacing = R::of(KNOT_SPACING);
        for _ in 0..MAX_TRIES {
            self.knots.clear();
            let mut fits = self.knots.push(start).is_ok();
            for (end, direction) in [(ends.low, -R::ONE), (ends.high, R::ONE)] {
                self.knots.reverse();
                let mut step_at = |x: R| (self.spacing / density(x)).max(least * (R::ONE + x.abs()));
                let (mut x, mut step, mut is_inside) = (start, step_at(start), true);
                while fits && is_inside {
                    (is_inside, step) = (direction * (end - x) > R::ZERO, step_at(x + direction * R::of(0.5) * step));
                    x += direction * step;
                    fits = self.knots.push(x).is_ok();
                }
            }
            if fits && self.knots.len() >= FEWEST_KNOTS {
                break;
            }
            self.spacing *= if fits { R::of(0.5) } else { R::of(2.0) };
        }
    }

    /// x at an index: the cubic B-spline of the knots, which is smooth and never turns back.
    #[inline]
    pub fn position(&self, index: R) -> R {
        let cell = index.to_count().min(self.knots.len().saturating_sub(2));
        let (t, knot) = (index - R::from_count(cell), |index: usize| self.knots.get(index).copied());
        let (left, right) = (knot(cell).unwrap_or(R::NAN), knot(cell + 1).unwrap_or(R::NAN));
        let (rise, s) = (right - left, R::ONE - t);
        let before = knot(cell.wrapping_sub(1)).map_or(R::ZERO, |x| rise - (left - x));
        let after = knot(cell + 2).map_or(R::ZERO, |x| x - right - rise);
        left + t * rise + (before * s * s * s + after * t * t * t) * R::of(1.0 / 6.0)
    }

    /// The index of x, to within the spline's departure from its knots.
    pub fn rough_index(&self, x: R) -> R {
        let cell = stencil_start(&self.knots, x, 2);
        let (left, right) = (R::load(&self.knots, cell), R::load(&self.knots, cell + 1));
        R::from_count(cell) + ((x - left) / (right - left)).max(R::ZERO).min(R::ONE)
    }

    /// The index of an x between the ends, to rounding.
    pub fn index(&self, x: R) -> R {
        let (near, last) = (self.rough_index(x), R::from_count(self.knots.len().saturating_sub(1)));
        let point = |index: R| Point { x: index, y: self.position(index) - x };
        let (below, above) = (point((near - R::ONE).max(R::ZERO)), point((near + R::ONE).min(last)));
        roots::between(below, above, R::EPSILON, &mut |index| point(index).y)
    }

    /// At most `most` points strictly inside `span`, evenly spaced in the index, with two to a knot if that is allowed.
    pub fn spread(&self, span: Interval<R>, most: usize) -> impl Iterator<Item = R> {
        let (first, last) = (self.rough_index(span.low), self.rough_index(span.high));
        let count = (R::of(2.0) * (last - first)).to_count().min(most);
        let step = (last - first) / R::from_count(count + 1);
        (1..=count).map(move |point| self.position(first + step * R::from_count(point)).max(span.low).min(span.high))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One cluster's density integrates to an inverse hyperbolic sine.
    #[test]
    fn the_index_counts_the_density_and_inverts_the_position() {
        let (mut axis, cluster) = (Axis::default(), Cluster { centre: 0.3f64, width: 0.1, weight: 2.0 });
        axis.lay_out(Interval { low: -2.0, high: 4.0 }, 0.3, &mut |x| cluster.density(x));
        for x in [-2.0, -0.4, 0.35, 4.0] {
            approx::assert_abs_diff_eq!(axis.position(axis.index(x)), x, epsilon = 1e-13);
            let integral = (axis.index(x) - axis.index(0.3)) * axis.spacing;
            approx::assert_relative_eq!(integral, 2.0 * ((x - 0.3) / 0.1).asinh(), max_relative = 0.03);
        }
    }
}
