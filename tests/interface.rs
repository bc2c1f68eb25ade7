//! What the manual promises a Rust program: threads, generic code, messages, recipes and the floating-point state.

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

#[test]
fn generic_code_has_the_operations_that_real_documents() {
    fn check<R: Real>() {
        let (mut x, two) = (R::default(), R::of(2.0));
        x += R::of(9.0);
        x -= R::ONE;
        x *= two;
        x /= two + two;
        let found = [x.sqrt(), (-x).abs() / two, x.min(two), two.max(R::ZERO), two.ln().exp(), x.powf(R::of(0.5))];
        assert!(found.iter().all(|&value| value.is_finite() && (value - two).abs() < R::of(1e-6)), "{found:?}");
    }
    check::<f64>();
    check::<f32>();
}

#[test]
fn a_missing_workspace_names_no_c_function() {
    let (model, put) = (Kou::new(0.2, 1.0, 0.3, 12.0, 8.0).unwrap(), Contract::put(1.0, 1.0, 1.0, 0.05, 0.0).unwrap());
    let message = Engine::default().price(&model, &put).unwrap_err().to_string();
    assert!(message.contains(" workspace_size "), "{message}");
}

/// Merton (1976): with a jump to zero at the rate lambda, a call is Black and Scholes's at the rate r + lambda.
#[test]
fn a_jump_to_almost_zero_prices_default() {
    let (model, engine) = (Merton::new(0.3, 0.02, -20.0, 0.0).unwrap(), Engine::default());
    let mut bytes = vec![0; engine.workspace_size(&model)];
    let price = engine.with_workspace(&mut bytes).price(&model, &Contract::call(100.0, 100.0, 1.0, 0.05, 0.0).unwrap());
    let normal = |x: f64| 0.5 * libm::erfc(-x / std::f64::consts::SQRT_2);
    let expected = 100.0 * (normal(0.07 / 0.3 + 0.15) - (-0.07f64).exp() * normal(0.07 / 0.3 - 0.15));
    approx::assert_abs_diff_eq!(price.unwrap(), expected, epsilon = 1e-4);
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
