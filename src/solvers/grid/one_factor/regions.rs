//! The exercise region at the caller's times.
//!
//! A march resolves the boundary well only near its own horizon. So each solve serves a run of neighbouring times that
//! lie in one period, and at least a quarter as far from its end as the earliest; its mesh gathers where the level
//! before found their boundaries.

use super::levels::{Solver, refine};
use super::march::Grid;
use super::mesh::Mesh;
use super::obstacle::{at, nodes};
use super::reading::Stencil;
use crate::contract::{Region, Side};
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::interpolation::Polynomial;
use crate::math::roots::{self, Point};
use crate::math::workspace::Workspace;
use crate::solvers::refinement::Sample;
use crate::solvers::{Interval, Solution, Valuation, Visitor, expiry};
use core::cell::RefCell;
use heapless::Vec;

/// The cluster at each boundary: its width in deviations, and its weight.
const FOCUS_WIDTH: f64 = 0.3;
const FOCUS_WEIGHT: f64 = 0.7;
const MAX_TIMES: usize = 12;
const WIDEST_RUN: f64 = 4.0;
/// With dividends or curves a boundary may be anywhere: a put's down to zero, a call's up to this many strikes.
const FARTHEST_CALL: f64 = 1000.0;
/// A small gain from exercise puts the boundary far out in the tail, so the range goes on to odds of this.
const TAIL: f64 = 1e-12;

type Run<R> = Vec<(R, Checked<Region<R>>), MAX_TIMES>;

