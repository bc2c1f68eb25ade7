//! What the driver asks of a kernel. Spots and prices are in the caller's units.

use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::solvers::Interval;
use crate::solvers::refinement::Convergence;

/// The share of a price's promise that is set aside for what no stage shows: a time value that lies wholly beyond the ends of
/// the mesh, or in a last cell down to zero. No error bound is smaller.
pub const UNSEEN_SHARE: f64 = 0.01;

/// Something that is read from a grid, and has an error estimate of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Output {
    /// The distance from the spot to the nearest exercise boundary; negative where the option is exercised.
    Clearance,
    Price,
    Delta,
    Gamma,
    Theta,
    Vega,
    Rho,
    DividendRho,
    /// The exercise region, which is the one output that is not read at a spot.
    Region,
}

use Output::*;

/// The outputs that are read at a spot.
pub const AT_A_SPOT: [Output; 8] = [Clearance, Price, Delta, Gamma, Theta, Vega, Rho, DividendRho];
/// The outputs that each need a tangent equation.
pub const TANGENTS: [Output; 3] = [Vega, Rho, DividendRho];

/// A set of outputs.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Outputs(u16);

impl Outputs {
    pub fn of(outputs: &[Output]) -> Self {
        Self(outputs.iter().fold(0, |bits, &output| bits | 1 << output as u16))
    }

    pub fn has(self, output: Output) -> bool {
        self.0 >> output as u16 & 1 == 1
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn intersection(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Those that are read at a spot, in their order.
    pub fn iter(self) -> impl Iterator<Item = Output> {
        AT_A_SPOT.into_iter().filter(move |&output| self.has(output))
    }
}

/// The outputs at one spot. Where the option is exercised they are those of the held side, continued past the boundary.
#[derive(Clone, Copy, Default)]
pub struct Reading<R>([R; AT_A_SPOT.len()]);

impl<R: Real> Reading<R> {
    pub fn get(&self, output: Output) -> R {
        R::load(&self.0, output as usize)
    }

    pub fn set(&mut self, output: Output, value: R) {
        value.store(&mut self.0, output as usize);
    }

    pub fn is_exercised(&self) -> bool {
        self.get(Clearance) < R::ZERO
    }
}

/// The solution at one stage of refinement. Stage 0 has the coarsest mesh.
pub trait Stage<R: Real> {
    /// The outputs that were solved for.
    fn outputs(&self) -> Outputs;

    /// The output's error on the stage before over that on this one, at the kernel's order of convergence. It is infinite
    /// where the error is too uneven to extrapolate.
    fn error_ratio(&self, output: Output, spot: R) -> R;

    /// At least the `wanted` outputs. A clearance of NaN says that this grid cannot be trusted at the spot.
    fn read(&self, wanted: Outputs, spot: R) -> Reading<R>;

    /// See [`Solution::region`](crate::solvers::Solution::region).
    fn region(&self, remaining: R, level: Option<R>) -> Checked<crate::Region<R>>;
}

/// Receives the stages that a kernel holds in memory, the coarsest first. The last is the one that was asked for.
pub type Reader<'r, R> = &'r mut dyn FnMut(&[&dyn Stage<R>]);

/// One solve.
pub struct Request {
    pub stage: usize,
    pub outputs: Outputs,
    /// A march that would take more of the budget than this is refused with [`Error::Inaccurate`].
    pub most_work: usize,
}

/// A sequence of meshes for one problem, and the march on each.
pub trait Kernel<'w, R: Real> {
    /// Solves one stage, and takes its work from the budget. For a single spot it may hand `read` the outputs in several
    /// parts, to save memory; the part with the price comes last.
    fn solve(&mut self, request: &Request, workspace: &mut Workspace<'w>, read: Reader<R>) -> Result<(), Error>;

    /// Makes every stage coarser after this request has failed, unless that is of no use. With `by_half` it halves them.
    fn coarsen(&mut self, _failed: &Request, _by_half: bool) -> bool {
        false
    }

    /// The rates at which an output's changes may fall.
    fn convergence(&self, output: Output) -> Convergence<R>;

    /// The spot that lies this many standard deviations above `spot`, but within the mesh.
    fn aside(&self, spot: R, deviations: R) -> R;

    /// Gives `add` at most `most` spots inside the span, as densely as the nodes lie there.
    fn spread(&self, span: Interval<R>, most: usize, add: &mut dyn FnMut(R));
}
