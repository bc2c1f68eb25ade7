//! Goes back from expiry to today, one period of constant coefficients at a time.
//!
//! A method that returns `None` has met something that this solver does not settle.

use super::collocation::{Collocation, Start};
use super::lognormal::Forwards;
use super::piecewise::{PanelTangents, Piecewise, Quadrature, Tail, Transform};
use super::reach::{Reach, Tolerance};
use super::row::{self, PARAMETERS, Row, WIDTH, row};
use super::sampling::{Drop, Kink, Sampler};
use super::segment::{self, LARGEST_ACCRUAL, Segment, Span, Warp};
use super::time_value::{Clock, Group, Node, TimeValue, Values};
use crate::contract::{Contract, Side};
use crate::math::Real;
use crate::math::roots::{self, Point};
use crate::models::schedule::Period;
use crate::models::{Dividend, Schedule};
use crate::solvers::Interval;
use heapless::Vec;

/// With more nodes than this, sampling afresh costs less than summing over them. It keeps the work linear.
const MOST_KEPT_NODES: usize = 48;
/// How often the rule at a segment's end may be cut by 4, which takes 8 more nodes each time.
const MAX_CUTS: usize = 7;
const MAX_NODES: usize = MOST_KEPT_NODES + 40 + 8 * MAX_CUTS;
const MAX_GROUPS: usize = MOST_KEPT_NODES / 8 + 4;
/// Segments tried, for one boundary in one period.
const MAX_ATTEMPTS: usize = 40;

/// What is to be solved, with the strike as the unit of money.
#[derive(Clone, Copy)]
pub struct Task<'a, R> {
    pub contract: &'a Contract<R>,
    pub schedule: &'a Schedule<'a, R>,
    pub sigma: R,
    /// The logarithms of today's spots, less the escrow.
    pub spots: Interval<R>,
    pub tolerance: Tolerance<R>,
    pub is_american: bool,
    pub has_tangents: bool,
}

/// The time value at the date that the induction has reached.
#[derive(Default)]
pub struct State<R> {
    pub later: Piecewise<R>,
    pub tangents: PanelTangents<R>,
    pub nodes: Vec<Node<R>, MAX_NODES>,
    pub groups: Vec<Group<R>, MAX_GROUPS>,
    pub clock: Clock<R>,
    /// The exercise boundary's log spot, if it is within reach.
    pub boundary: Option<R>,
    /// The nodes resolve gamma from this far from the boundary.
    pub resolved: R,
}

pub fn solve<R: Real>(task: &Task<R>, state: &mut State<R>) -> Option<()> {
    let Task { contract, schedule, .. } = *task;
    let mut induction = Induction::at_expiry(task, state)?;
    let mut periods = schedule.periods(contract).peekable();
    while let Some(period) = periods.next() {
        let next = periods.peek().map(|next| match next.dividend {
            Some(_) => R::INFINITY,
            None => induction.forwards(next).variance * (next.end - next.start),
        });
        induction.cross(&period, next)?;
    }
    (induction.state.clock.integrals.variance > R::ZERO).then_some(())
}

/// The first of four points whose value is not positive, after the one before it, or itself if it is the first.
fn crossing<R: Real>(x: &Row<R>, y: &Row<R>) -> Option<[Point<R>; 2]> {
    let points = row(|i| Point { x: x[i], y: y[i] });
    (0..4).map(|i: usize| [points[i.saturating_sub(1)], points[i]]).find(|[_, next]| next.y <= R::ZERO)
}

