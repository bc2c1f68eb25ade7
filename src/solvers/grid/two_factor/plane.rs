//! Rows of a two-dimensional array; one that is out of range is empty.

use crate::math::Lanes;

#[inline(always)]
pub fn row<T>(plane: &[T], index: usize, columns: usize) -> &[T] {
    plane.get(index * columns..).and_then(|rest| rest.get(..columns)).unwrap_or_default()
}

#[inline(always)]
pub fn row_mut<T>(plane: &mut [T], index: usize, columns: usize) -> &mut [T] {
    plane.get_mut(index * columns..).and_then(|rest| rest.get_mut(..columns)).unwrap_or_default()
}

#[inline(always)]
pub fn vectors<V: Lanes>(row: &[V::Scalar]) -> core::slice::ChunksExact<'_, V::Scalar> {
    row.chunks_exact(V::WIDTH)
}

/// This row and the next.
#[inline(always)]
pub fn two_rows<T>(plane: &mut [T], index: usize, columns: usize) -> (&mut [T], &mut [T]) {
    let both = plane.get_mut(index * columns..).and_then(|rest| rest.get_mut(..2 * columns));
    both.and_then(|both| both.split_at_mut_checked(columns)).unwrap_or_default()
}
