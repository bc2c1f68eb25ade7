//! Goes back from expiry to today, one period of constant coefficients at a time.
//!
//! This file crosses the ex-dates and samples the time value. [`exercise`] chooses how each period is crossed, and
//! [`boundary`] follows the exercise boundary through it. A method that returns `None` has met something that this
//! solver does not settle.

mod boundary;
mod exercise;
mod held;
mod record;

pub use record::Record;

use super::lognormal::Forwards;
use super::piecewise::{Quadrature, Tail};
use super::reach::{Reach, Tolerance};
use super::sampling::{Kink, Sampler};
use super::spot_drop::Drop;
use super::state::{State, Task};
use super::time_value::TimeValue;
use crate::math::Real;
use crate::models::Dividend;
use crate::models::schedule::Period;
use crate::solvers::Interval;

/// Each of n samplings may have this share of the tolerance over (n + 1) to this power, which lies between that of
/// independent errors and that of errors of one sign.
const SAMPLING_SHARE: f64 = 0.4;
const SAMPLING_POWER: f64 = 0.75;
/// Many close dates do make errors of one sign, so the shares add up to no more than this.
const TOTAL_SHARE: f64 = 0.6;
/// A pillar seldom needs samples, and counts as this much of an ex-date.
const PILLAR_WEIGHT: f64 = 0.25;
/// Negative rates inflate every error, and the range of spots assumes few deviations. So the integrals from today of
/// each rate, and of sigma^2, must lie between these.
const RATE_LIMITS: [f64; 2] = [-0.5, 8.0];
const VARIANCE_LIMITS: [f64; 2] = [1e-12, 9.0];

/// Leaves today's time value in `state`, and fills the record if there is one.
pub fn solve<R: Real>(task: &Task<R>, state: &mut State<R>, record: Option<Record<R>>) -> Option<()> {
    state.reset(task);
    let mut induction = Induction::at_expiry(task, state, record)?;
    let mut periods = task.schedule.periods(task.contract).peekable();
    while let Some(period) = periods.next() {
        let next = periods.peek().map_or(Next::Today, |next| match task.forwards(next) {
            forwards if next.dividend.is_some() || forwards.is_still() => Next::Samples,
            forwards => Next::Segment(forwards.variance * (next.end - next.start)),
        });
        induction.cross(&period, next)?;
    }
    Some(())
}

/// What reads the time value next, at the start of a span of time.
#[derive(Clone, Copy, PartialEq)]
enum Next<R> {
    Today,
    Samples,
    /// More of the boundary, over this variance.
    Segment(R),
}

struct Induction<'a, 'r, R> {
    task: &'a Task<'a, R>,
    state: &'a mut State<R>,
    record: Option<Record<'r, R>>,
    /// 1 for a put and -1 for a call.
    sign: R,
    /// The present time, and the start of its period, from today.
    now: R,
    period_start: R,
    reach: Reach<R>,
    /// The dividends still to be passed: the present value of their cash, and the logarithm of the share they leave.
    unpassed_cash: R,
    unpassed_log_share: R,
    /// The tolerance of one sampling. Their errors add up, while a path meets the boundary only once.
    sampling: Tolerance<R>,
    /// The log spot whose forward is the strike at the best time, and the variance to expiry.
    strike: Kink<R>,
    /// The latest kink.
    kink: Kink<R>,
    /// A lower bound on a put's time value from the cash to come, and the chance that this cash takes all of the spot.
    plateau: R,
    absorption: R,
    /// A put's time value at a spot of 0. Cash can bring the spot there, far below the range of the samples.
    at_zero: Tail<R>,
    /// The log spots at the last samples up to which the time value is linear: for the cash, and for the boundary.
    cash_edge: R,
    boundary_edge: R,
    /// Whether the boundary starts from a kink.
    is_at_kink: bool,
    /// Whether it advances faster than the spot diffuses, and whether it has done so since the last sampling.
    is_fast: bool,
    has_swept: bool,
    /// Whether some exercise was left out, so that the time value is negative beyond the boundary until it is sampled.
    needs_samples: bool,
    /// What later periods had.
    has_negative_yield: bool,
    has_cash_or_no_interest: bool,
    last_variance: R,
}

