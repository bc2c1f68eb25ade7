//! A model's two generators as matrices on a grid of spots: the diffusion's L and the jumps' G.
//!
//! Both are exact on functions linear in the spot, which is what option values become far out.

use super::chart::Motion;
use crate::math::gauss::LEGENDRE_16;
use crate::math::lanes::offsets;
use crate::math::simd::SimdTask;
use crate::math::workspace::Workspace;
use crate::math::{Lanes, Real};
use crate::{Error, Jumps};

pub const NODES: usize = 256;
/// The grid spans this much of ln S on each side of its centre.
const REACH: f64 = 10.0;
/// A jump law is sampled on this many Gauss panels on each side of zero.
const PANELS: usize = 32;
const SAMPLES: usize = 2 * PANELS * 16;
/// 1 - 1 / sqrt 2, which makes two implicit solves with one matrix second-order and L-stable.
const IMPLICIT_SHARE: f64 = 1.0 - core::f64::consts::FRAC_1_SQRT_2;

/// A function's values at the nodes.
pub type Values<R> = [R; NODES];

pub struct JumpGrid<'w, R> {
    /// Ascending, and densest at the centre, which is a node.
    pub spots: &'w Values<R>,
    /// Row i holds the weights of E[f(S_i e^z)].
    landing: &'w [Values<R>],
    /// The factors of 1 - IMPLICIT_SHARE step L: each row's lower entry, 1 / pivot, and upper entry.
    factors: &'w [[R; 3]],
}

impl<'w, R: Real> JumpGrid<'w, R> {
    pub const WORKSPACE: usize = Workspace::size_for::<Values<R>>(1)
        + Workspace::size_for::<Values<R>>(NODES)
        + Workspace::size_for::<[R; 3]>(NODES)
        + Workspace::size_for::<[R; 2]>(SAMPLES);

    /// `step` is the fraction of the horizon that [`JumpGrid::diffuse`] covers.
    pub fn new(
        motion: &Motion<R>,
        jumps: &Jumps<R>,
        centre: R,
        step: R,
        workspace: &mut Workspace<'w>,
    ) -> Result<Self, Error> {
        // ln(S / centre) = width sinh(u) with u evenly spaced.
        let width = motion.deviation(centre)?.max(R::of(1e-3)).min(R::ONE);
        let spacing = (R::of(2.0 * REACH) / width).ln() / R::from_count(NODES / 2);
        let spots = take_values(workspace)?;
        for (index, spot) in spots.iter_mut().enumerate() {
            let u = spacing * (R::from_count(index) - R::from_count(NODES / 2));
            *spot = centre * (R::of(0.5) * width * (u.exp() - (-u).exp())).exp();
        }
        let (landing, factors) = (workspace.take::<Values<R>>(NODES)?, workspace.take(NODES)?);
        let samples = sample(jumps, workspace.take(SAMPLES)?);
        for (row, &spot) in landing.iter_mut().zip(&*spots) {
            scatter(samples, spot, spots, row);
        }
        factorize(motion, spots, R::of(IMPLICIT_SHARE) * step, factors)?;
        Ok(Self { spots, landing, factors })
    }

    /// E[f(S e^z)] at every node.
    pub fn after_jump(&self, values: &Values<R>, result: &mut Values<R>) {
        R::vectorized(Product { rows: self.landing, values, result });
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
        for (value, &[lower, per_pivot, _]) in values.iter_mut().zip(self.factors) {
            *value = (*value + lower * neighbour) * per_pivot;
            neighbour = *value;
        }
        for (value, &[_, per_pivot, upper]) in values.iter_mut().zip(self.factors).rev() {
            *value += upper * per_pivot * neighbour;
            neighbour = *value;
        }
    }

