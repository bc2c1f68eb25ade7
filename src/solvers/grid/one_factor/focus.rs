//! What one stage tells the next about the mesh: where the boundaries are, and so where nodes are needed and where not.

use super::equation::Equation;
use super::indexing::at;
use super::mesh::{CLUSTER_WEIGHT, Mesh};
use super::regions::Regions;
use super::state::Grid;
use crate::contract::Region;
use crate::math::Real;
use crate::solvers::grid::axis::Cluster;
use crate::solvers::{Interval, Purpose};

/// The width of the cluster at a boundary, in deviations. Measured.
const BOUNDARY_WIDTH: f64 = 0.25;
/// The weight of the cluster at the boundaries of later periods. Measured.
const PASSED_WEIGHT: f64 = 0.8;
/// The usual steps serve a boundary up to this far out in the tail, in z^2 / 2. Measured.
const USUAL_TAIL: f64 = 3.0;
/// A trimmed mesh goes on past the boundary for this many of the first stage's cells.
const TRIM_CELLS: isize = 2;
/// The cluster where a region closes narrows up to this stage.
const CLOSING_STAGES: usize = 6;

/// Prepares the mesh for the next stage of prices and Greeks.
///
/// A price's error from a boundary is about u'' h^4 / deviation^2 times the chance of reaching it, and the Greeks next to
/// a boundary take on the error of its place. A cluster's weight falls as 1 / (1 + z^2 / 2) at z deviations from the spots.
#[inline(never)]
pub fn for_prices<R: Real>(mesh: &mut Mesh<R>, grid: &Grid<R>, stage: usize) {
    start(mesh, grid, stage);
    let problem = grid.equation.problem;
    for boundary in grid.region_ends().into_iter().flatten().filter(|boundary| boundary.spot > R::ZERO) {
        let (spot, x) = (boundary.spot + grid.escrow.worth, mesh.log(boundary.spot));
        let scale = mesh.range.scale_at(x, &mut 0);
        let variance = scale.deviation * scale.deviation;
        let nearness = |distance: R| variance / (variance + R::of(0.5) * distance * distance);
        let size = boundary.curvature.map_or(R::ONE, |it| (it * variance / problem.contract.scale(spot)).min(R::ONE));
        let reached = nearness(scale.detour / (R::ONE + mesh.range.reversion));
        let mut weight = size.sqrt().sqrt() * reached;
        if problem.purpose == Purpose::Greeks {
            let nearness = nearness((spot.max(problem.spots.low).min(problem.spots.high) / spot).ln());
            let tail = tail_factor(mesh, grid, boundary.spot);
            weight = weight.max(R::of(CLUSTER_WEIGHT) * tail.sqrt() * nearness);
            mesh.step_factor = mesh.step_factor.max(R::ONE + (tail - R::ONE) * nearness.sqrt());
        }
        let width = R::of(BOUNDARY_WIDTH) * mesh.unit_of_width(x);
        let _ = mesh.focus.push(Cluster { centre: x, width, weight });
        add_path(mesh, problem.contract.strike, x, reached);
    }
    // Ahead of a dividend a put has no boundary. Its error comes from those of later periods.
    if let (None, Some(Interval { low, high })) = (grid.region_ends()[0], grid.passed) {
        let place = Interval { low: mesh.log(low), high: mesh.log(high) };
        let width = R::of(BOUNDARY_WIDTH) * mesh.unit_of_width(place.high);
        let _ = mesh.focus.push(Cluster::over(place, width, R::of(PASSED_WEIGHT)));
    }
    // With constant coefficients, what is exercised today is exercised at every later time, and needs no nodes.
    if let ([Some(_), None], Some(held), true) = (grid.region_ends(), grid.held.first(), problem.is_constant()) {
        let beyond = |cells: isize| at(grid.spots, held.end(grid.inward()).node + cells * grid.inward());
        if beyond(TRIM_CELLS + 1) > R::ZERO {
            mesh.trim = Some((mesh.log(beyond(TRIM_CELLS)), grid.inward()));
        }
    }
    mesh.lay_out();
}

