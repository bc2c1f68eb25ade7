//! Samples the time value at one date, across a dividend if there is one, to start the representation afresh.
//!
//! With S' the spot after the drop, a put's time value just before it is W(S') + (S - S'), and a call's is
//! max(0, W(S') - (S - S')). The put's S - S' is linear, and is kept apart as the samples' floor. Panels are laid from
//! low spots to high ones, each as wide as its measured error allows.

use super::account::{Account, LocalError};
use super::fit::{self, Fit};
use super::lognormal::Jet;
use super::reach::Reach;
use super::row::{self, Row, WIDTH, row};
use super::samples::{Edge, Line, Outline, Panel, WINDOW};
use super::task::Payment;
use super::time_value::TimeValue;
use crate::math::simd::autovectorised;
use crate::math::{Real, vector};
use crate::solvers::Interval;

const MAX_ATTEMPTS: usize = 96;
/// An error where the spot hardly gets counts with at least this root of a chance. The boundary's equation needs a time
/// value that is roughly right there too.
const LEAST_WEIGHT: f64 = 1e-3;
/// A panel narrower than this many deviations from today counts by its width.
const NARROW: f64 = 0.25;

// The next three choose the first width to try. They decide the speed alone.
/// Over a kink of 1 that has diffused by the deviation s, a panel of the width h s has the error s (h / this)^10. It
/// is the tenth derivative, 42 / s^9, times the nodes' polynomial over 10!.
const KINK_WIDTH: f64 = 9.6;
/// Such a kink is straight beyond this many deviations.
const KINK_DEVIATIONS: f64 = 4.5;
/// A width aims this far below the one that would just meet the tolerance.
const CAUTION: f64 = 0.85;

pub struct Sampler<'a, R> {
    /// Just after the drop.
    pub value: TimeValue<'a, R>,
    /// The exercise boundary then, if the time value holds only on its held side.
    pub boundary: Option<R>,
    /// Whether the option may be held again far beyond that boundary.
    pub has_far_side: bool,
    /// Whether the holder may exercise now, where holding is worth less.
    pub is_exercisable: bool,
    pub payment: Payment<R>,
    /// Just before the drop, as is the next.
    pub reach: Reach<R>,
    /// The log spots to cover.
    pub range: Interval<R>,
    pub account: &'a Account<R>,
    /// The model's sigma, if there are tangents.
    pub sigma: Option<R>,
    pub maturity: R,
}

/// The time value just before the drop, in the first `count` of the `panels`.
pub struct Sampled<'p, R> {
    pub outline: Outline<R>,
    panels: &'p mut [Panel<R>],
    pub count: usize,
    /// The edge of the exercise region that is nearest the strike.
    pub boundary: Option<R>,
    /// For the account.
    pub cost: R,
}

