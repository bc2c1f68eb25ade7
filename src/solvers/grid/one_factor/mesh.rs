//! The nodes: a smooth density in x = ln(S / unit), walked outward from the strike to knots that every level divides.
//!
//! The density falls as one over the distance from where the price matters, as on a sinh grid (Tavella and Randall
//! 2000). To that it adds clusters, at the strike and wherever else a kink starts or a boundary is wanted.

use super::equation::Equation;
use super::range::Range;
use crate::error::{Error, require};
use crate::math::interpolation::stencil_start;
use crate::math::roots::{self, Point};
use crate::math::workspace::Workspace;
use crate::math::{Real, vector};
use crate::models::Dividend;
use crate::solvers::Interval;
use heapless::Vec;

/// The width of the cluster at the strike, in deviations: the first steps spread the kink over about a node.
const STRIKE_WIDTH: f64 = 0.24;
/// Its weight. With less, neighbouring cells differ so much that the differences lose accuracy.
const STRIKE_WEIGHT: f64 = 0.6;
/// Mean reversion soon forgets the kink, and divides that weight by 1 + this times its root.
const STRIKE_FADING: f64 = 0.4;
/// A dividend's kink gets a cluster if it has less than this share of the deviation at the strike to spread over, at
/// expiry or today. The least widths are in that unit too.
const SHARP_KINK: f64 = 0.4;
const KINK_WEIGHT: f64 = 0.45;
const LEAST_LATE_WIDTH: f64 = 0.05;
const LEAST_EARLY_WIDTH: f64 = 0.01;
/// The cluster after the last dividend also covers this share of its drop.
const SHARE_OF_DROP: f64 = 0.3;
/// A smaller share of the spot or strike than this is too seldom reached for that kink to matter.
const LARGE_DIVIDEND: f64 = 0.15;
/// The spacing grows by the root of this times the detour, and more slowly under mean reversion.
const THINNING: f64 = 1.5;
const THINNING_PER_REVERSION: f64 = 2.0;
/// The density that bounds the ratio from one node to the next; more under mean reversion, and less far out.
const LEAST_DENSITY: f64 = 0.5;
const DENSITY_PER_REVERSION: f64 = 0.2;
const DENSITY_DECAY: f64 = 0.3;
/// Far out is above this x, or below the lowest spot, which counts as no lower than the other.
const HIGH_SPOT: f64 = 2.0;
const LOWEST_SPOT: f64 = -4.0;
/// Beyond every range's ends.
const LARGEST_LOG: f64 = 40.0;
/// On each side of the strike.
const MAX_NODES: usize = 1 << 14;
/// The widest interpolation stencil, with a node to spare at each end.
const FEWEST_NODES: usize = 8;

/// The density's integral between knots; more would step over a cluster.
const KNOT_SPACING: f64 = 0.5;
/// In roundings: the nodes of every level must stay apart.
const CLOSEST_KNOTS: f64 = 256.0;
const FEWEST_KNOTS: usize = 4;
/// The factors on the spacing where the knots are too few, or too many.
const RESPACING: [f64; 2] = [0.4, 1.7];
const MAX_TRIES: usize = 40;

type Knots<R> = Vec<R, 80>;

/// Adds `weight` / sqrt(`width`^2 + d^2) to the density, at a distance d from `place`.
#[derive(Clone, Copy)]
pub struct Cluster<R> {
    pub place: Interval<R>,
    pub width: R,
    pub weight: R,
}

/// It is large, and so is filled in place.
#[derive(Default)]
pub struct Mesh<R> {
    pub range: Range<R>,
    /// Those of the range, unless part of it is known to be exercised throughout.
    pub ends: Interval<R>,
    pub reaches_zero: bool,
    /// The node from which the walks start, and its knot.
    anchor: R,
    anchor_knot: usize,
    knots: Knots<R>,
    /// The density's integral from one knot to the next.
    knot_spacing: R,
    clusters: Vec<Cluster<R>, 5>,
    /// The clusters that follow the last level's boundaries, and the factor on the steps that those call for.
    pub focus: Vec<Cluster<R>, 3>,
    pub step_factor: R,
    /// Over a span of spots the price is linear but near these places, and the nodes thin out away from them.
    pub features: Vec<Interval<R>, 5>,
    /// Below this the nodes thin out, to reach zero in a few steps.
    low_spot: R,
}

fn distance<R: Real>(place: &Interval<R>, x: R) -> R {
    (place.low - x).max(x - place.high).max(R::ZERO)
}

