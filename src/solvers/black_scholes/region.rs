//! The exercise region of a put over its whole life.

use super::closed_form::Market;
use super::collocation::Level;
use super::discretisation::{self, Discretisation};
use super::free_boundary::FreeBoundary;
use super::log_boundary::LogBoundary;
use super::newton;
use crate::contract::Region;
use crate::error::Checked;
use crate::math::Real;

const MOST_HORIZONS: usize = 24;
/// The search for the boundaries' meeting starts where their gap at expiry is this many standard deviations.
const FIRST_GAP_DEVIATIONS: f64 = 12.0;
/// Until the gap is this share of that at expiry, a step closes only `SHORT_STEP` of it.
const NARROW_GAP: f64 = 0.05;
const SHORT_STEP: f64 = 0.8;
/// With no secant to follow, the horizon's root grows by at most this factor.
const LARGEST_GROWTH: f64 = 4.0;
/// No boundary is this many standard deviations from its origin: n(40) is below every `f64`.
const DEEPEST: f64 = 40.0;

/// One boundary's problem and its solution.
#[derive(Clone, Copy, Debug)]
pub struct Boundary<R: Real> {
    pub problem: FreeBoundary<R>,
    pub solution: LogBoundary<R>,
    pub level: Level,
}

impl<R: Real> Boundary<R> {
    #[inline(always)]
    fn unsolved(problem: FreeBoundary<R>) -> Self {
        Self { problem, solution: LogBoundary::constant(problem.origin), level: Level::Coarse }
    }

    /// Returns whether Newton's method converged.
    #[inline(never)]
    fn solve_to(&mut self, horizon: R, discretisation: &Discretisation<R>) -> bool {
        let Discretisation { level, may_round, .. } = *discretisation;
        let reached = newton::solve(&self.problem.over(horizon), level, may_round, &mut self.solution);
        self.level = reached.unwrap_or(Level::Coarse);
        reached.is_some()
    }
}

/// The strike and the maturity are 1. The boundaries are solved for from expiry to the horizon.
/// Further from expiry they either have settled at the perpetual ones, or have met and gone.
#[derive(Clone, Copy, Debug)]
pub struct ExerciseRegion<R: Real> {
    pub horizon: R,
    pub has_settled: bool,
    pub has_converged: bool,
    pub upper: Boundary<R>,
    /// Under a negative rate, once solved.
    pub lower: Option<Boundary<R>>,
}

impl<R: Real> ExerciseRegion<R> {
    #[inline(always)]
    pub fn unsolved(market: Market<R>) -> Self {
        Self {
            horizon: R::ONE,
            has_settled: false,
            has_converged: false,
            upper: Boundary::unsolved(FreeBoundary::new(market, true)),
            lower: None,
        }
    }

    pub fn market(&self) -> &Market<R> {
        &self.upper.problem.market
    }

    pub fn boundaries(&self) -> impl Iterator<Item = &Boundary<R>> {
        core::iter::once(&self.upper).chain(&self.lower)
    }

    /// This is kept out of [`ExerciseRegion::unsolved`], where it would cost every price a copy of the region.
    fn add_lower(&mut self) {
        if self.market().rate < R::ZERO {
            self.lower = Some(Boundary::unsolved(FreeBoundary::new(*self.market(), false)));
        }
    }

    pub fn solve(&mut self, discretisation: &Discretisation<R>) {
        self.add_lower();
        if let Some(lower) = self.lower.as_ref().filter(|lower| !lower.problem.perpetual.is_finite()) {
            return self.find_meeting(-lower.problem.origin, discretisation);
        }
        let settling_rate = self.market().settling_rate();
        self.has_settled = settling_rate > discretisation.settling_times;
        self.solve_to(
            if self.has_settled { discretisation.settling_times / settling_rate } else { R::ONE },
            discretisation,
        );
    }

    fn solve_to(&mut self, horizon: R, discretisation: &Discretisation<R>) {
        self.horizon = horizon;
        self.has_converged = self.upper.solve_to(horizon, discretisation)
            && self.lower.as_mut().is_none_or(|lower| lower.solve_to(horizon, discretisation));
    }

