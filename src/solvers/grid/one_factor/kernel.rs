//! The one-factor grid as the driver sees it: which marches serve a request, in the memory that there is.

use super::equation::Equation;
use super::focus;
use super::layer;
use super::march::Marcher;
use super::mesh::Mesh;
use super::reading::Marched;
use super::regions::Regions;
use super::resolution::{ERROR_RATIO, RATIO, Resolution};
use super::state::Grid;
use super::tangents::Tangents;
use crate::error::Error;
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::jumps::Jumps;
use crate::solvers::grid::jumps::JumpOperator;
use crate::solvers::grid::kernel::{self, Output, Outputs, Reader, Request, TANGENTS};
use crate::solvers::refinement::Convergence;
use crate::solvers::{Interval, Purpose};

/// A stage that does not fit in memory is tried again with this share of the nodes, which adds at most a third to its
/// error. Six such shares lead back to the stage before.
const SHRINK: f64 = 0.93;
/// Enough for that, for the tangents and then for the price.
const MAX_SHRINKS: usize = 12;

/// A fast boundary gets up to this many times the usual steps at once; further stages do the rest.
const MOST_FINAL_FACTOR: f64 = 32.0;

pub type BuildJumps<R> =
    for<'a> fn(&'a Jumps<'a, R>, &'a [R], &mut Workspace<'a>) -> Result<JumpOperator<'a, R>, Error>;

pub struct Kernel<'a, R: Real> {
    pub equation: &'a Equation<'a, R>,
    pub build_jumps: Option<BuildJumps<R>>,
    pub mesh: &'a mut Mesh<R>,
    pub regions: &'a mut Regions<R>,
    pub first: Resolution<R>,
    /// The stage and the outputs that last did not fit in memory, and how often the mesh has shrunk.
    pub shrunk: Option<(usize, Outputs, usize)>,
}

impl<R: Real> Kernel<'_, R> {
    /// Marches for these of the request's `outputs`.
    #[inline(never)]
    fn march(
        &mut self,
        request: &Request,
        outputs: Outputs,
        workspace: &mut Workspace,
        read: Reader<R>,
    ) -> Result<(), Error> {
        // A second pass follows if the boundary has come to the end at which the mesh was trimmed.
        for _ in 0..2 {
            let resolution = self.first.at_stage(request.stage).with_more_steps(self.mesh.step_factor);
            let (workspace, grid) = (&mut workspace.scope(), &mut Grid::new(self.equation));
            grid.set_spots(self.mesh.spots(resolution.fineness, request.stage, workspace)?, workspace)?;
            let (wanted, mut tangents) = (TANGENTS.map(|output| outputs.has(output)), None);
            if wanted.contains(&true) {
                tangents = Some(Tangents::new(grid, wanted, workspace)?);
            }
            self.add_jumps(grid, workspace)?;
            let regions = outputs.has(Output::Region).then_some(&mut *self.regions);
            Marcher { grid, tangents: tangents.as_mut(), regions, resolution }.march(request.most_work)?;
            if focus::untrim(self.mesh, grid) {
                continue;
            }
            let tangents = tangents.as_ref().map_or([&[][..]; 3], Tangents::newest);
            read(&[&Marched { grid, outputs, tangents, regions: self.regions }]);
            let spot = self.equation.only_spot();
            if let Some(factor) = layer::shortfall(grid, spot).filter(|_| spot.is_some() || outputs.has(Output::Region))
            {
                self.first.final_factor = (self.first.final_factor.max(R::ONE) * factor).min(R::of(MOST_FINAL_FACTOR));
            }
            if outputs.has(Output::Price) && self.shrunk.is_none() {
                match self.equation.problem.purpose {
                    Purpose::Boundary => focus::for_boundaries(self.mesh, grid, self.regions, request.stage),
                    _ if request.stage == 0 || grid.closed_at.is_some() => {
                        focus::for_prices(self.mesh, grid, request.stage)
                    }
                    _ => {}
                }
            }
            break;
        }
        Ok(())
    }

    /// The operator may take all the memory that is left, so it comes last.
    #[inline(never)]
    fn add_jumps<'g>(&self, grid: &mut Grid<'g, R>, workspace: &mut Workspace<'g>) -> Result<(), Error> {
        let jumps = self.build_jumps.zip(grid.equation.process.jumps);
        grid.jumps = jumps.map(|(build, jumps)| build(jumps, grid.spots, workspace)).transpose()?;
        Ok(())
    }
}

impl<'w, R: Real> kernel::Kernel<'w, R> for Kernel<'_, R> {
    fn solve(&mut self, request: &Request, workspace: &mut Workspace<'w>, read: Reader<R>) -> Result<(), Error> {
        let (outputs, spots) = (request.outputs, self.equation.problem.spots);
        match self.march(request, outputs, workspace, read) {
            // With a march for each tangent, two thirds of the memory is enough.
            Err(Error::WorkspaceTooSmall) if outputs.has(Output::Vega) && spots.low == spots.high => {
                for tangent in [Output::Rho, Output::DividendRho] {
                    self.march(request, Outputs::of(&[Output::Clearance, tangent]), workspace, read)?;
                }
                self.march(request, outputs.without(Outputs::of(&[Output::Rho, Output::DividendRho])), workspace, read)
            }
            solved => solved,
        }
    }

    /// The nodes shrink until the stage that failed just fits. The steps need no memory, and are those of two stages on.
    fn coarsen(&mut self, failed: &Request, by_half: bool) -> bool {
        if by_half {
            self.first = self.first.scaled(R::of(0.5));
            return true;
        }
        let (stage, outputs, count) = self.shrunk.unwrap_or((failed.stage, failed.outputs, 0));
        if count == MAX_SHRINKS || (stage < failed.stage && outputs == failed.outputs) {
            return false;
        }
        self.first = self.first.with_more_steps(if count == 0 { R::of(RATIO * RATIO) } else { R::ONE });
        self.first.fineness *= R::of(SHRINK);
        self.shrunk = Some((failed.stage, failed.outputs, count + 1));
        true
    }

    /// What extrapolation leaves of the error depends on where the boundary falls in its cell, so no rate is trusted to last.
    /// A boundary's place converges at third order, and the tangents with it, unless it sweeps up after an event.
    fn convergence(&self, output: Output) -> Convergence<R> {
        let fastest = match output {
            Output::Region if !self.equation.problem.is_constant() => return Convergence::slowest(),
            Output::Region | Output::Vega | Output::Rho | Output::DividendRho => R::of(ERROR_RATIO / RATIO),
            _ => R::of(ERROR_RATIO),
        };
        Convergence { fastest, ..Convergence::slowest() }
    }

    fn aside(&self, spot: R, deviations: R) -> R {
        let escrow = self.equation.escrow_today();
        let (x, Interval { low, high }) = (self.mesh.log((spot - escrow).max(R::ZERO)), self.mesh.range.ends(0));
        let room = if deviations < R::ZERO { x - low } else { high - x };
        self.mesh.spot(x + deviations * self.mesh.unit_of_width(x).min(room).max(R::ZERO)) + escrow
    }

    fn spread(&self, span: Interval<R>, most: usize, add: &mut dyn FnMut(R)) {
        let escrow = self.equation.escrow_today();
        let [low, high] = [span.low, span.high].map(|spot| self.mesh.log((spot - escrow).max(R::ZERO)));
        self.mesh.axis.spread(Interval { low, high }, most).for_each(|x| add(self.mesh.spot(x) + escrow));
    }
}
