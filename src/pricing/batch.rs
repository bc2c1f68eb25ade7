//! Greeks and implied volatilities of many options, where neighbours in the same market share work.

use super::chain::{Answered, MOST_SHARED, plain_price};
use super::engine::Engine;
use super::greeks::{Greeks, RawGreeks};
use super::implied::Start;
use super::model::Model;
use crate::contract::{Contract, Side};
use crate::error::{Checked, Error, Failure};
use crate::math::Real;
use crate::models::process::Process;
use crate::solvers::refinement::Budget;
use crate::solvers::{Problem, Purpose};
use core::ops::Range;

/// With two factors, Greeks across a span of strikes take as long as those of about this many single options.
const LEAST_SHARED_WITH_TWO_FACTORS: usize = 8;

/// Takes an entry's index and its outcome.
pub(crate) type Receive<'a, T> = &'a mut dyn FnMut(usize, Result<T, Failure<T>>);

/// The options of a batch.
pub(crate) trait Batch<R: Real> {
    fn count(&self) -> usize;

    fn contract(&self, index: usize) -> Result<Contract<R>, Error>;

    /// Calls `borrow` once, unless the model is invalid.
    fn lend_model(&self, index: usize, borrow: &mut dyn FnMut(&dyn Model<R>)) -> Result<(), Error>;

    /// True only if the two entries have the very same model.
    fn have_same_model(&self, first: usize, second: usize) -> bool;
}

type Entry<'m, R> = (&'m dyn Model<R>, Contract<R>);

/// A slice, and how to read its entries.
struct Slice<'a, 'm, T, R: Real>(&'a [T], fn(&T) -> Entry<'m, R>);

impl<'m, T, R: Real> Slice<'_, 'm, T, R> {
    fn entry(&self, index: usize) -> Result<Entry<'m, R>, Error> {
        self.0.get(index).map(self.1).ok_or(Error::LengthMismatch)
    }
}

impl<T, R: Real> Batch<R> for Slice<'_, '_, T, R> {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn contract(&self, index: usize) -> Result<Contract<R>, Error> {
        Ok(self.entry(index)?.1)
    }

    fn lend_model(&self, index: usize, borrow: &mut dyn FnMut(&dyn Model<R>)) -> Result<(), Error> {
        self.entry(index).map(|(model, _)| borrow(model))
    }

    /// The tables of methods are compared too, since a model may start at the address of one that it holds.
    fn have_same_model(&self, first: usize, second: usize) -> bool {
        matches!((self.entry(first), self.entry(second)), (Ok(first), Ok(second)) if core::ptr::eq(first.0, second.0))
    }
}

