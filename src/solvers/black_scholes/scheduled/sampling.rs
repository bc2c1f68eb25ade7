//! Samples the time value at one date, across a dividend if there is one, to start the representation afresh.
//!
//! Just before an ex-date the time value is max(0, W(S') + sign (S - S')), where S' is the spot after the drop. Panels
//! are laid from low spots to high ones, each as wide as its last Legendre coefficients allow, and end at each kink.

use super::node::Escrow;
use super::piecewise::{self, Panel, Tail, legendre_series, polynomial};
use super::reach::{Reach, Tolerance};
use super::row::{self, PARAMETERS, Row, WIDTH, row};
use super::spot_drop::Drop;
use super::time_value::TimeValue;
use crate::math::Real;
use crate::math::real::converted;
use crate::math::roots::{self, Point};
use crate::solvers::Interval;

const MAX_ATTEMPTS: usize = 96;
/// In the log spot. Wider panels would spend their degree on e^x itself.
const WIDEST_PANEL: f64 = 2.5;
/// A step between panels, over the tolerance, that a hidden kink may cause. That is at most 2% of a panel from its end,
/// and so spoils a hundredth of the step.
const LARGEST_STEP: f64 = 200.0;
/// A smoothed kink is linear beyond this many of its deviations.
const KINK_DEVIATIONS: f64 = 4.0;

/// A kink in the time value at a later date, which has since diffused.
#[derive(Clone, Copy)]
pub struct Kink<R> {
    pub level: R,
    pub variance: R,
}

pub struct Sampler<'a, R> {
    /// Just after the drop.
    pub value: TimeValue<'a, R>,
    pub boundary: Option<R>,
    pub drop: Drop<R>,
    pub is_american: bool,
    /// Whether the exercise region is known to have one boundary.
    pub is_monotone: bool,
    /// A put's time value at a spot of 0, as a constant.
    pub at_zero: Tail<R>,
    /// The rest are just before the drop.
    pub escrow: Escrow<R>,
    pub reach: Reach<R>,
    /// The log spots that matter.
    pub range: Interval<R>,
    /// The option is worthless beyond this log spot.
    pub worthless: R,
    pub kink: Kink<R>,
    pub tolerance: Tolerance<R>,
    /// How many of a kink's deviations one panel is expected to span.
    pub span: R,
}

/// The time value just before the drop, but for its panels.
pub struct Samples<R> {
    pub tails: [Tail<R>; 2],
    pub count: usize,
    pub boundary: Option<R>,
}

/// A polynomial through the samples on one panel.
struct Fit<R> {
    panel: Panel<R>,
    values: Row<R>,
    /// At the two ends.
    ends: [R; 2],
    /// The panel's probability over the tolerance.
    weight: R,
    /// Over the tolerance.
    error: R,
}