impl<R: Real> Sampler<'_, R> {
    /// `None` if the panels do not suffice.
    pub fn sample<'p>(&self, panels: &'p mut [Panel<R>]) -> Option<Sampled<'p, R>> {
        let (Payment { kept, cash, released }, is_put) = (self.payment, self.value.held_side > R::ZERO);
        let floor = if is_put {
            Line { constant: cash + released, slope: R::ONE - kept, ..Line::default() }
        } else {
            Line::default()
        };
        let outline = Outline { floor, ..Outline::default() };
        let mut sampled = Sampled { outline, panels, count: 0, boundary: None, cost: R::ZERO };
        let (edge, absorbed) = (self.boundary.map(|boundary| self.payment.before(boundary)), (cash / kept).ln());
        // A call is worthless where the cash takes all of the spot, so it has no kink there.
        let kink = if is_put { absorbed } else { -R::INFINITY };
        let Interval { low, high } = self.extent(edge.filter(|_| !self.has_far_side), kink);
        sampled.outline.start.x = low;
        let split = edge.map_or(if is_put { low } else { high }, |edge| edge.max(low).min(high));
        for (low, high, is_far) in [(low, split, is_put), (split, high, !is_put)] {
            if low < high && is_far && self.has_far_side {
                self.cover(&self.value.without_exercise(), low, high, true, &mut sampled)?;
            } else if low < high && is_far {
                sampled.outline.tails[1] = Line::default();
                sampled.push(None, Edge { x: high, kink: R::ZERO })?;
            } else if low < high {
                self.cover(&self.value, low, high, self.is_exercisable, &mut sampled)?;
            }
        }
        // Beyond a boundary the time value is 0.
        if edge == Some(if is_put { low } else { high }) {
            sampled.replace_tail(usize::from(!is_put), Line::default());
        }
        if low == kink || (!is_put && low.exp() * kept < R::of(2.0) * cash) {
            // The cash takes all or most of a lower spot, so the price there is that at this end. A tangent would carry
            // the slope at a spot near 0, which is mostly error, over the whole of the cash.
            let (Line { constant, slope, tangents }, flat) =
                (sampled.outline.tails[0], if is_put { kept } else { -R::ONE });
            sampled.replace_tail(0, Line { constant: constant + (slope - flat) * low.exp(), slope: flat, tangents });
        }
        sampled.boundary = if is_put { edge.or(sampled.boundary) } else { sampled.boundary.or(edge) };
        Some(sampled)
    }

    /// The log spots to cover. The time value is 0 beyond `edge`, and the cash takes all of a spot below `absorbed`.
    fn extent(&self, edge: Option<R>, absorbed: R) -> Interval<R> {
        let (later, clock, side) = (self.value.later, self.value.clock.integrals, self.value.held_side);
        let least = (self.range.high - self.range.low).min(clock.variance.sqrt()).max(R::of(4.0) * least_width::<R>());
        // The time value is linear in the spot once it is out of the money, and beyond the window around the last samples.
        let strike = (R::ONE - self.value.clock.escrow.value - self.payment.released).max(R::ZERO).ln() + side * least;
        let outer = if side > R::ZERO { later.end() } else { later.outline.start.x };
        let window = (R::of(WINDOW) * clock.variance.sqrt() + clock.variance).max(least);
        let linear = Interval::point(self.payment.before(outer - clock.drift() + side * window));
        let linear = linear.including(strike).including(self.payment.before(side * least));
        let Interval { mut low, mut high } = self.range;
        if side > R::ZERO {
            low = if absorbed > low { absorbed } else { edge.map_or(low, |edge| edge.max(low)) };
            high = high.max(strike).min(linear.high).max(low + least);
        } else {
            high = edge.map_or(high, |edge| edge.min(high));
            low = low.min(strike.max(low - R::ONE)).max(linear.low).min(high - least);
        }
        Interval { low, high }
    }

    /// Lays panels from `low` to `end`. With `is_clipped` they hold the function's positive part.
    fn cover(
        &self,
        value: &TimeValue<R>,
        mut low: R,
        end: R,
        is_clipped: bool,
        sampled: &mut Sampled<R>,
    ) -> Option<()> {
        let (allowance, deviation) = (self.account.allowance(), value.clock.integrals.variance.sqrt());
        let smoothing = (R::of(CAUTION * KINK_WIDTH) * deviation)
            * (self.account.allowed_error() / deviation.max(R::TINY)).powf(R::of(0.1));
        // The next panel's widths, and the last one's error.
        let (mut least, mut most, mut last_cost) = (R::ZERO, R::INFINITY, R::ZERO);
        for _ in 0..MAX_ATTEMPTS {
            let high = self.suggested_end(low, smoothing).max(low + least).min(low + most).min(end);
            let jet = self.before_payment(value, &fit::nodes(low, high));
            let mut fit = autovectorised::<R, _>(
                #[inline(always)]
                |_| Fit::new(low, high, jet, self.sigma),
            );
            let measured = fit.error.tangent;
            fit.error.tangent = measured.max(self.delay(&fit, high));
            let cost = if is_clipped && fit.is_surely_negative() { R::ZERO } else { self.cost(&fit.error, low, high) };
            // The error goes as the tenth power of the width, or as a lower one near a kink.
            let growth = R::of(CAUTION) * (allowance / cost).sqrt().sqrt().sqrt();
            let is_rounding = || {
                let error = LocalError { value: R::ZERO, tangent: measured, ..fit.error };
                fit.error.value < value.rounding(high) && self.cost(&error, low, high) < allowance
            };
            if !cost.less(allowance) && !is_rounding() {
                most = (high - low) * growth.max(R::of(0.25)).min(R::of(CAUTION));
                continue;
            }
            fit.panel.ideal_width = ((high - low) * growth.max(R::of(CAUTION)).min(R::of(4.0))).convert();
            sampled.cost = sampled.cost.max(cost);
            sampled.append(&fit, low, is_clipped, value.held_side)?;
            if high == end {
                return Some(());
            }
            // Where the errors fall, the features lie behind.
            least = if cost < last_cost { R::from_single(fit.panel.ideal_width) } else { R::ZERO };
            (low, most, last_cost) = (high, R::INFINITY, cost);
        }
        None
    }

    /// How much sooner or later a panel's error e may make the holder exercise. That is e over the gain, or where the time
    /// value W is still far from 0, the share e / W of the time that is left.
    fn delay(&self, fit: &Fit<R>, high: R) -> R {
        let (Payment { kept, cash, released }, spot) = (self.payment, vector::exp(high));
        let gain = self.reach.forwards.gain(self.value.held_side, spot + self.value.clock.escrow.value).abs();
        let held = fit.value_at_end(0).min(fit.value_at_end(1)).max(R::ZERO) + cash + released + (R::ONE - kept) * spot;
        fit.error.value / (gain + held / self.maturity).max(R::TINY)
    }

    /// The error e of a panel that the spot meets with a chance below c adds P e to the price, where P is the panel's
    /// probability. The sum of P / sqrt(c) over all panels is at most sqrt(2), and a panel's mean error is 2 / pi of its
    /// largest. So all panels together cost no more than the largest e sqrt(c).
    fn cost(&self, error: &LocalError<R>, low: R, high: R) -> R {
        let exposure = self.reach.exposure(low, high);
        let weight =
            self.account.weight(exposure.chance().sqrt(), error.extent / (R::of(NARROW) * self.reach.variance.sqrt()));
        (self.account.size(error, &exposure) * weight)
            .max(R::of(LEAST_WEIGHT) * error.value * self.account.allowance() / self.account.allowed_error())
    }

    /// Where a panel from `low` should end, so that it is no wider than any feature of the last samples that it
    /// meets. Each of their panels and kinks has since moved with the drift, and has widened by `smoothing`.
    fn suggested_end(&self, low: R, smoothing: R) -> R {
        let (later, clock, payment) = (self.value.later, self.value.clock.integrals, self.payment);
        let x = clock.drift() + if payment.moves_spot() { vector::ln(payment.left_of(vector::exp(low))) } else { low };
        let zone = (R::of(KINK_DEVIATIONS) * clock.variance.sqrt()).max(least_width());
        let mut end = R::INFINITY;
        let mut meet = |from: R, to: R, width: R| {
            if from < end && to > x + R::of(0.5) * least_width::<R>() {
                end = end.min(
                    from.max(x + (width * width + smoothing * smoothing).sqrt().max(R::of(2.0) * least_width::<R>())),
                );
            }
        };
        let mut from = later.outline.start;
        for panel in later.panels {
            if from.kink != R::ZERO {
                meet(from.x - zone, from.x + zone, R::ZERO);
            }
            if panel.scale > R::ZERO {
                meet(from.x, panel.end.x, R::from_single(panel.ideal_width));
            }
            from = panel.end;
        }
        for kink in self
            .boundary
            .map(|boundary| boundary + clock.drift())
            .into_iter()
            .chain((from.kink != R::ZERO).then_some(from.x))
        {
            meet(kink - zone, kink + zone, R::ZERO);
        }
        payment.before(end - clock.drift())
    }

    /// The time value just before the drop, less the floor, were the option held across it.
    fn before_payment(&self, value: &TimeValue<R>, x: &Row<R>) -> Jet<Row<R>> {
        if self.payment == Payment::NONE {
            return value.at(x, WIDTH).jet;
        }
        let (Payment { kept, cash, released }, spots) = (self.payment, row::exp(*x));
        let left = spots.map(|spot| self.payment.left_of(spot));
        let mut jet = value.at(&if self.payment.moves_spot() { row::ln(left) } else { *x }, WIDTH).jet;
        let stretch = row(|i| kept * spots[i] / left[i]);
        let bend = row(|i| (jet.curvature[i] - jet.slope[i]) * stretch[i] * stretch[i]);
        jet.slope = row(|i| jet.slope[i] * stretch[i]);
        if value.held_side < R::ZERO {
            jet.value = row(|i| jet.value[i] - (((R::ONE - kept) * spots[i] + cash).min(spots[i]) + released));
            jet.slope = row(|i| jet.slope[i] - (R::ONE - kept) * spots[i]);
        }
        Jet { curvature: row(|i| bend[i] + jet.slope[i]), ..jet }
    }
}

