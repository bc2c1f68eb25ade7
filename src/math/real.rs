//! The two precisions.

use super::lanes::{Lanes, SimdTask};
use core::fmt::Debug;
use core::ops::{AddAssign, DivAssign, MulAssign, SubAssign};

/// A precision the library computes in: `f64`, or `f32` for cores with a single-precision FPU.
///
/// This trait is sealed. Code that is generic over it may use these, and nothing else that it inherits:
///
/// | kind | items |
/// | --- | --- |
/// | constants | `R::ZERO`, `R::ONE`, and `R::of(x)` for an `f64` literal |
/// | operators | `+`, `-`, `*`, `/`, their assignments, negation and comparisons |
/// | methods | `abs`, `min`, `max`, `sqrt`, `exp`, `ln`, `powf` of a base that is not negative, and `is_finite` |
/// | traits | `Copy`, `Debug`, `Default`, `Send` and `Sync` |
///
/// ```
/// use amprice::{Contract, Custom, Diffusion, Engine, Rates, Real};
///
/// /// A stock whose volatility rises as it falls, in either precision.
/// struct Skewed;
///
/// impl<R: Real> Diffusion<R> for Skewed {
///     fn drift(&self, spot: R, rates: Rates<R>) -> R {
///         (rates.rate - rates.dividend_yield) * spot
///     }
///
///     fn volatility(&self, spot: R) -> R {
///         R::of(2.0) * spot.sqrt()
///     }
/// }
///
/// let double: f64 = Engine::default().price(&Custom(Skewed), &Contract::put(100.0, 100.0, 1.0, 0.05, 0.0)?)?;
/// let single: f32 = Engine::default().price(&Custom(Skewed), &Contract::put(100.0, 100.0, 1.0, 0.05, 0.0)?)?;
/// assert!((double - f64::from(single)).abs() < 0.01);
/// # Ok::<(), amprice::Error>(())
/// ```
pub trait Real: Float {}

/// Scalar mathematics, mostly from `libm`.
pub trait Float:
    Lanes<Scalar = Self, Mask = bool>
    + PartialOrd
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
    + Debug
    + Default
    + Send
    + Sync
    + bytemuck::Pod
{
    const ZERO: Self;
    const ONE: Self;
    const EPSILON: Self;
    const MIN_POSITIVE: Self;
    /// About its root: a product of two such numbers is still normal.
    const TINY: Self;
    const INFINITY: Self;
    const NAN: Self;
    const IS_SINGLE: bool;

    /// An array whose length depends on the precision.
    type Array<const DOUBLE: usize, const SINGLE: usize>: AsRef<[Self]> + AsMut<[Self]> + Debug + bytemuck::Pod;

    /// For literals only: at run time it would bring `f64` arithmetic into the `f32` path.
    fn narrow(literal: f64) -> Self;
    /// The nearest number of the precision `T`. Between equal precisions it does nothing.
    fn convert<T: Real>(self) -> T;
    fn from_single(single: f32) -> Self;
    fn from_count(count: usize) -> Self;
    /// Rounds toward zero and saturates; NaN gives 0.
    fn to_count(self) -> usize;
    /// Whichever of the two is in this precision.
    fn pick<'a, const N: usize>(double: &'a [f64; N], single: &'a [f32; N]) -> &'a [Self; N];
    /// The same, where their lengths differ.
    fn pick_slice<'a>(double: &'a [f64], single: &'a [f32]) -> &'a [Self];
    /// Runs the kernel on the widest lanes that this processor has.
    fn vectorized<K: SimdTask<Self>>(kernel: K) -> K::Output;

    fn is_finite(self) -> bool;
    fn is_nan(self) -> bool;
    fn exp(self) -> Self;
    fn exp_m1(self) -> Self;
    fn ln(self) -> Self;

    /// The literal that suits this precision.
    #[inline(always)]
    fn by_precision(double: f64, single: f64) -> Self {
        Self::narrow(if Self::IS_SINGLE { single } else { double })
    }

    /// ln(1 + `self`) to a few roundings: the quotient undoes the rounding of the sum (Goldberg 1991).
    fn ln_1p(self) -> Self {
        let sum = Self::ONE + self;
        if sum == Self::ONE || sum == Self::INFINITY { self } else { sum.ln() * (self / (sum - Self::ONE)) }
    }

    /// `self` to this power, for `self >= 0`; the relative error is `|power ln self|` roundings.
    fn powf(self, power: Self) -> Self {
        if power == Self::ZERO { Self::ONE } else { (power * self.ln()).exp() }
    }
}

/// Each number in the precision `T`.
#[inline(always)]
pub fn converted<R: Real, T: Real, const N: usize>(values: &[R; N]) -> [T; N] {
    let mut converted = [T::ZERO; N];
    for (slot, value) in converted.iter_mut().zip(values) {
        *slot = value.convert();
    }
    converted
}

/// An array of `f64` constants in the precision `$real`, converted at compile time. A build for size would leave
/// `map(R::of)` as a loop, and so bring `f64` arithmetic into the `f32` path.
macro_rules! constants {
    ($real:ty, $doubles:expr) => {
        *<$real as $crate::math::real::Float>::pick(
            &const { $doubles },
            &const { $crate::math::real::singles($doubles) },
        )
    };
}
pub(crate) use constants;

/// For [`constants`].
pub const fn singles<const N: usize>(doubles: [f64; N]) -> [f32; N] {
    let (mut singles, mut index) = ([0.0; N], 0);
    while index < N {
        singles[index] = doubles[index] as f32;
        index += 1;
    }
    singles
}
