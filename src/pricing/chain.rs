//! Many options from one solve: where prices scale with spot and strike together, P(S, K) = K P(S / K, 1).

use super::bounds::{clamp, is_plainly_bounded};
use super::engine::{Engine, Solver};
use super::model::Model;
use crate::contract::Contract;
use crate::error::{Checked, Error, Failure};
use crate::math::Real;
use crate::solvers::refinement::Budget;
use crate::solvers::{Interval, Problem, Solution};

/// Strikes further than this factor from the spot are solved on their own, so that one outlier does
/// not stretch the grid that the others share.
const SHARED_RANGE: f64 = 4.0;
/// The most options that share a solve.
pub(super) const MOST_SHARED: usize = 1024;

impl<R: Real> Engine<'_, R> {
    /// Prices the contract at each of `strikes` in place of its own, and gives `receive` each
    /// strike's index and outcome once, not always in order. A bad strike spoils only its own entry.
    ///
    /// Where prices scale with the strike (GBM or Heston, with or without jumps, and no cash dividend) the strikes
    /// share one solve. An error means that the model, the contract and the engine do not fit, and nothing was received.
    pub fn chain(
        &mut self,
        model: &dyn Model<R>,
        contract: &Contract<R>,
        strikes: &[R],
        mut receive: impl FnMut(usize, Result<R, Failure<R>>),
    ) -> Result<(), Error> {
        let budget = Budget::default();
        let (mut solver, problem) = self.pose(model, contract, &budget)?;
        solver.chain(&problem, strikes, &mut receive);
        Ok(())
    }
}

/// A set of indices below [`MOST_SHARED`].
#[derive(Default)]
pub(super) struct Answered([u32; MOST_SHARED / 32]);

impl Answered {
    pub fn insert(&mut self, index: usize) {
        if let Some(word) = self.0.get_mut(index / 32) {
            *word |= 1 << (index % 32);
        }
    }

    pub fn contains(&self, index: usize) -> bool {
        self.0.get(index / 32).is_some_and(|word| word >> (index % 32) & 1 == 1)
    }
}

impl<R: Real> Solver<'_, R> {
    fn chain(&mut self, problem: &Problem<R>, strikes: &[R], receive: &mut dyn FnMut(usize, Result<R, Failure<R>>)) {
        // Only work that gives no good price counts against the call: an ordinary chain may have any length.
        let mut left = problem.budget.clone();
        for (block, strikes) in strikes.chunks(MOST_SHARED).enumerate() {
            let (first, mut answered, budget) = (block * MOST_SHARED, Answered::default(), left.clone());
            let contracts = strikes.iter().map(|&strike| Contract { strike, ..problem.contract }).enumerate();
            let (mut all_accurate, tolerance) = (true, self.clamp_tolerance());
            self.share(&Problem { budget: &budget, ..*problem }, contracts, |solution, index, contract| {
                let price = solution.price(contract.spot / contract.strike).map(|unit| unit * contract.strike);
                all_accurate &= price.accurate;
                if let Some(price) = plain_price(contract, price, tolerance) {
                    answered.insert(index);
                    receive(first + index, Ok(price));
                }
            });
            if !all_accurate {
                left = budget;
            }
            for (index, &strike) in strikes.iter().enumerate().filter(|&(index, _)| !answered.contains(index)) {
                let budget = left.clone();
                let price = (problem.contract.with_strike(strike))
                    .and_then(|contract| self.price(&Problem { contract, budget: &budget, ..*problem }));
                if !price.is_ok_and(|price| price.accurate) {
                    left = budget;
                }
                receive(first + index, price.map_err(Failure::from).and_then(Checked::into_result));
            }
        }
    }

    /// If prices scale, solves once with a strike of 1, and hands the solution to `read` for each of the contracts
    /// that it covers. They differ from the problem's only in the spot and the strike.
    pub fn share(
        &mut self,
        problem: &Problem<R>,
        contracts: impl Iterator<Item = (usize, Contract<R>)> + Clone,
        mut read: impl FnMut(&dyn Solution<R>, usize, &Contract<R>),
    ) {
        let range = R::of(SHARED_RANGE);
        let covered = contracts.filter(|(_, it)| it.strike > it.spot / range && it.strike < it.spot * range);
        let mut moneyness = covered.clone().map(|(_, contract)| contract.spot / contract.strike);
        let has_cash = self.market().is_some_and(|market| market.has_cash(problem.contract.maturity));
        let Some(spot) = moneyness.next().filter(|_| problem.process.is_proportional() && !has_cash) else { return };
        let spots = moneyness.fold(Interval::point(spot), Interval::including);
        let unit = Problem { contract: Contract { spot, strike: R::ONE, ..problem.contract }, spots, ..*problem };
        // After a failure each option is solved alone, and so gets its own cause.
        let _ =
            self.read(&unit, |solution| covered.clone().for_each(|(index, contract)| read(solution, index, &contract)));
    }
}

/// A shared price, raised to the payoff, if it is good and needs no other bound.
pub(super) fn plain_price<R: Real>(contract: &Contract<R>, price: Checked<R>, tolerance: R) -> Option<R> {
    let price = clamp(price, contract.payoff(contract.spot), R::INFINITY, tolerance * contract.scale(contract.spot));
    is_plainly_bounded(contract, price).then_some(price.value)
}
