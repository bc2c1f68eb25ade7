//! The march on one grid, from expiry through each period and ex-date to today.

use super::boundary::{Boundaries, across_levels, distance_variances, unbiased};
use super::differences::{Parameter, SpotOperator, SpotRow};
use super::explicit::{AddSource, JumpTerm, MixedTerm, ascending_row};
use super::grids::Grids;
use super::level_axis::nearest_column;
use super::plane::Plane;
use super::problem::ScaledProblem;
use super::reading::Lines;
use super::splitting::{Field, Splitting, Step, Unknown};
use super::surface::Surface;
use crate::error::Error;
use crate::math::Real;
use crate::math::interpolation::{Polynomial, stencil_start};
use crate::math::workspace::Workspace;
use crate::models::Dividend;
use crate::models::schedule::Period;
use crate::solvers::Interval;
use crate::solvers::grid::events;

/// The price's derivative in a parameter. It obeys the pricing equation, with the operator's derivative as its source.
struct Tangent<'a, R> {
    parameter: Parameter,
    rows: &'a [SpotRow<R>],
    rate: R,
    field: Field<'a, R>,
}

pub struct Marcher<'a, 's, R: Real> {
    grids: &'a Grids<'a, R>,
    multiple: usize,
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
    /// The spots in ascending order, and three lines in that order, of which the last two are for ex-dates.
    ascending: &'a [R],
    lines: [&'a mut [R]; 3],
    /// Takes the boundaries at some of the steps and ex-dates. So many of those have passed, of so many in all.
    pub surface: Surface<'s, R>,
    times: [usize; 2],
    /// Takes the last step's history along today's level.
    pub history: &'s mut [R],
}

impl<'a, 's, R: Real> Marcher<'a, 's, R> {
    pub fn new(
        grids: &'a Grids<'a, R>,
        multiple: usize,
        ascending: &'a [R],
        parameters: &[Parameter],
        mut workspace: Workspace<'a>,
    ) -> Result<Self, Error> {
        let (problem, rows, columns, workspace) =
            (grids.problem, ascending.len(), grids.columns(multiple), &mut workspace);
        let (spots, line) = (workspace.take(rows)?, if problem.has_dates() { rows } else { 0 });
        for (index, slot) in spots.iter_mut().enumerate() {
            *slot = R::load(ascending, ascending_row(problem.side, rows, index));
        }
        let mut tangents = [None, None];
        for (slot, &parameter) in tangents.iter_mut().zip(parameters) {
            let (operator, derivative) = (SpotOperator::derivative(problem, parameter), workspace.take(rows)?);
            operator.fill(problem, spots, derivative);
            let field = Field::new(rows, columns, workspace)?;
            *slot = Some(Tangent { parameter, rows: derivative, rate: operator.carry.rate, field });
        }
        let has_two = grids.has_two_boundaries;
        Ok(Self {
            grids,
            multiple,
            problem,
            splitting: Splitting::new(spots, columns, workspace)?,
            excess: Field::new(rows, columns, workspace)?,
            boundaries: grids.is_american.then(|| Boundaries::new(columns, has_two, workspace)).transpose()?,
            opposite_sweep: has_two.then(|| Plane::new(rows, columns, workspace)).transpose()?,
            tangents,
            mixed: (problem.correlation() != R::ZERO)
                .then(|| MixedTerm::new(problem, spots, columns, workspace))
                .transpose()?,
            earlier_levels: workspace.take(columns)?,
            shifts: workspace.take(columns)?,
            lines: [workspace.take(rows)?, workspace.take(line)?, workspace.take(line)?],
            jumps: JumpTerm::new(problem, ascending, workspace)?,
            ascending,
            surface: Surface::default(),
            times: [0, grids.time_count(multiple)],
            history: &mut [],
        })
    }

    /// The work of one [`JumpTerm`] for each node, in the units of the budget.
    pub fn jump_work(&self) -> usize {
        self.jumps.as_ref().map_or(0, JumpTerm::work_per_node)
    }

