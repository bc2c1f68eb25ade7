//! Integrals of a grid function against a jump law, as weights on the nodes.
//!
//! The function is cubic in the spot within each cell and linear beyond the ends, so a forward contract is exact. The
//! integral is split at every node and at the law's own panels, and each piece takes a Gauss rule.

use crate::math::gauss::{LEGENDRE_3, LEGENDRE_4};
use crate::math::{Real, interpolation, vector};
use crate::models::jumps::{Jumps, Law};
use core::ops::Range;

/// A user's law is cut into this many panels on a grid of `USUAL_NODES`, and into more on a finer one.
const CUSTOM_PANELS: f64 = 16.0;
const USUAL_NODES: f64 = 40.0;
/// Log jumps past this are left to the correction of the mean.
const LARGEST_JUMP: f64 = 40.0;
/// Up to this share of a panel, three Gauss points are as exact as four on the whole.
const SHORT_PIECE: f64 = 0.3;
const MAX_PANELS: usize = 4096;

/// The span between two nodes, or beyond an end, with the nodes that interpolate there.
pub struct Cell<R> {
    /// The index of the first of the four nodes.
    pub first: usize,
    /// The spots at its ends.
    pub low: R,
    pub high: R,
    /// The nodes are measured from `origin` in units of `1 / per_width`, so that no product overflows.
    nodes: [R; 4],
    origin: R,
    per_width: R,
}

impl<R: Real> Cell<R> {
    /// The cell that has `index` nodes below it.
    pub fn new(spots: &[R], index: usize) -> Self {
        let first = first_node(spots, index);
        let nodes = spots.get(first..).and_then(<[R]>::first_chunk).copied().unwrap_or([R::NAN; 4]);
        let (origin, per_width) = (nodes[0], R::ONE / (nodes[3] - nodes[0]));
        let low = spots.get(index.wrapping_sub(1)).copied().unwrap_or(R::ZERO);
        let high = spots.get(index).copied().unwrap_or(R::INFINITY);
        Self { first, low, high, nodes: nodes.map(|node| (node - origin) * per_width), origin, per_width }
    }

    #[inline(always)]
    pub fn basis(&self, spot: R) -> [R; 4] {
        let (x, [a, b, c, d]) = ((spot - self.origin) * self.per_width, self.nodes);
        if self.low == R::ZERO {
            let [left, right] = interpolation::weights(&[a, b], x);
            [left, right, R::ZERO, R::ZERO]
        } else if self.high == R::INFINITY {
            let [left, right] = interpolation::weights(&[c, d], x);
            [R::ZERO, R::ZERO, left, right]
        } else {
            interpolation::weights(&self.nodes, x)
        }
    }

    /// The weights of the integral of `density`(z) f(`from` e^z) over `log_jumps`, in pieces no wider than `panel`.
    #[inline]
    pub fn integrate(&self, from: R, log_jumps: Range<R>, panel: R, density: impl Fn(R) -> R) -> [R; 4] {
        let mut total = [R::ZERO; 4];
        for (log_jump, weight) in gauss_points(log_jumps, panel) {
            let (basis, weight) = (self.basis(from * vector::exp(log_jump)), weight * density(log_jump));
            total.iter_mut().zip(basis).for_each(|(sum, share)| *sum += weight * share);
        }
        total
    }
}

/// The points and weights of a composite Gauss rule.
#[inline(always)]
pub fn gauss_points<R: Real>(Range { start, end }: Range<R>, panel: R) -> impl Iterator<Item = (R, R)> {
    let panels = if start < end { ((end - start) / panel.min(R::ONE)).to_count().min(MAX_PANELS) + 1 } else { 0 };
    let width = (end - start) / R::from_count(panels);
    let (nodes, weights): (&[R], &[R]) = if width <= R::of(SHORT_PIECE) * panel.min(R::ONE) {
        (LEGENDRE_3.nodes.get(), LEGENDRE_3.weights.get())
    } else {
        (LEGENDRE_4.nodes.get(), LEGENDRE_4.weights.get())
    };
    // Short pieces are one panel, so only four points are ever repeated.
    (0..panels * nodes.len()).map(move |index| {
        let (panel, point) = (index / 4, index % 4);
        (start + width * (R::from_count(panel) + R::load(nodes, point)), width * R::load(weights, point))
    })
}

