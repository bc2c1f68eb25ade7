//! `f32` prices, boundaries and Greeks against the reference tables.

mod common;

use amprice::{Engine, Error, Greeks, Preset};
use common::{PRESETS, Row, ordinary, table};

const MODELS: [&str; 3] = ["gbm", "cev", "nmr"];
const PROMISE: f64 = 1e-4;

fn assert_near(row: &Row, column: &str, found: f32, tolerance: f64) {
    let error = (f64::from(found) - row.number(column)).abs();
    assert!(error <= tolerance, "{column} is {found}, off by {error:e} where {tolerance:e} is allowed: {row:?}");
}

fn price(row: &Row, preset: Preset) -> Result<f32, Error> {
    Ok(Engine::preset(preset).price(&*row.model(), &row.contract())?)
}

fn greeks(row: &Row) -> Greeks<f32> {
    Engine::default().greeks(&*row.model(), &row.contract()).unwrap_or_else(|failure| panic!("{failure}: {row:?}"))
}

#[test]
fn ordinary_prices_keep_the_promise_under_every_preset() {
    for row in MODELS.into_iter().flat_map(ordinary) {
        for preset in PRESETS {
            let found = price(&row, preset).unwrap_or_else(|error| panic!("{error}: {row:?}"));
            assert_near(&row, "american", found, PROMISE * row.scale());
        }
    }
}

#[test]
fn other_prices_keep_the_promise_or_are_flagged() {
    for name in ["gbm", "gbm_negative_rates", "cev", "nmr"] {
        let rows: Vec<Row> = table(name).into_iter().filter(|row| matches!(row.text("set"), "hard" | "edge")).collect();
        let mut flagged = 0;
        for row in &rows {
            match price(row, Preset::Fast) {
                Ok(found) => assert_near(row, "american", found, PROMISE * row.scale() + row.number("error")),
                Err(Error::Inaccurate) => flagged += 1,
                Err(error) => panic!("{error}: {row:?}"),
            }
        }
        assert!(5 * flagged <= rows.len(), "{name}: {flagged} of {} flagged", rows.len());
    }
}

#[test]
fn neighbours_of_the_ordinary_rows_match_double_precision() {
    let mut random = fastrand::Rng::with_seed(32);
    for row in MODELS.into_iter().flat_map(ordinary) {
        for _ in 0..4 {
            let row =
                [("spot", 0.3), ("maturity", 1.0), ("rate", 1.0)].iter().fold(row.clone(), |row, (column, reach)| {
                    row.with(column, row.number(column) * (reach * (2.0 * random.f64() - 1.0)).exp())
                });
            let double = Engine::<f64>::default().price(&*row.model(), &row.contract());
            let row = row.with("american", double.unwrap_or_else(|failure| panic!("{failure}: {row:?}")));
            let found = price(&row, Preset::Fast).unwrap_or_else(|error| panic!("{error}: {row:?}"));
            assert_near(&row, "american", found, PROMISE * row.scale());
        }
    }
}

#[test]
fn the_gbm_portfolio_keeps_the_promise() {
    for row in table("gbm_portfolio") {
        let row = row.with("model", "gbm").with("p1", row.text("sigma")).with("strike", 100);
        assert_near(&row, "american", price(&row, Preset::Fast).unwrap(), PROMISE * row.scale());
    }
}

#[test]
fn boundaries_are_within_a_fifth_of_a_percent_of_the_strike() {
    let rows = table("gbm_boundaries").into_iter().chain(table("boundaries"));
    for row in rows.filter(|row| MODELS.contains(&row.text("model"))) {
        let (times, mut found) = ([row.number("time") as f32], [0.0]);
        Engine::default().boundary(&*row.model(), &row.contract(), &times, &mut found).unwrap();
        assert_near(&row, "boundary", found[0], 2e-3 * row.number("strike"));
    }
}

/// Within a hundredth of its own size, or of its usual size at the money.
fn assert_greek(row: &Row, column: &str, found: f32, usual_size: f64) {
    assert_near(row, column, found, 1e-2 * row.number(column).abs().max(usual_size));
}

/// Rounding leaves less of a rho near expiry: what a percentage point does to the price must keep the promise.
fn assert_rho(row: &Row, column: &str, found: f32) {
    assert_near(row, column, found, PROMISE * row.scale() / 0.01);
}

#[test]
fn gbm_greeks_match_the_table() {
    for row in table("gbm_greeks") {
        let row = row.with("model", "gbm").with("p1", row.text("sigma"));
        let (found, [spot, maturity, sigma]) = (greeks(&row), ["spot", "maturity", "sigma"].map(|x| row.number(x)));
        let deviation = sigma * maturity.sqrt();
        assert_near(&row, "price", found.price, PROMISE * row.scale());
        assert_near(&row, "delta", found.delta, 1e-3);
        assert_greek(&row, "gamma", found.gamma, 0.4 / (spot * deviation));
        assert_greek(&row, "theta", found.theta, 0.2 * spot * deviation / maturity);
        assert_greek(&row, "vega", found.vega, 0.4 * spot * maturity.sqrt());
        assert_rho(&row, "rho", found.rho);
        assert_rho(&row, "dividend_rho", found.dividend_rho);
    }
}

#[test]
fn cev_and_nmr_greeks_match_the_tables_and_double_precision() {
    for row in ["cev", "nmr"].into_iter().flat_map(ordinary) {
        let (found, spot) = (greeks(&row), row.number("spot"));
        assert_near(&row, "american", found.price, PROMISE * row.scale());
        assert_near(&row, "european", found.european, PROMISE * row.scale());
        assert_greek(&row, "delta", found.delta, 0.5);
        assert_greek(&row, "gamma", found.gamma, 2.0 / spot);

        // The tables have no other Greeks.
        let double = Engine::<f64>::default().greeks(&*row.model(), &row.contract()).unwrap();
        let p = row.parameters();
        let (sigma, power) = if row.text("model") == "cev" { (p[0], p[1] / 2.0) } else { (p[4], p[5]) };
        let row = row.with("theta", double.theta).with("vega", double.vega).with("rho", double.rho);
        // Theta is what the pricing equation's terms leave, and under a strong drift they nearly cancel.
        let diffusion = 0.5 * (sigma * spot.powf(power)).powi(2) * double.gamma;
        assert_greek(&row, "theta", found.theta, diffusion.max(0.05 * spot / row.number("maturity")));
        assert_greek(&row, "vega", found.vega, 0.1 * spot / sigma);
        assert_rho(&row, "rho", found.rho);
    }
}
