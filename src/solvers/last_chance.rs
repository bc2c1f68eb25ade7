//! An option that may be exercised today, and then not for a while: it is worth the greater of its payoff and of the
//! option that may not. A grid could not be read across that kink.

use super::{Problem, Purpose, Sensitivities, Solution, Solve, Valuation, Visitor};
use crate::contract::{Contract, Region};
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::Schedule;

/// For every purpose but [`Purpose::Boundary`].
#[inline(never)]
pub fn solve<R: Real, Setting: Copy>(
    solver: Solve<R, Setting>,
    problem: &Problem<R>,
    setting: Setting,
    mut workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let (contract, mut region) = (&problem.contract, problem.unknown_region());
    if problem.purpose == Purpose::Curve {
        let today = Problem { purpose: Purpose::Boundary, times: &[R::ZERO], ..*problem };
        solver(&today, setting, workspace.scope(), &mut |solution| region = solution.region(contract.maturity, None))?;
    }
    let later = problem.schedule.map(|schedule| Schedule { windows: schedule.windows.after_today(), ..*schedule });
    let held = Problem { schedule: later.as_ref(), ..*problem };
    solver(&held, setting, workspace, &mut |held| visit(&Choice { contract, held, region }))
}

struct Choice<'a, R> {
    contract: &'a Contract<R>,
    held: &'a dyn Solution<R>,
    region: Checked<Region<R>>,
}

impl<R: Real> Choice<'_, R> {
    /// `found`, or `exercised` where holding is worth less than the payoff. Within the price's error of that spot a
    /// derivative could be that of either side.
    fn choose<T>(&self, spot: R, found: Checked<T>, exercised: T) -> Checked<T> {
        let (held, payoff) = (self.held.price(spot), self.contract.payoff(spot));
        if payoff > R::ZERO && held.value < payoff { held.map(|_| exercised) } else { found }
    }
}

impl<R: Real> Solution<R> for Choice<'_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        self.choose(spot, self.held.quote(spot), Valuation::exercised(self.contract, spot))
    }

    fn price(&self, spot: R) -> Checked<R> {
        self.held
            .price(spot)
            .map(|held| if held < self.contract.payoff(spot) { self.contract.payoff(spot) } else { held })
    }

    fn price_error(&self, spot: R) -> Option<R> {
        self.held.price_error(spot)
    }

    fn region(&self, _remaining: R, _level: Option<R>) -> Checked<Region<R>> {
        self.region
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        Some(self.choose(spot, self.held.sensitivities(spot)?, Sensitivities::default()))
    }
}
