//! The exercise boundary between the nodes of the grid.

use super::level_axis::nearest_column;
use super::plane::Plane;
use super::problem::ScaledProblem;
use crate::error::Error;
use crate::math::Real;
use crate::math::interpolation::{Polynomial, stencil_start};
use crate::math::workspace::Workspace;

/// Under a correlation near 1 the distance from the boundary may hardly diffuse. The bias takes at least this share
/// of the spot's own variance for it.
const LEAST_VARIANCE_SHARE: f64 = 0.04;

/// A row's equation after elimination: u = value + ratio u(the row before).
///
/// Near the boundary B the excess is curvature ((S - B) / spacing)^2. The first held row takes this parabola, not zero,
/// for its exercised neighbour, and matching the two gives B. That makes the error smooth in the spacing, and so fit
/// for extrapolation.
#[derive(Clone, Copy)]
pub struct BoundaryCell<R> {
    value: R,
    ratio: R,
    curvature: R,
}

impl<R: Real> BoundaryCell<R> {
    /// Diffusion has to make up `deficit` in a step, over which it spreads by `variance` squared spacings.
    #[inline(always)]
    pub fn new(value: R, ratio: R, deficit: R, variance: R) -> Self {
        let curvature =
            if ratio > R::ZERO { deficit.max(R::ZERO) / variance.max(ratio).max(R::EPSILON) } else { R::ZERO };
        Self { value, ratio: ratio.max(R::ZERO), curvature }
    }

    #[inline(always)]
    pub fn is_held(&self) -> bool {
        self.value + self.ratio * self.curvature > R::ZERO
    }

    /// The exercised part of the cell before the row, and the row's excess.
    #[inline(always)]
    pub fn split(&self) -> (R, R) {
        // curvature (1 - part)^2 = value + ratio curvature part^2
        let Self { value, ratio, curvature } = *self;
        let gap = (curvature - value).max(R::ZERO);
        let root = (curvature * (curvature - (R::ONE - ratio) * gap)).max(R::ZERO).sqrt();
        let part = if curvature > R::ZERO { (gap / (curvature + root)).min(R::ONE) } else { R::ZERO };
        (part, value + ratio * curvature * part * part)
    }
}

/// Where the exercise region ends at each level, after the last step.
pub struct Boundaries<'a, R> {
    first_held: &'a mut [usize],
    exercised_parts: &'a mut [R],
    /// The spots of the end nearer the strike and of the deeper one, once they are located. With one boundary the
    /// second is empty, and the first is the first row where no row is exercised. With two they are NaN there.
    pub ends: [&'a mut [R]; 2],
}

impl<'a, R: Real> Boundaries<'a, R> {
    pub fn new(columns: usize, has_two: bool, workspace: &mut Workspace<'a>) -> Result<Self, Error> {
        let ends = [workspace.take(columns)?, workspace.take(if has_two { columns } else { 0 })?];
        Ok(Self { first_held: workspace.take(columns)?, exercised_parts: workspace.take(columns)?, ends })
    }

    /// The first row after the exercise region.
    #[inline(always)]
    pub fn first_held(&self, column: usize) -> usize {
        self.first_held.get(column).copied().unwrap_or(0)
    }

    /// Of the cell before that row.
    #[inline(always)]
    pub fn exercised_part(&self, column: usize) -> R {
        R::load(self.exercised_parts, column)
    }

    #[inline(always)]
    pub fn place(&mut self, column: usize, first_held: usize, exercised_part: R) {
        self.first_held.get_mut(column).into_iter().for_each(|slot| *slot = first_held);
        exercised_part.store(self.exercised_parts, column);
    }

    /// Sets [`Boundaries::ends`]. The deeper end is where the root of the excess, continued linearly, is zero.
    pub fn locate(&mut self, spots: &[R], excess: &Plane<R>) {
        let spot = |index: usize| R::load(spots, index.min(spots.len().saturating_sub(1)));
        let [near, deep] = &mut self.ends;
        for ((near, &first_held), &part) in near.iter_mut().zip(&*self.first_held).zip(&*self.exercised_parts) {
            let exercised = spot(first_held.saturating_sub(1));
            *near = exercised + part * (spot(first_held) - exercised);
        }
        for (column, ((near, deep), &first_held)) in near.iter_mut().zip(&mut **deep).zip(&*self.first_held).enumerate()
        {
            *deep = (1..first_held).rev().find(|&index| excess.at(index, column) > R::ZERO).map_or(spot(0), |held| {
                let [inner, outer] = [held, held - 1].map(|index| excess.at(index, column).sqrt());
                let cells = if outer > inner { (inner / (outer - inner)).min(R::of(2.0)) } else { R::ONE };
                spot(held) + cells * (spot(held) - spot(held - 1))
            });
            if first_held == 0 {
                (*near, *deep) = (R::NAN, R::NAN);
            }
        }
    }
}

