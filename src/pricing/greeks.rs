//! The price with all its derivatives.

use super::engine::Job;
use super::price::bounded;
use super::{Engine, Model};
use crate::error::{Checked, Error, Failure};
use crate::solvers::refinement::Budget;
use crate::solvers::{Problem, Purpose, Sensitivities};
use crate::{Contract, Real};

/// A price and its derivatives. None is scaled to a percentage point or a day.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Greeks<R = f64> {
    /// The American price.
    pub price: R,
    /// The price of the same option without early exercise.
    pub european: R,
    /// Per unit of the spot.
    pub delta: R,
    /// Delta's change per unit of the spot.
    pub gamma: R,
    /// Per year of calendar time.
    pub theta: R,
    /// Per unit of the model's sigma.
    pub vega: R,
    /// Per unit of the rate.
    pub rho: R,
    /// Per unit of the dividend yield; 0 for a model that takes none.
    pub dividend_rho: R,
}

impl<R: Real> Engine<'_, R> {
    /// The price, the European price and the Greeks.
    ///
    /// Under [`Gbm`](crate::Gbm) the presets take them from one solve in `f64`. Elsewhere vega and the two
    /// rhos are central differences of solves at one resolution.
    pub fn greeks(&mut self, model: &dyn Model<R>, contract: &Contract<R>) -> Result<Greeks<R>, Failure<Greeks<R>>> {
        let budget = Budget::default();
        let mut job = self.job(model, contract, &budget)?;
        job.problem.purpose = Purpose::Greeks;
        let spot = contract.spot;
        let (quote, european, sensitivities, resolution) = job.read(|solution| {
            (solution.quote(spot), solution.european(spot), solution.sensitivities(spot), solution.resolution())
        })?;
        let price = bounded(contract, quote.map(|quote| quote.price))?;
        let is_exercised = price.value == contract.payoff(spot) && quote.value.gamma == R::ZERO;
        let sensitivities = match sensitivities {
            Some(sensitivities) => sensitivities,
            None if is_exercised => Checked::exact(Sensitivities::default()),
            None => {
                job.problem = Problem { purpose: Purpose::Price, resolution: Some(resolution), ..job.problem };
                Checked::exact(job.bumped(price.value)?)
            }
        };
        let Sensitivities { vega, rho, dividend_rho } = sensitivities.value;
        let (delta, gamma, theta) = (quote.value.delta, quote.value.gamma, quote.value.theta);
        let all_finite = [european.value, delta, gamma, theta, vega, rho, dividend_rho].iter().all(|x| x.is_finite());
        let value = Greeks {
            price: price.value,
            european: european.value.max(R::ZERO).min(price.value),
            delta,
            gamma,
            theta,
            vega,
            rho,
            dividend_rho,
        };
        Checked { value, accurate: price.accurate && european.accurate && sensitivities.accurate && all_finite }
            .into_result()
    }
}

impl<'j, R: Real> Job<'j, R> {
    /// The bumps balance the third derivative against the solver's rounding.
    fn bumped(&mut self, price: R) -> Result<Sensitivities<R>, Error> {
        let Problem { process, contract, .. } = self.problem;
        let sigma = process.sigma();
        let widest = R::by_precision(1e-4, 2e-3) / contract.maturity.max(R::ONE);
        // The premium has a kink where a rate is zero, and bends sharply near it.
        let rate_bump = |rate: R| {
            if rate == R::ZERO { widest } else { widest.min((R::of(0.1) * rate.abs()).max(R::of(0.125) * widest)) }
        };
        let vega = if sigma > R::ZERO {
            self.slope(price, R::by_precision(1e-3, 2e-2) * sigma, &|problem, bump| {
                problem.process = process.with_sigma(sigma + bump);
            })?
        } else {
            R::ZERO
        };
        let rho =
            self.slope(price, rate_bump(contract.rates.rate), &|problem, bump| problem.contract.rates.rate += bump)?;
        let dividend_rho = if process.states_own_drift() {
            R::ZERO
        } else {
            self.slope(price, rate_bump(contract.rates.dividend_yield), &|problem, bump| {
                problem.contract.rates.dividend_yield += bump
            })?
        };
        Ok(Sensitivities { vega, rho, dividend_rho })
    }

    /// A central difference, or a one-sided one where a bump leaves what the solver handles.
    fn slope(&mut self, price: R, bump: R, apply: &dyn Fn(&mut Problem<'j, R>, R)) -> Result<R, Error> {
        let base = self.problem;
        let [up, down] = [bump, -bump].map(|bump| {
            apply(&mut self.problem, bump);
            let found = self.read(|solution| solution.price(base.contract.spot).value);
            self.problem = base;
            found
        });
        match (up, down) {
            (Ok(up), Ok(down)) => Ok((up - down) / (bump + bump)),
            (Ok(up), Err(_)) => Ok((up - price) / bump),
            (Err(_), down) => Ok((price - down?) / bump),
        }
    }
}
