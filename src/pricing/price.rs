//! One price, held within the bounds that no arbitrage sets.

use super::bounds::Bounds;
use super::carry::Carry;
use super::engine::{Engine, Solver};
use super::model::Model;
use crate::contract::Contract;
use crate::error::{Checked, Error, Failure, require};
use crate::math::Real;
use crate::solvers::refinement::Budget;
use crate::solvers::{Problem, black_scholes};

impl<R: Real> Engine<'_, R> {
    /// The American price, in the units of the spot and the strike.
    pub fn price(&mut self, model: &dyn Model<R>, contract: &Contract<R>) -> Result<R, Failure<R>> {
        let budget = Budget::default();
        let (mut solver, problem) = self.pose(model, contract, &budget)?;
        solver.price(&problem)?.into_result()
    }

    /// The prices of unrelated options, one at a time and each with its own outcome. [`Engine::batch_prices`] is quicker
    /// for options that can share solves.
    pub fn batch<'m>(
        &mut self,
        options: impl IntoIterator<Item = (&'m dyn Model<R>, Contract<R>)>,
    ) -> impl Iterator<Item = Result<R, Failure<R>>> {
        options.into_iter().map(|(model, contract)| self.price(model, &contract))
    }
}

impl<R: Real> Solver<'_, R> {
    #[inline]
    pub fn price(&mut self, problem: &Problem<R>) -> Result<Checked<R>, Error> {
        let price = self.read(problem, |solution| solution.price(problem.contract.spot))?;
        self.bounded(problem, price)
    }

    /// The price, and a bound on its error if it is accurate. The paper's scheme is taken as exact.
    pub fn price_with_error(&mut self, problem: &Problem<R>) -> Result<(Checked<R>, R), Error> {
        let spot = problem.contract.spot;
        let (price, error) =
            self.read(problem, |solution| (solution.price(spot), black_scholes::price_error(solution, spot)))?;
        let promised = if self.is_paper() { R::ZERO } else { self.promise() * problem.contract.scale(spot) };
        Ok((self.bounded(problem, price)?, error.map_or(promised, |error| error.min(promised))))
    }

    /// The solver's price within its bounds.
    #[inline]
    pub fn bounded(&self, problem: &Problem<R>, price: Checked<R>) -> Result<Checked<R>, Error> {
        let contract = &problem.contract;
        let held = self.model.hold(contract, price, self.clamp_tolerance() * contract.scale(contract.spot));
        require(held.value != R::INFINITY, Error::Overflow).map(|()| held)
    }

    pub fn carry(&self, contract: &Contract<R>) -> Carry<R> {
        self.market().map_or_else(|| Carry::plain(contract), |market| market.carry(contract))
    }

    pub fn bounds(&self, problem: &Problem<R>) -> Bounds<R> {
        Bounds::new(&problem.process, &problem.contract, &self.carry(&problem.contract))
    }

    /// How far out of bounds a good price may lie, as a fraction of max(spot, strike). The paper's scheme is its own judge.
    pub fn clamp_tolerance(&self) -> R {
        if self.is_paper() { R::ONE } else { self.promise() }
    }
}
