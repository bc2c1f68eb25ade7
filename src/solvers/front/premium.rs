//! The early exercise premium on one side of the exercise region, on a mesh tied to the boundary.
//!
//! The premium obeys the pricing equation, and at the boundary it meets the payoff less the
//! European price with the same slope.

use super::clock::ORDER;
use super::edges::{Conditions, End, Flux, Scratch};
use super::equation::{Equation, Linear, Local};
use super::european::European;
use super::field::{Field, Forcing, Stage};
use super::layout::{Grading, Layout, settled, softly_least};
use crate::Error;
use crate::math::{Lanes, Real, reals};

const MAX_TRIES: usize = 8;

pub struct Front<'a, R, const E: usize> {
    pub field: Field<'a, R, E>,
    /// 1 if the mesh lies above the boundary, -1 if below.
    pub direction: R,
    /// How far the boundary has retreated from `origin`. The mesh starts within a tolerance of it.
    depth: R,
    past_depths: [R; ORDER],
    /// The least and the greatest depth that this step may find.
    bounds: [R; 2],
    /// Whether the last step ended where it was expected to.
    is_steady: bool,
    /// The largest error in the price from a step that left the boundary misplaced.
    pub defect: R,
    maturity: R,
    near_end_absorbs: bool,
    /// How far the bulk of the mesh may follow the boundary.
    leash: R,
    origin: R,
    /// The depth of the end of the range; a boundary that gets there stays.
    deepest: R,
    far_end: R,
    far_end_absorbs: bool,
    /// The variance rate of x at the origin, and its drift away from the region.
    variance: R,
    escape: R,
    reversion: R,
    grading: Grading<R, E>,
}

impl<'a, R: Real, const E: usize> Front<'a, R, E> {
    pub fn new(mut field: Field<'a, R, E>) -> Self {
        field.follows_boundary = true;
        let grading = if E == 8 {
            Grading::new(
                5,
                &reals![0.5, 1.3, 2.5, 4.2, 7.0, 1.0, 1.0],
                &reals![0.06, 0.14, 0.26, 0.42, 0.62, 0.2, 0.52],
            )
        } else {
            Grading::new(
                8,
                &reals![0.3, 0.7, 1.3, 2.1, 3.1, 4.4, 6.0, 8.0, 1.0, 2.0, 3.5, 5.5, 8.0, 12.0, 20.0],
                &reals![0.02, 0.05, 0.09, 0.14, 0.2, 0.27, 0.35, 0.45, 0.04, 0.1, 0.18, 0.28, 0.41, 0.57, 0.76],
            )
        };
        let zero = R::ZERO;
        Self {
            field,
            direction: zero,
            depth: zero,
            past_depths: [zero; ORDER],
            bounds: [zero; 2],
            is_steady: false,
            defect: zero,
            maturity: zero,
            near_end_absorbs: false,
            leash: zero,
            origin: zero,
            deepest: zero,
            far_end: zero,
            far_end_absorbs: false,
            variance: zero,
            escape: zero,
            reversion: zero,
            grading,
        }
    }

    /// Goes back to expiry, with the boundary at the spot `origin`.
    pub fn restart(
        &mut self,
        layout: &Layout<R>,
        equation: &Equation<R>,
        european: &European<R, E>,
        origin: R,
        direction: R,
    ) -> Result<(), Error> {
        self.direction = direction;
        let range = european.range;
        let (near_end, far_end) =
            if self.direction > R::ZERO { (range.low, range.high) } else { (range.high, range.low) };
        self.origin = equation.coordinate(origin).max(range.low);
        (self.depth, self.past_depths) = (R::ZERO, [R::ZERO; ORDER]);
        (self.deepest, self.far_end) = ((self.origin - near_end).abs(), far_end);
        (self.defect, self.maturity) = (R::ZERO, layout.maturity);
        self.near_end_absorbs = layout.absorbs && self.direction > R::ZERO;
        let is_leashed = layout.is_shifted && self.direction > R::ZERO;
        self.leash = if is_leashed { R::of(1.5) } else { R::INFINITY };
        self.far_end_absorbs = layout.absorbs && self.direction < R::ZERO;
        let local = equation.at(if origin > R::ZERO { self.origin } else { R::ZERO })?;
        self.variance = R::of(2.0) / local.stiffness;
        self.escape = self.direction * (local.velocity - R::of(0.5) * self.variance);
        self.reversion = layout.reversion;
        self.field.restart(self.grading.outward(self.origin, far_end, [R::ZERO, european.far_spread(R::ZERO)]));
        Ok(())
    }

