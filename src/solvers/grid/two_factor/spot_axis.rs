//! Where the spots lie: evenly in a sum of inverse hyperbolic sines of a coordinate in which the spot's volatility does
//! not depend on the spot.

use super::level_axis::{LevelAxis, asinh};
use super::problem::{ScaledProblem, decayed_time};
use super::time_axis::TimeAxis;
use crate::contract::Side;
use crate::math::Real;
use crate::models::Jumps;
use crate::solvers::{Interval, Purpose};

/// The spots reach this many deviations from their mean paths, and further by the second factor if the exercise
/// boundary is to lie among them. Refinement cannot see what the ends cost, so it is far below any promise.
const REACH: f64 = 4.5;
const BOUNDARY_REACH: f64 = 1.5;
/// Jumps leave the spots with a chance below e^-9, and only a second one back can make that matter.
const JUMP_TAIL_EXPONENT: f64 = 9.0;
/// In the log spot. It keeps the cubes of the spacings within single precision.
const GREATEST_REACH: f64 = 20.0;
/// Times at which the reach of a spot that reverts is sampled.
const SAMPLES: usize = 24;
const NEWTON_STEPS: usize = 40;
const CLUSTERS: usize = 5;
/// The width in spreads and the weight of the clusters at the boundary, the strike and what will be read: for prices, and
/// for a boundary. They gave the least work for a given error on random desk-like options.
const TRADED_CLUSTERS: [[f64; 2]; 3] = [[0.6, 1.0], [0.8, 1.0], [0.4, 1.2]];
const TRADED_BOUNDARY_CLUSTERS: [[f64; 2]; 3] = [[1.0, 1.5], [0.5, 0.3], [0.3, 0.5]];
const REVERTING_CLUSTERS: [[f64; 2]; 3] = [[0.4, 1.0], [0.7, 0.5], [0.35, 0.6]];
const REVERTING_BOUNDARY_CLUSTERS: [[f64; 2]; 3] = [[0.4, 1.0], [0.7, 0.5], [0.1, 0.8]];
/// The same once a coarse solve has found the boundaries: for all that will be read, for those nearest to expiry, for
/// a region's deeper end, and for today's in a kept solution.
const READ_FOCUS: [f64; 2] = [0.3, 1.2];
const LATE_FOCUS: [f64; 2] = [1.0, 1.0];
const DEEP_FOCUS: [f64; 2] = [0.2, 1.5];
const CURVE_FOCUS: [f64; 2] = [0.3, 1.0];
/// The share of the volatility's own deviation that widens the spot's tails.
const TAIL_WEIGHT: f64 = 0.7;
/// The density's peak is taken to be no narrower than this share of that deviation.
const LEAST_PEAK: f64 = 0.1;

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

/// Nodes crowd within `width` of `centre`.
#[derive(Clone, Copy)]
struct Cluster<R> {
    centre: R,
    width: R,
    weight: R,
}

#[derive(Clone, Copy)]
pub struct SpotAxis<R> {
    coordinate: Coordinate<R>,
    /// In the coordinate, like all below.
    pub range: Interval<R>,
    /// The distance over which the price bends.
    spread: R,
    /// Around the likely boundary, the strike, what will be read, a boundary shortly before expiry, and a deeper one.
    clusters: [Cluster<R>; CLUSTERS],
}

impl<R: Real> SpotAxis<R> {
    pub fn new(problem: &ScaledProblem<R>, levels: &LevelAxis<R>) -> Self {
        let (mut starts, mut reach) = (problem.spots, R::of(REACH));
        if problem.reads_region() {
            let ends = problem.all_gaining_spots(levels.extent()).flatten().flat_map(|spots| problem.ends(spots));
            let finite = ends.filter(|&end| end > R::ZERO && end.is_finite());
            starts = finite.fold(starts.including(problem.strike), Interval::including);
            reach *= R::of(BOUNDARY_REACH);
        }
        let axis = if problem.is_traded() {
            Self::traded(problem, starts, reach)
        } else {
            Self::reverting(problem, levels, starts, reach)
        };

        let boundaries = |levels: Interval<R>| {
            let mut ends = problem.all_gaining_spots(levels).flatten().map(|spots| problem.ends(spots)[0]);
            let first = Interval::point(ends.next().unwrap_or(problem.strike));
            ends.fold(first, Interval::including)
        };
        let likely = problem.levels.including(problem.mean_level(problem.level, R::of(0.5) * problem.maturity));
        let (read, is_boundary) = (problem.levels, problem.purpose == Purpose::Boundary);
        let [boundary, mut strike, spots] = match (problem.is_traded(), is_boundary) {
            (true, false) => TRADED_CLUSTERS.map(|pair| pair.map(R::of)),
            (true, true) => TRADED_BOUNDARY_CLUSTERS.map(|pair| pair.map(R::of)),
            (false, false) => REVERTING_CLUSTERS.map(|pair| pair.map(R::of)),
            (false, true) => REVERTING_BOUNDARY_CLUSTERS.map(|pair| pair.map(R::of)),
        };
        // Mean reversion wears off the strike's kink.
        strike[1] /= R::ONE + problem.spot_speed() * problem.maturity;
        let clusters = [
            axis.cluster(boundaries(likely), problem.side.sign::<R>(), boundary),
            axis.cluster(Interval::point(problem.strike), R::ZERO, strike),
            axis.cluster(if is_boundary { boundaries(read) } else { problem.spots }, R::ZERO, spots),
            axis.clusters[3],
            axis.clusters[4],
        ];
        Self { clusters, ..axis }
    }

