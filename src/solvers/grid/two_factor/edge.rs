//! The exercise boundary between the nodes of a finite-difference grid.

use super::problem::ScaledProblem;
use super::window::Window;
use crate::Real;

/// The most rows next to the boundary that a reading leaves out.
const MOST_SKIPPED: usize = 3;

/// A row's equation after elimination: u = value + ratio u(the row before).
///
/// Near the boundary B the excess is bend ((S - B) / spacing)^2. The first held row takes this parabola,
/// not zero, for its exercised neighbour, and matching the two gives B.
#[derive(Clone, Copy)]
pub struct Cell<R> {
    value: R,
    ratio: R,
    bend: R,
}

impl<R: Real> Cell<R> {
    /// Diffusion has to make up `deficit` in a step, over which it spreads by `variance` squared spacings.
    #[inline(always)]
    pub fn new(value: R, ratio: R, deficit: R, variance: R) -> Self {
        let bend = if ratio > R::ZERO { deficit.max(R::ZERO) / variance.max(ratio) } else { R::ZERO };
        Self { value, ratio: ratio.max(R::ZERO), bend }
    }

    #[inline(always)]
    pub fn is_held(&self) -> bool {
        self.value + self.ratio * self.bend > R::ZERO
    }

    /// The exercised part of the cell before the row, and the row's excess.
    #[inline(always)]
    pub fn split(&self) -> (R, R) {
        // bend (1 - part)^2 = value + ratio bend part^2
        let Self { value, ratio, bend } = *self;
        let gap = (bend - value).max(R::ZERO);
        let root = (bend * (bend - (R::ONE - ratio) * gap)).max(R::ZERO).sqrt();
        let part = if bend > R::ZERO { (gap / (bend + root)).min(R::ONE) } else { R::ZERO };
        (part, value + ratio * bend * part * part)
    }
}

/// Today's boundary at today's level.
#[derive(Clone, Copy, Default)]
pub struct Edge<R> {
    /// No nearer than the first row if no spot of the grid is exercised.
    pub boundary: R,
    /// Gamma's limit there, if known.
    pub gamma: Option<R>,
    /// The price is smooth from this row on.
    pub first_smooth: usize,
}

impl<R: Real> Edge<R> {
    /// From the boundaries that the cells give at each level.
    pub fn new(problem: &ScaledProblem<R>, spots: &[R], levels: &[R], boundaries: &[R]) -> Self {
        let (y0, sign) = (problem.model.y0, problem.side.sign::<R>());
        let (boundary, middle) =
            (unbiased(problem, levels, boundaries, y0), Window::<R, 3>::around(levels, 0, y0).first + 1);
        let exercised = |boundary: R| spots.partition_point(|&spot| sign * (spot - boundary) > R::ZERO);
        let nearest = boundaries.iter().skip(middle - 1).take(3).map(|&boundary| exercised(boundary)).max();
        let first_smooth = nearest.unwrap_or(0).min(exercised(boundary) + MOST_SKIPPED);

        // Neighbouring levels are too close today for a steady slope.
        let (stride, last) = (levels.len() / 8, levels.len().wrapping_sub(1));
        let rise = |values: &[R]| {
            R::load(values, (middle + stride).min(last)) - R::load(values, middle.saturating_sub(stride))
        };
        let (own, level) = variances(problem, boundary, y0, rise(boundaries) / rise(levels));
        let gamma = (first_smooth > 1 && own + level > R::ZERO)
            .then(|| R::of(2.0) * problem.gain(boundary, y0) / (own + level));
        Self { boundary, gamma, first_smooth }
    }
}

/// What the spot and the level each add per year to the variance of the distance from a boundary of this slope.
fn variances<R: Real>(problem: &ScaledProblem<R>, boundary: R, level: R, slope: R) -> (R, R) {
    let (sigma, kappa) = (problem.model.sigma, problem.model.kappa);
    (sigma * sigma * boundary.abs(), kappa * kappa * level * slope * slope)
}

/// The boundary at a level, without the bias of the differences in the level.
///
/// Their second difference across the boundary sees half the curvature. That moves the boundary by
/// s / 6 + s^2 / 20 + ... of its rise per column, where s is the level's share of the variance.
pub fn unbiased<R: Real>(problem: &ScaledProblem<R>, levels: &[R], boundaries: &[R], level: R) -> R {
    let across = Window::<R, 3>::around(levels, 0, level);
    let [boundary, slope, _] = across.read(boundaries);
    let rise = R::of(0.5) * slope.abs() * (R::load(levels, across.first + 2) - R::load(levels, across.first));
    let (own, of_level) = variances(problem, boundary, level, slope);
    let share = of_level / (own + of_level + R::MIN_POSITIVE);
    boundary + problem.side.sign::<R>() * rise * share / (R::of(6.0) - share - share)
}
