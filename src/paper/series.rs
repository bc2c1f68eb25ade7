//! Calculus on smooth functions of one variable, held as Chebyshev series on an interval.

use crate::math::table::{Aligned, Table};
use crate::math::{Lanes, Real};

include!(concat!(env!("OUT_DIR"), "/series.rs"));

/// The sum of `coefficients[k] T_k((x - middle) / radius)`. Series that are combined share an interval.
#[derive(Clone, Copy)]
pub struct Series<R> {
    coefficients: [R; TERMS],
    /// The coefficients from here on are zero.
    len: usize,
    middle: R,
    per_radius: R,
}

/// A series as plain numbers, to keep in a workspace.
pub type Packed<R> = [R; TERMS];

impl<R: Real> Series<R> {
    /// Interpolates at the Chebyshev points, ascending, and drops the trailing terms that are only rounding.
    pub fn fit<E>(low: R, high: R, function: &mut dyn FnMut(R) -> Result<R, E>) -> Result<Self, E> {
        let (middle, radius) = (R::of(0.5) * (low + high), R::of(0.5) * (high - low));
        let (mut coefficients, mut largest) = ([R::ZERO; TERMS], R::ZERO);
        // Angles are in units of pi / (2 TERMS). A recurrence in place of the table would be noisier.
        let cosine = |angle: usize| R::load(COSINES.get::<R>(), angle % (4 * TERMS));
        for angle in (0..TERMS).rev().map(|point| 2 * point + 1) {
            let value = function(middle + radius * cosine(angle))?;
            largest = largest.max(value.abs());
            for (degree, coefficient) in coefficients.iter_mut().enumerate() {
                *coefficient += value * R::of(2.0 / TERMS as f64) * cosine(degree * angle);
            }
        }
        coefficients[0] *= R::of(0.5);
        Ok(Self::unpack(low, high, &coefficients).truncated(R::of(4.0) * R::EPSILON * largest))
    }

    pub fn unpack(low: R, high: R, coefficients: &Packed<R>) -> Self {
        let (middle, per_radius) = (R::of(0.5) * (low + high), R::of(2.0) / (high - low));
        Self { coefficients: *coefficients, len: TERMS, middle, per_radius }.truncated(R::ZERO)
    }

    pub fn pack(&self) -> Packed<R> {
        self.coefficients
    }

    /// Without the trailing terms that are no larger than `negligible`.
    pub fn truncated(mut self, negligible: R) -> Self {
        let small = self.coefficients.iter_mut().rev().take_while(|term| term.abs() <= negligible);
        self.len = TERMS
            - small.fold(0, |count, term| {
                *term = R::ZERO;
                count + 1
            });
        self
    }

    /// A constant on the same interval.
    pub fn constant(&self, value: R) -> Self {
        let mut constant = Self { coefficients: [R::ZERO; TERMS], len: 1, ..*self };
        constant.coefficients[0] = value;
        constant
    }

    /// An estimate of the largest error of a fit.
    pub fn error(&self) -> R {
        let [first, .., before_last, last] = self.coefficients;
        before_last.abs() + last.abs() + R::EPSILON * first.abs()
    }

    #[inline(always)]
    pub fn at<V: Lanes<Scalar = R>>(&self, x: V) -> V {
        let [value] = Self::all_at([self], x);
        value
    }

    /// Clenshaw's recurrence on several series at once, which hides its latency.
    #[inline(always)]
    pub fn all_at<V: Lanes<Scalar = R>, const N: usize>(series: [&Self; N], x: V) -> [V; N] {
        let (mut latest, mut before) = ([V::of(0.0); N], [V::of(0.0); N]);
        let Some(first) = series.first() else { return latest };
        let t = (x - V::splat(first.middle)) * V::splat(first.per_radius);
        let len = series.iter().fold(1, |len, series| len.max(series.len)).min(TERMS);
        for degree in (1..len).rev() {
            for ((series, latest), before) in series.iter().zip(&mut latest).zip(&mut before) {
                (*before, *latest) = (*latest, (t + t).mul_add(*latest, V::splat(series.term(degree)) - *before));
            }
        }
        for ((series, latest), before) in series.iter().zip(&mut latest).zip(before) {
            *latest = t.mul_add(*latest, V::splat(series.term(0)) - before);
        }
        latest
    }

