//! Compact differences of fourth order on any nodes: the HODIE method of Lynch and Rice (1980).
//!
//! With L u = a u'' + b u', each row states that sum of mass[j] (L u)[j] = sum of coupling[j] u[j] over three nodes.
//! The couplings make that exact for quadratics, and the masses for cubics and quartics too.

use super::equation::Equation;
use crate::error::Error;
use crate::math::Real;

/// The masses of the nodes below and above, and then their couplings. The masses sum to 1 and the couplings to 0.
pub type Weights<R> = [R; 4];

/// Panels for the mean of a user's volatility over a cell are doubled up to this.
const MAX_PANELS: usize = 64;

/// The weights at the middle one of three positive spots, from a / S^2 and b / S at each.
#[inline(always)]
pub fn weights<R: Real>([low, spot, high]: [R; 3], half_variance: [R; 3], drift: [R; 3]) -> Weights<R> {
    let (two, per_width) = (R::of(2.0), R::ONE / (high - low));
    // Lengths are in units of the stencil's width, so that the nodes lie at -m, 0 and p with m + p = 1.
    let (m, p) = ((spot - low) * per_width, (high - spot) * per_width);
    let [below, here, above] = [low, spot, high].map(|spot| spot * per_width);
    let a = [half_variance[0] * below * below, half_variance[1] * here * here, half_variance[2] * above * above];
    let b = [drift[0] * below, drift[1] * here, drift[2] * above];
    let norm = R::ONE / (a[1] + b[1].abs());
    let ([a0, a1, a2], [b0, b1, b2]) = (a.map(|a| a * norm), b.map(|b| b * norm));
    // L of w = (x + m) x (x - p), and of x w. The drift's share of the second is of higher order. Turned as here, it
    // leads to the third-order upwind scheme as the cell Peclet number grows, where the true share has a pole.
    let cubic = [b0 * m - two * a0 * (R::ONE + m), two * a1 * (m - p) - b1 * m * p, b2 * p + two * a2 * (R::ONE + p)];
    let upwind = two * a1 / (R::of(10.0) * a1 + b1.abs() * R::of(0.5));
    let quartic = [
        two * a0 * m * (two + m) + upwind * b0 * m * m,
        -two * a1 * m * p,
        two * a2 * p * (two + p) - upwind * b2 * p * p,
    ];
    let mass = [
        cubic[1] * quartic[2] - cubic[2] * quartic[1],
        cubic[2] * quartic[0] - cubic[0] * quartic[2],
        cubic[0] * quartic[1] - cubic[1] * quartic[0],
    ];
    let per_total = R::ONE / (mass[0] + mass[1] + mass[2]);
    let [lower, centre, upper] = mass.map(|mass| mass * per_total);
    let second = two * (lower * a[0] + centre * a[1] + upper * a[2]);
    let from_below = second - lower * b[0] * (R::ONE + m) - centre * b[1] * p + upper * b[2] * p;
    let from_above = second - lower * b[0] * m + centre * b[1] * m + upper * b[2] * (R::ONE + p);
    // Where the coefficients change wildly: plain differences, upwind as far as needed.
    let plain = (two * a[1]).max(b[1] * p).max(-b[1] * m);
    let (is_compact, per_product) = ((lower.abs() + upper.abs() < centre) & (centre < R::of(1.2)), R::ONE / (m * p));
    let choose = |compact: R, plain: R| R::select(is_compact, compact, plain);
    let couplings = [choose(from_below, plain - b[1] * p) * p, choose(from_above, plain + b[1] * m) * m];
    [choose(lower, R::ZERO), choose(upper, R::ZERO), couplings[0] * per_product, couplings[1] * per_product]
}

/// The weights at the first positive spot, whose neighbour is `ratio` times it.
///
/// With a / S^2 and b / S frozen there, L annuls 1 and S^p, where p = 1 - b S / a. The row is exact for those and for S.
/// So a drift that repels the spot from zero keeps it away if p <= 0 (Feller's test), and else lets it be absorbed.
pub fn next_to_zero<R: Real>(ratio: R, half_variance: R, drift: R) -> Weights<R> {
    if drift >= half_variance {
        return [R::ZERO, R::ZERO, R::ZERO, drift / (ratio - R::ONE)];
    }
    // Past this limit the row is upwind to rounding.
    let (log, limit) = (ratio.ln(), -R::EPSILON.ln());
    let exponent = (-log * drift / half_variance).min(limit);
    let per_rise = if exponent == R::ZERO { half_variance / log } else { -drift / exponent.exp_m1() };
    let above = per_rise / ratio;
    [R::ZERO, R::ZERO, above * (ratio - R::ONE) - drift, above]
}

/// S u' as that row sees it: the row's derivative in the drift, applied to the first three `values`.
pub fn slope_next_to_zero<R: Real>(ratio: R, half_variance: R, drift: R, [zero, first, second]: [R; 3]) -> R {
    let bump = R::EPSILON.sqrt() * (half_variance + drift.abs()).max(R::EPSILON);
    let [[.., below, above], [.., below_less, above_less]] =
        [drift + bump, drift - bump].map(|drift| next_to_zero(ratio, half_variance, drift));
    ((below - below_less) * (zero - first) + (above - above_less) * (second - first)) / (bump + bump)
}

