//! Solves the [`Equation`] at the nodes of one segment of the boundary, by Newton's method.
//!
//! By the maximum principle a price is wrong by at most the largest residual along the boundary, times the chance of
//! getting there. So the residual is measured between the nodes, with a finer rule, and decides whether the segment
//! stands.

use super::equation::{Equation, LEAST_RATIO, Start, logarithms, sides};
use super::reach::{Reach, Tolerance};
use super::row::{self, Row, WIDTH, literals, row};
use super::segment::Segment;
use super::time_value::{TimeValue, Values};
use crate::math::Real;

const MAX_GUESSES: usize = 14;
const MAX_STEPS: usize = 8;
/// A guess is good once the two sides are within this of each other, in the logarithm.
const GOOD_GUESS: f64 = 0.8;
/// The share of the tolerance that Newton's method may leave. It has one sign, so none of it cancels.
const NEWTON_SHARE: f64 = 0.2;
/// The largest residual, as a share of the gain.
const LARGEST_SHARE: f64 = 0.03;
const CHECKS: usize = 4;

/// Its methods are not inlined, so that only one's arrays are on the stack at a time.
pub struct Collocation<'a, R> {
    pub value: TimeValue<'a, R>,
    /// At the segment's start.
    pub reach: Reach<R>,
    pub tolerance: Tolerance<R>,
}

