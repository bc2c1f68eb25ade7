//! The reference tables in `tests/data`, and the models that their rows describe.
#![allow(dead_code)] // Each test program uses its own part.

mod equivalents;
pub mod fourier;
mod models;
mod promises;

#[allow(unused_imports)]
pub use {equivalents::*, models::*, promises::*};

use amprice::{Contract, Engine, Error, Failure, Model, Preset, Real, Side};
use std::collections::BTreeMap;

pub const MODELS: [&str; 6] = ["gbm", "cev", "nmr", "merton", "kou", "dmr"];
pub const PRESETS: [Preset; 3] = [Preset::Fast, Preset::Accurate, Preset::Precise];

/// One row of a table, by column name.
#[derive(Clone, Debug, Default)]
pub struct Row(BTreeMap<String, String>);

/// Reads `tests/data/<name>.csv`, or the same file in the folder `AMPRICE_TABLES`.
pub fn table(name: &str) -> Vec<Row> {
    let folder = std::env::var("AMPRICE_TABLES").unwrap_or(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data").into());
    let text = std::fs::read_to_string(format!("{folder}/{name}.csv")).unwrap();
    let mut lines = text.lines().map(|line| line.split(',').map(String::from));
    let header: Vec<String> = lines.next().unwrap().collect();
    let rows: Vec<Row> = lines.map(|cells| Row(header.iter().cloned().zip(cells).collect())).collect();
    assert!(!rows.is_empty(), "{name} has no rows");
    rows
}

/// The `paper` and `market` rows.
pub fn ordinary(name: &str) -> Vec<Row> {
    table(name).into_iter().filter(|row| matches!(row.text("set"), "paper" | "market")).collect()
}

/// Runs `body` on the engine with exactly the workspace that the model needs, full of rubbish.
pub fn with_workspace<R: Real, T>(
    engine: Engine<R>,
    model: &dyn Model<R>,
    body: impl FnOnce(&mut Engine<R>) -> T,
) -> T {
    let mut bytes = vec![0xa5; engine.workspace_size(model)];
    body(&mut engine.with_workspace(&mut bytes))
}

impl Row {
    /// Empty if the table has no such column.
    pub fn text(&self, column: &str) -> &str {
        self.0.get(column).map_or("", String::as_str)
    }

    pub fn number(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap_or_else(|_| panic!("no number {column} in {self:?}"))
    }

    /// A list written `a:b;a:b`, whose entries have `N` numbers.
    pub fn list<const N: usize>(&self, column: &str) -> Vec<[f64; N]> {
        let entry =
            |text: &str| text.split(':').map(|cell| cell.parse().unwrap()).collect::<Vec<_>>().try_into().unwrap();
        self.text(column).split_terminator(';').map(entry).collect()
    }

    /// The row with a list set.
    pub fn with_list<const N: usize>(&self, column: &str, entries: &[[f64; N]]) -> Self {
        let entries: Vec<_> = entries.iter().map(|entry| entry.map(|number| number.to_string()).join(":")).collect();
        self.with(column, entries.join(";"))
    }

    /// The row with one cell set.
    pub fn with(&self, column: &str, value: impl ToString) -> Self {
        let mut row = self.clone();
        row.0.insert(column.into(), value.to_string());
        row
    }

    /// The row with the first arguments of its model's constructor set.
    pub fn with_parameters(&self, numbers: &[f64]) -> Self {
        (1..).zip(numbers).fold(self.clone(), |row, (index, number)| row.with(&format!("p{index}"), number))
    }

    /// The arguments of the model's constructor, padded with zeros.
    pub fn parameters(&self) -> [f64; 6] {
        std::array::from_fn(|index| self.text(&format!("p{}", index + 1)).parse().unwrap_or(0.0))
    }

    /// A put at the money, where the table leaves out the kind or the spot.
    pub fn contract<R: Real>(&self) -> Contract<R> {
        let side = if self.text("kind") == "call" { Side::Call } else { Side::Put };
        let spot = if self.text("spot").is_empty() { "strike" } else { "spot" };
        let [spot, strike, maturity, rate, dividend_yield] =
            [spot, "strike", "maturity", "rate", "dividend_yield"].map(|column| R::of(self.number(column)));
        Contract::new(side, spot, strike, maturity, rate, dividend_yield).unwrap()
    }

    pub fn price(&self, preset: Preset) -> Result<f64, Failure<f64>> {
        solve(self, preset, |engine, model, contract| engine.price(model, contract))
    }

    /// What a promise is a fraction of.
    pub fn scale(&self) -> f64 {
        self.number("spot").max(self.number("strike"))
    }

    pub fn payoff(&self) -> f64 {
        let sign = if self.text("kind") == "call" { 1.0 } else { -1.0 };
        (sign * (self.number("spot") - self.number("strike"))).max(0.0)
    }
}

/// The cells that are not empty, as `column=text`.
impl std::fmt::Display for Row {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0
            .iter()
            .filter(|cell| !cell.1.is_empty())
            .try_for_each(|(column, text)| write!(formatter, "{column}={text} "))
    }
}

