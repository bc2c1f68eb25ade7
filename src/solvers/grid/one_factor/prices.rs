//! Prices and Greeks at a span of spots, each refined until it keeps its promise.

use super::focus;
use super::levels::{Solver, refine};
use super::march::Grid;
use super::mesh::Mesh;
use super::probes::{
    LOCAL_GREEKS, MAX_GREEK_PROBES, OUTPUTS, PRICE, Probes, Richardson, SAMPLES, Sensitivity, TANGENTS,
};
use super::reading::Stencil;
use super::regions::{self, TAIL};
use super::tangents::Tangents;
use crate::contract::Region;
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::solvers::refinement::Errors;
use crate::solvers::{Interval, Purpose, Sensitivities, Solution, Valuation, Visitor, expiry};

/// The range's ends leave an error that no level shows, of at most about this share of the tolerance.
const TRUNCATION: f64 = 0.01;

/// A time value as small as the gain from exercise decides whether a spot is held, and so its rhos. For Greeks the range
/// leaves out no more than this share of that.
const SHARE_OF_GAIN: f64 = 1e-3;

struct Pricer<'a, R: Real> {
    solver: &'a Solver<'a, R>,
    purpose: Purpose,
    probes: &'a Probes<R>,
    region: Checked<Region<R>>,
}

/// The European price: over a span of spots, the last level of its excess.
#[derive(Clone, Copy)]
enum European<'a, R> {
    Point(R),
    Span { spots: &'a [R], excess: &'a [R] },
}

