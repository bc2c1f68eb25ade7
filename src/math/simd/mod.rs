//! The one place that chooses an instruction set: AVX2 with FMA, NEON, or portable scalar code.

pub use super::lanes::SimdTask;
use super::{Lanes, Real};

mod scalar;
#[cfg(vector_lanes)]
mod wide;

/// Targets with no vector back end.
#[cfg(not(vector_lanes))]
mod wide {
    pub type Doubles = f64;
    pub type Singles = f32;

    #[inline(always)]
    pub fn is_available() -> bool {
        false
    }
}

#[cfg(not(all(target_arch = "arm", target_abi = "eabihf")))]
pub use libm::sqrtf as sqrt_f32;

/// `libm` does not use the FPU of a 32-bit Arm, and takes 57 instructions.
#[cfg(all(target_arch = "arm", target_abi = "eabihf"))]
#[allow(unsafe_code)]
#[inline(always)]
pub fn sqrt_f32(mut x: f32) -> f32 {
    // SAFETY: the hard-float ABI implies the instruction, and the one register that it uses is named.
    // The operand takes a core register because rustc has no `sreg` for a single-precision FPU.
    unsafe {
        core::arch::asm!(
            "vmov s0, {0}", "vsqrt.f32 s0, s0", "vmov {0}, s0",
            inout(reg) x, out("s0") _, options(pure, nomem, nostack)
        );
    }
    x
}

#[inline(always)]
pub fn run_f64<K: SimdTask<f64>>(kernel: K) -> K::Output {
    run::<wide::Doubles, K>(kernel)
}

#[inline(always)]
pub fn run_f32<K: SimdTask<f32>>(kernel: K) -> K::Output {
    run::<wide::Singles, K>(kernel)
}

#[inline(always)]
fn run<V: Lanes, K: SimdTask<V::Scalar>>(kernel: K) -> K::Output {
    if wide::is_available() && !is_portable_forced() {
        V::outlined(
            #[inline(always)]
            || kernel.run::<V>(),
        )
    } else {
        run_scalar(kernel)
    }
}

/// a b + c, in one instruction where the back end has it.
pub type MulAdd<R> = fn(R, R, R) -> R;

/// Runs scalar code with the widest instructions, which the compiler may then vectorise. Mark the closure
/// `#[inline(always)]`.
#[inline(always)]
pub fn autovectorised<R: Real, T>(body: impl FnOnce(MulAdd<R>) -> T) -> T {
    struct Scalar<F>(F);

    impl<R: Real, T, F: FnOnce(MulAdd<R>) -> T> SimdTask<R> for Scalar<F> {
        type Output = T;

        #[inline(always)]
        fn run<V: Lanes<Scalar = R>>(self) -> T {
            self.0(
                #[inline(always)]
                |a, b, c| V::splat(a).mul_add(V::splat(b), V::splat(c)).first(),
            )
        }
    }
    R::vectorized(Scalar(body))
}

/// Runs the kernel on one lane, which takes the least stack.
#[inline(never)]
pub fn run_scalar<R: Real, K: SimdTask<R>>(kernel: K) -> K::Output {
    kernel.run::<R>()
}

#[cfg(not(test))]
#[inline(always)]
fn is_portable_forced() -> bool {
    cfg!(amprice_portable)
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
