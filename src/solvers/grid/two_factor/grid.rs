//! Where the nodes lie in time, mean level and spot. Both factors are spaced by their square roots,
//! in which their volatilities are constant.

use super::problem::{ScaledProblem, decayed_time};
use crate::solvers::{Interval, Purpose};
use crate::{Real, Side};

/// The grid reaches this many deviations from the mean paths. Its ends take the price to be linear,
/// so they cost far less than the chance of getting there.
const LEVEL_REACH: f64 = 3.7;
const SPOT_REACH: f64 = 4.5;
/// At 2 the steps would shrink towards today as they do towards expiry.
const EASE: f64 = 1.75;
/// Points in time at which the reach of the spot is sampled.
const SAMPLES: usize = 24;
/// The spot axis is cut into this many parts with equal numbers of nodes.
pub const PARTS: usize = 16;
const NEWTON_STEPS: usize = 40;

/// Times to expiry, crowded towards expiry and towards today.
#[derive(Clone, Copy)]
pub struct Clock<R> {
    maturity: R,
    /// Steps grow by about e^grading from either end to the middle, so that the first ones resolve
    /// the fastest time scale.
    pub grading: R,
}

impl<R: Real> Clock<R> {
    pub fn new(problem: &ScaledProblem<R>) -> Self {
        Self { maturity: problem.maturity, grading: problem.stiffness().ln_1p().max(R::of(0.01)) }
    }

    /// The time to expiry after this part of the steps.
    pub fn remaining(&self, part: R) -> R {
        let eased = part * part * (R::ONE + R::of(EASE) * (R::ONE - part));
        let rise = |part: R| (R::of(2.0) * self.grading * part).exp_m1();
        let (early, late) = (rise(eased), rise(R::ONE) - rise(eased));
        self.maturity * (early / (early + late * (-self.grading).exp()))
    }
}

/// The mean levels. For a price they follow the level's mean path and narrow towards today.
#[derive(Clone, Copy)]
pub struct LevelAxis<'a, R> {
    problem: &'a ScaledProblem<R>,
    /// The range of roots, if it does not move.
    fixed: Option<Interval<R>>,
    /// Today's range is the one that the level has spread over in this time.
    head_start: R,
    /// Keeps the nodes apart when the level is all but certain.
    least_margin: R,
    /// How much the nodes crowd towards the middle.
    crowding: R,
}

impl<'a, R: Real> LevelAxis<'a, R> {
    pub fn moving(problem: &'a ScaledProblem<R>) -> Self {
        let (model, maturity) = (problem.model, problem.maturity);
        let travel = (problem.mean_level(model.y0, maturity).sqrt() - model.y0.sqrt()).abs();
        Self {
            problem,
            fixed: None,
            head_start: R::of(0.04) * decayed_time(model.xi, maturity),
            least_margin: R::of(0.05) * travel + R::of(1e-3) * model.y0.sqrt().max(R::ONE),
            crowding: R::of(1.9),
        }
    }

    /// Covers all that follows from any of the problem's levels at any time.
    pub fn fixed(problem: &'a ScaledProblem<R>) -> Self {
        let (axis, Interval { low, high }) = (Self::moving(problem), problem.levels);
        let later = |level: R| problem.mean_level(level, problem.maturity);
        let (low, high) = (low.min(later(low)).sqrt(), high.max(later(high)).sqrt());
        let margin = axis.margin(problem.maturity);
        let crowding = axis.crowding * margin / (margin + high - low);
        Self { fixed: Some(Interval { low: (low - margin).max(R::ZERO), high: high + margin }), crowding, ..axis }
    }

    fn margin(&self, time: R) -> R {
        R::of(LEVEL_REACH) * self.problem.level_spread(time + self.head_start) + self.least_margin
    }

    /// The range of the levels' roots, this long after today.
    fn roots(&self, time: R) -> Interval<R> {
        self.fixed.unwrap_or_else(|| {
            let (centre, margin) = (self.problem.mean_level(self.problem.model.y0, time).sqrt(), self.margin(time));
            // Close to centre - margin where that is positive, and smooth in time.
            let x = (margin / centre).min(R::of(4.0));
            let low = centre * (-x * (R::ONE + x * (R::of(0.5) + x * (R::of(1.0 / 3.0) + x * R::of(0.25))))).exp();
            Interval { low, high: centre + margin }
        })
    }

