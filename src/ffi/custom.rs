//! A user's own diffusion, by callbacks.

use super::description::Description;
use super::model::am_model;
use crate::{Custom, Diffusion, Error, Rates};
use core::ffi::c_void;

/// The risk-neutral change of the spot per year, in the units of the spot. A traded asset's is
/// `(rate - dividend_yield) * spot`; rho follows from how it depends on the rates.
pub type am_drift_fn =
    Option<unsafe extern "C" fn(spot: f64, rate: f64, dividend_yield: f64, context: *mut c_void) -> f64>;

/// The volatility per root of a year, in the units of the spot (Black-Scholes has `sigma * spot`). It must be positive.
pub type am_volatility_fn = Option<unsafe extern "C" fn(spot: f64, context: *mut c_void) -> f64>;

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Callbacks {
    drift: am_drift_fn,
    volatility: am_volatility_fn,
    context: *mut c_void,
}

/// Your own diffusion: dS = drift(S) dt + volatility(S) dW for S > 0, absorbed at zero.
///
/// Both functions should be smooth. They get `context`, which must outlive the model's use, and are
/// called on the pricing thread at positive spots that may lie far from today's. The model's sigma is a
/// factor of 1 on the volatility: vega is per unit of it, and implied volatility solves for it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_model_custom(
    drift: am_drift_fn,
    volatility: am_volatility_fn,
    context: *mut c_void,
) -> am_model {
    let diffusion = Description::diffusion(1.0, [0.0; 5], |given, borrow| {
        given.callbacks.drift.zip(given.callbacks.volatility).ok_or(Error::NullCallback)?;
        borrow(&Custom(given.callbacks));
        Ok(())
    });
    Description { callbacks: Callbacks { drift, volatility, context }, ..diffusion }.store()
}

impl Callbacks {
    pub fn words(&self) -> [usize; 3] {
        let drift = self.drift.map_or(0, |drift| drift as usize);
        [drift, self.volatility.map_or(0, |volatility| volatility as usize), self.context.addr()]
    }
}

impl Diffusion for Callbacks {
    fn drift(&self, spot: f64, rates: Rates) -> f64 {
        self.drift.map_or(f64::NAN, |drift| unsafe { drift(spot, rates.rate, rates.dividend_yield, self.context) })
    }

    fn volatility(&self, spot: f64) -> f64 {
        self.volatility.map_or(f64::NAN, |volatility| unsafe { volatility(spot, self.context) })
    }
}
