//! A user's own diffusion, by callbacks.

use super::description::{Callbacks, Description, Lend, Parts, am_drift_fn, am_volatility_fn};
use super::model::am_model;
use crate::contract::Rates;
use crate::error::Error;
use crate::models::{Custom, Diffusion};
use core::ffi::c_void;

/// Your own diffusion: dS = drift(S) dt + volatility(S) dW for S > 0, absorbed at zero.
///
/// The volatility may have kinks, as one read from a table does. Both functions get `context`, which must
/// outlive the model's use, and are called on the pricing thread at positive spots that may lie far from
/// today's. The model's sigma is a factor of 1 on the volatility: vega is per unit of it, and implied
/// volatility solves for it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_model_custom(
    drift: am_drift_fn,
    volatility: am_volatility_fn,
    context: *mut c_void,
) -> am_model {
    let lend: Lend<f64> = |given, borrow| {
        let callbacks = given.parts()?.callbacks;
        callbacks.drift.zip(callbacks.volatility).ok_or(Error::NullCallback)?;
        borrow(&Custom(callbacks));
        Ok(())
    };
    let parts = Parts { callbacks: Callbacks { drift, volatility, context }, ..Parts::default() };
    Description::new(1.0, [0.0; 5], lend).with_parts(Some(lend), parts).store()
}

impl Diffusion for Callbacks {
    fn drift(&self, spot: f64, rates: Rates) -> f64 {
        self.drift.map_or(f64::NAN, |drift| unsafe { drift(spot, rates.rate, rates.dividend_yield, self.context) })
    }

    fn volatility(&self, spot: f64) -> f64 {
        self.volatility.map_or(f64::NAN, |volatility| unsafe { volatility(spot, self.context) })
    }
}
