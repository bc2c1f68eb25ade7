//! A one-factor model as the solvers see it.

use super::jumps::Jumps;
use crate::contract::Rates;
use crate::error::{Error, require};
use crate::math::Real;

/// The coefficients of dS = drift(S) dt + sigma shape(S) dW, absorbed at zero if it gets there.
pub trait Coefficients<R: Real> {
    fn sigma(&self) -> R;

    /// The expected change of the spot per year. With jumps it includes their mean.
    fn drift(&self, spot: R, rates: Rates<R>) -> R;

    /// The volatility per unit of sigma.
    fn shape(&self, spot: R) -> R;

    /// Whether drift and shape are (r - q) S and S, so that prices scale with spot and strike.
    fn is_proportional(&self) -> bool {
        false
    }

    /// Whether the shape is known to be smooth. A user's may have kinks.
    fn is_smooth(&self) -> bool {
        true
    }

    /// Whether the drift ignores the rates, so that a dividend yield has no meaning.
    fn states_own_drift(&self) -> bool {
        false
    }
}

/// A diffusion, perhaps with jumps.
#[derive(Clone, Copy)]
pub struct OneFactor<'a, R: Real> {
    /// Stands in for the coefficients' own sigma, so that it can be bumped or solved for.
    pub sigma: R,
    pub coefficients: &'a dyn Coefficients<R>,
    /// `None` if the intensity is zero.
    pub jumps: Option<&'a Jumps<'a, R>>,
}

impl<R: Real> OneFactor<'_, R> {
    /// The drift at a positive spot, checked.
    pub fn drift(&self, spot: R, rates: Rates<R>) -> Result<R, Error> {
        let drift = self.coefficients.drift(spot, rates);
        require(drift.is_finite(), Error::DriftNotFinite).map(|()| drift)
    }

    /// The volatility at a positive spot, in units of the spot, checked.
    pub fn volatility(&self, spot: R) -> Result<R, Error> {
        let shape = self.coefficients.shape(spot);
        require(shape.is_finite(), Error::VolatilityNotFinite)?;
        require(shape > R::ZERO, Error::VolatilityNotPositive)?;
        Ok(self.sigma * shape)
    }
}
