//! A schedule that changes nothing before the maturity but the level of the rates and of sigma is plain Black-Scholes.

use crate::contract::{Contract, Region};
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::schedule::Period;
use crate::solvers::{Preset, Problem, Sensitivities, Solution, Valuation, Visitor, black_scholes};

/// The period that all the others equal, if none has a dividend and each allows exercise.
pub fn only_period<R: Real>(problem: &Problem<R>) -> Option<Period<R>> {
    let mut periods = problem.periods();
    let last = periods.next().filter(|last| last.dividend.is_none() && last.is_exercisable)?;
    let is_same = |period: Period<R>| {
        period.dividend.is_none()
            && period.is_exercisable
            && period.rates == last.rates
            && period.variance_factor == last.variance_factor
    };
    periods.all(is_same).then_some(last)
}

#[inline(never)]
pub fn solve<R: Real>(
    problem: &Problem<R>,
    period: &Period<R>,
    preset: Preset,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let factor = period.variance_factor.sqrt();
    let process = problem.process.with_sigma(factor * problem.process.sigma());
    let contract = Contract { rates: period.rates, ..problem.contract };
    let plain = Problem { process, contract, schedule: None, ..*problem };
    black_scholes::solve(&plain, preset, Workspace::default(), &mut |solution| visit(&Scaled { solution, factor }))
}

/// A plain solution whose sigma is the model's times `factor`.
struct Scaled<'a, R> {
    solution: &'a dyn Solution<R>,
    factor: R,
}

impl<R: Real> Solution<R> for Scaled<'_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        self.solution.quote(spot)
    }

    fn price(&self, spot: R) -> Checked<R> {
        self.solution.price(spot)
    }

    fn price_error(&self, spot: R) -> Option<R> {
        black_scholes::price_error(self.solution, spot)
    }

    fn european(&self, spot: R) -> Option<Checked<R>> {
        self.solution.european(spot)
    }

    fn region(&self, remaining: R, level: Option<R>) -> Checked<Region<R>> {
        self.solution.region(remaining, level)
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        let found = black_scholes::sensitivities(self.solution, spot)?;
        Some(found.map(|plain| Sensitivities { vega: plain.vega * self.factor, ..plain }))
    }
}