    /// The boundary's coordinate.
    #[inline(always)]
    pub fn position(&self) -> R {
        self.origin - self.direction * self.depth
    }

    /// Whether the boundary has left the range, or reached zero.
    #[inline(always)]
    pub fn is_spent(&self) -> bool {
        self.depth >= self.deepest
    }

    /// Whether the boundary has reached zero, where it stays.
    #[inline(always)]
    pub fn is_absorbed(&self) -> bool {
        self.is_spent() && self.near_end_absorbs
    }

    /// The distance over which the premium falls away from the boundary.
    #[inline(always)]
    fn width(&self, time: R) -> R {
        let time = settled(time, self.reversion);
        let (spread, carried) = ((self.variance * time).sqrt(), R::of(0.5) * self.escape * time);
        let root = (spread * spread + carried * carried).sqrt();
        if carried > R::ZERO { spread * spread / (root + carried) } else { root - carried }
    }

    /// Starts the mesh at `x`.
    #[inline(always)]
    pub fn place_at(&mut self, stage: &Stage<R>, european: &European<R, E>, x: R) {
        let time = stage.clock.remaining;
        // A boundary can race to zero and stop dead. Only the first elements go all the way with it.
        let depth = self.origin - x;
        let lag = if self.leash.is_finite() { depth - softly_least(depth, self.leash) } else { R::ZERO };
        self.field.mesh = self.grading.outward(x + lag, self.far_end, [self.width(time), european.far_spread(time)]);
        let shares = [R::ONE, R::of(0.7), R::of(0.15), R::ZERO];
        for (element, shares) in shares.windows(2).enumerate() {
            self.field.mesh.starts[element] -= shares[0] * lag;
            self.field.mesh.widths[element] += (shares[0] - shares[1]) * lag;
        }
    }

    /// Moves the mesh to where the boundary is expected at the new step.
    #[inline(always)]
    pub fn place(&mut self, stage: &Stage<R>, european: &European<R, E>) {
        let clock = &stage.clock;
        if !self.is_absorbed() {
            let (before, in_step) = (self.depth, self.depth * clock.growth);
            let mut expected = R::ZERO;
            for (&depth, &weight) in
                self.past_depths.iter().zip(if self.is_steady { &clock.trend } else { &clock.line })
            {
                expected += weight * depth;
            }
            self.bounds = [before * R::of(0.95), in_step + R::of(1.0) * self.width(clock.remaining)];
            if clock.count <= 3 {
                let layer = R::ONE
                    / (R::ONE / (self.variance * clock.remaining).sqrt()
                        + R::of(2.0) * self.escape.abs() / self.variance);
                self.bounds = [before.max(R::of(0.5) * layer), R::of(6.0) * layer];
                expected = match clock.count {
                    1 => layer * if self.origin == R::ZERO { R::of(2.5) } else { R::of(0.64) },
                    _ => in_step - R::of(0.15) * (in_step - before),
                };
            }
            self.depth =
                expected.max(before).min(self.bounds[1]).max(self.bounds[0]).min(R::of(0.5) * (before + self.deepest));
        }
        self.place_at(stage, european, self.position());
    }

    /// Solves with the premium held at `value` where the mesh starts.
    #[inline(always)]
    pub fn solve<V: Lanes<Scalar = R>>(
        &mut self,
        stage: &Stage<R>,
        european: &European<R, E>,
        value: R,
        scratch: &mut Scratch<V, E>,
    ) -> Result<Flux<R>, Error> {
        let at_zero = payoff(stage.equation).minus(european.forward.times(stage.equation.sign)).constant;
        let at_zero = if stage.equation.sign < R::ZERO { at_zero.max(R::ZERO) } else { R::ZERO };
        let ends = [End::Value(value), if self.far_end_absorbs { End::Value(at_zero) } else { End::Open }];
        let conditions = Conditions { ends, drop: [R::ZERO; 2], deflator: None };
        let forcing = Forcing { conditions, excess_drift: [R::ZERO; E] };
        self.field.solve(stage, &forcing, scratch)
    }

