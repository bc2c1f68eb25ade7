//! Settles the problems with nothing to diffuse, so that no solver meets them.

use super::deterministic::Deterministic;
use super::{Problem, Purpose, Sensitivities, Solution, Solve, Valuation, Visitor, expiry, last_chance};
use crate::contract::{Region, Side};
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::Schedule;
use crate::models::process::Process;

/// Hands the problem to `solver` unless it is at expiry, worthless, or without volatility.
pub fn or_solve<R: Real, Setting: Copy>(
    solver: Solve<R, Setting>,
    problem: &Problem<R>,
    setting: Setting,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let Problem { process, contract, .. } = problem;
    let is_payoff = contract.maturity == R::ZERO || (contract.side == Side::Put && contract.strike == R::ZERO);
    let is_certain = match process {
        Process::OneFactor(one) => one.sigma == R::ZERO,
        Process::TwoFactor(two) => two.has_certain_diffusion(problem.levels.map_or(R::ZERO, |levels| levels.high)),
    };
    if is_payoff || (is_certain && process.jumps().is_none()) {
        if matches!(problem.purpose, Purpose::Curve | Purpose::Boundary) {
            // A faulty drift gets its status before the visit.
            expiry::known_region(problem, R::ZERO, None)?;
        }
        if is_payoff {
            visit(&Payoff(problem))
        } else {
            visit(&Deterministic(problem))
        }
        return Ok(());
    }
    if is_certain && matches!(process, Process::OneFactor(_)) {
        return with_jumps_alone(solver, problem, setting, workspace, visit);
    }
    or_choose(solver, problem, setting, workspace, visit)
}

/// With jumps one path is not enough. A sigma this small moves no price.
#[inline(never)]
fn with_jumps_alone<R: Real, Setting: Copy>(
    solver: Solve<R, Setting>,
    problem: &Problem<R>,
    setting: Setting,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let process = problem.process.with_sigma(R::by_precision(1e-10, 1e-6));
    or_choose(solver, &Problem { process, ..*problem }, setting, workspace, visit)
}

#[inline(always)]
fn or_choose<R: Real, Setting: Copy>(
    solver: Solve<R, Setting>,
    problem: &Problem<R>,
    setting: Setting,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let is_last = |schedule: &Schedule<R>| schedule.windows.contain(R::ZERO) && !schedule.windows.go_on_after(R::ZERO);
    if problem.purpose != Purpose::Boundary && problem.schedule.is_some_and(is_last) {
        return last_chance::solve(solver, problem, setting, workspace, visit);
    }
    solver(problem, setting, workspace, visit)
}

/// An option that is worth its payoff at every spot.
struct Payoff<'a, R: Real>(&'a Problem<'a, R>);

impl<R: Real> Solution<R> for Payoff<'_, R> {
    /// Theta is its limit at expiry. At the strike, where the limits are a half and infinite, gamma
    /// and theta leave out the kink.
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let (process, contract) = (&self.0.process, &expiry::final_contract(self.0));
        let mut quote = Valuation::exercised(contract, spot);
        if spot == contract.strike && spot > R::ZERO {
            quote.delta = R::of(0.5) * contract.side.sign();
        } else if spot > R::ZERO && quote.price > R::ZERO {
            quote.theta = expiry::gain(process, contract, spot).min(R::ZERO);
        } else if let Some(jumps) = process.jumps().filter(|_| spot > R::ZERO && contract.strike > R::ZERO) {
            let in_the_money = if contract.side == Side::Put { Side::Call } else { Side::Put };
            quote.theta = -jumps.intensity * jumps.overshoot(in_the_money, spot, contract.strike);
        }
        Checked::exact(quote)
    }

    fn region(&self, _remaining: R, level: Option<R>) -> Checked<Region<R>> {
        expiry::known_region(self.0, R::ZERO, level).ok().flatten().map_or(self.0.unknown_region(), Checked::exact)
    }

    fn sensitivities(&self, _spot: R) -> Option<Checked<Sensitivities<R>>> {
        Some(Checked::exact(Sensitivities::default()))
    }
}
