//! One time step: BDF2, with one implicit solve along each factor (Douglas and Rachford 1956).
//!
//! With b the BDF2 history plus the explicit terms, c the step's weight and F the last step's (A_S - r) u - h plus the
//! obstacle's multiplier, a step is
//!
//! ```text
//! (1 - c A_y) w = b + c F,      (1 + c r - c A_S) u = w - c F - c h  where u > 0.
//! ```
//!
//! The second solve is Brennan and Schwartz's (1977) sweep, which is exact if the exercise region reaches the first
//! row. The larger of two opposite sweeps is exact for any one interval. Vector lanes run across the other factor.

use super::boundary::{Boundaries, BoundaryCell};
use super::differences::{SpotRow, Stencil};
use super::plane::{Plane, vectors, vectors_mut};
use crate::error::Error;
use crate::math::lanes::{MAX_WIDTH, offsets};
use crate::math::simd::SimdTask;
use crate::math::tridiagonal::{Recurrence, Row};
use crate::math::workspace::Workspace;
use crate::math::{Lanes, Real, bdf};
use crate::models::two_factor::SquareRoot;

/// One step of BDF2: u - `c` u' = `history`[0] u(last) + `history`[1] u(the one before).
#[derive(Clone, Copy, Default)]
pub struct Step<R> {
    pub c: R,
    pub history: [R; 2],
    /// The length over the previous step's, by which explicit terms are extrapolated.
    pub ratio: R,
}

impl<R: Real> Step<R> {
    /// Backward Euler if there is no previous step.
    pub fn new(length: R, previous: R) -> Self {
        let is_first = previous <= R::ZERO;
        let [own, _, before] = bdf::weights(&[R::ONE, R::ZERO, -previous / length], if is_first { 1 } else { 2 });
        let ratio = if is_first { R::ZERO } else { length / previous };
        Self { c: length / own, history: [R::ONE + before / own, -before / own], ratio }
    }
}

/// One unknown function on the grid.
pub struct Field<'a, R> {
    pub now: Plane<'a, R>,
    /// The values one step earlier, until a step adds its explicit terms and then its outcome there.
    pub earlier: Plane<'a, R>,
    /// The weights of those two in b.
    pub weights: [R; 2],
    /// F between steps, and the second solve's right side within one.
    pub forcing: Plane<'a, R>,
}

impl<'a, R: Real> Field<'a, R> {
    pub fn new(rows: usize, columns: usize, workspace: &mut Workspace<'a>) -> Result<Self, Error> {
        let mut plane = || Plane::new(rows, columns, workspace);
        Ok(Self { now: plane()?, earlier: plane()?, weights: [R::ZERO; 2], forcing: plane()? })
    }

    /// The weights that turn `now` and `earlier` into b, for a caller that then leaves all of b in `earlier`.
    pub fn take_weights(&mut self) -> [R; 2] {
        core::mem::replace(&mut self.weights, [R::ZERO, R::ONE])
    }
}

/// What a field is.
pub enum Unknown<'u, 'a, R> {
    European,
    /// With its boundaries, and a plane for the opposite sweep if there may be two.
    American(&'u mut Boundaries<'a, R>, Option<&'u mut Plane<'a, R>>),
    /// A derivative of a price. That of an American one, which has just been stepped, vanishes where it is exercised.
    Tangent(Option<(&'u Plane<'a, R>, &'u Boundaries<'a, R>)>),
}

/// The two implicit operators of one step.
pub struct Splitting<'a, R> {
    /// Deepest in the money first, in multiples of `MAX_WIDTH`.
    pub spots: &'a [R],
    /// They fill whole vectors.
    pub levels: &'a mut [R],
    pub rows: &'a mut [SpotRow<R>],
    /// The payoff's excess at the last row but one, less that at the last.
    pub payoff_rise: R,
    pub step: Step<R>,
    /// The rate, and any part of the jumps' intensity that is implicit.
    pub decay: R,
    /// A variance that the solve along the spots has beyond the model's, and that [`MixedTerm`](super::explicit::MixedTerm)
    /// takes back.
    pub damping: R,
    /// Per level: the inverse pivot and the two factors of 1 - c A_y.
    factors: &'a mut [[R; 3]],
    /// A few rows, transposed.
    tile: &'a mut [[R; MAX_WIDTH]],
    /// The factors of the sweep's recurrences, and scratch between steps.
    pub ratios: Plane<'a, R>,
}

