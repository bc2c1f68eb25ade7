//! Chen and Zhang's scheme, from *Hermite Polynomial-based Valuation of American Options with General Jump-Diffusion
//! Processes*: the early exercise premium representation, with the transition density replaced by its expansion in
//! small times, and the trapezoid rule for the boundary's integral equation.
//!
//! Comments name the paper's equations by their LaTeX labels. docs/method/paper.md lists its errata.
//!
//! | equations | what they are | module |
//! | --- | --- | --- |
//! | `herm_miuy` | the Lamperti transform and its drift | [`lamperti`] |
//! | `herm_density`, `herm_c` | Ait-Sahalia's expansion | [`hermite`], integrated in [`quadrature`] |
//! | `herm_jump_*` | Yu's expansion | [`yu`], on [`jump_grid`] |
//! | `ao_appr`, `ao_jump_appr`, `ao_eo2_appr`, `ao_num_e` | the premium representation | `recursion::premium` |
//! | `ao_jump_jump`, `ao_num_g` | the rebalancing cost | `recursion::rebalancing` |
//! | `ao_bdy_appr`, `ao_num`, `ao_jump_num` | the boundary's equation | `recursion::value_matching` |

mod count;
mod hermite;
mod jump_grid;
mod lamperti;
mod quadrature;
mod recursion;
mod series;
#[cfg(test)]
mod tests;
pub mod two_factor;
mod yu;

use crate::error::{Error, require};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::process::Process;
use crate::solvers::{Problem, Solve, Visitor, degenerate};
use count::Fixed;

/// The expansion's order m and the number of time steps N.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scheme<M = usize, N = usize> {
    pub order: M,
    pub steps: N,
}

impl Scheme {
    pub const MAX_ORDER: usize = hermite::MAX_ORDER;
    pub const MAX_STEPS: usize = 1000;

    pub fn new(order: usize, steps: usize) -> Result<Self, Error> {
        require((1..=Self::MAX_ORDER).contains(&order), Error::OrderOutOfRange)?;
        require((2..=Self::MAX_STEPS).contains(&steps), Error::StepsOutOfRange)?;
        Ok(Self { order, steps })
    }
}

/// Runs the scheme of order `M` with `N` steps, which `scheme` repeats for the solver of two factors.
pub fn solve_fixed<R: Real, const M: usize, const N: usize>(
    problem: &Problem<R>,
    scheme: Scheme,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let one_factor: Solve<R, Scheme> = |problem, _, workspace, visit| {
        let scheme = Scheme { order: Fixed::<M>, steps: Fixed::<N> };
        recursion::solve::<R, _, _, N>(problem, scheme, workspace, visit)
    };
    solve_by(one_factor, problem, scheme, workspace, visit)
}

/// Runs a scheme of any order with at most `MOST_STEPS` steps.
pub fn solve<R: Real, const MOST_STEPS: usize>(
    problem: &Problem<R>,
    scheme: Scheme,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    solve_by(recursion::solve::<R, _, _, MOST_STEPS>, problem, scheme, workspace, visit)
}

#[inline(always)]
fn solve_by<R: Real>(
    one_factor: Solve<R, Scheme>,
    problem: &Problem<R>,
    scheme: Scheme,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let solver: Solve<R, Scheme> = match problem.process {
        Process::OneFactor(_) => one_factor,
        Process::TwoFactor(process) if process.coefficients.as_dmr().is_some() => two_factor::solve,
        Process::TwoFactor(_) => return Err(Error::PaperTakesNoHeston),
    };
    degenerate::or_solve(solver, problem, scheme, workspace, visit)
}

/// It may depend on the kind of process, but not on its sigma.
pub fn workspace_size<R: Real>(process: &Process<R>, scheme: Scheme) -> usize {
    match process {
        Process::OneFactor(process) => recursion::workspace_size(process, scheme),
        Process::TwoFactor(process) => {
            process.coefficients.as_dmr().map_or(0, |_| two_factor::workspace_size::<R>(scheme))
        }
    }
}
