//! A span of time over which the exercise boundary is one polynomial, and the integral of the gain over it.
//!
//! The polynomial is in the variable of its [`Span`]. The integral up to w runs over u, with that variable at 1 - u^2 of
//! its value at w, which removes the root at that end. Like the [premium](super::premium) it is in single precision.

use super::premium::{Node, Place};
use super::row::{PARAMETERS, Row, WIDTH, blocks, row};
use super::span::Span;
use super::task::Forwards;
use super::time_value::discount;
use crate::math::gauss::{LEGENDRE_8, LEGENDRE_16, LEGENDRE_24};
use crate::math::real::{Float, converted};
use crate::math::simd::SimdTask;
use crate::math::{Lanes, Real};

/// The nodes and weights of the Gauss-Legendre rule on [0, 1] with 8, 16 or 24 points.
pub fn rule(points: usize) -> impl Iterator<Item = (f32, f32)> {
    let (nodes, weights): (&[f32], &[f32]) = match points {
        ..=8 => (LEGENDRE_8.nodes.get(), LEGENDRE_8.weights.get()),
        9..=16 => (LEGENDRE_16.nodes.get(), LEGENDRE_16.weights.get()),
        _ => (LEGENDRE_24.nodes.get(), LEGENDRE_24.weights.get()),
    };
    nodes.iter().copied().zip(weights.iter().copied())
}

/// The boundary's log spot over a span, in Newton's basis on the collocation nodes.
#[derive(Clone, Copy)]
pub struct Segment<R> {
    pub held_side: R,
    pub forwards: Forwards<R>,
    pub span: Span<R>,
    /// 4 or 8.
    pub size: usize,
    /// Shares of the way. Those past `size` are 1.
    pub nodes: Row<R>,
    /// Those past `size` are 0.
    pub coefficients: Row<R>,
    /// The coefficients of its derivatives in the parameters, over [`Span::tangent_factor`].
    pub tangents: [Row<R>; PARAMETERS],
}

/// The integral of the gain where the option is held, from a segment's start to each of a row of places on its boundary.
#[derive(Default)]
pub struct Gain {
    /// The gain is `held_side` (cash - asset).
    pub cash: Row<f32>,
    pub asset: Row<f32>,
    /// Its derivative in the place's log spot.
    pub slope: Row<f32>,
    /// Minus its derivative in each coefficient: of the tangents if they are asked for, and otherwise of the boundary.
    pub columns: [Row<f32>; WIDTH],
    /// With the boundary held still.
    pub tangents: [Row<f32>; PARAMETERS],
}

impl<R: Real> Segment<R> {
    pub fn new(held_side: R, forwards: Forwards<R>, span: Span<R>, size: usize) -> Self {
        let nodes = span.nodes(size);
        Self { held_side, forwards, span, size, nodes, coefficients: Row::default(), tangents: Default::default() }
    }

    /// Passes the boundary through these log spots at the nodes, by divided differences.
    pub fn interpolate(&mut self, mut values: Row<R>) {
        for order in (0..WIDTH).take(self.size) {
            let (pivot, node) = (values[order], self.nodes[order]);
            self.coefficients[order] = pivot;
            values = row(|i| (values[i] - pivot) / (self.nodes[i] - node).max(R::EPSILON));
        }
    }

    /// The polynomial with these coefficients, at a row of shares.
    pub fn series(&self, coefficients: &Row<R>, shares: &Row<R>) -> Row<R> {
        let terms = coefficients.iter().zip(&self.nodes).take(self.size).rev();
        terms.fold([R::ZERO; WIDTH], |sum, (&term, &node)| row(|i| sum[i] * (shares[i] - node) + term))
    }

    pub fn levels(&self, shares: &Row<R>) -> Row<R> {
        self.series(&self.coefficients, shares)
    }

    /// The node at `u` of the integral over the whole segment, as seen from its end, whose log spot is `origin`.
    pub fn kept_node(&self, origin: R, u: R, weight: R) -> Node<f32> {
        let (Node { time, variance, level, cash_weight, asset_weight, .. }, basis) = self.node(R::ONE, u, weight);
        let factor = self.span.tangent_factor(R::ONE - u * u);
        let tangents = self.tangents.each_ref().map(|row| (factor * dot(row, &basis)).convert());
        let [time, variance, level, cash_weight, asset_weight] =
            converted(&[time, variance, level - origin, cash_weight, asset_weight]);
        Node { time, variance: variance.max(f32::MIN_POSITIVE), level, cash_weight, asset_weight, tangents }
    }

    /// At the first `count` shares, whose places are on the boundary.
    pub fn gain(
        &self,
        shares: &Row<R>,
        place: &Place<Row<R>>,
        count: usize,
        points: usize,
        has_tangents: bool,
        gain: &mut Gain,
    ) {
        // Log spots count from the first node's, next to which the variances are the least.
        let (origin, mut coefficients) = (self.coefficients[0], converted(&self.coefficients));
        coefficients[0] = 0.0;
        let segment = &Segment {
            held_side: self.held_side.convert(),
            forwards: self.forwards.single(),
            span: self.span.single(),
            size: self.size,
            nodes: converted(&self.nodes),
            coefficients,
            tangents: Default::default(),
        };
        let (shares, place) = (&converted(shares), &place.single(|_| origin));
        f32::vectorized(Integrate { segment, shares, place, count, points, has_tangents, gain });
    }

