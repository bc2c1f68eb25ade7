//! One option at many strikes.

use super::engine::{Engine, Solver};
use super::model::Model;
use super::sharing::free_if_good;
use super::sharing::groups::{RowSet, STRETCH};
use crate::contract::Contract;
use crate::error::{Checked, Error, Failure};
use crate::math::Real;
use crate::solvers::Problem;
use crate::solvers::refinement::Budget;

impl<R: Real> Engine<'_, R> {
    /// Prices the contract at each of `strikes` in place of its own, and gives `receive` each
    /// strike's index and outcome once, not always in order. A bad strike spoils only its own entry.
    ///
    /// The strikes share solves as in [`Engine::batch_prices`]. An error means that the model, the contract and the engine
    /// do not fit, and nothing was received.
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

impl<R: Real> Solver<'_, R> {
    fn chain(&mut self, problem: &Problem<R>, strikes: &[R], receive: &mut dyn FnMut(usize, Result<R, Failure<R>>)) {
        for (block, strikes) in strikes.chunks(STRETCH).enumerate() {
            let (first, mut answered) = (block * STRETCH, RowSet::default());
            let rows = strikes.iter().map(|&strike| Contract { strike, ..problem.contract }).enumerate();
            self.share::<R, 1>(problem, rows, &mut |row, price| {
                answered.insert(row);
                receive(first + row, Ok(price));
            });
            for (row, &strike) in strikes.iter().enumerate().filter(|&(row, _)| !answered.contains(row)) {
                free_if_good(problem, |problem| {
                    let contract = problem.contract.with_strike(strike);
                    let price = contract.and_then(|contract| self.price(&Problem { contract, ..*problem }));
                    let price = price.map_err(Failure::from).and_then(Checked::into_result);
                    receive(first + row, price);
                    price.is_ok()
                });
            }
        }
    }
}
