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

use super::bivariate::{Transition, hermite};
use super::propagator::{COLUMNS, Propagator, Roots};
use crate::contract::{Region, Side};
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::interpolation::Polynomial;
use crate::math::roots::{self, Point};
use crate::math::vector::{normal_cdf, normal_density};
use crate::math::workspace::Workspace;
use crate::paper::Scheme;
use crate::solvers::grid::two_factor::level_axis::{LevelAxis, nearest_column};
use crate::solvers::grid::two_factor::plane::row;
use crate::solvers::grid::two_factor::problem::{Carry, ScaledProblem};
use crate::solvers::grid::two_factor::spot_axis::SpotAxis;
use crate::solvers::grid::two_factor::surface::{SMOOTH_TIMES, Surface};
use crate::solvers::{Interval, Purpose, Solution, Valuation};

/// Rows to one step's deviation of the spot's root.
const FINENESS: f64 = 1.5;
/// The width, in rows, of the smooth step that stands for a region's edge.
const EDGE_WIDTH: f64 = 0.85;
/// The series must hold this many deviations below the mean paths, where it is weakest.
const CHECKED_DEPTH: f64 = 2.0;
/// As a part of the model's fastest time scale.
const LONGEST_STEP: f64 = 0.25;

fn most_rows(scheme: Scheme) -> usize {
    128 + 32 * scheme.steps.isqrt()
}

pub fn workspace_size<R: Real>(scheme: Scheme) -> usize {
    let rows = most_rows(scheme);
    4 * Workspace::size_for::<R>(rows)
        + Surface::<R>::workspace_size(SMOOTH_TIMES, COLUMNS)
        + Workspace::size_for::<R>(rows * COLUMNS)
        + Propagator::<R>::workspace_size(rows, scheme.order)
}

pub struct Restarted<'a, R: Real> {
    problem: &'a ScaledProblem<'a, R>,
    carry: Carry<R>,
    transition: &'a Transition<R>,
    roots: Roots<R>,
    levels: [R; COLUMNS],
    /// Deepest in the money first.
    spots: &'a [R],
    /// Today's values along today's level. The prices are less the linear payoff.
    excess: &'a mut [R],
    theta: &'a mut [R],
    european: &'a mut [R],
    /// Today's, if a spot of the grid is exercised.
    boundary: Option<R>,
    surface: Surface<'a, R>,
    is_sound: bool,
}

