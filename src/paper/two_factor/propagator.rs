//! The expectation of a stored function over one step, under the bivariate Hermite series.
//!
//! The spots' roots are evenly spaced and finer than the density, so the trapezoid rule integrates along
//! them. Across the levels the function is interpolated, so their spacing is free.

use super::bivariate::{DEGREES, Transition, hermite, normal_rule};
use crate::contract::Side;
use crate::error::Error;
use crate::math::interpolation::{self, stencil_start};
use crate::math::lanes::{MAX_WIDTH, offsets};
use crate::math::simd::SimdTask;
use crate::math::vector::normal_density;
use crate::math::workspace::Workspace;
use crate::math::{Lanes, Real};
use crate::solvers::grid::two_factor::plane::{row, row_mut, vectors};
use crate::solvers::grid::two_factor::problem::ScaledProblem;

pub const COLUMNS: usize = 64;
/// The rows that one density covers, which is also the padding at either end of a line.
const BAND: usize = 24;
/// The scales, in rows, of a density that the trapezoid rule and the band integrate.
const NARROWEST: f64 = 0.85;
const WIDEST: f64 = 2.4;

/// Evenly spaced roots of spots, deepest in the money first. Continued past zero they mirror themselves.
#[derive(Clone, Copy)]
pub struct Roots<R> {
    pub first: R,
    pub spacing: R,
    /// A multiple of `MAX_WIDTH`.
    pub rows: usize,
}

impl<R: Real> Roots<R> {
    /// From `low` to `high` at about this spacing, or at a wider one if that takes too many rows.
    pub fn covering(side: Side, low: R, high: R, spacing: R, most_rows: usize) -> Self {
        let spacing = spacing.max((high - low) / R::from_count(most_rows - 2));
        let lowest = if low < R::of(1e3) * spacing { R::from_count((low / spacing).to_count()) * spacing } else { low };
        let rows = (((high - low) / spacing).to_count().max(BAND).min(most_rows - 2) + 2).next_multiple_of(MAX_WIDTH);
        let rising = Self { first: lowest + R::of(0.5) * spacing, spacing, rows };
        if side == Side::Put {
            rising
        } else {
            Self { first: rising.at(R::from_count(rows - 1)), spacing: -spacing, rows }
        }
    }

    #[inline(always)]
    pub fn at(&self, row: R) -> R {
        self.first + row * self.spacing
    }

    /// The inverse of [`Roots::at`].
    #[inline(always)]
    pub fn place(&self, root: R) -> R {
        (root - self.first) / self.spacing
    }

    /// Whether they can integrate a density of this scale.
    pub fn resolves(&self, scale: R) -> bool {
        (R::of(NARROWEST)..=R::of(WIDEST)).contains(&(scale / self.spacing.abs()))
    }
}

pub struct Propagator<'a, R> {
    roots: Roots<R>,
    degree: usize,
    discount: R,
    /// Per level and row: the density's place in a padded line, z's change per row, the intrinsic
    /// value's expected change, and the coefficients.
    nodes: &'a mut [R],
    /// Per level and degree b: the weights on the levels that give E[H_b(z2) f].
    projections: &'a mut [[R; COLUMNS]],
    /// Per level, padded: the function.
    lines: &'a mut [R],
    /// Per degree, padded: its projections from one level.
    projected: &'a mut [R],
}

/// The transpose of interpolating at `level` through `N` of the `levels`: shares `amount` among their `sums`.
fn spread<R: Real, const N: usize>(levels: &[R], level: R, amount: R, sums: &mut [R]) {
    let first = stencil_start(levels, level, N);
    let Some(nodes) = levels.get(first..).and_then(<[R]>::first_chunk::<N>) else { return };
    // Measured in the stencil's width, no product of the distances underflows.
    let per_width = R::ONE / (R::load(nodes, N - 1) - R::load(nodes, 0));
    let weights = interpolation::weights(&nodes.map(|node| (node - level) * per_width), R::ZERO);
    sums.iter_mut().skip(first).zip(weights).for_each(|(sum, weight)| *sum += amount * weight);
}

const NODE_HEAD: usize = 3;

const fn node_size(degree: usize) -> usize {
    NODE_HEAD + (degree + 1) * (degree + 2) / 2
}

impl<'a, R: Real> Propagator<'a, R> {
    pub const fn workspace_size(rows: usize, order: usize) -> usize {
        Workspace::size_for::<R>(COLUMNS * rows * node_size(2 * order))
            + Workspace::size_for::<[R; COLUMNS]>(COLUMNS * (2 * order + 1))
            + Workspace::size_for::<R>(COLUMNS * (rows + 2 * BAND))
            + Workspace::size_for::<R>((2 * order + 1) * (rows + 2 * BAND))
    }

