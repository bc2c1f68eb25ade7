//! The time value at one date as a function of the log spot x, and its convolution with a normal density.
//!
//! It is a polynomial on each panel, between two tails that are linear in the spot. The value is continuous, and so is
//! the slope but at the kinks that are listed. So the derivatives of the convolution are convolutions of the
//! derivatives, which stay accurate however small the variance is. Each is a sum of truncated normal moments.

use super::lognormal::{Jet, Partial};
use super::row::{PARAMETERS, Row};
use super::tables::TERMS;
use crate::math::gauss::LEGENDRE_8;
use crate::math::{Lanes, Real, vector};

/// The density is cut off at this many deviations, beyond which its mass is 1e-12.
pub const WINDOW: f64 = 7.0;

/// A polynomial in t = (x - `centre`) `scale`, which holds from the end of the panel below it to `end`.
#[derive(Clone, Copy, Default)]
pub struct Panel<R> {
    pub end: Edge<R>,
    pub centre: R,
    /// 0 where the function is 0.
    pub scale: R,
    /// Lowest power first.
    pub powers: [R; TERMS],
    /// The same for the derivatives in the parameters. Single precision is ample for them, and saves stack.
    pub tangents: [Row<f32>; PARAMETERS],
    /// The width at which it would just have met its tolerance. The next sampling starts from that.
    pub ideal_width: f32,
}

#[derive(Clone, Copy, Default)]
pub struct Edge<R> {
    pub x: R,
    /// The jump in the slope, going up.
    pub kink: R,
}

/// `constant` + `slope` e^x.
#[derive(Clone, Copy, Default)]
pub struct Line<R> {
    pub constant: R,
    pub slope: R,
    /// The derivatives in the parameters, taken as constant.
    pub tangents: [R; PARAMETERS],
}

/// All of the function but its panels.
#[derive(Clone, Copy, Default)]
pub struct Outline<R> {
    /// Where the first panel starts.
    pub start: Edge<R>,
    /// Below the panels and above them.
    pub tails: [Line<R>; 2],
    /// Added at every spot.
    pub floor: Line<R>,
}

#[derive(Clone, Copy)]
pub struct Samples<'a, R> {
    pub outline: &'a Outline<R>,
    pub panels: &'a [Panel<R>],
}

impl<R: Real> Samples<'_, R> {
    /// Where the last panel ends.
    pub fn end(&self) -> R {
        self.panels.last().map_or(self.outline.start.x, |panel| panel.end.x)
    }

    /// E f(`median` + `deviation` Z), with the tangents that come from f's own. `mean` is that of the spot.
    #[inline(always)]
    pub fn convolve<V: Lanes<Scalar = R>>(&self, has_tangents: bool, [median, deviation, mean]: [V; 3]) -> Jet<V> {
        let Outline { start, tails, floor } = self.outline;
        let (normal, rise) = (Normal::new(median, deviation), V::splat(floor.slope) * mean);
        let mut sum = Jet { value: V::splat(floor.constant) + rise, slope: rise, curvature: rise, ..Jet::zero() };
        let mut low = normal.cut(start.x);
        sum.curvature = (V::splat(start.kink) * normal.per_deviation).mul_add(low.density, sum.curvature);
        for panel in self.panels {
            let high = normal.cut(panel.end.x);
            sum.curvature = (V::splat(panel.end.kink) * normal.per_deviation).mul_add(high.density, sum.curvature);
            if panel.scale > R::ZERO && !V::all(high.z.less(normal.bottom) | normal.top.less(low.z)) {
                panel.add(&normal.moments(panel, &low, &high), has_tangents, &mut sum);
            }
            low = high;
        }
        for ((tail, limit), side) in tails.iter().zip([start.x, self.end()]).zip([V::of(-1.0), V::of(1.0)]) {
            let distance = median - V::splat(limit);
            let is_zero = tail.constant == R::ZERO && tail.slope == R::ZERO && tail.tangents == [R::ZERO; PARAMETERS];
            if is_zero || V::all((side * distance).less(-normal.top * deviation)) {
                continue;
            }
            let amounts = [side * V::splat(tail.constant), -side * V::splat(tail.slope) * mean];
            let part = Partial::new(side, distance, deviation, amounts, true);
            let rise = -side * part.asset;
            (sum.value, sum.slope, sum.curvature) = (sum.value + part.value(), sum.slope + rise, sum.curvature + rise);
            for (total, &tangent) in sum.tangents.iter_mut().zip(&tail.tangents) {
                *total = part.cash_chance.mul_add(V::splat(tangent), *total);
            }
        }
        sum
    }
}

impl<R: Real> Panel<R> {
    /// Adds its part, given E[t^k] over it.
    #[inline(always)]
    fn add<V: Lanes<Scalar = R>>(&self, moments: &[V; TERMS], has_tangents: bool, sum: &mut Jet<V>) {
        let (mut value, mut slope, mut curvature) = (V::of(0.0), V::of(0.0), V::of(0.0));
        for k in 0..TERMS {
            let (power, degree) = (self.powers[k], R::from_count(k));
            value = V::splat(power).mul_add(moments[k], value);
            if k >= 1 {
                slope = V::splat(degree * power).mul_add(moments[k - 1], slope);
            }
            if k >= 2 {
                curvature = V::splat(degree * (degree - R::ONE) * power).mul_add(moments[k - 2], curvature);
            }
        }
        sum.value = sum.value + value;
        sum.slope = slope.mul_add(V::splat(self.scale), sum.slope);
        sum.curvature = curvature.mul_add(V::splat(self.scale * self.scale), sum.curvature);
        if has_tangents {
            for (total, powers) in sum.tangents.iter_mut().zip(&self.tangents) {
                for (&power, &moment) in powers.iter().zip(moments) {
                    *total = V::converted(power).mul_add(moment, *total);
                }
            }
        }
    }
}

