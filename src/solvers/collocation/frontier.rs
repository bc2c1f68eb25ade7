//! The exercise region of a put over its whole life.

use super::curve::Curve;
use super::equation::Edge;
use super::grid::Level;
use super::newton;
use super::setting::Setting;
use crate::Region;
use crate::error::Estimate;
use crate::kernels::lognormal::Market;
use crate::math::Real;

const MOST_HORIZONS: usize = 40;
/// No boundary is this many standard deviations from its origin: n(40) is below every `f64`.
const DEEPEST: f64 = 40.0;

/// The strike and the maturity are 1. The boundaries are solved for from expiry to the horizon.
/// Further from expiry they either have settled at the perpetual ones, or have met and gone.
#[derive(Clone, Copy, Debug)]
pub struct Frontier<R> {
    pub market: Market<R>,
    pub horizon: R,
    pub has_settled: bool,
    pub has_converged: bool,
    pub upper: Curve<R>,
    /// In use under a negative rate.
    pub lower: Curve<R>,
}

/// Whether the gain r - q S is positive anywhere below the strike.
pub fn exists<R: Real>(market: &Market<R>) -> bool {
    market.rate > R::ZERO || market.dividend < market.rate
}

impl<R: Real> Frontier<R> {
    pub fn unsolved(market: Market<R>) -> Self {
        let flat = Curve::flat(R::ZERO);
        Self { market, horizon: R::ONE, has_settled: false, has_converged: false, upper: flat, lower: flat }
    }

    /// The market must be one where a region [`exists`].
    pub fn solve(&mut self, setting: &Setting<R>) {
        let (market, settling_rate) = (self.market, self.market.settling_rate());
        if market.rate < R::ZERO && (settling_rate <= R::ZERO || market.drift() <= R::ZERO) {
            return self.find_meeting(setting);
        }
        self.has_settled = settling_rate > setting.settling_times;
        self.solve_to(if self.has_settled { setting.settling_times / settling_rate } else { R::ONE }, setting);
    }

    /// Each boundary, and whether it is the upper one.
    pub fn curves(&self) -> impl Iterator<Item = (&Curve<R>, bool)> {
        [(&self.upper, true), (&self.lower, false)].into_iter().take(1 + usize::from(self.market.rate < R::ZERO))
    }

    #[inline(never)]
    fn solve_to(&mut self, horizon: R, setting: &Setting<R>) {
        let market = self.market.over(horizon);
        let solve =
            |is_upper, curve| newton::solve(&Edge::new(market, is_upper), setting.level, setting.last_step(), curve);
        self.horizon = horizon;
        self.has_converged = solve(true, &mut self.upper) && (market.rate >= R::ZERO || solve(false, &mut self.lower));
    }

    /// Solves to where the boundaries meet, or to today if that comes first. Past the meeting they
    /// soon cease to exist, so the secant method in the horizon's root comes from the safe side.
    fn find_meeting(&mut self, setting: &Setting<R>) {
        let opening = (self.market.dividend / self.market.rate).ln();
        let (mut open, mut shut, mut last) = (R::ZERO, R::INFINITY, (R::ZERO, opening));
        let mut root = R::ONE.min(opening / (R::of(6.0) * self.market.sigma));
        for _ in 0..MOST_HORIZONS {
            self.solve_to(root * root, setting);
            let gap = if self.has_converged { self.upper.end() - self.lower.end() } else { R::NAN };
            if gap.abs() <= setting.last_step() * opening.min(R::ONE) || (gap > R::ZERO && root == R::ONE) {
                return;
            }
            *if gap > R::ZERO { &mut open } else { &mut shut } = root;
            let secant = root + gap * (root - last.0) / (last.1 - gap);
            last = if self.has_converged { (root, gap) } else { last };
            let fallback = (R::of(0.5) * (open + shut)).min(R::of(4.0) * root);
            root = R::ONE.min(if secant > open && secant < shut { secant } else { fallback });
        }
        self.has_converged = false;
    }

    /// The logarithms of the region's ends with this fraction of the maturity left; `None` if it is empty.
    /// Nearer expiry than the horizon the curves are good on average but not point by point, so this solves again.
    pub fn levels(&self, remaining: R, setting: &Setting<R>) -> Estimate<Option<Region<R>>> {
        let market = self.market.over(remaining);
        if remaining >= self.horizon {
            return Estimate { value: self.levels_beyond(remaining), accurate: self.has_converged };
        }
        if R::of(DEEPEST) * market.sigma <= setting.negligible() {
            return Estimate::exact(self.ends(|is_upper| Edge::new(self.market, is_upper).origin));
        }
        let mut shorter = Self::unsolved(market);
        shorter.solve_to(R::ONE, setting);
        Estimate { value: shorter.today(), accurate: shorter.has_converged }
    }

    pub fn today(&self) -> Option<Region<R>> {
        self.levels_beyond(R::ONE)
    }

    fn levels_beyond(&self, remaining: R) -> Option<Region<R>> {
        if self.has_settled {
            self.ends(|is_upper| self.market.perpetual_boundary(is_upper))
        } else if remaining > self.horizon {
            None
        } else {
            self.ends(|is_upper| if is_upper { &self.upper } else { &self.lower }.end())
        }
    }

    fn ends(&self, level: impl Fn(bool) -> R) -> Option<Region<R>> {
        let lower = if self.market.rate < R::ZERO { level(false) } else { -R::INFINITY };
        Some(Region { lower, upper: level(true) }).filter(|region| region.lower < region.upper)
    }

    /// The frontiers of slightly different markets, to first order and with the same horizon.
    pub fn nudged<const COUNT: usize>(&self, markets: [Market<R>; COUNT], level: Level) -> [Self; COUNT] {
        let mut frontiers = markets.map(|market| Self { market, ..*self });
        for (curve, is_upper) in self.curves() {
            let edge = Edge::new(self.market.over(self.horizon), is_upper);
            let mut nearby = frontiers.each_mut().map(|frontier| {
                let nudged = edge.nudged(frontier.market.over(frontier.horizon));
                (nudged, if is_upper { &mut frontier.upper } else { &mut frontier.lower })
            });
            newton::follow(&edge, level, curve, &mut nearby);
        }
        frontiers
    }
}
