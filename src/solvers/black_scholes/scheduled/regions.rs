//! The exercise region at any times.
//!
//! One induction serves many times. At each period's end it tries the part of the period up to each time in it, reads
//! the region there, and returns to the period's end.

use super::account::{Tolerance, WIDEST, least_tolerance};
use super::edges::{FAR_WEIGHT, NEAR, Reading, read};
use super::induction::Induction;
use super::state::State;
use super::task::Task;
use crate::contract::Region;
use crate::error::Checked;
use crate::math::Real;
use crate::solvers::presets::Class;
use crate::solvers::{Interval, Preset, Problem};

/// The most times that one call serves.
pub const MAX_TIMES: usize = 64;
/// The tolerance of the time value at the first try, over the boundary's promise. It suits a boundary at which the
/// time value's slope is this much or more, and decides the speed alone.
const FIRST_SLOPE: f64 = 2e-3;
/// How often the tolerance may be tightened.
const MAX_ROUNDS: usize = 4;

/// Sets the regions at the problem's times. `None` if this solver cannot keep the promise at each.
#[inline(never)]
pub fn regions<R: Real>(problem: &Problem<R>, preset: Preset, found: &mut [Checked<Region<R>>]) -> Option<()> {
    let (schedule, times) = (problem.schedule?, problem.times);
    let (contract, sigma, mut state) = (&problem.contract, problem.process.sigma(), State::new());
    let promise = preset.promises::<R>(Class::Scheduled).boundary;
    let mut price = R::of(FIRST_SLOPE) * promise;
    found.fill(problem.unknown_region());
    for _ in 0..MAX_ROUNDS {
        if !(contract.strike > R::ZERO && contract.maturity > R::ZERO && price > least_tolerance()) {
            break;
        }
        let tolerance = Tolerance { pointwise: Some(R::of(FAR_WEIGHT)), ..Tolerance::for_price(price) };
        let spots = Interval::point(contract.side.sign::<R>() * R::of(NEAR))
            .including(-contract.side.sign::<R>() * R::of(WIDEST));
        let task = Task { contract, schedule, sigma, spots, tolerance, has_tangents: false, budget: problem.budget };
        match find_within(&task, &mut state, promise, times, found)? {
            needed if needed.is_finite() => price = R::of(0.5) * needed.min(R::of(0.5) * price),
            _ => return Some(()),
        }
    }
    None
}

/// Fills the regions that are not yet accurate, where the task's tolerance is enough. Gives the least error in the time value
/// that one of the others needs, or infinity.
fn find_within<R: Real>(
    task: &Task<R>,
    state: &mut State<R>,
    promise: R,
    times: &[R],
    found: &mut [Checked<Region<R>>],
) -> Option<R> {
    let (mut is_tried, mut needed) = ([false; MAX_TIMES], R::INFINITY);
    // Each restart follows a time that is then done.
    'restart: for _ in 0..=times.len() {
        let mut induction = Induction::at_expiry(task, state)?;
        for period in task.schedule.periods(task.contract) {
            induction.enter(&period)?;
            let (progress, clock, segments, mut is_done) =
                (induction.progress, induction.state.clock, induction.state.groups.len(), true);
            for ((&time, region), is_tried) in times.iter().zip(found.iter_mut()).zip(&mut is_tried) {
                if *is_tried || region.accurate {
                    continue;
                } else if time <= period.start && period.start > R::ZERO {
                    is_done = false;
                    continue;
                }
                *is_tried = true;
                match read(&mut induction, &period, time, promise)? {
                    Reading::Region(read) => *region = Checked::exact(read),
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
