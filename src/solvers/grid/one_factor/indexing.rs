//! Signed indices, so that one sweep serves both directions.

use crate::math::Real;

/// The entry at a signed index, or zero outside the grid.
#[inline(always)]
pub fn at<R: Real>(values: &[R], index: isize) -> R {
    values.get(index as usize).copied().unwrap_or(R::ZERO)
}

#[inline(always)]
pub fn set<R>(values: &mut [R], index: isize, value: R) {
    if let Some(slot) = values.get_mut(index as usize) {
        *slot = value;
    }
}

/// From `first` to `last` in this direction; empty if `last` lies behind.
#[inline(always)]
pub fn nodes(first: isize, last: isize, direction: isize) -> impl DoubleEndedIterator<Item = isize> {
    (0..(last - first) * direction + 1).map(move |count| first + count * direction)
}
