//! The exercise boundary at any times.

use super::induction::{self, Record};
use super::reach::Tolerance;
use super::state::{State, Task};
use crate::contract::{Contract, Region, Side};
use crate::error::Checked;
use crate::math::Real;
use crate::models::Schedule;
use crate::solvers::{Interval, Preset, Problem, Solution, Valuation, Visitor};
use core::cell::RefCell;

/// The times that one induction serves.
const BATCH: usize = 128;
/// The log spots at which a boundary is sought: down to this for a put, and as far up for a call.
const WIDEST: f64 = 7.0;
/// The tolerance of the time value at the first try, and what each further one divides it by.
const FIRST_TOLERANCE: f64 = 1e-5;
const TIGHTENING: f64 = 12.0;

/// Visits the solution, or returns `None` if this solver cannot keep the promise at every time.
#[inline(never)]
pub fn solve<R: Real>(problem: &Problem<R>, schedule: &Schedule<R>, preset: Preset, visit: Visitor<R>) -> Option<()> {
    let mut regions = Regions { problem, schedule, preset, batch: RefCell::new((&[], [R::NAN; BATCH])) };
    // Nothing holds all the results. So the batches but the first are solved twice: now to see that they can be.
    for times in problem.times.chunks(BATCH).rev() {
        let (known, found) = regions.batch.get_mut();
        *known = times;
        boundaries(problem, schedule, preset, times, found)?;
    }
    visit(&regions);
    Some(())
}

/// The boundaries at these times from today, over the strike.
#[inline(never)]
pub fn boundaries<R: Real>(
    problem: &Problem<R>,
    schedule: &Schedule<R>,
    preset: Preset,
    times: &[R],
    found: &mut [R],
) -> Option<()> {
    let (contract, mut state) = (&problem.contract, State::new());
    let spots = Interval::point(R::ZERO).including(contract.side.sign::<R>() * R::of(WIDEST));
    let (mut price, least) = (R::of(FIRST_TOLERANCE), R::by_precision(1e-9, 5e-8));
    let has_boundary = contract.strike > R::ZERO && contract.maturity > R::ZERO;
    while has_boundary && price > least {
        let (sigma, tolerance) =
            (problem.process.sigma(), Tolerance { price, curvature: R::INFINITY, tangent: R::ONE });
        let task = Task { contract, schedule, sigma, spots, tolerance, is_american: true, has_tangents: false };
        let tolerance = preset.pick([R::of(1e-2), R::of(2e-3), R::of(2e-3)]);
        found.fill(R::NAN);
        let solved = induction::solve(&task, &mut state, Some(Record { times, boundaries: found, tolerance }));
        if solved.is_some() && found.iter().zip(times).all(|(boundary, _)| !boundary.is_nan()) {
            return Some(());
        }
        price /= R::of(TIGHTENING);
    }
    None
}

pub fn region<R: Real>(contract: &Contract<R>, boundary: R) -> Region<R> {
    let is_empty = boundary == if contract.side == Side::Put { R::ZERO } else { R::INFINITY };
    if is_empty { Region::empty(contract.side) } else { Region::beyond(contract.side, contract.strike * boundary) }
}

struct Regions<'a, R: Real> {
    problem: &'a Problem<'a, R>,
    schedule: &'a Schedule<'a, R>,
    preset: Preset,
    /// The times of the last batch, and their boundaries.
    batch: RefCell<(&'a [R], [R; BATCH])>,
}

impl<R: Real> Regions<'_, R> {
    fn boundary(&self, remaining: R) -> Option<R> {
        let position = |times: &[R]| times.iter().position(|&time| self.problem.contract.maturity - time == remaining);
        let (known, found) = &mut *self.batch.try_borrow_mut().ok()?;
        if position(known).is_none() {
            *known = self.problem.times.chunks(BATCH).find(|times| position(times).is_some())?;
            boundaries(self.problem, self.schedule, self.preset, known, found)?;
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
        let boundary = self.boundary(remaining).unwrap_or(R::NAN);
        Checked { value: region(&self.problem.contract, boundary), accurate: !boundary.is_nan() }
    }
}
