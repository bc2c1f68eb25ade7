//! The nodes, in x = ln(S / unit).
//!
//! Their density is one to a deviation along the spot's likely path, and falls as one over the distance from it. Clusters
//! add to that at the strike, and wherever else a kink starts or a boundary is wanted.

use super::equation::Equation;
use super::range::{LAST_WIDENING, Range, largest_log};
use crate::error::{Error, require};
use crate::math::simd::autovectorised;
use crate::math::workspace::Workspace;
use crate::math::{Real, vector};
use crate::models::Dividend;
use crate::solvers::Interval;
use crate::solvers::grid::axis::{Axis, Cluster};
use heapless::Vec;

/// The width of the cluster at the strike, in deviations. Until the payoff's kink has spread over a cell h, the boundary is
/// only placed roughly, which leaves an error of order h^3. This width makes that small beside the scheme's own. Measured.
const STRIKE_WIDTH: f64 = 0.12;
/// The weight of a cluster. Measured.
pub const CLUSTER_WEIGHT: f64 = 0.6;
/// Mean reversion forgets the strike's kink, and divides its weight by 1 + this times the reversion. Measured.
const FADING: f64 = 0.12;
/// A dividend below this share of the spot and the strike is seldom reached, and its kink gets no cluster. Measured.
const LARGE_DIVIDEND: f64 = 0.15;
/// The density at the strike that bounds the ratio of neighbouring spots. Measured.
const LEAST_DENSITY: f64 = 0.3;
/// On each side of the strike.
const MAX_NODES: usize = 1 << 14;
/// The widest interpolation stencil, with a node to spare at each end.
const FEWEST_NODES: usize = 8;

/// It is large, and so is filled in place.
#[derive(Default)]
pub struct Mesh<R> {
    pub range: Range<R>,
    pub axis: Axis<R>,
    strike: R,
    /// The index of the node at the strike, or of the range's end nearest to it.
    anchor: R,
    /// An x beyond which the option is always exercised, and the direction in which that lies.
    pub trim: Option<(R, isize)>,
    pub clusters: Vec<Cluster<R>, 5>,
    /// The clusters that follow the last stage's boundaries, and the factor on the steps that those call for.
    pub focus: Vec<Cluster<R>, 5>,
    pub step_factor: R,
    /// Over a span of spots the price is linear but near these places, and the nodes thin out away from them.
    pub features: Vec<Interval<R>, 5>,
}

impl<R: Real> Mesh<R> {
    /// For prices at `spots`, which may be left with a chance of `tolerance`.
    #[inline(never)]
    pub fn plan(&mut self, equation: &Equation<R>, spots: Interval<R>, tolerance: R) -> Result<(), Error> {
        self.range.survey(equation, spots, tolerance)?;
        let Equation { contract, schedule, horizon, .. } = *equation;
        (self.strike, self.step_factor) = (contract.strike, R::ONE);
        let (strike, start, unit) = (self.log(contract.strike), self.start(), self.range.unit);
        let deviation = |x: R, variance_time: R| {
            let variance = R::of(2.0) * equation.half_variance(unit * x.exp())? * variance_time;
            Ok::<_, Error>(variance.max(R::EPSILON).sqrt().min(R::ONE))
        };
        let at_strike = deviation(start, self.range.diffusion_time)?;
        let sharpest = R::of(STRIKE_WIDTH) * at_strike;
        let weight = R::of(CLUSTER_WEIGHT) / (R::ONE + R::of(FADING) * self.range.reversion);
        let _ = self.clusters.push(Cluster { centre: strike, width: sharpest, weight });

        // Going back in time, each dividend moves the strike's kink up, and it or a window can start a new one near the spots.
        // Such a kink gets a cluster if it has little time to spread, after expiry or before today.
        let paid = schedule.dividends(contract.maturity).filter(|paid| paid.time >= horizon);
        let variance_time = |time: R| schedule.variance_curve.integral(time);
        let before = |spot: R, paid: Dividend<R>| {
            if schedule.is_escrowed { spot } else { (spot + paid.cash) / (R::ONE - paid.proportion) }
        };
        let late = paid.clone().next_back().map(|last| {
            (self.log(before(contract.strike, last)), variance_time(contract.maturity) - variance_time(last.time))
        });
        let first = paid.clone().next().map(|first| first.time).into_iter().chain(schedule.windows.next_edge(horizon));
        let early = first.reduce(R::min).filter(|&time| spots.low == spots.high && time <= contract.maturity);
        let early = early.map(|time| (self.log(spots.low), variance_time(time) - variance_time(horizon)));
        for (x, time) in [late, early].into_iter().flatten() {
            let width = deviation(x.max(self.range.ends(0).low).min(self.range.ends(0).high), time)?;
            if width < R::of(0.5) * at_strike {
                self.add_kink(x, width.max(R::of(STRIKE_WIDTH) * sharpest));
            }
        }
        // The spot stops at zero, which leaves a kink where a dividend takes all of it.
        let wiped_out = paid.clone().fold(R::ZERO, |most, paid| most.max(before(R::ZERO, paid)));
        if wiped_out > R::of(LARGE_DIVIDEND) * spots.low.max(contract.strike) {
            self.add_kink(self.log(wiped_out), sharpest);
        }
        if spots.low < spots.high {
            let drift = equation.drift_and_gain(unit * start.exp(), contract.rates)?.0 * (contract.maturity - horizon);
            let escrowed = self.log(contract.strike - equation.escrow_today()).max(strike - R::ONE);
            let moved = self.log(paid.rev().fold(contract.strike, before)).min(strike + R::ONE);
            let _ =
                self.features.push(Interval { low: escrowed - drift.max(R::ZERO), high: moved - drift.min(R::ZERO) });
        }
        Ok(())
    }

