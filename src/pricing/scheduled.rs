//! A model with dividends, curves or exercise windows.

use super::bounds::Bounds;
use super::carry::Carry;
use super::model::{Binding, Market, Model, Solvable};
use super::sharing::free_if_good;
use crate::contract::{Contract, Region};
use crate::error::{Checked, Error, require};
use crate::math::Real;
use crate::math::workspace::{Workspace, WorkspaceSize};
use crate::models::process::Process;
use crate::models::{Schedule, family};
use crate::solvers::black_scholes::european::Lognormal;
use crate::solvers::black_scholes::{flat, scheduled};
use crate::solvers::presets::Family;
use crate::solvers::{Preset, Problem, Purpose, Visitor, runs};

/// Any model with the dividends, curves and exercise windows of a [`Schedule`].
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
pub struct Scheduled<'a, R: Real = f64, M: ?Sized = dyn Model<R> + 'a> {
    model: &'a M,
    schedule: Schedule<'a, R>,
}

impl<'a, R: Real> Scheduled<'a, R> {
    /// A model that states its own drift takes no dividends and no yield curve, a two-factor model takes no
    /// volatility curve, and only [`Gbm`](crate::Gbm) takes escrowed dividends.
    pub fn new(model: &'a dyn Model<R>, schedule: Schedule<'a, R>) -> Result<Self, Error> {
        Self::checked(model, schedule)
    }
}

impl<'a, R: Real, M: Model<R> + ?Sized> Scheduled<'a, R, M> {
    /// Like [`Scheduled::new`], but the result is [`Send`] and [`Sync`], so threads can share it. The model may be a
    /// `dyn Model + Sync`.
    ///
    /// ```
    /// use amprice::{Contract, Dividend, Engine, Gbm, Schedule, Scheduled};
    ///
    /// let (gbm, dividends) = (Gbm::new(0.3)?, [Dividend::cash(0.25, 1.5)]);
    /// let model = Scheduled::shared(&gbm, Schedule::new().with_dividends(&dividends)?)?;
    /// let price = |strike| Engine::default().price(&model, &Contract::put(100.0, strike, 1.0, 0.05, 0.0)?);
    /// let (low, high) = std::thread::scope(|scope| {
    ///     let low = scope.spawn(|| price(90.0));
    ///     let high = price(110.0);
    ///     (low.join().unwrap(), high)
    /// });
    /// assert!(low? < high?);
    /// # Ok::<(), amprice::Error>(())
    /// ```
    pub fn shared(model: &'a M, schedule: Schedule<'a, R>) -> Result<Self, Error>
    where
        M: Sync,
    {
        Self::checked(model, schedule)
    }

    fn checked(model: &'a M, schedule: Schedule<'a, R>) -> Result<Self, Error> {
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

// Derived, these would ask the same of `M`, which is only borrowed.
impl<R: Real, M: ?Sized> Copy for Scheduled<'_, R, M> {}

impl<R: Real, M: ?Sized> Clone for Scheduled<'_, R, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R: Real, M: ?Sized> core::fmt::Debug for Scheduled<'_, R, M> {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        formatter.debug_struct("Scheduled").field("schedule", &self.schedule).finish_non_exhaustive()
    }
}

impl<R: Real, M: Model<R> + ?Sized> Model<R> for Scheduled<'_, R, M> {}

impl<R: Real, M: Model<R> + ?Sized> Solvable<R> for Scheduled<'_, R, M> {
    fn bind(&self, preset: Preset) -> Binding<'_, R> {
        let plain = self.model.bind(preset);
        if self.schedule.is_plain() {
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

/// By the first of these that can keep the promise: Black's formula, the plain solver, the induction, and the grid.
fn solve_black_scholes<R: Real>(
    problem: &Problem<R>,
    preset: Preset,
    mut workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    if let Some(lognormal) = Lognormal::new(problem) {
        visit(&lognormal);
        Ok(())
    } else if let Some(period) = flat::only_period(problem) {
        flat::solve(problem, &period, preset, visit)
    } else if problem.purpose == Purpose::Boundary {
        let solve_run: runs::SolveRun<R> = &|run, workspace, regions| solve_run(run, preset, workspace, regions);
        runs::solve::<R, { scheduled::MAX_TIMES }>(solve_run, problem, workspace, visit)
    } else {
        let mut today = [problem.unknown_region()];
        if problem.purpose == Purpose::Curve {
            let run = Problem { purpose: Purpose::Boundary, times: &[R::ZERO], ..*problem };
            solve_run(&run, preset, workspace.scope(), &mut today)?;
        }
        if scheduled::solve(problem, preset, today[0], visit).is_some() {
            return Ok(());
        }
        // One solve on the grid takes as long as a hundred rows by the induction.
        require(!problem.is_shared(), Error::Inaccurate)?;
        family::Diffusive::solve(problem, preset, workspace, visit)
    }
}

/// See [`runs::SolveRun`].
fn solve_run<R: Real>(
    problem: &Problem<R>,
    preset: Preset,
    workspace: Workspace,
    regions: &mut [Checked<Region<R>>],
) -> Result<usize, Error> {
    let run = &Problem { times: problem.times.get(..regions.len()).unwrap_or(problem.times), ..*problem };
    if free_if_good(run, |run| scheduled::regions(run, preset, regions).is_some()) {
        return Ok(run.times.len());
    }
    runs::read(run, regions, |visit| family::Diffusive::solve(run, preset, workspace, visit))
}

impl<R: Real> Market<R> for Schedule<'_, R> {
    fn admit(&self, contract: &Contract<R>) -> Result<&Schedule<'_, R>, Error> {
        let escrow = self.escrow(contract);
        require(escrow == R::ZERO || escrow < contract.spot, Error::EscrowExceedsSpot).map(|()| self)
    }

    fn carry(&self, contract: &Contract<R>) -> Carry<R> {
        let carry = self.periods(contract).fold(Carry::at_expiry(), Carry::back_over);
        let carry = carry.with_exercise_now(self.is_exercisable_today(contract.maturity));
        let has_drops = carry.late_dividends > R::ZERO && !self.is_escrowed;
        let late_dividends = if has_drops { carry.late_dividends / contract.maturity } else { R::ZERO };
        Carry { late_dividends, escrow: self.escrow(contract), ..carry }
    }

    fn has_cash(&self, maturity: R) -> bool {
        Schedule::has_cash(self, maturity)
    }
}
