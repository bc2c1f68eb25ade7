//! The Greeks that a desk hedges after the first ones: differences of the solvers' own derivatives.
//!
//! Vanna and volga are delta's and vega's differences in sigma. Charm is theta's in the spot, from the one solve, so the
//! calendar stays fixed. No difference reaches across the exercise boundary, where each of them has a kink.

use super::differences::{Slopes, derivative};
use super::engine::{Engine, SOLVES_OF_A_CALL, Solver};
use super::greeks::{Greeks, RawGreeks};
use super::model::{Market, Model};
use crate::contract::Contract;
use crate::error::{Checked, Error, Failure};
use crate::math::Real;
use crate::models::Schedule;
use crate::solvers::presets::CHARM_FLOOR;
use crate::solvers::refinement::Budget;
use crate::solvers::{Interval, Problem, Purpose};

/// The first relative step in sigma and in the dividends. It leaves a truncation error of a few 1e-3, and is long enough
/// for the solvers' own error to count little.
const STEP: f64 = 0.03;
/// Below this local volatility the step in sigma no longer shrinks.
const LEAST_VOLATILITY: f64 = 0.01;
/// The step in the spot, in deviations up to the next ex-date, window or expiry, and its limits as a share of the spot.
const SPOT_STEP: f64 = 0.02;
const SPOT_STEP_LIMITS: [f64; 2] = [1e-5, 0.02];
/// Volga from the prices has half the truncation error of that from the vegas. They may part by this share of its size.
const GREATEST_DISAGREEMENT: f64 = 4e-3;
/// An error counts against the size of the output plus its floor. Those of volga and the dividend risk are shares of
/// the strike.
const VANNA_FLOOR: f64 = 0.3;
const VOLGA_FLOOR: f64 = 0.5;
const DIVIDEND_RISK_FLOOR: f64 = 1e-3;

/// The Greeks, with those of second order and the risk of the dividends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Risk<R = f64> {
    /// As from [`Engine::greeks`].
    pub greeks: Greeks<R>,
    /// Delta's change per unit of the model's sigma.
    pub vanna: R,
    /// Vega's change per unit of the model's sigma.
    pub volga: R,
    /// Delta's change per year of calendar time.
    pub charm: R,
    /// The price's change per unit of a factor on all the discrete dividends.
    pub dividend_risk: R,
}

impl<R: Real> Engine<'_, R> {
    /// The Greeks, with vanna, volga, charm and the dividend risk, for three to five times their cost.
    pub fn risk(&mut self, model: &dyn Model<R>, contract: &Contract<R>) -> Result<Risk<R>, Failure<Risk<R>>> {
        let budget = Budget::for_solves(SOLVES_OF_A_CALL);
        let (mut solver, problem) = self.pose(model, contract, &budget)?;
        solver.risk(&problem)?.into_result()
    }
}

