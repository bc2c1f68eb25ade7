//! The polynomial on one panel: it takes a function's values at eight Lobatto nodes and its slopes at the two ends.
//!
//! Neighbours then join with one value and one slope. The slopes at the four innermost nodes are not used, and so
//! measure the error.

use super::account::LocalError;
use super::lognormal::Jet;
use super::row::{Row, WIDTH, row};
use super::samples::{Edge, Line, Panel};
use super::tables::{self, TERMS};
use crate::math::real::converted;
use crate::math::roots::{self, Point};
use crate::math::{Real, vector};
use core::f64::consts::PI;

pub struct Fit<R> {
    pub panel: Panel<R>,
    /// The samples, with their slopes in the log spot.
    jet: Jet<Row<R>>,
    pub error: LocalError<R>,
}

/// The log spots at which to sample the panel from `low` to `high`.
pub fn nodes<R: Real>(low: R, high: R) -> Row<R> {
    tables::lobatto_nodes::<R>().map(|t| R::of(0.5) * ((low + high) + (high - low) * t))
}

impl<R: Real> Fit<R> {
    /// `sigma` turns the error of the tangent in ln sigma into that of vega. Without it there are no tangents.
    #[inline(always)]
    pub fn new(low: R, high: R, jet: Jet<Row<R>>, sigma: Option<R>) -> Self {
        let (centre, radius, nodes) =
            (R::of(0.5) * (low + high), R::of(0.5) * (high - low), tables::lobatto_nodes::<R>());
        // The matrix has entries up to 100, so a constant is kept out of its rounding.
        let through_values = tables::powers_of_values(&jet.value.map(|value| value - jet.value[0]));
        let [first, .., last] = slope_misses(&through_values, radius, &jet.slope);
        let mut powers = tables::powers_of_end_slopes(&[first, last]);
        powers.iter_mut().zip(through_values).for_each(|(power, term)| *power += term);
        powers[0] += jet.value[0];

        // Between two nodes a gap apart the error is about half a sine wave, whose height is its slope times gap / pi.
        let per_slope = (nodes[WIDTH / 2] - nodes[WIDTH / 2 - 1]) / R::of(PI);
        let [_, _, inner @ .., _, _] = slope_misses(&powers, radius, &jet.slope);
        let value = per_slope * inner.iter().fold(R::ZERO, |worst, &miss| worst.max(miss.abs()) + R::ZERO * miss);
        let curvature =
            (0..WIDTH).fold(R::INFINITY, |least, i| least.min(jet.curvature[i] - jet.slope[i])).max(R::ZERO);
        let mut error =
            LocalError { value, tangent: R::ZERO, extent: high - low, scale: per_slope * radius, curvature };
        let end = Edge { x: high, kink: R::ZERO };
        let mut panel = Panel { end, centre, scale: R::ONE / radius, powers, ..Panel::default() };
        if let Some(sigma) = sigma {
            for ((powers, values), unit) in panel.tangents.iter_mut().zip(&jet.tangents).zip([sigma, R::ONE, R::ONE]) {
                *powers = converted(&tables::powers_of_values(values));
                error.tangent = error.tangent.max(next_terms(tables::legendre_of_values(values)) / unit);
            }
        }
        Self { panel, jet, error }
    }

    /// Whether the function is negative throughout: at each node by more than it could rise before the next.
    pub fn is_surely_negative(&self) -> bool {
        let reach = R::of(PI) * self.error.scale;
        (0..WIDTH).all(|i| self.jet.value[i] + reach * self.jet.slope[i].abs() < R::ZERO)
    }

    /// The value at the lower end (0) or the upper one (1).
    pub fn value_at_end(&self, end: usize) -> R {
        R::load(&self.jet.value, end * (WIDTH - 1))
    }

    pub fn slope_at_end(&self, end: usize) -> R {
        R::load(&self.jet.slope, end * (WIDTH - 1))
    }

