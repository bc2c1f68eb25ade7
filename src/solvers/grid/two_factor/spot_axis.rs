//! Where the spots lie: in clusters, along a coordinate in which the spot's volatility does not depend on the spot.

use super::level_axis::LevelAxis;
use super::problem::{ScaledProblem, decayed_time};
use super::time_axis::TimeAxis;
use crate::contract::Side;
use crate::math::Real;
use crate::solvers::grid::axis::{Axis, Cluster};
use crate::solvers::grid::jump_reach::jump_reach;
use crate::solvers::{Interval, Purpose};

/// Where the exercise boundary is to lie among the spots, they reach this many times as far as a price needs. Measured.
const BOUNDARY_REACH: f64 = 1.5;
/// In the log spot. It keeps the cubes of the spacings within single precision.
const GREATEST_REACH: f64 = 20.0;
/// Times at which the reach of a spot that reverts is sampled.
const SAMPLES: usize = 24;
/// The width of a cluster, in deviations. Measured.
const CLUSTER_WIDTH: f64 = 0.37;
/// The share of the volatility's own deviation that widens the spot's tails. Measured.
const TAIL_WEIGHT: f64 = 0.7;
/// The deviation counts as at least this share of what else moves the spot: the level, or the drift. Measured.
const LEAST_SHARE_OF_MOVE: f64 = 0.1;
/// The coordinate turns from the logarithm of the spot to the spot itself at this share of the strike.
const LINEAR_BELOW: f64 = 0.01;

#[derive(Clone, Copy)]
enum Coordinate<R> {
    Root,
    /// ln(1 + S / `shift`), so that the spots can reach zero.
    Log {
        shift: R,
    },
}

impl<R: Real> Coordinate<R> {
    fn of(self, spot: R) -> R {
        match self {
            Self::Root => spot.sqrt(),
            Self::Log { shift } => (spot / shift).ln_1p(),
        }
    }

    fn spot(self, coordinate: R) -> R {
        match self {
            Self::Root => coordinate * coordinate,
            Self::Log { shift } => shift * coordinate.exp_m1(),
        }
    }
}

pub struct SpotAxis<R> {
    coordinate: Coordinate<R>,
    /// In the coordinate, like all below.
    pub range: Interval<R>,
    /// The spots from which the range was measured.
    starts: Interval<R>,
    /// The distance over which the price bends.
    deviation: R,
    axis: Axis<R>,
}

impl<R: Real> SpotAxis<R> {
    /// With no nodes yet.
    pub fn new(problem: &ScaledProblem<R>, levels: &LevelAxis<R>) -> Self {
        let (mut starts, mut reach) = (problem.spots, problem.reach);
        if problem.reads_region() {
            let ends = problem.all_gaining_spots(levels.extent()).flatten().flat_map(|spots| problem.ends(spots));
            let finite = ends.filter(|&end| end > R::ZERO && end.is_finite());
            (starts, reach) =
                (finite.fold(starts.including(problem.strike), Interval::including), R::of(BOUNDARY_REACH) * reach);
        }
        if problem.is_traded() {
            Self::traded(problem, starts, reach)
        } else {
            Self::reverting(problem, levels, starts, reach)
        }
    }

    /// Crowds the nodes at the strike, at the spots that will be priced, and a deviation deeper than where the boundary starts.
    /// `found` adds what a coarse solve has found: all the boundaries that will be read, those nearest to expiry, and the
    /// deepest. The axis covers `most_widening` times the range.
    pub fn lay_out(&mut self, problem: &ScaledProblem<R>, found: [Option<Interval<R>>; 3], most_widening: R) {
        let cluster = |spots: Interval<R>, shift: R, width: R| {
            let place =
                |spot: R| (self.coordinate.of(spot) + shift * self.deviation).max(self.range.low).min(self.range.high);
            Cluster::over(Interval { low: place(spots.low), high: place(spots.high) }, width * self.deviation, R::ONE)
        };
        let likely = problem.levels.including(problem.mean_level(R::of(0.5) * problem.maturity));
        let mut starts = problem.all_gaining_spots(likely).flatten().map(|spots| problem.ends(spots)[0]);
        let first = Interval::point(starts.next().unwrap_or(problem.strike));
        let (starts, is_boundary) = (starts.fold(first, Interval::including), problem.purpose == Purpose::Boundary);
        let (usual, [all, latest, deepest]) = (R::of(CLUSTER_WIDTH), found);
        // The strike's kink has spread furthest by today, and mean reversion wears it off.
        let weight = R::ONE / (R::ONE + problem.spot_speed() * problem.maturity);
        // The layer at a boundary widens with the root of the time to expiry.
        let late = (problem.shortest_reading() / problem.maturity).sqrt().min(R::ONE);
        let clusters = [
            Some(cluster(starts, problem.side.sign(), usual)),
            Some(Cluster { weight, ..cluster(Interval::point(problem.strike), R::ZERO, usual + usual) }),
            (!is_boundary).then(|| cluster(problem.spots, R::ZERO, usual)),
            all.map(|spots| cluster(spots, R::ZERO, usual)),
            latest.filter(|_| is_boundary).map(|spots| cluster(spots, R::ZERO, late)),
            deepest.map(|spots| cluster(spots, R::ZERO, R::of(0.5) * usual)),
        ];
        let density = &mut |x: R| clusters.iter().flatten().fold(R::ZERO, |sum, cluster| sum + cluster.density(x));
        self.axis.lay_out(self.widened(most_widening), self.coordinate.of(problem.strike), density);
    }

