//! One expiry's smile from its quotes, with no arbitrage in the strike or against the expiry before.
//!
//! The unknowns are the control points' time values. The sum of squares has each quote's error in half spreads, and
//! the roughness of the smile's departure from the [pilot](super::pilot), measured as a share of the deviation. The
//! inequalities keep the control polygon convex and above the earlier smile, and the tails at least as heavy as its.

use super::conversion::{LEAST_HALF_SPREAD, Point};
use super::pilot::{Pilot, differences};
use super::smile::{Affine, Basis, Knots, POINTS, Smile, WIDTH};
use crate::error::{Error, require};
use crate::fitting::banded::{NormalEquations, Row};
use crate::fitting::black;
use crate::fitting::pod::pod;
use crate::fitting::quadratic_program::{Inequality, minimise};
use bytemuck::Zeroable;
use libm::{exp, log};

/// The spline reaches this many deviations past each outermost bid.
const REACH: f64 = 3.0;
/// New knots have this much room to spare, so that the next expiries can share them.
const ROOM: f64 = 1.5;
/// Bounds on the knots' scale and ends, which keep neighbouring strikes within a small factor of each other.
const GREATEST_SCALE: f64 = 0.5;
const FURTHEST_END: f64 = 20.0;
/// The greatest fall in the logarithm of the pilot's time value from one control point to the next. A cubic spline
/// cannot follow a steeper one.
const STEEPEST_FALL: f64 = 3.0;
/// The weights on the integrals over z of the squared departure from the pilot, and of its second and third derivatives.
const PENALTIES: [f64; 3] = [100.0, 10.0, 1.0];
/// A tail's power stays this far from the flattest that has no arbitrage. Where the earlier smile's is that near, this
/// one's keeps the next share of its distance, so that the two bounds on it never meet.
const TAIL_MARGIN: f64 = 0.1;
const MARGIN_KEPT: f64 = 0.98;
/// The fits, between which the quotes are reweighted.
const ROUNDS: usize = 6;
/// A quote gains weight while its error is above the first of these, in half spreads, and loses it above the second.
const NEAR_MISS: [f64; 2] = [0.9, 2.0];

/// A quote as a row of the fit.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Observation {
    entries: [f64; WIDTH],
    first: u64,
    target: f64,
    half_spread: f64,
}

pod!(Observation: entries, first, target, half_spread);

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Scratch {
    objective: NormalEquations<POINTS, WIDTH>,
    equations: NormalEquations<POINTS, WIDTH>,
    /// A floor for each control point, convexity at each inner one, and two bounds on each tail's power.
    inequalities: [Inequality<WIDTH>; 2 * POINTS + 2],
    /// The rest are at the control points.
    abscissae: [f64; POINTS],
    log_deviations: [f64; POINTS],
    floors: [f64; POINTS],
    /// The pilot's time values.
    targets: [f64; POINTS],
    /// The greater of the two.
    sizes: [f64; POINTS],
    /// Their derivatives in the log deviation.
    vegas: [f64; POINTS],
}

pod!(Scratch: objective, equations, inequalities, abscissae, log_deviations, floors, targets, sizes, vegas);

/// The least and the greatest x of the points that have a bid.
pub fn quoted_range(points: &[Point]) -> [f64; 2] {
    let quoted = points.iter().filter(|point| point.has_bid());
    quoted.fold([f64::INFINITY, -f64::INFINITY], |[low, high], point| [low.min(point.x), high.max(point.x)])
}

/// Knots for these points, whose ends lie at or beyond the `earlier` ones. Those serve again if they can, since the
/// earlier control points are then an exact floor.
fn knots_for(points: &[Point], earlier: Option<&Knots>) -> Knots {
    let quoted = || points.iter().filter(|point| point.has_bid());
    // The mean deviation, with weights that fall off away from the money.
    let (sum, total) = quoted().fold((0.0, 0.0), |(sum, total), point| {
        let weight = 1.0 / (point.mid * point.mid + 16.0 * point.x * point.x);
        (sum + weight * point.mid, total + weight)
    });
    let deviation = sum / total;
    let ends = quoted().fold([-2.0 * REACH * deviation, 2.0 * REACH * deviation], |[low, high], point| {
        [low.min(point.x - REACH * point.mid), high.max(point.x + REACH * point.mid)]
    });
    let (scale, old) = (deviation.min(GREATEST_SCALE), earlier.map_or([0.0; 2], |knots| knots.ends));
    let widened =
        |room: f64| [(room * ends[0]).max(-FURTHEST_END).min(old[0]), (room * ends[1]).min(FURTHEST_END).max(old[1])];
    match earlier {
        Some(&knots) if widened(1.0) == old && scale <= ROOM * knots.scale => knots,
        _ => Knots::new(scale, widened(ROOM)),
    }
}

