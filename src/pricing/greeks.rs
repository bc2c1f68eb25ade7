//! The price with its first derivatives, and gamma.

use super::bounds::clamp;
use super::engine::{Engine, Solver};
use super::model::Model;
use crate::contract::Contract;
use crate::error::{Checked, Error, Failure};
use crate::math::Real;
use crate::models::Schedule;
use crate::solvers::refinement::Budget;
use crate::solvers::{Interval, Problem, Purpose, Sensitivities, Solution, Valuation, black_scholes};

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
    /// The presets take them from one solve. The paper engine's vega and rhos are central differences.
    pub fn greeks(&mut self, model: &dyn Model<R>, contract: &Contract<R>) -> Result<Greeks<R>, Failure<Greeks<R>>> {
        let budget = Budget::default();
        let (mut solver, problem) = self.pose(model, contract, &budget)?;
        solver.greeks(&problem)?.into_result()
    }
}

/// What a solution gives at one spot, before any bound is applied.
#[derive(Clone, Copy)]
pub(super) struct RawGreeks<R> {
    pub valuation: Checked<Valuation<R>>,
    pub european: Option<Checked<R>>,
    pub sensitivities: Option<Checked<Sensitivities<R>>>,
}

impl<R: Real> RawGreeks<R> {
    pub fn read(solution: &dyn Solution<R>, spot: R) -> Self {
        let (valuation, european) = (solution.quote(spot), solution.european(spot));
        Self { valuation, european, sensitivities: black_scholes::sensitivities(solution, spot) }
    }

    /// The Greeks, if the solution has them all.
    pub fn greeks(&self) -> Option<Checked<Greeks<R>>> {
        let (Valuation { price, delta, gamma, theta }, sensitivities) = (self.valuation.value, self.sensitivities?);
        let (Sensitivities { vega, rho, dividend_rho }, Checked { value: european, accurate }) =
            (sensitivities.value, self.european?);
        let value = Greeks { price, european, delta, gamma, theta, vega, rho, dividend_rho };
        let all_finite = [european, delta, gamma, theta, vega, rho, dividend_rho].iter().all(|x| x.is_finite());
        let accurate = accurate && self.valuation.accurate && sensitivities.accurate && all_finite;
        Some(Checked { value, accurate })
    }
}

impl<R: Real> Greeks<R> {
    /// With a bounded price, and the European price between `floor` and that one.
    pub(super) fn with_price(self, price: R, floor: R, tolerance: R) -> Checked<Self> {
        clamp(Checked::exact(self.european), floor, price, tolerance).map(|european| Self { price, european, ..self })
    }

    /// Whether the option is in the money and worth just its payoff, at this spot and around it.
    pub(super) fn is_exercised(&self, problem: &Problem<R>) -> bool {
        Valuation { price: self.price, delta: self.delta, gamma: self.gamma, theta: self.theta }
            .is_exercised(problem, problem.contract.spot)
    }
}

impl<R: Real> Valuation<R> {
    pub(super) fn is_exercised(&self, problem: &Problem<R>, spot: R) -> bool {
        let is_payoff = self.price > R::ZERO && self.gamma == R::ZERO && self.price <= problem.contract.payoff(spot);
        is_payoff && problem.is_exercisable_today()
    }
}

impl<R: Real> Solver<'_, R> {
    pub fn greeks(&mut self, problem: &Problem<R>) -> Result<Checked<Greeks<R>>, Error> {
        let problem = Problem { purpose: Purpose::Greeks, ..*problem };
        let raw = self.read(&problem, |solution| RawGreeks::read(solution, problem.contract.spot))?;
        self.complete_greeks(&problem, raw)
    }

    /// Adds what the solution left out, and holds the prices within their bounds.
    pub fn complete_greeks(
        &mut self,
        problem: &Problem<R>,
        mut raw: RawGreeks<R>,
    ) -> Result<Checked<Greeks<R>>, Error> {
        let contract = &problem.contract;
        if raw.sensitivities.is_none() {
            raw.sensitivities = Some(self.bumped(problem, &raw.valuation.value)?);
        }
        if raw.european.is_none() {
            let (schedule, spots) = (Some(&Schedule::european(problem.schedule)), Interval::point(contract.spot));
            let european = Problem { purpose: Purpose::Price, schedule, spots, charm_spots: None, ..*problem };
            raw.european = Some(self.read(&european, |solution| solution.price(contract.spot))?);
        }
        let Checked { value: greeks, accurate } = raw.greeks().ok_or(Error::Inaccurate)?;
        let price = self.bounded(problem, Checked { value: greeks.price, accurate })?;
        let floor = if price.accurate { R::ZERO } else { self.bounds(problem).european_floor(contract.spot) };
        let tolerance = self.clamp_tolerance() * contract.scale(contract.spot);
        let greeks = greeks.with_price(price.value, floor, tolerance);
        Ok(Checked { accurate: price.accurate && greeks.accurate, ..greeks })
    }
}
