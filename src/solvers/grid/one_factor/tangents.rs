//! Vega and the two rhos, from the tangent equations.
//!
//! The derivative v of u in a parameter obeys the same equation as u, with the equation's own derivative as its source:
//! 2 a u'' / sigma for sigma, (db/dr) V' - V for the rate, and (db/dq) V' for the yield, where V is the price. By smooth
//! pasting, the boundary's motion adds nothing, and v is zero there. So each step is linear, with one matrix for all.

use super::indexing::{at, set};
use super::state::{Grid, History, add_outflow, predict, take_history};
use super::system::{self, System};
use super::{compact, extension};
use crate::contract::Rates;
use crate::error::Error;
use crate::math::Real;
use crate::math::simd::autovectorised;
use crate::math::tridiagonal::{Elimination, Recurrence, Row};
use crate::math::workspace::Workspace;
use crate::solvers::grid::stencil::{Boundary, End, Held};

pub struct Tangents<'a, R> {
    /// In sigma, the rate and the yield. Those that are left out have no nodes.
    fields: [History<'a, R>; 3],
    /// The drift's derivatives in the rate and the yield.
    drift_slopes: [&'a mut [R]; 2],
    /// S v' at each end of the region, away from it, at the last step.
    boundary_slopes: [[R; 3]; 2],
    /// For the jumps' term, if there is one.
    expected: &'a mut [R],
}

impl<'a, R: Real> Tangents<'a, R> {
    pub fn new(grid: &Grid<R>, wanted: [bool; 3], workspace: &mut Workspace<'a>) -> Result<Self, Error> {
        let count = |is_wanted: bool| if is_wanted { grid.spots.len() } else { 0 };
        let has_carry = !grid.equation.process.coefficients.states_own_drift();
        let [vega, rho, dividend_rho] = [wanted[0], wanted[1], wanted[2] && has_carry].map(count);
        Ok(Self {
            fields: [
                take_history(vega, workspace)?,
                take_history(rho, workspace)?,
                take_history(dividend_rho, workspace)?,
            ],
            boundary_slopes: Default::default(),
            drift_slopes: [workspace.take(if has_carry { rho } else { 0 })?, workspace.take(dividend_rho)?],
            expected: workspace.take(count(grid.equation.process.jumps.is_some()))?,
        })
    }

    pub fn histories(&mut self) -> &mut [History<'a, R>; 3] {
        &mut self.fields
    }

    pub fn newest(&self) -> [&[R]; 3] {
        self.fields.each_ref().map(|history| &*history[0])
    }

    /// A drift is linear in the rates in every usual model, and central differences are then exact.
    pub fn assemble(&mut self, grid: &Grid<R>) -> Result<(), Error> {
        let (process, Rates { rate, dividend_yield }, bump) = (grid.equation.process, grid.rates, R::EPSILON.sqrt());
        for (slopes, [on_rate, on_yield]) in self.drift_slopes.iter_mut().zip([[bump, R::ZERO], [R::ZERO, bump]]) {
            for (slope, &spot) in slopes.iter_mut().zip(grid.spots).filter(|&(_, &spot)| spot > R::ZERO) {
                let drift = |sign: R| {
                    process.drift(
                        spot,
                        Rates { rate: rate + sign * on_rate, dividend_yield: dividend_yield + sign * on_yield },
                    )
                };
                *slope = (drift(R::ONE)? - drift(-R::ONE)?) / (bump + bump);
            }
        }
        Ok(())
    }

    /// Follows the step that the grid has just taken.
    #[inline(always)]
    pub fn advance(&mut self, grid: &mut Grid<R>) {
        autovectorised::<R, _>(
            #[inline(always)]
            |_| {
                let (step, intensity) = (grid.step, grid.equation.intensity());
                // The oldest values make way for the forcing, and that for the new values.
                for history in self.fields.iter_mut().filter(|history| !history[0].is_empty()) {
                    if let Some(jumps) = &mut grid.jumps {
                        predict(history, &step, grid.scratch);
                        jumps.apply(grid.scratch, self.expected);
                    }
                    let [newest, older, oldest, last] = core::mem::take(history);
                    let [a, b, c, d] = step.history;
                    for (((slot, &newest), &older), &oldest) in last.iter_mut().zip(&*newest).zip(&*older).zip(&*oldest)
                    {
                        *slot = (a * newest + b * older) + (c * oldest + d * *slot);
                    }
                    for ((slot, &expected), &predicted) in last.iter_mut().zip(&*self.expected).zip(&*grid.scratch) {
                        *slot += intensity * (expected - predicted);
                    }
                    add_outflow(grid.outflows, newest, last);
                    *history = [last, newest, older, oldest];
                }
                self.add_sources(grid);
                let factors = core::mem::take(&mut grid.scratch);
                let (system, mut values) = (grid.system(), self.fields.each_mut().map(|history| &mut *history[0]));
                extension::extend_tangents(grid, &self.boundary_slopes, &mut values);
                let mut cleared = 0;
                let mut clear_up_to = |values: &mut [&mut [R]; 3], low: isize, high: isize| {
                    values
                        .iter_mut()
                        .for_each(|values| values.get_mut(cleared..low as usize).unwrap_or_default().fill(R::ZERO));
                    cleared = (high + 1) as usize;
                };
                let count = grid.held.len();
                for held in (0..count)
                    .filter_map(|index| grid.held.get(if grid.inward() > 0 { index } else { count - 1 - index }))
                {
                    if values.iter().any(|values| values.is_empty()) {
                        values.iter_mut().for_each(|values| solve_within(&system, held, factors, [values]));
                    } else {
                        solve_within(&system, held, factors, values.each_mut().map(|values| &mut **values));
                    }
                    clear_up_to(&mut values, held.low.node, held.high.node);
                }
                clear_up_to(&mut values, grid.spots.len() as isize, 0);
                let [near, far] = grid.boundaries[0];
                self.boundary_slopes = [
                    slopes_at(grid.spots, near, -grid.inward(), &values),
                    slopes_at(grid.spots, far, grid.inward(), &values),
                ];
                grid.scratch = factors;
            },
        )
    }

    #[inline(always)]
    fn add_sources(&mut self, grid: &mut Grid<R>) {
        let (sign, escrow, excess) = (grid.equation.sign(), grid.escrow, &*grid.excess[0]);
        slopes(grid.spots, excess, grid.scratch);
        if let (Some(&[zero, first, second]), Some(&values)) = (grid.spots.first_chunk(), excess.first_chunk())
            && zero == R::ZERO
        {
            let (half_variance, drift) = (at(grid.half_variance, 1) * grid.variance_factor, grid.system().drift(1));
            set(grid.scratch, 1, compact::slope_next_to_zero(second / first, half_variance, drift, values) / first);
        }
        let (strike, beta, per_sigma) = (
            grid.equation.contract.strike,
            grid.step.leading + grid.rates.rate,
            R::of(2.0) / grid.equation.process.sigma,
        );
        // The gain holds q times the escrow, which depends on both rates.
        let through_escrow = sign * grid.rates.dividend_yield * escrow.duration;
        let [vega, rho, dividend_rho] = self.fields.each_mut().map(|history| history[0].iter_mut());
        let growth = grid.equation.growth(grid.rates);
        // At the ends u is linear, and vega has no source.
        let nodes = grid.spots.iter().zip(excess).zip(&*grid.scratch).take(grid.spots.len().saturating_sub(1));
        for (((vega, ((&spot, &value), &slope)), &forcing), &local_yield) in
            vega.zip(nodes).zip(&*grid.forcing).zip(&*grid.local_yield).skip(1)
        {
            *vega += per_sigma * (beta * value - forcing - (growth - local_yield) * spot * slope);
        }
        for ((rho, &spot), &value) in rho.zip(grid.spots).zip(excess) {
            *rho += through_escrow - (value + sign * (spot - strike));
        }
        dividend_rho.for_each(|dividend_rho| *dividend_rho -= sign * escrow.worth + through_escrow);
        for ([forcing, ..], in_drift) in self.fields.iter_mut().skip(1).zip(&self.drift_slopes) {
            for ((forcing, &slope), &in_drift) in forcing.iter_mut().zip(&*grid.scratch).zip(&**in_drift) {
                *forcing += in_drift * (slope + sign);
            }
        }
    }
}

/// First derivatives, as the ratio of five-point differences in the node's index, or narrower ones where the nodes
/// end or are too uneven.
#[inline(always)]
fn slopes<R: Real>(spots: &[R], values: &[R], out: &mut [R]) {
    let (top, eight) = (spots.len() as isize - 1, R::of(8.0));
    for (node, below, above) in [(0, 0, 1), (1, 0, 2), (top - 1, top - 2, top), (top, top - 1, top)] {
        set(out, node, (at(values, above) - at(values, below)) / (at(spots, above) - at(spots, below)));
    }
    for ((slot, spots), values) in out.iter_mut().skip(2).zip(spots.windows(5)).zip(values.windows(5)) {
        let differences = |line: &[R]| (R::load(line, 3) - R::load(line, 1), R::load(line, 4) - R::load(line, 0));
        let ((near, far), (rise, far_rise)) = (differences(spots), differences(values));
        *slot = if far < R::of(4.0) * near { (eight * rise - far_rise) / (eight * near - far) } else { rise / near };
    }
}

/// S v' at a boundary, in the direction in which the option is held, from the parabola through the first two nodes.
fn slopes_at<R: Real>(spots: &[R], boundary: Option<Boundary<R>>, direction: isize, values: &[&mut [R]; 3]) -> [R; 3] {
    let Some(Boundary { spot, node, .. }) = boundary.filter(|it| it.spot > R::ZERO) else { return [R::ZERO; 3] };
    let [near, far] = [node, node + direction].map(|node| ((at(spots, node) - spot) / spot).abs());
    let weights = if near > R::ZERO {
        [far / (near * (far - near)), near / (far * (near - far))]
    } else {
        [R::ZERO, R::ONE / far]
    };
    values.each_ref().map(|values| weights[0] * at(values, node) + weights[1] * at(values, node + direction))
}

/// Replaces the forcing of each tangent by its solution in this interval. Empty ones are left alone.
#[inline(always)]
fn solve_within<R: Real, const N: usize>(system: &System<R>, held: &Held<R>, factors: &mut [R], values: [&mut [R]; N]) {
    autovectorised::<R, _>(
        #[inline(always)]
        |mul_add| {
            // Slices of one length share one check of the index.
            let (count, low, high) = (system.weights.len(), held.low.node as usize, held.high.node as usize);
            let mut values = values.map(|values| values.get_mut(..count).unwrap_or_default());
            let Some(factors) =
                factors.get_mut(..count).filter(|_| high < count && values.iter().all(|values| values.len() == count))
            else {
                return;
            };
            let ends = [row_at_boundary(system, held.low, -1), row_at_boundary(system, held.high, 1)];
            let mut elimination = Elimination::after(Recurrence::default());
            let (mut behind, mut offsets) = ([R::ZERO; N], [R::ZERO; N]);
            for node in low..high + 1 {
                let (row, masses) =
                    system::row(system.weights.get(node).unwrap_or(&[R::ZERO; 4]), system.beta, 1, mul_add);
                let end = if node == low {
                    ends[0]
                } else if node == high {
                    ends[1]
                } else {
                    None
                };
                let (row, masses) = end.map_or((Row { right: R::ONE, ..row }, masses), |end| (end, [R::ZERO; 2]));
                let (factor, inverse_pivot) = elimination.factorise(row, mul_add);
                for ((values, behind), offset) in values.iter_mut().zip(&mut behind).zip(&mut offsets) {
                    let (here, ahead) = (R::load(values, node), R::load(values, node + 1));
                    let right = mul_add(masses[1], ahead - here, mul_add(masses[0], *behind - here, row.right * here));
                    (*behind, *offset) = (here, mul_add(-row.behind * inverse_pivot, *offset, right * inverse_pivot));
                    offset.store(values, node);
                }
                factor.store(factors, node);
            }
            for node in (low..high).rev() {
                for (values, offset) in values.iter_mut().zip(&mut offsets) {
                    *offset = mul_add(R::load(factors, node), *offset, R::load(values, node));
                    offset.store(values, node);
                }
            }
        },
    )
}

/// The differences of Shortley and Weller (1938) at a node a distance d from a boundary that lies in `direction`,
/// times d. Their `right` is the factor on the forcing.
fn row_at_boundary<R: Real>(system: &System<R>, end: End<R>, direction: isize) -> Option<Row<R>> {
    let (boundary, spot) = (end.boundary.filter(|boundary| boundary.curvature.is_some())?, at(system.spots, end.node));
    let (d, h) = (((boundary.spot - spot) / spot).abs(), (at(system.spots, end.node - direction) - spot) / spot);
    let (a, b) = (R::of(2.0) * at(system.half_variance, end.node) * system.variance_factor, system.drift(end.node));
    let (h, b) = (h.abs(), if h > R::ZERO { b } else { -b });
    let coupling = d * (a + b * d) / (h * (h + d));
    let (behind, ahead) = if direction > 0 { (-coupling, R::ZERO) } else { (R::ZERO, -coupling) };
    Some(Row { behind, diagonal: d * system.beta + coupling + (a - b * h) / (h + d), ahead, right: d })
}
