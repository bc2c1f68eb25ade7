//! Arithmetic on one number or on a SIMD vector, written once for both.

use super::Real;
use core::ops::{Add, Div, Mul, Neg, Sub};

/// The widest vector; arrays that lanes walk over have a multiple of this length.
pub const MAX_WIDTH: usize = 8;

/// `WIDTH` numbers operated on together. `f32` and `f64` are the one-lane case.
///
/// Code that is generic over this trait must be `#[inline(always)]` up to its
/// [`SimdTask`], or it is compiled without the vector instructions. A long
/// function says `#[cfg_attr(vector_lanes, inline(always))]`, so that firmware holds it only once.
pub trait Lanes:
    Copy + 'static + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    /// The number in each lane.
    type Scalar: Real;
    /// The outcome of a comparison in each lane.
    type Mask: Copy + core::ops::BitAnd<Output = Self::Mask> + core::ops::BitOr<Output = Self::Mask>;
    /// At most four lanes of the same numbers.
    type Narrow: Lanes<Scalar = Self::Scalar>;
    /// 1, 4 or 8.
    const WIDTH: usize;

    /// The same number in every lane.
    fn splat(value: Self::Scalar) -> Self;
    /// `values[at..at + WIDTH]`, or zeros if that is out of range.
    fn load(values: &[Self::Scalar], at: usize) -> Self;
    /// Writes `values[at..at + WIDTH]`, or nothing if that is out of range.
    fn store(self, values: &mut [Self::Scalar], at: usize);
    /// `self * factor + addend`, fused in vectors.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The absolute value.
    fn abs(self) -> Self;
    /// The larger; which one is unspecified if either is NaN.
    fn max(self, other: Self) -> Self;
    /// The smaller; which one is unspecified if either is NaN.
    fn min(self, other: Self) -> Self;
    /// `self < other`.
    fn less(self, other: Self) -> Self::Mask;
    /// `yes` where the mask holds, else `no`.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// Whether the mask holds in every lane.
    fn all(mask: Self::Mask) -> bool;
    /// The first lane.
    fn first(self) -> Self::Scalar;
    /// The sum of the lanes.
    fn sum(self) -> Self::Scalar;
    /// The bits shifted left by the mantissa's width.
    fn mantissa_to_exponent(self) -> Self;
    /// The bits shifted right by the mantissa's width, then joined to those of `base`.
    fn exponent_to_mantissa(self, base: Self) -> Self;
    /// Runs `body` as a function of its own that may use this type's instructions.
    /// Mark the closure `#[inline(always)]`.
    fn outlined<T>(body: impl FnOnce() -> T) -> T;

    /// A number of either precision in every lane.
    #[inline(always)]
    fn converted(value: impl Real) -> Self {
        Self::splat(value.convert())
    }

    /// A literal in every lane; the conversion happens at compile time.
    #[inline(always)]
    fn of(literal: f64) -> Self {
        Self::splat(<Self::Scalar as super::real::Float>::narrow(literal))
    }
}

/// A computation written once for every width; [`Float::vectorized`](super::real::Float::vectorized) runs it.
pub trait SimdTask<R> {
    type Output;

    /// Implementations are `#[inline(always)]`.
    fn run<V: Lanes<Scalar = R>>(self) -> Self::Output;
}

/// Calls `body` with each index below `count`. Four calls are written out, because a build for size unrolls no loop.
#[inline(always)]
pub fn unrolled(count: usize, mut body: impl FnMut(usize)) {
    if count == 4 {
        body(0);
        body(1);
        body(2);
        body(3);
    } else {
        for index in 0..count {
            body(index);
        }
    }
}

/// The offsets of the vectors that make up `len` numbers.
#[inline(always)]
pub fn offsets<V: Lanes>(len: usize) -> impl DoubleEndedIterator<Item = usize> {
    (0..len / V::WIDTH).map(|block| block * V::WIDTH)
}
