//! Follows the exercise boundary through a span of time, in as many segments as its residual asks for.

use super::super::collocation::Collocation;
use super::super::equation::Start;
use super::super::lognormal::Forwards;
use super::super::node::Group;
use super::super::row::{self, Row, WIDTH, row};
use super::super::segment::{self, LARGEST_ACCRUAL, Segment, Warp};
use super::super::span::Span;
use super::super::spot_drop::Drop;
use super::super::state::{MAX_CUTS, MOST_KEPT_NODES};
use super::{Induction, Next};
use crate::math::Real;
use crate::solvers::Interval;

/// Segments tried, for one leg.
const MAX_ATTEMPTS: usize = 40;
/// The most deviations that the drift may cover in a segment, squared. More would leave a layer too thin for the rule.
const MOST_DRIFT: f64 = 16.0;
/// A segment that misses its tolerance by this factor is most likely too short for the rule of the nodes before it.
const GROSS_ERROR: f64 = 1e3;
/// After a segment that stands, the next one tries this many times its share of the way.
const GROWTH: f64 = 3.0;

/// A span of time over which the boundary is smooth.
#[derive(Clone, Copy)]
pub(super) struct Leg<R> {
    pub forwards: Forwards<R>,
    pub span: Span<R>,
    /// For a boundary that enters: the log spot where it does, and that at which the time value starts to curve.
    pub furthest: R,
    pub edge: R,
    /// The log spot at the end, if it sweeps all the way.
    pub sweeps_to: Option<R>,
    /// A factor on the error of its residuals.
    pub weight: R,
    pub next: Next<R>,
}

impl<R: Real> Induction<'_, '_, R> {
    pub(super) fn follow(&mut self, mut leg: Leg<R>, warp: &mut Warp<R>) -> Option<()> {
        let (forwards, mut coarse) = (leg.forwards, None);
        let diffusive = R::of(MOST_DRIFT) * forwards.variance / (forwards.drift() * forwards.drift());
        let longest = diffusive.min(R::of(LARGEST_ACCRUAL) / forwards.rate.abs().max(forwards.dividend_yield.abs()));
        for attempt in 0..MAX_ATTEMPTS {
            let (span, time) = (leg.span, leg.span.time(R::ONE));
            if time > longest {
                leg.span = span.shortened();
                continue;
            }
            // Samples cannot hold times that move.
            if self.state.nodes.len() > MOST_KEPT_NODES && warp.is_none() {
                self.sample(Drop::NONE)?;
            }
            let start = self.start_of(&leg, time, attempt > 0);
            let is_easy = coarse.is_none() && self.suits_four_nodes(&leg, warp.remaining, &start);
            let mut segment = Segment::new(self.sign, forwards, span, if is_easy { WIDTH / 2 } else { WIDTH }, *warp);
            let error = self.attempt(&mut segment, &leg, &start, coarse.take())?;
            leg.sweeps_to = None;
            if !error.less(R::ONE) {
                let rest = Span { to: R::ONE, ..span }.time(R::ONE);
                let is_idle = || self.stake(&forwards, start.level, rest) < R::of(0.5) * self.allowed();
                if error.is_nan() && start.is_continuous && !start.is_fast && is_idle() {
                    warp.remaining -= rest;
                    return self.hold(&forwards, rest).filter(|()| warp.is_none());
                }
                let can_sample = start.is_continuous && !self.state.nodes.is_empty() && warp.is_none();
                if can_sample && !error.less(R::of(GROSS_ERROR)) {
                    self.sample(Drop::NONE)?;
                } else if segment.size < WIDTH && error.is_finite() {
                    coarse = Some(segment.levels(&span.nodes(WIDTH)));
                } else {
                    leg.span = span.shortened();
                }
                continue;
            }
            if !start.is_continuous {
                self.has_swept = true;
                self.state.clock.delay(&forwards, &segment.warp.shares.map(|share| share * warp.remaining));
            }
            *warp = Warp { shares: segment.warp.shares, remaining: warp.remaining - time };
            if span.to >= R::ONE {
                return self.keep(&segment, leg.next);
            }
            let (rest, stride) = (Span { from: span.to, to: R::ONE, ..span }, R::of(GROWTH) * (span.to - span.from));
            self.keep(&segment, Next::Segment(forwards.variance * rest.time(R::ONE)))?;
            leg.span =
                if R::of(1.5) * stride < R::ONE - span.to { Span { to: span.to + stride, ..rest } } else { rest };
        }
        None
    }

