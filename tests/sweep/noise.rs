//! A price may step where a grid's resolution changes, but must not flicker as a parameter moves.

use crate::common::sigma_column;
use crate::regimes::{Lists, draw};
use amprice::Preset;

/// The largest second difference of prices that is rounding, as a fraction of max(spot, strike).
const NOISE: f64 = 1e-9;

/// One step shows in two second differences.
fn assert_steady(model: &str, count: usize) {
    let mut random = fastrand::Rng::with_seed(5);
    for index in 0..count {
        let row = draw(model, if index % 5 == 0 { Lists::Any } else { Lists::None }, index, &mut random);
        let column = [sigma_column(model), "maturity", "strike", "p2"][index % 4];
        let price = |step: i32| {
            let moved = row.with(column, row.number(column) * (1.0 + 1e-9 * f64::from(step)));
            moved.price(Preset::Fast).unwrap_or_else(|failure| failure.best().unwrap())
        };
        let prices = Vec::from_iter((0..7).map(price));
        let bends =
            prices.windows(3).filter(|three| (three[0] - 2.0 * three[1] + three[2]).abs() > NOISE * row.scale());
        assert!(bends.count() <= 2, "{prices:?} in {column}: {row}");
    }
}

#[test]
fn one_factor_prices_do_not_flicker() {
    ["cev", "nmr", "merton", "kou"].into_iter().for_each(|model| assert_steady(model, 200));
}

#[test]
fn two_factor_prices_do_not_flicker() {
    [("heston", 200), ("bates", 30), ("dmr", 30)].into_iter().for_each(|(model, count)| assert_steady(model, count));
}
