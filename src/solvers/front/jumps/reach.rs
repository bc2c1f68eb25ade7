//! How far jumps widen the range of spots that matter.

use crate::Error;
use crate::math::Real;
use crate::models::jumps::Jumps;
use crate::solvers::front::domain::nothing;
use crate::solvers::front::equation::Equation;

/// Chernoff's bound is tried at exponents that fall by this factor.
const RATIO: f64 = 0.85;
const TRIES: usize = 72;

/// How much further than the diffusion alone ln s can go in `direction` (1 or -1), but for a
/// probability of e^-`rarity`, were the volatility the anchor's.
///
/// A move beyond d has a probability below exp(T psi(theta) - theta d), with psi the cumulant rate.
pub fn widening<R: Real>(
    jumps: &Jumps<R>,
    equation: &Equation<R>,
    maturity: R,
    rarity: R,
    direction: R,
) -> Result<R, Error> {
    let half_variance = maturity / equation.at(R::ZERO)?.stiffness;
    // A call's payoff grows as the chance falls.
    let growth = if direction + equation.sign > R::ONE { R::ONE } else { R::ZERO };
    let (least, greatest) = jumps.support();
    let best_alone = (rarity / half_variance).sqrt();
    let mut exponent = best_alone.min(R::of(256.0) / least.abs().max(greatest.abs()));
    let mut distance = R::INFINITY;
    for _ in 0..TRIES {
        let theta = direction * (exponent + growth);
        let cumulant = jumps.intensity * maturity * (jumps.moment(theta) - R::ONE);
        let bound = (rarity + half_variance * exponent * exponent + cumulant) / exponent;
        if bound > distance {
            break;
        }
        distance = if bound < distance { bound } else { distance };
        exponent *= R::of(RATIO);
    }
    Ok(R::ZERO.max(distance - R::of(2.0) * rarity / best_alone).min(nothing()))
}

/// E[z^2], roughly.
pub fn mean_square<R: Real>(jumps: &Jumps<R>) -> R {
    let (least, greatest) = jumps.support();
    let power = R::ONE / least.abs().max(greatest.abs()).max(R::of(1e-3));
    R::of(1e-6).max((jumps.moment(power) + jumps.moment(-power) - R::of(2.0)) / (power * power))
}