/// Of a panel across a kink that has not diffused: far above the rounding of a log spot, and far below any promise.
fn least_width<R: Real>() -> R {
    R::by_precision(1e-9, 1e-5)
}

impl<R: Real> Sampled<'_, R> {
    /// Adds the panel that starts at `low`, cut at its roots if it `is_clipped`. The upper tail then goes on from it.
    fn append(&mut self, fit: &Fit<R>, low: R, is_clipped: bool, held_side: R) -> Option<()> {
        let mut is_kept = !is_clipped || fit.value_at_end(0) > R::ZERO;
        let slope = if is_kept { fit.slope_at_end(0) } else { R::ZERO };
        if self.count == 0 {
            self.outline.tails[0] = if is_kept { fit.tangent_line(0, low) } else { Line::default() };
        } else if let Some(last) = self.panels.get_mut(self.count - 1).filter(|last| (last.scale > R::ZERO) != is_kept)
        {
            last.end.kink = slope - self.outline.tails[1].slope * low.exp();
        }
        if is_clipped {
            fit.roots(|x, slope| {
                // A put's region ends at the highest root, and a call's starts at the lowest.
                if is_kept == (held_side < R::ZERO) && (held_side > R::ZERO || self.boundary.is_none()) {
                    self.boundary = Some(x);
                }
                is_kept = !is_kept;
                self.push((!is_kept).then_some(&fit.panel), Edge { x, kink: slope.abs() })
            })?;
        }
        self.outline.tails[1] = if is_kept { fit.tangent_line(1, fit.panel.end.x) } else { Line::default() };
        self.push(is_kept.then_some(&fit.panel), fit.panel.end)
    }

    /// Adds a polynomial, or else 0, up to `end`. Neighbouring zeros share a panel.
    fn push(&mut self, polynomial: Option<&Panel<R>>, end: Edge<R>) -> Option<()> {
        let follows_zero = self.panels.get(self.count.wrapping_sub(1)).is_some_and(|last| last.scale == R::ZERO);
        self.count += usize::from(polynomial.is_some() || !follows_zero);
        *self.panels.get_mut(self.count.wrapping_sub(1))? = Panel { end, ..polynomial.copied().unwrap_or_default() };
        Some(())
    }

    /// Replaces the lower tail (0) or the upper one (1) by a line with the same value at the joint.
    fn replace_tail(&mut self, end: usize, line: Line<R>) {
        let [lower, upper] = &mut self.outline.tails;
        let (tail, edge, direction) = match self.panels.get_mut(self.count.wrapping_sub(1)) {
            Some(last) if end == 1 => (upper, &mut last.end, R::ONE),
            _ => (lower, &mut self.outline.start, -R::ONE),
        };
        edge.kink += direction * (line.slope - tail.slope) * edge.x.exp();
        *tail = line;
    }
}
