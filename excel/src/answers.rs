//! The questions that a sheet can ask.

use crate::input::Input;
use crate::market;
use crate::models::Sigma;
use crate::outcome::Outcome;
use crate::outputs::{self, GREEKS, IMPLIED, RISKS};
use crate::pricer::{Batch, Pricer};
use crate::problem::{MOST_CELLS, Problem};
use crate::system::Buffer;
use crate::table::Answer;
use amprice::{Contract, Error, Failure, Region, Side};

/// Cells that may share work go to the library this many at a time: enough that the shared part costs little for
/// each, and few enough that Esc is soon seen where they share nothing.
const SHARED_BATCH: usize = 64;

/// Times made by adding steps miss today or the maturity by rounding. Within this share of the maturity as it was given,
/// in years or as a date, they are moved there.
const TIME_ROUNDING: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq)]
enum End {
    Near,
    Far,
}

pub fn price(side: Side, inputs: &[Input; 15]) -> Answer {
    let [spot, strike, maturity, rate, dividend_yield, parameters, model, preset, market @ ..] = inputs;
    let pricer = Pricer { parameters, model, preset, market, sigma: Sigma::Given, largest_batch: SHARED_BATCH };
    pricer.tabulate([spot, maturity, rate, dividend_yield], [strike], |batch| {
        let Batch { mut engine, model, shared: [spot, maturity, rate, dividend_yield], entries, outcomes } = batch;
        let contract = |strike| Contract::new(side, spot, strike, maturity, rate, dividend_yield);
        if let ([[strike]], [outcome]) = (entries, &mut *outcomes) {
            *outcome = engine.price(model, &contract(*strike)?).into();
            return Ok(());
        }
        Ok(engine.chain(model, &contract(spot)?, entries.as_flattened(), |index, price| {
            if let Some(outcome) = outcomes.get_mut(index) {
                *outcome = price.into();
            }
        })?)
    })
}

pub fn greeks(side: Side, inputs: &[Input; 16]) -> Answer {
    let [spot, strike, maturity, rate, dividend_yield, parameters, model, preset, names, market @ ..] = inputs;
    let pricer = Pricer { parameters, model, preset, market, sigma: Sigma::Given, largest_batch: SHARED_BATCH };
    outputs::select(&GREEKS, names, &[spot, strike, maturity, rate, dividend_yield], || {
        pricer.tabulate([maturity, rate, dividend_yield], [spot, strike], |batch| {
            let Batch { mut engine, model, shared: [maturity, rate, dividend_yield], entries, outcomes } = batch;
            let options = entries.iter().map(|&[spot, strike]| {
                Contract::new(side, spot, strike, maturity, rate, dividend_yield).map(|contract| (model, contract))
            });
            ask_valid(options, outcomes, |options, receive| engine.batch_greeks(options, receive))
        })
    })
}

pub fn risk(side: Side, inputs: &[Input; 16]) -> Answer {
    let [spot, strike, maturity, rate, dividend_yield, parameters, model, preset, names, market @ ..] = inputs;
    let pricer = Pricer { parameters, model, preset, market, sigma: Sigma::Given, largest_batch: 1 };
    let terms = [spot, strike, maturity, rate, dividend_yield];
    outputs::select(&RISKS, names, &terms, || {
        pricer.tabulate(terms, [], |mut batch| {
            let [spot, strike, maturity, rate, dividend_yield] = batch.shared;
            let contract = Contract::new(side, spot, strike, maturity, rate, dividend_yield)?;
            batch.outcomes.fill(batch.engine.risk(batch.model, &contract).into());
            Ok(())
        })
    })
}

pub fn implied_volatility(side: Side, inputs: &[Input; 16]) -> Answer {
    let [spot, strike, maturity, rate, dividend_yield, price, parameters, model, preset, market @ ..] = inputs;
    let pricer = Pricer { parameters, model, preset, market, sigma: Sigma::Sought, largest_batch: SHARED_BATCH };
    pricer.tabulate([spot, maturity, rate, dividend_yield], [strike, price], |batch| {
        let Batch { mut engine, model, shared: [spot, maturity, rate, dividend_yield], entries, outcomes } = batch;
        let quotes = entries.iter().map(|&[strike, price]| {
            Contract::new(side, spot, strike, maturity, rate, dividend_yield).map(|contract| (model, contract, price))
        });
        ask_valid(quotes, outcomes, |quotes, receive| engine.batch_implied_volatility(quotes, receive))
    })
}

