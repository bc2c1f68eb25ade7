//! Goes back from expiry to today, one period of constant coefficients at a time.
//!
//! It crosses the ex-dates, carries out each period's [`Plan`], and charges every step to the [`Account`]. A method that
//! returns `None` has met something that this solver does not settle.

mod follow;

use super::account::{Account, LocalError};
use super::losses::Losses;
use super::plan::{self, Crossing, Plan};
use super::reach::Reach;
use super::sampling::Sampler;
use super::state::State;
use super::task::{Forwards, Payment, Task};
use super::time_value::TimeValue;
use crate::math::{Real, vector};
use crate::models::Dividend;
use crate::models::schedule::Period;
use crate::solvers::Interval;

/// How often a period is planned, each time for what is left of it after the boundary could not be followed.
const MAX_PLANS: usize = 4;
/// A put's boundary below this log spot may be that of the piece of the region that lies below a cash dividend.
const SPLIT_LEVEL: f64 = -2.0;

/// What is known of exercise at the date that the induction has reached.
#[derive(Clone, Copy)]
pub enum Exercise<R> {
    /// The option is held at every spot that matters.
    None,
    /// It is exercised wherever the representation is negative.
    WhereNegative,
    /// It is exercised beyond this boundary.
    Beyond(Boundary<R>),
}

#[derive(Clone, Copy)]
pub struct Boundary<R> {
    /// Its log spot.
    pub level: R,
    /// Whether the time value has a kink there, so that going back the boundary starts from a singularity.
    pub is_kink: bool,
    /// Its change per year lately, going back.
    pub speed: R,
    /// Whether it has lately advanced faster than the spot diffuses.
    pub is_fast: bool,
    /// Whether the representation holds only on its held side. That is so once it has entered or been fast.
    pub is_one_sided: bool,
    /// The nodes resolve gamma from this far away, in the log spot.
    pub resolved: R,
}

impl<R: Real> Boundary<R> {
    fn at_kink(level: R) -> Self {
        Self { level, is_kink: true, speed: R::ZERO, is_fast: false, is_one_sided: false, resolved: R::ZERO }
    }
}

/// All of the induction but the memory of its time value.
#[derive(Clone, Copy)]
pub struct Progress<R> {
    pub account: Account<R>,
    pub exercise: Exercise<R>,
    /// Of the period that is being crossed, or was crossed last.
    pub forwards: Forwards<R>,
    pub is_exercisable: bool,
    reach: Reach<R>,
    /// Of the dividends before the present date: the present value of their cash, and the logarithm of the share that
    /// they leave.
    earlier_cash: R,
    earlier_log_share: R,
    /// Whether a yield is negative at some later time. If not, delta is at most 1 in size, so that the time value is
    /// monotone in the spot and the exercise region has one boundary.
    pub has_negative_yield: bool,
    pub samplings: usize,
}

pub struct Induction<'a, R> {
    pub task: &'a Task<'a, R>,
    pub state: &'a mut State<R>,
    pub progress: Progress<R>,
}

impl<'a, R: Real> Induction<'a, R> {
    pub fn at_expiry(task: &'a Task<'a, R>, state: &'a mut State<R>) -> Option<Self> {
        let Task { contract, schedule, tolerance, .. } = *task;
        state.reset(task.held_side());
        let (_, is_exercisable) = schedule.windows.before(contract.maturity);
        let progress = Progress {
            account: Account::new(tolerance, schedule.periods(contract).count()),
            exercise: if is_exercisable { Exercise::Beyond(Boundary::at_kink(R::ZERO)) } else { Exercise::None },
            forwards: Forwards::default(),
            is_exercisable,
            reach: Reach::default(),
            earlier_cash: R::ZERO,
            earlier_log_share: R::ZERO,
            has_negative_yield: false,
            samplings: 0,
        };
        let mut induction = Self { task, state, progress };
        schedule.dividends(contract.maturity).for_each(|dividend| induction.count(&dividend, R::ONE));
        (induction.progress.earlier_log_share + induction.progress.earlier_cash).is_finite().then_some(induction)
    }

    /// Leaves today's time value in the state.
    pub fn solve(task: &'a Task<'a, R>, state: &'a mut State<R>) -> Option<Self> {
        let mut induction = Self::at_expiry(task, state)?;
        for period in task.schedule.periods(task.contract) {
            induction.enter(&period)?;
            induction.cross(&period, period.start)?;
        }
        induction.allow_exercise(task.schedule.windows.contain(R::ZERO));
        Some(induction)
    }

