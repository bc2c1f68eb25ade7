//! Solves the [`Equation`] at the nodes of one segment of the boundary by Newton's method, and measures what is left.
//!
//! The representation solves the pricing equation exactly for any boundary. So by the maximum principle a price is wrong
//! by at most the time value's distance from 0 next to the boundary, times the chance of getting there. That residual is
//! measured between the nodes, with a finer rule.

use super::account::{Account, LocalError};
use super::equation::{Equation, logarithms};
use super::reach::{Exposure, Reach};
use super::row::{self, Row, WIDTH, row};
use super::segment::Segment;
use super::time_value::TimeValue;
use crate::math::Real;

const MAX_STEPS: usize = 8;
/// The share of the allowed residual that Newton's method may leave. The check sees it too.
const NEWTON_SHARE: f64 = 0.25;
/// A step multiplies the residual by about this times its length, in the deviations over which the gain is earned. It
/// decides the speed alone.
const CONVERGENCE: f64 = 0.2;
/// However little a residual matters to the price, it stays below this share of the segment's gain. The boundary is
/// then about where it should be, and the next segment's equation has a solution.
const LARGEST_SHARE: f64 = 0.05;
const CHECKS: usize = 4;

/// Its methods are not inlined, so that only one's arrays are on the stack at a time.
pub struct Collocation<'a, R> {
    pub value: TimeValue<'a, R>,
    /// At the segment's start.
    pub reach: &'a Reach<R>,
    pub account: &'a Account<R>,
    pub sigma: R,
    /// Added to the two sides of the equation. Their difference is a residual that the boundary is not asked to remove.
    pub offsets: [R; 2],
}

/// What the check of a segment found.
pub struct Check<R> {
    /// For each part, the residual's size and the chance of meeting it.
    pub residuals: [(R, R); CHECKS],
    /// What they would add to the account's sum.
    pub cost: R,
    /// Whether they are small beside the gain, and the boundary keeps to its nodes.
    pub is_regular: bool,
    /// Whether the slope on the boundary makes up most of the cost.
    pub is_from_slope: bool,
}

