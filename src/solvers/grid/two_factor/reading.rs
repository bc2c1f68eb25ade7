//! What is kept of the march on one grid, and how it is read at a spot.

use super::problem::ScaledProblem;
use super::surface::Surface;
use crate::contract::{Contract, Region, Side};
use crate::error::Checked;
use crate::math::Real;
use crate::math::interpolation::Polynomial;
use crate::solvers::Interval;
use crate::solvers::grid::kernel::{Output, Outputs, Reading, Stage, TANGENTS};
use crate::solvers::grid::stencil::{Held, Stencil};

/// Second differences are rough within so many cells of the boundary. There gamma is interpolated from its limit.
const ROUGH_CELLS: usize = 4;

/// Today's values along today's level, at ascending spots, and the boundary surface. A line that was not solved for is empty.
pub struct Lines<'p, 'a, R: Real> {
    pub problem: &'p ScaledProblem<'p, R>,
    pub outputs: Outputs,
    pub error_ratio: R,
    pub spots: &'a [R],
    /// Of the price over the linear payoff.
    pub excess: &'a mut [R],
    pub theta: &'a mut [R],
    /// Vega, rho and dividend rho.
    pub tangents: [&'a mut [R]; 3],
    /// The ends of today's exercise region: the one nearer the strike, and the deeper one if a spot beyond it is held.
    pub ends: [Option<R>; 2],
    /// Gamma's limit at the nearer end, where it is of use.
    pub gamma_at_boundary: Option<R>,
    /// The spots next to the nearer end, in the caller's units.
    pub near_boundary: Option<Interval<R>>,
    /// Whether the march met no NaN, which the obstacle would turn into exercise.
    pub is_finite: bool,
    pub surface: Surface<'a, R>,
}

impl<R: Real> Stage<R> for Lines<'_, '_, R> {
    fn outputs(&self) -> Outputs {
        self.outputs
    }

    /// Near the boundary gamma is rough unless its limit is known, and extrapolation would treble that. Ahead of a
    /// dividend a put's region appears between two steps, and the rhos feel where at first order.
    fn error_ratio(&self, output: Output, spot: R) -> R {
        let is_near = self.near_boundary.is_some_and(|near| near.low < spot && spot < near.high);
        let is_rho = matches!(output, Output::Rho | Output::DividendRho);
        let is_uneven = (is_near && output == Output::Gamma && self.gamma_at_boundary.is_none())
            || (is_rho && self.problem.side == Side::Put && self.problem.has_dividends());
        if is_uneven { R::INFINITY } else { self.error_ratio }
    }

    fn read(&self, wanted: Outputs, spot: R) -> Reading<R> {
        let (problem, unit, [near, deep]) = (self.problem, self.problem.unit, self.ends);
        let (spot, contract) = (spot / unit, Contract { strike: problem.strike, ..problem.posed.contract });
        let [below, above] = if problem.side == Side::Put { [deep, near] } else { [near, deep] };
        let sides = [below.map(|end| (None, Some(end))), above.map(|end| (Some(end), None))];
        let mut held = sides.into_iter().flatten().map(|(low, high)| Held::between(self.spots, low, high));
        let first = held.next().unwrap_or(Held::between(self.spots, None, None));
        let Some(stencil) = Stencil::nearest(self.spots, &[first, held.next().unwrap_or(first)], spot) else {
            return Reading::default();
        };
        let mut found = stencil.reading(&contract, spot, stencil.of(self.excess));
        if let (Some(boundary), Some(limit), true) = (near, self.gamma_at_boundary, wanted.has(Output::Gamma)) {
            let outward = -problem.side.sign::<R>() * stencil.cell;
            let cells = (stencil.centre - boundary) / outward;
            if cells >= R::ZERO && cells < R::from_count(ROUGH_CELLS) {
                let gamma =
                    |cells: R| (cells, Stencil::unbounded(self.spots, boundary + cells * outward).of(self.excess)[2]);
                let [first, second] = [ROUGH_CELLS, ROUGH_CELLS + 2].map(R::from_count).map(gamma);
                found.set(Output::Gamma, Polynomial::<R, 3>::through([(R::ZERO, limit), first, second]).at(cells));
            }
        }
        let lines = TANGENTS.into_iter().zip(&self.tangents).chain([(Output::Theta, &self.theta)]);
        for (output, line) in lines.filter(|&(output, _)| wanted.has(output)) {
            found.set(output, unit * stencil.continued(line));
        }
        let is_sound = problem.is_resolvable() && self.is_finite && problem.is_resolved(stencil.cell, spot);
        found.set(Output::Clearance, if is_sound { unit * found.get(Output::Clearance) } else { R::NAN });
        found.set(Output::Price, unit * found.get(Output::Price));
        found.set(Output::Gamma, found.get(Output::Gamma) / unit);
        found
    }

    fn region(&self, remaining: R, level: Option<R>) -> Checked<Region<R>> {
        let (side, count) = (self.problem.side, self.spots.len());
        let spot = |row: usize| R::load(self.spots, super::explicit::ascending_row(side, count, row));
        self.surface.region(self.problem, &spot, count, remaining, level)
    }
}