impl<R: Real> Engine<'_, R> {
    /// [`Engine::greeks`] of each option. `receive` gets each index and outcome once, not always in order.
    ///
    /// Neighbours with the same reference to a model, and the same maturity and rates, share a solve where a
    /// [chain](Engine::chain) would. The order changes no result beyond its promise.
    pub fn batch_greeks(
        &mut self,
        options: &[(&dyn Model<R>, Contract<R>)],
        mut receive: impl FnMut(usize, Result<Greeks<R>, Failure<Greeks<R>>>),
    ) {
        self.greeks_of(&Slice(options, |&option| option), &mut receive);
    }

    /// [`Engine::implied_volatility`] of each option at its price. `receive` gets each index and outcome once, not
    /// always in order.
    ///
    /// Each search starts from where the last one with the same side, maturity and rates ended, so a chain is quickest
    /// by expiry and then by strike. The order changes no result beyond its promise.
    pub fn batch_implied_volatility(
        &mut self,
        quotes: &[(&dyn Model<R>, Contract<R>, R)],
        mut receive: impl FnMut(usize, Result<R, Failure<R>>),
    ) {
        let options = Slice(quotes, |&(model, contract, _)| (model, contract));
        self.implied_volatilities_of(&options, &mut quotes.iter().map(|quote| quote.2), &mut receive);
    }

    pub(crate) fn implied_volatilities_of(
        &mut self,
        batch: &dyn Batch<R>,
        prices: &mut dyn Iterator<Item = R>,
        receive: Receive<R>,
    ) {
        let [mut after_put, mut after_call] = [None::<(Contract<R>, Start<R>)>; 2];
        for (index, price) in prices.enumerate() {
            receive(
                index,
                with_entry(batch, index, |model, contract| {
                    let last = if contract.side == Side::Put { &mut after_put } else { &mut after_call };
                    let mut start = last
                        .filter(|(last, _)| have_same_market(last, contract))
                        .map_or_else(Start::default, |last| last.1);
                    let sigma = self.implied_volatility_from(model, contract, price, Some(&mut start));
                    *last = Some((*contract, start));
                    sigma
                }),
            );
        }
    }

    pub(crate) fn greeks_of(&mut self, batch: &dyn Batch<R>, receive: Receive<Greeks<R>>) {
        let mut first = 0;
        while first < batch.count() {
            let market = batch.contract(first);
            let belongs = |&index: &usize| {
                let in_market =
                    |market| batch.contract(index).is_ok_and(|contract| have_same_market(&market, &contract));
                batch.have_same_model(first, index) && market.is_ok_and(in_market)
            };
            let group = first..first + 1 + (first + 1..batch.count()).take(MOST_SHARED - 1).take_while(belongs).count();
            let mut answered = Answered::default();
            if group.len() > 1 {
                let _ = batch.lend_model(first, &mut |model| {
                    for side in [Side::Put, Side::Call] {
                        self.shared_greeks(batch, group.clone(), model, side, &mut |index, greeks| {
                            answered.insert(index - first);
                            receive(index, greeks);
                        });
                    }
                });
            }
            for index in group.clone().filter(|index| !answered.contains(index - first)) {
                receive(index, with_entry(batch, index, |model, contract| self.greeks(model, contract)));
            }
            first = group.end;
        }
    }

    /// Gives `receive` those of the group's options of this side to which one solve gives good Greeks.
    fn shared_greeks(
        &mut self,
        batch: &dyn Batch<R>,
        group: Range<usize>,
        model: &dyn Model<R>,
        side: Side,
        receive: Receive<Greeks<R>>,
    ) {
        let contracts =
            group.filter_map(|index| Some(index).zip(batch.contract(index).ok().filter(|it| it.side == side)));
        let (mut leading, budget) = (contracts.clone(), Budget::default());
        let (Some((_, contract)), Some(_)) = (leading.next(), leading.next()) else { return };
        let Ok((mut solver, problem)) = self.pose(model, &contract, &budget) else { return };
        let is_too_few =
            matches!(problem.process, Process::TwoFactor(_)) && 2 + leading.count() < LEAST_SHARED_WITH_TWO_FACTORS;
        if solver.is_paper() || is_too_few {
            return;
        }
        let tolerance = solver.clamp_tolerance();
        solver.share(&Problem { purpose: Purpose::Greeks, ..problem }, contracts, |solution, index, contract| {
            let raw = RawGreeks::read(solution, contract.spot / contract.strike);
            if let Some(Checked { value: greeks, accurate }) = raw.scaled(contract.strike)
                && let Some(price) = plain_price(contract, Checked { value: greeks.price, accurate }, tolerance)
                && let Ok(greeks) =
                    greeks.with_price(price, R::ZERO, tolerance * contract.scale(contract.spot)).into_result()
            {
                receive(index, Ok(greeks));
            }
        });
    }
}

/// What `body` makes of an entry.
pub(crate) fn with_entry<R: Real, T>(
    batch: &dyn Batch<R>,
    index: usize,
    mut body: impl FnMut(&dyn Model<R>, &Contract<R>) -> Result<T, Failure<T>>,
) -> Result<T, Failure<T>> {
    let (contract, mut outcome) = (batch.contract(index)?, Err(Error::UnknownModel.into()));
    batch.lend_model(index, &mut |model| outcome = body(model, &contract))?;
    outcome
}

fn have_same_market<R: Real>(first: &Contract<R>, second: &Contract<R>) -> bool {
    first.maturity == second.maturity && first.rates == second.rates
}
