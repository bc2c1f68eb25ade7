//! Crosses a period in which exercise has a gain at some spots, in the cheapest way that keeps the tolerance:
//!
//! 1. with no exercise, if none within reach is worth anything;
//! 2. with exercise at the period's start alone, if nothing diffuses or the boundary is still sweeping then;
//! 3. along the boundary, from where it enters the spots that matter.

use super::super::lognormal::Forwards;
use super::super::segment::Warp;
use super::super::span::Span;
use super::boundary::Leg;
use super::held::Bracket;
use super::{Induction, Next};
use crate::math::Real;

/// Exercise at a period's start alone is looked into if a rough estimate of its error is below this many tolerances.
const PROMISING: f64 = 2.0;
/// A sweep ends this many deviations before the curved part of the time value.
const BEND: f64 = 2.8;
/// A sweep is a leg of its own between these shares of the time. A shorter one may pass with no exercise.
const SWEEP_SHARES: [f64; 2] = [0.003, 0.85];
/// The leg after a sweep is graded towards a time this share of the sweep before its start.
const LEAD: f64 = 0.2;
/// The weight of a residual on a leg that the boundary then leaves far behind. Few paths get there unexercised.
const PASSED_WEIGHT: f64 = 0.1;

impl<R: Real> Induction<'_, '_, R> {
    /// For `wait`, the cash to come outweighs the interest on a put's strike. The put is then exercised only at spots
    /// that the cash would take whole, and after it the boundary all but jumps.
    pub(super) fn exercise(&mut self, forwards: &Forwards<R>, length: R, wait: R, next: Next<R>) -> Option<()> {
        // The last moments before the jump go without exercise.
        let (late, range) = (length - wait.min(length), self.range());
        let gap = R::of(0.5) * self.sampling.price / (forwards.rate * self.absorption).max(R::MIN_POSITIVE);
        let mut early = if wait.min(length) > gap { (wait - gap).min(length) } else { R::ZERO };
        let highest = if self.sign > R::ZERO { R::ONE } else { range.high.exp() + self.state.clock.escrow.value };
        let [earned, paid] = [forwards.rate, forwards.dividend_yield * highest].map(|part| self.sign * part);
        let at_stake = (earned.max(R::ZERO) - paid.min(R::ZERO)) * (early + late);
        // However small a premium is, its derivative in a rate is not.
        let is_exact = self.task.has_tangents || self.is_recording();
        if at_stake <= if is_exact { R::ZERO } else { R::of(0.1) * self.allowed() } {
            return self.hold(forwards, length);
        }
        let received = if self.sign > R::ZERO { forwards.rate } else { forwards.dividend_yield };
        if received < R::ZERO || !self.has_one_boundary() {
            return None;
        }

        let mut furthest = if self.sign > R::ZERO { range.low } else { range.high };
        let mut late_furthest = furthest;
        let start = self.start(forwards).filter(|&start| self.sign * (start - furthest) > R::ZERO);
        let may_be_fast = |start: R| {
            let is_cheap = || self.bermudan_error(forwards, length, length, start, R::INFINITY) < R::of(PROMISING);
            wait > R::ZERO || (!matches!(next, Next::Segment(_)) && (self.is_fast || is_cheap()))
        };
        if forwards.is_still() || start.is_none_or(may_be_fast) {
            let guess = match start {
                _ if late == R::ZERO => (forwards.rate * length).ln(),
                Some(start) if wait == R::ZERO => start,
                _ => self.edge(false),
            };
            // The times that are to be noted need the boundary as much as the period's start does.
            let (last_early, first_late) = self.recorded_around(wait, length);
            let is_free = forwards.is_still() || !self.is_recording();
            match self.bracket(forwards, if is_free { length } else { first_late }, guess, furthest) {
                None if is_free && (start.is_none() || forwards.is_still()) => return self.hold(forwards, length),
                None => {}
                Some(bracket) => {
                    if let Some(root) = is_free.then(|| self.bermudan_root(forwards, length, late, bracket)).flatten() {
                        self.record_still(forwards, length, furthest)?;
                        self.advance(forwards, length, true);
                        (self.state.boundary, self.needs_samples) = (Some(root), true);
                        (self.is_at_kink, self.is_fast) = (true, start.is_none() && !forwards.is_still());
                        return Some(());
                    }
                    if let Some(nearer) = self.shielded(forwards, length, bracket, furthest) {
                        (furthest, late_furthest) = (if is_free { nearer } else { furthest }, nearer);
                        self.needs_samples = true;
                        if late > R::ZERO && forwards.rate * wait < nearer.exp() {
                            early = early.min(last_early);
                        }
                    }
                }
            }
        }
        if forwards.is_still() {
            return None;
        }

        let needs_samples = self.needs_samples;
        if early > R::ZERO {
            self.track(forwards, early, furthest, self.edge(true), if early < length { Next::Samples } else { next })?;
            late_furthest = self.state.boundary.map_or(late_furthest, |boundary| boundary.max(late_furthest));
        }
        if wait.min(length) > early {
            self.hold(forwards, wait.min(length) - early)?;
        }
        if late > R::ZERO {
            self.track(forwards, late, late_furthest, self.edge(false), next)?;
        }
        self.needs_samples = needs_samples;
        Some(())
    }

