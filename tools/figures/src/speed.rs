//! Error against time beside QuantLib, from the tables that `make bench` writes.

use crate::plot::{COLOURS, FONT, Mark, Panel, curve, save_with};
use crate::{Outcome, tables};
use plotters::prelude::*;

const LIBRARIES: [&str; 2] = ["amprice", "QuantLib"];

pub fn draw() -> Outcome {
    chart("speed", "American puts under Black-Scholes, one core", "root mean square error, strike 100")?;
    chart(
        "dividend-speed",
        "American options with cash dividends, one core",
        "root mean square error / max(spot, strike)",
    )
}

/// Draws `<name>.csv` as `<name>.svg`.
fn chart(name: &str, title: &str, y_label: &'static str) -> Outcome {
    let mut runs = Vec::new();
    for row in tables::read(&format!("docs/figures/{name}.csv"))? {
        let [library, setting, microseconds, rmse] = &row[..] else {
            return Err(format!("{name}.csv needs four columns").into());
        };
        let colour =
            LIBRARIES.iter().position(|name| name == library).ok_or(format!("unknown library in {name}.csv"))?;
        runs.push((colour, setting.clone(), (microseconds.parse::<f64>()?, rmse.parse::<f64>()?)));
    }
    let points = |colour| runs.iter().filter(|run| run.0 == colour).map(|run| run.2).collect();
    let panel = Panel {
        title: title.into(),
        x_label: "microseconds per option",
        y_label,
        is_logarithmic: true,
        legend: SeriesLabelPosition::UpperRight,
        curves: LIBRARIES
            .iter()
            .enumerate()
            .map(|(colour, &name)| curve(name, colour, Mark::Both, points(colour)))
            .collect(),
    };
    // The room on the right is for the labels.
    let axis = |value: fn((f64, f64)) -> f64, room: f64| {
        let values = || runs.iter().map(|run| value(run.2));
        (values().fold(f64::INFINITY, f64::min) / 3.0..values().fold(0.0, f64::max) * room).log_scale()
    };
    save_with(name, (680, 420), |area| {
        panel.draw_on(area, axis(|point| point.0, 20.0), axis(|point| point.1, 4.0), &|area, pixel| {
            for (colour, setting, point) in &runs {
                let (x, y) = pixel(*point);
                area.draw_text(setting, &(FONT, 15).into_font().color(&COLOURS[*colour]), (x + 8, y - 14))?;
            }
            Ok(())
        })
    })
}