    /// Solves the segment, from the levels of a `coarse` one if that failed. Gives its error over the tolerance, or NaN.
    #[inline(never)]
    fn attempt(
        &mut self,
        segment: &mut Segment<R>,
        leg: &Leg<R>,
        start: &Start<R>,
        coarse: Option<Row<R>>,
    ) -> Option<R> {
        let tolerance = self.task.tolerance.scaled(R::ONE / leg.weight);
        let collocation = Collocation { value: self.value(), reach: self.reach, tolerance };
        match (coarse, leg.sweeps_to.filter(|_| leg.span.to == R::ONE)) {
            (Some(coarse), _) => segment.interpolate(coarse),
            (None, Some(end)) => {
                // In a sweep the boundary is about linear in the time, and for a call its reciprocal is.
                let (first, last) = ((self.sign * leg.furthest).exp(), (self.sign * end).exp());
                let spots = segment.nodes.map(|share| first + (last - first) * share * share);
                segment.interpolate(row::ln(spots).map(|x| self.sign * x));
            }
            (None, None) => collocation.guess(segment, start),
        }
        let error = if collocation.solve(segment, start) { collocation.error(segment, start) } else { R::NAN };
        if error.less(R::ONE) { self.record_segment(segment, start) } else { Some(error) }
    }

    /// For a segment this long, whose boundary goes on from the present one, or else enters.
    fn start_of(&self, leg: &Leg<R>, time: R, has_failed: bool) -> Start<R> {
        let (level, Interval { low, high }) = (self.start(&leg.forwards), self.candidates(&leg.forwards));
        let (deviation, drift) = ((leg.forwards.variance * time).sqrt(), leg.forwards.drift().abs() * time);
        let deepest = level.unwrap_or(leg.furthest) - self.sign * (R::of(6.0) * deviation + drift);
        // The escrow moves the candidates a little as time passes.
        let bounds = if self.sign > R::ZERO {
            Interval { low: deepest, high: high.max(deepest) + deviation }
        } else {
            Interval { low: (low - deviation).max(self.strike.level - R::ONE).min(deepest), high: deepest }
        };
        let residual = level.filter(|_| has_failed).map_or(R::ZERO, |level| {
            let limit = R::of(0.2) * self.task.tolerance.after(self.reach.variance);
            self.value().without_tangents().at(&[level; WIDTH], 1).jet.value[0].max(-limit).min(limit)
        });
        Start {
            level: level.unwrap_or(leg.edge.max(bounds.low).min(bounds.high)),
            is_continuous: level.is_some(),
            is_fast: level.is_none() || self.is_fast,
            bounds,
            residual,
        }
    }

    /// About the most that exercise beyond `level` adds to a price within `time`.
    pub(super) fn stake(&self, forwards: &Forwards<R>, level: R, time: R) -> R {
        let chance = if self.sign > R::ZERO {
            self.reach.chance(-R::INFINITY, level)
        } else {
            self.reach.chance(level, R::INFINITY)
        };
        let paid = if forwards.dividend_yield == R::ZERO { R::ZERO } else { forwards.dividend_yield * level.exp() };
        chance * forwards.rate.abs().max(paid.abs()) * time
    }

