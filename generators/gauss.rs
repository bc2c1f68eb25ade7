//! Gauss-Legendre rules on [0, 1].

use crate::emit::table;
use std::f64::consts::PI;

const SIZES: [usize; 5] = [3, 4, 8, 16, 24];

/// The Legendre polynomial of this degree and its derivative, by Bonnet's recursion.
pub fn legendre(degree: usize, x: f64) -> (f64, f64) {
    let (mut before, mut value, mut slope) = (0.0, 1.0, 0.0);
    for k in (0..degree).map(|k| k as f64) {
        slope = (k + 1.0) * value + x * slope;
        (before, value) = (value, ((2.0 * k + 1.0) * x * value - k * before) / (k + 1.0));
    }
    (value, slope)
}

/// Ascending nodes and their weights.
pub fn rule(size: usize) -> (Vec<f64>, Vec<f64>) {
    let point = |index: usize| {
        let mut x = -libm::cos(PI * (index as f64 + 0.75) / (size as f64 + 0.5));
        for _ in 0..8 {
            let (value, slope) = legendre(size, x);
            x -= value / slope;
        }
        let slope = legendre(size, x).1;
        ((1.0 + x) / 2.0, 1.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..size).map(point).unzip()
}

pub fn source() -> String {
    let constant = |size: usize| {
        let (nodes, weights) = rule(size);
        format!(
            "pub const LEGENDRE_{size}: Rule<{size}> = Rule {{ nodes: {}, weights: {} }};\n",
            table(&nodes),
            table(&weights)
        )
    };
    SIZES.map(constant).concat()
}