impl<R: Real> Collocation<'_, R> {
    /// The largest residual that a segment may have if its boundary stays at this level.
    pub fn allowed_residual(&self, segment: &Segment<R>, level: R) -> R {
        let (time, variance) = (segment.span.time(R::ONE), segment.forwards.variance);
        let exposure = self.reach.passage(-segment.held_side, [(time, level), (R::ZERO, level)]);
        let gap = time - segment.span.time(R::load(&segment.nodes, segment.size.wrapping_sub(2)));
        let unit =
            residual_error(R::ONE, variance * gap, segment.forwards.gain(segment.held_side, level.exp()), variance);
        self.account.allowed_residual(exposure.chance()) / self.account.size(&unit, &exposure)
    }

    /// Whether Newton's method converges from the segment's present boundary.
    #[inline(never)]
    pub fn solve(&self, segment: &mut Segment<R>) -> bool {
        let (nodes, size) = (segment.nodes, segment.size);
        let deviations = nodes.map(|share| (segment.forwards.variance * segment.span.time(share)).sqrt());
        let allowed = self.allowed_residual(segment, segment.levels(&nodes)[WIDTH - 1]);
        let (mut equation, earlier) = (Equation::default(), self.value.clock.integrals.variance.sqrt());
        for _ in 0..MAX_STEPS {
            equation.set(self.value.without_tangents(), segment, self.offsets, &nodes, size, 2 * size);
            let mut step = [logarithms(row(|i| equation.left[i] / equation.right[i]))];
            row::solve(&mut equation.jacobian(segment, &nodes, size), &mut step);
            let (moves, mut x, mut left) = (segment.series(&step[0], &nodes), equation.values.place.x, R::ZERO);
            for i in (0..WIDTH).take(size) {
                // A step may be as long as the scale of the time value, or as half of the way to a neighbouring node.
                let spacing = (equation.values.place.x[i] - equation.values.place.x[i ^ 1]).abs();
                let longest = (earlier + deviations[i]).max(R::of(0.5) * spacing);
                x[i] -= moves[i].max(-longest).min(longest);
                let fall = (R::of(CONVERGENCE) * moves[i].abs() / deviations[i]).min(R::ONE);
                left = left.max(equation.residual(i).abs() * fall) + R::ZERO * moves[i];
            }
            segment.interpolate(x);
            if !left.is_finite() {
                return false;
            }
            if left <= R::of(NEWTON_SHARE) * allowed.min(self.largest_residual(segment, &equation, size - 1)) {
                return true;
            }
        }
        false
    }

    /// From the place with this index, which is at or near the segment's end. The gain counts net, since where its terms
    /// cancel a residual that is small beside each says nothing of the boundary's place.
    fn largest_residual(&self, segment: &Segment<R>, equation: &Equation<R>, index: usize) -> R {
        let (place, time) = (&equation.values.place, segment.span.time(R::ONE));
        let spot = R::load(&place.spot, index) + R::load(&place.escrow.value, index);
        let gain = (segment.forwards.gain(segment.held_side, spot).abs() * time).min(R::load(&equation.right, index));
        // A residual that every step may leave passes too, unless the rhos would feel where the boundary is.
        let moves_rhos =
            self.account.size(&LocalError::wide(R::ZERO, time * spot.max(R::ONE), R::ONE), &self.reach.certain());
        let harmless = if moves_rhos <= self.account.allowance() { self.account.allowed_error() } else { R::ZERO };
        R::of(LARGEST_SHARE) * gain.max(harmless)
    }

    /// Finds the boundary's tangents, and measures the residual in each of four parts of the segment: at the part's end,
    /// and in the middle of its last gap between nodes.
    #[inline(never)]
    pub fn check(&self, segment: &mut Segment<R>) -> Check<R> {
        let (nodes @ [n0, n1, n2, n3, n4, n5, n6, n7], size, zero) = (segment.nodes, segment.size, R::ZERO);
        let (gaps, ends) = if size < WIDTH {
            ([zero, n0, n1, n2], [n0, n0, n1, n2, n3])
        } else {
            ([n1, n3, n5, n6], [n0, n2, n4, n6, n7])
        };
        let shares =
            row(|i| if i < CHECKS { ends[i + 1] } else { R::of(0.5) * (gaps[i - CHECKS] + ends[i - CHECKS + 1]) });
        let mut equation = Equation::default();
        // With four nodes the parts end at the nodes, so one evaluation serves the tangents and the check.
        for (shares, points) in [(&nodes, 2 * size), (&shares, 2 * size + 8)]
            .into_iter()
            .skip(usize::from(size < WIDTH || !self.value.has_tangents))
        {
            equation.set(self.value, segment, self.offsets, shares, WIDTH, points);
            if self.value.has_tangents && shares[..size.min(WIDTH)] == nodes[..size.min(WIDTH)] {
                segment.tangents = equation.tangents(size).map(|row| row.map(|tangent| -tangent));
                row::solve(&mut equation.jacobian(segment, shares, size), &mut segment.tangents);
            }
        }
        let ([sums, products], forwards, side) =
            (self.tangent_errors(segment, &equation, &shares), segment.forwards, segment.held_side);
        let levels = segment.levels(&row(|i| R::load(&ends, i)));
        let times = row(|i| if i == 0 { zero } else { segment.span.time(R::load(&ends, i)) });
        let (largest, mut cost_of_slope) = (self.largest_residual(segment, &equation, CHECKS - 1), zero);
        let mut check =
            Check { residuals: Default::default(), cost: zero, is_regular: !overshoots(segment), is_from_slope: false };
        for i in 0..CHECKS {
            let (variance, place) = (forwards.variance * (times[i + 1] - times[i]), &equation.values.place);
            let gap = forwards.variance * (times[i + 1] - segment.span.time(gaps[i]));
            let (middle, gain) = (CHECKS + i, forwards.gain(side, place.spot[i] + place.escrow.value[i]));
            // With the slope w on the boundary, the time value dips by w^2 / (2 W'') next to it, and W'' = 2 g / sigma^2.
            let slope = equation.slope(i).abs().max(equation.slope(middle).abs());
            let dip = slope * (slope * forwards.variance / (R::of(4.0) * gain.abs())).min(variance.sqrt());
            let [at_end, inside] =
                [i, middle].map(|at| (equation.residual(at) - self.offsets[0] + self.offsets[1]).abs());
            let value = at_end.max(inside) + dip + zero * at_end;
            check.is_regular &= equation.residual(middle).abs() <= largest;
            let (tangent, product) =
                ((products[i] + sums[i]).max(products[middle] + sums[middle]), products[i].max(products[middle]));
            // How far the boundary draws away from the paths. At the speed v it meets only those within sigma^2 / (2 v).
            let retreat = side * (levels[i + 1] + forwards.drift() * (times[i + 1] - times[i]) - levels[i]);
            let extent = if retreat > zero {
                variance.sqrt().min(R::of(0.5) * variance / retreat)
            } else {
                variance.sqrt() - retreat
            };
            let error = residual_error(value, gap, gain, forwards.variance);
            let error = LocalError { tangent: error.tangent.max(tangent), extent, ..error };

            // A path must get there from today's spot, and from the held side of the boundary at each earlier time.
            let part = [(times[i + 1], levels[i + 1]), (times[i], levels[i])];
            let exposure = self.reach.passage(-side, part);
            let from = |earlier: usize| {
                let (start, first) = (R::load(&times, earlier), R::load(&levels, earlier));
                let ends = part.map(|(time, level)| {
                    (side * (first + forwards.drift() * (start - time) - level), forwards.variance * (start - time))
                });
                Exposure::of_passage(ends, R::ONE)
            };
            let shield = (i + 2..=CHECKS).filter(|_| retreat > zero).map(from).reduce(Exposure::and);
            let chance =
                self.account.chance_of_meeting(&error, &exposure).min(shield.map_or(R::ONE, |shield| shield.chance()));
            let (factor, chance) = self.account.split_weight(chance);
            let size = factor * self.account.size(&error, &exposure);
            check.residuals[i] = (size, chance);
            check.cost += self.account.residual_cost(size, chance);
            let of_slope = factor * self.account.size(&LocalError { value: dip, tangent: product, ..error }, &exposure);
            cost_of_slope += self.account.residual_cost(of_slope + of_slope, chance);
        }
        Check { is_from_slope: cost_of_slope > check.cost, ..check }
    }

    /// The time value's derivatives in sigma and the rates should be 0 on the boundary. The equation holds their sum with
    /// the slope there times the boundary's own derivative. Gives the largest size of that sum, and of that product.
    #[inline(never)]
    fn tangent_errors(&self, segment: &Segment<R>, equation: &Equation<R>, shares: &Row<R>) -> [Row<R>; 2] {
        let (mut sums, mut products) = (Row::<R>::default(), Row::<R>::default());
        if self.value.has_tangents {
            let (columns, units) = (equation.jacobian(segment, shares, WIDTH), [self.sigma, R::ONE, R::ONE]);
            for ((direct, coefficients), unit) in equation.tangents(WIDTH).into_iter().zip(segment.tangents).zip(units)
            {
                let terms = columns.iter().zip(coefficients);
                let total = terms.fold(direct, |sum, (column, term)| row(|i| sum[i] + column[i] * term));
                let movements = segment.series(&coefficients, shares);
                let product = row(|i| equation.slope(i) * movements[i] * segment.span.tangent_factor(shares[i]));
                sums = row(|i| sums[i].max((total[i] * equation.right[i] / unit).abs()) + R::ZERO * total[i]);
                products = row(|i| products[i].max((product[i] / unit).abs()));
            }
        }
        [sums, products]
    }
}

