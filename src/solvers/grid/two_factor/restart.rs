//! The paper's scheme: the premium representation with the trapezoid rule in N steps, where the
//! expansion starts again at each step from the stored value function.
//!
//! With P the discounted expectation over one step d, and h the gain inside the exercise region:
//!
//! ```text
//! C(1) = P [payoff + h d / 2],      C(n + 1) = P [C(n) + h d],      C(n) + h d / 4 = payoff on the boundary.
//! ```
//!
//! C(n) is the price of holding on, n steps from expiry.

use super::Solved;

use super::grid::{LevelAxis, SpotAxis};
use super::problem::ScaledProblem;
use super::propagator::{COLUMNS, Propagator, Roots};
use super::sheet::Sheet;
use super::window::Window;
use crate::error::{Checked, Error};
use crate::math::vector::{normal_cdf, normal_density};
use crate::math::workspace::Workspace;
use crate::paper::Scheme;
use crate::paper::two_factor::bivariate::{Transition, hermite};
use crate::solvers::{Interval, Purpose, Resolution, Valuation};
use crate::{Real, Side};

/// Rows to one step's deviation of the spot's root.
const FINENESS: f64 = 1.5;
/// The width, in rows, of the smooth step that stands for a region's edge.
const EDGE_WIDTH: f64 = 0.85;
/// The series must hold this many deviations below the mean paths, where it is weakest.
const CHECKED_DEPTH: f64 = 2.0;
/// As a part of the model's fastest time scale.
const LONGEST_STEP: f64 = 0.25;
const BISECTIONS: usize = 24;

fn most_rows(scheme: Scheme) -> usize {
    128 + 32 * scheme.steps.isqrt()
}

pub fn workspace_size<R: Real>(scheme: Scheme) -> usize {
    let rows = most_rows(scheme);
    Sheet::<R>::workspace_size(rows, COLUMNS)
        + Workspace::size_for::<R>(rows * COLUMNS)
        + Propagator::<R>::workspace_size(rows, scheme.order)
}

pub struct Restarted<'a, R> {
    problem: &'a ScaledProblem<R>,
    transition: &'a Transition<R>,
    roots: Roots<R>,
    levels: [R; COLUMNS],
    sheet: Sheet<'a, R>,
    is_sound: bool,
}

impl<'a, R: Real> Restarted<'a, R> {
    pub fn march(
        problem: &'a ScaledProblem<R>,
        transition: &'a Transition<R>,
        scheme: Scheme,
        mut workspace: Workspace<'a>,
    ) -> Result<Self, Error> {
        let axis = LevelAxis::fixed(problem);
        let Interval { low, high } = SpotAxis::new(problem, &axis).roots;
        let spacing = problem.spot_spread(transition.step) / R::of(FINENESS);
        let roots = Roots::covering(problem.side, low, high, spacing, most_rows(scheme));
        let fill = |spots: &mut [R]| {
            for (index, spot) in spots.iter_mut().enumerate() {
                *spot = roots.at(R::from_count(index)) * roots.at(R::from_count(index));
            }
        };
        let mut solved = Self {
            problem,
            transition,
            roots,
            levels: levels_through_today(problem, &axis),
            sheet: Sheet::new(problem, roots.rows, COLUMNS, fill, &mut workspace)?,
            // The trapezoid rule means nothing once a step nears the model's time scales.
            is_sound: problem.stiffness() <= R::of(LONGEST_STEP) * R::from_count(scheme.steps)
                && problem.has_one_boundary(axis.extent()),
        };
        let plane = workspace.take(roots.rows * COLUMNS)?;
        let mut propagator = Propagator::new(problem, transition, roots, &solved.levels, &mut workspace)?;
        solved.recurse(&mut propagator, plane, scheme.steps, true);
        if problem.purpose == Purpose::Greeks {
            solved.recurse(&mut propagator, plane, scheme.steps, false);
        }
        Ok(solved)
    }

    fn recurse(&mut self, propagator: &mut Propagator<R>, plane: &mut [R], steps: usize, is_american: bool) {
        let (problem, step) = (self.problem, self.transition.step);
        let mut boundaries = self.levels.map(|level| if is_american { self.at_expiry(level) } else { self.nowhere() });
        for done in 0..steps {
            for (column, (&level, boundary)) in self.levels.iter().zip(boundaries).enumerate() {
                let (edge, strike) = (boundary.sqrt(), problem.strike.sqrt());
                propagator.set_line(column, |index| {
                    let spot = R::load(self.sheet.spots, index);
                    let premium = step * problem.gain(spot, level) * self.share_beyond(edge, index);
                    match done {
                        0 => {
                            problem.intrinsic(spot) * (self.share_beyond(strike, index) - R::ONE) + R::of(0.5) * premium
                        }
                        _ => R::load(plane, index * COLUMNS + column) + premium,
                    }
                });
            }
            propagator.apply(plane);
            if is_american {
                boundaries = core::array::from_fn(|column| self.match_value(plane, column));
                let remaining = step * R::from_count(done + 1);
                self.sheet.keep_boundaries(done + 1, steps, remaining, |column| R::load(&boundaries, column));
            }
        }
        if is_american {
            let boundary = Window::<R, 1>::around(&self.levels, 0, problem.model.y0).read(&boundaries)[0];
            self.sheet.keep_american(problem, &self.levels, plane, None);
            self.sheet.edge.boundary = boundary;
        } else {
            self.sheet.keep_european(problem, &self.levels, plane);
        }
    }

