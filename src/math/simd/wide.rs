//! 256-bit lanes from `fearless_simd`: one AVX2 register, or two of NEON's.
#![allow(unsafe_code)]

use crate::math::Lanes;
use core::ops::{Add, Div, Mul, Neg, Sub};
use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x8, f64x4, mask32x4, mask32x8, mask64x4};

#[cfg(target_arch = "x86_64")]
type Level = fearless_simd::Avx2;
#[cfg(target_arch = "aarch64")]
type Level = fearless_simd::Neon;

/// Whether the processor and the operating system support all that `Level` enables.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn is_available() -> bool {
    cpufeatures::new!(
        x86_64_v3,
        "avx2",
        "bmi1",
        "bmi2",
        "cmpxchg16b",
        "f16c",
        "fma",
        "fxsr",
        "lzcnt",
        "movbe",
        "popcnt",
        "xsave"
    );
    x86_64_v3::get()
}

#[cfg(target_arch = "aarch64")]
#[inline(always)]
pub fn is_available() -> bool {
    true
}

#[inline(always)]
fn level() -> Level {
    // SAFETY: only the parent module can name the types below, and it does so after `is_available`.
    unsafe { Level::assume_supported() }
}

macro_rules! operators {
    ($name:ident: $($operator:ident $method:ident),*) => {$(
        impl $operator for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    )*};
}

macro_rules! lanes {
    ($name:ident, $vector:ident, $mask:ident, [$real:ident; $width:literal], $narrow:ident) => {
        #[derive(Clone, Copy)]
        pub struct $name($vector<Level>);

        operators!($name: Add add, Sub sub, Mul mul, Div div);

        impl Neg for $name {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self(-self.0)
            }
        }

        impl Lanes for $name {
            type Scalar = $real;
            type Mask = $mask<Level>;
            type Narrow = $narrow;
            const WIDTH: usize = $width;

            #[inline(always)]
            fn splat(value: $real) -> Self {
                Self($vector::splat(level(), value))
            }
            #[inline(always)]
            fn load(values: &[$real], at: usize) -> Self {
                let chunk = values.get(at..).and_then(<[$real]>::first_chunk);
                Self($vector::load_array_ref(level(), chunk.unwrap_or(&[0.0; $width])))
            }
            #[inline(always)]
            fn store(self, values: &mut [$real], at: usize) {
                if let Some(chunk) = values.get_mut(at..).and_then(<[$real]>::first_chunk_mut) {
                    self.0.store_array(chunk);
                }
            }
            #[inline(always)]
            fn mul_add(self, factor: Self, addend: Self) -> Self {
                Self(self.0.mul_add(factor.0, addend.0))
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(self.0.sqrt())
            }
            #[inline(always)]
            fn abs(self) -> Self {
                Self(self.0.abs())
            }
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                Self(self.0.max(other.0))
            }
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                Self(self.0.min(other.0))
            }
            #[inline(always)]
            fn less(self, other: Self) -> Self::Mask {
                self.0.simd_lt(other.0)
            }
            #[inline(always)]
            fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
                Self(mask.select(yes.0, no.0))
            }
            #[inline(always)]
            fn all(mask: Self::Mask) -> bool {
                mask.all_true()
            }
            #[inline(always)]
            fn first(self) -> $real {
                self.0[0]
            }
            #[inline(always)]
            fn sum(self) -> $real {
                self.0.reduce_sum()
            }
            #[inline(always)]
            fn mantissa_to_exponent(self) -> Self {
                Self($vector::from_bits(self.0.to_bits() << ($real::MANTISSA_DIGITS - 1)))
            }
            #[inline(always)]
            fn exponent_to_mantissa(self, base: Self) -> Self {
                Self($vector::from_bits(self.0.to_bits() >> ($real::MANTISSA_DIGITS - 1) | base.0.to_bits()))
            }
            #[inline(never)]
            fn outlined<T>(body: impl FnOnce() -> T) -> T {
                level().vectorize(body)
            }
        }
    };
}

lanes!(Doubles, f64x4, mask64x4, [f64; 4], Doubles);
lanes!(Singles, f32x8, mask32x8, [f32; 8], FourSingles);
lanes!(FourSingles, f32x4, mask32x4, [f32; 4], FourSingles);
