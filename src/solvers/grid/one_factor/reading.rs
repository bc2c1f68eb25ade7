//! A solved grid, read at any spot by interpolation within the interval in which the option is held.

use super::indexing::at;
use super::march::Grid;
use super::obstacle::{Boundary, End, Held};
use super::tangents::Tangents;
use crate::math::Real;
use crate::math::interpolation::{Polynomial, stencil_start};
use crate::solvers::Valuation;

const STENCIL: usize = 6;
/// A node nearer to a boundary than this share of a cell would make the interpolant ill-conditioned.
const NEAREST_NODE: f64 = 0.3;
/// Up to this cell Peclet number gamma is better taken from the equation than from the interpolant.
const LARGEST_PECLET: f64 = 1.0;

/// The nodes and boundaries about one spot.
pub struct Stencil<R> {
    /// The spot less the escrow.
    spot: R,
    first: isize,
    last: isize,
    zeros: [Option<R>; 2],
    /// Lengths are measured in this, so that no power of one overflows.
    width: R,
}

impl<R: Real> Stencil<R> {
    /// About this spot, or the nearest one in the interval.
    pub fn new(spots: &[R], held: &Held<R>, spot: R) -> Self {
        let position = |end: End<R>, otherwise: R| end.boundary.map_or(otherwise, |boundary| boundary.spot);
        let spot = spot.max(position(held.low, R::ZERO)).min(position(held.high, R::INFINITY));
        let usable = |end: End<R>, inward: isize| {
            let (node, cell) = (at(spots, end.node), at(spots, end.node + inward) - at(spots, end.node));
            let is_crowded = (node - position(end, R::INFINITY)).abs() < R::of(NEAREST_NODE) * cell.abs();
            end.node + if is_crowded { inward } else { 0 }
        };
        let (low, high, count) = (usable(held.low, 1), usable(held.high, -1), STENCIL as isize);
        let (has_low, has_high) = (isize::from(held.low.boundary.is_some()), isize::from(held.high.boundary.is_some()));
        let start = (stencil_start(spots, spot, STENCIL) as isize).min(high + has_high + 1 - count).max(low - has_low);
        let zeros =
            [held.low.boundary.filter(|_| start < low), held.high.boundary.filter(|_| start + count - 1 > high)];
        let (first, last) = (start.max(low), (start + count - 1).min(high));
        let middle = (stencil_start(spots, spot, 2)) as isize;
        Self {
            spot,
            first,
            last,
            zeros: zeros.map(|zero| zero.map(|Boundary { spot, .. }| spot)),
            width: at(spots, middle + 1) - at(spots, middle),
        }
    }

    /// The value and two derivatives of a function that vanishes at the boundaries.
    fn derivatives(&self, spots: &[R], function: &dyn Fn(isize) -> R) -> [R; 3] {
        let offset = |spot: R| (spot - self.spot) / self.width;
        let zeros = self.zeros.into_iter().flatten().map(|spot| (offset(spot), R::ZERO));
        let points = (self.first..=self.last).map(|node| (offset(at(spots, node)), function(node)));
        let [value, first, second] = Polynomial::<R, STENCIL>::through(zeros.chain(points)).derivatives(R::ZERO);
        [value, first / self.width, second / self.width / self.width]
    }

    pub fn of_values(&self, spots: &[R], values: &[R]) -> [R; 3] {
        self.derivatives(spots, &|node| at(values, node))
    }

    /// With no boundary anywhere.
    pub fn unbounded(spots: &[R], spot: R) -> Self {
        let end = |node| End { node, boundary: None };
        Self::new(spots, &Held { low: end(0), high: end(spots.len() as isize - 1) }, spot)
    }
}

impl<R: Real> Grid<'_, R> {
    /// The stencil in the nearest interval in which the option is held, and how far outside that the spot lies.
    pub fn locate(&self, spot: R) -> Option<(Stencil<R>, R)> {
        let spot = spot - self.escrow.worth;
        let stencils = self.held.iter().map(|held| Stencil::new(self.spots, held, spot));
        let located = stencils.map(|stencil| ((stencil.spot - spot).abs(), stencil));
        located
            .reduce(|best, next| if next.0 < best.0 { next } else { best })
            .map(|(distance, stencil)| (stencil, distance))
    }

    /// The stencil, unless the option is exercised at this spot.
    pub fn held_at(&self, spot: R) -> Option<Stencil<R>> {
        self.locate(spot).filter(|&(_, distance)| distance == R::ZERO).map(|(stencil, _)| stencil)
    }

    pub fn price(&self, spot: R) -> R {
        let excess = self.held_at(spot).map_or(R::ZERO, |stencil| stencil.of_values(self.spots, self.excess[0])[0]);
        excess + self.equation.sign() * (spot - self.equation.contract.strike)
    }

    pub fn valuation(&self, stencil: &Stencil<R>) -> Valuation<R> {
        let (spots, spot, sign, system) = (self.spots, stencil.spot, self.equation.sign(), self.system());
        let [excess, slope, curvature] = stencil.of_values(spots, self.excess[0]);
        let rise = |node| self.step.leading * at(self.excess[0], node) - (at(self.forcing, node) - system.source(node));
        let [in_time, ..] = stencil.derivatives(spots, &rise);
        let coefficients =
            self.equation.half_variance(spot).ok().zip(self.equation.drift_and_gain(spot, self.rates).ok());
        let from_equation = coefficients.filter(|_| spot > R::ZERO).and_then(|(a, (b, _))| {
            let (a, [source, ..]) = (
                a * self.variance_factor,
                Stencil::unbounded(spots, spot).derivatives(spots, &|node| system.source(node)),
            );
            let is_diffusive = (b.abs() + self.rates.rate.abs()) * stencil.width < R::of(LARGEST_PECLET) * a * spot;
            is_diffusive.then(|| (in_time + self.rates.rate * excess - source - b * spot * slope) / (a * spot) / spot)
        });
        let escrow_growth = (self.rates.rate - self.rates.dividend_yield) * self.escrow.worth;
        Valuation {
            price: excess + sign * (spot + self.escrow.worth - self.equation.contract.strike),
            delta: slope + sign,
            gamma: from_equation.unwrap_or(curvature),
            theta: -in_time - slope * escrow_growth,
        }
    }

    /// Where the option is exercised, the sensitivities continued linearly from the nearest boundary. They tell how soon an
    /// error in its place would matter.
    #[inline(never)]
    pub fn continued_sensitivities(&self, tangents: &Tangents<R>, spot: R) -> [R; 3] {
        let Some((stencil, _)) = self.locate(spot) else { return [R::ZERO; 3] };
        let beyond = spot - self.escrow.worth - stencil.spot;
        tangents.newest().map(|values| beyond * stencil.of_values(self.spots, values)[1])
    }

    /// Vega, rho and dividend rho.
    #[inline(never)]
    pub fn sensitivities(&self, tangents: &Tangents<R>, spot: R) -> [R; 3] {
        let Some(stencil) = self.held_at(spot) else { return [R::ZERO; 3] };
        let [vega, rho, dividend_rho] = tangents.newest().map(|values| stencil.of_values(self.spots, values)[0]);
        // At a fixed spot, what the escrow loses the lognormal part gains.
        let through_escrow = self.escrow.duration * stencil.of_values(self.spots, self.excess[0])[1];
        [vega, rho + through_escrow, dividend_rho - through_escrow]
    }
}
