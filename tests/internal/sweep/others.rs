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
        let stricter = [0.05, 0.4].into_iter().find_map(|share| {
            SHARE.set(share);
            row.price(Preset::Precise).ok()
        });
        SHARE.set(1.0);
        let case = (row.contract::<f64>(), row.parameters());
        for ((preset, tally), price) in PRESETS.into_iter().zip(&mut tallies).zip(found.clone()) {
            let expected = stricter.or(found[2].filter(|_| preset != Preset::Precise));
            if let Some((price, expected)) = price.zip(expected) {
                tally.compare(price, expected, promise(model, preset) * row.scale(), &case);
            }
        }
    }
    tallies
}
