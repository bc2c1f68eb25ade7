//! The exercise region at any number of the caller's times, from solves that each serve a run of up to `N` of them.

use super::{Problem, Solution, Visitor};
use crate::contract::Region;
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::workspace::Workspace;
use core::cell::RefCell;

/// Sets the regions at the first few of the problem's times, and gives how many. It takes at least one.
pub type SolveRun<'s, R> = &'s dyn Fn(&Problem<R>, Workspace, &mut [Checked<Region<R>>]) -> Result<usize, Error>;

/// Hands on a solution that solves each further run when it is first asked for.
#[inline(never)]
pub fn solve<R: Real, const N: usize>(
    solver: SolveRun<R>,
    problem: &Problem<R>,
    mut workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let (mut regions, times) = ([problem.unknown_region(); N], problem.times);
    // The first run comes before the visit, so that a faulty model gets its status.
    let count = if times.is_empty() { 0 } else { solver(problem, workspace.scope(), &mut regions)? };
    visit(&Runs { solver, problem, state: RefCell::new(State { times, count, regions: &mut regions, workspace }) });
    Ok(())
}

/// Sets the regions at all of the problem's times, from one call of `solver`.
pub fn read<R: Real>(
    problem: &Problem<R>,
    regions: &mut [Checked<Region<R>>],
    solver: impl FnOnce(Visitor<R>) -> Result<(), Error>,
) -> Result<usize, Error> {
    solver(&mut |solution| {
        for (region, &time) in regions.iter_mut().zip(problem.times) {
            *region = solution.region(problem.contract.maturity - time, None);
        }
    })?;
    Ok(problem.times.len())
}

struct Runs<'a, R: Real> {
    solver: SolveRun<'a, R>,
    problem: &'a Problem<'a, R>,
    state: RefCell<State<'a, R>>,
}

/// The last run is the first `count` of the `times`.
struct State<'a, R> {
    times: &'a [R],
    count: usize,
    regions: &'a mut [Checked<Region<R>>],
    workspace: Workspace<'a>,
}

impl<R: Real> Runs<'_, R> {
    fn find(&self, remaining: R) -> Option<Checked<Region<R>>> {
        let State { times, count, regions, workspace } = &mut *self.state.try_borrow_mut().ok()?;
        let (solver, problem) = (self.solver, self.problem);
        let position = |times: &[R]| times.iter().position(|&time| problem.contract.maturity - time == remaining);
        if position(times.get(..*count)?).is_none() {
            *times = [*times, problem.times].into_iter().find_map(|times| times.get(position(times)?..))?;
            *count = solver(&Problem { times, ..*problem }, workspace.scope(), regions).unwrap_or(0);
        }
        let index = position(times.get(..*count)?)?;
        let region = regions.get_mut(index..=index)?;
        if *count > 1 && !region.first()?.accurate {
            // A boundary may jump or vanish between two steps. A solve for one time ends there, and interpolates nothing.
            solver(&Problem { times: times.get(index..=index)?, ..*problem }, workspace.scope(), region).ok()?;
        }
        region.first().copied()
    }
}

impl<R: Real> Solution<R> for Runs<'_, R> {
    fn region(&self, remaining: R, _level: Option<R>) -> Checked<Region<R>> {
        self.find(remaining).unwrap_or(self.problem.unknown_region())
    }
}
