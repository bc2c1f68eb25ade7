//! Near-minimax coefficients for `math::vector`, by interpolation at Chebyshev points.

use std::f64::consts::{FRAC_PI_2, LN_2, PI, SQRT_2};

/// Chebyshev points of the first kind on (low, high).
fn chebyshev_points(count: usize, low: f64, high: f64) -> Vec<f64> {
    let unit = |k: usize| (1.0 - libm::cos(PI * (k as f64 + 0.5) / count as f64)) / 2.0;
    (0..count).map(|k| low + (high - low) * unit(k)).collect()
}

/// Solves the system whose rows end with their right-hand side, with partial pivoting.
pub fn solve(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    let size = rows.len();
    for column in 0..size {
        let by_size = |a: &usize, b: &usize| rows[*a][column].abs().total_cmp(&rows[*b][column].abs());
        let largest = (column..size).max_by(by_size).unwrap_or(column);
        rows.swap(column, largest);
        let pivot = rows[column].clone();
        for row in &mut rows[column + 1..] {
            let factor = row[column] / pivot[column];
            row.iter_mut().zip(&pivot).for_each(|(entry, p)| *entry -= factor * p);
        }
    }
    let mut solution = vec![0.0; size];
    for (index, row) in rows.iter().enumerate().rev() {
        let known: f64 = row.iter().zip(&solution).map(|(a, x)| a * x).sum();
        solution[index] = (row[size] - known) / row[index];
    }
    solution
}

/// Numerator and denominator, lowest power first, of the rational function through `points`.
fn rational(f: fn(f64) -> f64, points: &[f64], numerator_terms: usize) -> (Vec<f64>, Vec<f64>) {
    let row = |&x: &f64| {
        let power = |k: usize| libm::pow(x, k as f64);
        let above = (0..numerator_terms).map(power);
        let below = (1..=points.len() - numerator_terms).map(|k| -f(x) * power(k));
        let balance = libm::pow(1.0 + x.abs(), numerator_terms as f64 - 1.0);
        above.chain(below).chain([f(x)]).map(|entry| entry / balance).collect()
    };
    let mut numerator = solve(points.iter().map(row).collect());
    let denominator = [vec![1.0], numerator.split_off(numerator_terms)].concat();
    (numerator, denominator)
}

fn polynomial(f: fn(f64) -> f64, terms: usize, low: f64, high: f64) -> Vec<f64> {
    rational(f, &chebyshev_points(terms, low, high), terms).0
}

/// (e^x - 1) / x.
fn exp_remainder(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { libm::expm1(x) / x }
}

/// ln((1 + s) / (1 - s)) / s as a function of s^2.
fn ln_remainder(square: f64) -> f64 {
    2.0 * libm::atanh(square.sqrt()) / square.sqrt()
}

/// Mills' ratio, by Laplace's continued fraction where erfc would lose digits.
fn mills(x: f64) -> f64 {
    if x < 3.0 {
        FRAC_PI_2.sqrt() * libm::exp(x * x / 2.0) * libm::erfc(x / SQRT_2)
    } else {
        1.0 / (1..400).rev().fold(x, |tail, k| x + f64::from(k) / tail)
    }
}

/// Points are Chebyshev in x / (x + scale) and start at 0, so that N(0) is exactly a half.
fn mills_rational(terms: usize, scale: f64) -> (Vec<f64>, Vec<f64>) {
    let unit = chebyshev_points(2 * terms, 0.0, 1.0);
    let points: Vec<f64> = unit.iter().map(|t| scale * (t - unit[0]) / (1.0 - t)).collect();
    rational(mills, &points, terms)
}

pub fn source() -> String {
    let exp = |terms| polynomial(exp_remainder, terms, -LN_2 / 2.0, LN_2 / 2.0);
    let widest = (SQRT_2 - 1.0) / (SQRT_2 + 1.0);
    let ln = |terms| polynomial(ln_remainder, terms, 0.0, widest * widest);
    let (double, single) = (mills_rational(8, 3.5), mills_rational(5, 2.5));
    let constant = |(name, double, single): (&str, Vec<f64>, Vec<f64>)| {
        let single: Vec<f32> = single.iter().map(|&value| value as f32).collect();
        format!(
            "#[allow(clippy::approx_constant)] \
             const {name}: Polynomial = Polynomial {{ double: &{double:?}, single: &{single:?} }};\n"
        )
    };
    [
        ("EXP_REMAINDER", exp(10), exp(5)),
        ("LN_REMAINDER", ln(7), ln(3)),
        ("MILLS_NUMERATOR", double.0, single.0),
        ("MILLS_DENOMINATOR", double.1, single.1),
    ]
    .map(constant)
    .concat()
}
