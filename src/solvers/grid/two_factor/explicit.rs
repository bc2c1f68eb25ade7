//! The terms that a step adds to a field's history b: the mixed derivative and the jumps, both of the values
//! extrapolated to the step's end, and a tangent's source.

use super::differences::SpotRow;
use super::plane::{Plane, vectors, vectors_mut};
use super::problem::ScaledProblem;
use super::splitting::{Field, Splitting, Step};
use crate::contract::Side;
use crate::error::Error;
use crate::math::lanes::{MAX_WIDTH, offsets};
use crate::math::simd::SimdTask;
use crate::math::workspace::Workspace;
use crate::math::{Lanes, Real};
use crate::models::two_factor::SquareRoot;
use crate::solvers::grid::jumps::JumpOperator;

/// Extrapolated BDF2 is stable up to c * intensity = 8 / 9. The intensity past this value of it is implicit.
const MOST_EXPLICIT_JUMPS: f64 = 0.5;

/// Next to a variance of zero the mixed term moves the spot at the speed w = rho min(xi, this kappa theta / xi). Measured.
const SPEED_PER_INFLOW: f64 = 12.0;
/// An explicit term of that speed is stable under a variance of this times w^2 c. Measured.
const DAMPING: f64 = 0.04;

/// covariance u_Sy by central differences, and zero at the grid's ends.
///
/// Where the spot hardly diffuses, nothing damps this explicit term. So the implicit solve gets a further variance of the order
/// of the step, and that is taken back here from the last values (Douglas and Dupont 1971). The scheme stays of second order.
pub struct MixedTerm<'a, R> {
    /// Per spot: the covariance at level 0 and per unit of level, over the distance between its neighbours.
    rows: &'a [[R; 2]],
    /// Per level: c over the distance between its neighbours.
    columns: &'a mut [R],
    /// The further variance, over c.
    pub damping: R,
}

impl<'a, R: Real> MixedTerm<'a, R> {
    pub fn new(
        problem: &ScaledProblem<R>,
        spots: &[R],
        columns: usize,
        workspace: &mut Workspace<'a>,
    ) -> Result<Self, Error> {
        let rows = workspace.take::<[R; 2]>(spots.len())?;
        for (row, window) in rows.iter_mut().skip(1).zip(spots.windows(3)) {
            if let [back, spot, ahead] = *window {
                let [at_zero, at_one] = [R::ZERO, R::ONE].map(|level| problem.diffusion(spot, level).covariance);
                *row = [at_zero / (ahead - back), (at_one - at_zero) / (ahead - back)];
            }
        }
        let SquareRoot { speed, mean, volatility } = problem.level_process;
        let carried = problem.correlation() * volatility.min(R::of(SPEED_PER_INFLOW) * speed * mean / volatility);
        Ok(Self { rows, columns: workspace.take(columns)?, damping: R::of(DAMPING) * carried * carried })
    }

    pub fn prepare(&mut self, levels: &[R], c: R) {
        for (column, (&back, &ahead)) in self.columns.iter_mut().skip(1).zip(levels.iter().zip(levels.iter().skip(2))) {
            *column = c / (ahead - back);
        }
    }

    /// Leaves the extrapolated values' differences along the spots in the scratch plane, before b overwrites them.
    pub fn difference(&self, splitting: &mut Splitting<R>, field: &Field<R>) {
        R::vectorized(Difference { ratio: splitting.step.ratio, field, out: &mut splitting.ratios });
    }

    pub fn add(&self, splitting: &Splitting<R>, field: &mut Field<R>) {
        R::vectorized(AddMixed { term: self, splitting, field });
    }
}

struct Difference<'s, 'a, 'b, R> {
    ratio: R,
    field: &'s Field<'a, R>,
    out: &'s mut Plane<'b, R>,
}

