//! The presets: solves on finer and finer grids until their extrapolations agree.

use super::edge::{Edge, unbiased};
use super::extrapolation::{Extrapolation, SHEETS};
use super::grid::{Clock, LevelAxis, PARTS, SpotAxis};
use super::problem::ScaledProblem;
use super::sheet::Sheet;
use super::splitting::March;
use crate::math::workspace::Workspace;
use crate::solvers::{Preset, Purpose, Resolution};
use crate::{Error, Real};

/// A grid's rows, columns and steps are its rung times the counts below.
const RUNGS: [usize; 10] = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48];
const ROWS: usize = PARTS;
const COLUMNS: usize = 4;
const MOST_STEPS: usize = 56;
/// Past this stiffness the steps no longer resolve the fastest time scale.
const STIFFEST: f64 = 1e4;

/// The rungs that a preset may climb; their columns fill whole vectors.
fn rungs<R: Real>(preset: Preset) -> impl Iterator<Item = usize> + Clone {
    let (lowest, highest) = preset.pick([(2, 16), (2, 24), (4, 48)]);
    RUNGS.into_iter().filter(move |rung| (lowest..=highest).contains(rung) && !(R::IS_SINGLE && rung % 2 == 1))
}

pub fn workspace_size<R: Real>(preset: Preset) -> usize {
    let sheets: usize = rungs::<R>(preset).map(|rung| Sheet::<R>::workspace_size(ROWS * rung, COLUMNS * rung)).sum();
    sheets + rungs::<R>(preset).last().map_or(0, |rung| March::<R>::workspace_size(ROWS * rung, COLUMNS * rung))
}

pub fn climb<'a, R: Real>(
    problem: &'a ScaledProblem<R>,
    preset: Preset,
    resolution: Option<Resolution>,
    mut workspace: Workspace<'a>,
) -> Result<Extrapolation<'a, R>, Error> {
    let mut grids = Grids::new(problem);
    let is_sound = problem.stiffness() <= R::of(STIFFEST) && problem.has_one_boundary(grids.levels.extent());
    let mut found = Extrapolation::new(problem, preset, grids.spots.spread, is_sound);
    if let Some(Resolution(code)) = resolution {
        let [fine, coarse, steps, strike_part] = code.to_le_bytes().map(usize::from);
        (grids.steps, grids.spots.strike_part) = (steps, strike_part);
        for rung in [coarse, fine] {
            found.add(rung, grids.solve(rung, &mut workspace)?);
        }
        return Ok(found);
    }
    let fewest = if preset == Preset::Fast && problem.coupling() < R::of(0.3) { SHEETS - 1 } else { SHEETS };
    let (highest, mut previous) = (R::from_count(rungs::<R>(preset).last().unwrap_or(0)), 0);
    for (solves, rung) in (1..).zip(rungs::<R>(preset)) {
        found.add(rung, grids.solve(rung, &mut workspace)?);
        let code = [rung, previous, grids.steps, grids.spots.strike_part].map(|count| count as u8);
        (found.resolution, previous) = (Resolution(u32::from_le_bytes(code)), rung);
        if solves >= fewest {
            // Past the first rungs, the error falls at best with the fourth power of the rung.
            let (miss, room) = (found.worst_miss(), highest / R::from_count(rung));
            let is_in_reach = found.is_sound && (rung < 8 || miss < R::of(4.0) * room * room * room * room);
            if miss <= R::ONE || !is_in_reach {
                break;
            }
        }
    }
    Ok(found)
}

/// What the grids of all rungs share.
struct Grids<'a, R> {
    problem: &'a ScaledProblem<R>,
    levels: LevelAxis<'a, R>,
    spots: SpotAxis<R>,
    clock: Clock<R>,
    /// Per unit of the rung.
    steps: usize,
}

impl<'a, R: Real> Grids<'a, R> {
    fn new(problem: &'a ScaledProblem<R>) -> Self {
        let levels =
            if problem.purpose == Purpose::Boundary { LevelAxis::fixed(problem) } else { LevelAxis::moving(problem) };
        let clock = Clock::new(problem);
        // The splitting's error, which extrapolation does not remove, grows with the coupling.
        let steps = R::of(6.0) * (R::ONE + clock.grading) * (R::ONE + R::of(1.5) * problem.coupling());
        Self { problem, levels, spots: SpotAxis::new(problem, &levels), clock, steps: steps.to_count().min(MOST_STEPS) }
    }

    fn solve<'w>(&self, rung: usize, workspace: &mut Workspace<'w>) -> Result<Sheet<'w, R>, Error> {
        let (problem, columns, steps) = (self.problem, COLUMNS * rung, self.steps * rung);
        let mut sheet = Sheet::new(problem, ROWS * rung, columns, |spots| self.spots.fill(spots), workspace)?;
        let mut march = March::new(problem, sheet.spots, columns, true, workspace.scope())?;
        march.run(&self.clock, &self.levels, steps, |step, remaining, levels, boundaries| {
            sheet.keep_boundaries(step, steps, remaining, |column| {
                unbiased(problem, levels, boundaries, R::load(levels, column))
            });
        });
        sheet.keep_american(problem, march.levels, march.excess, Some(march.forcing));
        sheet.edge = Edge::new(problem, sheet.spots, march.levels, march.boundaries);
        if problem.purpose == Purpose::Greeks {
            let mut march = March::new(problem, sheet.spots, columns, false, workspace.scope())?;
            march.run(&self.clock, &self.levels, steps, |_, _, _, _| ());
            sheet.keep_european(problem, march.levels, march.excess);
        }
        Ok(sheet)
    }
}
