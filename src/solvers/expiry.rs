//! The gain from exercise, and the exercise region where no solver is needed: in the limit at expiry, above all.

use super::{Chance, Problem};
use crate::contract::{Contract, Region, Side};
use crate::error::{Error, require};
use crate::math::Real;
use crate::math::roots::{self, Point};
use crate::models::process::Process;
use heapless::Vec;

/// A scan steps by this ratio squared again and again up to `WIDEST_STEP`, so it is fine near the strike and still
/// covers a factor of 1e9.
const FIRST_STEP: f64 = 1.004;
const WIDEST_STEP: f64 = 1.25;
const SCAN_STEPS: usize = 80;
/// Each halves the bracket of a turning point, where a function is flat to rounding within the root of the precision.
const HALVINGS: usize = 26;

/// h(S) = sign (r (S - K) - drift(S)) less the cost of jumps across the strike: what holding the
/// payoff earns per year at a spot in the money, just before expiry.
pub fn gain<R: Real>(process: &Process<R>, contract: &Contract<R>, spot: R) -> R {
    let carry = contract.rates.rate * (spot - contract.strike) - process.drift(spot, contract.rates);
    let jump_cost = process
        .jumps()
        .map_or(R::ZERO, |jumps| jumps.intensity * jumps.overshoot(contract.side, spot, contract.strike));
    contract.side.sign::<R>() * carry - jump_cost
}

/// The gain less its rounding, which is left where r S cancels against the drift.
pub fn net_gain<R: Real>(process: &Process<R>, contract: &Contract<R>, spot: R) -> R {
    gain(process, contract, spot) - R::of(4.0) * R::EPSILON * contract.rates.rate.abs() * spot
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
    positive_interval(contract, deepest, &|spot| net_gain(process, contract, spot))
}

/// The contract with the rates that hold just before expiry.
pub fn final_contract<R: Real>(Problem { contract, schedule, .. }: &Problem<R>) -> Contract<R> {
    let rates = schedule.map_or(contract.rates, |schedule| schedule.forward_rates(contract.rates, contract.maturity));
    Contract { rates, ..*contract }
}

/// Whether a dividend is paid with `remaining` years to expiry.
pub fn is_ex_date<R: Real>(Problem { contract, schedule, .. }: &Problem<R>, remaining: R) -> bool {
    let mut dividends = schedule.iter().flat_map(|schedule| schedule.dividends(contract.maturity));
    dividends.any(|paid| contract.maturity - paid.time == remaining)
}

/// The exercise region with `remaining` years to expiry, if it needs no solver. `level` is that of a second factor.
pub fn known_region<R: Real>(problem: &Problem<R>, remaining: R, level: Option<R>) -> Result<Option<Region<R>>, Error> {
    let (contract, is_expired) = (final_contract(problem), remaining <= R::ZERO);
    match problem.chance_at(remaining) {
        Chance::None => return Ok(Some(Region::empty(contract.side))),
        // A put gains from a drop.
        Chance::Last if contract.side == Side::Put && is_ex_date(problem, remaining) => {
            return Ok(Some(Region::empty(Side::Put)));
        }
        Chance::Last => return Ok(is_expired.then(|| Region::beyond(contract.side, contract.strike))),
        Chance::Lasting => {}
    }
    // With one factor and constant coefficients the region only shrinks as the time to expiry grows.
    if !(is_expired || (problem.is_constant() && matches!(problem.process, Process::OneFactor(_)))) {
        return Ok(None);
    }
    let process = level.map_or(problem.process, |level| problem.process.with_level(level));
    let (at_expiry, _) = nearest_region(&process, &contract, None)?;
    Ok((is_expired || at_expiry == Region::empty(contract.side)).then_some(at_expiry))
}

/// The interval in the money nearest the strike where `function` is positive, looking no deeper than `deepest`, and
/// whether there is another.
///
/// It scans for changes of sign. An interval, or a gap in one, can be narrower than a step, so wherever three samples turn
/// back short of zero it also looks for the turning point.
pub fn positive_interval<R: Real>(
    contract: &Contract<R>,
    deepest: Option<R>,
    function: &dyn Fn(R) -> R,
) -> Result<(Region<R>, bool), Error> {
    let (side, strike) = (contract.side, contract.strike);
    let point =
        |x: R| Some(Point { x, y: function(x) }).filter(|point| point.y.is_finite()).ok_or(Error::DriftNotFinite);
    if strike == R::ZERO {
        let is_exercised = side == Side::Call && point(contract.spot.max(R::EPSILON))?.y > R::ZERO;
        return Ok((if is_exercised { Region::beyond(side, strike) } else { Region::empty(side) }, false));
    }
    let (mut here, mut step, mut ends) = (point(strike)?, R::of(FIRST_STEP), Vec::<R, 2>::new());
    let (mut before, mut has_more) = (here, here.y > R::ZERO && ends.push(strike).is_err());
    for _ in 0..SCAN_STEPS {
        let next = point(if side == Side::Put { here.x / step } else { here.x * step })?;
        let path = match turning_point([before, here, next], function) {
            Some(turn) => [before, turn, next],
            None => [here, here, next],
        };
        for (from, to) in [(path[0], path[1]), (path[1], path[2])] {
            if (from.y > R::ZERO) != (to.y > R::ZERO) {
                has_more |= ends.push(roots::between(from, to, R::ZERO, &mut |spot| function(spot))).is_err();
            }
        }
        if has_more || deepest.is_some_and(|deepest| side.sign::<R>() * (next.x - deepest) >= R::ZERO) {
            break;
        }
        (before, here) = (here, next);
        step = if step < R::of(WIDEST_STEP) { step * step } else { step };
    }
    let region = match *ends.as_slice() {
        [near, far] => Region { lower: near.min(far), upper: near.max(far) },
        [near] => Region::beyond(side, near),
        _ => Region::empty(side),
    };
    Ok((region, has_more))
}

/// A point of the other sign between three of one sign, of which the middle one is nearest to zero by more than rounding.
fn turning_point<R: Real>(
    [mut first, mut middle, mut last]: [Point<R>; 3],
    function: &dyn Fn(R) -> R,
) -> Option<Point<R>> {
    let is_positive = middle.y > R::ZERO;
    let height = |point: Point<R>| if is_positive { point.y } else { -point.y };
    for _ in 0..HALVINGS {
        let [back, ahead] = [first, last].map(|end| height(end) - height(middle));
        if back.min(ahead) <= R::ZERO || back + ahead <= R::EPSILON.sqrt() * height(middle) {
            return None;
        }
        let [left, right] =
            [first, last].map(|end| R::of(0.5) * (end.x + middle.x)).map(|x| Point { x, y: function(x) });
        [first, middle, last] = if height(left) < height(middle).min(height(right)) {
            [first, left, middle]
        } else if height(right) < height(middle) {
            [middle, right, last]
        } else {
            [left, middle, right]
        };
        if (middle.y > R::ZERO) != is_positive {
            return Some(middle);
        }
    }
    None
}
