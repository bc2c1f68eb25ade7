//! How many nodes and steps each level of refinement takes.

use super::equation::Equation;
use super::range::Range;
use super::stepping::{Step, steps};
use crate::math::Real;

/// Nodes and steps both grow by this from one level to the next, so that errors fall by its fourth power.
pub const RATIO: f64 = 1.5;
pub const ERROR_RATIO: f64 = RATIO * RATIO * RATIO * RATIO;
/// The first level's nodes to a deviation at a tolerance of 1e-6, and their power of the tolerance. It is below a
/// quarter, since coarser levels than `LEAST_FINENESS` say nothing of the error.
const FINENESS: f64 = 2.35;
const FINENESS_POWER: f64 = 0.15;
const LEAST_FINENESS: f64 = 1.2;
/// Steps for each unit of fineness, at which the errors in space and time are alike; more for each deviation of drift,
/// and for the root of the mean reversion.
const STEPS: f64 = 5.1;
const STEPS_PER_ADVECTION: f64 = 0.4;
const STEPS_PER_REVERSION: f64 = 0.14;
/// A short run changes the price less, and takes this power of its share of the time so far, down to a least share.
const SHORT_RUN_POWER: f64 = 0.25;
const LEAST_SHARE: f64 = 0.35;
/// Explicit jumps are stable while lambda times a step is below this: half of the formula's interval, 0.711.
const LONGEST_JUMP_STEP: f64 = 0.35;
/// Diffusion takes its variance over this many mean squared jumps off lambda, since it damps the waves that are short
/// enough to feel a small jump.
const DAMPING_JUMPS: f64 = 15.0;
/// Steps a year for each unit of the rate, which keeps the matrix dominant when that is negative.
const STEPS_PER_RATE: f64 = 4.0;
/// Drift and mean reversion count up to this; further levels do the rest.
const MOST_EFFORT: f64 = 10.0;
/// With more steps than this for the jumps on the first level, the result is flagged in any case.
const MOST_STEPS: f64 = 20_000.0;

#[derive(Clone, Copy)]
pub struct Resolution<R> {
    /// Nodes to a deviation.
    pub fineness: R,
    /// The steps of a run as long as all that came before it, and the further ones for each year.
    steps: R,
    steps_per_year: R,
    /// A march that would take more work than this is refused, as if it did not fit in memory.
    pub most_work: usize,
    /// Whether it is one of the first levels, and no retry of later ones.
    pub is_coarse: bool,
}

impl<R: Real> Resolution<R> {
    /// The first level, from which the third usually keeps the tolerance.
    pub fn new(equation: &Equation<R>, range: &Range<R>, life: R, tolerance: R) -> Self {
        let fineness =
            (R::of(FINENESS) * (R::of(1e-6) / tolerance).powf(R::of(FINENESS_POWER))).max(R::of(LEAST_FINENESS));
        let effort = R::ONE
            + R::of(STEPS_PER_REVERSION) * range.reversion.sqrt().min(R::of(MOST_EFFORT))
            + R::of(STEPS_PER_ADVECTION) * range.advection.min(R::of(MOST_EFFORT));
        let steps = R::of(STEPS) * fineness * effort;
        let jump_rate = equation.process.jumps.map_or(R::ZERO, |jumps| {
            let least =
                range.scales.iter().fold(R::INFINITY, |least, scale| least.min(scale.deviation * scale.deviation));
            let (square, arrivals) = (jumps.mean_square(), jumps.intensity * life);
            let variance = (least - arrivals * square).max(R::ZERO) / life;
            let damping =
                if equation.schedule.has_curves() { R::ZERO } else { variance / (R::of(DAMPING_JUMPS) * square) };
            (jumps.intensity - damping).max(R::ZERO)
        });
        let rate = jump_rate / R::of(LONGEST_JUMP_STEP) + R::of(STEPS_PER_RATE) * equation.contract.rates.rate.abs();
        Self {
            fineness,
            steps,
            steps_per_year: rate.min(R::of(MOST_STEPS) / life),
            most_work: usize::MAX,
            is_coarse: true,
        }
    }

    pub fn scaled(&self, factor: R) -> Self {
        Self {
            fineness: self.fineness * factor,
            steps: self.steps * factor,
            steps_per_year: self.steps_per_year * factor,
            ..*self
        }
    }

    pub fn with_more_steps(&self, factor: R) -> Self {
        Self { steps: self.steps * factor, ..*self }
    }

    pub fn at_level(&self, level: usize) -> Self {
        self.scaled((0..level).fold(R::ONE, |factor, _| factor * R::of(RATIO)))
    }

    /// The steps of a run of this length that ends with `remaining` years to expiry.
    pub fn steps(&self, length: R, remaining: R) -> impl ExactSizeIterator<Item = Step<R>> + use<R> {
        let graded = self.steps * (length / remaining).powf(R::of(SHORT_RUN_POWER)).max(R::of(LEAST_SHARE));
        // Graded steps end three times as long as their mean.
        let even = (self.steps_per_year * length - graded / R::of(3.0)).max(R::ZERO);
        steps(length, graded, even)
    }
}
