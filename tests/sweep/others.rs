//! The other models against their own precise preset.

use super::tally::Tally;
use crate::common::{PRESETS, draws_about, promise, table};
use amprice::Preset;

pub fn sweep(model: &str, count: usize) -> [Tally; 3] {
    let mut tallies = <[Tally; 3]>::default();
    for row in draws_about(table(model), 1, 2.5).take(count) {
        let found: Vec<_> =
            PRESETS.iter().zip(&mut tallies).map(|(&preset, tally)| tally.call(|| row.price(preset))).collect();
        let case = (row.contract::<f64>(), row.parameters());
        for ((preset, tally), price) in PRESETS.into_iter().zip(&mut tallies).zip(found.clone()) {
            let expected = found[2].filter(|_| preset != Preset::Precise);
            if let Some((price, expected)) = price.zip(expected) {
                tally.compare(price, expected, promise(model, preset) * row.scale(), &case);
            }
        }
    }
    tallies
}
