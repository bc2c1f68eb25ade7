//! The exercise region at the times of one run, as a march passes them.

use super::indexing::{at, nodes};
use super::layer;
use super::state::Grid;
use super::stepping::ORDER;
use crate::contract::{Region, Side};
use crate::error::Checked;
use crate::math::Real;
use crate::math::interpolation::Polynomial;
use crate::math::roots::{self, Point};
use crate::solvers::Problem;
use crate::solvers::grid::stencil::Stencil;

pub const MAX_TIMES: usize = 12;

#[derive(Default)]
pub struct Regions<R> {
    /// Calendar times, each with its region.
    pub found: heapless::Vec<(R, Region<R>), MAX_TIMES>,
    pub are_doubtful: bool,
    /// Whether the region at expiry reaches zero or infinity and the coefficients are constant, so that it never vanishes.
    pub is_lasting: bool,
    /// The regions at the last few steps, the newest first, against the root of the time since the steps started.
    recent: [(R, Region<R>); ORDER],
}

impl<R: Real> Regions<R> {
    pub fn at(&self, problem: &Problem<R>, remaining: R) -> Checked<Region<R>> {
        let found = self.found.iter().find(|&&(time, _)| problem.contract.maturity - time == remaining);
        found.map_or(problem.unknown_region(), |&(_, value)| {
            let is_lost = self.is_lasting && value == Region::empty(problem.contract.side);
            Checked { value, accurate: !self.are_doubtful && !is_lost }
        })
    }

    /// Fills in the times that the grid's last step has passed, by interpolation at the scheme's order. The steps
    /// started at the calendar time `origin`. An end that is infinite at only some steps gives NaN, which no stage accepts.
    #[inline(never)]
    pub fn follow(&mut self, grid: &Grid<R>, origin: R) {
        let (ends, root) = (grid.region_ends().map(|end| end.map(|it| it.spot)), |time: R| (origin - time).sqrt());
        let region = from_ends(grid, ends, ends == [None; 2] && !grid.held.is_empty());
        // A grid that has broken down can exercise out of the money.
        let outermost = at(grid.spots, if grid.inward() > 0 { 0 } else { grid.spots.len() as isize - 1 });
        let payoff = grid.equation.sign() * (outermost + grid.escrow.worth - grid.equation.contract.strike);
        let is_broken =
            payoff < R::ZERO && grid.held.first().is_none_or(|held| held.end(-grid.inward()).boundary.is_some());
        let [last, before, oldest, _] = if grid.step.index == 1 { [(R::NAN, region); ORDER] } else { self.recent };
        self.recent = [(root(grid.time), region), last, before, oldest];
        let is_passed = |time: R| time >= grid.time && time < origin && (last.0.is_nan() || root(time) > last.0);
        for (time, found) in self.found.iter_mut().filter(|(time, _)| is_passed(*time)) {
            self.are_doubtful |= is_broken || is_rough(grid) || layer::shortfall(grid, None).is_some();
            let end = |end: fn(&Region<R>) -> R| {
                let is_constant = self.recent.iter().all(|(_, earlier)| end(earlier) == end(&region));
                let curve =
                    Polynomial::<R, ORDER>::through(self.recent.iter().map(|(root, region)| (*root, end(region))));
                if is_constant || *time == grid.time { end(&region) } else { curve.at(root(*time)) }
            };
            *found = Region { lower: end(|region| region.lower), upper: end(|region| region.upper) };
        }
    }

    /// Fills in the region at a [last chance](crate::solvers::Chance::Last), from the excess of `holding` through it.
    #[inline(never)]
    pub fn at_last_chance(&mut self, grid: &Grid<R>, holding: &[R]) {
        let (spots, inward, is_held) = (grid.spots, grid.inward(), |node: isize| at(holding, node) > R::ZERO);
        let [outermost, innermost] = [-inward, inward].map(|end| end.max(0) * (spots.len() as isize - 1));
        let changes =
            nodes(outermost + inward, innermost, inward).filter(|&node| is_held(node - inward) != is_held(node));
        let mut crossings = changes.map(|node| {
            let [outer, inner] = [node - inward, node].map(|node| Point { x: at(spots, node), y: at(holding, node) });
            let tolerance = R::EPSILON.sqrt() * outer.x.max(inner.x);
            roots::between(outer, inner, tolerance, &mut |spot| Stencil::unbounded(spots, spot).of(holding)[0])
        });
        let ends = [is_held(outermost).then(|| crossings.next()).flatten(), crossings.next()];
        let region = from_ends(grid, ends, is_held(outermost) && ends[0].is_none());
        self.found.iter_mut().filter(|(time, _)| *time == grid.time).for_each(|(_, found)| *found = region);
    }
}

/// Whether the boundary could not be fitted within its cell, and that cell is wider than its promise. A region of the
/// spot zero alone is exact.
fn is_rough<R: Real>(grid: &Grid<R>) -> bool {
    grid.region_ends()[0].filter(|end| end.curvature.is_none() && end.spot > R::ZERO).is_some_and(|end| {
        let cell = (at(grid.spots, end.node + grid.inward()) - at(grid.spots, end.node)).abs();
        cell > grid.equation.promises.boundary * grid.equation.contract.scale(end.spot)
    })
}

/// From the ends nearer to the strike and farther from it. Where one is missing the region goes on as far as it can.
fn from_ends<R: Real>(grid: &Grid<R>, ends: [Option<R>; 2], is_empty: bool) -> Region<R> {
    let (side, strike) = (grid.equation.contract.side, grid.equation.contract.strike);
    let [near, far] = ends.map(|end| end.map(|spot| if spot > R::ZERO { spot + grid.escrow.worth } else { spot }));
    let ((lower, upper), whole) =
        (if side == Side::Put { (far, near) } else { (near, far) }, Region::beyond(side, strike));
    if is_empty {
        Region::empty(side)
    } else {
        Region { lower: lower.unwrap_or(whole.lower), upper: upper.unwrap_or(whole.upper) }
    }
}
