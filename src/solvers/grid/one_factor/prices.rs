//! Prices and Greeks at a span of spots, each refined until it keeps its promise.

use super::focus;
use super::levels::{Solver, refine};
use super::march::Grid;
use super::mesh::Mesh;
use super::reading::Stencil;
use super::regions;
use super::tangents::Tangents;
use crate::contract::Region;
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::solvers::refinement::{Errors, Refinement, Sample};
use crate::solvers::{Interval, Purpose, Sensitivities, Solution, Valuation, Visitor, expiry};
use heapless::Vec;

const PRICE: usize = 0;
/// Delta, gamma and theta, and the side of the boundary that a spot is on.
const LOCAL_GREEKS: usize = 1;
const TANGENTS: usize = 2;
const OUTPUTS: usize = 3;
/// The outermost probes lie this many deviations from the spots.
const PROBE_DISTANCE: f64 = 0.45;
const MAX_PROBES: usize = 32;
/// Greeks take eight samples at each probe.
const MAX_GREEK_PROBES: usize = 8;
const SAMPLES: usize = 8 * MAX_GREEK_PROBES;

/// The spots at which levels are compared. There are always several, so that an error cannot hide by changing sign.
type Probes<R> = Vec<R, MAX_PROBES>;

struct Pricer<'a, R: Real> {
    solver: &'a Solver<'a, R>,
    purpose: Purpose,
    spots: Interval<R>,
    probes: &'a [R],
    region: Checked<Region<R>>,
}

#[derive(Clone, Copy)]
struct European<'a, R> {
    spots: &'a [R],
    excess: &'a [R],
    accurate: bool,
}

#[inline(never)]
pub fn solve<R: Real>(
    solver: &Solver<R>,
    purpose: Purpose,
    spots: Interval<R>,
    mut workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let region = match purpose {
        Purpose::Curve => regions::today(solver, workspace.scope())?,
        _ => Checked { value: Region::empty(solver.equation.contract.side), accurate: false },
    };
    R::outlined(|| {
        let mesh = &mut Mesh::default();
        plan_mesh(mesh, solver, spots, region.value)?;
        let probes =
            &probes(solver, mesh, spots, if purpose == Purpose::Greeks { MAX_GREEK_PROBES } else { MAX_PROBES });
        let pricer = Pricer { solver, purpose, spots, probes, region };
        if purpose == Purpose::Greeks {
            pricer.with_european(mesh, workspace, visit)
        } else {
            pricer.american(mesh, None, workspace, visit)
        }
    })
}

#[inline(never)]
fn plan_mesh<R: Real>(
    mesh: &mut Mesh<R>,
    solver: &Solver<R>,
    spots: Interval<R>,
    today: Region<R>,
) -> Result<(), Error> {
    let (equation, escrow) = (solver.equation, solver.equation.schedule.escrow(&solver.equation.contract));
    let lognormal_part = Interval { low: (spots.low - escrow).max(R::ZERO), high: (spots.high - escrow).max(R::ZERO) };
    mesh.plan(equation, lognormal_part, R::ZERO, solver.price_tolerance())?;
    if spots.low < spots.high {
        let at_expiry = expiry::nearest_region(&equation.at_expiry().0, &equation.at_expiry().1, None)?.0;
        for spot in [at_expiry.lower, at_expiry.upper, today.lower - escrow, today.upper - escrow] {
            if spot > R::ZERO && spot.is_finite() {
                let _ = mesh.features.push(Interval::point(mesh.log(spot)));
            }
        }
    }
    mesh.lay_out();
    Ok(())
}

/// The span's ends and one spot to either side, and between them as many as are allowed, spread as the nodes are.
#[inline(never)]
fn probes<R: Real>(solver: &Solver<R>, mesh: &Mesh<R>, spots: Interval<R>, most: usize) -> Probes<R> {
    let escrow = solver.equation.schedule.escrow(&solver.equation.contract);
    let (low, high, ends) =
        (mesh.log((spots.low - escrow).max(R::ZERO)), mesh.log(spots.high - escrow), mesh.range.ends());
    let aside = |x: R, end: R| {
        let distance = (R::of(PROBE_DISTANCE) * mesh.range.scale_at(x, &mut 0).deviation)
            .min(R::of(0.3) * (end - x).abs())
            .min(R::of(0.5));
        mesh.spot(if end < x { x - distance } else { x + distance }) + escrow
    };
    let mut probes = Probes::new();
    let _ = probes.extend_from_slice(&[aside(low, ends.low.min(low)), aside(high, ends.high), spots.low]);
    if spots.low < spots.high {
        let (first, last) = (mesh.index_of(low), mesh.index_of(high));
        let count = ((last - first).to_count() + 1).min(most - 3);
        for share in (1..count).map(|index| R::from_count(index) / R::from_count(count)) {
            let _ = probes.push(
                (mesh.spot(mesh.position(first + share * (last - first))) + escrow).max(spots.low).min(spots.high),
            );
        }
        let _ = probes.push(spots.high);
    }
    probes
}

