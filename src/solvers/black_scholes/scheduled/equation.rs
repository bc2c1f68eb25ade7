//! The boundary's equation on one segment, with its derivatives in the coefficients and in the parameters.
//!
//! The time value is 0 on the boundary: H = gain, where H is the expectation of the time value at the segment's start.
//! It is taken as the logarithm of the ratio of its two sides, since H is often the tail of a normal distribution.

use super::lognormal::discount;
use super::row::{self, PARAMETERS, Row, WIDTH, row};
use super::segment::{Gain, Segment};
use super::time_value::{TimeValue, Values};
use crate::math::Real;
use crate::solvers::Interval;

/// Below this ratio of the two sides, its logarithm goes on as a straight line.
pub const LEAST_RATIO: f64 = 0.2;

/// Where a segment's boundary comes from.
#[derive(Clone, Copy)]
pub struct Start<R> {
    /// Its log spot at the start. Without `is_continuous` it sweeps in from far away, and this is a first guess.
    pub level: R,
    pub is_continuous: bool,
    /// Whether it advances faster than the spot diffuses.
    pub is_fast: bool,
    /// Log spots that it stays between.
    pub bounds: Interval<R>,
    /// The residual that it inherits, which no boundary could remove within a short time.
    pub residual: R,
}

/// The equation at a row of places on the boundary.
#[derive(Default)]
pub struct Equation<R> {
    pub values: Values<R>,
    pub gain: Gain<R>,
    /// Its two sides, arranged so that both are positive.
    pub left: Row<R>,
    pub right: Row<R>,
}

/// The positive sides of value = cash + asset.
pub fn sides<R: Real>(value: R, cash: R, asset: R) -> (R, R) {
    let right = (cash.max(R::ZERO) + asset.max(R::ZERO)).max(R::by_precision(1e-100, 1e-20));
    (value - cash.min(R::ZERO) - asset.min(R::ZERO), right)
}

pub fn logarithms<R: Real>(ratios: Row<R>) -> Row<R> {
    let (least, found) = (R::of(LEAST_RATIO), row::ln(ratios.map(|ratio| ratio.max(R::of(LEAST_RATIO)))));
    row(|i| found[i] + R::ZERO.min(ratios[i] / least - R::ONE))
}

impl<R: Real> Equation<R> {
    /// At the first `count` shares, by a rule with this many points. It is large, so it is filled in place.
    pub fn set(
        &mut self,
        value: TimeValue<R>,
        segment: &Segment<R>,
        start: &Start<R>,
        shares: &Row<R>,
        count: usize,
        points: usize,
    ) {
        let (Self { values, gain, left, right }, sign) = (self, segment.sign);
        let times = shares.map(|share| segment.span.time(share));
        value.expect(&segment.levels(shares), &segment.forwards, &times, count, values);
        segment.gain(shares, &values.place, count, points, value.has_tangents, gain);
        (*left, *right) = ([R::ONE; WIDTH], [R::ONE; WIDTH]);
        for i in (0..WIDTH).take(count) {
            (left[i], right[i]) =
                sides(values.jet.value[i] - start.residual, sign * gain.cash[i], -sign * gain.asset[i]);
        }
    }

    pub fn residual(&self, i: usize) -> R {
        R::load(&self.left, i) - R::load(&self.right, i)
    }

    /// The residual's derivative in the warp's share. H follows the pricing equation, the time before the boundary enters
    /// passes without exercise, and to scale the segment's times is to scale its rates and its variance.
    pub fn warped(&self, segment: &Segment<R>, start: &Start<R>, shares: &Row<R>) -> Row<R> {
        let (Values { jet, place }, forwards, remaining) = (&self.values, &segment.forwards, segment.warp.remaining);
        let held = if start.is_continuous { R::ZERO } else { segment.sign * remaining };
        row(|i| {
            let (time, spot) = (segment.span.time(shares[i]), place.spot[i] + place.escrow.value[i]);
            let [interest, paid] = [forwards.rate, forwards.dividend_yield].map(|rate| rate * discount(rate * time));
            let diffused = R::of(0.5) * forwards.variance * jet.curvature[i] + forwards.drift() * jet.slope[i];
            let [vega, rho, dividend_rho] = self.gain.tangents.map(|tangent| tangent[i]);
            let stretched = R::of(0.5) * vega + forwards.rate * rho + forwards.dividend_yield * dividend_rho;
            let escrow = place.escrow.duration[i] + (remaining - time) * place.escrow.value[i];
            let escrowed = (forwards.rate - forwards.dividend_yield) * self.gain.escrow_weight[i] * escrow;
            (diffused - forwards.rate * jet.value[i]) * (remaining - time) - held * (interest - paid * spot) + stretched
                - escrowed
        })
    }

    /// The derivatives of ln(left / right) in the parameters, near a solution, with the coefficients held still.
    pub fn tangents(
        &self,
        segment: &Segment<R>,
        start: &Start<R>,
        shares: &Row<R>,
        count: usize,
    ) -> [Row<R>; PARAMETERS] {
        let (value, gain, warped) =
            (&self.values.jet.tangents, &self.gain.tangents, self.warped(segment, start, shares));
        core::array::from_fn(|p| {
            let total = row(|i| (value[p][i] - gain[p][i] + segment.warp.shares[p] * warped[i]) / self.right[i]);
            row(|i| if i < count { total[i] } else { R::ZERO })
        })
    }

    /// The derivatives of ln(left / right) in the coefficients, padded with the identity.
    pub fn jacobian(&self, segment: &Segment<R>, shares: &Row<R>, count: usize) -> [Row<R>; WIDTH] {
        let (sign, gain) = (segment.sign, &self.gain);
        // By smooth pasting the derivative in the place itself is 0 at a solution. Far from one it could outweigh the
        // kernel with the wrong sign, and send the boundary the wrong way.
        let mut own = row(|i| {
            let slope = self.values.jet.slope[i] / self.left[i].max(R::of(LEAST_RATIO) * self.right[i])
                - gain.slope[i] / self.right[i];
            let is_near = self.residual(i).abs() < R::of(0.02) * self.right[i];
            sign * (sign * slope)
                .max(R::of(if is_near { -0.8 } else { -0.1 }) * gain.columns[0][i].abs() / self.right[i])
        });
        let scales = self.right.map(|right| R::ONE / right);
        row(|k| {
            let padding = |i| if i == k { R::ONE } else { R::ZERO };
            let is_used = |i| i < count && k < segment.size;
            let column = row(|i| if is_used(i) { own[i] + gain.columns[k][i] * scales[i] } else { padding(i) });
            own = row(|i| own[i] * (shares[i] - segment.nodes[k]));
            column
        })
    }
}
