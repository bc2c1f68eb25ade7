//! The presets, and the solver that serves them for each family of models.

use super::grid::one_factor;
use super::{Problem, Solve, Visitor, black_scholes, degenerate};
use crate::Error;
use crate::math::Real;
use crate::math::workspace::{Workspace, WorkspaceSize};
use crate::models::family;

/// A promise of accuracy; the solver picks its own resolution to keep it.
///
/// The largest price error of an `Ok` result, as a fraction of max(spot, strike):
///
/// | model | `Fast` | `Accurate` | `Precise` |
/// | --- | --- | --- | --- |
/// | GBM with no dividends or curves | 1e-4 | 1e-6 | 1e-8 |
/// | other one-factor cases | 1e-4 | 1e-6 | 1e-7 |
/// | two factors | 2e-4 | 2e-5 | 2e-6 |
///
/// In `f32` every preset is `Fast`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Preset {
    /// For screens and scenario runs.
    Fast,
    /// For quoting and risk.
    #[default]
    Accurate,
    /// For checking other results.
    Precise,
}

impl Preset {
    /// The preset that this precision can keep.
    #[inline(always)]
    pub(crate) fn attainable<R: Real>(self) -> Self {
        if R::IS_SINGLE { Self::Fast } else { self }
    }

    /// This preset's entry of `[fast, accurate, precise]`.
    #[inline(always)]
    pub(crate) fn pick<T>(self, [fast, accurate, precise]: [T; 3]) -> T {
        match self {
            Self::Fast => fast,
            Self::Accurate => accurate,
            Self::Precise => precise,
        }
    }

    /// The promise under this family of models.
    #[inline(always)]
    pub(crate) fn promise<F: Family<R>, R: Real>(self) -> R {
        let [fast, accurate, precise] = F::PROMISES;
        self.attainable::<R>().pick([R::of(fast), R::of(accurate), R::of(precise)])
    }
}

/// Binds a type of [`family`] to its solver.
pub trait Family<R: Real> {
    const SOLVE: Solve<R, Preset>;
    const PROMISES: [f64; 3];

    fn workspace_size(_: Preset) -> WorkspaceSize {
        WorkspaceSize::exactly(0)
    }

    fn solve(problem: &Problem<R>, preset: Preset, workspace: Workspace, visit: Visitor<R>) -> Result<(), Error> {
        degenerate::or_solve(Self::SOLVE, problem, preset, workspace, visit)
    }
}

impl<R: Real> Family<R> for family::Lognormal {
    const SOLVE: Solve<R, Preset> = black_scholes::solve;
    const PROMISES: [f64; 3] = [1e-4, 1e-6, 1e-8];

    /// Collocation has closed forms for the degenerate cases, which keeps firmware small.
    fn solve(problem: &Problem<R>, preset: Preset, workspace: Workspace, visit: Visitor<R>) -> Result<(), Error> {
        Self::SOLVE(problem, preset, workspace, visit)
    }
}

impl<R: Real> Family<R> for family::Diffusive {
    const SOLVE: Solve<R, Preset> = one_factor::solve;
    const PROMISES: [f64; 3] = one_factor::PROMISES;

    fn workspace_size(preset: Preset) -> WorkspaceSize {
        one_factor::workspace_size::<R>(preset)
    }
}

impl<R: Real> Family<R> for family::Jumping {
    const SOLVE: Solve<R, Preset> = one_factor::solve_with_jumps;
    const PROMISES: [f64; 3] = one_factor::PROMISES;

    fn workspace_size(preset: Preset) -> WorkspaceSize {
        one_factor::workspace_size_with_jumps::<R>(preset)
    }
}
