//! The early exercise premium: the discounted gain r - q S, integrated over the exercise region.

use super::curve::Curve;
use super::frontier::Frontier;
use super::grid::Level;
use crate::kernels::lognormal::Value;
use crate::math::gauss::{LEGENDRE_16, LEGENDRE_24};
use crate::math::simd::Kernel;
use crate::math::{Lanes, Real, vector};

const MOST_POINTS: usize = 24;
/// Each graded panel is this much shorter than the last.
const GRADING: f64 = 8.0;
pub const MOST_GRADES: usize = 7;

/// How the wait t = 1 - horizon (1 - w^2)^2 is cut into Gauss-Legendre panels in w. This variable
/// removes the square roots at today and at expiry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Panels {
    points: usize,
    /// Of equal width.
    count: usize,
    /// The times that the first is cut again.
    grades: usize,
}

impl Panels {
    pub fn new(level: Level) -> Self {
        let (points, count) = match level {
            Level::Coarse => (16, 1),
            Level::Medium => (24, 1),
            Level::Fine | Level::Finer => (24, 2),
            Level::Finest => (24, 4),
        };
        Self { points, count, grades: 0 }
    }

    /// At a standard deviations from the boundary, the integrand has a layer of width a at w = 0.
    pub fn graded<R: Real>(mut self, frontier: &Frontier<R>, x: R, most_grades: usize) -> Self {
        for (curve, _) in frontier.curves().filter(|_| most_grades > 0) {
            let distance = (x - curve.end()) / frontier.market.sigma;
            let layer_squared = distance * distance + (R::ONE - frontier.horizon);
            let mut resolved = R::of(4.0) * frontier.horizon.sqrt() / R::from_count(self.points * self.count);
            for grade in 1..=most_grades {
                if layer_squared >= resolved * resolved {
                    break;
                }
                (self.grades, resolved) = (self.grades.max(grade), resolved / R::of(GRADING));
            }
        }
        self
    }
}

/// What one panel needs of the boundary at each point, whatever the spot.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(32))]
pub struct Strip<R> {
    /// The log spot today at which d- is zero.
    centres: [R; MOST_POINTS],
    /// 1 / (sigma sqrt t).
    sharpness: [R; MOST_POINTS],
    deviations: [R; MOST_POINTS],
    boundaries: [R; MOST_POINTS],
    /// The quadrature weight times e^-rt.
    cash_weights: [R; MOST_POINTS],
    /// The quadrature weight times e^-qt.
    asset_weights: [R; MOST_POINTS],
}

/// Keeps the last panel's [`Strip`], so that a further spot costs only its normal distributions.
#[derive(Default)]
pub struct Memo<R> {
    strip: Strip<R>,
    holds_whole_life: bool,
}

/// The premium at the log spot `x`. The memo belongs to one frontier.
pub fn premium<R: Real>(frontier: &Frontier<R>, x: R, panels: Panels, memo: &mut Memo<R>) -> Value<R> {
    let mut total = Value::default();
    for (curve, is_upper) in frontier.curves() {
        let mut gain = Value::default();
        let (width, mut end) = (R::ONE / R::from_count(panels.count), R::ONE);
        let pieces = panels.count + panels.grades;
        let is_whole_life = pieces == 1 && frontier.market.rate >= R::ZERO;
        for left in (0..pieces).rev() {
            let start = match left {
                0 => R::ZERO,
                _ if left > panels.grades => end - width,
                _ => end / R::of(GRADING),
            };
            let span = (!(is_whole_life && memo.holds_whole_life)).then_some((start, end));
            gain =
                gain + R::vectorized(Panel { frontier, curve, span, points: panels.points, x, strip: &mut memo.strip });
            (end, memo.holds_whole_life) = (start, is_whole_life);
        }
        let level = if frontier.has_settled { frontier.market.perpetual_boundary(is_upper) } else { -R::INFINITY };
        if level.is_finite() && frontier.horizon < R::ONE {
            gain = gain + frontier.market.gain_below(x, level, R::ONE - frontier.horizon);
        }
        total = if is_upper { gain } else { total - gain };
    }
    total
}