    /// The range with its ends this many times as far from the starts. An end at zero stays.
    fn widened(&self, factor: R) -> Interval<R> {
        let moved = |end: R, start: R| end + (factor - R::ONE) * (end - self.coordinate.of(start));
        let low = if self.range.low > R::ZERO { moved(self.range.low, self.starts.low).max(R::ZERO) } else { R::ZERO };
        Interval { low, high: moved(self.range.high, self.starts.high) }
    }

    /// The roots within `reach` deviations of the paths from `starts`.
    fn reverting(problem: &ScaledProblem<R>, levels: &LevelAxis<R>, starts: Interval<R>, reach: R) -> Self {
        let carry = problem.carry(problem.rates);
        let times = TimeAxis::new(problem.maturity, problem.fastest_speed(problem.rates));
        let mut range = Interval { low: starts.low.sqrt(), high: starts.high.sqrt() };
        // The spot's mean from each end, under the level's mean and under its extreme.
        let mut means = [starts.low, starts.low, starts.high, starts.high];
        let (mut time, mut deviation) = (R::ZERO, R::ZERO);
        for sample in 1..=SAMPLES {
            let next = times.at(sample, SAMPLES);
            let (middle, step) = (R::of(0.5) * (time + next), decayed_time(-carry.per_spot, next - time));
            let Interval { low, high } = levels.roots(middle).range;
            let usual = problem.mean_level(middle);
            for (mean, level) in means.iter_mut().zip([usual, low * low, usual, high * high]) {
                *mean = R::ZERO.max(*mean + step * carry.drift(*mean, level));
            }
            let [low, lowest, high, highest] = means.map(R::sqrt);
            let travel = (low - starts.low.sqrt()).abs().max((high - starts.high.sqrt()).abs());
            let own = problem.spot_spread(next) + least_spread(travel, high.max(R::ONE));
            let margin = |pulled: R| hypot(pulled, reach * own);
            range = range.including((low - margin(low - lowest)).max(R::ZERO)).including(high + margin(highest - high));
            (time, deviation) = (next, own.max(R::of(LEAST_SHARE_OF_MOVE) * (highest - high).max(travel)));
        }
        Self { coordinate: Coordinate::Root, range, starts, deviation, axis: Axis::default() }
    }