    /// The line in the spot that touches the function at that end, which is at the log spot x.
    pub fn tangent_line(&self, end: usize, x: R) -> Line<R> {
        let (slope, tangents) = (self.slope_at_end(end), self.jet.tangents.map(|row| R::load(&row, end * (WIDTH - 1))));
        Line { constant: self.value_at_end(end) - slope, slope: slope * vector::exp(-x), tangents }
    }

    /// Calls `found` with each log spot where the polynomial changes its sign, ascending, and with its slope there.
    pub fn roots(&self, mut found: impl FnMut(R, R) -> Option<()>) -> Option<()> {
        let (Panel { centre, scale, powers, .. }, nodes) = (&self.panel, tables::lobatto_nodes::<R>());
        let mut last = Point { x: nodes[0], y: self.jet.value[0] };
        for i in 1..WIDTH {
            // Two roots may lie between neighbouring nodes, around a minimum.
            let (falling, rising) = (self.jet.slope[i - 1], self.jet.slope[i]);
            let minimum = (falling < R::ZERO && rising > R::ZERO).then(|| {
                let x = nodes[i - 1] + (nodes[i] - nodes[i - 1]) * falling / (falling - rising);
                Point { x, y: value(powers, x) }
            });
            for next in minimum.into_iter().chain([Point { x: nodes[i], y: self.jet.value[i] }]) {
                if (last.y > R::ZERO) != (next.y > R::ZERO) {
                    let t = roots::between(last, next, R::EPSILON.sqrt() / R::of(16.0), &mut |t| value(powers, t));
                    found(*centre + t / *scale, *scale * slope(powers, t))?;
                }
                last = next;
            }
        }
        Some(())
    }
}

/// At each node, the function's slope in t less the polynomial's.
#[inline(always)]
fn slope_misses<R: Real, const N: usize>(powers: &[R; N], radius: R, slopes: &Row<R>) -> Row<R> {
    let nodes = tables::lobatto_nodes::<R>();
    row(|i| radius * slopes[i] - slope(powers, nodes[i]))
}

fn value<R: Real>(powers: &[R; TERMS], t: R) -> R {
    powers.iter().rev().fold(R::ZERO, |sum, &power| sum * t + power)
}

#[inline(always)]
fn slope<R: Real>(powers: &[R], t: R) -> R {
    powers.iter().enumerate().skip(1).rev().fold(R::ZERO, |sum, (k, &power)| sum * t + R::from_count(k) * power)
}

/// The size of the two terms after the last of a Legendre series, if the terms go on falling at the same rate.
fn next_terms<R: Real>([.., c4, c5, c6, c7]: Row<R>) -> R {
    let last = c6.abs() + c7.abs();
    last * (last / (c4.abs() + c5.abs()).max(R::MIN_POSITIVE)).min(R::ONE)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A kink that has diffused, anywhere in the panel and by any amount: the Bachelier call.
    #[test]
    fn the_estimate_is_near_the_largest_error_wherever_a_kink_lies() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let (kink, deviation) = (2.0 * random.f64() - 1.0, 0.001 + random.f64());
            let slope = |x: f64| crate::math::vector::normal_cdf((x - kink) / deviation);
            let density = |x: f64| crate::math::vector::normal_density((x - kink) / deviation);
            let exact = |x: f64| (x - kink) * slope(x) + deviation * density(x);
            let x = nodes(-1.0, 1.0);
            let fit = Fit::new(-1.0, 1.0, Jet { value: x.map(exact), slope: x.map(slope), ..Jet::default() }, None);
            let errors =
                (-100..=100).map(|i| 0.01 * f64::from(i)).map(|x| (value(&fit.panel.powers, x) - exact(x)).abs());
            let (mean, largest) =
                errors.fold((0.0, 0.0), |(mean, largest), error| (mean + error / 201.0, error.max(largest)));
            assert!(
                mean <= fit.error.value && fit.error.value <= 3.0 * largest,
                "{kink} {deviation}: {mean} {largest}"
            );
        }
    }
}
