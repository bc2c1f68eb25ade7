//! One price, held within the bounds that no arbitrage sets.

use super::engine::Job;
use super::{Engine, Model};
use crate::error::{Checked, Error, Failure, require};
use crate::solvers::refinement::Budget;
use crate::{Contract, Real, Side};

impl<R: Real> Engine<'_, R> {
    /// The American price, in the units of the spot and the strike.
    pub fn price(&mut self, model: &dyn Model<R>, contract: &Contract<R>) -> Result<R, Failure<R>> {
        self.job(model, contract, &Budget::default())?.price()?.into_result()
    }

    /// The prices of unrelated options, each with its own outcome.
    pub fn batch<'m>(
        &mut self,
        options: impl IntoIterator<Item = (&'m dyn Model<R>, Contract<R>)>,
    ) -> impl Iterator<Item = Result<R, Failure<R>>> {
        options.into_iter().map(|(model, contract)| self.price(model, &contract))
    }
}

impl<R: Real> Job<'_, R> {
    pub fn price(&mut self) -> Result<Checked<R>, Error> {
        let contract = self.problem.contract;
        bounded(&contract, self.read(|solution| solution.price(contract.spot))?)
    }
}

/// A put is worth at most its strike, received at the best moment.
pub fn put_ceiling<R: Real>(contract: &Contract<R>) -> R {
    let growth = -contract.rates.rate * contract.maturity;
    if growth > R::ZERO && contract.strike > R::ZERO { contract.strike * growth.exp() } else { contract.strike }
}

/// Raises a solver's price to the payoff and lowers a put's to its ceiling; NaN is never accurate.
pub fn bounded<R: Real>(contract: &Contract<R>, price: Checked<R>) -> Result<Checked<R>, Error> {
    require(price.value != R::INFINITY, Error::Overflow)?;
    let floored = price.value.max(contract.payoff(contract.spot));
    let value = if contract.side == Side::Put { floored.min(put_ceiling(contract)) } else { floored };
    Ok(Checked { value, accurate: price.accurate && price.value.is_finite() })
}
