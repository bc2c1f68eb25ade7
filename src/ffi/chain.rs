//! Many strikes in one call.

use super::arguments::Arguments;
use super::engine::am_engine;
use super::entries::Entries;
use super::model::am_model;
use super::option::{OptionOf, am_option};
use super::pointers::{Span, input};
use super::status::am_status;
use crate::contract::Side;
use core::ptr::null_mut;

/// The put's price at each of `n` strikes; the option's own strike is ignored. Where prices scale with
/// the strike (GBM or Heston, with or without jumps) the strikes share one solve. With cash dividends they
/// share a few, which needs a workspace.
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
    unsafe { Arguments::new(Side::Put, model, option, engine).chain(strikes, n, prices, null_mut()) }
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
    unsafe { Arguments::new(Side::Call, model, option, engine).chain(strikes, n, prices, null_mut()) }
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
    unsafe { Arguments::new(Side::Put, model, option, engine).chain(strikes, n, prices, statuses) }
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
    unsafe { Arguments::new(Side::Call, model, option, engine).chain(strikes, n, prices, statuses) }
}

impl Arguments<'_, f64> {
    unsafe fn chain(self, strikes: *const f64, n: usize, prices: *mut f64, statuses: *mut am_status) -> am_status {
        let option = self.option.map(|option| OptionOf { strike: 0.0, ..*option });
        let fill = |entries: &mut Entries<f64>| {
            let strikes = unsafe { input(strikes, n) }?;
            Arguments { option: option.as_ref(), ..self }.with(|engine, model, contract| {
                engine.chain(model, contract, strikes, |index, price| entries.record(index, price))
            })
        };
        unsafe { Entries::gather(n, (prices, f64::NAN), statuses, &[Span::of(strikes, n)], fill) }
    }
}
