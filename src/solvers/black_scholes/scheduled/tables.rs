//! The nodes and interpolation matrices from `generators/scheduled.rs`.

use super::row::{Row, WIDTH};
use crate::math::Real;
use crate::math::table::{Aligned, Table};

include!(concat!(env!("OUT_DIR"), "/scheduled.rs"));

/// The coefficients of a panel's polynomial: one for the value at each node, and two for the slopes at the ends.
pub const TERMS: usize = WIDTH + 2;

/// Four or eight Radau nodes on (0, 1], padded with ones. Their weight is w^3 if `is_cubic`, and otherwise w.
pub fn radau_nodes<R: Real>(size: usize, is_cubic: bool) -> Row<R> {
    let index = 2 * usize::from(size == WIDTH) + usize::from(is_cubic);
    RADAU_NODES.get::<R>().as_chunks().0.get(index).copied().unwrap_or_default()
}

/// The Gauss-Lobatto nodes on [-1, 1].
pub fn lobatto_nodes<R: Real>() -> Row<R> {
    *LOBATTO_NODES.get()
}

/// The polynomial with these values at the Lobatto nodes, lowest power first.
#[inline(always)]
pub fn powers_of_values<R: Real>(values: &Row<R>) -> Row<R> {
    combine(POWERS_OF_VALUES.get(), values)
}

/// The same polynomial as a Legendre series.
#[inline(always)]
pub fn legendre_of_values<R: Real>(values: &Row<R>) -> Row<R> {
    combine(LEGENDRE_OF_VALUES.get(), values)
}

/// The polynomial that is 0 at the Lobatto nodes and has these slopes at -1 and 1.
#[inline(always)]
pub fn powers_of_end_slopes<R: Real>(slopes: &[R; 2]) -> [R; TERMS] {
    combine(POWERS_OF_END_SLOPES.get(), slopes)
}

/// A matrix, stored by columns, times a vector.
#[inline(always)]
fn combine<R: Real, const N: usize>(columns: &[R], factors: &[R]) -> [R; N] {
    let mut sum = [R::ZERO; N];
    for (column, &factor) in columns.as_chunks::<N>().0.iter().zip(factors) {
        sum.iter_mut().zip(column).for_each(|(sum, &entry)| *sum += factor * entry);
    }
    sum
}