/// What the American price takes from other refinements, or from its own earlier levels.
struct Known<'a, R> {
    european: Option<Checked<European<'a, R>>>,
    /// At the one spot, once they have settled.
    sensitivities: Option<Checked<[R; 3]>>,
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
        plan_mesh(mesh, solver, purpose, spots, region.value)?;
        let probes = &Probes::new(solver, mesh, spots, purpose);
        let pricer = Pricer { solver, purpose, probes, region };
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
    purpose: Purpose,
    spots: Interval<R>,
    today: Region<R>,
) -> Result<(), Error> {
    let (equation, escrow) = (solver.equation, solver.equation.schedule.escrow(&solver.equation.contract));
    let lognormal_part = Interval { low: (spots.low - escrow).max(R::ZERO), high: (spots.high - escrow).max(R::ZERO) };
    let mut tolerance = solver.price_tolerance();
    for spot in [lognormal_part.low, lognormal_part.high].into_iter().filter(|_| purpose == Purpose::Greeks) {
        let (contract, gain) = (&equation.contract, equation.drift_and_gain(spot, equation.at_expiry().1.rates)?.1);
        if gain > R::ZERO {
            tolerance = tolerance
                .min((R::of(SHARE_OF_GAIN) * gain * contract.maturity / contract.scale(spot)).max(R::of(TAIL)));
        }
    }
    mesh.plan(equation, lognormal_part, R::ZERO, tolerance)?;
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

impl<R: Real> Pricer<'_, R> {
    /// The European price is refined on its own, before the American one.
    #[inline(never)]
    fn with_european(&self, mesh: &mut Mesh<R>, mut workspace: Workspace, visit: Visitor<R>) -> Result<(), Error> {
        let (solver, mut richardson, mut point) = (self.solver, Richardson::default(), None);
        refine::<R, 1, MAX_GREEK_PROBES>(
            solver.first_resolution(mesh, R::ZERO),
            solver.budget,
            &mut |resolution, refinement| {
                let mut workspace = workspace.scope();
                let spots = mesh.spots(resolution.fineness, &mut workspace)?;
                let excess = workspace.take::<R>(if self.probes.point().is_some() { 0 } else { spots.len() })?;
                let (is_finished, price) = R::outlined(|| {
                    let (mut workspace, mut grid) = (workspace.scope(), Grid::new(solver.equation, false));
                    grid.set_spots(spots, solver.price_tolerance(), &mut workspace)?;
                    solver.add_jumps(&mut grid, &mut workspace)?;
                    grid.march(R::ZERO, resolution, None, &mut |_, _| ())?;
                    let correction =
                        self.probes.record_prices(solver.price_aim(resolution), &grid, &mut richardson, refinement);
                    let price = self.probes.point().map(|spot| grid.price(spot) + correction);
                    excess.iter_mut().zip(&*grid.excess[0]).for_each(|(kept, &value)| *kept = value);
                    Ok::<_, Error>((solver.is_finished(&grid, refinement), price))
                })?;
                let accurate = refinement.errors().is_within_tolerance(PRICE);
                point = price.map(|price| Checked { value: European::Point(price), accurate });
                if is_finished && point.is_none() {
                    self.american(
                        mesh,
                        Some(Checked { value: European::Span { spots, excess }, accurate }),
                        workspace,
                        visit,
                    )?;
                }
                Ok(is_finished)
            },
        )?;
        if point.is_some() { self.american(mesh, point, workspace, visit) } else { Ok(()) }
    }

    fn american(
        &self,
        mesh: &mut Mesh<R>,
        european: Option<Checked<European<R>>>,
        mut workspace: Workspace,
        visit: Visitor<R>,
    ) -> Result<(), Error> {
        let known = &mut Known { european, sensitivities: None };
        if !self.refine_american(mesh, known, workspace.scope(), visit)? {
            known.sensitivities = Some(self.tangents_singly(mesh, workspace.scope())?);
            self.refine_american(mesh, known, workspace, visit)?;
        }
        Ok(())
    }

    /// False, with no visit, if the tangents at one spot do not fit in memory together.
    #[inline(never)]
    fn refine_american(
        &self,
        mesh: &mut Mesh<R>,
        known: &mut Known<R>,
        mut workspace: Workspace,
        visit: Visitor<R>,
    ) -> Result<bool, Error> {
        let (solver, probes, mut richardson, mut fits) = (self.solver, self.probes, Richardson::default(), true);
        let greeks_at = Some(probes.span).filter(|_| self.purpose == Purpose::Greeks);
        refine::<R, OUTPUTS, SAMPLES>(
            solver.first_resolution(mesh, R::ZERO),
            solver.budget,
            &mut |resolution, refinement| {
                let (mut workspace, mut grid) = (workspace.scope(), Grid::new(solver.equation, true));
                solver.add_nodes(&mut grid, mesh, resolution, &mut workspace)?;
                let mut tangents = None;
                if greeks_at.is_some() && known.sensitivities.is_none() {
                    match Tangents::new(&grid, [true; 3], &mut workspace) {
                        Err(_) if probes.point().is_some() => return Ok(core::mem::take(&mut fits)),
                        found => tangents = Some(found?),
                    }
                }
                solver.add_jumps(&mut grid, &mut workspace)?;
                grid.march(R::ZERO, &resolution.with_more_steps(mesh.step_factor), tangents.as_mut(), &mut |_, _| ())?;
                if focus::untrim(mesh, &grid) {
                    return Ok(false);
                }
                let correction = probes.record_prices(solver.price_aim(resolution), &grid, &mut richardson, refinement);
                if greeks_at.is_some() {
                    probes.record_local_greeks(solver, mesh, &grid, refinement);
                }
                for (&spot, tangents) in probes.spots().iter().filter_map(|spot| Some((spot, tangents.as_ref()?))) {
                    Sensitivity::all_at(&grid, tangents, spot)
                        .into_iter()
                        .for_each(|found| found.record(solver, mesh, refinement));
                }
                if refinement.level() == 0 || grid.closed_at.is_some() {
                    focus::for_prices(mesh, &grid, greeks_at, refinement.level());
                }
                let (is_finished, errors) = (solver.is_finished(&grid, refinement), refinement.errors());
                if let (Some(spot), Some(tangents), true) =
                    (probes.point(), &tangents, errors.is_within_tolerance(TANGENTS))
                {
                    known.sensitivities = Some(Checked::exact(grid.sensitivities(tangents, spot)));
                }
                if is_finished {
                    visit(&Priced {
                        pricer: self,
                        grid: &grid,
                        tangents: tangents.as_ref(),
                        correction,
                        known,
                        errors,
                    });
                }
                Ok(is_finished)
            },
        )?;
        Ok(fits)
    }

    /// The sensitivities at the one spot, with a march for each, which takes two thirds of the memory.
    #[inline(never)]
    fn tangents_singly(&self, mesh: &mut Mesh<R>, mut workspace: Workspace) -> Result<Checked<[R; 3]>, Error> {
        let (solver, mut found, mut accurate) = (self.solver, [[Sensitivity::default(); 3]; 3], false);
        refine::<R, OUTPUTS, 9>(
            solver.first_resolution(mesh, R::ZERO),
            solver.budget,
            &mut |resolution, refinement| {
                for parameter in 0..3 {
                    let (mut workspace, mut grid) = (workspace.scope(), Grid::new(solver.equation, true));
                    solver.add_nodes(&mut grid, mesh, resolution, &mut workspace)?;
                    let mut tangents = Tangents::new(&grid, [0, 1, 2].map(|index| index == parameter), &mut workspace)?;
                    solver.add_jumps(&mut grid, &mut workspace)?;
                    grid.march(
                        R::ZERO,
                        &resolution.with_more_steps(mesh.step_factor),
                        Some(&mut tangents),
                        &mut |_, _| (),
                    )?;
                    if focus::untrim(mesh, &grid) {
                        return Ok(false);
                    }
                    for (found, &spot) in found.iter_mut().zip(self.probes.spots()) {
                        let pair = found.iter_mut().zip(Sensitivity::all_at(&grid, &tangents, spot)).nth(parameter);
                        pair.into_iter().for_each(|(slot, found)| *slot = found);
                    }
                    if parameter == 2 {
                        found.iter().flatten().for_each(|found| found.record(solver, mesh, refinement));
                        let is_finished = solver.is_finished(&grid, refinement);
                        accurate = refinement.errors().is_within_tolerance(TANGENTS);
                        return Ok(is_finished);
                    }
                }
                Ok(false)
            },
        )?;
        Ok(Checked { value: found[0].map(|found| found.held), accurate })
    }
}

