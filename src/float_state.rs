//! The floating-point control state of the calling thread.
#![allow(unsafe_code)]

/// Runs `body` in the default floating-point control state, and then restores the caller's.
///
/// The solvers need the default: exceptions masked, rounding to nearest, and subnormal numbers kept. A Rust program
/// always has it. A plug-in may not, since its host or another plug-in can change the state, so it wraps each entry
/// point in this function, as the C interface does. A thread can inherit the state of the one that starts it.
///
/// This sets MXCSR on x86 and FPCR on AArch64. It leaves the x87 unit alone, and on other processors only runs `body`.
///
/// ```
/// use amprice::{Cev, Contract, Engine, in_default_float_state};
///
/// let price = in_default_float_state(|| {
///     Engine::default().price(&Cev::new(0.6, 1.7)?, &Contract::put(100.0, 100.0, 1.0, 0.06, 0.03)?)
/// })?;
/// # Ok::<(), amprice::Error>(())
/// ```
#[inline(always)]
pub fn in_default_float_state<T>(body: impl FnOnce() -> T) -> T {
    #[cfg(any(target_feature = "sse", all(target_arch = "aarch64", target_feature = "neon")))]
    {
        use core::hint::black_box;

        /// The caller's state, which comes back even if `body` unwinds.
        struct Saved(register::State);

        impl Drop for Saved {
            #[inline(always)]
            fn drop(&mut self) {
                register::write(self.0);
            }
        }

        /// The compiler takes arithmetic to be free of effects, and would move it past the switch if it could see it.
        #[inline(never)]
        fn opaque<T>(body: impl FnOnce() -> T) -> T {
            black_box(());
            body()
        }

        let callers = register::read();
        let _saved = (callers & register::CONTROL_BITS != register::DEFAULT).then(|| {
            register::write(register::DEFAULT);
            Saved(callers)
        });
        opaque(body)
    }
    #[cfg(not(any(target_feature = "sse", all(target_arch = "aarch64", target_feature = "neon"))))]
    body()
}

/// MXCSR, whose low six bits are the exceptions' flags.
#[cfg(target_feature = "sse")]
mod register {
    use core::arch::asm;

    pub(super) type State = u32;

    pub(super) const CONTROL_BITS: State = !0x3f;
    pub(super) const DEFAULT: State = 0x1f80;

    #[inline(always)]
    pub(super) fn read() -> State {
        let mut state = 0;
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut state, options(nostack)) };
        state
    }

    #[inline(always)]
    pub(super) fn write(state: State) {
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const state, options(nostack)) };
    }
}

/// FPCR; the flags are in a register of their own.
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
mod register {
    use core::arch::asm;

    pub(super) type State = u64;

    pub(super) const CONTROL_BITS: State = !0;
    pub(super) const DEFAULT: State = 0;

    #[inline(always)]
    pub(super) fn read() -> State {
        let state;
        unsafe { asm!("mrs {}, fpcr", out(reg) state, options(nostack)) };
        state
    }

    #[inline(always)]
    pub(super) fn write(state: State) {
        unsafe { asm!("msr fpcr, {}", in(reg) state, options(nostack)) };
    }
}
