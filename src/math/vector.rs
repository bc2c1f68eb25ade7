//! Exponential, logarithm and the normal distribution on any lanes.
//!
//! The errors quoted are relative, and are the bounds that this file's tests hold on every back end.

use super::Lanes;
use super::real::Float;
use core::f64::consts::{LN_2, LOG2_E};

/// 1 / sqrt(2 pi).
pub const NORMAL_PEAK: f64 = 0.398_942_280_401_432_7;

/// The leading bits of ln 2, few enough that a product with any exponent is exact in `f32`.
const LN_2_HIGH: f64 = 0.693_359_375;
const LN_2_LOW: f64 = -2.121_944_400_546_905_8e-4;

/// Coefficients for each precision, lowest power first.
struct Polynomial {
    double: &'static [f64],
    single: &'static [f32],
}

include!(concat!(env!("OUT_DIR"), "/approximations.rs"));

impl Polynomial {
    /// Horner's rule in x^2 on the even and odd powers, which halves the latency.
    #[inline(always)]
    fn at<V: Lanes>(&self, x: V) -> V {
        let coefficients = V::Scalar::pick_slice(self.double, self.single);
        let term = |power: usize| V::splat(V::Scalar::load(coefficients, power));
        let (count, square) = (coefficients.len(), x * x);
        // The lengths in `f32`, written out because a build for size unrolls no loop.
        if matches!(count, 5 | 6) {
            let odd = if count == 6 { term(5).mul_add(square, term(3)) } else { term(3) };
            let even = term(4).mul_add(square, term(2)).mul_add(square, term(0));
            return odd.mul_add(square, term(1)).mul_add(x, even);
        }
        let (mut first, mut second) = (term(count - 1), term(count - 2));
        for pair in 1..count.div_ceil(2) {
            first = first.mul_add(square, term(count - 1 - 2 * pair));
            if 2 * pair + 2 <= count {
                second = second.mul_add(square, term(count - 2 - 2 * pair));
            }
        }
        if count % 2 == 0 { first.mul_add(x, second) } else { second.mul_add(x, first) }
    }
}

#[inline(always)]
fn by_precision<V: Lanes>(double: f64, single: f64) -> V {
    V::splat(V::Scalar::by_precision(double, single))
}

/// e^x. Error 1e-15 (`f32`: 4e-7).
///
/// The argument is clamped to where the result is a normal number: about +-708 (`f32`: +-87).
#[inline(always)]
pub fn exp<V: Lanes>(x: V) -> V {
    exp_less(x, V::of(0.0))
}

/// e^x - 1, clamped like [`exp`]. Error 4e-15 (`f32`: 1e-6).
#[inline(always)]
pub fn exp_m1<V: Lanes>(x: V) -> V {
    exp_less(x, V::of(1.0))
}

/// [`exp`], quicker where x is nearly always small, as in a discount factor.
#[inline(always)]
pub fn exp_of_small<V: Lanes>(x: V) -> V {
    if cfg!(vector_lanes) && is_reduced(x) { EXP_REMAINDER.at(x).mul_add(x, V::of(1.0)) } else { exp(x) }
}

#[inline(always)]
fn is_reduced<V: Lanes>(x: V) -> bool {
    V::all(x.abs().less(V::of(LN_2 / 2.0)))
}

/// e^x = 2^n (1 + r p(r)) with |r| <= ln(2) / 2, less `offset`.
#[cfg_attr(vector_lanes, inline(always))]
fn exp_less<V: Lanes>(x: V, offset: V) -> V {
    // A core with no vectors has no long pipeline either, so a branch is cheaper than the reduction.
    let (rest, scale) = if !cfg!(vector_lanes) && is_reduced(x) { (x, V::of(1.0)) } else { reduce(x) };
    EXP_REMAINDER.at(rest).mul_add(rest * scale, scale - offset)
}

/// r and 2^n.
#[inline(always)]
fn reduce<V: Lanes>(x: V) -> (V, V) {
    let limit: V = by_precision(708.0, 87.0);
    let x = limit.min((-limit).max(x));
    // Adding 1.5 * 2^mantissa rounds to an integer; the bias makes its low bits an exponent field.
    let rounder: V = by_precision(6_755_399_441_055_744.0 + 1023.0, 12_582_912.0 + 127.0);
    let shifted = x.mul_add(V::of(LOG2_E), rounder);
    let power = shifted - rounder;
    let rest = power.mul_add(V::of(-LN_2_LOW), power.mul_add(V::of(-LN_2_HIGH), x));
    (rest, shifted.mantissa_to_exponent())
}

/// ln x = n ln 2 + 2 atanh(s), s = (m - 1) / (m + 1), for positive normal x = 2^n m below a quarter
/// of the largest number. Error 1e-15 (`f32`: 4e-7).
#[cfg_attr(vector_lanes, inline(always))]
pub fn ln<V: Lanes>(x: V) -> V {
    let base: V = by_precision(4_503_599_627_370_496.0, 8_388_608.0);
    let biased = (x * V::of(core::f64::consts::SQRT_2)).exponent_to_mantissa(base);
    let (power, scale) = (biased - (base + by_precision(1023.0, 127.0)), biased.mantissa_to_exponent());
    let ratio = (x - scale) / (x + scale);
    power.mul_add(V::of(LN_2), ratio * LN_REMAINDER.at(ratio * ratio))
}

/// The standard normal density, and exactly 0 below 1e-130 (`f32`: 1e-22) so that no product with
/// it is a slow subnormal number. The error is that of `exp` plus x^2 / 2 roundings.
#[inline(always)]
pub fn normal_density<V: Lanes>(x: V) -> V {
    density_from_exponent(x * x * V::of(-0.5))
}

