//! What quoted prices imply: a volatility from one ([`search`]), and with it a yield from two ([`pair`]).

mod black;
mod conditioning;
mod pair;
mod search;
mod slope;
mod start;

pub use pair::ImpliedYield;
pub(super) use start::Start;

use super::engine::{Engine, SOLVES_OF_A_CALL};
use super::model::Model;
use crate::contract::Contract;
use crate::error::Failure;
use crate::math::Real;
use crate::solvers::refinement::Budget;
use conditioning::sigma_promise;
use search::Search;

impl<R: Real> Engine<'_, R> {
    /// The model's sigma at which the option is worth `price`. The model's own sigma is at most a hint.
    ///
    /// The result gives the price back within the preset's promise, and is itself within 1% (5% at
    /// [`Fast`](crate::Preset::Fast)). Where sigma moves the price too little for that, it is
    /// [`Inaccurate`](crate::Error::Inaccurate). A price with no answer is [`PriceTooLow`](crate::Error::PriceTooLow) or
    /// [`PriceTooHigh`](crate::Error::PriceTooHigh), and one with many is [`PriceAtPayoff`](crate::Error::PriceAtPayoff).
    pub fn implied_volatility(
        &mut self,
        model: &dyn Model<R>,
        contract: &Contract<R>,
        price: R,
    ) -> Result<R, Failure<R>> {
        self.implied_volatility_from(model, contract, price, None)
    }

    /// Starts as the last search ended, and leaves in `start` what this one found.
    pub(super) fn implied_volatility_from(
        &mut self,
        model: &dyn Model<R>,
        contract: &Contract<R>,
        price: R,
        start: Option<&mut Start<R>>,
    ) -> Result<R, Failure<R>> {
        let budget = Budget::for_solves(SOLVES_OF_A_CALL);
        let (mut solver, problem) = self.pose(model, contract, &budget)?;
        let promise = sigma_promise(solver.preset());
        let mut search = Search::new(&mut solver, &problem, price, start.as_deref().copied().unwrap_or_default())?;
        search.approach(&mut solver)?;
        let sigma = solver.settle(|solver| search.finish(solver, promise))?;
        if let Some(start) = start.filter(|_| sigma.accurate) {
            *start = search.start_for_next();
        }
        sigma.map(|root| root.sigma).into_result()
    }
}
