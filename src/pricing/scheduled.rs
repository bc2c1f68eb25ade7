//! A model with dividends and curves.

use super::bounds::Bounds;
use super::carry::Carry;
use super::model::{Binding, Market, Model, Solvable};
use crate::contract::Contract;
use crate::error::{Checked, Error, require};
use crate::math::Real;
use crate::math::workspace::{Workspace, WorkspaceSize};
use crate::models::process::Process;
use crate::models::{Schedule, family};
use crate::solvers::black_scholes::scheduled;
use crate::solvers::presets::Family;
use crate::solvers::{Preset, Problem, Visitor};

/// Any model with the dividends and curves of a [`Schedule`].
///
/// ```
/// use amprice::{Contract, Dividend, Engine, Gbm, Schedule, Scheduled};
///
/// let (gbm, dividends) = (Gbm::new(0.3)?, [Dividend::cash(0.25, 1.5), Dividend::cash(0.75, 1.5)]);
/// let model = Scheduled::new(&gbm, Schedule::new().with_dividends(&dividends)?)?;
/// let put = Contract::put(100.0, 100.0, 1.0, 0.05, 0.0)?;
/// assert!(Engine::default().price(&model, &put)? > Engine::default().price(&gbm, &put)?);
/// # Ok::<(), amprice::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Scheduled<'a, R: Real = f64> {
    model: &'a dyn Model<R>,
    schedule: Schedule<'a, R>,
}

impl<'a, R: Real> Scheduled<'a, R> {
    /// A model that states its own drift takes no dividends and no yield curve, a two-factor model takes no
    /// volatility curve, and only [`Gbm`](crate::Gbm) takes escrowed dividends.
    pub fn new(model: &'a dyn Model<R>, schedule: Schedule<'a, R>) -> Result<Self, Error> {
        let Binding { process, market: earlier, .. } = model.bind(Preset::default());
        require(earlier.is_none(), Error::ScheduleAlreadySet)?;
        let (is_traded, has_one_factor) = (!process.states_own_drift(), matches!(process, Process::OneFactor(_)));
        require(is_traded || schedule.dividends.is_empty(), Error::DividendsNotAllowed)?;
        require(is_traded || schedule.yield_curve.0.is_empty(), Error::YieldCurveNotAllowed)?;
        require(has_one_factor || schedule.variance_curve.0.is_empty(), Error::VolatilityCurveNotAllowed)?;
        require(!schedule.is_escrowed || scheduled::is_black_scholes(&process), Error::EscrowNeedsGbm)?;
        Ok(Self { model, schedule })
    }
}

impl<R: Real> core::fmt::Debug for Scheduled<'_, R> {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        formatter.debug_struct("Scheduled").field("schedule", &self.schedule).finish_non_exhaustive()
    }
}

impl<R: Real> Model<R> for Scheduled<'_, R> {}

impl<R: Real> Solvable<R> for Scheduled<'_, R> {
    fn bind(&self, preset: Preset) -> Binding<'_, R> {
        let plain = self.model.bind(preset);
        if self.schedule.dividends.is_empty() && !self.schedule.has_curves() {
            return plain;
        }
        let market = Some(&self.schedule as &dyn Market<R>);
        if !scheduled::is_black_scholes(&plain.process) {
            return Binding { market, ..plain };
        }
        // Only the grid uses the workspace, and it says so if it has too little.
        let grid = Binding::of::<family::Diffusive>(plain.process, preset);
        let workspace_size = WorkspaceSize { least: 0, ..grid.workspace_size };
        Binding { market, solve: solve_black_scholes, workspace_size, ..grid }
    }

    fn hold(&self, contract: &Contract<R>, price: Checked<R>, tolerance: R) -> Checked<R> {
        let bounds = || Bounds::new(&self.bind(Preset::default()).process, contract, &self.schedule.carry(contract));
        Bounds::hold_lazily(contract, price, tolerance, bounds)
    }
}

/// By the premium representation, or on the grid where that cannot keep the promise.
fn solve_black_scholes<R: Real>(
    problem: &Problem<R>,
    preset: Preset,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    scheduled::solve(problem, preset, visit)
        .unwrap_or_else(|| family::Diffusive::solve(problem, preset, workspace, visit))
}

impl<R: Real> Market<R> for Schedule<'_, R> {
    fn admit(&self, contract: &Contract<R>) -> Result<&Schedule<'_, R>, Error> {
        let escrow = self.escrow(contract);
        require(escrow == R::ZERO || escrow < contract.spot, Error::EscrowExceedsSpot).map(|()| self)
    }

    fn carry(&self, contract: &Contract<R>) -> Carry<R> {
        let carry = self.periods(contract).fold(Carry::at_expiry(), Carry::back_over);
        let has_drops = carry.late_dividends > R::ZERO && !self.is_escrowed;
        let late_dividends = if has_drops { carry.late_dividends / contract.maturity } else { R::ZERO };
        Carry { late_dividends, escrow: self.escrow(contract), ..carry }
    }

    fn has_cash(&self, maturity: R) -> bool {
        Schedule::has_cash(self, maturity)
    }
}