/// A boundary and its slope at one level, from the `N` nearest columns, or from one if some have no boundary.
pub fn across_levels<R: Real, const N: usize>(levels: &[R], boundaries: &[R], level: R) -> [R; 2] {
    let nearest = nearest_column(levels, level);
    let first = if N.is_multiple_of(2) {
        stencil_start(levels, level, N)
    } else {
        nearest.saturating_sub(N / 2).min(levels.len().saturating_sub(N))
    };
    let points = levels.iter().copied().zip(boundaries.iter().copied()).skip(first);
    let [value, slope, _] = Polynomial::<R, N>::through(points).derivatives(level);
    if value.is_nan() { [boundaries.get(nearest).copied().unwrap_or(R::NAN), R::ZERO] } else { [value, slope] }
}

/// What the spot, the level and their covariance each add per year to the variance of the distance from a boundary
/// with this slope in the level.
pub fn distance_variances<R: Real>(problem: &ScaledProblem<R>, [boundary, slope]: [R; 2], level: R) -> [R; 3] {
    let (own, volatility) = (problem.diffusion(boundary.abs(), level), problem.level_process.volatility);
    [own.variance, volatility * volatility * level * slope * slope, -R::of(2.0) * own.covariance * slope]
}

/// The boundary at a level, without the bias of the differences across the levels. The exercise region lies in the
/// direction `inward` from it.
///
/// With R the boundary's rise per column and h the spacing of the spots, the level's difference spreads the jump of gamma
/// by the symbol sinc^2(kR/2), and the mixed one by sinc(kR) sinc(kh). The Wiener-Hopf shift of the boundary is -1/pi
/// times the integral over k > 0 of ln(the whole symbol) / k^2. It has a closed form once each is replaced by the
/// 1 / (1 + (kp)^2) that gives the same shift to first order.
pub fn unbiased<R: Real>(
    problem: &ScaledProblem<R>,
    [spots, levels]: [&[R]; 2],
    boundaries: &[R],
    level: R,
    inward: R,
) -> R {
    let found @ [boundary, slope] = across_levels::<R, 3>(levels, boundaries, level);
    let spacing = |nodes: &[R], index: usize| {
        let middle = index.min(nodes.len().saturating_sub(2)).max(1);
        R::of(0.5) * (R::load(nodes, middle + 1) - R::load(nodes, middle - 1)).abs()
    };
    let rise = slope.abs() * spacing(levels, nearest_column(levels, level));
    let cell = spacing(spots, problem.rows_beyond(spots, boundary));
    let [own, of_level, mixed] = distance_variances(problem, found, level);
    let total = (own + of_level + mixed).max(R::of(LEAST_VARIANCE_SHARE) * own);
    if total <= R::ZERO || rise == R::ZERO {
        return boundary;
    }
    let (wider, narrower) = (rise.max(cell), rise.min(cell));
    let (p_level, p_mixed) = (rise / R::of(3.0), R::of(0.5) * wider + narrower * narrower / (R::of(6.0) * wider));
    let (own, of_level, mixed) = (own / total, of_level / total, mixed / total);
    let square = (R::ONE - of_level) * p_level * p_level
        + (R::ONE - mixed) * p_mixed * p_mixed
        + R::of(2.0) * own.sqrt() * p_level * p_mixed;
    boundary + inward * (p_level + p_mixed - square.max(R::ZERO).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_recovers_the_parabola_that_it_was_made_from() {
        let (curvature, ratio, part) = (2.0f64, 0.7, 0.3f64);
        let excess = curvature * (1.0 - part).powi(2);
        let cell = BoundaryCell::new(excess - ratio * curvature * part * part, ratio, 5.0 * curvature, 5.0);
        assert!(cell.is_held());
        approx::assert_abs_diff_eq!([cell.split().0, cell.split().1][..], [part, excess], epsilon = 1e-14);
    }
}
