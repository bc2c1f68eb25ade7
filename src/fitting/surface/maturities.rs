//! The deviation at any maturity, from the smiles of the expiries. Each rule keeps prices convex in the strike, and
//! rising with the maturity at a fixed strike over forward.

use super::smile::Smile;
use crate::fitting::black;
use crate::math::roots::{self, Point};
use libm::{exp, expm1, log, sqrt};

/// The price is stationary at the root that [`after`] seeks, so its relative error is about the square of this.
const ROOT_TOLERANCE: f64 = 1e-5;
/// Enough doublings of a bracket to pass any strike.
const MAX_DOUBLINGS: usize = 48;

/// An expiry's smile.
#[derive(Clone, Copy)]
pub struct Slice<'a> {
    pub maturity: f64,
    /// The deviation at the money.
    pub deviation: f64,
    pub smile: &'a Smile,
}

/// The deviation at an expiry.
///
/// Up to the first expiry each strike over forward keeps its volatility. Scaling the total variance by a factor from 0
/// to 1 leaves the density's sign that of a concave function of the factor, which is not negative at either end.
pub fn at(slice: Slice, x: f64) -> Option<f64> {
    black::deviation(x, slice.smile.log_time_value(x).0)
}

/// Between two expiries the prices are mixed, in the shares that make the total variance at the money linear in time.
pub fn between(earlier: Slice, later: Slice, x: f64, maturity: f64) -> Option<f64> {
    let elapsed = (maturity - earlier.maturity) / (later.maturity - earlier.maturity);
    let (low, high) = (earlier.deviation, later.deviation);
    let [from, at, to] =
        [low, sqrt(low * low + elapsed * (high * high - low * low)), high].map(|it| black::time_value(0.0, it));
    let share = if to > from { ((at - from) / (to - from)).clamp(0.0, 1.0) } else { elapsed };
    let part = |slice: Slice, share: f64| log(share) + slice.smile.log_time_value(x).0;
    black::deviation(x, black::log_sum(part(earlier, 1.0 - share), part(later, share)))
}

/// After the last expiry the call is the least, over h, of C(h) + h B(k / h), where C is the last smile's call and B is
/// Black's at a deviation s. That is again a call price, and rises with s (Tehranchi 2020, *A Black-Scholes inequality:
/// applications and generalisations*). To a flat smile it adds s, so s is what keeps the volatility at the money.
pub fn after(last: Slice, x: f64, maturity: f64) -> Option<f64> {
    let added = last.deviation * (sqrt(maturity / last.maturity) - 1.0);
    if added <= ROOT_TOLERANCE * ROOT_TOLERANCE * last.deviation {
        return at(last, x);
    }
    // At the least, with y = ln h, the smile's chance of ending above h is N(d1) of B. Log odds keep the tails exact.
    let mut excess = |y: f64| {
        let (log_value, power) = last.smile.log_time_value(y);
        let log_chance = (log_value - y + log(power.abs())).min(-f64::EPSILON);
        let odds_beyond = log_chance - log(-expm1(log_chance));
        black::log_odds(0.5 * added - (x - y) / added) + if y < 0.0 { odds_beyond } else { -odds_beyond }
    };
    // The root for a flat smile starts a bracket.
    let start = x * last.deviation / (last.deviation + added) - 0.5 * added * last.deviation;
    let mut near = Point { x: start, y: excess(start) };
    let mut step = (0.25 * added.min(last.deviation)).copysign(-near.y);
    for _ in 0..MAX_DOUBLINGS {
        let far = Point { x: near.x + step, y: excess(near.x + step) };
        if (far.y > 0.0) != (near.y > 0.0) {
            let y = roots::between(near, far, ROOT_TOLERANCE * added.min(last.deviation), &mut excess);
            let time_values = black::log_sum(last.smile.log_time_value(y).0, y + black::log_time_value(x - y, added).0);
            // What the two options' payoffs add, where h does not lie between 1 and k.
            let (h, k) = (exp(y), exp(x));
            let payoffs = (h - k.max(1.0)).max(0.0) + (k.min(1.0) - h).max(0.0);
            return black::deviation(x, black::log_sum(time_values, log(payoffs)));
        }
        (near, step) = (far, 2.0 * step);
    }
    None
}
