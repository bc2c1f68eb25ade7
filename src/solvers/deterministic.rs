//! Zero volatility: the spot follows dS = drift(S) dt, and the holder picks the best moment.

use super::{Problem, Sensitivities, Solution, Valuation, expiry};
use crate::error::Checked;
use crate::math::Real;
use crate::{Contract, Rates, Region};

/// Runge-Kutta steps double from the fewest until two paths agree.
const FEWEST_STEPS: usize = 32;
const DOUBLINGS: usize = 9;

pub struct Deterministic<'a, R: Real> {
    problem: &'a Problem<'a, R>,
    /// For a rate that is not negative, the path never leaves the region at expiry while in the
    /// money, so that is the region at all times.
    region: Region<R>,
}

/// The discounted payoff at the best moment and at expiry.
#[derive(Clone, Copy)]
struct Values<R> {
    american: R,
    european: R,
}

impl<'a, R: Real> Deterministic<'a, R> {
    pub fn new(problem: &'a Problem<'a, R>, region: Region<R>) -> Self {
        Self { problem, region }
    }

    /// One classical Runge-Kutta step; zero absorbs.
    fn advance(&self, spot: R, time: R, rates: Rates<R>) -> R {
        let drift = |spot: R| if spot <= R::ZERO { R::ZERO } else { self.problem.process.drift(spot, rates) };
        let half = R::of(0.5) * time;
        let first = drift(spot);
        let second = drift(spot + half * first);
        let third = drift(spot + half * second);
        let fourth = drift(spot + time * third);
        R::ZERO.max(spot + time * (first + fourth + R::of(2.0) * (second + third)) / R::of(6.0))
    }

    /// The discounted payoff peaks at an end of the path or where the gain turns positive.
    fn follow(&self, contract: &Contract<R>, steps: usize) -> Values<R> {
        let step = contract.maturity / R::from_count(steps);
        let worth = |spot: R, time: R| contract.payoff(spot) * (-contract.rates.rate * time).exp();
        let gain = |spot: R| if spot > R::ZERO { expiry::gain(&self.problem.process, contract, spot) } else { R::ONE };
        let (mut spot, mut american) = (contract.spot, contract.payoff(contract.spot));
        for index in 0..steps {
            let next = self.advance(spot, step, contract.rates);
            let (before, after) = (gain(spot), gain(next));
            if before < R::ZERO && after >= R::ZERO {
                let part = if next > R::ZERO { before / (before - after) } else { R::ONE };
                let peak = self.advance(spot, part * step, contract.rates);
                american = american.max(worth(peak, step * (R::from_count(index) + part)));
            }
            spot = next;
        }
        let european = if spot.is_finite() { worth(spot, contract.maturity) } else { R::NAN };
        Values { american: american.max(european), european }
    }

    /// The values at this spot, and the number of steps that they took.
    fn converged(&self, spot: R) -> (Checked<Values<R>>, usize) {
        let contract = Contract { spot, ..self.problem.contract };
        let tolerance = R::by_precision(1e-10, 1e-5) * contract.scale(spot);
        let (mut steps, mut coarse) = (FEWEST_STEPS, self.follow(&contract, FEWEST_STEPS));
        for _ in 0..DOUBLINGS {
            steps *= 2;
            let fine = self.follow(&contract, steps);
            if (fine.american - coarse.american).abs() + (fine.european - coarse.european).abs() <= tolerance {
                return (Checked::exact(fine), steps);
            }
            coarse = fine;
        }
        (Checked { value: coarse, accurate: false }, steps)
    }
}

impl<R: Real> Solution<R> for Deterministic<'_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let Problem { process, contract, .. } = self.problem;
        let (values, steps) = self.converged(spot);
        values.map(|Values { american: price, .. }| {
            if price == contract.payoff(spot) {
                return Valuation::exercised(contract, spot);
            }
            let bump = R::by_precision(1e-4, 2e-2) * if spot > R::ZERO { spot } else { contract.strike };
            let centre = spot.max(bump);
            let [down, middle, up] = [centre - bump, centre, centre + bump]
                .map(|spot| self.follow(&Contract { spot, ..*contract }, steps).american);
            let (delta, gamma) = ((up - down) / (bump + bump), (up - middle - (middle - down)) / bump / bump);
            let drift = if spot > R::ZERO { process.drift(spot, contract.rates) } else { R::ZERO };
            Valuation { price, delta, gamma, theta: contract.rates.rate * price - drift * delta }
        })
    }

    fn price(&self, spot: R) -> Checked<R> {
        self.converged(spot).0.map(|values| values.american)
    }

    fn european(&self, spot: R) -> Checked<R> {
        self.converged(spot).0.map(|values| values.european)
    }

    fn region(&self, _remaining: R, _level: Option<R>) -> Checked<Region<R>> {
        Checked::exact(self.region)
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        let (contract, steps) = (self.problem.contract, self.converged(spot).1);
        let bump = R::by_precision(1e-6, 1e-3);
        let slope = |on_rate: R, on_yield: R| {
            let [up, down] = [bump, -bump].map(|bump| {
                let Rates { rate, dividend_yield } = contract.rates;
                let rates = Rates { rate: rate + on_rate * bump, dividend_yield: dividend_yield + on_yield * bump };
                self.follow(&Contract { spot, rates, ..contract }, steps).american
            });
            (up - down) / (bump + bump)
        };
        Some(Checked::exact(Sensitivities {
            vega: R::ZERO,
            rho: slope(R::ONE, R::ZERO),
            dividend_rho: slope(R::ZERO, R::ONE),
        }))
    }
}