    pub fn new(
        problem: &ScaledProblem<R>,
        transition: &Transition<R>,
        roots: Roots<R>,
        levels: &[R; COLUMNS],
        workspace: &mut Workspace<'a>,
    ) -> Result<Self, Error> {
        let (degree, padded) = (transition.degree, roots.rows + 2 * BAND);
        let propagator = Self {
            roots,
            degree,
            discount: (-problem.rates.rate * transition.step).exp(),
            nodes: workspace.take(COLUMNS * roots.rows * node_size(degree))?,
            projections: workspace.take(COLUMNS * (degree + 1))?,
            lines: workspace.take(COLUMNS * padded)?,
            projected: workspace.take((degree + 1) * padded)?,
        };
        for (column, &level) in levels.iter().enumerate() {
            let frame = transition.density(R::ONE, level).level;
            for (z, weight) in normal_rule::<R>() {
                let root = frame.centre + frame.scale * z;
                let (later, projections) = (root * root, row_mut(propagator.projections, column, degree + 1));
                for (projection, polynomial) in projections.iter_mut().zip(hermite(z)) {
                    // Beyond the levels the function is taken to be linear.
                    if later > levels[0] && later < levels[COLUMNS - 1] {
                        spread::<R, 6>(levels, later, weight * polynomial, projection);
                    } else {
                        spread::<R, 2>(levels, later, weight * polynomial, projection);
                    }
                }
            }
            for index in 0..roots.rows {
                let root = roots.at(R::from_count(index));
                let (density, spot) = (transition.density(root * root, level), root * root);
                let width = (density.spot.scale / roots.spacing.abs()).max(R::of(NARROWEST)).min(R::of(WIDEST));
                // A density that had to be widened keeps its mean.
                let centre = (density.spot.mean - width * width * roots.spacing * roots.spacing).max(R::ZERO).sqrt();
                let place = roots.place(centre) + R::from_count(BAND);
                let head = [
                    place.max(R::from_count(BAND / 2)).min(R::from_count(padded - BAND / 2 - 1)),
                    if roots.spacing > R::ZERO { R::ONE / width } else { -R::ONE / width },
                    propagator.discount * problem.intrinsic(density.spot.mean) - problem.intrinsic(spot),
                ];
                let eta =
                    (0..=degree).flat_map(|b| density.eta.iter().take(degree + 1 - b).map(move |row| R::load(row, b)));
                let node = row_mut(propagator.nodes, column * roots.rows + index, node_size(degree));
                node.iter_mut().zip(head.into_iter().chain(eta)).for_each(|(slot, value)| *slot = value);
            }
        }
        Ok(propagator)
    }

    /// Sets the function's excess over the intrinsic value along one level; it is flat beyond the grid.
    pub fn set_line(&mut self, column: usize, excess: impl Fn(usize) -> R) {
        let roots = self.roots;
        let line = row_mut(self.lines, column, roots.rows + 2 * BAND);
        for index in 0..roots.rows {
            excess(index).store(line, BAND + index);
        }
        for padding in (0..BAND).chain(BAND + roots.rows..line.len()) {
            let mirrored = roots.place(roots.at(R::from_count(padding) - R::from_count(BAND)).abs());
            R::load(line, BAND + (mirrored + R::of(0.5)).to_count().min(roots.rows - 1)).store(line, padding);
        }
    }

    /// Writes the excess of the function's discounted expectation, with a row per spot.
    pub fn apply(&mut self, plane: &mut [R]) {
        R::vectorized((self, plane));
    }

    #[inline(always)]
    fn project<V: Lanes<Scalar = R>>(&mut self, column: usize) {
        let padded = self.roots.rows + 2 * BAND;
        self.projected.fill(R::ZERO);
        for (b, weights) in row(self.projections, column, self.degree + 1).iter().enumerate() {
            for (source, &weight) in weights.iter().enumerate().filter(|(_, weight)| weight.abs() > R::of(1e-12)) {
                let sums = row_mut(self.projected, b, padded).chunks_exact_mut(V::WIDTH);
                for (sum, value) in sums.zip(vectors::<V>(row(self.lines, source, padded))) {
                    V::load(value, 0).mul_add(V::splat(weight), V::load(sum, 0)).store(sum, 0);
                }
            }
        }
    }

    #[inline(always)]
    fn integrate<V: Lanes<Scalar = R>>(&self, node: &[R], counting: &[R; BAND]) -> R {
        let Some((&[place, per_row, change], coefficients)) = node.split_first_chunk::<NODE_HEAD>() else {
            return R::NAN;
        };
        let (start, mut sum) = ((place.to_count() + 1).saturating_sub(BAND / 2), V::of(0.0));
        for at in offsets::<V>(BAND) {
            let z = (V::load(counting, at) + V::splat(R::from_count(start) - place)) * V::splat(per_row);
            let (polynomials, mut eta, mut series) = (hermite(z), coefficients.iter(), V::of(0.0));
            for b in 0..(self.degree + 1).min(DEGREES) {
                let mut factor = V::of(0.0);
                for (&polynomial, &eta) in polynomials.iter().take(self.degree + 1 - b).zip(&mut eta) {
                    factor = polynomial.mul_add(V::splat(eta), factor);
                }
                series = factor.mul_add(V::load(self.projected, b * (self.roots.rows + 2 * BAND) + start + at), series);
            }
            sum = series.mul_add(normal_density(z), sum);
        }
        self.discount * per_row.abs() * sum.sum() + change
    }
}

impl<R: Real> SimdTask<R> for (&mut Propagator<'_, R>, &mut [R]) {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) {
        let (propagator, plane) = self;
        let (rows, counting) = (propagator.roots.rows, core::array::from_fn(R::from_count));
        for column in 0..COLUMNS {
            propagator.project::<V>(column);
            for index in 0..rows {
                let node = row(propagator.nodes, column * rows + index, node_size(propagator.degree));
                propagator.integrate::<V>(node, &counting).store(plane, index * COLUMNS + column);
            }
        }
    }
}
