//! The one look of every chart.

use crate::{Outcome, Points};
use plotters::coord::Shift;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;
use std::ops::Range;

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub const FONT: &str = "sans-serif";
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub const COLOURS: [RGBColor; 5] =
    [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115), RGBColor(204, 121, 167), RGBColor(0, 0, 0)];

#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Line,
    Rings,
    Both,
}

/// A curve with an empty label stays out of the legend.
pub struct Curve {
    pub label: String,
    pub colour: usize,
    pub mark: Mark,
    pub points: Points,
}

pub fn curve(label: impl Into<String>, colour: usize, mark: Mark, points: Points) -> Curve {
    Curve { label: label.into(), colour, mark, points }
}

pub struct Panel {
    pub title: String,
    pub x_label: &'static str,
    pub y_label: &'static str,
    pub is_logarithmic: bool,
    pub legend: SeriesLabelPosition,
    pub curves: Vec<Curve>,
}

impl Panel {
    /// Exercise boundaries against time.
    pub fn boundaries(title: impl Into<String>, curves: Vec<Curve>) -> Self {
        let (x_label, y_label, legend) = ("time (years)", "exercise boundary", SeriesLabelPosition::UpperLeft);
        Self { title: title.into(), x_label, y_label, is_logarithmic: false, legend, curves }
    }

    pub fn draw(&self, area: &Area) -> Outcome {
        let extent = |coordinate: fn(&(f64, f64)) -> f64| {
            let values = self.curves.iter().flat_map(|curve| &curve.points).map(coordinate);
            values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
        };
        let ((left, right), (low, high)) = (extent(|point| point.0), extent(|point| point.1));
        if self.is_logarithmic {
            self.draw_on(area, left..right, (low / 3.0..high * 3.0).log_scale(), &|_, _| Ok(()))
        } else {
            let margin = 0.04 * (high - low);
            self.draw_on::<_, Range<f64>>(area, left..right, low - margin..high + margin, &|_, _| Ok(()))
        }
    }

    /// `annotate` gets the area and a map from a point to its pixel.
    pub fn draw_on<X, Y>(&self, area: &Area, x: X, y: Y, annotate: Annotate) -> Outcome
    where
        X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
        Y: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let mut builder = ChartBuilder::on(area);
        builder
            .caption(&self.title, (FONT, 18))
            .margin(10)
            .margin_right(22)
            .x_label_area_size(42)
            .y_label_area_size(62);
        let mut chart = builder.build_cartesian_2d(x, y)?;
        let plain = |value: &f64| format!("{}", (value * 1e6).round() / 1e6 + 0.0);
        let power = |value: &f64| format!("{value:.0e}");
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0).bold_line_style(BLACK.mix(0.1)).label_style((FONT, 15)).x_labels(7).y_labels(8);
        mesh.x_label_formatter(&plain).y_label_formatter(if self.is_logarithmic { &power } else { &plain });
        mesh.x_desc(self.x_label).y_desc(self.y_label).draw()?;
        for Curve { label, colour, mark, points } in &self.curves {
            let (line, ring) = (COLOURS[*colour].stroke_width(2), COLOURS[*colour].stroke_width(1));
            let [has_line, has_rings] = [Mark::Rings, Mark::Line].map(|other| *mark != other);
            chart.draw_series(points.iter().filter(|_| has_rings).map(|&point| Circle::new(point, 4, ring)))?;
            let series = chart.draw_series(LineSeries::new(points.iter().copied().filter(|_| has_line), line))?;
            if !label.is_empty() {
                let [line, ring] = [(has_line, line), (has_rings, ring)]
                    .map(|(is_shown, style)| if is_shown { style } else { TRANSPARENT.into() });
                series.label(label).legend(move |at| {
                    EmptyElement::at(at) + PathElement::new([(0, 0), (20, 0)], line) + Circle::new((10, 0), 4, ring)
                });
            }
        }
        if self.curves.iter().any(|curve| !curve.label.is_empty()) {
            let mut legend = chart.configure_series_labels();
            legend.position(self.legend.clone()).label_font((FONT, 15)).background_style(WHITE.mix(0.85)).draw()?;
        }
        annotate(area, &|point| chart.backend_coord(&point))
    }
}

pub type Annotate<'a> = &'a dyn Fn(&Area, &dyn Fn((f64, f64)) -> (i32, i32)) -> Outcome;

/// Writes `docs/figures/<name>.svg`.
pub fn save_with(name: &str, size: (u32, u32), draw: impl FnOnce(&Area) -> Outcome) -> Outcome {
    let path = format!("docs/figures/{name}.svg");
    let area = SVGBackend::new(&path, size).into_drawing_area();
    area.fill(&WHITE)?;
    draw(&area)?;
    area.present()?;
    println!("{path}");
    Ok(())
}

/// The panels side by side.
pub fn save(name: &str, panels: &[Panel]) -> Outcome {
    save_with(name, (if panels.len() == 1 { 680 } else { 1000 }, 420), |area| {
        panels.iter().zip(area.split_evenly((1, panels.len()))).try_for_each(|(panel, area)| panel.draw(&area))
    })
}