impl<'a, 'r, R: Real> Induction<'a, 'r, R> {
    fn at_expiry(task: &'a Task<'a, R>, state: &'a mut State<R>, record: Option<Record<'r, R>>) -> Option<Self> {
        let (Task { contract, schedule, tolerance, .. }, kink) = (*task, Kink { level: R::ZERO, variance: R::ZERO });
        let mut induction = Self {
            task,
            state,
            record,
            sign: task.sign(),
            now: contract.maturity,
            period_start: contract.maturity,
            reach: Reach { medians: task.spots, variance: R::ZERO, paid: R::ZERO },
            unpassed_cash: R::ZERO,
            unpassed_log_share: R::ZERO,
            sampling: tolerance,
            strike: kink,
            kink,
            plateau: R::ZERO,
            absorption: R::ZERO,
            at_zero: Tail::default(),
            cash_edge: R::ZERO,
            boundary_edge: R::ZERO,
            is_at_kink: true,
            is_fast: false,
            has_swept: false,
            needs_samples: false,
            has_negative_yield: false,
            has_cash_or_no_interest: false,
            last_variance: R::INFINITY,
        };
        let mut samplings = R::of(PILLAR_WEIGHT) * R::from_count(schedule.periods(contract).count());
        for dividend in schedule.dividends(contract.maturity) {
            induction.count(&dividend, R::ONE);
            samplings += R::of(1.0 - PILLAR_WEIGHT);
        }
        let share = R::of(SAMPLING_SHARE) / (samplings + R::ONE).powf(R::of(SAMPLING_POWER));
        induction.sampling = tolerance.scaled(share.min(R::of(TOTAL_SHARE) / samplings));
        induction.unpassed_log_share.is_finite().then_some(induction)
    }

    /// Adds a dividend to those not yet passed, this many times.
    fn count(&mut self, dividend: &Dividend<R>, times: R) {
        let (Drop { kept, cash, .. }, Task { contract, schedule, .. }) = (self.task.drop(dividend), self.task);
        if cash > R::ZERO {
            let rates = schedule.integrated_rates(contract.rates, dividend.time);
            self.unpassed_cash += times * cash * (rates.dividend_yield - rates.rate).exp();
        }
        if kept < R::ONE {
            self.unpassed_log_share += times * kept.ln();
        }
    }

    /// Sets the reach to that at the present time.
    fn look_from_today(&mut self) -> Option<()> {
        let Task { contract, schedule, sigma, spots, .. } = *self.task;
        let rates = schedule.integrated_rates(contract.rates, self.now);
        let (carry, variance) =
            (rates.rate - rates.dividend_yield, sigma * sigma * schedule.variance_curve.integral(self.now));
        let shift = carry - R::of(0.5) * variance + self.unpassed_log_share;
        let paid = if self.unpassed_cash > R::ZERO { self.unpassed_cash * carry.exp() } else { R::ZERO };
        self.reach = Reach { medians: Interval { low: spots.low + shift, high: spots.high + shift }, variance, paid };
        let is_tame = |integral: R| integral > R::of(RATE_LIMITS[0]) && integral < R::of(RATE_LIMITS[1]);
        let is_moderate = variance > R::of(VARIANCE_LIMITS[0]) && variance < R::of(VARIANCE_LIMITS[1]);
        (is_tame(rates.rate) && is_tame(rates.dividend_yield) && is_moderate).then_some(())
    }

    /// The error that one sampling may have at the present time.
    fn allowed(&self) -> R {
        self.sampling.after(self.reach.variance)
    }

    /// The deviations at which the normal density falls to that error.
    fn deviations(&self) -> R {
        (R::of(-2.0) * self.allowed().ln()).sqrt()
    }

    /// The log spots that matter. What lies outside is guessed, or goes without exercise. Either is wrong by little,
    /// which saves a deviation. Below the least spot, both the chance and the error are about that spot.
    fn range(&self) -> Interval<R> {
        self.reach.within(self.deviations() - R::ONE, R::of(0.1) * self.sampling.price.sqrt())
    }

