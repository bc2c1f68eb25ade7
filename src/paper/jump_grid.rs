//! A model's two generators as matrices on a grid of spots: the diffusion's L and the jumps' G.
//!
//! Both are exact on functions linear in the spot, which is what option values become far out.

use super::lamperti::ContinuousPart;
use crate::error::Error;
use crate::math::interpolation::Polynomial;
use crate::math::lanes::offsets;
use crate::math::simd::SimdTask;
use crate::math::tridiagonal::{Recurrence, Row};
use crate::math::workspace::Workspace;
use crate::math::{Lanes, Real};
use crate::models::jumps::{Jumps, quadrature};

pub const NODES: usize = 256;
/// The grid spans this much of ln S on each side of its centre.
const REACH: f64 = 10.0;
/// Its dense part is a deviation wide, but no narrower than this in ln S, and no wider than 1.
const NARROWEST: f64 = 1e-3;
/// At an end, an outward drift takes no more than this from the pivot.
const LARGEST_OUTFLOW: f64 = 0.25;
/// A jump law is sampled on this many Gauss panels on each side of zero.
const PANELS: usize = 32;
const SAMPLES: usize = 2 * PANELS * 16;
/// Keeps the spot after a jump finite, in `f64` and `f32`.
const LARGEST_LOG_JUMP: [f64; 2] = [600.0, 60.0];
/// 1 - 1 / sqrt 2, which makes two implicit solves with one matrix second-order and L-stable.
const IMPLICIT_SHARE: f64 = 1.0 - core::f64::consts::FRAC_1_SQRT_2;

/// A function's values at the nodes.
pub type Values<R> = [R; NODES];

pub struct JumpGrid<'w, R> {
    /// Ascending, and densest at the centre, which is a node.
    pub spots: &'w Values<R>,
    /// Row i of the jump operator holds the weights of E[f(S_i e^z)].
    jump_operator: &'w [Values<R>],
    /// The factors of 1 - IMPLICIT_SHARE step L: each row's 1 / pivot, and its weights on the rows below and above.
    factors: &'w [[R; 3]],
}

impl<'w, R: Real> JumpGrid<'w, R> {
    pub const WORKSPACE: usize = Workspace::size_for::<Values<R>>(1)
        + Workspace::size_for::<Values<R>>(NODES)
        + Workspace::size_for::<[R; 3]>(NODES)
        + Workspace::size_for::<[R; 2]>(SAMPLES);

    /// `step` is the fraction of the horizon that [`JumpGrid::diffuse`] covers.
    pub fn new(
        model: &ContinuousPart<R>,
        jumps: &Jumps<R>,
        centre: R,
        step: R,
        workspace: &mut Workspace<'w>,
    ) -> Result<Self, Error> {
        // ln(S / centre) = width sinh(u) with u evenly spaced.
        let width = model.deviation(centre)?.max(R::of(NARROWEST)).min(R::ONE);
        let spacing = (R::of(2.0 * REACH) / width).ln() / R::from_count(NODES / 2);
        let spots = workspace.take_one::<Values<R>>()?;
        for (index, spot) in spots.iter_mut().enumerate() {
            let u = spacing * (R::from_count(index) - R::from_count(NODES / 2));
            *spot = centre * (R::of(0.5) * width * (u.exp() - (-u).exp())).exp();
        }
        let (jump_operator, factors) = (workspace.take::<Values<R>>(NODES)?, workspace.take(NODES)?);
        let samples = sample(jumps, workspace.take(SAMPLES)?);
        for (row, &spot) in jump_operator.iter_mut().zip(&*spots) {
            scatter(samples, spot, spots, row);
        }
        factorize(model, spots, R::of(IMPLICIT_SHARE) * step, factors)?;
        Ok(Self { spots, jump_operator, factors })
    }

    /// E[f(S e^z)] at every node.
    pub fn after_jump(&self, values: &Values<R>, result: &mut Values<R>) {
        R::vectorized(Product { rows: self.jump_operator, values, result });
    }

    /// Applies e^(step L) as a / (1 - s step L) + (1 - a) / (1 - s step L)^2, with a = 2 - 1 / s.
    pub fn diffuse(&self, values: &mut Values<R>, scratch: &mut Values<R>) {
        self.solve(values);
        *scratch = *values;
        self.solve(scratch);
        for (once, &twice) in values.iter_mut().zip(&*scratch) {
            *once = twice + R::of(2.0 - 1.0 / IMPLICIT_SHARE) * (*once - twice);
        }
    }

    fn solve(&self, values: &mut Values<R>) {
        let mut neighbour = R::ZERO;
        for (value, &[per_pivot, factor, _]) in values.iter_mut().zip(self.factors) {
            neighbour = Recurrence { factor, offset: *value * per_pivot }.substitute(neighbour);
            *value = neighbour;
        }
        for (value, &[_, _, factor]) in values.iter_mut().zip(self.factors).rev() {
            neighbour = Recurrence { factor, offset: *value }.substitute(neighbour);
            *value = neighbour;
        }
    }

