//! The spots at which levels are compared, and what is compared there.

use super::levels::Solver;
use super::march::Grid;
use super::mesh::Mesh;
use super::resolution::ERROR_RATIO;
use super::tangents::Tangents;
use crate::math::Real;
use crate::solvers::presets::GREEK_FLOOR;
use crate::solvers::refinement::{Refinement, Sample};
use crate::solvers::{Interval, Purpose, Valuation};
use heapless::Vec;

pub const PRICE: usize = 0;
/// Delta, gamma and theta, and the side of the boundary that a spot is on.
pub const LOCAL_GREEKS: usize = 1;
pub const TANGENTS: usize = 2;
pub const OUTPUTS: usize = 3;

const MAX_PROBES: usize = 32;
/// Greeks take eight samples at each probe.
pub const MAX_GREEK_PROBES: usize = 7;
pub const SAMPLES: usize = 8 * MAX_GREEK_PROBES;

/// The outermost probes lie this many deviations from the span, but no further than this share of the way to the
/// range's end, or than this in log spot.
const DISTANCE: f64 = 0.45;
const SHARE_OF_RANGE: f64 = 0.3;
const LONGEST_DISTANCE: f64 = 0.5;

/// Past a boundary, a sensitivity may be off by this share of its continued value.
const SHARE_OF_CONTINUED: f64 = 0.3;

/// There are always several, so that an error cannot hide by changing sign.
pub struct Probes<R> {
    /// The spots that will be priced.
    pub span: Interval<R>,
    spots: Vec<R, MAX_PROBES>,
}

/// The last level's prices at the three probes about one spot, for Richardson's extrapolation.
#[derive(Default)]
pub struct Richardson<R> {
    level: usize,
    prices: [R; 3],
}

impl<R: Real> Probes<R> {
    /// The span's ends and one spot to either side, and between them as many as are allowed, spread as the nodes are.
    #[inline(never)]
    pub fn new(solver: &Solver<R>, mesh: &Mesh<R>, span: Interval<R>, purpose: Purpose) -> Self {
        let escrow = solver.equation.schedule.escrow(&solver.equation.contract);
        let (low, high, ends) =
            (mesh.log((span.low - escrow).max(R::ZERO)), mesh.log(span.high - escrow), mesh.range.ends());
        let aside = |x: R, end: R| {
            let distance = (R::of(DISTANCE) * mesh.range.scale_at(x, &mut 0).deviation)
                .min(R::of(SHARE_OF_RANGE) * (end - x).abs())
                .min(R::of(LONGEST_DISTANCE));
            mesh.spot(if end < x { x - distance } else { x + distance }) + escrow
        };
        let mut spots = Vec::new();
        let _ = spots.extend_from_slice(&[span.low, aside(low, ends.low.min(low)), aside(high, ends.high)]);
        if span.low < span.high {
            let (first, last) = (mesh.index_of(low), mesh.index_of(high));
            let most = if purpose == Purpose::Greeks { MAX_GREEK_PROBES } else { MAX_PROBES };
            let count = ((last - first).to_count() + 1).min(most - 3);
            for share in (1..count).map(|index| R::from_count(index) / R::from_count(count)) {
                let _ = spots.push(
                    (mesh.spot(mesh.position(first + share * (last - first))) + escrow).max(span.low).min(span.high),
                );
            }
            let _ = spots.push(span.high);
        }
        Self { span, spots }
    }

    /// The lowest of the span comes first.
    pub fn spots(&self) -> &[R] {
        &self.spots
    }

    /// The one spot that will be priced, if there is only one.
    pub fn point(&self) -> Option<R> {
        (self.span.low == self.span.high).then_some(self.span.low)
    }

    /// About one spot the prices are extrapolated. Returns what that adds at the spot itself.
    #[inline(never)]
    pub fn record_prices<const OUTPUTS: usize, const SAMPLES: usize>(
        &self,
        tolerance: R,
        grid: &Grid<R>,
        richardson: &mut Richardson<R>,
        refinement: &mut Refinement<R, OUTPUTS, SAMPLES>,
    ) -> R {
        let follows = core::mem::replace(&mut richardson.level, refinement.level()) + 1 == refinement.level();
        let mut at_point = None;
        for (index, &spot) in self.spots.iter().enumerate() {
            let price = grid.price(spot);
            let before = richardson.prices.get_mut(index).map(|slot| core::mem::replace(slot, price));
            let before = before.filter(|_| follows && self.point().is_some()).unwrap_or(price);
            let correction = (price - before) / R::of(ERROR_RATIO - 1.0);
            let value = price + correction;
            at_point.get_or_insert(correction);
            let scale = grid.equation.contract.scale(spot.max(self.span.low).min(self.span.high));
            refinement.record(Sample { output: PRICE, value, tolerance: tolerance * scale });
        }
        at_point.unwrap_or(R::ZERO)
    }

