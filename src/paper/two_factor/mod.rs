//! The paper's scheme for two factors. Its expansion is that of the double mean reversion model.

pub mod bivariate;
mod propagator;
mod restart;

pub use restart::workspace_size;

use super::Scheme;
use crate::error::Error;
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::Dmr;
use crate::solvers::grid::two_factor::problem::ScaledProblem;
use crate::solvers::presets::Class;
use crate::solvers::{Preset, Problem, Visitor};
use bivariate::Transition;
use restart::Restarted;

#[inline(never)]
pub fn solve<R: Real>(
    problem: &Problem<R>,
    scheme: Scheme,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let problem = &ScaledProblem::new(problem, Preset::default().promises(Class::TwoFactor).price)?;
    let beta = problem.process.coefficients.as_dmr().ok_or(Error::PaperTakesNoHeston)?;
    let (sigma, law) = (problem.process.sigma / problem.unit.sqrt(), problem.level_process);
    let model = Dmr { beta, sigma, xi: law.speed, alpha: law.mean, kappa: law.volatility, y0: problem.level };
    let transition = Transition::new(&model, problem.maturity / R::from_count(scheme.steps), scheme.order);
    visit(&Restarted::march(problem, &transition, scheme, workspace)?);
    Ok(())
}
