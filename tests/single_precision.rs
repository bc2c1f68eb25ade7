//! `f32` prices, boundaries and Greeks against the reference tables.

mod common;

use amprice::{Engine, Error, Greeks, Preset};
use common::{GREEKS, PRESETS, Row, greek, ordinary, solve, table};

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
    for row in MODELS.into_iter().chain(["gbm_dividends"]).flat_map(ordinary) {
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
            let double = row.price(Preset::Accurate);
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

fn assert_promise(row: &Row, output: &str, found: f32, right: f64) {
    assert!(row.keeps_promise(output, Preset::Fast, found.into(), right), "{output} is {found}, not {right}: {row}");
}

/// The promise's floor would let a zero pass for a small Greek, so the floor here is a thousandth of it.
#[test]
fn gbm_greeks_are_within_a_hundredth_of_their_own_size() {
    for row in table("gbm_greeks") {
        let row = row.with("model", "gbm").with("p1", row.text("sigma"));
        let found = greeks(&row);
        assert_near(&row, "price", found.price, PROMISE * row.scale());
        for name in &GREEKS[2..] {
            let floor = 1e-3 * row.allowed(name, Preset::Fast, 0.0);
            assert_near(&row, name, greek(&found, name), 1e-2 * row.number(name).abs() + floor);
        }
    }
}

#[test]
fn cev_and_nmr_greeks_keep_the_promise() {
    for row in ["cev", "nmr"].into_iter().flat_map(ordinary) {
        let (found, row) = (greeks(&row), row.with("price", row.text("american")));
        // The tables have only some of the Greeks.
        let double = solve(&row, Preset::Accurate, |engine, model, contract| engine.greeks(model, contract)).unwrap();
        for name in GREEKS {
            assert_promise(&row, name, greek(&found, name), row.text(name).parse().unwrap_or(greek(&double, name)));
        }
    }
}

/// Deep calls near expiry, where a bump would move the boundary across the spot. The values are from finite differences.
#[test]
fn gbm_rhos_are_right_next_to_the_boundary() {
    let columns = ["spot", "strike", "maturity", "rate", "dividend_yield", "p1", "dividend_rho"];
    for numbers in [
        [293.63559, 101.49, 0.0094329, 0.06429, 0.02251, 0.21084, -0.00543027],
        [277.58517, 93.632, 0.0095892, 0.06057, 0.02085, 0.32722, -0.00504409],
        [281.61746, 105.44, 0.045132, 0.05572, 0.02118, 0.11535, -0.04876569],
        [292.30709, 99.444, 0.012134, 0.02354, 0.00807, 0.11186, -0.05585458],
    ] {
        let call = Row::default().with("model", "gbm").with("kind", "call");
        let row = columns.iter().zip(numbers).fold(call, |row, (column, number)| row.with(column, number));
        assert_near(&row, "dividend_rho", greeks(&row).dividend_rho, 4e-3);
    }
}
