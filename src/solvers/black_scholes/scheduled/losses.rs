//! Bounds on what each shortcut loses, as costs for the account. `docs/method/dividends.md` derives them.
//!
//! H is the time value with no exercise in the period, and g the gain from exercise.
//!
//! - With no exercise, the loss is at most the greatest -H that a path meets.
//! - With exercise at one time alone, the loss lies in a layer around the root of H. If H has the slope w there, the
//!   layer's width is sigma^2 w / (2 g), and its height is at most w times that.
//! - Where g changes its sign along a path, the best time may lie inside the t years. That adds at most
//!   |dg/dt| t^2 / 8, and twice the deviation of H.

use super::account::{Account, LocalError};
use super::reach::{Exposure, Reach};
use super::row::{self, WIDTH};
use super::survey::Survey;
use super::task::Forwards;
use super::time_value::TimeValue;
use crate::math::Real;
use crate::solvers::Interval;

/// A layer thinner than this, in the log spot, counts as a kink: gamma is that of either side.
const THINNEST_LAYER: f64 = 1e-7;

/// Half of the boundary's finest promise.
const NEXT_TO_BOUNDARY: f64 = 1e-3;

pub struct Losses<'a, R> {
    pub held_side: R,
    pub forwards: Forwards<R>,
    /// At the period's end.
    pub reach: &'a Reach<R>,
    pub account: &'a Account<R>,
}