pub fn implied_yield(inputs: &[Input; 17]) -> Answer {
    let [spot, strike, maturity, rate, put_price, call_price, parameters, model, preset, names, market @ ..] = inputs;
    let pricer = Pricer { parameters, model, preset, market, sigma: Sigma::Sought, largest_batch: 1 };
    let terms = [spot, strike, maturity, rate, put_price, call_price];
    outputs::select(&IMPLIED, names, &terms, || {
        pricer.tabulate(terms, [], |mut batch| {
            let [spot, strike, maturity, rate, put_price, call_price] = batch.shared;
            let contract = Contract::put(spot, strike, maturity, rate, 0.0)?;
            batch.outcomes.fill(batch.engine.implied_yield(batch.model, &contract, put_price, call_price).into());
            Ok(())
        })
    })
}

pub fn boundary(side: Side, inputs: &[Input; 16]) -> Answer {
    let [time, strike, maturity, rate, dividend_yield, parameters, model, preset, end, market @ ..] = inputs;
    let end = end.setting(&[("near", End::Near), ("far", End::Far)], End::Near)?;
    let calendar = market::calendar(market)?;
    // Any number of times share one solve.
    let pricer = Pricer { parameters, model, preset, market, sigma: Sigma::Given, largest_batch: MOST_CELLS };
    pricer.tabulate([strike, maturity, rate, dividend_yield], [time], |batch| {
        let Batch { mut engine, model, shared: [strike, maturity, rate, dividend_yield], entries, outcomes } = batch;
        let rounding = TIME_ROUNDING * (calendar.offset() + maturity);
        // The boundary does not depend on the spot. A bad strike must not be reported as a bad spot.
        let contract = |spot| Contract::new(side, spot, strike, maturity, rate, dividend_yield);
        let contract = contract(0.0).and(contract(strike))?;
        let times = Buffer::collected(entries.iter().map(|[given]| given.max(0.0).min(maturity)))?;
        let mut regions = Buffer::filled(entries.len(), Region::default())?;
        let found = match engine.regions(model, &contract, &times, &mut regions) {
            Ok(()) => Outcome::Good,
            Err(Error::Inaccurate) => Outcome::Inaccurate,
            Err(error) => return Err(error.into()),
        };
        for ((outcome, &region), (time, [given])) in outcomes.iter_mut().zip(&*regions).zip(times.iter().zip(entries)) {
            let is_in_range = (time - given).abs() <= rounding;
            let spot = if (side == Side::Put) == (end == End::Near) { region.upper } else { region.lower };
            *outcome = match found(spot) {
                _ if !is_in_range => Outcome::Failed(Error::TimeOutOfRange.into()),
                Outcome::Good(_) if region.lower.is_infinite() => Outcome::Failed(Problem::NeverExercised),
                Outcome::Good(f64::INFINITY) => Outcome::Failed(Problem::NoFarEnd),
                outcome => outcome,
            };
        }
        Ok(())
    })
}

/// Hands the valid entries to a batch function of the library. Each of the others gets its own error.
fn ask_valid<E: Copy, T>(
    entries: impl Iterator<Item = Result<E, Error>> + Clone,
    outcomes: &mut [Outcome<T>],
    ask: impl FnOnce(&[E], &mut dyn FnMut(usize, Result<T, Failure<T>>)),
) -> Result<(), Problem> {
    for (entry, outcome) in entries.clone().zip(&mut *outcomes) {
        *outcome = entry.map_or_else(|error| Outcome::Failed(error.into()), |_| Outcome::PENDING);
    }
    let places =
        Buffer::collected(entries.clone().enumerate().filter_map(|(place, entry)| entry.ok().and(Some(place))))?;
    ask(&Buffer::collected(entries.flatten())?, &mut |index, result| {
        if let Some(outcome) = places.get(index).and_then(|&place| outcomes.get_mut(place)) {
            *outcome = result.into();
        }
    });
    Ok(())
}
