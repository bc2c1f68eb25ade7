//! A first smile, which may have arbitrage: a robust smoothing of the quotes' log deviations, by Whittaker's method
//! (Eilers 2003, *A Perfect Smoother*). It exposes stale quotes, and gives the final fit its scales and its wings.

use super::conversion::Point;
use super::smile::{POINTS, WIDTH};
use crate::fitting::banded::{NormalEquations, Row};
use libm::log;

/// The error that the pilot is allowed beyond a quote's half spread, as a share of the deviation.
const ALLOWANCE: f64 = 0.01;
/// A quote is stale if the pilot misses it by this many times its half spread and the allowance.
const STALE: f64 = 5.0;
/// The weights on the integrals over z of the squared first, second and third derivatives. The first applies only past
/// the quotes, where it levels the wings off within a z of about sqrt(second / first).
const PENALTIES: [f64; 3] = [10.0, 5.0, 1.0];
/// The factor on the penalties in each round. A stiff start keeps the smile from bending to an outlier.
const STIFFNESS: [f64; 8] = [100.0, 100.0, 100.0, 30.0, 10.0, 3.0, 1.0, 1.0];

const DIFFERENCES: [&[f64]; 3] = [&[-1.0, 1.0], &[1.0, -2.0, 1.0], &[-1.0, 3.0, -3.0, 1.0]];

/// Each difference of this order among the control points, with the weight that makes the sum of their squares the
/// integral of the squared derivative.
pub fn differences(order: usize, step: f64) -> impl Iterator<Item = (Row<WIDTH>, f64)> {
    let entries = DIFFERENCES.get(order - 1).copied().unwrap_or_default();
    let weight = (0..order).fold(step, |weight, _| weight / (step * step));
    (0..POINTS - order).map(move |first| (Row::new(first, entries), weight))
}

/// Log deviations at the control points.
pub struct Pilot<'a> {
    /// The control points' x.
    pub abscissae: &'a [f64; POINTS],
    pub log_deviations: &'a mut [f64; POINTS],
}

impl Pilot<'_> {
    /// Linear interpolation at `x`.
    fn row(&self, x: f64) -> Row<WIDTH> {
        let first = self.abscissae.partition_point(|&at| at < x).clamp(1, POINTS - 1) - 1;
        let Some(&[left, right, ..]) = self.abscissae.get(first..) else { return Row::new(0, &[]) };
        let share = ((x - left) / (right - left)).clamp(0.0, 1.0);
        Row::new(first, &[1.0 - share, share])
    }

    /// By how many of its half spreads, with the allowance, the pilot lies above a quote.
    fn miss(&self, point: &Point) -> f64 {
        (self.row(point.x).dot(self.log_deviations) - log(point.mid)) / (point.half_spread() + ALLOWANCE)
    }

    pub fn is_stale(&self, point: &Point) -> bool {
        point.has_bid() && self.miss(point).abs() > STALE
    }

    /// `quoted` is the range of x of the points that have a bid. The others are only ceilings.
    pub fn fit(
        &mut self,
        points: &mut [Point],
        quoted: [f64; 2],
        step: f64,
        equations: &mut NormalEquations<POINTS, WIDTH>,
    ) {
        points.iter_mut().for_each(|point| point.weight = if point.has_bid() { 1.0 } else { 0.0 });
        for stiffness in STIFFNESS {
            equations.clear();
            for (order, penalty) in (1..).zip(PENALTIES) {
                for ((row, weight), x) in differences(order, step).zip(self.abscissae) {
                    // A trace of the first penalty everywhere gives a lone quote a flat smile.
                    let share = if order == 1 && (quoted[0]..quoted[1]).contains(x) { 1e-3 } else { 1.0 };
                    equations.add(&row, 0.0, share * stiffness * penalty * weight);
                }
            }
            for point in points.iter() {
                let error = ALLOWANCE + if point.has_bid() { point.half_spread() } else { ALLOWANCE };
                equations.add(&self.row(point.x), log(point.mid), point.weight / (error * error));
            }
            *self.log_deviations = *equations.solve();
            for point in points.iter_mut() {
                let miss = self.miss(point);
                // Cauchy's weights, which leave an outlier almost no pull. A ceiling counts once it has been broken.
                point.weight = match point.has_bid() {
                    true => 1.0 / (1.0 + 0.25 * miss * miss),
                    false => point.weight.max(if miss > 0.0 { 1.0 } else { 0.0 }),
                };
            }
        }
    }
}