    /// Crowds the spots where the boundaries that will be read lie: all of them; those nearest to expiry, about which
    /// the price bends within a shorter distance; and the deeper ends of a region that has two.
    pub fn focus(&mut self, problem: &ScaledProblem<R>, [all, latest, deep]: [Option<Interval<R>>; 3]) {
        let cluster =
            |spots: Option<Interval<R>>, shape: [R; 2]| spots.map(|spots| self.cluster(spots, R::ZERO, shape));
        let mut found = [None; CLUSTERS];
        if problem.purpose == Purpose::Boundary {
            let [width, weight] = LATE_FOCUS.map(R::of);
            found[2] = cluster(all, READ_FOCUS.map(R::of));
            found[3] = cluster(latest, [width * (problem.shortest_reading() / problem.maturity).sqrt(), weight]);
        } else {
            found[0] = cluster(all, CURVE_FOCUS.map(R::of));
        }
        // Ahead of a dividend a put's boundary falls far below the others.
        let deepest = all.filter(|_| problem.has_dividends()).map(|all| Interval::point(problem.ends(all)[1]));
        found[4] = cluster(deep.or(deepest), DEEP_FOCUS.map(R::of));
        self.clusters.iter_mut().zip(found).for_each(|(cluster, found)| *cluster = found.unwrap_or(*cluster));
    }

    fn without_clusters(coordinate: Coordinate<R>, range: Interval<R>, spread: R) -> Self {
        Self {
            coordinate,
            range,
            spread,
            clusters: [Cluster { centre: R::ZERO, width: R::ONE, weight: R::ZERO }; CLUSTERS],
        }
    }

    /// About these spots, moved by `shift` spreads.
    fn cluster(&self, spots: Interval<R>, shift: R, [width, weight]: [R; 2]) -> Cluster<R> {
        let within = |coordinate: R| coordinate.max(self.range.low).min(self.range.high);
        let [low, high] = [spots.low, spots.high].map(|spot| within(self.coordinate.of(spot) + shift * self.spread));
        Cluster { centre: R::of(0.5) * (low + high), width: width * self.spread + R::of(0.5) * (high - low), weight }
    }

