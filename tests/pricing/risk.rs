//! Vanna, volga, charm and the dividend risk.

use super::markets::{distances, is_heston, normal_cdf, plain, sigma, traded, with_sigma};
use crate::common::{Row, log_uniform, solve, with_workspace};
use amprice::{Engine, Greeks, Preset, Risk};

fn risk(row: &Row) -> Risk {
    solve(row, Preset::Accurate, |engine, model, contract| engine.risk(model, contract))
        .unwrap_or_else(|error| panic!("{error}: {row:?}"))
}

/// Within 2% of the size plus a floor.
#[track_caller]
fn assert_risk(row: &Row, right: [f64; 4]) {
    let (Risk { vanna, volga, charm, dividend_risk, .. }, strike) = (risk(row), row.number("strike"));
    let (found, floors) = ([vanna, volga, charm, dividend_risk], [0.3, 0.5 * strike, 0.1, 1e-3 * strike]);
    let holds = (0..4).all(|index| (found[index] - right[index]).abs() <= 0.02 * (right[index].abs() + floors[index]));
    assert!(holds, "{found:?} for {right:?}: {row:?}");
}

/// Central differences of the Greeks, with charm from delta as the calendar moves.
fn differences(row: &Row, step: f64) -> [f64; 4] {
    let preset = if is_heston(row) { Preset::Accurate } else { Preset::Precise };
    let slopes = |step: f64, moved: &dyn Fn(f64) -> Row| {
        let greeks =
            |step| solve(&moved(step), preset, |engine, model, contract| engine.greeks(model, contract)).unwrap();
        let (up, down): (Greeks, Greeks) = (greeks(step), greeks(-step));
        [up.price - down.price, up.delta - down.delta, up.vega - down.vega].map(|change| change / (2.0 * step))
    };
    let with_dividends = |change: &dyn Fn([f64; 3]) -> [f64; 3]| {
        row.with_list("dividends", &Vec::from_iter(row.list("dividends").into_iter().map(change)))
    };
    let [_, vanna, volga] = slopes(step * sigma(row), &|step| with_sigma(row, sigma(row) + step));
    let [_, charm, _] = slopes(step * row.number("maturity"), &|step| {
        with_dividends(&|[time, cash, share]| [time - step, cash, share])
            .with("maturity", row.number("maturity") - step)
    });
    let richer = |step: f64| with_dividends(&|[time, cash, share]| [time, cash * (1.0 + step), share * (1.0 + step)]);
    [vanna, volga, charm, if row.text("dividends").is_empty() { 0.0 } else { slopes(5.0 * step.min(0.01), &richer)[0] }]
}

#[test]
fn a_call_that_is_never_exercised_has_black_and_scholes_risk() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..300 {
        let (sigma, maturity) = (log_uniform(&mut random, 0.05, 1.5), log_uniform(&mut random, 1e-3, 5.0));
        let (row, deviation) = (plain().with("kind", "call").with("dividend_yield", 0), sigma * maturity.sqrt());
        let spot = 105.0 * (deviation.min(0.5) * (6.0 * random.f64() - 3.0)).exp();
        let row = row.with("p1", sigma).with("maturity", maturity).with("spot", spot);
        let (d1, d2) = distances(&row);
        let density = (-0.5 * d1 * d1).exp() / std::f64::consts::TAU.sqrt();
        let (vega, charm) = (spot * density * maturity.sqrt(), density * (0.5 * d2 / maturity - 0.05 / deviation));
        assert_risk(&row, [-density * d2 / sigma, vega * d1 * d2 / sigma, charm, 0.0]);
    }
}

/// With no rates a put is European, and a proportion p only lowers the spot: the risk is p S N(-d1).
#[test]
fn a_proportional_dividend_has_its_closed_form_risk() {
    let row = plain().with("rate", 0).with("dividend_yield", 0);
    let right = 0.04 * 100.0 * normal_cdf(-distances(&row.with("spot", 96)).0);
    approx::assert_relative_eq!(risk(&row.with("dividends", "0.3:0:0.04")).dividend_risk, right, max_relative = 2e-3);
}

/// Moving the calendar under a curve is more than moving its pillars, so those markets are left out.
#[test]
fn it_agrees_with_differences_of_the_greeks_in_every_market() {
    for row in traded().iter().filter(|row| row.text("rate_curve").is_empty()) {
        for row in [row.clone(), row.with("kind", "call").with("strike", 90)] {
            assert_risk(&row, differences(&row, if is_heston(&row) { 0.04 } else { 0.01 }));
        }
    }
}

/// As sigma moves the boundary past the spot, vega rises like a normal distribution function, and here it is halfway.
#[test]
fn an_inflection_of_vega_does_not_pass_for_a_straight_line() {
    let dividends = Vec::from_iter((0..5).map(|index| [0.007 + 0.25 * f64::from(index), 0.71, 0.0]));
    let call = plain().with("kind", "call").with("maturity", 1.07).with("rate", 0.014).with("dividend_yield", 0);
    for strike in 24..40 {
        let row = call.with("p1", 0.75).with("strike", strike).with_list("dividends", &dividends);
        assert_risk(&row, differences(&row, 1e-3));
    }
}

/// A call deep in the money is exercised before an ex-date once the dividend passes the interest on the strike.
#[test]
fn the_dividend_risk_does_not_straddle_the_start_of_exercise() {
    let call = plain().with("kind", "call").with("strike", 48).with("maturity", 0.6).with("dividend_yield", 0);
    for step in 0..12 {
        let cash = 0.555 + 0.01 * f64::from(step);
        let row = call.with_list("dividends", &[[0.1, cash, 0.0], [0.35, cash, 0.0]]);
        assert_risk(&row, differences(&row, 2e-4));
    }
}

#[test]
fn single_precision_follows_the_whole_path_from_quotes_to_risk() {
    let row = plain().with("dividends", "0.2:1.5:0;0.7:1.5:0");
    let [put, call] = ["put", "call"].map(|kind| row.with("kind", kind).price(Preset::Precise).unwrap() as f32);
    let (model, contract, right) = (row.model::<f32>(), row.contract::<f32>(), risk(&row));
    with_workspace(Engine::default(), &*model, |engine| {
        let implied = engine.implied_yield(&*model, &contract, put, call).unwrap();
        assert!((implied.sigma - 0.3).abs() < 1e-3 && (implied.dividend_yield - 0.01).abs() < 1e-3, "{implied:?}");
        assert!((engine.implied_volatility(&*model, &contract, put).unwrap() - 0.3).abs() < 1e-3);
        let found = engine.risk(&*model, &contract).unwrap();
        let pairs =
            [(found.vanna, right.vanna), (found.charm, right.charm), (found.dividend_risk, right.dividend_risk)];
        assert!(pairs.iter().all(|&(single, double)| (f64::from(single) - double).abs() < 0.02), "{pairs:?}");
    });
}

#[test]
fn no_difference_reaches_across_the_exercise_boundary() {
    let mut boundary = [0.0];
    solve(&plain(), Preset::Precise, |engine, model, contract| engine.boundary(model, contract, &[0.0], &mut boundary))
        .unwrap();
    for distance in [0.002, 0.005, 0.02] {
        let row = plain().with("spot", boundary[0] * (1.0 + distance));
        assert_risk(&row, differences(&row, 5e-4));
    }
    let inside = risk(&plain().with("spot", boundary[0] * 0.998));
    assert_eq!([inside.greeks.delta, inside.vanna, inside.volga, inside.charm], [-1.0, 0.0, 0.0, 0.0]);
}
