//! Small dense linear systems, with lanes down the columns.

use super::Lanes;
use super::lanes::offsets;
use super::real::Float;

/// Gauss-Jordan elimination without pivoting. Each column becomes the multipliers that [`apply`] needs.
#[inline(always)]
pub fn factor<V: Lanes, const N: usize>(columns: &mut [[V::Scalar; N]; N]) {
    let mut rest = columns.as_mut_slice();
    for step in 0..N {
        let Some((pivot, later)) = rest.split_first_mut() else { break };
        let (scale, row) = (V::splat(V::Scalar::ONE / V::Scalar::load(pivot, step)), V::Scalar::from_count(step));
        for at in offsets::<V>(N) {
            // Less 1 in the pivot's row, so that the same update scales that row.
            let is_pivot = (row_numbers::<V>(at) - V::splat(row)).abs().less(V::of(0.5));
            ((V::select(is_pivot, V::of(1.0), V::of(0.0)) - V::load(pivot, at)) * scale).store(pivot, at);
        }
        for column in later.iter_mut() {
            eliminate::<V, N>(pivot, step, column);
        }
        rest = later;
    }
}

/// Replaces a right-hand side by the solution.
#[inline(always)]
pub fn apply<V: Lanes, const N: usize>(factors: &[[V::Scalar; N]; N], vector: &mut [V::Scalar; N]) {
    for (step, multipliers) in factors.iter().enumerate() {
        eliminate::<V, N>(multipliers, step, vector);
    }
}

#[inline(always)]
fn eliminate<V: Lanes, const N: usize>(multipliers: &[V::Scalar; N], step: usize, column: &mut [V::Scalar; N]) {
    let entry = V::splat(V::Scalar::load(column, step));
    for at in offsets::<V>(N) {
        V::load(multipliers, at).mul_add(entry, V::load(column, at)).store(column, at);
    }
}

/// `at`, `at + 1` and so on across the lanes.
#[inline(always)]
pub fn row_numbers<V: Lanes>(at: usize) -> V {
    let lanes = V::Scalar::pick(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0], &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    V::load(lanes, 0) + V::splat(V::Scalar::from_count(at))
}
