//! The American put with strike 1 and maturity 1, to which every Black-Scholes option reduces.

use super::equation::Edge;
use super::frontier::{self, Frontier};
use super::premium::{MOST_GRADES, Memo, Panels, premium};
use super::setting::Setting;
use crate::Region;
use crate::error::Estimate;
use crate::kernels::lognormal::{Market, Value};
use crate::math::{Real, vector};
use crate::solvers::Sensitivities;
use core::cell::RefCell;

pub struct Put<R> {
    setting: Setting<R>,
    frontier: Frontier<R>,
    /// Whether prices need the frontier.
    has_premium: bool,
    has_tried: bool,
    /// The log spots at which the put is known to be exercised today.
    exercised: Option<Region<R>>,
    memo: RefCell<Memo<R>>,
}

impl<R: Real> Put<R> {
    #[inline(always)]
    pub fn unsolved(market: Market<R>, setting: Setting<R>) -> Self {
        let frontier = Frontier::unsolved(market);
        Self { setting, frontier, has_premium: false, has_tried: false, exercised: None, memo: RefCell::default() }
    }

    pub fn solve(&mut self) {
        if frontier::exists(&self.frontier.market) {
            self.frontier.solve(&self.setting);
            (self.has_tried, self.has_premium) = (true, self.frontier.has_converged);
            self.exercised = if self.has_premium { self.frontier.today() } else { None };
        }
    }

    /// Solves, unless the prices at all log spots from `low` to `high` are known without the boundary.
    pub fn solve_for_prices(&mut self, low: R, high: R) {
        let market = self.frontier.market;
        if market.rate > R::ZERO && high < R::ZERO {
            let upper = market.perpetual_boundary(true);
            if high <= upper {
                self.exercised = Some(Region { lower: -R::INFINITY, upper });
                return;
            }
        }
        if !self.is_premium_negligible(low) {
            self.solve();
        }
    }

    /// The premium is at most the largest gain, times the chance of being below the boundary's origin.
    fn is_premium_negligible(&self, x: R) -> bool {
        let market = self.frontier.market;
        if !frontier::exists(&market) {
            return true;
        }
        let distance = (x - Edge::new(market, true).origin) / market.sigma + market.drift().min(R::ZERO);
        let log_chance = R::of(-0.5) * distance.max(R::ZERO) * distance;
        market.largest_gain() * vector::exp(log_chance - market.rate.min(R::ZERO)) <= self.setting.negligible()
    }

    pub fn market(&self) -> &Market<R> {
        &self.frontier.market
    }

    pub fn is_exercised(&self, x: R) -> bool {
        self.exercised.is_some_and(|region| x >= region.lower && x <= region.upper)
    }

    pub fn european(&self, x: R) -> Value<R> {
        self.market().european(&self.market().below(x, R::ZERO, R::ONE))
    }

    /// The value at a log spot that is not exercised. Gamma needs more grading than the price does.
    pub fn value(&self, x: R, with_derivatives: bool) -> Estimate<Value<R>> {
        let below = self.market().below(x, R::ZERO, R::ONE);
        let (mut value, mut error) = (self.market().european(&below), R::by_precision(4e-12, 1e-6));
        if self.has_premium {
            value = value + self.premium_near_or_far(x, with_derivatives);
            error += self.setting.error(self.market(), self.frontier.horizon);
        }
        // Under a negative rate the price and its errors grow past the strike, but the promise does not.
        let growth = below.cash.max(value.price);
        let growth = if growth > R::ONE { R::ONE.max(growth * vector::exp(-x.max(R::ZERO))) } else { R::ONE };
        let is_whole = self.has_premium || !self.has_tried || self.is_premium_negligible(x);
        Estimate { value, accurate: is_whole && error * growth <= self.setting.promise }
    }

    fn premium_near_or_far(&self, x: R, with_derivatives: bool) -> Value<R> {
        let most_grades = if with_derivatives { MOST_GRADES } else { self.setting.price_grades() };
        // Right at the boundary gamma's layer is too thin for any panel; a step away it is the same.
        let clearance =
            if with_derivatives { R::by_precision(1e-7, 1e-3) * self.frontier.upper.scale.abs() } else { R::ZERO };
        let at = match self.exercised.filter(|_| !self.frontier.has_settled) {
            Some(region) if x > region.upper => x.max(region.upper + clearance),
            Some(region) => x.min(region.lower - clearance),
            None => x,
        };
        let panels = Panels::new(self.setting.level).graded(&self.frontier, at, most_grades);
        let mut premium = self.premium(at, panels);
        premium.price = R::ZERO.max(premium.price + premium.slope * (x - at));
        premium
    }

    fn premium(&self, x: R, panels: Panels) -> Value<R> {
        let memo = self.memo.try_borrow_mut();
        memo.map_or(Value { price: R::NAN, ..Value::default() }, |mut memo| {
            premium(&self.frontier, x, panels, &mut memo)
        })
    }

    /// The price's derivatives in the market's three numbers, at a log spot that is not exercised.
    /// The premium's are differences along the solved boundary's tangent.
    pub fn sensitivities(&self, x: R) -> Sensitivities<R> {
        let market = *self.market();
        let below = market.below(x, R::ZERO, R::ONE);
        let european = Sensitivities { vega: below.density, rho: -below.cash, dividend_rho: below.asset };
        if !self.has_premium {
            return european;
        }
        // Each bump is a small part of the scale on which its number moves the boundary.
        let (part, gain) = (R::by_precision(1e-7, 1e-3), market.largest_gain());
        let reach = (market.sigma / self.frontier.horizon.sqrt()).min(gain);
        let stiffness = (gain / market.sigma).max(R::ONE).min(R::by_precision(1e4, 10.0));
        let bumped = [
            Market { sigma: market.sigma + part * stiffness * market.sigma, ..market },
            Market { rate: market.rate + part * reach, ..market },
            Market { dividend: market.dividend - part * reach, ..market },
        ];
        let panels = Panels::new(self.setting.level).graded(&self.frontier, x, self.setting.price_grades());
        let base = self.premium(x, panels).price;
        let frontiers = self.frontier.nudged(bumped, self.setting.level);
        let [by_sigma, by_rate, by_dividend] =
            frontiers.each_ref().map(|frontier| premium(frontier, x, panels, &mut Memo::default()).price - base);
        let slope = |change: R, bump: R| if bump == R::ZERO { R::ZERO } else { change / bump };
        Sensitivities {
            vega: european.vega + slope(by_sigma, bumped[0].sigma - market.sigma),
            rho: european.rho + slope(by_rate, bumped[1].rate - market.rate),
            dividend_rho: european.dividend_rho + slope(by_dividend, bumped[2].dividend - market.dividend),
        }
    }

    /// See [`Frontier::levels`].
    pub fn levels(&self, remaining: R) -> Estimate<Option<Region<R>>> {
        if frontier::exists(self.market()) {
            self.frontier.levels(remaining, &self.setting)
        } else {
            Estimate::exact(None)
        }
    }
}
