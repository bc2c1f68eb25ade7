//! Zero volatility: the spot follows dS = drift(S, y) dt and drops at ex-dates, and the holder picks the best moment. A
//! second factor y follows its mean.
//!
//! The path is followed by the classical Runge-Kutta method. Escrowed dividends are then no different from others.

use super::{Chance, Problem, Purpose, Sensitivities, Solution, Valuation, expiry};
use crate::contract::{Contract, Rates, Region};
use crate::error::Checked;
use crate::math::Real;
use crate::math::roots::{self, Point};
use crate::models::process::Process;
use crate::solvers::presets::GREEK_FLOOR;
use core::cell::Cell;

/// The steps double from the fewest until two paths agree.
const FEWEST_STEPS: usize = 32;
const DOUBLINGS: usize = 9;
/// A step takes about as long as this many units of the budget.
const WORK_PER_STEP: usize = 8;
/// A difference is accepted if halving its bump moves it by less than this share of a Greek's size and floor, which is
/// half of the strictest promise.
const DIFFERENCE_TOLERANCE: f64 = 1e-3;

pub struct Deterministic<'a, R: Real>(pub &'a Problem<'a, R>);

/// A path that starts at the contract's spot and the process's level, with `remaining` years to expiry.
#[derive(Clone, Copy)]
struct Path<'a, R: Real> {
    problem: &'a Problem<'a, R>,
    process: Process<'a, R>,
    contract: Contract<R>,
    remaining: R,
}

/// The accuracy to which a path is followed, as a fraction of max(spot, strike): well within every promise.
fn tolerance<R: Real>() -> R {
    R::by_precision(1e-10, 1e-5)
}

impl<'a, R: Real> Path<'a, R> {
    fn with_spot(self, spot: R) -> Self {
        Self { contract: Contract { spot, ..self.contract }, ..self }
    }

