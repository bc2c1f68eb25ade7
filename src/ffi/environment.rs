//! The floating-point control state. The solvers count on the default: exceptions masked, rounding to nearest, and
//! subnormal numbers kept. A host may have set another.

/// Runs `body` in the default state, and leaves the caller's as it was.
#[inline(always)]
pub(super) fn in_default_state<T>(body: impl FnOnce() -> T) -> T {
    #[cfg(any(target_feature = "sse", all(target_arch = "aarch64", target_feature = "neon")))]
    {
        /// The compiler takes arithmetic to be free of effects, and would move it past the switch if it could see it.
        #[inline(never)]
        fn opaque<T>(body: impl FnOnce() -> T) -> T {
            body()
        }

        let callers = register::read();
        let is_default = callers & register::CONTROL_BITS == register::DEFAULT;
        if !is_default {
            register::write(register::DEFAULT);
        }
        let outcome = opaque(body);
        if !is_default {
            register::write(callers);
        }
        outcome
    }
    #[cfg(not(any(target_feature = "sse", all(target_arch = "aarch64", target_feature = "neon"))))]
    body()
}

/// MXCSR, whose low six bits are the exceptions' flags.
#[cfg(target_feature = "sse")]
mod register {
    use core::arch::asm;

    pub(super) const CONTROL_BITS: u32 = !0x3f;
    pub(super) const DEFAULT: u32 = 0x1f80;

    #[inline(always)]
    pub(super) fn read() -> u32 {
        let mut state = 0;
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut state, options(nostack)) };
        state
    }

    #[inline(always)]
    pub(super) fn write(state: u32) {
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const state, options(nostack)) };
    }
}

/// FPCR; the flags are in a register of their own.
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
mod register {
    use core::arch::asm;

    pub(super) const CONTROL_BITS: u64 = !0;
    pub(super) const DEFAULT: u64 = 0;

    #[inline(always)]
    pub(super) fn read() -> u64 {
        let state;
        unsafe { asm!("mrs {}, fpcr", out(reg) state, options(nostack)) };
        state
    }

    #[inline(always)]
    pub(super) fn write(state: u64) {
        unsafe { asm!("msr fpcr, {}", in(reg) state, options(nostack)) };
    }
}
