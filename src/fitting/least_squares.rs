//! Nonlinear least squares within bounds, by the Levenberg-Marquardt method with Nielsen's rule for the damping
//! (Madsen, Nielsen and Tingleff 2004, *Methods for Non-Linear Least Squares Problems*, section 3.2).
//!
//! The Jacobian is by differences. An unknown on a bound is held there while the gradient points outward.

use super::banded::{NormalEquations, Row};
use crate::error::Error;
use crate::models::parameters::MOST_PARAMETERS;
use bytemuck::Zeroable;

pub type Vector = [f64; MOST_PARAMETERS];

const MAX_ITERATIONS: usize = 100;
/// Rejected steps in a row, after which the damping has grown by 2^36 and no step can be told from rounding.
const MAX_REJECTIONS: usize = 8;
/// The first damping, as a share of the largest diagonal entry of J'J.
const FIRST_DAMPING: f64 = 1e-4;
/// The unknowns are scaled so that a change of 1 is a large one.
const LONGEST_STEP: f64 = 1.0;
/// An unknown that moves to within this distance of a bound is put on it.
const PINNED: f64 = 1e-6;

/// Writes the residuals at a point. [`Error::Stopped`] ends the search, and any other error rules the point out.
pub type Residuals<'a> = &'a mut dyn FnMut(&Vector, &mut [f64]) -> Result<(), Error>;

#[derive(Clone, Copy)]
pub struct Search {
    /// An unknown whose bounds are equal is fixed.
    pub lower: Vector,
    pub upper: Vector,
    /// The step of the differences.
    pub difference: f64,
    /// It ends at a step that gains less than this share of the sum of squares, plus `negligible`.
    pub tolerance: f64,
    pub negligible: f64,
}

/// Arrays with an entry for each residual.
pub struct Arrays<'a> {
    pub current: &'a mut [f64],
    pub trial: &'a mut [f64],
    pub jacobian: &'a mut [Vector],
}

#[derive(Clone, Copy)]
pub struct Minimum {
    pub point: Vector,
    pub sum_of_squares: f64,
    pub is_converged: bool,
}

/// The sum of squares at a point; infinite if the point is ruled out.
fn evaluate(function: Residuals, point: &Vector, residuals: &mut [f64]) -> Result<f64, Error> {
    match function(point, residuals) {
        Err(Error::Stopped) => Err(Error::Stopped),
        Err(_) => Ok(f64::INFINITY),
        Ok(()) => Ok(residuals.iter().map(|residual| residual * residual).sum::<f64>().min(f64::INFINITY)),
    }
}

impl Search {
    pub fn minimise(&self, function: Residuals, start: &Vector, arrays: &mut Arrays) -> Result<Minimum, Error> {
        let sum_of_squares = evaluate(function, start, arrays.current)?;
        let (mut best, mut damping) = (Minimum { point: *start, sum_of_squares, is_converged: false }, None);
        for _ in 0..MAX_ITERATIONS {
            if best.is_converged || best.sum_of_squares == f64::INFINITY {
                break;
            }
            self.differentiate(function, &best.point, arrays)?;
            let mut growth = 2.0;
            best.is_converged = true;
            for _ in 0..MAX_REJECTIONS {
                let (point, predicted) = self.step(&best.point, arrays, &mut damping);
                let sum_of_squares = evaluate(function, &point, arrays.trial)?;
                let (gain, enough) =
                    (best.sum_of_squares - sum_of_squares, self.tolerance * best.sum_of_squares + self.negligible);
                if gain > 0.0 {
                    let excess = 2.0 * gain / predicted.max(gain) - 1.0;
                    damping = damping.map(|it| it * (1.0 - excess * excess * excess).max(0.1));
                    // A step that only the damping kept short is no sign of a minimum.
                    let light = &mut damping.map(|it| FIRST_DAMPING * it);
                    let is_converged = gain <= enough && self.step(&best.point, arrays, light).1 <= 10.0 * enough;
                    core::mem::swap(&mut arrays.current, &mut arrays.trial);
                    best = Minimum { point, sum_of_squares, is_converged };
                    break;
                } else if (0.0..=enough).contains(&predicted) {
                    break;
                }
                (damping, growth) = (damping.map(|it| it * growth), 2.0 * growth);
            }
        }
        Ok(best)
    }

