//! The exercise region at the caller's times, for a kernel that resolves it well only near the end of its march.
//!
//! Each solve serves a run of neighbouring times. They lie in one period, and none is more than [`WIDEST_RUN`] times as far
//! from the period's end as another.

use crate::contract::Region;
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::solvers::{Interval, Problem, Purpose, Solution, Valuation, Visitor, expiry};
use core::cell::RefCell;

pub const MAX_TIMES: usize = 12;
/// The layer at the boundary widens with the root of time, so over a run its width changes by at most a factor of 2.
const WIDEST_RUN: f64 = 4.0;

/// Solves a problem whose times are one run.
pub type SolveRun<'s, R> = &'s dyn Fn(&Problem<R>, Workspace, Visitor<R>) -> Result<(), Error>;

/// Calendar times, each with its region.
type Run<R> = heapless::Vec<(R, Checked<Region<R>>), MAX_TIMES>;

pub fn today<R: Real>(
    solver: SolveRun<R>,
    problem: &Problem<R>,
    space: Workspace,
) -> Result<Checked<Region<R>>, Error> {
    first_run(solver, problem, &[R::ZERO], space)?.first().map(|&(_, region)| region).ok_or(Error::Inaccurate)
}

/// Hands on a solution that solves each further run when it is first asked for.
#[inline(never)]
pub fn solve<R: Real>(
    solver: SolveRun<R>,
    problem: &Problem<R>,
    mut workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    // The first run comes before the visit, so that a faulty model gets its status.
    let run = first_run(solver, problem, problem.times, workspace.scope())?;
    let unsolved = problem.times.get(run.len()..).unwrap_or_default();
    visit(&Runs { solver, problem, state: RefCell::new(State { unsolved, run, workspace }) });
    Ok(())
}

struct Runs<'a, R: Real> {
    solver: SolveRun<'a, R>,
    problem: &'a Problem<'a, R>,
    state: RefCell<State<'a, R>>,
}

struct State<'a, R> {
    unsolved: &'a [R],
    run: Run<R>,
    workspace: Workspace<'a>,
}

impl<R: Real> Runs<'_, R> {
    fn find(&self, remaining: R) -> Option<Checked<Region<R>>> {
        let (solver, problem, mut state) = (self.solver, self.problem, self.state.try_borrow_mut().ok()?);
        let is_asked = |time: R| problem.contract.maturity - time == remaining;
        if !state.run.iter().any(|&(time, _)| is_asked(time)) {
            let lists = [state.unsolved, problem.times].into_iter();
            let times = lists.filter_map(|times| times.get(times.iter().position(|&time| is_asked(time))?..)).next()?;
            state.run = first_run(solver, problem, times, state.workspace.scope()).ok()?;
            state.unsolved = times.get(state.run.len()..)?;
        }
        let &(time, found) = state.run.iter().find(|&&(time, _)| is_asked(time))?;
        if found.accurate || state.run.len() == 1 {
            return Some(found);
        }
        // A boundary may jump or vanish between two steps. A solve for one time ends there, and interpolates nothing.
        first_run(solver, problem, &[time], state.workspace.scope()).ok()?.first().map(|&(_, found)| found)
    }
}

impl<R: Real> Solution<R> for Runs<'_, R> {
    fn quote(&self, _spot: R) -> Checked<Valuation<R>> {
        Checked { value: Valuation::default(), accurate: false }
    }

    fn european(&self, _spot: R) -> Checked<R> {
        Checked { value: R::NAN, accurate: false }
    }

    fn region(&self, remaining: R, _level: Option<R>) -> Checked<Region<R>> {
        self.find(remaining).unwrap_or(self.problem.unknown_region())
    }
}

/// The regions at the first few of `times`.
#[inline(never)]
fn first_run<R: Real>(
    solver: SolveRun<R>,
    problem: &Problem<R>,
    times: &[R],
    space: Workspace,
) -> Result<Run<R>, Error> {
    let (maturity, mut run) = (problem.contract.maturity, Run::new());
    let Some(&first) = times.first() else { return Ok(run) };
    if let Some(known) = expiry::known_region(problem, maturity - first, None)? {
        let _ = run.push((first, Checked::exact(known)));
        return Ok(run);
    }
    let Some(period) = problem.periods().find(|period| period.start <= first) else { return Ok(run) };
    let mut span = Interval::point(first);
    let belongs = |&&time: &&R| {
        span = span.including(time);
        let is_near = period.end - span.low <= R::of(WIDEST_RUN) * (period.end - span.high);
        time == first || (is_near && (span.low > period.start || span.low == R::ZERO))
    };
    let times = times.get(..times.iter().take(MAX_TIMES).take_while(belongs).count()).unwrap_or_default();
    solver(&Problem { purpose: Purpose::Boundary, times, ..*problem }, space, &mut |solution| {
        times.iter().for_each(|&time| _ = run.push((time, solution.region(maturity - time, None))));
    })?;
    Ok(run)
}