impl Scratch {
    /// Fits the smile to the points, of which at least one has a bid. A stale point ends with a weight of NaN.
    pub fn fit(
        &mut self,
        points: &mut [Point],
        observations: &mut [Observation],
        earlier: Option<&Smile>,
        smile: &mut Smile,
    ) -> Result<(), Error> {
        let knots = knots_for(points, earlier.map(|smile| &smile.knots));
        self.abscissae.iter_mut().enumerate().for_each(|(index, x)| *x = log(knots.abscissa(index)));
        let mut pilot = Pilot { abscissae: &self.abscissae, log_deviations: &mut self.log_deviations };
        pilot.fit(points, quoted_range(points), knots.step, &mut self.equations);
        for (point, observation) in points.iter_mut().zip(observations.iter_mut()) {
            point.weight = match () {
                () if pilot.is_stale(point) => f64::NAN,
                () if point.has_bid() => point.weight,
                () => 0.0,
            };
            *observation = Observation::new(point, &knots);
        }
        self.set_targets(&knots, earlier);
        self.set_inequalities(&knots, earlier);
        *smile = Smile { knots, time_values: self.sizes };
        let mut is_feasible = false;
        for _ in 0..ROUNDS {
            self.set_penalties(knots.step);
            for (point, it) in points.iter().zip(observations.iter()).filter(|(point, _)| point.weight > 0.0) {
                self.objective.add(&it.row(), it.target, point.weight / (it.half_spread * it.half_spread));
            }
            is_feasible =
                minimise(&self.objective, &mut self.inequalities, &mut self.equations, &mut smile.time_values);
            if !reweight(points, observations, &smile.time_values) && is_feasible {
                break;
            }
        }
        require(is_feasible, Error::SmileNotFound)
    }

    fn set_targets(&mut self, knots: &Knots, earlier: Option<&Smile>) {
        match earlier {
            Some(smile) if smile.knots == *knots => self.floors = smile.time_values,
            _ => (self.floors.iter_mut().zip(&self.abscissae))
                .for_each(|(floor, &x)| *floor = earlier.map_or(0.0, |smile| exp(smile.log_time_value(x).0))),
        }
        for (target, (&x, &log_deviation)) in
            self.targets.iter_mut().zip(self.abscissae.iter().zip(&self.log_deviations))
        {
            *target = black::time_value(x, exp(log_deviation));
        }
        let raise = |before: f64, target: &mut f64| {
            *target = target.max(before * exp(-STEEPEST_FALL));
            *target
        };
        self.targets.iter_mut().fold(0.0, raise);
        self.targets.iter_mut().rfold(0.0, raise);
        for (size, (target, floor)) in self.sizes.iter_mut().zip(self.targets.iter().zip(&self.floors)) {
            *size = target.max(*floor);
        }
        for (vega, (&x, &size)) in self.vegas.iter_mut().zip(self.abscissae.iter().zip(&self.sizes)) {
            let elasticity = black::deviation(x, log(size)).map_or(0.0, |it| black::log_time_value(x, it).1);
            *vega = size * elasticity.max(1.0);
        }
    }

