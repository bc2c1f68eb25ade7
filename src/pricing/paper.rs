//! The engines that run the paper's scheme.

use super::engine::Engine;
use crate::error::Error;
use crate::math::Real;
use crate::models::process::Process;
use crate::paper::{self, Scheme};
use crate::solvers::Solve;

/// The paper's solvers are reached through pointers, so only a program that asks for them links them.
#[derive(Clone, Copy)]
pub(crate) struct PaperMethod<R: Real> {
    pub scheme: Scheme,
    pub solve: Solve<R, Scheme>,
    pub workspace_size: fn(&Process<R>, Scheme) -> usize,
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

impl<R: Real> Engine<'_, R> {
    /// [`Paper`], with the order and the number of steps chosen at run time.
    pub fn paper(order: usize, steps: usize) -> Result<Self, Error> {
        Scheme::new(order, steps).map(Self::with_scheme)
    }

    fn with_scheme(scheme: Scheme) -> Self {
        let method = PaperMethod { scheme, solve: paper::solve, workspace_size: paper::workspace_size };
        Self::with_paper_method(method)
    }
}