impl<'a, R: Real> Restarted<'a, R> {
    pub fn march(
        problem: &'a ScaledProblem<'a, R>,
        transition: &'a Transition<R>,
        scheme: Scheme,
        mut workspace: Workspace<'a>,
    ) -> Result<Self, Error> {
        let axis = LevelAxis::fixed(problem);
        let Interval { low, high } = SpotAxis::new(problem, &axis).range;
        let spacing = problem.spot_spread(transition.step) / R::of(FINENESS);
        let roots = Roots::covering(problem.side, low, high, spacing, most_rows(scheme));
        let spots = workspace.take(roots.rows)?;
        for (index, spot) in spots.iter_mut().enumerate() {
            *spot = roots.at(R::from_count(index)) * roots.at(R::from_count(index));
        }
        let times = if problem.purpose == Purpose::Boundary { SMOOTH_TIMES.min(scheme.steps) } else { 1 };
        let mut solved = Self {
            problem,
            carry: problem.carry(problem.rates),
            transition,
            roots,
            levels: levels_through_today(problem, &axis),
            spots,
            excess: workspace.take(roots.rows)?,
            theta: workspace.take(roots.rows)?,
            european: workspace.take(roots.rows)?,
            boundary: None,
            surface: Surface::new(times, COLUMNS, false, &mut workspace)?,
            // The trapezoid rule means nothing once a step nears the model's time scales.
            is_sound: problem.stiffness() <= R::of(LONGEST_STEP) * R::from_count(scheme.steps)
                && !problem.may_have_two_boundaries(axis.extent()),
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
                    let spot = R::load(self.spots, index);
                    let premium = step * problem.gain(&self.carry, spot, level) * self.share_beyond(edge, index);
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
                if self.surface.wants(done, steps) {
                    let remaining = problem.maturity * (R::from_count(done + 1) / R::from_count(steps));
                    self.surface.keep(remaining, &self.levels, &|_, column| R::load(&boundaries, column));
                }
            }
        }
        let today = nearest_column(&self.levels, problem.level);
        let line = if is_american { &mut *self.excess } else { &mut *self.european };
        line.iter_mut().enumerate().for_each(|(index, slot)| *slot = R::load(plane, index * COLUMNS + today));
        if is_american {
            let spot = R::load(&boundaries, today);
            self.boundary = (problem.rows_beyond(self.spots, spot) > 0).then_some(spot);
            self.keep_theta(plane, today);
        }
    }

    /// A line's value and two derivatives, from the polynomial through the nearest six rows.
    fn interpolate(&self, line: &[R], spot: R) -> [R; 3] {
        let first =
            self.problem.rows_beyond(self.spots, spot).saturating_sub(3).min(self.spots.len().saturating_sub(6));
        Polynomial::<R, 6>::through(self.spots.iter().copied().zip(line.iter().copied()).skip(first)).derivatives(spot)
    }

    /// From the pricing equation.
    fn keep_theta(&mut self, plane: &[R], today: usize) {
        let (problem, spots, half) = (self.problem, self.spots, R::of(0.5));
        let (law, level, first) = (problem.level_process, problem.level, today.saturating_sub(1).min(COLUMNS - 3));
        for (index, &spot) in spots.iter().enumerate() {
            let points = self.levels.into_iter().zip(row(plane, index, COLUMNS).iter().copied()).skip(first);
            let [_, u_y, u_yy] = Polynomial::<R, 3>::through(points).derivatives(level);
            let [u, u_s, u_ss] = self.interpolate(self.excess, spot);
            let along_levels =
                law.speed * (law.mean - level) * u_y + half * law.volatility * law.volatility * level * u_yy;
            let along_spots =
                self.carry.drift(spot, level) * u_s + half * problem.diffusion(spot, level).variance * u_ss;
            let theta = self.carry.rate * u + problem.gain(&self.carry, spot, level) - along_levels - along_spots;
            theta.store(self.theta, index);
        }
    }

    /// A boundary with no spot of the grid beyond it.
    fn nowhere(&self) -> R {
        let root = self.roots.at(R::of(-64.0)).max(R::ZERO);
        root * root
    }

    /// The boundary at expiry.
    fn at_expiry(&self, level: R) -> R {
        self.problem.gaining_spots(&self.carry, level).map_or(self.nowhere(), |spots| self.problem.ends(spots)[0])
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
        let (spots, level) = (self.spots, R::load(&self.levels, column));
        let excess = |index: usize| R::load(plane, index * COLUMNS + column);
        let last_term = |spot: R| R::of(0.25) * self.transition.step * self.problem.gain(&self.carry, spot, level);
        let start = self.at_expiry(level);
        let deeper = self.problem.rows_beyond(spots, start);
        let Some(index) = (0..deeper).rev().find(|&index| excess(index) + last_term(R::load(spots, index)) <= R::ZERO)
        else {
            return self.nowhere();
        };
        let (exercised, held) =
            (R::load(spots, index), if index + 1 == deeper { start } else { R::load(spots, index + 1) });
        let first = index.saturating_sub(2).min(spots.len().saturating_sub(6));
        let nearby =
            Polynomial::<R, 6>::through(spots.iter().enumerate().skip(first).map(|(at, &spot)| (spot, excess(at))));
        let mut surplus = |spot: R| nearby.at(spot) + last_term(spot);
        let [exercised, held] = [exercised, held].map(|x| Point { x, y: surplus(x) });
        match (exercised.y > R::ZERO, held.y > R::ZERO) {
            (false, true) => roots::between(exercised, held, R::of(1e-7) * (held.x - exercised.x).abs(), &mut surplus),
            (false, false) => held.x,
            (true, _) => exercised.x,
        }
    }

    fn holds_from(&self, spot: R, level: R) -> bool {
        let density = self.transition.density(spot, level);
        self.is_sound && density.is_sound && self.roots.resolves(density.spot.scale)
    }

    /// Whether the series holds from this spot, and from where the factors are likely to go.
    fn judged<T>(&self, value: T, spot: R) -> Checked<T> {
        let (problem, y0) = (self.problem, self.problem.level);
        let lowered = |mean: R, spread: R| {
            let root = (mean.sqrt() - R::of(CHECKED_DEPTH) * spread).max(R::ZERO);
            root * root
        };
        let level = problem.mean_level(problem.maturity);
        let later_spot = spot + (spot - level) * (-problem.spot_speed() * problem.maturity).exp_m1();
        let low_spot = lowered(later_spot, problem.spot_spread(problem.maturity));
        let accurate = problem.is_resolved(R::of(2.0) * spot.sqrt() * self.roots.spacing.abs(), spot)
            && self.holds_from(spot, y0)
            && self.holds_from(low_spot, lowered(level, problem.level_spread(problem.maturity)));
        Checked { value, accurate }
    }
}

/// The levels of the axis, with the nearest moved onto today's.
fn levels_through_today<R: Real>(problem: &ScaledProblem<R>, axis: &LevelAxis<R>) -> [R; COLUMNS] {
    let mut levels = [R::ZERO; COLUMNS];
    axis.fill(R::ZERO, R::ONE, &mut levels);
    let nearest = nearest_column(&levels, problem.level);
    problem.level.store(&mut levels, nearest);
    levels
}

impl<R: Real> Solution<R> for Restarted<'_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let (problem, scaled) = (self.problem, spot / self.problem.unit);
        let (sign, unit) = (problem.side.sign::<R>(), problem.unit);
        if self.boundary.is_some_and(|boundary| sign * (scaled - boundary) >= R::ZERO) {
            return self.judged(Valuation::exercised(&problem.posed.contract, spot), scaled);
        }
        let ([excess, slope, curvature], [theta, ..]) =
            (self.interpolate(self.excess, scaled), self.interpolate(self.theta, scaled));
        let price = unit * (excess + problem.intrinsic(scaled));
        self.judged(Valuation { price, delta: slope + sign, gamma: curvature / unit, theta: unit * theta }, scaled)
    }

    fn european(&self, spot: R) -> Option<Checked<R>> {
        let (unit, scaled) = (self.problem.unit, spot / self.problem.unit);
        Some(self.judged(unit * (self.interpolate(self.european, scaled)[0] + self.problem.intrinsic(scaled)), scaled))
    }

    fn region(&self, remaining: R, level: Option<R>) -> Checked<Region<R>> {
        let problem = self.problem;
        let found = self.surface.region(problem, &|row| R::load(self.spots, row), self.spots.len(), remaining, level);
        let (boundary, level) =
            (found.value.boundary(problem.side) / problem.unit, level.map_or(problem.level, |it| it / problem.unit));
        let is_exact = remaining <= R::ZERO || found.value == Region::empty(problem.side);
        Checked { accurate: found.accurate && (is_exact || self.holds_from(boundary, level)), ..found }
    }
}
