//! Whole chains with cash dividends, whose rows are interpolated between a few solves, against single calls.

use super::judges::Judge;
use super::outputs::Case;
use super::regimes::uniform;
use super::tally::Tally;
use crate::common::{PRESETS, Row, log_uniform, solve};
use amprice::Error;
use fastrand::Rng;

const STRIKES: usize = 60;

/// One side of one expiry, with quarterly dividends and strikes up to three deviations from the spot.
fn draw(random: &mut Rng) -> Vec<Row> {
    let (maturity, sigma) = (log_uniform(random, 0.03, 2.5), log_uniform(random, 0.1, 0.7));
    let (first, cash) = (uniform(random, 0.003, maturity.min(0.25)), log_uniform(random, 0.1, 2.5));
    let dividends = Vec::from_iter((0..10).map(|index| [first + 0.25 * f64::from(index), cash, 0.0]));
    let borrow = if random.bool() { uniform(random, -0.005, 0.02) } else { 0.0 };
    let row = Row::default().with("model", "gbm").with_parameters(&[sigma]).with_list("dividends", &dividends);
    let row = row.with("kind", if random.bool() { "put" } else { "call" }).with("spot", 100).with("maturity", maturity);
    let row = row.with("rate", uniform(random, 0.005, 0.07)).with("dividend_yield", borrow);
    let width = (uniform(random, 0.5, 3.0) * sigma * maturity.sqrt()).min(1.2).exp();
    Vec::from_iter((0..STRIKES).map(|_| row.with("strike", 100.0 * log_uniform(random, 1.0 / width, width))))
}

pub fn check(random: &mut Rng, prices: &mut Tally, greeks: &mut Tally) {
    let rows = draw(random);
    let cases = Vec::from_iter(rows.iter().map(|row| Case::new(row, Judge::Itself)));
    for preset in PRESETS.into_iter().take(2) {
        solve(&rows[0], preset, |engine, model, _| {
            let options = Vec::from_iter(rows.iter().map(|row| (model, row.contract())));
            engine.batch_prices(&options, |index, price| {
                cases[index].check_price(prices, "price in a batch", preset, price.map_err(Error::from));
            });
            engine.batch_greeks(&options, |index, outcome| {
                let case = &cases[index];
                if let Some(found) = greeks.call(outcome, &case.name("Greeks in a batch", preset)) {
                    greeks.compared += usize::from(case.right[0].is_some());
                    case.check_greeks(greeks, &found, preset, " in a batch");
                }
            });
        });
    }
}
