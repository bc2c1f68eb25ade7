//! The engines that run the paper's scheme.

use super::engine::Engine;
use super::model::Model;
use crate::contract::Contract;
use crate::error::{Checked, Error, Failure};
use crate::math::Real;
use crate::models::process::Process;
use crate::paper::{self, Scheme};
use crate::solvers::Solve;

/// A scheme chosen at run time keeps a short boundary on the stack if it has at most this many steps.
const FEW_STEPS: usize = 100;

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
/// For one factor, `M` and `N` are the compile-time bounds of its loops, and it holds `M` coefficients of the expansion
/// and `N + 1` values of the boundary on the stack. Each pair that a program uses has its own code. It promises no
/// accuracy, but reports [`Error::Inaccurate`] where its expansion has broken down.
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
        Engine::with_scheme(Scheme { order: M, steps: N }, paper::solve_fixed::<R, M, N>)
    }

    /// The whole exercise boundary: `N + 1` values at even steps from today to expiry. A `CAPACITY` too small for them
    /// does not compile. The workspace is that of [`Engine::workspace_size`], so a diffusion needs none.
    ///
    /// ```
    /// use amprice::{Contract, Gbm, Paper, heapless};
    ///
    /// let put = Contract::put(40.0, 40.0, 0.5, 0.0488, 0.0)?;
    /// let boundary: heapless::Vec<f64, 21> = Paper::<2, 20>::boundary(&Gbm::new(0.2)?, &put, &mut [])?;
    /// assert!(boundary.is_sorted() && boundary[20] == 40.0);
    /// # Ok::<(), amprice::Error>(())
    /// ```
    pub fn boundary<R: Real, const CAPACITY: usize>(
        model: &dyn Model<R>,
        contract: &Contract<R>,
        workspace: &mut [u8],
    ) -> Result<heapless::Vec<R, CAPACITY>, Failure<heapless::Vec<R, CAPACITY>>> {
        const { assert!(CAPACITY > N, "the boundary has N + 1 values") };
        let time = |step| contract.maturity * (R::from_count(step) / R::from_count(N));
        let mut times = heapless::Vec::<R, CAPACITY>::from_array::<CAPACITY>(core::array::from_fn(time));
        times.truncate(N + 1);
        let mut boundary = times.clone();
        match Self::engine().with_workspace(workspace).boundary(model, contract, &times, &mut boundary) {
            Err(error) if error != Error::Inaccurate => Err(error.into()),
            outcome => Checked { value: boundary, accurate: outcome.is_ok() }.into_result(),
        }
    }
}

impl<R: Real> Engine<'_, R> {
    /// [`Paper`], with the order and the number of steps chosen at run time.
    pub fn paper(order: usize, steps: usize) -> Result<Self, Error> {
        Scheme::new(order, steps).map(|scheme| match steps {
            ..=FEW_STEPS => Self::with_scheme(scheme, paper::solve::<R, FEW_STEPS>),
            _ => Self::with_scheme(scheme, paper::solve::<R, { Scheme::MAX_STEPS }>),
        })
    }

    fn with_scheme(scheme: Scheme, solve: Solve<R, Scheme>) -> Self {
        Self::with_paper_method(PaperMethod { scheme, solve, workspace_size: paper::workspace_size })
    }
}