    /// The log spots within `reach` deviations of the forwards from `starts`, with the tails that the variance's own
    /// spread and the jumps add.
    fn traded(problem: &ScaledProblem<R>, mut starts: Interval<R>, reach: R) -> Self {
        let (maturity, law, half) = (problem.maturity, problem.level_process, R::of(0.5));
        let (mut growth, mut growths, mut cash, mut kept) = (R::ZERO, Interval::point(R::ZERO), R::ZERO, R::ONE);
        for period in problem.periods() {
            growth += (period.rates.rate - period.rates.dividend_yield) * (period.end - period.start);
            growths = growths.including(growth);
            let paid = period.dividend.unwrap_or_default();
            (cash, kept) = (cash + paid.cash, kept * (R::ONE - paid.proportion));
        }
        // The periods came from expiry back, so the growth from today is the total less each of those sums.
        let growths = Interval { low: growth - growths.high, high: growth - growths.low };
        let decayed = decayed_time(law.speed, maturity);
        let variance_from = |level: R| (law.mean * (maturity - decayed).max(R::ZERO) + level * decayed).max(R::ZERO);
        let floor = least_spread(growths.high - growths.low, R::ONE);
        let (variance, tail) = (variance_from(problem.levels.high), problem.level_spread(maturity) * maturity.sqrt());
        if problem.process.jumps.is_some() {
            starts = starts.including(problem.strike);
        }
        let [down, up] = [-R::ONE, R::ONE].map(|direction| {
            let skew = R::ONE + half * direction * problem.correlation();
            let diffused = reach * (variance.sqrt() + floor + R::of(TAIL_WEIGHT) * skew * tail) + half * variance;
            let jumped = problem.process.jumps.map_or(R::ZERO, |jumps| {
                let compensator = direction * jumps.intensity * maturity * jumps.mean_return;
                jump_reach(jumps, maturity, R::ZERO, direction, half * problem.reach * problem.reach) - compensator
            });
            let grown = (direction * growths.low).max(direction * growths.high);
            (hypot(diffused, jumped) + grown).min(R::of(GREATEST_REACH))
        });

        // Ahead of a dividend a put's boundary is next to zero.
        let reaches_zero = problem.has_dividends() && problem.side == Side::Put && problem.reads_region();
        let size = if problem.strike > R::ZERO { problem.strike } else { R::ONE };
        let coordinate = Coordinate::Log { shift: size * R::of(LINEAR_BELOW) + cash.min(size) };
        let lowest = if reaches_zero { R::ZERO } else { R::ZERO.max(starts.low * kept * (-down).exp() - cash) };
        let range = Interval { low: coordinate.of(lowest), high: coordinate.of(starts.high) + up };
        // A spread of the variance sharpens the peak of the density, and dividends move it.
        let deviation = variance_from(problem.level).sqrt() + floor;
        let dropped = (cash / size + R::ONE - kept).min(R::ONE);
        let peak = deviation * deviation / (deviation + tail);
        Self { coordinate, range, starts, deviation: (peak + dropped).min(R::ONE), axis: Axis::default() }
    }

    /// The spot that lies so many deviations above this one, but within the range.
    pub fn aside(&self, spot: R, deviations: R) -> R {
        self.coordinate
            .spot((self.coordinate.of(spot) + deviations * self.deviation).max(self.range.low).min(self.range.high))
    }

    /// See [`Axis::spread`].
    pub fn spread(&self, span: Interval<R>, most: usize) -> impl Iterator<Item = R> {
        let [low, high] = [span.low, span.high].map(|spot| self.coordinate.of(spot));
        self.axis.spread(Interval { low, high }, most).map(|x| self.coordinate.spot(x))
    }

    /// The ascending spots, over `widening` times the range. Their number is a multiple of `parts`, and a slight warp puts
    /// the strike on the node between two parts, so that the boundary starts alike on every grid.
    pub fn fill(&self, strike: R, parts: usize, widening: R, spots: &mut [R]) {
        let (range, count) = (self.widened(widening), spots.len());
        let places = |range: Interval<R>| {
            let at_strike = self.coordinate.of(strike).max(range.low).min(range.high);
            let [low, at_strike, high] = [range.low, at_strike, range.high].map(|x| self.axis.index(x));
            [low, (at_strike - low) / (high - low), high]
        };
        let [low, strike_place, high] = places(range);
        let onto = |place: R| {
            let part = (place * R::from_count(parts) + R::of(0.5)).to_count();
            let knot = R::from_count(part) / R::from_count(parts);
            (part, if (1..parts).contains(&part) { (strike_place - knot) / (knot * (R::ONE - knot)) } else { R::ZERO })
        };
        // The parts are the same on every grid, unless that bends the spots too far. A warp of 1 would fold them.
        let same = Some(onto(places(self.range)[1])).filter(|(_, warp)| warp.abs() < R::of(0.5));
        let (part, warp) = same.unwrap_or(onto(strike_place));
        for (index, spot) in spots.iter_mut().enumerate() {
            let place = R::from_count(index) / R::from_count(count);
            *spot = match index {
                0 => self.coordinate.spot(range.low),
                _ if index + 1 == count => self.coordinate.spot(range.high),
                // Rounding must not decide on which side of the strike its node lies, or prices would flicker.
                _ if index * parts == part * count => strike,
                _ => self
                    .coordinate
                    .spot(self.axis.position(low + (high - low) * place * (R::ONE + warp * (R::ONE - place)))),
            };
        }
    }
}

/// Keeps the nodes apart when the volatility is all but zero: a share of the mean path's travel, and of its size.
fn least_spread<R: Real>(travel: R, size: R) -> R {
    R::of(LEAST_SHARE_OF_MOVE * LEAST_SHARE_OF_MOVE) * travel + R::EPSILON.sqrt() * size
}

fn hypot<R: Real>(x: R, y: R) -> R {
    (x * x + y * y).sqrt()
}
