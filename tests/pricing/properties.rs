//! What holds for every American option, on seeded draws about the tables' ordinary rows.

use crate::common::{MODELS, PRESETS, Row, draws, promise, solve};
use amprice::{Preset, Region};

const PRESET: Preset = Preset::Accurate;

/// Runs `check` on each draw with its price and the error that the preset allows it.
fn for_all(seed: u64, check: impl Fn(&Row, f64, f64)) {
    for name in MODELS {
        let count = match name {
            "gbm" => 300,
            "dmr" => 5,
            _ => 30,
        };
        for row in draws(name, seed, 1.5).take(count) {
            check(&row, price(&row), promise(name, PRESET) * row.scale());
        }
    }
}

fn price(row: &Row) -> f64 {
    row.price(PRESET).unwrap_or_else(|failure| panic!("{failure}: {row:?}"))
}

fn scaled(row: &Row, column: &str, factor: f64) -> Row {
    row.with(column, factor * row.number(column))
}

fn sign(row: &Row) -> f64 {
    if row.text("kind") == "call" { 1.0 } else { -1.0 }
}

#[test]
fn a_price_is_above_the_payoff_and_the_european_price() {
    for_all(1, |row, american, allowed| {
        let european = solve(row, PRESET, |engine, model, contract| engine.greeks(model, contract)).unwrap().european;
        assert!(american >= row.payoff() && american >= european - 2.0 * allowed, "{american} {european}: {row:?}");
    });
}

#[test]
fn a_price_is_monotone_and_convex_in_the_strike() {
    for_all(2, |row, middle, allowed| {
        let [low, high] = [0.97, 1.03].map(|factor| price(&scaled(row, "strike", factor)));
        assert!(
            sign(row) * (low - middle) >= -2.0 * allowed && sign(row) * (middle - high) >= -2.0 * allowed,
            "{row:?}"
        );
        assert!(low + high - 2.0 * middle >= -4.0 * allowed, "{row:?}");
    });
}

#[test]
fn a_price_grows_with_the_maturity() {
    for_all(3, |row, now, allowed| assert!(price(&scaled(row, "maturity", 1.05)) >= now - 2.0 * allowed, "{row:?}"));
}

/// The cubic through the time value at the boundary and three steps out has no linear term.
#[test]
fn the_price_meets_the_payoff_smoothly() {
    for_all(4, |row, _, allowed| {
        let mut regions = [Region::default()];
        let outcome =
            solve(row, PRESET, |engine, model, contract| engine.regions(model, contract, &[0.0], &mut regions));
        let boundary = if sign(row) > 0.0 { regions[0].lower } else { regions[0].upper };
        assert!(!boundary.is_nan(), "{outcome:?}: {row:?}");
        // Further out the steps below are too long to be infinitesimal.
        if (boundary / row.number("strike")).ln().abs() < 1.0 {
            assert_eq!(outcome, Ok(()), "{row:?}");
            let step = 0.01 * (row.number("strike") - boundary);
            let spots = [0.0, 1.0, 2.0, 3.0].map(|steps| row.with("spot", boundary + steps * step));
            let [at, near, middle, far] = spots.map(|row| price(&row) - row.payoff());
            let linear = 3.0 * near - 1.5 * middle + far / 3.0;
            assert!(at <= 3.0 * allowed && linear.abs() <= 0.01 * far + 5.0 * allowed, "{at} {linear} {far}: {row:?}");
        }
    });
}

/// The call is the put with the legs and the rates swapped, and the jumps seen from the asset's side.
#[test]
fn a_call_mirrors_a_put_where_prices_scale() {
    for name in ["gbm", "merton", "kou"] {
        for call in draws(name, 5, 1.5).take(40).map(|row| row.with("kind", "call")) {
            let swap =
                |row: Row, first: &str, second: &str| row.with(first, row.text(second)).with(second, row.text(first));
            let put = swap(swap(call.with("kind", "put"), "spot", "strike"), "rate", "dividend_yield");
            let put = match (name, put.parameters()) {
                ("merton", [_, lambda, mean, deviation, ..]) => put
                    .with("p2", lambda * (mean + deviation * deviation / 2.0).exp())
                    .with("p3", -mean - deviation * deviation),
                ("kou", [_, lambda, p, eta_up, eta_down, _]) => {
                    let (up, down) = ((1.0 - p) * eta_down / (eta_down + 1.0), p * eta_up / (eta_up - 1.0));
                    put.with("p2", lambda * (up + down))
                        .with("p3", up / (up + down))
                        .with("p4", eta_down + 1.0)
                        .with("p5", eta_up - 1.0)
                }
                _ => put,
            };
            assert!((price(&call) - price(&put)).abs() <= 2.0 * promise(name, PRESET) * call.scale(), "{call:?}");
        }
    }
}

#[test]
fn the_presets_agree_within_their_promises() {
    for_all(6, |row, _, _| {
        let [fast, accurate, precise] =
            PRESETS.map(|preset| (row.price(preset).unwrap(), promise(row.text("model"), preset)));
        for (price, promised) in [fast, accurate] {
            assert!((price - precise.0).abs() <= (promised + precise.1) * row.scale(), "{row:?}");
        }
    });
}

/// The maturity runs through the switches of grid, horizon and shortcut. At the money the
/// price is smooth in it, so a fourth difference leaves only the jumps: one of size h gives 3 h.
#[test]
fn a_switch_of_resolution_makes_no_jump_beyond_the_promise() {
    for (name, count, steps) in
        [("gbm", 20, 600), ("cev", 2, 200), ("nmr", 2, 200), ("merton", 1, 200), ("kou", 1, 200), ("dmr", 1, 60)]
    {
        for (row, preset) in
            draws(name, 7, 1.2).take(count).flat_map(|row| [(row.clone(), Preset::Fast), (row, PRESET)])
        {
            let (row, longest) = (row.with("spot", row.text("strike")), if name == "gbm" { 100.0 } else { 3.0f64 });
            let maturity = |step: i32| longest * (-f64::from(step) * if name == "gbm" { 0.015 } else { 0.03 }).exp();
            let prices: Vec<f64> =
                (0..steps).map(|step| row.with("maturity", maturity(step)).price(preset).unwrap()).collect();
            for window in prices.windows(5).filter(|window| window[4] > 0.0) {
                let difference: f64 =
                    window.iter().zip([1.0, -4.0, 6.0, -4.0, 1.0]).map(|(price, weight)| price * weight).sum();
                assert!(
                    difference.abs() <= 3.0 * promise(name, preset) * row.scale(),
                    "{preset:?} {window:?}: {row:?}"
                );
            }
        }
    }
}
