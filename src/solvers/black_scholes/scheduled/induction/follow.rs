//! Follows the exercise boundary through a span of time, in as many segments as its residual asks for.

use super::super::account::LocalError;
use super::super::collocation::{Check, Collocation};
use super::super::guess::guess;
use super::super::plan::Entry;
use super::super::premium::Group;
use super::super::row::{Row, WIDTH, row};
use super::super::segment::{self, Segment};
use super::super::span::Span;
use super::super::state::{MAX_CUTS, MOST_KEPT_NODES};
use super::{Boundary, Exercise, Induction};
use crate::math::Real;
use crate::solvers::Interval;

/// Segments tried, for one span.
const MAX_ATTEMPTS: usize = 64;
/// After more failures in a row than this, the rest of the period is planned again.
const MAX_FAILURES: usize = 5;
/// A Gauss rule with n points in the root of the time is off by at most `RULE_ERROR` / n^4 of the gain, for a spot at
/// any distance d from the boundary. Its slope is off by `RULE_SLOPE` / n^2 of the gain over the deviation, and its
/// second derivative by `RULE_CURVATURE` / d^2 times the first error. The test below measures all three.
const RULE_ERROR: f64 = 0.5;
const RULE_SLOPE: f64 = 0.5;
const RULE_CURVATURE: f64 = 48.0;

// The next two choose what to try first. They decide the speed alone.
/// Four nodes leave a residual of about these shares of the gain: on a steady boundary, and on any other.
const FOUR_NODE_RESIDUALS: [f64; 2] = [3e-5, 1e-3];
/// After a segment that stands, the next one tries this many times its share of the way.
const GROWTH: f64 = 3.0;