impl<R: Real> Pricer<'_, R> {
    #[inline(never)]
    fn record_prices<const OUTPUTS: usize, const SAMPLES: usize>(
        &self,
        grid: &Grid<R>,
        refinement: &mut Refinement<R, OUTPUTS, SAMPLES>,
    ) {
        for &spot in self.probes {
            let scale = grid.equation.contract.scale(spot.max(self.spots.low).min(self.spots.high));
            refinement.record(Sample {
                output: PRICE,
                value: grid.price(spot),
                tolerance: self.solver.price_tolerance() * scale,
            });
        }
    }

    /// The European price is refined on its own, and its last level kept while the American one is.
    #[inline(never)]
    fn with_european(&self, mesh: &mut Mesh<R>, mut workspace: Workspace, visit: Visitor<R>) -> Result<(), Error> {
        refine::<R, 1, MAX_GREEK_PROBES>(self.solver.first_resolution(mesh, R::ZERO), &mut |resolution, refinement| {
            let mut workspace = workspace.scope();
            let spots = mesh.spots(resolution.fineness, &mut workspace)?;
            let excess = workspace.take::<R>(spots.len())?;
            let is_finished = R::outlined(|| {
                let mut workspace = workspace.scope();
                let mut grid = Grid::new(self.solver.equation, false);
                grid.set_spots(spots, self.solver.price_tolerance(), &mut workspace)?;
                self.solver.add_jumps(&mut grid, &mut workspace)?;
                grid.march(R::ZERO, resolution, None, &mut |_, _| ())?;
                self.record_prices(&grid, refinement);
                excess.iter_mut().zip(&*grid.excess[0]).for_each(|(kept, &value)| *kept = value);
                Ok::<_, Error>(self.solver.is_finished(&grid, refinement))
            })?;
            if is_finished {
                self.american(
                    mesh,
                    Some(European { spots, excess, accurate: refinement.errors().is_within_tolerance(PRICE) }),
                    workspace,
                    visit,
                )?;
            }
            Ok(is_finished)
        })
    }

    #[inline(never)]
    fn american(
        &self,
        mesh: &mut Mesh<R>,
        european: Option<European<R>>,
        mut workspace: Workspace,
        visit: Visitor<R>,
    ) -> Result<(), Error> {
        let (solver, mut kept) = (self.solver, None);
        refine::<R, OUTPUTS, SAMPLES>(solver.first_resolution(mesh, R::ZERO), &mut |resolution, refinement| {
            let mut workspace = workspace.scope();
            let spots = mesh.spots(resolution.fineness, &mut workspace)?;
            let mut grid = Grid::new(solver.equation, true);
            grid.set_spots(spots, solver.price_tolerance(), &mut workspace)?;
            // At one spot, the tangents are kept from the level at which they settle.
            let are_settled = kept.is_some() && refinement.errors().is_within_tolerance(TANGENTS);
            let has_tangents = self.purpose == Purpose::Greeks && !are_settled;
            let mut tangents = has_tangents
                .then(|| Tangents::new(spots.len(), solver.equation.process.jumps.is_some(), &mut workspace))
                .transpose()?;
            solver.add_jumps(&mut grid, &mut workspace)?;
            grid.march(R::ZERO, &resolution.with_more_steps(mesh.step_factor), tangents.as_mut(), &mut |_, _| ())?;
            if focus::untrim(mesh, &grid) {
                return Ok(false);
            }
            //T ("  price %.10f\n", grid.price(self.spots.low).convert::<f64>());
            self.record_prices(&grid, refinement);
            if self.purpose == Purpose::Greeks {
                self.record_greeks(mesh, &grid, tangents.as_ref(), refinement);
            }
            if let Some(tangents) = tangents.as_ref().filter(|_| self.spots.low == self.spots.high) {
                kept = Some(sensitivities(&grid, tangents, self.spots.low));
            }
            if refinement.level() == 0 || grid.closed_at.is_some() {
                let greeks_at = Some(self.spots).filter(|_| self.purpose == Purpose::Greeks);
                focus::for_prices(mesh, &grid, greeks_at, refinement.level());
            }
            let is_finished = solver.is_finished(&grid, refinement);
            if is_finished {
                visit(&Priced {
                    pricer: self,
                    grid: &grid,
                    tangents: tangents.as_ref(),
                    kept,
                    european,
                    errors: refinement.errors(),
                });
            }
            Ok(is_finished)
        })
    }

    /// Gamma steps at a boundary, so a probe that is exercised is read at the nearest boundary instead, with a weight
    /// that fades with the distance. That distance is a sample too: it decides which side the spot is on.
    #[inline(never)]
    fn record_greeks(
        &self,
        mesh: &Mesh<R>,
        grid: &Grid<R>,
        tangents: Option<&Tangents<R>>,
        refinement: &mut Refinement<R, OUTPUTS, SAMPLES>,
    ) {
        let (contract, tolerance) = (&grid.equation.contract, self.solver.greek_tolerance());
        let strike = if contract.strike > R::ZERO { contract.strike } else { mesh.range.unit };
        let sample =
            |output, value: R, floor: R| Sample { output, value, tolerance: tolerance * (value.abs() + floor) };
        let (money_floor, sign) = (R::of(0.1) * strike, grid.equation.sign());
        for &spot in self.probes {
            let reach = spot * mesh.deviation_at(spot).min(R::ONE) + R::MIN_POSITIVE;
            let (found, weight) = grid
                .locate(spot)
                .map_or((Valuation { delta: sign, ..Valuation::default() }, R::ZERO), |(stencil, distance)| {
                    (grid.valuation(&stencil), (R::ONE - distance / reach).max(R::ZERO))
                });
            refinement.record(sample(LOCAL_GREEKS, sign + weight * (found.delta - sign), R::of(0.1)));
            refinement.record(sample(LOCAL_GREEKS, weight * found.gamma, R::ONE / strike));
            refinement.record(sample(LOCAL_GREEKS, weight * found.theta, money_floor));
            let clearance = grid
                .region_ends()
                .into_iter()
                .flatten()
                .fold(reach, |least, end| least.min((end.spot + grid.escrow.worth - spot).abs()));
            let allowed = (self.solver.boundary_tolerance() * contract.scale(spot)).max(R::of(0.5) * clearance);
            let value = if grid.held_at(spot).is_some() { clearance } else { -clearance };
            let is_asked_for = spot >= self.spots.low && spot <= self.spots.high;
            refinement.record(Sample {
                output: LOCAL_GREEKS,
                value: if is_asked_for { value } else { R::ZERO },
                tolerance: allowed,
            });
        }
        for (&spot, tangents) in self.probes.iter().filter_map(|spot| Some((spot, tangents?))) {
            let Sensitivities { vega, rho, dividend_rho } = sensitivities(grid, tangents, spot);
            [vega, rho, dividend_rho]
                .into_iter()
                .for_each(|value| refinement.record(sample(TANGENTS, value, money_floor)));
        }
    }
}