struct Induction<'a, R> {
    task: &'a Task<'a, R>,
    state: &'a mut State<R>,
    /// 1 for a put and -1 for a call.
    sign: R,
    transform: Transform<R>,
    reach: Reach<R>,
    /// The dividends still to be passed: the present value of their cash, and the logarithm of the share they leave.
    unpassed: (R, R),
    /// The tolerance of one sampling. Their errors add up, while a path meets the boundary only once.
    sampling: Tolerance<R>,
    /// The log spot whose forward is the strike at the best time, and the variance to expiry.
    strike: Kink<R>,
    /// The latest kink.
    kink: Kink<R>,
    /// A deep put's time value from the cash to come, and the chance that this cash takes all of the spot.
    plateau: (R, R),
    /// Whether the boundary starts from a kink, and whether it has swept in since the last sampling.
    is_at_kink: bool,
    has_swept: bool,
    is_fast: bool,
    is_waiting: bool,
    /// The log spots at the last samples from which the time value is linear: up to the cash, and up to the boundary.
    feet: [R; 2],
    /// What later periods had.
    has_negative_yield: bool,
    has_cash_or_no_interest: bool,
    last_variance: R,
}

impl<'a, R: Real> Induction<'a, R> {
    fn at_expiry(task: &'a Task<'a, R>, state: &'a mut State<R>) -> Option<Self> {
        let Task { contract, schedule, tolerance, .. } = *task;
        let sign = -contract.side.sign::<R>();
        let payoff = Tail { constant: -sign, slope: sign, ..Tail::default() };
        state.later.tails =
            if contract.side == Side::Put { [Tail::default(), payoff] } else { [payoff, Tail::default()] };
        state.later.panels.clear();
        state.tangents.clear();
        state.nodes.clear();
        state.groups.clear();
        (state.clock, state.boundary) = (Clock::default(), task.is_american.then_some(R::ZERO));
        let kink = Kink { level: R::ZERO, variance: R::ZERO };
        let mut induction = Self {
            task,
            state,
            sign,
            transform: Transform::new(),
            reach: Reach { medians: task.spots, variance: R::ZERO, paid: R::ZERO },
            unpassed: (R::ZERO, R::ZERO),
            sampling: tolerance,
            strike: kink,
            kink,
            plateau: (R::ZERO, R::ZERO),
            is_at_kink: true,
            has_swept: false,
            is_fast: false,
            is_waiting: false,
            feet: [R::ZERO; 2],
            has_negative_yield: false,
            has_cash_or_no_interest: false,
            last_variance: R::INFINITY,
        };
        let mut samplings = R::of(0.25) * R::from_count(schedule.periods(contract).count());
        for dividend in schedule.dividends(contract.maturity) {
            induction.count(&dividend, R::ONE);
            samplings += R::of(0.75);
        }
        let share = R::of(0.2) / samplings.max(R::ONE).powf(R::of(0.75));
        let Tolerance { price, curvature, tangent } = tolerance;
        induction.sampling = Tolerance { price: share * price, curvature: share * curvature, tangent: share * tangent };
        induction.unpassed.1.is_finite().then_some(induction)
    }

    /// Adds a dividend to those not yet passed, this many times.
    fn count(&mut self, dividend: &Dividend<R>, times: R) {
        let (Drop { kept, cash, .. }, Task { contract, schedule, .. }) = (self.drop(dividend), self.task);
        if cash > R::ZERO {
            let rates = schedule.integrated_rates(contract.rates, dividend.time);
            self.unpassed.0 += times * cash * (rates.dividend_yield - rates.rate).exp();
        }
        if kept < R::ONE {
            self.unpassed.1 += times * kept.ln();
        }
    }

    fn drop(&self, dividend: &Dividend<R>) -> Drop<R> {
        let (cash, kept) = (dividend.cash / self.task.contract.strike, R::ONE - dividend.proportion);
        if self.task.schedule.is_escrowed {
            Drop { released: cash, ..Drop::NONE }
        } else {
            Drop { kept, cash, ..Drop::NONE }
        }
    }

    fn forwards(&self, period: &Period<R>) -> Forwards<R> {
        let variance = self.task.sigma * self.task.sigma * period.variance_factor;
        Forwards { rate: period.rates.rate, dividend_yield: period.rates.dividend_yield, variance }
    }

