//! From the caller's pointers to slices and results.

use super::status::{AM_OK, am_status};
use crate::error::{Error, Failure, require};
use core::slice;

/// Writes what `compute` finds to `out`: its value, its best value, or `blank`.
#[inline(always)]
pub(super) unsafe fn answer<T, C>(
    out: *mut C,
    blank: T,
    convert: impl FnOnce(T) -> C,
    compute: impl FnOnce() -> Result<T, Failure<T>>,
) -> am_status {
    if out.is_null() {
        return Error::NullOutput as am_status;
    }
    let (status, value) = match compute() {
        Ok(value) => (AM_OK, value),
        Err(failure) => (failure.error() as am_status, failure.best().unwrap_or(blank)),
    };
    unsafe { out.write(convert(value)) };
    status
}

/// An output array, filled with `blank`.
pub(super) unsafe fn output<'a, T: Copy>(values: *mut T, count: usize, blank: T) -> Result<&'a mut [T], Error> {
    if count == 0 {
        return Ok(&mut []);
    }
    require_countable::<T>(count)?;
    require(!values.is_null(), Error::NullOutput)?;
    for index in 0..count {
        unsafe { values.add(index).write(blank) };
    }
    Ok(unsafe { slice::from_raw_parts_mut(values, count) })
}

/// An input array, which must lie apart from `output`.
pub(super) unsafe fn input<'a, T, U>(values: *const T, count: usize, output: &[U]) -> Result<&'a [T], Error> {
    if count == 0 {
        return Ok(&[]);
    }
    require_countable::<T>(count)?;
    require(!values.is_null(), Error::NullInput)?;
    require_apart(values, count, output)?;
    Ok(unsafe { slice::from_raw_parts(values, count) })
}

pub(super) fn require_apart<T, U>(values: *const T, count: usize, output: &[U]) -> Result<(), Error> {
    let (start, end) = (values.addr(), values.wrapping_add(count).addr());
    let output = output.as_ptr_range();
    require(start.max(output.start.addr()) >= end.min(output.end.addr()), Error::ArraysOverlap)
}

/// A negative `int`, widened in either way, is over the limit.
fn require_countable<T>(count: usize) -> Result<(), Error> {
    let limit = const { isize::MAX as usize / size_of::<T>() };
    require(count <= limit.min(i32::MAX as usize), Error::CountTooLarge)
}