    #[inline(always)]
    fn term(&self, degree: usize) -> R {
        R::load(&self.coefficients, degree)
    }

    /// `self += factor * other`.
    #[inline(always)]
    pub fn add_scaled(&mut self, factor: R, other: &Self) {
        self.len = self.len.max(other.len);
        for (term, &addend) in self.coefficients.iter_mut().zip(&other.coefficients) {
            *term += factor * addend;
        }
    }

    /// By 2 T_i T_j = T_(i+j) + T_|i-j|, leaving out the degrees that do not fit.
    pub fn product(&self, other: &Self) -> Self {
        let mut product = Self { len: (self.len + other.len).saturating_sub(1).min(TERMS), ..self.constant(R::ZERO) };
        for (i, &left) in self.coefficients.iter().enumerate().take(self.len) {
            for (j, &right) in other.coefficients.iter().enumerate().take(other.len) {
                for degree in [i + j, i.abs_diff(j)] {
                    (product.term(degree) + R::of(0.5) * left * right).store(&mut product.coefficients, degree);
                }
            }
        }
        product
    }

    pub fn derivative(&self) -> Self {
        let mut slope = Self { len: self.len.saturating_sub(1), ..self.constant(R::ZERO) };
        for degree in (1..self.len.min(TERMS)).rev() {
            let rise = R::from_count(2 * degree) * self.per_radius * self.term(degree);
            (slope.term(degree + 1) + rise).store(&mut slope.coefficients, degree - 1);
        }
        slope.coefficients[0] *= R::of(0.5);
        slope
    }

    /// The integral from `start` to x.
    pub fn integral(&self, start: R) -> Self {
        let mut area = Self { len: (self.len + 1).min(TERMS), ..self.constant(R::ZERO) };
        for (degree, term) in area.coefficients.iter_mut().enumerate().skip(1) {
            let below = self.term(degree - 1) + if degree == 1 { self.term(0) } else { R::ZERO };
            *term = (below - self.term(degree + 1)) / (R::from_count(2 * degree) * self.per_radius);
        }
        area.coefficients[0] = -area.at(start);
        area
    }

    /// The integral over u in [0, 1] of u^(power - 1) f(start + u (x - start)), for `power` >= 1.
    ///
    /// It is the polynomial g with (x - start) g' + power g = f, which the recurrence for the
    /// derivative's coefficients gives from the top down, with no cancellation near `start`.
    pub fn ray_integral(&self, start: R, power: usize) -> Self {
        let (mut result, start) = (*self, (start - self.middle) * self.per_radius);
        let (mut slope, mut slope_above) = (R::ZERO, R::ZERO);
        for (degree, term) in result.coefficients.iter_mut().enumerate().take(self.len).rev() {
            let share = if degree == 0 { R::of(0.5) } else { R::ONE };
            *term = (*term + share * (start * slope - slope_above)) / R::from_count(degree + power);
            (slope_above, slope) = (slope, slope_above + R::from_count(2 * degree) * *term);
        }
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit(function: impl Fn(f64) -> f64) -> Series<f64> {
        Series::fit::<()>(-1.0, 2.0, &mut |x| Ok(function(x))).unwrap()
    }

    fn assert_matches(series: Series<f64>, function: impl Fn(f64) -> f64) {
        for x in [-0.9, -0.2, 0.31, 1.0, 1.9] {
            approx::assert_abs_diff_eq!(series.at(x), function(x), epsilon = 1e-11);
        }
    }

    #[test]
    fn calculus_matches_closed_forms() {
        let (sine, growth) = (fit(f64::sin), fit(f64::exp));
        assert_matches(sine.derivative(), f64::cos);
        assert_matches(growth.integral(0.5), |x| x.exp() - 0.5f64.exp());
        assert_matches(sine.product(&growth), |x| x.sin() * x.exp());
        assert_matches(growth.ray_integral(0.0, 1), |x| x.exp_m1() / x);
        assert_matches(growth.ray_integral(0.7, 2), |x| ((x - 1.7) * x.exp() + 0.7f64.exp()) / (x - 0.7).powi(2));
    }

    #[test]
    fn a_fit_knows_its_degree_and_its_error() {
        assert_eq!(fit(|x| x * x * x - 2.0).len, 4);
        assert!(fit(f64::exp).error() < 1e-14 && fit(f64::abs).error() > 1e-5);
    }
}
