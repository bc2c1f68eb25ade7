//! The single-precision twins.

use super::arguments::Arguments;
use super::description::{Description, Storage};
use super::engine::am_engine;
use super::greeks::GreeksOf;
use super::option::OptionOf;
use super::schedule::{DividendOf, with_dividends};
use super::status::am_status;
use crate::contract::Side;
use core::mem::MaybeUninit;

/// `am_model` in single precision, for cores whose FPU has no other.
///
/// The `_f32` functions do no double-precision arithmetic and need no workspace. They take a null
/// engine or any preset, and keep the promise of `AM_FAST` under each.
#[repr(C)]
pub struct am_model_f32 {
    opaque: [MaybeUninit<usize>; 32],
}

impl Storage for am_model_f32 {
    type Real = f32;
}

/// `am_option` in single precision.
pub type am_option_f32 = OptionOf<f32>;

/// `am_greeks` in single precision.
pub type am_greeks_f32 = GreeksOf<f32>;

/// `am_dividend` in single precision.
pub type am_dividend_f32 = DividendOf<f32>;

/// `am_model_gbm` in single precision.
#[unsafe(no_mangle)]
pub extern "C" fn am_model_gbm_f32(sigma: f32) -> am_model_f32 {
    Description::gbm(sigma).store()
}

/// `am_model_cev` in single precision.
#[unsafe(no_mangle)]
pub extern "C" fn am_model_cev_f32(sigma: f32, alpha: f32) -> am_model_f32 {
    Description::cev(sigma, alpha).store()
}

/// `am_model_nmr` in single precision.
#[unsafe(no_mangle)]
pub extern "C" fn am_model_nmr_f32(a: f32, b: f32, c: f32, v: f32, sigma: f32, gamma: f32) -> am_model_f32 {
    Description::nmr(a, b, c, v, sigma, gamma).store()
}

/// `am_model_with_dividends` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_model_with_dividends_f32(
    model: *const am_model_f32,
    dividends: *const am_dividend_f32,
    n: usize,
) -> am_model_f32 {
    unsafe { with_dividends(model, dividends, n, false) }
}

/// `am_option_new` in single precision.
#[unsafe(no_mangle)]
pub extern "C" fn am_option_new_f32(
    spot: f32,
    strike: f32,
    maturity: f32,
    rate: f32,
    dividend_yield: f32,
) -> am_option_f32 {
    OptionOf::new(spot, strike, maturity, rate, dividend_yield)
}

/// `am_put_price` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_put_price_f32(
    model: *const am_model_f32,
    option: *const am_option_f32,
    engine: *mut am_engine,
    price: *mut f32,
) -> am_status {
    unsafe { Arguments::new(Side::Put, model, option, engine).price(price) }
}

/// `am_put_price_f32` for a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_call_price_f32(
    model: *const am_model_f32,
    option: *const am_option_f32,
    engine: *mut am_engine,
    price: *mut f32,
) -> am_status {
    unsafe { Arguments::new(Side::Call, model, option, engine).price(price) }
}

/// `am_put_boundary` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_put_boundary_f32(
    model: *const am_model_f32,
    option: *const am_option_f32,
    engine: *mut am_engine,
    times: *const f32,
    n: usize,
    boundary: *mut f32,
) -> am_status {
    unsafe { Arguments::new(Side::Put, model, option, engine).boundary(times, n, boundary) }
}

/// `am_put_boundary_f32` for a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_call_boundary_f32(
    model: *const am_model_f32,
    option: *const am_option_f32,
    engine: *mut am_engine,
    times: *const f32,
    n: usize,
    boundary: *mut f32,
) -> am_status {
    unsafe { Arguments::new(Side::Call, model, option, engine).boundary(times, n, boundary) }
}

/// `am_put_greeks` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_put_greeks_f32(
    model: *const am_model_f32,
    option: *const am_option_f32,
    engine: *mut am_engine,
    out: *mut am_greeks_f32,
) -> am_status {
    unsafe { Arguments::new(Side::Put, model, option, engine).greeks(out) }
}

/// `am_put_greeks_f32` for a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_call_greeks_f32(
    model: *const am_model_f32,
    option: *const am_option_f32,
    engine: *mut am_engine,
    out: *mut am_greeks_f32,
) -> am_status {
    unsafe { Arguments::new(Side::Call, model, option, engine).greeks(out) }
}