struct Priced<'a, 'g, R: Real> {
    pricer: &'a Pricer<'a, R>,
    grid: &'a Grid<'g, R>,
    tangents: Option<&'a Tangents<'g, R>>,
    /// What extrapolation adds to the price.
    correction: R,
    known: &'a Known<'a, R>,
    errors: Errors<R, OUTPUTS>,
}

impl<R: Real> Solution<R> for Priced<'_, '_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let exercised = Valuation::exercised(&self.grid.equation.contract, spot);
        let value = self
            .grid
            .held_at(spot)
            .map_or(exercised, |stencil| Valuation { price: self.price(spot).value, ..self.grid.valuation(&stencil) });
        Checked {
            value,
            accurate: self.errors.is_within_tolerance(PRICE) && self.errors.is_within_tolerance(LOCAL_GREEKS),
        }
    }

    fn price(&self, spot: R) -> Checked<R> {
        let correction = if self.grid.held_at(spot).is_some() { self.correction } else { R::ZERO };
        Checked { value: self.grid.price(spot) + correction, accurate: self.errors.is_within_tolerance(PRICE) }
    }

    fn price_error(&self, spot: R) -> Option<R> {
        let share = self.errors.of(PRICE).max(R::of(TRUNCATION));
        Some(share * self.pricer.solver.price_tolerance() * self.grid.equation.contract.scale(spot))
    }

    fn european(&self, spot: R) -> Checked<R> {
        let price = |european| match european {
            European::Point(price) => price,
            European::Span { spots, excess } => {
                let [excess, ..] = Stencil::unbounded(spots, spot - self.grid.escrow.worth).of_values(spots, excess);
                excess + self.grid.equation.sign() * (spot - self.grid.equation.contract.strike)
            }
        };
        self.known.european.map_or(Checked { value: R::NAN, accurate: false }, |european| european.map(price))
    }

    fn region(&self, _remaining: R, _level: Option<R>) -> Checked<Region<R>> {
        self.pricer.region
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        let accurate = self.errors.is_within_tolerance(TANGENTS);
        let own = self.tangents.map(|tangents| Checked { value: self.grid.sensitivities(tangents, spot), accurate });
        let found = own.or(self.known.sensitivities)?;
        Some(found.map(|[vega, rho, dividend_rho]| Sensitivities { vega, rho, dividend_rho }))
    }
}
