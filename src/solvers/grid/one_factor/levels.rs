//! What every output shares: its tolerances, and the way from one level of refinement to the next.

use super::equation::Equation;
use super::march::Grid;
use super::mesh::Mesh;
use super::resolution::{ERROR_RATIO, RATIO, Resolution};
use crate::error::Error;
use crate::math::Real;
use crate::math::real::constants;
use crate::math::workspace::Workspace;
use crate::models::jumps::Jumps;
use crate::solvers::Preset;
use crate::solvers::grid::jumps::JumpOperator;
use crate::solvers::presets::Class;
use crate::solvers::refinement::{Budget, JUDGED_LEVEL, Refinement};

/// More than the levels that any budget pays for, with a few false starts.
const MAX_SOLVES: usize = 48;
/// The first level takes at most this part of the budget, which leaves enough to judge it, unless it is this cheap.
const FIRST_LEVELS_PER_BUDGET: usize = 9;
const CHEAP_WORK: usize = 8_000_000;
/// This many retries, each coarser by this factor, lead back to the last level that did fit.
const MAX_RETRIES: usize = 4;
const SHRINK: f64 = 0.9;
const RETRY_STEPS: f64 = 1.6;
/// The most by which those have been seen to cut an estimated error.
const RETRY_REACH: f64 = 400.0;

/// Each output aims at this share of its promise, since the boundary's steps from cell to cell make errors uneven. That
/// is felt more by finer prices, and by Greeks and boundaries.
const PRICE_SHARES: [f64; 3] = [1.0, 0.9, 0.55];
/// The first levels are furthest from their asymptotic rate, and aim lower by this for a price.
const COARSE_SHARE: f64 = 0.8;
/// A drift that is not the carry makes the gain from exercise large, and with it the error of the first steps.
const COARSE_SHARE_WITH_OWN_DRIFT: f64 = 0.55;
const GREEK_SHARE: f64 = 0.5;
const BOUNDARY_SHARE: f64 = 0.5;
/// Ahead of a dividend a put's boundary sweeps up from zero, and its place converges more slowly still.
const SWEEPING_SHARE: f64 = 0.2;

pub type BuildJumps<R> =
    for<'a> fn(&'a Jumps<'a, R>, &'a [R], &mut Workspace<'a>) -> Result<JumpOperator<'a, R>, Error>;

/// Solves and records one level, and tells whether it was the last.
pub type Level<'l, R, const OUTPUTS: usize, const SAMPLES: usize> =
    &'l mut dyn FnMut(&Resolution<R>, &mut Refinement<R, OUTPUTS, SAMPLES>) -> Result<bool, Error>;

pub struct Solver<'a, R: Real> {
    pub equation: &'a Equation<'a, R>,
    pub preset: Preset,
    pub budget: &'a Budget,
    pub build_jumps: Option<BuildJumps<R>>,
}

