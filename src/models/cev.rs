//! Constant elasticity of variance.

use super::one_factor::Coefficients;
use super::parameters::{Parameter, Parameters, Statement, leading, listed};
use super::process::Process;
use super::{Dynamics, InFamily, family, valid_sigma};
use crate::error::require;
use crate::math::vector;
use crate::{Error, Rates, Real};

/// dS = (r - q) S dt + sigma S^(alpha / 2) dW, absorbed at zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cev<R = f64> {
    sigma: R,
    alpha: R,
}

impl<R: Real> Cev<R> {
    /// `alpha` runs from -8 (a steep equity skew) through 0 (constant absolute volatility) to 2 (Black-Scholes).
    pub fn new(sigma: R, alpha: R) -> Result<Self, Error> {
        let sigma = valid_sigma(sigma)?;
        require(alpha >= R::of(-8.0) && alpha <= R::of(2.0), Error::CevAlphaOutOfRange)?;
        Ok(Self { sigma, alpha })
    }
}

impl<R: Real> Coefficients<R> for Cev<R> {
    fn sigma(&self) -> R {
        self.sigma
    }

    fn drift(&self, spot: R, rates: Rates<R>) -> R {
        (rates.rate - rates.dividend_yield) * spot
    }

    fn shape(&self, spot: R) -> R {
        vector::exp(self.alpha * R::of(0.5) * vector::ln(spot))
    }
}

impl<R: Real> InFamily for Cev<R> {
    type Family = family::Diffusive;
}

impl<R: Real> Dynamics<R> for Cev<R> {
    fn process(&self) -> Process<'_, R> {
        Process::diffusion(self)
    }
}

impl Cev {
    pub(crate) const PARAMETERS: &[Parameter] = &[
        // Its size is that of S^(1 - alpha / 2), so only its logarithm has a scale.
        Parameter::new("sigma", [0.0, f64::INFINITY], [0.1, 0.4], 1e-12),
        Parameter::new("alpha", [-8.0, 2.0], [1.5, 2.0], 4.0),
    ];
}

impl Statement for Cev {
    fn parameters(&self) -> Parameters {
        listed(Self::PARAMETERS, &[self.sigma, self.alpha])
    }

    fn with_values(&self, values: &[f64]) -> Result<Self, Error> {
        leading(values).and_then(|[sigma, alpha]| Self::new(sigma, alpha))
    }
}
