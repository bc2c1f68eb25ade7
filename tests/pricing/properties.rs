//! What holds for every American option, on seeded draws about the tables' ordinary rows.

use crate::common::{MODELS, PRESETS, Row, draws, fourier, mirror, promise, solve};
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

/// The library holds a price above its payoff and its own European price, so the bounds here come from elsewhere: the
/// Fourier integral where there is one, and otherwise the solves of shorter maturities.
#[test]
fn a_price_is_above_every_earlier_european_and_within_the_gain_of_the_last() {
    for_all(1, |row, american, allowed| {
        let european = |row: &Row| {
            let own = || solve(row, PRESET, |engine, model, contract| engine.greeks(model, contract)).unwrap().european;
            fourier::european(row).unwrap_or_else(own)
        };
        let [soon, later, last] = [0.1, 0.9, 1.0].map(|share| european(&scaled(row, "maturity", share)));
        assert!(american >= soon.max(later).max(last) - 2.0 * allowed, "{american} {soon} {later} {last}: {row}");
        // Exercise earns at most the interest on what the holder gets, if the other rate is not negative.
        let [(rate, amount), (other_rate, _)] = match row.text("kind") {
            "put" => [("rate", "strike"), ("dividend_yield", "spot")],
            _ => [("dividend_yield", "spot"), ("rate", "strike")],
        };
        if !matches!(row.text("model"), "nmr" | "dmr") && row.number(other_rate) >= 0.0 {
            let interest = -row.number(amount) * (-row.number(rate).max(0.0) * row.number("maturity")).exp_m1();
            assert!(american <= last + interest + 2.0 * allowed, "{american} {last}: {row}");
        }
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

#[test]
fn a_call_mirrors_a_put_where_prices_scale() {
    for name in ["gbm", "merton", "kou"] {
        for call in draws(name, 5, 1.5).take(40).map(|row| row.with("kind", "call")) {
            assert!(
                (price(&call) - price(&mirror(&call))).abs() <= 2.0 * promise(name, PRESET) * call.scale(),
                "{call:?}"
            );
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

/// Runs `check` on draws under each kind of solver that takes dividends, with a cash dividend of 1% of the spot at
/// 0.6 of the maturity, and the error that two prices may differ by.
fn with_a_dividend(seed: u64, check: impl Fn(&Row, [f64; 3], f64)) {
    for (name, count) in [("gbm", 12), ("cev", 3), ("merton", 2), ("kou", 2)] {
        for row in draws(name, seed, 1.5).take(count) {
            let paid = [0.6 * row.number("maturity"), 0.01 * row.number("spot"), 0.0];
            let row = row.with_list("dividends", &[paid]);
            check(&row, paid, 2.0 * row.allowed("price", PRESET, 0.0));
        }
    }
}

#[test]
fn a_larger_dividend_raises_a_put_and_lowers_a_call() {
    with_a_dividend(8, |row, [time, cash, _], allowed| {
        let at_the_money = row.with("strike", row.text("spot"));
        let [none, small, large, larger] =
            [[0.0, 0.0], [cash, 0.0], [3.0 * cash, 0.0], [3.0 * cash, 0.02]].map(|[cash, proportion]| {
                -sign(row) * price(&at_the_money.with_list("dividends", &[[time, cash, proportion]]))
            });
        assert!(small >= none - allowed && large >= small - allowed && larger >= large - allowed, "{row}");
        assert!(larger > none + allowed, "{row}");
    });
}

/// The places where the periods change are today, another ex-date and the expiry.
#[test]
fn a_price_is_continuous_in_an_ex_date() {
    with_a_dividend(9, |row, paid @ [time, cash, _], allowed| {
        let (maturity, instant) = (row.number("maturity"), 1e-8 * row.number("maturity"));
        let with_another = |at: f64| {
            let (other, is_first) = ([at, cash, 0.0], at < time);
            price(&row.with_list("dividends", &if is_first { [other, paid] } else { [paid, other] }))
        };
        let at_once = price(&row.with("spot", row.number("spot") - cash)).max(row.payoff());
        let pairs = [
            (at_once, with_another(instant)),
            (with_another(time - instant), with_another(time)),
            (with_another(time), with_another(time + instant)),
            (with_another(maturity - instant), with_another(maturity)),
        ];
        assert!(pairs.iter().all(|(before, after)| (before - after).abs() <= allowed), "{pairs:?}: {row}");
    });
}

#[test]
fn a_redundant_pillar_changes_nothing() {
    with_a_dividend(10, |row, _, allowed| {
        let maturity = row.number("maturity");
        for (column, power, [near, far]) in [
            ("rate_curve", 1.0, [0.004, 0.01]),
            ("yield_curve", 1.0, [0.02, 0.005]),
            ("volatility_curve", 2.0, [1.2, 1.05]),
        ] {
            let between = ((0.2 * f64::powf(near, power) + 0.8 * f64::powf(far, power)) / 2.0 / 0.5).powf(1.0 / power);
            let pillars =
                [[0.1, near], [0.2, near], [0.5, between], [0.8, far]].map(|[at, value]| [at * maturity, value]);
            let [fewest, all] =
                [&[pillars[1], pillars[3]][..], &pillars].map(|list| price(&row.with_list(column, list)));
            assert!((fewest - all).abs() <= allowed, "{column}: {fewest} {all}: {row}");
        }
    });
}

/// A schedule that vanishes, and a rate that changes sign, take an option from one solver to another.
#[test]
fn a_change_of_solver_makes_no_step_beyond_the_promise() {
    with_a_dividend(11, |row, [time, cash, _], allowed| {
        let plain = row.with("dividends", "");
        let vanishing = [
            plain.with_list("dividends", &[[time, 1e-7 * cash, 0.0]]),
            plain.with_list("dividends", &[[time, 0.0, 1e-9]]),
            plain.with_list("rate_curve", &[[time, 1e-10], [2.0 * time, 0.0]]),
        ];
        let expected = price(&plain);
        vanishing.iter().for_each(|other| assert!((price(other) - expected).abs() <= allowed, "{other}"));
        for (row, column) in [(row, "rate"), (row, "dividend_yield"), (&plain, "rate")] {
            let [below, at, above] = [-1e-9, 0.0, 1e-9].map(|rate| price(&row.with(column, rate)));
            assert!((below - at).abs().max((above - at).abs()) <= allowed, "{column}: {below} {at} {above}: {row}");
        }
    });
}
