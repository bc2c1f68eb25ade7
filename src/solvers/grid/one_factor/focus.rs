//! What one level teaches the next: where the boundaries are, and so where nodes are needed and where they are not.

use super::indexing::at;
use super::march::Grid;
use super::mesh::{Cluster, Mesh};
use super::obstacle::Boundary;
use super::range::Scale;
use super::resolution::RATIO;
use crate::math::Real;
use crate::solvers::Interval;

/// The width of the cluster at a boundary, in deviations.
const WIDTH: f64 = 0.3;
/// Times close to an event narrow it by the root of their share of the life, to no less than this. It also covers this
/// share of the boundary's travel.
const LEAST_NARROWING: f64 = 0.02;
const SHARE_OF_TRAVEL: f64 = 0.1;
/// Its weight for a price, and for outputs that take on the error of its place.
const PRICE_WEIGHT: f64 = 0.8;
const PLACE_WEIGHT: f64 = 0.8;
/// The weights fall as 1 / (1 + this z^2), at z deviations from the spots.
const DECAY: f64 = 0.3;
/// The width of the cluster where a region closes. It shrinks with each level, since that error is of first order.
const CLOSING_WIDTH: f64 = 0.1;
const CLOSING_LEVELS: usize = 8;
/// The usual steps serve a boundary's place up to this z^2 / 2.
const USUAL_TAIL: f64 = 3.0;
/// A trimmed mesh goes on past the boundary for this many of the first level's cells, and this many deviations.
const TRIM_CELLS: isize = 2;
const TRIM_MARGIN: f64 = 0.4;

/// Prepares the mesh for the next level of prices, and of Greeks at a span of spots.
///
/// A price's error from a boundary is about u'' h^4 / deviation^2 times the chance of reaching it.
#[inline(never)]
pub fn for_prices<R: Real>(mesh: &mut Mesh<R>, grid: &Grid<R>, greeks_at: Option<Interval<R>>, level: usize) {
    start(mesh, grid, level);
    for Boundary { spot, curvature } in
        grid.region_ends().into_iter().flatten().filter(|boundary| boundary.spot > R::ZERO)
    {
        let (asked, x) = (spot + grid.escrow.worth, mesh.log(spot));
        let Scale { deviation, detour, .. } = mesh.range.scale_at(x, &mut 0);
        let nearness = |distance: R| R::ONE / (R::ONE + R::of(DECAY) * distance * distance / (deviation * deviation));
        let size = curvature.map_or(R::ONE, |curvature| {
            (curvature * deviation * deviation / grid.equation.contract.scale(asked)).min(R::ONE)
        });
        let mut weight = R::of(PRICE_WEIGHT) * size.sqrt().sqrt() * nearness(detour / (R::ONE + mesh.range.reversion));
        if let Some(spots) = greeks_at {
            let (nearness, tail) =
                (nearness((asked.max(spots.low).min(spots.high) / asked).ln()), tail_factor(mesh, grid, spot));
            weight = weight.max(R::of(PLACE_WEIGHT) * tail.sqrt() * nearness);
            mesh.step_factor = mesh.step_factor.max(R::ONE + (tail - R::ONE) * nearness.sqrt());
        }
        let _ =
            mesh.focus.push(Cluster { place: Interval::point(x), width: R::of(WIDTH) * deviation.min(R::ONE), weight });
    }
    trim(mesh, grid);
    mesh.lay_out();
}

/// Prepares the mesh for the next level of boundaries, which lie at these `spots`. Their layers have had `share` of
/// the life to form.
#[inline(never)]
pub fn for_boundaries<R: Real>(
    mesh: &mut Mesh<R>,
    grid: &Grid<R>,
    spots: [Option<Interval<R>>; 2],
    share: R,
    level: usize,
) {
    start(mesh, grid, level);
    for Interval { low, high } in spots.into_iter().flatten() {
        let (place, tail) = (
            Interval { low: mesh.log(low), high: mesh.log(high) },
            tail_factor(mesh, grid, low).max(tail_factor(mesh, grid, high)),
        );
        let width = R::of(WIDTH) * share.sqrt().max(R::of(LEAST_NARROWING)) * mesh.deviation_at(low).min(R::ONE);
        let _ = mesh.focus.push(Cluster {
            place,
            width: width.max(R::of(SHARE_OF_TRAVEL) * (place.high - place.low)),
            weight: R::of(PLACE_WEIGHT) * tail.sqrt(),
        });
        mesh.step_factor = mesh.step_factor.max(tail);
    }
    mesh.lay_out();
}

