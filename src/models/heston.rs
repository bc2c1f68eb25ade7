//! Heston's (1993) stochastic volatility.

use super::parameters::{Parameter, Parameters, Statement, leading, listed};
use super::process::Process;
use super::two_factor::{Coefficients, Moments, SquareRoot, TwoFactor};
use super::{Dynamics, InFamily, family};
use crate::contract::Rates;
use crate::error::{Error, require, require_non_negative};
use crate::math::Real;

/// dS = (r - q) S dt + sqrt(v) S dW, whose variance follows dv = kappa (theta - v) dt + xi sqrt(v) dU, with
/// correlation rho between W and U. Adding [normal jumps](super::Jumps::normal) gives Bates's model.
///
/// Its sigma, for vega and implied volatility, is sqrt(v0), and the levels of its boundary surface are variances.
///
/// ```
/// use amprice::{Heston, JumpDiffusion, Jumps};
///
/// let heston = Heston::new(0.04, 2.0, 0.06, 0.7, -0.7)?;
/// let bates = JumpDiffusion::new(heston, Jumps::normal(0.5, -0.1, 0.15)?);
/// # Ok::<(), amprice::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Heston<R = f64> {
    v0: R,
    variance: SquareRoot<R>,
    rho: R,
}

impl<R: Real> Heston<R> {
    /// `v0` is today's variance. `rho` is from -1 to 1, and no other parameter may be negative. The Feller
    /// condition need not hold.
    pub fn new(v0: R, kappa: R, theta: R, xi: R, rho: R) -> Result<Self, Error> {
        let valid = |value, error| require_non_negative(value, error, error);
        let v0 = valid(v0, Error::HestonV0OutOfRange)?;
        let variance = SquareRoot {
            speed: valid(kappa, Error::HestonKappaOutOfRange)?,
            mean: valid(theta, Error::HestonThetaOutOfRange)?,
            volatility: valid(xi, Error::HestonXiOutOfRange)?,
        };
        require(rho.abs() <= R::ONE, Error::HestonRhoOutOfRange)?;
        Ok(Self { v0, variance, rho })
    }
}

impl<R: Real> Coefficients<R> for Heston<R> {
    fn level_process(&self) -> SquareRoot<R> {
        self.variance
    }

    fn moments(&self, _sigma: R, spot: R, level: R, rates: Rates<R>) -> Moments<R> {
        Moments {
            drift: (rates.rate - rates.dividend_yield) * spot,
            variance: level * spot * spot,
            covariance: self.rho * self.variance.volatility * level * spot,
        }
    }

    fn shape(&self, spot: R) -> R {
        spot
    }

    fn is_stochastic_volatility(&self) -> bool {
        true
    }
}

impl<R: Real> InFamily for Heston<R> {
    type Family = family::StochasticVolatility;
}

impl<R: Real> Dynamics<R> for Heston<R> {
    fn process(&self) -> Process<'_, R> {
        Process::TwoFactor(TwoFactor { sigma: self.v0.sqrt(), level: self.v0, coefficients: self, jumps: None })
    }
}

impl Heston {
    pub(crate) const PARAMETERS: &[Parameter] = &[
        Parameter::new("v0", [0.0, 25.0], [0.01, 0.2], 0.02),
        Parameter::new("kappa", [0.0, 100.0], [0.5, 6.0], 0.5),
        Parameter::new("theta", [0.0, 25.0], [0.02, 0.2], 0.02),
        Parameter::new("xi", [0.0, 10.0], [0.3, 1.5], 0.5),
        Parameter::new("rho", [-1.0, 1.0], [-0.9, 0.2], 1.0),
    ];
}

impl Statement for Heston {
    fn parameters(&self) -> Parameters {
        listed(
            Self::PARAMETERS,
            &[self.v0, self.variance.speed, self.variance.mean, self.variance.volatility, self.rho],
        )
    }

    fn with_values(&self, values: &[f64]) -> Result<Self, Error> {
        leading(values).and_then(|[v0, kappa, theta, xi, rho]| Self::new(v0, kappa, theta, xi, rho))
    }
}
