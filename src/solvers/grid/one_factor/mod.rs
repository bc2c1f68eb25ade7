//! The kernel for one-factor models: the obstacle problem of [`equation`], by finite differences of fourth order.
//!
//! It assumes nothing about the exercise region's shape or the coefficients' smoothness, and takes any jumps, dividends
//! and curves. Space is [`compact`] on a graded [`mesh`], time is [`stepping`], and each step solves the
//! [`obstacle`] problem exactly, with the boundary between nodes. Jumps are explicit (Ascher, Ruuth and Wetton 1995).

mod compact;
mod equation;
mod extension;
mod focus;
mod indexing;
mod kernel;
mod last_cell;
mod layer;
mod march;
mod mesh;
mod obstacle;
mod range;
mod reading;
mod regions;
mod resolution;
mod state;
mod stepping;
mod system;
mod tangents;

use super::driver;
use super::jumps::JumpOperator;
use super::kernel::{Output, Outputs};
use crate::contract::{Region, Side};
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::real::Float;
use crate::math::workspace::{Workspace, WorkspaceSize};
use crate::models::Schedule;
use crate::models::process::Process;
use crate::solvers::presets::{Class, Promises};
use crate::solvers::{Interval, Preset, Problem, Purpose, Visitor, expiry, runs};
use bytemuck::Pod;
use core::mem::MaybeUninit;
use equation::Equation;
use kernel::{BuildJumps, Kernel};
use mesh::Mesh;
use regions::Regions;
use resolution::Resolution;

/// The layer at the boundary widens with the root of time, so over a run its width changes by at most a factor of 2.
const WIDEST_RUN: f64 = 4.0;
/// With dividends or curves a call's boundary may be anywhere, and is looked for up to this many strikes.
const FARTHEST_CALL: f64 = 1000.0;
/// A small gain from exercise puts the boundary far out in the tail. It is looked for out to where the chance of reaching
/// it is this, which is where rounding hides the time value.
const FAINTEST_TAIL: f64 = 1e-12;

/// Under a diffusion the first two presets need no workspace, and keep their grids in this many numbers of stack. It is what
/// `make test-stack` leaves of 32 KiB below the deepest caller, the implied yield.
type Stack<R> = <R as Float>::Array<2030, 2030>;
/// Jumps, schedules and shared solves have more frames above and below.
type SmallStack<R> = <R as Float>::Array<1900, 1900>;
/// No search asks for Greeks, so they have fewer frames above them.
type StackForGreeks<R> = <R as Float>::Array<2290, 2290>;

/// The workspace that lets hard input be refined until the budget ends it. Firmware has no room for that.
fn ample<R: Real>(least: usize, preset: Preset) -> WorkspaceSize {
    let is_firmware = R::IS_SINGLE || cfg!(target_os = "none");
    WorkspaceSize { least, ample: if is_firmware { least } else { preset.pick([256 << 10, 1 << 20, 1 << 20]) } }
}

pub fn workspace_size<R: Real>(preset: Preset) -> WorkspaceSize {
    ample::<R>(if preset == Preset::Precise { 2500 * size_of::<R>() } else { 0 }, preset)
}

pub fn workspace_size_with_jumps<R: Real>(preset: Preset) -> WorkspaceSize {
    ample::<R>(9000 * size_of::<R>(), preset)
}

/// Solves under a diffusion.
pub fn solve<R: Real>(
    problem: &Problem<R>,
    preset: Preset,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let solve = match (problem.schedule, problem.purpose) {
        (Some(_), _) => solve_with::<R, SmallStack<R>>,
        (None, _) if problem.is_shared() => solve_with::<R, SmallStack<R>>,
        (None, Purpose::Greeks) => solve_with::<R, StackForGreeks<R>>,
        (None, _) => solve_with::<R, Stack<R>>,
    };
    solve(None, problem, preset, workspace, visit)
}