    /// The process this long after the start.
    fn process_after(&self, time: R) -> Process<'a, R> {
        let Process::TwoFactor(two) = self.process else { return self.process };
        self.process.with_level(two.coefficients.level_process().expected(two.level, time))
    }

    /// One step from `time`. The drift goes on below zero, so that the time of absorption is a simple root.
    fn advance(&self, spot: R, time: R, step: R, rates: Rates<R>) -> R {
        let (half, least) = (R::of(0.5) * step, R::of(1e-6) * spot);
        let [start, middle, end] = [time, time + half, time + step].map(|time| self.process_after(time));
        let first = start.drift(spot, rates);
        let second = middle.drift((spot + half * first).max(least), rates);
        let third = middle.drift((spot + half * second).max(least), rates);
        let fourth = end.drift((spot + step * third).max(least), rates);
        spot + step * (first + fourth + R::of(2.0) * (second + third)) / R::of(6.0)
    }

    /// The spot after one step, and the spot and time of a peak of the discounted payoff within it: where zero absorbs
    /// the path, or where the gain from exercise turns positive.
    fn step(&self, contract: &Contract<R>, spot: R, time: R, step: R) -> (R, Option<(R, R)>) {
        if spot <= R::ZERO && matches!(self.process, Process::OneFactor(_)) {
            return (R::ZERO, None);
        }
        let after = |part: R| self.advance(spot, time, part, contract.rates);
        let root = |start: R, end: R, function: &mut dyn FnMut(R) -> R| {
            roots::between(Point { x: R::ZERO, y: start }, Point { x: step, y: end }, R::EPSILON * step, function)
        };
        let gain = |spot: R, part: R| expiry::gain(&self.process_after(time + part), contract, spot);
        let next = after(step);
        if next <= R::ZERO {
            return (R::ZERO, Some((R::ZERO, time + root(spot, next, &mut |part| after(part)))));
        }
        let (first, last) = (gain(spot, R::ZERO), gain(next, step));
        let turn = (first <= R::ZERO && last > R::ZERO).then(|| root(first, last, &mut |part| gain(after(part), part)));
        (next, turn.map(|part| (after(part), time + part)))
    }

    /// The best of the discounted payoff's peaks after the start, with so many steps in the option's life.
    fn follow(&self, steps: usize) -> R {
        let (contract, schedule) = (&self.contract, self.problem.schedule.copied().unwrap_or_default());
        let now = contract.maturity - self.remaining;
        let interest = |time: R| schedule.integrated_rates(contract.rates, now + time).rate;
        let worth = |spot: R, time: R| contract.payoff(spot) * (interest(R::ZERO) - interest(time)).exp();
        let (mut spot, mut later) = (contract.spot, R::ZERO);
        for period in schedule.periods_from_today(contract).filter(|it| contract.maturity - it.end <= self.remaining) {
            let [start, end] = [period.start, period.end].map(|time| (time - now).max(R::ZERO));
            let count = (R::from_count(steps) * (end - start) / self.remaining).to_count() + 1;
            let (step, contract) =
                ((end - start) / R::from_count(count), Contract { rates: period.rates, ..*contract });
            let at_end = |spot: R| if period.is_exercisable_at_end { worth(spot, end) } else { R::ZERO };
            self.problem.budget.spend(WORK_PER_STEP * count);
            if contract.maturity - period.end < self.remaining {
                for index in 0..count {
                    let (next, peak) = self.step(&contract, spot, start + step * R::from_count(index), step);
                    let peak = peak.filter(|_| period.is_exercisable);
                    (spot, later) = (next, peak.map_or(later, |(peak, time)| later.max(worth(peak, time))));
                }
                later = later.max(at_end(spot));
            }
            if let Some(paid) = period.dividend {
                spot = R::ZERO.max(spot * (R::ONE - paid.proportion) - paid.cash);
                later = later.max(at_end(spot));
            }
        }
        if spot.is_finite() { later.max(worth(spot, self.remaining)) } else { R::NAN }
    }

    fn price(&self, later: R) -> R {
        let is_allowed = self.problem.chance_at(self.remaining) != Chance::None;
        if is_allowed { self.contract.payoff(self.contract.spot).max(later) } else { later }
    }

    /// [`Path::follow`], and the number of steps that it took.
    fn converged(&self) -> (Checked<R>, usize) {
        let allowed = tolerance::<R>() * self.contract.scale(self.contract.spot);
        let (mut steps, mut coarse) = (FEWEST_STEPS, self.follow(FEWEST_STEPS));
        for _ in 0..DOUBLINGS {
            steps *= 2;
            let fine = self.follow(steps);
            if (self.price(fine) - self.price(coarse)).abs() <= allowed {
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

impl<'a, R: Real> Deterministic<'a, R> {
    fn path_from(&self, spot: R) -> Path<'a, R> {
        let Problem { process, contract, .. } = *self.0;
        Path { problem: self.0, process, contract, remaining: contract.maturity }.with_spot(spot)
    }
}

impl<R: Real> Solution<R> for Deterministic<'_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let (Problem { process, contract, schedule, .. }, path) = (self.0, self.path_from(spot));
        let (Checked { value: later, accurate }, steps) = path.converged();
        let (price, price_of) = (path.price(later), |path: Path<R>| path.price(path.follow(steps)));
        if price == contract.payoff(spot) {
            return Checked { value: Valuation::exercised(contract, spot), accurate };
        }
        let share = R::by_precision(1e-4, 4e-2);
        let bump = share * if spot > R::ZERO { spot } else { contract.strike };
        let at = |offset: R| price_of(path.with_spot(spot.max(bump) + offset));
        let delta = checked(bump, R::of(GREEK_FLOOR), &|bump| (at(bump) - at(-bump)) / (bump + bump));
        let gamma = checked(bump, R::ONE / contract.strike, &|bump| {
            (at(bump) - at(R::ZERO) - (at(R::ZERO) - at(-bump))) / bump / bump
        });
        // The pricing equation gives theta = r V - (the spot's drift) dV/dS - (the level's drift) dV/dy.
        let rates = schedule.map_or(contract.rates, |schedule| schedule.forward_rates(contract.rates, R::ZERO));
        let through_factors = match process {
            Process::OneFactor(_) if spot == R::ZERO => R::ZERO,
            Process::OneFactor(_) => process.drift(spot, rates) * delta.value,
            Process::TwoFactor(two) => {
                let law = two.coefficients.level_process();
                let at = |share: R| {
                    price_of(Path { process: process.with_level(two.level + share * (law.mean - two.level)), ..path })
                };
                process.drift(spot, rates) * delta.value + law.speed * (at(share) - at(-share)) / (share + share)
            }
        };
        let value =
            Valuation { price, delta: delta.value, gamma: gamma.value, theta: rates.rate * price - through_factors };
        // Elsewhere the differences serve a spline, which finds a kink for itself.
        let are_greeks_good = self.0.purpose != Purpose::Greeks || (delta.accurate && gamma.accurate);
        Checked { value, accurate: accurate && are_greeks_good }
    }

    fn price(&self, spot: R) -> Checked<R> {
        let path = self.path_from(spot);
        path.converged().0.map(|later| path.price(later))
    }

    /// Exercise is optimal where the discounted payoff is falling, and no later peak is higher.
    fn region(&self, remaining: R, level: Option<R>) -> Checked<Region<R>> {
        let (problem, side) = (self.0, self.0.contract.side);
        let Ok(known) = expiry::known_region(problem, remaining, level) else { return problem.unknown_region() };
        let process = level.map_or(problem.process, |level| problem.process.with_level(level));
        // With one factor and a constant rate that is not negative, the drift at the near end of the region at expiry leads
        // into it or out of the money. If it has no other end, no later peak can follow, and it is the region at all times.
        let stays = matches!(process, Process::OneFactor(_)) && problem.is_constant();
        let lasting = || expiry::known_region(problem, R::ZERO, None).ok().flatten();
        let is_one_sided = |region: &Region<R>| *region == Region::beyond(side, region.boundary(side));
        let lasting = (stays && expiry::final_contract(problem).rates.rate >= R::ZERO).then(lasting).flatten();
        if let Some(region) = known.or(lasting.filter(is_one_sided)) {
            return Checked::exact(region);
        }
        let Some(period) = problem.period_at(remaining) else { return problem.unknown_region() };
        let (contract, accurate) = (Contract { rates: period.rates, ..problem.contract }, Cell::new(true));
        let is_last = problem.chance_at(remaining) == Chance::Last;
        let advantage = |spot: R| {
            let gain = if is_last { contract.scale(spot) } else { expiry::net_gain(&process, &contract, spot) };
            if gain <= R::ZERO || problem.budget.is_spent() {
                return gain;
            }
            let (later, _) = Path { process, remaining, ..self.path_from(spot) }.converged();
            accurate.set(accurate.get() && later.accurate);
            (contract.payoff(spot) - later.value + tolerance::<R>() * contract.scale(spot)).min(gain)
        };
        let found = expiry::positive_interval(&contract, None, &advantage);
        let accurate = accurate.get() && !problem.budget.is_spent();
        found.map_or(problem.unknown_region(), |(value, _)| Checked { value, accurate })
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        let path = self.path_from(spot);
        let (Rates { rate, dividend_yield }, steps) = (path.contract.rates, path.converged().1);
        let slope = |on_rate: R, on_yield: R| {
            let at = |bump: R| {
                let rates = Rates { rate: rate + on_rate * bump, dividend_yield: dividend_yield + on_yield * bump };
                path.price(Path { contract: Contract { rates, ..path.contract }, ..path }.follow(steps))
            };
            checked(R::by_precision(1e-6, 2e-3), R::of(GREEK_FLOOR) * path.contract.strike, &|bump| {
                (at(bump) - at(-bump)) / (bump + bump)
            })
        };
        let (rho, dividend_rho) = (slope(R::ONE, R::ZERO), slope(R::ZERO, R::ONE));
        let value = Sensitivities { vega: R::ZERO, rho: rho.value, dividend_rho: dividend_rho.value };
        Some(Checked { value, accurate: rho.accurate && dividend_rho.accurate })
    }
}