impl<R: Real> SimdTask<R> for Difference<'_, '_, '_, R> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) {
        let Self { ratio, field: Field { now, earlier, .. }, out } = self;
        let last = vectors::<V>(now.rows(0)).zip(vectors::<V>(now.rows(2)));
        let before = vectors::<V>(earlier.rows(0)).zip(vectors::<V>(earlier.rows(2)));
        for (slot, (last, before)) in vectors_mut::<V>(out.rows_mut()).zip(last.zip(before)) {
            let (last, before) = (V::load(last.1, 0) - V::load(last.0, 0), V::load(before.1, 0) - V::load(before.0, 0));
            (last - before).mul_add(V::splat(ratio), last).store(slot, 0);
        }
    }
}

struct AddMixed<'s, 'a, 'b, 'c, R> {
    term: &'s MixedTerm<'a, R>,
    splitting: &'s Splitting<'b, R>,
    field: &'s mut Field<'c, R>,
}

impl<R: Real> SimdTask<R> for AddMixed<'_, '_, '_, '_, R> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) {
        let Self { term, splitting: Splitting { levels, ratios: differences, rows, step, damping, .. }, field } = self;
        let [now, before] = field.take_weights();
        for (index, (&[base, slope], [behind, onward, ..])) in term.rows.iter().zip(&**rows).enumerate() {
            let [behind, onward] = [behind[1], onward[1]].map(|weight| -step.c * *damping * weight);
            let across =
                vectors::<V>(differences.shifted_row(index, 0)).zip(vectors::<V>(differences.shifted_row(index, 2)));
            let neighbours =
                vectors::<V>(field.now.row(index.wrapping_sub(1))).zip(vectors::<V>(field.now.row(index + 1)));
            let columns = vectors::<V>(levels).zip(vectors::<V>(term.columns));
            let history = vectors_mut::<V>(field.earlier.row_mut(index)).zip(vectors::<V>(field.now.row(index)));
            for (((slot, last), ((level, column), (back, ahead))), near) in
                history.zip(columns.zip(across)).zip(neighbours)
            {
                let weight = V::load(level, 0).mul_add(V::splat(slope), V::splat(base)) * V::load(column, 0);
                let mut sum =
                    V::load(last, 0).mul_add(V::splat(now - behind - onward), V::load(slot, 0) * V::splat(before));
                sum = V::load(near.1, 0).mul_add(V::splat(onward), V::load(near.0, 0).mul_add(V::splat(behind), sum));
                weight.mul_add(V::load(ahead, 0) - V::load(back, 0), sum).store(slot, 0);
            }
        }
    }
}

/// Maps between the rows and the ascending order in which the one-factor operators take a line.
#[inline(always)]
pub fn ascending_row(side: Side, count: usize, index: usize) -> usize {
    if side == Side::Put { index } else { count.wrapping_sub(1 + index) }
}

/// intensity (E[u(S e^z)] - u), for a vector of levels at a time.
pub struct JumpTerm<'a, R: Real> {
    side: Side,
    intensity: R,
    operator: JumpOperator<'a, R>,
    /// In the order of ascending spots.
    lines: &'a mut [[R; MAX_WIDTH]],
    expected: &'a mut [[R; MAX_WIDTH]],
    scratch: &'a mut [[R; MAX_WIDTH]],
}

impl<'a, R: Real> JumpTerm<'a, R> {
    pub fn new(
        problem: &ScaledProblem<'a, R>,
        ascending: &'a [R],
        workspace: &mut Workspace<'a>,
    ) -> Result<Option<Self>, Error> {
        let Some(jumps) = problem.process.jumps else { return Ok(None) };
        let (lines, expected) = (workspace.take(ascending.len())?, workspace.take(ascending.len())?);
        let operator = JumpOperator::new(jumps, ascending, workspace)?;
        let scratch = workspace.take(operator.scratch_len())?;
        Ok(Some(Self { side: problem.side, intensity: jumps.intensity, operator, lines, expected, scratch }))
    }

    pub fn work_per_node(&self) -> usize {
        self.operator.work_per_node()
    }

    pub fn implicit_intensity(&self, c: R) -> R {
        (self.intensity - R::of(MOST_EXPLICIT_JUMPS) / c).max(R::ZERO)
    }

