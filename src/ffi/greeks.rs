//! The price with its derivatives.

use super::arguments::Arguments;
use super::engine::am_engine;
use super::model::am_model;
use super::option::am_option;
use super::precision::Precision;
use super::status::am_status;
use crate::contract::Side;
use crate::math::Real;
use crate::pricing::Greeks;

/// A price and its derivatives. None is scaled to a percentage point or a day.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct GreeksOf<R> {
    /// The American price.
    pub price: R,
    /// The price of the same option without early exercise.
    pub european: R,
    /// Per unit of the spot.
    pub delta: R,
    /// Delta's change per unit of the spot.
    pub gamma: R,
    /// Per year of calendar time.
    pub theta: R,
    /// Per unit of the model's sigma; under Heston, of the root of `v0`.
    pub vega: R,
    /// Per unit of the rate.
    pub rho: R,
    /// Per unit of the dividend yield; 0 for a model that takes none.
    pub dividend_rho: R,
    /// For later versions; NaN.
    pub reserved: [R; 8],
}

/// What `am_put_greeks` and `am_call_greeks` fill in.
pub type am_greeks = GreeksOf<f64>;

/// The put's price, European price and Greeks; `am_greeks` gives the units.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_put_greeks(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    out: *mut am_greeks,
) -> am_status {
    unsafe { Arguments::new(Side::Put, model, option, engine).greeks(out) }
}

/// `am_put_greeks` for a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_call_greeks(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    out: *mut am_greeks,
) -> am_status {
    unsafe { Arguments::new(Side::Call, model, option, engine).greeks(out) }
}

impl<R: Precision> Arguments<'_, R> {
    pub(super) unsafe fn greeks(self, out: *mut GreeksOf<R>) -> am_status {
        unsafe {
            self.answer(out, Greeks::NAN, GreeksOf::from, |engine, model, contract| engine.greeks(model, contract))
        }
    }
}

impl<R: Real> Greeks<R> {
    pub(super) const NAN: Self = {
        let [price, european, delta, gamma, theta, vega, rho, dividend_rho] = [R::NAN; 8];
        Self { price, european, delta, gamma, theta, vega, rho, dividend_rho }
    };
}

impl<R: Real> From<Greeks<R>> for GreeksOf<R> {
    fn from(Greeks { price, european, delta, gamma, theta, vega, rho, dividend_rho }: Greeks<R>) -> Self {
        Self { price, european, delta, gamma, theta, vega, rho, dividend_rho, reserved: [R::NAN; 8] }
    }
}
