//! Reads a line of a grid at any spot, by interpolation within an interval in which the option is held.
//!
//! The time value and its tangents vanish at an exercise boundary and are not smooth across it. So a stencil stops there,
//! and takes the boundary as a node with the value zero.

use super::kernel::{Output, Reading};
use crate::contract::Contract;
use crate::math::Real;
use crate::math::interpolation::{Polynomial, stencil_start};

/// Degree five gives gamma the fourth order.
const WIDTH: usize = 6;
/// A node nearer to a boundary than this share of a cell would make the interpolant ill-conditioned.
const NEAREST_NODE: f64 = 0.5;

/// Where the option starts to be exercised.
#[derive(Clone, Copy)]
pub struct Boundary<R> {
    pub spot: R,
    /// The last node before it.
    pub node: isize,
    /// S^2 u'' there, if the kernel knows it.
    pub curvature: Option<R>,
}

/// The last node at which the option is held, and the boundary past it, unless the grid ends there.
#[derive(Clone, Copy)]
pub struct End<R> {
    pub node: isize,
    pub boundary: Option<Boundary<R>>,
}

/// An interval in which the option is held.
#[derive(Clone, Copy)]
pub struct Held<R> {
    pub low: End<R>,
    pub high: End<R>,
}

impl<R: Real> Held<R> {
    /// The interval of the ascending `spots` between these boundaries, or out to the grid's end where there is none.
    pub fn between(spots: &[R], low: Option<R>, high: Option<R>) -> Self {
        let above = |boundary: R| spots.partition_point(|&spot| spot < boundary) as isize;
        let end =
            |node, spot: Option<R>| End { node, boundary: spot.map(|spot| Boundary { spot, node, curvature: None }) };
        Self { low: end(low.map_or(0, above), low), high: end(high.map_or(spots.len() as isize, above) - 1, high) }
    }

    pub fn end(&self, direction: isize) -> End<R> {
        if direction < 0 { self.low } else { self.high }
    }

    /// The distance from the spot to the nearer boundary; negative outside the interval.
    fn clearance(&self, spot: R) -> R {
        let above = self.low.boundary.map_or(R::INFINITY, |low| spot - low.spot);
        above.min(self.high.boundary.map_or(R::INFINITY, |high| high.spot - spot))
    }
}

pub struct Stencil<'a, R> {
    spots: &'a [R],
    /// The spot that was asked for, or the nearest boundary if the option is exercised there.
    pub centre: R,
    /// The spot that was asked for, less the centre.
    beyond: R,
    clearance: R,
    nodes: core::ops::Range<isize>,
    zeros: [Option<R>; 2],
    /// The width of the centre's cell. Lengths are measured in it, so that no power of one overflows.
    pub cell: R,
}

impl<'a, R: Real> Stencil<'a, R> {
    /// About this spot, in the nearest of the `intervals`.
    pub fn nearest(spots: &'a [R], intervals: &[Held<R>], spot: R) -> Option<Self> {
        let nearer = |best: &Held<R>, next: &Held<R>| next.clearance(spot) > best.clearance(spot);
        let held = intervals.iter().reduce(|best, next| if nearer(best, next) { next } else { best })?;
        Some(Self::within(spots, held, spot))
    }

    /// With no boundary anywhere.
    pub fn unbounded(spots: &'a [R], spot: R) -> Self {
        Self::within(spots, &Held::between(spots, None, None), spot)
    }

    fn within(spots: &'a [R], held: &Held<R>, spot: R) -> Self {
        let at = |node: isize| R::load(spots, node.max(0) as usize);
        let [bottom, top] = [held.low, held.high].map(|end| end.boundary.map(|boundary| boundary.spot));
        let centre = spot.max(bottom.unwrap_or(-R::INFINITY)).min(top.unwrap_or(R::INFINITY));
        let usable = |node: isize, boundary: Option<R>, inward: isize| {
            let least = R::of(NEAREST_NODE) * (at(node + inward) - at(node)).abs();
            node + if boundary.is_some_and(|boundary| (at(node) - boundary).abs() < least) { inward } else { 0 }
        };
        let (low, high, width) = (usable(held.low.node, bottom, 1), usable(held.high.node, top, -1), WIDTH as isize);
        let (lowest, highest) = (low - isize::from(bottom.is_some()), high + isize::from(top.is_some()));
        let below = stencil_start(spots, centre, 2) as isize;
        let start = (below + 1 - width / 2).min(highest + 1 - width).max(lowest);
        Self {
            spots,
            centre,
            beyond: spot - centre,
            clearance: held.clearance(spot),
            nodes: start.max(low)..(start + width).min(high + 1),
            zeros: [bottom.filter(|_| start < low), top.filter(|_| start + width > high + 1)],
            cell: at(below + 1) - at(below),
        }
    }

    /// The value and two derivatives at the centre of a function of the node that vanishes at the boundaries.
    pub fn derivatives(&self, function: &dyn Fn(usize) -> R) -> [R; 3] {
        let per_cell = R::ONE / self.cell;
        let offset = |spot: R| (spot - self.centre) * per_cell;
        let zeros = self.zeros.into_iter().flatten().map(|spot| (offset(spot), R::ZERO));
        let nodes = self.nodes.clone().map(|node| node.max(0) as usize);
        let points = nodes.map(|node| (offset(R::load(self.spots, node)), function(node)));
        let [value, first, second] = Polynomial::<R, WIDTH>::through(zeros.chain(points)).derivatives(R::ZERO);
        [value, first * per_cell, second * per_cell * per_cell]
    }

    pub fn of(&self, line: &[R]) -> [R; 3] {
        self.derivatives(&|node| R::load(line, node))
    }

    /// A line's value at the spot, continued linearly past a boundary.
    pub fn continued(&self, line: &[R]) -> R {
        let [value, slope, _] = self.of(line);
        value + self.beyond * slope
    }

    /// The clearance, price, delta and gamma at `spot`, from the excess over the linear payoff and its two derivatives at
    /// the centre. Past a boundary the excess is continued as a parabola.
    pub fn reading(&self, contract: &Contract<R>, spot: R, [excess, slope, curvature]: [R; 3]) -> Reading<R> {
        let (mut found, sign, turn) = (Reading::default(), contract.side.sign::<R>(), self.beyond * curvature);
        found.set(Output::Clearance, self.clearance);
        found.set(Output::Price, excess + self.beyond * (slope + R::of(0.5) * turn) + sign * (spot - contract.strike));
        found.set(Output::Delta, slope + turn + sign);
        found.set(Output::Gamma, curvature);
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_value_is_read_up_to_its_boundary_and_continued_past_it() {
        let (spots, boundary) = (core::array::from_fn::<f64, 20, _>(|node| 70.0 + 2.0 * node as f64), 81.3);
        let line = spots.map(|spot| 0.02 * (spot - boundary).max(0.0).powi(2));
        let (held, put) = ([Held::between(&spots, Some(boundary), None)], Contract::put(1.0, 100.0, 1.0, 0.0, 0.0));
        for spot in [79.0, 81.4, 84.9, 107.0] {
            let stencil = Stencil::nearest(&spots, &held, spot).unwrap();
            let found = stencil.reading(&put.unwrap(), spot, stencil.of(&line));
            let expected = [spot - boundary, 100.0 - spot + 0.02 * (spot - boundary).powi(2), 0.04];
            let found = [Output::Clearance, Output::Price, Output::Gamma].map(|output| found.get(output));
            approx::assert_abs_diff_eq!(found[..], expected, epsilon = 1e-11);
        }
    }
}
