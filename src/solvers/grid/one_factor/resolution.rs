//! How many nodes and steps each stage of refinement takes.

use super::equation::Equation;
use super::range::Range;
use super::stepping::{Step, steps};
use crate::math::Real;
use crate::math::real::constants;
use crate::solvers::{Preset, Purpose};

/// Nodes and steps both grow by this from one stage to the next, so that errors fall by its fourth power.
pub const RATIO: f64 = 1.5;
pub const ERROR_RATIO: f64 = RATIO * RATIO * RATIO * RATIO;
/// The first stage's factor on the density of nodes, for each preset. The third stage then usually keeps the promise.
/// Measured.
const FINENESS: [f64; 3] = [1.25, 2.5, 3.6];
/// Coarser meshes can agree on where the boundary is, and so on the rhos, merely by having a node there. Measured.
const LEAST_FOR_GREEKS: f64 = 1.9;
/// Steps for each unit of fineness, at which the errors in space and time are alike. Measured.
const STEPS: f64 = 5.0;
/// The share of steps that each deviation of drift adds, and each unit of the root of the mean reversion. Measured.
const STEPS_PER_ADVECTION: f64 = 0.3;
const STEPS_PER_REVERSION: f64 = 0.14;
/// Drift and mean reversion count up to this; further stages do the rest.
const MOST_EFFORT: f64 = 10.0;
/// However short a run is, it takes this share of the steps. Measured.
const LEAST_SHARE: f64 = 0.35;
/// Explicit jumps are stable while lambda times a step is below 0.711, the length of the extrapolated formula's interval
/// of stability, over 2, the largest modulus of the jump operator's eigenvalues. A negative rate needs no more.
const LONGEST_STEP: f64 = 0.35;
/// Diffusion takes its variance over this many mean squared jumps off lambda, since it damps the waves that are short
/// enough to feel a small jump. Measured.
const DAMPING_JUMPS: f64 = 15.0;
/// With more steps than this for the jumps on the first stage, the result is flagged in any case.
const MOST_STEPS: f64 = 20_000.0;

#[derive(Clone, Copy)]
pub struct Resolution<R> {
    /// The factor on the density of nodes.
    pub fineness: R,
    /// The steps of a run as long as all that came before it, and the further ones for each year.
    steps: R,
    steps_per_year: R,
    /// The least factor on `steps` for a run in the period in which the march ends.
    pub final_factor: R,
}

impl<R: Real> Resolution<R> {
    pub fn first(equation: &Equation<R>, range: &Range<R>, preset: Preset) -> Self {
        let (fineness, life) = (preset.pick(constants!(R, FINENESS)), equation.contract.maturity - equation.horizon);
        let is_greeks = equation.problem.purpose == Purpose::Greeks;
        let fineness = if is_greeks { fineness.max(R::of(LEAST_FOR_GREEKS)) } else { fineness };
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
        let rate = (jump_rate + equation.contract.rates.rate.abs()) / R::of(LONGEST_STEP);
        // A boundary's error is that of the steps just before it, however short their run.
        let final_factor = if equation.problem.purpose == Purpose::Boundary { R::ONE } else { R::of(LEAST_SHARE) };
        Self { fineness, steps, steps_per_year: rate.min(R::of(MOST_STEPS) / life), final_factor }
    }

    pub fn scaled(&self, factor: R) -> Self {
        let [fineness, steps, steps_per_year] = [self.fineness, self.steps, self.steps_per_year].map(|it| it * factor);
        Self { fineness, steps, steps_per_year, ..*self }
    }

    pub fn with_more_steps(&self, factor: R) -> Self {
        Self { steps: self.steps * factor, ..*self }
    }

    pub fn at_stage(&self, stage: usize) -> Self {
        self.scaled((0..stage).fold(R::ONE, |factor, _| factor * R::of(RATIO)))
    }

    /// The steps of a run of this length that makes up this `share` of the time so far.
    pub fn steps(&self, length: R, share: R, is_final: bool) -> impl ExactSizeIterator<Item = Step<R>> + use<R> {
        // A run's error is about its share of the time over the fourth power of its steps.
        let graded =
            self.steps * share.sqrt().sqrt().max(if is_final { self.final_factor } else { R::of(LEAST_SHARE) });
        // Graded steps end three times as long as their mean.
        let even = (self.steps_per_year * length - graded / R::of(3.0)).max(R::ZERO);
        steps(length, graded, even)
    }
}
