//! This processor's vector back end against the portable one, through every solver.

use crate::math::simd::portably;
use crate::{Cev, Contract, Dividend, Engine, Gbm, Kou, Merton, Model, Preset, Real, Schedule, Scheduled, Side};
use approx::assert_abs_diff_eq;

const STRIKE: f64 = 100.0;

/// Puts and calls about the money. One in eight has negative rates.
fn contracts<R: Real>(count: usize) -> impl Iterator<Item = Contract<R>> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..count).map(move |index| {
        let side = if index % 2 == 0 { Side::Put } else { Side::Call };
        let rate_scale = if index % 8 == 7 { -0.02 } else { 0.08 };
        let [spot, maturity] = [80.0 + 40.0 * random.f64(), 0.02 + 2.0 * random.f64()].map(R::of);
        let [rate, dividend_yield] = [(); 2].map(|()| R::of(rate_scale * random.f64()));
        Contract::new(side, spot, R::of(STRIKE), maturity, rate, dividend_yield).unwrap()
    })
}

/// The back ends differ in rounding, which can move where an iteration stops: by a hundredth of the promise.
fn assert_same_greeks(model: &dyn Model, count: usize, presets: &[(Preset, f64)]) {
    for &(preset, promise) in presets {
        let mut bytes = std::vec![0; Engine::preset(preset).workspace_size(model)];
        let mut engine = Engine::preset(preset).with_workspace(&mut bytes);
        for contract in contracts(count) {
            let wide = engine.greeks(model, &contract).unwrap();
            let portable = portably(|| engine.greeks(model, &contract)).unwrap();
            assert_abs_diff_eq!(wide.price, portable.price, epsilon = 1e-2 * promise * STRIKE);
            assert_abs_diff_eq!(wide.delta, portable.delta, epsilon = promise);
            assert_abs_diff_eq!(wide.vega, portable.vega, epsilon = 1e-5 * (STRIKE + wide.vega.abs()));
        }
    }
}

#[test]
fn both_give_the_same_prices_and_greeks() {
    let presets = [(Preset::Fast, 1e-4), (Preset::Accurate, 1e-6), (Preset::Precise, 1e-8)];
    let (gbm, dividends) = (Gbm::new(0.3).unwrap(), [0.1, 0.6, 1.1].map(|time| Dividend::cash(time, 1.0)));
    assert_same_greeks(&gbm, 160, &presets);
    let others: [&dyn Model; 4] = [
        &Scheduled::new(&gbm, Schedule::new().with_dividends(&dividends).unwrap()).unwrap(),
        &Cev::new(3.0, 1.0).unwrap(),
        &Merton::new(0.2, 0.5, -0.1, 0.15).unwrap(),
        &Kou::new(0.2, 1.0, 0.3, 12.0, 8.0).unwrap(),
    ];
    others.into_iter().for_each(|model| assert_same_greeks(model, 8, &presets[..2]));
}

#[test]
fn both_give_the_same_single_precision_prices() {
    let models: [&dyn Model<f32>; 2] = [&Gbm::new(0.3).unwrap(), &Cev::new(3.0, 1.0).unwrap()];
    for (model, contract) in models.into_iter().flat_map(|model| contracts(40).map(move |contract| (model, contract))) {
        let price = || Engine::<f32>::default().price(model, &contract).unwrap();
        assert_abs_diff_eq!(price(), portably(price), epsilon = 1e-5 * STRIKE as f32);
    }
}
