//! A function of the log spot x, as polynomials on panels between two tails that are linear in the spot, and its
//! convolution with a normal density.
//!
//! A polynomial interpolates at its panel's Gauss-Legendre nodes. Its error is then nearly orthogonal to every smooth
//! density, and little of it reaches a price.

use super::lognormal::{Jet, Partial, gaussians};
use super::row::{PARAMETERS, Row, WIDTH};
use crate::math::gauss::LEGENDRE_8;
use crate::math::real::converted;
use crate::math::{Lanes, Real, vector};
use core::array::from_fn;

/// A polynomial in t = (x - `centre`) `scale`, which holds from `low` to `high`. Between panels the function is 0.
#[derive(Clone, Copy, Default)]
pub struct Panel<R> {
    pub low: R,
    pub high: R,
    pub centre: R,
    pub scale: R,
    /// Lowest power first.
    pub powers: Row<R>,
    /// The same for the derivatives in the parameters. Single precision is ample for them, and saves stack.
    pub tangents: [Row<f32>; PARAMETERS],
}

/// `constant` + `slope` e^x, beyond `limit`.
#[derive(Clone, Copy, Default)]
pub struct Tail<R> {
    pub limit: R,
    pub constant: R,
    pub slope: R,
    /// The derivatives in the parameters, taken as constant.
    pub tangents: [R; PARAMETERS],
}

impl<R: Real> Tail<R> {
    pub fn at(&self, x: R) -> R {
        self.constant + self.slope * x.exp()
    }
}

#[derive(Clone, Copy)]
pub struct Piecewise<'a, R> {
    /// The lower and the upper.
    pub tails: &'a [Tail<R>; 2],
    pub panels: &'a [Panel<R>],
}

/// How a convolution is integrated, in deviations.
#[derive(Clone, Copy)]
pub struct Quadrature<R> {
    /// The density is cut off this far from its centre.
    pub window: R,
    /// The longest span of one eight-point rule.
    pub span: R,
}

impl<R: Real> Quadrature<R> {
    /// For today's outputs. Gamma divides its error by the variance, and it is used only once a spot.
    pub fn finest() -> Self {
        Self { window: R::of(7.5), span: R::of(2.0) }
    }

    /// For an error that is the normal density at these deviations. The rule's is about 2e-9 (span / 3)^17, and has
    /// the same sign at each of many close dates. The line keeps it below the density.
    pub fn within(deviations: R) -> Self {
        let span = (R::of(10.5) - R::of(1.2) * deviations).max(R::of(2.0));
        Self { window: deviations + R::of(0.3), span }
    }
}

/// The most rules that one panel takes: the widest window over the shortest span.
const MAX_SPANS: usize = 16;

impl<R: Real> Piecewise<'_, R> {
    /// E f(`median` + `deviation` Z), with the tangents that come from f's own. `mean` is that of the spot.
    #[inline(always)]
    pub fn convolve<V: Lanes<Scalar = R>>(
        &self,
        has_tangents: bool,
        rule: Quadrature<R>,
        [median, deviation, mean]: [V; 3],
    ) -> Jet<V> {
        let (one, per_deviation) = (V::of(1.0), V::of(1.0) / deviation);
        // The spot's own growth moves the integrand up by a deviation.
        let (bottom, top) = (V::splat(-rule.window), V::splat(rule.window) + deviation);
        let (nodes, weights) = (LEGENDRE_8.nodes.get::<R>(), LEGENDRE_8.weights.get::<R>());
        let mut sum = Jet::<V>::zero();
        for panel in self.panels {
            let low = ((V::splat(panel.low) - median) * per_deviation).max(bottom).min(top);
            let high = ((V::splat(panel.high) - median) * per_deviation).max(bottom).min(top);
            if V::all(high.less(low + V::of(1e-30))) {
                continue;
            }
            let mut spans = 1;
            while spans < MAX_SPANS && !V::all((high - low).less(V::splat(R::from_count(spans) * rule.span))) {
                spans += 1;
            }
            let width = (high - low) * V::splat(R::ONE / R::from_count(spans));
            let first = (low.mul_add(deviation, median - V::splat(panel.centre)) * V::splat(panel.scale)).max(-one);
            let (first, stride) = (first.min(one), width * deviation * V::splat(panel.scale));
            let mass = width * V::of(vector::NORMAL_PEAK);
            let [vega, rho, dividend_rho] = &panel.tangents;
            let tangents: [Row<R>; PARAMETERS] = [converted(vega), converted(rho), converted(dividend_rho)];
            for span in 0..spans {
                let (mut z, offset) = ([one; WIDTH], V::splat(R::from_count(span)));
                let (low, first) = (offset.mul_add(width, low), offset.mul_add(stride, first));
                for (z, &node) in z.iter_mut().zip(nodes) {
                    *z = V::splat(node).mul_add(width, low);
                }
                for (((z, density), &node), &weight) in z.into_iter().zip(gaussians(z)).zip(nodes).zip(weights) {
                    let (t, density) = (V::splat(node).mul_add(stride, first), density * (mass * V::splat(weight)));
                    let term = density * polynomial(&panel.powers, t);
                    sum.value = sum.value + term;
                    sum.slope = term.mul_add(z, sum.slope);
                    sum.curvature = (term * z).mul_add(z, sum.curvature);
                    if has_tangents {
                        for (total, powers) in sum.tangents.iter_mut().zip(&tangents) {
                            *total = density.mul_add(polynomial(powers, t), *total);
                        }
                    }
                }
            }
        }
        sum.slope = sum.slope * per_deviation;
        sum.curvature = (sum.curvature - sum.value) * per_deviation * per_deviation;
        for (tail, sign) in self.tails.iter().zip([-one, one]) {
            let distance = median - V::splat(tail.limit);
            if (tail.constant == R::ZERO && tail.slope == R::ZERO) || V::all((sign * distance).less(-top * deviation)) {
                continue;
            }
            let amounts = [sign * V::splat(tail.constant), -sign * V::splat(tail.slope) * mean];
            let part = Partial::new(sign, distance, deviation, amounts, tail.slope != R::ZERO);
            (sum.value, sum.slope) = (sum.value + part.value(), sum.slope + part.slope());
            sum.curvature = sum.curvature + part.curvature();
            for (total, &tangent) in sum.tangents.iter_mut().zip(&tail.tangents) {
                *total = part.cash_chance.mul_add(V::splat(tangent), *total);
            }
        }
        sum
    }
}

