//! The other models against their own solvers, held to a stricter promise.

use super::super::common::{PRESETS, draws_about, promise, table};
use super::tally::Tally;
use crate::Preset;
use std::cell::Cell;

thread_local!(static SHARE: Cell<f64> = const { Cell::new(1.0) });

/// The factor on the precise preset's promise. A stricter one gives finer and wider grids.
pub fn promise_share() -> f64 {
    SHARE.get()
}

pub fn sweep(model: &str, count: usize) -> [Tally; 3] {
    let mut tallies = <[Tally; 3]>::default();
    for row in draws_about(table(model), 1, 2.5).take(count) {
        let found: Vec<_> =
            PRESETS.iter().zip(&mut tallies).map(|(&preset, tally)| tally.call(|| row.price(preset))).collect();
        SHARE.set(0.05);
        let stricter = row.price(Preset::Precise);
        SHARE.set(1.0);
        // Where the precise preset succeeded, the best of the stricter one is at least as fine.
        let expected = stricter.map_or_else(|failure| found[2].and(failure.best()), Some);
        let case = (row.contract::<f64>(), row.parameters());
        for ((preset, tally), price) in PRESETS.into_iter().zip(&mut tallies).zip(found) {
            if let Some((price, expected)) = price.zip(expected) {
                tally.compare(price, expected, promise(model, preset) * row.scale(), &case);
            }
        }
    }
    tallies
}
