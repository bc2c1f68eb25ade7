//! Implied volatility.

use super::markets::{european, plain, sigma, traded, with_model, with_sigma};
use crate::common::{MODELS, Row, log_uniform, ordinary, promise, sigma_column, solve, table};
use amprice::{Error, Preset};

fn implied(row: &Row, price: f64) -> Result<f64, Error> {
    Ok(solve(row, Preset::Accurate, |engine, model, contract| engine.implied_volatility(model, contract, price))?)
}

#[track_caller]
fn assert_round_trip(row: &Row, price: f64, hint: f64) {
    let (name, column) = (row.text("model"), sigma_column(row.text("model")));
    let sigma = implied(&row.with(column, hint), price).unwrap_or_else(|error| panic!("{error}: {row:?}, hint {hint}"));
    let miss = row.with(column, sigma).price(Preset::Accurate).unwrap() - price;
    assert!(miss.abs() <= promise(name, Preset::Accurate) * row.scale(), "{sigma} misses by {miss}: {row:?}");
}

#[test]
fn table_prices_give_back_their_sigma_from_any_hint() {
    for name in MODELS {
        let rows = ordinary(name).into_iter().filter(|row| row.number("american") - row.payoff() > 1e-3 * row.scale());
        for (index, row) in rows.step_by(if name == "gbm" { 1 } else { 7 }).enumerate() {
            let hint = [0.0, 1e-6, 0.3, 5.0, 1e6][index % 5] * row.number(sigma_column(name));
            assert_round_trip(&row, row.number("american"), hint);
        }
    }
}

#[test]
fn black_scholes_inverts_on_expiry_day_far_from_the_money_and_at_negative_rates() {
    let (mut random, base) = (fastrand::Rng::with_seed(5), &table("gbm")[0].with("strike", 100));
    let (mut tried, mut flagged) = (0, 0);
    for _ in 0..2000 {
        let (sigma, maturity) = (log_uniform(&mut random, 0.02, 3.0), log_uniform(&mut random, 1e-6, 10.0));
        let row =
            base.with("p1", sigma).with("maturity", maturity).with("kind", if random.bool() { "put" } else { "call" });
        let row = row.with("rate", 0.15 * random.f64() - 0.05).with("dividend_yield", 0.15 * random.f64() - 0.05);
        let row = row.with("spot", 100.0 * ((sigma * maturity.sqrt()).min(1.0) * (12.0 * random.f64() - 6.0)).exp());
        let (price, floor) = (row.price(Preset::Accurate).unwrap(), row.with("p1", 0).price(Preset::Accurate).unwrap());
        // Below a hundredth of the precise preset's promise, the solver's error may hide sigma.
        if price - floor < 1e-10 * row.scale() && implied(&row, price) == Err(Error::Inaccurate) {
            flagged += usize::from(price - floor > 1e-9 * price.max(1e-6));
            continue;
        }
        if price - floor > 1e-9 * price.max(1e-6) {
            assert_round_trip(&row, price, 0.2);
            tried += 1;
        }
        if price - floor > 1e-3 * price {
            approx::assert_relative_eq!(implied(&row, price).unwrap(), sigma, max_relative = 1e-3);
        }
    }
    assert!(tried > 1200 && flagged <= tried / 50, "{tried} {flagged}");
}

#[test]
fn a_price_with_no_one_answer_names_its_cause() {
    for row in MODELS.map(|name| ordinary(name)[0].with("kind", "put")) {
        let (strike, deep) = (row.number("strike"), row.with("spot", 0.5 * row.number("strike")));
        assert_eq!(implied(&deep, 0.49 * strike), Err(Error::PriceTooLow));
        assert_eq!(implied(&deep, 1.01 * strike), Err(Error::PriceTooHigh));
        assert_eq!(implied(&deep.with("maturity", 0), 0.5 * strike), Err(Error::PriceAtPayoff));
        assert_eq!(implied(&row, f64::NAN), Err(Error::PriceNotFinite));
    }
    let put = table("gbm")[0].with("spot", 50).with("strike", 100).with("maturity", 1);
    assert_eq!(implied(&put, 50.0), Err(Error::PriceAtPayoff));
    // With no volatility this put is held to expiry, and worth 100 e^-0.0488 - 50 e^-0.2 = 54.3.
    for price in [50.0, 54.0] {
        assert_eq!(implied(&put.with("dividend_yield", 0.2), price), Err(Error::PriceTooLow));
    }
}

