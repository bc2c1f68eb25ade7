//! The one place that chooses an instruction set: AVX2 with FMA, NEON, or portable scalar code.

use super::Lanes;

#[cfg(any(
    all(target_arch = "x86_64", target_feature = "sse2"),
    all(target_arch = "aarch64", target_feature = "neon")
))]
mod wide;

/// Targets with no vector back end.
#[cfg(not(any(
    all(target_arch = "x86_64", target_feature = "sse2"),
    all(target_arch = "aarch64", target_feature = "neon")
)))]
mod wide {
    pub type Doubles = f64;
    pub type Singles = f32;

    #[inline(always)]
    pub fn is_available() -> bool {
        false
    }
}

/// A computation written once for every width; [`Float::vectorized`](super::real::Float::vectorized) runs it.
pub trait Kernel<R> {
    type Output;

    /// Implementations are `#[inline(always)]`.
    fn run<V: Lanes<Scalar = R>>(self) -> Self::Output;
}

#[inline(always)]
pub fn run_f64<K: Kernel<f64>>(kernel: K) -> K::Output {
    run::<wide::Doubles, K>(kernel)
}

#[inline(always)]
pub fn run_f32<K: Kernel<f32>>(kernel: K) -> K::Output {
    run::<wide::Singles, K>(kernel)
}

#[inline(always)]
fn run<V: Lanes, K: Kernel<V::Scalar>>(kernel: K) -> K::Output {
    if wide::is_available() && !is_portable_forced() {
        V::outlined(
            #[inline(always)]
            || kernel.run::<V>(),
        )
    } else {
        <V::Scalar>::outlined(
            #[inline(always)]
            || kernel.run::<V::Scalar>(),
        )
    }
}

#[cfg(not(test))]
#[inline(always)]
fn is_portable_forced() -> bool {
    false
}

#[cfg(test)]
use forced::is_portable_forced;
#[cfg(test)]
pub use forced::portably;

#[cfg(test)]
mod forced {
    std::thread_local!(static FORCED: core::cell::Cell<bool> = const { core::cell::Cell::new(false) });

    pub fn is_portable_forced() -> bool {
        FORCED.get()
    }

    /// Runs `body` with every kernel on the portable back end.
    pub fn portably<T>(body: impl FnOnce() -> T) -> T {
        FORCED.set(true);
        let outcome = body();
        FORCED.set(false);
        outcome
    }
}