fn first_node<R>(spots: &[R], cell: usize) -> usize {
    cell.saturating_sub(2).min(spots.len().saturating_sub(4))
}

/// The cells that the spots from `low` to `high` fall in.
pub fn cells_between<R: Real>(spots: &[R], low: R, high: R) -> Range<usize> {
    spots.partition_point(|&spot| spot <= low)..spots.partition_point(|&spot| spot <= high) + 1
}

/// The nodes that interpolate in these cells.
pub fn nodes_of<R>(spots: &[R], cells: &Range<usize>) -> Range<usize> {
    first_node(spots, cells.start)..first_node(spots, cells.end.saturating_sub(1)) + 4
}

fn support<R: Real>(jumps: &Jumps<R>) -> (R, R) {
    let ((low, high), largest) = (jumps.support(), R::of(LARGEST_JUMP));
    (low.max(-largest).min(largest), high.max(-largest).min(largest))
}

/// The cells that a jump from this spot can land in.
pub fn cells_reached<R: Real>(jumps: &Jumps<R>, spots: &[R], from: R) -> Range<usize> {
    let (low, high) = support(jumps);
    cells_between(spots, from * low.exp(), from * high.exp())
}

/// Sets `weights` so that E[f(`from` e^z)] is their sum against the values of f at the ascending `spots`, starting
/// with the node `first`. They must cover the nodes that a jump can reach, of which there are at least four.
pub fn expectation_weights<R: Real>(jumps: &Jumps<R>, spots: &[R], from: R, first: usize, weights: &mut [R]) {
    weights.fill(R::ZERO);
    let ((lowest, highest), cells) = (support(jumps), cells_reached(jumps, spots, from));
    let panel = |is_upward: bool| match jumps.law {
        Law::Normal { deviation, .. } => deviation,
        Law::DoubleExponential { eta_up, eta_down, .. } => R::ONE / if is_upward { eta_up } else { eta_down },
        Law::Custom(_) => (highest - lowest) * R::of(USUAL_NODES / CUSTOM_PANELS) / R::from_count(spots.len()),
    };
    let (is_certain, mut start) = (from == R::ZERO || highest - lowest <= R::by_precision(1e-9, 1e-5), lowest);
    for index in cells.clone() {
        let cell = Cell::new(spots, index);
        let mut add = |shares: [R; 4]| {
            let row = weights.iter_mut().skip(cell.first.wrapping_sub(first));
            row.zip(shares).for_each(|(weight, share)| *weight += share);
        };
        if is_certain {
            add(cell.basis(from * (R::ONE + jumps.mean_return)));
            break;
        }
        let end = if index + 1 == cells.end { highest } else { (cell.high / from).ln() };
        // A density may have a step at zero.
        for (log_jumps, is_upward) in [(start..end.min(R::ZERO), false), (start.max(R::ZERO)..end, true)] {
            add(cell.integrate(from, log_jumps, panel(is_upward), |log_jump| jumps.density(log_jump)));
        }
        start = end;
    }
    let nodes = nodes_of(spots, &cells);
    let used = weights.get_mut(nodes.start.wrapping_sub(first)..nodes.end.wrapping_sub(first));
    if let (Some(weights), Some(spots)) = (used, spots.get(nodes)) {
        normalise(weights);
        let mean = weights.iter().zip(spots).fold(R::ZERO, |sum, (&weight, &spot)| sum + weight * (spot - from));
        if let (Some([below, last]), Some(&[low, high])) = (weights.last_chunk_mut(), spots.last_chunk()) {
            let missing = (from * jumps.mean_return - mean) / (high - low);
            (*below, *last) = (*below - missing, *last + missing);
        }
    }
}

/// Makes the weights sum to 1, since many jumps multiply any loss of mass.
pub fn normalise<R: Real>(weights: &mut [R]) {
    let factor = R::ONE / weights.iter().fold(R::ZERO, |sum, &weight| sum + weight);
    weights.iter_mut().for_each(|weight| *weight *= factor);
}
