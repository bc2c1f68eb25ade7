//! A first guess at the exercise boundary, for each time on its own. Newton's method starts from it.
//!
//! Let H be the time value with no exercise since the segment's start. Near the boundary the premium W - H is taken as
//! P exp(-k y), where y is the distance into the held side (Barone-Adesi and Whaley 1987). On the boundary W and W' are
//! 0, and by the pricing equation W'' = 2 g / sigma^2. That gives P = -H and k = H' / P, and leaves one equation:
//!
//! H + (H'^2 - H H'') sigma^2 / (2 g) = 0
//!
//! It is exact for a boundary that moves much faster than the spot diffuses.

use super::equation::sides;
use super::row::{self, Row, WIDTH};
use super::segment::Segment;
use super::time_value::{TimeValue, Values};
use crate::math::Real;
use crate::solvers::Interval;

const MAX_PASSES: usize = 14;
/// The passes end with steps shorter than this many deviations.
const LAST_STEP: f64 = 0.3;

/// Solves at each node from `x`, within the bracket. `offsets` are added to the equation's two sides. The time value is
/// smooth on the scale of `variance`.
#[inline(never)]
pub fn guess<R: Real>(
    value: TimeValue<R>,
    segment: &Segment<R>,
    offsets: [R; 2],
    variance: R,
    start: R,
    bracket: Interval<R>,
    mut x: Row<R>,
) -> Row<R> {
    let (side, forwards, half) = (segment.held_side, segment.forwards, R::of(0.5));
    let times = segment.nodes.map(|share| segment.span.time(share));
    let (mut low, mut high, mut values) = ([bracket.low; WIDTH], [bracket.high; WIDTH], Values::default());
    for _ in 0..MAX_PASSES {
        value.without_tangents().expect(&x, &forwards, &times, segment.size, &mut values);
        let (Values { jet, place, .. }, mut ratios, mut slopes, mut bends) =
            (&values, [R::ONE; WIDTH], [R::ONE; WIDTH], [R::ZERO; WIDTH]);
        for i in (0..WIDTH).take(segment.size) {
            let cash = side * (forwards.rate - forwards.dividend_yield * place.escrow.value[i]);
            let asset = -side * forwards.dividend_yield * place.spot[i];
            let (gain, paid) = ((cash + asset).max(R::TINY), asset * times[i]);
            let (depth, slope, curvature) =
                (gain * times[i] - jet.value[i], jet.slope[i] - paid, jet.curvature[i] - paid);
            let (bend, per_curvature) = (depth.max(R::ZERO) * curvature.max(R::ZERO), half * forwards.variance / gain);
            let premium = (slope * slope + bend) * per_curvature;
            // In a normal tail the third derivative of H is H''^2 / H'.
            let third = if bend > R::ZERO { bend * curvature / slope } else { R::ZERO };
            let premium_slope = (slope * curvature + third) * per_curvature - premium * asset / gain;
            let (left, right) = sides(jet.value[i] + premium, cash * times[i], paid);
            let (left, right) = (left + offsets[0], right + offsets[1]);
            let left_slope = jet.slope[i] + premium_slope - paid.min(R::ZERO);
            // Where H rises towards the exercise side, this is the far end of a region that is bounded there.
            let is_far = side * slope < R::ZERO
                && cash + asset > R::ZERO
                && (depth > R::ZERO || side * (x[i] - start) <= R::ZERO);
            ratios[i] = if is_far { R::TINY } else { (left / right).max(R::TINY) };
            slopes[i] = if ratios[i] > R::TINY { left_slope / left - paid.max(R::ZERO) / right } else { R::ZERO };
            // The logarithm of a normal tail is about a parabola, and the premium goes as a power of that tail.
            let tail_slope = jet.slope[i] / (jet.value[i] + offsets[0]);
            let tail_bend = jet.curvature[i] / (jet.value[i] + offsets[0]) - tail_slope * tail_slope;
            bends[i] =
                if side * tail_slope > R::ZERO { tail_bend.min(R::ZERO) * slopes[i] / tail_slope } else { R::ZERO };
        }
        let (misses, mut is_done) = (row::ln(ratios), true);
        for i in (0..WIDTH).take(segment.size) {
            *(if side * misses[i] > R::ZERO { &mut high[i] } else { &mut low[i] }) = x[i];
            let root = (slopes[i] * slopes[i] - R::of(2.0) * misses[i] * bends[i]).max(R::ZERO).sqrt();
            let next = x[i] - R::of(2.0) * misses[i] / (slopes[i] + side * root);
            let next = if next >= low[i] && next <= high[i] { next } else { half * (low[i] + high[i]) };
            is_done &= (next - x[i]).abs() < R::of(LAST_STEP) * (variance + forwards.variance * times[i]).sqrt();
            x[i] = next;
        }
        if is_done {
            break;
        }
    }
    x
}
