//! The loop over stages, and the solution that it hands on.

use super::kernel::Output::{self, *};
use super::kernel::{AT_A_SPOT, Kernel, Outputs, Reading, Request, Stage, TANGENTS, UNSEEN_SHARE};
use super::samples::{Errors, Samples, extrapolated, region_change};
use crate::error::{Checked, Error, require};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::solvers::presets::Promises;
use crate::solvers::refinement::{Budget, JUDGED_STAGE};
use crate::solvers::{Problem, Purpose, Sensitivities, Solution, Valuation, Visitor};

/// More than the stages that any budget pays for, with every fresh start that a kernel asks for.
const MAX_SOLVES: usize = 128;
/// The first stage may take this part of the budget, which leaves enough for the two that judge it: 1 + 2.25 + 2.25^2.
const FIRST_STAGES_PER_BUDGET: usize = 9;
/// This much work is allowed whatever the budget, so that there is always a best value.
const FREE_WORK: usize = 8_000_000;

/// What a purpose needs.
pub fn outputs_for(purpose: Purpose) -> Outputs {
    match purpose {
        Purpose::Price => Outputs::of(&[Clearance, Price]),
        Purpose::Greeks => Outputs::of(&AT_A_SPOT),
        Purpose::Curve | Purpose::Boundary => Outputs::of(&[Clearance, Price, Region]),
    }
}

/// Refines until each of the `outputs` keeps its promise, or until the stages, the memory or the budget run out.
#[inline(never)]
pub fn solve<'w, R: Real>(
    kernel: &mut dyn Kernel<'w, R>,
    problem: &Problem<R>,
    mut outputs: Outputs,
    promises: Promises<R>,
    mut workspace: Workspace<'w>,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let (budget, samples) = (problem.budget, &mut Samples::new(kernel, problem, outputs, promises, &mut workspace)?);
    let rates = core::array::from_fn(|index| kernel.convergence(AT_A_SPOT.get(index).copied().unwrap_or(Region)));
    let errors = &mut Errors::new(&rates);
    for _ in 0..MAX_SOLVES {
        let (stage, is_repeat, left) = (errors.stage(), errors.is_repeating_best(), budget.left());
        let most_work = match stage {
            _ if is_repeat => Budget::default().left(),
            0 => left / FIRST_STAGES_PER_BUDGET,
            _ => left,
        };
        let (request, mut is_finished) = (Request { stage, outputs, most_work: most_work.max(FREE_WORK) }, false);
        let solved = kernel.solve(&request, &mut workspace, &mut |stages| {
            samples.record(stages, errors);
            let Some(finest) = stages.last().filter(|finest| finest.outputs().has(Price)) else { return };
            // Work grows by at least the root of the factor by which errors fall.
            let next_work = R::from_count((left - budget.left()).min(u32::MAX as usize))
                * finest.error_ratio(Price, problem.spots.low).sqrt();
            is_finished = errors.is_finished(next_work.to_count(), budget);
            if is_finished {
                visit(&Refined { problem, stages, samples, errors });
            } else if (samples.is_one_spot() || stages.len() > 1)
                && keeps(errors, &TANGENTS)
                && !(samples.is_one_spot() && samples.first.is_exercised())
            {
                // The tangents double the work of a stage. They need no finer one, unless that could find the spot held.
                outputs = outputs.without(Outputs::of(&TANGENTS));
            }
        });
        match solved {
            Ok(()) if is_finished => return Ok(()),
            Ok(()) => {}
            Err(cause @ (Error::WorkspaceTooSmall | Error::Inaccurate)) => {
                let lacks_memory = cause == Error::WorkspaceTooSmall;
                let by_half = stage == 0 || is_repeat || (lacks_memory && stage < JUDGED_STAGE);
                if (by_half || lacks_memory) && kernel.coarsen(&request, by_half) {
                    errors.restart();
                } else {
                    require(errors.return_to_best(), cause)?;
                }
            }
            Err(cause) => return Err(cause),
        }
    }
    Err(Error::WorkspaceTooSmall)
}

fn keeps<R: Real>(errors: &Errors<R>, outputs: &[Output]) -> bool {
    outputs.iter().all(|&output| errors.is_within_tolerance(output as usize))
}

