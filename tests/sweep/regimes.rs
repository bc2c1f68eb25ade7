//! Options as a desk meets them, drawn afresh: no table's row is a starting point.

use crate::common::{EUROPEAN, Row, log_uniform};
use fastrand::Rng;

const REGIMES: [&str; 11] = [
    "ordinary",
    "expiry day",
    "long dated",
    "wing",
    "zero rates",
    "negative rates",
    "future",
    "hard to borrow",
    "volatile",
    "quiet",
    "high rates",
];

/// What comes with the model.
#[derive(Clone, Copy, PartialEq)]
pub enum Lists {
    None,
    Dividends,
    Escrowed,
    Curves,
    /// Dividends, curves or both, of those that the model takes.
    Any,
    /// Exercise windows, with or without any of the others.
    Windows,
}

pub fn uniform(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

/// The option with this index. The regimes take turns.
pub fn draw(model: &str, lists: Lists, index: usize, random: &mut Rng) -> Row {
    if lists == Lists::Windows {
        let others = if random.bool() { Lists::None } else { Lists::Any };
        return with_windows(draw(model, others, index, random), random);
    }
    let regime = REGIMES[index % REGIMES.len()];
    let (mut maturity, mut volatility) = (log_uniform(random, 1.0 / 365.0, 2.0), log_uniform(random, 0.1, 0.7));
    let mut rate = uniform(random, 0.002, 0.07);
    let mut dividend_yield = if random.bool() { 0.0 } else { uniform(random, 0.0, 0.05) };
    let mut deviations = uniform(random, -2.5, 2.5);
    match regime {
        "expiry day" => maturity = log_uniform(random, 1.0 / (365.0 * 24.0 * 60.0), 1.0 / 365.0),
        "long dated" => maturity = uniform(random, 2.0, 5.0),
        "wing" => deviations = uniform(random, 2.5, 6.0).copysign(deviations),
        "zero rates" => rate = if random.bool() { 0.0 } else { log_uniform(random, 1e-6, 1e-3) },
        "negative rates" => (rate, dividend_yield) = (uniform(random, -0.01, 0.0), uniform(random, -0.02, 0.02)),
        "future" => dividend_yield = rate,
        "hard to borrow" => (dividend_yield, volatility) = (uniform(random, 0.1, 1.0), uniform(random, 0.4, 1.4)),
        "volatile" => volatility = uniform(random, 0.7, 2.0),
        "quiet" => volatility = uniform(random, 0.03, 0.1),
        "high rates" => rate = uniform(random, 0.08, 0.45),
        _ => {}
    }
    let is_traded = !matches!(model, "nmr" | "dmr");
    let spot = if is_traded { log_uniform(random, 2.0, 5000.0) } else { log_uniform(random, 10.0, 45.0) };
    let (row, volatility, reversion) = parameters(model, spot, volatility, random);
    let deviation = (volatility * (maturity / (1.0 + reversion * maturity)).sqrt()).min(0.6);
    let row = row.with("set", regime).with("kind", if random.bool() { "put" } else { "call" });
    let row = row.with("spot", spot).with("strike", spot * (deviations * deviation).exp()).with("maturity", maturity);
    let row = row.with("rate", rate).with("dividend_yield", if is_traded { dividend_yield } else { 0.0 });
    match lists {
        Lists::None | Lists::Windows => row,
        Lists::Dividends => with_dividends(row, true, random),
        Lists::Escrowed => with_dividends(row, false, random).with("dividend_model", "escrowed"),
        Lists::Curves => with_curves(row, random),
        Lists::Any => match random.u8(..3) {
            0 if is_traded => with_dividends(row, true, random),
            1 if is_traded => with_curves(with_dividends(row, true, random), random),
            _ => with_curves(row, random),
        },
    }
}

/// A row with the model alone, its volatility at the spot, and the speed at which the spot reverts.
fn parameters(model: &str, spot: f64, mut volatility: f64, random: &mut Rng) -> (Row, f64, f64) {
    // Rare large jumps, or many small ones.
    let intensity = log_uniform(random, 0.05, 50.0);
    let size = log_uniform(random, 0.02, 0.3).min(0.4 / intensity.sqrt());
    let normal_jumps = [intensity, size * uniform(random, -1.2, 0.4), size * uniform(random, 0.3, 1.0)];
    let (mut row, mut reversion) = (Row::default().with("model", model), 0.0);
    let numbers = match model {
        "gbm" => vec![volatility],
        "cev" => {
            let alpha = if random.u8(..4) == 0 { uniform(random, -8.0, 0.0) } else { uniform(random, 0.0, 2.0) };
            vec![volatility * spot.powf(1.0 - alpha / 2.0), alpha]
        }
        "merton" => [&[volatility][..], &normal_jumps].concat(),
        "kou" => vec![volatility, intensity, uniform(random, 0.1, 0.7), uniform(random, 1.0, 2.5) / size, 1.0 / size],
        "custom_svi" => {
            let (slope, width) = (log_uniform(random, 0.03, 0.5), log_uniform(random, 0.03, 0.3));
            let floor = (volatility * volatility - slope * width).max(0.005);
            vec![floor, slope, uniform(random, -0.9, 0.2), uniform(random, -0.05, 0.15), width, spot]
        }
        "custom_capped" => vec![volatility, uniform(random, -3.0, 0.5), 0.6 * volatility, 2.0 * volatility, spot],
        "nmr" | "dmr" => {
            let level = uniform(random, 14.0, 28.0);
            (reversion, volatility) = (uniform(random, 1.0, 8.0), uniform(random, 0.5, 1.3));
            if model == "dmr" {
                let (speed, wobble) = (uniform(random, 0.3, 3.0), uniform(random, 0.1, 0.5) * level.sqrt());
                vec![reversion, volatility * level.sqrt(), speed, level, wobble, level * uniform(random, 0.7, 1.4)]
            } else {
                // Each of the three terms pulls toward the level.
                let (shares, gamma) = ([(); 3].map(|()| random.f64()), uniform(random, 0.5, 1.5));
                let [u, v, w] = shares.map(|share| reversion * share / shares.iter().sum::<f64>());
                vec![u * level * level, (v - u) * level, w - v, -w / level, volatility * level.powf(1.0 - gamma), gamma]
            }
        }
        "heston" | "bates" => {
            if model == "bates" {
                row = row.with_list("jumps", &[normal_jumps]);
            }
            let (v0, xi) = (volatility * volatility, log_uniform(random, 1.0, 5.0) * volatility.min(0.3));
            vec![v0, log_uniform(random, 0.5, 6.0), v0 * log_uniform(random, 0.5, 2.5), xi, uniform(random, -0.9, 0.2)]
        }
        _ => panic!("no draws for {model}"),
    };
    (row.with_parameters(&numbers), volatility, reversion)
}

/// Regular dividends, some past the expiry; now and then a special one, or one close to today or to the expiry.
fn with_dividends(row: Row, allows_proportions: bool, random: &mut Rng) -> Row {
    let (spot, maturity) = (row.number("spot"), row.number("maturity"));
    let period = [1.0 / 12.0, 0.25, 0.25, 0.25, 0.5, 1.0][random.usize(..6)];
    let first = match random.u8(..8) {
        0 => maturity * log_uniform(random, 1e-3, 0.05),
        1 => maturity * (1.0 - log_uniform(random, 1e-3, 0.05)),
        _ => maturity.min(period) * uniform(random, 0.02, 1.0),
    };
    let regular = period * log_uniform(random, 0.003, 0.07);
    let special = if random.u8(..8) == 0 { uniform(random, 0.03, 0.2) } else { 0.0 };
    let proportional_from = if allows_proportions && random.u8(..4) == 0 { random.f64() * maturity } else { f64::MAX };
    // Escrow grows with the yield, and must stay below the spot.
    let scale = if allows_proportions { 1.0 } else { (-row.number("dividend_yield").max(0.0) * maturity).exp() };
    let dividend = |index: i32| {
        let (time, share) = (first + period * f64::from(index), regular + if index == 0 { special } else { 0.0 });
        if time < proportional_from { [time, scale * share * spot, 0.0] } else { [time, 0.0, share] }
    };
    row.with_list("dividends", &Vec::from_iter((0..).map(dividend).take_while(|paid| paid[0] < maturity + period)))
}

/// European, or a few dates and windows. Their edges may be ex-dates or the expiry, and the first may be open already.
fn with_windows(row: Row, random: &mut Rng) -> Row {
    let (maturity, dividends) = (row.number("maturity"), row.list::<3>("dividends"));
    let mut edges = Vec::from_iter((0..2 * random.usize(..5)).map(|_| match random.u8(..10) {
        0 | 1 if !dividends.is_empty() => dividends[random.usize(..dividends.len())][0],
        2 => [-1.0, maturity][random.usize(..2)],
        _ => maturity * uniform(random, 0.005, 1.1),
    }));
    edges.sort_by(f64::total_cmp);
    let windows = Vec::from_iter(edges.chunks(2).map(|pair| [pair[usize::from(random.bool())], pair[1]]));
    if windows.is_empty() { row.with("exercise", EUROPEAN) } else { row.with_list("exercise", &windows) }
}

/// Curves from forwards that walk at random. The variance has a day of earnings now and then.
fn with_curves(mut row: Row, random: &mut Rng) -> Row {
    let (model, maturity) = (row.text("model").to_owned(), row.number("maturity"));
    let takes = [true, !matches!(&*model, "nmr" | "dmr"), !crate::common::has_two_factors(&model)];
    let chosen = random.u8(1..8);
    for (bit, column) in ["rate_curve", "yield_curve", "volatility_curve"].into_iter().enumerate() {
        if !(takes[bit] && chosen >> bit & 1 == 1 || bit == 0 && !takes.iter().all(|&takes| takes)) {
            continue;
        }
        let (count, mut pillars) = (random.u32(2..10), Vec::new());
        let (mut time, mut integral, mut forward) = (0.0, 0.0, 0.0);
        for _ in 0..count {
            let is_earnings = bit == 2 && random.u8(..8) == 0;
            let span = maturity * uniform(random, 0.3, 2.2) / f64::from(count);
            let span = if is_earnings { span.min(1.0 / 365.0) } else { span };
            forward += uniform(random, -1.0, 1.0) * [0.006, 0.01, 0.3][bit];
            let variance = if is_earnings { uniform(random, 5.0, 30.0) } else { f64::exp(forward) };
            (time, integral) = (time + span, integral + span * if bit == 2 { variance } else { forward });
            pillars.push([time, if bit == 2 { f64::sqrt(integral / time) } else { integral / time }]);
        }
        row = row.with_list(column, &pillars);
    }
    row
}