    /// Marches to today.
    pub fn run(&mut self) -> Result<(), Error> {
        let ScaledProblem { maturity, posed, .. } = *self.problem;
        self.grids.levels.fill(maturity, Grids::widening(self.multiple), self.splitting.levels);
        events::march(self, posed, R::ZERO)
    }

    /// Moves the levels to this time from today, and readies the operators.
    fn prepare(&mut self, step: Step<R>, time: R, rate: R) {
        let splitting = &mut self.splitting;
        for ((history, &now), &before) in self.shifts.iter_mut().zip(&*splitting.levels).zip(&*self.earlier_levels) {
            *history = now + step.history[1] * (before - now);
        }
        core::mem::swap(&mut splitting.levels, &mut self.earlier_levels);
        self.grids.levels.fill(time, Grids::widening(self.multiple), splitting.levels);
        self.shifts.iter_mut().zip(&*splitting.levels).for_each(|(shift, &level)| *shift = level - *shift);
        (splitting.step, splitting.damping) =
            (step, self.mixed.as_ref().map_or(R::ZERO, |mixed| mixed.damping * step.c));
        splitting.decay = rate + self.jumps.as_ref().map_or(R::ZERO, |jumps| jumps.implicit_intensity(step.c));
        splitting.factorize(&self.problem.level_process, self.shifts);
        self.mixed.iter_mut().for_each(|mixed| mixed.prepare(splitting.levels, step.c));
    }

    fn advance(&mut self, may_exercise: bool) {
        let Self { splitting, excess, boundaries, opposite_sweep, tangents, mixed, jumps, .. } = self;
        let mut add_explicit_terms = |splitting: &mut Splitting<R>, field: &mut Field<R>| {
            field.weights = splitting.step.history;
            mixed.iter().for_each(|mixed| mixed.difference(splitting, field));
            jumps.iter_mut().for_each(|jumps| jumps.add(splitting, field));
            mixed.iter().for_each(|mixed| mixed.add(splitting, field));
        };
        add_explicit_terms(splitting, excess);
        let mut boundaries = boundaries.as_mut().filter(|_| may_exercise);
        let unknown = boundaries
            .as_deref_mut()
            .map_or(Unknown::European, |boundaries| Unknown::American(boundaries, opposite_sweep.as_mut()));
        splitting.advance(excess, unknown);
        for Tangent { rows, rate, field, .. } in tangents.iter_mut().flatten() {
            add_explicit_terms(splitting, field);
            R::vectorized(AddSource { splitting, derivative: (rows, *rate), excess: &excess.now, tangent: field });
            splitting
                .advance(field, Unknown::Tangent(boundaries.as_deref().map(|boundaries| (&excess.now, boundaries))));
        }
    }

