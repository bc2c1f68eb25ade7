//! The obstacle problem for the excess u of the price over the linear payoff sign (S - K):
//!
//! ```text
//! du/dtau = a u'' + b u' - r u + lambda (E[u(S e^z)] - u) - g    wherever u > 0,
//! ```
//!
//! with tau the time to expiry, a half the variance, b the drift less the jumps' mean, and g the gain from exercise,
//! sign (r (S - K) - drift). The coefficients are kept relative to the spot, as a / S^2 and b / S.

use crate::contract::{Contract, Rates, Region};
use crate::error::{Error, require};
use crate::math::Real;
use crate::models::Schedule;
use crate::models::one_factor::OneFactor;
use crate::solvers::presets::Promises;
use crate::solvers::{Problem, Purpose, expiry};

#[derive(Clone, Copy)]
pub struct Equation<'a, R: Real> {
    pub problem: &'a Problem<'a, R>,
    pub process: OneFactor<'a, R>,
    pub contract: Contract<R>,
    pub schedule: &'a Schedule<'a, R>,
    /// The calendar time at which the march ends.
    pub horizon: R,
    /// The end of the period in which that lies.
    pub last_event: R,
    pub promises: Promises<R>,
    /// The most that a / S^2 may be. The spot then moves at once to zero or away from it, and with more the time
    /// derivative would be lost in the rounding of the diffusion.
    pub cap: R,
}

impl<R: Real> Equation<'_, R> {
    pub fn sign(&self) -> R {
        self.contract.side.sign()
    }

    /// The part of today's spot that is held in escrow.
    pub fn escrow_today(&self) -> R {
        self.schedule.escrow(&self.contract)
    }

    /// The spot that will be priced, if there is just one.
    pub fn only_spot(&self) -> Option<R> {
        let Problem { spots, purpose, .. } = self.problem;
        (spots.low == spots.high && *purpose != Purpose::Boundary).then_some(spots.low)
    }

    pub fn intensity(&self) -> R {
        self.process.jumps.map_or(R::ZERO, |jumps| jumps.intensity)
    }

    /// The limit of the exercise region at expiry, were there no dividend then.
    pub fn region_at_expiry(&self) -> Result<Region<R>, Error> {
        Ok(expiry::nearest_region(&self.problem.process, &expiry::final_contract(self.problem), None)?.0)
    }

    fn uncapped_half_variance(&self, spot: R) -> Result<R, Error> {
        let volatility = self.process.volatility(spot)? / spot;
        Ok(R::of(0.5) * volatility * volatility)
    }

    /// a / S^2, before the volatility curve.
    #[inline]
    pub fn half_variance(&self, spot: R) -> Result<R, Error> {
        Ok(self.uncapped_half_variance(spot)?.min(self.cap))
    }

    /// b / S and g.
    pub fn drift_and_gain(&self, spot: R, rates: Rates<R>) -> Result<(R, R), Error> {
        let local_yield = self.local_yield(R::ZERO, spot, rates)?;
        Ok((self.growth(rates) - local_yield, self.sign() * (local_yield * spot - rates.rate * self.contract.strike)))
    }

    /// The rate less the jumps' mean return.
    pub fn growth(&self, rates: Rates<R>) -> R {
        rates.rate - self.process.jumps.map_or(R::ZERO, |jumps| jumps.intensity * jumps.mean_return)
    }

    /// r - drift / S, which is a traded asset's dividend yield q. Then b / S = growth - q, and g = sign (q S - r K).
    ///
    /// Where `half_variance` is capped the drift is cut in proportion, which only changes the clock, and keeps the chance
    /// of reaching zero.
    #[inline]
    pub fn local_yield(&self, half_variance: R, spot: R, rates: Rates<R>) -> Result<R, Error> {
        if spot == R::ZERO {
            return Ok(self.growth(rates));
        }
        let mut drift = self.process.drift(spot, rates)? / spot;
        if half_variance + half_variance > self.cap {
            drift *= (half_variance / self.uncapped_half_variance(spot)?).min(R::ONE);
        }
        require(drift.is_finite(), Error::DriftNotFinite)?;
        // With no yield, the two cancel but for rounding.
        let difference = rates.rate - drift;
        Ok(if difference.abs() > R::of(2.0) * R::EPSILON * rates.rate.abs() { difference } else { R::ZERO })
    }
}
