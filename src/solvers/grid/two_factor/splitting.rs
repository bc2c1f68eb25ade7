//! The presets' march: central differences, BDF2 in time, and one implicit solve along each factor.
//!
//! The excess u of the price over the intrinsic value obeys u' = (A_S + A_y - r) u - h where it is
//! positive. With b the BDF2 history, c its step and F the last step's u' - A_y u, a step is
//!
//! ```text
//! (1 - c A_y) w = b + c F,      (1 + c r - c A_S) u = b + c A_y w - c h  where u > 0.
//! ```
//!
//! The second stage places the boundary between two nodes, which makes the error smooth in the
//! grid's spacing and so fit for extrapolation.

use super::differences::{Bdf, Stencil};
use super::edge::Cell;
use super::grid::{Clock, LevelAxis};
use super::plane::{row, row_mut, two_rows, vectors};
use super::problem::ScaledProblem;
use crate::Error;
use crate::math::lanes::{MAX_WIDTH, offsets};
use crate::math::simd::SimdTask;
use crate::math::workspace::Workspace;
use crate::math::{Lanes, Real};

/// The state of a march. Each plane has a row per spot and a column per level.
pub struct March<'a, R> {
    problem: &'a ScaledProblem<R>,
    spots: &'a [R],
    /// Per spot: the weights back and ahead at level 0, then their slopes in the level.
    stencils: &'a mut [[R; 4]],
    places: &'a mut [R],
    pub levels: &'a mut [R],
    earlier_levels: &'a mut [R],
    /// The level's history, then the boundary at each level.
    pub boundaries: &'a mut [R],
    /// Per level: the factors of 1 - c A_y.
    factors: &'a mut [[R; 3]],
    /// Per level: the first row that is held.
    fronts: &'a mut [usize],
    /// A few rows, transposed.
    tile: &'a mut [[R; MAX_WIDTH]],
    pub excess: &'a mut [R],
    earlier: &'a mut [R],
    /// F between steps, and the second stage's right side within one.
    pub forcing: &'a mut [R],

    ratios: &'a mut [R],
    bdf: Bdf<R>,

    is_american: bool,
}

impl<'a, R: Real> March<'a, R> {
    pub const fn workspace_size(rows: usize, columns: usize) -> usize {
        4 * Workspace::size_for::<R>((rows + 1) * columns)
            + Workspace::size_for::<[R; 4]>(rows)
            + 4 * Workspace::size_for::<R>(columns)
            + Workspace::size_for::<[R; 3]>(columns)
            + Workspace::size_for::<usize>(columns)
            + Workspace::size_for::<[R; MAX_WIDTH]>(columns)
    }

    /// The spots come in multiples of `MAX_WIDTH`, and the columns fill whole vectors.
    pub fn new(
        problem: &'a ScaledProblem<R>,
        spots: &'a [R],
        columns: usize,
        is_american: bool,
        mut workspace: Workspace<'a>,
    ) -> Result<Self, Error> {
        let plane = (spots.len() + 1) * columns;
        let march = Self {
            problem,
            spots,
            stencils: workspace.take(spots.len())?,
            places: workspace.take(columns)?,
            levels: workspace.take(columns)?,
            earlier_levels: workspace.take(columns)?,
            boundaries: workspace.take(columns)?,
            factors: workspace.take(columns)?,
            fronts: workspace.take(columns)?,
            tile: workspace.take(columns)?,
            excess: workspace.take(plane)?,
            earlier: workspace.take(plane)?,
            forcing: workspace.take(plane)?,
            ratios: workspace.take(plane)?,
            bdf: Bdf::new(R::ZERO, R::ZERO),
            is_american,
        };
        let model = problem.model;
        for (row, (stencil, &spot)) in march.stencils.iter_mut().zip(spots).enumerate() {
            let base = Stencil::new(spots, row, model.sigma * model.sigma * spot, -model.beta * spot);
            let slope = Stencil::new(spots, row, R::ZERO, model.beta);
            *stencil = [base.back, base.ahead, slope.back, slope.ahead];
            row_mut(march.excess, row, columns).fill(R::ZERO.max(-problem.intrinsic(spot)));
        }
        Ok(march)
    }

