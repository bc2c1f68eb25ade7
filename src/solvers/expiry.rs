//! The gain from exercise and the exercise region in the limit at expiry, where every solver starts.

use crate::contract::{Contract, Region, Side};
use crate::error::{Error, require};
use crate::math::Real;
use crate::math::roots::{self, Point};
use crate::models::process::Process;
use heapless::Vec;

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

/// Like [`nearest_region`], but a gain that is positive on two separate intervals is [`Error::UnsupportedRegion`].
pub fn region<R: Real>(process: &Process<R>, contract: &Contract<R>, deepest: Option<R>) -> Result<Region<R>, Error> {
    let (region, has_more) = nearest_region(process, contract, deepest)?;
    require(!has_more, Error::UnsupportedRegion).map(|()| region)
}

/// The interval in the money nearest the strike where the gain is positive, looking no deeper than `deepest`, and
/// whether there is another.
pub fn nearest_region<R: Real>(
    process: &Process<R>,
    contract: &Contract<R>,
    deepest: Option<R>,
) -> Result<(Region<R>, bool), Error> {
    let (side, strike) = (contract.side, contract.strike);
    // r S cancels against the drift, so a smaller gain than this is rounding.
    let excess = |spot: R| gain(process, contract, spot) - R::of(4.0) * R::EPSILON * contract.rates.rate.abs() * spot;
    let point = |x: R| Some(Point { x, y: excess(x) }).filter(|point| point.y.is_finite()).ok_or(Error::DriftNotFinite);
    if strike == R::ZERO {
        let is_exercised = side == Side::Call && point(contract.spot.max(R::EPSILON))?.y > R::ZERO;
        return Ok((if is_exercised { Region::beyond(side, strike) } else { Region::empty(side) }, false));
    }
    let (mut here, mut step, mut ends) = (point(strike)?, R::of(FIRST_STEP), Vec::<R, 2>::new());
    let mut has_more = here.y > R::ZERO && ends.push(strike).is_err();
    for _ in 0..SCAN_STEPS {
        let next = point(if side == Side::Put { here.x / step } else { here.x * step })?;
        if (next.y > R::ZERO) != (here.y > R::ZERO) {
            has_more = ends.push(roots::between(here, next, R::ZERO, &mut |spot| excess(spot))).is_err();
        }
        if has_more || deepest.is_some_and(|deepest| side.sign::<R>() * (next.x - deepest) >= R::ZERO) {
            break;
        }
        here = next;
        step = if step < R::of(WIDEST_STEP) { step * step } else { step };
    }
    let region = match *ends.as_slice() {
        [near, far] => Region { lower: near.min(far), upper: near.max(far) },
        [near] => Region::beyond(side, near),
        _ => Region::empty(side),
    };
    Ok((region, has_more))
}
