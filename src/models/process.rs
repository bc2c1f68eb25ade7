//! A model as the solvers see it.

use super::Dmr;
use super::jumps::Jumps;
use super::one_factor::{Coefficients, OneFactor};
use crate::Rates;
use crate::math::Real;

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

    /// The same process from another level of its second factor, if it has one.
    pub fn with_level(self, level: R) -> Self {
        match self {
            Self::OneFactor(_) => self,
            Self::TwoFactor(model) => Self::TwoFactor(Dmr { y0: level, ..model }),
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
