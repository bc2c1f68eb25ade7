//! Term structures, given at pillars and with a constant forward between them.

use super::dividends::LONGEST_LIST;
use crate::contract::{LARGEST_RATE, LONGEST_MATURITY};
use crate::error::{Error, require};
use crate::math::Real;

/// One point of a curve.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Pillar<R = f64> {
    /// In years from today.
    pub time: R,
    /// The zero rate, or the term factor on the volatility, from today to `time`.
    pub value: R,
}

/// A curve whose integral, time * value^`POWER`, is linear between pillars. The last forward goes on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Curve<'a, R, const POWER: u8>(pub &'a [Pillar<R>]);

/// Zero rates. With no pillars the forward is 0.
pub type ZeroCurve<'a, R> = Curve<'a, R, 1>;
/// Term factors on the volatility; the forward is a factor on the variance, and with no pillars it is 1.
pub type VarianceCurve<'a, R> = Curve<'a, R, 2>;

/// A span of constant forward.
#[derive(Clone, Copy)]
pub struct Segment<R> {
    pub start: R,
    /// From today to `start`.
    integral: R,
    pub forward: R,
}

impl<R: Real, const POWER: u8> Curve<'_, R, POWER> {
    fn mean(pillar: &Pillar<R>) -> R {
        if POWER == 2 { pillar.value * pillar.value } else { pillar.value }
    }

    /// The segment that holds just before `time`.
    pub fn before(&self, time: R) -> Segment<R> {
        let index = self.0.partition_point(|pillar| pillar.time < time).min(self.0.len().saturating_sub(1));
        let first = |forward| Segment { start: R::ZERO, integral: R::ZERO, forward };
        match (self.0.get(index.wrapping_sub(1)), self.0.get(index)) {
            (_, None) => first(if POWER == 2 { R::ONE } else { R::ZERO }),
            (None, Some(right)) => first(Self::mean(right)),
            (Some(left), Some(right)) => {
                // This form is exact on a flat curve.
                let rise = (Self::mean(right) - Self::mean(left)) * left.time / (right.time - left.time);
                let forward = Self::mean(right) + rise;
                let forward = if POWER == 2 { forward.max(R::ZERO) } else { forward };
                Segment { start: left.time, integral: left.time * Self::mean(left), forward }
            }
        }
    }

    /// The integral of the forward from today to `time`.
    pub fn integral(&self, time: R) -> R {
        let Segment { start, integral, forward } = self.before(time);
        integral + forward * (time - start)
    }

    /// The errors are for: too many pillars, not finite, too late, out of order, and a value out of range.
    pub fn validate(
        &self,
        [too_long, not_finite, too_late, out_of_order, out_of_range]: [Error; 5],
    ) -> Result<(), Error> {
        require(self.0.len() <= LONGEST_LIST, too_long)?;
        let (mut previous, mut total) = (R::ZERO, R::ZERO);
        for pillar @ &Pillar { time, value } in self.0 {
            require(time.is_finite() && Self::mean(pillar).is_finite(), not_finite)?;
            require(time <= R::of(LONGEST_MATURITY), too_late)?;
            require(time > previous, out_of_order)?;
            require(if POWER == 2 { value >= R::ZERO } else { value.abs() <= R::of(LARGEST_RATE) }, out_of_range)?;
            // Values that were rounded to nine digits may leave a flat total variance falling by that much.
            let integral = time * Self::mean(pillar);
            require(POWER != 2 || integral >= total * (R::ONE - R::by_precision(1e-7, 1e-6)), Error::VarianceFalls)?;
            (previous, total) = (time, total.max(integral));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    const PILLARS: [Pillar; 2] = [Pillar { time: 1.0, value: 2.0 }, Pillar { time: 2.0, value: 3.0 }];

    #[test]
    fn the_integral_is_linear_between_pillars_and_goes_on() {
        for (time, rate, variance) in [(0.5, 1.0, 2.0), (1.0, 2.0, 4.0), (1.5, 4.0, 11.0), (3.0, 10.0, 32.0)] {
            assert_abs_diff_eq!(Curve::<_, 1>(&PILLARS).integral(time), rate, epsilon = 1e-14);
            assert_abs_diff_eq!(Curve::<_, 2>(&PILLARS).integral(time), variance, epsilon = 1e-14);
        }
    }

    #[test]
    fn no_pillars_change_nothing() {
        assert_eq!((ZeroCurve::default().integral(2.0), VarianceCurve::default().integral(2.0)), (0.0, 2.0));
    }
}
