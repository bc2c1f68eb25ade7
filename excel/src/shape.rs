//! The shapes of ranges, and how they combine.

use crate::problem::{MOST_CELLS, Problem};

/// A row and a column, from 0.
pub type Place = (usize, usize);

#[derive(Clone, Copy, PartialEq)]
pub struct Shape {
    pub rows: usize,
    pub columns: usize,
}

impl Shape {
    pub const CELL: Self = Self { rows: 1, columns: 1 };

    pub fn len(self) -> usize {
        self.rows.saturating_mul(self.columns)
    }

    pub fn is_line(self) -> bool {
        self.rows == 1 || self.columns == 1
    }

    /// The shape of a result, as in Excel's arithmetic: a single row or column repeats to match the other.
    pub fn with(self, other: Self) -> Result<Self, Problem> {
        let side = |one: usize, other: usize| (one == other || one == 1 || other == 1).then_some(one.max(other));
        let (rows, columns) =
            side(self.rows, other.rows).zip(side(self.columns, other.columns)).ok_or(Problem::ShapesDiffer)?;
        Some(Self { rows, columns }).filter(|shape| shape.len() <= MOST_CELLS).ok_or(Problem::TooManyCells)
    }

    /// Where the value for a place of the result is stored.
    pub fn index(self, (row, column): Place) -> usize {
        row.min(self.rows - 1) * self.columns + column.min(self.columns - 1)
    }

    /// Row by row.
    pub fn places(self) -> impl Iterator<Item = Place> {
        Self::CELL.repeats((0, 0), self)
    }

    /// The places of `whole` that take their value from this `place`.
    pub fn repeats(self, (row, column): Place, whole: Self) -> impl Iterator<Item = Place> {
        let span = |own: usize, at: usize, whole: usize| if own == 1 { 0..whole } else { at..at + 1 };
        let columns = span(self.columns, column, whole.columns);
        span(self.rows, row, whole.rows).flat_map(move |row| columns.clone().map(move |column| (row, column)))
    }
}
