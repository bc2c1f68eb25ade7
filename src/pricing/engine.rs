//! The choice of method, and the one path from a question to a solver.

use super::Model;
use super::model::{Binding, Market};
use super::paper::PaperMethod;
use crate::error::{Error, require};
use crate::math::workspace::{Workspace, WorkspaceSize};
use crate::solvers::refinement::Budget;
use crate::solvers::{Interval, Preset, Problem, Purpose, Solution, Solve};
use crate::{Contract, Real};
use core::fmt;

/// A method of pricing, and the memory that it may use. It remembers nothing between calls.
///
/// The default is [`Preset::Accurate`] with no workspace.
#[derive(Default)]
pub struct Engine<'w, R: Real = f64> {
    preset: Preset,
    paper: Option<PaperMethod<R>>,
    workspace: &'w mut [u8],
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
        Engine { preset: self.preset, paper: self.paper, workspace }
    }

    /// The bytes of workspace that any call with this model needs; 0 if the stack is enough.
    pub fn workspace_size(&self, model: &dyn Model<R>) -> usize {
        self.size_for(&model.bind(self.preset.attainable::<R>())).ample
    }

    fn size_for(&self, binding: &Binding<R>) -> WorkspaceSize {
        self.paper.map_or(binding.workspace_size, |paper| {
            WorkspaceSize::exactly((paper.workspace_size)(&binding.process, paper.scheme))
        })
    }

    /// Checks that the engine, the model and the contract fit together.
    pub(super) fn job<'j>(
        &'j mut self,
        model: &'j dyn Model<R>,
        contract: &Contract<R>,
        budget: &'j Budget,
    ) -> Result<Job<'j, R>, Error> {
        let preset = self.preset.attainable::<R>();
        let binding = model.bind(preset);
        let takes_yield = !binding.process.states_own_drift();
        require(takes_yield || contract.rates.dividend_yield == R::ZERO, Error::DividendYieldNotAllowed)?;
        if let Some(market) = binding.market {
            require(self.paper.is_none(), Error::PaperTakesNoSchedule)?;
            market.admit(contract)?;
        }
        require(self.workspace.len() >= self.size_for(&binding).least, Error::WorkspaceTooSmall)?;
        let problem = Problem {
            process: binding.process,
            schedule: binding.market.map(Market::schedule),
            contract: *contract,
            purpose: Purpose::Price,
            spots: Interval::point(contract.spot),
            times: &[],
            levels: None,
            resolution: None,
            budget,
        };
        let Binding { solve, promise, .. } = binding;
        Ok(Job { problem, preset, promise, solve, paper: self.paper.as_ref(), workspace: self.workspace })
    }
}

impl<R: Real> fmt::Debug for Engine<'_, R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let method: &dyn fmt::Debug = self.paper.as_ref().map_or(&self.preset, |paper| &paper.scheme);
        formatter.debug_struct("Engine").field("method", method).field("workspace", &self.workspace.len()).finish()
    }
}

/// A problem with the means to solve it; change `problem` and solve again for a neighbouring one.
pub(super) struct Job<'j, R: Real> {
    pub problem: Problem<'j, R>,
    pub preset: Preset,
    /// Of the preset first asked for; the paper engine's tolerances follow the default preset's.
    pub promise: R,
    solve: Solve<R, Preset>,
    paper: Option<&'j PaperMethod<R>>,
    workspace: &'j mut [u8],
}

impl<R: Real> Job<'_, R> {
    pub fn is_preset(&self) -> bool {
        self.paper.is_none()
    }

    /// Solves the problem and returns what `read` makes of the solution.
    #[inline]
    pub fn read<T>(&mut self, mut read: impl FnMut(&dyn Solution<R>) -> T) -> Result<T, Error> {
        let mut outcome = None;
        let visit = &mut |solution: &dyn Solution<R>| outcome = Some(read(solution));
        let workspace = Workspace::new(self.workspace);
        match self.paper {
            None => (self.solve)(&self.problem, self.preset, workspace, visit)?,
            Some(paper) => (paper.solve)(&self.problem, paper.scheme, workspace, visit)?,
        }
        outcome.ok_or(Error::UnsupportedRegion)
    }
}
