//! The calls that take all their rows at once.

use crate::models::Known;
use crate::rows::Rows;
use crate::statuses::{OK, RefusalError, refusal};
use crate::stop::Stop;
use crate::surface::Surface;
use amprice::{Calibration, Contract, Engine, Error, Schedule};
use pyo3::prelude::*;
use std::cell::Cell;

/// A contract, with its bid and its ask or its price and its weight.
pub type Quote = Result<(Contract, f64, f64), Error>;

/// Each parameter with whether it is on a bound, the RMSE, whether it converged, the residuals and the status.
pub type FitFields = (Vec<(f64, bool)>, f64, bool, Vec<f64>, i32);

fn quote(rows: &Rows, row: usize) -> Quote {
    let [first, second] = [0, 1].map(|column| rows.own()[column].at(row));
    // A row with no price is left out, whatever else it holds.
    let cause = |error| if first.is_nan() { Error::PriceNotFinite } else { error };
    Ok((rows.contract(row, rows.spot_or_time(row)).map_err(cause)?, first, second))
}

pub fn surface(engine: Engine, schedule: Schedule, rows: &Rows) -> PyResult<Surface> {
    let (mut bytes, mut surface) = (vec![0; engine.surface_workspace_size(rows.count)], bytemuck::zeroed_box());
    let quotes = (0..rows.count).map(|row| quote(rows, row));
    engine.with_workspace(&mut bytes).fit_surface(schedule, quotes, &mut surface).map_err(refusal)?;
    Ok(Surface(surface))
}

/// A refusal that one row caused has that row for a second argument.
pub fn calibration(
    engine: Engine,
    start: &dyn Known,
    options: Calibration,
    rows: &Rows,
    stop: &Stop,
) -> PyResult<FitFields> {
    let (mut bytes, mut residuals) =
        (vec![0; engine.calibration_workspace_size(start, rows.count)], vec![0.0; rows.count]);
    let (last_read, is_stopped) = (Cell::new(0), || stop.is_requested());
    let mut quotes = (0..rows.count).inspect(|&row| last_read.set(row)).map(|row| quote(rows, row));
    let options = options.with_residuals(&mut residuals).with_stop(&is_stopped);
    let fit = start.calibrate(&mut engine.with_workspace(&mut bytes), &mut quotes, options).map_err(|error| {
        let row = last_read.get();
        let is_its_fault =
            matches!(error, Error::WeightOutOfRange | Error::PriceNotFinite) || quote(rows, row) == Err(error);
        if is_its_fault { RefusalError::new_err((error as i32, row)) } else { refusal(error) }
    })?;
    let parameters = fit.parameters.iter().map(|parameter| (parameter.value, parameter.is_on_bound)).collect();
    Ok((parameters, fit.rmse, fit.is_converged, residuals, if fit.is_accurate { OK } else { Error::Inaccurate as i32 }))
}