    /// The node at `u` of the integral up to the share `end`, with Newton's basis there. Its tangents are left at 0.
    #[inline(always)]
    fn node<V: Lanes<Scalar = R>>(&self, end: V, u: R, weight: R) -> (Node<V>, Row<V>) {
        let further = end * V::splat(u * u);
        let (time, speed) = self.span.between(end - further, further);
        let (weight, mut basis) = (speed * end * V::splat((u + u) * weight), [V::of(1.0); WIDTH]);
        for k in 1..WIDTH {
            basis[k] = basis[k - 1] * (end - further - V::splat(self.nodes[k - 1]));
        }
        let node = Node {
            time,
            variance: time * V::splat(self.forwards.variance),
            level: dot(&self.coefficients, &basis) - time * V::splat(self.forwards.drift()),
            cash_weight: weight * discount(self.forwards.rate, time),
            asset_weight: weight * discount(self.forwards.dividend_yield, time),
            tangents: [V::of(0.0); PARAMETERS],
        };
        (node, basis)
    }
}

#[inline(always)]
fn dot<V: Lanes>(coefficients: &Row<V::Scalar>, basis: &Row<V>) -> V {
    let mut sum = V::splat(coefficients[0]);
    for k in 1..WIDTH {
        sum = basis[k].mul_add(V::splat(coefficients[k]), sum);
    }
    sum
}

struct Integrate<'a> {
    segment: &'a Segment<f32>,
    shares: &'a Row<f32>,
    place: &'a Place<Row<f32>>,
    count: usize,
    points: usize,
    has_tangents: bool,
    gain: &'a mut Gain,
}

impl SimdTask<f32> for Integrate<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Scalar = f32>>(self) {
        let Self { segment, shares, place, count, points, has_tangents, gain } = self;
        let (side, forwards, zero) = (V::splat(segment.held_side), &segment.forwards, V::of(0.0));
        let has_yield = has_tangents || forwards.dividend_yield != 0.0;
        for at in blocks::<V>(count) {
            let place = place.load::<V>(at);
            let (mut cash, mut asset, mut slope, mut columns, mut tangents) =
                (zero, zero, zero, [zero; WIDTH], [zero; PARAMETERS]);
            for (u, weight) in rule(points) {
                let (node, basis) = segment.node(V::load(shares, at), u, weight);
                let part = node.gain(side, forwards, &place, has_yield);
                (cash, asset, slope) = (cash + part.cash, asset + part.asset, slope + part.slope());
                let factor = if has_tangents {
                    segment.span.tangent_factor(V::load(shares, at) * V::splat(1.0 - u * u))
                } else {
                    V::of(1.0)
                };
                for (column, function) in columns.iter_mut().zip(basis) {
                    *column = (factor * part.kernel()).mul_add(function, *column);
                }
                if has_tangents {
                    for (total, tangent) in tangents.iter_mut().zip(node.gain_tangents(side, forwards, &place, &part)) {
                        *total = *total + tangent;
                    }
                }
            }
            cash.store(&mut gain.cash, at);
            asset.store(&mut gain.asset, at);
            slope.store(&mut gain.slope, at);
            for (lanes, row) in columns.iter().zip(&mut gain.columns).chain(tangents.iter().zip(&mut gain.tangents)) {
                lanes.store(row, at);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::{assert_abs_diff_eq, assert_relative_eq};

    const FORWARDS: Forwards<f64> = Forwards { rate: 0.1, dividend_yield: 0.0, variance: 0.2 };

    #[test]
    fn the_nodes_are_radau_nodes() {
        for (size, is_quartic) in [(4, true), (4, false), (8, true), (8, false)] {
            let nodes = Span::whole(1.0, is_quartic).nodes(size);
            let nodal = |w: f32| nodes[..size].iter().map(|node| 4.0 * (w - node)).product::<f32>();
            for power in (0..size as i32 - 1).map(|power| power + if is_quartic { 3 } else { 1 }) {
                let moment: f32 = rule(24).map(|(w, weight)| weight * nodal(w) * w.powi(power)).sum();
                assert_abs_diff_eq!(moment, 0.0, epsilon = 1e-6);
            }
        }
    }

    #[test]
    fn a_flat_boundary_with_no_drift_is_above_the_spot_half_of_the_time() {
        for span in [Span::whole(1.5, true), Span::whole(1.5, false), Span::after(0.1, 1.5), Span::after(500.0, 1.5)] {
            let mut gain = Gain::default();
            Segment::new(1.0, FORWARDS, span, 8).gain(&[1.0; WIDTH], &Place::default(), 1, 16, false, &mut gain);
            assert_relative_eq!(f64::from(gain.cash[0]), -0.5 * libm::expm1(-0.15), max_relative = 3e-7);
        }
    }
}