impl<R: Real> Losses<'_, R> {
    /// The log spots beyond which `time` years without exercise cost next to nothing. `level` is near the strike.
    pub fn range(&self, level: R, time: R) -> Interval<R> {
        self.account.range(&self.stake(level, time), self.reach)
    }

    /// The gain over `time`, at this log spot or today's.
    fn stake(&self, level: R, time: R) -> LocalError<R> {
        let value = self.forwards.turnover(level.max(self.reach.medians.high.min(R::ZERO)).exp()) * time;
        LocalError::wide(value, time, (self.forwards.variance * time).sqrt())
    }

    /// Whether the spot is so unlikely to get to the boundary, or the period so short of variance, that a shortcut may
    /// serve. It is no bound, and only saves a survey.
    pub fn may_be_small(&self, boundary: R, length: R) -> bool {
        let (stake, variance) = (self.stake(boundary, length), self.forwards.variance);
        let exposure = self.reach.passage(-self.held_side, [(length, boundary), (R::ZERO, boundary)]);
        variance * length
            <= stake.value * self.account.allowed_error().max(self.forwards.drift().abs() * length / R::of(256.0))
            || self.account.cost(&LocalError { extent: stake.scale, ..stake }, &exposure) <= self.account.allowance()
    }

    /// Of reading a time value beyond the `boundary` on whose held side alone it holds. There it is off by no more
    /// than the gain since the last samples.
    pub fn of_one_sided(&self, value: &TimeValue<R>, boundary: R) -> R {
        let error = LocalError::wide(value.clock.integrals.turnover(boundary.exp()), value.clock.time, R::ZERO);
        self.account.cost(&error, &self.reach.passage(-self.held_side, [(R::ZERO, boundary); 2]))
    }

    /// Of holding for `time`, in a cell of the survey.
    pub fn of_holding(&self, survey: &Survey<R>, cell: usize, time: R) -> R {
        self.cell_stake(survey, cell, time).map_or(R::ZERO, |(stake, _, exposure)| self.account.cost(&stake, &exposure))
    }

    /// Of exercise after `time` alone, in a cell of the survey.
    pub fn of_exercise_once(&self, survey: &Survey<R>, cell: usize, time: R) -> R {
        let Some((stake, duration, exposure)) = self.cell_stake(survey, cell, time) else { return R::ZERO };
        let error = self.cell_layer(survey, cell, [time, duration], survey.cell_slope(cell, stake.value));
        let Interval { low, high } = Interval::point(survey.level(cell, time)).including(survey.level(cell + 1, time));
        let near_root = self.reach.earlier(time).exposure(low, high).with_tail(error.extent);
        self.account.cost(&stake, &exposure).min(self.account.cost(&error, &near_root))
    }

    /// Of a boundary that starts from this level after `time`. Paths that are still held stay on its held side, so the
    /// cells beyond lose nothing. Nothing cuts H off at its root, so the boundary feels the whole height of the layer.
    pub fn of_entry(&self, survey: &Survey<R>, index: usize, time: R) -> R {
        let loss = |cell: usize| {
            let (stake, duration, exposure) = self.cell_stake(survey, cell, time)?;
            let slope = if cell < index { survey.slope(index).abs() } else { survey.cell_slope(cell, stake.value) };
            let layer = LocalError { extent: R::INFINITY, ..self.cell_layer(survey, cell, [time, duration], slope) };
            Some(self.account.cost(&stake, &exposure).min(self.account.cost(&layer, &exposure)))
        };
        survey.cells().skip(index.saturating_sub(1)).filter_map(loss).fold(R::ZERO, |sum, loss| sum + loss)
    }

    /// If H is negative in the cell within `time`: its depth, for how long it is negative, and the cell's exposure.
    fn cell_stake(&self, survey: &Survey<R>, cell: usize, time: R) -> Option<(LocalError<R>, R, Exposure<R>)> {
        let value = Some(survey.cell_depth(cell, time)).filter(|depth| !depth.less(R::TINY))?;
        let since_first = time - survey.time(cell).min(survey.time(cell + 1));
        let duration = (value / survey.cell_gains(cell).high.max(R::TINY)).max(since_first).min(time);
        let exposure = self
            .reach
            .passage(-self.held_side, [time, time - duration].map(|time| (time, survey.level(cell + 1, time))));
        let scale = (self.forwards.variance * duration).sqrt();
        Some((LocalError::wide(value, duration, scale), duration, exposure))
    }

    /// The loss around a root of H with this slope, `time` years back, when it has been in the cell for `duration`.
    fn cell_layer(&self, survey: &Survey<R>, cell: usize, [time, duration]: [R; 2], slope: R) -> LocalError<R> {
        let (gains, Forwards { rate, variance, .. }) = (survey.cell_gains(cell), self.forwards);
        if gains.low > R::ZERO {
            let width = R::of(0.5) * variance * slope / gains.low;
            return layer(slope * width, width, gains.low);
        }
        // Where the gain is 0, q S = r, so that |dg/dt| = |r (r - q)|.
        let (deviation, carried) = ((variance * duration).sqrt(), (self.forwards.carry() * duration).abs());
        let inside = (rate.abs() + gains.high.abs()) * carried * duration / R::of(8.0);
        let diffused = R::of(2.0) * deviation * slope;
        // The derivative of the first part in the rates is odd in the spot, and cancels under a smooth density.
        let tangent = if deviation > carried { duration } else { duration * deviation / carried.max(R::TINY) };
        let error = LocalError { tangent, ..layer(inside + diffused, deviation + carried, R::ONE) };
        // Today those spots lie next to the boundary, where gamma may be that of either side, but the rhos may not.
        let is_today = self.reach.earlier(time).variance < error.extent * error.extent;
        let is_near = error.extent < R::of(NEXT_TO_BOUNDARY);
        if is_today && is_near { LocalError { tangent: duration, scale: R::ONE, ..error } } else { error }
    }

    /// Beyond the boundary that was followed, the option may be held again if a yield is negative later. It is taken as
    /// max(H, 0) there, with H from the last samples, which leaves out a layer at each root. Gives whether H is
    /// positive anywhere within reach, and the loss.
    pub fn of_far_side(&self, value: &TimeValue<R>, boundary: R) -> (bool, R) {
        let (side, range) = (self.held_side, self.range(boundary, value.clock.time));
        let far = if side > R::ZERO { range.low } else { range.high };
        if side * (boundary - far) <= R::ZERO {
            return (false, R::ZERO);
        }
        let levels = row::spaced(far, boundary);
        let values = value.without_exercise().without_tangents().at(&levels, WIDTH);
        let (held, growth) = (values.jet.value, (levels[1] - levels[0]).exp().max(R::ONE));
        let gains = values.place.spot.map(|spot| self.forwards.gain(side, spot + value.clock.escrow.value));
        let mut loss = R::ZERO;
        for cell in 0..WIDTH - 1 {
            let slope = (-side * values.jet.slope[cell] * growth).max(-side * values.jet.slope[cell + 1]);
            let gain = gains[cell].min(gains[cell + 1]).max(R::TINY);
            let width = R::of(0.5) * self.forwards.variance * slope / gain;
            let is_crossed = (held[cell] > R::ZERO) != (held[cell + 1] > R::ZERO);
            let clearance = if is_crossed { R::ZERO } else { held[cell].abs().min(held[cell + 1].abs()) };
            // The loss falls exponentially with H's distance from 0, and is at most the gain since the samples.
            let heights = clearance / (slope * width);
            if slope > R::ZERO && heights < -R::EPSILON.ln() {
                let error = layer((slope * width * (-heights).exp()).min(gain * value.clock.time), width, gain);
                let Interval { low, high } = Interval::point(levels[cell]).including(levels[cell + 1]);
                loss += self.account.cost(&error, &self.reach.exposure(low, high).with_tail(width));
            }
        }
        (held.iter().take(WIDTH - 1).any(|&held| held > R::ZERO), loss)
    }
}

/// A layer of this height and width. Its area goes as the gain to a power of at most 3, which bounds its derivative in
/// the rates.
fn layer<R: Real>(value: R, width: R, gain: R) -> LocalError<R> {
    let scale = if width < R::of(THINNEST_LAYER) { R::ONE } else { width };
    LocalError { extent: width, ..LocalError::wide(value, R::of(3.0) * value / gain, scale) }
}