    /// Solves the step, moving the mesh until its start is so near the boundary that the price is
    /// off by less than `tolerance`; that error is quadratic in the distance.
    #[inline(always)]
    pub fn settle<V: Lanes<Scalar = R>>(
        &mut self,
        stage: &Stage<R>,
        european: &European<R, E>,
        tolerance: R,
        scratch: &mut Scratch<V, E>,
    ) -> Result<(), Error> {
        let Stage { equation, basis, clock } = stage;
        let (mut too_shallow, mut too_deep, mut previous) = (-R::INFINITY, R::INFINITY, None);
        let expected = self.depth;
        for tries_left in (0..MAX_TRIES).rev() {
            let x = self.position();
            let [time_value, slope, _] = european.at(equation, basis, x, payoff(equation));
            let flux = self.solve(stage, european, -time_value, scratch)?;
            if self.is_absorbed() {
                break;
            }
            // Near the boundary the price exceeds the payoff by about bend d^2 / 2 at a distance d, and
            // holding it at the payoff there gives the slope bend (e^(rise d) - 1) / rise.
            let (miss, local) =
                (self.direction * (flux.slope - flux.response * time_value + slope), equation.across(x)?);
            let rise = self.field.lead(clock) * local.stiffness / flux.response.abs();
            let bend = self.bend(stage, european, x, &local).max(R::of(0.04) * rise * miss.abs()).max(R::MIN_POSITIVE);
            let mut step = (rise * miss / bend).max(R::of(-0.8)).ln_1p() / rise;
            if let Some((depth, earlier)) = previous.replace((self.depth, step)) {
                let gain: R = (self.depth - depth) / (earlier - step);
                step *= if gain > R::ZERO { gain.min(R::of(4.0)) } else { R::of(4.0) };
            }
            *if miss > R::ZERO { &mut too_shallow } else { &mut too_deep } = self.depth;
            let next = (self.depth + step).min(self.bounds[1]).max(self.bounds[0]).min(self.deepest);
            let error = if self.is_spent() && miss > R::ZERO { R::ZERO } else { (miss * step).abs() };
            let is_done =
                next == self.depth || tries_left == 0 || ((step * rise).abs() < R::of(0.4) && error < tolerance);
            self.depth =
                if next >= too_shallow && next <= too_deep { next } else { R::of(0.5) * (too_shallow + too_deep) };
            if is_done && (tries_left == 0 || !self.is_absorbed()) {
                self.is_steady = ((self.depth - expected) * rise).abs() < R::of(0.15);
                // An early error covers little of the range, and is soon spread thin.
                self.defect = self.defect.max(error * clock.remaining / self.maturity);
                break;
            }
            self.place_at(stage, european, self.position());
        }
        self.past_depths[clock.slot()] = self.depth;
        Ok(())
    }

    /// The second derivative of the price less the payoff, were the boundary at `x`: the gain from
    /// exercise, less what jumps out of the region cost, times the stiffness.
    #[inline(always)]
    fn bend(&self, stage: &Stage<R>, european: &European<R, E>, x: R, local: &Local<R>) -> R {
        let equation = stage.equation;
        let mut gain = equation.sign * (equation.rates.rate * (local.spot - equation.strike) - local.drift);
        if let Some(jumps) = &self.field.jumps {
            let linear = equation.compensation * local.spot * (european.held(x).slope - equation.sign);
            gain -= jumps[0][0] + european.field.jump_term(&stage.basis, x) + linear;
        }
        gain * local.stiffness
    }
}

/// What exercise pays in the money.
#[inline(always)]
pub fn payoff<R: Real>(equation: &Equation<R>) -> Linear<R> {
    Linear { slope: equation.sign, constant: -equation.sign * equation.strike }
}
