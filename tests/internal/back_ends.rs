//! This processor's vector back end against the portable one.

use super::common::{MODELS, PRESETS, Row, promise, solve, table};
use crate::math::simd::portably;
use crate::{Engine, Greeks, Preset};

fn greeks(row: &Row, preset: Preset) -> Greeks {
    let outcome = solve(row, preset, |engine, model, contract| engine.greeks(model, contract));
    outcome.unwrap_or_else(|failure| failure.best().unwrap())
}

/// They differ in rounding, which can move where an iteration stops.
#[test]
fn both_give_the_same_prices_and_greeks() {
    for name in MODELS.into_iter().chain(["gbm_negative_rates"]) {
        let (stride, presets) = if name.starts_with("gbm") { (3, &PRESETS[..]) } else { (31, &PRESETS[..2]) };
        for row in table(name).iter().filter(|row| row.text("set") != "edge").step_by(stride) {
            for &preset in presets {
                let (wide, portable) = (greeks(row, preset), portably(|| greeks(row, preset)));
                let allowed = 1e-2 * promise(row.text("model"), preset);
                approx::assert_abs_diff_eq!(wide.price, portable.price, epsilon = allowed * row.scale());
                approx::assert_abs_diff_eq!(wide.delta, portable.delta, epsilon = 1e2 * allowed);
                approx::assert_abs_diff_eq!(wide.vega, portable.vega, epsilon = 1e-5 * (row.scale() + wide.vega.abs()));
            }
        }
    }
}

#[test]
fn both_give_the_same_single_precision_prices() {
    for row in ["gbm", "cev"].into_iter().flat_map(super::common::ordinary).step_by(5) {
        let price = || Engine::<f32>::default().price(&*row.model(), &row.contract()).unwrap();
        approx::assert_abs_diff_eq!(price(), portably(price), epsilon = 1e-5 * row.scale() as f32);
    }
}
