//! The four questions that a sheet can ask, of a put or of a call.

use crate::excel::Buffer;
use crate::input::Input;
use crate::models::Sigma;
use crate::outcome::{Outcome, Problem};
use crate::pricer::{Group, Pricer};
use crate::table::{Shape, Table};
use amprice::{Contract, Error, Greeks, Region, Side};

pub type Answer = Result<Table<Outcome>, Problem>;
type Pick = fn(Greeks) -> f64;

pub const GREEKS: [(&str, Pick); 8] = [
    ("price", |greeks| greeks.price),
    ("european", |greeks| greeks.european),
    ("delta", |greeks| greeks.delta),
    ("gamma", |greeks| greeks.gamma),
    ("theta", |greeks| greeks.theta),
    ("vega", |greeks| greeks.vega),
    ("rho", |greeks| greeks.rho),
    ("dividend_rho", |greeks| greeks.dividend_rho),
];

/// Times made by adding steps miss 0 or the maturity by rounding; within this share of the maturity they are moved there.
const TIME_ROUNDING: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq)]
enum End {
    Near,
    Far,
}

pub fn price(side: Side, inputs: [Input; 8]) -> Answer {
    let [spot, strike, maturity, rate, dividend_yield, parameters, model, preset] = inputs;
    let pricer = Pricer { parameters, model, preset, sigma: Sigma::Given };
    pricer.tabulate([spot, maturity, rate, dividend_yield], strike, |group| {
        let Group { mut engine, model, shared: [spot, maturity, rate, dividend_yield], series, outcomes } = group;
        let contract = |strike| Contract::new(side, spot, strike, maturity, rate, dividend_yield);
        if let ([strike], [outcome]) = (series, &mut *outcomes) {
            *outcome = engine.price(model, &contract(*strike)?).into();
            return Ok(());
        }
        Ok(engine.chain(model, &contract(spot)?, series, |index, price| {
            if let Some(outcome) = outcomes.get_mut(index) {
                *outcome = price.into();
            }
        })?)
    })
}

pub fn greeks(side: Side, inputs: [Input; 9]) -> Answer {
    let [spot, strike, maturity, rate, dividend_yield, parameters, model, preset, names] = inputs;
    // A result that cannot be laid out is refused before any solve.
    let shapes = [spot, strike, maturity, rate, dividend_yield].map(|input| input.shape);
    let options = shapes.into_iter().try_fold(Shape::CELL, Shape::with)?;
    options.with(layout(options, &names)?)?;
    let pricer = Pricer { parameters, model, preset, sigma: Sigma::Given };
    let solved = pricer.tabulate([spot, maturity, rate, dividend_yield], strike, |group| {
        let Group { mut engine, model, shared: [spot, maturity, rate, dividend_yield], series, outcomes } = group;
        for (&strike, outcome) in series.iter().zip(outcomes) {
            let contract = Contract::new(side, spot, strike, maturity, rate, dividend_yield);
            *outcome = contract.map_err(Into::into).and_then(|contract| engine.greeks(model, &contract)).into();
        }
        Ok(())
    })?;

    let layout = layout(solved.shape, &names)?;
    let mut table = Table::filled(solved.shape.with(layout)?, Outcome::PENDING)?;
    for place in table.shape.places() {
        let pick = match GREEKS.get(layout.index(place)) {
            Some(&(_, pick)) if names.is_left_out() => Ok(pick),
            _ => names.choice(place, &GREEKS),
        };
        let greeks = solved.get(place).unwrap_or(Outcome::PENDING);
        table.set(place, pick.map_or_else(Outcome::Failed, |pick| greeks.map(pick)));
    }
    Ok(table)
}

/// With no names, all the Greeks run across, or down under a row of options.
fn layout(options: Shape, names: &Input) -> Result<Shape, Problem> {
    match options {
        _ if !names.is_left_out() => Ok(names.shape),
        Shape { columns: 1, .. } => Ok(Shape { rows: 1, columns: GREEKS.len() }),
        Shape { rows: 1, .. } => Ok(Shape { rows: GREEKS.len(), columns: 1 }),
        _ => Err(Problem::NoRoomForGreeks),
    }
}

pub fn implied_volatility(side: Side, inputs: [Input; 9]) -> Answer {
    let [spot, strike, maturity, rate, dividend_yield, price, parameters, model, preset] = inputs;
    let pricer = Pricer { parameters, model, preset, sigma: Sigma::Sought };
    pricer.tabulate([spot, strike, maturity, rate, dividend_yield], price, |mut group| {
        let [spot, strike, maturity, rate, dividend_yield] = group.shared;
        let contract = Contract::new(side, spot, strike, maturity, rate, dividend_yield)?;
        for (&price, outcome) in group.series.iter().zip(group.outcomes) {
            *outcome = group.engine.implied_volatility(group.model, &contract, price).into();
        }
        Ok(())
    })
}

pub fn boundary(side: Side, inputs: [Input; 9]) -> Answer {
    let [time, strike, maturity, rate, dividend_yield, parameters, model, preset, end] = inputs;
    let end = end.setting(&[("near", End::Near), ("far", End::Far)], End::Near)?;
    let pricer = Pricer { parameters, model, preset, sigma: Sigma::Given };
    pricer.tabulate([strike, maturity, rate, dividend_yield], time, |group| {
        let Group { mut engine, model, shared: [strike, maturity, rate, dividend_yield], series, outcomes } = group;
        // The boundary does not depend on the spot. A bad strike must not be reported as a bad spot.
        let contract = |spot| Contract::new(side, spot, strike, maturity, rate, dividend_yield);
        let contract = contract(0.0).and(contract(strike))?;
        let mut times = Buffer::filled(series.len(), 0.0)?;
        times.iter_mut().zip(series).for_each(|(time, given)| *time = given.max(0.0).min(maturity));
        let mut regions = Buffer::filled(series.len(), Region::default())?;
        let found = match engine.regions(model, &contract, &times, &mut regions) {
            Ok(()) => Outcome::Good,
            Err(Error::Inaccurate) => Outcome::Inaccurate,
            Err(error) => return Err(error.into()),
        };
        for ((outcome, &region), (time, given)) in outcomes.iter_mut().zip(&*regions).zip(times.iter().zip(series)) {
            let is_in_range = (time - given).abs() <= TIME_ROUNDING * maturity;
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
