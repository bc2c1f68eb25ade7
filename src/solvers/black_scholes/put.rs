//! The American put with strike 1 and maturity 1, to which every Black-Scholes option reduces.

use super::closed_form::{Market, Value};
use super::discretisation::{Discretisation, SPARE_SETTLING_TIMES};
use super::free_boundary::FreeBoundary;
use super::panel::NodeCache;
use super::premium::{PremiumIntegral, Slope};
use super::region::{ExerciseRegion, nowhere};
use crate::contract::Region;
use crate::error::Checked;
use crate::math::{Real, vector};
use core::cell::{RefCell, RefMut};

/// Gamma's layer at the boundary needs more cuts than the price's.
const DERIVATIVE_CUTS: usize = 7;

/// Far from the region, the premium's error falls like the chance of reaching it, times at most this.
const TAIL_ERROR_FACTOR: f64 = 100.0;

/// Near r = 0 the boundary falls without end. Further below its origin than this, ln B no longer keeps its promise.
const DEEPEST_LOGARITHM: f64 = 14.0;
const DEEPEST_SINGLE_LOGARITHM: f64 = 7.0;

/// Twice the relative error of Mills' ratio.
fn european_error<R: Real>() -> R {
    R::by_precision(4e-12, 1e-6)
}

pub struct Put<R: Real> {
    pub discretisation: Discretisation<R>,
    pub region: ExerciseRegion<R>,
    /// Whether the boundary was needed and could not be found.
    pub has_failed: bool,
    /// The log spots at which the put is known to be exercised today.
    pub exercised: Region<R>,
}

impl<R: Real> Put<R> {
    #[inline(always)]
    pub fn unsolved(market: Market<R>, discretisation: Discretisation<R>) -> Self {
        Self { discretisation, region: ExerciseRegion::unsolved(market), has_failed: false, exercised: nowhere() }
    }

    pub fn market(&self) -> &Market<R> {
        self.region.market()
    }

    pub fn solve(&mut self) {
        if self.market().rewards_exercise() {
            self.region.solve(&self.discretisation);
            self.has_failed = !self.region.has_converged;
            self.exercised = if self.has_failed { nowhere() } else { self.region.region_beyond(R::ONE) };
        }
    }

    /// Solves, unless the prices at all log spots from `low` to `high` are known without the boundary.
    pub fn solve_for_prices(&mut self, low: R, high: R) {
        let FreeBoundary { market, perpetual, .. } = self.region.upper.problem;
        if market.rate > R::ZERO && high <= perpetual {
            self.exercised = Region { lower: -R::INFINITY, upper: perpetual };
        } else if market.rewards_exercise() && !self.is_premium_negligible(low) {
            self.solve();
        }
    }

    /// Solves, unless the region is out of reach of the log spot `x`. It solves even if the gain from exercise is
    /// tiny, since the gain's derivatives in the rates are not.
    pub fn solve_for_greeks(&mut self, x: R) {
        let FreeBoundary { market, origin, .. } = self.region.upper.problem;
        let weight = market.largest_gain().max(R::ONE) * vector::exp(market.log_chance_below(x, origin));
        if weight > self.discretisation.negligible() {
            self.solve();
        }
    }

    /// The premium is at most the largest gain, times the chance of being below the boundary's origin.
    fn is_premium_negligible(&self, x: R) -> bool {
        let FreeBoundary { market, origin, .. } = self.region.upper.problem;
        let log_weight = market.log_chance_below(x, origin);
        let excess = market.largest_gain() / self.discretisation.negligible();
        // The first test is implied by the second, as e^4 < 55, and mostly spares its exponential.
        (log_weight < R::of(-4.0) || excess < R::of(55.0)) && excess * vector::exp(log_weight) <= R::ONE
    }

    pub fn is_exercised(&self, x: R) -> bool {
        x >= self.exercised.lower && x <= self.exercised.upper
    }

    pub fn european(&self, x: R) -> R {
        let market = self.market();
        market.european(&market.below(x, R::ZERO, R::ONE)).price
    }

