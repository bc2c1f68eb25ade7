//! What Python can ask, each put to the library's function for many options if it has one.

use crate::answers::Answers;
use crate::rows::Rows;
use amprice::{Contract, Engine, Error, Greeks, Model, Risk};
use pyo3::prelude::*;

#[pyclass(frozen, from_py_object, module = "amprice._core", rename_all = "SCREAMING_SNAKE_CASE")]
#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    Price,
    Greeks,
    Risk,
    Boundary,
    ImpliedVol,
    ImpliedYield,
}

/// A row whose inputs are valid.
pub struct Entry<'a> {
    pub row: usize,
    pub model: &'a dyn Model,
    pub contract: Contract,
}

#[pymethods]
impl Question {
    /// How many numbers answer a row.
    #[getter]
    pub fn outputs(&self) -> usize {
        match self {
            Self::Price | Self::Boundary | Self::ImpliedVol => 1,
            Self::ImpliedYield => 2,
            Self::Greeks => 8,
            Self::Risk => 12,
        }
    }
}

impl Question {
    /// Whether the question's own columns are quoted prices.
    pub fn takes_quotes(self) -> bool {
        matches!(self, Self::ImpliedVol | Self::ImpliedYield)
    }

    pub fn contract(self, rows: &Rows, row: usize) -> Result<Contract, Error> {
        if self != Self::Boundary {
            return rows.contract(row, rows.spot_or_time(row));
        }
        // A boundary does not depend on the spot. The library would refuse all of a solve's times for one bad one.
        let contract = rows.contract(row, 0.0)?;
        if !(0.0..=contract.maturity()).contains(&rows.spot_or_time(row)) {
            return Err(Error::TimeOutOfRange);
        }
        contract.with_spot(contract.strike())
    }

    pub fn answer(self, engine: &mut Engine, rows: &Rows, entries: &mut [Entry], answers: &mut Answers) {
        let options = entries.iter().map(|entry| (entry.model, entry.contract));
        let quote = |column: usize, entry: &Entry| rows.own()[column].at(entry.row);
        match self {
            Self::Price => engine.batch_prices(&options.collect::<Vec<_>>(), |index, price| {
                answers.record(entries[index].row, price, |price| [price]);
            }),
            Self::Greeks => engine.batch_greeks(&options.collect::<Vec<_>>(), |index, greeks| {
                answers.record(entries[index].row, greeks, greeks_outputs);
            }),
            Self::Risk => {
                for entry in &*entries {
                    answers.record(entry.row, engine.risk(entry.model, &entry.contract), risk_outputs);
                }
            }
            Self::Boundary => boundaries(engine, rows, entries, answers),
            Self::ImpliedVol => {
                let quotes: Vec<_> =
                    entries.iter().map(|entry| (entry.model, entry.contract, quote(0, entry))).collect();
                engine.batch_implied_volatility(&quotes, |index, sigma| {
                    answers.record(entries[index].row, sigma, |sigma| [sigma]);
                });
            }
            Self::ImpliedYield => {
                for entry in &*entries {
                    let found = engine.implied_yield(entry.model, &entry.contract, quote(0, entry), quote(1, entry));
                    answers.record(entry.row, found, |found| [found.sigma, found.dividend_yield]);
                }
            }
        }
    }
}

/// Rows that differ only in the time share a solve, wherever they stand.
fn boundaries(engine: &mut Engine, rows: &Rows, entries: &mut [Entry], answers: &mut Answers) {
    let key = |&Entry { row, contract, .. }: &Entry| {
        let sigma = rows.own().first().map_or(0.0, |sigmas| sigmas.at(row));
        let terms = [contract.strike(), contract.maturity(), contract.rate(), contract.dividend_yield(), sigma];
        (contract.side() as u8, terms.map(f64::to_bits))
    };
    entries.sort_by_cached_key(key);
    for group in entries.chunk_by(|first, second| key(first) == key(second)) {
        let times: Vec<_> = group.iter().map(|entry| rows.spot_or_time(entry.row)).collect();
        let mut spots = vec![f64::NAN; times.len()];
        let error = engine.boundary(group[0].model, &group[0].contract, &times, &mut spots).err();
        for (entry, spot) in group.iter().zip(spots) {
            answers.set(entry.row, error, &[spot]);
        }
    }
}

fn greeks_outputs(Greeks { price, european, delta, gamma, theta, vega, rho, dividend_rho, .. }: Greeks) -> [f64; 8] {
    [price, european, delta, gamma, theta, vega, rho, dividend_rho]
}

fn risk_outputs(Risk { greeks, vanna, volga, charm, dividend_risk, .. }: Risk) -> [f64; 12] {
    let [price, european, delta, gamma, theta, vega, rho, dividend_rho] = greeks_outputs(greeks);
    [price, european, delta, gamma, theta, vega, rho, dividend_rho, vanna, volga, charm, dividend_risk]
}
