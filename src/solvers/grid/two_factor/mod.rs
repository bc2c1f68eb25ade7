//! The obstacle problem in two factors, for any model that states its
//! [coefficients](crate::models::two_factor::Coefficients).
//!
//! The excess u of the price over the intrinsic value obeys, where it is positive and in the time to expiry,
//!
//! ```text
//! u' = (A_S + A_y - r) u + covariance u_Sy + intensity (E[u(S e^z)] - u) - h,
//! ```
//!
//! where A_S and A_y are the drift and diffusion along each factor and h is the gain from exercise. It is marched by
//! central differences and split BDF2 steps, with the mixed and jump terms explicit, on finer and finer grids whose
//! results are extrapolated. `docs/method/two-factor.md` has the reasons.

mod boundary;
pub mod deterministic;
mod differences;
mod explicit;
mod extrapolation;
mod grids;
pub mod level_axis;
mod march;
pub mod plane;
pub mod problem;
mod refined;
pub mod solution;
mod splitting;
pub mod spot_axis;
pub mod surface;
mod time_axis;

use crate::error::Error;
use crate::math::Real;
use crate::math::workspace::{Workspace, WorkspaceSize};
use crate::models::{Dynamics, Gbm, family};
use crate::solvers::presets::{Class, Family};
use crate::solvers::{Preset, Problem, Solve, Visitor, degenerate};
use deterministic::MeanPath;
use grids::Grids;
use problem::ScaledProblem;
use refined::Refined;

/// Refinement ends where the workspace does. The least, in numbers, holds a preset's usual grids, and the ample size
/// holds the tangents on its fine ones too.
fn workspace_size<R: Real>(preset: Preset) -> WorkspaceSize {
    let [least, ample] = preset.pick([[84_400, 1 << 17], [176_000, 1 << 19], [646_000, 1 << 21]]);
    WorkspaceSize { least: least * size_of::<R>(), ample: ample * size_of::<R>() }
}

impl<R: Real> Family<R> for family::TwoFactor {
    const SOLVE: Solve<R, Preset> = solve;
    const CLASS: Class = Class::TwoFactor;

    fn workspace_size(preset: Preset) -> WorkspaceSize {
        workspace_size::<R>(preset)
    }
}

impl<R: Real> Family<R> for family::StochasticVolatility {
    const SOLVE: Solve<R, Preset> = solve;
    const CLASS: Class = Class::TwoFactor;

    fn workspace_size(preset: Preset) -> WorkspaceSize {
        workspace_size::<R>(preset)
    }
}

#[inline(never)]
fn solve<R: Real>(
    problem: &Problem<R>,
    preset: Preset,
    mut workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let scaled = &ScaledProblem::new(problem)?;
    let law = scaled.level_process;
    let stays_at_zero = scaled.levels.high == R::ZERO && law.speed * law.mean == R::ZERO;
    if scaled.is_traded() && stays_at_zero && scaled.process.jumps.is_none() {
        let still = Gbm::new(R::ZERO)?;
        let unreached: Solve<R, Preset> = |_, _, _, _| Err(Error::NotTwoFactor);
        return degenerate::or_solve(
            unreached,
            &Problem { process: still.process(), ..*problem },
            preset,
            workspace,
            visit,
        );
    }
    match MeanPath::new(scaled) {
        Some(path) => visit(&path),
        None => visit(&Refined::new(
            &Grids::new(scaled, preset, problem.budget).focused(workspace.scope()),
            preset,
            workspace,
        )?),
    }
    Ok(())
}
