//! Calculus on smooth functions of one variable, held as Chebyshev series on an interval.

use crate::math::table::{Aligned, Table};
use crate::math::{Lanes, Real, chebyshev};

include!(concat!(env!("OUT_DIR"), "/series.rs"));

/// A series has at most this many terms, which the table's size sets.
pub const MAX_TERMS: usize = TERMS;

/// The sum of `coefficients[k] T_k((x - middle) / radius)`. Series that are combined share an interval.
#[derive(Clone, Copy)]
pub struct Series<R> {
    coefficients: [R; TERMS],
    /// The coefficients from here on are zero.
    len: usize,
    middle: R,
    per_radius: R,
}

impl<R: Real> Series<R> {
    /// Interpolates at the Chebyshev points, ascending, and drops the trailing terms that are only rounding.
    pub fn fit<E>(low: R, high: R, function: &mut dyn FnMut(R) -> Result<R, E>) -> Result<Self, E> {
        let (middle, radius) = (R::of(0.5) * (low + high), R::of(0.5) * (high - low));
        // Angles are in units of pi / (2 TERMS). A recurrence in place of the table would be noisier.
        let cosine = |angle: usize| R::load(COSINES.get::<R>(), angle);
        let (mut values, mut largest) = ([R::ZERO; TERMS], R::ZERO);
        for (point, value) in values.iter_mut().enumerate().rev() {
            *value = function(middle + radius * cosine(2 * point + 1))?;
            largest = largest.max(value.abs());
        }
        // The discrete cosine transform. Even and odd degrees see the even and odd parts of the function.
        let mut coefficients = [R::ZERO; TERMS];
        for (point, (&right, &left)) in values.iter().zip(values.iter().rev()).enumerate().take(TERMS / 2) {
            let (parts, mut angle) = ([right + left, right - left].map(|part| part * R::of(2.0 / TERMS as f64)), 0);
            for (degree, coefficient) in coefficients.iter_mut().enumerate() {
                *coefficient += parts[degree % 2] * cosine(angle);
                angle += 2 * point + 1;
                angle -= if angle >= 4 * TERMS { 4 * TERMS } else { 0 };
            }
        }
        coefficients[0] *= R::of(0.5);
        let series = Self { coefficients, len: TERMS, middle, per_radius: R::ONE / radius };
        Ok(series.truncated(R::of(4.0) * R::EPSILON * largest))
    }

    /// All of them, with the trailing zeros.
    #[inline(always)]
    pub fn coefficients(&self) -> &[R; TERMS] {
        &self.coefficients
    }

    /// The coefficients up to the last that is larger than `negligible`.
    #[inline]
    pub fn leading(&self, negligible: R) -> &[R] {
        leading(self.coefficients.get(..self.len).unwrap_or_default(), negligible)
    }

    /// Without the trailing terms that are no larger than `negligible`.
    pub fn truncated(mut self, negligible: R) -> Self {
        self.len = self.leading(negligible).len();
        self.coefficients.iter_mut().skip(self.len).for_each(|term| *term = R::ZERO);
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

    /// x, mapped onto [-1, 1].
    #[inline(always)]
    pub fn argument<V: Lanes<Scalar = R>>(&self, x: V) -> V {
        (x - V::splat(self.middle)) * V::splat(self.per_radius)
    }

    #[inline(always)]
    pub fn at<V: Lanes<Scalar = R>>(&self, x: V) -> V {
        chebyshev::sum(self.coefficients.get(..self.len).unwrap_or_default(), self.argument(x))
    }

    #[inline(always)]
    fn term(&self, degree: usize) -> R {
        self.coefficients.get(degree).copied().unwrap_or(R::ZERO)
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
        // With b the other's coefficients, mirrored about a doubled b_0, term k gets a_i (b_(k-i) + b_(k+i)) / 2.
        let mut mirrored = [R::ZERO; 3 * TERMS];
        for (degree, &term) in other.coefficients.iter().enumerate() {
            mirrored[TERMS + degree] += term;
            mirrored[TERMS - degree] += term;
        }
        for (i, &factor) in self.coefficients.iter().enumerate().take(self.len) {
            let pairs = mirrored.iter().skip(TERMS - i).zip(mirrored.iter().skip(TERMS + i));
            for (term, (&below, &above)) in product.coefficients.iter_mut().zip(pairs) {
                *term += R::of(0.5) * factor * (below + above);
            }
        }
        product.coefficients[0] *= R::of(0.5);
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
            *term = (*term + share * (start * slope - slope_above)) * (R::ONE / R::from_count(degree + power));
            (slope_above, slope) = (slope, slope_above + R::from_count(2 * degree) * *term);
        }
        result
    }
}

/// The coefficients up to the last that is larger than `negligible`, or NaN.
pub fn leading<R: Real>(coefficients: &[R], negligible: R) -> &[R] {
    let small = coefficients.iter().rev().take_while(|term| term.abs() <= negligible).count();
    coefficients.get(..coefficients.len() - small).unwrap_or_default()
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
