//! Black-Scholes with dividends or curves: the integral equation, with the grid behind it.

use super::presets::Family;
use super::{Preset, Problem, Visitor};
use crate::error::Error;
use crate::math::Real;
use crate::math::workspace::{Workspace, WorkspaceSize};
use crate::models::family;
use crate::models::process::Process;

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
    family::Diffusive::solve(problem, preset, workspace, visit)
}
