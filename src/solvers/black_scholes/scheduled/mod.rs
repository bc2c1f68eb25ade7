//! Black-Scholes with dividends or curves, by the premium representation over many periods.
//!
//! The solver goes back from expiry ([`induction`]). The time value is the Gaussian convolution of its samples at a
//! later date ([`piecewise`]) less an integral along the exercise boundary ([`time_value`]; Kim 1990). The boundary is
//! found by collocation, one polynomial [`segment`] at a time, and at each ex-date the time value is sampled afresh
//! ([`sampling`]). Each step measures its own error, weighted by the chance that the spot gets there ([`reach`]), and
//! is refined until it passes. `docs/method/dividends.md` has the formulas, and the cases that are left to the grid.

mod clock;
mod collocation;
mod equation;
mod european;
mod flat;
mod induction;
mod lognormal;
mod node;
mod piecewise;
mod reach;
mod regions;
mod row;
mod sampling;
mod segment;
mod solution;
mod span;
mod spot_drop;
mod state;
mod time_value;

use crate::error::Error;
use crate::math::Real;
use crate::models::process::Process;
use crate::solvers::{Preset, Problem, Purpose, Visitor};

pub fn is_black_scholes<R: Real>(process: &Process<R>) -> bool {
    matches!(process, Process::OneFactor(one) if one.coefficients.is_proportional() && one.jumps.is_none())
}

/// `None`, with no visit, if this solver cannot keep the promise.
pub fn solve<R: Real>(problem: &Problem<R>, preset: Preset, visit: Visitor<R>) -> Option<Result<(), Error>> {
    let schedule = problem.schedule?;
    if let Some(period) = flat::only_period(problem, schedule) {
        return Some(flat::solve(problem, &period, preset, visit));
    }
    let mut boundary = [R::NAN];
    match problem.purpose {
        Purpose::Boundary => return regions::solve(problem, schedule, preset, visit).map(Ok),
        Purpose::Curve => regions::boundaries(problem, schedule, preset, &[R::ZERO], &mut boundary)?,
        Purpose::Price | Purpose::Greeks => {}
    }
    solution::solve(problem, schedule, preset, boundary[0], visit).map(Ok)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::{Dividend, Dynamics, Gbm, Pillar, Schedule};
    use crate::solvers::Interval;
    use crate::solvers::refinement::Budget;
    use crate::{Contract, Side};
    use std::vec::Vec;

    /// The grid would hide a failure here from every test of values, at a hundred times the cost.
    #[test]
    fn ordinary_input_is_seldom_left_to_the_grid() {
        let (mut random, mut left) = (fastrand::Rng::with_seed(1), 0);
        let mut between = |low: f64, high: f64| low * (high / low).powf(random.f64());
        for draw in 0..120 {
            let side = if draw % 3 == 0 { Side::Call } else { Side::Put };
            let (maturity, borrow) = (between(0.05, 3.0), if draw % 4 == 0 { between(0.002, 0.06) } else { 0.0 });
            let contract =
                Contract::new(side, between(70.0, 140.0), 100.0, maturity, between(0.005, 0.08), borrow).unwrap();
            let (first, cash) = (between(0.01, 0.25), between(0.1, 2.5));
            let dividends = Vec::from_iter((0..12).map(|index| Dividend::cash(first + 0.25 * f64::from(index), cash)));
            let rates = [0.1, 0.5, 1.0, 2.0].map(|time| Pillar { time, value: between(0.01, 0.015) });
            let schedule = Schedule::new().with_dividends(&dividends).unwrap();
            let schedule = if draw % 2 == 0 { schedule.with_rate_curve(&rates).unwrap() } else { schedule };
            let gbm = Gbm::new(between(0.1, 0.9)).unwrap();
            for purpose in [Purpose::Price, Purpose::Greeks, Purpose::Curve, Purpose::Boundary] {
                let problem = Problem {
                    process: gbm.process(),
                    schedule: Some(&schedule),
                    contract,
                    purpose,
                    spots: Interval::point(contract.spot),
                    times: &[0.0, 0.3 * maturity, 0.9 * maturity],
                    levels: None,
                    budget: &Budget::default(),
                };
                left += usize::from(solve(&problem, Preset::Accurate, &mut |_| ()).is_none());
            }
        }
        assert!(left <= 4, "{left} of 480");
    }
}
