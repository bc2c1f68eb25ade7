//! The grids of `solvers::collocation`: nodes, time quadrature, and the map from nodal values to a series.

use crate::approximations::solve;
use crate::emit::table;
use std::f64::consts::FRAC_PI_2;

/// Each grid's name and size, and the power of its variable x that weights its nodes. The price feels
/// an error in the boundary with about that weight, and Radau nodes make the error orthogonal to it.
/// That leaves a third of the error of Chebyshev nodes.
const GRIDS: [(&str, usize, f64); 5] =
    [("coarse", 4, 8.0), ("medium", 8, 9.0), ("fine", 16, 3.5), ("finer", 24, 3.5), ("finest", 40, 3.5)];

/// See `Curve`.
const MOST_FOURTH_ROOT_TERMS: usize = 8;

/// The Jacobi polynomial for the weight (1 - x) x^power on [0, 1], by its three-term recursion.
fn jacobi(degree: usize, power: f64, x: f64) -> f64 {
    let (a, b, z) = (1.0, power, 2.0 * x - 1.0);
    let (mut before, mut value) = (0.0, 1.0);
    for n in (1..=degree).map(|n| n as f64) {
        let c = 2.0 * n + a + b;
        let next =
            (c - 1.0) * (c * (c - 2.0) * z + a * a - b * b) * value - 2.0 * (n + a - 1.0) * (n + b - 1.0) * c * before;
        (before, value) = (value, next / (2.0 * n * (n + a + b) * (c - 2.0)));
    }
    value
}

/// Ascending.
fn jacobi_roots(degree: usize, power: f64) -> Vec<f64> {
    const CELLS: u32 = 4099;
    let is_positive = |x: f64| jacobi(degree, power, x) > 0.0;
    let bisect = |(low, high): (f64, f64), _| {
        let middle = (low + high) / 2.0;
        if is_positive(middle) == is_positive(low) { (middle, high) } else { (low, middle) }
    };
    let cells = (0..CELLS).map(|cell| (f64::from(cell) / f64::from(CELLS), f64::from(cell + 1) / f64::from(CELLS)));
    let brackets = cells.filter(|&(low, high)| is_positive(low) != is_positive(high));
    brackets.map(|bracket| (0..50).fold(bracket, bisect).0).collect()
}

/// The points sqrt(t / tau) = f(w), and their weights for dt / sqrt(t tau). Either f removes the square
/// roots at both ends; the sine is the better on four points. As f'(1) = 0, the rule in w is Gauss-Jacobi.
fn wait_rule(size: usize) -> Vec<(f64, f64)> {
    let point = |w: f64| {
        let christoffel: f64 = (0..size).map(|k| (2 * k + 2) as f64 * jacobi(k, 0.0, w).powi(2)).sum();
        let (angle, root) = (FRAC_PI_2 * w, (2.0 - w * w).sqrt());
        let (wait, slope) = if size == 4 {
            (libm::sin(angle), FRAC_PI_2 * libm::cos(angle))
        } else {
            (w * root, 2.0 * (1.0 - w * w) / root)
        };
        (wait, 2.0 * slope / ((1.0 - w) * christoffel))
    };
    jacobi_roots(size, 0.0).into_iter().map(point).collect()
}

/// The c_j for which sqrt(tau) times the sum of c_j T_j(2 x - 1) is 1 at this node and 0 at the others.
fn chebyshev_coefficients(nodes: &[f64], roots: &[f64], node: usize) -> Vec<f64> {
    let row = |(index, (&x, root)): (usize, (&f64, &f64))| {
        let terms = (0..nodes.len()).map(|degree| root * libm::cos(degree as f64 * libm::acos(2.0 * x - 1.0)));
        terms.chain([f64::from(index == node)]).collect()
    };
    solve(nodes.iter().zip(roots).enumerate().map(row).collect())
}

fn grid((name, count, weight_power): (&str, usize, f64)) -> String {
    let is_fourth_root = count <= MOST_FOURTH_ROOT_TERMS;
    let nodes = [jacobi_roots(count - 1, weight_power), vec![1.0]].concat();
    let roots: Vec<f64> = nodes.iter().map(|&x| if is_fourth_root { x * x } else { x }).collect();
    let point = |(wait, weight): (f64, f64)| {
        let rest = (1.0 - wait * wait).sqrt();
        [wait, wait.recip(), weight, rest, if is_fourth_root { rest.sqrt() } else { rest }]
    };
    let fields: [(&str, Vec<f64>); 5] = [
        ("to_chebyshev", (0..count).flat_map(|node| chebyshev_coefficients(&nodes, &roots, node)).collect()),
        ("point_fields", wait_rule(count).into_iter().flat_map(point).collect()),
        ("per_roots", roots.iter().map(|root| root.recip()).collect()),
        ("nodes", nodes),
        ("roots", roots),
    ];
    let fields = fields.map(|(field, values)| format!("{field}: cast_ref(const {{ {} }}.get::<R>()),", table(&values)));
    format!("#[inline(always)] fn {name}<R: Real>() -> Grid<R, {count}> {{ Grid {{ {} }} }}\n", fields.concat())
}

pub fn source() -> String {
    GRIDS.map(grid).concat() + &format!("pub const MOST_FOURTH_ROOT_TERMS: usize = {MOST_FOURTH_ROOT_TERMS};")
}
