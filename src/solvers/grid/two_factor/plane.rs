//! Two-dimensional arrays. A row that is out of range is empty.

use crate::error::Error;
use crate::math::workspace::Workspace;
use crate::math::{Lanes, Real};

#[inline(always)]
pub fn row<T>(array: &[T], index: usize, columns: usize) -> &[T] {
    array.get(index * columns..).and_then(|rest| rest.get(..columns)).unwrap_or_default()
}

#[inline(always)]
pub fn row_mut<T>(array: &mut [T], index: usize, columns: usize) -> &mut [T] {
    array.get_mut(index * columns..).and_then(|rest| rest.get_mut(..columns)).unwrap_or_default()
}

#[inline(always)]
pub fn vectors<V: Lanes>(row: &[V::Scalar]) -> core::slice::ChunksExact<'_, V::Scalar> {
    row.chunks_exact(V::WIDTH)
}

#[inline(always)]
pub fn vectors_mut<V: Lanes>(row: &mut [V::Scalar]) -> core::slice::ChunksExactMut<'_, V::Scalar> {
    row.chunks_exact_mut(V::WIDTH)
}

/// A row for each spot and a column for each level. A spare row at either end gives every row two neighbours.
#[derive(Default)]
pub struct Plane<'a, R> {
    values: &'a mut [R],
    columns: usize,
}

impl<'a, R: Real> Plane<'a, R> {
    pub fn new(rows: usize, columns: usize, workspace: &mut Workspace<'a>) -> Result<Self, Error> {
        Ok(Self { values: workspace.take((rows + 2) * columns)?, columns })
    }

    #[inline(always)]
    pub fn row(&self, index: usize) -> &[R] {
        row(self.values, index.wrapping_add(1), self.columns)
    }

    #[inline(always)]
    pub fn row_mut(&mut self, index: usize) -> &mut [R] {
        row_mut(self.values, index + 1, self.columns)
    }

    /// As many values as a row has, from `shift` places after the one before the row's first.
    #[inline(always)]
    pub fn shifted_row(&self, index: usize, shift: usize) -> &[R] {
        let rest = self.values.get(((index + 1) * self.columns + shift).wrapping_sub(1)..);
        rest.and_then(|rest| rest.get(..self.columns)).unwrap_or_default()
    }

    /// A row, and its neighbour after it or before it.
    #[inline(always)]
    pub fn with_neighbour(&mut self, index: usize, is_after: bool) -> (&mut [R], &[R]) {
        let both = self.values.get_mut((index + usize::from(is_after)) * self.columns..);
        let both = both.and_then(|rest| rest.get_mut(..2 * self.columns));
        let (first, second) = both.and_then(|both| both.split_at_mut_checked(self.columns)).unwrap_or_default();
        if is_after { (first, second) } else { (second, first) }
    }

    #[inline(always)]
    pub fn at(&self, index: usize, column: usize) -> R {
        self.values.get(index.wrapping_add(1) * self.columns + column).copied().unwrap_or(R::ZERO)
    }

    #[inline(always)]
    pub fn set(&mut self, index: usize, column: usize, value: R) {
        if let Some(slot) = self.values.get_mut((index + 1) * self.columns + column) {
            *slot = value;
        }
    }

    /// All rows but the spare ones, moved by `shift` - 1 rows.
    #[inline(always)]
    pub fn rows(&self, shift: usize) -> &[R] {
        let count = self.values.len().saturating_sub(2 * self.columns);
        self.values.get(shift * self.columns..).and_then(|rest| rest.get(..count)).unwrap_or_default()
    }

    #[inline(always)]
    pub fn rows_mut(&mut self) -> &mut [R] {
        let end = self.values.len().saturating_sub(self.columns);
        self.values.get_mut(self.columns..end).unwrap_or_default()
    }
}