/// Estrin's scheme, for its short latency.
#[inline(always)]
pub fn polynomial<V: Lanes>(powers: &Row<V::Scalar>, t: V) -> V {
    let [c0, c1, c2, c3, c4, c5, c6, c7] = *powers;
    let (first, second) = (V::splat(c1).mul_add(t, V::splat(c0)), V::splat(c3).mul_add(t, V::splat(c2)));
    let (third, fourth) = (V::splat(c5).mul_add(t, V::splat(c4)), V::splat(c7).mul_add(t, V::splat(c6)));
    let square = t * t;
    fourth.mul_add(square, third).mul_add(square * square, second.mul_add(square, first))
}

/// The Gauss-Legendre nodes on [-1, 1].
pub fn nodes<R: Real>() -> Row<R> {
    LEGENDRE_8.nodes.get::<R>().map(|node| node + node - R::ONE)
}

/// The Legendre coefficients of the polynomial with these values at the nodes t: c(k) = (2 k + 1) sum of w P(k, t) f.
pub fn legendre_series<R: Real>(values: &Row<R>) -> Row<R> {
    const HALF: usize = WIDTH / 2;
    let (nodes, weights) = (nodes::<R>(), LEGENDRE_8.weights.get::<R>());
    // The nodes are symmetric, so even degrees need only the sums of mirrored values, and odd ones their differences.
    let parts = [R::ONE, -R::ONE].map(|sign| from_fn::<_, HALF, _>(|i| values[i] + sign * values[WIDTH - 1 - i]));
    let (mut before, mut now) = ([R::ZERO; HALF], from_fn::<_, HALF, _>(|i| weights[i]));
    let mut series = Row::default();
    for (degree, coefficient) in series.iter_mut().enumerate() {
        let (k, odd) = (R::from_count(degree), R::from_count(2 * degree + 1));
        *coefficient = (0..HALF).fold(R::ZERO, |sum, i| sum + odd * now[i] * parts[degree % 2][i]);
        (before, now) = (now, from_fn(|i| (odd * now[i] * nodes[i] - k * before[i]) / (k + R::ONE)));
    }
    series
}

/// A Legendre series in powers of t.
pub fn powers<R: Real>([c0, c1, c2, c3, c4, c5, c6, c7]: Row<R>) -> Row<R> {
    let n = R::of;
    [
        c0 - n(0.5) * c2 + n(0.375) * c4 - n(0.3125) * c6,
        c1 - n(1.5) * c3 + n(1.875) * c5 - n(2.1875) * c7,
        n(1.5) * c2 - n(3.75) * c4 + n(6.5625) * c6,
        n(2.5) * c3 - n(8.75) * c5 + n(19.6875) * c7,
        n(4.375) * c4 - n(19.6875) * c6,
        n(7.875) * c5 - n(43.3125) * c7,
        n(14.4375) * c6,
        n(26.8125) * c7,
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    #[test]
    fn a_polynomial_is_recovered_from_its_values() {
        let given: Row<f64> = [1.0, -2.0, 3.0, 0.5, -1.5, 4.0, -0.25, 2.0];
        let found = powers(legendre_series(&nodes::<f64>().map(|t| polynomial(&given, t))));
        assert_abs_diff_eq!(found.as_slice(), given.as_slice(), epsilon = 1e-12);
    }

    #[test]
    fn the_spot_convolves_to_its_mean_however_it_is_cut() {
        let tails = [-0.5, 0.5].map(|limit| Tail { limit, slope: 1.0, ..Tail::default() });
        let panels = [-0.25, 0.25].map(|centre: f64| {
            let powers = powers(legendre_series(&nodes::<f64>().map(|t| libm::exp(centre + 0.25 * t))));
            Panel { low: centre - 0.25, high: centre + 0.25, centre, scale: 4.0, powers, ..Panel::default() }
        });
        let spot = Piecewise { tails: &tails, panels: &panels };
        for (median, deviation) in [(0.0, 0.02), (0.45, 0.1), (-0.2, 1.0), (3.0, 0.1)] {
            let mean = libm::exp(median + 0.5 * deviation * deviation);
            let found = spot.convolve(false, Quadrature { window: 7.5, span: 1.5 }, [median, deviation, mean]);
            // Each derivative divides the error by the deviation.
            let errors = [
                found.value - mean,
                (found.slope - mean) * deviation,
                (found.curvature - mean) * deviation * deviation,
            ];
            assert_abs_diff_eq!(errors[..], [0.0; 3][..], epsilon = 1e-10);
        }
    }
}
