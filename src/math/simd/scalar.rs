//! `f32` and `f64`: the two precisions, and the portable back end of one lane.

use super::SimdTask;
use crate::math::real::Float;
use crate::math::{Lanes, Real, simd, vector};

impl Real for f32 {}
impl Real for f64 {}

/// [`vector::exp`] with the true limits, so that firmware holds one exponential and not two.
#[inline(never)]
fn compact_exp<R: Real>(x: R) -> R {
    if x.abs() <= R::of(87.0) { vector::exp(x) } else { R::ZERO.max(x * R::INFINITY) }
}

/// [`vector::ln`] likewise. A root brings any positive number into its domain, and settles infinity and NaN.
#[inline(never)]
fn compact_ln<R: Real>(x: R) -> R {
    let is_ordinary = |x: R| x >= R::MIN_POSITIVE && x <= R::of(1e37);
    let (x, power) = if is_ordinary(x) { (x, R::ONE) } else { (x.sqrt(), R::of(2.0)) };
    match x {
        _ if is_ordinary(x) => power * vector::ln(x),
        _ if x == R::ZERO => -R::INFINITY,
        _ => x,
    }
}

macro_rules! precision {
    ($real:ident, $length:ident, $table:ident of ($double:ident, $single:ident), $run:ident, $sqrt:path) => {
        impl Float for $real {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const EPSILON: Self = $real::EPSILON;
            const MIN_POSITIVE: Self = $real::MIN_POSITIVE;
            const TINY: Self = if Self::IS_SINGLE { 1.1e-19 } else { 1.5e-154f64 as Self };
            const INFINITY: Self = $real::INFINITY;
            const NAN: Self = $real::NAN;
            const IS_SINGLE: bool = size_of::<Self>() == 4;

            type Array<const DOUBLE: usize, const SINGLE: usize> = [Self; $length];

            #[inline(always)]
            fn narrow(literal: f64) -> Self {
                literal as Self
            }
            #[inline(always)]
            fn convert<T: Real>(self) -> T {
                if Self::IS_SINGLE { T::from_single(self as f32) } else { T::narrow(self as f64) }
            }
            #[inline(always)]
            fn from_single(single: f32) -> Self {
                single as Self
            }
            #[inline(always)]
            fn from_count(count: usize) -> Self {
                count as u32 as Self
            }
            #[inline(always)]
            fn to_count(self) -> usize {
                self as u32 as usize
            }
            #[inline(always)]
            fn pick<'a, const N: usize>($double: &'a [f64; N], $single: &'a [f32; N]) -> &'a [Self; N] {
                $table
            }
            #[inline(always)]
            fn pick_slice<'a>($double: &'a [f64], $single: &'a [f32]) -> &'a [Self] {
                $table
            }
            #[inline(always)]
            fn vectorized<K: SimdTask<Self>>(kernel: K) -> K::Output {
                simd::$run(kernel)
            }
            #[inline(always)]
            fn is_finite(self) -> bool {
                $real::is_finite(self)
            }
            #[inline(always)]
            fn is_nan(self) -> bool {
                $real::is_nan(self)
            }
            #[inline]
            fn exp(self) -> Self {
                if Self::IS_SINGLE { compact_exp(self) } else { libm::Libm::<Self>::exp(self) }
            }
            #[inline]
            fn exp_m1(self) -> Self {
                libm::Libm::<Self>::expm1(self)
            }
            #[inline]
            fn ln(self) -> Self {
                if Self::IS_SINGLE { compact_ln(self) } else { libm::Libm::<Self>::log(self) }
            }
        }

        impl Lanes for $real {
            type Scalar = Self;
            type Mask = bool;
            type Narrow = Self;
            const WIDTH: usize = 1;

            #[inline(always)]
            fn splat(value: Self) -> Self {
                value
            }
            #[inline(always)]
            fn load(values: &[Self], at: usize) -> Self {
                values.get(at).copied().unwrap_or(0.0)
            }
            #[inline(always)]
            fn store(self, values: &mut [Self], at: usize) {
                if let Some(slot) = values.get_mut(at) {
                    *slot = self;
                }
            }
            #[inline(always)]
            fn mul_add(self, factor: Self, addend: Self) -> Self {
                self * factor + addend
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                $sqrt(self)
            }
            #[inline(always)]
            fn abs(self) -> Self {
                $real::abs(self)
            }
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                if self > other { self } else { other }
            }
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                if self < other { self } else { other }
            }
            #[inline(always)]
            fn less(self, other: Self) -> bool {
                self < other
            }
            #[inline(always)]
            fn select(mask: bool, yes: Self, no: Self) -> Self {
                if mask { yes } else { no }
            }
            #[inline(always)]
            fn all(mask: bool) -> bool {
                mask
            }
            #[inline(always)]
            fn first(self) -> Self {
                self
            }
            #[inline(always)]
            fn sum(self) -> Self {
                self
            }
            #[inline(always)]
            fn mantissa_to_exponent(self) -> Self {
                Self::from_bits(self.to_bits() << ($real::MANTISSA_DIGITS - 1))
            }
            #[inline(always)]
            fn exponent_to_mantissa(self, base: Self) -> Self {
                Self::from_bits(self.to_bits() >> ($real::MANTISSA_DIGITS - 1) | base.to_bits())
            }
            #[inline(never)]
            fn outlined<T>(body: impl FnOnce() -> T) -> T {
                body()
            }
        }
    };
}

precision!(f64, DOUBLE, double of (double, _single), run_f64, libm::sqrt);
precision!(f32, SINGLE, single of (_double, single), run_f32, simd::sqrt_f32);
