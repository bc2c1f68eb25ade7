//! Nonlinear mean reversion.

use super::one_factor::Coefficients;
use super::parameters::{Parameter, Parameters, Statement, leading, listed};
use super::process::Process;
use super::{Dynamics, InFamily, family, valid_sigma};
use crate::error::require;
use crate::error::require_non_negative;
use crate::{Error, Rates, Real};

/// dS = (a / S + b + c S + v S^2) dt + sigma S^gamma dW. It takes no dividend yield.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Nmr<R = f64> {
    a: R,
    b: R,
    c: R,
    v: R,
    sigma: R,
    gamma: R,
}

impl<R: Real> Nmr<R> {
    /// `sigma` and `gamma` must not be negative.
    pub fn new(a: R, b: R, c: R, v: R, sigma: R, gamma: R) -> Result<Self, Error> {
        require(a.is_finite(), Error::NmrANotFinite)?;
        require(b.is_finite(), Error::NmrBNotFinite)?;
        require(c.is_finite(), Error::NmrCNotFinite)?;
        require(v.is_finite(), Error::NmrVNotFinite)?;
        let sigma = valid_sigma(sigma)?;
        let gamma = require_non_negative(gamma, Error::NmrGammaOutOfRange, Error::NmrGammaOutOfRange)?;
        Ok(Self { a, b, c, v, sigma, gamma })
    }
}

impl<R: Real> Coefficients<R> for Nmr<R> {
    fn sigma(&self) -> R {
        self.sigma
    }

    fn drift(&self, spot: R, _: Rates<R>) -> R {
        self.a / spot + self.b + spot * (self.c + self.v * spot)
    }

    fn shape(&self, spot: R) -> R {
        spot.powf(self.gamma)
    }

    fn states_own_drift(&self) -> bool {
        true
    }
}

impl<R: Real> InFamily for Nmr<R> {
    type Family = family::Diffusive;
}

impl<R: Real> Dynamics<R> for Nmr<R> {
    fn process(&self) -> Process<'_, R> {
        Process::diffusion(self)
    }
}

impl Nmr {
    pub(crate) const PARAMETERS: &[Parameter] = &[
        Parameter::new("a", [-f64::INFINITY, f64::INFINITY], [0.0, 0.1], 0.1),
        Parameter::new("b", [-f64::INFINITY, f64::INFINITY], [0.0, 1.0], 1.0),
        Parameter::new("c", [-f64::INFINITY, f64::INFINITY], [-1.0, 0.0], 1.0),
        Parameter::new("v", [-f64::INFINITY, f64::INFINITY], [-0.1, 0.0], 0.01),
        Parameter::new("sigma", [0.0, f64::INFINITY], [0.1, 0.4], 1e-6),
        Parameter::new("gamma", [0.0, 3.0], [0.5, 1.5], 1.0),
    ];
}

impl Statement for Nmr {
    fn parameters(&self) -> Parameters {
        listed(Self::PARAMETERS, &[self.a, self.b, self.c, self.v, self.sigma, self.gamma])
    }

    fn with_values(&self, values: &[f64]) -> Result<Self, Error> {
        leading(values).and_then(|[a, b, c, v, sigma, gamma]| Self::new(a, b, c, v, sigma, gamma))
    }
}
