//! European prices by Lewis's (2001) Fourier integral, for the models with a characteristic function.

use super::Row;
use num_complex::Complex64;
use std::f64::consts::PI;

/// The trapezoid rule's step in t, where the frequency is sinh(t) / 2, and the number of steps.
const STEP: f64 = 0.002;
const STEPS: i32 = 9000;

/// The integral of a curve's forwards up to `time`; `power` is 2 for a volatility curve. `None` if there is no curve.
fn integral(row: &Row, column: &str, power: i32, time: f64) -> Option<f64> {
    let totals = row.list(column).into_iter().map(|[time, value]| (time, time * f64::powi(value, power)));
    let points = Vec::from_iter([(0.0, 0.0)].into_iter().chain(totals));
    let pair = points.windows(2).find(|pair| pair[1].0 >= time).or(points.windows(2).last())?;
    Some(pair[0].1 + (pair[1].1 - pair[0].1) * (time - pair[0].0) / (pair[1].0 - pair[0].0))
}

/// ln E[exp(z ln(S_T / forward))].
fn cumulant(row: &Row) -> Option<impl Fn(Complex64) -> Complex64> {
    let (model, p, maturity) = (row.text("model"), row.parameters(), row.number("maturity"));
    let variance_time = integral(row, "volatility_curve", 2, maturity).unwrap_or(maturity);
    let [intensity, mean, deviation] = match model {
        "gbm" | "custom_gbm" | "heston" => [0.0; 3],
        "merton" | "kou" => [p[1], p[2], p[3]],
        "bates" => row.list("jumps")[0],
        _ => return None,
    };
    let jump_moment = move |z: Complex64| match model {
        "kou" => p[2] * p[3] / (p[3] - z) + (1.0 - p[2]) * p[4] / (p[4] + z),
        _ => (z * (mean + 0.5 * deviation * deviation * z)).exp(),
    };
    Some(move |z: Complex64| {
        let jumps = intensity * maturity * (jump_moment(z) - 1.0 - z * (jump_moment(1.0.into()) - 1.0));
        if !matches!(model, "heston" | "bates") {
            return jumps + 0.5 * p[0] * p[0] * variance_time * z * (z - 1.0);
        }
        // Heston's Riccati equations, solved in the form that stays on one branch of the logarithm.
        let [v0, kappa, theta, xi, rho, _] = p;
        let drag = kappa - rho * xi * z;
        let root = (drag * drag - xi * xi * z * (z - 1.0)).sqrt();
        let (limit, decay) = (z * (z - 1.0) / (drag + root), (-root * maturity).exp());
        let ratio = xi * xi * limit / (drag + root);
        let by_mean = limit * maturity - 2.0 / (xi * xi) * ((1.0 - ratio * decay) / (1.0 - ratio)).ln();
        jumps + v0 * limit * (1.0 - decay) / (1.0 - ratio * decay) + kappa * theta * by_mean
    })
}

/// `None` for any other model, and where the spot drops by cash.
pub fn european(row: &Row) -> Option<f64> {
    let (strike, maturity, cumulant) = (row.number("strike"), row.number("maturity"), cumulant(row)?);
    let total = |own, curve, time| row.number(own) * time + integral(row, curve, 1, time).unwrap_or(0.0);
    let growth = |time| (total("rate", "rate_curve", time) - total("dividend_yield", "yield_curve", time)).exp();
    let mut spot = row.number("spot");
    for [time, cash, proportion] in row.list("dividends").into_iter().filter(|paid| paid[0] <= maturity) {
        if cash > 0.0 && row.text("dividend_model") != "escrowed" {
            return None;
        }
        spot = spot * (1.0 - proportion) - cash / growth(time);
    }
    let (forward, mut sum) = (spot * growth(maturity), 0.0);
    for step in 0..STEPS {
        let t = (f64::from(step) + 0.5) * STEP;
        let frequency = 0.5 * t.sinh();
        let exponent = cumulant(Complex64::new(0.5, frequency)) + Complex64::i() * frequency * (forward / strike).ln();
        sum += 2.0 * STEP / t.cosh() * exponent.exp().re;
    }
    let ceiling = if row.text("kind") == "call" { forward } else { strike };
    Some((-total("rate", "rate_curve", maturity)).exp() * (ceiling - (forward * strike).sqrt() * sum / PI))
}