    /// The value at a log spot that is not exercised.
    pub fn value(&self, x: R, with_derivatives: bool, cache: &RefCell<NodeCache<R>>) -> Checked<Value<R>> {
        let (market, mut error) = (self.market(), european_error::<R>());
        let below = market.below(x, R::ZERO, R::ONE);
        let mut value = market.european(&below);
        if let Some(mut cache) = self.if_solved(cache) {
            let premium = self.premium(x, with_derivatives);
            let found = premium.value(&mut cache);
            value = value + Value { price: R::ZERO.max(found.price + found.slope * (x - premium.x)), ..found };
            error += self.region.error(self.discretisation.may_round);
        }
        // Under a negative rate the price and its errors grow past the strike, but the promise does not.
        let growth = below.cash.max(value.price);
        let growth = if growth > R::ONE { R::ONE.max(growth * vector::exp(-x.max(R::ZERO))) } else { R::ONE };
        let is_whole = !self.has_failed || self.is_premium_negligible(x);
        Checked { value, accurate: is_whole && error * growth <= self.discretisation.promise }
    }

    /// A bound on the error of the price at a log spot, where [`Put::value`] calls it accurate.
    pub fn price_error(&self, x: R) -> R {
        let FreeBoundary { market, origin, .. } = self.region.upper.problem;
        let (below, log_chance) = (market.below(x, R::ZERO, R::ONE), market.log_chance_below(x, origin));
        // Rounding x or the distance d moves the price by the density times as much.
        let distance = x.abs() + market.rate.abs() + market.dividend.abs() + market.sigma;
        let european = european_error::<R>() * below.cash + R::of(4.0) * R::EPSILON * distance * below.asset;
        let premium = if self.region.has_converged {
            let share = R::ONE.min(R::of(TAIL_ERROR_FACTOR) * log_chance.exp());
            self.region.error(self.discretisation.may_round) * share * below.cash.max(R::ONE)
        } else if market.rewards_exercise() && !self.is_exercised(x) {
            // The integral of N(-d / sqrt t) over t from 0 to 1 is below exp(-d^2 / 2) / d^3.
            let square = R::ONE.max(R::of(-2.0) * log_chance);
            market.largest_gain() * log_chance.exp() / (square * square.sqrt())
        } else {
            R::ZERO
        };
        european + premium
    }

    /// The price's derivatives in sigma, r and q at a log spot that is not exercised.
    pub fn slopes(&self, x: R, cache: &RefCell<NodeCache<R>>) -> [Slope<R>; 3] {
        let (premium, Region { lower, upper }) = (self.premium(x, true), self.exercised);
        let below = self.market().below(premium.x, R::ZERO, R::ONE);
        let mut slopes = self.if_solved(cache).map(|mut cache| premium.slopes(&mut cache)).unwrap_or_default();
        // The derivatives vanish at the boundary, and grow linearly with the distance as far as the clearance.
        let boundary = if x > upper { upper } else { lower };
        let share = if premium.x == x { R::ONE } else { (x - boundary) / (premium.x - boundary) };
        for (slope, european) in slopes.iter_mut().zip([below.density, -below.cash, below.asset]) {
            slope.value = share * (slope.value + european);
        }
        slopes
    }

    fn if_solved<'s>(&self, cache: &'s RefCell<NodeCache<R>>) -> Option<RefMut<'s, NodeCache<R>>> {
        cache.try_borrow_mut().ok().filter(|_| self.region.has_converged)
    }

    /// Right at the boundary gamma's layer is too thin for any panel, but a step away gamma is the same.
    fn premium(&self, x: R, with_derivatives: bool) -> PremiumIntegral<'_, R> {
        let (region, discretisation, Region { lower, upper }) = (&self.region, &self.discretisation, self.exercised);
        if !with_derivatives {
            return PremiumIntegral { region, discretisation, x, most_cuts: discretisation.panels().price_cuts };
        }
        let clearance = R::by_precision(1e-7, 1e-3) * region.upper.solution.scale.abs();
        let x = if x > upper { x.max(upper + clearance) } else { x.min(lower - clearance) };
        PremiumIntegral { region, discretisation, x, most_cuts: DERIVATIVE_CUTS }
    }

    /// Whether the upper boundary ln B, as found, is good in itself and not only as a B near zero.
    pub fn resolves_logarithm(&self, upper: R) -> bool {
        let FreeBoundary { market, origin, .. } = self.region.upper.problem;
        let deepest = if R::IS_SINGLE && self.region.has_settled {
            R::of(SPARE_SETTLING_TIMES)
        } else {
            R::by_precision(DEEPEST_LOGARITHM, DEEPEST_SINGLE_LOGARITHM)
        };
        market.rate < R::ZERO || upper >= origin - deepest
    }

    /// See [`ExerciseRegion::region`].
    pub fn region(&self, remaining: R) -> Checked<Region<R>> {
        if self.market().rewards_exercise() {
            self.region.region(remaining, &self.discretisation)
        } else {
            Checked::exact(nowhere())
        }
    }
}