pub fn today<R: Real>(solver: &Solver<R>, workspace: Workspace) -> Result<Checked<Region<R>>, Error> {
    solve_run(solver, &[R::ZERO], workspace)?.first().map(|&(_, region)| region).ok_or(Error::UnsupportedRegion)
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
fn solve_run<R: Real>(solver: &Solver<R>, times: &[R], mut workspace: Workspace) -> Result<Run<R>, Error> {
    let (equation, mut run) = (solver.equation, Run::new());
    let (contract, unknown) =
        (&equation.contract, Checked { value: Region { lower: R::NAN, upper: R::NAN }, accurate: false });
    let Some(&first) = times.first() else { return Ok(run) };
    let (process, last_contract) = equation.at_expiry();
    let at_expiry = expiry::nearest_region(&process, &last_contract, None)?.0;
    let Some(period) =
        equation.schedule.periods(contract).find(|period| period.start <= first).filter(|_| first < contract.maturity)
    else {
        let pays = equation
            .schedule
            .dividends(contract.maturity)
            .next_back()
            .is_some_and(|paid| paid.time == contract.maturity);
        let before_drop = if contract.side == Side::Put {
            Region::empty(Side::Put)
        } else {
            Region::beyond(Side::Call, contract.strike)
        };
        let _ = run.push((first, Checked::exact(if pays { before_drop } else { at_expiry })));
        return Ok(run);
    };
    let mut span = Interval::point(first);
    for &time in times.iter().take(MAX_TIMES) {
        let wider = span.including(time);
        let is_near = period.end - wider.low <= R::of(WIDEST_RUN) * (period.end - wider.high);
        if time != first && !(is_near && (wider.low > period.start || wider.low == R::ZERO)) {
            break;
        }
        let _ = run.push((time, unknown));
        span = wider;
    }

    let (horizon, is_plain) = (span.low, equation.is_constant());
    let ends = [at_expiry.lower, at_expiry.upper].into_iter().filter(|&spot| spot > R::ZERO && spot.is_finite());
    if is_plain && at_expiry == Region::empty(contract.side) {
        run.iter_mut().for_each(|(_, region)| *region = Checked::exact(at_expiry));
        return Ok(run);
    }
    let strike = if contract.strike > R::ZERO { contract.strike } else { contract.spot.max(R::EPSILON) };
    let farthest = if contract.side == Side::Put { R::ZERO } else { R::of(FARTHEST_CALL) * strike };
    let spots = ends.clone().chain((!is_plain).then_some(farthest)).fold(Interval::point(strike), Interval::including);
    let mut mesh = Mesh::new(equation, spots, horizon, R::of(TAIL))?;
    for spot in ends.filter(|_| spots.low < spots.high) {
        let _ = mesh.features.push(Interval::point(mesh.log(spot)));
        if spot != contract.strike {
            mesh.add_cluster(
                Interval::point(mesh.log(spot)),
                R::of(FOCUS_WIDTH) * mesh.deviation_at(spot).min(R::ONE),
                R::of(FOCUS_WEIGHT),
            );
        }
    }
    let (fixed_clusters, shrink) =
        (mesh.clusters.len(), ((period.end - horizon) / (contract.maturity - horizon)).sqrt().max(R::of(0.02)));
    refine::<R, MAX_TIMES, { 2 * MAX_TIMES }>(
        solver.first_resolution(&mesh, horizon),
        &mut |resolution, refinement| {
            let mut workspace = workspace.scope();
            mesh.lay_out();
            let mut grid = solver.grid(mesh.spots(resolution.fineness, &mut workspace)?, true, &mut workspace)?;
            solver.add_jumps(&mut grid, &mut workspace)?;
            let mut trail = Trail { start: R::NAN, points: [(R::NAN, unknown.value); 3] };
            grid.march(horizon, resolution, None, &mut |grid, start, now| {
                trail.follow(start, now, region_of(grid), &mut run)
            })?;
            if let Some((_, region)) = run.first_mut().filter(|_| is_ex_date(solver, horizon)) {
                region.value = before_drop(&grid);
                let found = *region;
                run.iter_mut().for_each(|(_, region)| *region = found);
            }
            for (output, (_, Checked { value: region, .. })) in run.iter().enumerate() {
                for value in [region.lower, region.upper] {
                    refinement.record(Sample {
                        output,
                        value,
                        tolerance: solver.boundary_tolerance() * strike.max(value),
                    });
                }
            }
            let is_finished = solver.is_finished(&grid, refinement);
            for (output, (_, region)) in run.iter_mut().enumerate() {
                // A region that reaches infinity, or zero, cannot vanish; if the grid shows none, it lies beyond the grid.
                let is_lost = is_plain
                    && region.value == Region::empty(contract.side)
                    && at_expiry == Region::beyond(contract.side, at_expiry.boundary(contract.side))
                    && !(contract.side == Side::Put && mesh.range.reaches_zero);
                region.accurate = refinement.errors().is_within_tolerance(output) && !is_lost;
            }
            mesh.clusters.truncate(fixed_clusters);
            for end in [|region: &Region<R>| region.lower, |region: &Region<R>| region.upper] {
                let found = run
                    .iter()
                    .map(|(_, region)| end(&region.value) - grid.escrow.worth)
                    .filter(|&spot| spot > R::ZERO && spot.is_finite());
                if let Some(place) =
                    found.map(|spot| Interval::point(mesh.log(spot))).reduce(|hull, place| hull.including(place.low))
                {
                    let width =
                        R::of(FOCUS_WIDTH) * shrink * mesh.range.scale_at(place.low, &mut 0).deviation.min(R::ONE);
                    mesh.add_cluster(place, width.max(R::of(0.1) * (place.high - place.low)), R::of(FOCUS_WEIGHT));
                }
            }
            Ok(is_finished)
        },
    )?;
    Ok(run)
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

fn region_of<R: Real>(grid: &Grid<R>) -> Region<R> {
    let ends = grid.region_ends().map(|end| end.map(|boundary| boundary.spot));
    from_ends(grid, ends, ends == [None; 2] && !grid.held.is_empty())
}

/// Where holding through the dividend just paid is worth no more than the payoff. A put always gains from the drop.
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
        for (time, found) in run.iter_mut().filter(|(time, _)| {
            *time >= now && *time < start && !passed.less(R::INFINITY).then_some(root(*time) <= passed).unwrap_or(false)
        }) {
            let end = |end: fn(&Region<R>) -> R| {
                let is_constant = self.points.iter().all(|(_, earlier)| end(earlier) == end(&region));
                let curve = Polynomial::<R, 3>::through(self.points.iter().map(|(root, region)| (*root, end(region))));
                if is_constant || *time == now { end(&region) } else { curve.at(root(*time)) }
            };
            found.value = Region { lower: end(|region| region.lower), upper: end(|region| region.upper) };
        }
    }
}
