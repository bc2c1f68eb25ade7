//! The volatility and the yield that a put and a call imply.

use super::markets::{european, is_heston, plain, sigma, traded, with_sigma};
use crate::common::{Row, log_uniform, ordinary, solve};
use amprice::{Error, ImpliedYield, Preset};

fn implied(row: &Row, [put, call]: [f64; 2]) -> Result<ImpliedYield, Error> {
    Ok(solve(row, Preset::Accurate, |engine, model, contract| engine.implied_yield(model, contract, put, call))?)
}

fn prices(row: &Row, preset: Preset) -> [f64; 2] {
    ["put", "call"].map(|kind| row.with("kind", kind).price(preset).unwrap())
}

/// From hints that are far off.
#[track_caller]
fn assert_recovered(row: &Row, prices: [f64; 2], promise: f64) {
    let hints = with_sigma(row, 1.8 * sigma(row)).with("dividend_yield", -0.3);
    let found = implied(&hints, prices).unwrap_or_else(|error| panic!("{error}: {row:?}"));
    let forward_error = (found.dividend_yield - row.number("dividend_yield")).abs() * row.number("maturity");
    assert!((found.sigma / sigma(row) - 1.0).abs() <= 1e-2 && forward_error <= 100.0 * promise, "{found:?}: {row:?}");
}

/// With no rate and no yield neither option is exercised early.
#[test]
fn european_prices_give_back_their_market() {
    for strike in [70, 100, 130] {
        let row = plain().with("rate", 0).with("dividend_yield", 0).with("strike", strike);
        assert_recovered(&row, ["put", "call"].map(|kind| european(&row.with("kind", kind))), 1e-8);
    }
}

#[test]
fn every_traded_market_is_recovered() {
    for row in traded() {
        let (preset, promise) = if is_heston(&row) { (Preset::Accurate, 2e-5) } else { (Preset::Precise, 1e-6) };
        for row in [row.with("dividend_yield", -0.01), row.with("dividend_yield", 0.15).with("strike", 95)] {
            assert_recovered(&row, prices(&row, preset), promise);
        }
    }
}

#[test]
fn black_scholes_is_recovered_from_hard_to_borrow_to_negative_rates() {
    let (mut random, mut tried) = (fastrand::Rng::with_seed(8), 0);
    for _ in 0..400 {
        let (sigma, maturity) = (log_uniform(&mut random, 0.1, 1.5), log_uniform(&mut random, 0.005, 3.0));
        let row = plain().with("p1", sigma).with("maturity", maturity).with("rate", 0.1 * random.f64() - 0.02);
        let row = row.with("dividend_yield", log_uniform(&mut random, 0.01, 0.8) - 0.03);
        let row = row.with("strike", 100.0 * ((sigma * maturity.sqrt()).min(0.5) * (3.0 * random.f64() - 1.5)).exp());
        let (quotes, gap) = (prices(&row, Preset::Precise), row.number("strike") - 100.0);
        if quotes[0] - gap.max(0.0) > 0.02 && quotes[1] + gap.min(0.0) > 0.02 {
            assert_recovered(&row, quotes, 1e-6);
            tried += 1;
        }
    }
    assert!(tried > 300, "{tried}");
}

/// The cheaper option is a call that is exercised before the first ex-date, and then a put that the dividend leaves deep
/// in the money.
#[test]
fn either_option_may_have_little_vega() {
    let quarterly = Vec::from_iter((0..9).map(|index| [0.155 + 0.25 * f64::from(index), 1.95, 0.0]));
    let long = plain().with("strike", 92.3).with("maturity", 2.4).with("rate", 0.0235).with("dividend_yield", 0.03);
    let long = long.with("p1", 0.14).with("dividend_model", "escrowed").with_list("dividends", &quarterly);
    let short = plain().with("strike", 97).with("maturity", 0.004).with("dividends", "0.002:5.5:0");
    for row in [long, short] {
        assert_recovered(&row, prices(&row, Preset::Precise), 1e-6);
    }
}

#[test]
fn a_pair_with_no_one_answer_names_its_cause() {
    for (prices, error) in [
        ([4.9, 3.0], Error::PriceTooLow),
        ([105.0, 3.0], Error::PriceTooHigh),
        ([5.0, 3.0], Error::PriceAtPayoff),
        ([9.0, 0.0], Error::PriceAtPayoff),
        ([9.0, f64::NAN], Error::PriceNotFinite),
        ([9.0, 1e9], Error::NoImpliedYield),
    ] {
        assert_eq!(implied(&plain(), prices), Err(error), "{prices:?}");
    }
    assert_eq!(implied(&ordinary("nmr")[0], [2.0, 2.0]), Err(Error::DividendYieldNotAllowed));
    // A put with this little time value says almost nothing of the yield.
    assert_eq!(implied(&plain().with("strike", 130), [30.0 + 1e-10, 1.0]), Err(Error::Inaccurate));
}
