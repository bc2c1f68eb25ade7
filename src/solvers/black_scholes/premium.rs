//! The early exercise premium: the discounted gain r - q S, integrated over the exercise region (Kim 1990).

use super::closed_form::{Market, Value};
use super::discretisation::{Discretisation, Panels};
use super::log_boundary::LogBoundary;
use super::panel::{NodeCache, Panel, PanelIntegral, PanelSlopes};
use super::region::{Boundary, ExerciseRegion};
use super::tangents;
use crate::math::Real;
use crate::math::real::Float;
use crate::math::simd::SimdTask;

/// Each cut leaves a panel this much shorter than the last.
const GRADING: f64 = 8.0;
/// After more cuts the spot is so near the boundary that their distance needs `f64`.
const MOST_SINGLE_CUTS: usize = 1;
/// A log spot beyond this stands for a spot or a strike of zero. It takes `f64`, since its square overflows `f32`.
const LARGEST_SINGLE_LOG_SPOT: f64 = 1e4;

/// A derivative, and the error that a difference quotient leaves in it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slope<R> {
    pub value: R,
    pub error: R,
}

/// The premium at one log spot.
pub struct PremiumIntegral<'a, R: Real> {
    pub region: &'a ExerciseRegion<R>,
    pub discretisation: &'a Discretisation<R>,
    pub x: R,
    /// How often the panel nearest today may be cut.
    pub most_cuts: usize,
}

