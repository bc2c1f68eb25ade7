//! Nonlinear least squares within bounds, by the Levenberg-Marquardt method with Nielsen's rule for the damping
//! (Madsen, Nielsen and Tingleff 2004, *Methods for Non-Linear Least Squares Problems*, section 3.2).
//!
//! The Jacobian is by differences. An unknown on a bound is held there while the gradient points outward.
//!
//! The function may need nearly all of the stack that a call is allowed. So points live in the caller's arrays, and what
//! has a large frame is not inlined into what calls the function.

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
pub struct Search<'a> {
    /// The lower and the upper. An unknown whose bounds are equal is fixed.
    pub bounds: &'a [Vector; 2],
    /// The step of the differences.
    pub difference: f64,
    /// It ends at a step that gains less than this share of the sum of squares, plus `negligible`.
    pub tolerance: f64,
    pub negligible: f64,
}

/// Arrays with an entry for each residual, and the point that is being tried.
pub struct Arrays<'a> {
    pub current: &'a mut [f64],
    pub trial: &'a mut [f64],
    pub jacobian: &'a mut [Vector],
    pub trial_point: &'a mut Vector,
}

#[derive(Clone, Copy)]
pub struct Minimum {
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

impl Search<'_> {
    /// Moves `point` to the minimum.
    #[inline(always)]
    pub fn minimise(&self, function: Residuals, point: &mut Vector, arrays: &mut Arrays) -> Result<Minimum, Error> {
        let sum_of_squares = evaluate(function, point, arrays.current)?;
        let (mut best, mut damping) = (Minimum { sum_of_squares, is_converged: false }, None);
        for _ in 0..MAX_ITERATIONS {
            if best.is_converged || best.sum_of_squares == f64::INFINITY {
                break;
            }
            for index in 0..MOST_PARAMETERS {
                let step = self.nudge(index, point, arrays.trial_point);
                let is_known = step != 0.0 && evaluate(function, arrays.trial_point, arrays.trial)?.is_finite();
                self.fill_column(index, point, is_known.then_some(step), arrays);
            }
            let (mut growth, enough) = (2.0, self.tolerance * best.sum_of_squares + self.negligible);
            best.is_converged = true;
            for _ in 0..MAX_REJECTIONS {
                let predicted = self.step(point, arrays, &mut damping);
                let sum_of_squares = evaluate(function, arrays.trial_point, arrays.trial)?;
                let gain = best.sum_of_squares - sum_of_squares;
                if gain > 0.0 {
                    let excess = 2.0 * gain / predicted.max(gain) - 1.0;
                    damping = damping.map(|it| it * (1.0 - excess * excess * excess).max(0.1));
                    let is_converged =
                        gain <= enough && self.lightly_damped_gain(point, arrays, damping) <= 10.0 * enough;
                    core::mem::swap(&mut arrays.current, &mut arrays.trial);
                    (best, *point) = (Minimum { sum_of_squares, is_converged }, *arrays.trial_point);
                    break;
                } else if (0.0..=enough).contains(&predicted) {
                    break;
                }
                (damping, growth) = (damping.map(|it| it * growth), 2.0 * growth);
            }
        }
        Ok(best)
    }

    /// An unknown with its lower and its upper bound.
    fn bounded(&self, index: usize, point: &Vector) -> [f64; 3] {
        [point, &self.bounds[0], &self.bounds[1]].map(|vector| vector.get(index).copied().unwrap_or(0.0))
    }

    /// Moves one unknown by the step of a difference, and gives that step; 0 if it is fixed.
    #[inline(never)]
    fn nudge(&self, index: usize, point: &Vector, moved: &mut Vector) -> f64 {
        let [x, lower, upper] = self.bounded(index, point);
        let step = if x + self.difference <= upper { self.difference } else { -self.difference };
        *moved = *point;
        moved.get_mut(index).into_iter().for_each(|x| *x += step);
        if lower < upper { step } else { 0.0 }
    }

    /// Fills a column of the Jacobian from the trial residuals, or with zeroes if the unknown is to stay where it is.
    #[inline(never)]
    fn fill_column(&self, index: usize, point: &Vector, step: Option<f64>, arrays: &mut Arrays) {
        let ([x, lower, upper], length) = (self.bounded(index, point), step.unwrap_or(1.0));
        let slopes =
            || arrays.trial.iter().zip(arrays.current.iter()).map(|(moved, residual)| (moved - residual) / length);
        let gradient: f64 = slopes().zip(arrays.current.iter()).map(|(slope, residual)| slope * residual).sum();
        let is_free = step.is_some() && !(x <= lower && gradient > 0.0 || x >= upper && gradient < 0.0);
        for (entry, slope) in arrays.jacobian.iter_mut().filter_map(|row| row.get_mut(index)).zip(slopes()) {
            *entry = if is_free { slope } else { 0.0 };
        }
    }

    /// What a longer step would gain. One that only the damping kept short is no sign of a minimum.
    #[inline(never)]
    fn lightly_damped_gain(&self, point: &Vector, arrays: &mut Arrays, damping: Option<f64>) -> f64 {
        let tried = *arrays.trial_point;
        let gain = self.step(point, arrays, &mut damping.map(|it| FIRST_DAMPING * it));
        *arrays.trial_point = tried;
        gain
    }

    /// Sets the trial point, and gives the gain that the linear model predicts there.
    #[inline(never)]
    fn step(&self, point: &Vector, arrays: &mut Arrays, damping: &mut Option<f64>) -> f64 {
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
            let bounds = point.iter().zip(self.bounds[0].iter().zip(&self.bounds[1]));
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
        *arrays.trial_point = next;
        rows().map(|(row, residual)| -row.dot(&step) * (2.0 * residual + row.dot(&step))).sum()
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
            let (bounds, mut point) = (&[vector(-5.0, -5.0), vector(greatest, 5.0)], vector(-1.2, 1.0));
            let search = Search { bounds, difference: 1e-7, tolerance: 1e-10, negligible: 1e-20 };
            let (jacobian, trial_point) = (&mut [point; 2], &mut { point });
            let mut arrays = Arrays { current: &mut [0.0; 2], trial: &mut [0.0; 2], jacobian, trial_point };
            let mut function = |&[x, y, ..]: &Vector, residuals: &mut [f64]| {
                residuals.copy_from_slice(&[10.0 * (y - x * x), 1.0 - x]);
                Ok(())
            };
            let found = search.minimise(&mut function, &mut point, &mut arrays).unwrap();
            assert!(found.is_converged);
            approx::assert_abs_diff_eq!(&point[..2], expected.as_slice(), epsilon = 1e-5);
        }
    }
}
