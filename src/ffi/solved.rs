//! A solution that the caller keeps.

use super::arguments::Arguments;
use super::boundary::{NO_REGION, am_region};
use super::check::{Kind, check_word};
use super::engine::am_engine;
use super::model::am_model;
use super::option::am_option;
use super::pointers::answer;
use super::status::{am_status, status_of};
use crate::contract::{Region, Side};
use crate::error::{Error, require};
use crate::float_state::in_default_float_state;
use crate::pricing::{Quote, Solved};
use core::mem::MaybeUninit;

/// Today's exercise region and the price at every spot from half to twice the one solved at. It
/// refers to nothing else, may be copied, and may be read by many threads at once.
#[repr(C)]
pub struct am_solved {
    opaque: [MaybeUninit<u64>; 1024],
}

/// The price at one spot with its first two derivatives there.
#[repr(C)]
pub struct am_quote {
    /// The American price.
    pub price: f64,
    /// Per unit of the spot.
    pub delta: f64,
    /// Delta's change per unit of the spot.
    pub gamma: f64,
    /// For later versions; NaN.
    pub reserved: [f64; 5],
}

/// What an [`am_solved`] holds. Any bits are a valid value, and the check word tells that a solve succeeded.
#[repr(C)]
struct Kept {
    check: usize,
    solved: MaybeUninit<Solved>,
}

const _: () = assert!(size_of::<Kept>() <= size_of::<am_solved>() && align_of::<Kept>() <= align_of::<am_solved>());

/// Solves the put once, for repricing at other spots with the time, the rates and the model unchanged.
/// With escrowed dividends the range starts no lower than a quarter of the way from their value to the spot.
/// Wherever the engine cannot keep its promises for the price, delta and gamma, a quote says so.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_put_solve(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    solved: *mut am_solved,
) -> am_status {
    unsafe { Arguments::new(Side::Put, model, option, engine).solve(solved) }
}

/// `am_put_solve` for a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_call_solve(
    model: *const am_model,
    option: *const am_option,
    engine: *mut am_engine,
    solved: *mut am_solved,
) -> am_status {
    unsafe { Arguments::new(Side::Call, model, option, engine).solve(solved) }
}

/// The price, delta and gamma at `spot`; `AM_SPOT_OUT_OF_RANGE` outside the kept range.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_solved_quote(solved: *const am_solved, spot: f64, quote: *mut am_quote) -> am_status {
    let blank = Quote { price: f64::NAN, delta: f64::NAN, gamma: f64::NAN };
    let convert = |Quote { price, delta, gamma }| am_quote { price, delta, gamma, reserved: [f64::NAN; 5] };
    in_default_float_state(|| unsafe { answer(quote, blank, convert, || open(solved)?.quote(spot)) })
}

/// Today's exercise region, in the units of the spot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_solved_region(solved: *const am_solved, region: *mut am_region) -> am_status {
    let convert = |Region { lower, upper }| am_region { lower, upper };
    in_default_float_state(|| unsafe { answer(region, NO_REGION, convert, || open(solved)?.region()) })
}

unsafe fn open<'a>(solved: *const am_solved) -> Result<&'a Solved, Error> {
    let kept = unsafe { solved.cast::<Kept>().as_ref() }.ok_or(Error::NullSolved)?;
    require(kept.check == check_word(Kind::Solved, []), Error::UnknownSolved)?;
    Ok(unsafe { kept.solved.assume_init_ref() })
}

impl Arguments<'_, f64> {
    unsafe fn solve(self, solved: *mut am_solved) -> am_status {
        status_of(|| {
            let kept = unsafe { solved.cast::<Kept>().as_mut() }.ok_or(Error::NullOutput)?;
            kept.check = 0;
            self.with(|engine, model, contract| {
                engine.solve_into(model, contract, kept.solved.write(Solved::blank()))
            })?;
            kept.check = check_word(Kind::Solved, []);
            Ok(())
        })
    }
}
