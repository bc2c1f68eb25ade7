//! The exercise region at the caller's times.
//!
//! A march resolves the boundary well only near its own horizon. So each solve serves a run of neighbouring times that
//! lie in one period, and at least a quarter as far from its end as the earliest; its mesh gathers where the level
//! before found their boundaries.

use super::equation::Equation;
use super::focus;
use super::indexing::{at, nodes};
use super::levels::{Solver, refine};
use super::march::Grid;
use super::mesh::Mesh;
use super::reading::Stencil;
use crate::contract::{Contract, Region, Side};
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::interpolation::Polynomial;
use crate::math::real::constants;
use crate::math::roots::{self, Point};
use crate::math::workspace::Workspace;
use crate::solvers::{Interval, Solution, Valuation, Visitor, expiry};
use core::cell::RefCell;
use heapless::Vec;

const MAX_TIMES: usize = 12;
const WIDEST_RUN: f64 = 4.0;
/// With dividends or curves a boundary may be anywhere: a put's down to zero, a call's up to this many strikes.
const FARTHEST_CALL: f64 = 1000.0;
/// A small gain from exercise puts the boundary far out in the tail, so the range goes on to odds of this.
pub const TAIL: f64 = 1e-12;

/// The price at the strike must converge too, to this share of it.
const PRICE_CHECK: f64 = 1e-2;
/// The boundary is also compared at these shares of the way from the horizon to expiry, since its error is uneven in time.
const GUARDS: [f64; 2] = [0.1, 0.22];
const RUN_CAPACITY: usize = MAX_TIMES + GUARDS.len();

type Run<R> = Vec<(R, Checked<Region<R>>), RUN_CAPACITY>;

pub fn today<R: Real>(solver: &Solver<R>, workspace: Workspace) -> Result<Checked<Region<R>>, Error> {
    solve_run(solver, &[R::ZERO], workspace)?.first().map(|&(_, region)| region).ok_or(Error::Inaccurate)
}

#[inline(never)]
pub fn solve<R: Real>(
    solver: &Solver<R>,
    times: &[R],
    mut workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    // The first run comes before the visit, so that a faulty model gets its status.
    let run = solve_run(solver, times, workspace.scope())?;
    visit(&Regions {
        solver,
        state: RefCell::new(State { all: times, unsolved: times.get(run.len()..).unwrap_or_default(), run, workspace }),
    });
    Ok(())
}

struct Regions<'a, R: Real> {
    solver: &'a Solver<'a, R>,
    state: RefCell<State<'a, R>>,
}

struct State<'a, R> {
    all: &'a [R],
    unsolved: &'a [R],
    run: Run<R>,
    workspace: Workspace<'a>,
}

impl<R: Real> Solution<R> for Regions<'_, R> {
    fn quote(&self, _spot: R) -> Checked<Valuation<R>> {
        Checked { value: Valuation::default(), accurate: false }
    }

    fn european(&self, _spot: R) -> Checked<R> {
        Checked { value: R::NAN, accurate: false }
    }

    fn region(&self, remaining: R, _level: Option<R>) -> Checked<Region<R>> {
        let (contract, solver) = (&self.solver.equation.contract, self.solver);
        let is_asked = |time: R| contract.maturity - time == remaining;
        let found = self.state.try_borrow_mut().ok().and_then(|mut state| {
            if !state.run.iter().any(|&(time, _)| is_asked(time)) {
                let from = |times: &'_ [R]| times.iter().position(|&time| is_asked(time));
                let times = from(state.unsolved)
                    .map_or_else(|| state.all.get(from(state.all)?..), |index| state.unsolved.get(index..))?;
                state.run = solve_run(solver, times, state.workspace.scope()).ok()?;
                state.unsolved = times.get(state.run.len()..)?;
            }
            let &(time, found) = state.run.iter().find(|&&(time, _)| is_asked(time))?;
            // Between two steps a boundary may jump, or vanish. At the horizon itself nothing is interpolated.
            if found.accurate || state.run.len() == 1 {
                return Some(found);
            }
            solve_run(solver, &[time], state.workspace.scope()).ok()?.first().map(|&(_, found)| found)
        });
        found.unwrap_or(Checked { value: Region::empty(contract.side), accurate: false })
    }
}

