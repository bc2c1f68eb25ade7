//! Double mean reversion.

use super::parameters::{Parameter, Parameters, Statement, leading, listed};
use super::process::Process;
use super::two_factor::{Coefficients, Moments, SquareRoot, TwoFactor};
use super::{Dynamics, InFamily, family, valid_sigma};
use crate::contract::Rates;
use crate::error::{Error, require_non_negative};
use crate::math::Real;

/// dS = beta (y - S) dt + sigma sqrt(S) dW, whose mean level follows
/// dy = xi (alpha - y) dt + kappa sqrt(y) dU with U independent of W. It takes no dividend yield.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dmr<R = f64> {
    pub(crate) beta: R,
    pub(crate) sigma: R,
    pub(crate) xi: R,
    pub(crate) alpha: R,
    pub(crate) kappa: R,
    pub(crate) y0: R,
}

impl<R: Real> Dmr<R> {
    /// `y0` is today's mean level. No parameter may be negative.
    pub fn new(beta: R, sigma: R, xi: R, alpha: R, kappa: R, y0: R) -> Result<Self, Error> {
        let valid = |value, error| require_non_negative(value, error, error);
        Ok(Self {
            beta: valid(beta, Error::DmrBetaOutOfRange)?,
            sigma: valid_sigma(sigma)?,
            xi: valid(xi, Error::DmrXiOutOfRange)?,
            alpha: valid(alpha, Error::DmrAlphaOutOfRange)?,
            kappa: valid(kappa, Error::DmrKappaOutOfRange)?,
            y0: valid(y0, Error::DmrY0OutOfRange)?,
        })
    }
}

impl<R: Real> Coefficients<R> for Dmr<R> {
    fn level_process(&self) -> SquareRoot<R> {
        SquareRoot { speed: self.xi, mean: self.alpha, volatility: self.kappa }
    }

    fn moments(&self, sigma: R, spot: R, level: R, _rates: Rates<R>) -> Moments<R> {
        Moments { drift: self.beta * (level - spot), variance: sigma * sigma * spot, covariance: R::ZERO }
    }

    fn shape(&self, spot: R) -> R {
        spot.sqrt()
    }

    fn as_dmr(&self) -> Option<R> {
        Some(self.beta)
    }
}

impl<R: Real> InFamily for Dmr<R> {
    type Family = family::TwoFactor;
}

impl<R: Real> Dynamics<R> for Dmr<R> {
    fn process(&self) -> Process<'_, R> {
        Process::TwoFactor(TwoFactor { sigma: self.sigma, level: self.y0, coefficients: self, jumps: None })
    }
}

impl Dmr {
    pub(crate) const PARAMETERS: &[Parameter] = &[
        Parameter::new("beta", [0.0, 100.0], [1.0, 5.0], 1.0),
        Parameter::new("sigma", [0.0, f64::INFINITY], [0.1, 0.5], 0.1),
        Parameter::new("xi", [0.0, 100.0], [0.5, 4.0], 1.0),
        Parameter::new("alpha", [0.0, f64::INFINITY], [0.1, 0.3], 0.1),
        Parameter::new("kappa", [0.0, f64::INFINITY], [0.1, 0.5], 0.1),
        Parameter::new("y0", [0.0, f64::INFINITY], [0.1, 0.3], 0.1),
    ];
}

impl Statement for Dmr {
    fn parameters(&self) -> Parameters {
        listed(Self::PARAMETERS, &[self.beta, self.sigma, self.xi, self.alpha, self.kappa, self.y0])
    }

    fn with_values(&self, values: &[f64]) -> Result<Self, Error> {
        leading(values).and_then(|[beta, sigma, xi, alpha, kappa, y0]| Self::new(beta, sigma, xi, alpha, kappa, y0))
    }
}
