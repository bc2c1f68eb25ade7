//! The early exercise premium: the discounted gain r - q S, integrated over the exercise region.

use super::closed_form::{Market, Value};
use super::frontier::{Boundary, Frontier};
use super::newton;
use super::setting::Setting;
use super::strip::{Integral, Panel, Slopes, Strip};
use crate::math::Real;

/// Each graded panel is this much shorter than the last.
const GRADING: f64 = 8.0;

/// The premium of one frontier at one log spot.
pub struct Premium<'a, R: Real> {
    pub frontier: &'a Frontier<R>,
    pub setting: &'a Setting<R>,
    pub x: R,
    /// How often the panel nearest today may be cut.
    pub most_grades: usize,
}

impl<R: Real> Premium<'_, R> {
    pub fn value(&self, strip: &mut Strip<R>) -> Value<R> {
        let (frontier, horizon, x, mut total) = (self.frontier, self.frontier.horizon, self.x, Value::default());
        for boundary in frontier.boundaries() {
            let mut gain = self.settled(frontier.market(), boundary.edge.perpetual);
            for panel in self.panels(boundary) {
                gain = gain + R::vectorized(Integral { boundary, horizon, panel, x, strip });
            }
            total = if boundary.edge.is_upper { gain } else { total - gain };
        }
        total
    }

    /// The derivatives in sigma, r and q.
    pub fn slopes(&self, strip: &mut Strip<R>) -> [R; 3] {
        let (horizon, x, mut total) = (self.frontier.horizon, self.x, [R::ZERO; 3]);
        for boundary in self.frontier.boundaries() {
            let mut add = |slopes: [R; 3]| {
                total.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += boundary.edge.direction() * slope);
            };
            let mut tangents = newton::tangents(&boundary.edge.over(horizon), boundary.level, &boundary.curve);
            for (tangent, unit) in tangents.iter_mut().zip([horizon.sqrt(), horizon, horizon]) {
                (tangent.origin, tangent.scale) = (tangent.origin * unit, tangent.scale * unit);
            }
            for panel in self.panels(boundary) {
                add(R::vectorized(Slopes(Integral { boundary, horizon, panel, x, strip }, &tangents)));
            }
            if self.frontier.has_settled {
                add(self.settled_slopes(boundary));
            }
        }
        total
    }

    /// Equal panels, the first of them graded: at a standard deviations from the boundary, the
    /// integrand has a layer of width a at w = 0.
    fn panels(&self, boundary: &Boundary<R>) -> impl Iterator<Item = Panel<R>> + use<R> {
        let ((points, count, nearest), horizon) = (self.setting.panels(), self.frontier.horizon);
        let (width, mut grades) = (R::ONE / R::from_count(count), 0);
        if self.most_grades > 0 {
            let distance = (self.x - boundary.curve.end()) / boundary.edge.market.sigma;
            let layer = (distance * distance + (R::ONE - horizon)).sqrt();
            let mut resolved = nearest * horizon.sqrt();
            while grades < self.most_grades && layer < resolved {
                (grades, resolved) = (grades + 1, resolved / R::of(GRADING));
            }
        }
        (0..count + grades).rev().scan(R::ONE, move |end, left| {
            let start = match left {
                0 => R::ZERO,
                _ if left > grades => *end - width,
                _ => *end / R::of(GRADING),
            };
            Some(Panel { start, end: core::mem::replace(end, start), points })
        })
    }

    /// What is earned before the horizon, while the boundary stands at the perpetual `level`.
    fn settled(&self, market: &Market<R>, level: R) -> Value<R> {
        let is_earned = self.frontier.has_settled && level.is_finite() && self.frontier.horizon < R::ONE;
        if is_earned { market.gain_below(self.x, level, R::ONE - self.frontier.horizon) } else { Value::default() }
    }

    /// Differences of the closed form, towards a larger region so that it goes on existing.
    fn settled_slopes(&self, boundary: &Boundary<R>) -> [R; 3] {
        let (market, part) = (boundary.edge.market, R::by_precision(1e-8, 1e-3));
        let reach = (market.rate - market.dividend).abs().max(market.sigma).min(market.largest_gain().max(R::ONE));
        // Under a strong drift the price hardly feels sigma, and a larger bump beats the rounding.
        let stiffness = (reach / market.sigma).max(R::ONE).min(R::by_precision(1e5, 10.0));
        let bumps = [part * stiffness * market.sigma, part * reach, -part * reach];
        let price = |market: Market<R>| self.settled(&market, market.perpetual_boundary(boundary.edge.is_upper)).price;
        let base = price(market);
        [
            (price(Market { sigma: market.sigma + bumps[0], ..market }) - base) / bumps[0],
            (price(Market { rate: market.rate + bumps[1], ..market }) - base) / bumps[1],
            (price(Market { dividend: market.dividend + bumps[2], ..market }) - base) / bumps[2],
        ]
    }
}
