//! A model as the solvers see it.

use super::jumps::Jumps;
use super::one_factor::{Coefficients, OneFactor};
use super::two_factor::TwoFactor;
use crate::contract::Rates;
use crate::math::Real;

/// Any model.
#[derive(Clone, Copy)]
pub enum Process<'a, R: Real> {
    OneFactor(OneFactor<'a, R>),
    TwoFactor(TwoFactor<'a, R>),
}

impl<'a, R: Real> Process<'a, R> {
    pub fn diffusion(coefficients: &'a dyn Coefficients<R>) -> Self {
        Self::OneFactor(OneFactor { sigma: coefficients.sigma(), coefficients, jumps: None })
    }

    pub fn sigma(&self) -> R {
        match self {
            Self::OneFactor(process) => process.sigma,
            Self::TwoFactor(process) => process.sigma,
        }
    }

    pub fn with_sigma(self, sigma: R) -> Self {
        match self {
            Self::OneFactor(process) => Self::OneFactor(OneFactor { sigma, ..process }),
            Self::TwoFactor(process) => Self::TwoFactor(process.with_sigma(sigma)),
        }
    }

    /// The same process from another level of its second factor, if it has one.
    pub fn with_level(self, level: R) -> Self {
        match self {
            Self::OneFactor(_) => self,
            Self::TwoFactor(process) => Self::TwoFactor(TwoFactor { level, ..process }),
        }
    }

    /// The same process with these jumps in place of its own.
    pub fn with_jumps(self, jumps: &'a Jumps<'a, R>) -> Self {
        let jumps = (jumps.intensity > R::ZERO).then_some(jumps);
        match self {
            Self::OneFactor(process) => Self::OneFactor(OneFactor { jumps, ..process }),
            Self::TwoFactor(process) => Self::TwoFactor(TwoFactor { jumps, ..process }),
        }
    }

    /// Whether the drift is (r - q) S and prices scale with spot and strike.
    pub fn is_proportional(&self) -> bool {
        match self {
            Self::OneFactor(process) => process.coefficients.is_proportional(),
            Self::TwoFactor(process) => process.coefficients.is_stochastic_volatility(),
        }
    }

    /// See [`Coefficients::states_own_drift`].
    pub fn states_own_drift(&self) -> bool {
        match self {
            Self::OneFactor(process) => process.coefficients.states_own_drift(),
            Self::TwoFactor(process) => !process.coefficients.is_stochastic_volatility(),
        }
    }

    /// The spot's drift today.
    pub fn drift(&self, spot: R, rates: Rates<R>) -> R {
        match self {
            Self::OneFactor(process) => process.coefficients.drift(spot, rates),
            Self::TwoFactor(process) => process.moments(spot, process.level, rates).drift,
        }
    }

    /// The spot's volatility per unit of sigma.
    pub fn shape(&self, spot: R) -> R {
        match self {
            Self::OneFactor(process) => process.coefficients.shape(spot),
            Self::TwoFactor(process) => process.coefficients.shape(spot),
        }
    }

    pub fn jumps(&self) -> Option<&'a Jumps<'a, R>> {
        match self {
            Self::OneFactor(process) => process.jumps,
            Self::TwoFactor(process) => process.jumps,
        }
    }
}
