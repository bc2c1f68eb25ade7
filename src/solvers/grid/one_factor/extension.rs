//! The history of a node that a boundary has just uncovered.
//!
//! Its earlier values are zero, and that kink would cost the backward differences their order. So each earlier solution is
//! continued past its boundary, as in the ghost fluid method (Gibou and Fedkiw 2005). At a depth x, u becomes
//! u'' x^2 / (2 + k x) and a tangent v becomes -2 v' x / (2 + k x), where k is the boundary's speed against the drift,
//! over a. These follow a travelling wave's (e^(-k x) - 1 + k x) / k^2 and its derivative.

use super::indexing::{at, nodes, set};
use super::state::Grid;
use super::stepping::ORDER;
use crate::math::Real;
use crate::solvers::grid::stencil::Boundary;

/// Adds the continued history to the excess's forcing, as far as the boundaries are predicted to go.
pub fn extend_excess<R: Real>(grid: &Grid<R>, forcing: &mut [R]) {
    for side in 0..2 {
        let ends = |back: usize| grid.boundaries.get(back).and_then(|ends| *ends.get(side)?);
        let (Some(newest), Some(older)) = (ends(1), ends(2)) else { continue };
        for_each_term(grid, side, newest.spot + (newest.spot - older.spot), |node, curvature, depth, weight| {
            set(forcing, node, at(forcing, node) + weight * curvature * depth);
        });
    }
}

/// The same for the tangents, with these relative `slopes` at each end of the region. The last step's serve for all the
/// history: each step's own would feed back into the next, and grow with alternating signs.
pub fn extend_tangents<R: Real>(grid: &Grid<R>, slopes: &[[R; 3]; 2], forcings: &mut [&mut [R]; 3]) {
    for (side, (boundary, slopes)) in grid.boundaries[0].iter().zip(slopes).enumerate() {
        let Some(boundary) = boundary else { continue };
        for_each_term(grid, side, boundary.spot, |node, _, _, weight| {
            for (forcing, &slope) in forcings.iter_mut().zip(slopes) {
                set(forcing, node, at(forcing, node) - (weight + weight) * slope);
            }
        });
    }
}

/// For each node that is held when this end of the region is at `now`, and each earlier step at which it was not, gives
/// `visit` the node, that step's S^2 u'', x / S, and its weight in the history times x / (2 + k x).
#[inline]
fn for_each_term<R: Real>(grid: &Grid<R>, side: usize, now: R, mut visit: impl FnMut(isize, R, R, R)) {
    let end = |ends: &[Option<Boundary<R>>; 2]| ends.get(side).copied().flatten();
    // The first steps of a run carry a boundary further than its layer is wide, and nothing can be continued past it.
    let Some(newest) = end(&grid.boundaries[1]).filter(|_| grid.step.index >= ORDER) else { return };
    let direction = if side == 0 { grid.inward() } else { -grid.inward() };
    let sign = if direction > 0 { R::ONE } else { -R::ONE };
    let speed = sign * (now - newest.spot) / (newest.spot * grid.step.length);
    let (is_held, last) =
        (|&node: &isize| sign * (at(grid.spots, node) - now) < R::ZERO, grid.spots.len() as isize - 2);
    let uncovered = nodes(newest.node + direction, if direction > 0 { last } else { 1 }, direction)
        .take_while(is_held)
        .last()
        .unwrap_or(newest.node);
    for node in nodes(uncovered.max(1).min(last), if direction > 0 { 1 } else { last }, -direction) {
        let steepening = (speed + sign * grid.system().drift(node)).max(R::ZERO)
            / (at(grid.half_variance, node) * grid.variance_factor);
        let mut is_past_any = false;
        for (ends, &weight) in grid.boundaries.iter().skip(1).zip(&grid.step.history) {
            let Some(Boundary { spot, curvature: Some(curvature), .. }) = end(ends) else { continue };
            let gap = sign * (at(grid.spots, node) - spot);
            if gap > R::ZERO {
                visit(node, curvature, gap / spot, weight * gap / (spot + spot + steepening * gap));
                is_past_any = true;
            }
        }
        if !is_past_any {
            break;
        }
    }
}