impl<R: Real> Induction<'_, R> {
    /// Goes back from the entry to the start of a period of this length. The boundary bends sharply at the end of a
    /// sweep, so the variable restarts there. Like the next, it gives the time that is left where it gave up.
    pub(super) fn follow_new(&mut self, length: R, entry: Entry<R>) -> Option<R> {
        let Entry { start, bend, .. } = entry;
        let end = bend.map_or(length, |bend| bend.time);
        let left = self.follow(Span::after(start.age, end - start.time), Some(entry))?;
        match bend {
            Some(bend) if left == R::ZERO => self.follow(Span::after(bend.age, length - end), None),
            _ => Some(left + (length - end)),
        }
    }

    /// Goes back by `length` along the present boundary.
    pub(super) fn follow_on(&mut self, length: R) -> Option<R> {
        self.follow(Span::whole(length, self.boundary()?.is_kink), None)
    }

    fn follow(&mut self, mut span: Span<R>, mut entry: Option<Entry<R>>) -> Option<R> {
        let (forwards, side, mut left) = (self.progress.forwards, self.task.held_side(), span.time(R::ONE));
        // The rule with 2 n points resolves a drift of n / 2 deviations.
        let longest =
            |size: usize| forwards.variance * R::from_count(size * size / 4) / (forwards.drift() * forwards.drift());
        // Beyond the boundary the gain must not be negative, or the region has a second one.
        if forwards.received_rate(side) < R::ZERO || !left.less(R::from_count(MAX_ATTEMPTS) * longest(WIDTH)) {
            return Some(left);
        }
        let (mut coarse, mut failures) = (None, 0);
        for _ in 0..MAX_ATTEMPTS {
            if failures > MAX_FAILURES {
                break;
            } else if self.state.nodes.len() > MOST_KEPT_NODES {
                self.sample()?;
            }
            self.task.pay_for_step()?;
            span = span.at_most(longest(WIDTH));
            let (time, level) = (span.time(R::ONE), self.start(entry)?);
            let mut segment = Segment::new(side, forwards, span, WIDTH / 2);
            let allowed =
                self.collocation([R::ZERO; 2]).allowed_residual(&segment, entry.map_or(level, |entry| entry.limit));
            let steady =
                self.boundary().filter(|it| entry.is_none() && !it.is_kink && !it.is_fast && it.level == level);
            let share = R::of(if steady.is_some() { FOUR_NODE_RESIDUALS[0] } else { FOUR_NODE_RESIDUALS[1] });
            if coarse.is_some() || time > longest(WIDTH / 2) || share * forwards.turnover(level.exp()) * time > allowed
            {
                segment = Segment::new(side, forwards, span, WIDTH);
            }
            let collocation = self.collocation(self.offsets(entry, level, (failures > 0).then_some(allowed)));
            let first =
                coarse.take().or_else(|| steady.filter(|_| failures == 0).map(|steady| extrapolate(&segment, &steady)));
            segment.interpolate(first.or_else(|| self.first_guess(&collocation, &segment, entry))?);
            let check = collocation.solve(&mut segment).then(|| collocation.check(&mut segment));
            // Some of a residual is inherited, and no shorter segment removes it. So each failure raises what may be spent.
            failures += 1;
            match check.filter(|check| check.cost.is_finite()) {
                Some(check)
                    if check.is_regular && check.cost <= self.progress.account.allowance_after(failures - 1) =>
                {
                    self.keep(&segment, &check, entry.take().is_some())?;
                    let Some(next) = span.next(R::of(GROWTH)) else { return Some(R::ZERO) };
                    (span, left, failures) = (next, left - time, 0);
                }
                // What the time value holds beyond the boundary has spoilt smooth pasting. Samples leave that out.
                Some(Check { is_from_slope: true, .. }) | None if entry.is_none() && !self.state.nodes.is_empty() => {
                    self.sample()?
                }
                Some(_) if segment.size < WIDTH => coarse = Some(segment.levels(&span.nodes(WIDTH))),
                _ => span = span.shortened(),
            }
        }
        Some(left)
    }

    /// The log spot where the next segment starts. The present boundary steps back if it has no gain in this period.
    fn start(&self, entry: Option<Entry<R>>) -> Option<R> {
        let (side, limit) = (self.task.held_side(), self.exercise_limit(R::ZERO)?);
        let level = entry.map(|entry| entry.start.level).or(self.boundary().map(|boundary| boundary.level))?;
        Some(side * (side * level).min(side * limit))
    }

    fn collocation(&self, offsets: [R; 2]) -> Collocation<'_, R> {
        let (reach, account) = (&self.progress.reach, &self.progress.account);
        Collocation { value: self.value(), reach, account, sigma: self.task.sigma, offsets }
    }

    /// For a new boundary, the gain since the region opened, which makes the left side the tail of a normal distribution
    /// again. After a failure, the residual at the present boundary, which no boundary could remove in a short time.
    #[inline(never)]
    fn offsets(&self, entry: Option<Entry<R>>, level: R, allowed_residual: Option<R>) -> [R; 2] {
        match (entry, allowed_residual) {
            (Some(entry), _) => {
                [entry.start.age * self.progress.forwards.gain(self.task.held_side(), level.exp()).max(R::ZERO); 2]
            }
            (None, Some(most)) => {
                let inherited = self.value().without_tangents().at(&[level; WIDTH], 1).jet.value[0];
                [-inherited.max(-most).min(most), R::ZERO]
            }
            (None, None) => [R::ZERO; 2],
        }
    }

    /// The boundary at the segment's nodes.
    #[inline(never)]
    fn first_guess(
        &self,
        collocation: &Collocation<R>,
        segment: &Segment<R>,
        entry: Option<Entry<R>>,
    ) -> Option<Row<R>> {
        let (level, side, forwards, time) =
            (self.start(entry)?, segment.held_side, segment.forwards, segment.span.time(R::ONE));
        let deviations = segment.nodes.map(|share| (forwards.variance * segment.span.time(share)).sqrt());
        let deepest = level - side * (R::of(6.0) * deviations[WIDTH - 1] + forwards.drift().abs() * time);
        let limit = self.exercise_limit(time)?.max(level - R::ONE - R::of(6.0) * deviations[WIDTH - 1]);
        let (limit, variance, first) = match entry {
            Some(entry) => {
                let limit = side * (side * limit).min(side * entry.limit);
                let variance = self.state.clock.integrals.variance;
                (limit, variance, segment.nodes.map(|share| level + (limit - level) * share * R::of(0.5)))
            }
            None => (limit, R::ZERO, row(|i| level - side * deviations[i])),
        };
        let bracket = Interval::point(deepest).including(limit);
        Some(guess(collocation.value, segment, collocation.offsets, variance, level, bracket, first))
    }

    /// Goes back over a solved segment.
    #[inline(never)]
    fn keep(&mut self, segment: &Segment<R>, check: &Check<R>, has_entered: bool) -> Option<()> {
        check.residuals.iter().for_each(|&(size, chance)| self.progress.account.charge_residual(size, chance));
        let (side, time) = (segment.held_side, segment.span.time(R::ONE));
        let shares = row(|i| R::load(&[segment.nodes[0], R::load(&segment.nodes, segment.size / 2), R::ONE], i));
        let ([first, late, level, ..], deviation) =
            (segment.levels(&shares), (segment.forwards.variance * time).sqrt());
        let was_one_sided = has_entered || self.boundary().is_some_and(|boundary| boundary.is_one_sided);
        self.advance(time);
        let resolved =
            self.keep_nodes(segment, level, side * (first - level - segment.forwards.drift() * time) / deviation)?;
        self.progress.exercise = Exercise::Beyond(Boundary {
            level,
            is_kink: false,
            speed: (level - late) / (time - segment.span.time(shares[1])),
            is_fast: side * (level - late) > deviation,
            is_one_sided: was_one_sided || side * (level - first) > deviation + deviation,
            resolved,
        });
        Some(())
    }

    /// Keeps the nodes of the segment's integral. For a spot near the boundary the integrand has a layer at the
    /// segment's end, so the rule is cut by 4 there until its error passes. The boundary has drawn away from the paths by
    /// `retreat` deviations, and each takes four points. Gives [`Boundary::resolved`].
    fn keep_nodes(&mut self, segment: &Segment<R>, level: R, retreat: R) -> Option<R> {
        let (forwards, speed, reach) = (segment.forwards, segment.span.speed_at_end(), self.progress.reach);
        let gain = forwards.gain(segment.held_side, level.exp() + self.state.clock.escrow.value).abs();
        let distance = reach.distance(-R::ONE, level).max(reach.distance(R::ONE, level)).max(R::ZERO);
        let [vega, rho, dividend_rho] =
            segment.kept_node(level, R::ZERO, R::ZERO).tangents.map(|tangent| R::from_single(tangent).abs());
        let movement = (vega / self.task.sigma).max(rho).max(dividend_rho);
        let mut points = WIDTH * ((R::of(0.5) * retreat).to_count().min(2) + 1).max(2 * segment.size / WIDTH);
        let (mut upper, before) = (R::ONE, self.state.nodes.len());
        let value = R::from_single(f32::EPSILON) * forwards.turnover(level.exp()) * segment.span.time(R::ONE);
        let rounding = LocalError::wide(value, R::ZERO, R::INFINITY);
        self.progress.account.charge(self.progress.account.cost(&rounding, &reach.exposure(level, level)));
        for cut in 0..=MAX_CUTS {
            let (time, deviation) = (speed * upper * upper, (forwards.variance * speed).sqrt() * upper);
            let share = R::of(RULE_ERROR) / R::from_count(points.pow(4));
            let tangent = R::of(RULE_SLOPE) / R::from_count(points * points) * gain * time / deviation * movement;
            let scale = if cut == MAX_CUTS { R::INFINITY } else { distance / R::of(RULE_CURVATURE).sqrt() };
            let error = LocalError { extent: deviation, ..LocalError::wide(share * gain * time, tangent, scale) };
            let cost = self.progress.account.cost(&error, &reach.exposure(level, level).blurred(deviation * deviation));
            let is_last = cut == MAX_CUTS || cost + cost <= self.progress.account.allowance();
            let lower = if is_last { R::ZERO } else { upper / R::of(4.0) };
            for (u, weight) in segment::rule(points) {
                let [u, weight] = [u, weight].map(|share| (upper - lower) * R::from_single(share));
                self.state.nodes.push(segment.kept_node(level, lower + u, weight)).ok()?;
            }
            if is_last {
                let (count, clock) = (self.state.nodes.len() - before, self.state.clock);
                self.state.groups.push(Group { count, forwards: forwards.single(), origin: level, clock }).ok()?;
                self.progress.account.charge(cost);
                return Some(if cut == MAX_CUTS { R::of(4.0) * deviation } else { R::ZERO });
            }
            (upper, points) = (lower, WIDTH);
        }
        None
    }
}

