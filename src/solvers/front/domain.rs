//! The range of spots that can affect the prices asked for.

use super::equation::Equation;
use crate::Error;
use crate::math::Real;

/// The walk toward the end of a range takes about this many steps; their lengths are in ln s.
const STEPS: f64 = 10.0;
const FIRST_STEP: f64 = 0.01;
const LONGEST_STEP: f64 = 0.7;
const MAX_STEPS: usize = 96;

/// A spot below e^-`NOTHING` of the anchor, or above its inverse, counts as zero or infinity.
pub fn nothing<R: Real>() -> R {
    R::by_precision(20.0, 12.0)
}

/// How far the diffusion can carry ln s from `start` in `direction` (1 or -1), but for a
/// probability of e^-`rarity`. The equation has no shift.
///
/// For any rate E, the chance of getting there within T is at most exp(E T - integral of theta),
/// where theta solves variance theta^2 / 2 + drift theta = E. A small E gives the better bound
/// against a drift, and a large one without.
pub fn reach<R: Real>(equation: &Equation<R>, maturity: R, rarity: R, start: R, direction: R) -> Result<R, Error> {
    let exponents = [R::of(2.0), rarity];
    let mut budgets = exponents.map(|exponent| rarity + exponent);
    let (mut x, mut step, mut pace, mut earlier) = (start, R::ZERO, None, None);
    let limit = nothing::<R>() + R::ZERO.max(direction * start);
    for _ in 0..MAX_STEPS {
        let middle = x + direction * R::of(0.5) * step;
        let local = equation.at(middle)?;
        let half_pull = R::of(0.5) * direction * (local.velocity * local.stiffness - R::ONE);
        // Where a drift sweeps a high spot back fast, an open end is nearly exact. Near zero it is
        // not, for the spot may be absorbed in spite of the drift.
        let pace = *pace.get_or_insert(local.velocity.abs() + R::ONE / maturity + R::ONE);
        let sweep = if direction > R::ZERO { -local.velocity / pace } else { R::ZERO };
        let relief = if sweep > R::ONE { sweep.ln() } else { R::ZERO };
        let decays = exponents.map(|exponent| {
            let load = exponent / maturity * local.stiffness;
            let root = (half_pull * half_pull + load).sqrt();
            let decay = if half_pull > R::ZERO { load / (root + half_pull) } else { root - half_pull };
            // A call's payoff grows as the chance falls.
            if direction + equation.sign > R::ONE {
                (decay - R::ONE / sweep.max(R::ONE)).max(R::of(0.5) * decay)
            } else {
                decay
            }
        });
        let left = ((budgets[0] - relief) / decays[0]).min((budgets[1] - relief) / decays[1]);
        // An end short of the sample may owe itself to a pull that sets in only beyond it.
        if left + left < step && step > R::of(FIRST_STEP) {
            step *= R::of(0.5);
            continue;
        }
        if left <= step {
            return Ok(x + direction * left.max(R::ZERO));
        }
        x += direction * step;
        if direction * x >= limit {
            break;
        }
        budgets = [budgets[0] - decays[0] * step, budgets[1] - decays[1] * step];
        let natural = (rarity + rarity) / (R::of(STEPS) * decays[1]);
        // A step must not cross far over the point where the drift turns back.
        let (earlier_middle, earlier_pull) = earlier.replace((middle, half_pull)).unwrap_or((middle, half_pull));
        let turning = (earlier_pull - half_pull) / (middle - earlier_middle).abs();
        let cautious = if turning > R::ZERO {
            (R::of(0.4) * half_pull.max(R::ZERO) + (turning + turning).sqrt()) / turning
        } else {
            natural
        };
        step = natural.min(cautious).min(if step > R::ZERO { R::of(LONGEST_STEP) } else { R::of(FIRST_STEP) });
    }
    Ok(direction * limit)
}