/// Solves under a diffusion that may have jumps. Only this links the jump operator.
pub fn solve_with_jumps<R: Real>(
    problem: &Problem<R>,
    preset: Preset,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    // Jumps always have a workspace, and a shared solve that finds it too small only leaves its rows to single ones.
    let solve = if problem.is_shared() { solve_with::<R, ()> } else { solve_with::<R, SmallStack<R>> };
    solve(Some(|jumps, spots, workspace| JumpOperator::new(jumps, spots, workspace)), problem, preset, workspace, visit)
}

#[inline(never)]
fn solve_with<R: Real, Block: Pod>(
    build_jumps: Option<BuildJumps<R>>,
    problem: &Problem<R>,
    preset: Preset,
    mut workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let mut stack = MaybeUninit::<Block>::uninit();
    let mut workspace = workspace.scope().after(&mut stack);
    let (solve_run, mut today): (runs::SolveRun<R>, _) = (
        &|run, workspace, regions| solve_run(build_jumps, run, preset, workspace, regions),
        [problem.unknown_region()],
    );
    if problem.purpose == Purpose::Boundary {
        return runs::solve::<R, { regions::MAX_TIMES }>(solve_run, problem, workspace, visit);
    } else if problem.purpose == Purpose::Curve {
        solve_run(&Problem { times: &[R::ZERO], ..*problem }, workspace.scope(), &mut today)?;
    }
    refine(build_jumps, problem, preset, (problem.purpose == Purpose::Curve).then_some(today[0]), workspace, visit)
}

/// See [`runs::SolveRun`]. The mesh resolves a boundary well only near the end of its march. So a run's times lie in one
/// period, and none is more than [`WIDEST_RUN`] times as far from the period's end as another.
#[inline(never)]
fn solve_run<R: Real>(
    build_jumps: Option<BuildJumps<R>>,
    problem: &Problem<R>,
    preset: Preset,
    workspace: Workspace,
    regions: &mut [Checked<Region<R>>],
) -> Result<usize, Error> {
    let first = R::load(problem.times, 0);
    if let Some(known) = expiry::known_region(problem, problem.contract.maturity - first, None)? {
        regions.fill(Checked::exact(known));
        return Ok(1);
    }
    let period = problem.periods().find(|period| period.start <= first).ok_or(Error::TimeOutOfRange)?;
    let mut span = Interval::point(first);
    let belongs = |&&time: &&R| {
        span = span.including(time);
        let is_near = period.end - span.low <= R::of(WIDEST_RUN) * (period.end - span.high);
        time == first || (is_near && (span.low > period.start || span.low == R::ZERO))
    };
    let times = problem.times.get(..problem.times.iter().take(regions.len()).take_while(belongs).count());
    let run = &Problem { purpose: Purpose::Boundary, times: times.unwrap_or_default(), ..*problem };
    runs::read(run, regions, |visit| refine(build_jumps, run, preset, None, workspace, visit))
}

/// Solves on one mesh. `today` is today's region, if that has been found on a mesh of its own.
#[inline(never)]
fn refine<R: Real>(
    build_jumps: Option<BuildJumps<R>>,
    problem: &Problem<R>,
    preset: Preset,
    today: Option<Checked<Region<R>>>,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let Process::OneFactor(process) = problem.process else { return Err(Error::UnknownModel) };
    let (contract, plain) = (problem.contract, Schedule::new());
    let (schedule, horizon) = (problem.schedule.unwrap_or(&plain), problem.times.iter().copied().reduce(R::min));
    let class = if problem.schedule.is_some() { Class::Scheduled } else { Class::OneFactor };
    let mut promises = preset.promises(class).scaled(problem.share_of_promises);
    if preset == Preset::Precise && contract.spot > R::ZERO {
        // It is for checking other solvers, whose sigma may be a volatility where this model's is a factor on one.
        promises.vega_unit = (process.coefficients.shape(contract.spot) / contract.spot).min(R::ONE);
    }
    let (horizon, cap) = (horizon.unwrap_or(R::ZERO), R::by_precision(1e12, 1e6) / contract.maturity);
    let last_event = problem.period_at(contract.maturity - horizon).map_or(contract.maturity, |period| period.end);
    let equation = &Equation { problem, process, contract, schedule, horizon, last_event, promises, cap };
    let (mesh, regions, mut outputs) =
        (&mut Mesh::default(), &mut Regions::default(), driver::outputs_for(problem.purpose));
    if let Some(Checked { value, accurate }) = today {
        (_, regions.are_doubtful) = (regions.found.push((R::ZERO, value)), !accurate);
        outputs = outputs.without(Outputs::of(&[Output::Region]));
        if problem.schedule.is_some() {
            // An event can leave a feature that is too narrow to show in the price's error.
            outputs = outputs.union(Outputs::of(&[Output::Delta, Output::Gamma]));
        }
    }
    if problem.purpose == Purpose::Boundary {
        plan_for_boundaries(mesh, equation, regions)?;
    } else {
        plan_for_prices(mesh, equation, today.map(|today| today.value))?;
    }
    mesh.lay_out();
    let first = Resolution::first(equation, &mesh.range, preset);
    let kernel = &mut Kernel { equation, build_jumps, mesh, regions, first, shrunk: None };
    driver::solve(kernel, problem, outputs, promises, workspace, visit)
}