impl<R: Real> Sampler<'_, R> {
    /// `None` if the panels do not suffice.
    pub fn sample(&self, panels: &mut [Panel<R>]) -> Option<Samples<R>> {
        let (is_put, edge) = (self.value.sign > R::ZERO, self.boundary.map(|boundary| self.drop.before(boundary)));
        let (range, tails) = self.extent(edge);
        let is_clipped = self.is_american && if self.drop.is_none() { edge.is_some() } else { !is_put };
        let floor = if is_clipped { R::ZERO } else { -R::INFINITY };
        let boundary = edge.filter(|&edge| is_clipped && edge == if is_put { range.low } else { range.high });
        let mut out = Samples { tails: Default::default(), count: 0, boundary };
        let (mut low, mut width) = (range.low, self.first_width(is_put && edge == Some(range.low)));
        // The last panel laid: where it starts, its value at the end, and how many there were before it.
        let mut previous: Option<(R, R, usize)> = None;
        for _ in 0..MAX_ATTEMPTS {
            let stop = edge.filter(|&edge| edge > low && edge < range.high).unwrap_or(range.high);
            let high = self.panel_end(low, width, stop);
            let fit = self.fit(low, high, is_clipped);
            let growth = R::of(0.85) / fit.error.max(R::of(1e-4)).sqrt().sqrt().sqrt();
            if !fit.error.less(R::ONE) {
                width = (high - low) * growth.max(R::of(0.3)).min(R::of(0.7));
                continue;
            }
            // A kink between a panel's last node and its end shows only as a step to the next panel.
            let is_step = |end: R, other: R| (end - other).abs() * fit.weight > R::of(LARGEST_STEP);
            let leaves = |tail: Option<Tail<R>>, end: R, x: R| {
                tail.is_some_and(|tail| is_step(end.max(floor), tail.at(x).max(floor)))
            };
            if (low == range.low && leaves(tails[0], fit.ends[0], low))
                || (high == range.high && leaves(tails[1], fit.ends[1], high))
            {
                width = R::of(0.5) * (high - low);
                continue;
            }
            if let Some((start, _, count)) = previous.take().filter(|&(_, end, _)| is_step(fit.ends[0], end)) {
                (out.count, low, width) = (count, start, R::of(0.6) * (low - start));
                continue;
            }
            let Some(kept) = (if is_clipped { fit.positive_part() } else { Some(Interval { low, high }) }) else {
                width = R::of(0.5) * (high - low);
                continue;
            };
            previous = Some((low, fit.ends[1], out.count));
            if kept.low < kept.high {
                *panels.get_mut(out.count)? = Panel { low: kept.low, high: kept.high, ..fit.panel };
                out.count += 1;
            }
            if low == range.low {
                let tail = tails[0].unwrap_or_else(|| fit.tail(0, kept.low == low && kept.high > low));
                out.tails[0] = Tail { limit: low, ..tail };
            }
            let is_cut = if is_put { kept.low > low } else { kept.high < high };
            if is_cut && self.is_monotone {
                out.boundary = Some(if is_put { kept.low } else { kept.high });
            }
            if high == range.high || (is_cut && !is_put && self.is_monotone) {
                let tail = tails[1].unwrap_or_else(|| fit.tail(1, kept.high == high && kept.low < high));
                out.tails[1] = Tail { limit: high, ..tail };
                return Some(out);
            }
            width = if high - low < R::of(0.5) * width { width } else { (high - low) * growth };
            low = high;
        }
        None
    }

    /// The log spots to cover, and the tails that are known exactly beyond them.
    fn extent(&self, edge: Option<R>) -> (Interval<R>, [Option<Tail<R>>; 2]) {
        let (Interval { mut low, mut high }, Drop { kept, cash, released }) = (self.range, self.drop);
        let (least, mut tails) = (R::of(0.1) * (high - low).min(R::of(0.1)), [None; 2]);
        if self.value.sign < R::ZERO {
            if let Some(edge) = edge.filter(|&edge| edge < high) {
                (high, tails[1]) = (edge, Some(Tail::default()));
            }
            low = low.max(self.worthless).min(high - least);
            tails[0] = (low <= self.worthless).then(|| self.worthless_tail());
            return (Interval { low, high }, tails);
        }
        if let Some(absorbed) = (cash > R::ZERO).then(|| (cash / kept).ln()).filter(|&absorbed| absorbed > low) {
            // All of a spot below the dividend is lost.
            (low, tails[0]) = (absorbed, Some(Tail { slope: R::ONE, ..self.at_zero }));
        } else if let Some(edge) = edge.filter(|&edge| edge > low) {
            (low, tails[0]) = (edge, Some(Tail { constant: cash + released, slope: R::ONE - kept, ..Tail::default() }));
        }
        high = high.min(self.worthless).max(low + least);
        tails[1] = (high >= self.worthless).then(|| self.worthless_tail());
        (Interval { low, high }, tails)
    }

    fn worthless_tail(&self) -> Tail<R> {
        let (sign, Escrow { value, duration }) = (self.value.sign, self.escrow);
        let tangents = [R::ZERO, -sign * duration, sign * duration];
        Tail { limit: R::ZERO, constant: sign * (value - R::ONE), slope: sign, tangents }
    }

    /// Next to the boundary the time value varies on the scale of the deviation since the last samples.
    fn first_width(&self, is_at_boundary: bool) -> R {
        let variance = self.value.clock.integrals.variance;
        let whole = (self.range.high - self.range.low) * R::of(0.3);
        let near = R::of(0.9) * self.span * variance.sqrt();
        if is_at_boundary && variance > R::ZERO { near } else { near.max(whole) }
    }

    /// The end of a panel about `width` wide, which neither straddles a sharp kink nor leaves a sliver before `stop`.
    fn panel_end(&self, low: R, width: R, mut stop: R) -> R {
        let (deviation, mut width) = (self.kink.variance.sqrt(), width.min(R::of(WIDEST_PANEL)));
        let (ahead, zone, fine) = (self.kink.level - low, R::of(KINK_DEVIATIONS) * deviation, self.span * deviation);
        let least = R::by_precision(1e-9, 1e-5);
        if ahead + zone > least && width > R::of(2.0) * fine {
            if ahead - zone > fine.max(least) {
                stop = stop.min(self.kink.level - zone);
            } else {
                width = fine.max(least);
            }
        }
        let panels = ((stop - low) / width + R::of(0.8)).to_count();
        if panels > 1 { low + (stop - low) / R::from_count(panels) } else { stop }
    }

    /// The time value just after the drop, and its tangents.
    fn after(&self, x: &Row<R>) -> (Row<R>, [Row<R>; PARAMETERS]) {
        let is_exercised = x.map(|x| self.boundary.is_some_and(|boundary| self.value.sign * (x - boundary) <= R::ZERO));
        if is_exercised.iter().all(|&is_exercised| is_exercised) {
            return Default::default();
        }
        let jet = self.value.at(x, WIDTH).jet;
        let is_floored = self.is_american && !self.drop.is_none();
        let is_zero = row(|i| is_exercised[i] || (is_floored && jet.value[i] < R::ZERO));
        let masked = |values: Row<R>| row(|i| if is_zero[i] { R::ZERO } else { values[i] });
        (masked(jet.value), jet.tangents.map(masked))
    }

    fn fit(&self, low: R, high: R, is_clipped: bool) -> Fit<R> {
        let (centre, radius, Drop { kept, cash, released }) =
            (R::of(0.5) * (low + high), R::of(0.5) * (high - low), self.drop);
        let x = piecewise::nodes::<R>().map(|t| centre + radius * t);
        let spots = row::exp(x);
        let drops = spots.map(|spot| ((R::ONE - kept) * spot + cash).min(spot));
        let is_moved = kept < R::ONE || cash > R::ZERO;
        let dropped = if is_moved { row::ln(row(|i| (spots[i] - drops[i]).max(R::of(1e-18)))) } else { x };
        let (after, tangents) = self.after(&dropped);
        let values = row(|i| after[i] + self.value.sign * (drops[i] + released));
        let mut series = legendre_series(&values);
        // The boundary goes on from here, and needs the time value to be 0 there. The last term makes it so.
        let miss = match self.boundary.filter(|_| self.drop.is_none()) {
            Some(boundary) if boundary == low => series.iter().fold(R::ZERO, |sum, &term| term - sum),
            Some(boundary) if boundary == high => series.iter().fold(R::ZERO, |sum, &term| sum + term),
            _ => R::ZERO,
        };
        series[WIDTH - 1] -= miss;
        let panel =
            Panel { low, high, centre, scale: R::ONE / radius, powers: piecewise::powers(series), ..Panel::default() };
        let ends = [-R::ONE, R::ONE].map(|t| polynomial(&panel.powers, t));

        let (chance, deviation) = (self.reach.chance(low, high), self.reach.variance.sqrt());
        let mass = chance.max(self.tolerance.least_chance()) * (R::of(0.8) * radius / deviation).min(R::ONE);
        // The first missing term cancels under a density that is smooth across the panel, but not across a kink.
        let (roughness, is_cut) = (R::of(0.2) * radius / deviation, is_clipped && ends[0] * ends[1] <= R::ZERO);
        let uncancelled = (roughness * roughness).max(if is_cut { R::of(0.1) } else { R::of(0.02) }).min(R::ONE);
        let missing = |[.., c4, c5, c6, c7]: Row<R>| {
            let last = c6.abs() + c7.abs();
            let decay = (last / (c4.abs() + c5.abs()).max(R::MIN_POSITIVE)).min(R::ONE);
            last * decay * uncancelled.max(R::of(0.3) * decay * decay)
        };
        let weight = mass / self.tolerance.after(self.reach.variance);
        let mut fit = Fit { panel, values, ends, weight, error: weight * missing(series).max(R::of(0.1) * miss.abs()) };
        if self.value.has_tangents {
            for (powers, tangent) in fit.panel.tangents.iter_mut().zip(&tangents) {
                let series = legendre_series(tangent);
                fit.error = (mass * missing(series) / self.tolerance.tangent).max(fit.error);
                *powers = converted(&piecewise::powers(series));
            }
        }
        fit
    }
}