    /// Sets the reach to that at `time`.
    fn look_from_today(&mut self, time: R) -> Option<()> {
        let Task { contract, schedule, sigma, spots, .. } = *self.task;
        let rates = schedule.integrated_rates(contract.rates, time);
        let (carry, variance) =
            (rates.rate - rates.dividend_yield, sigma * sigma * schedule.variance_curve.integral(time));
        let shift = carry - R::of(0.5) * variance + self.unpassed.1;
        let paid = if self.unpassed.0 > R::ZERO { self.unpassed.0 * carry.exp() } else { R::ZERO };
        self.reach = Reach { medians: Interval { low: spots.low + shift, high: spots.high + shift }, variance, paid };
        // Negative rates inflate every error, and the limits of the range assume that deviations are few.
        let is_tame = |integral: R| integral > R::of(-0.5) && integral < R::of(8.0);
        (is_tame(rates.rate) && is_tame(rates.dividend_yield) && variance > R::of(1e-12) && variance < R::of(9.0))
            .then_some(())
    }

    /// The deviations at which the normal density falls to the tolerance.
    fn deviations(&self) -> R {
        (R::of(-2.0) * self.sampling.after(self.reach.variance).ln()).sqrt()
    }

    /// The log spots that matter. What lies outside is guessed, or goes without exercise; either is wrong by little.
    fn range(&self) -> Interval<R> {
        let least = R::of(0.1) * self.sampling.price.sqrt();
        self.reach.within(self.deviations() - R::of(0.9), least)
    }

