//! The paper's scheme, and the solver that runs it for each kind of process.

mod chart;
mod hermite;
mod jump_grid;
mod recursion;
pub mod series;
#[cfg(test)]
mod tests;
pub mod two_factor;
mod yu;

use crate::error::{Error, require};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::process::Process;
use crate::solvers::{Problem, Solve, Visitor, degenerate};

/// The expansion's order m and the number of time steps N.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scheme {
    pub order: usize,
    pub steps: usize,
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

pub fn solve<R: Real>(
    problem: &Problem<R>,
    scheme: Scheme,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let solver: Solve<R, Scheme> = match problem.process {
        Process::OneFactor(_) => recursion::solve,
        Process::TwoFactor(_) => two_factor::solve,
    };
    degenerate::or_solve(solver, problem, scheme, workspace, visit)
}

/// It may depend on the kind of process, but not on its sigma.
pub fn workspace_size<R: Real>(process: &Process<R>, scheme: Scheme) -> usize {
    match process {
        Process::OneFactor(process) => recursion::workspace_size(process, scheme),
        Process::TwoFactor(_) => two_factor::workspace_size::<R>(scheme),
    }
}