#[test]
fn every_traded_market_inverts_and_has_its_floor_and_ceiling() {
    for row in traded().iter().flat_map(|row| [row.clone(), row.with("kind", "call").with("strike", 90)]) {
        let price = row.price(Preset::Accurate).unwrap();
        for hint in [0.0, 3.0] {
            let found = implied(&with_sigma(&row, hint * sigma(&row)), price)
                .unwrap_or_else(|error| panic!("{error}: {row:?}"));
            assert!(row.keeps_promise("sigma", Preset::Accurate, found, sigma(&row)), "{found}: {row:?}");
        }
        let least = with_sigma(&row, 0.0).price(Preset::Fast).unwrap();
        assert_eq!(implied(&row, least - 0.05), Err(Error::PriceTooLow), "{row:?}");
        assert_eq!(implied(&row, 1.01 * row.scale()), Err(Error::PriceTooHigh), "{row:?}");
    }
}

/// Under negative rates the put is European, and may be worth more than its strike.
#[test]
fn a_rate_curve_moves_the_ceiling() {
    let row = plain().with("spot", 5).with("maturity", 2).with("dividend_yield", 0).with("p1", 2);
    let price = european(&row.with("rate", -0.05));
    assert!(price > row.number("strike"));
    approx::assert_relative_eq!(implied(&row.with("rate_curve", "1:-0.1"), price).unwrap(), 2.0, max_relative = 1e-3);
}

/// Each call is worth its forward to within 1e-6 of the spot. The sigmas are those behind the finite-difference prices.
#[test]
fn a_price_that_sigma_hardly_moves_does_not_return_the_hint() {
    for (strike, maturity, rate, alpha, price, right) in [
        (40.89, 0.097354, 0.0443, 0.93, 59.285985211548756, 6.1217),
        (35.046, 0.30905, 0.00848, 1.06, 65.04573236654494, 2.8321),
        (74.919, 0.049783, 0.0126, 1.98, 25.127980234612433, 0.28313),
    ] {
        let row = plain().with("kind", "call").with("strike", strike).with("maturity", maturity);
        let row = row.with("rate", rate).with("dividend_yield", 0);
        for hint in [0.3, 0.65, 1.0, 1.05] {
            match implied(&with_model(&row, "cev", &[hint * right, alpha]), price) {
                Ok(found) => approx::assert_relative_eq!(found, right, max_relative = 1e-2),
                Err(error) => assert_eq!(error, Error::Inaccurate),
            }
        }
    }
}

/// An early ex-date lifts the price at zero volatility above every simple bound, and vega then changes much faster than
/// the time value.
#[test]
fn deep_in_the_money_before_an_ex_date_a_good_sigma_keeps_both_promises() {
    let (mut random, mut settled) = (fastrand::Rng::with_seed(11), 0);
    for index in 0..120 {
        let (sigma, maturity) = (log_uniform(&mut random, 0.1, 0.7), log_uniform(&mut random, 0.04, 3.0));
        let (first, cash) = (0.02 * (1.0 + random.f64()), 0.5 + 1.5 * random.f64());
        let dividends = Vec::from_iter((0..12).map(|index| [first + 0.25 * f64::from(index), cash, 0.0]));
        let row = plain().with("p1", sigma).with("maturity", maturity).with_list("dividends", &dividends);
        let row = row.with("strike", 100.0 * ((1.2 + 1.5 * random.f64()) * sigma * maturity.sqrt()).exp());
        let row = if index % 2 == 0 { row } else { row.with("dividend_model", "escrowed") };
        let price = row.price(Preset::Precise).unwrap();
        let Ok(found) = implied(&row, price) else { continue };
        let at = |sigma: f64| row.with("p1", sigma).price(Preset::Precise).unwrap() - price;
        let (allowed, noise) = (1e-6 * row.scale(), 1e-7 * row.scale());
        assert!(at(found).abs() <= allowed && at(found / 1.01) < noise && at(found * 1.01) > -noise, "{found}: {row}");
        settled += 1;
    }
    assert!(settled > 70, "{settled}");
}

/// The fast preset's promise is a cent, which is all of this price.
#[test]
fn a_finer_preset_settles_a_cheap_quote() {
    let row =
        with_model(&plain().with("kind", "call").with("strike", 240).with("dividend_yield", 0), "cev", &[0.3, 2.0]);
    let found = solve(&row.with("p1", 0.2), Preset::Fast, |engine, model, contract| {
        engine.implied_volatility(model, contract, european(&row))
    });
    approx::assert_relative_eq!(found.unwrap(), 0.3, max_relative = 5e-2);
}
