//! A model as the solvers see it.

use super::Dmr;
use super::jumps::Jumps;
use crate::Rates;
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

    /// The same coefficients in a form that vector code can evaluate, if they have it.
    fn power_law(&self, _rates: Rates<R>) -> Option<PowerLaw<R>> {
        None
    }

    /// Whether the drift ignores the rates, so that a dividend yield has no meaning.
    fn states_own_drift(&self) -> bool {
        false
    }
}

/// The shape S^`exponent`, and a drift with these coefficients of 1 / S, 1, S and S^2.
#[derive(Clone, Copy)]
pub struct PowerLaw<R> {
    pub drift: [R; 4],
    pub exponent: R,
}

impl<R: Real> PowerLaw<R> {
    /// With the drift (r - q) S.
    pub fn traded(exponent: R, rates: Rates<R>) -> Self {
        Self { drift: [R::ZERO, R::ZERO, rates.rate - rates.dividend_yield, R::ZERO], exponent }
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

/// Any model.
#[derive(Clone, Copy)]
pub enum Process<'a, R: Real> {
    OneFactor(OneFactor<'a, R>),
    TwoFactor(Dmr<R>),
}

impl<'a, R: Real> Process<'a, R> {
    pub fn diffusion(coefficients: &'a dyn Coefficients<R>) -> Self {
        Self::OneFactor(OneFactor { sigma: coefficients.sigma(), coefficients, jumps: None })
    }

    pub fn sigma(&self) -> R {
        match self {
            Self::OneFactor(process) => process.sigma,
            Self::TwoFactor(model) => model.sigma,
        }
    }

    pub fn with_sigma(self, sigma: R) -> Self {
        match self {
            Self::OneFactor(process) => Self::OneFactor(OneFactor { sigma, ..process }),
            Self::TwoFactor(model) => Self::TwoFactor(Dmr { sigma, ..model }),
        }
    }

    /// See [`Coefficients::is_proportional`].
    pub fn is_proportional(&self) -> bool {
        matches!(self, Self::OneFactor(process) if process.coefficients.is_proportional())
    }

    /// See [`Coefficients::states_own_drift`].
    pub fn states_own_drift(&self) -> bool {
        match self {
            Self::OneFactor(process) => process.coefficients.states_own_drift(),
            Self::TwoFactor(_) => true,
        }
    }

    /// The spot's drift today.
    pub fn drift(&self, spot: R, rates: Rates<R>) -> R {
        match self {
            Self::OneFactor(process) => process.coefficients.drift(spot, rates),
            Self::TwoFactor(model) => model.beta * (model.y0 - spot),
        }
    }

    /// The spot's volatility per unit of sigma.
    pub fn shape(&self, spot: R) -> R {
        match self {
            Self::OneFactor(process) => process.coefficients.shape(spot),
            Self::TwoFactor(_) => spot.sqrt(),
        }
    }

    pub fn jumps(&self) -> Option<&'a Jumps<'a, R>> {
        match self {
            Self::OneFactor(process) => process.jumps,
            Self::TwoFactor(_) => None,
        }
    }
}
