//! Joins each model to the solver of its family.

use super::bounds::{Bounds, clamp};
use super::carry::Carry;
use crate::contract::{Contract, Side};
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::workspace::WorkspaceSize;
use crate::models::process::Process;
use crate::models::{Dynamics, InFamily, Schedule};
use crate::solvers::presets::Family;
use crate::solvers::{Preset, Solve};

/// Any model of this crate. The trait is sealed: a model of your own is a
/// [`Custom`](crate::Custom) diffusion, with [`Jumps`](crate::Jumps) if it has them.
pub trait Model<R: Real = f64>: Solvable<R> {}

impl<R: Real, M: Dynamics<R> + InFamily<Family: Family<R>>> Model<R> for M {}

/// A model with what one preset needs to solve it.
pub struct Binding<'a, R: Real> {
    pub process: Process<'a, R>,
    pub market: Option<&'a dyn Market<R>>,
    pub solve: Solve<R, Preset>,
    pub promise: R,
    pub workspace_size: WorkspaceSize,
}

/// What pricing needs of a [`Schedule`]. It is reached through a pointer, so a program with no schedule links none.
pub trait Market<R: Real> {
    /// The schedule, if it fits the contract.
    fn admit(&self, contract: &Contract<R>) -> Result<&Schedule<'_, R>, Error>;

    fn carry(&self, contract: &Contract<R>) -> Carry<R>;

    /// See [`Schedule::has_cash`].
    fn has_cash(&self, maturity: R) -> bool;
}

pub trait Solvable<R: Real> {
    fn bind(&self, preset: Preset) -> Binding<'_, R>;

    /// [`Bounds::hold`]. Each model has its own copy, so firmware links only what its model needs.
    fn hold(&self, contract: &Contract<R>, price: Checked<R>, tolerance: R) -> Checked<R>;
}

impl<R: Real, M: Dynamics<R> + InFamily<Family: Family<R>>> Solvable<R> for M {
    fn bind(&self, preset: Preset) -> Binding<'_, R> {
        Binding::of::<M::Family>(self.process(), preset)
    }

    fn hold(&self, contract: &Contract<R>, price: Checked<R>, tolerance: R) -> Checked<R> {
        let (process, Contract { spot, strike, maturity, rates, .. }) = (self.process(), *contract);
        if !matches!(process, Process::OneFactor(one) if one.jumps.is_none() && one.coefficients.is_proportional()) {
            return hold_with_no_schedule(&process, contract, price, tolerance);
        }
        // A European price plus a premium cannot lie below the forward, which spares firmware 400 bytes.
        let (received, rate) =
            if contract.side == Side::Put { (strike, rates.rate) } else { (spot, rates.dividend_yield) };
        let ceiling = if rate < R::ZERO { received * (-rate * maturity).exp() } else { received };
        clamp(price, contract.payoff(spot), ceiling, tolerance)
    }
}

/// [`Bounds::hold`] for any process that has no dividends and no curves.
#[inline(always)]
pub fn hold_with_no_schedule<R: Real>(
    process: &Process<R>,
    contract: &Contract<R>,
    price: Checked<R>,
    tolerance: R,
) -> Checked<R> {
    Bounds::hold_lazily(contract, price, tolerance, || Bounds::new(process, contract, &Carry::plain(contract)))
}

impl<'a, R: Real> Binding<'a, R> {
    #[inline(always)]
    pub fn of<F: Family<R>>(process: Process<'a, R>, preset: Preset) -> Self {
        let (promise, workspace_size) = (preset.promise::<F, R>(), F::workspace_size(preset));
        Self { process, market: None, solve: F::solve, promise, workspace_size }
    }
}