    /// Four nodes leave a residual of about these shares of the gain: in a sweep, at a bend, a kink, and a pillar.
    fn suits_four_nodes(&self, leg: &Leg<R>, remaining: R, start: &Start<R>) -> bool {
        let share = match (start.is_continuous, self.has_swept) {
            (false, _) if leg.span.length < remaining => R::of(2e-5),
            (false, _) | (true, true) => R::of(4e-4),
            _ if leg.span.is_quartic => R::of(1.5e-4),
            _ => R::of(1e-4),
        };
        let stake = self.stake(&leg.forwards, start.level, leg.span.time(R::ONE));
        share * stake * leg.weight < self.task.tolerance.after(self.reach.variance)
    }

    /// Goes back over a solved segment. Its rule is refined towards the end, down to the scale on which it will be read.
    fn keep(&mut self, segment: &Segment<R>, next: Next<R>) -> Option<()> {
        let (forwards, time) = (&segment.forwards, segment.span.time(R::ONE));
        let levels = segment.levels(&row(|i| R::load(&[segment.nodes[0], R::of(0.7), R::ONE], i)));
        let [first, late, boundary, ..] = levels;
        self.advance(forwards, time, false);
        self.state.boundary = Some(boundary);
        let deviation = (forwards.variance * time).sqrt();
        self.has_swept |= self.sign * (boundary - first) > R::of(2.0) * deviation;
        self.is_fast = self.sign * (boundary - late) > R::of(0.5) * deviation;
        let Interval { low, high } = self.task.spots;
        let distance = if self.sign > R::ZERO { low - boundary } else { boundary - high };
        let farthest = if self.sign > R::ZERO { high - boundary } else { boundary - low };
        let has_gamma = self.task.tolerance.curvature.is_finite();
        let deviation = (forwards.variance * segment.span.speed_at_end()).sqrt();
        let gain =
            forwards.rate.abs().max((forwards.dividend_yield * boundary.exp()).abs()) * segment.span.speed_at_end();
        let stake = self.stake(forwards, boundary, segment.span.speed_at_end());
        // Whether a rule from u = 0 to `upper` is good enough. The integrand has a layer at u = distance / deviation,
        // which costs at most 3e-4 of the integral. Samples and later segments feel only its average.
        let suffices = |upper: R, points: usize| match next {
            Next::Samples | Next::Segment(_) => {
                let variance = if let Next::Segment(variance) = next { variance } else { R::INFINITY };
                let ratio = upper * deviation / variance.min(self.reach.variance).sqrt();
                let error = R::of(if points > 8 { 5e-8 } else { 3e-6 }) * stake * upper * upper * ratio;
                ratio <= R::of(8.0) && error < R::of(0.2) * self.task.tolerance.price
            }
            Next::Today if has_gamma => upper * deviation <= R::of(if points > 8 { 1.0 } else { 0.3 }) * distance,
            Next::Today => {
                upper * deviation <= R::of(if points > 8 { 2.0 } else { 0.3 }) * distance
                    || R::of(3e-3) * gain * upper * upper < self.task.tolerance.price
            }
        };
        let (before, mut upper, mut points) = (self.state.nodes.len(), R::ONE, 2 * segment.size);
        for cut in 0..=MAX_CUTS {
            let is_last = cut == MAX_CUTS || suffices(upper, points) || (next == Next::Today && farthest < R::ZERO);
            let (lower, (nodes, weights)) =
                (if is_last { R::ZERO } else { R::of(0.25) * upper }, segment::rule::<R>(points));
            for (&u, &weight) in nodes.iter().zip(weights) {
                let node =
                    segment.kept_node(lower + (upper - lower) * u, (upper - lower) * weight, self.task.has_tangents);
                self.state.nodes.push(node).ok()?;
            }
            if is_last {
                break;
            }
            (upper, points) = (lower, 8);
        }
        self.state.resolved = R::of(8e-4) * deviation;
        let (count, shrinkage) = (self.state.nodes.len() - before, segment.warp.shares);
        let end = self.state.clock.time + (segment.warp.remaining - time);
        self.state.groups.push(Group { count, forwards: *forwards, end, shrinkage }).ok()
    }
}
