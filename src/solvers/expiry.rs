//! The gain from exercise and the exercise region in the limit at expiry, where every solver starts.

use crate::error::{Error, require};
use crate::math::Real;
use crate::models::process::Process;
use crate::{Contract, Region, Side};

/// The scan for the gain's sign steps by this ratio squared again and again up to `WIDEST_STEP`,
/// so it is fine near the strike and still covers a factor of 1e9.
const FIRST_STEP: f64 = 1.004;
const WIDEST_STEP: f64 = 1.25;
const SCAN_STEPS: usize = 80;

/// h(S) = sign (r (S - K) - drift(S)) less the cost of jumps across the strike: what holding the
/// payoff earns per year at a spot in the money, just before expiry.
pub fn gain<R: Real>(process: &Process<R>, contract: &Contract<R>, spot: R) -> R {
    let carry = contract.rates.rate * (spot - contract.strike) - process.drift(spot, contract.rates);
    let jump_cost = process
        .jumps()
        .map_or(R::ZERO, |jumps| jumps.intensity * jumps.overshoot(contract.side, spot, contract.strike));
    contract.side.sign::<R>() * carry - jump_cost
}

/// The spots in the money where the gain is positive, looking no deeper than `deepest`.
/// A gain that is positive on two separate intervals is [`Error::UnsupportedRegion`].
pub fn region<R: Real>(process: &Process<R>, contract: &Contract<R>, deepest: Option<R>) -> Result<Region<R>, Error> {
    let (side, strike) = (contract.side, contract.strike);
    let gains = |spot: R| {
        let gain = gain(process, contract, spot);
        // r S cancels against the drift, so a smaller gain is rounding.
        let noise = R::of(4.0) * R::EPSILON * contract.rates.rate.abs() * spot;
        require(gain.is_finite(), Error::DriftNotFinite).map(|()| gain > noise)
    };
    if strike == R::ZERO {
        let exercised = side == Side::Call && gains(contract.spot.max(R::EPSILON))?;
        return Ok(if exercised { Region::beyond(side, strike) } else { Region::empty(side) });
    }
    let (mut spot, mut inside, mut step) = (strike, gains(strike)?, R::of(FIRST_STEP));
    let (mut near, mut far) = (inside.then_some(strike), None);
    for _ in 0..SCAN_STEPS {
        let next = if side == Side::Put { spot / step } else { spot * step };
        if gains(next)? != inside {
            let edge = if inside { &mut far } else { &mut near };
            require(edge.is_none(), Error::UnsupportedRegion)?;
            *edge = Some(bisect(spot, next, |middle| gains(middle) == Ok(inside)));
            inside = !inside;
        }
        if deepest.is_some_and(|deepest| side.sign::<R>() * (next - deepest) >= R::ZERO) {
            break;
        }
        spot = next;
        step = if step < R::of(WIDEST_STEP) { step * step } else { step };
    }
    Ok(match (near, far) {
        (Some(near), Some(far)) => Region { lower: near.min(far), upper: near.max(far) },
        (Some(near), None) => Region::beyond(side, near),
        (None, _) => Region::empty(side),
    })
}

/// Where `is_like_start` stops holding between the two spots.
fn bisect<R: Real>(mut start: R, mut end: R, is_like_start: impl Fn(R) -> bool) -> R {
    for _ in 0..if R::IS_SINGLE { 22 } else { 50 } {
        let middle = R::of(0.5) * (start + end);
        *if is_like_start(middle) { &mut start } else { &mut end } = middle;
    }
    R::of(0.5) * (start + end)
}