/// The regions at the first few of `times`.
#[inline(never)]
fn solve_run<R: Real>(solver: &Solver<R>, times: &[R], workspace: Workspace) -> Result<Run<R>, Error> {
    let (Equation { contract, schedule, .. }, mut run) = (solver.equation, Run::new());
    let Some(&first) = times.first() else { return Ok(run) };
    let (process, last_contract) = solver.equation.at_expiry();
    let at_expiry = expiry::nearest_region(&process, &last_contract, None)?.0;
    let period = schedule.periods(contract).find(|period| period.start <= first).filter(|_| first < contract.maturity);
    let Some(period) = period else {
        let before_drop = if contract.side == Side::Put {
            Region::empty(Side::Put)
        } else {
            Region::beyond(Side::Call, contract.strike)
        };
        let _ = run.push((first, Checked::exact(if is_ex_date(solver, first) { before_drop } else { at_expiry })));
        return Ok(run);
    };
    let mut span = Interval::point(first);
    for &time in times.iter().take(MAX_TIMES) {
        let wider = span.including(time);
        let is_near = period.end - wider.low <= R::of(WIDEST_RUN) * (period.end - wider.high);
        if time != first && !(is_near && (wider.low > period.start || wider.low == R::ZERO)) {
            break;
        }
        let _ = run.push((time, Checked::exact(at_expiry)));
        span = wider;
    }
    if !(solver.equation.is_constant() && at_expiry == Region::empty(contract.side)) {
        refine_run(solver, Interval { low: span.low, high: period.end }, at_expiry, &mut run, workspace)?;
    }
    Ok(run)
}

/// The spots between which the boundaries lie, and the mesh over them.
#[inline(never)]
fn plan_mesh<R: Real>(
    mesh: &mut Mesh<R>,
    equation: &Equation<R>,
    horizon: R,
    at_expiry: Region<R>,
) -> Result<(), Error> {
    let (contract, strike) = (&equation.contract, unit(&equation.contract));
    let ends = [at_expiry.lower, at_expiry.upper].into_iter().filter(|&spot| spot > R::ZERO && spot.is_finite());
    let farthest = if contract.side == Side::Put { R::ZERO } else { R::of(FARTHEST_CALL) * strike };
    let spots = ends.clone().chain((!equation.is_constant()).then_some(farthest));
    mesh.plan(equation, spots.fold(Interval::point(strike), Interval::including), horizon, R::of(TAIL))?;
    for spot in ends.filter(|&spot| spot != contract.strike) {
        let _ = mesh.features.push(Interval::point(mesh.log(spot)));
        focus::add_origin(mesh, spot);
    }
    mesh.lay_out();
    Ok(())
}

fn unit<R: Real>(contract: &Contract<R>) -> R {
    if contract.strike > R::ZERO { contract.strike } else { contract.spot.max(R::EPSILON) }
}

/// Fills in the run, whose times lie in `span`: from the earliest of them to the end of their period.
fn refine_run<R: Real>(
    solver: &Solver<R>,
    span: Interval<R>,
    at_expiry: Region<R>,
    run: &mut Run<R>,
    mut workspace: Workspace,
) -> Result<(), Error> {
    let (contract, horizon, count) = (&solver.equation.contract, span.low, run.len());
    let mesh = &mut Mesh::default();
    plan_mesh(mesh, solver.equation, horizon, at_expiry)?;
    // Where the region at expiry reaches zero or infinity it cannot vanish, so a grid that shows none has lost it.
    let is_lasting =
        solver.equation.is_constant() && at_expiry == Region::beyond(contract.side, at_expiry.boundary(contract.side));
    let is_lasting = is_lasting && !(contract.side == Side::Put && mesh.reaches_zero);
    if solver.equation.is_constant() {
        for share in constants!(R, GUARDS) {
            let _ = run.push((horizon + share * (span.high - horizon), Checked::exact(at_expiry)));
        }
    }
    refine::<R, MAX_TIMES, { 2 * RUN_CAPACITY + 1 }>(
        solver.first_resolution(mesh, horizon),
        solver.budget,
        &mut |resolution, refinement| {
            let mut workspace = workspace.scope();
            let mut grid = Grid::new(solver.equation, true);
            solver.add_nodes(&mut grid, mesh, resolution, &mut workspace)?;
            solver.add_jumps(&mut grid, &mut workspace)?;
            let mut trail = Trail { start: R::NAN, points: [(R::NAN, at_expiry); 3] };
            grid.march(horizon, &resolution.with_more_steps(mesh.step_factor), None, &mut |grid, start| {
                trail.follow(start, grid.time, region_of(grid), run)
            })?;
            if is_ex_date(solver, horizon) {
                run.iter_mut().for_each(|(_, region)| region.value = before_drop(&grid));
            }
            for (index, (_, Checked { value: region, .. })) in run.iter().enumerate() {
                // A guard speaks only where the region cannot vanish, and then for all the times.
                let outputs = if index < count { index..index + 1 } else { 0..if is_lasting { count } else { 0 } };
                for value in [region.lower, region.upper] {
                    let change = refinement.change(value, solver.boundary_tolerance() * unit(contract).max(value));
                    outputs.clone().for_each(|output| refinement.record_change(output, change));
                }
            }
            // Levels that break down can agree that the region is empty, or that it is everything.
            let (scale, outermost) =
                (unit(contract), if grid.inward() > 0 { 0 } else { grid.spots.len() as isize - 1 });
            let is_sound = grid.price(at(grid.spots, outermost) + grid.escrow.worth)
                > -R::of(PRICE_CHECK) * scale.max(at(grid.spots, outermost));
            let change =
                refinement.change(if is_sound { grid.price(scale) } else { R::NAN }, R::of(PRICE_CHECK) * scale);
            (0..count).for_each(|output| refinement.record_change(output, change));
            let (level, is_finished) = (refinement.level(), solver.is_finished(&grid, refinement));
            for (output, (_, region)) in run.iter_mut().enumerate() {
                region.accurate = refinement.errors().is_within_tolerance(output)
                    && !(is_lasting && region.value == Region::empty(contract.side));
            }
            let hull = |end: fn(&Region<R>) -> R| {
                let found = run
                    .iter()
                    .map(|(_, region)| end(&region.value) - grid.escrow.worth)
                    .filter(|&spot| spot > R::ZERO && spot.is_finite());
                found.map(Interval::point).reduce(|hull, place| hull.including(place.low))
            };
            let share = (span.high - horizon) / (contract.maturity - horizon);
            focus::for_boundaries(
                mesh,
                &grid,
                [hull(|region| region.lower), hull(|region| region.upper)],
                share,
                level,
            );
            Ok(is_finished)
        },
    )?;
    run.truncate(count);
    Ok(())
}

