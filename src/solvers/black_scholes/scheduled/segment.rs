//! A span of time over which the exercise boundary is one polynomial, and the integral of the gain over it.
//!
//! The polynomial is in the variable of its [`Span`]. The integral up to w runs over u, with that variable at 1 - u^2 of
//! its value at w, which removes the root at that end.

use super::lognormal::{Forwards, discount};
use super::node::{Escrow, KeptNode, Node, Place};
use super::row::{PARAMETERS, Row, WIDTH, blocks, row};
use super::span::Span;
use crate::math::gauss::{LEGENDRE_8, LEGENDRE_16, LEGENDRE_24};
use crate::math::simd::SimdTask;
use crate::math::{Lanes, Real};

/// The most that a rate times a segment's length may be, for [`discount`].
pub const LARGEST_ACCRUAL: f64 = 0.25;

/// A Gauss-Legendre rule on [0, 1], as nodes and weights.
pub type Rule<R> = (&'static [R], &'static [R]);

/// The rule with 8, 16 or 24 points.
pub fn rule<R: Real>(points: usize) -> Rule<R> {
    match points {
        ..=8 => (LEGENDRE_8.nodes.get(), LEGENDRE_8.weights.get()),
        9..=16 => (LEGENDRE_16.nodes.get(), LEGENDRE_16.weights.get()),
        _ => (LEGENDRE_24.nodes.get(), LEGENDRE_24.weights.get()),
    }
}

/// The boundary's log spot over a span, in Newton's basis on the collocation nodes.
#[derive(Clone, Copy)]
pub struct Segment<R> {
    pub sign: R,
    pub forwards: Forwards<R>,
    pub span: Span<R>,
    /// 4 or 8.
    pub size: usize,
    /// Shares of the way. Those past `size` are 1.
    pub nodes: Row<R>,
    /// Those past `size` are 0.
    pub coefficients: Row<R>,
    /// The derivatives in the parameters: of the coefficients, at the times that `warp` moves.
    pub tangents: [Row<R>; PARAMETERS],
    pub warp: Warp<R>,
}

/// A boundary that all but jumps has no smooth derivative in the parameters at a fixed time. So its times move too: each
/// by a share of the time left until the period's start.
#[derive(Clone, Copy, Default)]
pub struct Warp<R> {
    /// The derivatives of that share.
    pub shares: [R; PARAMETERS],
    /// The time left at the segment's start.
    pub remaining: R,
}

impl<R: Real> Warp<R> {
    pub fn is_none(&self) -> bool {
        self.shares == [R::ZERO; PARAMETERS]
    }
}

/// The integral of the gain from a segment's start to each of a row of places on its boundary.
#[derive(Default)]
pub struct Gain<R> {
    /// The gain is sign (cash - asset).
    pub cash: Row<R>,
    pub asset: Row<R>,
    /// Its derivative in the place's log spot.
    pub slope: Row<R>,
    /// Minus its derivative in each coefficient.
    pub columns: [Row<R>; WIDTH],
    /// With the boundary held still.
    pub tangents: [Row<R>; PARAMETERS],
    /// Minus its derivative in the escrow. It comes with the tangents.
    pub escrow_weight: Row<R>,
}

impl<R: Real> Segment<R> {
    pub fn new(sign: R, forwards: Forwards<R>, span: Span<R>, size: usize, warp: Warp<R>) -> Self {
        let nodes = span.nodes(size);
        Self { sign, forwards, span, size, nodes, coefficients: Row::default(), tangents: Default::default(), warp }
    }

    /// Passes the boundary through these log spots at the nodes, by divided differences.
    pub fn interpolate(&mut self, mut values: Row<R>) {
        for order in 0..WIDTH {
            let (pivot, node) = (values[order], self.nodes[order]);
            self.coefficients[order] = if order < self.size { pivot } else { R::ZERO };
            values = row(|i| (values[i] - pivot) / (self.nodes[i] - node).max(R::of(1e-3)));
        }
    }

    /// Newton's basis at one share of the way.
    #[inline(always)]
    pub fn basis<V: Lanes<Scalar = R>>(&self, share: V) -> Row<V> {
        let mut basis = [V::of(1.0); WIDTH];
        for k in 1..WIDTH {
            basis[k] = basis[k - 1] * (share - V::splat(self.nodes[k - 1]));
        }
        basis
    }

    /// The polynomial with these coefficients, at a row of shares.
    pub fn series(&self, coefficients: &Row<R>, shares: &Row<R>) -> Row<R> {
        let terms = coefficients.iter().zip(&self.nodes).take(self.size).rev();
        terms.fold([R::ZERO; WIDTH], |sum, (&term, &node)| row(|i| sum[i] * (shares[i] - node) + term))
    }

    pub fn levels(&self, shares: &Row<R>) -> Row<R> {
        self.series(&self.coefficients, shares)
    }