impl<R: Real> Mesh<R> {
    /// For prices at `spots` from the calendar time `horizon` on.
    #[inline(never)]
    pub fn plan(&mut self, equation: &Equation<R>, spots: Interval<R>, horizon: R, tolerance: R) -> Result<(), Error> {
        self.range.survey(equation, spots, horizon, tolerance)?;
        let Equation { contract, schedule, .. } = equation;
        let (ends, maturity) = (self.range.ends(), contract.maturity);
        (self.ends, self.reaches_zero, self.step_factor) = (ends, self.range.reaches_zero, R::ONE);
        let (strike, low) = (self.log(contract.strike), self.log(spots.low));
        (self.anchor, self.low_spot) = (
            strike.max(ends.low).min(ends.high),
            low.max(self.log(spots.high) - R::ONE).min(R::ZERO).max(R::of(LOWEST_SPOT)),
        );
        let (diffusion_time, unit) = (self.range.diffusion_time, self.range.unit);
        let deviation = |x: R, time: R| {
            equation
                .half_variance(unit * x.exp())
                .map(|a| (R::of(2.0) * a * time).sqrt().max(R::by_precision(1e-9, 1e-5)))
        };
        let at_strike = deviation(self.anchor, diffusion_time)?.min(R::ONE);
        self.add_cluster(
            Interval::point(strike),
            R::of(STRIKE_WIDTH) * at_strike,
            R::of(STRIKE_WEIGHT) / (R::ONE + R::of(STRIKE_FADING) * self.range.reversion.sqrt()),
        );

        // Going back in time, each dividend moves the strike's kink up, and can start a new one near the spots.
        let paid = schedule.dividends(maturity).filter(|paid| paid.time >= horizon);
        let variance =
            |start: R, end: R| schedule.variance_curve.integral(end) - schedule.variance_curve.integral(start);
        let before = |spot: R, paid: Dividend<R>| {
            if schedule.is_escrowed { spot } else { (spot + paid.cash) / (R::ONE - paid.proportion) }
        };
        if let Some(last) = paid.clone().next_back() {
            let moved = Interval::point(strike).including(self.log(before(contract.strike, last)));
            let width = deviation(self.anchor, variance(last.time, maturity))?
                .max(R::of(SHARE_OF_DROP) * (moved.high - moved.low))
                .max(R::of(LEAST_LATE_WIDTH) * at_strike);
            if width < R::of(SHARP_KINK) * at_strike {
                self.add_cluster(Interval::point(moved.high), width, R::of(KINK_WEIGHT));
            }
        }
        if let Some(first) = paid.clone().next().filter(|_| spots.low == spots.high) {
            let width = deviation(low, variance(horizon, first.time))?.max(R::of(LEAST_EARLY_WIDTH) * at_strike);
            if width < R::of(SHARP_KINK) * at_strike {
                self.add_cluster(Interval::point(low), width, R::of(KINK_WEIGHT));
            }
        }
        // The spot stops at zero, which leaves a kink where a dividend takes all of it.
        let wiped_out = paid.clone().fold(R::ZERO, |most, paid| most.max(before(R::ZERO, paid)));
        if wiped_out > R::of(LARGE_DIVIDEND) * spots.low.max(contract.strike) {
            self.add_cluster(
                Interval::point(self.log(wiped_out)),
                R::of(STRIKE_WIDTH) * at_strike,
                R::of(STRIKE_WEIGHT),
            );
        }
        if spots.low < spots.high {
            let drift = equation.drift_and_gain(unit * self.anchor.exp(), contract.rates)?.0 * (maturity - horizon);
            let escrowed = self.log(contract.strike - schedule.escrow(contract)).max(strike - R::ONE);
            let moved = self.log(paid.rev().fold(contract.strike, before)).min(strike + R::ONE);
            let path = Interval { low: escrowed - drift.max(R::ZERO), high: moved - drift.min(R::ZERO) };
            let _ = self.features.push(path);
        }
        Ok(())
    }

    /// Zero lies just below the range.
    pub fn log(&self, spot: R) -> R {
        (spot / self.range.unit).ln().max(R::of(-LARGEST_LOG)).min(R::of(LARGEST_LOG))
    }

    pub fn spot(&self, x: R) -> R {
        self.range.unit * vector::exp(x)
    }

    pub fn add_cluster(&mut self, place: Interval<R>, width: R, weight: R) {
        let _ = self.clusters.push(Cluster { place, width, weight });
    }

    pub fn is_trimmed(&self) -> bool {
        let whole = self.range.ends();
        self.ends.low > whole.low || self.ends.high < whole.high || self.reaches_zero != self.range.reaches_zero
    }

    pub fn restore_ends(&mut self) {
        (self.ends, self.reaches_zero) = (self.range.ends(), self.range.reaches_zero);
        self.lay_out();
    }

    pub fn deviation_at(&self, spot: R) -> R {
        self.range.scale_at(self.log(spot), &mut 0).deviation
    }