    /// Marches from expiry to today, and shows `observe` each step's number, time to expiry, levels and boundaries.
    pub fn run(
        &mut self,
        clock: &Clock<R>,
        axis: &LevelAxis<R>,
        steps: usize,
        mut observe: impl FnMut(usize, R, &[R], &[R]),
    ) {
        axis.fill_places(self.places);
        axis.fill(R::ZERO, self.places, self.levels);
        let (mut remaining, mut previous) = (R::ZERO, R::ZERO);
        for step in 1..=steps {
            let next = clock.remaining(R::from_count(step) / R::from_count(steps));
            self.bdf = Bdf::new(next - remaining, previous);
            (remaining, previous) = (next, next - remaining);
            for ((history, &now), &before) in self.boundaries.iter_mut().zip(&*self.levels).zip(&*self.earlier_levels) {
                *history = now + self.bdf.before * (before - now);
            }
            core::mem::swap(&mut self.levels, &mut self.earlier_levels);
            axis.fill(remaining, self.places, self.levels);
            self.factorize();
            R::vectorized(&mut *self);
            core::mem::swap(&mut self.excess, &mut self.earlier);
            observe(step, remaining, self.levels, self.boundaries);
        }
    }

    /// The levels move, which adds their speed to the drift. An end ignores a drift out of the grid.
    fn factorize(&mut self) {
        let (model, c, last) = (self.problem.model, self.bdf.c, self.levels.len().wrapping_sub(1));
        let mut ratio = R::ZERO;
        for (column, ((factors, &level), &history)) in
            self.factors.iter_mut().zip(&*self.levels).zip(&*self.boundaries).enumerate()
        {
            let drift = c * model.xi * (model.alpha - level) + (level - history);
            // The stencil's drift term has the error skew * drift * f'' / 2, which the variance takes back.
            let skew = R::load(self.levels, column + 1) + R::load(self.levels, column.wrapping_sub(1)) - level - level;
            let variance = (c * model.kappa * model.kappa * level - drift * skew).max(R::ZERO);
            let Stencil { mut back, mut ahead } = Stencil::new(self.levels, column, variance, drift);
            if column == 0 || column == last {
                (back, ahead) = (back.max(R::ZERO), ahead.max(R::ZERO));
            }
            let pivot = R::ONE / (R::ONE + back + ahead - back * ratio);
            ratio = ahead * pivot;
            *factors = [pivot, back * pivot, ratio];
        }
    }

    /// Leaves b + c A_y w in `forcing`, for `MAX_WIDTH` rows from `first`.
    #[inline(always)]
    fn solve_levels<V: Lanes<Scalar = R>>(&mut self, first: usize) {
        let (columns, Bdf { c, now, before }) = (self.levels.len(), self.bdf);
        for lane in 0..MAX_WIDTH {
            let [last, earlier, forcing] =
                [&*self.excess, &*self.earlier, &*self.forcing].map(|plane| row(plane, first + lane, columns));
            for (((slot, &last), &earlier), &forcing) in self.tile.iter_mut().zip(last).zip(earlier).zip(forcing) {
                (now * last + before * earlier + c * forcing).store(slot, lane);
            }
        }
        let mut carries = [V::of(0.0); MAX_WIDTH];
        for (slot, &[pivot, back, _]) in self.tile.iter_mut().zip(&*self.factors) {
            for (at, carry) in offsets::<V>(MAX_WIDTH).zip(&mut carries) {
                *carry = carry.mul_add(V::splat(back), V::load(slot, at) * V::splat(pivot));
                carry.store(slot, at);
            }
        }
        for (slot, &[.., ahead]) in self.tile.iter_mut().zip(&*self.factors).rev() {
            for (at, carry) in offsets::<V>(MAX_WIDTH).zip(&mut carries) {
                *carry = carry.mul_add(V::splat(ahead), V::load(slot, at));
                carry.store(slot, at);
            }
        }
        for lane in 0..MAX_WIDTH {
            for (forcing, slot) in row_mut(self.forcing, first + lane, columns).iter_mut().zip(&*self.tile) {
                *forcing = R::load(slot, lane) - c * *forcing;
            }
        }
    }

