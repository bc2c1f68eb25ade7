//! The paper's scheme for one-factor models: the early exercise premium, with an expansion for the
//! density and the trapezoid rule in time, solved for the boundary one step at a time from expiry.

mod march;
mod premium;
mod rebalancing;
mod solution;

use super::Scheme;
use crate::error::{Error, require};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::one_factor::OneFactor;
use crate::models::process::Process;
use crate::paper::chart::Motion;
use crate::solvers::{Problem, Purpose, Visitor, expiry};
use crate::{Region, Side};
use premium::Premium;
use rebalancing::Rebalancing;
use solution::Marched;

/// Only jumps need more than the stack.
pub fn workspace_size<R: Real>(process: &OneFactor<R>, scheme: Scheme) -> usize {
    if process.jumps.is_some() { Rebalancing::<R>::workspace_size(scheme) } else { 0 }
}

pub fn solve<R: Real>(
    problem: &Problem<R>,
    scheme: Scheme,
    mut workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let Process::OneFactor(process) = problem.process else { return Err(Error::UnknownModel) };
    let contract = &problem.contract;
    let motion = Motion { process, rates: contract.rates, horizon: contract.maturity };
    let terminal = terminal_boundary(problem, &motion)?;
    let mut storage = [R::ZERO; Scheme::MAX_STEPS + 1];
    let boundary = storage.get_mut(..scheme.steps + 1).ok_or(Error::StepsOutOfRange)?;
    boundary.fill(terminal);
    let jumps = process.jumps.map(|jumps| Rebalancing::new(&motion, jumps, contract, scheme, &mut workspace));
    let mut premium = Premium { motion, contract, scheme, boundary, jumps: jumps.transpose()? };
    if let Some(jumps) = premium.jumps.as_mut().filter(|_| problem.purpose == Purpose::Greeks) {
        jumps.solve_european();
    }
    march::run(&mut premium)?;
    visit(&Marched::new(&premium, problem)?);
    Ok(())
}

/// The boundary's limit at expiry. The region must run from it to zero or infinity, except where
/// no path from the spots to be priced can tell.
fn terminal_boundary<R: Real>(problem: &Problem<R>, motion: &Motion<R>) -> Result<R, Error> {
    let (side, strike) = (problem.contract.side, problem.contract.strike);
    let start = if side == Side::Put { problem.spots.low.min(strike) } else { problem.spots.high.max(strike) };
    let is_local = matches!(problem.purpose, Purpose::Price | Purpose::Greeks) && motion.process.jumps.is_none();
    let deepest =
        if is_local && start > R::ZERO { Some(start * motion.reach(start, side.sign())?.exp()) } else { None };
    let region = expiry::region(&problem.process, &problem.contract, deepest)?;
    let boundary = region.boundary(side);
    require(region == Region::beyond(side, boundary), Error::UnsupportedRegion).map(|()| boundary)
}