/// Marks where a boundary starts, if not at the strike.
pub fn add_origin<R: Real>(mesh: &mut Mesh<R>, spot: R) {
    mesh.add_cluster(
        Interval::point(mesh.log(spot)),
        R::of(WIDTH) * mesh.deviation_at(spot).min(R::ONE),
        R::of(PLACE_WEIGHT),
    );
}

fn start<R: Real>(mesh: &mut Mesh<R>, grid: &Grid<R>, level: usize) {
    mesh.focus.clear();
    if let Some(spot) = grid.closed_at.filter(|&spot| spot > R::ZERO) {
        let width = (0..level.min(CLOSING_LEVELS))
            .fold(R::of(CLOSING_WIDTH) * mesh.deviation_at(spot).min(R::ONE), |width, _| width / R::of(RATIO));
        let _ = mesh.focus.push(Cluster { place: Interval::point(mesh.log(spot)), width, weight: R::of(PLACE_WEIGHT) });
    }
}

/// A small gain g puts the boundary z deviations out in the tail, where e^(-z^2 / 2) is g tau over a deviation. Its layer is
/// then 1 / z as wide, and it crosses that z^2 times as often.
fn tail_factor<R: Real>(mesh: &Mesh<R>, grid: &Grid<R>, spot: R) -> R {
    let (node, deviation) = (grid.spots.partition_point(|&node| node < spot) as isize, mesh.deviation_at(spot));
    let gain = at(grid.gain, node).max(at(grid.gain, node - 1)) * (grid.equation.contract.maturity - grid.time);
    let distance = (mesh.log(spot) - mesh.log(grid.equation.contract.strike)).abs() / deviation;
    let tail = (R::ONE + spot * deviation / gain.max(R::EPSILON * spot)).ln();
    // A boundary twice as far from the strike as that tail owes its place to the gain's change of sign.
    if R::of(0.125) * distance * distance > tail { R::ONE } else { (tail / R::of(USUAL_TAIL)).max(R::ONE) }
}

/// With constant coefficients, what is exercised today is exercised at every later time, and needs no nodes.
fn trim<R: Real>(mesh: &mut Mesh<R>, grid: &Grid<R>) {
    let ([Some(boundary), None], Some(held), true) =
        (grid.region_ends(), grid.held.first(), grid.equation.is_constant())
    else {
        return;
    };
    let (x, inward) = (mesh.log(boundary.spot), grid.inward());
    let beyond = |cells: isize| at(grid.spots, held.end(inward).node + cells * inward);
    if beyond(TRIM_CELLS + 1) > R::ZERO {
        let (edge, margin) = (mesh.log(beyond(TRIM_CELLS)), R::of(TRIM_MARGIN) * mesh.deviation_at(boundary.spot));
        if inward < 0 {
            (mesh.ends.low, mesh.reaches_zero) = (edge.min(x - margin).max(mesh.ends.low), false);
        } else {
            mesh.ends.high = edge.max(x + margin).min(mesh.ends.high);
        }
    }
}

/// Gives the mesh its whole range again if the boundary has come to a trimmed end, and tells whether it did.
pub fn untrim<R: Real>(mesh: &mut Mesh<R>, grid: &Grid<R>) -> bool {
    let is_inside =
        |end: Boundary<R>| end.spot > at(grid.spots, 1) && end.spot < at(grid.spots, grid.spots.len() as isize - 2);
    let is_lost = mesh.is_trimmed() && !grid.region_ends()[0].is_some_and(is_inside);
    if is_lost {
        mesh.restore_ends();
    }
    is_lost
}