impl<R: Real> Solver<'_, R> {
    fn risk(&mut self, problem: &Problem<R>) -> Result<Checked<Risk<R>>, Error> {
        let (greeks, charm) = self.greeks_and_charm(problem)?;
        let mut risk = greeks.map(|greeks| Risk { greeks, ..Risk::default() });
        let contract = &problem.contract;
        if risk.value.greeks.is_exercised(problem)
            || contract.maturity == R::ZERO
            || contract.strike == R::ZERO && greeks.value.price == R::ZERO
        {
            return Ok(risk);
        }
        let (in_sigma, in_dividends) =
            (self.vanna_and_volga(problem, &greeks.value), self.dividend_risk(problem, &greeks.value));
        let ([vanna, volga], [charm_value], [dividend_risk]) = (in_sigma.value, charm.value, in_dividends.value);
        risk.value = Risk { vanna, volga, charm: charm_value, dividend_risk, ..risk.value };
        risk.accurate &= in_sigma.accurate && charm.accurate && in_dividends.accurate;
        Ok(risk)
    }

    fn greeks_and_charm(&mut self, problem: &Problem<R>) -> Result<(Checked<Greeks<R>>, Slopes<R, 1>), Error> {
        let Problem { process, contract, schedule, .. } = problem;
        let (spot, level) = (contract.spot, level(contract));
        let next_date = schedule.and_then(|schedule| schedule.dividends(contract.maturity).next());
        let next_edge = schedule.and_then(|schedule| schedule.windows.next_edge(R::ZERO));
        let horizon = next_edge.into_iter().fold(next_date.map_or(contract.maturity, |paid| paid.time), R::min);
        let variance_time = schedule.map_or(horizon, |schedule| schedule.variance_curve.integral(horizon));
        let deviation =
            if level > R::ZERO { process.sigma() * process.shape(level) * variance_time.sqrt() } else { R::ZERO };
        let [least, greatest] = SPOT_STEP_LIMITS.map(|share| R::of(share) * level);
        let step = (R::of(SPOT_STEP) * deviation).max(least).min(greatest);
        let escrow = schedule.map_or(R::ZERO, |schedule| schedule.escrow(contract));
        let reach = Interval { low: (spot - step - step).max(R::of(0.5) * (spot + escrow)), high: spot + step + step };
        // A solve for one spot is good this near it, and on a grid takes a third of the time of one for a span.
        let spots = if step > least { Interval::point(spot) } else { reach };
        // Two steps are taken only away from a boundary, where the solution is smoother.
        let charm_spots = Some(Interval { low: (spot - step).max(reach.low), high: spot + step });
        let problem = Problem { purpose: Purpose::Greeks, spots, charm_spots, ..*problem };
        let (raw, charm) = self.read(&problem, |solution| {
            let raw = RawGreeks::read(solution, spot);
            // Theta peaks near the money, where a spread that is small beside theta per deviation does no harm.
            let theta = raw.valuation.value.theta;
            let floor = R::of(CHARM_FLOOR) + theta.abs() * R::of(SPOT_STEP) / step;
            let charm = derivative(
                [theta],
                [floor],
                step,
                |_, _| true,
                |offset| {
                    let found = (spot + offset >= reach.low).then(|| solution.quote(spot + offset))?;
                    (!found.value.is_exercised(&problem, spot + offset)).then(|| found.map(|found| [found.theta]))
                },
            );
            (raw, charm)
        })?;
        Ok((self.complete_greeks(&problem, raw)?, charm))
    }

    fn vanna_and_volga(&mut self, problem: &Problem<R>, greeks: &Greeks<R>) -> Slopes<R, 2> {
        let Problem { process, contract, .. } = problem;
        let (sigma, level) = (process.sigma(), level(contract));
        // The sigma of a local volatility of 1.
        let unit = level / process.shape(level);
        let step = R::of(STEP) * sigma.max(R::of(LEAST_VOLATILITY) * unit);
        let (vanna_floor, volga_floor) =
            (R::of(VANNA_FLOOR) / unit, R::of(VOLGA_FLOOR) * contract.strike / (unit * unit));
        // At an inflection of vega its three points are straight however it bends, but the prices' volga differs.
        let price_error = self.promise() * contract.scale(contract.spot);
        let agree = |[_, volga, from_prices]: [R; 3], step: R| {
            let noise = price_error / (step * step);
            (volga - from_prices).abs() <= R::of(GREATEST_DISAGREEMENT) * (volga.abs() + volga_floor) + noise
        };
        let (centre, floors) = ([greeks.delta, greeks.vega, greeks.vega], [vanna_floor, volga_floor, R::INFINITY]);
        let slopes = derivative(centre, floors, step, agree, |offset| {
            let process = (sigma + offset >= R::ZERO).then(|| process.with_sigma(sigma + offset))?;
            let found = self.greeks(&Problem { process, ..*problem }).ok()?;
            // The vega that the trapezoid rule needs for this change of the price.
            let from_prices = R::of(2.0) * (found.value.price - greeks.price) / offset - greeks.vega;
            (!found.value.is_exercised(problem)).then(|| found.map(|found| [found.delta, found.vega, from_prices]))
        });
        slopes.map(|[vanna, volga, _]| [vanna, volga])
    }

    fn dividend_risk(&mut self, problem: &Problem<R>, greeks: &Greeks<R>) -> Slopes<R, 1> {
        let contract = &problem.contract;
        let Some(&schedule) =
            problem.schedule.filter(|schedule| schedule.dividends(contract.maturity).next().is_some())
        else {
            return Checked::exact([R::ZERO]);
        };
        // The three prices come from solves of two kinds, so their errors need not cancel in the spread.
        let floor = R::of(DIVIDEND_RISK_FLOOR) * contract.strike
            + self.promise() * contract.scale(contract.spot) / R::of(STEP * super::differences::HARMLESS_SPREAD);
        derivative(
            [greeks.price],
            [floor],
            R::of(STEP),
            |_, _| true,
            |offset| {
                let schedule = Schedule { dividend_scale: R::ONE + offset, ..schedule };
                schedule.admit(contract).ok()?;
                let price = self.price(&Problem { schedule: Some(&schedule), ..*problem }).ok()?;
                let is_exercised = problem.is_exercisable_today()
                    && price.value > R::ZERO
                    && price.value <= contract.payoff(contract.spot)
                    && price.value < greeks.price;
                (!is_exercised).then(|| price.map(|price| [price]))
            },
        )
    }
}

/// A positive size for the spot, unless the strike is zero too.
fn level<R: Real>(contract: &Contract<R>) -> R {
    if contract.spot > R::ZERO { contract.spot } else { contract.strike }
}