impl<R: Real> Solver<'_, R> {
    /// As a fraction of max(spot, strike).
    pub fn price_tolerance(&self) -> R {
        self.preset.promises(Class::OneFactor).price
    }

    pub fn price_aim(&self, resolution: &Resolution<R>) -> R {
        let has_own_drift = self.equation.process.coefficients.states_own_drift();
        let coarse = if has_own_drift { R::of(COARSE_SHARE_WITH_OWN_DRIFT) } else { R::of(COARSE_SHARE) };
        let share = if resolution.is_coarse { coarse } else { R::ONE };
        share * self.price_tolerance() * self.preset.pick(constants!(R, PRICE_SHARES))
    }

    /// As a fraction of a Greek's size plus its floor.
    pub fn greek_tolerance(&self) -> R {
        R::of(GREEK_SHARE) * self.preset.promises(Class::OneFactor).greek
    }

    /// As a fraction of max(strike, boundary).
    pub fn boundary_tolerance(&self) -> R {
        let is_plain = self.equation.schedule.dividends.is_empty() && !self.equation.schedule.has_curves();
        let (share, class) = if is_plain {
            (R::of(BOUNDARY_SHARE), Class::OneFactor)
        } else {
            (R::of(SWEEPING_SHARE), Class::Scheduled)
        };
        share * self.preset.promises(class).boundary
    }

    /// Gives the grid the mesh's nodes at this resolution.
    #[inline(always)]
    pub fn add_nodes<'g>(
        &self,
        grid: &mut Grid<'g, R>,
        mesh: &Mesh<R>,
        resolution: &Resolution<R>,
        workspace: &mut Workspace<'g>,
    ) -> Result<(), Error> {
        grid.set_spots(mesh.spots(resolution.fineness, workspace)?, self.price_tolerance(), workspace)
    }

    /// The operator may take all the memory that is left, so it comes last.
    #[inline(never)]
    pub fn add_jumps<'g>(&'g self, grid: &mut Grid<'g, R>, workspace: &mut Workspace<'g>) -> Result<(), Error> {
        let operator =
            self.build_jumps.zip(self.equation.process.jumps).map(|(build, jumps)| build(jumps, grid.spots, workspace));
        grid.jumps = operator.transpose()?;
        Ok(())
    }

    /// Judges a level that has been recorded. The next has more nodes and more steps.
    pub fn is_finished<const OUTPUTS: usize, const SAMPLES: usize>(
        &self,
        grid: &Grid<R>,
        refinement: &mut Refinement<R, OUTPUTS, SAMPLES>,
    ) -> bool {
        // The work that was done is charged, since the forecast misses a change of the jumps' method.
        self.budget.spend(grid.work);
        let forecast = (R::from_count(grid.work / 16) * R::of(RATIO * RATIO)).to_count().saturating_mul(16);
        refinement.is_finished(Some(forecast), &self.budget.clone())
    }

    pub fn first_resolution(&self, mesh: &Mesh<R>, horizon: R) -> Resolution<R> {
        Resolution::new(self.equation, &mesh.range, self.equation.contract.maturity - horizon, self.price_tolerance())
    }
}

/// Runs `level` until it is finished.
///
/// Where a level does not fit in memory, the last few are solved again, each a little coarser, until the finest just
/// fits. They take more steps, which need no memory.
pub fn refine<R: Real, const OUTPUTS: usize, const SAMPLES: usize>(
    mut first: Resolution<R>,
    budget: &Budget,
    level: Level<R, OUTPUTS, SAMPLES>,
) -> Result<(), Error> {
    let (mut refinement, mut retries) = (Refinement::new(R::of(ERROR_RATIO)), 0);
    for _ in 0..MAX_SOLVES {
        let (index, is_repeat) = (refinement.level(), refinement.is_repeating_best());
        let allowed = if is_repeat {
            Budget::default().left()
        } else {
            budget.left() / if index == 0 { FIRST_LEVELS_PER_BUDGET } else { 1 }
        };
        let mut resolution = first.at_level(index);
        (resolution.most_work, resolution.is_coarse) = (allowed.max(CHEAP_WORK), index <= JUDGED_LEVEL && retries == 0);
        let is_near = index <= JUDGED_LEVEL || (retries == 0 && refinement.errors().worst() < R::of(RETRY_REACH));
        match level(&resolution, &mut refinement) {
            Ok(true) => return Ok(()),
            Ok(false) => {}
            Err(Error::WorkspaceTooSmall) if index == 0 || is_repeat => {
                first = first.scaled(R::of(0.5));
                refinement.restart();
            }
            Err(Error::WorkspaceTooSmall) if is_near && retries < MAX_RETRIES && !budget.is_spent() => {
                let factor = R::of(SHRINK / (RATIO * RATIO));
                first = first.at_level(index).scaled(factor).with_more_steps(R::of(RETRY_STEPS));
                refinement.restart();
                retries += 1;
            }
            Err(Error::WorkspaceTooSmall) if refinement.return_to_best() => {}
            Err(error) => return Err(error),
        }
    }
    Err(Error::WorkspaceTooSmall)
}
