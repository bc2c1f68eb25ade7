//! Black-Scholes with dividends or curves: the premium representation, with the grid behind it.
//!
//! The solver goes back from expiry ([`induction`]). The time value is the Gaussian convolution of its samples at a
//! later date ([`piecewise`]) less an integral along the exercise boundary ([`time_value`]; Kim 1990). The boundary is
//! found by collocation, one polynomial [`segment`] at a time, and at each ex-date the time value is sampled afresh
//! ([`sampling`]). Each step measures its own error, weighted by the chance that the spot gets there ([`reach`]), and
//! is refined until it passes. `docs/method/dividends.md` has the formulas, and the cases that go to the grid.

mod collocation;
mod flat;
mod induction;
mod lognormal;
mod piecewise;
mod reach;
mod row;
mod sampling;
mod segment;
mod solution;
mod time_value;

use crate::error::Error;
use crate::math::Real;
use crate::math::workspace::{Workspace, WorkspaceSize};
use crate::models::family;
use crate::models::process::Process;
use crate::solvers::presets::Family;
use crate::solvers::{Preset, Problem, Purpose, Visitor};

pub fn is_black_scholes<R: Real>(process: &Process<R>) -> bool {
    matches!(process, Process::OneFactor(one) if one.coefficients.is_proportional() && one.jumps.is_none())
}

pub fn promise<R: Real>(preset: Preset) -> R {
    preset.promise::<family::Diffusive, R>()
}

pub fn workspace_size<R: Real>(preset: Preset) -> WorkspaceSize {
    <family::Diffusive as Family<R>>::workspace_size(preset)
}

pub fn solve<R: Real>(
    problem: &Problem<R>,
    preset: Preset,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    if let Some(schedule) = problem.schedule {
        if let Some(period) = flat::only_period(problem, schedule) {
            return flat::solve(problem, &period, preset, workspace, visit);
        }
        if problem.purpose != Purpose::Boundary && solution::solve(problem, schedule, preset, visit).is_some() {
            return Ok(());
        }
    }
    family::Diffusive::solve(problem, preset, workspace, visit)
}
