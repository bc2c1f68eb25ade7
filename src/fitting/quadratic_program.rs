//! Banded least squares under linear inequalities, by the primal-dual path-following method from an infeasible start
//! (Wright 1997, *Primal-Dual Interior-Point Methods*, chapter 6).
//!
//! With slacks s = A x - b and multipliers z, each step is Newton's for H x - h = A' z and s z = mu, and lowers mu.

use super::banded::{NormalEquations, Row};
use bytemuck::{Pod, Zeroable};

const MAX_STEPS: usize = 100;
/// A step goes at most this share of the way to where a slack or a multiplier would be 0.
const TO_BOUNDARY: f64 = 0.99;
/// The mu at which it ends. Each inequality then adds about this much to the sum of squares.
const LAST_MU: f64 = 1e-4;

/// row . x >= `bound`, scaled so that a slack of 1 is an ordinary one.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Inequality<const WIDTH: usize> {
    entries: [f64; WIDTH],
    first: u64,
    bound: f64,
    slack: f64,
    multiplier: f64,
    slack_step: f64,
    multiplier_step: f64,
}

// SAFETY: it is made of 8-byte numbers alone, with no padding.
#[allow(unsafe_code)]
unsafe impl<const WIDTH: usize> Zeroable for Inequality<WIDTH> {}
#[allow(unsafe_code)]
unsafe impl<const WIDTH: usize> Pod for Inequality<WIDTH> {}

impl<const WIDTH: usize> Inequality<WIDTH> {
    /// `scale` is an ordinary size of row . x - `bound`.
    pub fn new(row: Row<WIDTH>, bound: f64, scale: f64) -> Self {
        let entries = row.entries.map(|entry| entry / scale);
        Self { entries, first: row.first as u64, bound: bound / scale, ..Self::zeroed() }
    }

    fn row(&self) -> Row<WIDTH> {
        Row { first: self.first as usize, entries: self.entries }
    }
}

/// Moves `x` to the minimum of the `objective`, and tells whether it then meets every inequality.
pub fn minimise<const N: usize, const WIDTH: usize>(
    objective: &NormalEquations<N, WIDTH>,
    inequalities: &mut [Inequality<WIDTH>],
    scratch: &mut NormalEquations<N, WIDTH>,
    x: &mut [f64; N],
) -> bool {
    for it in inequalities.iter_mut() {
        it.slack = (it.row().dot(x) - it.bound).abs().max(1.0);
        it.multiplier = 1.0 / it.slack;
    }
    let mut length: f64 = 1.0;
    for _ in 0..MAX_STEPS {
        let mean = inequalities.iter().map(|it| it.slack * it.multiplier).sum::<f64>() / inequalities.len() as f64;
        // After a short step it stays nearer the central path.
        let mu = (mean * (1.0 - length).clamp(0.05, 0.5)).max(LAST_MU);
        scratch.clone_from(objective);
        for it in inequalities.iter() {
            scratch.add(&it.row(), it.bound + it.slack + mu / it.multiplier, it.multiplier / it.slack);
        }
        let next = scratch.solve();
        let mut fastest_fall = TO_BOUNDARY;
        for it in inequalities.iter_mut() {
            it.slack_step = it.row().dot(next) - it.bound - it.slack;
            it.multiplier_step = (mu - it.multiplier * it.slack_step) / it.slack - it.multiplier;
            fastest_fall = fastest_fall.max(-it.slack_step / it.slack).max(-it.multiplier_step / it.multiplier);
        }
        length = TO_BOUNDARY / fastest_fall;
        x.iter_mut().zip(next).for_each(|(x, next)| *x = (1.0 - length) * *x + length * next);
        for it in inequalities.iter_mut() {
            it.slack += length * it.slack_step;
            it.multiplier += length * it.multiplier_step;
        }
        if length == 1.0 && mu == LAST_MU {
            break;
        }
    }
    inequalities.iter().all(|it| it.row().dot(x) >= it.bound)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The nearest ascending sequence pools each falling run at its mean.
    #[test]
    fn it_finds_an_isotonic_regression() {
        let (mut objective, mut x) = (NormalEquations::<5, 2>::zeroed(), [0.0; 5]);
        for (index, target) in [1.0, 4.0, 2.0, 0.0, 7.0].into_iter().enumerate() {
            objective.add(&Row::new(index, &[1.0]), target, 100.0);
        }
        let mut rising = [0, 1, 2, 3].map(|index| Inequality::new(Row::new(index, &[-1.0, 1.0]), 0.0, 1.0));
        assert!(minimise(&objective, &mut rising, &mut Zeroable::zeroed(), &mut x));
        approx::assert_abs_diff_eq!(x.as_slice(), [1.0, 2.0, 2.0, 2.0, 7.0].as_slice(), epsilon = 1e-4);
    }
}