struct Panel<'a, R> {
    frontier: &'a Frontier<R>,
    curve: &'a Curve<R>,
    /// In w; `None` if the strip is already laid.
    span: Option<(R, R)>,
    points: usize,
    x: R,
    strip: &'a mut Strip<R>,
}

impl<R: Real> Kernel<R> for Panel<'_, R> {
    type Output = Value<R>;

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(mut self) -> Value<R> {
        if let Some((start, end)) = self.span {
            self.lay::<V>(start, end);
        }
        self.integrate::<V>()
    }
}

impl<R: Real> Panel<'_, R> {
    #[inline(always)]
    fn offsets<V: Lanes>(&self) -> impl Iterator<Item = usize> + use<V, R> {
        crate::math::lanes::offsets::<V>(self.points.min(MOST_POINTS))
    }

    #[inline(always)]
    fn lay<V: Lanes<Scalar = R>>(&mut self, start: R, end: R) {
        let (nodes, weights): (&[R], &[R]) = match self.points {
            16 => (LEGENDRE_16.nodes.get(), LEGENDRE_16.weights.get()),
            _ => (LEGENDRE_24.nodes.get(), LEGENDRE_24.weights.get()),
        };
        let (market, horizon, one) = (self.frontier.market, self.frontier.horizon, V::of(1.0));
        let drift = market.rate - market.dividend - R::of(0.5) * market.sigma * market.sigma;
        for at in self.offsets::<V>() {
            let w = V::load(nodes, at).mul_add(V::splat(end - start), V::splat(start));
            let root = one - w * w;
            let wait = (w * w * (one + root)).mul_add(V::splat(horizon), V::splat(R::ONE - horizon));
            let weight = V::load(weights, at) * w * root * V::splat(R::of(4.0) * horizon * (end - start));
            let level = self.curve.depth(root).mul_add(V::splat(self.curve.scale), V::splat(self.curve.origin));
            let deviation = V::splat(market.sigma) * wait.sqrt();
            wait.mul_add(V::splat(-drift), level).store(&mut self.strip.centres, at);
            (one / deviation).store(&mut self.strip.sharpness, at);
            deviation.store(&mut self.strip.deviations, at);
            vector::exp(level).store(&mut self.strip.boundaries, at);
            (weight * vector::exp(wait * V::splat(-market.rate))).store(&mut self.strip.cash_weights, at);
            if market.dividend != R::ZERO {
                (weight * vector::exp(wait * V::splat(-market.dividend))).store(&mut self.strip.asset_weights, at);
            }
        }
    }

    /// The integrand is r e^-rt N(-d-) - q S e^-qt N(-d+), and S e^-qt n(d+) = B e^-rt n(d-).
    #[inline(always)]
    fn integrate<V: Lanes<Scalar = R>>(&self) -> Value<R> {
        let (strip, market, zero) = (&*self.strip, self.frontier.market, V::of(0.0));
        let (rate, dividend, spot) = (V::splat(market.rate), V::splat(market.dividend), vector::exp(V::splat(self.x)));
        let (mut cash, mut asset, mut flow, mut bend) = (zero, zero, zero, zero);
        for at in self.offsets::<V>() {
            let (sharpness, boundary) = (V::load(&strip.sharpness, at), V::load(&strip.boundaries, at));
            let (below, weight) =
                ((V::load(&strip.centres, at) - V::splat(self.x)) * sharpness, V::load(&strip.cash_weights, at));
            let density = weight * vector::normal_density(below);
            cash = cash + vector::weighted_normal_cdf(below, weight, density);
            if market.dividend != R::ZERO {
                let (below, weight) =
                    (below - V::load(&strip.deviations, at), spot * V::load(&strip.asset_weights, at));
                asset = asset + vector::weighted_normal_cdf(below, weight, density * boundary);
            }
            let dwell = density * sharpness;
            let earned = dwell * boundary.mul_add(-dividend, rate);
            flow = flow + earned;
            bend = dwell.mul_add(rate, bend - earned * below * sharpness);
        }
        let dividends = dividend * asset;
        Value { price: (rate * cash - dividends).sum(), slope: -(dividends + flow).sum(), bend: bend.sum() }
    }
}