    /// The range of the levels over the option's life.
    pub fn extent(&self) -> Interval<R> {
        let (first, last) = (self.roots(R::ZERO), self.roots(self.problem.maturity));
        let Interval { low, high } = first.including(last.low).including(last.high);
        Interval { low: low * low, high: high * high }
    }

    /// Each node's place in the range, from 0 to nearly 1; node `len / 2` is in the middle.
    pub fn fill_places(&self, places: &mut [R]) {
        let sinh = |x: R| x.exp_m1() - (-x).exp_m1();
        let (half, crowding) = (R::from_count(places.len() / 2), self.crowding.max(R::of(0.01)));
        for (index, place) in places.iter_mut().enumerate() {
            *place = R::of(0.5) * (R::ONE + sinh(crowding * (R::from_count(index) / half - R::ONE)) / sinh(crowding));
        }
    }

    /// The levels with `remaining` years to expiry.
    pub fn fill(&self, remaining: R, places: &[R], levels: &mut [R]) {
        let Interval { low, high } = self.roots((self.problem.maturity - remaining).max(R::ZERO));
        for (level, &place) in levels.iter_mut().zip(places) {
            let root = low + place * (high - low);
            *level = root * root;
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

/// The spots: equal steps in a sum of inverse hyperbolic sines of the root.
#[derive(Clone, Copy)]
pub struct SpotAxis<R> {
    side: Side,
    strike_root: R,
    /// The number of parts below the strike.
    pub strike_part: usize,
    pub roots: Interval<R>,
    clusters: [Cluster<R>; 3],
    /// The deviation of the spot's root at expiry.
    pub spread: R,
}

impl<R: Real> SpotAxis<R> {
    pub fn new(problem: &ScaledProblem<R>, levels: &LevelAxis<R>) -> Self {
        let boundaries = |levels: Interval<R>| {
            Interval::point(problem.expiry_boundary(levels.low)).including(problem.expiry_boundary(levels.high))
        };
        let (mut starts, mut reach) = (problem.spots, R::of(SPOT_REACH));
        if matches!(problem.purpose, Purpose::Curve | Purpose::Boundary) {
            let Interval { low, high } = boundaries(levels.extent());
            (starts, reach) = (starts.including(low).including(high), R::of(1.5) * reach);
        }
        let (roots, spread) = Self::reach(problem, levels, starts, reach);

        let strike_weight = R::of(0.5) / (R::ONE + problem.model.beta * problem.maturity);
        let read = problem.levels.including(problem.mean_level(problem.model.y0, R::of(0.5) * problem.maturity));
        let about = |span: Interval<R>, shift: R, width: R, weight: R| {
            let (low, high) = (span.low.sqrt(), span.high.sqrt());
            let centre = (R::of(0.5) * (low + high) + shift).max(roots.low).min(roots.high);
            Cluster { centre, width: width * spread + R::of(0.5) * (high - low), weight }
        };
        // Around the likely boundary, the strike (whose kink mean reversion wears off) and what will be read.
        let clusters = [
            about(boundaries(read), problem.side.sign::<R>() * spread, R::of(0.4), R::ONE),
            about(Interval::point(problem.strike), R::ZERO, R::of(0.7), strike_weight),
            match problem.purpose {
                Purpose::Boundary => about(boundaries(problem.levels), R::ZERO, R::of(0.1), R::of(0.8)),
                _ => about(problem.spots, R::ZERO, R::of(0.35), R::of(0.6)),
            },
        ];
        let axis =
            Self { side: problem.side, strike_root: problem.strike.sqrt(), strike_part: 0, roots, clusters, spread };
        Self { strike_part: (axis.strike_place() * R::from_count(PARTS) + R::of(0.5)).to_count(), ..axis }
    }

    /// The roots within `reach` deviations of the paths from `starts`, and the last deviation.
    fn reach(problem: &ScaledProblem<R>, levels: &LevelAxis<R>, starts: Interval<R>, reach: R) -> (Interval<R>, R) {
        let clock = Clock::new(problem);
        let mut roots = Interval { low: starts.low.sqrt(), high: starts.high.sqrt() };
        // The spot's mean from each end, under the mean level's mean and under its extreme.
        let mut means = [starts.low, starts.low, starts.high, starts.high];
        let (mut time, mut spread) = (R::ZERO, R::ZERO);
        for sample in 1..=SAMPLES {
            let next = clock.remaining(R::from_count(sample) / R::from_count(SAMPLES));
            let (middle, pull) = (R::of(0.5) * (time + next), -(problem.model.beta * (time - next)).exp_m1());
            let Interval { low, high } = levels.roots(middle);
            let usual = problem.mean_level(problem.model.y0, middle);
            for (mean, level) in means.iter_mut().zip([usual, low * low, usual, high * high]) {
                *mean += pull * (level - *mean);
            }
            let [low, lowest, high, highest] = means.map(R::sqrt);
            let travel = (low - starts.low.sqrt()).abs().max((high - starts.high.sqrt()).abs());
            // The further terms keep the grid open when the volatility is all but zero.
            let own = problem.spot_spread(next) + R::of(0.01) * travel + R::by_precision(1e-6, 5e-4) * high.max(R::ONE);
            let margin = |pulled: R| (pulled * pulled + reach * reach * own * own).sqrt();
            roots = roots.including((low - margin(low - lowest)).max(R::ZERO)).including(high + margin(highest - high));
            (time, spread) = (next, own.max(R::of(0.1) * (highest - high)).max(R::of(0.1) * travel));
        }
        (roots, spread)
    }

    /// The coordinate in which the nodes are evenly spaced, and its slope.
    fn stretch(&self, root: R) -> (R, R) {
        self.clusters.iter().fold((R::ZERO, R::ZERO), |(sum, slope), cluster| {
            let offset = (root - cluster.centre) / cluster.width;
            let cosh = (R::ONE + offset * offset).sqrt();
            let size = cluster.weight * (offset.abs() + cosh).ln();
            (if offset < R::ZERO { sum - size } else { sum + size }, slope + cluster.weight / (cluster.width * cosh))
        })
    }

    /// How far along the axis the strike is, from 0 to 1.
    fn strike_place(&self) -> R {
        let Interval { low, high } = self.roots;
        let [low, strike, high] = [low, self.strike_root.max(low).min(high), high].map(|root| self.stretch(root).0);
        (strike - low) / (high - low)
    }

    /// The spots, deepest in the money first. Their number is a multiple of `PARTS`, and a slight warp
    /// puts the strike between the same two parts in each such grid.
    pub fn fill(&self, spots: &mut [R]) {
        let (Interval { low, high }, count) = (self.roots, spots.len());
        let (mut root, mut stretched) = (low, self.stretch(low));
        let (origin, range) = (stretched.0, self.stretch(high).0 - stretched.0);
        let knot = R::from_count(self.strike_part) / R::from_count(PARTS);
        let is_inside = (1..PARTS).contains(&self.strike_part);
        let warp = if is_inside { (self.strike_place() - knot) / (knot * (R::ONE - knot)) } else { R::ZERO };
        for (index, spot) in spots.iter_mut().enumerate() {
            let place = R::from_count(index) / R::from_count(count);
            let target = origin + range * place * (R::ONE + warp * (R::ONE - place));
            let mut bracket = Interval { low: root, high };
            for _ in 0..NEWTON_STEPS {
                let miss = target - stretched.0;
                if miss.abs() <= R::by_precision(1e-9, 1e-5) * range {
                    break;
                }
                *if miss > R::ZERO { &mut bracket.low } else { &mut bracket.high } = root;
                let next = root + miss / stretched.1;
                root = if next > bracket.low && next < bracket.high {
                    next
                } else {
                    R::of(0.5) * (bracket.low + bracket.high)
                };
                stretched = self.stretch(root);
            }
            *spot = if index + 1 == count { high * high } else { root * root };
        }
        if self.side == Side::Call {
            spots.reverse();
        }
    }
}
