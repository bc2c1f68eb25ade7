//! How far a boundary has retreated from where it is at expiry: the forecast and the search at each step.

use super::clock::{Clock, ORDER};
use crate::math::Real;

/// In these first steps there is no trend yet, and the depth is a multiple of the boundary layer.
const FIRST_STEPS: usize = 3;
/// The multiples that bound it, and the first guesses for a boundary at the strike and elsewhere
/// (0.64 is the limit under Black-Scholes).
const FIRST_BOUNDS: [f64; 2] = [0.5, 6.0];
const FIRST_GUESSES: [f64; 2] = [2.5, 0.64];
/// The depth then grows a little more slowly than the root of the time.
const FIRST_PACE: f64 = 0.85;
/// A true boundary never comes back, but one that went too deep must be able to.
const LEAST_KEPT: f64 = 0.95;
/// The secant method may lengthen a step by this factor.
const GREATEST_GAIN: f64 = 4.0;

#[derive(Clone, Copy, Default)]
pub struct Retreat<R> {
    pub depth: R,
    /// The depth of the end of the range.
    pub deepest: R,
    past: [R; ORDER],
    /// Whether the last step ended where it was expected to.
    is_steady: bool,
    expected: R,
    /// The depths that this step may reach. They must not tighten as the steps shrink, or they
    /// would hold the boundary back by the same amount at every resolution.
    bounds: [R; 2],
    /// The depths known to be too shallow and too deep.
    bracket: [R; 2],
    /// The last depth tried in this step, and the correction it asked for.
    tried: Option<(R, R)>,
}

impl<R: Real> Retreat<R> {
    pub fn new(deepest: R) -> Self {
        Self { deepest, ..Self::default() }
    }

    /// Moves to the depth expected at a new step. `layer` is the width of the boundary layer, and
    /// `width` that of the premium.
    #[inline(always)]
    pub fn forecast(&mut self, clock: &Clock<R>, layer: R, width: R, starts_at_strike: bool) {
        let (before, in_step) = (self.depth, self.depth * clock.growth);
        let expected = if clock.count <= FIRST_STEPS {
            self.bounds = [before.max(R::of(FIRST_BOUNDS[0]) * layer), R::of(FIRST_BOUNDS[1]) * layer];
            match (clock.count, starts_at_strike) {
                (1, true) => R::of(FIRST_GUESSES[0]) * layer,
                (1, false) => R::of(FIRST_GUESSES[1]) * layer,
                _ => before + R::of(FIRST_PACE) * (in_step - before),
            }
        } else {
            self.bounds = [R::of(LEAST_KEPT) * before, in_step + width];
            let weights = if self.is_steady { &clock.cubic } else { &clock.linear };
            self.past.iter().zip(weights).fold(R::ZERO, |sum, (&depth, &weight)| sum + weight * depth)
        };
        self.depth = self.bounded(expected.max(before)).min(R::of(0.5) * (before + self.deepest));
        (self.expected, self.bracket, self.tried) = (self.depth, [-R::INFINITY, R::INFINITY], None);
    }

    fn bounded(&self, depth: R) -> R {
        depth.min(self.bounds[1]).max(self.bounds[0]).min(self.deepest)
    }

    /// Goes deeper by about `correction`, which the secant through the last try refines. Returns
    /// the refined correction, and whether the bounds allowed any of it.
    #[inline(always)]
    pub fn correct(&mut self, mut correction: R) -> (R, bool) {
        if let Some((depth, earlier)) = self.tried.replace((self.depth, correction)) {
            let gain = (self.depth - depth) / (earlier - correction);
            correction *= if gain > R::ZERO { gain.min(R::of(GREATEST_GAIN)) } else { R::of(GREATEST_GAIN) };
        }
        self.bracket[usize::from(correction <= R::ZERO)] = self.depth;
        let (next, [shallow, deep]) = (self.bounded(self.depth + correction), self.bracket);
        let has_moved = next != self.depth;
        self.depth = if next >= shallow && next <= deep { next } else { R::of(0.5) * (shallow + deep) };
        (correction, has_moved)
    }

    /// Ends the step, which was steady if the forecast was within `slack`.
    #[inline(always)]
    pub fn commit(&mut self, clock: &Clock<R>, slack: R) {
        self.is_steady = (self.depth - self.expected).abs() < slack;
        self.past[clock.slot()] = self.depth;
    }
}
