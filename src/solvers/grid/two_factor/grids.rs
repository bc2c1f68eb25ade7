//! The sequence of grids for one problem, and the solve on one of them.

use super::differences::Parameter;
use super::level_axis::LevelAxis;
use super::march::March;
use super::problem::ScaledProblem;
use super::solution::GridSolution;
use super::spot_axis::SpotAxis;
use super::surface::{SMOOTH_TIMES, Surface};
use super::time_axis::TimeAxis;
use crate::error::Error;
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::schedule::Period;
use crate::solvers::{Preset, Purpose};

/// A grid's rows, columns and steps are its multiple times those of a unit grid.
pub const MULTIPLES: [usize; 11] = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64];
/// The unit grid's steps where the factors are slow and independent.
const TRADED_STEPS: f64 = 5.0;
const REVERTING_STEPS: f64 = 6.0;
/// Of the unit grid, for each period. More would leave the budget too few grids.
const MOST_STEPS: usize = 1000;
/// Where dividends or pillars break the boundary, every step of it is kept, up to this many.
const MOST_TIMES: usize = 2048;
/// The explicit mixed term is unstable next to a variance of zero where |rho| xi dt / d(ln S) nears 30.
const MIXED_COURANT_NUMBER: f64 = 8.0;
/// Vector lanes advance this many nodes in the budget's unit of work.
const NODES_PER_WORK: usize = 3;

/// What is solved for on one grid besides the price.
#[derive(Clone, Copy)]
pub struct Extras {
    pub tangents: bool,
    pub european: bool,
}

/// What the grids of all multiples share.
pub struct Grids<'a, R: Real> {
    pub problem: &'a ScaledProblem<'a, R>,
    pub levels: LevelAxis<'a, R>,
    pub spots: SpotAxis<R>,
    pub is_american: bool,
    pub has_two_boundaries: bool,
    /// Of the unit grid. The steps are those of a single period.
    rows: usize,
    columns: usize,
    steps: R,
    /// The steps a year that the explicit terms need.
    least_step_rate: R,
    /// For each node, as the last solve found.
    jump_work: core::cell::Cell<usize>,
}

impl<'a, R: Real> Grids<'a, R> {
    pub fn new(problem: &'a ScaledProblem<'a, R>) -> Self {
        let levels = if problem.purpose == Purpose::Boundary {
            LevelAxis::for_boundary(problem)
        } else {
            LevelAxis::moving(problem)
        };
        let spots = SpotAxis::new(problem, &levels);
        let (grading, correlation) = (TimeAxis::new(R::ONE, problem.stiffness()).grading, problem.correlation());
        // The splitting's error, which extrapolation does not remove, grows with the coupling of the factors.
        let (rows, steps) = if problem.is_traded() {
            let coupling = R::ONE / (R::ONE - R::of(0.95) * correlation * correlation);
            (
                if matches!(problem.purpose, Purpose::Curve | Purpose::Boundary) { 16 } else { 8 },
                R::of(TRADED_STEPS) * (R::ONE + R::of(0.7) * grading) * coupling.sqrt(),
            )
        } else {
            let passed = problem.level_spread(problem.maturity) * (-problem.spot_speed() * problem.maturity).exp_m1();
            let own = problem.spot_spread(problem.maturity);
            let coupling = (passed * passed / (own * own + R::MIN_POSITIVE)).min(R::ONE);
            (16, (R::of(REVERTING_STEPS) * (R::ONE + grading) * (R::ONE + R::of(1.5) * coupling)).min(R::of(56.0)))
        };
        // The longest step is about twice the mean.
        let mixed_speed =
            correlation.abs() * problem.level_process.volatility * R::from_count(rows) / spots.finest_spacing();
        let intensity = problem.process.jumps.map_or(R::ZERO, |jumps| jumps.intensity);
        Self {
            problem,
            levels,
            spots,
            is_american: problem.may_exercise_early(levels.extent()),
            has_two_boundaries: problem.may_have_two_boundaries(levels.extent()),
            rows,
            columns: 4,
            steps,
            least_step_rate: (R::of(2.0 / MIXED_COURANT_NUMBER) * mixed_speed).max(R::of(0.5) * intensity),
            jump_work: 0.into(),
        }
    }

