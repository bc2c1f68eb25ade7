//! What quoted prices imply.

use super::arguments::Arguments;
use super::engine::am_engine;
use super::model::am_model;
use super::option::{OptionOf, am_option};
use super::status::am_status;
use crate::contract::Side;
use crate::error::Error;
use crate::float_state::in_default_float_state;
use crate::pricing::ImpliedYield;
use core::convert::identity;

/// The model's `sigma` at which the put is worth `price`, in the units of the model's constructor (under
/// Heston, the root of `v0`). The sigma in the model is at most a hint, and may be any value.
///
/// The result gives the price back within the preset's promise, and is itself within 1% (5% at `AM_FAST`).
/// Where sigma moves the price too little for that, the status is `AM_INACCURATE`. A price with no answer
/// gets `AM_PRICE_TOO_LOW` or `AM_PRICE_TOO_HIGH`, and one with many `AM_PRICE_AT_PAYOFF`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_put_implied_vol(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    price: f64,
    sigma: *mut f64,
) -> am_status {
    unsafe { Arguments::new(Side::Put, model, option, engine).implied_volatility(price, sigma) }
}

/// `am_put_implied_vol` for a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_call_implied_vol(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    price: f64,
    sigma: *mut f64,
) -> am_status {
    unsafe { Arguments::new(Side::Call, model, option, engine).implied_volatility(price, sigma) }
}

/// The sigma and the dividend yield at which the put and the call have these prices. The yield is on top of any
/// dividends and yield curve, so it is the cost of borrowing the stock. The sigma in the model and the yield in
/// the option are at most hints, and may be any values. NMR and DMR take no yield.
///
/// Sigma keeps the promise of `am_put_implied_vol`, and the yield times the maturity is within 100 times the
/// price's promise; a pair that fixes them less well gets `AM_INACCURATE`. A pair with no answer gets
/// `AM_PRICE_TOO_LOW`, `AM_PRICE_TOO_HIGH` or `AM_NO_IMPLIED_YIELD`, and one with many `AM_PRICE_AT_PAYOFF`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_implied_yield(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    put_price: f64,
    call_price: f64,
    sigma: *mut f64,
    dividend_yield: *mut f64,
) -> am_status {
    let option = unsafe { option.as_ref() }.map(|option| OptionOf { dividend_yield: 0.0, ..*option });
    let arguments =
        Arguments { option: option.as_ref(), ..unsafe { Arguments::new(Side::Put, model, core::ptr::null(), engine) } };
    let blank = ImpliedYield { sigma: f64::NAN, dividend_yield: f64::NAN };
    let mut found = blank;
    let status = match () {
        () if sigma.is_null() || dividend_yield.is_null() => Error::NullOutput as am_status,
        () if sigma == dividend_yield => Error::ArraysOverlap as am_status,
        () => arguments.with_hint(|arguments| unsafe {
            arguments.answer(&raw mut found, blank, identity, |engine, model, contract| {
                engine.implied_yield(model, contract, put_price, call_price)
            })
        }),
    };
    for (out, value) in [(sigma, found.sigma), (dividend_yield, found.dividend_yield)] {
        if !out.is_null() {
            unsafe { out.write(value) };
        }
    }
    status
}

impl Arguments<'_, f64> {
    unsafe fn implied_volatility(self, price: f64, sigma: *mut f64) -> am_status {
        self.with_hint(|arguments| unsafe {
            arguments.answer(sigma, f64::NAN, identity, |engine, model, contract| {
                engine.implied_volatility(model, contract, price)
            })
        })
    }

    /// Gives `body` the arguments with a valid sigma.
    fn with_hint(self, body: impl FnOnce(Arguments<f64>) -> am_status) -> am_status {
        in_default_float_state(|| {
            let model = self.model.map(|model| model.with_valid_sigma());
            body(Arguments { model: model.as_ref(), ..self })
        })
    }
}
