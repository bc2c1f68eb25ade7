//! The presets under Black-Scholes: collocation of the boundary's integral equation.
//!
//! This file turns an option into the put of [`put`]: a call is the put with the spot and the
//! strike swapped, and the two rates too (McDonald and Schroder 1998).

pub mod closed_form;
mod curve;
mod edge;
mod equation;
mod frontier;
mod grid;
mod guess;
mod newton;
mod premium;
mod put;
mod setting;
mod strip;

use super::{Interval, Preset, Problem, Purpose, Sensitivities, Solution, Valuation, Visitor};
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::{Contract, Region, Side};
use closed_form::{Market, Value};
use core::cell::RefCell;
use put::Put;
use setting::Setting;
use strip::Strip;

pub fn solve<R: Real>(problem: &Problem<R>, preset: Preset, _: Workspace, visit: Visitor<R>) -> Result<(), Error> {
    let (contract, sigma) = (&problem.contract, problem.process.sigma());
    let market = unit_market(contract, sigma);
    let (Interval { low, high }, has_tangents) = (problem.spots, !R::IS_SINGLE && problem.purpose == Purpose::Greeks);
    let start = log_moneyness(contract, low);
    let setting = Setting::new(&market, preset.attainable::<R>(), has_tangents.then_some(start));
    let mut put = Put::unsolved(market, setting);
    if contract.maturity > R::ZERO && problem.purpose == Purpose::Price {
        let end = if low == high { start } else { log_moneyness(contract, high) };
        put.solve_for_prices(start.min(end), start.max(end));
    } else if contract.maturity > R::ZERO && has_tangents {
        put.solve_for_greeks(start);
    } else if contract.maturity > R::ZERO {
        put.solve();
    }
    // In a frame of its own, the strip takes no stack from Newton's method.
    R::outlined(|| visit(&Reduced { contract, sigma, first: (low, start), put: &put, strip: RefCell::default() }));
    Ok(())
}

/// [`Solution::sensitivities`], and this solver's in `f32` too. Those are not in its table of methods, so that
/// firmware that only prices does not link them.
pub fn sensitivities<R: Real>(solution: &dyn Solution<R>, spot: R) -> Option<Checked<Sensitivities<R>>> {
    solution.sensitivities(spot)
}

/// The put's market with the maturity as the unit of time. Outside the deviation's limits no price changes.
fn unit_market<R: Real>(contract: &Contract<R>, sigma: R) -> Market<R> {
    let (rate, dividend) = (contract.rates.rate, contract.rates.dividend_yield);
    let (rate, dividend) = if contract.side == Side::Put { (rate, dividend) } else { (dividend, rate) };
    // At expiry the region still depends on the rates' ratio.
    let market = Market { rate, dividend, sigma }.over(contract.maturity.max(R::by_precision(1e-100, 1e-20)));
    Market { sigma: market.sigma.max(R::by_precision(1e-15, 1e-6)).min(R::by_precision(1e9, 1e6)), ..market }
}

/// The put's spot and strike.
fn legs<R: Real>(contract: &Contract<R>, spot: R) -> (R, R) {
    if contract.side == Side::Put { (spot, contract.strike) } else { (contract.strike, spot) }
}

/// Where a leg is zero it is far beyond any ratio of numbers, but finite.
fn log_moneyness<R: Real>(contract: &Contract<R>, spot: R) -> R {
    let (spot, strike) = legs(contract, spot);
    let ratio = spot / strike;
    match (spot > R::ZERO, strike > R::ZERO) {
        (_, false) => R::by_precision(1e30, 1e15),
        (false, true) => -R::by_precision(1e30, 1e15),
        _ if ratio > R::MIN_POSITIVE && ratio.is_finite() => ratio.ln(),
        _ => spot.ln() - strike.ln(),
    }
}

/// An option, as the put to which it reduces.
pub struct Reduced<'a, R: Real> {
    contract: &'a Contract<R>,
    sigma: R,
    /// The problem's first spot and its log moneyness, kept to save a logarithm.
    first: (R, R),
    put: &'a Put<R>,
    strip: RefCell<Strip<R>>,
}