struct Refined<'a, 'b, R: Real> {
    problem: &'a Problem<'a, R>,
    stages: &'a [&'a dyn Stage<R>],
    samples: &'a Samples<'b, R>,
    errors: &'a Errors<'a, R>,
}

impl<R: Real> Refined<'_, '_, R> {
    /// Outputs that no stage in memory holds were settled at the one spot.
    fn read(&self, outputs: &[Output], spot: R) -> Checked<Reading<R>> {
        let wanted = Outputs::of(outputs).union(Outputs::of(&[Clearance]));
        let mut value = extrapolated(self.stages, wanted, spot);
        let held = self.stages.iter().fold(Outputs::default(), |all, stage| all.union(stage.outputs()));
        let settled = wanted.without(held).intersection(Outputs::of(&TANGENTS));
        settled.iter().for_each(|output| value.set(output, self.samples.first.get(output)));
        value.set(Price, value.get(Price) + self.samples.correction);
        Checked { value, accurate: keeps(self.errors, outputs) }
    }

    /// Whether this is the one spot asked for, and is surely within the boundary's promise of the boundary.
    fn is_at_boundary(&self, spot: R, clearance: R) -> bool {
        let promise = self.samples.tolerance(Clearance, spot, clearance);
        let error = self.errors.of(Clearance as usize) * (clearance + promise);
        self.samples.is_one_spot() && spot == self.problem.spots.low && clearance + error <= promise
    }
}

impl<R: Real> Solution<R> for Refined<'_, '_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let Checked { value: found, accurate } = self.read(&[Clearance, Price, Delta, Gamma, Theta], spot);
        // Beside a boundary that moves fast, gamma peaks in a thin layer. If that has not converged, a kept solution is
        // still good at the other spots.
        let is_outside_layer =
            self.problem.purpose == Purpose::Curve && (found.is_exercised() || self.samples.confirms_gamma(spot));
        let accurate = accurate || (is_outside_layer && keeps(self.errors, &[Clearance, Price, Delta]));
        if found.is_exercised() {
            return Checked { value: Valuation::exercised(&self.problem.contract, spot), accurate };
        }
        let [price, delta, gamma, theta] = [Price, Delta, Gamma, Theta].map(|output| found.get(output));
        if !accurate && keeps(self.errors, &[Price, Delta]) && self.is_at_boundary(spot, found.get(Clearance)) {
            // The promise takes either side's gamma and theta here, and only the exercised side's are known.
            return Checked::exact(Valuation { price, delta, gamma: R::ZERO, theta: R::ZERO });
        }
        Checked { value: Valuation { price, delta, gamma, theta }, accurate }
    }

    fn price(&self, spot: R) -> Checked<R> {
        let payoff = self.problem.contract.payoff(spot);
        self.read(&[Price], spot).map(|found| if found.is_exercised() { payoff } else { found.get(Price) })
    }

    fn price_error(&self, spot: R) -> Option<R> {
        let share = self.errors.of(Price as usize).max(R::of(UNSEEN_SHARE));
        Some(share * self.samples.tolerance(Price, spot, R::ZERO))
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        Some(self.read(&TANGENTS, spot).map(|found| {
            let [vega, rho, dividend_rho] =
                TANGENTS.map(|it| if found.is_exercised() { R::ZERO } else { found.get(it) });
            Sensitivities { vega, rho, dividend_rho }
        }))
    }

    /// The samples may have left this region out, so it is also compared with the stage before, if that is in memory.
    fn region(&self, remaining: R, level: Option<R>) -> Checked<crate::Region<R>> {
        let mut regions = self.stages.iter().rev().map(|stage| stage.region(remaining, level));
        let Some(Checked { value, accurate }) = regions.next() else { return self.problem.unknown_region() };
        let (strike, promise) = (self.problem.strike_or_spot(), self.samples.promises.boundary);
        let agrees = |before: crate::Region<R>| region_change(value, [before.lower, before.upper], strike, promise);
        let is_steady = regions.next().is_none_or(|before| agrees(before.value) <= R::ONE);
        let is_sound = self.problem.purpose != Purpose::Boundary || keeps(self.errors, &[Price]);
        Checked { value, accurate: accurate && is_steady && is_sound && keeps(self.errors, &[Region]) }
    }
}