    fn value(&self) -> TimeValue<'_, R> {
        self.state.value(self.task, Quadrature::within(self.deviations()))
    }

    /// Goes from just after the period's end to its start.
    fn cross(&mut self, period: &Period<R>, next: Next<R>) -> Option<()> {
        let (forwards, length) = (self.task.forwards(period), period.end - period.start);
        (self.now, self.period_start) = (period.end, period.start);
        if let Some(dividend) = &period.dividend {
            self.count(dividend, -R::ONE);
        }
        self.look_from_today()?;
        if let Some(dividend) = &period.dividend {
            self.pay(self.task.drop(dividend))?;
        }
        let Forwards { rate, dividend_yield, variance } = forwards;
        let is_rewarded = self.task.is_american && forwards.rewards_exercise(self.sign);
        self.has_negative_yield |= dividend_yield < R::ZERO;
        self.has_cash_or_no_interest |= rate <= R::ZERO;
        // Spots that the boundary swept over would need a much finer rule, if they are held again.
        let reopens =
            !is_rewarded || self.start(&forwards) != self.state.boundary || variance > R::of(2.0) * self.last_variance;
        if self.needs_samples || (self.has_swept && self.state.boundary.is_some() && reopens) {
            self.sample(Drop::NONE)?;
        }
        self.last_variance = variance;
        // Interest wears the plateau down. So does a negative yield, at spots up to the strike, and doubling it covers
        // its compounding.
        let (plateau, wear) = (self.plateau, rate - R::of(2.0) * dividend_yield.min(R::ZERO));
        let mut wait = R::ZERO;
        if plateau > R::ZERO {
            self.plateau = (plateau + (R::ONE + plateau) * (-wear * length).exp_m1()).max(R::ZERO);
            wait = if wear > R::ZERO { plateau.ln_1p() / wear } else { R::INFINITY };
        }
        self.discount_at_zero(rate, length);
        if is_rewarded {
            return self.exercise(&forwards, length, wait, next);
        }
        self.record_none();
        self.hold(&forwards, length)
    }

    /// At a spot of 0 a put is worth the strike at the best time.
    fn discount_at_zero(&mut self, rate: R, length: R) {
        let Tail { constant, tangents: [_, rho, _], .. } = self.at_zero;
        let loss = (-rate * length).exp_m1();
        let constant = constant + (R::ONE + constant) * loss;
        let tangents = [R::ZERO, (R::ONE + loss) * rho - length * (R::ONE + constant), R::ZERO];
        let is_held = constant >= R::ZERO || !self.task.is_american;
        self.at_zero = if is_held { Tail { constant, tangents, ..Tail::default() } } else { Tail::default() };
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

    /// Goes back by `time`. With `is_held` there is no exercise in it.
    fn advance(&mut self, forwards: &Forwards<R>, time: R, is_held: bool) {
        self.now -= time;
        self.state.clock.advance(forwards, time, is_held, &mut self.state.nodes);
        self.reach = self.reach.earlier(forwards, time);
        self.kink = Kink {
            level: self.kink.level - forwards.drift() * time,
            variance: self.kink.variance + forwards.variance * time,
        };
        self.strike.variance += forwards.variance * time;
        let level = self.strike.level - (forwards.rate - forwards.dividend_yield) * time;
        self.move_strike(level, self.state.clock.escrow.value);
    }

    /// Moves it to `level`, unless the present time is the better one.
    fn move_strike(&mut self, level: R, escrow: R) {
        let now = if escrow > R::ZERO { (R::ONE - escrow).max(R::of(1e-6)).ln() } else { R::ZERO };
        self.strike.level = if self.sign > R::ZERO { level.max(now) } else { level.min(now) };
    }

    /// Goes back by `time`, in which no spot within reach is exercised.
    fn hold(&mut self, forwards: &Forwards<R>, time: R) -> Option<()> {
        self.record_held(forwards, time)?;
        self.advance(forwards, time, true);
        self.state.boundary = None;
        Some(())
    }

    /// Goes from just after an ex-date to just before it.
    fn pay(&mut self, drop: Drop<R>) -> Option<()> {
        self.sample(drop)?;
        (self.is_at_kink, self.is_fast) = (true, false);
        if let Some(level) = self.state.boundary {
            self.kink = Kink { level, variance: R::ZERO };
        }
        if self.sign > R::ZERO && drop.cash + drop.released > R::ZERO {
            let taken = (drop.cash > R::ZERO).then(|| self.reach.chance(-R::INFINITY, (drop.cash / drop.kept).ln()));
            let later = if self.plateau > R::ZERO { self.absorption } else { R::ZERO };
            self.absorption = later.max(taken.unwrap_or(R::ZERO));
            self.plateau += drop.cash + drop.released;
            self.has_cash_or_no_interest = true;
        }
        self.record_ex_date()
    }

    /// Replaces the representation by samples of it, just before this drop.
    #[inline(never)]
    fn sample(&mut self, drop: Drop<R>) -> Option<()> {
        let (mut clock, is_put) = (self.state.clock.restarted(), self.sign > R::ZERO);
        clock.escrow.value += drop.released;
        // Cash only lowers a call, so it can be left out of a bound on where the call is worthless.
        let strike = if is_put { drop } else { Drop { cash: R::ZERO, ..drop } }.before(self.strike.level);
        self.move_strike(strike, clock.escrow.value);
        self.kink.level = drop.before(self.kink.level);
        let (deviations, variance) = (self.deviations(), self.strike.variance);
        let margin = (deviations - R::of(0.5)) * variance.sqrt() + R::of(0.5) * variance;
        // The boundary may come as far as the strike, even from spots deep in the money.
        let beyond_strike = self.strike.level + self.sign * variance.sqrt();
        let range = if self.task.is_american { self.range().including(beyond_strike) } else { self.range() };
        let (boundary, is_monotone) = (self.state.boundary, self.has_one_boundary());
        let (value, spare) = self.state.value_and_spare(self.task, Quadrature::within(deviations));
        let sampler = Sampler {
            value,
            boundary,
            drop,
            is_american: self.task.is_american,
            is_monotone,
            at_zero: self.at_zero,
            escrow: clock.escrow,
            reach: self.reach,
            range,
            worthless: self.strike.level + self.sign * margin,
            kink: self.kink,
            tolerance: self.sampling,
            // A fit to the widest panels that pass on a smoothed kink.
            span: (R::of(8.0) - R::of(0.8) * deviations).max(R::of(2.0)),
        };
        let samples = sampler.sample(spare)?;
        let limit = samples.tails[usize::from(!is_put)].limit;
        self.cash_edge = limit;
        self.boundary_edge = boundary.filter(|_| is_put).map_or(limit, |edge| drop.before(edge).max(limit));
        self.state.restart(samples, clock);
        (self.has_swept, self.needs_samples) = (false, false);
        Some(())
    }
}
