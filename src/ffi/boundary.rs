//! Exercise boundaries.

use super::arguments::Arguments;
use super::engine::am_engine;
use super::layout::assert_same_layout;
use super::model::am_model;
use super::option::am_option;
use super::pointers::{Span, input, output};
use super::precision::Precision;
use super::status::{am_status, status_of};
use crate::contract::{Region, Side};
use crate::error::Error;

/// The spots at which exercise is optimal at one time: those from `lower` to `upper`.
///
/// A put's region usually starts at 0 and a call's ends at infinity. Where exercise is never
/// optimal both ends are 0 for a put and infinite for a call.
#[repr(C)]
pub struct am_region {
    /// The lowest spot of the region.
    pub lower: f64,
    /// The highest spot of the region.
    pub upper: f64,
}

assert_same_layout!(am_region, Region<f64>, lower, upper);

pub(super) const NO_REGION: Region = Region { lower: f64::NAN, upper: f64::NAN };

/// The put's exercise boundary, in the units of the spot, at each of `n` times. Times are years from
/// today in [0, maturity], in any order; at maturity the boundary is its limit from the left, and at
/// an ex-date it is the one just before the drop.
///
/// Where exercise is never optimal a put's boundary is 0 and a call's is infinite. Of two boundaries
/// this is the one nearer the strike. With two factors it is the boundary at today's level, `y0` or `v0`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_put_boundary(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    times: *const f64,
    n: usize,
    boundary: *mut f64,
) -> am_status {
    unsafe { Arguments::new(Side::Put, model, option, engine).boundary(times, n, boundary) }
}

/// `am_put_boundary` for a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_call_boundary(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    times: *const f64,
    n: usize,
    boundary: *mut f64,
) -> am_status {
    unsafe { Arguments::new(Side::Call, model, option, engine).boundary(times, n, boundary) }
}

/// Like `am_put_boundary`, but both ends of the exercise region: under negative rates a put deep in
/// the money is held again. Of a region in two pieces this is the one nearer the strike.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_put_region(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    times: *const f64,
    n: usize,
    regions: *mut am_region,
) -> am_status {
    unsafe { Arguments::new(Side::Put, model, option, engine).regions(times, n, regions) }
}

/// `am_put_region` for a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_call_region(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    times: *const f64,
    n: usize,
    regions: *mut am_region,
) -> am_status {
    unsafe { Arguments::new(Side::Call, model, option, engine).regions(times, n, regions) }
}

/// Like `am_put_boundary`, with two factors at each of the `levels` (DMR's mean level, or Heston's variance),
/// from one solve. `surface[i * n_levels + j]` is the boundary at `times[i]` and `levels[j]`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_put_boundary_surface(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    times: *const f64,
    n_times: usize,
    levels: *const f64,
    n_levels: usize,
    surface: *mut f64,
) -> am_status {
    unsafe { Arguments::new(Side::Put, model, option, engine).surface(times, n_times, levels, n_levels, surface) }
}

/// `am_put_boundary_surface` for a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_call_boundary_surface(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    times: *const f64,
    n_times: usize,
    levels: *const f64,
    n_levels: usize,
    surface: *mut f64,
) -> am_status {
    unsafe { Arguments::new(Side::Call, model, option, engine).surface(times, n_times, levels, n_levels, surface) }
}

impl<R: Precision> Arguments<'_, R> {
    pub(super) unsafe fn boundary(self, times: *const R, n: usize, boundary: *mut R) -> am_status {
        status_of(|| {
            let boundary = unsafe { output(boundary, n, R::NAN, &[Span::of(times, n)]) }?;
            let times = unsafe { input(times, n) }?;
            self.with(|engine, model, contract| engine.boundary(model, contract, times, boundary))
        })
    }
}

impl Arguments<'_, f64> {
    unsafe fn regions(self, times: *const f64, n: usize, regions: *mut am_region) -> am_status {
        status_of(|| {
            let regions = unsafe { output(regions.cast(), n, NO_REGION, &[Span::of(times, n)]) }?;
            let times = unsafe { input(times, n) }?;
            self.with(|engine, model, contract| engine.regions(model, contract, times, regions))
        })
    }

    unsafe fn surface(
        self,
        times: *const f64,
        n_times: usize,
        levels: *const f64,
        n_levels: usize,
        surface: *mut f64,
    ) -> am_status {
        status_of(|| {
            let count = n_times.checked_mul(n_levels).ok_or(Error::CountTooLarge)?;
            let surface =
                unsafe { output(surface, count, f64::NAN, &[Span::of(times, n_times), Span::of(levels, n_levels)]) }?;
            let (times, levels) = unsafe { (input(times, n_times)?, input(levels, n_levels)?) };
            self.with(|engine, model, contract| engine.boundary_surface(model, contract, times, levels, surface))
        })
    }
}
