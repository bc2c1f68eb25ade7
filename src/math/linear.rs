//! Small dense linear systems, with lanes down the columns.

use super::Lanes;
use super::lanes::{offsets, unrolled};
use super::real::Float;

/// Gauss-Jordan elimination without pivoting. Each column becomes the multipliers that [`apply`] needs.
#[inline(always)]
pub fn factor<V: Lanes, const N: usize>(columns: &mut [[V::Scalar; N]; N]) {
    let mut rest = columns.as_mut_slice();
    for step in 0..N {
        let Some((pivot, later)) = rest.split_first_mut() else { break };
        let scale = V::splat(V::Scalar::ONE / V::Scalar::load(pivot, step));
        for at in offsets::<V>(N) {
            // Less 1 in the pivot's row, so that the same update scales that row.
            ((unit::<V>(step, at) - V::load(pivot, at)) * scale).store(pivot, at);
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
    unrolled(
        N / V::WIDTH,
        #[inline(always)]
        |block| {
            let at = block * V::WIDTH;
            V::load(multipliers, at).mul_add(entry, V::load(column, at)).store(column, at);
        },
    );
}

/// The entries from `at` of the identity matrix's column `index`.
#[inline(always)]
pub fn unit<V: Lanes>(index: usize, at: usize) -> V {
    if V::WIDTH == 1 {
        return if index == at { V::of(1.0) } else { V::of(0.0) };
    }
    let lanes = V::Scalar::pick(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0], &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    let distance = V::load(lanes, 0) + V::splat(V::Scalar::from_count(at) - V::Scalar::from_count(index));
    V::select(distance.abs().less(V::of(0.5)), V::of(1.0), V::of(0.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::simd::{SimdTask, portably};

    struct Solve([[f64; 8]; 8], [f64; 8]);

    impl SimdTask<f64> for Solve {
        type Output = [f64; 8];

        #[inline(always)]
        fn run<V: Lanes<Scalar = f64>>(mut self) -> [f64; 8] {
            factor::<V, 8>(&mut self.0);
            apply::<V, 8>(&self.0, &mut self.1);
            self.1
        }
    }

    #[test]
    fn a_product_is_undone_on_every_back_end() {
        use core::array::from_fn;
        let columns: [[f64; 8]; 8] = from_fn(|j| from_fn(|i| ((3 * i + j * j) as f64).sin() + 5.0 * f64::from(i == j)));
        let expected: [f64; 8] = from_fn(|j| j as f64 - 2.5);
        let product = from_fn(|i| (0..8).map(|j| columns[j][i] * expected[j]).sum());
        let solve = || f64::vectorized(Solve(columns, product));
        for found in [solve(), portably(solve)] {
            approx::assert_abs_diff_eq!(found.as_slice(), expected.as_slice(), epsilon = 1e-13);
        }
    }
}
