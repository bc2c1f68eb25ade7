//! The choice of method, and the one path from a user's call to a solver.

use super::model::{Binding, Market, Model};
use super::paper::PaperMethod;
use crate::contract::Contract;
use crate::error::{Error, require};
use crate::math::Real;
use crate::math::workspace::{Workspace, WorkspaceSize};
use crate::models::family;
use crate::models::process::Process;
use crate::solvers::presets::{Class, Family, Promises};
use crate::solvers::refinement::Budget;
use crate::solvers::{Interval, Preset, Problem, Purpose, Solution, Solve};
use bytemuck::Pod;
use core::fmt;

/// A call that solves many times may work as long as this many single solves.
pub(super) const SOLVES_OF_A_CALL: usize = 3;

/// A method of pricing, and the memory that it may use. It remembers nothing between calls.
///
/// The default is [`Preset::Accurate`] with no workspace.
#[derive(Default)]
pub struct Engine<'w, R: Real = f64> {
    preset: Preset,
    paper: Option<PaperMethod<R>>,
    workspace: Workspace<'w>,
}

impl<'w, R: Real> Engine<'w, R> {
    /// An engine that keeps the preset's promise, or reports [`Error::Inaccurate`].
    pub fn preset(preset: Preset) -> Self {
        Self { preset, ..Self::default() }
    }

    pub(super) fn with_paper_method(method: PaperMethod<R>) -> Self {
        Self { paper: Some(method), ..Self::default() }
    }

    /// The same method with memory to work in. The bytes may have any alignment and content.
    pub fn with_workspace(self, workspace: &mut [u8]) -> Engine<'_, R> {
        Engine { preset: self.preset, paper: self.paper, workspace: Workspace::new(workspace) }
    }

    #[cfg(feature = "ffi")]
    pub(crate) fn with_uninit_workspace(self, workspace: &mut [core::mem::MaybeUninit<u8>]) -> Engine<'_, R> {
        Engine { preset: self.preset, paper: self.paper, workspace: Workspace::uninitialised(workspace) }
    }

    /// The bytes of workspace that serve any call with this model, or 0 if none are of use. Fewer may do, even none:
    /// [`Error::WorkspaceTooSmall`] tells when they do not, and hard input may then be [`Error::Inaccurate`].
    pub fn workspace_size(&self, model: &dyn Model<R>) -> usize {
        self.size_for(&model.bind(self.preset.attainable::<R>())).ample
    }

    /// What Black-Scholes can use under any schedule: that of the grid, on which it falls back.
    pub(crate) fn scheduled_workspace_size(&self) -> usize {
        <family::Diffusive as Family<R>>::workspace_size(self.preset).ample
    }

    /// For a fit, which takes its own arrays from the workspace, and prices [within](Engine::within) the rest.
    pub(crate) fn preset_and_workspace(&mut self) -> Result<(Preset, Workspace<'_>), Error> {
        require(self.paper.is_none(), Error::PaperTakesNoFit).map(|()| (self.preset, self.workspace.scope()))
    }

    pub(crate) fn within(preset: Preset, workspace: Workspace<'w>) -> Self {
        Self { preset, paper: None, workspace }
    }

    fn size_for(&self, binding: &Binding<R>) -> WorkspaceSize {
        self.paper.map_or(binding.workspace_size, |paper| {
            WorkspaceSize::exactly((paper.workspace_size)(&binding.process, paper.scheme))
        })
    }

    /// Checks that the engine, the model and the contract fit together, and poses the problem of today's price.
    #[inline(always)]
    pub(super) fn pose<'a>(
        &'a mut self,
        model: &'a dyn Model<R>,
        contract: &Contract<R>,
        budget: &'a Budget,
    ) -> Result<(Solver<'a, R>, Problem<'a, R>), Error> {
        let preset = self.preset.attainable::<R>();
        let binding = model.bind(preset);
        let takes_yield = !binding.process.states_own_drift();
        require(takes_yield || contract.rates.dividend_yield == R::ZERO, Error::DividendYieldNotAllowed)?;
        require(self.paper.is_none() || binding.market.is_none(), Error::PaperTakesNoSchedule)?;
        let schedule = binding.market.map(|market| market.admit(contract)).transpose()?;
        require(self.workspace.size() >= self.size_for(&binding).least, Error::WorkspaceTooSmall)?;
        let Binding { process, solve, promise, .. } = binding;
        let problem = Problem {
            process,
            schedule,
            contract: *contract,
            purpose: Purpose::Price,
            spots: Interval::point(contract.spot),
            charm_spots: None,
            share_of_promises: R::ONE,
            times: &[],
            levels: None,
            budget,
        };
        let (paper, workspace) = (self.paper.as_ref(), self.workspace.scope());
        Ok((Solver { model, preset, promise, solve, paper, workspace }, problem))
    }
}

