//! The tables of `solvers::black_scholes`: nodes, time quadrature, and the map from nodal values to a series.

use crate::approximations::solve;
use crate::emit::table;
use std::f64::consts::FRAC_PI_2;

/// Each level's number of nodes, and the power of its variable x that weights its nodes. The price feels
/// an error in the boundary with about that weight, and Radau nodes make the error orthogonal to it.
/// That leaves a third of the error of Chebyshev nodes.
const LEVELS: [(usize, f64); 5] = [(4, 8.0), (8, 9.0), (16, 3.5), (24, 3.5), (40, 3.5)];

/// See `LogBoundary`.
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
pub fn jacobi_roots(degree: usize, power: f64) -> Vec<f64> {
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
fn time_rule(size: usize) -> Vec<(f64, f64)> {
    let point = |w: f64| {
        let christoffel: f64 = (0..size).map(|k| (2 * k + 2) as f64 * jacobi(k, 0.0, w).powi(2)).sum();
        let (angle, root) = (FRAC_PI_2 * w, (2.0 - w * w).sqrt());
        let (point, slope) = if size == 4 {
            (libm::sin(angle), FRAC_PI_2 * libm::cos(angle))
        } else {
            (w * root, 2.0 * (1.0 - w * w) / root)
        };
        (point, 2.0 * slope / ((1.0 - w) * christoffel))
    };
    jacobi_roots(size, 0.0).into_iter().map(point).collect()
}

/// T_degree(2 x - 1).
fn chebyshev(degree: usize, x: f64) -> f64 {
    libm::cos(degree as f64 * libm::acos(2.0 * x - 1.0))
}

/// The c_j for which sqrt(tau) times the sum of c_j T_j(2 x - 1) is 1 at this node and 0 at the others.
fn chebyshev_coefficients(nodes: &[f64], roots: &[f64], node: usize) -> Vec<f64> {
    let row = |(index, (&x, root)): (usize, (&f64, &f64))| {
        let terms = (0..nodes.len()).map(|degree| root * chebyshev(degree, x));
        terms.chain([f64::from(index == node)]).collect()
    };
    solve(nodes.iter().zip(roots).enumerate().map(row).collect())
}

/// `[point][j][i]`, flattened: the share of node j in the depth at tau_i - t.
fn interpolation(to_chebyshev: &[Vec<f64>], variables: &[f64], roots: &[f64], ratios: &[[f64; 2]]) -> Vec<f64> {
    let mut shares = Vec::new();
    for [root_ratio, ratio] in ratios {
        for series in to_chebyshev {
            for (x, root) in variables.iter().zip(roots) {
                let terms = series.iter().enumerate().map(|(degree, c)| c * chebyshev(degree, x * ratio));
                shares.push(root * root_ratio * terms.sum::<f64>());
            }
        }
    }
    shares
}

/// An arm of a `match` on the number of nodes.
fn collocation((count, weight_power): (usize, f64)) -> String {
    let is_fourth_root = count <= MOST_FOURTH_ROOT_TERMS;
    let variables = [jacobi_roots(count - 1, weight_power), vec![1.0]].concat();
    let roots: Vec<f64> = variables.iter().map(|&x| if is_fourth_root { x * x } else { x }).collect();
    let rule = time_rule(count);
    let ratio = |&(root, _): &(f64, f64)| {
        let left = (1.0 - root * root).sqrt();
        [left, if is_fourth_root { left.sqrt() } else { left }]
    };
    let ratios: Vec<[f64; 2]> = rule.iter().map(ratio).collect();
    let to_chebyshev: Vec<_> = (0..count).map(|node| chebyshev_coefficients(&variables, &roots, node)).collect();
    let cast = |values: &[f64]| format!("cast_ref(const {{ {} }}.get::<R>())", table(values));
    let matrices = || cast(&interpolation(&to_chebyshev, &variables, &roots, &ratios));
    let fields = [
        ("roots", cast(&roots)),
        ("per_roots", cast(&roots.iter().map(|root| root.recip()).collect::<Vec<_>>())),
        (
            "point_fields",
            cast(&rule.iter().flat_map(|&(root, weight)| [root, root.recip(), weight]).collect::<Vec<_>>()),
        ),
        ("variables", cast(&variables)),
        ("ratios", cast(ratios.as_flattened())),
        ("to_chebyshev", cast(&to_chebyshev.concat())),
        (
            "interpolation",
            match count {
                4 => format!("Some({})", matrices()),
                // Firmware would spend an eighth of its flash on it.
                8 => format!("if cfg!(vector_lanes) {{ Some({}) }} else {{ None }}", matrices()),
                _ => "None".into(),
            },
        ),
    ];
    let pattern = if count == LEVELS[LEVELS.len() - 1].0 { "_".into() } else { count.to_string() };
    format!("{pattern} => Self {{ {} }},\n", fields.map(|(name, value)| format!("{name}: {value},")).concat())
}

pub fn source() -> String {
    format!(
        "impl<R: Real, const N: usize> Collocation<R, N> {{
            #[inline(always)] pub fn get() -> Self {{ const {{ assert!(matches!(N, {})) }}; match N {{ {} }} }}
        }}
        pub const MOST_FOURTH_ROOT_TERMS: usize = {MOST_FOURTH_ROOT_TERMS};",
        LEVELS.map(|(count, _)| count.to_string()).join(" | "),
        LEVELS.map(collocation).concat(),
    )
}
