//! The check that a stage resolves a boundary that moves fast, as a put's does ahead of a dividend.
//!
//! Next to a boundary that moves at the speed v, the time value bends within a layer of width a / v. Steps that cross many
//! such widths miss the layer. Every such stage misplaces the boundary by most of that width, so their agreement
//! shows nothing.

use super::state::Grid;
use super::stepping::ORDER;
use crate::math::Real;

/// A step may cross this many widths. The error is then a seventh of a width, and falls at the scheme's order. Measured.
const WIDTHS_PER_STEP: f64 = 4.0;

/// `None` if the layer is resolved, or if missing it costs less than half of the promise: that of the price at `spot`, or
/// with no spot that of the boundary. Otherwise the factor by which the last step was too long.
pub fn shortfall<R: Real>(grid: &Grid<R>, spot: Option<R>) -> Option<R> {
    let [[Some(now), _], [Some(before), _], ..] = grid.boundaries else { return None };
    let (moved, node) = ((now.spot - before.spot).abs(), grid.spots.partition_point(|&spot| spot < now.spot));
    let a = R::load(grid.half_variance, node) * grid.variance_factor * now.spot * now.spot;
    let (width, promises) = (a * grid.step.length / moved, grid.equation.promises);
    let (error, promise) = match spot {
        None => (width, promises.boundary),
        // The curvature in the layer is g / a. The backward differences carry its error for a few steps.
        Some(spot) if (spot - grid.escrow.worth - now.spot).abs() < R::from_count(ORDER) * moved => {
            (grid.system().gain(node as isize) / a * width * width, promises.price)
        }
        Some(_) => return None,
    };
    let factor = moved / (R::of(WIDTHS_PER_STEP) * width);
    (factor > R::ONE && error + error > promise * grid.equation.contract.scale(now.spot)).then_some(factor)
}
