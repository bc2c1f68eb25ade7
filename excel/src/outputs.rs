//! Results with several named numbers for each option, and how they spill.

use crate::input::Input;
use crate::outcome::Outcome;
use crate::problem::Problem;
use crate::shape::Shape;
use crate::table::{Answer, Table};
use amprice::{Greeks, ImpliedYield, Risk};

/// A name, and the number that it stands for.
type Output<T> = (&'static str, fn(T) -> f64);

/// Each is named as the last field of its path.
macro_rules! outputs {
    ($($([$parent:ident])? $field:ident),*) => { [$((stringify!($field), |result| result$(.$parent)?.$field)),*] };
}

pub const GREEKS: [Output<Greeks>; 8] = outputs![price, european, delta, gamma, theta, vega, rho, dividend_rho];
pub const RISKS: [Output<Risk>; 12] = outputs![
    [greeks] price, [greeks] european, [greeks] delta, [greeks] gamma, [greeks] theta, [greeks] vega, [greeks] rho,
    [greeks] dividend_rho, vanna, volga, charm, dividend_risk
];
pub const IMPLIED: [Output<ImpliedYield>; 2] = outputs![sigma, dividend_yield];

/// The outputs in `names` of what `solve` gives for the options with these `terms`.
pub fn select<T: Copy>(
    outputs: &[Output<T>],
    names: &Input,
    terms: &[&Input],
    solve: impl FnOnce() -> Result<Table<Outcome<T>>, Problem>,
) -> Answer {
    // With no names, all the outputs run across, or down under a row of options.
    let layout = |options| match options {
        _ if !names.is_left_out() => Ok(names.shape),
        Shape { columns: 1, .. } => Ok(Shape { rows: 1, columns: outputs.len() }),
        Shape { rows: 1, .. } => Ok(Shape { rows: outputs.len(), columns: 1 }),
        _ => Err(Problem::NoRoomForOutputs(names.argument)),
    };
    // A result that cannot be laid out is refused before any solve.
    let options = Input::combined_shape(terms)?;
    options.with(layout(options)?)?;

    let solved = solve()?;
    let layout = layout(solved.shape)?;
    let mut table = Table::filled(solved.shape.with(layout)?, Outcome::PENDING)?;
    for place in table.shape.places() {
        let pick = match outputs.get(layout.index(place)) {
            Some(&(_, pick)) if names.is_left_out() => Ok(pick),
            _ => names.choice(place, outputs),
        };
        let result = solved.get(place).unwrap_or(Outcome::PENDING);
        table.set(place, pick.map_or_else(Outcome::Failed, |pick| result.map(pick)));
    }
    Ok(table)
}