impl<'a, R: Real> Splitting<'a, R> {
    pub fn new(spots: &'a [R], columns: usize, workspace: &mut Workspace<'a>) -> Result<Self, Error> {
        Ok(Self {
            spots,
            levels: workspace.take(columns)?,
            rows: workspace.take(spots.len())?,
            payoff_rise: R::ZERO,
            step: Step::default(),
            decay: R::ZERO,
            damping: R::ZERO,
            factors: workspace.take(columns)?,
            tile: workspace.take(columns)?,
            ratios: Plane::new(spots.len(), columns, workspace)?,
        })
    }

    /// The levels have moved by `shifts` from their own BDF2 history, which adds to the drift. An end ignores a drift
    /// out of the grid.
    pub fn factorize(&mut self, law: &SquareRoot<R>, shifts: &[R]) {
        let (c, levels, mut ratio) = (self.step.c, &*self.levels, R::ZERO);
        for (column, ((factors, &level), &shift)) in self.factors.iter_mut().zip(levels).zip(shifts).enumerate() {
            let drift = c * law.speed * (law.mean - level) + shift;
            let neighbours = levels.get(column.wrapping_sub(1)).zip(levels.get(column + 1));
            // The stencil's drift term has the error skew * drift * f'' / 2, which the variance takes back.
            let skew = neighbours.map_or(R::ZERO, |(&back, &ahead)| ahead + back - level - level);
            let variance = (c * law.volatility * law.volatility * level - drift * skew).max(R::ZERO);
            let Stencil { mut back, mut ahead } = Stencil::new(levels, column, variance, drift);
            if neighbours.is_none() {
                (back, ahead) = (back.max(R::ZERO), ahead.max(R::ZERO));
            }
            let pivot = R::ONE / (R::ONE + back + ahead - back * ratio);
            ratio = ahead * pivot;
            *factors = [pivot, back * pivot, ratio];
        }
    }

    pub fn advance(&mut self, field: &mut Field<'a, R>, unknown: Unknown<'_, 'a, R>) {
        R::vectorized(Advance { splitting: self, field, unknown });
        core::mem::swap(&mut field.now, &mut field.earlier);
    }

    /// Leaves w - c F in `forcing`, for `MAX_WIDTH` rows from `first`.
    #[inline(always)]
    fn solve_levels<V: Lanes<Scalar = R>>(&mut self, field: &mut Field<R>, first: usize) {
        let (c, [now, before]) = (self.step.c, field.weights);
        for lane in 0..MAX_WIDTH {
            let [last, earlier, forcing] =
                [&field.now, &field.earlier, &field.forcing].map(|plane| plane.row(first + lane));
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
            for (forcing, slot) in field.forcing.row_mut(first + lane).iter_mut().zip(&*self.tile) {
                *forcing = R::load(slot, lane) - c * *forcing;
            }
        }
    }