    fn value(&self) -> TimeValue<'_, R> {
        let State { later, tangents, nodes, groups, clock, .. } = &*self.state;
        let deviations = self.deviations();
        // The rule's error goes as the span to the 17th power, and is 2e-9 at 3.
        let span = (R::of(6.6) - R::of(0.55) * deviations).max(R::of(2.0));
        let quadrature = Quadrature { window: deviations + R::of(0.3), span };
        TimeValue {
            sign: self.sign,
            later,
            tangents: self.task.has_tangents.then_some(tangents),
            nodes,
            groups,
            clock,
            quadrature,
        }
    }

    /// Goes from just after the period's end to its start. `next` is the variance until the period before needs a
    /// boundary at its own start, or `None` if this one starts today.
    fn cross(&mut self, period: &Period<R>, next: Option<R>) -> Option<()> {
        let (forwards, length) = (self.forwards(period), period.end - period.start);
        if let Some(dividend) = &period.dividend {
            self.count(dividend, -R::ONE);
        }
        self.look_from_today(period.end)?;
        if let Some(dividend) = &period.dividend {
            self.sample(self.drop(dividend))?;
        }
        let Forwards { rate, dividend_yield, variance } = forwards;
        let (earned, lost) = if self.sign > R::ZERO { (rate, dividend_yield) } else { (dividend_yield, rate) };
        let is_rewarded = self.task.is_american && (earned > R::ZERO || lost < earned);
        self.has_negative_yield |= dividend_yield < R::ZERO;
        self.has_cash_or_no_interest |= rate <= R::ZERO;
        if is_rewarded && !(self.has_one_boundary() && earned >= R::ZERO && variance > R::ZERO) {
            return None;
        }
        // Spots that the boundary swept over would need a much finer rule, if they are held again.
        let (reopens, is_faster) =
            (self.start(&forwards) != self.state.boundary, variance > R::of(2.0) * self.last_variance);
        if self.has_swept && self.state.boundary.is_some() && (!is_rewarded || reopens || is_faster) {
            self.sample(Drop::NONE)?;
        }
        self.last_variance = variance;
        let (plateau, absorption) = self.plateau;
        if plateau > R::ZERO {
            self.plateau.0 = (plateau + (R::ONE + plateau) * (-rate * length).exp_m1()).max(R::ZERO);
        }
        if !is_rewarded {
            self.hold(&forwards, length);
            return Some(());
        }
        // Until the interest on the strike outweighs the cash to come, a put is exercised only at spots that the cash
        // would take whole. The boundary then all but jumps, so the last moments before go without exercise.
        let wait = if plateau > R::ZERO { plateau.ln_1p() / rate } else { R::ZERO };
        let gap = R::of(0.5) * self.sampling.price / (rate * absorption).max(R::MIN_POSITIVE);
        let tracked = if wait.min(length) > gap { (wait - gap).min(length) } else { R::ZERO };
        let rest = length - wait.min(length);
        let mut lowest = None;
        if tracked > R::ZERO {
            self.is_waiting = true;
            self.exercise(&forwards, tracked, None, if tracked < length { Some(R::INFINITY) } else { next })?;
            (self.is_waiting, lowest) = (false, self.state.boundary);
        }
        if wait.min(length) > tracked {
            self.hold(&forwards, wait.min(length) - tracked);
        }
        if rest > R::ZERO {
            self.exercise(&forwards, rest, lowest, next)?;
        }
        Some(())
    }

    /// With no negative yield ahead, delta is at most 1 in size, so the time value is monotone in the spot. With no
    /// cash and positive rates ahead, a put's is convex and 0 at a spot of 0.
    fn has_one_boundary(&self) -> bool {
        !self.has_negative_yield || (self.sign > R::ZERO && !self.has_cash_or_no_interest)
    }

    /// The log spots at which exercise can be optimal: in the money, and with a gain.
    fn candidates(&self, forwards: &Forwards<R>) -> Interval<R> {
        let Forwards { rate, dividend_yield, .. } = *forwards;
        let is_limited = dividend_yield > R::ZERO && self.sign * (dividend_yield - rate) > R::ZERO;
        let spot = if is_limited { rate / dividend_yield } else { R::ONE } - self.state.clock.escrow.value;
        let limit = if spot > R::ZERO { spot.ln() } else { -R::INFINITY };
        if self.sign > R::ZERO {
            Interval { low: -R::INFINITY, high: limit }
        } else {
            Interval { low: limit, high: R::INFINITY }
        }
    }

    /// The boundary just before the present time, if it goes on from the present one.
    fn start(&self, forwards: &Forwards<R>) -> Option<R> {
        self.state.boundary.map(|boundary| {
            let Interval { low, high } = self.candidates(forwards);
            boundary.max(low).min(high)
        })
    }

    fn advance(&mut self, forwards: &Forwards<R>, time: R, is_held: bool) {
        self.state.clock.advance(forwards, time, is_held, &mut self.state.nodes);
        self.reach = self.reach.earlier(forwards, time);
        self.kink = Kink {
            level: self.kink.level - forwards.drift() * time,
            variance: self.kink.variance + forwards.variance * time,
        };
        self.strike.variance += forwards.variance * time;
        self.move_strike(self.strike.level - (forwards.rate - forwards.dividend_yield) * time);
    }

    fn move_strike(&mut self, level: R) {
        let escrow = self.state.clock.escrow.value;
        let now = if escrow > R::ZERO { (R::ONE - escrow).max(R::of(1e-6)).ln() } else { R::ZERO };
        self.strike.level = if self.sign > R::ZERO { level.max(now) } else { level.min(now) };
    }

    fn hold(&mut self, forwards: &Forwards<R>, time: R) {
        self.advance(forwards, time, true);
        self.state.boundary = None;
    }

    /// Replaces the representation by samples of it, just before this drop.
    #[inline(never)]
    fn sample(&mut self, drop: Drop<R>) -> Option<()> {
        let clock = self.state.clock;
        if clock.time > R::ZERO && clock.integrals.variance < R::by_precision(1e-10, 1e-7) {
            return None;
        }
        let mut restarted = clock.restarted();
        restarted.escrow.value += drop.released;
        // Cash only lowers a call, so it can be left out of a bound on where the call is worthless.
        let strike = if self.sign > R::ZERO { drop } else { Drop { cash: R::ZERO, ..drop } }.before(self.strike.level);
        self.state.clock.escrow = restarted.escrow;
        self.move_strike(strike);
        self.state.clock.escrow = clock.escrow;
        self.kink.level = drop.before(self.kink.level);
        let (deviations, variance) = (self.deviations(), self.strike.variance);
        let margin = (deviations - R::of(0.5)) * variance.sqrt() + R::of(0.5) * variance;
        // The boundary may come as far as the strike, even from spots deep in the money.
        let beyond_strike = self.strike.level + self.sign * variance.sqrt();
        let range = if self.task.is_american { self.range().including(beyond_strike) } else { self.range() };
        let sampler = Sampler {
            value: self.value(),
            boundary: self.state.boundary,
            drop,
            is_american: self.task.is_american,
            is_monotone: self.has_one_boundary(),
            escrow: restarted.escrow,
            reach: self.reach,
            range,
            worthless: self.strike.level + self.sign * margin,
            kink: self.kink,
            tolerance: self.sampling,
            span: (R::of(8.0) - R::of(0.8) * deviations).max(R::of(2.0)),
            transform: &self.transform,
        };
        let (mut later, mut tangents) = (Piecewise::default(), PanelTangents::new());
        let boundary = sampler.sample(&mut later, &mut tangents)?;
        let limit = if self.sign > R::ZERO { later.tails[0].limit } else { later.tails[1].limit };
        let edge =
            self.state.boundary.filter(|_| self.sign > R::ZERO).map_or(limit, |edge| drop.before(edge).max(limit));
        (self.feet, self.is_fast) = ([limit, edge], self.is_fast && drop.is_none());
        let state = &mut *self.state;
        state.later.tails = later.tails;
        state.later.panels.clear();
        state.later.panels.extend_from_slice(&later.panels).ok()?;
        state.tangents.clear();
        state.tangents.extend_from_slice(&tangents).ok()?;
        state.nodes.clear();
        state.groups.clear();
        (state.clock, state.boundary, self.has_swept) = (restarted, boundary, false);
        if drop.is_none() {
            return Some(());
        }
        self.is_at_kink = true;
        if let Some(level) = boundary {
            self.kink = Kink { level, variance: R::ZERO };
        }
        if self.sign > R::ZERO && drop.cash + drop.released > R::ZERO {
            self.has_cash_or_no_interest = true;
            let (plateau, mut absorption) = if self.plateau.0 > R::ZERO { self.plateau } else { (R::ZERO, R::ZERO) };
            if drop.cash > R::ZERO {
                absorption = absorption.max(self.reach.chance(-R::INFINITY, (drop.cash / drop.kept).ln()));
            }
            self.plateau = (plateau + drop.cash + drop.released, absorption);
        }
        Some(())
    }

    /// Goes back by `length`, over which exercise has a gain at some spots.
    fn exercise(&mut self, forwards: &Forwards<R>, length: R, lowest: Option<R>, next: Option<R>) -> Option<()> {
        let range = self.range();
        let most = if self.sign > R::ZERO { R::ONE } else { range.high.exp() + self.state.clock.escrow.value };
        let [rate, paid] = [forwards.rate, forwards.dividend_yield * most].map(|part| self.sign * part);
        if (rate.max(R::ZERO) - paid.min(R::ZERO)) * length < R::of(0.1) * self.sampling.after(self.reach.variance)
            && !self.task.has_tangents
        {
            self.hold(forwards, length);
            return Some(());
        }
        let furthest = lowest.unwrap_or(if self.sign > R::ZERO { range.low } else { range.high });
        self.state.boundary = self.start(forwards).filter(|&start| self.sign * (start - furthest) > R::ZERO);
        let is_at_kink = core::mem::take(&mut self.is_at_kink);
        let mut warp = Warp { remaining: length, ..Warp::default() };
        if self.state.boundary.is_some() {
            return self.follow(forwards, Span::whole(length, is_at_kink), furthest, None, &mut warp, next);
        }
        // A boundary that enters a little late has a solution at its first node; one that enters early has none.
        let slack = R::of(0.03) * self.sampling.after(self.reach.variance);
        let wait = self.time_to_zero(forwards, length, furthest, slack);
        self.hold(forwards, wait);
        warp.remaining -= wait;
        if warp.remaining <= R::ZERO {
            return Some(());
        }
        // Where the time value is nearly linear in the spot, the boundary sweeps across it. It bends sharply once it
        // nears the foot of the curved part, so the segments restart there.
        let (foot, variance, margin) = (self.foot(), self.state.clock.integrals.variance, self.sign * R::of(2.5));
        let bend = |time: R| foot - margin * (variance + forwards.variance * time).sqrt() - forwards.drift() * time;
        let is_apart = self.sign * (bend(R::ZERO) - furthest) > R::ZERO;
        let sweep = if is_apart { self.time_to_reach(forwards, warp.remaining, &bend) } else { R::ZERO };
        let mut span = Span::whole(warp.remaining, true);
        if sweep > R::of(0.003) * warp.remaining && sweep < R::of(0.85) * warp.remaining {
            let after = Some(forwards.variance * (warp.remaining - sweep));
            self.follow(forwards, Span::whole(sweep, false), furthest, Some(bend(sweep)), &mut warp, after)?;
            let lead = R::of(0.2) * sweep;
            span.length = warp.remaining + lead;
            span.from = (lead / span.length).sqrt().sqrt();
        }
        self.follow(forwards, span, furthest, None, &mut warp, next)
    }

    /// Where the samples start, on the side of exercise.
    fn foot(&self) -> R {
        self.feet[usize::from(!self.is_waiting)] - self.state.clock.integrals.drift()
    }

    /// About how long a boundary that sweeps takes to get to a moving level.
    fn time_to_reach(&self, forwards: &Forwards<R>, length: R, level: &dyn Fn(R) -> R) -> R {
        let times = row(|i| length * R::from_count(i.min(3).pow(2)) / R::of(9.0));
        let x = times.map(level);
        match crossing(&times, &self.held(forwards, &x, &times, 4)) {
            Some([last, next]) if last.x < next.x => last.x + (next.x - last.x) * last.y / (last.y - next.y),
            Some(_) => R::ZERO,
            None => length,
        }
    }

    /// Solves the boundary over a span, in as many segments as it takes.
    fn follow(
        &mut self,
        forwards: &Forwards<R>,
        mut span: Span<R>,
        furthest: R,
        mut sweeps_to: Option<R>,
        warp: &mut Warp<R>,
        next: Option<R>,
    ) -> Option<()> {
        let Forwards { rate, dividend_yield, variance } = *forwards;
        // Over longer times the drift would leave a layer too thin for the rule.
        let diffusive = R::of(16.0) * variance / (forwards.drift() * forwards.drift());
        let longest = diffusive.min(R::of(LARGEST_ACCRUAL) / rate.abs().max(dividend_yield.abs()));
        let mut coarse = None::<Segment<R>>;
        for attempt in 0..MAX_ATTEMPTS {
            let time = span.time(R::ONE);
            if time > longest {
                span = span.shortened();
                continue;
            }
            // Samples cannot hold times that move.
            if self.state.nodes.len() > MOST_KEPT_NODES && warp.shares == [R::ZERO; PARAMETERS] {
                self.sample(Drop::NONE)?;
            }
            let collocation = Collocation { value: self.value(), reach: self.reach, tolerance: self.task.tolerance };
            let mut start = self.start_from(furthest, forwards, time);
            if attempt > 0 && start.is_continuous {
                let residual = collocation.value.without_tangents().at(&[start.level; WIDTH], 1).jet.value[0];
                let limit = R::of(0.2) * self.task.tolerance.after(self.reach.variance);
                start.residual = residual.max(-limit).min(limit);
            }
            let size = if coarse.is_some() { WIDTH } else { self.size(forwards, &span, warp.remaining, &start) };
            let mut segment = Segment::new(self.sign, *forwards, span, size, *warp);
            match (coarse.take(), sweeps_to.take().filter(|_| span.to == R::ONE)) {
                (Some(coarse), _) => segment.interpolate(coarse.levels(&segment.nodes)),
                (None, Some(end)) => {
                    // In a sweep the boundary is about linear in the time, and for a call its reciprocal is.
                    let (first, last) = ((self.sign * furthest).exp(), (self.sign * end).exp());
                    let spots = segment.nodes.map(|share| first + (last - first) * share * share);
                    segment.interpolate(row::ln(spots).map(|x| self.sign * x));
                }
                (None, None) => collocation.guess(&mut segment, &start),
            }
            let error =
                if collocation.solve(&mut segment, &start) { collocation.error(&segment, &start) } else { R::NAN };
            if !error.less(R::of(1.0)) {
                let rest = Span { to: R::ONE, ..span }.time(R::ONE);
                if error.is_nan()
                    && start.is_continuous
                    && !start.is_fast
                    && self.stake(forwards, start.level, rest) < R::of(0.5) * self.sampling.after(self.reach.variance)
                {
                    self.hold(forwards, rest);
                    warp.remaining -= rest;
                    return (warp.shares == [R::ZERO; PARAMETERS]).then_some(());
                }
                if size < WIDTH && error.is_finite() {
                    coarse = Some(segment);
                } else {
                    span = span.shortened();
                }
                continue;
            }
            if !start.is_continuous {
                self.has_swept = true;
                self.state.clock.delay(forwards, &segment.warp.shares.map(|share| share * warp.remaining));
            }
            let rest = Span { from: span.to, to: R::ONE, ..span };
            *warp = Warp { shares: segment.warp.shares, remaining: warp.remaining - time };
            self.keep(&segment, if span.to < R::ONE { Some(variance * rest.time(R::ONE)) } else { next })?;
            if span.to >= R::ONE {
                return Some(());
            }
            let stride = R::of(3.0) * (span.to - span.from);
            span = if R::of(1.5) * stride < R::ONE - span.to { Span { to: span.to + stride, ..rest } } else { rest };
        }
        None
    }

    /// The time value at the first `count` places, after these times without exercise.
    fn held(&self, forwards: &Forwards<R>, x: &Row<R>, times: &Row<R>, count: usize) -> Row<R> {
        let Values { jet, place } = self.value().without_tangents().expected(x, forwards, times, count);
        let [interest, paid] =
            [forwards.rate, forwards.dividend_yield].map(|rate| row::exp_m1(times.map(|time| -rate * time)));
        row(|i| jet.value[i] + self.sign * (interest[i] - paid[i] * (place.spot[i] + place.escrow.value[i])))
    }

    /// How long the time value stays above -`slack` at the furthest spot in reach, if there is no exercise.
    fn time_to_zero(&self, forwards: &Forwards<R>, length: R, furthest: R, slack: R) -> R {
        let held = |times: &Row<R>, count: usize| {
            self.held(forwards, &times.map(|time| furthest - forwards.drift() * time), times, count)
                .map(|value| value + slack)
        };
        let times = row(|i| length * R::from_count(i.min(3)) / R::of(3.0));
        let Some([last, next]) = crossing(&times, &held(&times, 4)) else { return length };
        if last.x == next.x {
            return R::ZERO;
        }
        let precision = R::of(0.5) * slack * (next.x - last.x) / (last.y - next.y);
        // A root that is good enough ends the search.
        let mut rounded =
            |time| Some(held(&[time; WIDTH], 1)[0]).filter(|miss| miss.abs() > R::of(0.8) * slack).unwrap_or(R::ZERO);
        roots::between(last, next, precision, &mut rounded)
    }

    /// For a boundary that goes on from the present one, or else enters the range at `furthest`.
    fn start_from(&self, furthest: R, forwards: &Forwards<R>, time: R) -> Start<R> {
        let level = self.state.boundary;
        let (Interval { low, high }, variance) = (self.candidates(forwards), forwards.variance * time);
        let (deviation, drift) = (variance.sqrt(), forwards.drift().abs() * time);
        let deepest = level.unwrap_or(furthest) - self.sign * (R::of(6.0) * deviation + drift);
        // The escrow moves the candidates a little as time passes.
        let bounds = if self.sign > R::ZERO {
            Interval { low: deepest, high: high.max(deepest) + deviation }
        } else {
            Interval { low: (low - deviation).max(self.strike.level - R::ONE).min(deepest), high: deepest }
        };
        Start {
            level: level.unwrap_or(self.foot().max(bounds.low).min(bounds.high)),
            is_continuous: level.is_some(),
            is_fast: level.is_none() || self.is_fast,
            bounds,
            residual: R::ZERO,
        }
    }

    /// About the most that exercise beyond `level` adds to a price within `time`.
    fn stake(&self, forwards: &Forwards<R>, level: R, time: R) -> R {
        let chance = if self.sign > R::ZERO {
            self.reach.chance(-R::INFINITY, level)
        } else {
            self.reach.chance(level, R::INFINITY)
        };
        let paid = if forwards.dividend_yield == R::ZERO { R::ZERO } else { forwards.dividend_yield * level.exp() };
        chance * forwards.rate.abs().max(paid.abs()) * time
    }

    /// Four nodes leave a residual of at most these shares of the gain: at a kink, a bend, a pillar, and in a sweep.
    fn size(&self, forwards: &Forwards<R>, span: &Span<R>, remaining: R, start: &Start<R>) -> usize {
        let share = match (start.is_continuous, self.has_swept) {
            (false, _) if span.length < remaining => R::of(2e-5),
            (false, _) | (true, true) => R::of(1e-3),
            _ if span.is_quartic => R::of(3e-4),
            _ => R::of(1e-4),
        };
        if share * self.stake(forwards, start.level, span.time(R::ONE)) < self.task.tolerance.after(self.reach.variance)
        {
            WIDTH / 2
        } else {
            WIDTH
        }
    }

    /// Goes back over a solved segment. Its rule is refined towards the end, down to the scale on which it will be read.
    fn keep(&mut self, segment: &Segment<R>, next: Option<R>) -> Option<()> {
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
            Some(variance) => {
                let ratio = upper * deviation / variance.min(self.reach.variance).sqrt();
                let error = R::of(if points > 8 { 5e-8 } else { 3e-6 }) * stake * upper * upper * ratio;
                ratio <= R::of(8.0) && error < R::of(0.2) * self.task.tolerance.price
            }
            None if has_gamma => upper * deviation <= R::of(if points > 8 { 1.0 } else { 0.3 }) * distance,
            None => {
                upper * deviation <= R::of(if points > 8 { 2.0 } else { 0.3 }) * distance
                    || R::of(3e-3) * gain * upper * upper < self.task.tolerance.price
            }
        };
        let (before, mut upper, mut points) = (self.state.nodes.len(), R::ONE, 2 * segment.size);
        for cut in 0..=MAX_CUTS {
            let is_last = cut == MAX_CUTS || suffices(upper, points) || (next.is_none() && farthest < R::ZERO);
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
        self.state.resolved = R::of(2e-4) * deviation;
        let (count, shrinkage) = (self.state.nodes.len() - before, segment.warp.shares);
        let end = self.state.clock.time + (segment.warp.remaining - time);
        self.state.groups.push(Group { count, forwards: *forwards, end, shrinkage }).ok()
    }
}
