//! The exercise region of a put over its whole life.

use super::closed_form::Market;
use super::curve::Curve;
use super::edge::Edge;
use super::grid::Level;
use super::newton;
use super::setting::{self, Setting};
use crate::Region;
use crate::error::Checked;
use crate::math::Real;

const MOST_HORIZONS: usize = 24;
/// No boundary is this many standard deviations from its origin: n(40) is below every `f64`.
const DEEPEST: f64 = 40.0;

/// One boundary's problem and its solution.
#[derive(Clone, Copy, Debug)]
pub struct Boundary<R: Real> {
    pub edge: Edge<R>,
    pub curve: Curve<R>,
    pub level: Level,
}

impl<R: Real> Boundary<R> {
    #[inline(always)]
    fn unsolved(edge: Edge<R>) -> Self {
        Self { edge, curve: Curve::default(), level: Level::Coarse }
    }
}

/// The strike and the maturity are 1. The boundaries are solved for from expiry to the horizon.
/// Further from expiry they either have settled at the perpetual ones, or have met and gone.
#[derive(Clone, Copy, Debug)]
pub struct Frontier<R: Real> {
    pub horizon: R,
    pub has_settled: bool,
    pub has_converged: bool,
    pub upper: Boundary<R>,
    /// Under a negative rate.
    pub lower: Option<Boundary<R>>,
}

impl<R: Real> Frontier<R> {
    #[inline(always)]
    pub fn unsolved(market: Market<R>) -> Self {
        Self {
            horizon: R::ONE,
            has_settled: false,
            has_converged: false,
            upper: Boundary::unsolved(Edge::new(market, true)),
            lower: (market.rate < R::ZERO).then(|| Boundary::unsolved(Edge::new(market, false))),
        }
    }

    pub fn market(&self) -> &Market<R> {
        &self.upper.edge.market
    }

    pub fn boundaries(&self) -> impl Iterator<Item = &Boundary<R>> {
        core::iter::once(&self.upper).chain(&self.lower)
    }

    pub fn solve(&mut self, setting: &Setting<R>) {
        if let Some(lower) = self.lower.as_ref().filter(|lower| !lower.edge.perpetual.is_finite()) {
            return self.find_meeting(-lower.edge.origin, setting);
        }
        let settling_rate = self.market().settling_rate();
        self.has_settled = settling_rate > setting.settling_times;
        self.solve_to(if self.has_settled { setting.settling_times / settling_rate } else { R::ONE }, setting);
    }

    #[inline(never)]
    fn solve_to(&mut self, horizon: R, setting: &Setting<R>) {
        self.horizon = horizon;
        self.has_converged = core::iter::once(&mut self.upper).chain(&mut self.lower).all(|boundary| {
            let reached = newton::solve(&boundary.edge.over(horizon), setting.level, &mut boundary.curve);
            boundary.level = reached.unwrap_or(Level::Coarse);
            reached.is_some()
        });
    }

    /// [`setting::error`], and where prices can grow past 1, what taking the boundaries as settled adds.
    pub fn error(&self) -> R {
        let level = self.lower.as_ref().map_or(self.upper.level, |lower| lower.level.min(self.upper.level));
        let (market, is_cut_short) = (self.market(), self.has_settled && self.lower.is_some());
        let unsettled =
            if is_cut_short { R::of(0.2) * (-market.settling_rate() * self.horizon).exp() } else { R::ZERO };
        setting::error(level, market, self.horizon) + unsettled
    }

    /// Solves to where the boundaries meet, or to today if that comes first, by the secant method in
    /// the horizon's root. Soon past the meeting the equation has only false solutions, so while the
    /// gap is wide each step aims short.
    fn find_meeting(&mut self, opening: R, setting: &Setting<R>) {
        let (mut open, mut shut, mut last) = (R::ZERO, R::INFINITY, (R::ZERO, opening));
        let (mut root, narrow) = (R::ONE.min(opening / (R::of(12.0) * self.market().sigma)), R::of(0.05) * opening);
        for _ in 0..MOST_HORIZONS {
            self.solve_to(root * root, setting);
            let ends = self.levels(|boundary| boundary.curve.end());
            let gap =
                Some(ends.upper - ends.lower).filter(|&gap| self.has_converged && gap > -narrow).unwrap_or(R::NAN);
            if gap.abs() <= setting.level.last_step::<R>() * opening.min(R::ONE) || (gap > R::ZERO && root == R::ONE) {
                return;
            }
            *if gap > R::ZERO { &mut open } else { &mut shut } = root;
            let closing = if gap > narrow { R::of(0.8) * gap } else { gap };
            let secant = root + closing * (root - last.0) / (last.1 - gap);
            last = if gap.is_nan() { last } else { (root, gap) };
            let fallback = (R::of(0.5) * (open + shut)).min(R::of(4.0) * root);
            root = R::ONE.min(if secant > open && secant < shut { secant } else { fallback });
        }
        self.has_converged = false;
    }

    /// The logarithms of the region's ends with this fraction of the maturity left, out of order if it is empty.
    /// Nearer expiry than the horizon the curves are good on average but not point by point, so this solves again.
    pub fn region(&self, remaining: R, setting: &Setting<R>) -> Checked<Region<R>> {
        if remaining >= self.horizon {
            return Checked { value: self.region_beyond(remaining), accurate: self.has_converged };
        }
        if R::of(DEEPEST) * self.market().over(remaining).sigma <= setting.negligible() {
            return Checked::exact(self.levels(|boundary| boundary.edge.origin));
        }
        let mut shorter = *self;
        shorter.solve_to(remaining, setting);
        Checked { value: shorter.levels(|boundary| boundary.curve.end()), accurate: shorter.has_converged }
    }

    /// [`Frontier::region`] at or past the horizon.
    pub fn region_beyond(&self, remaining: R) -> Region<R> {
        if self.has_settled {
            self.levels(|boundary| boundary.edge.perpetual)
        } else if remaining > self.horizon {
            nowhere()
        } else {
            self.levels(|boundary| boundary.curve.end())
        }
    }

    fn levels(&self, level: impl Fn(&Boundary<R>) -> R) -> Region<R> {
        Region { lower: self.lower.as_ref().map_or(-R::INFINITY, &level), upper: level(&self.upper) }
    }
}

/// An empty region of log spots.
pub fn nowhere<R: Real>() -> Region<R> {
    Region { lower: R::INFINITY, upper: -R::INFINITY }
}