    /// [`discretisation::error`], and where prices can grow past 1, what taking the boundaries as settled adds.
    pub fn error(&self, may_round: bool) -> R {
        let level = self.lower.as_ref().map_or(self.upper.level, |lower| lower.level.min(self.upper.level));
        let (market, is_cut_short) = (self.market(), self.has_settled && self.lower.is_some());
        let unsettled = if is_cut_short {
            R::of(discretisation::UNSETTLED_SHARE) * (-market.settling_rate() * self.horizon).exp()
        } else {
            R::ZERO
        };
        discretisation::error(level, may_round, market, self.horizon) + unsettled
    }

    /// Solves to where the boundaries meet, or to today if that comes first, by the secant method in
    /// the horizon's root. Soon past the meeting the equation has only false solutions, so there is no
    /// bracket for `math::roots`, and while the gap is wide each step aims short.
    fn find_meeting(&mut self, opening: R, discretisation: &Discretisation<R>) {
        let (mut open, mut shut, mut last) = (R::ZERO, R::INFINITY, (R::ZERO, opening));
        let (mut root, narrow) =
            (R::ONE.min(opening / (R::of(FIRST_GAP_DEVIATIONS) * self.market().sigma)), R::of(NARROW_GAP) * opening);
        for _ in 0..MOST_HORIZONS {
            self.solve_to(root * root, discretisation);
            let ends = self.ends(|boundary| boundary.solution.end());
            let gap =
                Some(ends.upper - ends.lower).filter(|&gap| self.has_converged && gap > -narrow).unwrap_or(R::NAN);
            if gap.abs() <= discretisation.level.last_step::<R>() * opening.min(R::ONE)
                || (gap > R::ZERO && root == R::ONE)
            {
                return;
            }
            *if gap > R::ZERO { &mut open } else { &mut shut } = root;
            let closing = if gap > narrow { R::of(SHORT_STEP) * gap } else { gap };
            let secant = root + closing * (root - last.0) / (last.1 - gap);
            last = if gap.is_nan() { last } else { (root, gap) };
            let fallback = (R::of(0.5) * (open + shut)).min(R::of(LARGEST_GROWTH) * root);
            root = R::ONE.min(if secant > open && secant < shut { secant } else { fallback });
        }
        self.has_converged = false;
    }

    /// The logarithms of the region's ends with this fraction of the maturity left, out of order if it is empty.
    /// Nearer expiry than the horizon the series are good on average but not point by point, so this solves again.
    pub fn region(&self, remaining: R, discretisation: &Discretisation<R>) -> Checked<Region<R>> {
        if remaining >= self.horizon {
            return Checked { value: self.region_beyond(remaining), accurate: self.has_converged };
        }
        let mut shorter = Self::unsolved(*self.market());
        shorter.add_lower();
        let is_at_origin = R::of(DEEPEST) * self.market().over(remaining).sigma <= discretisation.negligible();
        if !is_at_origin {
            shorter.solve_to(remaining, discretisation);
        }
        Checked {
            value: shorter.ends(|boundary| boundary.solution.end()),
            accurate: is_at_origin || shorter.has_converged,
        }
    }

    /// [`ExerciseRegion::region`] at or past the horizon.
    pub fn region_beyond(&self, remaining: R) -> Region<R> {
        if self.has_settled {
            self.ends(|boundary| boundary.problem.perpetual)
        } else if remaining > self.horizon {
            nowhere()
        } else {
            self.ends(|boundary| boundary.solution.end())
        }
    }

    fn ends(&self, end: impl Fn(&Boundary<R>) -> R) -> Region<R> {
        Region { lower: self.lower.as_ref().map_or(-R::INFINITY, &end), upper: end(&self.upper) }
    }
}

/// An empty region of log spots.
pub fn nowhere<R: Real>() -> Region<R> {
    Region { lower: R::INFINITY, upper: -R::INFINITY }
}