impl<R: Real> fmt::Debug for Engine<'_, R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let method: &dyn fmt::Debug = self.paper.as_ref().map_or(&self.preset, |paper| &paper.scheme);
        formatter.debug_struct("Engine").field("method", method).field("workspace", &self.workspace.size()).finish()
    }
}

/// An engine that is bound to a model. It solves the problem that came with it, and its neighbours.
pub(super) struct Solver<'a, R: Real> {
    pub model: &'a dyn Model<R>,
    preset: Preset,
    promise: R,
    solve: Solve<R, Preset>,
    paper: Option<&'a PaperMethod<R>>,
    workspace: Workspace<'a>,
}

impl<'a, R: Real> Solver<'a, R> {
    pub fn is_paper(&self) -> bool {
        self.paper.is_some()
    }

    pub fn preset(&self) -> Preset {
        self.preset
    }

    /// The preset's largest price error, as a fraction of max(spot, strike). The paper engine promises nothing, and
    /// takes its tolerances from the default preset.
    pub fn promise(&self) -> R {
        self.promise
    }

    /// All the promises, for the class of this problem. The paper engine makes none for Greeks.
    pub fn promises(&self, problem: &Problem<R>) -> Promises<R> {
        let class = match problem.process {
            Process::TwoFactor(_) => Class::TwoFactor,
            Process::OneFactor(_) if problem.schedule.is_some() => Class::Scheduled,
            Process::OneFactor(_) => Class::OneFactor,
        };
        let promises = Promises { price: self.promise, ..self.preset.promises(class) };
        if self.is_paper() { Promises { greek: R::INFINITY, ..promises } } else { promises }
    }

    /// An array of zeroes from the workspace, and the solver with what is left. The array takes at most half.
    pub fn lend<T: Pod>(&mut self, count: usize) -> Option<(Solver<'_, R>, &mut [T])> {
        let (fits, mut workspace) =
            (Workspace::size_for::<T>(count) <= self.workspace.size() / 2, self.workspace.scope());
        let array = if count == 0 { &mut [] } else { fits.then(|| workspace.take(count))?.ok()? };
        Some((Solver { workspace, ..*self }, array))
    }

    pub fn market(&self) -> Option<&'a dyn Market<R>> {
        self.model.bind(self.preset).market
    }

    /// The same solver at another preset, if the method, the precision and the workspace allow it.
    pub fn at(&mut self, preset: Preset) -> Option<Solver<'_, R>> {
        let Binding { solve, promise, workspace_size, .. } = self.model.bind(preset);
        let is_possible =
            self.paper.is_none() && preset.attainable::<R>() == preset && self.workspace.size() >= workspace_size.least;
        is_possible.then(|| Solver { preset, promise, solve, workspace: self.workspace.scope(), ..*self })
    }

    /// Solves the problem and returns what `read` makes of the solution.
    #[inline]
    pub fn read<T>(&mut self, problem: &Problem<R>, mut read: impl FnMut(&dyn Solution<R>) -> T) -> Result<T, Error> {
        let mut outcome = None;
        let visit = &mut |solution: &dyn Solution<R>| outcome = Some(read(solution));
        match self.paper {
            None => (self.solve)(problem, self.preset, self.workspace.scope(), visit)?,
            Some(paper) => (paper.solve)(problem, paper.scheme, self.workspace.scope(), visit)?,
        }
        outcome.ok_or(Error::UnsupportedRegion)
    }
}
