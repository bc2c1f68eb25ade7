//! Rows that share solves keep their own promises and statuses.

use crate::common::{GREEKS, Row, greek, log_uniform, solve};
use amprice::{Error, Greeks, Preset};

const CASH: &str = "0.02:0.5:0;0.27:0.5:0;0.52:0.5:0;0.77:0.5:0";

/// Large jumps, and a variance that is often near zero.
fn models() -> [Row; 4] {
    let row = Row::default().with("spot", 100).with("strike", 100).with("rate", 0.04).with("dividend_yield", 0.01);
    [
        row.with("model", "gbm").with_parameters(&[0.3]),
        row.with("model", "merton").with_parameters(&[0.15, 0.8, -0.4, 0.3]),
        row.with("model", "kou").with_parameters(&[0.15, 1.0, 0.3, 8.0, 3.0]),
        row.with("model", "heston").with_parameters(&[0.03, 2.0, 0.06, 0.8, -0.7]),
    ]
}

/// Both sides and two maturities, shuffled, with strikes up to four deviations from the spot.
fn chain(model: &Row, maturities: [f64; 2], random: &mut fastrand::Rng) -> Vec<Row> {
    let mut rows = Vec::from_iter((0..120).map(|index| {
        let maturity = maturities[index % 2];
        let width = (0.8 * maturity.sqrt()).exp();
        let row = model.with("maturity", maturity).with("kind", ["put", "call"][index / 2 % 2]);
        row.with("strike", 100.0 * log_uniform(random, 1.0 / width, width))
    }));
    random.shuffle(&mut rows);
    rows
}

fn batch_prices(rows: &[Row], preset: Preset) -> Vec<Result<f64, Error>> {
    let mut found = vec![None; rows.len()];
    solve(&rows[0], preset, |engine, model, _| {
        let options = Vec::from_iter(rows.iter().map(|row| (model, row.contract())));
        engine
            .batch_prices(&options, |index, price| assert!(found[index].replace(price.map_err(Error::from)).is_none()));
    });
    found.into_iter().map(Option::unwrap).collect()
}

fn batch_greeks(rows: &[Row], preset: Preset) -> Vec<Greeks> {
    let mut found = vec![None; rows.len()];
    solve(&rows[0], preset, |engine, model, _| {
        let options = Vec::from_iter(rows.iter().map(|row| (model, row.contract())));
        engine.batch_greeks(&options, |index, greeks| assert!(found[index].replace(greeks.unwrap()).is_none()));
    });
    found.into_iter().map(Option::unwrap).collect()
}

/// Single calls at a finer preset judge every `stride`th row. On a grid most rows differ from a single call at their own
/// preset in their last digits, which shows that they were shared.
fn assert_shared(model: &Row, maturities: [f64; 2], stride: usize) {
    let [preset, finer] = if model.text("model") == "heston" {
        [Preset::Fast, Preset::Accurate]
    } else {
        [Preset::Accurate, Preset::Precise]
    };
    let rows = chain(model, maturities, &mut fastrand::Rng::with_seed(1));
    let (prices, greeks, mut shared) = (batch_prices(&rows, preset), batch_greeks(&rows, preset), 0);
    for ((row, price), found) in rows.iter().zip(prices).zip(greeks).step_by(stride) {
        let right = solve(row, finer, |engine, model, contract| engine.greeks(model, contract)).unwrap();
        let outputs = GREEKS.map(|output| (output, greek(&found, output), greek(&right, output)));
        for (output, found, right) in outputs.into_iter().chain([("price", price.unwrap(), right.price)]) {
            let judge = if matches!(output, "price" | "european") { row.allowed(output, finer, right) } else { 0.0 };
            assert!(
                (found - right).abs() <= row.allowed(output, preset, right) + judge,
                "{output} {found} for {right}: {row}"
            );
        }
        shared += usize::from(price != row.price(preset).map_err(Error::from));
    }
    assert!(3 * shared * stride > rows.len() || model.text("model") == "gbm", "{shared} shared: {model}");
}

#[test]
fn shuffled_chains_keep_every_promise() {
    models()
        .iter()
        .for_each(|model| assert_shared(model, [0.01, 1.0], if model.text("model") == "heston" { 5 } else { 1 }));
}

#[test]
fn shuffled_chains_with_cash_dividends_keep_every_promise() {
    models().iter().for_each(|model| assert_shared(&model.with("dividends", CASH), [0.05, 0.6], 5));
}

#[test]
fn shuffled_chains_with_windows_keep_every_promise() {
    models()[..2].iter().for_each(|model| assert_shared(&model.with("exercise", "0.1:0.1;0.4:0.5"), [0.05, 0.6], 5));
}

/// Scaling a shared solve to a row's strike rounds, and so does interpolation.
#[test]
fn an_exercised_row_of_a_shared_solve_is_worth_exactly_its_payoff() {
    for (model, dividends) in models().iter().flat_map(|model| [(model, ""), (model, "0.9:0.01:0")]) {
        let put = model.with("kind", "put").with("maturity", 1).with("rate", 0.1).with("dividends", dividends);
        let rows = Vec::from_iter((0..40).map(|index| put.with("strike", 200.1 + 1.7 * f64::from(index))));
        for (row, found) in rows.iter().zip(batch_prices(&rows, Preset::Accurate)) {
            assert_eq!(found, Ok(row.number("strike") - 100.0), "{row}");
        }
    }
}

#[test]
fn spots_of_one_strike_share_under_any_model() {
    let cev =
        models()[0].with("model", "cev").with_parameters(&[3.0, 1.0]).with("maturity", 0.5).with("dividends", CASH);
    let rows = Vec::from_iter((80..120).step_by(2).map(|spot| cev.with("spot", spot)));
    for (row, found) in rows.iter().zip(batch_prices(&rows, Preset::Accurate)) {
        assert!(
            row.keeps_promise("price", Preset::Accurate, found.unwrap(), row.price(Preset::Precise).unwrap()),
            "{row}"
        );
    }
}

/// The groups cross the ends of the stretches in which they are sought.
#[test]
fn a_long_batch_answers_each_row_once_and_an_odd_row_spoils_no_other() {
    let gbm = models()[0].with("maturity", 1);
    let mut rows =
        Vec::from_iter((0..1300).map(|index| gbm.with("strike", 70 + index % 61).with("maturity", 1 + index % 3)));
    (rows[5], rows[600]) =
        (gbm.with("strike", 0), gbm.with("spot", 1e300).with("kind", "call").with("dividend_yield", -99));
    for (row, found) in rows.iter().zip(batch_prices(&rows, Preset::Accurate)) {
        match (found, row.price(Preset::Precise).map_err(Error::from)) {
            (Ok(found), Ok(right)) => assert!(row.keeps_promise("price", Preset::Accurate, found, right), "{row}"),
            (found, alone) => assert_eq!((found, row.number("spot")), (alone, 1e300)),
        }
    }
}
