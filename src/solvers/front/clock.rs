//! The time steps, and the backward differences over them.
//!
//! Near expiry prices are smooth in the root of the remaining time, so that is what is differenced.

use crate::math::Real;

/// How many earlier steps a backward difference reads, which is also its order.
pub const ORDER: usize = 5;

/// The root of the remaining time as a function of the progress from 0 to 1: a hyperbolic sine of a
/// graded progress. The figures come from a search for the least error over random contracts.
#[derive(Clone, Copy)]
pub struct Schedule<R> {
    scale: R,
    /// Steps grow geometrically by about this exponent, where prices settle long before maturity.
    pub growth: R,
}

impl<R: Real> Schedule<R> {
    /// `settling` is the rate per year at which the solution approaches a steady state.
    pub fn new(maturity: R, settling: R) -> Self {
        let stretch = (R::of(0.06) + R::of(0.8) * settling * maturity).sqrt().min(R::of(1e4));
        Self { scale: maturity.sqrt() / stretch, growth: (stretch + (stretch * stretch + R::ONE).sqrt()).ln() }
    }

    /// The first steps are the shortest, because the boundary starts with a singularity.
    pub fn root_time(&self, progress: R) -> R {
        let (offset, knee) = (R::of(0.08) + R::of(0.25) * (self.growth - R::of(0.24)).min(R::ONE), R::of(0.6));
        let graded = progress * (progress + offset) * (R::ONE + knee) / ((progress + knee) * (R::ONE + offset));
        let rise = (self.growth * graded).exp_m1();
        R::of(0.5) * self.scale * (rise + rise / (rise + R::ONE))
    }
}

/// One step; the default is expiry. Arrays of earlier steps are rings, and the weights are in the rings' order.
#[derive(Default)]
pub struct Clock<R> {
    /// The steps taken, this one included.
    pub count: usize,
    pub remaining: R,
    /// d/dtau of a quantity is `lead` times its new value less `memory` times its earlier ones.
    pub lead: R,
    pub memory: [R; ORDER],
    /// The weights that extrapolate earlier values to this step.
    pub forecast: [R; ORDER],
    /// The same from the last four and the last two steps alone, which amplifies their errors less.
    pub cubic: [R; ORDER],
    pub linear: [R; ORDER],
    /// Each earlier step's age, over that of the step in the slot `baseline`.
    pub ages: [R; ORDER],
    pub baseline: usize,
    /// The root of the remaining time, over the last step's.
    pub growth: R,
    root_times: [R; ORDER],
}

impl<R: Real> Clock<R> {
    /// Where this step's values go in a ring.
    pub fn slot(&self) -> usize {
        self.count % ORDER
    }

    #[inline(always)]
    pub fn advance(&mut self, root_time: R) {
        self.growth = root_time / self.root_times[self.slot()];
        self.count += 1;
        let known = self.count.min(ORDER);
        let per_time = R::of(0.5) / root_time;
        self.lead = R::ZERO;
        for slot in 0..known {
            let (mut above, mut below) = (R::ONE, R::ONE);
            for other in (0..known).filter(|&other| other != slot) {
                let earlier = R::load(&self.root_times, other);
                above *= (root_time - earlier) * per_time;
                below *= (self.root_times[slot] - earlier) * per_time;
            }
            let rate = per_time / (root_time - self.root_times[slot]);
            self.forecast[slot] = above / below;
            self.memory[slot] = self.forecast[slot] * rate;
            self.lead += rate;
        }
        // Dropping a point from Lagrange's weights divides each by its factor.
        self.linear = self.forecast;
        for age in (2..ORDER).rev() {
            if age < known {
                let dropped = self.root_times[(self.count + ORDER - 1 - age) % ORDER];
                let per_gap = R::ONE / (root_time - dropped);
                for (weight, &own) in self.linear.iter_mut().zip(&self.root_times) {
                    *weight *= (own - dropped) * per_gap;
                }
            }
            if age == 4 {
                self.cubic = self.linear;
            }
        }
        self.baseline = self.count.saturating_sub(ORDER - 1) % ORDER;
        let per_age = R::ONE / (root_time - self.root_times[self.baseline]);
        self.ages = self.root_times.map(|earlier| (root_time - earlier) * per_age);
        self.root_times[self.slot()] = root_time;
        self.remaining = root_time * root_time;
    }
}