#[inline(never)]
fn sensitivities<R: Real>(grid: &Grid<R>, tangents: &Tangents<R>, spot: R) -> Sensitivities<R> {
    grid.held_at(spot).map_or(Sensitivities::default(), |stencil| grid.sensitivities(tangents, &stencil))
}

struct Priced<'a, 'g, R: Real> {
    pricer: &'a Pricer<'a, R>,
    grid: &'a Grid<'g, R>,
    tangents: Option<&'a Tangents<'g, R>>,
    kept: Option<Sensitivities<R>>,
    european: Option<European<'a, R>>,
    errors: Errors<R, OUTPUTS>,
}

impl<R: Real> Solution<R> for Priced<'_, '_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let exercised = Valuation::exercised(&self.grid.equation.contract, spot);
        let value = self.grid.held_at(spot).map_or(exercised, |stencil| self.grid.valuation(&stencil));
        Checked {
            value,
            accurate: self.errors.is_within_tolerance(PRICE) && self.errors.is_within_tolerance(LOCAL_GREEKS),
        }
    }

    fn price(&self, spot: R) -> Checked<R> {
        Checked { value: self.grid.price(spot), accurate: self.errors.is_within_tolerance(PRICE) }
    }

    /// The range's ends leave an error that no level shows, of at most about a hundredth of the tolerance.
    fn price_error(&self, spot: R) -> Option<R> {
        let share = self.errors.of(PRICE).max(R::of(0.01));
        Some(share * self.pricer.solver.price_tolerance() * self.grid.equation.contract.scale(spot))
    }

    fn european(&self, spot: R) -> Checked<R> {
        self.european.map_or(Checked { value: R::NAN, accurate: false }, |European { spots, excess, accurate }| {
            let [excess, ..] = Stencil::unbounded(spots, spot - self.grid.escrow.worth).of_values(spots, excess);
            Checked {
                value: excess + self.grid.equation.sign() * (spot - self.grid.equation.contract.strike),
                accurate,
            }
        })
    }

    fn region(&self, _remaining: R, _level: Option<R>) -> Checked<Region<R>> {
        self.pricer.region
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        let value = self.tangents.map(|tangents| sensitivities(self.grid, tangents, spot)).or(self.kept)?;
        Some(Checked { value, accurate: self.errors.is_within_tolerance(TANGENTS) })
    }
}
