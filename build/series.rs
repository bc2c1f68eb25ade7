//! The points at which a Chebyshev series samples its function.

use crate::emit::table;
use std::f64::consts::PI;

const TERMS: usize = 48;

pub fn source() -> String {
    let nodes: Vec<f64> = (0..TERMS).map(|index| -libm::cos(PI * (index as f64 + 0.5) / TERMS as f64)).collect();
    format!("const TERMS: usize = {TERMS};\nconst NODES: Table<TERMS> = {};\n", table(&nodes))
}
