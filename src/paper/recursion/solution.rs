//! Prices from a finished march, and the alarm for an expansion that has broken down.

use super::Premium;
use crate::error::{Checked, Error};
use crate::paper::chart::Chart;
use crate::paper::hermite::Expansion;
use crate::solvers::{Problem, Purpose, Solution, Valuation};
use crate::{Contract, Real, Region, Side};

/// The largest [defect](Expansion::defect) of a density that is still trusted.
const MAX_DEFECT: f64 = 2e-2;
/// The largest [truncation](super::Rebalancing::truncation) of the jump terms that is.
const MAX_TRUNCATION: f64 = 1e-3;
/// The boundary is where a small gain balances the option's value, so it is far more sensitive than
/// the price. It is trusted while the error in that value is at most this share of a lifetime's gain.
const MAX_SHARE_OF_GAIN: f64 = 0.02;
/// A price does not depend on a boundary that is reached with no greater probability.
const OUT_OF_REACH: f64 = 1e-4;

/// What is known to be wrong with the density from one spot.
struct Flaws<R> {
    defect: R,
    truncation: R,
}

impl<R: Real> Flaws<R> {
    fn are_tolerable(&self) -> bool {
        self.defect <= R::of(MAX_DEFECT) && self.truncation <= R::of(MAX_TRUNCATION)
    }
}

pub struct Marched<'a, R: Real> {
    premium: &'a Premium<'a, 'a, R>,
    /// Whether the expansion holds from both ends of the boundary.
    is_sound: bool,
    /// Whether it also holds well enough to place the boundary.
    is_sharp: bool,
}

impl<'a, R: Real> Marched<'a, R> {
    #[inline(never)]
    pub fn new(premium: &'a Premium<'a, 'a, R>, problem: &Problem<R>) -> Result<Self, Error> {
        let mut marched = Self { premium, is_sound: true, is_sharp: true };
        for step in [0, premium.scheme.steps].into_iter().filter(|_| premium.has_boundary()) {
            let spot = premium.tail(step).edge;
            let flaws = marched.flaws(&Chart::new(&premium.motion, spot)?, spot);
            marched.is_sound &= flaws.are_tolerable();
            if step > 0 {
                let contract = premium.contract;
                let error = flaws.defect * contract.payoff(spot) + flaws.truncation * contract.scale(spot);
                marched.is_sharp = error <= R::of(MAX_SHARE_OF_GAIN) * premium.gain_at(spot)? * contract.maturity;
            }
        }
        // A quote cannot return a status, so a faulty model has to show itself here.
        let spot = problem.contract.spot;
        if problem.purpose != Purpose::Boundary && spot > R::ZERO && !marched.is_exercised(spot) {
            Chart::new(&premium.motion, spot)?;
        }
        Ok(marched)
    }

    fn flaws(&self, chart: &Chart<R>, spot: R) -> Flaws<R> {
        let Premium { jumps, scheme, contract, .. } = self.premium;
        // The omitted term may pass through zero at one spot.
        let other = if contract.strike > R::ZERO { contract.strike } else { spot };
        let truncation = jumps.as_ref().map_or(R::ZERO, |jumps| jumps.truncation(other).max(jumps.truncation(spot)));
        Flaws { defect: Expansion::new(chart, spot, scheme.order).defect(), truncation }
    }

    fn is_exercised(&self, spot: R) -> bool {
        let today = self.premium.tail(self.premium.scheme.steps);
        today.side.sign::<R>() * (spot - today.edge) >= R::ZERO
    }

    /// What `read` makes of a chart around a positive spot, if the expansion holds from there.
    #[inline(never)]
    fn around<T>(&self, spot: R, failed: T, read: &dyn Fn(&Chart<R>) -> Checked<T>) -> Checked<T> {
        match &Chart::new(&self.premium.motion, spot) {
            Ok(chart) => {
                let found = read(chart);
                Checked { accurate: found.accurate && self.flaws(chart, spot).are_tolerable(), ..found }
            }
            Err(_) => Checked { value: failed, accurate: false },
        }
    }

    fn held(&self, chart: &Chart<R>, spot: R) -> Checked<R> {
        let premium = self.premium;
        let reached =
            Expansion::new(chart, spot, premium.scheme.order).moments(R::ONE, premium.tail(0), None).variation;
        let is_remote = premium.jumps.is_none() && reached <= R::of(OUT_OF_REACH);
        Checked {
            value: premium.holding_value(chart, spot, premium.scheme.steps),
            accurate: self.is_sound || is_remote,
        }
    }

