//! The exercise region at any times.
//!
//! One induction serves many times. At each period's end it tries the part of the period up to each time in it, reads
//! the region there, and returns to the period's end.

use super::account::{Tolerance, WIDEST};
use super::edges::{FAR_WEIGHT, NEAR, Reading, read};
use super::induction::Induction;
use super::state::State;
use super::task::Task;
use crate::contract::Region;
use crate::error::Checked;
use crate::math::Real;
use crate::models::Schedule;
use crate::solvers::presets::Class;
use crate::solvers::{Interval, Preset, Problem, Solution, Valuation, Visitor};
use core::cell::RefCell;

/// The times whose regions are held at once.
const BATCH: usize = 64;
/// The tolerance of the time value at the first try, over the boundary's promise. It suits a boundary at which the
/// time value's slope is this much or more, and decides the speed alone.
const FIRST_SLOPE: f64 = 2e-3;
/// How often the tolerance may be tightened.
const MAX_ROUNDS: usize = 4;

/// Visits the solution, or returns `None` if this solver cannot keep the promise at every time.
#[inline(never)]
pub fn solve<R: Real>(problem: &Problem<R>, schedule: &Schedule<R>, preset: Preset, visit: Visitor<R>) -> Option<()> {
    let mut regions = Regions { problem, schedule, preset, batch: RefCell::new((&[], [Region::default(); BATCH])) };
    // Nothing holds all the results. So the batches but the first are solved twice: now to see that they can be.
    for times in problem.times.chunks(BATCH).rev() {
        let (known, found) = regions.batch.get_mut();
        *known = times;
        find(problem, schedule, preset, times, found)?;
    }
    visit(&regions);
    Some(())
}

/// The regions at these times from today.
#[inline(never)]
pub fn find<R: Real>(
    problem: &Problem<R>,
    schedule: &Schedule<R>,
    preset: Preset,
    times: &[R],
    found: &mut [Region<R>],
) -> Option<()> {
    let (contract, sigma, mut state) = (&problem.contract, problem.process.sigma(), State::new());
    let promise = preset.promises::<R>(Class::Scheduled).boundary;
    let mut price = R::of(FIRST_SLOPE) * promise;
    found.fill(Region { lower: R::NAN, upper: R::NAN });
    for _ in 0..MAX_ROUNDS {
        if !(contract.strike > R::ZERO && contract.maturity > R::ZERO && price > R::by_precision(1e-11, 1e-7)) {
            break;
        }
        let tolerance = Tolerance { pointwise: Some(R::of(FAR_WEIGHT)), ..Tolerance::for_price(price) };
        let spots = Interval::point(contract.side.sign::<R>() * R::of(NEAR))
            .including(-contract.side.sign::<R>() * R::of(WIDEST));
        let task = Task { contract, schedule, sigma, spots, tolerance, has_tangents: false };
        match find_within(&task, &mut state, promise, times, found)? {
            needed if needed.is_finite() => price = R::of(0.5) * needed.min(R::of(0.5) * price),
            _ => return Some(()),
        }
    }
    None
}

/// Fills the regions that are still NaN, where the task's tolerance is enough. Gives the least error in the time value
/// that one of the others needs, or infinity.
fn find_within<R: Real>(
    task: &Task<R>,
    state: &mut State<R>,
    promise: R,
    times: &[R],
    found: &mut [Region<R>],
) -> Option<R> {
    let (mut is_tried, mut needed) = ([false; BATCH], R::INFINITY);
    // Each restart follows a time that is then done.
    'restart: for _ in 0..=times.len() {
        let mut induction = Induction::at_expiry(task, state)?;
        for period in task.schedule.periods(task.contract) {
            induction.enter(&period)?;
            let (progress, clock, segments, mut is_done) =
                (induction.progress, induction.state.clock, induction.state.groups.len(), true);
            for ((&time, region), is_tried) in times.iter().zip(found.iter_mut()).zip(&mut is_tried) {
                if *is_tried || !region.lower.is_nan() {
                    continue;
                } else if time <= period.start && period.start > R::ZERO {
                    is_done = false;
                    continue;
                }
                *is_tried = true;
                match read(&mut induction, &period, time, promise)? {
                    Reading::Region(read) => *region = read,
                    Reading::Needs(error) => needed = needed.min(error),
                }
                if induction.progress.samplings != progress.samplings {
                    continue 'restart;
                }
                induction.state.rewind(clock, segments);
                induction.progress = progress;
            }
            if is_done {
                return Some(needed);
            }
            induction.cross(&period, period.start)?;
        }
    }
    None
}

struct Regions<'a, R: Real> {
    problem: &'a Problem<'a, R>,
    schedule: &'a Schedule<'a, R>,
    preset: Preset,
    /// The times of the last batch, and their regions.
    batch: RefCell<(&'a [R], [Region<R>; BATCH])>,
}

impl<R: Real> Regions<'_, R> {
    fn at(&self, remaining: R) -> Option<Region<R>> {
        let position = |times: &[R]| times.iter().position(|&time| self.problem.contract.maturity - time == remaining);
        let (known, found) = &mut *self.batch.try_borrow_mut().ok()?;
        if position(known).is_none() {
            *known = self.problem.times.chunks(BATCH).find(|times| position(times).is_some())?;
            find(self.problem, self.schedule, self.preset, known, found)?;
        }
        found.get(position(known)?).copied()
    }
}

impl<R: Real> Solution<R> for Regions<'_, R> {
    fn quote(&self, _: R) -> Checked<Valuation<R>> {
        Checked { value: Valuation::default(), accurate: false }
    }

    fn european(&self, _: R) -> Checked<R> {
        Checked { value: R::NAN, accurate: false }
    }

    fn region(&self, remaining: R, _: Option<R>) -> Checked<Region<R>> {
        let region = self.at(remaining);
        Checked { value: region.unwrap_or(Region { lower: R::NAN, upper: R::NAN }), accurate: region.is_some() }
    }
}
