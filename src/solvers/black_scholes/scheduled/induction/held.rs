//! The time value were there no more exercise. Where it falls to 0 tells where and when the boundary is needed.

use super::super::lognormal::Forwards;
use super::super::row::{self, Row, WIDTH, literals, row};
use super::super::time_value::Values;
use super::Induction;
use crate::math::Real;
use crate::math::roots::{self, Point};

/// The points that one scan takes: a vector's worth in `f64`.
const SCAN: usize = 4;
/// The least spacing of a scan in the log spot, for when nothing diffuses.
const LEAST_STEP: f64 = 1e-3;

/// A point with a positive value, and the next one, whose value is not.
pub type Bracket<R> = [Point<R>; 2];

/// The first point of a scan whose value is not positive, after the one before it, or itself if it is the first.
fn crossing<R: Real>(x: &Row<R>, y: &Row<R>) -> Option<Bracket<R>> {
    let points = row(|i| Point { x: x[i], y: y[i] });
    (0..SCAN).map(|i: usize| [points[i.saturating_sub(1)], points[i]]).find(|[_, next]| next.y <= R::ZERO)
}

impl<R: Real> Induction<'_, '_, R> {
    /// The time value at the first `count` places, after these times without exercise.
    pub(super) fn held(&self, forwards: &Forwards<R>, x: &Row<R>, times: &Row<R>, count: usize) -> Row<R> {
        let Values { jet, place } = self.value().without_tangents().expected(x, forwards, times, count);
        let [interest, paid] =
            [forwards.rate, forwards.dividend_yield].map(|rate| row::exp_m1(times.map(|time| -rate * time)));
        row(|i| jet.value[i] + self.sign * (interest[i] - paid[i] * (place.spot[i] + place.escrow.value[i])))
    }

    /// How long the time value stays above -`slack` at the furthest spot in reach, if there is no exercise.
    pub(super) fn time_to_zero(&self, forwards: &Forwards<R>, length: R, furthest: R, slack: R) -> R {
        let held = |times: &Row<R>, count: usize| {
            self.held(forwards, &times.map(|time| furthest - forwards.drift() * time), times, count)
                .map(|value| value + slack)
        };
        let times = row(|i| length * R::from_count(i.min(3)) / R::of(3.0));
        let Some([last, next]) = crossing(&times, &held(&times, SCAN)) else { return length };
        if last.x == next.x {
            return R::ZERO;
        }
        let precision = R::of(0.5) * slack * (next.x - last.x) / (last.y - next.y);
        // A root that is good enough ends the search.
        let mut rounded =
            |time| Some(held(&[time; WIDTH], 1)[0]).filter(|miss| miss.abs() > R::of(0.8) * slack).unwrap_or(R::ZERO);
        roots::between(last, next, precision, &mut rounded)
    }

    /// About how long a boundary that sweeps takes to get to a moving level.
    pub(super) fn time_to_reach(&self, forwards: &Forwards<R>, length: R, level: &dyn Fn(R) -> R) -> R {
        let times = row(|i| length * R::from_count(i.min(3).pow(2)) / R::of(9.0));
        let x = times.map(level);
        match crossing(&times, &self.held(forwards, &x, &times, SCAN)) {
            Some([last, next]) if last.x < next.x => last.x + (next.x - last.x) * last.y / (last.y - next.y),
            Some(_) => R::ZERO,
            None => length,
        }
    }

    /// Brackets the log spot at which the time value is 0 after `length`, from about `guess` out to `furthest`.
    pub(super) fn bracket(&self, forwards: &Forwards<R>, length: R, guess: R, furthest: R) -> Option<Bracket<R>> {
        let variance = self.state.clock.integrals.variance + forwards.variance * length;
        let (step, shift) = (self.sign * variance.sqrt().max(R::of(LEAST_STEP)), forwards.drift() * length);
        let (guess, furthest) = (guess - shift, furthest - shift);
        let scan = |x: Row<R>| {
            let x = x.map(|x| if self.sign * (x - furthest) > R::ZERO { x } else { furthest });
            (crossing(&x, &self.held(forwards, &x, &[length; WIDTH], SCAN)), x[SCAN - 1])
        };
        let steps: Row<R> = literals!(0.8, -0.5, -1.8, -3.5, 0.0, 0.0, 0.0, 0.0);
        let (from, to) = match scan(steps.map(|steps| guess + steps * step)) {
            (Some([held, exercised]), _) if held.y > R::ZERO => return Some([held, exercised]),
            (Some([_, exercised]), _) => (self.strike.level + step, exercised.x),
            (None, last) if last == furthest => return None,
            (None, last) => (last, furthest),
        };
        let shares: Row<R> = literals!(0.0, 0.15, 0.45, 1.0, 0.0, 0.0, 0.0, 0.0);
        scan(shares.map(|share| from + (to - from) * share)).0
    }

    /// The root in such a bracket, as well as samples need it, and the size of the slope there.
    pub(super) fn root(&self, forwards: &Forwards<R>, length: R, [held, exercised]: Bracket<R>) -> (R, R) {
        let step = self.sign * R::of(0.1) * (forwards.variance * length).sqrt().max(R::of(LEAST_STEP));
        let mut slope = R::INFINITY;
        let root = roots::between(held, exercised, R::by_precision(1e-9, 1e-6), &mut |x| {
            let [y, next, ..] = self.held(forwards, &row(|i| if i == 1 { x + step } else { x }), &[length; WIDTH], 2);
            slope = ((next - y) / step).abs();
            if y.abs() < self.allowed().min(R::of(0.3) * (next - y).abs()) { R::ZERO } else { y }
        });
        (root, slope)
    }
}
