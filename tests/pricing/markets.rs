//! Made-up markets for the tests of quotes and risk, and the closed form that some of them have.

use crate::common::Row;

/// A put near the money under Black-Scholes.
pub fn plain() -> Row {
    let cells =
        [("spot", 100.0), ("strike", 105.0), ("maturity", 0.8), ("rate", 0.05), ("dividend_yield", 0.01), ("p1", 0.3)];
    cells
        .into_iter()
        .fold(Row::default().with("model", "gbm").with("kind", "put"), |row, (column, value)| row.with(column, value))
}

pub fn with_model(row: &Row, name: &str, parameters: &[f64]) -> Row {
    (1..).zip(parameters).fold(row.with("model", name), |row, (index, value)| row.with(&format!("p{index}"), value))
}

/// [`plain`] under each family of traded models and each kind of schedule.
pub fn traded() -> Vec<Row> {
    let (plain, cash) = (plain(), plain().with("dividends", "0.2:1.5:0;0.7:1.5:0"));
    let curved = plain.with("rate_curve", "0.3:-0.02;1:0.01").with("yield_curve", "0.5:0.02;1:0.01");
    vec![
        cash.with("dividend_model", "escrowed"),
        plain.with("dividends", "0.4:0:0.03"),
        curved.with("volatility_curve", "0.25:1.3;1:1"),
        with_model(&cash, "cev", &[3.0, 1.0]),
        with_model(&plain, "kou", &[0.25, 1.0, 0.3, 20.0, 10.0]),
        with_model(&curved, "merton", &[0.25, 0.5, -0.1, 0.15]),
        cash,
        plain.clone(),
        with_model(&plain, "heston", &[0.09, 1.5, 0.06, 0.5, -0.7]),
    ]
}

pub fn is_heston(row: &Row) -> bool {
    matches!(row.text("model"), "heston" | "bates")
}

/// The sigma of a traded model.
pub fn sigma(row: &Row) -> f64 {
    if is_heston(row) { row.number("p1").sqrt() } else { row.number("p1") }
}

pub fn with_sigma(row: &Row, sigma: f64) -> Row {
    row.with("p1", if is_heston(row) { sigma * sigma } else { sigma })
}

/// Black and Scholes's d1 and d2.
pub fn distances(row: &Row) -> (f64, f64) {
    let [spot, strike, maturity, rate, dividend_yield] =
        ["spot", "strike", "maturity", "rate", "dividend_yield"].map(|column| row.number(column));
    let deviation = sigma(row) * maturity.sqrt();
    let d1 = ((spot / strike).ln() + (rate - dividend_yield) * maturity) / deviation + 0.5 * deviation;
    (d1, d1 - deviation)
}

pub fn normal_cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x / std::f64::consts::SQRT_2)
}

/// Black and Scholes's European price.
pub fn european(row: &Row) -> f64 {
    let (sign, (d1, d2)) = (if row.text("kind") == "call" { 1.0 } else { -1.0 }, distances(row));
    let present = |amount: &str, rate: &str| row.number(amount) * (-row.number(rate) * row.number("maturity")).exp();
    sign * (present("spot", "dividend_yield") * normal_cdf(sign * d1)
        - present("strike", "rate") * normal_cdf(sign * d2))
}
