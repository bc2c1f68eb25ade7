//! The choice of method, and the one path from a question to a solver.

use super::Model;
use super::model::Binding;
use crate::error::{Error, require};
use crate::math::workspace::Workspace;
use crate::models::process::Process;
use crate::solvers::{Preset, Purpose, Request, Scheme, Solution, Solve, Span, paper};
use crate::{Contract, Real};
use core::fmt;

/// The paper's solvers are reached through pointers, so only a program that asks for them links them.
#[derive(Clone, Copy)]
pub(crate) struct PaperMethod<R: Real> {
    scheme: Scheme,
    solve: Solve<R, Scheme>,
    workspace_size: fn(&Process<R>, Scheme) -> usize,
}

/// A method of pricing, and the memory that it may use. It remembers nothing between calls.
///
/// The default is [`Preset::Accurate`] with no workspace.
#[derive(Default)]
pub struct Engine<'w, R: Real = f64> {
    preset: Preset,
    paper: Option<PaperMethod<R>>,
    workspace: &'w mut [u8],
}

/// The paper's scheme as a type: the Hermite expansion of order `M` (1 to 4) and the trapezoid
/// recursion in `N` steps (2 to 1000). Other values do not compile.
///
/// It promises no accuracy, but reports [`Error::Inaccurate`] where its expansion has broken down.
///
/// ```compile_fail
/// let engine: amprice::Engine = amprice::Paper::<5, 100>::engine();
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Paper<const M: usize, const N: usize>;

impl<const M: usize, const N: usize> Paper<M, N> {
    /// An engine that runs this scheme.
    pub fn engine<'w, R: Real>() -> Engine<'w, R> {
        const { assert!(M >= 1 && M <= Scheme::MAX_ORDER && N >= 2 && N <= Scheme::MAX_STEPS) };
        Engine::with_scheme(Scheme { order: M, steps: N })
    }
}

impl<'w, R: Real> Engine<'w, R> {
    /// An engine that keeps the preset's promise, or reports [`Error::Inaccurate`].
    pub fn preset(preset: Preset) -> Self {
        Self { preset, ..Self::default() }
    }

    /// [`Paper`], with the order and the number of steps chosen at run time.
    pub fn paper(order: usize, steps: usize) -> Result<Self, Error> {
        Scheme::new(order, steps).map(Self::with_scheme)
    }

    fn with_scheme(scheme: Scheme) -> Self {
        let method = PaperMethod { scheme, solve: paper::solve, workspace_size: paper::workspace_size };
        Self { paper: Some(method), ..Self::default() }
    }

    /// The same method with memory to work in. The bytes may have any alignment and content.
    pub fn with_workspace(self, workspace: &mut [u8]) -> Engine<'_, R> {
        Engine { preset: self.preset, paper: self.paper, workspace }
    }

    /// The bytes of workspace that any call with this model needs; 0 if the stack is enough.
    pub fn workspace_size(&self, model: &dyn Model<R>) -> usize {
        self.size_for(&model.bind(self.preset.attainable::<R>()))
    }

    fn size_for(&self, binding: &Binding<R>) -> usize {
        self.paper.map_or(binding.workspace_size, |paper| (paper.workspace_size)(&binding.process, paper.scheme))
    }

    /// Checks that the engine, the model and the contract fit together.
    pub(super) fn job<'j>(&'j mut self, model: &'j dyn Model<R>, contract: &Contract<R>) -> Result<Job<'j, R>, Error> {
        let preset = self.preset.attainable::<R>();
        let binding = model.bind(preset);
        let takes_yield = !binding.process.states_own_drift();
        require(takes_yield || contract.rates.dividend_yield == R::ZERO, Error::DividendYieldNotAllowed)?;
        require(self.workspace.len() >= self.size_for(&binding), Error::WorkspaceTooSmall)?;
        let request = Request {
            process: binding.process,
            contract: *contract,
            purpose: Purpose::Price,
            spots: Span::point(contract.spot),
            levels: None,
            resolution: None,
        };
        let Binding { solve, promise, .. } = binding;
        Ok(Job { request, preset, promise, solve, paper: self.paper.as_ref(), workspace: self.workspace })
    }
}

impl<R: Real> fmt::Debug for Engine<'_, R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let method: &dyn fmt::Debug = self.paper.as_ref().map_or(&self.preset, |paper| &paper.scheme);
        formatter.debug_struct("Engine").field("method", method).field("workspace", &self.workspace.len()).finish()
    }
}

/// A problem with the means to solve it; change `request` and solve again for a neighbouring one.
pub(super) struct Job<'j, R: Real> {
    pub request: Request<'j, R>,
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

    /// Solves the request and returns what `read` makes of the solution.
    #[inline]
    pub fn read<T>(&mut self, mut read: impl FnMut(&dyn Solution<R>) -> T) -> Result<T, Error> {
        let mut outcome = None;
        let visit = &mut |solution: &dyn Solution<R>| outcome = Some(read(solution));
        let workspace = Workspace::new(self.workspace);
        match self.paper {
            None => (self.solve)(&self.request, self.preset, workspace, visit)?,
            Some(paper) => (paper.solve)(&self.request, paper.scheme, workspace, visit)?,
        }
        outcome.ok_or(Error::UnsupportedRegion)
    }
}