    fn set_inequalities(&mut self, knots: &Knots, earlier: Option<&Smile>) {
        let (sizes, mut slots) = (&self.sizes, self.inequalities.iter_mut());
        let mut require_at_least = |row: Row<WIDTH>, bound: f64, share: f64| {
            let size = Row { entries: row.entries.map(f64::abs), ..row }.dot(sizes);
            slots.next().into_iter().for_each(|slot| *slot = Inequality::new(row, bound, share * size));
        };
        for (index, &floor) in self.floors.iter().enumerate() {
            require_at_least(Row::new(index, &[1.0]), floor, knots.step);
        }
        for first in 0..POINTS - 2 {
            let strikes = [0, 1, 2].map(|offset| knots.abscissa(first + offset));
            let (left, right) = (1.0 / (strikes[1] - strikes[0]), 1.0 / (strikes[2] - strikes[1]));
            let entries = [left, -left - right, right];
            // The payoff's own kink, by whichever of the put and the call is 0 on more of the three.
            let payoffs = strikes.map(|strike| if strikes[1] < 1.0 { strike - 1.0 } else { 1.0 - strike }.max(0.0));
            let kink = Row { first: 0, entries }.dot(&payoffs);
            require_at_least(Row::new(first, &entries), -kink, knots.step * knots.step);
        }
        // A put's tail k^p is convex if p >= 1, and a call's falls if p <= 0.
        for (end, (sign, flattest)) in knots.ends.into_iter().zip([(1.0, 1.0), (-1.0, 0.0)]) {
            let Basis { value, slope } = knots.basis(end);
            let excess = |power: f64, sign: f64| {
                let mut entries = slope.row.entries;
                entries
                    .iter_mut()
                    .zip(value.row.entries)
                    .for_each(|(entry, value)| *entry = sign * (*entry - power * value));
                (Row { first: value.row.first, entries }, sign * (power * value.offset - slope.offset))
            };
            let steepest = earlier.map(|smile| smile.log_time_value(end).1);
            let margin = steepest.map_or(TAIL_MARGIN, |power| TAIL_MARGIN.min(MARGIN_KEPT * sign * (power - flattest)));
            let (row, bound) = excess(flattest + sign * margin, sign);
            require_at_least(row, bound, knots.step);
            let (row, bound) = steepest.map_or((row, bound), |power| excess(power, -sign));
            require_at_least(row, bound, knots.step);
        }
    }

    fn set_penalties(&mut self, step: f64) {
        self.objective.clear();
        let levels = (0..POINTS).map(|index| (Row::new(index, &[1.0]), PENALTIES[0] * step));
        let weighted = |order, penalty: f64| differences(order, step).map(move |(row, weight)| (row, penalty * weight));
        for (mut row, weight) in levels.chain(weighted(2, PENALTIES[1])).chain(weighted(3, PENALTIES[2])) {
            row.entries.iter_mut().zip(self.vegas.iter().skip(row.first)).for_each(|(entry, vega)| *entry /= vega);
            self.objective.add(&row, row.dot(&self.targets), weight);
        }
    }
}

impl Observation {
    /// A point beyond the ends has no bid, and gets a row of zeroes.
    fn new(point: &Point, knots: &Knots) -> Self {
        if !(knots.ends[0]..knots.ends[1]).contains(&point.x) {
            return Self { half_spread: 1.0, ..Self::zeroed() };
        }
        let Affine { row, offset } = knots.basis(point.x).value;
        let [bid, ask] = [point.bid, point.ask].map(|deviation| black::time_value(point.x, deviation));
        let half_spread = (0.5 * (ask - bid)).max(LEAST_HALF_SPREAD * ask).max(f64::EPSILON);
        Self { entries: row.entries, first: row.first as u64, target: 0.5 * (bid + ask) - offset, half_spread }
    }

    fn row(&self) -> Row<WIDTH> {
        Row { first: self.first as usize, entries: self.entries }
    }
}

/// Weighs the quotes for the next round, and tells whether any weight changed. A near miss gains weight, which pulls
/// the smile into its spread. A far one contradicts its neighbours, and loses it.
fn reweight(points: &mut [Point], observations: &[Observation], time_values: &[f64]) -> bool {
    let mut has_changed = false;
    for (point, it) in points.iter_mut().zip(observations).filter(|(point, _)| !point.weight.is_nan()) {
        let error = (it.row().dot(time_values) - it.target) / it.half_spread;
        let miss = if point.has_bid() { error.abs() } else { error };
        if miss > NEAR_MISS[1] && point.weight > 0.0 {
            point.weight = (NEAR_MISS[1] / miss) * (NEAR_MISS[1] / miss);
        } else if miss > NEAR_MISS[0] {
            point.weight = (2.0 * point.weight).max(1.0);
        }
        has_changed |= miss > NEAR_MISS[0];
    }
    has_changed
}
