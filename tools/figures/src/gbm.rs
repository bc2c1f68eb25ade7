//! The figures for geometric Brownian motion.

use crate::plot::{Mark, Panel, curve, save, save_with};
use crate::reference::Put;
use crate::{Example, Outcome, Points, RATE};
use amprice::{Contract, Engine, Gbm, Preset};
use plotters::chart::SeriesLabelPosition;

const SPOT: f64 = 40.0;
const MATURITY: f64 = 0.5833;
const STEPS: usize = 100;

pub fn draw() -> Outcome {
    by_strike_and_volatility()?;
    against_the_exact_density()?;
    against_finite_differences()?;
    prices_by_strike()
}

fn put(strike: f64, sigma: f64) -> Put {
    Put { strike, sigma, maturity: MATURITY }
}

fn boundary(Put { strike, sigma, maturity }: Put, engine: Engine, steps: usize) -> Outcome<Points> {
    Example { model: &Gbm::new(sigma)?, strike, maturity, rate: RATE, dividend_yield: 0.0 }.boundary(engine, steps)
}

fn paper_boundary(put: Put, steps: usize) -> Outcome<Points> {
    boundary(put, Engine::paper(2, steps)?, steps)
}

/// The sizes of the differences that a logarithmic axis can show.
fn gaps(found: &Points, expected: &Points) -> Points {
    found.iter().zip(expected).map(|(a, b)| (a.0, (a.1 - b.1).abs())).filter(|gap| gap.1 > 0.0).collect()
}

fn by_strike_and_volatility() -> Outcome {
    let mut panels = Vec::new();
    for strike in [35.0, 40.0, 45.0] {
        let mut curves = Vec::new();
        for (colour, sigma) in [0.2, 0.3, 0.4].into_iter().enumerate() {
            curves.push(curve(format!("σ = {sigma}"), colour, Mark::Line, paper_boundary(put(strike, sigma), STEPS)?));
        }
        panels.push(Panel::boundaries(format!("GBM, K = {strike}"), curves));
    }
    save_with("gbm-boundaries", (1000, 420), |area| {
        let areas = area.split_evenly((1, panels.len()));
        panels
            .iter()
            .zip(areas)
            .try_for_each(|(panel, area)| panel.draw_on(&area, 0.0..MATURITY, 20.0..46.0, &|_, _| Ok(())))
    })
}

fn against_the_exact_density() -> Outcome {
    let (mut boundaries, mut differences) = (Vec::new(), Vec::new());
    for (colour, put) in [put(45.0, 0.2), put(45.0, 0.3), put(40.0, 0.2), put(40.0, 0.3)].into_iter().enumerate() {
        let label = format!("K = {}, σ = {}", put.strike, put.sigma);
        let (found, exact) = (paper_boundary(put, STEPS)?, put.exact_density_boundary(STEPS));
        differences.push(curve("", colour, Mark::Line, gaps(&found, &exact)));
        boundaries.push(curve(label, colour, Mark::Line, found));
        boundaries.push(curve("", colour, Mark::Rings, exact.into_iter().step_by(5).collect()));
    }
    let difference = Panel {
        y_label: "absolute difference",
        is_logarithmic: true,
        ..Panel::boundaries("Their difference", differences)
    };
    save("gbm-exact-density", &[Panel::boundaries("Expansion (lines), exact density (rings)", boundaries), difference])
}

fn against_finite_differences() -> Outcome {
    let put = put(40.0, 0.2);
    let candidates = [
        ("finite differences, 600 spots", Mark::Line, put.finite_difference_boundary(600, 200)),
        ("expansion, N = 10", Mark::Both, paper_boundary(put, 10)?),
        ("expansion, N = 20", Mark::Both, paper_boundary(put, 20)?),
        ("expansion, N = 100", Mark::Line, paper_boundary(put, STEPS)?),
    ];
    let (mut boundaries, mut errors) = (Vec::new(), Vec::new());
    for (colour, (label, mark, found)) in candidates.into_iter().enumerate() {
        let precise = boundary(put, Engine::preset(Preset::Precise), found.len() - 1)?;
        errors.push(curve("", colour, mark, found.iter().zip(precise).map(|(a, b)| (a.0, a.1 - b.1)).collect()));
        boundaries.push(curve(label, colour, mark, found));
    }
    let error = Panel { y_label: "error", ..Panel::boundaries("Against the precise preset", errors) };
    save("gbm-finite-differences", &[Panel::boundaries("GBM, K = 40, σ = 0.2", boundaries), error])
}

fn prices_by_strike() -> Outcome {
    let (model, sigma) = (Gbm::new(0.2)?, 0.2);
    let strikes = || (20..=140).map(|half| f64::from(half) / 2.0);
    let prices = |mut engine: Engine| -> Outcome<Points> {
        strikes()
            .map(|strike| Ok((strike, engine.price(&model, &Contract::put(SPOT, strike, MATURITY, RATE, 0.0)?)?)))
            .collect()
    };
    let precise = prices(Engine::preset(Preset::Precise))?;
    let exact: Points = strikes().map(|strike| (strike, put(strike, sigma).exact_density_price(SPOT, STEPS))).collect();
    // Only where the price is above both a millionth and the payoff.
    let relative = |found: &Points, expected: &Points| -> Points {
        let priced = found.iter().zip(expected).filter(|(_, b)| b.1 > 1e-6 + (b.0 - SPOT).max(0.0));
        priced.map(|(a, b)| (a.0, (a.1 / b.1 - 1.0).abs())).filter(|error| error.1 > 0.0).collect()
    };
    let (mut values, mut total, mut own) =
        (vec![curve("precise preset", 4, Mark::Line, precise.clone())], vec![], vec![]);
    for (colour, order) in (1..=3).enumerate() {
        let (label, found) = (format!("m = {order}"), prices(Engine::paper(order, STEPS)?)?);
        total.push(curve(&label, colour, Mark::Line, relative(&found, &precise)));
        own.push(curve(&label, colour, Mark::Line, relative(&found, &exact)));
        values.push(curve(label, colour, Mark::Rings, found.into_iter().skip(2 * colour).step_by(6).collect()));
    }
    let value = Panel { x_label: "strike", y_label: "price", ..Panel::boundaries("GBM put, S = 40, σ = 0.2", values) };
    save("gbm-price-by-strike", &[value])?;
    let error = |title, curves| Panel {
        x_label: "strike",
        y_label: "relative error",
        is_logarithmic: true,
        legend: SeriesLabelPosition::LowerLeft,
        ..Panel::boundaries(title, curves)
    };
    save(
        "gbm-error-by-strike",
        &[error("Against the precise preset", total), error("Against the exact density, same N", own)],
    )
}
