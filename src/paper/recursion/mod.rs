//! The paper's scheme for one-factor models: the early exercise premium, with an expansion for the
//! density and the trapezoid rule in time, solved for the boundary one step at a time from expiry.

mod premium;
mod rebalancing;
mod solution;
mod value_matching;

use super::Scheme;
use super::count::{Count, Order};
use super::lamperti::ContinuousPart;
use crate::contract::{Contract, Region, Side};
use crate::error::{Error, require};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::one_factor::OneFactor;
use crate::models::process::Process;
use crate::solvers::{Problem, Purpose, Visitor, expiry};
use premium::Premium;
use rebalancing::Rebalancing;
use solution::Representation;

/// Only jumps need more than the stack.
pub fn workspace_size<R: Real>(process: &OneFactor<R>, scheme: Scheme) -> usize {
    if process.jumps.is_some() { Rebalancing::<R, usize, usize>::workspace_size(scheme) } else { 0 }
}

/// Has room for `MOST_STEPS` values of the boundary besides its limit at expiry.
#[inline(never)]
pub fn solve<R: Real, M: Order, N: Count, const MOST_STEPS: usize>(
    problem: &Problem<R>,
    scheme: Scheme<M, N>,
    workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let mut boundary = [R::ZERO; MOST_STEPS];
    solve_in(boundary.get_mut(..scheme.steps.get()).ok_or(Error::StepsOutOfRange)?, problem, scheme, workspace, visit)
}

/// Not inlined, so that every size of array shares it.
#[inline(never)]
fn solve_in<R: Real, M: Order, N: Count>(
    boundary: &mut [R],
    problem: &Problem<R>,
    scheme: Scheme<M, N>,
    mut workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let Process::OneFactor(process) = problem.process else { return Err(Error::UnknownModel) };
    let contract = &problem.contract;
    let model = ContinuousPart { process, rates: contract.rates, horizon: contract.maturity };
    let terminal = terminal_boundary(problem, &model)?;
    boundary.fill(terminal);
    let jumps = process.jumps.map(|jumps| Rebalancing::new(&model, jumps, contract, scheme, &mut workspace));
    let mut premium = Premium::<R, M, N> { model, contract, scheme, terminal, boundary, jumps: jumps.transpose()? };
    if let Some(jumps) = premium.jumps.as_mut().filter(|_| problem.purpose == Purpose::Greeks) {
        jumps.solve_european();
    }
    value_matching::solve(&mut premium)?;
    visit(&Representation::new(&premium, problem)?);
    Ok(())
}

/// The boundary's limit at expiry. The region must run from it to zero or infinity, except where
/// no path from the spots to be priced can tell.
fn terminal_boundary<R: Real>(problem: &Problem<R>, model: &ContinuousPart<R>) -> Result<R, Error> {
    let (side, strike) = (problem.contract.side, problem.contract.strike);
    let start = if side == Side::Put { problem.spots.low.min(strike) } else { problem.spots.high.max(strike) };
    let is_local = matches!(problem.purpose, Purpose::Price | Purpose::Greeks) && model.process.jumps.is_none();
    let deepest =
        if is_local && start > R::ZERO { Some(start * model.domain_end(start, side.sign())?.exp()) } else { None };
    let region = expiry::region(&problem.process, &problem.contract, deepest)?;
    let boundary = region.boundary(side);
    require(region == Region::beyond(side, boundary), Error::UnsupportedRegion).map(|()| boundary)
}

/// The gain h before the cost of jumps: r (K - S) + drift for a put, and its negative for a call.
fn carry<R: Real>(model: &ContinuousPart<R>, contract: &Contract<R>, spot: R) -> Result<R, Error> {
    let drift = model.process.drift(spot, contract.rates)?;
    Ok(contract.side.sign::<R>() * (contract.rates.rate * (spot - contract.strike) - drift))
}
