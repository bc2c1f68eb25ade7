//! Polynomials on [0, 1] given by their values at the Gauss-Lobatto nodes.

use crate::emit::table;
use crate::gauss::legendre;
use std::f64::consts::PI;

const DEGREES: [usize; 7] = [4, 5, 6, 7, 8, 9, 10];
/// Every matrix is padded to this many rows and columns.
const MAX_NODES: usize = 11;

/// The ends of [-1, 1] and the extrema of the Legendre polynomial, ascending.
fn nodes(degree: usize) -> Vec<f64> {
    let node = |index: usize| {
        let mut x = -libm::cos(PI * index as f64 / degree as f64);
        for _ in 0..if index.is_multiple_of(degree) { 0 } else { 12 } {
            let (value, slope) = legendre(degree, x);
            x += (1.0 - x * x) * slope / ((degree * (degree + 1)) as f64 * value);
        }
        x
    };
    (0..=degree).map(node).collect()
}

/// The coefficients, lowest power first, of the polynomial that is 1 at one node and 0 at the others.
fn cardinal(nodes: &[f64], index: usize) -> Vec<f64> {
    let others = nodes.iter().enumerate().filter(|&(other, _)| other != index);
    others.fold(vec![1.0], |product, (_, root)| {
        let (raised, kept) = ([&[0.0], &product[..]].concat(), [&product[..], &[0.0]].concat());
        raised.iter().zip(kept).map(|(raised, kept)| (raised - root * kept) / (nodes[index] - root)).collect()
    })
}

/// Three matrices (first derivative, second derivative, powers of 2 t - 1), then the nodes.
fn basis(degree: usize) -> Vec<f64> {
    let x = nodes(degree);
    let off_diagonal = |i: usize, j: usize| 2.0 * legendre(degree, x[i]).0 / (legendre(degree, x[j]).0 * (x[i] - x[j]));
    let first = |i: usize, j: usize| {
        if i == j {
            -(0..=degree).filter(|&k| k != i).map(|k| off_diagonal(i, k)).sum::<f64>()
        } else {
            off_diagonal(i, j)
        }
    };
    let second = |i: usize, j: usize| (0..=degree).map(|k| first(i, k) * first(k, j)).sum::<f64>();
    let padded = |rows: usize, entry: &dyn Fn(usize, usize) -> f64| -> Vec<f64> {
        let cells = (0..rows).flat_map(|i| (0..MAX_NODES).map(move |j| (i, j)));
        cells.map(|(i, j)| if i.max(j) <= degree { entry(i, j) } else { 0.0 }).collect()
    };
    [
        padded(MAX_NODES, &first),
        padded(MAX_NODES, &second),
        padded(MAX_NODES, &|node, power| cardinal(&x, node)[power]),
        padded(1, &|_, node| (1.0 + x[node]) / 2.0),
    ]
    .concat()
}

pub fn source() -> String {
    let constant = |degree| format!("const LOBATTO_{degree}: Table<TABLE_SIZE> = {};\n", table(&basis(degree)));
    format!("pub const MAX_NODES: usize = {MAX_NODES};\n{}", DEGREES.map(constant).concat())
}