/// e^`log_weight` n(x), which may be an ordinary number when neither factor is.
#[inline(always)]
pub fn weighted_normal_density<V: Lanes>(x: V, log_weight: V) -> V {
    density_from_exponent((x * V::of(-0.5)).mul_add(x, log_weight))
}

#[cfg_attr(vector_lanes, inline(always))]
fn density_from_exponent<V: Lanes>(exponent: V) -> V {
    let floor = by_precision::<V>(-300.0, -50.0);
    V::select(exponent.less(floor), V::of(0.0), exp(floor.max(exponent)) * V::of(NORMAL_PEAK))
}

/// Mills' ratio N(-x) / n(x) for 0 <= x <= 1e6, as a numerator and a denominator so that callers
/// can share a division. Error 2e-12 (`f32`: 6e-7).
#[inline(always)]
pub fn mills_fraction<V: Lanes>(x: V) -> (V, V) {
    (MILLS_NUMERATOR.at(x), MILLS_DENOMINATOR.at(x))
}

/// `weight` N(x), given `weighted_density` = `weight` n(x). Relative accuracy holds in the left tail.
#[cfg_attr(vector_lanes, inline(always))]
pub fn weighted_normal_cdf<V: Lanes>(x: V, weight: V, weighted_density: V) -> V {
    // The polynomials must not overflow; the density is zero long before.
    let (above, below) = mills_fraction(V::of(1e6).min(x.abs()));
    let tail = weighted_density * (above / below);
    V::select(x.less(V::of(0.0)), tail, weight - tail)
}

/// The standard normal distribution function N(x). The error is Mills' ratio's plus the density's.
#[inline(always)]
pub fn normal_cdf<V: Lanes>(x: V) -> V {
    weighted_normal_cdf(x, V::of(1.0), normal_density(x))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Real;
    use crate::math::lanes::offsets;
    use crate::math::simd::{SimdTask, portably};
    use std::vec::Vec;

    #[derive(Clone, Copy)]
    enum Function {
        Exp,
        ExpOfSmall,
        ExpM1,
        Ln,
        Cdf,
    }

    struct Apply<'a, R>(Function, &'a mut [R]);

    impl<R: Real> SimdTask<R> for Apply<'_, R> {
        type Output = ();
        #[inline(always)]
        fn run<V: Lanes<Scalar = R>>(self) {
            for at in offsets::<V>(self.1.len()) {
                let x = V::load(self.1, at);
                let value = match self.0 {
                    Function::Exp => exp(x),
                    Function::ExpOfSmall => exp_of_small(x),
                    Function::ExpM1 => exp_m1(x),
                    Function::Ln => ln(x),
                    Function::Cdf => normal_cdf(x),
                };
                value.store(self.1, at);
            }
        }
    }

    /// The largest relative error against `libm` in `f64`, over both back ends.
    fn worst_error<R: Real + Into<f64>>(function: Function, reach: f64) -> f64 {
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw = |index: i32| (2.0 * random.f64() - 1.0) * reach * 0.1f64.powi(index % 3);
        let argument = |x: f64| R::of(if let Function::Ln = function { libm::exp(x) } else { x });
        let inputs: Vec<R> = (0..80_000).map(|index| argument(draw(index))).collect();
        let (mut wide, mut portable) = (inputs.clone(), inputs.clone());
        R::vectorized(Apply(function, &mut wide));
        portably(|| R::vectorized(Apply(function, &mut portable)));
        let error = |(&x, &found): (&R, &R)| {
            let expected = match function {
                Function::Exp | Function::ExpOfSmall => libm::exp(x.into()),
                Function::ExpM1 => libm::expm1(x.into()),
                Function::Ln => libm::log(x.into()),
                Function::Cdf => libm::erfc(-x.into() / core::f64::consts::SQRT_2) / 2.0,
            };
            if found.into() == expected { 0.0 } else { (found.into() / expected - 1.0).abs() }
        };
        let errors = inputs.iter().zip(&wide).chain(inputs.iter().zip(&portable)).map(error);
        errors.max_by(f64::total_cmp).unwrap()
    }

    #[test]
    fn errors_are_within_the_stated_bounds() {
        let found = [
            (worst_error::<f64>(Function::Exp, 700.0), 1e-15),
            (worst_error::<f32>(Function::Exp, 86.0), 4e-7),
            (worst_error::<f64>(Function::ExpOfSmall, 0.5), 1e-15),
            (worst_error::<f32>(Function::ExpOfSmall, 0.5), 4e-7),
            (worst_error::<f64>(Function::ExpM1, 10.0), 4e-15),
            (worst_error::<f32>(Function::ExpM1, 10.0), 1e-6),
            (worst_error::<f64>(Function::Ln, 700.0), 1e-15),
            (worst_error::<f32>(Function::Ln, 86.0), 4e-7),
            (worst_error::<f64>(Function::Cdf, 24.0), 2e-12),
            (worst_error::<f32>(Function::Cdf, 4.0), 7e-7),
        ];
        assert!(found.iter().all(|(error, bound)| error <= bound), "{found:?}");
    }

    #[test]
    fn limits_are_exact() {
        assert_eq!((exp(0.0f64), ln(1.0f64)), (1.0, 0.0));
        assert_eq!((normal_cdf(f64::NEG_INFINITY), normal_cdf(f64::INFINITY)), (0.0, 1.0));
        assert!(normal_cdf(f64::NAN).is_nan());
    }
}
