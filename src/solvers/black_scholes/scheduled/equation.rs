//! The boundary's equation on one segment, with its derivatives in the coefficients and in the parameters.
//!
//! The time value is 0 on the boundary: the expectation of the time value at the segment's start equals the gain that
//! is given up since. It is taken as the logarithm of the ratio of its two sides, since that expectation is often the
//! tail of a normal distribution.

use super::row::{self, PARAMETERS, Row, WIDTH, row};
use super::segment::{Gain, Segment};
use super::time_value::{TimeValue, Values};
use crate::math::{Lanes, Real};

/// Below this ratio of the two sides its logarithm goes on as a straight line, so that it has a value for any ratio.
const LEAST_RATIO: f64 = 0.2;

/// The equation at a row of places on the boundary.
#[derive(Default)]
pub struct Equation<R> {
    pub values: Values<R>,
    pub gain: Gain,
    /// Its two sides, arranged so that both are positive.
    pub left: Row<R>,
    pub right: Row<R>,
    has_tangents: bool,
}

/// The sides of value = cash + asset, with each negative term moved to the left.
pub fn sides<R: Real>(value: R, cash: R, asset: R) -> (R, R) {
    let right = (cash.max(R::ZERO) + asset.max(R::ZERO)).max(R::TINY);
    (value - cash.min(R::ZERO) - asset.min(R::ZERO), right)
}

pub fn logarithms<R: Real>(ratios: Row<R>) -> Row<R> {
    let (least, found) = (R::of(LEAST_RATIO), row::ln(ratios.map(|ratio| ratio.max(R::of(LEAST_RATIO)))));
    row(|i| found[i] + R::ZERO.min(ratios[i] / least - R::ONE))
}

impl<R: Real> Equation<R> {
    /// At the first `count` shares, by a rule with this many points. `offsets` are added to the two sides. The equation is
    /// large, so it is filled in place.
    pub fn set(
        &mut self,
        value: TimeValue<R>,
        segment: &Segment<R>,
        offsets: [R; 2],
        shares: &Row<R>,
        count: usize,
        points: usize,
    ) {
        self.has_tangents = value.has_tangents;
        let (Self { values, gain, left, right, .. }, side) = (self, segment.held_side);
        let times = shares.map(|share| segment.span.time(share));
        value.expect(&segment.levels(shares), &segment.forwards, &times, count, values);
        segment.gain(shares, &values.place, count, points, value.has_tangents, gain);
        (*left, *right) = ([R::ONE; WIDTH], [R::ONE; WIDTH]);
        for i in (0..WIDTH).take(count) {
            let sides =
                sides(values.jet.value[i], side * R::from_single(gain.cash[i]), -side * R::from_single(gain.asset[i]));
            (left[i], right[i]) = (sides.0 + offsets[0], sides.1 + offsets[1]);
        }
    }

    /// The time value on the boundary, which should be 0.
    pub fn residual(&self, i: usize) -> R {
        R::load(&self.left, i) - R::load(&self.right, i)
    }

    /// Its slope there, which should be 0 too (smooth pasting).
    pub fn slope(&self, i: usize) -> R {
        R::load(&self.values.jet.slope, i) - R::from_single(f32::load(&self.gain.slope, i))
    }

    /// The derivatives of ln(left / right) in the parameters, near a solution, with the coefficients held still.
    pub fn tangents(&self, count: usize) -> [Row<R>; PARAMETERS] {
        let (value, gain) = (&self.values.jet.tangents, &self.gain.tangents);
        core::array::from_fn(|p| {
            row(|i| if i < count { (value[p][i] - R::from_single(gain[p][i])) / self.right[i] } else { R::ZERO })
        })
    }

    /// The derivatives of ln(left / right) in the coefficients, padded with the identity.
    pub fn jacobian(&self, segment: &Segment<R>, shares: &Row<R>, count: usize) -> [Row<R>; WIDTH] {
        let (side, gain) = (segment.held_side, &self.gain);
        // The derivative in the place itself is 0 at a solution, but for what the rule does not resolve, which has the
        // sign of the kernel. Far from a solution it can have the other sign, and would send the boundary the wrong way.
        let mut own = row(|i| {
            let slope = self.values.jet.slope[i] / self.left[i].max(R::of(LEAST_RATIO) * self.right[i])
                - R::from_single(gain.slope[i]) / self.right[i];
            let factor = if self.has_tangents { segment.span.tangent_factor(shares[i]) } else { R::ONE };
            side * (side * slope * factor)
                .max(-R::of(LEAST_RATIO) * R::from_single(gain.columns[0][i]).abs() / self.right[i])
        });
        let (scales, mut columns) = (self.right.map(|right| R::ONE / right), [Row::<R>::default(); WIDTH]);
        for (k, column) in columns.iter_mut().enumerate() {
            column[k] = R::ONE;
            if k < segment.size {
                *column =
                    row(
                        |i| if i < count { own[i] + R::from_single(gain.columns[k][i]) * scales[i] } else { column[i] },
                    );
                own = row(|i| own[i] * (shares[i] - segment.nodes[k]));
            }
        }
        columns
    }
}