impl<R: Real> Collocation<'_, R> {
    /// Solves each node on its own, by Newton's method within a bracket, with the gain at the boundary earned for a
    /// share of the time: a half if the boundary stands still, and more as it advances.
    #[inline(never)]
    pub fn guess(&self, segment: &mut Segment<R>, start: &Start<R>) {
        let (sign, forwards, half) = (segment.sign, segment.forwards, R::of(0.5));
        let times = segment.nodes.map(|share| segment.span.time(share));
        let deviations = times.map(|time| (forwards.variance * time).sqrt());
        // Where the gain is 0 at the start, the boundary leaves at 0.64 deviations (Evans, Kuske and Keller 2002).
        let offsets = row::exp(deviations.map(|deviation| R::of(0.64) * sign * deviation));
        let (mut low, mut high) = ([start.bounds.low; WIDTH], [start.bounds.high; WIDTH]);
        let mut x = row(|i| start.level - if start.is_fast { R::ZERO } else { R::of(0.3) * sign * deviations[i] });
        for pass in 0..MAX_GUESSES {
            let Values { jet, place } = self.value.without_tangents().expected(&x, &forwards, &times, segment.size);
            let (mut ratios, mut slopes, mut bends) = ([R::ONE; WIDTH], [R::ONE; WIDTH], [R::ZERO; WIDTH]);
            for i in (0..WIDTH).take(segment.size) {
                let (before, deviation) = match i.checked_sub(segment.size / 4) {
                    Some(j) => (R::load(&x, j) + forwards.drift() * R::load(&times, j), R::load(&deviations, j)),
                    None => (start.level, R::ZERO),
                };
                let advance = sign * (x[i] + forwards.drift() * times[i] - before) / (deviations[i] - deviation);
                // This follows the exact share for a boundary that moves like the root of the time.
                let share = half + half * advance / (advance * advance + R::of(13.0)).sqrt();
                let is_whole = start.is_fast && (pass == 0 || (deviation == R::ZERO && !start.is_continuous));
                let time =
                    times[i] * if is_whole { R::ONE } else { share.max(R::of(if start.is_fast { 0.4 } else { 0.05 })) };
                let cash = sign * time * (forwards.rate - forwards.dividend_yield * place.escrow.value[i]);
                let asset = -sign * time * forwards.dividend_yield * place.spot[i] * offsets[i];
                let (left, right) = sides(jet.value[i] - start.residual, cash, asset);
                let per_left = R::ONE / left.max(R::of(LEAST_RATIO) * right);
                let slope = (jet.slope[i] - asset.min(R::ZERO)) * per_left;
                (ratios[i], slopes[i]) = (left / right, slope - asset.max(R::ZERO) / right);
                bends[i] = (jet.curvature[i] - asset.min(R::ZERO)) * per_left - slope * slope;
            }
            let (misses, mut is_good) = (logarithms(ratios), true);
            for i in (0..WIDTH).take(segment.size) {
                // The share of the time changes a little from pass to pass, so a small miss does not settle the side.
                if misses[i].abs() > R::ONE {
                    *(if sign * misses[i] > R::ZERO { &mut high[i] } else { &mut low[i] }) = x[i];
                }
                // The root of the parabola, which is exact in a normal tail.
                let square = (slopes[i] * slopes[i] - R::of(2.0) * misses[i] * bends[i]).max(R::ZERO);
                let next = x[i] - R::of(2.0) * misses[i] / (slopes[i] + sign * square.sqrt());
                let is_inside = next >= low[i] && next <= high[i];
                is_good &=
                    (is_inside && misses[i].abs() < R::of(GOOD_GUESS)) || high[i] - low[i] < R::of(0.1) * deviations[i];
                // With no usable slope, a continuous boundary is sought nearby first.
                let reach = if start.is_continuous { deviations[i] + (x[i] - start.level).abs() } else { R::INFINITY };
                x[i] = if is_inside {
                    next
                } else {
                    (half * (x[i] + if sign * misses[i] > R::ZERO { low[i] } else { high[i] }))
                        .max(x[i] - reach)
                        .min(x[i] + reach)
                };
            }
            if is_good {
                break;
            }
        }
        segment.interpolate(x);
    }

    /// Whether Newton's method converges from the segment's present boundary. It then finds the tangents too.
    #[inline(never)]
    pub fn solve(&self, segment: &mut Segment<R>, start: &Start<R>) -> bool {
        let (nodes, size) = (segment.nodes, segment.size);
        let variances = nodes.map(|share| segment.forwards.variance * segment.span.time(share));
        let mut equation = Equation::default();
        for _ in 0..MAX_STEPS {
            equation.set(self.value.without_tangents(), segment, start, &nodes, size, 2 * size);
            let mut step = [logarithms(row(|i| equation.left[i] / equation.right[i]))];
            row::solve(&mut equation.jacobian(segment, &nodes, size), &mut step);
            let (moves, (weights, _)) = (segment.series(&step[0], &nodes), self.weights(segment, &equation, &nodes));
            let (mut x, mut left) = (equation.values.place.x, R::ZERO);
            let slight =
                (R::of(LARGEST_SHARE) * R::load(&equation.right, size - 1)).max(R::of(1e-3) * self.tolerance.price);
            for i in (0..WIDTH).take(size) {
                // A boundary that sweeps may move by as much as its nodes are apart.
                let spacing = (equation.values.place.x[i] - equation.values.place.x[i ^ 1]).abs();
                let limit = (self.value.clock.integrals.variance + variances[i]).sqrt().max(R::of(0.5) * spacing);
                x[i] = (x[i] - moves[i].max(-limit).min(limit))
                    .min(start.bounds.high + limit)
                    .max(start.bounds.low - limit);
                // The residual falls by about the step, in the deviations over which the gain is earned.
                let fall = (R::of(2.0) * moves[i].abs() / variances[i].sqrt()).min(R::ONE);
                left += weights[i].max(R::ONE / slight) * equation.residual(i).abs() * fall + R::ZERO * moves[i];
            }
            segment.interpolate(x);
            if !left.is_finite() {
                return false;
            }
            if left <= R::of(NEWTON_SHARE) {
                if self.value.has_tangents {
                    self.differentiate(&mut equation, segment, start);
                }
                return true;
            }
        }
        false
    }

    /// The boundary's derivatives in the parameters, which keep the equation true at the nodes.
    fn differentiate(&self, equation: &mut Equation<R>, segment: &mut Segment<R>, start: &Start<R>) {
        let (nodes, size) = (segment.nodes, segment.size);
        equation.set(self.value, segment, start, &nodes, size, 2 * size);
        if !start.is_continuous {
            // The warp alone keeps the equation true at the first node.
            let (warped, gain) =
                (equation.warped(segment, start, &nodes)[0], equation.right[0] / segment.span.time(nodes[0]));
            let warped = warped.min(R::of(-0.2) * gain * segment.warp.remaining);
            segment.warp.shares =
                core::array::from_fn(|p| (equation.gain.tangents[p][0] - equation.values.jet.tangents[p][0]) / warped);
        }
        segment.tangents = equation.tangents(segment, start, &nodes, size).map(|row| row.map(|tangent| -tangent));
        row::solve(&mut equation.jacobian(segment, &nodes, size), &mut segment.tangents);
    }

    /// The error that the segment brings to today's outputs, over their tolerance.
    #[inline(never)]
    pub fn error(&self, segment: &Segment<R>, start: &Start<R>) -> R {
        // Midway between pairs of nodes. The earlier ones stand for less of the time, and the residual changes its sign
        // at each node, so that most of it cancels.
        let [n0, n1, n2, n3, n4, n5, n6, n7] = segment.nodes;
        let pairs =
            if segment.size < WIDTH { [n0, n0 + n1, n1 + n2, n2 + n3] } else { [n1 + n2, n3 + n4, n5 + n6, n6 + n7] };
        let importance = literals!(0.16, 0.4, 0.8, 0.8);
        let shares = row(|i| R::of(0.5) * pairs[i % CHECKS]);
        let mut equation = Equation::default();
        equation.set(self.value, segment, start, &shares, CHECKS, 2 * segment.size + 8);
        let (weights, chances) = self.weights(segment, &equation, &shares);
        // However little a residual matters to the price, the next segment needs an equation that has a solution.
        let (whole, slight) = (equation.right[CHECKS - 1], R::of(1e-3) * self.tolerance.price);
        let share = R::ONE / (R::of(2.0) * R::of(LARGEST_SHARE) * whole).max(slight);
        let mut errors = row(|i| {
            (weights[i] * (equation.residual(i) + start.residual).abs()).max(share * equation.residual(i).abs())
        });
        if self.value.has_tangents {
            let columns = equation.jacobian(segment, &shares, CHECKS);
            let tangents = equation.tangents(segment, start, &shares, CHECKS);
            for (p, (direct, coefficients)) in tangents.into_iter().zip(segment.tangents).enumerate() {
                let terms = columns.iter().zip(coefficients);
                let total = terms.fold(direct, |sum, (column, term)| row(|i| sum[i] + column[i] * term));
                // Vega is per unit of sigma, and the tangent per unit of its logarithm.
                let allowed = self.tolerance.tangent * if p == 0 { segment.forwards.variance.sqrt() } else { R::ONE };
                errors = row(|i| errors[i].max(chances[i] * (total[i] * equation.right[i]).abs() / allowed));
            }
        }
        errors
            .iter()
            .zip(importance)
            .fold(R::ZERO, |worst, (&error, weight)| worst.max(error * weight) + R::ZERO * error)
    }

    /// The size of the residual at the first share, and of its derivative in the level of the whole boundary.
    #[inline(never)]
    pub fn conditioning(&self, segment: &Segment<R>, start: &Start<R>, shares: &Row<R>) -> (R, R) {
        let mut equation = Equation::default();
        equation.set(self.value, segment, start, shares, 1, 2 * segment.size + 8);
        ((equation.residual(0) + start.residual).abs(), equation.gain.columns[0][0].abs())
    }

    /// One over the residual that may be left at each place, and the chance of getting there.
    fn weights(&self, segment: &Segment<R>, equation: &Equation<R>, shares: &Row<R>) -> (Row<R>, Row<R>) {
        let (Values { jet, place }, gain) = (&equation.values, &equation.gain);
        let distances = self.reach.distances(&place.x, &place.spot);
        // The true boundary may be nearer, by about the step that would remove the residual.
        let slopes = row(|i| jet.slope[i].abs().max(gain.columns[0][i].abs()).max(R::MIN_POSITIVE));
        let distances = row(|i| (distances[i] - R::of(2.0) * equation.residual(i).abs() / slopes[i]).max(R::ZERO));
        let chances = self.reach.chances(&distances).map(|chance| chance.max(self.tolerance.least_chance()));
        let (variance, whole) = (segment.forwards.variance, segment.span.time(R::ONE));
        let weights = row(|i| {
            // A residual swings over about a tenth of the segment's deviation.
            let from_today = self.reach.variance - variance * (segment.span.time(shares[i]) - R::of(0.01) * whole);
            chances[i] / self.tolerance.after(from_today + distances[i] * distances[i])
        });
        (weights, chances)
    }
}