    pub fn add(&mut self, splitting: &Splitting<R>, field: &mut Field<R>) {
        R::vectorized(AddJumps { term: self, step: splitting.step, columns: splitting.levels.len(), field });
    }
}

struct AddJumps<'s, 'a, 'b, R: Real> {
    term: &'s mut JumpTerm<'a, R>,
    step: Step<R>,
    columns: usize,
    field: &'s mut Field<'b, R>,
}

impl<R: Real> SimdTask<R> for AddJumps<'_, '_, '_, R> {
    type Output = ();

    /// Lanes past the last column load zeros and store nothing.
    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) {
        let Self { term, step, columns, field } = self;
        let (side, count, [now, before]) = (term.side, term.lines.len(), field.take_weights());
        let arriving = V::splat(step.c * term.intensity);
        let leaving = V::splat(step.c * (term.intensity - term.implicit_intensity(step.c)));
        for first in (0..columns).step_by(MAX_WIDTH) {
            for (index, slot) in term.lines.iter_mut().enumerate() {
                let row = ascending_row(side, count, index);
                let (lasts, earlier) = (field.now.row(row), field.earlier.row(row));
                for at in offsets::<V>(MAX_WIDTH) {
                    let last = V::load(lasts, first + at);
                    (last - V::load(earlier, first + at)).mul_add(V::splat(step.ratio), last).store(slot, at);
                }
            }
            term.operator.apply_across(term.lines, term.scratch, term.expected);
            for (index, (own, expected)) in term.lines.iter().zip(&*term.expected).enumerate() {
                let row = ascending_row(side, count, index);
                let (lasts, earlier) = (field.now.row(row), field.earlier.row_mut(row));
                for at in offsets::<V>(MAX_WIDTH) {
                    let history = V::load(lasts, first + at)
                        .mul_add(V::splat(now), V::load(earlier, first + at) * V::splat(before));
                    (history + (arriving * V::load(expected, at) - leaving * V::load(own, at)))
                        .store(earlier, first + at);
                }
            }
        }
    }
}

/// Adds c times the operator's derivative in a parameter, applied to the price's new `excess`, to its tangent's history.
pub struct AddSource<'s, 'a, R> {
    pub splitting: &'s Splitting<'a, R>,
    /// The derivative's rows and its rate.
    pub derivative: (&'s [SpotRow<R>], R),
    pub excess: &'s Plane<'a, R>,
    pub tangent: &'s mut Field<'a, R>,
}

impl<R: Real> SimdTask<R> for AddSource<'_, '_, R> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) {
        let Self { splitting, derivative: (rows, rate), excess, tangent } = self;
        let (c, [now, before]) = (V::splat(splitting.step.c), tangent.take_weights());
        for (index, &[back, ahead, source, _]) in rows.iter().enumerate() {
            let neighbours = vectors::<V>(excess.row(index.wrapping_sub(1))).zip(vectors::<V>(excess.row(index + 1)));
            let own = vectors::<V>(splitting.levels).zip(vectors::<V>(excess.row(index)));
            let history = vectors_mut::<V>(tangent.earlier.row_mut(index)).zip(vectors::<V>(tangent.now.row(index)));
            for ((slot, last), ((level, own), (behind, onward))) in history.zip(own.zip(neighbours)) {
                let (level, own) = (V::load(level, 0), V::load(own, 0));
                let mut sum = level.mul_add(V::splat(source[1]), V::splat(source[0])) - V::splat(rate) * own;
                sum = level.mul_add(V::splat(back[1]), V::splat(back[0])).mul_add(V::load(behind, 0) - own, sum);
                sum = level.mul_add(V::splat(ahead[1]), V::splat(ahead[0])).mul_add(V::load(onward, 0) - own, sum);
                let history = V::load(last, 0).mul_add(V::splat(now), V::load(slot, 0) * V::splat(before));
                c.mul_add(sum, history).store(slot, 0);
            }
        }
    }
}
