//! Where the levels lie: evenly in the inverse hyperbolic sine of their square root, whose volatility is constant.

use super::problem::{ScaledProblem, decayed_time};
use crate::math::Real;
use crate::math::interpolation::stencil_start;
use crate::solvers::Interval;

/// The levels reach this many deviations from the mean path. The ends take the price to be linear, so they cost far
/// less than the chance of getting there.
const REACH: f64 = 3.7;
/// The least margin, as a share of the mean path's travel and of today's root. It keeps the nodes apart when the level
/// is all but certain.
const LEAST_MARGIN: [f64; 2] = [0.05, 1e-3];
/// The head start as a share of the life. A variance moves the price so much that a faster narrowing would cost more
/// time steps than it saves levels.
const TRADED_HEAD_START: f64 = 0.1;
const REVERTING_HEAD_START: f64 = 0.04;
/// The margin over the width within which the nodes crowd.
const CROWDING: f64 = 3.3;
/// For a boundary the levels crowd within this share of the usual width.
const BOUNDARY_WIDTH: f64 = 0.5;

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
        let travel = (problem.mean_level(problem.level, problem.maturity).sqrt() - today).abs();
        let head_start = if problem.is_traded() { R::of(TRADED_HEAD_START) } else { R::of(REVERTING_HEAD_START) };
        Self {
            problem,
            fixed: None,
            head_start: head_start * decayed_time(problem.level_process.speed, problem.maturity),
            least_margin: R::of(LEAST_MARGIN[0]) * travel + R::of(LEAST_MARGIN[1]) * today.max(R::ONE),
        }
    }

    /// Covers all that follows from any of the problem's levels at any time.
    pub fn fixed(problem: &'a ScaledProblem<'a, R>) -> Self {
        let (axis, Interval { low, high }) = (Self::moving(problem), problem.levels);
        let later = |level: R| problem.mean_level(level, problem.maturity);
        let (low, high) = (low.min(later(low)).sqrt(), high.max(later(high)).sqrt());
        let margin = axis.margin(problem.maturity);
        let range = Interval { low: (low - margin).max(R::ZERO), high: high + margin };
        let roots = Roots { range, centre: R::of(0.5) * (low + high), width: margin / R::of(CROWDING) + high - low };
        Self { fixed: Some(roots), ..axis }
    }

    /// The same, crowded at the problem's own levels: the boundary is as rough as they are far apart.
    pub fn for_boundary(problem: &'a ScaledProblem<'a, R>) -> Self {
        let (axis, low, high) = (Self::fixed(problem), problem.levels.low.sqrt(), problem.levels.high.sqrt());
        let focused = |roots: Roots<R>| Roots {
            centre: R::of(0.5) * (low + high),
            width: R::of(BOUNDARY_WIDTH) * roots.width + high - low,
            ..roots
        };
        Self { fixed: axis.fixed.map(focused), ..axis }
    }

    fn margin(&self, time: R) -> R {
        R::of(REACH) * self.problem.level_spread(time + self.head_start) + self.least_margin
    }

    /// This long after today.
    pub fn roots(&self, time: R) -> Roots<R> {
        self.fixed.unwrap_or_else(|| {
            let (centre, margin) = (self.problem.mean_level(self.problem.level, time).sqrt(), self.margin(time));
            // The exponent is ln(1 - x) to four terms: close to centre - margin where that is positive, and smooth.
            let x = (margin / centre).min(R::of(4.0));
            let low = centre * (-x * (R::ONE + x * (R::of(0.5) + x * (R::of(1.0 / 3.0) + x * R::of(0.25))))).exp();
            Roots { range: Interval { low, high: centre + margin }, centre, width: margin / R::of(CROWDING) }
        })
    }

    /// The range of the levels over the option's life.
    pub fn extent(&self) -> Interval<R> {
        let [first, last] = [R::ZERO, self.problem.maturity].map(|time| self.roots(time).range);
        let Interval { low, high } = first.including(last.low).including(last.high);
        Interval { low: low * low, high: high * high }
    }

    /// The ascending levels this long after today. The last is one step short of the range's end, so that a range
    /// which is symmetric has a node at its centre.
    pub fn fill(&self, time: R, levels: &mut [R]) {
        let Roots { range, centre, width } = self.roots(time.max(R::ZERO));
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

pub fn nearest_column<R: Real>(levels: &[R], level: R) -> usize {
    let below = stencil_start(levels, level, 2);
    below + usize::from(R::load(levels, below + 1) - level < level - R::load(levels, below))
}

pub fn asinh<R: Real>(x: R) -> R {
    let size = (x.abs() + (R::ONE + x * x).sqrt()).ln();
    if x < R::ZERO { -size } else { size }
}