    /// Lagrange's polynomial through six nodes, or the line through two near and past the ends.
    pub fn interpolate(&self, values: &Values<R>, spot: R) -> R {
        let after = self.spots.partition_point(|&node| node < spot);
        let (start, count) = match after {
            0..3 => (after.saturating_sub(1), 2),
            _ if after + 3 > NODES => (after.min(NODES - 1) - 1, 2),
            _ => (after - 3, 6),
        };
        let stencil = || self.spots.iter().zip(values).skip(start).take(count);
        stencil().fold(R::ZERO, |sum, (&node, &value)| {
            let others = stencil().filter(|&(&other, _)| other != node);
            sum + others.fold(value, |term, (&other, _)| term * ((spot - other) / (node - other)))
        })
    }
}

/// One zeroed function from the workspace.
pub fn take_values<'w, R: Real>(workspace: &mut Workspace<'w>) -> Result<&'w mut Values<R>, Error> {
    workspace.take(1)?.first_mut().ok_or(Error::WorkspaceTooSmall)
}

/// The law as ascending pairs of e^z and probability. The panels shrink toward zero, where a
/// density may have a step and where the grid is finest.
fn sample<'s, R: Real>(jumps: &Jumps<R>, samples: &'s mut [[R; 2]]) -> &'s [[R; 2]] {
    let (low, high) = jumps.support();
    let (middle, mut total) = (R::ZERO.max(low).min(high), R::ZERO);
    let rule = LEGENDRE_16.nodes.get::<R>().iter().zip(LEGENDRE_16.weights.get::<R>());
    let points = (0..2 * PANELS).flat_map(|panel| rule.clone().map(move |point| (panel, point)));
    for (slot, (panel, (&node, &weight))) in samples.iter_mut().zip(points) {
        let u = (R::from_count(panel) + node) / R::from_count(PANELS) - R::ONE;
        let slope = u * if u < R::ZERO { low - middle } else { high - middle };
        let log_jump = middle + slope * u;
        // A jump of one size has no density.
        let probability = weight * if low < high { slope.abs() * jumps.density(log_jump) } else { R::ONE };
        *slot = [log_jump.min(R::by_precision(600.0, 60.0)).exp(), probability];
        total += probability;
    }
    samples.iter_mut().for_each(|[_, probability]| *probability /= total);
    samples
}

/// Shares each sample between the two nodes around its landing spot, or the last two. That spreads
/// the law, so the added variance is taken out again with second differences.
fn scatter<R: Real>(samples: &[[R; 2]], spot: R, spots: &Values<R>, row: &mut Values<R>) {
    // A cell's spread is the variance added there, over its width squared.
    let (mut cell, mut spreads) = (0, [R::ZERO; NODES]);
    for &[factor, probability] in samples {
        let landing = spot * factor;
        while cell + 2 < NODES && R::load(spots, cell + 1) < landing {
            cell += 1;
        }
        let (left, right) = (R::load(spots, cell), R::load(spots, cell + 1));
        let share = (landing - left) / (right - left);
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
fn factorize<R: Real>(motion: &Motion<R>, spots: &Values<R>, time: R, factors: &mut [[R; 3]]) -> Result<(), Error> {
    let mut eliminated = R::ZERO;
    for (index, (factor, &spot)) in factors.iter_mut().zip(spots).enumerate() {
        let (growth, deviation) = (time * motion.growth(spot)?, motion.deviation(spot)?);
        let gap = |other: usize| spots.get(other).map(|&other| (other / spot - R::ONE).abs());
        // At an end the function is linear, and an outward drift must leave the pivot positive.
        let (lower, upper) = match (gap(index.wrapping_sub(1)), gap(index + 1)) {
            (Some(below), Some(above)) => {
                let variance = (time * deviation * deviation).max(growth * above).max(-growth * below);
                let span = below + above;
                ((variance - growth * above) / (below * span), (variance + growth * below) / (above * span))
            }
            (Some(below), None) => ((-growth / below).max(R::of(-0.25)), R::ZERO),
            (None, above) => (R::ZERO, (growth / above.unwrap_or(R::ONE)).max(R::of(-0.25))),
        };
        let per_pivot = R::ONE / (R::ONE + upper + lower * (R::ONE - eliminated));
        *factor = [lower, per_pivot, upper];
        eliminated = upper * per_pivot;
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
