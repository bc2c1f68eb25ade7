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
use crate::models::process::Process;
use crate::solvers::black_scholes::scheduled::is_black_scholes;
use crate::solvers::{Interval, Problem, Solution};

/// Strikes further than this factor from the spot are solved on their own, so that one outlier does not stretch the grid
/// that the others share.
const SHARED_RANGE: f64 = 4.0;
/// A solve for a span of spots takes as long as this many for one spot, with one factor and with two. Measured.
const SPAN_COSTS: [usize; 2] = [2, 6];

/// Options with their indices, which can be gone through more than once.
pub trait Rows<R>: Iterator<Item = (usize, Contract<R>)> + Clone {}

impl<R, I: Iterator<Item = (usize, Contract<R>)> + Clone> Rows<R> for I {}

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
        // With cash the Black-Scholes induction gains too much from knowing the one spot.
        if count < span_cost(problem) || (has_cash && is_black_scholes(&problem.process)) {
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
            self.solve_span(problem, strike, rows.clone().map(|(_, contract)| spot(&contract)), &mut |solution| {
                rows.clone().fold(true, |are_good, (index, contract)| {
                    let Checked { value, accurate } = T::read(solution, spot(&contract), strike);
                    if accurate {
                        finish(index, &contract, value);
                    }
                    are_good && accurate
                })
            });
        } else if scales {
            interpolation::share::<R, T, N>(self, problem, rows, strikes, &mut finish);
        }
    }

    /// Solves for this strike and these spots. Gives whether `read` found the solution good.
    fn solve_span(
        &mut self,
        problem: &Problem<R>,
        strike: R,
        spots: impl Iterator<Item = R>,
        read: &mut dyn FnMut(&dyn Solution<R>) -> bool,
    ) -> bool {
        let Some((spots, _)) = span_of(spots).filter(|(spots, _)| spots.low > R::ZERO) else { return false };
        let contract = Contract { spot: spots.low, strike, ..problem.contract };
        free_if_good(&Problem { contract, spots, ..*problem }, |problem| self.read(problem, &mut *read) == Ok(true))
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