    fn add_kink(&mut self, centre: R, width: R) {
        let _ = self.clusters.push(Cluster { centre, width, weight: R::of(CLUSTER_WEIGHT) });
    }

    /// The strike's x, or the nearest on every stage.
    fn start(&self) -> R {
        let ends = self.range.ends(0);
        self.log(self.strike).max(ends.low).min(ends.high)
    }

    /// Zero lies well below every range.
    pub fn log(&self, spot: R) -> R {
        let limit = R::of(2.0) * largest_log();
        (spot / self.range.unit).ln().max(-limit).min(limit)
    }

    #[inline(always)]
    pub fn spot(&self, x: R) -> R {
        self.range.unit * vector::exp(x)
    }

    /// The deviation at x, but no more than 1: the scale on which the price bends there.
    pub fn unit_of_width(&self, x: R) -> R {
        self.range.scale_at(x, &mut 0).deviation.min(R::ONE)
    }

    /// Places the axis's knots, after any change to the density.
    #[inline(never)]
    pub fn lay_out(&mut self) {
        let (start, mut cursor) = (self.start(), 0);
        let Self { range, clusters, focus, features, axis, .. } = self;
        // Mean reversion at the rate k forgets where the spot started within 1 / (2 k).
        let thinning = R::ONE / (R::ONE + R::of(2.0) * range.reversion);
        // Far out the price is all but linear. Without this a range that reaches zero would spend a third of its nodes there.
        let faded = |distance: R| R::ONE / (R::ONE + R::of(0.5) * distance.abs());
        axis.lay_out(range.ends(LAST_WIDENING), start, &mut |x| {
            let scale = range.scale_at(x, &mut cursor);
            let distances = features.iter().map(|place| (place.low - x).max(x - place.high).max(R::ZERO));
            let nearest = distances.reduce(R::min).unwrap_or(R::ZERO);
            let away = thinning * (scale.detour * scale.detour + nearest * nearest);
            // The differences are exact for polynomials in S, which needs a bounded ratio from one node to the next.
            let least = R::of(LEAST_DENSITY) * faded(if range.bends_far_up { x.min(R::ZERO) } else { x });
            let density = R::ONE / (scale.deviation * scale.deviation + away).sqrt() + least;
            clusters
                .iter()
                .chain(&*focus)
                .fold(density, |sum, cluster| sum + cluster.density(x) * faded(x - cluster.centre))
        });
        self.anchor = self.axis.index(start);
    }

    /// The range's ends at this stage, less the part that is known to be exercised, and whether a node at zero comes first.
    fn ends(&self, stage: usize) -> (Interval<R>, bool) {
        let (Interval { low, high }, reaches_zero) = (self.range.ends(stage), self.range.reaches_zero);
        match self.trim {
            Some((x, ..0)) => (Interval { low: x.max(low), high }, false),
            Some((x, _)) => (Interval { low, high: x.min(high) }, reaches_zero),
            None => (Interval { low, high }, reaches_zero),
        }
    }

    /// The ascending spots, `fineness` times as dense as the axis says. The strike is one of them, if it is in range.
    #[inline(never)]
    pub fn spots<'w>(&self, fineness: R, stage: usize, workspace: &mut Workspace<'w>) -> Result<&'w [R], Error> {
        let (ends, reaches_zero) = self.ends(stage);
        let [low, high] = [ends.low, ends.high].map(|x| self.axis.rough_index(x));
        let step = (R::ONE / (fineness * self.axis.spacing)).min((high - low) / R::from_count(FEWEST_NODES));
        let (anchor, zero) = (self.anchor.max(low).min(high), usize::from(reaches_zero));
        let count = |length: R| if length > R::ZERO { (length / step).to_count().min(MAX_NODES) + 1 } else { 0 };
        let (below, above) = (count(anchor - low), count(high - anchor));
        require(below + above >= FEWEST_NODES && below.max(above) <= MAX_NODES, Error::WorkspaceTooSmall)?;
        let spots = workspace.take::<R>(zero + below + 1 + above)?;
        for (index, spot) in spots.iter_mut().skip(zero).enumerate() {
            *spot = self.axis.position(anchor + step * (R::from_count(index) - R::from_count(below)));
        }
        let positive = spots.get_mut(zero..).unwrap_or_default();
        autovectorised::<R, _>(
            #[inline(always)]
            |_| positive.iter_mut().for_each(|x| *x = self.spot(*x)),
        );
        // Rounding must not decide on which side of the strike its node lies, or prices would flicker.
        if anchor == self.anchor && self.start() == self.log(self.strike) {
            self.strike.store(spots, zero + below);
        }
        Ok(spots)
    }
}