    /// The quote where nothing is left to integrate: at zero, which absorbs, or in the region.
    fn settled(&self, spot: R) -> Option<Checked<Valuation<R>>> {
        let contract = self.premium.contract;
        let exercised = Valuation::exercised(contract, spot);
        if spot > R::ZERO {
            return self.is_exercised(spot).then_some(Checked { value: exercised, accurate: self.is_sound });
        }
        let price = exercised.price.max(self.european(spot).value);
        let theta = if price > exercised.price { contract.rates.rate * price } else { R::ZERO };
        Some(Checked::exact(Valuation { price, theta, ..exercised }))
    }

    /// From the pricing equation, theta = r P - L P - G P.
    fn theta(&self, spot: R, Valuation { price, delta, gamma, .. }: Valuation<R>) -> Result<R, Error> {
        let Premium { motion, contract, jumps, .. } = self.premium;
        let (drift, volatility) = (motion.process.drift(spot, contract.rates)?, motion.process.volatility(spot)?);
        let by_jumps = jumps.as_ref().zip(motion.process.jumps).map_or(R::ZERO, |(terms, jumps)| {
            let sign = contract.side.sign::<R>();
            let excess = price - sign * (spot - contract.strike);
            terms.cost(spot) + jumps.intensity * (jumps.mean_return * spot * (sign - delta) - excess)
        });
        Ok(contract.rates.rate * price - drift * delta - R::of(0.5) * volatility * volatility * gamma - by_jumps)
    }
}

impl<R: Real> Solution<R> for Marched<'_, R> {
    fn price(&self, spot: R) -> Checked<R> {
        match self.settled(spot) {
            Some(quote) => quote.map(|quote| quote.price),
            None => self.around(spot, R::NAN, &|chart| self.held(chart, spot)),
        }
    }

    /// Delta and gamma are differences of the holding value on one chart, which is smooth.
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let premium = self.premium;
        let failed = Valuation { price: R::NAN, delta: R::NAN, gamma: R::NAN, theta: R::NAN };
        self.settled(spot).unwrap_or_else(|| {
            self.around(spot, failed, &|chart| {
                let deviation = premium.motion.deviation(spot).unwrap_or(R::NAN).min(R::ONE);
                let bump = (spot + spot * deviation * R::by_precision(1e-3, 1e-1)) - spot;
                let [down, up] =
                    [-bump, bump].map(|bump| premium.holding_value(chart, spot + bump, premium.scheme.steps));
                self.held(chart, spot).map(|price| {
                    let (delta, gamma) = ((up - down) / (bump + bump), (up - price - (price - down)) / bump / bump);
                    let quote = Valuation { price, delta, gamma, theta: R::ZERO };
                    Valuation { theta: self.theta(spot, quote).unwrap_or(R::NAN), ..quote }
                })
            })
        })
    }

    fn european(&self, spot: R) -> Checked<R> {
        let Premium { contract, scheme, jumps, .. } = self.premium;
        let Contract { side, strike, maturity, rates, .. } = **contract;
        if spot == R::ZERO {
            return Checked::exact(if side == Side::Put { strike * (-rates.rate * maturity).exp() } else { R::ZERO });
        }
        let by_jumps = jumps.as_ref().map_or(R::ZERO, |jumps| jumps.european_terms(spot));
        self.around(spot, R::NAN, &|chart| {
            Checked::exact(self.premium.european(&Expansion::new(chart, spot, scheme.order), scheme.steps) + by_jumps)
        })
    }

    /// Between steps the boundary is linear in the square root of the time left, as it nearly is at expiry.
    fn region(&self, remaining: R, _level: Option<R>) -> Checked<Region<R>> {
        let Premium { contract, scheme, .. } = self.premium;
        let position = remaining / contract.maturity * R::from_count(scheme.steps);
        let step = position.to_count().min(scheme.steps.saturating_sub(1));
        let [from, to] = [step, step + 1].map(|step| (R::from_count(step).sqrt(), self.premium.tail(step).edge));
        let share = (position.sqrt() - from.0) / (to.0 - from.0);
        let boundary = if self.premium.has_boundary() { from.1 + share * (to.1 - from.1) } else { from.1 };
        let is_matched = (0..step + 2).all(|step| self.premium.is_matched(step));
        let accurate = remaining == R::ZERO || (self.is_sound && self.is_sharp && is_matched);
        Checked { value: Region::beyond(contract.side, boundary), accurate }
    }
}
