//! The tables of `solvers::black_scholes::scheduled`: collocation nodes in time, and interpolation on a panel.

use crate::approximations::solve;
use crate::collocation::jacobi_roots;
use crate::emit::table;
use crate::gauss::legendre;

/// The nodes of a panel, and the most of a segment.
const WIDTH: usize = 8;

/// Radau nodes on (0, 1] for the weight w^`power`, padded with ones.
fn radau(size: usize, power: f64) -> Vec<f64> {
    jacobi_roots(size - 1, power).into_iter().chain(std::iter::repeat(1.0)).take(WIDTH).collect()
}

/// Gauss-Lobatto nodes on [-1, 1].
fn lobatto() -> Vec<f64> {
    let inner = jacobi_roots(WIDTH - 2, 1.0).into_iter().map(|root| 2.0 * root - 1.0);
    [-1.0].into_iter().chain(inner).chain([1.0]).collect()
}

/// The coefficients that give 1 in the condition with this index, and 0 in the others.
fn cardinal(conditions: &[Vec<f64>], index: usize) -> Vec<f64> {
    let row = |(at, condition): (usize, &Vec<f64>)| condition.iter().copied().chain([f64::from(at == index)]).collect();
    solve(conditions.iter().enumerate().map(row).collect())
}

pub fn source() -> String {
    let nodes = lobatto();
    let at_nodes = |terms: usize, basis: fn(usize, f64) -> f64| -> Vec<Vec<f64>> {
        nodes.iter().map(|&t| (0..terms).map(|degree| basis(degree, t)).collect()).collect()
    };
    let power = |degree: usize, t: f64| t.powi(degree as i32);
    let slopes = |t: f64| (0..WIDTH + 2).map(|degree| degree as f64 * t.powi(degree as i32 - 1)).collect();
    let (powers, series) = (at_nodes(WIDTH, power), at_nodes(WIDTH, |degree, t| legendre(degree, t).0));
    let with_slopes = [at_nodes(WIDTH + 2, power), vec![slopes(-1.0), slopes(1.0)]].concat();
    let columns = |conditions: &[Vec<f64>], from: usize| -> Vec<f64> {
        (from..conditions.len()).flat_map(|index| cardinal(conditions, index)).collect()
    };
    let tables = [
        ("RADAU_NODES", [radau(4, 1.0), radau(4, 3.0), radau(8, 1.0), radau(8, 3.0)].concat()),
        ("POWERS_OF_VALUES", columns(&powers, 0)),
        ("LEGENDRE_OF_VALUES", columns(&series, 0)),
        ("POWERS_OF_END_SLOPES", columns(&with_slopes, WIDTH)),
        ("LOBATTO_NODES", nodes.clone()),
    ];
    tables.map(|(name, values)| format!("const {name}: Table<{}> = {};\n", values.len(), table(&values))).concat()
}
