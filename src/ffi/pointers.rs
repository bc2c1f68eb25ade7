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

/// The addresses that an array takes up.
#[derive(Clone, Copy)]
pub(super) struct Span {
    start: usize,
    end: usize,
}

impl Span {
    /// Empty for an array that [`input`] or [`output`] refuses.
    pub fn of<T>(values: *const T, count: usize) -> Self {
        let count = if values.is_null() || require_countable::<T>(count).is_err() { 0 } else { count };
        Self { start: values.addr(), end: values.wrapping_add(count).addr() }
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.start.max(other.start) < self.end.min(other.end)
    }
}

/// An output array, filled with `blank`. If it overlaps any of the `others` it is left alone.
pub(super) unsafe fn output<'a, T: Copy>(
    values: *mut T,
    count: usize,
    blank: T,
    others: &[Span],
) -> Result<&'a mut [T], Error> {
    if count == 0 {
        return Ok(&mut []);
    }
    require_countable::<T>(count)?;
    require(!values.is_null(), Error::NullOutput)?;
    require(!others.iter().any(|other| other.overlaps(&Span::of(values, count))), Error::ArraysOverlap)?;
    for index in 0..count {
        unsafe { values.add(index).write(blank) };
    }
    Ok(unsafe { slice::from_raw_parts_mut(values, count) })
}

/// An input array, which every output has been found to lie apart from.
pub(super) unsafe fn input<'a, T>(values: *const T, count: usize) -> Result<&'a [T], Error> {
    if count == 0 {
        return Ok(&[]);
    }
    require_countable::<T>(count)?;
    require(!values.is_null(), Error::NullInput)?;
    Ok(unsafe { slice::from_raw_parts(values, count) })
}

/// A negative `int`, widened in either way, is over the limit.
fn require_countable<T>(count: usize) -> Result<(), Error> {
    let limit = const { isize::MAX as usize / size_of::<T>() };
    require(count <= limit.min(i32::MAX as usize), Error::CountTooLarge)
}
