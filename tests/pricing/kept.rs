//! A solution that is kept and repriced.

use super::markets::{plain, traded};
use crate::common::{MODELS, log_uniform, ordinary, promise, solve, table};
use amprice::{Error, Preset};

#[test]
fn a_solution_kept_at_another_spot_gives_the_tables_values() {
    let rows =
        MODELS.into_iter().flat_map(|name| ordinary(name).into_iter().step_by(if name == "gbm" { 1 } else { 6 }));
    for (index, row) in rows.chain(table("gbm_negative_rates")).enumerate() {
        let (name, spot) = (row.text("model"), row.number("spot"));
        let elsewhere = row.with("spot", [0.7, 0.99, 1.3][index % 3] * spot);
        let solved =
            solve(&elsewhere, Preset::Accurate, |engine, model, contract| engine.solve(model, contract)).unwrap();
        let quote = solved.quote(spot).unwrap_or_else(|failure| panic!("{failure}: {row:?}"));
        let allowed = promise(name, Preset::Accurate) * row.scale() + row.number("error");
        assert!((quote.price - row.number("american")).abs() <= allowed, "{quote:?}: {row:?}");
        if !row.text("delta").is_empty() {
            assert!((quote.delta - row.number("delta")).abs() <= 2e-3, "{quote:?}: {row:?}");
            assert!(
                (quote.gamma - row.number("gamma")).abs() <= 2e-2 * (row.number("gamma") + 1.0 / spot),
                "{quote:?}: {row:?}"
            );
        }
    }
}

#[test]
fn it_knows_its_boundary_and_its_range() {
    let row = &table("gbm_boundaries")[0];
    let solved = solve(row, Preset::Accurate, |engine, model, contract| engine.solve(model, contract)).unwrap();
    approx::assert_abs_diff_eq!(solved.region().unwrap().upper, row.number("boundary"), epsilon = 4e-4);
    let inside = solved.quote(30.0).unwrap();
    assert_eq!([inside.price, inside.delta, inside.gamma], [10.0, -1.0, 0.0]);
    for (spot, error) in
        [(19.0, Error::SpotOutOfRange), (81.0, Error::SpotOutOfRange), (f64::NAN, Error::SpotNotFinite)]
    {
        assert_eq!(solved.quote(spot).map_err(Error::from), Err(error));
    }
}

#[test]
fn it_has_the_single_prices_across_its_range_in_every_market() {
    // A put whose region has two pieces, and a call an hour before a large dividend.
    let split = plain()
        .with("dividend_yield", -0.06)
        .with("rate", 0.01)
        .with("dividends", "0.6:3:0")
        .with("p1", 0.12)
        .with("spot", 70);
    let imminent = plain().with("kind", "call").with("dividends", "0.0001:5:0");
    for row in traded().into_iter().chain([split, imminent]) {
        let solved = solve(&row, Preset::Accurate, |engine, model, contract| engine.solve(model, contract)).unwrap();
        for factor in [0.52, 0.71, 0.93, 1.18, 1.97] {
            let moved = row.with("spot", factor * row.number("spot"));
            let kept = solved.quote(moved.number("spot")).unwrap_or_else(|error| panic!("{error}: {moved:?}")).price;
            let single = moved.price(Preset::Accurate).unwrap();
            assert!(
                (kept - single).abs() <= 2.0 * moved.allowed("price", Preset::Accurate, single),
                "{kept} for {single}: {moved:?}"
            );
        }
    }
}

/// A call with no yield and a proportional dividend too small for exercise has Black and Scholes's delta and gamma.
#[test]
fn its_delta_and_gamma_keep_the_promise_of_the_greeks_at_any_volatility() {
    let (mut random, mut flagged) = (fastrand::Rng::with_seed(3), 0);
    for draw in 0..30 {
        let (sigma, maturity) = (log_uniform(&mut random, 0.005, 0.6), log_uniform(&mut random, 0.02, 2.0));
        let (preset, deviation) =
            (if draw % 2 == 0 { Preset::Fast } else { Preset::Accurate }, sigma * maturity.sqrt());
        let row = plain()
            .with("kind", "call")
            .with("spot", 100)
            .with("strike", 100)
            .with("rate", 0.05)
            .with("dividend_yield", 0);
        let row =
            row.with("p1", sigma).with("maturity", maturity).with_list("dividends", &[[0.1 * maturity, 0.0, 1e-4]]);
        let solved = solve(&row, preset, |engine, model, contract| engine.solve(model, contract)).unwrap();
        for _ in 0..200 {
            let distance = (8.0 * random.f64() - 4.0).clamp(-0.5 / deviation, 0.5 / deviation);
            let spot = 100.0 / 0.9999 * (deviation * (distance - 0.5 * deviation) - 0.05 * maturity).exp();
            let Ok(quote) = solved.quote(spot) else {
                flagged += usize::from((50.0..=200.0).contains(&spot));
                continue;
            };
            let delta = 0.9999 * 0.5 * libm::erfc(-distance / std::f64::consts::SQRT_2);
            let gamma = 0.9999 * (-0.5 * distance * distance).exp() / (std::f64::consts::TAU.sqrt() * spot * deviation);
            assert!(row.keeps_promise("delta", preset, quote.delta, delta), "{quote:?} at {spot}: {row}");
            assert!(row.keeps_promise("gamma", preset, quote.gamma, gamma), "{quote:?} at {spot}: {row}");
        }
    }
    assert_eq!(flagged, 0);
}

#[test]
fn its_range_stays_above_the_escrowed_dividends() {
    let row = plain().with("dividend_model", "escrowed").with("dividends", "0.5:60:0").with("rate", 0.01);
    let solved = solve(&row, Preset::Accurate, |engine, model, contract| engine.solve(model, contract)).unwrap();
    assert_eq!(solved.quote(69.0).map_err(Error::from), Err(Error::SpotOutOfRange));
    approx::assert_abs_diff_eq!(
        solved.quote(71.0).unwrap().price,
        row.with("spot", 71).price(Preset::Accurate).unwrap(),
        epsilon = 2e-4
    );
}
