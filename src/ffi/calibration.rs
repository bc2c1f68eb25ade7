//! A model's parameters from quoted prices.

use super::description::Description;
use super::engine::am_engine;
use super::model::am_model;
use super::option::am_option;
use super::pointers::{Span, output};
use super::quotes::{engine_of, quotes};
use super::status::{am_status, status_of};
use crate::error::{Error, require};
use crate::fitting::Unknown;
use crate::float_state::in_default_float_state;
use core::ffi::c_void;

/// Asked after each price of a calibration. Any result but 0 ends it with `AM_STOPPED`.
pub type am_stop_fn = Option<unsafe extern "C" fn(context: *mut c_void) -> i32>;

/// What `am_calibrate` found. Parameters are numbered from 0 in the order of the constructor's arguments, and
/// then those of any added jumps. A custom diffusion has none, and custom jumps have only `lambda`.
#[repr(C)]
pub struct am_fit {
    /// The fitted model, which borrows the same lists as the start. After a failure it is no model.
    pub model: am_model,
    /// The root of the mean of (weight * price error)^2 over the quotes that were not left out.
    pub rmse: f64,
    /// The model's parameters, and then NaN.
    pub parameters: [f64; 16],
    /// How many it has.
    pub parameter_count: u32,
    /// 0 if the search ran out of steps, or could go no further, before it reached a minimum.
    pub is_converged: u32,
    /// Bit `i` is set if parameter `i` was free, and ended at an end of the range that is searched.
    pub on_bound: u32,
    /// For later versions; 0.
    pub reserved_flags: u32,
    /// For later versions; NaN.
    pub reserved: [f64; 13],
}

/// The bytes of workspace that `am_calibrate` needs for `n` quotes; 0 if the model or the engine is invalid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_calibration_workspace_size(
    start: *const am_model,
    engine: *const am_engine,
    n: usize,
) -> usize {
    let size = || {
        let (start, engine) = unsafe { (Description::read(start).ok_or(Error::NullModel)?, engine_of(engine)?) };
        start.with(|model| engine.calibration_workspace_size(model, n))
    };
    in_default_float_state(size).unwrap_or(0)
}

/// The model of the same kind as `start`, and with its lists, whose prices are nearest at most 250,000 quotes by
/// weighted least squares. Quote `i` is `options[i]` on `sides[i]` at `prices[i]`. Null `weights` are all 1. A
/// quote is left out if any of its numbers is NaN. Bit `i` of `fixed` holds parameter `i` at its start.
///
/// `stop` may be null, and gets `context`. `residuals`, which may be null, gets each fitted price less its
/// quote, and NaN for one that is left out. They and the RMSE are at the engine's preset, and `AM_INACCURATE`
/// means that one of those prices is. `start` may be `&fit->model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_calibrate(
    start: *const am_model,
    options: *const am_option,
    engine: *mut am_engine,
    sides: *const u32,
    n: usize,
    prices: *const f64,
    weights: *const f64,
    fixed: u32,
    stop: am_stop_fn,
    context: *mut c_void,
    fit: *mut am_fit,
    residuals: *mut f64,
) -> am_status {
    status_of(|| {
        let start = unsafe { Description::read(start) }.copied();
        let (whole, wanted) = (Span::of(fit, 1), if residuals.is_null() { 0 } else { n });
        let others = [Span::of(options, n), Span::of(sides, n), Span::of(prices, n), Span::of(weights, n), whole];
        require(!others.iter().take(4).any(|input| input.overlaps(&whole)), Error::ArraysOverlap)?;
        if !fit.is_null() {
            unsafe { fit.write(am_fit::blank()) };
        }
        let residuals = Some(unsafe { output(residuals, wanted, f64::NAN, &others) }?).filter(|_| wanted > 0);
        let (fit, start) = (unsafe { fit.as_mut() }.ok_or(Error::NullOutput)?, start.as_ref().ok_or(Error::NullModel)?);
        start.with(|_| ())?;
        let mut quotes = unsafe { quotes(options, sides, n, prices, Some(weights).filter(|it| !it.is_null())) }?;
        let parameters = start.listed();
        require(fixed >> (parameters.len() % 32) == 0, Error::UnknownParameter)?;
        let unknown =
            Unknown { parameters: &parameters, fixed, lend: &|values, borrow| start.with_values(values).with(borrow) };
        let stop = || stop.is_some_and(|stop| unsafe { stop(context) } != 0);
        let found = unsafe { engine_of(engine) }?.calibrate_unknown(&unknown, n, &mut quotes, residuals, &stop)?;
        for (index, (slot, parameter)) in fit.parameters.iter_mut().zip(found.value.parameters()).enumerate() {
            *slot = parameter.value;
            fit.on_bound |= u32::from(parameter.is_on_bound) << index;
        }
        fit.parameter_count = parameters.len() as u32;
        fit.model = start.with_values(&fit.parameters).store();
        (fit.rmse, fit.is_converged) = (found.value.rmse, found.value.is_converged.into());
        require(found.accurate, Error::Inaccurate)
    })
}

impl am_fit {
    fn blank() -> Self {
        let (model, nan) = (Description::default().store(), f64::NAN);
        Self {
            model,
            rmse: nan,
            parameters: [nan; 16],
            parameter_count: 0,
            is_converged: 0,
            on_bound: 0,
            reserved_flags: 0,
            reserved: [nan; 13],
        }
    }
}
