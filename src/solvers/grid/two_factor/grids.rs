//! The sequence of grids for one problem, and the solve on one of them.

use super::differences::Parameter;
use super::level_axis::LevelAxis;
use super::march::March;
use super::problem::ScaledProblem;
use super::solution::GridSolution;
use super::spot_axis::SpotAxis;
use super::surface::{SMOOTH_TIMES, Surface};
use super::time_axis::TimeAxis;
use crate::error::{Error, require};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::schedule::Period;
use crate::solvers::refinement::Budget;
use crate::solvers::{Interval, Preset, Purpose};

/// A grid's rows, columns and steps are its multiple times those of a unit grid.
pub const MULTIPLES: [usize; 11] = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64];
/// Of the unit grid. This shape and the numbers of steps gave the least work for a given error on random options.
const ROWS: usize = 16;
const REGION_ROWS: usize = 24;
const COLUMNS: usize = 4;
/// The unit grid's steps where the factors are slow and independent, and the share added by each unit of grading.
const TRADED_STEPS: [f64; 2] = [4.0, 0.7];
const REVERTING_STEPS: [f64; 2] = [4.5, 1.0];
/// The splitting's error, which extrapolation does not remove, grows with the coupling of the factors. Full coupling
/// adds this share of steps.
const COUPLING_STEPS: f64 = 1.5;
/// Under a variance it is of first order, and so outlasts the other errors on the finest grids.
const PRECISE_STEPS: f64 = 1.5;
/// It grows with the correlation too. The steps go with 1 / sqrt(1 - this share of its square), if that is more.
const CORRELATION_STEPS: f64 = 0.95;
/// Past this coupling the variance is often near zero, and the coarsest grid can agree with the next by chance.
const STRONG_COUPLING: f64 = 0.3;
/// A boundary that is read shortly before expiry counts as a time scale of the problem, at this share of its inverse.
const READING_SPEED: f64 = 0.2;
/// The explicit mixed term is unstable next to a variance of zero where |rho| xi dt / d(ln S) nears 30.
const MIXED_COURANT_NUMBER: f64 = 8.0;
/// The most steps of the unit grid that the explicit terms may ask for. More would leave the budget too few grids.
const MOST_STEPS: f64 = 1000.0;
/// The multiple of the grid that finds where the others are to crowd. Between dividends a boundary can nearly jump,
/// and finding it takes the second.
const PILOTS: [usize; 2] = [4, 6];
/// Where dividends or pillars break the boundary, every step of it is kept, up to this many.
const MOST_TIMES: usize = 512;
/// Vector lanes advance this many nodes in the budget's unit of work.
const NODES_PER_WORK: usize = 4;
/// The arrays of a march with both tangents, with room for its lines. Without that much, each has its own march.
const PLANES_WITH_TANGENTS: usize = 12;
/// An ex-date takes as long as this many steps.
const EX_DATE_STEPS: usize = 30;

/// What is solved for on one grid besides the price.
#[derive(Clone, Copy, Default)]
pub struct Extras {
    pub tangents: bool,
    pub european: bool,
}

/// What the grids of all multiples share.
pub struct Grids<'a, R: Real> {
    pub problem: &'a ScaledProblem<'a, R>,
    pub budget: &'a Budget,
    pub levels: LevelAxis<'a, R>,
    pub spots: SpotAxis<R>,
    pub is_american: bool,
    pub has_two_boundaries: bool,
    /// Of the unit grid. The steps are those of a single period.
    rows: usize,
    steps: R,
    /// The steps a year that the explicit terms need.
    least_step_rate: R,
    /// A boundary that is read shortly before expiry adds this inverse time scale.
    reading_speed: R,
    /// For each node, as the last solve found.
    jump_work: core::cell::Cell<usize>,
}

impl<'a, R: Real> Grids<'a, R> {
    pub fn new(problem: &'a ScaledProblem<'a, R>, preset: Preset, budget: &'a Budget) -> Self {
        let levels = if problem.purpose == Purpose::Boundary {
            LevelAxis::for_boundary(problem)
        } else {
            LevelAxis::moving(problem)
        };
        let spots = SpotAxis::new(problem, &levels);
        let reading_speed = R::of(READING_SPEED) / problem.shortest_reading();
        let grading = TimeAxis::new(R::ONE, problem.stiffness() + reading_speed * problem.maturity).grading;
        let is_traded = problem.is_traded();
        let [least, per_grading] = if is_traded { TRADED_STEPS.map(R::of) } else { REVERTING_STEPS.map(R::of) };
        // Where the spot and the boundary move together, a price's splitting error is small.
        let is_spared = problem.side.sign::<R>() * problem.correlation() > R::ZERO
            && preset != Preset::Precise
            && problem.purpose != Purpose::Boundary;
        let coupling = if is_spared { R::ZERO } else { problem.coupling().min(R::ONE) };
        let least = least * if is_traded && preset == Preset::Precise { R::of(PRECISE_STEPS) } else { R::ONE };
        let independence = R::ONE - R::of(CORRELATION_STEPS) * problem.correlation() * problem.correlation();
        let for_splitting = (R::ONE + R::of(COUPLING_STEPS) * coupling).max(R::ONE / independence.sqrt());
        let steps = least * (R::ONE + per_grading * grading) * for_splitting;
        Self {
            problem,
            budget,
            levels,
            spots,
            is_american: problem.may_exercise_early(levels.extent()),
            has_two_boundaries: problem.may_have_two_boundaries(levels.extent()),
            rows: if problem.reads_region() { REGION_ROWS } else { ROWS },
            steps,
            least_step_rate: R::ZERO,
            reading_speed,
            jump_work: 0.into(),
        }
        .stabilised()
    }

