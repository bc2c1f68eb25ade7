//! One price, and the volatility that gives one.

use super::engine::am_engine;
use super::model::am_model;
use super::option::am_option;
use super::question::{Precision, Question};
use super::status::am_status;
use crate::Side;
use core::convert::identity;

/// The American put's price, in the units of the spot and the strike.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_put_price(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    price: *mut f64,
) -> am_status {
    unsafe { Question::new(Side::Put, model, option, engine).price(price) }
}

/// `am_put_price` for a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_call_price(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    price: *mut f64,
) -> am_status {
    unsafe { Question::new(Side::Call, model, option, engine).price(price) }
}

/// The model's `sigma` at which the put is worth `price`, in the units of the model's constructor.
/// The sigma in the model is at most a hint, and may be any value.
///
/// A price with no answer gets `AM_PRICE_TOO_LOW` or `AM_PRICE_TOO_HIGH`, and one with many
/// `AM_PRICE_AT_PAYOFF`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_put_implied_vol(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    price: f64,
    sigma: *mut f64,
) -> am_status {
    unsafe { Question::new(Side::Put, model, option, engine).implied_volatility(price, sigma) }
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
    unsafe { Question::new(Side::Call, model, option, engine).implied_volatility(price, sigma) }
}

impl<R: Precision> Question<'_, R> {
    pub(super) unsafe fn price(self, price: *mut R) -> am_status {
        unsafe { self.answer(price, R::NAN, identity, |engine, model, contract| engine.price(model, contract)) }
    }

    unsafe fn implied_volatility(self, price: R, sigma: *mut R) -> am_status {
        let model = self.model.map(|model| model.with_valid_sigma());
        let question = Question { model: model.as_ref(), ..self };
        unsafe {
            question.answer(sigma, R::NAN, identity, |engine, model, contract| {
                engine.implied_volatility(model, contract, price)
            })
        }
    }
}
