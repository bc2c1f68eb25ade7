//! The cosines behind a Chebyshev series: its sample points, and the polynomials' values there.

use crate::emit::table;
use std::f64::consts::TAU;

const TERMS: usize = 48;

pub fn source() -> String {
    let turn = 4 * TERMS;
    let cosines: Vec<f64> = (0..turn).map(|index| libm::cos(TAU * index as f64 / turn as f64)).collect();
    format!("const TERMS: usize = {TERMS};\nconst COSINES: Table<{turn}> = {};\n", table(&cosines))
}