    /// Nodes per unit of x, at a fineness of 1.
    #[inline]
    fn density(&self, x: R, cursor: &mut usize) -> R {
        let scale = self.range.scale_at(x, cursor);
        let nearest = self.features.iter().map(|place| distance(place, x)).reduce(R::min).unwrap_or(R::ZERO);
        let away = R::of(THINNING) / (R::ONE + R::of(THINNING_PER_REVERSION) * self.range.reversion)
            * (scale.detour * scale.detour + nearest * nearest);
        let mut density = R::ONE / (scale.deviation * scale.deviation + away).sqrt();
        // The weights are exact for polynomials in S, which needs a bounded ratio from one node to the next.
        let depth = (self.low_spot - x).max(x - R::of(HIGH_SPOT)).max(R::ZERO);
        density += (R::of(LEAST_DENSITY) + R::of(DENSITY_PER_REVERSION) * self.range.reversion.sqrt())
            / (R::ONE + R::of(DENSITY_DECAY) * depth);
        for Cluster { place, width, weight } in self.clusters.iter().chain(&self.focus) {
            let distance = distance(place, x);
            density += *weight / (*width * *width + distance * distance).sqrt();
        }
        density
    }

    /// The knots after the anchor, by the midpoint rule, up to the first that passes `end`.
    fn walk(&self, end: R) -> impl Iterator<Item = R> {
        let (direction, mut cursor, mut x) = (if end < self.anchor { -R::ONE } else { R::ONE }, 0, self.anchor);
        let least = R::of(CLOSEST_KNOTS) * R::EPSILON;
        let mut step_at =
            move |x: R| (self.knot_spacing / self.density(x, &mut cursor)).max(least * (R::ONE + x.abs()));
        let mut step = step_at(x);
        core::iter::from_fn(move || {
            (direction * (end - x) > R::ZERO).then(|| {
                step = step_at(x + direction * R::of(0.5) * step);
                x += direction * step;
                x
            })
        })
    }

    /// Places the knots, after any change to the density or the ends.
    #[inline(never)]
    pub fn lay_out(&mut self) {
        let (mut knots, ends) = (Knots::new(), self.ends);
        (self.anchor, self.knot_spacing) = (self.anchor.max(ends.low).min(ends.high), R::of(KNOT_SPACING));
        for _ in 0..MAX_TRIES {
            knots.clear();
            let fits = self.walk(ends.low).all(|x| knots.push(x).is_ok());
            knots.reverse();
            self.anchor_knot = knots.len();
            let fits = fits && [self.anchor].into_iter().chain(self.walk(ends.high)).all(|x| knots.push(x).is_ok());
            if fits && knots.len() >= FEWEST_KNOTS {
                break;
            }
            self.knot_spacing *= R::of(if fits { RESPACING[0] } else { RESPACING[1] });
        }
        self.knots = knots;
    }

    /// x at a fractional index of the knots: their cubic B-spline, which is smooth and never turns back.
    #[inline]
    pub fn position(&self, index: R) -> R {
        let last = self.knots.len().saturating_sub(2);
        let cell = index.to_count().min(last);
        let (t, knot) = (index - R::from_count(cell), |index: usize| self.knots.get(index).copied());
        let (left, right) = (knot(cell).unwrap_or(R::NAN), knot(cell + 1).unwrap_or(R::NAN));
        let rise = right - left;
        let before = knot(cell.wrapping_sub(1)).map_or(R::ZERO, |x| rise - (left - x));
        let after = knot(cell + 2).map_or(R::ZERO, |x| x - right - rise);
        let s = R::ONE - t;
        left + t * rise + (before * s * s * s + after * t * t * t) * R::of(1.0 / 6.0)
    }

    /// The fractional index of x, to within the spline's departure from its knots.
    pub fn index_of(&self, x: R) -> R {
        let cell = stencil_start(&self.knots, x, 2);
        let (left, right) = (R::load(&self.knots, cell), R::load(&self.knots, cell + 1));
        R::from_count(cell) + ((x - left) / (right - left)).max(R::ZERO).min(R::ONE)
    }

    /// The ascending spots, which number about `fineness` to a deviation. The anchor is one of them.
    #[inline(never)]
    pub fn spots<'w>(&self, fineness: R, workspace: &mut Workspace<'w>) -> Result<&'w [R], Error> {
        let (low, high) = (self.index_of(self.ends.low), self.index_of(self.ends.high));
        let step = (R::ONE / (fineness * self.knot_spacing)).min((high - low) / R::from_count(FEWEST_NODES));
        let point = |index: R| Point { x: index, y: self.position(index) - self.anchor };
        let (knot, half) = (R::from_count(self.anchor_knot), R::of(0.5));
        let anchor = roots::between(point(knot - half), point(knot + half), R::of(1e-6), &mut |index| point(index).y);
        let count = |length: R| (length / step + R::of(0.99)).to_count().min(MAX_NODES);
        let (below, above, zero) = (count(anchor - low), count(high - anchor), usize::from(self.reaches_zero));
        require(below + above >= FEWEST_NODES && below.max(above) < MAX_NODES, Error::WorkspaceTooSmall)?;
        let spots = workspace.take::<R>(zero + below + 1 + above)?;
        for (index, spot) in spots.iter_mut().skip(zero).enumerate() {
            *spot = self.spot(self.position(anchor + step * (R::from_count(index) - R::from_count(below))));
        }
        Ok(spots)
    }
}