    /// The multiples that a preset may use; their columns fill whole vectors.
    pub fn multiples(&self, preset: Preset) -> impl Iterator<Item = usize> + Clone + use<R> {
        let (lowest, highest) = preset.pick(if self.problem.is_traded() {
            [(3, 24), (3, 48), (6, 64)]
        } else {
            [(2, 16), (2, 24), (4, 48)]
        });
        let is_whole = |multiple: usize| !R::IS_SINGLE || multiple.is_multiple_of(2);
        MULTIPLES.into_iter().filter(move |&multiple| (lowest..=highest).contains(&multiple) && is_whole(multiple))
    }

    /// The unit grid's steps in a period. An error in the root of time is least if they go with the root of its length.
    pub fn steps(&self, period: &Period<R>) -> usize {
        let length = period.end - period.start;
        let share = (length / self.problem.maturity).sqrt();
        (self.steps * share).max(self.least_step_rate * length).to_count().clamp(1, MOST_STEPS)
    }

    /// The steps and the ex-dates.
    pub fn time_count(&self, multiple: usize) -> usize {
        self.problem
            .periods()
            .map(|period| multiple * self.steps(&period) + usize::from(period.dividend.is_some()))
            .sum()
    }

    pub fn work(&self, multiple: usize, extras: Extras) -> usize {
        let fields =
            1 + 2 * usize::from(extras.tangents) + usize::from(extras.european) + usize::from(self.has_two_boundaries);
        let nodes = self.rows * self.columns * multiple * multiple;
        (nodes * fields / NODES_PER_WORK * (1 + NODES_PER_WORK * self.jump_work.get()))
            .saturating_mul(self.time_count(multiple))
    }

    /// The tangents are left out if they do not fit in memory.
    pub fn solve<'w>(
        &self,
        multiple: usize,
        extras: Extras,
        workspace: &mut Workspace<'w>,
    ) -> Result<GridSolution<'w, R>, Error> {
        let (problem, rows, columns) = (self.problem, self.rows * multiple, self.columns * multiple);
        let is_greeks = problem.purpose == Purpose::Greeks;
        let spots = workspace.take(rows)?;
        self.spots.fill(problem, self.rows, spots);
        let mut line = |is_needed: bool| workspace.take(if is_needed { rows } else { 0 });
        let is_traded = problem.is_traded();
        let mut solution = GridSolution {
            spots,
            excess: line(true)?,
            theta: line(is_greeks)?,
            sensitivities: [
                line(if is_traded { is_greeks } else { extras.tangents })?,
                line(extras.tangents)?,
                line(extras.tangents && is_traded)?,
            ],
            european: line(extras.european)?,
            boundary: None,
            surface: Surface::new(self.surface_times(multiple), columns, self.has_two_boundaries, workspace)?,
        };
        let parameters: &[Parameter] = match (extras.tangents, is_traded) {
            (false, _) => &[],
            (true, true) => &[Parameter::Rate, Parameter::Yield],
            (true, false) => &[Parameter::Sigma, Parameter::Rate],
        };
        let mut march_with = |parameters: &[Parameter], solution: &mut GridSolution<'w, R>| {
            let mut march = March::new(self, solution.spots, columns, self.is_american, parameters, workspace.scope())?;
            self.jump_work.set(march.jump_work());
            march.run(multiple, &mut solution.surface, solution.theta);
            problem.period_at(problem.maturity).iter().for_each(|period| march.read(period, solution));
            Ok::<(), Error>(())
        };
        if let Err(error) = march_with(parameters, &mut solution) {
            if parameters.is_empty() {
                return Err(error);
            }
            solution.sensitivities.iter_mut().skip(usize::from(is_traded)).for_each(|line| *line = &mut []);
            march_with(&[], &mut solution)?;
        }
        if extras.european && self.is_american {
            let mut march = March::new(self, solution.spots, columns, false, &[], workspace.scope())?;
            march.run(multiple, &mut Surface::default(), &mut []);
            march.read_excess(solution.european);
        } else {
            solution.european.iter_mut().zip(&*solution.excess).for_each(|(european, &excess)| *european = excess);
        }
        Ok(solution)
    }

    fn surface_times(&self, multiple: usize) -> usize {
        let is_smooth = self.problem.periods().nth(1).is_none();
        match self.problem.purpose {
            Purpose::Price | Purpose::Greeks => 0,
            Purpose::Curve => 1,
            Purpose::Boundary => self.time_count(multiple).min(if is_smooth { SMOOTH_TIMES } else { MOST_TIMES }),
        }
    }
}