/// Sets a / S^2 at each node.
///
/// A user's volatility may have kinks, which values at nodes miss at second order. The rows weigh 1 / a by a hat
/// function, so each node's is corrected by what the parabola through it and its neighbours misses of that integral.
pub fn half_variances<R: Real>(equation: &Equation<R>, spots: &[R], out: &mut [R]) -> Result<(), Error> {
    for (slot, &spot) in out.iter_mut().zip(spots).filter(|&(_, &spot)| spot > R::ZERO) {
        *slot = equation.half_variance(spot)?;
    }
    if equation.process.coefficients.is_smooth() {
        return Ok(());
    }
    let (mut previous, mut left) = (None::<Cell<R>>, R::NAN);
    for (index, pair) in spots.windows(2).enumerate().filter(|(_, pair)| R::load(pair, 0) > R::ZERO) {
        let (low, high, right) = (R::load(pair, 0), R::load(pair, 1), R::ONE / R::load(out, index + 1));
        left = if previous.is_some() { left } else { R::ONE / R::load(out, index) };
        let cell = Cell::new(equation, [low, high], [left, right])?;
        if let Some(below) = previous {
            let (width, share) = (below.width + cell.width, below.width / (below.width + cell.width));
            let curvature =
                (cell.rise / (R::ONE - share) - below.rise / share) * (R::ONE - R::of(3.0) * share * (R::ONE - share));
            let defect = R::of(2.0) * (below.moments[1] + cell.moments[0]) / width + curvature / R::of(6.0);
            if defect.abs() < R::of(0.5) * left {
                (R::ONE / (left + defect)).store(out, index);
            }
        }
        (previous, left) = (Some(cell), right);
    }
    Ok(())
}

/// What y = S^2 / a does between two nodes.
#[derive(Clone, Copy)]
struct Cell<R> {
    width: R,
    rise: R,
    /// The integrals of y less its chord against the hat functions of the two ends.
    moments: [R; 2],
}

impl<R: Real> Cell<R> {
    /// By Simpson's rule, on panels that are halved until two results agree.
    fn new(equation: &Equation<R>, [low, high]: [R; 2], [left, right]: [R; 2]) -> Result<Self, Error> {
        let (width, rise, mut sums, mut simpson) = (high - low, right - left, [R::ZERO; 2], [R::INFINITY; 2]);
        for panels in (1..=MAX_PANELS.ilog2()).map(|power| 1 << power) {
            let (mut added, step) = ([R::ZERO; 2], R::ONE / R::from_count(panels));
            for share in (1..panels).step_by(2).map(|index| step * R::from_count(index)) {
                let excess = R::ONE / equation.half_variance(low + share * width)? - (left + share * rise);
                added = [added[0] + excess * (R::ONE - share), added[1] + excess * share];
            }
            let rule = |old: R, new: R| (old + new + new) * step * R::of(2.0 / 3.0);
            let earlier = core::mem::replace(&mut simpson, [rule(sums[0], added[0]), rule(sums[1], added[1])]);
            sums = [sums[0] + added[0], sums[1] + added[1]];
            if (simpson[0] + simpson[1] - earlier[0] - earlier[1]).abs() <= equation.promises.price * left {
                break;
            }
        }
        Ok(Self { width, rise, moments: simpson.map(|mean| mean * width) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    /// At nodes 1 apart, with these coefficients in units of the spot.
    fn constant(a: f64, b: f64) -> Weights<f64> {
        let spots = [9.0, 10.0, 11.0];
        weights(spots, spots.map(|spot| a / (spot * spot)), spots.map(|spot| b / spot))
    }

    #[test]
    fn diffusion_alone_gives_numerovs_weights() {
        assert_relative_eq!(constant(3.0, 0.0)[..], [1.0 / 12.0, 1.0 / 12.0, 3.0, 3.0], max_relative = 1e-12);
    }

    #[test]
    fn drift_alone_gives_the_adams_moulton_weights() {
        assert_relative_eq!(constant(1e-9, 2.0)[..], [-1.0 / 12.0, 5.0 / 12.0, 0.0, 2.0], epsilon = 1e-6);
    }

    #[test]
    fn the_row_next_to_zero_annuls_the_scale_function() {
        let [.., below, above] = next_to_zero(1.5f64, 4.0, 1.0);
        assert_relative_eq!(below, above * (1.5f64.powf(0.75) - 1.0), max_relative = 1e-12);
    }

    #[test]
    fn a_cubic_is_exact_on_uneven_nodes() {
        let (spots, a, b) = ([1.0f64, 1.1, 1.25], [0.05, 0.04, 0.035], [0.1, 0.05, -0.02]);
        let ([lower, upper, below, above], cube) = (weights(spots, a, b), spots.map(|spot| spot.powi(3)));
        let image = [0, 1, 2].map(|j| (6.0 * a[j] + 3.0 * b[j]) * cube[j]);
        let mean = image[1] + lower * (image[0] - image[1]) + upper * (image[2] - image[1]);
        assert_relative_eq!(below * (cube[0] - cube[1]) + above * (cube[2] - cube[1]), mean, max_relative = 1e-12);
    }
}
