//! Settles the problems with nothing to diffuse, so that no solver meets them.

use super::deterministic::Deterministic;
use super::{Problem, Purpose, Sensitivities, Solution, Solve, Valuation, Visitor, expiry};
use crate::contract::{Contract, Region, Side};
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::process::Process;

/// Hands the problem to `solver` unless it is at expiry, worthless, or without volatility.
pub fn or_solve<R: Real, Setting>(
    solver: Solve<R, Setting>,
    problem: &Problem<R>,
    setting: Setting,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let Problem { process, contract, .. } = problem;
    if contract.maturity == R::ZERO || (contract.side == Side::Put && contract.strike == R::ZERO) {
        terminal_region(problem, None)?;
        visit(&Payoff(problem));
        return Ok(());
    }
    let has_schedule = problem.schedule.is_some();
    match process {
        Process::OneFactor(one)
            if one.sigma == R::ZERO
                && one.jumps.is_none()
                && !(has_schedule && problem.purpose == Purpose::Boundary) =>
        {
            let value = if has_schedule { Region::empty(contract.side) } else { terminal_region(problem, None)? };
            visit(&Deterministic::new(problem, Checked { value, accurate: !has_schedule }));
            Ok(())
        }
        // With jumps, or for a region that moves, one path is not enough; a sigma this small moves no price.
        Process::OneFactor(one) if one.sigma == R::ZERO => {
            let process = process.with_sigma(R::by_precision(1e-10, 1e-6));
            solver(&Problem { process, ..*problem }, setting, workspace, visit)
        }
        _ => solver(problem, setting, workspace, visit),
    }
}

/// The region at expiry, if the problem has any use for it.
fn terminal_region<R: Real>(problem: &Problem<R>, level: Option<R>) -> Result<Region<R>, Error> {
    let process = level.map_or(problem.process, |level| problem.process.with_level(level));
    match problem.purpose {
        Purpose::Price | Purpose::Greeks => Ok(Region::empty(problem.contract.side)),
        Purpose::Curve | Purpose::Boundary => {
            expiry::nearest_region(&process, &at_expiry(problem), None).map(|(region, _)| region)
        }
    }
}

/// The contract with the rates that hold just before expiry.
fn at_expiry<R: Real>(Problem { contract, schedule, .. }: &Problem<R>) -> Contract<R> {
    Contract {
        rates: schedule.map_or(contract.rates, |schedule| schedule.forward_rates(contract.rates, contract.maturity)),
        ..*contract
    }
}

/// An option that is worth its payoff at every spot.
struct Payoff<'a, R: Real>(&'a Problem<'a, R>);

impl<R: Real> Solution<R> for Payoff<'_, R> {
    /// Theta is its limit at expiry. At the strike, where the limits are a half and infinite, gamma
    /// and theta leave out the kink.
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let (process, contract) = (&self.0.process, &at_expiry(self.0));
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

    fn european(&self, spot: R) -> Checked<R> {
        Checked::exact(self.0.contract.payoff(spot))
    }

    fn region(&self, _remaining: R, level: Option<R>) -> Checked<Region<R>> {
        let found = terminal_region(self.0, level);
        Checked { value: found.unwrap_or(Region::empty(self.0.contract.side)), accurate: found.is_ok() }
    }

    fn sensitivities(&self, _spot: R) -> Option<Checked<Sensitivities<R>>> {
        Some(Checked::exact(Sensitivities::default()))
    }
}
