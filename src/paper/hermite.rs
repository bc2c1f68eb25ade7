//! Ait-Sahalia's (2002) expansion of a diffusion's transition density, in the coordinate of a [`Chart`]:
//!
//! p(t, y | y0) = n((y - y0) / sqrt t) / sqrt t * exp(integral of mu from y0 to y) * sum of c_k(y) t^k / k!

use super::chart::Chart;
use crate::Side;
use crate::math::gauss::LEGENDRE_24;
use crate::math::lanes::offsets;
use crate::math::simd::SimdTask;
use crate::math::vector::{self, NORMAL_PEAK};
use crate::math::{Lanes, Real};
use crate::paper::series::Series;

pub const MAX_ORDER: usize = 4;
/// Integrals stop this many deviations from the start, which leaves out 3e-12 of a normal law.
const WINDOW: f64 = 7.0;

/// c_k / k! for k from 1 to `order`, then zeros: c_0 = 1, and c_k is k times the integral over u in
/// [0, 1] of u^(k-1) (lambda c_(k-1) + c_(k-1)'' / 2) at start + u (y - start).
pub fn coefficients<R: Real>(lambda: &Series<R>, start: R, order: usize) -> [Series<R>; MAX_ORDER] {
    let (mut terms, mut previous) = ([lambda.constant(R::ZERO); MAX_ORDER], lambda.constant(R::ONE));
    for (power, term) in (1..order + 1).zip(&mut terms) {
        let mut source = lambda.product(&previous);
        source.add_scaled(R::of(0.5), &previous.derivative().derivative());
        previous = source.ray_integral(start, power).truncated(R::EPSILON);
        *term = previous;
    }
    terms
}

/// The spots below `edge` for a put, or above it for a call.
#[derive(Clone, Copy)]
pub struct Tail<R> {
    pub side: Side,
    pub edge: R,
}

impl<R: Real> Tail<R> {
    /// Maps the tail onto [0, 1], with the edge at 1.
    #[inline(always)]
    pub fn nearness<V: Lanes<Scalar = R>>(&self, spot: V) -> V {
        if self.side == Side::Put { spot / V::splat(self.edge) } else { V::splat(self.edge) / spot }
    }

    /// The inverse of [`Tail::nearness`].
    pub fn spot(&self, nearness: R) -> R {
        if self.side == Side::Put { self.edge * nearness } else { self.edge / nearness }
    }
}

/// Integrals against the density over a [`Tail`].
#[derive(Clone, Copy, Default)]
pub struct Moments<R> {
    pub mass: R,
    /// Of the density's absolute value.
    pub variation: R,
    pub spot: R,
    pub drift: R,
    /// Of the caller's own function.
    pub extra: R,
}

/// The density from one spot, at every time up to the chart's horizon.
pub struct Expansion<'c, R> {
    chart: &'c Chart<R>,
    start: R,
    start_potential: R,
    order: usize,
    terms: [Series<R>; MAX_ORDER],
}

impl<'c, R: Real> Expansion<'c, R> {
    pub fn new(chart: &'c Chart<R>, spot: R, order: usize) -> Self {
        let start = chart.position(spot);
        let terms = coefficients(&chart.lambda, start, order);
        Self { chart, start, start_potential: chart.potential.at(start), order, terms }
    }

    /// `time` is a positive fraction of the horizon; `extra` is a series in [`Tail::nearness`].
    pub fn moments(&self, time: R, tail: Tail<R>, extra: Option<&Series<R>>) -> Moments<R> {
        let (reach, edge) = (R::of(WINDOW) * time.sqrt(), self.chart.position(tail.edge));
        let (low, high) = (self.chart.low.max(self.start - reach), self.chart.high.min(self.start + reach));
        let (low, high) = if tail.side == Side::Put { (low, high.min(edge)) } else { (low.max(edge), high) };
        if low >= high {
            return Moments::default();
        }
        R::vectorized(Quadrature { expansion: self, time, low, width: high - low, tail, extra })
    }

    /// How far the density is from a probability law: its error in mass plus its negative part.
    /// Two times are tried, as the error may pass through zero at one.
    pub fn defect(&self) -> R {
        let [late, early] = [R::ONE, R::of(0.7)].map(|time| {
            let Moments { mass, variation, .. } = self.moments(time, Tail { side: Side::Put, edge: R::INFINITY }, None);
            (mass - R::ONE).abs() + variation - mass
        });
        early.max(late) + self.chart.error()
    }

    #[inline(always)]
    fn sum(&self, time: R) -> Series<R> {
        let (mut sum, mut power) = (self.chart.lambda.constant(R::ONE), R::ONE);
        for term in self.terms.iter().take(self.order) {
            power *= time;
            sum.add_scaled(power, term);
        }
        sum
    }

    /// The density of y, with the spot and its drift there.
    #[inline(always)]
    fn at<V: Lanes<Scalar = R>>(&self, sum: &Series<R>, time: R, y: V) -> [V; 3] {
        let Chart { potential, spot, drift, .. } = self.chart;
        let [sum, potential, spot, drift] = Series::all_at([sum, potential, spot, drift], y);
        let distance = y - V::splat(self.start);
        let exponent = potential - V::splat(self.start_potential) - distance * distance * V::splat(R::of(0.5) / time);
        [vector::exp(exponent) * sum * V::splat(R::of(NORMAL_PEAK) / time.sqrt()), spot, drift]
    }
}

struct Quadrature<'a, R> {
    expansion: &'a Expansion<'a, R>,
    time: R,
    low: R,
    width: R,
    tail: Tail<R>,
    extra: Option<&'a Series<R>>,
}

impl<R: Real> SimdTask<R> for Quadrature<'_, R> {
    type Output = Moments<R>;

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) -> Moments<R> {
        let (nodes, weights) = (LEGENDRE_24.nodes.get::<R>(), LEGENDRE_24.weights.get::<R>());
        let (sum, width) = (self.expansion.sum(self.time), V::splat(self.width));
        let [mut mass, mut variation, mut spots, mut drifts, mut extras] = [V::of(0.0); 5];
        for at in offsets::<V>(nodes.len()) {
            let y = V::load(nodes, at).mul_add(width, V::splat(self.low));
            let [density, spot, drift] = self.expansion.at(&sum, self.time, y);
            let weight = density * width * V::load(weights, at);
            (mass, variation) = (mass + weight, variation + weight.abs());
            (spots, drifts) = (weight.mul_add(spot, spots), weight.mul_add(drift, drifts));
            if let Some(extra) = self.extra {
                let nearness = self.tail.nearness(spot).max(V::of(0.0)).min(V::of(1.0));
                extras = weight.mul_add(extra.at(nearness), extras);
            }
        }
        Moments {
            mass: mass.sum(),
            variation: variation.sum(),
            spot: spots.sum(),
            drift: drifts.sum(),
            extra: extras.sum(),
        }
    }
}

#[cfg(test)]
impl Expansion<'_, f64> {
    /// The density of y at this spot, after one horizon.
    pub fn density(&self, spot: f64) -> f64 {
        self.at(&self.sum(1.0), 1.0, self.chart.position(spot))[0]
    }
}
