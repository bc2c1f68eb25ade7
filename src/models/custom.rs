//! A user's own diffusion.

use super::one_factor::Coefficients;
use super::process::Process;
use super::{Dynamics, InFamily, family};
use crate::{Rates, Real};

/// dS = drift(S) dt + volatility(S) dW for S > 0, absorbed at zero if it gets there.
///
/// The volatility may have kinks, as one read from a table does. Both functions are called only at positive spots,
/// which may lie far from today's. No derivative is needed. [`Real`] shows how to write one for both precisions.
///
/// ```
/// use amprice::{Contract, Custom, Diffusion, Engine, Rates};
///
/// /// A volatility index that reverts to 20.
/// struct SquareRoot;
///
/// impl Diffusion for SquareRoot {
///     fn drift(&self, spot: f64, _: Rates) -> f64 {
///         4.0 * (20.0 - spot)
///     }
///
///     fn volatility(&self, spot: f64) -> f64 {
///         3.0 * spot.sqrt()
///     }
/// }
///
/// let call = Contract::call(22.0, 20.0, 0.25, 0.05, 0.0)?;
/// assert!(Engine::default().price(&Custom(SquareRoot), &call)? > 2.0);
/// # Ok::<(), amprice::Error>(())
/// ```
pub trait Diffusion<R: Real = f64> {
    /// The risk-neutral change of the spot per year, in units of the spot. A traded asset's is
    /// `(rates.rate - rates.dividend_yield) * spot`; rho follows from how this depends on `rates`.
    fn drift(&self, spot: R, rates: Rates<R>) -> R;

    /// The volatility in units of the spot (Black-Scholes has `sigma * spot`). It must be positive.
    fn volatility(&self, spot: R) -> R;
}

/// Makes a model of a [`Diffusion`].
///
/// Its sigma is a factor on the volatility function, and is 1: vega is per unit of that factor,
/// and implied volatility solves for it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Custom<D>(pub D);

impl<R: Real, D: Diffusion<R>> Coefficients<R> for Custom<D> {
    fn sigma(&self) -> R {
        R::ONE
    }

    fn drift(&self, spot: R, rates: Rates<R>) -> R {
        self.0.drift(spot, rates)
    }

    fn shape(&self, spot: R) -> R {
        self.0.volatility(spot)
    }

    fn is_smooth(&self) -> bool {
        false
    }
}

impl<D> InFamily for Custom<D> {
    type Family = family::Diffusive;
}

impl<R: Real, D: Diffusion<R>> Dynamics<R> for Custom<D> {
    fn process(&self) -> Process<'_, R> {
        Process::diffusion(self)
    }
}