    /// Offers the surface the boundaries at this calendar time. Those of a step have a bias, and those of an ex-date none.
    fn keep_boundaries(&mut self, time: R, is_biased: bool) {
        let (problem, levels, [index, count]) = (self.problem, &*self.splitting.levels, self.times);
        self.times[0] += 1;
        let Some(boundaries) = self.boundaries.as_mut().filter(|_| self.surface.wants(index, count)) else { return };
        boundaries.locate(self.splitting.spots, &self.excess.now);
        self.surface.keep(problem.maturity - time, levels, &|which, column| {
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

    /// Sets `line` to a weighted sum of a plane's columns, at ascending spots.
    fn read_along(&self, weights: &ColumnWeights<R>, plane: &Plane<R>, line: &mut [R]) {
        let row = |index: usize| plane.row(ascending_row(self.problem.side, self.ascending.len(), index));
        line.iter_mut().enumerate().for_each(|(index, slot)| *slot = weights.apply(row(index)));
    }

    /// Fills the lines. Their `theta` holds [`Marcher::history`].
    pub fn read(&mut self, lines: &mut Lines<R>) {
        let (problem, [value, slope], in_level) =
            (self.problem, self.todays_weights(), core::mem::take(&mut self.lines[0]));
        self.read_along(&value, &self.excess.now, lines.excess);
        self.read_along(&slope, &self.excess.now, in_level);
        // The BDF2 derivative follows the moving nodes, and theta does not.
        let (shift, per_c) = (value.apply(self.shifts), R::ONE / self.splitting.step.c);
        for ((theta, &excess), &in_level) in lines.theta.iter_mut().zip(&*lines.excess).zip(&*in_level) {
            *theta = (*theta - excess + shift * in_level) * per_c;
        }
        // Under stochastic volatility sigma is the root of today's level.
        for (vega, &in_level) in lines.tangents[0].iter_mut().zip(&*in_level).filter(|_| problem.is_traded()) {
            *vega = R::of(2.0) * problem.process.sigma * in_level;
        }
        for Tangent { parameter, field, .. } in self.tangents.iter().flatten() {
            lines
                .tangents
                .get_mut(*parameter as usize)
                .into_iter()
                .for_each(|line| self.read_along(&value, &field.now, line));
        }
        lines.ends = self.todays_ends().unwrap_or_default();
        lines.gamma_at_boundary = lines.ends[0].and_then(|boundary| self.gamma_at(boundary));
        let aside = |deviations: R| {
            Some(problem.unit * self.grids.spots.aside(lines.ends[0]?, deviations * R::of(NEAR_BOUNDARY)))
        };
        lines.near_boundary = aside(-R::ONE).zip(aside(R::ONE)).map(|(low, high)| Interval { low, high });
        lines.is_finite = self.excess.forcing.rows(1).iter().all(|forcing| forcing.is_finite());
    }

    /// Theta and the excess vanish at the boundary, so there diffusion alone balances the gain. Jumps would add to that, and
    /// under a correlation gamma leaves its limit within a layer too thin for the limit to be of use.
    fn gamma_at(&self, boundary: R) -> Option<R> {
        let (problem, levels) = (self.problem, &*self.splitting.levels);
        let [near, _] = &self.boundaries.as_ref().filter(|_| self.jumps.is_none() && self.mixed.is_none())?.ends;
        // Neighbouring levels are too close today for a steady slope.
        let (middle, stride, last) =
            (nearest_column(levels, problem.level), levels.len() / 8, levels.len().saturating_sub(1));
        let rise = |values: &[R]| {
            R::load(values, (middle + stride).min(last)) - R::load(values, middle.saturating_sub(stride))
        };
        let [own, of_level, _] = distance_variances(problem, [boundary, rise(near) / rise(levels)], problem.level);
        let gain =
            problem.gain(&problem.carry(problem.posed.period_at(problem.maturity)?.rates), boundary, problem.level);
        Some(R::of(2.0) * gain / (own + of_level)).filter(|gamma| gamma.is_finite())
    }

    fn todays_ends(&mut self) -> Option<[Option<R>; 2]> {
        let (problem, spots, levels) = (self.problem, self.splitting.spots, &*self.splitting.levels);
        let (boundaries, level, sign) = (self.boundaries.as_mut()?, problem.level, problem.side.sign::<R>());
        boundaries.locate(spots, &self.excess.now);
        let [near, deep] = &boundaries.ends;
        let spot = unbiased(problem, [spots, levels], near, level, sign);
        let is_empty =
            problem.rows_beyond(spots, spot) == 0 || boundaries.first_held(nearest_column(levels, level)) == 0;
        let is_detached =
            !deep.is_empty() && sign * (across_levels::<R, 1>(levels, deep, level)[0] - R::load(spots, 1)) < R::ZERO;
        (!is_empty).then(|| [Some(spot), is_detached.then(|| unbiased(problem, [spots, levels], deep, level, -sign))])
    }
}

impl<R: Real> events::March<R> for Marcher<'_, '_, R> {
    fn pay(&mut self, paid: Dividend<R>, may_exercise: bool) {
        let (problem, spots, count) = (self.problem, self.ascending, self.ascending.len());
        let (row_of, scaled) =
            (|index| ascending_row(problem.side, count, index), Dividend { cash: paid.cash / problem.unit, ..paid });
        let [line, holding, dropped] = &mut self.lines;
        for column in 0..self.splitting.levels.len() {
            let tangents = self.tangents.iter_mut().flatten().map(|tangent| (&mut tangent.field, false));
            for (field, is_price) in [(&mut self.excess, true)].into_iter().chain(tangents) {
                line.iter_mut().enumerate().for_each(|(index, slot)| *slot = field.now.at(row_of(index), column));
                let (slope, before) =
                    if is_price { (problem.side.sign(), &mut **holding) } else { (R::ZERO, &mut **dropped) };
                events::read_after_drop(spots, scaled, slope, line, before);
                events::keep_where_held(
                    may_exercise.then_some(holding),
                    if is_price { holding } else { dropped },
                    line,
                );
                line.iter().enumerate().for_each(|(index, &value)| field.now.set(row_of(index), column, value));
            }
            if let Some(boundaries) = &mut self.boundaries {
                let value = |row: usize| R::load(holding, row_of(row));
                let is_exercised =
                    |row: usize| value(row) < R::ZERO && problem.intrinsic(R::load(spots, row_of(row))) > R::ZERO;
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
        self.keep_boundaries(paid.time, false);
    }

    /// Until now every column is the same. The rows of the operator are not yet in use, and serve as scratch.
    fn start_at_expiry(&mut self) {
        let (problem, spots, line) = (self.problem, self.splitting.spots, &mut *self.lines[0]);
        let scratch =
            self.splitting.rows.as_flattened_mut().as_flattened_mut().get_mut(..spots.len()).unwrap_or_default();
        line.iter_mut().enumerate().for_each(|(row, slot)| *slot = self.excess.now.at(row, 0));
        events::add_payoff_kink(&|row| problem.intrinsic(R::load(spots, row)), line, scratch);
        line.iter().enumerate().for_each(|(row, &excess)| self.excess.now.row_mut(row).fill(excess));
        let [inner, last] =
            [2, 1].map(|back| (-problem.intrinsic(R::load(spots, spots.len().wrapping_sub(back)))).max(R::ZERO));
        self.splitting.payoff_rise = inner - last;
    }

    fn cross(&mut self, period: &Period<R>, _today: R, may_exercise: bool) -> Result<(), Error> {
        SpotOperator::new(self.problem, period.rates).fill(self.problem, self.splitting.spots, self.splitting.rows);
        let (axis, steps) = (self.grids.time_axis(period), self.multiple * self.grids.steps(period));
        let (mut elapsed, mut previous) = (R::ZERO, R::ZERO);
        if let Some(boundaries) = self.boundaries.as_mut().filter(|_| !may_exercise) {
            (0..self.splitting.levels.len()).for_each(|column| boundaries.place(column, 0, R::ZERO));
        }
        for step in 1..=steps {
            let next = axis.at(step, steps);
            let time = if step == steps { period.start } else { period.end - next };
            self.prepare(Step::new(next - elapsed, previous), time, period.rates.rate);
            (elapsed, previous) = (next, next - elapsed);
            if step == steps && period.start <= R::ZERO {
                let ([now, before], [weights, _]) = (self.splitting.step.history, self.todays_weights());
                for (index, slot) in self.history.iter_mut().enumerate() {
                    let row = ascending_row(self.problem.side, self.ascending.len(), index);
                    *slot = now * weights.apply(self.excess.now.row(row))
                        + before * weights.apply(self.excess.earlier.row(row));
                }
            }
            self.advance(may_exercise);
            self.keep_boundaries(time, true);
        }
        Ok(())
    }
}

/// Gamma is rough within this many deviations of the boundary. Measured.
const NEAR_BOUNDARY: f64 = 0.2;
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
}
