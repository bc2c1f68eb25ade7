//! The march from expiry back to the horizon.
//!
//! The solution is not smooth in time at expiry, at an ex-date, at a pillar, at the edge of a window, and where an exercise
//! region appears or ends. A run of graded steps starts at each.

use super::extension;
use super::indexing::at;
use super::regions::Regions;
use super::resolution::Resolution;
use super::state::{Escrow, Grid};
use super::stepping::Step;
use super::tangents::Tangents;
use crate::error::{Error, require};
use crate::math::Real;
use crate::math::simd::autovectorised;
use crate::models::Dividend;
use crate::models::schedule::Period;
use crate::solvers::Interval;
use crate::solvers::grid::events::{self, March};
use crate::solvers::grid::jumps::JumpOperator;

/// The end of a region is foreseen this many steps ahead.
const FORESIGHT: f64 = 2.0;
/// In the first steps of a run the ends' speeds are too uneven for that.
const UNSETTLED_STEPS: usize = 6;
/// The share of the strike in [`deepest_contact`]. Measured.
const DEEPEST_CONTACT: f64 = 0.3;
/// Assembling the rows and paying a dividend cost about as much as this many steps.
const SETUP_STEPS: usize = 8;

pub struct Marcher<'m, 'a, R: Real> {
    pub grid: &'m mut Grid<'a, R>,
    pub tangents: Option<&'m mut Tangents<'a, R>>,
    pub regions: Option<&'m mut Regions<R>>,
    pub resolution: Resolution<R>,
}

impl<R: Real> Marcher<'_, '_, R> {
    /// Refuses a march that would take more than `most_work`.
    pub fn march(&mut self, most_work: usize) -> Result<(), Error> {
        let (problem, horizon) = (self.grid.equation.problem, self.grid.equation.horizon);
        let periods = problem.periods().take_while(|period| period.end >= horizon);
        let work =
            periods.map(|period| self.work(period.end, period.start.max(horizon))).fold(0, usize::saturating_add);
        require(work <= most_work, Error::Inaccurate)?;
        self.regions.iter_mut().for_each(|regions| regions.are_doubtful = false);
        events::march(self, problem, horizon)
    }

    /// The steps of a run between these calendar times.
    fn steps(&self, origin: R, stop: R) -> impl ExactSizeIterator<Item = Step<R>> + use<R> {
        self.resolution.steps(
            origin - stop,
            (origin - stop) / (self.grid.equation.contract.maturity - stop),
            origin <= self.grid.equation.last_event,
        )
    }

    /// Of such a run. The three tangents cost twice as much as the price.
    fn work(&self, origin: R, stop: R) -> usize {
        let per_node = 1 + self.grid.jumps.as_ref().map_or(0, JumpOperator::work_per_node);
        let per_step = self.grid.spots.len().saturating_mul(per_node * if self.tangents.is_some() { 3 } else { 1 });
        per_step.saturating_mul(SETUP_STEPS + self.steps(origin, stop).len())
    }

    /// Steps back to the calendar time `stop`. With `may_stop_early` it looks out for the region's ends to meet before
    /// then, and returns the time at which they will.
    #[inline(never)]
    fn run(&mut self, stop: R, may_exercise: bool, may_stop_early: bool) -> Option<R> {
        let (origin, escrow) = (self.grid.time, self.grid.escrow);
        self.grid.equation.problem.budget.spend(self.work(origin, stop));
        let (steps, grid) = (self.steps(origin, stop), &mut *self.grid);
        grid.boundaries = Default::default();
        for step in steps {
            grid.time = if step.elapsed == origin - stop { stop } else { origin - step.elapsed };
            if escrow.worth > R::ZERO {
                let discount = ((grid.rates.dividend_yield - grid.rates.rate) * step.elapsed).exp();
                let duration = (escrow.duration + escrow.worth * step.elapsed) * discount;
                grid.escrow = Escrow { worth: escrow.worth * discount, duration };
            }
            (grid.step, grid.age) = (step, grid.kink_time - origin + step.elapsed);
            advance(grid, may_exercise);
            self.tangents.iter_mut().for_each(|tangents| tangents.advance(grid));
            self.regions.iter_mut().for_each(|regions| regions.follow(grid, origin));
            if let Some((spot, wait)) = closing(grid).filter(|&(_, wait)| wait < R::of(FORESIGHT) * step.length) {
                grid.closed_at = Some(spot);
                let time = grid.time - wait;
                if may_stop_early && step.index > UNSETTLED_STEPS && time < grid.time && time > stop {
                    return Some(time);
                }
            }
        }
        None
    }
}