/// A steady boundary at the segment's nodes. It goes on at its speed, but by less than a deviation.
fn extrapolate<R: Real>(segment: &Segment<R>, boundary: &Boundary<R>) -> Row<R> {
    row(|i| {
        let time = segment.span.time(segment.nodes[i]);
        let (change, deviation) = (boundary.speed * time, (segment.forwards.variance * time).sqrt());
        boundary.level + change * deviation / (deviation + change.abs())
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::vector::{normal_cdf, normal_density};

    /// For a gain and a variance of 1: the integral of N(d / u + drift u) 2 u du, and its two derivatives in d.
    fn integrals(rule: impl Iterator<Item = (f64, f64)>, distance: f64, drift: f64) -> [f64; 3] {
        rule.fold([0.0; 3], |[value, slope, curvature], (u, weight)| {
            let (z, weight) = (distance / u + drift * u, 2.0 * weight);
            [
                value + weight * u * normal_cdf(z),
                slope + weight * normal_density(z),
                curvature - weight * z * normal_density(z) / u,
            ]
        })
    }

    #[test]
    fn the_rules_errors_are_within_their_bounds() {
        let rule = |points, width: f64, from: f64| {
            segment::rule(points).map(move |(u, weight)| (from + width * f64::from(u), width * f64::from(weight)))
        };
        for points in [8, 16] {
            let (n, distances) = (points as f64, (0..120).map(|step| 3.0 * 0.93f64.powi(step)));
            for (distance, drift) in distances
                .flat_map(|distance| [-0.25, -0.1, 0.0, 0.1, 0.25, 1.0, 4.0].map(|share| (distance, share * n)))
            {
                let right =
                    integrals((1..30).flat_map(|cut| rule(24, 0.5f64.powi(cut), 0.5f64.powi(cut))), distance, drift);
                let found = integrals(rule(points, 1.0, 0.0), distance, drift);
                let value = RULE_ERROR / n.powi(4);
                let bounds = [value, RULE_SLOPE / (n * n), value * RULE_CURVATURE / (distance * distance)];
                assert!(
                    (0..3).all(|k| (found[k] - right[k]).abs() <= bounds[k]),
                    "{points} {distance} {drift}: {found:?} {right:?}"
                );
            }
        }
    }
}