impl<R: Real> Fit<R> {
    /// The log spots at which the polynomial is positive; `None` if it changes sign twice.
    fn positive_part(&self) -> Option<Interval<R>> {
        let Panel { low, high, centre, scale, powers, .. } = self.panel;
        let inner = piecewise::nodes::<R>().into_iter().zip(self.values).map(|(x, y)| Point { x, y });
        let (mut last, mut root) = (Point { x: -R::ONE, y: self.ends[0] }, None);
        for next in inner.chain([Point { x: R::ONE, y: self.ends[1] }]) {
            if (last.y > R::ZERO) != (next.y > R::ZERO) {
                let found = roots::between(last, next, R::by_precision(1e-9, 1e-6), &mut |t| polynomial(&powers, t));
                if root.replace(centre + found / scale).is_some() {
                    return None;
                }
            }
            last = next;
        }
        Some(match (self.ends[0] > R::ZERO, root) {
            (true, root) => Interval { low, high: root.unwrap_or(high) },
            (false, Some(root)) => Interval { low: root, high },
            (false, None) => Interval { low: high, high: low },
        })
    }

    /// The tangent line in the spot at the lower or the upper end, if the function is kept up to there; otherwise 0.
    fn tail(&self, end: usize, is_kept: bool) -> Tail<R> {
        if !is_kept {
            return Tail::default();
        }
        let Panel { low, high, scale, powers, .. } = self.panel;
        let (t, limit) = if end == 0 { (-R::ONE, low) } else { (R::ONE, high) };
        let slope = scale * polynomial(&row(|k| R::from_count(k + 1) * R::load(&powers, k + 1)), t);
        let tangents = self.panel.tangents.each_ref().map(|tangent| polynomial(&converted(tangent), t));
        Tail { limit, constant: polynomial(&powers, t) - slope, slope: slope * (-limit).exp(), tangents }
    }
}
