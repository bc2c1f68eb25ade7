//! Zero volatility: the spot follows dS = drift(S) dt and drops at ex-dates, and the holder picks the best moment.
//!
//! The path is followed by the classical Runge-Kutta method. Escrowed dividends are then no different from others.

use super::{Problem, Sensitivities, Solution, Valuation, expiry};
use crate::contract::{Contract, Rates, Region};
use crate::error::Checked;
use crate::math::Real;
use crate::math::roots::{self, Point};
use crate::models::Schedule;

/// The steps double from the fewest until two paths agree.
const FEWEST_STEPS: usize = 32;
const DOUBLINGS: usize = 9;
/// A difference is accepted if halving its bump moves it by less than this share of a Greek's size and floor.
const DIFFERENCE_TOLERANCE: f64 = 1e-3;

pub struct Deterministic<'a, R: Real> {
    problem: &'a Problem<'a, R>,
    /// For a constant rate that is not negative, the path never leaves the region at expiry while in the money, so that
    /// is the region at all times.
    region: Checked<Region<R>>,
}

/// The discounted payoff at the best moment and at expiry.
#[derive(Clone, Copy)]
struct Values<R> {
    american: R,
    european: R,
}

impl<'a, R: Real> Deterministic<'a, R> {
    pub fn new(problem: &'a Problem<'a, R>, region: Checked<Region<R>>) -> Self {
        Self { problem, region }
    }

    /// One step from a positive spot. The drift goes on below zero, so that the time of absorption is a simple root.
    fn advance(&self, spot: R, time: R, rates: Rates<R>) -> R {
        let (half, least) = (R::of(0.5) * time, R::of(1e-6) * spot);
        let drift = |spot: R| self.problem.process.drift(spot.max(least), rates);
        let first = drift(spot);
        let second = drift(spot + half * first);
        let third = drift(spot + half * second);
        let fourth = drift(spot + time * third);
        spot + time * (first + fourth + R::of(2.0) * (second + third)) / R::of(6.0)
    }

    /// The spot after one step, and the spot and time of a peak of the discounted payoff within it: where zero absorbs
    /// the path, or where the gain from exercise turns positive.
    fn step(&self, contract: &Contract<R>, spot: R, step: R) -> (R, Option<(R, R)>) {
        if spot <= R::ZERO {
            return (R::ZERO, None);
        }
        let after = |time: R| self.advance(spot, time, contract.rates);
        let root = |start: R, end: R, function: &mut dyn FnMut(R) -> R| {
            roots::between(Point { x: R::ZERO, y: start }, Point { x: step, y: end }, R::EPSILON * step, function)
        };
        let (next, gain) = (after(step), |spot: R| expiry::gain(&self.problem.process, contract, spot));
        if next <= R::ZERO {
            return (R::ZERO, Some((R::ZERO, root(spot, next, &mut |time| after(time)))));
        }
        let turns = gain(spot) <= R::ZERO && gain(next) > R::ZERO;
        (
            next,
            turns.then(|| root(gain(spot), gain(next), &mut |time| gain(after(time)))).map(|time| (after(time), time)),
        )
    }

    fn follow(&self, contract: &Contract<R>, steps: usize) -> Values<R> {
        let schedule = self.problem.schedule.copied().unwrap_or(Schedule::new());
        let worth =
            |spot: R, time: R| contract.payoff(spot) * (-schedule.integrated_rates(contract.rates, time).rate).exp();
        let (mut spot, mut american) = (contract.spot, contract.payoff(contract.spot));
        for period in schedule.periods_from_today(contract) {
            let (length, contract) = (period.end - period.start, Contract { rates: period.rates, ..*contract });
            let count = (R::from_count(steps) * length / contract.maturity).to_count() + 1;
            let step = length / R::from_count(count);
            for index in 0..count {
                let (next, peak) = self.step(&contract, spot, step);
                if let Some((peak, time)) = peak {
                    american = american.max(worth(peak, period.start + step * R::from_count(index) + time));
                }
                spot = next;
            }
            american = american.max(worth(spot, period.end));
            if let Some(paid) = period.dividend {
                spot = R::ZERO.max(spot * (R::ONE - paid.proportion) - paid.cash);
                american = american.max(worth(spot, period.end));
            }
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

/// A difference at this bump, checked against that at half of it.
fn checked<R: Real>(bump: R, floor: R, difference: &dyn Fn(R) -> R) -> Checked<R> {
    let (value, finer) = (difference(bump), difference(R::of(0.5) * bump));
    let tolerance = R::of(DIFFERENCE_TOLERANCE) * R::by_precision(1.0, 10.0) * (value.abs() + floor);
    Checked { value, accurate: (value - finer).abs() <= tolerance }
}

impl<R: Real> Solution<R> for Deterministic<'_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let Problem { process, contract, schedule, .. } = self.problem;
        let (Checked { value: Values { american: price, .. }, accurate }, steps) = self.converged(spot);
        if price == contract.payoff(spot) {
            return Checked { value: Valuation::exercised(contract, spot), accurate };
        }
        let bump = R::by_precision(1e-4, 4e-2) * if spot > R::ZERO { spot } else { contract.strike };
        let at = |offset: R| self.follow(&Contract { spot: spot.max(bump) + offset, ..*contract }, steps).american;
        let delta = checked(bump, R::of(0.1), &|bump| (at(bump) - at(-bump)) / (bump + bump));
        let gamma = checked(bump, R::ONE / contract.strike, &|bump| {
            (at(bump) - at(R::ZERO) - (at(R::ZERO) - at(-bump))) / bump / bump
        });
        let rates = schedule.map_or(contract.rates, |schedule| schedule.forward_rates(contract.rates, R::ZERO));
        let drift = if spot > R::ZERO { process.drift(spot, rates) } else { R::ZERO };
        let value = Valuation {
            price,
            delta: delta.value,
            gamma: gamma.value,
            theta: rates.rate * price - drift * delta.value,
        };
        // Elsewhere the differences serve a spline, which finds a kink for itself.
        let are_greeks_good = self.problem.purpose != super::Purpose::Greeks || (delta.accurate && gamma.accurate);
        Checked { value, accurate: accurate && are_greeks_good }
    }

    fn price(&self, spot: R) -> Checked<R> {
        self.converged(spot).0.map(|values| values.american)
    }

    fn european(&self, spot: R) -> Checked<R> {
        self.converged(spot).0.map(|values| values.european)
    }

    fn region(&self, _remaining: R, _level: Option<R>) -> Checked<Region<R>> {
        self.region
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        let (contract, steps) = (self.problem.contract, self.converged(spot).1);
        let slope = |on_rate: R, on_yield: R| {
            let at = |bump: R| {
                let Rates { rate, dividend_yield } = contract.rates;
                let rates = Rates { rate: rate + on_rate * bump, dividend_yield: dividend_yield + on_yield * bump };
                self.follow(&Contract { spot, rates, ..contract }, steps).american
            };
            checked(R::by_precision(1e-6, 2e-3), R::of(0.1) * contract.strike, &|bump| {
                (at(bump) - at(-bump)) / (bump + bump)
            })
        };
        let (rho, dividend_rho) = (slope(R::ONE, R::ZERO), slope(R::ZERO, R::ONE));
        let value = Sensitivities { vega: R::ZERO, rho: rho.value, dividend_rho: dividend_rho.value };
        Some(Checked { value, accurate: rho.accurate && dividend_rho.accurate })
    }
}
