//! Where the time steps of one period end.

use crate::math::Real;

/// Times from 0 to `length`, crowded towards both ends: after a kink the solution moves with the root of time, and
/// before today the levels narrow.
#[derive(Clone, Copy)]
pub struct TimeAxis<R> {
    length: R,
    /// Steps grow by about e^grading from either end to the middle, so that the first ones resolve the fastest time
    /// scale.
    pub grading: R,
}

/// At 2 the steps would shrink towards the end as they do towards the start.
const EASE: f64 = 1.75;

impl<R: Real> TimeAxis<R> {
    /// `speed` is the inverse of the fastest time scale.
    pub fn new(length: R, speed: R) -> Self {
        // A grading of zero would make the times 0 / 0.
        Self { length, grading: (speed * length).ln_1p().max(R::EPSILON.sqrt()) }
    }

    /// The time after `step` of so many steps.
    pub fn at(&self, step: usize, steps: usize) -> R {
        let part = R::from_count(step) / R::from_count(steps);
        let eased = part * part * (R::ONE + R::of(EASE) * (R::ONE - part));
        let rise = |part: R| (R::of(2.0) * self.grading * part).exp_m1();
        let early = rise(eased);
        self.length * (early / (early + (rise(R::ONE) - early) * (-self.grading).exp()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_times_ascend_to_the_length_and_crowd_at_both_ends() {
        for speed in [0.0, 3.0, 1e4] {
            let times: [f64; 41] = core::array::from_fn(|step| TimeAxis::new(2.0, speed).at(step, 40));
            assert!(times.is_sorted() && times[0] == 0.0 && times[40] == 2.0);
            assert!(times[1] < 0.1 * 2.0 / 40.0 && 2.0 - times[39] < 0.5 * 2.0 / 40.0);
        }
    }
}
