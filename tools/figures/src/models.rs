//! The exercise boundaries of the other five models.

use crate::plot::{Area, COLOURS, Curve, FONT, Mark, Panel, curve, save, save_with};
use crate::{Example, Outcome, RATE, grid, run};
use amprice::{Cev, Dmr, Engine, Error, Kou, Merton, Model, Nmr, Preset};
use plotters::prelude::*;

pub fn cev(alpha: f64) -> Result<Cev, Error> {
    Cev::new(10f64.sqrt() / 5.0, alpha)
}

pub fn cev_example(model: &Cev) -> Example<'_> {
    Example { model, strike: 100.0, maturity: 1.0, rate: 0.06, dividend_yield: 0.03 }
}

pub fn nmr() -> Result<Nmr, Error> {
    Nmr::new(500.0, 5.0, 0.05, -0.05, 0.2, 1.5)
}

pub fn nmr_example(model: &Nmr) -> Example<'_> {
    Example { model, strike: 20.0, maturity: 0.0833, rate: 0.05, dividend_yield: 0.0 }
}

pub fn merton(intensity: f64) -> Result<Merton, Error> {
    Merton::new(0.2, intensity, 0.0, 0.2)
}

pub fn kou(intensity: f64) -> Result<Kou, Error> {
    Kou::new(0.2, intensity, 0.04, 3.7, 1.8)
}

pub fn jump_example(model: &dyn Model) -> Example<'_> {
    Example { model, strike: 40.0, maturity: 0.5, rate: RATE, dividend_yield: 0.0 }
}

pub fn draw() -> Outcome {
    let mut curves = Vec::new();
    for (colour, alpha) in [1.7, 1.9].into_iter().enumerate() {
        curves.extend(pair(format!("α = {alpha}"), colour, cev_example(&cev(alpha)?), 100)?);
    }
    compare("cev", "CEV", curves)?;
    compare("nmr", "NMR", pair("m = 2".into(), 0, nmr_example(&nmr()?), 100)?.into())?;
    by_intensity("merton", "Merton", [0.01, 0.1, 0.25], merton)?;
    by_intensity("kou", "Kou", [0.01, 0.1, 0.2], kou)?;
    surface()
}

fn pair(label: String, colour: usize, example: Example, steps: usize) -> Outcome<[Curve; 2]> {
    let paper = curve(label, colour, Mark::Line, example.paper_boundary(steps)?);
    Ok([paper, curve("", colour, Mark::Rings, example.true_boundary(25)?)])
}

fn compare(name: &str, model: &str, curves: Vec<Curve>) -> Outcome {
    save(name, &[Panel::boundaries(format!("{model}: the paper's scheme (lines), accurate preset (rings)"), curves)])
}

fn by_intensity<M: Model>(
    name: &str,
    title: &str,
    intensities: [f64; 3],
    model: fn(f64) -> Result<M, Error>,
) -> Outcome {
    let mut curves = Vec::new();
    for (colour, intensity) in intensities.into_iter().enumerate() {
        curves.extend(pair(format!("λ = {intensity}"), colour, jump_example(&model(intensity)?), 50)?);
    }
    compare(name, title, curves)
}

fn surface() -> Outcome {
    const STEPS: usize = 20;
    let model = Dmr::new(2.5, 0.25, 4.0, 0.25, 0.2, 0.25)?;
    let example = Example { model: &model, strike: 0.4, maturity: 0.5, rate: RATE, dividend_yield: 0.0 };
    let (times, levels, put) = (grid(example.maturity, STEPS), grid(1.0, 100), example.put()?);
    // One flagged point flags a whole surface; it is drawn all the same, and the title says so.
    let solve = |engine| -> Outcome<(Vec<Vec<f64>>, &str)> {
        let mut surface = vec![0.0; times.len() * levels.len()];
        let note =
            match run(engine, &model, |engine| engine.boundary_surface(&model, &put, &times, &levels, &mut surface)) {
                Err(Error::Inaccurate) => ", flagged",
                outcome => outcome.map(|()| "")?,
            };
        Ok((surface.chunks(levels.len()).map(<[f64]>::to_vec).collect(), note))
    };
    let (paper, paper_note) = solve(Engine::paper(2, STEPS)?)?;
    let (accurate, accurate_note) = solve(Engine::preset(Preset::Accurate))?;
    let mut curves = Vec::new();
    for (colour, step) in [0, 16, 19, 20].into_iter().enumerate() {
        let slice =
            |surface: &[Vec<f64>], stride| levels.iter().copied().zip(surface[step].clone()).step_by(stride).collect();
        curves.push(curve(format!("t = {}", times[step]), colour, Mark::Line, slice(&paper, 1)));
        curves.push(curve("", colour, Mark::Rings, slice(&accurate, 5)));
    }
    let slices = Panel {
        x_label: "mean level y",
        legend: SeriesLabelPosition::LowerRight,
        ..Panel::boundaries(format!("Scheme (lines{paper_note}), accurate preset (rings{accurate_note})"), curves)
    };
    save_with("dmr", (1000, 440), |area| {
        let (left, right) = area.split_horizontally(500);
        relief(&left, &times, &levels, &paper)?;
        slices.draw(&right)
    })
}

fn relief(area: &Area, times: &[f64], levels: &[f64], surface: &[Vec<f64>]) -> Outcome {
    let mut builder = ChartBuilder::on(area);
    builder.caption("DMR: the exercise boundary B(t, y)", (FONT, 18)).margin(10);
    let mut chart = builder.build_cartesian_3d(0.0..1.0, 0.0..0.4, 0.5..0.0)?;
    chart.with_projection(|mut view| {
        (view.yaw, view.pitch, view.scale) = (0.6, 0.3, 0.8);
        view.into_matrix()
    });
    let named = |name: &'static str| move |value: &f64| format!("{name} = {value:.1}");
    let [level, boundary] = ["y", "B"].map(named);
    // Today's label would lie on the last level's.
    let time = |time: &f64| if *time > 0.05 { named("t")(time) } else { String::new() };
    let mut axes = chart.configure_axes();
    axes.max_light_lines(0).bold_grid_style(BLACK.mix(0.1)).label_style((FONT, 14)).x_labels(3).y_labels(5).z_labels(6);
    axes.x_formatter(&level).y_formatter(&boundary).z_formatter(&time).draw()?;
    let point = |(i, j): (usize, usize)| (levels[j], surface[i][j], times[i]);
    let along_levels = (0..times.len()).map(|i| (0..levels.len()).map(|j| point((i, j))).collect::<Vec<_>>());
    let along_times = (0..levels.len()).step_by(4).map(|j| (0..times.len()).map(|i| point((i, j))).collect());
    chart.draw_series(along_levels.chain(along_times).map(|wire| PathElement::new(wire, COLOURS[0].mix(0.7))))?;
    Ok(())
}