    /// With enough steps for the explicit terms on these spots, and for positive pivots. The longest step is about twice the mean.
    fn stabilised(self) -> Self {
        let problem = self.problem;
        let mixed = problem.correlation().abs() * problem.level_process.volatility * R::from_count(self.rows)
            / self.spots.finest_spacing();
        let intensity = problem.process.jumps.map_or(R::ZERO, |jumps| jumps.intensity);
        let rate =
            ((mixed + mixed) / R::of(MIXED_COURANT_NUMBER)).max(R::of(0.5) * intensity).max(problem.fastest_growth());
        Self { least_step_rate: rate.min(R::of(MOST_STEPS) / problem.maturity), ..self }
    }

    /// The same grids with the spots crowded where a coarse solve finds the boundaries that will be read.
    pub fn focused(mut self, mut workspace: Workspace) -> Self {
        let (problem, extras) = (self.problem, Extras::default());
        let multiple = if problem.has_dividends() { PILOTS[1] } else { PILOTS[0] };
        let is_wanted = problem.reads_region() && self.is_american && self.budget.charge(self.work(multiple, extras));
        let Some(Ok(pilot)) = is_wanted.then(|| self.solve(multiple, extras, &mut workspace)) else { return self };
        let span = |end: usize, longest: R| {
            let probes = problem.boundary_probes().filter(|probe| probe.1 > R::ZERO && probe.1 <= longest);
            let regions = probes.filter_map(|(period, remaining, level)| {
                pilot.surface.exercised_spots(problem, pilot.spots, &period, remaining, level).value
            });
            let mut ends = regions
                .map(|region| R::load(&problem.ends(region), end))
                .filter(|&end| end > R::ZERO && end.is_finite());
            ends.next().map(|first| ends.fold(Interval::point(first), Interval::including))
        };
        self.spots.focus(problem, [span(0, R::INFINITY), span(0, problem.shortest_reading()), span(1, R::INFINITY)]);
        self.stabilised()
    }

    /// The multiples that a preset may use; their columns fill whole vectors.
    pub fn multiples(&self, preset: Preset) -> impl Iterator<Item = usize> + Clone + use<R> {
        let (lowest, highest) = preset.pick([(2, 16), (2, 32), (4, 64)]);
        let is_rough = self.problem.is_traded() && self.problem.coupling() > R::of(STRONG_COUPLING);
        let lowest = lowest + usize::from(is_rough);
        let is_whole = |multiple: usize| !R::IS_SINGLE || multiple.is_multiple_of(2);
        MULTIPLES.into_iter().filter(move |&multiple| (lowest..=highest).contains(&multiple) && is_whole(multiple))
    }

    /// The unit grid's steps in a period. An error in the root of time is least if they go with the root of its length.
    pub fn steps(&self, period: &Period<R>) -> usize {
        let length = period.end - period.start;
        let share = (length / self.problem.maturity).sqrt();
        (self.steps * share).max(self.least_step_rate * length).to_count().clamp(1, R::of(MOST_STEPS).to_count())
    }

    pub fn time_axis(&self, period: &Period<R>) -> TimeAxis<R> {
        TimeAxis::new(period.end - period.start, self.problem.fastest_speed(period.rates) + self.reading_speed)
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
        let nodes = self.rows * COLUMNS * multiple * multiple;
        let steps =
            self.time_count(multiple) + EX_DATE_STEPS * self.problem.schedule.dividends(self.problem.maturity).count();
        (nodes * fields / NODES_PER_WORK).saturating_mul(1 + self.jump_work.get()).saturating_mul(steps)
    }

    pub fn solve<'w>(
        &self,
        multiple: usize,
        extras: Extras,
        workspace: &mut Workspace<'w>,
    ) -> Result<GridSolution<'w, R>, Error> {
        let (problem, rows, columns) = (self.problem, self.rows * multiple, COLUMNS * multiple);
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
        let fit_together = PLANES_WITH_TANGENTS * rows * columns * size_of::<R>() <= workspace.size();
        let (first, second) = parameters.split_at_checked(if fit_together { 2 } else { 1 }).unwrap_or_default();
        for parameters in [first, second].into_iter().take(1 + second.len()) {
            let mut march = March::new(self, solution.spots, columns, self.is_american, parameters, workspace.scope())?;
            // A jump operator that no longer fits in memory costs far more than was charged for it.
            let (charged, is_first) = (self.work(multiple, extras), self.jump_work.replace(march.jump_work()) == 0);
            require(
                is_first || self.budget.charge(self.work(multiple, extras).saturating_sub(charged)),
                Error::Inaccurate,
            )?;
            march.run(multiple, &mut solution.surface, solution.theta);
            problem.period_at(problem.maturity).iter().for_each(|period| march.read(period, &mut solution));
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
