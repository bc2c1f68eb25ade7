//! The check that a stage resolves a boundary that moves fast, as a put's does ahead of a dividend.
//!
//! Next to a boundary that moves at the speed v, the time value bends within a layer of width a / v. A step that crosses
//! many such widths bends it over the width sqrt(a / beta) instead, and misplaces the boundary by that much. This falls
//! only with the root of the step, so the agreement of such stages shows little.

use super::indexing::at;
use super::state::Grid;
use super::stepping::ORDER;
use crate::math::Real;

/// A step may cross this many widths. The error is then a seventh of a width, and falls at the scheme's order. Measured.
const WIDTHS_PER_STEP: f64 = 4.0;

/// `None` if the layer is resolved, or if missing it costs less than half of the promise: that of the price at `spot`, or
/// with no spot that of the boundary. Otherwise the factor by which the last step was too long.
pub fn shortfall<R: Real>(grid: &Grid<R>, spot: Option<R>) -> Option<R> {
    let [[Some(now), _], [Some(before), _], ..] = grid.boundaries else { return None };
    let (moved, node) = ((now.spot - before.spot).abs(), now.node);
    let a = at(grid.half_variance, node) * grid.variance_factor * now.spot * now.spot;
    let (width, promises) = (a * grid.step.length / moved, grid.equation.promises);
    let spread = (a / grid.step.leading).sqrt();
    let (error, promise) = match spot {
        None => (spread, promises.boundary),
        // The curvature in the layer is g / a. The backward differences carry its error for a few steps.
        Some(spot) if (spot - grid.escrow.worth - now.spot).abs() < R::from_count(ORDER) * moved => {
            (grid.system().gain(node) / a * width * spread, promises.price)
        }
        Some(_) => return None,
    };
    let factor = moved / (R::of(WIDTHS_PER_STEP) * width);
    (factor > R::ONE && error + error > promise * grid.equation.contract.scale(now.spot)).then_some(factor)
}