    /// A boundary with no spot of the grid beyond it.
    fn nowhere(&self) -> R {
        let root = self.roots.at(R::of(-64.0)).max(R::ZERO);
        root * root
    }

    /// The boundary at expiry.
    fn at_expiry(&self, level: R) -> R {
        if self.problem.never_gains(Interval::point(level)) {
            self.nowhere()
        } else {
            self.problem.expiry_boundary(level)
        }
    }

    /// A row's weight in an integral over the roots deeper than `edge`. It is the indicator under a
    /// kernel whose moments vanish up to the seventh, so the trapezoid rule keeps its accuracy.
    fn share_beyond(&self, edge: R, index: usize) -> R {
        let (root, width) = (self.roots.at(R::from_count(index)), R::of(EDGE_WIDTH) * self.roots.spacing.abs());
        let smooth_step = |distance: R| {
            let z = distance / width;
            if z.abs() > R::of(7.0) {
                return if z > R::ZERO { R::ONE } else { R::ZERO };
            }
            let [_, first, _, third, _, fifth, ..] = hermite(z);
            normal_cdf(z) + normal_density(z) * (first / R::of(2.0) - third / R::of(8.0) + fifth / R::of(48.0))
        };
        let below = smooth_step(edge - root) + smooth_step(edge + root) - R::ONE;
        if self.problem.side == Side::Put { below } else { R::ONE - below }
    }

    /// The first spot, going deeper from the boundary at expiry, at which holding on is worth no more than the payoff.
    fn match_value(&self, plane: &[R], column: usize) -> R {
        let (spots, level, sign) = (self.sheet.spots, R::load(&self.levels, column), self.problem.side.sign::<R>());
        let excess = |index: usize| R::load(plane, index * COLUMNS + column);
        let last_term = |spot: R| R::of(0.25) * self.transition.step * self.problem.gain(spot, level);
        let start = self.at_expiry(level);
        let deeper = spots.partition_point(|&spot| sign * (spot - start) > R::ZERO);
        let Some(index) = (0..deeper).rev().find(|&index| excess(index) + last_term(R::load(spots, index)) <= R::ZERO)
        else {
            return self.nowhere();
        };
        let (mut exercised, mut held) =
            (R::load(spots, index), if index + 1 == deeper { start } else { R::load(spots, index + 1) });
        let nearby = Window::<R, 6>::around(spots, 0, exercised).first;
        let [nodes, values]: [[R; 6]; 2] =
            [core::array::from_fn(|at| R::load(spots, nearby + at)), core::array::from_fn(|at| excess(nearby + at))];
        for _ in 0..BISECTIONS {
            let middle = R::of(0.5) * (exercised + held);
            let surplus = Window::<R, 6>::around(&nodes, 0, middle).read(&values)[0] + last_term(middle);
            *if surplus > R::ZERO { &mut held } else { &mut exercised } = middle;
        }
        R::of(0.5) * (exercised + held)
    }

    fn holds_from(&self, spot: R, level: R) -> bool {
        let density = self.transition.density(spot, level);
        self.is_sound && density.is_sound && self.roots.resolves(density.spot.scale)
    }

    /// Whether the series holds from this spot, and from where the factors are likely to go.
    fn judged<T>(&self, value: T, spot: R) -> Checked<T> {
        let (problem, y0) = (self.problem, self.problem.model.y0);
        let lowered = |mean: R, spread: R| {
            let root = (mean.sqrt() - R::of(CHECKED_DEPTH) * spread).max(R::ZERO);
            root * root
        };
        let level = problem.mean_level(y0, problem.maturity);
        let later_spot = spot + (spot - level) * (-problem.model.beta * problem.maturity).exp_m1();
        let low_spot = lowered(later_spot, problem.spot_spread(problem.maturity));
        let accurate = self.sheet.resolves(problem, spot)
            && self.holds_from(spot, y0)
            && self.holds_from(low_spot, lowered(level, problem.level_spread(problem.maturity)));
        Checked { value, accurate }
    }
}

/// The levels of the axis, with the nearest moved onto today's.
fn levels_through_today<R: Real>(problem: &ScaledProblem<R>, axis: &LevelAxis<R>) -> [R; COLUMNS] {
    let (mut places, mut levels) = ([R::ZERO; COLUMNS], [R::ZERO; COLUMNS]);
    axis.fill_places(&mut places);
    axis.fill(R::ZERO, &places, &mut levels);
    let nearest = Window::<R, 1>::around(&levels, 0, problem.model.y0).first;
    problem.model.y0.store(&mut levels, nearest);
    levels
}

impl<R: Real> Solved<R> for Restarted<'_, R> {
    fn finest(&self) -> &Sheet<'_, R> {
        &self.sheet
    }

    fn held(&self, spot: R) -> Checked<Valuation<R>> {
        self.judged(self.sheet.held(self.problem, spot), spot)
    }

    fn european(&self, spot: R) -> Checked<R> {
        self.judged(self.sheet.european(self.problem, spot), spot)
    }

    fn is_boundary_accurate(&self, remaining: R, level: R) -> bool {
        self.holds_from(self.sheet.boundary_at(self.problem, remaining, level), level)
    }

    fn resolution(&self) -> Resolution {
        Resolution::default()
    }
}
