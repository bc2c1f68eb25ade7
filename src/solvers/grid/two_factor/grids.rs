//! The sequence of grids for one problem: their rows, columns and steps.

use super::level_axis::LevelAxis;
use super::problem::ScaledProblem;
use super::spot_axis::SpotAxis;
use super::surface::SMOOTH_TIMES;
use super::time_axis::TimeAxis;
use crate::math::Real;
use crate::models::schedule::Period;
use crate::solvers::{Interval, Preset, Purpose};

/// A grid's rows, columns and steps are its multiple times those of a unit grid.
pub const MULTIPLES: [usize; 11] = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64];
/// The ranges grow with this power of the multiple, or by 4% from one grid to the next. That halves what their ends cost, so
/// the changes from grid to grid show it.
const WIDENING: f64 = 0.12;
/// The error falls with this power of the multiple. It is less than 2, since the nodes spread over more. Measured.
pub const ORDER: f64 = 1.92;
/// Of the unit grid. Every grid's rows and columns fill whole vectors.
const ROWS: usize = 16;
const REGION_ROWS: usize = 24;
const COLUMNS: usize = 4;
/// The unit grid's steps where the factors are slow and independent. Measured.
const UNIT_STEPS: f64 = 4.0;
/// The share of steps that each cause of error adds: a unit of the time axis's grading, full coupling of the factors, and
/// their squared correlation. The last two add to the splitting's error, which extrapolation does not remove. Measured.
const STEP_GROWTH: f64 = 0.7;
/// The factor on `Precise`'s steps. At the boundary the splitting's error is of first order, and so outlasts the other errors
/// on the finest grids. Measured.
const PRECISE_STEPS: f64 = 2.0;
/// Past this coupling the variance is often near zero, and the coarsest grid can agree with the next by chance. Measured.
const STRONG_COUPLING: f64 = 0.3;
/// A boundary that is read shortly before expiry counts as a time scale of the problem, at this share of its inverse. Measured.
const READING_SPEED: f64 = 0.2;
/// The most steps of the unit grid that the explicit terms may ask for. More would leave the budget too few grids.
const MOST_STEPS: f64 = 1000.0;
/// Where dividends or pillars break the boundary, every step of it is kept, up to this many.
const MOST_TIMES: usize = 512;
/// Vector lanes advance this many nodes in the budget's unit of work.
const NODES_PER_WORK: usize = 4;
/// An ex-date or the end of a window takes as long as this many steps.
const DATE_STEPS: usize = 30;

/// What the grids of all multiples share.
pub struct Grids<'a, R: Real> {
    pub problem: &'a ScaledProblem<'a, R>,
    preset: Preset,
    pub levels: LevelAxis<'a, R>,
    pub spots: SpotAxis<R>,
    pub is_american: bool,
    pub has_two_boundaries: bool,
    /// Of the unit grid. The steps are those of a single period.
    pub rows: usize,
    steps: R,
    /// The steps a year that the explicit terms need.
    least_step_rate: R,
    /// A boundary that is read shortly before expiry adds this inverse time scale.
    reading_speed: R,
}

impl<'a, R: Real> Grids<'a, R> {
    /// With no nodes yet.
    pub fn new(problem: &'a ScaledProblem<'a, R>, preset: Preset) -> Self {
        let levels = if problem.purpose == Purpose::Boundary {
            LevelAxis::for_boundary(problem)
        } else {
            LevelAxis::moving(problem)
        };
        let spots = SpotAxis::new(problem, &levels);
        let reading_speed = R::of(READING_SPEED) / problem.shortest_reading();
        let is_american = problem.may_exercise_early(levels.extent());
        let grading = TimeAxis::new(R::ONE, problem.stiffness() + reading_speed * problem.maturity).grading;
        // Where the spot and the boundary move together, a price's splitting error is small.
        let is_spared = problem.side.sign::<R>() * problem.correlation() > R::ZERO
            && preset != Preset::Precise
            && problem.purpose != Purpose::Boundary;
        let coupling = if is_spared { R::ZERO } else { problem.coupling().min(R::ONE) };
        let independence = R::ONE - R::of(STEP_GROWTH) * problem.correlation() * problem.correlation();
        let for_splitting = (R::ONE + R::of(STEP_GROWTH) * coupling).max(R::ONE / independence.sqrt());
        let for_preset = if preset == Preset::Precise { R::of(PRECISE_STEPS) } else { R::ONE };
        let steps = R::of(UNIT_STEPS) * (R::ONE + R::of(STEP_GROWTH) * grading) * for_splitting * for_preset;
        Self {
            problem,
            preset,
            levels,
            spots,
            is_american,
            has_two_boundaries: is_american && problem.may_have_two_boundaries(levels.extent()),
            rows: if problem.reads_region() { REGION_ROWS } else { ROWS },
            steps,
            least_step_rate: R::ZERO,
            reading_speed,
        }
    }

    /// Places the spots, as [`SpotAxis::lay_out`] does, and finds the steps that they need: for the explicit terms, and
    /// for positive pivots. The longest step is about twice the mean.
    pub fn lay_out(&mut self, found: [Option<Interval<R>>; 3]) {
        let problem = self.problem;
        self.spots.lay_out(problem, found, Self::widening(self.multiples().last().unwrap_or(0)));
        let intensity = problem.process.jumps.map_or(R::ZERO, |jumps| jumps.intensity);
        let rate = (R::of(0.5) * intensity).max(problem.fastest_growth());
        self.least_step_rate = rate.min(R::of(MOST_STEPS) / problem.maturity);
    }

    /// The factor on the ranges.
    pub fn widening(multiple: usize) -> R {
        (R::from_count(multiple) / R::from_count(MULTIPLES[0])).powf(R::of(WIDENING))
    }

    pub fn columns(&self, multiple: usize) -> usize {
        COLUMNS * multiple
    }

    /// The multiples that the preset may use; their columns fill whole vectors.
    pub fn multiples(&self) -> impl Iterator<Item = usize> + Clone + use<R> {
        let (lowest, highest) = self.preset.pick([(2, 16), (2, 32), (4, 64)]);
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

    /// The steps and the dates.
    pub fn time_count(&self, multiple: usize) -> usize {
        self.date_count() + self.problem.periods().map(|period| multiple * self.steps(&period)).sum::<usize>()
    }

    /// At least the ex-dates and the ends of windows. One of those comes at the start of each period with no exercise.
    fn date_count(&self) -> usize {
        let dates =
            |it: Period<R>| usize::from(it.dividend.is_some()) + usize::from(self.is_american && !it.is_exercisable);
        self.problem.periods().map(dates).sum()
    }

    /// Of a march of so many fields, with this much more for the jumps at each node.
    pub fn work(&self, multiple: usize, fields: usize, jump_work: usize) -> usize {
        let nodes = self.rows * multiple * self.columns(multiple) * (fields + usize::from(self.has_two_boundaries));
        (nodes / NODES_PER_WORK)
            .saturating_mul(1 + jump_work)
            .saturating_mul(self.time_count(multiple) + DATE_STEPS * self.date_count())
    }

    /// How many times the boundary surface keeps.
    pub fn surface_times(&self, multiple: usize) -> usize {
        let is_smooth = self.problem.periods().nth(1).is_none() && !self.problem.has_dates();
        match self.problem.purpose {
            Purpose::Price | Purpose::Greeks => 0,
            Purpose::Curve => 1,
            Purpose::Boundary => self.time_count(multiple).min(if is_smooth { SMOOTH_TIMES } else { MOST_TIMES }),
        }
    }
}