/// The distribution of the log spot.
struct Normal<V> {
    median: V,
    deviation: V,
    per_deviation: V,
    /// The window, in deviations. The spot's own growth moves the integrand up by one deviation squared.
    bottom: V,
    top: V,
}

/// The distribution at one edge.
#[derive(Clone, Copy)]
struct Cut<V: Lanes> {
    x: V::Scalar,
    z: V,
    density: V,
    /// N(z) = `step` + `tail`, with a step of 0 or 1, so that differences far out keep their relative accuracy.
    step: V,
    tail: V,
}

impl<R: Real, V: Lanes<Scalar = R>> Normal<V> {
    #[inline(always)]
    fn new(median: V, deviation: V) -> Self {
        let (bottom, top) = (V::of(-WINDOW), V::of(WINDOW) + deviation);
        Self { median, deviation, per_deviation: V::of(1.0) / deviation, bottom, top }
    }

    #[inline(always)]
    fn cut(&self, x: R) -> Cut<V> {
        let (z, zero) = ((V::splat(x) - self.median) * self.per_deviation, V::of(0.0));
        let step = V::select(z.less(zero), zero, V::of(1.0));
        if V::all(z.less(self.bottom) | self.top.less(z)) {
            return Cut { x, z, density: zero, step, tail: zero };
        }
        let density = vector::normal_density(z);
        Cut { x, z, density, step, tail: vector::weighted_normal_cdf(z, zero, density) }
    }

    /// E[t^k] between the two cuts.
    #[inline(always)]
    fn moments(&self, panel: &Panel<R>, low: &Cut<V>, high: &Cut<V>) -> [V; TERMS] {
        let (spread, ends) = (self.deviation * V::splat(panel.scale), [low.x, high.x]);
        let [first, last] = ends.map(|x| (x - panel.centre) * panel.scale);
        // The recurrence multiplies the error of N by about (3 spread)^9. Quadrature needs a spread of at least 1.
        let is_wide = spread.less(V::splat(R::by_precision(3.0, 1.0)));
        let mut moments = [V::of(0.0); TERMS];
        if !V::all(V::splat(R::by_precision(3.0, 1.0)).less(spread)) {
            let mean = (self.median - V::splat(panel.centre)) * V::splat(panel.scale);
            let (mut at_low, mut at_high, mut before) = (spread * low.density, spread * high.density, V::of(0.0));
            moments[0] = (high.step - low.step) + (high.tail - low.tail);
            // By parts: M(k + 1) = mean M(k) + k spread^2 M(k - 1) - spread [t^k n(z)].
            for k in 1..TERMS {
                moments[k] = mean.mul_add(moments[k - 1], before + (at_low - at_high));
                before = V::splat(R::from_count(k)) * spread * spread * moments[k - 1];
                (at_low, at_high) = (at_low * V::splat(first), at_high * V::splat(last));
            }
        }
        if !V::all(is_wide) {
            let (mut sums, width) = ([V::of(0.0); TERMS], V::splat(high.x - low.x) * self.per_deviation);
            for (&node, &weight) in LEGENDRE_8.nodes.get::<R>().iter().zip(LEGENDRE_8.weights.get::<R>()) {
                let mut term = vector::normal_density(V::splat(node).mul_add(width, low.z)) * width * V::splat(weight);
                for sum in &mut sums {
                    (*sum, term) = (*sum + term, term * V::splat(first + (last - first) * node));
                }
            }
            for (moment, sum) in moments.iter_mut().zip(sums) {
                *moment = V::select(is_wide, *moment, sum);
            }
        }
        moments
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    /// max(e^x - 1, 0), with the Taylor series of e^x on two panels.
    #[test]
    fn a_calls_payoff_convolves_to_blacks_formula_at_any_variance() {
        let panels = [0.125, 0.375].map(|centre: f64| {
            let term = |k: usize| (1..=k).fold(libm::exp(centre), |term, k| term * 0.125 / k as f64);
            let powers = core::array::from_fn(|k| term(k) - f64::from(k == 0));
            Panel { end: Edge { x: centre + 0.125, kink: 0.0 }, centre, scale: 8.0, powers, ..Panel::default() }
        });
        let tails = [Line::default(), Line { constant: -1.0, slope: 1.0, ..Line::default() }];
        let outline = Outline { start: Edge { x: 0.0, kink: 1.0 }, tails, floor: Line::default() };
        let normal = |z: f64| 0.5 * libm::erfc(-z / core::f64::consts::SQRT_2);
        for (median, deviation) in [(0.0, 0.02), (0.25, 1e-9), (0.45, 0.1), (-0.6, 0.37), (-0.2, 1.0), (3.0, 0.1)] {
            let (mean, z) = (libm::exp(median + 0.5 * deviation * deviation), median / deviation);
            let found = Samples { outline: &outline, panels: &panels }.convolve(false, [median, deviation, mean]);
            let slope = mean * normal(z + deviation);
            let expected = [slope - normal(z), slope, slope + vector::normal_density(z) / deviation];
            assert_abs_diff_eq!([found.value, found.slope, found.curvature][..], expected[..], epsilon = 1e-10);
        }
    }
}