/// Prepares the mesh for the next stage of boundaries. The layer at a boundary widens with the root of the time since the
/// last event.
#[inline(never)]
pub fn for_boundaries<R: Real>(mesh: &mut Mesh<R>, grid: &Grid<R>, regions: &Regions<R>, stage: usize) {
    start(mesh, grid, stage);
    let Equation { contract, horizon, last_event, promises, .. } = *grid.equation;
    let narrowing = ((last_event - horizon) / (contract.maturity - horizon)).max(promises.boundary).sqrt();
    let at_expiry = grid.equation.region_at_expiry().ok().filter(|_| grid.equation.problem.is_constant());
    for end in [|region: &Region<R>| region.lower, |region: &Region<R>| region.upper] {
        let spots = regions.found.iter().map(|(_, region)| end(region) - grid.escrow.worth);
        let found = spots.filter(|&spot| spot > R::ZERO && spot.is_finite()).map(Interval::point);
        let Some(Interval { low, high }) = found.reduce(|hull, next| hull.including(next.low)) else { continue };
        let tail = tail_factor(mesh, grid, low).max(tail_factor(mesh, grid, high));
        let place = Interval { low: mesh.log(low), high: mesh.log(high) };
        let width = R::of(BOUNDARY_WIDTH) * narrowing * mesh.unit_of_width(place.low);
        let _ = mesh.focus.push(Cluster::over(place, width, R::of(CLUSTER_WEIGHT) * tail.sqrt()));
        mesh.step_factor = mesh.step_factor.max(tail);
        if let Some(origin) = at_expiry.as_ref().map(end).filter(|&spot| spot > R::ZERO && spot.is_finite()) {
            // The cluster above already does half of this job.
            add_path(mesh, origin, if origin > low { place.low } else { place.high }, R::of(0.5));
        }
    }
    mesh.lay_out();
}

/// Each place that a boundary passes on its way from the spot `origin` to x needs nodes, and the last two deviations most.
fn add_path<R: Real>(mesh: &mut Mesh<R>, origin: R, x: R, share: R) {
    let (deviation, width) = (mesh.range.scale_at(x, &mut 0).deviation, R::of(BOUNDARY_WIDTH) * mesh.unit_of_width(x));
    let travel = ((mesh.log(origin) - x) / deviation).max(-R::of(2.0)).min(R::of(2.0));
    let weight = R::of(0.5 * CLUSTER_WEIGHT) * travel.abs().sqrt() * share;
    let _ = mesh.focus.push(Cluster::over(Interval::point(x).including(x + travel * deviation), width, weight));
}

/// Marks where a boundary starts, if not at the strike.
pub fn add_origin<R: Real>(mesh: &mut Mesh<R>, x: R) {
    let _ = mesh.clusters.push(Cluster {
        centre: x,
        width: R::of(BOUNDARY_WIDTH) * mesh.unit_of_width(x),
        weight: R::of(CLUSTER_WEIGHT),
    });
}

/// Where a region's ends meet the error is of first order in the cell, so that cluster narrows with each stage.
fn start<R: Real>(mesh: &mut Mesh<R>, grid: &Grid<R>, stage: usize) {
    mesh.focus.clear();
    if let Some(centre) = grid.closed_at.filter(|&spot| spot > R::ZERO).map(|spot| mesh.log(spot)) {
        let width = R::of(BOUNDARY_WIDTH) * mesh.unit_of_width(centre)
            / R::from_count((stage.min(CLOSING_STAGES) + 2).pow(2) / 2);
        let _ = mesh.focus.push(Cluster { centre, width, weight: R::of(CLUSTER_WEIGHT) });
    }
}

/// The factor on the steps for a boundary far out in the tail.
///
/// A small gain g puts the boundary z deviations from the strike, where exp(-z^2 / 2) is g tau over a deviation. Its layer
/// is then 1 / z as wide, and it crosses that width z^2 times as often.
fn tail_factor<R: Real>(mesh: &Mesh<R>, grid: &Grid<R>, spot: R) -> R {
    let (node, x) = (grid.spots.partition_point(|&node| node < spot) as isize, mesh.log(spot));
    let (contract, deviation) = (&grid.equation.contract, mesh.range.scale_at(x, &mut 0).deviation);
    let gain = grid.system().gain(node).max(grid.system().gain(node - 1)) * (contract.maturity - grid.time);
    let tail = (R::ONE + spot * deviation / gain.max(R::EPSILON * spot)).ln();
    // A boundary at more than twice that distance owes its place to a change of sign in the gain.
    let is_in_tail = (x - mesh.log(contract.strike)).abs() <= R::of(2.0) * (tail + tail).sqrt() * deviation;
    if is_in_tail { (tail / R::of(USUAL_TAIL)).max(R::ONE) } else { R::ONE }
}

/// Gives the mesh its whole range again if the boundary has come to a trimmed end, and tells whether it did.
pub fn untrim<R: Real>(mesh: &mut Mesh<R>, grid: &Grid<R>) -> bool {
    let is_inside = |spot: R| spot > at(grid.spots, 1) && spot < at(grid.spots, grid.spots.len() as isize - 2);
    mesh.trim.take_if(|_| !grid.region_ends()[0].is_some_and(|end| is_inside(end.spot))).is_some()
}
