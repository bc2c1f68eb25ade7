//! The presets for one-factor models: the obstacle problem of [`equation`], by finite differences of fourth order.
//!
//! It assumes nothing about the exercise region's shape or the coefficients' smoothness, and takes any jumps, dividends
//! and curves. Space is [`compact`] on a graded [`mesh`], time is [`stepping`], and each step solves the
//! [`obstacle`] problem exactly, with the boundary between nodes. Jumps are explicit (Ascher, Ruuth and Wetton 1995).

mod compact;
mod equation;
mod events;
mod extension;
mod focus;
mod indexing;
mod last_cell;
mod levels;
mod march;
mod mesh;
mod obstacle;
mod prices;
mod probes;
mod range;
mod reading;
mod regions;
mod resolution;
mod stepping;
mod tangents;

use super::jumps::JumpOperator;
use crate::error::Error;
use crate::math::Real;
use crate::math::real::Float;
use crate::math::workspace::{Workspace, WorkspaceSize};
use crate::models::Schedule;
use crate::models::process::Process;
use crate::solvers::{Preset, Problem, Purpose, Visitor};
use bytemuck::Pod;
use core::mem::MaybeUninit;
use equation::Equation;
use levels::{BuildJumps, Solver};

/// Under a diffusion the first two presets need no workspace, and keep their grids in this many numbers of stack.
type Stack<R> = <R as Float>::Array<2176, 2176>;
/// Jumps and schedules have more frames above and below.
type SmallStack<R> = <R as Float>::Array<1920, 1920>;

/// The workspace that lets hard input be refined until the budget ends it. Firmware has no room for that.
fn ample<R: Real>(least: usize, preset: Preset) -> WorkspaceSize {
    let is_firmware = R::IS_SINGLE || cfg!(target_os = "none");
    WorkspaceSize { least, ample: if is_firmware { least } else { preset.pick([256 << 10, 1 << 20, 1 << 20]) } }
}

pub fn workspace_size<R: Real>(preset: Preset) -> WorkspaceSize {
    ample::<R>(if preset == Preset::Precise { 2500 * size_of::<R>() } else { 0 }, preset)
}

pub fn workspace_size_with_jumps<R: Real>(preset: Preset) -> WorkspaceSize {
    ample::<R>(9000 * size_of::<R>(), preset)
}

/// Solves under a diffusion.
pub fn solve<R: Real>(
    problem: &Problem<R>,
    preset: Preset,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let solve = if problem.schedule.is_some() { solve_with::<R, SmallStack<R>> } else { solve_with::<R, Stack<R>> };
    solve(None, problem, preset, workspace, visit)
}

/// Solves under a diffusion that may have jumps. Only this links the jump operator.
pub fn solve_with_jumps<R: Real>(
    problem: &Problem<R>,
    preset: Preset,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    solve_with::<R, SmallStack<R>>(
        Some(|jumps, spots, workspace| JumpOperator::new(jumps, spots, workspace)),
        problem,
        preset,
        workspace,
        visit,
    )
}

#[inline(never)]
fn solve_with<R: Real, Block: Pod>(
    build_jumps: Option<BuildJumps<R>>,
    problem: &Problem<R>,
    preset: Preset,
    mut workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let Process::OneFactor(process) = problem.process else { return Err(Error::UnknownModel) };
    let mut stack = MaybeUninit::<Block>::uninit();
    let (workspace, plain) = (workspace.scope().after(&mut stack), Schedule::new());
    let equation = &Equation { process, contract: problem.contract, schedule: problem.schedule.unwrap_or(&plain) };
    let solver = &Solver { equation, preset, budget: problem.budget, build_jumps };
    match problem.purpose {
        Purpose::Boundary => regions::solve(solver, problem.times, workspace, visit),
        purpose => prices::solve(solver, purpose, problem.spots, workspace, visit),
    }
}