    /// Reduces a row to u = `earlier` + `ratios` u(the row before), given the same for the row after.
    #[inline(always)]
    fn eliminate<V: Lanes<Scalar = R>>(&mut self, index: usize) {
        let (columns, c, spot) = (self.levels.len(), self.bdf.c, R::load(self.spots, index));
        let Some(stencil) = self.stencils.get(index) else { return };
        let (back, back_slope) = (V::splat(c * stencil[0]), V::splat(c * stencil[2]));
        let (ahead, ahead_slope) = (V::splat(c * stencil[1]), V::splat(c * stencil[3]));
        let loss = V::splat(-c * self.problem.gain(spot, R::ZERO));
        let loss_slope = V::splat(c * self.problem.side.sign::<R>() * self.problem.model.beta);
        let diagonal = V::splat(R::ONE + c * self.problem.rate);
        let is_end = index == 0 || index + 1 == self.spots.len();
        let floor = V::splat(if is_end { R::ZERO } else { -R::INFINITY });
        let (values, next_values) = two_rows(self.earlier, index, columns);
        let (ratios, next_ratios) = two_rows(self.ratios, index, columns);
        let outputs = values.chunks_exact_mut(V::WIDTH).zip(ratios.chunks_exact_mut(V::WIDTH));
        let inputs = vectors::<V>(self.levels).zip(vectors::<V>(row(self.forcing, index, columns)));
        let nexts = vectors::<V>(next_values).zip(vectors::<V>(next_ratios));
        for (((value, ratio), (level, forcing)), (next_value, next_ratio)) in outputs.zip(inputs).zip(nexts) {
            let level = V::load(level, 0);
            let (back, ahead) =
                (level.mul_add(back_slope, back).max(floor), level.mul_add(ahead_slope, ahead).max(floor));
            let pivot = V::of(1.0) / (-ahead).mul_add(V::load(next_ratio, 0), diagonal + back + ahead);
            let source = V::load(forcing, 0) + level.mul_add(loss_slope, loss);
            (ahead.mul_add(V::load(next_value, 0), source) * pivot).store(value, 0);
            (back * pivot).store(ratio, 0);
        }
    }

    /// Finds the first held row, starting from the last step's, and the boundary just before it.
    #[inline(always)]
    fn place_boundary(&mut self, column: usize) {
        let (columns, rows, c) = (self.levels.len(), self.spots.len(), self.bdf.c);
        let (level, sigma) = (R::load(self.levels, column), self.problem.model.sigma);
        let cell = |index: usize| {
            let (spot, at) = (R::load(self.spots, index), index * columns + column);
            let spacing = spot - R::load(self.spots, index.wrapping_sub(1));
            // The row's own excess is no part of the balance at the boundary.
            let deficit = c * self.problem.gain(spot, level) - R::load(self.forcing, at) + R::load(self.excess, at);
            Cell::new(
                R::load(self.earlier, at),
                R::load(self.ratios, at),
                deficit,
                c * sigma * sigma * spot / (spacing * spacing),
            )
        };
        let Some(front) = self.fronts.get_mut(column) else { return };
        let start = (*front..rows).find(|&index| cell(index).is_held()).unwrap_or(rows);
        *front = (0..start).rev().find(|&index| !cell(index).is_held()).map_or(0, |index| index + 1);
        let (part, excess) = cell(*front).split();
        let (exercised, held) =
            (R::load(self.spots, front.saturating_sub(1)), R::load(self.spots, (*front).min(rows.wrapping_sub(1))));
        excess.store(self.earlier, *front * columns + column);
        (exercised + part * (held - exercised)).store(self.boundaries, column);
    }

    /// Finishes a row from the one before, and keeps its F.
    #[inline(always)]
    fn substitute<V: Lanes<Scalar = R>>(&mut self, index: usize) {
        let (columns, per_c) = (self.levels.len(), V::splat(R::ONE / self.bdf.c));
        let floor = V::splat(if self.is_american { R::ZERO } else { -R::INFINITY });
        // The first row's ratio is zero, so any numbers serve as the row before it.
        let (before, values) = match index.checked_sub(1) {
            Some(before) => two_rows(self.earlier, before, columns),
            None => (&mut *self.places, row_mut(self.earlier, 0, columns)),
        };
        let outputs =
            values.chunks_exact_mut(V::WIDTH).zip(row_mut(self.forcing, index, columns).chunks_exact_mut(V::WIDTH));
        let inputs = vectors::<V>(row(self.ratios, index, columns)).zip(vectors::<V>(before));
        for ((slot, forcing), (ratio, before)) in outputs.zip(inputs) {
            let value = floor.max(V::load(ratio, 0).mul_add(V::load(before, 0), V::load(slot, 0)));
            value.store(slot, 0);
            ((value - V::load(forcing, 0)) * per_c).store(forcing, 0);
        }
    }
}

impl<R: Real> SimdTask<R> for &mut March<'_, R> {
    type Output = ();

    /// One step, whose outcome is left in `earlier`.
    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) {
        for block in (0..self.spots.len() / MAX_WIDTH).rev() {
            self.solve_levels::<V>(block * MAX_WIDTH);
            for index in (0..MAX_WIDTH).rev() {
                self.eliminate::<V>(block * MAX_WIDTH + index);
            }
        }
        if self.is_american {
            for column in 0..self.levels.len() {
                self.place_boundary(column);
            }
        }
        for index in 0..self.spots.len() {
            self.substitute::<V>(index);
        }
    }
}