impl<R: Real> PremiumIntegral<'_, R> {
    pub fn value(&self, cache: &mut NodeCache<R>) -> Value<R> {
        let (horizon, x, mut total) = (self.region.horizon, self.x, Value::default());
        for boundary in self.region.boundaries() {
            let (mut gain, cuts) =
                (self.settled(self.region.market(), boundary.problem.perpetual), self.cuts(boundary));
            for panel in self.panels(cuts) {
                gain = gain + self.run(cuts, PanelIntegral { boundary, horizon, panel, x, cache });
            }
            total = if boundary.problem.is_upper { gain } else { total - gain };
        }
        total
    }

    /// The derivatives in sigma, r and q.
    pub fn slopes(&self, cache: &mut NodeCache<R>) -> [Slope<R>; 3] {
        let (horizon, x, mut total) = (self.region.horizon, self.x, [Slope::<R>::default(); 3]);
        let mut tangents = [LogBoundary::default(); 3];
        for boundary @ Boundary { problem, solution, level } in self.region.boundaries() {
            let mut add = |slopes: [Slope<R>; 3]| {
                for (sum, Slope { value, error }) in total.iter_mut().zip(slopes) {
                    *sum = Slope { value: sum.value + problem.direction() * value, error: sum.error + error };
                }
            };
            tangents::of(&problem.over(horizon), *level, self.discretisation.may_round, solution, &mut tangents);
            for (tangent, unit) in tangents.iter_mut().zip([horizon.sqrt(), horizon, horizon]) {
                (tangent.origin, tangent.scale) = (tangent.origin * unit, tangent.scale * unit);
            }
            let cuts = self.cuts(boundary);
            for panel in self.panels(cuts) {
                let slopes =
                    self.run(cuts, PanelSlopes(PanelIntegral { boundary, horizon, panel, x, cache }, &tangents));
                add(slopes.map(|value| Slope { value, error: R::ZERO }));
            }
            if self.region.has_settled {
                add(self.settled_slopes(boundary));
            }
        }
        total
    }

    /// Runs a panel's task in the lowest precision that is enough.
    #[inline(always)]
    fn run<T, K: SimdTask<R, Output = T> + SimdTask<f32, Output = T>>(&self, cuts: usize, task: K) -> T {
        let is_in_range = cuts <= MOST_SINGLE_CUTS && self.x.abs() < R::of(LARGEST_SINGLE_LOG_SPOT);
        if !R::IS_SINGLE && self.discretisation.may_round && is_in_range {
            f32::vectorized(task)
        } else {
            R::vectorized(task)
        }
    }

    /// At a standard deviations from the boundary, the integrand has a layer of width a at w = 0.
    fn cuts(&self, boundary: &Boundary<R>) -> usize {
        if self.most_cuts == 0 {
            return 0;
        }
        let (horizon, distance) =
            (self.region.horizon, (self.x - boundary.solution.end()) / self.region.market().sigma);
        let layer = (distance * distance + (R::ONE - horizon)).sqrt();
        let (mut cuts, mut resolved) = (0, self.discretisation.panels().nearest * horizon.sqrt());
        while cuts < self.most_cuts && layer < resolved {
            (cuts, resolved) = (cuts + 1, resolved / R::of(GRADING));
        }
        cuts
    }

    /// Equal panels, the first of them cut.
    fn panels(&self, cuts: usize) -> impl Iterator<Item = Panel<R>> + use<R> {
        let Panels { points, count, .. } = self.discretisation.panels();
        let width = R::ONE / R::from_count(count);
        (0..count + cuts).rev().scan(R::ONE, move |end, left| {
            let start = match left {
                0 => R::ZERO,
                _ if left > cuts => *end - width,
                _ => *end / R::of(GRADING),
            };
            Some(Panel { start, end: core::mem::replace(end, start), points })
        })
    }

    /// What is earned before the horizon, while the boundary stands at the perpetual `level`.
    fn settled(&self, market: &Market<R>, level: R) -> Value<R> {
        let is_earned = self.region.has_settled && level.is_finite() && self.region.horizon < R::ONE;
        if is_earned { market.gain_below(self.x, level, R::ONE - self.region.horizon) } else { Value::default() }
    }

    /// One-sided differences of the closed form, of second order, towards a larger region so that it goes on existing.
    fn settled_slopes(&self, boundary: &Boundary<R>) -> [Slope<R>; 3] {
        // About the cube root of the rounding.
        let (market, part) = (boundary.problem.market, R::by_precision(1e-5, 1e-2));
        let reach = (market.rate - market.dividend).abs().max(market.sigma).min(market.largest_gain().max(R::ONE));
        // Under a strong drift the price hardly feels sigma, and a larger bump beats the rounding.
        let stiffness = (reach / market.sigma).max(R::ONE).min(R::by_precision(1e3, 3.0));
        // As sigma vanishes, only a spot that starts or ends near the boundary changes with it on that scale.
        let gap = self.x - boundary.problem.perpetual;
        let clearance = gap.abs().min((gap + market.rate - market.dividend).abs());
        let sigma_reach = (stiffness * market.sigma).max(clearance.min(reach));
        // A boundary at about r / q moves with ln r.
        let rate_reach = if boundary.problem.origin == R::ZERO { reach } else { reach.min(market.rate.abs()) };
        let rounding = R::of(4.0) * R::EPSILON * market.log_chance_below(self.x, boundary.problem.origin).exp();
        let slope = |bump: R, moved: &dyn Fn(R) -> Market<R>| {
            let [base, near, far] = [R::ZERO, bump, bump + bump].map(|bump| {
                let market = moved(bump);
                self.settled(&market, market.perpetual_boundary(boundary.problem.is_upper)).price
            });
            let (first, second) = ((near - base) / bump, (near + near - base - far) / (bump + bump));
            // The terms of the difference are taken to fall geometrically, so the third is second^2 / first.
            let truncation = second * second / (first.abs() + second.abs()).max(R::MIN_POSITIVE);
            Slope { value: first + second, error: truncation + rounding / bump.abs() }
        };
        [
            slope(part * sigma_reach, &|bump| Market { sigma: market.sigma + bump, ..market }),
            slope(part * rate_reach, &|bump| Market { rate: market.rate + bump, ..market }),
            slope(-part * reach, &|bump| Market { dividend: market.dividend + bump, ..market }),
        ]
    }
}
