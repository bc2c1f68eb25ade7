//! Vega and the rhos from differences of prices, for the paper's scheme, which has no tangent equations.

use super::engine::Solver;
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::solvers::{Interval, Problem, Purpose, Sensitivities, Valuation};

/// The bumps in `f64` and `f32`, which balance the third derivative against the solver's rounding: a share of sigma,
/// and a change of a rate over a year.
const SIGMA_BUMPS: [f64; 2] = [1e-3, 2e-2];
const RATE_BUMPS: [f64; 2] = [1e-4, 2e-3];

impl<R: Real> Solver<'_, R> {
    /// They are accurate if every price is, and the engine promises no more than that.
    pub fn bumped(&mut self, problem: &Problem<R>, centre: &Valuation<R>) -> Result<Checked<Sensitivities<R>>, Error> {
        let Problem { process, contract, .. } = *problem;
        let (sigma, mut found, mut accurate) = (process.sigma(), Sensitivities::default(), self.is_paper());
        if centre.is_exercised(problem, contract.spot) {
            return Ok(Checked::exact(found));
        }
        let widest = R::by_precision(RATE_BUMPS[0], RATE_BUMPS[1]) / contract.maturity.max(R::ONE);
        // The premium has a kink where a rate is zero, and curves sharply near it.
        let rate_bump = |rate: R| {
            if rate == R::ZERO { widest } else { widest.min((R::of(0.1) * rate.abs()).max(R::of(0.125) * widest)) }
        };
        // A central difference, or a one-sided one where a bump leaves what the solver handles.
        let mut slope = |bump: R, apply: &dyn Fn(&mut Problem<R>, R)| {
            let [up, down] = [bump, -bump].map(|bump| {
                let mut bumped = Problem { purpose: Purpose::Price, spots: Interval::point(contract.spot), ..*problem };
                apply(&mut bumped, bump);
                let price = self.read(&bumped, |solution| solution.price(contract.spot))?;
                accurate &= price.accurate;
                Ok(price.value)
            });
            match (up, down) {
                (Ok(up), Ok(down)) => Ok::<_, Error>((up - down) / (bump + bump)),
                (Ok(up), Err(_)) => Ok((up - centre.price) / bump),
                (Err(_), down) => down.map(|down| (centre.price - down) / bump),
            }
        };
        if sigma > R::ZERO {
            found.vega = slope(R::by_precision(SIGMA_BUMPS[0], SIGMA_BUMPS[1]) * sigma, &|problem, bump| {
                problem.process = problem.process.with_sigma(sigma + bump);
            })?;
        }
        found.rho = slope(rate_bump(contract.rates.rate), &|problem, bump| problem.contract.rates.rate += bump)?;
        if !process.states_own_drift() {
            found.dividend_rho = slope(rate_bump(contract.rates.dividend_yield), &|problem, bump| {
                problem.contract.rates.dividend_yield += bump
            })?;
        }
        Ok(Checked { value: found, accurate })
    }
}
