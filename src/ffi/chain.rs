//! Many prices in one call.

use super::engine::am_engine;
use super::model::am_model;
use super::option::{OptionOf, am_option};
use super::pointers::{input, output, require_apart};
use super::question::Question;
use super::status::{AM_OK, am_status};
use crate::{Error, Failure, Side};
use core::ptr::null_mut;

/// A side for `am_batch`: the right to sell at the strike.
pub const AM_PUT: u32 = 0;
/// A side for `am_batch`: the right to buy at the strike.
pub const AM_CALL: u32 = 1;

/// The put's price at each of `n` strikes; the option's own strike is ignored. Where prices scale with
/// the strike (GBM, with or without jumps) the strikes share one solve.
///
/// A bad strike spoils only its own entry. The status is that of the first entry with no price, or
/// else `AM_INACCURATE` if any entry is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_put_chain(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    strikes: *const f64,
    n: usize,
    prices: *mut f64,
) -> am_status {
    unsafe { Question::new(Side::Put, model, option, engine).chain(strikes, n, prices, null_mut()) }
}

/// `am_put_chain` for a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_call_chain(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    strikes: *const f64,
    n: usize,
    prices: *mut f64,
) -> am_status {
    unsafe { Question::new(Side::Call, model, option, engine).chain(strikes, n, prices, null_mut()) }
}

/// `am_put_chain`, with each entry's own status in `statuses`, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_put_chain_statuses(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    strikes: *const f64,
    n: usize,
    prices: *mut f64,
    statuses: *mut am_status,
) -> am_status {
    unsafe { Question::new(Side::Put, model, option, engine).chain(strikes, n, prices, statuses) }
}

/// `am_put_chain_statuses` for a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_call_chain_statuses(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    strikes: *const f64,
    n: usize,
    prices: *mut f64,
    statuses: *mut am_status,
) -> am_status {
    unsafe { Question::new(Side::Call, model, option, engine).chain(strikes, n, prices, statuses) }
}

/// The prices of `n` unrelated options. Entry `i` is `options[i]` under `models[i]`, and `sides[i]` is
/// `AM_PUT` or `AM_CALL`. The engine's workspace must be the largest that any of the models needs.
///
/// Each entry's status goes to `statuses`, which may be null. The status returned is as for `am_put_chain`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_batch(
    models: *const am_model,
    options: *const am_option,
    engine: *mut am_engine,
    sides: *const u32,
    n: usize,
    prices: *mut f64,
    statuses: *mut am_status,
) -> am_status {
    let fill = |entries: &mut Entries| {
        let (models, options) = unsafe { (entries.input(models)?, entries.input(options)?) };
        let sides = unsafe { entries.input(sides) }?;
        for (index, ((model, option), &side)) in models.iter().zip(options).zip(sides).enumerate() {
            let price = side_of(side).and_then(|side| {
                let question = unsafe { Question::new(side, model, option, engine) };
                question.ask(|engine, model, contract| Ok(engine.price(model, contract)))
            });
            entries.record(index, price.unwrap_or_else(|error| Err(error.into())));
        }
        Ok(())
    };
    unsafe { Entries::gather(n, prices, statuses, fill) }
}

fn side_of(number: u32) -> Result<Side, Error> {
    match number {
        AM_PUT => Ok(Side::Put),
        AM_CALL => Ok(Side::Call),
        _ => Err(Error::UnknownSide),
    }
}

impl Question<'_, f64> {
    unsafe fn chain(self, strikes: *const f64, n: usize, prices: *mut f64, statuses: *mut am_status) -> am_status {
        let option = self.option.map(|option| OptionOf { strike: 0.0, ..*option });
        let question = Question { option: option.as_ref(), ..self };
        let fill = |entries: &mut Entries| {
            let strikes = unsafe { entries.input(strikes) }?;
            question.ask(|engine, model, contract| {
                engine.chain(model, contract, strikes, |index, price| entries.record(index, price))
            })
        };
        unsafe { Entries::gather(n, prices, statuses, fill) }
    }
}

/// The caller's output arrays, and the status that sums them up.
struct Entries<'a> {
    prices: &'a mut [f64],
    /// Empty if the caller wants none.
    statuses: &'a mut [am_status],
    /// The index of the first entry with no price, or `usize::MAX`.
    first_failed: usize,
    summary: am_status,
}

impl Entries<'_> {
    /// An error from `fill` becomes the status of every entry.
    unsafe fn gather(
        n: usize,
        prices: *mut f64,
        statuses: *mut am_status,
        fill: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> am_status {
        let wanted = if statuses.is_null() { 0 } else { n };
        let outcome = unsafe { output(prices, n, f64::NAN) }.and_then(|prices| {
            require_apart(statuses, wanted, prices)?;
            let statuses = unsafe { output(statuses, wanted, AM_OK) }?;
            let mut entries = Self { prices, statuses, first_failed: usize::MAX, summary: AM_OK };
            fill(&mut entries).map(|()| entries.summary)
        });
        outcome.unwrap_or_else(|error| {
            let _ = unsafe { output(statuses, wanted, error as am_status) };
            error as am_status
        })
    }

    /// An input array with an element for each entry.
    unsafe fn input<'i, T>(&mut self, values: *const T) -> Result<&'i [T], Error> {
        let n = self.prices.len();
        unsafe { input(values, n, self.statuses).and_then(|_| input(values, n, self.prices)) }
    }

    fn record(&mut self, index: usize, outcome: Result<f64, Failure<f64>>) {
        let status = outcome.map_or_else(|failure| failure.error() as am_status, |_| AM_OK);
        let price = outcome.map_or_else(Failure::best, Some);
        if price.is_none() && index < self.first_failed {
            (self.first_failed, self.summary) = (index, status);
        } else if self.summary == AM_OK {
            self.summary = status;
        }
        if let Some(slot) = self.prices.get_mut(index) {
            *slot = price.unwrap_or(f64::NAN);
        }
        if let Some(slot) = self.statuses.get_mut(index) {
            *slot = status;
        }
    }
}