    /// Fills the Jacobian, with a column of zeroes for each unknown that is to stay where it is.
    fn differentiate(&self, function: Residuals, point: &Vector, arrays: &mut Arrays) -> Result<(), Error> {
        for (index, ((&x, &lower), &upper)) in point.iter().zip(&self.lower).zip(&self.upper).enumerate() {
            let step = if x + self.difference <= upper { self.difference } else { -self.difference };
            let moved = core::array::from_fn(|at| point.get(at).unwrap_or(&0.0) + if at == index { step } else { 0.0 });
            let is_known = lower < upper && evaluate(function, &moved, arrays.trial)?.is_finite();
            let slopes =
                || arrays.trial.iter().zip(arrays.current.iter()).map(|(moved, residual)| (moved - residual) / step);
            let gradient: f64 = slopes().zip(arrays.current.iter()).map(|(slope, residual)| slope * residual).sum();
            let is_free = is_known && !(x <= lower && gradient > 0.0 || x >= upper && gradient < 0.0);
            for (entry, slope) in arrays.jacobian.iter_mut().filter_map(|row| row.get_mut(index)).zip(slopes()) {
                *entry = if is_free { slope } else { 0.0 };
            }
        }
        Ok(())
    }

    /// The next point, and the gain that the linear model predicts there.
    #[inline(never)]
    fn step(&self, point: &Vector, arrays: &Arrays, damping: &mut Option<f64>) -> (Vector, f64) {
        let rows = || arrays.jacobian.iter().map(|&entries| Row { first: 0, entries }).zip(arrays.current.iter());
        let mut equations = NormalEquations::<MOST_PARAMETERS, MOST_PARAMETERS>::zeroed();
        rows().for_each(|(row, residual)| equations.add(&row, -residual, 1.0));
        let largest = equations.bands.iter().fold(0.0, |largest, band| band[0].max(largest));
        let damping = *damping.get_or_insert(FIRST_DAMPING * largest);
        equations.bands.iter_mut().for_each(|band| band[0] += damping);
        let (mut next, mut step) = (*point, [0.0; MOST_PARAMETERS]);
        // An unknown that would cross a bound is pinned to it by a heavy row, and the others are solved for again.
        for _ in 0..MOST_PARAMETERS {
            step = *{ equations }.solve();
            let shrink = LONGEST_STEP / step.iter().fold(LONGEST_STEP, |longest, step| step.abs().max(longest));
            let mut is_within = true;
            let bounds = point.iter().zip(self.lower.iter().zip(&self.upper));
            for (index, ((next, step), (&x, (&lower, &upper)))) in
                next.iter_mut().zip(&mut step).zip(bounds).enumerate()
            {
                let wanted = x + shrink * *step;
                *next = if wanted < lower + PINNED && *step < 0.0 {
                    lower
                } else if wanted > upper - PINNED && *step > 0.0 {
                    upper
                } else {
                    wanted
                };
                *step = *next - x;
                if (wanted - *next).abs() > PINNED {
                    equations.add(&Row::new(index, &[1.0]), *step, (largest + damping) / (PINNED * PINNED));
                    is_within = false;
                }
            }
            if is_within {
                break;
            }
        }
        (next, rows().map(|(row, residual)| -row.dot(&step) * (2.0 * residual + row.dot(&step))).sum())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rosenbrock's valley y = x^2 leads to (1, 1), or to where a bound on x cuts it.
    #[test]
    fn it_follows_rosenbrocks_valley_to_the_minimum_or_a_bound() {
        for (greatest, expected) in [(5.0, [1.0, 1.0]), (0.5, [0.5, 0.25])] {
            let vector = |x, y| core::array::from_fn(|index| [x, y, 0.0][index.min(2)]);
            let (lower, upper) = (vector(-5.0, -5.0), vector(greatest, 5.0));
            let search = Search { lower, upper, difference: 1e-7, tolerance: 1e-10, negligible: 1e-20 };
            let mut arrays =
                Arrays { current: &mut [0.0; 2], trial: &mut [0.0; 2], jacobian: &mut [vector(0.0, 0.0); 2] };
            let mut function = |&[x, y, ..]: &Vector, residuals: &mut [f64]| {
                residuals.copy_from_slice(&[10.0 * (y - x * x), 1.0 - x]);
                Ok(())
            };
            let found = search.minimise(&mut function, &vector(-1.2, 1.0), &mut arrays).unwrap();
            assert!(found.is_converged);
            approx::assert_abs_diff_eq!(&found.point[..2], expected.as_slice(), epsilon = 1e-5);
        }
    }
}