fn is_ex_date<R: Real>(solver: &Solver<R>, time: R) -> bool {
    solver.equation.schedule.dividends(time).next_back().is_some_and(|paid| paid.time == time)
}

/// From the ends nearer to the strike and farther from it. The region is empty if it has neither.
fn from_ends<R: Real>(grid: &Grid<R>, ends: [Option<R>; 2], is_empty: bool) -> Region<R> {
    let side = grid.equation.contract.side;
    let [near, far] = ends.map(|end| end.map(|spot| if spot > R::ZERO { spot + grid.escrow.worth } else { spot }));
    let (lower, upper) = if side == Side::Put { (far, near) } else { (near, far) };
    let strike = grid.equation.contract.strike;
    let whole = Region::beyond(side, strike);
    if is_empty {
        Region::empty(side)
    } else {
        Region { lower: lower.unwrap_or(whole.lower), upper: upper.unwrap_or(whole.upper) }
    }
}

#[inline(never)]
fn region_of<R: Real>(grid: &Grid<R>) -> Region<R> {
    let ends = grid.region_ends().map(|end| end.map(|boundary| boundary.spot));
    from_ends(grid, ends, ends == [None; 2] && !grid.held.is_empty())
}

/// Where holding through the dividend just paid is worth no more than the payoff. A put always gains from the drop.
#[inline(never)]
fn before_drop<R: Real>(grid: &Grid<R>) -> Region<R> {
    let (spots, through) = (grid.spots, &*grid.forcing);
    let mut crossings = nodes(1, spots.len() as isize - 1, 1)
        .filter(|&node| (at(through, node - 1) > R::ZERO) != (at(through, node) > R::ZERO))
        .map(|node| {
            let [low, high] = [node - 1, node].map(|node| Point { x: at(spots, node), y: at(through, node) });
            roots::between(low, high, R::of(1e-7) * high.x, &mut |spot| {
                Stencil::unbounded(spots, spot).of_values(spots, through)[0]
            })
        });
    let is_held_at_first = at(through, 0) > R::ZERO;
    let ends = [is_held_at_first.then(|| crossings.next()).flatten(), crossings.next()];
    from_ends(grid, ends, grid.equation.contract.side == Side::Put || (is_held_at_first && ends[0].is_none()))
}

/// The regions at the last three steps of a run, against the root of the time since its start, the newest first.
struct Trail<R> {
    start: R,
    points: [(R, Region<R>); 3],
}

impl<R: Real> Trail<R> {
    /// Fills in the times that the step to `now` has passed. An end that is infinite at only some of the steps
    /// gives NaN, which no level accepts.
    fn follow(&mut self, start: R, now: R, region: Region<R>, run: &mut Run<R>) {
        let root = |time: R| (start - time).sqrt();
        if self.start != start {
            (self.start, self.points) = (start, [(R::NAN, region); 3]);
        }
        let passed = self.points[0].0;
        self.points = [(root(now), region), self.points[0], self.points[1]];
        let is_passed = |time: R| time >= now && time < start && (passed.is_nan() || root(time) > passed);
        for (time, found) in run.iter_mut().filter(|(time, _)| is_passed(*time)) {
            let end = |end: fn(&Region<R>) -> R| {
                let is_constant = self.points.iter().all(|(_, earlier)| end(earlier) == end(&region));
                let curve = Polynomial::<R, 3>::through(self.points.iter().map(|(root, region)| (*root, end(region))));
                if is_constant || *time == now { end(&region) } else { curve.at(root(*time)) }
            };
            found.value = Region { lower: end(|region| region.lower), upper: end(|region| region.upper) };
        }
    }
}
