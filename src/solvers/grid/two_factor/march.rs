//! The march on one grid, from expiry through each period and ex-date to today.

use super::boundary::{Boundaries, across_levels, distance_variances, unbiased};
use super::differences::{Parameter, SpotOperator, SpotRow};
use super::explicit::{AddSource, JumpTerm, MixedTerm, ascending_row};
use super::grids::Grids;
use super::level_axis::nearest_column;
use super::plane::Plane;
use super::problem::ScaledProblem;
use super::solution::{GridSolution, TodaysBoundary};
use super::splitting::{Field, Splitting, Step, Unknown};
use super::surface::Surface;
use crate::error::Error;
use crate::math::Real;
use crate::math::interpolation::{Polynomial, stencil_start};
use crate::math::workspace::Workspace;
use crate::models::Dividend;
use crate::models::schedule::Period;
use crate::solvers::grid::{dividend, kink};

/// The most rows next to the boundary that count as rough.
const MOST_SKIPPED: usize = 3;

/// The price's derivative in a parameter. It obeys the pricing equation, with the operator's derivative as its source.
struct Tangent<'a, R> {
    parameter: Parameter,
    rows: &'a [SpotRow<R>],
    rate: R,
    field: Field<'a, R>,
}

pub struct March<'a, R: Real> {
    grids: &'a Grids<'a, R>,
    problem: &'a ScaledProblem<'a, R>,
    splitting: Splitting<'a, R>,
    /// The price's excess over the intrinsic value.
    excess: Field<'a, R>,
    /// `None` without early exercise.
    boundaries: Option<Boundaries<'a, R>>,
    opposite_sweep: Option<Plane<'a, R>>,
    tangents: [Option<Tangent<'a, R>>; 2],
    mixed: Option<MixedTerm<'a, R>>,
    jumps: Option<JumpTerm<'a, R>>,
    earlier_levels: &'a mut [R],
    /// How far each level is from its own BDF2 history.
    shifts: &'a mut [R],
    /// The spots in ascending order, and three lines in that order. They are empty without dividends or jumps.
    ascending: &'a [R],
    lines: [&'a mut [R]; 3],
}

impl<'a, R: Real> March<'a, R> {
    pub fn new(
        grids: &'a Grids<'a, R>,
        spots: &'a [R],
        columns: usize,
        is_american: bool,
        parameters: &[Parameter],
        mut workspace: Workspace<'a>,
    ) -> Result<Self, Error> {
        let (problem, rows, workspace) = (grids.problem, spots.len(), &mut workspace);
        let line = if problem.has_dividends() || problem.process.jumps.is_some() { rows } else { 0 };
        let ascending = workspace.take(line)?;
        for (index, slot) in ascending.iter_mut().enumerate() {
            *slot = R::load(spots, ascending_row(problem.side, rows, index));
        }
        let mut tangents = [None, None];
        for (slot, &parameter) in tangents.iter_mut().zip(parameters) {
            let (operator, derivative) = (SpotOperator::derivative(problem, parameter), workspace.take(rows)?);
            operator.fill(problem, spots, derivative);
            let field = Field::new(rows, columns, workspace)?;
            *slot = Some(Tangent { parameter, rows: derivative, rate: operator.carry.rate, field });
        }
        let has_two = is_american && grids.has_two_boundaries;
        Ok(Self {
            grids,
            problem,
            splitting: Splitting::new(spots, columns, workspace)?,
            excess: Field::new(rows, columns, workspace)?,
            boundaries: is_american.then(|| Boundaries::new(columns, has_two, workspace)).transpose()?,
            opposite_sweep: has_two.then(|| Plane::new(rows, columns, workspace)).transpose()?,
            tangents,
            mixed: (problem.correlation() != R::ZERO)
                .then(|| MixedTerm::new(problem, spots, columns, workspace))
                .transpose()?,
            earlier_levels: workspace.take(columns)?,
            shifts: workspace.take(columns)?,
            lines: [workspace.take(line)?, workspace.take(line)?, workspace.take(line)?],
            jumps: JumpTerm::new(problem, ascending, workspace)?,
            ascending,
        })
    }

    /// The work of one [`JumpTerm`] for each node, in the units of the budget.
    pub fn jump_work(&self) -> usize {
        self.jumps.as_ref().map_or(0, JumpTerm::work_per_node)
    }

    /// Marches with the time steps of this multiple. It fills `surface`, and leaves the last step's history along
    /// today's level in `history`.
    pub fn run(&mut self, multiple: usize, surface: &mut Surface<R>, history: &mut [R]) {
        let problem = self.problem;
        self.set_payoff();
        let (times, mut time) = (self.grids.time_count(multiple), 0);
        let mut offer = |march: &mut Self, remaining: R, is_biased: bool| {
            if surface.wants(time, times) {
                march.keep_boundaries(surface, remaining, is_biased);
            }
            time += 1;
        };
        for period in problem.periods() {
            if let Some(dividend) = period.dividend {
                self.pay(dividend);
                offer(self, problem.maturity - period.end, false);
            }
            let operator = SpotOperator::new(problem, period.rates);
            operator.fill(problem, self.splitting.spots, self.splitting.rows);
            let axis = self.grids.time_axis(&period);
            let (steps, mut elapsed, mut previous) = (multiple * self.grids.steps(&period), R::ZERO, R::ZERO);
            for step in 1..=steps {
                let next = axis.at(step, steps);
                let calendar = if step == steps { period.start } else { period.end - next };
                self.prepare(Step::new(next - elapsed, previous), calendar, period.rates.rate);
                (elapsed, previous) = (next, next - elapsed);
                if step == steps && period.start <= R::ZERO {
                    let ([now, before], [weights, _]) = (self.splitting.step.history, self.todays_weights());
                    for (index, slot) in history.iter_mut().enumerate() {
                        *slot = now * weights.apply(self.excess.now.row(index))
                            + before * weights.apply(self.excess.earlier.row(index));
                    }
                }
                self.advance();
                offer(self, problem.maturity - calendar, true);
            }
        }
    }

    fn set_payoff(&mut self) {
        let (problem, spots) = (self.problem, self.splitting.spots);
        self.grids.levels.fill(problem.maturity, self.splitting.levels);
        // The rows of the operator are not yet in use.
        let line = self.splitting.rows.as_flattened_mut().as_flattened_mut().get_mut(..spots.len()).unwrap_or_default();
        let shortfall = |index: usize| -problem.intrinsic(R::load(spots, index));
        kink::positive_part(&shortfall, &shortfall, line);
        for (index, &excess) in line.iter().enumerate() {
            self.excess.now.row_mut(index).fill(excess);
        }
        let [inner, last] = [2, 1].map(|back| shortfall(spots.len().saturating_sub(back)).max(R::ZERO));
        self.splitting.payoff_rise = inner - last;
    }

    /// Moves the levels to this time from today, and readies the operators.
    fn prepare(&mut self, step: Step<R>, time: R, rate: R) {
        let splitting = &mut self.splitting;
        for ((history, &now), &before) in self.shifts.iter_mut().zip(&*splitting.levels).zip(&*self.earlier_levels) {
            *history = now + step.history[1] * (before - now);
        }
        core::mem::swap(&mut splitting.levels, &mut self.earlier_levels);
        self.grids.levels.fill(time, splitting.levels);
        self.shifts.iter_mut().zip(&*splitting.levels).for_each(|(shift, &level)| *shift = level - *shift);
        splitting.step = step;
        splitting.decay = rate + self.jumps.as_ref().map_or(R::ZERO, |jumps| jumps.implicit_intensity(step.c));
        splitting.factorize(&self.problem.level_process, self.shifts);
        self.mixed.iter_mut().for_each(|mixed| mixed.prepare(splitting.levels, step.c));
    }

    fn advance(&mut self) {
        let Self { splitting, excess, boundaries, opposite_sweep, tangents, mixed, jumps, .. } = self;
        let mut add_explicit_terms = |splitting: &mut Splitting<R>, field: &mut Field<R>| {
            field.weights = splitting.step.history;
            mixed.iter().for_each(|mixed| mixed.difference(splitting, field));
            jumps.iter_mut().for_each(|jumps| jumps.add(splitting, field));
            mixed.iter().for_each(|mixed| mixed.add(splitting, field));
        };
        add_explicit_terms(splitting, excess);
        let unknown = boundaries
            .as_mut()
            .map_or(Unknown::European, |boundaries| Unknown::American(boundaries, opposite_sweep.as_mut()));
        splitting.advance(excess, unknown);
        for Tangent { rows, rate, field, .. } in tangents.iter_mut().flatten() {
            add_explicit_terms(splitting, field);
            R::vectorized(AddSource { splitting, derivative: (rows, *rate), excess: &excess.now, tangent: field });
            splitting.advance(field, Unknown::Tangent(boundaries.as_ref().map(|boundaries| (&excess.now, boundaries))));
        }
    }

    /// Goes back over an ex-date, just before which the holder may exercise.
    fn pay(&mut self, paid: Dividend<R>) {
        let (side, spots, count) = (self.problem.side, self.ascending, self.ascending.len());
        let [after, held, dropped] = &mut self.lines;
        for column in 0..self.splitting.levels.len() {
            let mut carry_back = |field: &mut Field<R>, is_price: bool| {
                for (index, slot) in after.iter_mut().enumerate() {
                    *slot = field.now.at(ascending_row(side, count, index), column);
                }
                dividend::read_after_drop(spots, paid, if is_price { side.sign() } else { R::ZERO }, after, dropped);
                if is_price {
                    held.iter_mut().zip(&**dropped).for_each(|(held, &value)| *held = value);
                }
                // A put gains by the drop.
                let may_exercise = self.boundaries.is_some() && side.sign::<R>() > R::ZERO;
                let indicator = |index: usize| if may_exercise { R::load(held, index) } else { R::ONE };
                kink::positive_part(&indicator, &|index| R::load(dropped, index), after);
                for (index, &value) in after.iter().enumerate() {
                    field.now.set(ascending_row(side, count, index), column, value);
                }
            };
            carry_back(&mut self.excess, true);
            self.tangents.iter_mut().flatten().for_each(|tangent| carry_back(&mut tangent.field, false));
            if let Some(boundaries) = &mut self.boundaries {
                let value = |row: usize| R::load(held, ascending_row(side, count, row));
                let is_exercised = |row: usize| {
                    value(row) < R::ZERO && self.problem.intrinsic(R::load(self.splitting.spots, row)) > R::ZERO
                };
                let first_held =
                    (0..count.saturating_sub(1)).rev().find(|&row| is_exercised(row)).map_or(0, |row| row + 1);
                let last = value(first_held.saturating_sub(1));
                let part =
                    if first_held > 0 { (last / (last - value(first_held))).max(R::ZERO).min(R::ONE) } else { R::ZERO };
                boundaries.place(column, first_held, part);
            }
        }
        self.excess.forcing.rows_mut().fill(R::ZERO);
        self.tangents.iter_mut().flatten().for_each(|tangent| tangent.field.forcing.rows_mut().fill(R::ZERO));
    }

    fn keep_boundaries(&mut self, surface: &mut Surface<R>, remaining: R, is_biased: bool) {
        let (problem, levels) = (self.problem, &*self.splitting.levels);
        let Some(boundaries) = &mut self.boundaries else { return };
        boundaries.locate(self.splitting.spots, &self.excess.now);
        surface.keep(remaining, levels, &|which, column| {
            let ends = boundaries.ends.get(which).map_or(&[][..], |ends| ends);
            let inward = if which == 0 { problem.side.sign() } else { -problem.side.sign::<R>() };
            if is_biased {
                unbiased(problem, [self.splitting.spots, levels], ends, R::load(levels, column), inward)
            } else {
                R::load(ends, column)
            }
        });
    }

    /// For the value at today's level, and for the slope there.
    fn todays_weights(&self) -> [ColumnWeights<R>; 2] {
        let (levels, level) = (&*self.splitting.levels, self.problem.level);
        let first = stencil_start(levels, level, COLUMNS);
        let bases: [[R; 3]; COLUMNS] = core::array::from_fn(|own| {
            let points =
                levels.iter().skip(first).enumerate().map(|(at, &node)| (node, R::from_count(usize::from(at == own))));
            Polynomial::<R, COLUMNS>::through(points).derivatives(level)
        });
        [0, 1].map(|order| ColumnWeights { first, weights: bases.map(|basis| R::load(&basis, order)) })
    }

    /// Sets `line` to the excess along today's level.
    pub fn read_excess(&self, line: &mut [R]) {
        self.todays_weights()[0].read(&self.excess.now, line);
    }

    /// Fills the solution's lines but the European one. Its `theta` holds the history from [`March::run`].
    pub fn read(&mut self, period: &Period<R>, solution: &mut GridSolution<R>) {
        let (problem, [value, slope]) = (self.problem, self.todays_weights());
        self.read_excess(solution.excess);
        // The BDF2 derivative follows the moving nodes, and theta does not.
        let (shift, per_c) = (value.apply(self.shifts), R::ONE / self.splitting.step.c);
        for (index, (theta, &excess)) in solution.theta.iter_mut().zip(&*solution.excess).enumerate() {
            *theta = (*theta - excess + shift * slope.apply(self.excess.now.row(index))) * per_c;
        }
        let [vega, rho, dividend_rho] = &mut solution.sensitivities;
        if problem.is_traded() {
            slope.read(&self.excess.now, vega);
            vega.iter_mut().for_each(|vega| *vega *= R::of(2.0) * problem.process.sigma);
        }
        for Tangent { parameter, field, .. } in self.tangents.iter().flatten() {
            let line = match parameter {
                Parameter::Sigma => &mut *vega,
                Parameter::Rate => &mut *rho,
                Parameter::Yield => &mut *dividend_rho,
            };
            value.read(&field.now, line);
        }
        solution.boundary = self.todays_boundary(period, solution);
    }

    fn todays_boundary(&mut self, period: &Period<R>, solution: &GridSolution<R>) -> Option<TodaysBoundary<R>> {
        let (problem, spots, levels) = (self.problem, self.splitting.spots, &*self.splitting.levels);
        let (boundaries, level, sign) = (self.boundaries.as_mut()?, problem.level, problem.side.sign::<R>());
        boundaries.locate(spots, &self.excess.now);
        let ([near, deep], middle) = (&boundaries.ends, nearest_column(levels, level));
        let spot = unbiased(problem, [spots, levels], near, level, sign);
        let exercised_rows = problem.rows_beyond(spots, spot);
        if exercised_rows == 0 || boundaries.first_held(middle) == 0 {
            return None;
        }
        let first = stencil_start(levels, level, COLUMNS);
        let roughest = (first..first + COLUMNS).fold(0, |row, column| row.max(boundaries.first_held(column)));
        let first_smooth = roughest.min(exercised_rows + MOST_SKIPPED);
        let is_detached =
            !deep.is_empty() && sign * (across_levels::<R, 1>(levels, deep, level)[0] - R::load(spots, 1)) < R::ZERO;
        let deep = is_detached.then(|| unbiased(problem, [spots, levels], deep, level, -sign));

        // Neighbouring levels are too close today for a steady slope.
        let (stride, last) = (levels.len() / 8, levels.len().saturating_sub(1));
        let rise = |values: &[R]| {
            R::load(values, (middle + stride).min(last)) - R::load(values, middle.saturating_sub(stride))
        };
        let [own, of_level, mixed] = distance_variances(problem, [spot, rise(near) / rise(levels)], level);
        // Theta and the excess vanish at the boundary, so there the diffusion balances the gain less the jumps.
        let mut gain = problem.gain(&problem.carry(period.rates), spot, level);
        if let Some(jumps) = &mut self.jumps {
            jumps.expectation(solution.excess, self.lines[0]);
            gain -= solution.interpolate(problem, self.lines[0], spot)[0];
        }
        let variance = own + of_level + mixed;
        let gamma = (first_smooth > 1 && variance > R::ZERO).then(|| R::of(2.0) * gain / variance);
        Some(TodaysBoundary { spot, deep, gamma, first_smooth })
    }
}

/// A cubic reads today's level.
const COLUMNS: usize = 4;

struct ColumnWeights<R> {
    first: usize,
    weights: [R; COLUMNS],
}

impl<R: Real> ColumnWeights<R> {
    fn apply(&self, row: &[R]) -> R {
        self.weights
            .iter()
            .zip(row.iter().skip(self.first))
            .fold(R::ZERO, |sum, (&weight, &value)| sum + weight * value)
    }

    fn read(&self, plane: &Plane<R>, line: &mut [R]) {
        line.iter_mut().enumerate().for_each(|(index, slot)| *slot = self.apply(plane.row(index)));
    }
}
