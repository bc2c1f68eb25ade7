//! A put's and a call's exercise boundary across ex-dates.

use crate::plot::{Mark, Panel, curve, save_with};
use crate::{Outcome, Points, grid, run};
use amprice::{Contract, Dividend, Engine, Gbm, Model, Schedule, Scheduled, Side};
use plotters::chart::SeriesLabelPosition;

const STRIKE: f64 = 100.0;
const MATURITY: f64 = 1.0;
const EX_DATES: [f64; 4] = [0.15, 0.4, 0.65, 0.9];
const STEPS: usize = 400;

/// Where exercise is never optimal a call has no point.
fn boundary(model: &dyn Model, side: Side, times: &[f64]) -> Outcome<Points> {
    let (contract, mut found) = (Contract::new(side, STRIKE, STRIKE, MATURITY, 0.05, 0.0)?, vec![0.0; times.len()]);
    run(Engine::default(), model, |engine| engine.boundary(model, &contract, times, &mut found))?;
    Ok(times.iter().copied().zip(found).filter(|point| point.1.is_finite()).collect())
}

pub fn draw() -> Outcome {
    let gbm = Gbm::new(0.3)?;
    // The boundary jumps at an ex-date, where it is the one just before the drop.
    let mut times = grid(MATURITY, STEPS);
    times.extend(EX_DATES.iter().flat_map(|time| [*time, time + 1e-6]));
    times.sort_by(f64::total_cmp);
    let (mut puts, mut calls) =
        (vec![curve("no dividends", 4, Mark::Line, boundary(&gbm, Side::Put, &times)?)], Vec::new());
    for (colour, cash) in [0.5, 1.0, 2.0].into_iter().enumerate() {
        let (dividends, label) = (EX_DATES.map(|time| Dividend::cash(time, cash)), format!("dividends of {cash}"));
        let model = Scheduled::new(&gbm, Schedule::new().with_dividends(&dividends)?)?;
        puts.push(curve(&label, colour, Mark::Line, boundary(&model, Side::Put, &times)?));
        calls.push(curve(&label, colour, Mark::Rings, boundary(&model, Side::Call, &EX_DATES)?));
    }
    let put = Panel::boundaries("Put: exercise below the line", puts);
    let call = Panel {
        legend: SeriesLabelPosition::LowerLeft,
        ..Panel::boundaries("Call: exercise above a ring, at its ex-date", calls)
    };
    save_with("dividend-boundaries", (1000, 420), |area| {
        let (left, right) = area.split_horizontally(500);
        put.draw_on(&left, 0.0..MATURITY, 0.0..130.0, &|_, _| Ok(()))?;
        call.draw_on(&right, 0.0..MATURITY, STRIKE..170.0, &|_, _| Ok(()))
    })
}
