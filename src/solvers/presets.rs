//! The presets, and the solver that serves them for each family of models.

use super::grid::{one_factor, two_factor};
use super::{Problem, Solve, Visitor, black_scholes, degenerate};
use crate::Error;
use crate::math::Real;
use crate::math::real::constants;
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

    /// What this preset promises for a class of problems. This is the table of `docs/accuracy.md`.
    #[inline(always)]
    pub(crate) fn promises<R: Real>(self, class: Class) -> Promises<R> {
        let preset = self.attainable::<R>();
        let price = match class {
            Class::BlackScholes => preset.pick(constants!(R, [1e-4, 1e-6, 1e-8])),
            Class::OneFactor | Class::Scheduled => preset.pick(constants!(R, [1e-4, 1e-6, 1e-7])),
            Class::TwoFactor => preset.pick(constants!(R, [2e-4, 2e-5, 2e-6])),
        };
        let greek = match class {
            Class::BlackScholes | Class::OneFactor | Class::Scheduled => preset.pick(constants!(R, [2e-2, 2e-3, 2e-3])),
            Class::TwoFactor => preset.pick(constants!(R, [5e-2, 1e-2, 1e-2])),
        };
        let boundary = match class {
            Class::BlackScholes | Class::OneFactor => preset.pick(constants!(R, [2e-3, 1e-4, 1e-4])),
            Class::Scheduled | Class::TwoFactor => preset.pick(constants!(R, [1e-2, 2e-3, 2e-3])),
        };
        Promises { price, greek, boundary, sigma: preset.pick(constants!(R, [5e-2, 1e-2, 1e-2])), vega_unit: R::ONE }
    }

    /// The promise for a price under this family of models.
    #[inline(always)]
    pub(crate) fn promise<F: Family<R>, R: Real>(self) -> R {
        self.promises(F::CLASS).price
    }
}

/// The problems that share their promises.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    /// GBM with no dividends or curves.
    BlackScholes,
    /// Any other one-factor model with no dividends or curves.
    OneFactor,
    /// One factor with dividends or curves, GBM included.
    Scheduled,
    TwoFactor,
}

/// The largest errors of an `Ok` result.
#[derive(Clone, Copy)]
pub struct Promises<R> {
    /// As a fraction of max(spot, strike).
    pub price: R,
    /// As a fraction of the Greek's size plus its floor: [`GREEK_FLOOR`] for delta, 1 / strike for gamma, and
    /// [`GREEK_FLOOR`] times the strike for the others.
    pub greek: R,
    /// As a fraction of max(strike, boundary).
    pub boundary: R,
    /// Of an implied volatility, as a fraction of itself.
    pub sigma: R,
    /// A factor on vega's floor, where sigma is not a volatility.
    pub vega_unit: R,
}

impl<R: Real> Promises<R> {
    /// With those of the price and the Greeks times `share`.
    pub fn scaled(self, share: R) -> Self {
        Self { price: share * self.price, greek: share * self.greek, ..self }
    }
}

/// See [`Promises::greek`].
pub const GREEK_FLOOR: f64 = 0.1;
/// Charm may be off by [`RISK_ERROR`] times its size plus this floor.
pub const CHARM_FLOOR: f64 = 0.1;
pub const RISK_ERROR: f64 = 0.02;

/// Binds a type of [`family`] to its solver.
pub trait Family<R: Real> {
    const SOLVE: Solve<R, Preset>;
    const CLASS: Class;

    fn workspace_size(_: Preset) -> WorkspaceSize {
        WorkspaceSize::exactly(0)
    }

    fn solve(problem: &Problem<R>, preset: Preset, workspace: Workspace, visit: Visitor<R>) -> Result<(), Error> {
        degenerate::or_solve(Self::SOLVE, problem, preset, workspace, visit)
    }
}

impl<R: Real> Family<R> for family::Lognormal {
    const SOLVE: Solve<R, Preset> = black_scholes::solve;
    const CLASS: Class = Class::BlackScholes;

    /// Collocation has closed forms for the degenerate cases, which keeps firmware small.
    fn solve(problem: &Problem<R>, preset: Preset, workspace: Workspace, visit: Visitor<R>) -> Result<(), Error> {
        Self::SOLVE(problem, preset, workspace, visit)
    }
}

impl<R: Real> Family<R> for family::Diffusive {
    const SOLVE: Solve<R, Preset> = one_factor::solve;
    const CLASS: Class = Class::OneFactor;

    fn workspace_size(preset: Preset) -> WorkspaceSize {
        one_factor::workspace_size::<R>(preset)
    }
}

impl<R: Real> Family<R> for family::Jumping {
    const SOLVE: Solve<R, Preset> = one_factor::solve_with_jumps;
    const CLASS: Class = Class::OneFactor;

    fn workspace_size(preset: Preset) -> WorkspaceSize {
        one_factor::workspace_size_with_jumps::<R>(preset)
    }
}

impl<R: Real> Family<R> for family::TwoFactor {
    const SOLVE: Solve<R, Preset> = two_factor::solve;
    const CLASS: Class = Class::TwoFactor;

    fn workspace_size(preset: Preset) -> WorkspaceSize {
        two_factor::workspace_size::<R>(preset)
    }
}

impl<R: Real> Family<R> for family::StochasticVolatility {
    const SOLVE: Solve<R, Preset> = two_factor::solve;
    const CLASS: Class = Class::TwoFactor;

    fn workspace_size(preset: Preset) -> WorkspaceSize {
        two_factor::workspace_size::<R>(preset)
    }
}
