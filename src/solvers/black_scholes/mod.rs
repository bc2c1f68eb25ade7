//! The presets under Black-Scholes: collocation of the boundary's integral equation (Kim 1990).
//!
//! The boundary is a Chebyshev series in a root of the time to expiry, as in Andersen, Lake and Offengenden (2016),
//! but it is found by Newton's method, on Radau nodes. `docs/method/black-scholes.md` has the whole method.
//!
//! This file turns an option into the put of [`put`]: a call is the put with the spot and the
//! strike swapped, and the two rates too (McDonald and Schroder 1998).

pub mod closed_form;
mod collocation;
mod discretisation;
mod equation;
pub mod european;
pub mod flat;
mod free_boundary;
mod initial_guess;
mod log_boundary;
mod newton;
mod panel;
mod premium;
mod put;
mod region;
pub mod scheduled;
mod tangents;
mod vega_and_rho;

use super::presets::Class;
use super::{Interval, Preset, Problem, Purpose, Sensitivities, Solution, Valuation, Visitor};
use crate::contract::{Contract, Region, Side};
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::workspace::Workspace;
use closed_form::{Market, Value};
use core::cell::RefCell;
use discretisation::{Discretisation, Output, is_demanding};
use panel::NodeCache;
use put::Put;
use vega_and_rho::Tolerance;

#[inline(never)]
pub fn solve<R: Real>(problem: &Problem<R>, preset: Preset, _: Workspace, visit: Visitor<R>) -> Result<(), Error> {
    let (contract, sigma) = (&problem.contract, problem.process.sigma());
    let (market, preset) = (unit_market(contract, sigma), preset.attainable::<R>());
    let Interval { low, high } = problem.spots;
    let start = log_moneyness(contract, low);
    let end = if low == high { start } else { log_moneyness(contract, high) };
    let (lowest, highest) = (start.min(end), start.max(end));
    let output = match problem.purpose {
        Purpose::Price => Output::Price,
        Purpose::Greeks => {
            let strike = contract.strike / legs(contract, high).1;
            Output::Greeks { x: lowest, is_demanding: is_demanding(&market, contract.maturity, strike) }
        }
        Purpose::Curve | Purpose::Boundary => Output::Boundary { of_call: contract.side == Side::Call },
    };
    let mut put = Put::unsolved(market, Discretisation::new(&market, preset, output));
    match problem.purpose {
        _ if contract.maturity == R::ZERO => {}
        Purpose::Price => put.solve_for_prices(lowest, highest),
        Purpose::Greeks => put.solve_for_greeks(lowest),
        Purpose::Curve | Purpose::Boundary => put.solve(),
    }
    // In a frame of its own, the cache takes no stack from Newton's method.
    R::outlined(|| {
        visit(&Reduced { contract, sigma, preset, first: (low, start), put: &put, cache: RefCell::default() })
    });
    Ok(())
}

/// [`Solution::sensitivities`], and this solver's in `f32` too. Those are not in its table of methods, so that
/// firmware that only prices does not link them.
pub fn sensitivities<R: Real>(solution: &dyn Solution<R>, spot: R) -> Option<Checked<Sensitivities<R>>> {
    match solution.as_black_scholes() {
        Some(reduced) if R::IS_SINGLE => Some(reduced.tangents(spot)),
        _ => solution.sensitivities(spot),
    }
}

/// [`Solution::price_error`], and this solver's in `f32` too, for the same reason.
pub fn price_error<R: Real>(solution: &dyn Solution<R>, spot: R) -> Option<R> {
    match solution.as_black_scholes() {
        Some(reduced) if R::IS_SINGLE => Some(reduced.error_bound(spot)),
        _ => solution.price_error(spot),
    }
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

/// The logarithm of the put's spot over its strike. If either is zero it is finite, but beyond that of any two numbers.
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
    preset: Preset,
    /// The problem's first spot and its log moneyness, kept to save a logarithm.
    first: (R, R),
    put: &'a Put<R>,
    cache: RefCell<NodeCache<R>>,
}

impl<R: Real> Reduced<'_, R> {
    fn log_spot(&self, spot: R) -> R {
        if self.first.0 == spot { self.first.1 } else { log_moneyness(self.contract, spot) }
    }

    /// The put's log spot, unless the option is worth just its payoff.
    fn held_at(&self, spot: R) -> Option<R> {
        let x = self.log_spot(spot);
        (self.contract.maturity > R::ZERO && legs(self.contract, spot).1 > R::ZERO && !self.put.is_exercised(x))
            .then_some(x)
    }

    fn error_bound(&self, spot: R) -> R {
        let is_expired = self.contract.maturity == R::ZERO;
        let error = if is_expired { R::ZERO } else { self.put.price_error(self.log_spot(spot)) };
        legs(self.contract, spot).1 * error
    }

    fn tangents(&self, spot: R) -> Checked<Sensitivities<R>> {
        let (Contract { side, maturity, .. }, strike) = (*self.contract, legs(self.contract, spot).1);
        if maturity == R::ZERO || strike == R::ZERO {
            return Checked::exact(Sensitivities::default());
        }
        let share = self.preset.promises(Class::BlackScholes).greek;
        let tolerance = Tolerance { share, strike: self.contract.strike / strike, maturity };
        vega_and_rho::slopes(self.put, self.log_spot(spot), tolerance, &self.cache).map(|[vega, rho, dividend_rho]| {
            let (rho, dividend_rho) = if side == Side::Put { (rho, dividend_rho) } else { (dividend_rho, rho) };
            Sensitivities {
                vega: strike * maturity.sqrt() * vega,
                rho: strike * maturity * rho,
                dividend_rho: strike * maturity * dividend_rho,
            }
        })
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
        self.put.value(x, true, &self.cache).map(|Value { price, slope, curvature }| {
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
        self.put.value(x, false, &self.cache).map(|value| legs(self.contract, spot).1 * value.price)
    }

    fn price_error(&self, spot: R) -> Option<R> {
        (!R::IS_SINGLE).then(|| self.error_bound(spot))
    }

    fn european(&self, spot: R) -> Option<Checked<R>> {
        if self.contract.maturity == R::ZERO {
            return Some(Checked::exact(self.contract.payoff(spot)));
        }
        Some(Checked::exact(legs(self.contract, spot).1 * self.put.european(self.log_spot(spot))))
    }

    fn region(&self, remaining: R, _: Option<R>) -> Checked<Region<R>> {
        let Contract { side, strike, maturity, .. } = *self.contract;
        let remaining = if remaining > R::ZERO { remaining / maturity } else { R::ZERO };
        let times_exp = |x: R| if x == R::INFINITY { x } else { strike * x.exp() };
        let mut region = self.put.region(remaining);
        region.accurate &= side == Side::Put || self.put.resolves_logarithm(region.value.upper);
        region.map(|x| {
            let (lower, upper) = if side == Side::Put { (x.lower, x.upper) } else { (-x.upper, -x.lower) };
            if lower >= upper {
                Region::empty(side)
            } else {
                Region { lower: times_exp(lower), upper: times_exp(upper) }
            }
        })
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        (!R::IS_SINGLE).then(|| self.tangents(spot))
    }

    fn as_black_scholes(&self) -> Option<&Reduced<'_, R>> {
        Some(self)
    }
}