    /// Gamma steps at a boundary, so a probe that is exercised is read at the nearest boundary instead, with a weight
    /// that fades with the distance. That distance is a sample too: it decides which side the spot is on.
    #[inline(never)]
    pub fn record_local_greeks(
        &self,
        solver: &Solver<R>,
        mesh: &Mesh<R>,
        grid: &Grid<R>,
        refinement: &mut Refinement<R, OUTPUTS, SAMPLES>,
    ) {
        let (strike, sign) = (strike(solver, mesh), grid.equation.sign());
        for &spot in &self.spots {
            let reach = spot * mesh.deviation_at(spot).min(R::ONE) + R::MIN_POSITIVE;
            let (found, weight) = grid
                .locate(spot)
                .map_or((Valuation { delta: sign, ..Valuation::default() }, R::ZERO), |(stencil, distance)| {
                    (grid.valuation(&stencil), (R::ONE - distance / reach).max(R::ZERO))
                });
            refinement.record(greek(solver, LOCAL_GREEKS, sign + weight * (found.delta - sign), R::of(GREEK_FLOOR)));
            refinement.record(greek(solver, LOCAL_GREEKS, weight * found.gamma, R::ONE / strike));
            refinement.record(greek(solver, LOCAL_GREEKS, weight * found.theta, R::of(GREEK_FLOOR) * strike));
            let ends = grid.region_ends().into_iter().flatten();
            let clearance = ends.fold(reach, |least, end| least.min((end.spot + grid.escrow.worth - spot).abs()));
            let tolerance =
                (solver.boundary_tolerance() * grid.equation.contract.scale(spot)).max(R::of(0.5) * clearance);
            let value = if grid.held_at(spot).is_some() { clearance } else { -clearance };
            let is_asked_for = spot >= self.span.low && spot <= self.span.high;
            refinement.record(Sample {
                output: LOCAL_GREEKS,
                value: if is_asked_for { value } else { R::ZERO },
                tolerance,
            });
        }
    }
}

/// A sensitivity at a probe, as two parts of which at most one is not zero.
#[derive(Clone, Copy, Default)]
pub struct Sensitivity<R> {
    pub held: R,
    /// See [`Grid::continued_sensitivities`].
    continued: R,
}

impl<R: Real> Sensitivity<R> {
    pub fn all_at(grid: &Grid<R>, tangents: &Tangents<R>, spot: R) -> [Self; 3] {
        let (held, continued) = (grid.sensitivities(tangents, spot), grid.continued_sensitivities(tangents, spot));
        core::array::from_fn(|index| Self { held: R::load(&held, index), continued: R::load(&continued, index) })
    }

    /// The continued part need only be sure of its sign.
    pub fn record<const SAMPLES: usize>(
        self,
        solver: &Solver<R>,
        mesh: &Mesh<R>,
        refinement: &mut Refinement<R, OUTPUTS, SAMPLES>,
    ) {
        let Sample { output, value, tolerance } =
            greek(solver, TANGENTS, self.held, R::of(GREEK_FLOOR) * strike(solver, mesh));
        let tolerance = tolerance + R::of(SHARE_OF_CONTINUED) * self.continued.abs();
        refinement.record(Sample { output, value: value + self.continued, tolerance });
    }
}

/// Or what stands in for a strike of zero.
fn strike<R: Real>(solver: &Solver<R>, mesh: &Mesh<R>) -> R {
    let strike = solver.equation.contract.strike;
    if strike > R::ZERO { strike } else { mesh.range.unit }
}

fn greek<R: Real>(solver: &Solver<R>, output: usize, value: R, floor: R) -> Sample<R> {
    Sample { output, value, tolerance: solver.greek_tolerance() * (value.abs() + floor) }
}
