//! Prices from a finished boundary, and the check for an expansion that has broken down.

use super::premium::Premium;
use crate::contract::{Contract, Region, Side};
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::paper::count::{Count, Order};
use crate::paper::lamperti::Lamperti;
use crate::solvers::{Problem, Purpose, Solution, Valuation};

/// The largest [defect](crate::paper::hermite::Expansion::defect) of a density that is still trusted.
const MAX_DEFECT: f64 = 2e-2;
/// The largest [truncation](super::rebalancing::Rebalancing::truncation) of the jump terms that is.
const MAX_TRUNCATION: f64 = 1e-3;
/// The boundary is where a small gain balances the option's value, so it is far more sensitive than
/// the price. It is trusted while the error in that value is at most this share of a lifetime's gain.
const MAX_SHARE_OF_GAIN: f64 = 0.02;
/// A price does not depend on a boundary that is reached with no greater probability.
const OUT_OF_REACH: f64 = 1e-4;
/// The step of the differences in the spot, in deviations, which balances their error against rounding in `f64` and `f32`.
const SPOT_BUMP: [f64; 2] = [1e-3, 1e-1];

/// What is known to be wrong with the density from one spot.
struct DensityErrors<R> {
    defect: R,
    truncation: R,
}

impl<R: Real> DensityErrors<R> {
    fn are_tolerable(&self) -> bool {
        self.defect <= R::of(MAX_DEFECT) && self.truncation <= R::of(MAX_TRUNCATION)
    }
}

/// The premium representation on the whole boundary.
pub struct Representation<'a, R: Real, M: Order, N: Count> {
    premium: &'a Premium<'a, 'a, R, M, N>,
    /// Whether the expansion holds from both ends of the boundary.
    expansion_holds: bool,
    /// Whether it also holds well enough to place the boundary.
    boundary_holds: bool,
}

impl<'a, R: Real, M: Order, N: Count> Representation<'a, R, M, N> {
    #[inline(never)]
    pub fn new(premium: &'a Premium<'a, 'a, R, M, N>, problem: &Problem<R>) -> Result<Self, Error> {
        let mut found = Self { premium, expansion_holds: true, boundary_holds: true };
        for step in [0, premium.scheme.steps.get()].into_iter().filter(|_| premium.has_boundary()) {
            let spot = premium.region(step).end;
            let errors = found.errors(&Lamperti::new(&premium.model, spot)?, spot);
            found.expansion_holds &= errors.are_tolerable();
            if step > 0 {
                let contract = premium.contract;
                let error = errors.defect * contract.payoff(spot) + errors.truncation * contract.scale(spot);
                found.boundary_holds = error <= R::of(MAX_SHARE_OF_GAIN) * premium.gain_at(spot)? * contract.maturity;
            }
        }
        // A quote cannot return a status, so a faulty model has to show itself here.
        let spot = problem.contract.spot;
        if problem.purpose != Purpose::Boundary && spot > R::ZERO && !found.is_exercised(spot) {
            Lamperti::new(&premium.model, spot)?;
        }
        Ok(found)
    }

    fn errors(&self, lamperti: &Lamperti<R>, spot: R) -> DensityErrors<R> {
        let Premium { jumps, contract, .. } = self.premium;
        // The omitted term may pass through zero at one spot.
        let other = if contract.strike > R::ZERO { contract.strike } else { spot };
        let truncation = jumps.as_ref().map_or(R::ZERO, |jumps| jumps.truncation(other).max(jumps.truncation(spot)));
        DensityErrors { defect: self.premium.expansion(lamperti, spot).defect(), truncation }
    }

    fn is_exercised(&self, spot: R) -> bool {
        let today = self.premium.region(self.premium.scheme.steps.get());
        today.side.sign::<R>() * (spot - today.end) >= R::ZERO
    }

    /// What `read` makes of the transform about a positive spot, if the expansion holds from there.
    #[inline(never)]
    fn around<T>(&self, spot: R, failed: T, read: &dyn Fn(&Lamperti<R>) -> Checked<T>) -> Checked<T> {
        match &Lamperti::new(&self.premium.model, spot) {
            Ok(lamperti) => {
                let found = read(lamperti);
                Checked { accurate: found.accurate && self.errors(lamperti, spot).are_tolerable(), ..found }
            }
            Err(_) => Checked { value: failed, accurate: false },
        }
    }

    fn holding_value(&self, lamperti: &Lamperti<R>, spot: R) -> Checked<R> {
        let premium = self.premium;
        let reached = premium.expansion(lamperti, spot).probability(R::ONE, premium.region(0)).absolute;
        let is_remote = premium.jumps.is_none() && reached <= R::of(OUT_OF_REACH);
        Checked {
            value: premium.holding_value(lamperti, spot, premium.scheme.steps.get()),
            accurate: self.expansion_holds || is_remote,
        }
    }

