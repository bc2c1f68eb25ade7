//! The double mean reversion model, solved on a grid of spots and mean levels.
//!
//! The paper's scheme is [`restart`] and the presets are [`ladder`]. Each leaves its results in a [`Sheet`].

mod differences;
mod edge;
mod extrapolation;
mod grid;
mod ladder;
mod path;
mod plane;
mod problem;
mod propagator;
mod restart;
mod sheet;
mod splitting;
mod window;

use ladder::workspace_size as preset_workspace_size;
pub use restart::workspace_size as paper_workspace_size;

use crate::error::{Checked, Error};
use crate::math::workspace::{Workspace, WorkspaceSize};
use crate::models::family;
use crate::paper::Scheme;
use crate::paper::two_factor::bivariate::Transition;
use crate::solvers::Solve;
use crate::solvers::presets::Family;
use crate::solvers::{Preset, Problem, Resolution, Solution, Valuation, Visitor};
use crate::{Contract, Real, Region};

use path::Path;
use problem::ScaledProblem;
use restart::Restarted;
use sheet::Sheet;

impl<R: Real> Family<R> for family::StochasticVolatility {
    const SOLVE: Solve<R, Preset> = solve_preset;
    const PROMISES: [f64; 3] = [2e-4, 2e-5, 2e-6];

    fn workspace_size(preset: Preset) -> WorkspaceSize {
        WorkspaceSize::exactly(preset_workspace_size::<R>(preset))
    }
}

impl<R: Real> Family<R> for family::JumpingStochasticVolatility {
    const SOLVE: Solve<R, Preset> = solve_preset;
    const PROMISES: [f64; 3] = [2e-4, 2e-5, 2e-6];

    fn workspace_size(preset: Preset) -> WorkspaceSize {
        WorkspaceSize::exactly(preset_workspace_size::<R>(preset))
    }
}

impl<R: Real> Family<R> for family::TwoFactor {
    const SOLVE: Solve<R, Preset> = solve_preset;
    const PROMISES: [f64; 3] = [2e-4, 2e-5, 2e-6];

    fn workspace_size(preset: Preset) -> WorkspaceSize {
        WorkspaceSize::exactly(preset_workspace_size::<R>(preset))
    }
}

pub fn solve_preset<R: Real>(
    request: &Problem<R>,
    preset: Preset,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    solve(request, visit, |problem, read| {
        ladder::climb(problem, preset, request.resolution, workspace).map(|found| read(&found))
    })
}

pub fn solve_paper<R: Real>(
    request: &Problem<R>,
    scheme: Scheme,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    solve(request, visit, |problem, read| {
        let transition = Transition::new(&problem.model, problem.maturity / R::from_count(scheme.steps), scheme.order);
        Restarted::march(problem, &transition, scheme, workspace).map(|found| read(&found))
    })
}

/// Runs the engine unless nothing is random.
fn solve<R: Real>(
    request: &Problem<R>,
    visit: Visitor<R>,
    engine: impl FnOnce(&ScaledProblem<R>, &mut dyn FnMut(&dyn Solved<R>)) -> Result<(), Error>,
) -> Result<(), Error> {
    let problem = &ScaledProblem::new(request)?;
    if let Some(path) = Path::new(problem) {
        visit(&path);
        return Ok(());
    }
    engine(problem, &mut |solved| visit(&Reading { contract: &request.contract, problem, solved }))
}

/// What either engine has found, in the problem's units.
trait Solved<R> {
    fn finest(&self) -> &Sheet<'_, R>;
    /// The quote if the option is held. Its accuracy speaks for an exercised spot too.
    fn held(&self, spot: R) -> Checked<Valuation<R>>;
    fn european(&self, spot: R) -> Checked<R>;
    fn is_boundary_accurate(&self, remaining: R, level: R) -> bool;
    fn resolution(&self) -> Resolution;
}

/// The same in the caller's units.
struct Reading<'a, R> {
    contract: &'a Contract<R>,
    problem: &'a ScaledProblem<R>,
    solved: &'a dyn Solved<R>,
}

impl<R: Real> Solution<R> for Reading<'_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let ScaledProblem { unit, side, .. } = *self.problem;
        self.solved.held(spot / unit).map(|Valuation { price, delta, gamma, theta }| {
            if self.solved.finest().is_exercised(side, spot / unit) {
                return Valuation::exercised(self.contract, spot);
            }
            Valuation { price: price * unit, delta, gamma: gamma / unit, theta: theta * unit }
        })
    }

    fn european(&self, spot: R) -> Checked<R> {
        self.solved.european(spot / self.problem.unit).map(|price| price * self.problem.unit)
    }

    fn region(&self, remaining: R, level: Option<R>) -> Checked<Region<R>> {
        self.problem.region(remaining, level, |level| {
            let sheet = self.solved.finest();
            let value = sheet.boundary_at(self.problem, remaining, level);
            Checked { value, accurate: sheet.is_inside(value) && self.solved.is_boundary_accurate(remaining, level) }
        })
    }

    fn resolution(&self) -> Resolution {
        self.solved.resolution()
    }
}

#[cfg(test)]
mod tests {
    use crate::math::simd::portably;
    use crate::{Contract, Dmr, Engine};

    #[test]
    fn the_vector_back_end_agrees_with_the_portable_one() {
        let model = Dmr::new(2.5, 0.25, 4.0, 0.25, 0.2, 0.4).unwrap();
        let contract = Contract::put(0.35, 0.4, 0.5, 0.0488, 0.0).unwrap();
        for engine in [Engine::default(), Engine::paper(2, 10).unwrap()] {
            let mut bytes = std::vec![0; engine.workspace_size(&model)];
            let mut engine = engine.with_workspace(&mut bytes);
            let wide: f64 = engine.price(&model, &contract).unwrap();
            approx::assert_abs_diff_eq!(wide, portably(|| engine.price(&model, &contract).unwrap()), epsilon = 1e-10);
        }
    }
}
