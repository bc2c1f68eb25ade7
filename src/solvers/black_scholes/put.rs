//! The American put with strike 1 and maturity 1, to which every Black-Scholes option reduces.

use super::closed_form::{Market, Value};
use super::edge::Edge;
use super::frontier::{Frontier, nowhere};
use super::premium::Premium;
use super::setting::Setting;
use super::strip::Strip;
use crate::Region;
use crate::error::Checked;
use crate::math::{Real, vector};
use core::cell::{RefCell, RefMut};

/// Gamma's layer at the boundary needs more grading than the price's.
const DERIVATIVE_GRADES: usize = 7;

pub struct Put<R: Real> {
    pub setting: Setting<R>,
    frontier: Frontier<R>,
    /// Whether the boundary was needed and could not be found.
    has_failed: bool,
    /// The log spots at which the put is known to be exercised today.
    exercised: Region<R>,
}

impl<R: Real> Put<R> {
    #[inline(always)]
    pub fn unsolved(market: Market<R>, setting: Setting<R>) -> Self {
        let frontier = Frontier::unsolved(market);
        Self { setting, frontier, has_failed: false, exercised: nowhere() }
    }

    pub fn solve(&mut self) {
        if self.frontier.market().rewards_exercise() {
            self.frontier.solve(&self.setting);
            self.has_failed = !self.frontier.has_converged;
            self.exercised = if self.has_failed { nowhere() } else { self.frontier.region_beyond(R::ONE) };
        }
    }

    /// Solves, unless the prices at all log spots from `low` to `high` are known without the boundary.
    pub fn solve_for_prices(&mut self, low: R, high: R) {
        let Edge { market, perpetual, .. } = self.frontier.upper.edge;
        if market.rate > R::ZERO && high <= perpetual {
            self.exercised = Region { lower: -R::INFINITY, upper: perpetual };
        } else if market.rewards_exercise() && !self.is_premium_negligible(low) {
            self.solve();
        }
    }

    /// Solves, unless the region is out of reach of the log spot `x`. A small gain is no excuse: the rhos differentiate it.
    pub fn solve_for_greeks(&mut self, x: R) {
        let Edge { market, origin, .. } = self.frontier.upper.edge;
        let weight = market.largest_gain().max(R::ONE) * vector::exp(market.log_chance_below(x, origin));
        if weight > self.setting.negligible() {
            self.solve();
        }
    }

    /// The premium is at most the largest gain, times the chance of being below the boundary's origin.
    fn is_premium_negligible(&self, x: R) -> bool {
        let Edge { market, origin, .. } = self.frontier.upper.edge;
        let log_weight = market.log_chance_below(x, origin);
        let excess = market.largest_gain() / self.setting.negligible();
        // The first test is implied by the second, and mostly spares its exponential.
        (log_weight < R::of(-4.0) || excess < R::of(55.0)) && excess * vector::exp(log_weight) <= R::ONE
    }

    pub fn is_exercised(&self, x: R) -> bool {
        x >= self.exercised.lower && x <= self.exercised.upper
    }

    pub fn european(&self, x: R) -> R {
        let market = self.frontier.market();
        market.european(&market.below(x, R::ZERO, R::ONE)).price
    }

    /// The value at a log spot that is not exercised.
    pub fn value(&self, x: R, with_derivatives: bool, strip: &RefCell<Strip<R>>) -> Checked<Value<R>> {
        let (market, mut error) = (self.frontier.market(), R::by_precision(4e-12, 1e-6));
        let below = market.below(x, R::ZERO, R::ONE);
        let mut value = market.european(&below);
        if let Some(mut strip) = self.if_solved(strip) {
            let premium = self.premium(x, with_derivatives);
            let found = premium.value(&mut strip);
            value = value + Value { price: R::ZERO.max(found.price + found.slope * (x - premium.x)), ..found };
            error += self.frontier.error();
        }
        // Under a negative rate the price and its errors grow past the strike, but the promise does not.
        let growth = below.cash.max(value.price);
        let growth = if growth > R::ONE { R::ONE.max(growth * vector::exp(-x.max(R::ZERO))) } else { R::ONE };
        let is_whole = !self.has_failed || self.is_premium_negligible(x);
        Checked { value, accurate: is_whole && error * growth <= self.setting.promise }
    }

    /// The price's derivatives in sigma, r and q at a log spot that is not exercised.
    pub fn slopes(&self, x: R, strip: &RefCell<Strip<R>>) -> [R; 3] {
        let below = self.frontier.market().below(x, R::ZERO, R::ONE);
        let [vega, rho, dividend_rho] =
            self.if_solved(strip).map_or([R::ZERO; 3], |mut strip| self.premium(x, true).slopes(&mut strip));
        [vega + below.density, rho - below.cash, dividend_rho + below.asset]
    }

    fn if_solved<'s>(&self, strip: &'s RefCell<Strip<R>>) -> Option<RefMut<'s, Strip<R>>> {
        strip.try_borrow_mut().ok().filter(|_| self.frontier.has_converged)
    }

    /// Right at the boundary gamma's layer is too thin for any panel, but a step away gamma is the same.
    fn premium(&self, x: R, with_derivatives: bool) -> Premium<'_, R> {
        let (frontier, setting, Region { lower, upper }) = (&self.frontier, &self.setting, self.exercised);
        if !with_derivatives {
            return Premium { frontier, setting, x, most_grades: setting.price_grades() };
        }
        let clearance = R::by_precision(1e-7, 1e-3) * frontier.upper.curve.scale.abs();
        let x = if x > upper { x.max(upper + clearance) } else { x.min(lower - clearance) };
        Premium { frontier, setting, x, most_grades: DERIVATIVE_GRADES }
    }

    /// See [`Frontier::region`].
    pub fn region(&self, remaining: R) -> Checked<Region<R>> {
        if self.frontier.market().rewards_exercise() {
            self.frontier.region(remaining, &self.setting)
        } else {
            Checked::exact(nowhere())
        }
    }
}