    /// Reduces each row to u = `target` + `ratios` u(its neighbour), the neighbour being the row before it unless the
    /// sweep is the `OPPOSITE` one. A `TANGENT` has no source, and is zero where `held` is.
    ///
    /// An end cannot take a drift out of the grid implicitly, and takes the payoff's slope there.
    #[inline(always)]
    fn eliminate<V: Lanes<Scalar = R>, const OPPOSITE: bool, const TANGENT: bool>(
        &mut self,
        right: &Plane<R>,
        held: Option<&Plane<R>>,
        target: &mut Plane<R>,
    ) {
        let (count, c) = (self.spots.len(), self.step.c);
        let diagonal = V::splat(R::ONE + c * self.decay);
        let least_held = V::splat(if held.is_some() { R::ZERO } else { -R::INFINITY });
        for done in 0..count {
            let index = if OPPOSITE { done } else { count - 1 - done };
            let Some(&[back, ahead, source, _]) = self.rows.get(index) else { return };
            let affine = |[base, slope]: [R; 2]| (c * (base + self.damping * slope), c * slope);
            let (back, ahead, source) = (affine(back), affine(ahead), affine(source));
            let floor = V::splat(if index == 0 || index + 1 == count { R::ZERO } else { -R::INFINITY });
            let rise = V::splat(if index + 1 == count { self.payoff_rise } else { R::ZERO });
            let (offsets, done_offsets) = target.with_neighbour(index, !OPPOSITE);
            let (factors, done_factors) = self.ratios.with_neighbour(index, !OPPOSITE);
            let outputs = vectors_mut::<V>(offsets).zip(vectors_mut::<V>(factors));
            let inputs = vectors::<V>(self.levels).zip(vectors::<V>(right.row(index)));
            let dones = vectors::<V>(done_offsets).zip(vectors::<V>(done_factors));
            let masks = vectors::<V>(held.unwrap_or(right).row(index));
            for ((((offset, factor), (level, right)), done), mask) in outputs.zip(inputs).zip(dones).zip(masks) {
                let level = V::load(level, 0);
                let full_back = level.mul_add(V::splat(back.1), V::splat(back.0));
                let (back, ahead) =
                    (full_back.max(floor), level.mul_add(V::splat(ahead.1), V::splat(ahead.0)).max(floor));
                let mut right = V::load(right, 0);
                if !TANGENT {
                    right =
                        (full_back - back).mul_add(rise, right + level.mul_add(V::splat(source.1), V::splat(source.0)));
                }
                let (behind, onward) = if OPPOSITE { (back, ahead) } else { (ahead, back) };
                let row = Row { behind: -behind, diagonal: diagonal + back + ahead, ahead: -onward, right };
                let mut found = row.eliminate(Recurrence { offset: V::load(done.0, 0), factor: V::load(done.1, 0) });
                if TANGENT {
                    let is_held = least_held.less(V::load(mask, 0));
                    found.offset = V::select(is_held, found.offset, V::of(0.0));
                    found.factor = V::select(is_held, found.factor, V::of(0.0));
                }
                found.offset.store(offset, 0);
                found.factor.store(factor, 0);
            }
        }
    }

    /// Finishes the rows in the other order, none below `floor`.
    #[inline(always)]
    fn substitute<V: Lanes<Scalar = R>, const OPPOSITE: bool>(&self, floor: R, target: &mut Plane<R>) {
        let count = self.spots.len();
        for done in 0..count {
            let index = if OPPOSITE { count - 1 - done } else { done };
            let (values, known) = target.with_neighbour(index, OPPOSITE);
            let inputs = vectors::<V>(self.ratios.row(index)).zip(vectors::<V>(known));
            for (slot, (factor, known)) in vectors_mut::<V>(values).zip(inputs) {
                let recurrence = Recurrence { offset: V::load(slot, 0), factor: V::load(factor, 0) };
                V::splat(floor).max(recurrence.substitute(V::load(known, 0))).store(slot, 0);
            }
        }
    }