    /// The polynomial through six nodes, or the line through two near and past the ends.
    pub fn interpolate(&self, values: &Values<R>, spot: R) -> R {
        let after = self.spots.partition_point(|&node| node < spot);
        let (start, count) = match after {
            0..3 => (after.saturating_sub(1), 2),
            _ if after + 3 > NODES => (after.min(NODES - 1) - 1, 2),
            _ => (after - 3, 6),
        };
        let points = self.spots.iter().copied().zip(values.iter().copied());
        // In units of a node, the divided differences cannot overflow.
        let per_unit = R::ONE / R::load(self.spots, start);
        let scaled = points.skip(start).take(count).map(|(node, value)| (node * per_unit, value));
        Polynomial::<R, 6>::through(scaled).at(spot * per_unit)
    }
}

/// The law as ascending pairs of e^z and probability.
fn sample<'s, R: Real>(jumps: &Jumps<R>, samples: &'s mut [[R; 2]]) -> &'s [[R; 2]] {
    let ((low, high), mut total) = (jumps.support(), R::ZERO);
    for (slot, (log_jump, weight)) in samples.iter_mut().zip(quadrature(low, high, PANELS)) {
        // A jump of one size has no density.
        let probability = if low < high { weight * jumps.density(log_jump) } else { R::ONE };
        *slot = [log_jump.min(R::by_precision(LARGEST_LOG_JUMP[0], LARGEST_LOG_JUMP[1])).exp(), probability];
        total += probability;
    }
    samples.iter_mut().for_each(|[_, probability]| *probability /= total);
    samples
}

/// Shares each sample between the two nodes around the spot after its jump, or the last two. That spreads
/// the law, so the added variance is taken out again with second differences.
fn scatter<R: Real>(samples: &[[R; 2]], spot: R, spots: &Values<R>, row: &mut Values<R>) {
    // A cell's spread is the variance added there, over its width squared.
    let (mut cell, mut spreads) = (0, [R::ZERO; NODES]);
    for &[factor, probability] in samples {
        let jumped = spot * factor;
        while cell + 2 < NODES && R::load(spots, cell + 1) < jumped {
            cell += 1;
        }
        let (left, right) = (R::load(spots, cell), R::load(spots, cell + 1));
        let share = (jumped - left) / (right - left);
        if let (Some([on_left, on_right]), Some(spread)) = (row.get_mut(cell..cell + 2), spreads.get_mut(cell)) {
            *on_left += probability * (R::ONE - share);
            *on_right += probability * share;
            *spread += probability * (share * (R::ONE - share)).max(R::ZERO);
        }
    }
    for first in 0..NODES - 2 {
        let [left, middle, right] = [0, 1, 2].map(|offset| R::load(spots, first + offset));
        let (below, above) = ((middle - left) / (right - left), (right - middle) / (right - left));
        let variance = R::load(&spreads, first) * below * below + R::load(&spreads, first + 1) * above * above;
        let (from_left, from_right) = (R::of(0.5) * variance / below, R::of(0.5) * variance / above);
        if let Some([on_left, on_middle, on_right]) = row.get_mut(first..first + 3) {
            *on_left -= from_left;
            *on_middle += from_left + from_right;
            *on_right -= from_right;
        }
    }
}

/// Central differences, with just enough added variance to keep them monotone.
fn factorize<R: Real>(
    model: &ContinuousPart<R>,
    spots: &Values<R>,
    time: R,
    factors: &mut [[R; 3]],
) -> Result<(), Error> {
    let mut previous = Recurrence::fixed(R::ZERO);
    for (index, (factor, &spot)) in factors.iter_mut().zip(spots).enumerate() {
        let (growth, deviation) = (time * model.growth(spot)?, model.deviation(spot)?);
        let gap = |other: usize| spots.get(other).map(|&other| (other / spot - R::ONE).abs());
        // At an end the function is linear, and an outward drift must leave the pivot positive.
        let (lower, upper) = match (gap(index.wrapping_sub(1)), gap(index + 1)) {
            (Some(below), Some(above)) => {
                let variance = (time * deviation * deviation).max(growth * above).max(-growth * below);
                let span = below + above;
                ((variance - growth * above) / (below * span), (variance + growth * below) / (above * span))
            }
            (Some(below), None) => ((-growth / below).max(R::of(-LARGEST_OUTFLOW)), R::ZERO),
            (None, above) => (R::ZERO, (growth / above.unwrap_or(R::ONE)).max(R::of(-LARGEST_OUTFLOW))),
        };
        // A right-hand side of 1 in this row alone comes out as 1 / pivot.
        let row = Row { behind: -lower, diagonal: R::ONE + lower + upper, ahead: -upper, right: R::ONE };
        previous = row.eliminate(Recurrence { offset: R::ZERO, ..previous });
        *factor = [previous.offset, lower * previous.offset, previous.factor];
    }
    Ok(())
}

struct Product<'a, R> {
    rows: &'a [Values<R>],
    values: &'a Values<R>,
    result: &'a mut Values<R>,
}

impl<R: Real> SimdTask<R> for Product<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) {
        const QUARTER: usize = NODES / 4;
        for (row, result) in self.rows.iter().zip(self.result) {
            let mut sums = [V::of(0.0); 4];
            for offset in offsets::<V>(QUARTER) {
                for (quarter, sum) in sums.iter_mut().enumerate() {
                    let at = quarter * QUARTER + offset;
                    *sum = V::load(row, at).mul_add(V::load(self.values, at), *sum);
                }
            }
            *result = (sums[0] + sums[1] + (sums[2] + sums[3])).sum();
        }
    }
}
