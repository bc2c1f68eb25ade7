//! Prices, Greeks and implied volatilities of many options, where those in the same market share work.

use super::engine::Engine;
use super::greeks::Greeks;
use super::implied::Start;
use super::model::Model;
use super::sharing::Shareable;
use super::sharing::groups::{self, Groups, RowSet, STRETCH};
use crate::contract::{Contract, Side};
use crate::error::{Error, Failure};
use crate::math::Real;
use crate::solvers::refinement::Budget;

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

    /// A number that is equal for the same models, and seldom for others.
    fn model_key(&self, index: usize) -> u64;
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

    fn model_key(&self, index: usize) -> u64 {
        self.entry(index).map_or(0, |(model, _)| core::ptr::from_ref(model).addr() as u64)
    }
}

impl<R: Real> Engine<'_, R> {
    /// [`Engine::price`] of each option. `receive` gets each index and outcome once, not always in order.
    ///
    /// Options with the same reference to a model, and the same side, maturity and rates, share solves where that is
    /// quicker. They are found in any order within each stretch of 512. Different strikes share only if prices scale with
    /// the strike: under GBM or Heston, with or without jumps. That needs a workspace with cash dividends, and for
    /// Greeks under all but plain GBM. Sharing changes no result beyond its promise.
    pub fn batch_prices(
        &mut self,
        options: &[(&dyn Model<R>, Contract<R>)],
        mut receive: impl FnMut(usize, Result<R, Failure<R>>),
    ) {
        self.prices_of(&Slice(options, |&option| option), &mut receive);
    }

    /// Like [`Engine::batch_prices`], for [`Engine::greeks`].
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

    pub(crate) fn prices_of(&mut self, batch: &impl Batch<R>, receive: Receive<R>) {
        self.answer(batch, Self::price, receive);
    }

    pub(crate) fn greeks_of(&mut self, batch: &impl Batch<R>, receive: Receive<Greeks<R>>) {
        self.answer(batch, Self::greeks, receive);
    }

    /// Answers each entry from a shared solve, or else `alone`.
    #[inline(always)]
    fn answer<T: Shareable<R, N>, const N: usize>(
        &mut self,
        batch: &impl Batch<R>,
        alone: impl Fn(&mut Self, &dyn Model<R>, &Contract<R>) -> Result<T, Failure<T>>,
        receive: Receive<T>,
    ) {
        for start in (0..batch.count()).step_by(STRETCH) {
            let (count, mut answered) = ((batch.count() - start).min(STRETCH), RowSet::default());
            self.share_within(batch, start, count, &mut |index, answer| {
                answered.insert(index - start);
                receive(index, Ok(answer));
            });
            for index in (0..count).filter(|&row| !answered.contains(row)).map(|row| start + row) {
                receive(index, with_entry(batch, index, |model, contract| alone(self, model, contract)));
            }
        }
    }

    /// Shares the solves of each group among `count` entries from `start` on.
    #[inline(never)]
    fn share_within<T: Shareable<R, N>, const N: usize>(
        &mut self,
        batch: &impl Batch<R>,
        start: usize,
        count: usize,
        receive: &mut dyn FnMut(usize, T),
    ) {
        let (mut groups, mut grouped) = (Groups::new(), RowSet::default());
        groups.find(count, |row| hash_of(batch, start + row), |a, b| may_share(batch, start + a, start + b));
        for row in 0..count {
            if !grouped.contains(row) && groups.from(row).nth(1).is_some() {
                groups.from(row).for_each(|member| grouped.insert(member));
                self.share(batch, groups.from(row).map(|member| start + member), receive);
            }
        }
    }

    /// Gives `receive` those of the group that shared solves answer.
    #[inline(never)]
    fn share<T: Shareable<R, N>, const N: usize>(
        &mut self,
        batch: &impl Batch<R>,
        group: impl Iterator<Item = usize> + Clone,
        receive: &mut dyn FnMut(usize, T),
    ) {
        let (rows, budget) = (group.filter_map(|index| Some(index).zip(batch.contract(index).ok())), Budget::default());
        let Some((index, contract)) = rows.clone().next() else { return };
        // After a failure each entry is solved alone, and so gets its own cause.
        let _ = batch.lend_model(index, &mut |model| {
            // The paper's scheme gives each option its own result, with no promise that another would lie within.
            if let Ok((mut solver, problem)) = self.pose(model, &contract, &budget)
                && !solver.is_paper()
            {
                solver.share(&problem, rows.clone(), receive);
            }
        });
    }
}

fn hash_of<R: Real>(batch: &impl Batch<R>, index: usize) -> Option<u64> {
    let Contract { side, maturity, rates, .. } = batch.contract(index).ok()?;
    let numbers = [maturity, rates.rate, rates.dividend_yield].map(|number| number.convert::<f64>().to_bits());
    Some(groups::hash(numbers.into_iter().chain([batch.model_key(index) ^ side as u64])))
}

fn may_share<R: Real>(batch: &impl Batch<R>, first: usize, second: usize) -> bool {
    let contracts = batch.contract(first).ok().zip(batch.contract(second).ok());
    contracts.is_some_and(|(first, second)| first.side == second.side && have_same_market(&first, &second))
        && batch.have_same_model(first, second)
}

/// What `body` makes of an entry.
fn with_entry<R: Real, T>(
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
