//! The early exercise premium on one side of the exercise region, on a mesh tied to the boundary.
//!
//! The premium obeys the pricing equation, and at the boundary it meets the payoff less the
//! European price with the same slope.

use super::edges::{Conditions, End, Flux, Scratch};
use super::equation::{Equation, Linear, Local};
use super::european::European;
use super::field::{Field, Forcing, Stage};
use super::grading::{self, softly_least};
use super::layout::{Layout, settled};
use super::retreat::Retreat;
use crate::Error;
use crate::math::{Lanes, Real};

/// The solves that one step may spend on finding the boundary.
const MAX_TRIES: usize = 8;
/// In units of the distance that one step diffuses: the misplacement that can be corrected
/// without solving again, and the one below which the boundary counts as steady.
const CORRECTABLE: f64 = 0.4;
const STEADY: f64 = 0.15;
/// A boundary can race to zero and stop dead. The bulk of the mesh follows it this far in x, and
/// the first edges make up these shares of the rest.
const LEASH: f64 = 1.5;
const SHARES: [f64; 2] = [0.7, 0.15];

pub struct Front<'a, R, const E: usize> {
    pub field: Field<'a, R, E>,
    /// 1 if the mesh lies above the boundary, -1 if below.
    pub direction: R,
    /// The largest error in the price from a step that left the boundary misplaced.
    pub defect: R,
    /// The mesh starts within a tolerance of the boundary that this gives.
    retreat: Retreat<R>,
    ground: Ground<R>,
}

/// What stays the same throughout a solve.
#[derive(Clone, Copy, Default)]
struct Ground<R> {
    /// The boundary at expiry.
    origin: R,
    far_end: R,
    /// Whether an absorbing zero lies beyond the boundary.
    absorbs: bool,
    is_leashed: bool,
    /// The variance rate of x at the origin, and its drift away from the region.
    variance: R,
    escape: R,
    reversion: R,
    maturity: R,
}

impl<'a, R: Real, const E: usize> Front<'a, R, E> {
    const PLAN: &'static grading::Plan = &grading::BOUNDARY[E / 16];

    pub fn new(mut field: Field<'a, R, E>) -> Self {
        field.follows_boundary = true;
        Self { field, direction: R::ZERO, defect: R::ZERO, retreat: Retreat::default(), ground: Ground::default() }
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
        let (range, is_above) = (european.range, direction > R::ZERO);
        let (near_end, far_end) = if is_above { (range.low, range.high) } else { (range.high, range.low) };
        let start = equation.coordinate(origin).max(range.low);
        let local = equation.at(if origin > R::ZERO { start } else { R::ZERO })?;
        (self.direction, self.defect, self.retreat) = (direction, R::ZERO, Retreat::new((start - near_end).abs()));
        self.ground = Ground {
            origin: start,
            far_end,
            absorbs: layout.absorbs && is_above,
            is_leashed: layout.is_shifted && is_above,
            variance: R::of(2.0) / local.stiffness,
            escape: direction * (local.velocity - R::ONE / local.stiffness),
            reversion: layout.reversion,
            maturity: layout.maturity,
        };
        self.field.restart(Self::PLAN.outward(start, far_end, [R::ZERO, european.far_spread(R::ZERO)]));
        Ok(())
    }

    /// The boundary's coordinate.
    #[inline(always)]
    pub fn position(&self) -> R {
        self.ground.origin - self.direction * self.retreat.depth
    }

    /// Whether the boundary is at the end of the range.
    #[inline(always)]
    pub fn is_spent(&self) -> bool {
        self.retreat.depth >= self.retreat.deepest
    }

    /// Whether the boundary has reached zero, where it stays.
    #[inline(always)]
    pub fn is_absorbed(&self) -> bool {
        self.is_spent() && self.ground.absorbs
    }

    /// The distance over which the premium falls away from the boundary.
    #[inline(always)]
    fn width(&self, time: R) -> R {
        let time = settled(time, self.ground.reversion);
        let (variance, carried) = (self.ground.variance * time, R::of(0.5) * self.ground.escape * time);
        let root = (variance + carried * carried).sqrt();
        if carried > R::ZERO { variance / (root + carried) } else { root - carried }
    }

    /// Starts the mesh at `x`.
    #[inline(always)]
    pub fn place_at(&mut self, stage: &Stage<R>, european: &European<R, E>, x: R) {
        let (time, depth) = (stage.clock.remaining, self.ground.origin - x);
        let lag = if self.ground.is_leashed { depth - softly_least(depth, R::of(LEASH)) } else { R::ZERO };
        let mesh = &mut Self::PLAN.outward(x + lag, self.ground.far_end, [self.width(time), european.far_spread(time)]);
        let shares = [R::ONE, R::of(SHARES[0]), R::of(SHARES[1]), R::ZERO];
        for element in 0..shares.len() - 1 {
            mesh.starts[element] -= shares[element] * lag;
            mesh.widths[element] += (shares[element] - shares[element + 1]) * lag;
        }
        self.field.mesh = *mesh;
    }

    /// Moves the mesh to where the boundary is expected at the new step.
    #[inline(always)]
    pub fn place(&mut self, stage: &Stage<R>, european: &European<R, E>) {
        if !self.is_absorbed() {
            let (Ground { origin, variance, escape, .. }, time) = (self.ground, stage.clock.remaining);
            let layer = variance / ((variance / time).sqrt() + R::of(2.0) * escape.abs());
            self.retreat.forecast(&stage.clock, layer, self.width(time), origin == R::ZERO && european.has_kink());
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
        let ends =
            [End::Value(value), if self.direction < R::ZERO { stage.layout.low_end(at_zero) } else { End::Open }];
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
        let Stage { equation, basis, clock, .. } = stage;
        for tries_left in (0..MAX_TRIES).rev() {
            let x = self.position();
            let [time_value, slope, _] = european.at(equation, basis, x, payoff(equation));
            let flux = self.solve(stage, european, -time_value, scratch)?;
            if self.is_absorbed() {
                break;
            }
            // Near the boundary the price exceeds the payoff by about bend d^2 / 2 at a distance d, and
            // holding it at the payoff there gives the slope bend (e^(rise d) - 1) / rise. The limits
            // keep the step within a few times 1 / rise.
            let miss = self.direction * (flux.slope - flux.response * time_value + slope);
            let local = equation.across(x)?;
            let rise = self.field.lead(clock) * local.stiffness / flux.response.abs();
            let bend = self.bend(stage, european, x, &local).max(R::of(0.04) * rise * miss.abs()).max(R::MIN_POSITIVE);
            let is_out_of_reach = self.is_spent() && miss > R::ZERO;
            let (step, has_moved) = self.retreat.correct((rise * miss / bend).max(R::of(-0.8)).ln_1p() / rise);
            let error = if is_out_of_reach { R::ZERO } else { (miss * step).abs() };
            let is_close = (step * rise).abs() < R::of(CORRECTABLE) && error < tolerance;
            if tries_left == 0 || ((is_close || !has_moved) && !self.is_absorbed()) {
                self.retreat.commit(clock, R::of(STEADY) / rise);
                // An early error covers little of the range, and is soon spread thin.
                self.defect = self.defect.max(error * clock.remaining / self.ground.maturity);
                break;
            }
            self.place_at(stage, european, self.position());
        }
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
