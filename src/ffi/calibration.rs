//! A model's parameters from quoted prices.

use super::description::Description;
use super::engine::am_engine;
use super::model::am_model;
use super::option::am_option;
use super::pointers::{Span, output};
use super::quotes::{engine_of, quotes};
use super::status::{am_status, status_of};
use crate::error::{Checked, Error, require};
use crate::fitting::{Fit, Unknown};
use crate::float_state::in_default_float_state;
use core::ffi::c_void;

/// Asked at least once for every 128 prices of a calibration. Any result but 0 ends it with `AM_STOPPED`.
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
        let start = &unsafe { Description::read(start) }.copied();
        let inputs = || [Span::of(options, n), Span::of(sides, n), Span::of(prices, n), Span::of(weights, n)];
        let (fit, mut residuals) = unsafe { outputs(fit, residuals, n, inputs) }?;
        let start = start.as_ref().ok_or(Error::NullModel)?;
        start.with(|_| ())?;
        let mut quotes = unsafe { quotes(options, sides, n, prices, Some(weights).filter(|it| !it.is_null())) }?;
        let parameters = start.listed();
        require(fixed >> (parameters.len() % 32) == 0, Error::UnknownParameter)?;
        let unknown = Unknown {
            parameters: &parameters,
            fixed,
            lend: &|values, borrow| {
                let mut model = *start;
                model.set_values(values);
                model.with(borrow)
            },
        };
        let stop = || stop.is_some_and(|stop| unsafe { stop(context) } != 0);
        let (mut engine, mut search) = (unsafe { engine_of(engine) }?, None);
        engine.pose_calibration(&unknown, n, &mut quotes, &mut residuals, &stop, &mut search)?;
        let search = search.as_mut().ok_or(Error::UnknownModel)?;
        let is_converged = search.run()?;
        fit.record(start, || unknown.fit(search, is_converged, residuals, |_| Ok(())))
    })
}

/// The fit and the residuals, blanked. It is not inlined, and nor is `record`, since the solvers need the stack.
#[inline(never)]
unsafe fn outputs<'a>(
    fit: *mut am_fit,
    residuals: *mut f64,
    n: usize,
    inputs: impl FnOnce() -> [Span; 4],
) -> Result<(&'a mut am_fit, Option<&'a mut [f64]>), Error> {
    let (inputs @ [options, sides, prices, weights], whole) = (inputs(), Span::of(fit, 1));
    require(!inputs.iter().any(|input| input.overlaps(&whole)), Error::ArraysOverlap)?;
    if !fit.is_null() {
        unsafe { fit.write(am_fit::blank()) };
    }
    let wanted = if residuals.is_null() { 0 } else { n };
    let residuals = unsafe { output(residuals, wanted, f64::NAN, &[options, sides, prices, weights, whole]) }?;
    Ok((unsafe { fit.as_mut() }.ok_or(Error::NullOutput)?, (wanted > 0).then_some(residuals)))
}

impl am_fit {
    #[inline(never)]
    fn record(
        &mut self,
        start: &Description<f64>,
        find: impl FnOnce() -> Result<Checked<Fit<()>>, Error>,
    ) -> Result<(), Error> {
        let Checked { value: found, accurate } = find()?;
        for (index, (slot, parameter)) in self.parameters.iter_mut().zip(found.parameters()).enumerate() {
            *slot = parameter.value;
            self.on_bound |= u32::from(parameter.is_on_bound) << index;
        }
        let mut model = *start;
        model.set_values(&self.parameters);
        (self.model, self.parameter_count) = (model.store(), found.parameters().len() as u32);
        (self.rmse, self.is_converged) = (found.rmse, found.is_converged.into());
        require(accurate, Error::Inaccurate)
    }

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
