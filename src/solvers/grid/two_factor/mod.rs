//! The kernel for two factors, for any model that states its
//! [coefficients](crate::models::two_factor::Coefficients).
//!
//! The excess u of the price over the intrinsic value obeys, where it is positive and in the time to expiry,
//!
//! ```text
//! u' = (A_S + A_y - r) u + covariance u_Sy + intensity (E[u(S e^z)] - u) - h,
//! ```
//!
//! where A_S and A_y are the drift and diffusion along each factor and h is the gain from exercise. It is marched by
//! central differences and split BDF2 steps, with the mixed and jump terms explicit. `docs/method/two-factor.md` has
//! the reasons.

mod boundary;
mod differences;
mod exercise;
mod explicit;
mod grids;
mod kernel;
pub mod level_axis;
mod march;
pub mod plane;
pub mod problem;
mod reading;
mod splitting;
pub mod spot_axis;
pub mod surface;
mod time_axis;

use super::driver;
use crate::error::Error;
use crate::math::Real;
use crate::math::workspace::{Workspace, WorkspaceSize};
use crate::solvers::presets::Class;
use crate::solvers::{Preset, Problem, Visitor};
use grids::Grids;
use kernel::Kernel;
use problem::ScaledProblem;

/// Refinement ends where the workspace does. The least, in numbers, holds a preset's usual grids, and the ample size
/// holds the tangents on its fine ones too.
pub fn workspace_size<R: Real>(preset: Preset) -> WorkspaceSize {
    let [least, ample] = preset.pick([[84_400, 1 << 17], [176_000, 1 << 19], [646_000, 1 << 21]]);
    WorkspaceSize { least: least * size_of::<R>(), ample: ample * size_of::<R>() }
}

#[inline(never)]
pub fn solve<R: Real>(
    problem: &Problem<R>,
    preset: Preset,
    mut workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let promises = preset.promises(Class::TwoFactor).scaled(problem.share_of_promises);
    let scaled = &ScaledProblem::new(problem, promises.price)?;
    let grids = &mut Grids::new(scaled, preset);
    kernel::lay_out(grids, workspace.scope());
    let outputs = driver::outputs_for(problem.purpose);
    driver::solve(&mut Kernel { grids, solved: heapless::Vec::new() }, problem, outputs, promises, workspace, visit)
}
