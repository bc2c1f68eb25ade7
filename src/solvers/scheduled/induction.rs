//! Goes back from expiry to today, one period of constant coefficients at a time.
//!
//! A method that returns `None` has met something that this solver does not settle.

use super::collocation::{Collocation, Start};
use super::lognormal::Forwards;
use super::piecewise::{PanelTangents, Piecewise, Quadrature, Tail, Transform};
use super::reach::{Reach, Tolerance};
use super::row::{Row, WIDTH, row};
use super::sampling::{Drop, Kink, Sampler};
use super::segment::{self, LARGEST_ACCRUAL, Segment, Span};
use super::time_value::{Clock, Group, Node, TimeValue};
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
const MAX_NODES: usize = MOST_KEPT_NODES + 16 + 8 * MAX_CUTS;
const MAX_GROUPS: usize = MOST_KEPT_NODES / 8 + 1;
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
        if tracked > R::ZERO {
            self.exercise(&forwards, tracked, if tracked < length { Some(R::INFINITY) } else { next })?;
        }
        if wait.min(length) > tracked {
            self.hold(&forwards, wait.min(length) - tracked);
        }
        if rest > R::ZERO {
            self.exercise(&forwards, rest, next)?;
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
        let sampler = Sampler {
            value: self.value(),
            boundary: self.state.boundary,
            drop,
            is_american: self.task.is_american,
            is_monotone: self.has_one_boundary(),
            escrow: restarted.escrow,
            reach: self.reach,
            range: self.range(),
            worthless: self.strike.level + self.sign * margin,
            kink: self.kink,
            tolerance: self.sampling,
            span: (R::of(8.0) - R::of(0.8) * deviations).max(R::of(2.0)),
            transform: &self.transform,
        };
        let (mut later, mut tangents) = (Piecewise::default(), PanelTangents::new());
        let boundary = sampler.sample(&mut later, &mut tangents)?;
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
                let spots = [drop.cash / drop.kept; WIDTH];
                let distances = self.reach.distances(&[-R::INFINITY; WIDTH], &spots);
                let distance =
                    if self.reach.paid > R::ZERO { distances[0] } else { self.reach.medians.low - spots[0].ln() };
                absorption = absorption.max(self.reach.chances(&[distance.max(R::ZERO); WIDTH])[0]);
            }
            self.plateau = (plateau + drop.cash + drop.released, absorption);
        }
        Some(())
    }

    /// Goes back by `length`, over which exercise has a gain at some spots.
    fn exercise(&mut self, forwards: &Forwards<R>, mut length: R, next: Option<R>) -> Option<()> {
        let range = self.range();
        let furthest = if self.sign > R::ZERO { range.low } else { range.high };
        let mut level = self.start(forwards).filter(|&start| self.sign * (start - furthest) > R::ZERO);
        let is_quartic = self.is_at_kink || level.is_none();
        if level.is_none() {
            let wait = self.time_to_entry(forwards, length, furthest);
            self.hold(forwards, wait);
            length -= wait;
            if length <= R::ZERO {
                return Some(());
            }
        }
        self.is_at_kink = false;
        let (mut span, mut size, mut coarse) =
            (Span { length, is_quartic, from: R::ZERO, to: R::ONE }, None, None::<Segment<R>>);
        let Forwards { rate, dividend_yield, variance } = *forwards;
        // Over longer times the drift would leave a layer too thin for the rule.
        let diffusive = R::of(16.0) * variance / (forwards.drift() * forwards.drift());
        let longest = diffusive.min(R::of(LARGEST_ACCRUAL) / rate.abs().max(dividend_yield.abs()));
        for _ in 0..MAX_ATTEMPTS {
            let time = span.time(R::ONE);
            let shorter =
                span.from + (span.to - span.from) * R::of(if is_quartic && span.from == R::ZERO { 0.7 } else { 0.5 });
            if time > longest {
                span.to = shorter;
                continue;
            }
            if self.state.nodes.len() > MOST_KEPT_NODES {
                self.sample(Drop::NONE)?;
            }
            let collocation = Collocation { value: self.value(), reach: self.reach, tolerance: self.task.tolerance };
            let start = self.start_from(level, furthest, forwards, time);
            let nodes = size.unwrap_or_else(|| self.size(forwards, time, start.level));
            let mut segment = Segment::new(self.sign, *forwards, span, nodes);
            match coarse.take() {
                Some(coarse) => segment.interpolate(coarse.levels(&segment.nodes)),
                None => collocation.guess(&mut segment, &start),
            }
            let error = if collocation.solve(&mut segment, &start) { collocation.error(&segment) } else { R::NAN };
            if !error.less(R::of(1.0)) {
                if nodes < WIDTH && error.is_finite() {
                    (size, coarse) = (Some(WIDTH), Some(segment));
                } else {
                    (size, span.to) = (None, shorter);
                }
                continue;
            }
            let rest = Span { from: span.to, to: R::ONE, ..span };
            self.keep(&segment, if span.to < R::ONE { Some(variance * rest.time(R::ONE)) } else { next })?;
            if span.to >= R::ONE {
                return Some(());
            }
            let stride = R::of(2.0) * (span.to - span.from);
            let to =
                if error > R::of(0.03) && R::of(1.5) * stride < R::ONE - span.to { span.to + stride } else { R::ONE };
            (level, size, span) = (self.state.boundary, None, Span { to, ..rest });
        }
        None
    }

    /// How long the time value stays positive at the furthest spot in reach, if there is no exercise.
    fn time_to_entry(&self, forwards: &Forwards<R>, length: R, furthest: R) -> R {
        // A boundary that starts a little late has a solution at its first node; one that starts early has none.
        let (value, slack) = (self.value().without_tangents(), R::of(0.03) * self.sampling.after(self.reach.variance));
        let held = |times: &Row<R>, count: usize| {
            let found = value.expected(&times.map(|time| furthest - forwards.drift() * time), forwards, times, count);
            let mut values = [R::ZERO; WIDTH];
            for i in (0..WIDTH).take(count) {
                let spot = found.place.spot[i] + found.place.escrow.value[i];
                let loss = (-forwards.rate * times[i]).exp_m1() - spot * (-forwards.dividend_yield * times[i]).exp_m1();
                values[i] = found.jet.value[i] + self.sign * loss + slack;
            }
            values
        };
        let times = row(|i| length * R::from_count(i.min(3)) / R::of(3.0));
        let mut last = None;
        for (x, y) in times.into_iter().zip(held(&times, 4)).take(4) {
            if y <= R::ZERO {
                let Some(last): Option<Point<R>> = last else { return R::ZERO };
                let precision = R::of(0.5) * slack * (x - last.x) / (last.y - y);
                return roots::between(last, Point { x, y }, precision, &mut |time| held(&[time; WIDTH], 1)[0]);
            }
            last = Some(Point { x, y });
        }
        length
    }

    /// For a boundary that goes on from `level`, or else enters the range at `furthest`.
    fn start_from(&self, level: Option<R>, furthest: R, forwards: &Forwards<R>, time: R) -> Start<R> {
        let (Interval { low, high }, variance) = (self.candidates(forwards), forwards.variance * time);
        let (deviation, drift) = (variance.sqrt(), forwards.drift().abs() * time);
        let deepest = level.unwrap_or(furthest) - self.sign * (R::of(6.0) * deviation + drift);
        // The escrow moves the candidates a little as time passes.
        let bounds = if self.sign > R::ZERO {
            Interval { low: deepest, high: high.max(deepest) + deviation }
        } else {
            Interval { low: (low - deviation).max(self.strike.level - R::ONE).min(deepest), high: deepest }
        };
        let Piecewise { tails: [lower, upper], .. } = self.state.later;
        let foot = if self.sign > R::ZERO { lower.limit } else { upper.limit };
        Start { level: level.unwrap_or(foot.max(bounds.low).min(bounds.high)), is_continuous: level.is_some(), bounds }
    }

    /// Four nodes leave a residual of about a thousandth of the gain.
    fn size(&self, forwards: &Forwards<R>, time: R, level: R) -> usize {
        let (x, spot) = ([level; WIDTH], level.exp());
        let chance = self.reach.chances(&self.reach.distances(&x, &[spot; WIDTH]))[0];
        let gain = forwards.rate.abs().max(forwards.dividend_yield.abs() * spot) * time;
        let share = R::of(if self.state.boundary.is_some() && self.state.clock.time > R::ZERO { 1e-4 } else { 5e-4 });
        if share * gain * chance < self.task.tolerance.after(self.reach.variance) { WIDTH / 2 } else { WIDTH }
    }

    /// Goes back over a solved segment. Its rule is refined towards the end, down to the scale on which it will be read.
    fn keep(&mut self, segment: &Segment<R>, next: Option<R>) -> Option<()> {
        let (forwards, time) = (&segment.forwards, segment.span.time(R::ONE));
        let levels = segment.levels(&row(|i| if i == 0 { segment.nodes[0] } else { R::ONE }));
        let [first, boundary, ..] = levels;
        self.state.clock.delay(forwards, &segment.delays);
        self.advance(forwards, time, false);
        self.state.boundary = Some(boundary);
        self.has_swept |= self.sign * (boundary - first) > R::of(2.0) * (forwards.variance * time).sqrt();
        let Interval { low, high } = self.task.spots;
        let distance = if self.sign > R::ZERO { low - boundary } else { boundary - high };
        let has_gamma = self.task.tolerance.curvature.is_finite();
        let deviation = (forwards.variance * segment.span.speed_at_end()).sqrt();
        let scale = match next {
            Some(variance) => R::of(2.0) * variance.min(self.reach.variance).sqrt(),
            None if has_gamma => R::of(0.1) * distance,
            None => distance.max(R::of(0.02) * deviation),
        };
        let before = self.state.nodes.len();
        let (mut upper, mut points) = (R::ONE, 2 * segment.size);
        for cut in 0..=MAX_CUTS {
            let is_last = cut == MAX_CUTS || R::of(0.25) * upper * deviation <= scale;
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
        self.state.resolved = R::of(2.0) * upper * deviation;
        let (count, shrinkage) = (self.state.nodes.len() - before, segment.delays.map(|delay| delay / time));
        self.state.groups.push(Group { count, forwards: *forwards, end: self.state.clock.time, shrinkage }).ok()
    }
}