    /// The roots within `reach` deviations of the paths from `starts`.
    fn reverting(problem: &ScaledProblem<R>, levels: &LevelAxis<R>, starts: Interval<R>, reach: R) -> Self {
        let carry = problem.carry(problem.contract.rates);
        let times = TimeAxis::new(problem.maturity, problem.fastest_speed(problem.contract.rates));
        let mut range = Interval { low: starts.low.sqrt(), high: starts.high.sqrt() };
        // The spot's mean from each end, under the level's mean and under its extreme.
        let mut means = [starts.low, starts.low, starts.high, starts.high];
        let (mut time, mut spread) = (R::ZERO, R::ZERO);
        for sample in 1..=SAMPLES {
            let next = times.at(sample, SAMPLES);
            let (middle, step) = (R::of(0.5) * (time + next), decayed_time(-carry.per_spot, next - time));
            let Interval { low, high } = levels.roots(middle).range;
            let usual = problem.mean_level(problem.level, middle);
            for (mean, level) in means.iter_mut().zip([usual, low * low, usual, high * high]) {
                *mean = R::ZERO.max(*mean + step * carry.drift(*mean, level));
            }
            let [low, lowest, high, highest] = means.map(R::sqrt);
            let travel = (low - starts.low.sqrt()).abs().max((high - starts.high.sqrt()).abs());
            let own = problem.spot_spread(next) + least_spread(travel, high.max(R::ONE));
            let margin = |pulled: R| hypot(pulled, reach * own);
            range = range.including((low - margin(low - lowest)).max(R::ZERO)).including(high + margin(highest - high));
            (time, spread) = (next, own.max(R::of(0.1) * (highest - high).max(travel)));
        }
        Self::without_clusters(Coordinate::Root, range, spread)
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
            let jumped = problem.process.jumps.map_or(R::ZERO, |jumps| jump_reach(jumps, maturity, direction));
            let grown = (direction * growths.low).max(direction * growths.high);
            (hypot(diffused, jumped) + grown).min(R::of(GREATEST_REACH))
        });

        // Ahead of a dividend a put's boundary is next to zero.
        let reaches_zero = problem.has_dividends() && problem.side == Side::Put && problem.reads_region();
        let size = if problem.strike > R::ZERO { problem.strike } else { R::ONE };
        let coordinate =
            Coordinate::Log { shift: size * R::of(if reaches_zero { 2e-2 } else { 1e-3 }) + cash.min(size) };
        let lowest = if reaches_zero { R::ZERO } else { R::ZERO.max(starts.low * kept * (-down).exp() - cash) };
        let range = Interval { low: coordinate.of(lowest), high: coordinate.of(starts.high) + up };
        // A spread of the variance sharpens the peak of the density, and dividends move it.
        let deviation = variance_from(problem.level).sqrt() + floor;
        let dropped = (cash / size + R::ONE - kept).min(R::ONE);
        let peak = (deviation * deviation / (deviation + tail)).max(R::of(LEAST_PEAK) * tail);
        Self::without_clusters(coordinate, range, (peak + dropped).min(R::ONE))
    }

    /// The spot that lies so many spreads above this one, but not below zero.
    pub fn moved(&self, spot: R, spreads: R) -> R {
        self.coordinate.spot((self.coordinate.of(spot) + spreads * self.spread).max(R::ZERO))
    }

    /// The function in which the nodes are evenly spaced, and its slope.
    fn stretch(&self, coordinate: R) -> (R, R) {
        self.clusters.iter().filter(|cluster| cluster.weight > R::ZERO).fold(
            (R::ZERO, R::ZERO),
            |(sum, slope), cluster| {
                let offset = (coordinate - cluster.centre) / cluster.width;
                (sum + cluster.weight * asinh(offset), slope + cluster.weight / (cluster.width * hypot(offset, R::ONE)))
            },
        )
    }

    /// About the least spacing of the coordinate, times the number of nodes.
    pub fn finest_spacing(&self) -> R {
        let steepest = self.clusters.iter().fold(R::ZERO, |slope, cluster| slope.max(self.stretch(cluster.centre).1));
        (self.stretch(self.range.high).0 - self.stretch(self.range.low).0) / steepest
    }

    /// The spots, deepest in the money first. Their number is a multiple of `parts`, and a slight warp puts the strike
    /// between the same two parts in each such grid, where the boundary then starts alike. Each spot takes two or three steps of Newton's method from the one before,
    /// which a bracketing search could not match.
    pub fn fill(&self, problem: &ScaledProblem<R>, parts: usize, spots: &mut [R]) {
        let (Interval { low, high }, count) = (self.range, spots.len());
        let (mut node, mut stretched) = (low, self.stretch(low));
        let (origin, range) = (stretched.0, self.stretch(high).0 - stretched.0);
        let strike_place = (self.stretch(self.coordinate.of(problem.strike)).0 - origin) / range;
        let part = (strike_place * R::from_count(parts) + R::of(0.5)).to_count();
        let knot = R::from_count(part) / R::from_count(parts);
        let warp = if (1..parts).contains(&part) { (strike_place - knot) / (knot * (R::ONE - knot)) } else { R::ZERO };
        for (index, spot) in spots.iter_mut().enumerate() {
            let place = R::from_count(index) / R::from_count(count);
            let target = origin + range * place * (R::ONE + warp * (R::ONE - place));
            let mut bracket = Interval { low: node, high };
            for _ in 0..NEWTON_STEPS {
                let residual = target - stretched.0;
                if residual.abs() <= R::by_precision(1e-9, 1e-5) * range {
                    break;
                }
                *if residual > R::ZERO { &mut bracket.low } else { &mut bracket.high } = node;
                let next = node + residual / stretched.1;
                let is_inside = next > bracket.low && next < bracket.high;
                node = if is_inside { next } else { R::of(0.5) * (bracket.low + bracket.high) };
                stretched = self.stretch(node);
            }
            *spot = self.coordinate.spot(if index + 1 == count { high } else { node });
        }
        if problem.side == Side::Call {
            spots.reverse();
        }
    }
}

/// Keeps the nodes apart when the volatility is all but zero: a share of the mean path's travel, and of its size.
fn least_spread<R: Real>(travel: R, size: R) -> R {
    R::of(0.01) * travel + R::by_precision(1e-6, 5e-4) * size
}

/// How far compensated jumps carry the log spot in this direction, by Chernoff's bound at powers from 1/4 to 1024.
fn jump_reach<R: Real>(jumps: &Jumps<R>, time: R, direction: R) -> R {
    let powers = core::iter::successors(Some(R::of(0.25)), |&power| Some(power + power)).take(13);
    powers.fold(R::INFINITY, |least, power| {
        let cumulant = jumps.moment(direction * power) - R::ONE - direction * power * jumps.mean_return;
        ((jumps.intensity * time * cumulant + R::of(JUMP_TAIL_EXPONENT)) / power).min(least)
    })
}

fn hypot<R: Real>(x: R, y: R) -> R {
    (x * x + y * y).sqrt()
}