impl<R: Real> Reduced<'_, R> {
    /// The put's log spot, unless the option is worth just its payoff.
    fn held_at(&self, spot: R) -> Option<R> {
        let x = if self.first.0 == spot { self.first.1 } else { log_moneyness(self.contract, spot) };
        (self.contract.maturity > R::ZERO && legs(self.contract, spot).1 > R::ZERO && !self.put.is_exercised(x))
            .then_some(x)
    }

    /// At expiry theta is its limit. At the strike, where the limits are a half and infinite, gamma and
    /// theta leave out the kink.
    fn payoff_quote(&self, spot: R) -> Valuation<R> {
        let Contract { side, strike, maturity, rates, .. } = *self.contract;
        let mut quote = Valuation::exercised(self.contract, spot);
        if maturity == R::ZERO && spot == strike && spot > R::ZERO {
            quote.delta = R::of(0.5) * side.sign();
        } else if maturity == R::ZERO && quote.price > R::ZERO {
            quote.theta = R::ZERO.min(side.sign::<R>() * (rates.dividend_yield * spot - rates.rate * strike));
        }
        quote
    }
}

impl<R: Real> Solution<R> for Reduced<'_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let Some(x) = self.held_at(spot) else { return Checked::exact(self.payoff_quote(spot)) };
        let Contract { side, maturity, rates, .. } = *self.contract;
        let strike = legs(self.contract, spot).1;
        self.put.value(x, true, &self.strip).map(|Value { price, slope, curvature }| {
            let slope = if side == Side::Put { slope } else { price - slope };
            let carry = rates.rate * price - (rates.rate - rates.dividend_yield) * slope;
            let theta = strike * (carry - R::of(0.5) * self.sigma * self.sigma * curvature);
            let (delta, gamma) = if spot > R::ZERO {
                (strike * slope / spot, strike * curvature / spot / spot)
            } else {
                (-(-rates.dividend_yield * maturity).exp(), R::ZERO)
            };
            Valuation { price: strike * price, delta, gamma, theta }
        })
    }

    fn price(&self, spot: R) -> Checked<R> {
        let Some(x) = self.held_at(spot) else { return Checked::exact(self.contract.payoff(spot)) };
        self.put.value(x, false, &self.strip).map(|value| legs(self.contract, spot).1 * value.price)
    }

    fn european(&self, spot: R) -> Checked<R> {
        if self.contract.maturity == R::ZERO {
            return Checked::exact(self.contract.payoff(spot));
        }
        Checked::exact(legs(self.contract, spot).1 * self.put.european(log_moneyness(self.contract, spot)))
    }

    fn region(&self, remaining: R, _: Option<R>) -> Checked<Region<R>> {
        let Contract { side, strike, maturity, .. } = *self.contract;
        let remaining = if remaining > R::ZERO { remaining / maturity } else { R::ZERO };
        let times_exp = |x: R| if x == R::INFINITY { x } else { strike * x.exp() };
        self.put.region(remaining).map(|x| match side {
            _ if x.lower >= x.upper => Region::empty(side),
            Side::Put => Region { lower: times_exp(x.lower), upper: times_exp(x.upper) },
            Side::Call => Region { lower: times_exp(-x.upper), upper: times_exp(-x.lower) },
        })
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        // The tangents are a third of this solver's code, which firmware would link for a price alone.
        if R::IS_SINGLE {
            return None;
        }
        let Some(x) = self.held_at(spot) else { return Some(Checked::exact(Sensitivities::default())) };
        let ([vega, rho, dividend_rho], maturity) = (self.put.slopes(x, &self.strip), self.contract.maturity);
        let (rho, dividend_rho) =
            if self.contract.side == Side::Put { (rho, dividend_rho) } else { (dividend_rho, rho) };
        let strike = legs(self.contract, spot).1;
        Some(Checked::exact(Sensitivities {
            vega: strike * maturity.sqrt() * vega,
            rho: strike * maturity * rho,
            dividend_rho: strike * maturity * dividend_rho,
        }))
    }
}
