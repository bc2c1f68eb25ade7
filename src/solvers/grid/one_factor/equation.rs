//! The obstacle problem for the excess u of the price over the linear payoff sign (S - K):
//!
//! ```text
//! du/dtau = a u'' + b u' - r u + lambda (E[u(S e^z)] - u) - g    wherever u > 0,
//! ```
//!
//! with tau the time to expiry, a half the variance, b the drift less the jumps' mean, and g the gain from exercise,
//! sign (r (S - K) - drift). The coefficients are kept relative to the spot, as a / S^2 and b / S.

use crate::contract::{Contract, Rates};
use crate::error::{Error, require};
use crate::math::Real;
use crate::models::Schedule;
use crate::models::one_factor::OneFactor;
use crate::models::process::Process;

#[derive(Clone, Copy)]
pub struct Equation<'a, R: Real> {
    pub process: OneFactor<'a, R>,
    pub contract: Contract<R>,
    pub schedule: &'a Schedule<'a, R>,
}

impl<R: Real> Equation<'_, R> {
    pub fn sign(&self) -> R {
        self.contract.side.sign()
    }

    /// Whether the coefficients are the same at all times, with no ex-date.
    pub fn is_constant(&self) -> bool {
        self.schedule.periods(&self.contract).all(|period| period.start == R::ZERO && period.dividend.is_none())
    }

    pub fn intensity(&self) -> R {
        self.process.jumps.map_or(R::ZERO, |jumps| jumps.intensity)
    }

    /// The process, and the contract with the rates that hold just before expiry.
    pub fn at_expiry(&self) -> (Process<'_, R>, Contract<R>) {
        let rates = self.schedule.forward_rates(self.contract.rates, self.contract.maturity);
        (Process::OneFactor(self.process), Contract { rates, ..self.contract })
    }

    /// The most that a / S^2 may be: the spot then already moves at once to zero or away from it.
    fn cap(&self) -> R {
        R::by_precision(1e12, 1e6) / self.contract.maturity
    }

    fn uncapped_half_variance(&self, spot: R) -> Result<R, Error> {
        let volatility = self.process.volatility(spot)? / spot;
        Ok(R::of(0.5) * volatility * volatility)
    }

    /// a / S^2, before the volatility curve.
    pub fn half_variance(&self, spot: R) -> Result<R, Error> {
        Ok(self.uncapped_half_variance(spot)?.min(self.cap()))
    }

    /// b / S and g. At zero, which absorbs, there is no drift.
    pub fn drift_and_gain(&self, spot: R, rates: Rates<R>) -> Result<(R, R), Error> {
        self.drift_and_gain_beside(R::ZERO, spot, rates)
    }

    /// The same, to go with this `half_variance`. Where that is capped the drift is cut in proportion, which only changes
    /// the clock, and keeps the chance of reaching zero.
    pub fn drift_and_gain_beside(&self, half_variance: R, spot: R, rates: Rates<R>) -> Result<(R, R), Error> {
        let interest = rates.rate * self.contract.strike;
        if spot == R::ZERO {
            return Ok((R::ZERO, -self.sign() * interest));
        }
        let mut drift = self.process.drift(spot, rates)?;
        if half_variance + half_variance > self.cap() {
            drift *= (half_variance / self.uncapped_half_variance(spot)?).min(R::ONE);
        }
        require((drift / spot).is_finite(), Error::DriftNotFinite)?;
        // With no yield, r S cancels against the drift but for rounding.
        let (growth, compensator) =
            (rates.rate * spot, self.process.jumps.map_or(R::ZERO, |jumps| jumps.intensity * jumps.mean_return));
        let income =
            if (growth - drift).abs() > R::of(2.0) * R::EPSILON * growth.abs() { growth - drift } else { R::ZERO };
        Ok((drift / spot - compensator, self.sign() * (income - interest)))
    }
}
