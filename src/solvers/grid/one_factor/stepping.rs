//! Time steps: backward differences of order 4 in a variable s, with the time since the last event about s^3.
//!
//! A boundary starts at infinite speed. The first few steps cannot follow it, and the cube makes their error, and that of
//! starting at order 1, smaller than the formula's own.

use crate::math::{Real, bdf};

pub const ORDER: usize = 4;

/// One step, on which du/dtau = `leading` u - sum of `history`[k] u[k], with u[0] the newest of the earlier values.
#[derive(Clone, Copy, Default)]
pub struct Step<R> {
    /// From 1.
    pub index: usize,
    /// The time from the start of the run to the end of this step, and the step's own length.
    pub elapsed: R,
    pub length: R,
    pub leading: R,
    pub history: [R; ORDER],
    /// The weights of the earlier values in a prediction of the new one.
    pub extrapolation: [R; ORDER],
}

/// `graded + even` steps over `length`. They start as `graded` alone would, and grow no longer than `even` alone would be.
pub fn steps<R: Real>(length: R, graded: R, even: R) -> impl ExactSizeIterator<Item = Step<R>> {
    let (count, share) = (((graded + even).to_count() + 1).max(ORDER), graded / (graded + even));
    let (cubic, mut times, mut weights) = (share * share * share, [R::ZERO; ORDER + 1], [R::ZERO; ORDER + 1]);
    let mut extrapolation = [R::ZERO; ORDER];
    (1..count + 1).map(move |index| {
        let s = R::from_count(index) / R::from_count(count);
        let elapsed = if index == count { length } else { length * s * s * s / (cubic + (R::ONE - cubic) * s * s) };
        times = [elapsed, times[0], times[1], times[2], times[3]];
        if index <= ORDER {
            weights = bdf::weights(&core::array::from_fn(|back| -R::from_count(back)), index);
        }
        // dtau/ds comes from the same formula, which makes it exact where u is linear in time.
        let rate =
            R::ONE / weights.iter().zip(times).fold(R::ZERO, |sum, (&weight, time)| sum + weight * (time - elapsed));
        let [leading, a, b, c, d] = weights;
        let [p, q, r, t] = extrapolation;
        // Each order adds one backward difference to the prediction, which steps along Pascal's triangle.
        extrapolation = if index <= ORDER { [p + R::ONE, q - p, r - q, t - r] } else { extrapolation };
        Step {
            index,
            elapsed,
            length: elapsed - times[1],
            leading: leading * rate,
            history: [-a * rate, -b * rate, -c * rate, -d * rate],
            extrapolation,
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decay_is_followed_at_fourth_order() {
        let error = |count| {
            let past = steps(1.0, count, count).fold([1.0; ORDER], |past: [f64; ORDER], step| {
                let known: f64 = step.history.iter().zip(past).map(|(weight, value)| weight * value).sum();
                [known / (step.leading + 1.0), past[0], past[1], past[2]]
            });
            (past[0] - (-1.0f64).exp()).abs()
        };
        assert!(error(20.0) < 1e-5 && error(40.0) < error(20.0) / 10.0, "{} {}", error(20.0), error(40.0));
    }

    #[test]
    fn no_step_is_longer_than_the_even_ones() {
        for even in [5.0, 30.0, 500.0] {
            assert!(steps(2.0, 20.0, even).all(|step| step.length <= 1.13 * 2.0 / even));
        }
    }
}
