//! What the Rust interface promises of its types.

use amprice::{
    Cev, Contract, Custom, Dividend, Dmr, Engine, Error, Failure, Gbm, Greeks, Heston, ImpliedYield, JumpDiffusion,
    Jumps, Kou, Merton, Model, Nmr, Paper, Pillar, Preset, Quote, Rates, Real, Region, Risk, Schedule, Scheduled, Side,
    Solved,
};

/// Compiles only if threads can share and send each type, in either precision.
#[expect(dead_code)]
fn threads_can_share<R: Real>() {
    fn check<T: Send + Sync>() {}
    check::<(Gbm<R>, Cev<R>, Nmr<R>, Merton<R>, Kou<R>, Heston, Dmr, Custom<()>)>();
    check::<(Jumps<R>, JumpDiffusion<Cev<R>, R>, Dividend<R>, Pillar<R>, Schedule<R>)>();
    check::<(Scheduled<R, Gbm<R>>, Scheduled<R, dyn Model<R> + Sync>)>();
    check::<(Contract<R>, Rates<R>, Side, Engine<R>, Preset, Paper<2, 20>)>();
    check::<(Greeks<R>, Risk<R>, ImpliedYield<R>, Quote<R>, Region<R>, Solved<R>, Error, Failure<R>)>();
}

/// Compiles only if `Scheduled::new` gives one type for all models, whose lifetime can shrink.
#[expect(dead_code)]
fn scheduled_hides_its_model<'short, 'long: 'short>(gbm: &'long Gbm, cev: &'long Cev) -> [Scheduled<'short>; 2] {
    let long: [Scheduled<'long>; 2] =
        [Scheduled::new(gbm, Schedule::new()), Scheduled::new(cev, Schedule::new())].map(Result::unwrap);
    long
}

#[test]
fn threads_price_with_one_scheduled_model() {
    let (gbm, dividends) = (Gbm::new(0.3).unwrap(), [Dividend::cash(0.5, 7.0)]);
    let plain: &(dyn Model + Sync) = &gbm;
    let model = Scheduled::shared(plain, Schedule::new().with_dividends(&dividends).unwrap()).unwrap();
    let call = Contract::call(100.0, 100.0, 1.0, 0.06, 0.0).unwrap();
    let price = || Engine::default().price(&model, &call).unwrap();
    let prices = std::thread::scope(|scope| [(); 4].map(|()| scope.spawn(price)).map(|thread| thread.join().unwrap()));
    assert_eq!(prices, [price(); 4]);
    assert!(price() < Engine::default().price(&gbm, &call).unwrap());
}

#[cfg(target_arch = "x86_64")]
mod float_state {
    #![allow(unsafe_code)]

    use amprice::{Cev, Contract, Engine, in_default_float_state};
    use std::arch::asm;

    const DEFAULT: u32 = 0x1f80;
    /// Every exception unmasked but inexact; rounding toward zero; subnormal numbers flushed.
    const OTHERS: [u32; 3] = [0x1000, DEFAULT | 0x6000, DEFAULT | 0x8040];

    /// Sets MXCSR, and returns its earlier control bits.
    fn swap(state: u32) -> u32 {
        let mut earlier = 0;
        unsafe { asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &raw mut earlier, in(reg) &raw const state) };
        earlier & !0x3f
    }

    #[test]
    fn a_price_is_the_same_in_any_state() {
        let (cev, put) = (Cev::new(0.6, 1.7).unwrap(), Contract::put(100.0, 100.0, 1.0, 0.06, 0.03).unwrap());
        let price = || Engine::default().price(&cev, &put);
        for state in OTHERS {
            swap(state);
            let guarded = in_default_float_state(price);
            assert_eq!(swap(DEFAULT), state);
            assert_eq!(guarded, price());
        }
    }

    #[test]
    fn the_state_comes_back_after_a_panic() {
        swap(OTHERS[1]);
        let outcome = std::panic::catch_unwind(|| in_default_float_state(|| std::panic::resume_unwind(Box::new(()))));
        assert_eq!(swap(DEFAULT), OTHERS[1]);
        assert!(outcome.is_err());
    }
}