    /// The node at `u` of the integral up to the share `end`, with the basis there. Its tangents are left at 0.
    #[inline(always)]
    fn node<V: Lanes<Scalar = R>>(&self, end: V, u: R, weight: R) -> (Node<V>, Row<V>) {
        let further = end * V::splat(u * u);
        let (time, speed) = self.span.between(end - further, further);
        let (weight, basis) = (speed * end * V::splat((u + u) * weight), self.basis(end - further));
        let (rate, dividend_yield) = (V::splat(self.forwards.rate), V::splat(self.forwards.dividend_yield));
        let node = Node {
            time,
            variance: time * V::splat(self.forwards.variance),
            level: dot(&self.coefficients, &basis) - time * V::splat(self.forwards.drift()),
            cash_weight: weight * discount(rate * time),
            asset_weight: weight * discount(dividend_yield * time),
            tangents: [V::of(0.0); PARAMETERS],
        };
        (node, basis)
    }

    /// The node at `u` of the integral over the whole segment, as seen from its end.
    pub fn kept_node(&self, u: R, weight: R, has_tangents: bool) -> KeptNode<R> {
        let (Node { time, variance, level, cash_weight, asset_weight, .. }, basis) = self.node(R::ONE, u, weight);
        let tangents = self.tangents.each_ref().map(|row| if has_tangents { dot(row, &basis).convert() } else { 0.0 });
        Node { time, variance, level, cash_weight, asset_weight, tangents }
    }

    /// At the first `count` shares, whose places are on the boundary.
    pub fn gain(
        &self,
        shares: &Row<R>,
        place: &Place<Row<R>>,
        count: usize,
        points: usize,
        has_tangents: bool,
        gain: &mut Gain<R>,
    ) {
        R::vectorized(Integrate { segment: self, shares, place, count, rule: rule(points), has_tangents, gain });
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

struct Integrate<'a, R: Real> {
    segment: &'a Segment<R>,
    shares: &'a Row<R>,
    place: &'a Place<Row<R>>,
    count: usize,
    rule: Rule<R>,
    has_tangents: bool,
    gain: &'a mut Gain<R>,
}

impl<R: Real> SimdTask<R> for Integrate<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) {
        let Self { segment, shares, place, count, rule: (nodes, weights), has_tangents, gain } = self;
        let (sign, zero) = (V::splat(segment.sign), V::of(0.0));
        let has_yield = has_tangents || segment.forwards.dividend_yield != R::ZERO;
        for at in blocks::<V>(count) {
            let escrow =
                Escrow { value: V::load(&place.escrow.value, at), duration: V::load(&place.escrow.duration, at) };
            let place = Place { x: V::load(&place.x, at), spot: V::load(&place.spot, at), escrow };
            let (mut cash, mut asset, mut columns, mut tangents) = (zero, zero, [zero; WIDTH], [zero; PARAMETERS]);
            let mut escrow_weight = zero;
            for (&u, &weight) in nodes.iter().zip(weights) {
                let (node, basis) = segment.node(V::load(shares, at), u, weight);
                let part = node.gain(sign, &segment.forwards, &place, has_yield);
                (cash, asset) = (cash + part.cash, asset + part.asset);
                for (column, function) in columns.iter_mut().zip(basis) {
                    *column = part.kernel().mul_add(function, *column);
                }
                if has_tangents {
                    escrow_weight = escrow_weight + sign * node.escrow_weight(&segment.forwards, &part);
                    for (total, tangent) in
                        tangents.iter_mut().zip(node.gain_tangents(sign, &segment.forwards, &place, &part))
                    {
                        *total = *total + tangent;
                    }
                }
            }
            escrow_weight.store(&mut gain.escrow_weight, at);
            cash.store(&mut gain.cash, at);
            asset.store(&mut gain.asset, at);
            (columns[0] - sign * asset).store(&mut gain.slope, at);
            for (lanes, row) in columns.iter().zip(&mut gain.columns).chain(tangents.iter().zip(&mut gain.tangents)) {
                lanes.store(row, at);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    fn segment(size: usize, is_quartic: bool, from: f64) -> Segment<f64> {
        let forwards = Forwards { rate: 0.1, dividend_yield: 0.0, variance: 0.2 };
        Segment::new(1.0, forwards, Span { length: 2.0, is_quartic, from, to: 1.0 }, size, Warp::default())
    }

    #[test]
    fn the_nodes_are_radau_nodes() {
        for (size, is_quartic) in [(4, true), (4, false), (8, true), (8, false)] {
            let (segment, (points, weights)) = (segment(size, is_quartic, 0.0), rule::<f64>(24));
            let nodal = |w: f64| segment.nodes[..size].iter().map(|node| 4.0 * (w - node)).product::<f64>();
            for power in (0..size as i32 - 1).map(|power| power + if is_quartic { 3 } else { 1 }) {
                let moment: f64 =
                    points.iter().zip(weights).map(|(&w, weight)| weight * nodal(w) * w.powi(power)).sum();
                assert_abs_diff_eq!(moment, 0.0, epsilon = 1e-4);
            }
        }
    }

    #[test]
    fn a_flat_boundary_with_no_drift_is_above_the_spot_half_of_the_time() {
        for (is_quartic, from, time) in [(true, 0.0, 2.0), (true, 0.5, 1.875), (false, 0.5, 1.5)] {
            let mut gain = Gain::default();
            segment(8, is_quartic, from).gain(&[1.0; WIDTH], &Place::default(), 1, 16, false, &mut gain);
            assert_abs_diff_eq!(gain.cash[0], -0.5 * libm::expm1(-0.1 * time), epsilon = 1e-9);
        }
    }
}
