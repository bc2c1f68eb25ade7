//! Where Newton's method starts: the boundary's asymptotes, times a fitted correction. No result rests on the fit.
//!
//! The asymptotes near expiry are those of Evans, Kuske and Keller (2002). A boundary that starts where the gain is
//! zero has the depth 0.6388 sqrt(tau). One that starts at the strike has z sqrt(tau), with
//!
//! ```text
//! exp(-z^2 / 2) = sqrt(8 pi) (r - q) sqrt(tau) / sigma  if r > q,  or  4 sqrt(pi) q tau  if r = q.
//! ```
//!
//! The guess takes the deeper of the two, and damps it towards the perpetual boundary. The correction is a sum of
//! ridge functions h / (1 + (w . u + b)^2) of bounded features u.

mod weights;

use super::free_boundary::FreeBoundary;
use crate::math::{Lanes, Real, rough};

const PARABOLIC_DEPTH: f64 = 0.638_833;
const ROOT_OF_8_PI: f64 = 5.013_256_549;
const FOUR_ROOTS_OF_PI: f64 = 7.089_815_404;
/// Far from the markets of the fit, the correction is held to this.
const LARGEST_CORRECTION: f64 = 0.6;

/// The depth at these roots of the time to expiry. `tools/fit_initial_guess.rs` has the same formulas.
#[cfg_attr(vector_lanes, inline(always))]
pub fn depth<V: Lanes<Scalar = R>, R: Real>(problem: &FreeBoundary<R>, root: V) -> V {
    let (market, one, parabolic) = (problem.market, V::of(1.0), V::of(PARABOLIC_DEPTH));
    let perpetual = (problem.origin - problem.perpetual).abs();
    let per_perpetual = V::splat(if perpetual > R::ZERO { market.sigma / perpetual } else { R::ZERO });
    if !problem.is_upper {
        return parabolic * root * damping(parabolic * root * per_perpetual);
    }
    let (deviation, origin) = (V::splat(market.sigma) * root, V::splat(problem.origin));
    let from_drift = V::splat(R::of(ROOT_OF_8_PI) * (problem.carry() - market.dividend) / market.sigma) * root;
    let from_carry = V::splat(R::of(FOUR_ROOTS_OF_PI) * problem.carry()) * root * root;
    let per_tail = one / (from_drift + from_carry.abs()).max(V::splat(R::TINY));
    let quantile = (V::of(2.0) * rough::ln(one + per_tail)).sqrt();
    let excess = quantile + deviation.mul_add(V::of(0.5), origin / deviation - parabolic);
    // max(excess, 0), with its corner rounded.
    let rounded = excess.mul_add(excess, V::of(0.25)).sqrt();
    let undamped = (excess + rounded).mul_add(V::of(0.5), parabolic) * root;
    let damping = damping(undamped * per_perpetual);
    let features = [
        excess / rounded,
        one / (one + quantile),
        from_carry * per_tail,
        deviation / (one + deviation),
        deviation / (deviation - origin),
        damping,
    ];
    let correction = rough::ridges(&weights::TERMS, &const { rough::fixed_point(weights::TERMS) }, features);
    undamped * damping * (one + correction.max(V::of(-LARGEST_CORRECTION)).min(V::of(LARGEST_CORRECTION)))
}

#[inline(always)]
fn damping<V: Lanes>(share_of_perpetual: V) -> V {
    V::of(1.0) / share_of_perpetual.mul_add(share_of_perpetual, V::of(1.0)).sqrt()
}

#[cfg(test)]
mod tests {
    use super::super::closed_form::Market;
    use super::super::collocation::Level;
    use super::super::log_boundary::LogBoundary;
    use super::super::newton;
    use super::*;

    /// It fails if the formulas here and in the fitting program part ways.
    #[test]
    fn ordinary_boundaries_are_guessed_within_one_newton_step() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut error = |_| {
            let [rate, dividend, sigma, time] = [0.1, 0.1, 0.6, 2.0].map(|most| most * (0.1 + 0.9 * random.f64()));
            let problem = FreeBoundary::new(Market { rate, dividend, sigma }.over(time), true);
            let mut solved = LogBoundary::default();
            assert_eq!(newton::solve(&problem, Level::Fine, false, &mut solved), Some(Level::Fine));
            (depth(&problem, 0.8) - solved.depth(0.8f64)).abs()
        };
        let mut errors: [f64; 100] = core::array::from_fn(&mut error);
        errors.sort_by(f64::total_cmp);
        assert!(errors[50] < 1e-3 && errors[99] < 2e-2, "{errors:?}");
    }
}