impl<R: Real> March<R> for Marcher<'_, '_, R> {
    #[inline(never)]
    fn pay(&mut self, paid: Dividend<R>, may_exercise: bool) {
        let grid = &mut *self.grid;
        let (spots, is_escrowed, holding) = (grid.spots, grid.equation.schedule.is_escrowed, &mut *grid.forcing);
        let read = |slope: R, after: &[R], before: &mut [R]| {
            if is_escrowed {
                before.iter_mut().zip(after).for_each(|(before, &after)| *before = after - slope * paid.cash);
            } else {
                events::read_after_drop(spots, paid, slope, after, before);
            }
        };
        read(grid.equation.sign(), grid.excess[0], holding);
        let choice = may_exercise.then_some(&*holding);
        events::keep_where_held(choice, holding, grid.excess[0]);
        let histories = self.tangents.iter_mut().flat_map(|tangents| tangents.histories());
        for [tangent, ..] in histories.filter(|history| !history[0].is_empty()) {
            read(R::ZERO, tangent, grid.scratch);
            events::keep_where_held(choice, grid.scratch, tangent);
        }
        grid.escrow.worth += if is_escrowed { paid.cash } else { R::ZERO };
        grid.kink_time = grid.time;
        if may_exercise && grid.time == grid.equation.horizon {
            self.regions.iter_mut().for_each(|regions| regions.at_last_chance(grid, grid.forcing));
        }
    }

    fn start_at_expiry(&mut self) {
        let grid = &mut *self.grid;
        let (spots, sign, strike) =
            (grid.spots, grid.equation.sign(), grid.equation.contract.strike - grid.escrow.worth);
        events::add_payoff_kink(&|node| sign * (R::load(spots, node) - strike), grid.excess[0], grid.scratch);
    }

    fn cross(&mut self, period: &Period<R>, stop: R, may_exercise: bool) -> Result<(), Error> {
        if (self.grid.rates, self.grid.variance_factor) != (period.rates, period.variance_factor) {
            self.grid.assemble(period.rates, period.variance_factor)?;
            self.tangents.iter_mut().try_for_each(|tangents| tangents.assemble(self.grid))?;
        }
        let contact = period.end - time_to_contact(self.grid);
        if may_exercise && contact > stop && contact < period.end {
            self.run(contact, true, false);
        }
        for pieces_left in (0..self.grid.held.capacity()).rev() {
            let Some(closing) = self.run(stop, may_exercise, pieces_left > 0) else { break };
            self.run(closing, true, false);
        }
        let lowest = deepest_contact(self.grid);
        if let Some(end) =
            self.grid.region_ends()[0].filter(|end| end.spot > lowest && stop > self.grid.equation.horizon)
        {
            self.grid.passed = Some(self.grid.passed.unwrap_or(Interval::point(end.spot)).including(end.spot));
        }
        Ok(())
    }
}

#[inline(never)]
fn advance<R: Real>(grid: &mut Grid<R>, may_exercise: bool) {
    autovectorised::<R, _>(
        #[inline(always)]
        |_| grid.begin_step(),
    );
    let forcing = core::mem::take(&mut grid.forcing);
    extension::extend_excess(grid, forcing);
    grid.forcing = forcing;
    grid.finish_step(may_exercise);
}

/// The spot below which a region is too seldom reached to matter. It falls as the variance over the life grows.
fn deepest_contact<R: Real>(grid: &Grid<R>) -> R {
    let (contract, variance_curve) = (&grid.equation.contract, grid.equation.schedule.variance_curve);
    let half_variance = grid.equation.half_variance(contract.strike).unwrap_or(R::ZERO);
    let variance = R::of(2.0) * half_variance * variance_curve.integral(contract.maturity);
    R::of(DEEPEST_CONTACT) * contract.strike / (R::ONE + variance)
}

/// How long before a put's exercise region appears.
///
/// Ahead of a dividend a put is held at every spot. Deep in the money du/dtau = -r u - g, so u reaches zero after
/// ln(1 + r u / g) / r. A boundary then appears, and moves toward the strike at infinite speed.
fn time_to_contact<R: Real>(grid: &Grid<R>) -> R {
    if grid.inward() > 0 {
        return R::INFINITY;
    }
    let lowest = deepest_contact(grid);
    let (system, excess) = (grid.system(), &*grid.excess[0]);
    let deep = (0..excess.len() as isize).filter(|&node| at(grid.spots, node) > lowest && system.gain(node) > R::ZERO);
    let soonest = deep.fold(R::INFINITY, |least, node| least.min(at(excess, node) / system.gain(node)));
    soonest / (R::ONE + R::of(0.5) * grid.rates.rate * soonest)
}

/// Where and how soon the region's two ends will meet, at the speeds of the last step. The tangents feel an error in that
/// time at first order.
fn closing<R: Real>(grid: &Grid<R>) -> Option<(R, R)> {
    let [[Some(near), Some(far)], [Some(near_before), Some(far_before)], ..] = grid.boundaries else { return None };
    let sign = grid.equation.sign();
    let (width, before) = (sign * (far.spot - near.spot), sign * (far_before.spot - near_before.spot));
    let steps = width / (before - width);
    (width > R::ZERO && before > width)
        .then(|| (near.spot + steps * (near.spot - near_before.spot), steps * grid.step.length))
}