    /// The quote where nothing is left to integrate: at zero, which absorbs, or in the region.
    fn without_integral(&self, spot: R) -> Option<Checked<Valuation<R>>> {
        let contract = self.premium.contract;
        let exercised = Valuation::exercised(contract, spot);
        if spot > R::ZERO {
            return self.is_exercised(spot).then_some(Checked { value: exercised, accurate: self.expansion_holds });
        }
        let price = exercised.price.max(self.european(spot).map_or(R::NAN, |european| european.value));
        let theta = if price > exercised.price { contract.rates.rate * price } else { R::ZERO };
        Some(Checked::exact(Valuation { price, theta, ..exercised }))
    }

    /// From the pricing equation, theta = r P - L P - G P.
    fn theta(&self, spot: R, Valuation { price, delta, gamma, .. }: Valuation<R>) -> Result<R, Error> {
        let Premium { model, contract, jumps, .. } = self.premium;
        let (drift, volatility) = (model.process.drift(spot, contract.rates)?, model.process.volatility(spot)?);
        let by_jumps = jumps.as_ref().zip(model.process.jumps).map_or(R::ZERO, |(terms, jumps)| {
            let sign = contract.side.sign::<R>();
            let excess = price - sign * (spot - contract.strike);
            terms.cost(spot) + jumps.intensity * (jumps.mean_return * spot * (sign - delta) - excess)
        });
        Ok(contract.rates.rate * price - drift * delta - R::of(0.5) * volatility * volatility * gamma - by_jumps)
    }
}

impl<R: Real, M: Order, N: Count> Solution<R> for Representation<'_, R, M, N> {
    fn price(&self, spot: R) -> Checked<R> {
        match self.without_integral(spot) {
            Some(quote) => quote.map(|quote| quote.price),
            None => self.around(spot, R::NAN, &|lamperti| self.holding_value(lamperti, spot)),
        }
    }

    /// Delta and gamma are differences of the holding value under one transform, which is smooth.
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let premium = self.premium;
        let failed = Valuation { price: R::NAN, delta: R::NAN, gamma: R::NAN, theta: R::NAN };
        self.without_integral(spot).unwrap_or_else(|| {
            self.around(spot, failed, &|lamperti| {
                let deviation = premium.model.deviation(spot).unwrap_or(R::NAN).min(R::ONE);
                let bump = (spot + spot * deviation * R::by_precision(SPOT_BUMP[0], SPOT_BUMP[1])) - spot;
                let [down, up] =
                    [-bump, bump].map(|bump| premium.holding_value(lamperti, spot + bump, premium.scheme.steps.get()));
                self.holding_value(lamperti, spot).map(|price| {
                    let (delta, gamma) = ((up - down) / (bump + bump), (up - price - (price - down)) / bump / bump);
                    let quote = Valuation { price, delta, gamma, theta: R::ZERO };
                    Valuation { theta: self.theta(spot, quote).unwrap_or(R::NAN), ..quote }
                })
            })
        })
    }

    fn european(&self, spot: R) -> Option<Checked<R>> {
        let Premium { contract, scheme, jumps, .. } = self.premium;
        let Contract { side, strike, maturity, rates, .. } = **contract;
        if spot == R::ZERO {
            return Some(Checked::exact(if side == Side::Put {
                strike * (-rates.rate * maturity).exp()
            } else {
                R::ZERO
            }));
        }
        let by_jumps = jumps.as_ref().map_or(R::ZERO, |jumps| jumps.european_terms(spot));
        Some(self.around(spot, R::NAN, &|lamperti| {
            Checked::exact(
                self.premium.european(lamperti, &self.premium.expansion(lamperti, spot), scheme.steps.get()) + by_jumps,
            )
        }))
    }

    /// Between steps the boundary is linear in the square root of the time left, as it nearly is at expiry.
    fn region(&self, remaining: R, _level: Option<R>) -> Checked<Region<R>> {
        let Premium { contract, scheme, .. } = self.premium;
        let position = remaining / contract.maturity * R::from_count(scheme.steps.get());
        let step = position.to_count().min(scheme.steps.get().saturating_sub(1));
        let [from, to] = [step, step + 1].map(|step| (R::from_count(step).sqrt(), self.premium.region(step).end));
        let share = (position.sqrt() - from.0) / (to.0 - from.0);
        let boundary = if self.premium.has_boundary() { from.1 + share * (to.1 - from.1) } else { from.1 };
        let is_matched = (0..step + 2).all(|step| self.premium.is_matched(step));
        let accurate = remaining == R::ZERO || (self.expansion_holds && self.boundary_holds && is_matched);
        Checked { value: Region::beyond(contract.side, boundary), accurate }
    }
}
