//! How far jumps can take the log spot.

use crate::math::Real;
use crate::models::jumps::Jumps;

/// Each exponent that is tried is this share of the one before. A normal law's bound is then within 1% of its least.
const RATIO: f64 = 0.8;
const TRIES: usize = 60;
/// The largest exponent times the largest jump, at which the moment is still finite in `f64`.
const LARGEST_POWER: f64 = 256.0;

/// The distance in `direction` that the jumps and a diffusion of this `variance` pass within `time` with a chance of at
/// most exp(-`log_odds`). The drift is left out.
///
/// By Chernoff's bound, that chance is below exp(psi(theta) - theta d) for every theta > 0, with psi the cumulant.
pub fn jump_reach<R: Real>(jumps: &Jumps<R>, time: R, variance: R, direction: R, log_odds: R) -> R {
    let (least, greatest) = jumps.support();
    let for_diffusion = ((log_odds + log_odds) / variance).sqrt();
    let mut theta = for_diffusion.min(R::of(LARGEST_POWER) / least.abs().max(greatest.abs()).max(R::EPSILON));
    let mut distance = R::INFINITY;
    for _ in 0..TRIES {
        let cumulant = jumps.intensity * time * (jumps.moment(direction * theta) - R::ONE);
        let bound = (log_odds + R::of(0.5) * variance * theta * theta + cumulant) / theta;
        if bound > distance {
            break;
        }
        (distance, theta) = (if bound < distance { bound } else { distance }, theta * R::of(RATIO));
    }
    distance
}
