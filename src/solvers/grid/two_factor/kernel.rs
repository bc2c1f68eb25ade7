//! The two-factor grid as the driver sees it. Today's lines are small beside a march's planes, so every stage is kept.

use super::differences::Parameter;
use super::grids::{Grids, MULTIPLES, ORDER};
use super::march::Marcher;
use super::reading::Lines;
use super::surface::Surface;
use crate::contract::Region;
use crate::error::{Error, require};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::solvers::Interval;
use crate::solvers::grid::kernel::{self, Output, Outputs, Reader, Request, Stage};
use crate::solvers::refinement::Convergence;
use core::mem::take;

/// The spacing shrinks by the root of 2 from stage to stage, on average. An extrapolated error falls with its fourth
/// power where the price is smooth, and more slowly where the splitting meets the boundary. Measured.
const FASTEST_RATE: f64 = 3.0;
/// The multiple of the grid that finds where the others are to crowd. Between dividends a boundary can nearly jump,
/// and finding it takes the second.
const PILOTS: [usize; 2] = [4, 6];
/// The planes of a march with both tangents, with room for its lines. Without that much, each has its own march.
const PLANES_WITH_TANGENTS: usize = 12;

pub struct Kernel<'g, 'w, R: Real> {
    pub grids: &'g Grids<'g, R>,
    pub solved: heapless::Vec<Lines<'g, 'w, R>, { MULTIPLES.len() }>,
}

/// Places the spots. If the exercise region will be read, they crowd where a coarse solve finds its boundaries.
pub fn lay_out<R: Real>(grids: &mut Grids<R>, mut workspace: Workspace) {
    grids.lay_out([None; 3]);
    let (problem, posed) = (grids.problem, grids.problem.posed);
    let multiple = if problem.has_dividends() { PILOTS[1] } else { PILOTS[0] };
    let request = Request { stage: 1, outputs: Outputs::default(), most_work: posed.budget.left() };
    let is_wanted = problem.reads_region() && grids.is_american;
    let Some(Ok(pilot)) = is_wanted.then(|| solve(grids, multiple, &request, &mut workspace)) else { return };
    let hull = |end: usize, longest: R| {
        let probes = posed.region_probes().filter(|&(remaining, _)| remaining > R::ZERO && remaining <= longest);
        let regions = probes.map(|(remaining, level)| pilot.region(remaining, level).value);
        let ends =
            regions.map(|Region { lower, upper }| R::load(&problem.ends(Interval { low: lower, high: upper }), end));
        let finite =
            ends.filter(|&end| end > R::ZERO && end.is_finite()).map(|end| Interval::point(end / problem.unit));
        finite.reduce(|hull, next| hull.including(next.low))
    };
    let all = hull(0, R::INFINITY);
    // Ahead of a dividend a put's boundary falls far below the others.
    let deepest = all.filter(|_| problem.has_dividends()).map(|all| Interval::point(problem.ends(all)[1]));
    let found = [all, hull(0, problem.shortest_reading()), hull(1, R::INFINITY).or(deepest)];
    grids.lay_out(found);
}

/// Solves on the grid of this multiple. Only the lines stay in the workspace.
#[inline(never)]
fn solve<'g, 'w, R: Real>(
    grids: &Grids<'g, R>,
    multiple: usize,
    &Request { stage, outputs, most_work }: &Request,
    workspace: &mut Workspace<'w>,
) -> Result<Lines<'g, 'w, R>, Error> {
    let (problem, rows, columns) = (grids.problem, grids.rows * multiple, grids.columns(multiple));
    let (is_traded, budget, spots) = (problem.is_traded(), problem.posed.budget, workspace.take(rows)?);
    grids.spots.fill(problem.strike, grids.rows, Grids::widening(multiple), spots);
    let mut line = |is_needed: bool| workspace.take(if is_needed { rows } else { 0 });
    let (has_tangents, coarser) = (outputs.has(Output::Rho), grids.multiples().take_while(|&it| it < multiple).last());
    let ratio = R::from_count(multiple) / R::from_count(coarser.unwrap_or(1));
    let mut lines = Lines {
        problem,
        outputs,
        error_ratio: ratio.powf(R::of(ORDER)),
        spots,
        excess: line(true)?,
        theta: line(outputs.has(Output::Theta))?,
        tangents: [line(outputs.has(Output::Vega))?, line(has_tangents)?, line(has_tangents && is_traded)?],
        ends: [None; 2],
        gamma_at_boundary: None,
        near_boundary: None,
        is_finite: false,
        surface: Surface::new(grids.surface_times(multiple), columns, grids.has_two_boundaries, workspace)?,
    };
    // The work is known once the jumps have chosen their method. No coarser grid could stand in for the first.
    let charge = |marcher: &Marcher<R>, fields: usize| {
        let work = grids.work(multiple, fields, marcher.jump_work());
        require(work <= most_work || (stage == 0 && !budget.is_spent()), Error::Inaccurate).map(|()| budget.spend(work))
    };
    let parameters: &[Parameter] = match (has_tangents, is_traded) {
        (false, _) => &[],
        (true, true) => &[Parameter::Rate, Parameter::Yield],
        (true, false) => &[Parameter::Sigma, Parameter::Rate],
    };
    let fit_together = PLANES_WITH_TANGENTS * rows * columns * size_of::<R>() <= workspace.size();
    let (first, second) = parameters.split_at_checked(if fit_together { 2 } else { 1 }).unwrap_or_default();
    for parameters in [first, second].into_iter().take(1 + second.len()) {
        let mut marcher = Marcher::new(grids, multiple, lines.spots, parameters, workspace.scope())?;
        charge(&marcher, 1 + parameters.len())?;
        (marcher.surface, marcher.history) = (take(&mut lines.surface), take(&mut lines.theta));
        marcher.run()?;
        (lines.surface, lines.theta) = (take(&mut marcher.surface), take(&mut marcher.history));
        marcher.read(&mut lines);
    }
    Ok(lines)
}

impl<'w, R: Real> kernel::Kernel<'w, R> for Kernel<'_, 'w, R> {
    fn solve(&mut self, request: &Request, workspace: &mut Workspace<'w>, read: Reader<R>) -> Result<(), Error> {
        if request.stage == self.solved.len() {
            // Where no stage can be trusted, three are enough for a best value.
            let is_useful = self.grids.problem.is_resolvable() || request.stage < 3;
            let multiple = self.grids.multiples().nth(request.stage).filter(|_| is_useful).ok_or(Error::Inaccurate)?;
            let _ = self.solved.push(solve(self.grids, multiple, request, workspace)?);
        }
        let mut stages = heapless::Vec::<&dyn Stage<R>, { MULTIPLES.len() }>::new();
        self.solved.iter().take(request.stage + 1).for_each(|lines| _ = stages.push(lines));
        read(&stages);
        Ok(())
    }

    /// A boundary is not extrapolated, and converges at first order where the gain from exercise is small.
    fn convergence(&self, output: Output) -> Convergence<R> {
        let fastest = R::of(FASTEST_RATE);
        if output == Output::Region { Convergence::slowest() } else { Convergence { fastest, trusted: fastest } }
    }

    fn aside(&self, spot: R, deviations: R) -> R {
        self.grids.problem.unit * self.grids.spots.aside(spot / self.grids.problem.unit, deviations)
    }

    fn spread(&self, span: Interval<R>, most: usize, add: &mut dyn FnMut(R)) {
        let unit = self.grids.problem.unit;
        self.grids
            .spots
            .spread(Interval { low: span.low / unit, high: span.high / unit }, most)
            .for_each(|spot| add(unit * spot));
    }
}