    /// Where the time value starts to curve, on the side of exercise: for the cash, or for the later boundary.
    fn edge(&self, is_for_cash: bool) -> R {
        (if is_for_cash { self.cash_edge } else { self.boundary_edge }) - self.state.clock.integrals.drift()
    }

    /// The boundary at the period's start, if exercise then alone is good enough. Most of it is in the `late` years.
    fn bermudan_root(&self, forwards: &Forwards<R>, length: R, late: R, bracket: Bracket<R>) -> Option<R> {
        let [held, exercised] = bracket;
        let slope = (held.y - exercised.y) / (held.x - exercised.x).abs();
        let guess = exercised.x - self.sign * exercised.y / slope;
        // A put below about the interest on its strike is exercised throughout.
        let time = if self.sign < R::ZERO || late == R::ZERO || guess.exp() < R::of(2.0) * forwards.rate * length {
            length
        } else {
            late
        };
        let is_promising = self.bermudan_error(forwards, length, time, guess, slope) < R::of(PROMISING);
        let (root, slope) = is_promising.then(|| self.root(forwards, length, bracket))?;
        (self.bermudan_error(forwards, length, time, root, slope) < R::ONE).then_some(root)
    }

    /// What is lost by exercise at the period's start alone, in place of its first `time`, over the tolerance.
    ///
    /// The held time value crosses 0 at `level` with this slope. A boundary with the gain g sweeps at the speed
    /// g / slope, and rounds that kink off over a layer of sigma^2 / 2 over the speed. The area that it adds is
    /// slope layer^2 / 2. A slow boundary adds at most 0.45 g `time` deviations, which is for a start from the payoff.
    fn bermudan_error(&self, forwards: &Forwards<R>, length: R, time: R, level: R, slope: R) -> R {
        let (reach, spot, half) = (self.reach.earlier(forwards, length), level.exp(), R::of(0.5));
        let deviation = (forwards.variance * time).sqrt();
        let gain = (forwards.rate - forwards.dividend_yield * (spot + self.state.clock.escrow.value)).abs();
        let layer = half * forwards.variance * slope / gain;
        let most_gain = gain + (forwards.dividend_yield * spot * deviation).abs();
        let area = (R::of(0.45) * most_gain * time * deviation).min(half * slope * layer * layer);

        let (later, reached) = (self.reach.earlier(forwards, length - time), half * deviation);
        let chance = reach.chance(level, level).max(later.chance(level - reached, level + reached));
        let width = layer.min(R::of(0.3) * deviation);
        let peak = R::of(0.4) * spot / (spot + reach.paid) / (reach.variance + width * width).sqrt();
        let density = peak * chance.max(R::of(0.1) * self.task.tolerance.least_chance());
        // The area goes as the gain to a power of at most 3.
        let for_tangents = if self.task.has_tangents { self.sampling.tangent * most_gain / R::of(3.0) } else { R::ONE };
        area * density / self.sampling.after(reach.variance).min(for_tangents)
    }