    /// Finds each column's first held row after the exercise region, and the boundary in the cell before it.
    #[inline(always)]
    fn place_boundaries(&self, field: &mut Field<R>, boundaries: &mut Boundaries<R>, opposite: Option<&Plane<R>>) {
        let (count, c) = (self.spots.len(), self.step.c);
        for (column, &level) in self.levels.iter().enumerate() {
            let cell = |index: usize| {
                let [.., source, variance] = self.rows.get(index).copied().unwrap_or_default();
                let spot = |index: usize| self.spots.get(index).copied().unwrap_or(R::ZERO);
                let spacing = spot(index) - spot(index.wrapping_sub(1));
                // The row's own excess is no part of the balance at the boundary.
                let deficit =
                    field.now.at(index, column) - field.forcing.at(index, column) - c * (source[0] + level * source[1]);
                let spread = c * (variance[0] + (level + self.damping) * variance[1]) / (spacing * spacing);
                BoundaryCell::new(field.earlier.at(index, column), self.ratios.at(index, column), deficit, spread)
            };
            let is_held =
                |index: usize| opposite.is_some_and(|plane| plane.at(index, column) > R::ZERO) || cell(index).is_held();
            // A single boundary is near the last step's.
            let from = if opposite.is_some() { count } else { boundaries.first_held(column) };
            let start = (from..count).find(|&index| is_held(index)).unwrap_or(count);
            let first_held = (0..start).rev().find(|&index| !is_held(index)).map_or(0, |index| index + 1);
            let (part, excess) = cell(first_held).split();
            if first_held < count {
                field.earlier.set(first_held, column, excess);
            }
            boundaries.place(column, first_held, part);
        }
    }

    /// A tangent is linear through zero at the boundary, and the first held row takes that line for its neighbour.
    #[inline(always)]
    fn fit_tangent(&self, target: &mut Plane<R>, boundaries: &Boundaries<R>) {
        for column in 0..self.levels.len() {
            let (index, part) = (boundaries.first_held(column), boundaries.exercised_part(column));
            let ratio = self.ratios.at(index, column).max(R::ZERO);
            let share = (R::ONE - part) / (R::ONE - part + ratio * part + R::MIN_POSITIVE);
            target.set(index, column, share * target.at(index, column));
        }
    }
}

struct Advance<'s, 'a, R> {
    splitting: &'s mut Splitting<'a, R>,
    field: &'s mut Field<'a, R>,
    unknown: Unknown<'s, 'a, R>,
}

impl<R: Real> SimdTask<R> for Advance<'_, '_, R> {
    type Output = ();

    /// Leaves the outcome in `earlier`.
    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) {
        let Self { splitting, field, mut unknown } = self;
        let count = splitting.spots.len();
        for block in 0..count / MAX_WIDTH {
            splitting.solve_levels::<V>(field, block * MAX_WIDTH);
        }
        if let Unknown::American(_, Some(opposite)) = &mut unknown {
            splitting.eliminate::<V, true, false>(&field.forcing, None, opposite);
            splitting.substitute::<V, true>(R::ZERO, opposite);
        }
        if let Unknown::Tangent(american) = unknown {
            splitting.eliminate::<V, false, true>(&field.forcing, american.map(|(held, _)| held), &mut field.earlier);
        } else {
            splitting.eliminate::<V, false, false>(&field.forcing, None, &mut field.earlier);
        }
        let (mut floor, mut other_sweep) = (-R::INFINITY, None);
        match unknown {
            Unknown::American(boundaries, opposite) => {
                (floor, other_sweep) = (R::ZERO, opposite.map(|plane| &*plane));
                splitting.place_boundaries(field, boundaries, other_sweep);
            }
            Unknown::Tangent(Some((_, boundaries))) => splitting.fit_tangent(&mut field.earlier, boundaries),
            Unknown::Tangent(None) | Unknown::European => {}
        }
        splitting.substitute::<V, false>(floor, &mut field.earlier);
        let (values, per_c) = (field.earlier.rows_mut(), V::splat(R::ONE / splitting.step.c));
        for (value, other) in vectors_mut::<V>(values).zip(vectors::<V>(other_sweep.map_or(&[], |plane| plane.rows(1))))
        {
            V::load(value, 0).max(V::load(other, 0)).store(value, 0);
        }
        for (forcing, value) in vectors_mut::<V>(field.forcing.rows_mut()).zip(vectors::<V>(values)) {
            ((V::load(value, 0) - V::load(forcing, 0)) * per_c).store(forcing, 0);
        }
    }
}
