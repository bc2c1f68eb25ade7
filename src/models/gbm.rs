//! Geometric Brownian motion.

use super::one_factor::Coefficients;
use super::parameters::{Parameter, Parameters, Statement, leading, listed};
use super::process::Process;
use super::{Dynamics, InFamily, family, valid_sigma};
use crate::{Error, Rates, Real};

/// Black-Scholes: dS = (r - q) S dt + sigma S dW.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gbm<R = f64> {
    sigma: R,
}

impl<R: Real> Gbm<R> {
    /// `sigma` is the annual volatility as a fraction, and may be zero.
    pub fn new(sigma: R) -> Result<Self, Error> {
        Ok(Self { sigma: valid_sigma(sigma)? })
    }
}

impl<R: Real> Coefficients<R> for Gbm<R> {
    fn sigma(&self) -> R {
        self.sigma
    }

    fn drift(&self, spot: R, rates: Rates<R>) -> R {
        (rates.rate - rates.dividend_yield) * spot
    }

    fn shape(&self, spot: R) -> R {
        spot
    }

    fn is_proportional(&self) -> bool {
        true
    }
}

impl<R: Real> InFamily for Gbm<R> {
    type Family = family::Lognormal;
}

impl<R: Real> Dynamics<R> for Gbm<R> {
    fn process(&self) -> Process<'_, R> {
        Process::diffusion(self)
    }
}

impl Gbm {
    pub(crate) const PARAMETERS: &[Parameter] = &[Parameter::new("sigma", [0.0, 10.0], [0.1, 0.4], 0.1)];
}

impl Statement for Gbm {
    fn parameters(&self) -> Parameters {
        listed(Self::PARAMETERS, &[self.sigma])
    }

    fn with_values(&self, values: &[f64]) -> Result<Self, Error> {
        leading(values).and_then(|[sigma]| Self::new(sigma))
    }
}