    /// The log spot beyond which no path gets unexercised, if that is much nearer than `furthest`. Paths start the
    /// period on the held side of the bracket, or are exercised at once.
    fn shielded(&self, forwards: &Forwards<R>, length: R, [held, exercised]: Bracket<R>, furthest: R) -> Option<R> {
        let (deviation, two) = ((forwards.variance * length).sqrt(), R::of(2.0));
        let deviations = (two * (self.stake(forwards, held.x, length) / self.allowed()).ln()).max(two).sqrt();
        let nearer = exercised.x - self.sign * (deviations * deviation + forwards.drift().abs() * length);
        (self.sign * (nearer - furthest) > two * deviation).then_some(nearer)
    }

    /// Goes back by `length` along the boundary. If that is beyond `furthest` now, it enters there and sweeps across
    /// the spots up to `edge`, where the time value is nearly linear.
    fn track(&mut self, forwards: &Forwards<R>, length: R, furthest: R, edge: R, next: Next<R>) -> Option<()> {
        let is_within = self.start(forwards).is_some_and(|start| self.sign * (start - furthest) > R::ZERO);
        let span = Span::whole(length, core::mem::take(&mut self.is_at_kink));
        let mut leg = Leg { forwards: *forwards, span, furthest, edge, sweeps_to: None, weight: R::ONE, next };
        let mut warp = Warp { remaining: length, ..Warp::default() };
        if is_within {
            return self.follow(leg, &mut warp);
        }
        // A boundary that enters a little late has a solution at its first node; one that enters early has none.
        let wait = self.time_to_zero(forwards, length, furthest, R::of(0.03) * self.allowed());
        self.hold(forwards, wait)?;
        warp.remaining -= wait;
        if warp.remaining <= R::ZERO {
            return Some(());
        }
        (leg.span, leg.edge) = (Span::whole(warp.remaining, true), edge - forwards.drift() * wait);

        // The boundary bends sharply once it nears the curved part, so the segments restart there.
        let (edge, variance, margin) = (leg.edge, self.state.clock.integrals.variance, self.sign * R::of(BEND));
        let bend = |time: R| edge - margin * (variance + forwards.variance * time).sqrt() - forwards.drift() * time;
        let is_apart = self.sign * (bend(R::ZERO) - furthest) > R::ZERO;
        let sweep = if is_apart { self.time_to_reach(forwards, warp.remaining, &bend) } else { R::ZERO };
        // What a brief one leaves out moves the later boundary, which costs in the second order.
        let is_harmless = || self.stake(forwards, edge, sweep) * sweep <= self.allowed() * warp.remaining;
        if sweep < R::of(SWEEP_SHARES[0]) * warp.remaining && is_harmless() {
            if sweep > R::ZERO {
                self.hold(forwards, sweep)?;
                warp.remaining -= sweep;
                (leg.furthest, leg.span.length) = (bend(sweep), warp.remaining);
            }
        } else if sweep < R::of(SWEEP_SHARES[1]) * warp.remaining {
            let next = Next::Segment(forwards.variance * (warp.remaining - sweep));
            let (span, sweeps_to) = (Span::whole(sweep, false), Some(bend(sweep)));
            let weight = R::of(PASSED_WEIGHT).max(sweep / warp.remaining);
            self.follow(Leg { span, sweeps_to, weight, next, ..leg }, &mut warp)?;
            let lead = R::of(LEAD) * sweep;
            leg.span.length = warp.remaining + lead;
            leg.span.from = (lead / leg.span.length).sqrt().sqrt();
        }
        self.follow(leg, &mut warp)
    }
}
