//! Many options from few solves. They differ in the spot and the strike alone.
//!
//! One solve covers a span of spots, and so every option of one strike. Where prices scale, V(S, K) = K V(S / K, 1), it
//! covers every strike too. Cash dividends D make that K V(S / K, 1, D / K), which takes [`interpolation`] in 1 / K.

pub mod groups;
mod interpolation;
mod outputs;

pub use outputs::Shareable;

use super::engine::Solver;
use crate::contract::Contract;
use crate::error::Checked;
use crate::math::Real;
use crate::models::Schedule;
use crate::models::process::Process;
use crate::solvers::black_scholes::scheduled::is_black_scholes;
use crate::solvers::{Interval, Problem, Purpose};

/// Strikes further than this factor from the spot are solved on their own, so that one outlier does not stretch the grid
/// that the others share.
const SHARED_RANGE: f64 = 4.0;
/// A solve for a span of spots takes as long as this many for one spot, with one factor and with two. Measured.
const SPAN_COSTS: [usize; 2] = [2, 6];

/// Options with their indices, which can be gone through more than once.
pub trait Rows<R>: Iterator<Item = (usize, Contract<R>)> + Clone {}

impl<R, I: Iterator<Item = (usize, Contract<R>)> + Clone> Rows<R> for I {}

/// Takes a row's index, its contract, its outputs, and a function for the share of their promises that their error may be.
type Receive<'a, R, const N: usize> = &'a mut dyn FnMut(usize, &Contract<R>, Checked<[R; N]>, &dyn Fn() -> R);

impl<R: Real> Solver<'_, R> {
    /// Gives `receive` the answers that shared solves find sooner than single ones, and that keep their promise. The
    /// caller solves the other rows alone, so that each gets its own status.
    pub fn share<T: Shareable<R, N>, const N: usize>(
        &mut self,
        problem: &Problem<R>,
        rows: impl Rows<R>,
        receive: &mut dyn FnMut(usize, T),
    ) {
        let (problem, range) = (&Problem { purpose: T::PURPOSE, ..*problem }, R::of(SHARED_RANGE));
        let rows = rows.filter(move |(_, it)| it.strike > it.spot / range && it.strike < it.spot * range);
        let Some((strikes, count)) = span_of(rows.clone().map(|(_, contract)| contract.strike)) else { return };
        let has_cash = self.market().is_some_and(|market| market.has_cash(problem.contract.maturity));
        if count < span_cost(problem) {
            return;
        }
        let (model, tolerance) = (self.model, self.clamp_tolerance());
        let mut finish = |index: usize, contract: &Contract<R>, numbers: [R; N]| {
            T::from_numbers(numbers, model, contract, tolerance).into_iter().for_each(|answer| receive(index, answer))
        };
        let scales = problem.process.is_proportional();
        if strikes.low == strikes.high || (scales && !has_cash) {
            let strike = if scales && !has_cash { R::ONE } else { strikes.low };
            let spot = |contract: &Contract<R>| contract.spot / contract.strike * strike;
            self.solve_span::<T, N>(problem, strike, rows, spot, &mut |index, contract, found, _| {
                if found.accurate {
                    finish(index, contract, found.value);
                }
            });
        } else if scales {
            interpolation::share::<R, T, N>(self, problem, rows, strikes, &mut finish);
        }
    }

    /// Solves for this strike, and reads the solution at each row's `spot`. Gives whether any reading was good.
    fn solve_span<T: Shareable<R, N>, const N: usize>(
        &mut self,
        problem: &Problem<R>,
        strike: R,
        rows: impl Rows<R>,
        spot: impl Fn(&Contract<R>) -> R,
        receive: Receive<R, N>,
    ) -> bool {
        let spots = rows.clone().map(|(_, contract)| spot(&contract));
        let Some((span, count)) = span_of(spots.clone()).filter(|(span, _)| span.low > R::ZERO) else { return false };
        let problem =
            Problem { contract: Contract { spot: span.low, strike, ..problem.contract }, spots: span, ..*problem };
        // Plain Black-Scholes has its European prices at hand. Others come first, and wait in the workspace.
        let lacks_european =
            T::PURPOSE == Purpose::Greeks && (problem.schedule.is_some() || !is_black_scholes(&problem.process));
        let Some((mut solver, europeans)) = self.lend(if lacks_european { count } else { 0 }) else { return false };
        let promise = solver.promise();
        free_if_good(&problem, |problem| {
            (!lacks_european || solver.europeans(problem, spots, europeans))
                && Ok(true)
                    == solver.read(problem, |solution| {
                        rows.clone().enumerate().fold(false, |is_any_good, (place, (index, contract))| {
                            let spot = spot(&contract);
                            let found = T::read(solution, spot, strike, R::load(europeans, place));
                            receive(index, &contract, found, &|| {
                                T::share_of_promise(solution, spot, promise * spot.max(strike))
                            });
                            is_any_good || found.accurate
                        })
                    })
        })
    }

    /// Sets the European price at each of the `spots`, which lie in the problem's span. Gives whether all are good.
    #[inline(never)]
    fn europeans(&mut self, problem: &Problem<R>, mut spots: impl Iterator<Item = R>, prices: &mut [R]) -> bool {
        let european =
            Problem { purpose: Purpose::Price, schedule: Some(&Schedule::european(problem.schedule)), ..*problem };
        Ok(true)
            == self.read(&european, |solution| {
                prices.iter_mut().zip(&mut spots).all(|(price, spot)| {
                    let found = solution.price(spot);
                    *price = found.value;
                    found.accurate
                })
            })
    }
}

/// Only work that gives no good answer counts against the call's budget, so an ordinary chain may have any length.
pub fn free_if_good<R: Real>(problem: &Problem<R>, is_good: impl FnOnce(&Problem<R>) -> bool) -> bool {
    let budget = problem.budget.clone();
    let is_good = is_good(&Problem { budget: &budget, ..*problem });
    problem.budget.spend(if is_good { 0 } else { problem.budget.left().saturating_sub(budget.left()) });
    is_good
}

fn span_cost<R: Real>(problem: &Problem<R>) -> usize {
    if matches!(problem.process, Process::OneFactor(_)) { SPAN_COSTS[0] } else { SPAN_COSTS[1] }
}

/// The least interval that holds the values, and their number.
fn span_of<R: Real>(mut values: impl Iterator<Item = R>) -> Option<(Interval<R>, usize)> {
    let first = Interval::point(values.next()?);
    Some(values.fold((first, 1), |(span, count), value| (span.including(value), count + 1)))
}
