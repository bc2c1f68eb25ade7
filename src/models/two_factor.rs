//! A two-factor model as the solvers see it: the spot S, and a level y that follows a square-root process.

use super::jumps::Jumps;
use crate::contract::Rates;
use crate::math::Real;

/// dy = `speed` (`mean` - y) dt + `volatility` sqrt(y) dU, the process of Cox, Ingersoll and Ross.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SquareRoot<R> {
    pub speed: R,
    pub mean: R,
    pub volatility: R,
}

impl<R: Real> SquareRoot<R> {
    /// The expectation `time` after the value was `start`.
    pub fn expected(&self, start: R, time: R) -> R {
        start + (start - self.mean) * (-self.speed * time).exp_m1()
    }
}

/// The coefficients of the pricing equation at one spot and level, per year.
#[derive(Clone, Copy)]
pub struct Moments<R> {
    /// The expected change of the spot. With jumps it includes their mean.
    pub drift: R,
    /// Of the spot's diffusion.
    pub variance: R,
    /// Of the spot with the level: the mixed term.
    pub covariance: R,
}

/// What a two-factor model states.
pub trait Coefficients<R: Real> {
    /// The level's own law, which the spot does not affect.
    fn level_process(&self) -> SquareRoot<R>;

    /// Each is affine in the level, and the drift is affine in the spot and in the rates.
    fn moments(&self, sigma: R, spot: R, level: R, rates: Rates<R>) -> Moments<R>;

    /// The spot's volatility today, per unit of sigma.
    fn shape(&self, spot: R) -> R;

    /// Whether the level is the variance of a traded spot's return. Then the drift is (r - q) S, sigma is the root of
    /// today's level, and prices scale with spot and strike. Otherwise the model states its own drift.
    fn is_stochastic_volatility(&self) -> bool {
        false
    }

    /// The speed at which the spot reverts to the level, if this is DMR. The paper's expansion is written for it alone.
    fn as_dmr(&self) -> Option<R> {
        None
    }
}

/// Two factors, perhaps with jumps in the spot.
#[derive(Clone, Copy)]
pub struct TwoFactor<'a, R: Real> {
    /// Stands in for the model's own sigma, so that it can be solved for.
    pub sigma: R,
    /// Today's.
    pub level: R,
    pub coefficients: &'a dyn Coefficients<R>,
    /// `None` if the intensity is zero.
    pub jumps: Option<&'a Jumps<'a, R>>,
}

impl<R: Real> TwoFactor<'_, R> {
    pub fn with_sigma(self, sigma: R) -> Self {
        let level = if self.coefficients.is_stochastic_volatility() { sigma * sigma } else { self.level };
        Self { sigma, level, ..self }
    }

    /// Whether the diffusions leave the spot's path certain, from today's level and from any up to `highest`.
    pub fn has_certain_diffusion(&self, highest: R) -> bool {
        let law = self.coefficients.level_process();
        if self.coefficients.is_stochastic_volatility() {
            return self.level.max(highest) == R::ZERO && law.speed * law.mean == R::ZERO;
        }
        let drift = |level: R| self.moments(R::ZERO, level, Rates { rate: R::ZERO, dividend_yield: R::ZERO }).drift;
        self.sigma == R::ZERO && (law.volatility == R::ZERO || drift(R::ONE) == drift(R::ZERO))
    }

    pub fn moments(&self, spot: R, level: R, rates: Rates<R>) -> Moments<R> {
        self.coefficients.moments(self.sigma, spot, level, rates)
    }
}