    pub fn value(&self) -> TimeValue<'_, R> {
        self.state.value(self.task)
    }

    /// At a window's last moment the holder exercises wherever holding is worth less.
    fn allow_exercise(&mut self, is_allowed: bool) {
        if is_allowed && !self.progress.is_exercisable {
            self.progress.exercise = Exercise::WhereNegative;
        }
    }

    /// Goes from just after the period's end to just before it.
    pub fn enter(&mut self, period: &Period<R>) -> Option<()> {
        self.allow_exercise(period.is_exercisable_at_end && period.end < self.task.contract.maturity);
        if let Some(dividend) = &period.dividend {
            let has_far_side = self.charge_far_side();
            self.count(dividend, -R::ONE);
            self.look_from_today(period);
            // Only a call is exercised just before a drop.
            let may_exercise = period.is_exercisable_at_end && self.task.held_side() < R::ZERO;
            self.sample_across(self.task.payment(dividend), may_exercise, has_far_side)
        } else {
            self.look_from_today(period);
            if let Exercise::WhereNegative = self.progress.exercise { self.sample() } else { Some(()) }
        }
    }

    /// Goes back from the end of the period that was entered to the calendar time `stop`.
    pub fn cross(&mut self, period: &Period<R>, stop: R) -> Option<()> {
        (self.progress.forwards, self.progress.is_exercisable) = (self.task.forwards(period), period.is_exercisable);
        self.progress.has_negative_yield |= period.rates.dividend_yield < R::ZERO;
        let mut left = period.end - stop;
        if left == R::ZERO {
            return Some(());
        }
        for failures in 0..MAX_PLANS {
            let Plan { crossing, loss } = self.plan(left, failures)?;
            self.progress.account.charge(loss);
            left = match crossing {
                Crossing::Hold => {
                    self.hold(left, Exercise::None);
                    R::ZERO
                }
                Crossing::ExerciseAtStart => {
                    self.hold(left, Exercise::WhereNegative);
                    R::ZERO
                }
                Crossing::Continue => self.follow_on(left)?,
                Crossing::Enter(entry) => {
                    self.hold(entry.start.time, Exercise::None);
                    self.follow_new(left, entry)?
                }
            };
            if left == R::ZERO {
                self.progress.account.end_period();
                return self.progress.account.total().is_finite().then_some(());
            }
        }
        None
    }

    fn losses(&self) -> Losses<'_, R> {
        let Progress { account, reach, forwards, .. } = &self.progress;
        Losses { held_side: self.task.held_side(), forwards: *forwards, reach, account }
    }

    pub fn boundary(&self) -> Option<Boundary<R>> {
        if let Exercise::Beyond(boundary) = self.progress.exercise { Some(boundary) } else { None }
    }

    /// The log spot up to which exercise has a gain at some time in the next `length`.
    pub fn exercise_limit(&self, length: R) -> Option<R> {
        let (forwards, side, escrow) = (self.progress.forwards, self.task.held_side(), self.state.clock.escrow.value);
        let earlier = if escrow > R::ZERO { escrow * (-forwards.carry() * length).exp() } else { escrow };
        let widest = if side > R::ZERO { escrow.min(earlier) } else { escrow.max(earlier) };
        forwards.exercise_limit(side, widest).filter(|_| self.progress.is_exercisable)
    }

    /// Goes on along a slow boundary without a survey, since that is checked afterwards. Anything else reads the time
    /// value beyond the boundary, so it must hold there, or the spot must be unlikely to get there.
    fn plan(&mut self, length: R, failures: usize) -> Option<Plan<R>> {
        self.task.pay_for_step()?;
        let (limit, side) = (self.exercise_limit(length), self.task.held_side());
        if let Some(Boundary { level, is_fast, is_one_sided, .. }) = self.boundary() {
            // A put may be exercised below a cash dividend, and with a negative yield in a second piece far above.
            let may_split = self.progress.has_negative_yield && is_one_sided && level < R::of(SPLIT_LEVEL);
            let stays = limit.is_some_and(|limit| side * (limit - level) >= R::ZERO);
            if failures == 0 && stays && !is_fast && !may_split && !self.losses().may_be_small(level, length) {
                return Some(Plan { crossing: Crossing::Continue, loss: R::ZERO });
            }
            if is_one_sided {
                let loss = self.losses().of_one_sided(&self.value(), level);
                if loss <= self.progress.account.allowance() {
                    self.progress.account.charge(loss)
                } else {
                    self.sample()?
                }
            }
        }
        let Some(limit) = limit else { return Some(Plan { crossing: Crossing::Hold, loss: R::ZERO }) };
        let allowance = self.progress.account.allowance_after(3 * failures);
        let plan = plan::choose(
            &self.value(),
            &self.losses(),
            length,
            limit,
            self.boundary().map(|boundary| boundary.level),
            allowance,
            failures > 0,
        );
        if matches!(plan.crossing, Crossing::Continue) && self.boundary().is_none() {
            // An earlier shortcut has left the time value negative, so the boundary starts from its root.
            self.progress.exercise = Exercise::WhereNegative;
            self.sample()?;
        }
        Some(plan)
    }

    fn hold(&mut self, time: R, then: Exercise<R>) {
        self.advance(time);
        self.progress.exercise = then;
    }

    fn advance(&mut self, time: R) {
        self.state.clock.advance(&self.progress.forwards, time);
        self.progress.reach = self.progress.reach.earlier(time);
    }

    /// Adds a dividend to those before the present date, this many times.
    fn count(&mut self, dividend: &Dividend<R>, times: R) {
        let (Payment { kept, cash, .. }, Task { contract, schedule, .. }) = (self.task.payment(dividend), self.task);
        if cash > R::ZERO {
            let rates = schedule.integrated_rates(contract.rates, dividend.time);
            self.progress.earlier_cash += times * cash * (rates.dividend_yield - rates.rate).exp();
        }
        if kept < R::ONE {
            self.progress.earlier_log_share += times * kept.ln();
        }
    }

    /// Sets the reach to that just before the period's end.
    fn look_from_today(&mut self, period: &Period<R>) {
        let (Task { contract, schedule, sigma, spots, .. }, progress) = (*self.task, &mut self.progress);
        let rates = schedule.integrated_rates(contract.rates, period.end);
        let (carry, variance) =
            (rates.rate - rates.dividend_yield, sigma * sigma * schedule.variance_curve.integral(period.end));
        let shift = carry - R::of(0.5) * variance + progress.earlier_log_share;
        let (forwards, mut medians) =
            (self.task.forwards(period), Interval { low: spots.low + shift, high: spots.high + shift });
        if self.task.tolerance.pointwise.is_some() {
            // The spots may be those of any time up to the period's end.
            let within = (forwards.drift() * (period.end - period.start)).abs();
            medians = medians.including(spots.low - within).including(spots.high + within);
        }
        let greatest =
            |integral: R, forward: R| vector::exp(integral - forward.min(R::ZERO) * (period.end - period.start));
        progress.reach = Reach {
            medians,
            variance,
            paid: if progress.earlier_cash > R::ZERO {
                progress.earlier_cash * greatest(carry, forwards.carry())
            } else {
                R::ZERO
            },
            discount: greatest(-rates.rate, -forwards.rate),
            forwards,
        };
    }

    /// Charges for reading the time value beyond the boundary, and gives whether the option is held anywhere there.
    pub fn charge_far_side(&mut self) -> bool {
        let Some(boundary) =
            self.boundary().filter(|boundary| boundary.is_one_sided && self.progress.has_negative_yield)
        else {
            return false;
        };
        let (is_held, cost) = self.losses().of_far_side(&self.value(), boundary.level);
        self.progress.account.charge(cost);
        is_held
    }

    /// Replaces the representation by samples of it.
    fn sample(&mut self) -> Option<()> {
        let has_far_side = self.charge_far_side();
        self.sample_across(Payment::NONE, false, has_far_side)
    }

    /// The same just before this payment, when the holder `may_exercise`.
    #[inline(never)]
    fn sample_across(&mut self, payment: Payment<R>, may_exercise: bool, has_far_side: bool) -> Option<()> {
        self.task.pay_for_step()?;
        let (Progress { account, reach, exercise, .. }, task) = (&self.progress, self.task);
        let (side, is_paid, deviation) = (task.held_side(), payment != Payment::NONE, reach.variance.sqrt());
        // Beyond the range the samples are a tangent line, whose slope in the spot is off by at most 1.
        let mut range = account.range(&LocalError::wide(deviation, R::ZERO, R::ZERO), reach);
        if !task.schedule.is_european(task.contract.maturity) {
            // The boundary may come as far as the strike, even if today's spot is deep in the money.
            range = range.including(side * deviation);
        }
        if let Some(boundary) = self.boundary().filter(|_| !is_paid) {
            // It will be followed on, whether or not the spot gets there.
            range = range.including(boundary.level);
        }
        let (boundary, clock) = (self.boundary(), self.state.clock.restarted(payment.released));
        let is_exercisable = may_exercise || matches!(exercise, Exercise::WhereNegative);
        let (value, spare) = self.state.value_and_spare(task);
        let sampler = Sampler {
            value,
            boundary: boundary.map(|boundary| boundary.level),
            has_far_side,
            is_exercisable,
            payment,
            reach: *reach,
            range,
            account,
            sigma: task.has_tangents.then_some(task.sigma),
            maturity: task.contract.maturity,
        };
        let sampled = sampler.sample(spare)?;
        let (outline, count, level, cost) = (sampled.outline, sampled.count, sampled.boundary, sampled.cost);
        self.state.restart(outline, count, clock);
        let progress = &mut self.progress;
        progress.account.charge(cost + progress.account.beyond_range());
        progress.samplings += 1;
        // A put would rather wait for a dividend.
        let kept =
            boundary.filter(|_| !is_paid).or(level.filter(|_| !is_paid || side < R::ZERO).map(Boundary::at_kink));
        let is_one_sided = has_far_side || (boundary.is_none() && progress.has_negative_yield);
        progress.exercise =
            kept.map_or(Exercise::None, |boundary| Exercise::Beyond(Boundary { is_one_sided, ..boundary }));
        Some(())
    }
}
