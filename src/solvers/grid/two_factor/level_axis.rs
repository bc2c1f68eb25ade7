//! Where the levels lie: evenly in the inverse hyperbolic sine of their square root, whose volatility is constant.

use super::problem::{ScaledProblem, decayed_time};
use crate::math::Real;
use crate::math::interpolation::stencil_start;
use crate::solvers::Interval;

/// Today's levels cover the spread that builds up in this share of the life. With less they narrow faster, which
/// needs more time steps. Measured.
const HEAD_START: f64 = 0.1;
/// The levels crowd within the root of their size over this. Measured.
const FOCUS: f64 = 0.6;
/// The least margin, as a share of the mean path's travel. It keeps the nodes apart when the level is all but certain.
const LEAST_MARGIN: f64 = 0.05;

/// For a price the levels follow the mean path and narrow towards today, which thins the layer at the exercise
/// boundary in which differences across the levels are rough.
#[derive(Clone, Copy)]
pub struct LevelAxis<'a, R: Real> {
    problem: &'a ScaledProblem<'a, R>,
    /// `None` if they move.
    fixed: Option<Roots<R>>,
    /// Today's range is the one that the level has spread over in this time.
    head_start: R,
    least_margin: R,
    /// The greatest level on the mean path.
    size: R,
}

/// The square roots of the levels at one time.
#[derive(Clone, Copy)]
pub struct Roots<R> {
    pub range: Interval<R>,
    centre: R,
    width: R,
}

impl<'a, R: Real> LevelAxis<'a, R> {
    pub fn moving(problem: &'a ScaledProblem<'a, R>) -> Self {
        let today = problem.level.sqrt();
        let travel = (problem.mean_level(problem.maturity).sqrt() - today).abs();
        Self {
            problem,
            fixed: None,
            size: problem.level.max(problem.mean_level(problem.maturity)),
            head_start: R::of(HEAD_START) * decayed_time(problem.level_process.speed, problem.maturity),
            least_margin: R::of(LEAST_MARGIN) * travel + R::EPSILON.sqrt().sqrt() * today.max(R::ONE),
        }
    }

    /// Covers all that follows from any of the problem's levels at any time.
    pub fn fixed(problem: &'a ScaledProblem<'a, R>) -> Self {
        let (axis, Interval { low, high }) = (Self::moving(problem), problem.levels);
        let later = |level: R| problem.level_process.expected(level, problem.maturity);
        let (low, high) = (low.min(later(low)).sqrt(), high.max(later(high)).sqrt());
        let margin = axis.margin(problem.maturity);
        let range = Interval { low: (low - margin).max(R::ZERO), high: high + margin };
        let roots = Roots { range, centre: R::of(0.5) * (low + high), width: margin / reach(problem) + high - low };
        Self { fixed: Some(roots), ..axis }
    }

    /// The same, crowded at the problem's own levels: the boundary is as rough as they are far apart.
    pub fn for_boundary(problem: &'a ScaledProblem<'a, R>) -> Self {
        let (axis, low, high) = (Self::fixed(problem), problem.levels.low.sqrt(), problem.levels.high.sqrt());
        let focused = |roots: Roots<R>| Roots {
            centre: R::of(0.5) * (low + high),
            width: R::of(0.5) * roots.width + high - low,
            ..roots
        };
        Self { fixed: axis.fixed.map(focused), ..axis }
    }

    fn margin(&self, time: R) -> R {
        reach(self.problem) * self.problem.level_spread(time + self.head_start) + self.least_margin
    }

    /// This long after today.
    pub fn roots(&self, time: R) -> Roots<R> {
        self.fixed.unwrap_or_else(|| {
            let (centre, margin) = (self.problem.mean_level(time).sqrt(), self.margin(time));
            // Close to centre - margin where the margin is small, but smooth and never negative.
            let low = centre * (-margin / centre * (margin / centre).exp()).exp();
            // Where the level spreads by more than its own size, the price bends on the scale of that size.
            let (spread, size) = (margin / reach(self.problem), self.size.max(R::EPSILON));
            let width = spread / (R::ONE + R::of(FOCUS) * spread * spread / size).sqrt();
            Roots { range: Interval { low, high: centre + margin }, centre, width }
        })
    }

    /// The range of the levels over the option's life.
    pub fn extent(&self) -> Interval<R> {
        let [first, last] = [R::ZERO, self.problem.maturity].map(|time| self.roots(time).range);
        let Interval { low, high } = first.including(last.low).including(last.high);
        Interval { low: low * low, high: high * high }
    }

    /// The ascending levels this long after today, over `widening` times the range. The last is one step short of the
    /// range's end, so that a range which is symmetric has a node at its centre.
    pub fn fill(&self, time: R, widening: R, levels: &mut [R]) {
        let Roots { range: Interval { low, high }, centre, width } = self.roots(time.max(R::ZERO));
        let low = if low > R::TINY { centre * (low / centre).powf(widening) } else { R::ZERO };
        let range = Interval { low, high: centre + widening * (high - centre) };
        let [first, last] = [range.low, range.high].map(|root| asinh((root - centre) / width));
        let (start, step) = (first.exp(), ((last - first) / R::from_count(levels.len())).exp());
        let (mut rising, mut falling, per_step) = (start, R::ONE / start, R::ONE / step);
        let lowest = rising - falling;
        for level in levels {
            let root = range.low + R::of(0.5) * width * (rising - falling - lowest);
            *level = root * root;
            (rising, falling) = (rising * step, falling * per_step);
        }
    }
}

/// In deviations from the mean path. The ends take the price to be linear in the level, so they cost far less than the
/// chance of getting there, and lie a deviation nearer than the spots' do.
fn reach<R: Real>(problem: &ScaledProblem<R>) -> R {
    problem.reach - R::ONE
}

pub fn nearest_column<R: Real>(levels: &[R], level: R) -> usize {
    let below = stencil_start(levels, level, 2);
    below + usize::from(R::load(levels, below + 1) - level < level - R::load(levels, below))
}

fn asinh<R: Real>(x: R) -> R {
    let size = (x.abs() + (R::ONE + x * x).sqrt()).ln();
    if x < R::ZERO { -size } else { size }
}
