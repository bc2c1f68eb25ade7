//! The Greeks of second order, and the risk of the dividends.

use super::arguments::Arguments;
use super::engine::am_engine;
use super::greeks::am_greeks;
use super::model::am_model;
use super::option::am_option;
use super::status::am_status;
use crate::contract::Side;
use crate::pricing::{Greeks, Risk};

/// The Greeks, with those of second order and the risk of the dividends.
#[repr(C)]
pub struct am_risk {
    /// As from `am_put_greeks`.
    pub greeks: am_greeks,
    /// Delta's change per unit of the model's sigma.
    pub vanna: f64,
    /// Vega's change per unit of the model's sigma.
    pub volga: f64,
    /// Delta's change per year of calendar time.
    pub charm: f64,
    /// The price's change per unit of a factor on all the discrete dividends.
    pub dividend_risk: f64,
    /// For later versions; NaN.
    pub reserved: [f64; 12],
}

/// The put's Greeks, vanna, volga, charm and dividend risk, for three to four times the cost of the Greeks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_put_risk(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    out: *mut am_risk,
) -> am_status {
    unsafe { Arguments::new(Side::Put, model, option, engine).risk(out) }
}

/// `am_put_risk` for a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_call_risk(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    out: *mut am_risk,
) -> am_status {
    unsafe { Arguments::new(Side::Call, model, option, engine).risk(out) }
}

impl Arguments<'_, f64> {
    unsafe fn risk(self, out: *mut am_risk) -> am_status {
        let convert = |Risk { greeks, vanna, volga, charm, dividend_risk }: Risk| am_risk {
            greeks: greeks.into(),
            vanna,
            volga,
            charm,
            dividend_risk,
            reserved: [f64::NAN; 12],
        };
        let [vanna, volga, charm, dividend_risk] = [f64::NAN; 4];
        let blank = Risk { greeks: Greeks::NAN, vanna, volga, charm, dividend_risk };
        unsafe { self.answer(out, blank, convert, |engine, model, contract| engine.risk(model, contract)) }
    }
}
