//! Rows made from rows: the same price by symmetry, and the same model with another sigma.

use super::{Row, sigma_column};

/// The option with the legs and the rates swapped, seen from the asset's side, which has the same price (Schroder 1999).
/// It takes no dividends.
pub fn mirror(row: &Row) -> Row {
    let swap = |row: Row, first: &str, second: &str| row.with(first, row.text(second)).with(second, row.text(first));
    let other = row.with("kind", if row.text("kind") == "put" { "call" } else { "put" });
    let other = swap(swap(swap(other, "spot", "strike"), "rate", "dividend_yield"), "rate_curve", "yield_curve");
    let normal = |[intensity, mean, deviation]: [f64; 3]| {
        [intensity * (mean + deviation * deviation / 2.0).exp(), -mean - deviation * deviation, deviation]
    };
    let product = row.number("spot") * row.number("strike");
    match (row.text("model"), row.parameters()) {
        ("gbm", _) => other,
        ("merton", [sigma, intensity, mean, deviation, ..]) => {
            other.with_parameters(&[&[sigma][..], &normal([intensity, mean, deviation])].concat())
        }
        ("kou", [sigma, intensity, p, eta_up, eta_down, _]) => {
            let (up, down) = ((1.0 - p) * eta_down / (eta_down + 1.0), p * eta_up / (eta_up - 1.0));
            other.with_parameters(&[sigma, intensity * (up + down), up / (up + down), eta_down + 1.0, eta_up - 1.0])
        }
        ("heston" | "bates", [v0, kappa, theta, xi, rho, _]) => other
            .with_parameters(&[v0, kappa - rho * xi, kappa * theta / (kappa - rho * xi), xi, -rho])
            .with_list("jumps", &Vec::from_iter(row.list("jumps").into_iter().map(normal))),
        ("custom_svi", [a, b, rho, m, width, centre]) => {
            other.with_parameters(&[a, b, -rho, -m, width, product / centre])
        }
        ("custom_capped", [level, power, floor, cap, centre, _]) => {
            other.with_parameters(&[level, -power, floor, cap, product / centre])
        }
        (model, _) => panic!("no mirror image of {model}"),
    }
}

/// What vega and implied volatility are in.
pub fn sigma(row: &Row) -> f64 {
    match row.text("model") {
        "heston" | "bates" => row.number("p1").sqrt(),
        model if model.starts_with("custom") => 1.0,
        model => row.number(sigma_column(model)),
    }
}

/// The row with its sigma times a factor. A user's model has that factor as its sigma.
pub fn with_sigma_times(row: &Row, factor: f64) -> Row {
    let (columns, factor): (&[&str], _) = match row.text("model") {
        "heston" | "bates" => (&["p1"], factor * factor),
        "custom_svi" => (&["p1", "p2"], factor * factor),
        "custom_capped" => (&["p1", "p3", "p4"], factor),
        model => (&[sigma_column(model)], factor),
    };
    columns.iter().fold(row.clone(), |row, column| row.with(column, factor * row.number(column)))
}