#[inline(never)]
fn plan_for_prices<R: Real>(mesh: &mut Mesh<R>, equation: &Equation<R>, today: Option<Region<R>>) -> Result<(), Error> {
    let Equation { problem, contract, promises: Promises { price: mut tolerance, greek, .. }, .. } = *equation;
    let escrow = equation.escrow_today();
    let [low, high] = [problem.spots.low, problem.spots.high].map(|spot| (spot - escrow).max(R::ZERO));
    // A time value as small as the gain over the life decides whether a spot is held, and so its rhos.
    for spot in [low, high].into_iter().filter(|_| problem.purpose == Purpose::Greeks) {
        let (_, gain) = equation.drift_and_gain(spot, expiry::final_contract(problem).rates)?;
        if gain > R::ZERO {
            let share = greek * gain * contract.maturity / contract.scale(spot);
            tolerance = tolerance.min(share.max(R::of(FAINTEST_TAIL)));
        }
    }
    mesh.plan(equation, Interval { low, high }, tolerance)?;
    if low < high {
        let today = today.unwrap_or(Region { lower: R::NAN, upper: R::NAN });
        let today = finite_ends(today).map(|spot| spot - escrow).filter(|&spot| spot > R::ZERO);
        for spot in finite_ends(equation.region_at_expiry()?).chain(today) {
            let _ = mesh.features.push(Interval::point(mesh.log(spot)));
        }
    }
    Ok(())
}

#[inline(never)]
fn plan_for_boundaries<R: Real>(
    mesh: &mut Mesh<R>,
    equation: &Equation<R>,
    regions: &mut Regions<R>,
) -> Result<(), Error> {
    let (problem, at_expiry) = (equation.problem, equation.region_at_expiry()?);
    let (side, strike) = (problem.contract.side, problem.strike_or_spot());
    let farthest = if side == Side::Put { R::ZERO } else { R::of(FARTHEST_CALL) * strike };
    let spots = finite_ends(at_expiry).chain((!problem.is_constant()).then_some(farthest));
    mesh.plan(equation, spots.fold(Interval::point(strike), Interval::including), R::of(FAINTEST_TAIL))?;
    for x in finite_ends(at_expiry).filter(|&spot| spot != problem.contract.strike) {
        let _ = mesh.features.push(Interval::point(mesh.log(x)));
        focus::add_origin(mesh, mesh.log(x));
    }
    let is_one_sided = at_expiry == Region::beyond(side, at_expiry.boundary(side));
    regions.is_lasting = problem.is_constant() && is_one_sided && !(side == Side::Put && mesh.range.reaches_zero);
    problem.times.iter().for_each(|&time| _ = regions.found.push((time, at_expiry)));
    Ok(())
}

fn finite_ends<R: Real>(Region { lower, upper }: Region<R>) -> impl Iterator<Item = R> {
    [lower, upper].into_iter().filter(|&spot| spot > R::ZERO && spot.is_finite())
}