/// Whether the polynomial swings out between its nodes, or at one of them, as it does across a jump of the boundary. The
/// spot would meet it there sooner than the checks assume. A true boundary has no peak towards the held side that is as
/// high as a deviation.
#[inline(never)]
fn overshoots<R: Real>(segment: &Segment<R>) -> bool {
    let (nodes, side) = (segment.nodes, segment.held_side);
    let middles = row(|i| R::of(0.5) * (nodes[i] + R::load(&nodes, i.wrapping_sub(1))));
    let [at_nodes, between] = [nodes, middles].map(|shares| segment.levels(&shares).map(|level| side * level));
    let deviation = (segment.forwards.variance * segment.span.time(R::ONE)).sqrt();
    let is_peak = |level: R, before: usize, after: usize| level > at_nodes[before].max(at_nodes[after]) + deviation;
    (0..WIDTH).any(|i| is_peak(between[i], i.saturating_sub(1), i))
        || (1..WIDTH - 1).any(|i| is_peak(at_nodes[i], i - 1, i + 1))
}

/// A residual is about a parabola in time between two nodes, which are `gap` apart in variance. Its slope in time at a
/// node is then 4 value / gap, and by the pricing equation the second derivative in the log spot is twice that. It makes
/// the holder exercise sooner or later by value / gain, and the rhos are about the time until exercise.
fn residual_error<R: Real>(value: R, gap: R, gain: R, variance: R) -> LocalError<R> {
    let curvature = R::of(2.0) * gain.max(R::ZERO) / variance;
    LocalError { curvature, ..LocalError::wide(value, value / gain.abs().max(R::TINY), (gap / R::of(8.0)).sqrt()) }
}