pub fn log_uniform(random: &mut fastrand::Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.f64())
}

/// Asks a preset about the row's model and contract.
pub fn solve<T>(row: &Row, preset: Preset, ask: impl FnOnce(&mut Engine, &dyn Model, &Contract) -> T) -> T {
    let model = row.model();
    with_workspace(Engine::preset(preset), &*model, |engine| ask(engine, &*model, &row.contract()))
}

/// The column of the model's sigma.
pub fn sigma_column(model: &str) -> &'static str {
    match model {
        "nmr" => "p5",
        "dmr" => "p2",
        _ => "p1",
    }
}

/// Ordinary rows with their numbers moved at random, by at most this factor each way.
pub fn draws(model: &str, seed: u64, factor: f64) -> impl Iterator<Item = Row> {
    draws_about(ordinary(model), seed, factor)
}

/// The same about any rows of one model.
pub fn draws_about(rows: Vec<Row>, seed: u64, factor: f64) -> impl Iterator<Item = Row> {
    let mut random = fastrand::Rng::with_seed(seed);
    // The others are exponents or probabilities, with limits of their own.
    let parameters: &[&str] = match rows[0].text("model") {
        "gbm" | "cev" => &["p1"],
        "nmr" => &["p1", "p2", "p3", "p4", "p5"],
        "merton" => &["p1", "p2", "p3", "p4"],
        "kou" => &["p1", "p2", "p5"],
        _ => &["p1", "p2", "p3", "p4", "p5", "p6"],
    };
    std::iter::repeat_with(move || {
        let row = random.choice(&rows).unwrap().with("kind", if random.bool() { "put" } else { "call" });
        let spot = row.number("spot") * log_uniform(&mut random, 1.0 / factor, factor).powf(0.25);
        parameters.iter().chain(&["maturity", "rate", "dividend_yield"]).fold(row.with("spot", spot), |row, column| {
            row.with(column, row.number(column) * log_uniform(&mut random, 1.0 / factor, factor))
        })
    })
}

pub fn price(preset: Preset, model: &dyn Model, contract: &Contract) -> Result<f64, Error> {
    Ok(with_workspace(Engine::preset(preset), model, |engine| engine.price(model, contract))?)
}

/// Holds the model's price to the row's, within the promise of the one-factor models other than GBM.
pub fn assert_promise(row: &Row, model: &dyn Model, preset: Preset) {
    let found = price(preset, model, &row.contract()).unwrap_or_else(|error| panic!("{error} at {preset:?}: {row:?}"));
    let allowed = promise("cev", preset) * row.scale() + row.number("error");
    assert!((found - row.number("american")).abs() <= allowed, "{found} at {preset:?}: {row:?}");
}

/// Holds these one-factor models to the table of boundaries.
pub fn assert_boundaries(models: [&str; 2]) {
    for row in table("boundaries").iter().filter(|row| models.contains(&row.text("model"))) {
        let mut found = [0.0];
        solve(row, Preset::Accurate, |engine, model, contract| {
            engine.boundary(model, contract, &[row.number("time")], &mut found)
        })
        .unwrap();
        approx::assert_abs_diff_eq!(found[0], row.number("boundary"), epsilon = 1e-4 * row.number("strike"));
    }
}
