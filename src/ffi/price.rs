//! One price.

use super::arguments::Arguments;
use super::engine::am_engine;
use super::model::am_model;
use super::option::am_option;
use super::precision::Precision;
use super::status::am_status;
use crate::contract::Side;
use core::convert::identity;

/// The American put's price, in the units of the spot and the strike.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_put_price(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    price: *mut f64,
) -> am_status {
    unsafe { Arguments::new(Side::Put, model, option, engine).price(price) }
}

/// `am_put_price` for a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_call_price(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    price: *mut f64,
) -> am_status {
    unsafe { Arguments::new(Side::Call, model, option, engine).price(price) }
}

impl<R: Precision> Arguments<'_, R> {
    pub(super) unsafe fn price(self, price: *mut R) -> am_status {
        unsafe { self.answer(price, R::NAN, identity, |engine, model, contract| engine.price(model, contract)) }
    }
}
