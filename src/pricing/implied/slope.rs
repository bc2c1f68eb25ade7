//! The derivative in ln sigma of the logarithm of the time value, with a bound on its error. The bound lets a search
//! take its last step without a solve, and judge the root without one.

use crate::math::Real;

/// A slope whose relative error may be this large says nothing.
const USELESS_ERROR: f64 = 0.5;
/// Vega's logarithmic derivative in ln sigma is 1 + d1 d2 under Black's formula. This stands for the 1, with room for
/// other models.
const LEAST_CURVATURE: f64 = 3.0;

#[derive(Clone, Copy)]
pub struct Slope<R> {
    pub value: R,
    log_sigma: R,
    /// Relative, at `log_sigma`.
    error: R,
    /// A bound on the slope's logarithmic derivative in ln sigma.
    curvature: R,
}

impl<R: Real> Slope<R> {
    pub fn unknown() -> Self {
        Self { value: R::ONE, log_sigma: R::ZERO, error: R::INFINITY, curvature: R::ZERO }
    }

    /// The time value's floor may be too low, so the slope may change as fast as vega does. `tail` is vega over the
    /// vega at the money, which is exp(-d^2 / 2).
    pub fn new(value: R, log_sigma: R, error: R, tail: R) -> Self {
        let curvature = R::of(LEAST_CURVATURE) + value.max(R::of(-2.0) * tail.ln());
        Self { value, log_sigma, error, curvature }
    }

    /// Of a secant of this `width` about `log_sigma`, which is the mean of a slope that may be exponential.
    pub fn averaged_over(self, width: R) -> Self {
        let change = self.curvature * width;
        Self { error: self.error + change * change / R::of(8.0), ..self }
    }

    pub fn is_rising(&self) -> bool {
        self.value > R::ZERO && self.value.is_finite()
    }

    /// Its relative error as the slope at `log_sigma`, if it is of any use there.
    pub fn error_at(&self, log_sigma: R) -> Option<R> {
        let error = self.error + self.curvature * (log_sigma - self.log_sigma).abs();
        (error < R::of(USELESS_ERROR)).then_some(error)
    }

    /// A lower bound on the slope's mean over a `distance` to either side of `log_sigma`.
    pub fn least_mean(&self, log_sigma: R, distance: R) -> R {
        let least = self.error_at(log_sigma).map_or(R::ZERO, |error| (R::ONE - error) * self.value);
        least / (R::ONE + self.curvature * distance)
    }
}

#[cfg(test)]
mod tests {
    use super::super::black::tests::call;
    use super::*;

    /// Above a floor that is too low by `offset`, as where an early ex-date lifts the price at zero volatility.
    #[test]
    fn a_secants_bound_covers_blacks_slope() {
        let mut compared = 0;
        for (strike, offset) in [44.0, 55.0, 80.0, 120.0].into_iter().flat_map(|strike| [(strike, 0.0), (strike, 1.0)])
        {
            let at = |log_deviation: f64| call(strike).time_value(0.2 * log_deviation.exp());
            for width in [1e-3, 0.01, 0.03] {
                let value = ((at(width).value + offset) / (at(0.0).value + offset)).ln() / width;
                let tail = value * (at(width).value + offset) / (0.4 * 42.0 * 0.2);
                let secant = Slope::new(value, 0.5 * width, 0.0, tail).averaged_over(width);
                for there in [-0.005, width, 0.02] {
                    let Some(error) = secant.error_at(there) else { continue };
                    assert!((value * (at(there).value + offset) / at(there).slope - 1.0).abs() <= 1.5 * error);
                    compared += 1;
                }
            }
        }
        assert!(compared > 60, "{compared}");
    }
}
