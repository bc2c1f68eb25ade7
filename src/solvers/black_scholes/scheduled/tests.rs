//! The grid would hide a failure of this solver from every test of values, at a hundred times the cost.

use super::*;
use crate::math::workspace::Workspace;
use crate::models::{Dividend, Dynamics, Gbm, Pillar, Schedule};
use crate::solvers::refinement::Budget;
use crate::solvers::{Interval, Preset, Problem, Purpose, black_scholes};
use crate::{Contract, Side};
use std::vec::Vec;

const DAY: f64 = 1.0 / 365.0;

fn between(random: &mut fastrand::Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.f64())
}

fn problem<'a>(gbm: &'a Gbm, schedule: &'a Schedule, contract: Contract, budget: &'a Budget) -> Problem<'a, f64> {
    Problem {
        process: gbm.process(),
        schedule: Some(schedule),
        contract,
        purpose: Purpose::Price,
        spots: Interval::point(contract.spot),
        charm_spots: None,
        share_of_promises: 1.0,
        times: &[],
        levels: None,
        budget,
    }
}

/// How many of 480 ordinary calls are left to the grid, with this yield, first ex-date and volatility curve.
fn left_to_the_grid(market: fn(&mut fastrand::Rng) -> (f64, f64, Vec<Pillar>)) -> usize {
    let (mut random, mut left, budget) = (fastrand::Rng::with_seed(1), 0, Budget::for_solves(40));
    for draw in 0..120 {
        let (borrow, first, volatilities) = market(&mut random);
        let mut between = |low: f64, high: f64| between(&mut random, low, high);
        let (side, maturity) = (if draw % 3 == 0 { Side::Call } else { Side::Put }, between(0.05, 3.0));
        let contract =
            Contract::new(side, between(70.0, 140.0), 100.0, maturity, between(0.005, 0.08), borrow).unwrap();
        let cash = between(0.1, 2.5);
        let dividends = Vec::from_iter((0..12).map(|index| Dividend::cash(first + 0.25 * f64::from(index), cash)));
        let rates = [0.1, 0.5, 1.0, 2.0].map(|time| Pillar { time, value: between(0.01, 0.015) });
        let schedule =
            Schedule::new().with_dividends(&dividends).unwrap().with_volatility_curve(&volatilities).unwrap();
        let schedule = if draw % 2 == 0 { schedule.with_rate_curve(&rates).unwrap() } else { schedule };
        let (gbm, times) = (Gbm::new(between(0.1, 0.9)).unwrap(), [0.0, 0.3 * maturity, 0.9 * maturity]);
        for purpose in [Purpose::Price, Purpose::Greeks, Purpose::Curve, Purpose::Boundary] {
            let problem = Problem { purpose, times: &times, ..problem(&gbm, &schedule, contract, &budget) };
            let solved = match purpose {
                Purpose::Boundary => regions(&problem, Preset::Accurate, &mut [problem.unknown_region(); 3]),
                _ => solve(&problem, Preset::Accurate, problem.unknown_region(), &mut |_| ()),
            };
            left += usize::from(solved.is_none());
        }
    }
    left
}

#[test]
fn ordinary_input_is_seldom_left_to_the_grid() {
    let left = left_to_the_grid(|random| {
        (if random.u8(..4) == 0 { between(random, 0.002, 0.06) } else { 0.0 }, between(random, 0.01, 0.25), Vec::new())
    });
    assert!(left <= 4, "{left}");
}

/// The borrow may outweigh the rate here. A put's region then has two boundaries that both matter, which is the grid's job.
#[test]
fn a_negative_borrow_is_seldom_left_to_the_grid() {
    let left = left_to_the_grid(|random| (-between(random, 0.001, 0.01), between(random, 0.01, 0.25), Vec::new()));
    assert!(left <= 14, "{left}");
}

#[test]
fn a_weekend_is_seldom_left_to_the_grid() {
    let left = left_to_the_grid(|random| {
        let monday = between(random, 0.2, 2.0) * DAY;
        (
            0.0,
            between(random, 0.003, 0.25),
            [(monday, 0.0), (3.0, 1.0)].map(|(time, value)| Pillar { time, value }).into(),
        )
    });
    assert!(left <= 4, "{left}");
}

#[test]
fn an_ex_date_a_minute_away_is_seldom_left_to_the_grid() {
    let left = left_to_the_grid(|_| (0.0, DAY / 1440.0, Vec::new()));
    assert!(left <= 4, "{left}");
}

/// Pillars that move the rate by 1e-12 cut the life into periods, and leave the price of plain Black-Scholes.
#[test]
fn the_account_bounds_the_error_under_any_drift() {
    let (mut random, mut compared, budget) = (fastrand::Rng::with_seed(2), 0, Budget::for_solves(40));
    for _ in 0..300 {
        let mut between = |low: f64, high: f64| between(&mut random, low, high);
        let (sigma, maturity, earned) = (between(0.02, 0.8), between(0.05, 2.5), between(0.002, 0.5));
        let (paid, spot) = (earned * between(0.01, 1.5), between(1.0, 2.0).powf(sigma.min(sigma * sigma / earned)));
        let spot = 100.0 * if between(1.0, 4.0) < 2.0 { spot } else { 1.0 / spot };
        let contract = if between(1.0, 4.0) < 2.0 {
            Contract::put(spot, 100.0, maturity, earned, paid).unwrap()
        } else {
            Contract::call(spot, 100.0, maturity, paid, earned).unwrap()
        };
        let pillars = [(between(0.01, 0.3), 0.0), (between(0.4, 0.99), 1e-12), (2.0, 0.0)];
        let pillars = pillars.map(|(share, value)| Pillar { time: share * maturity, value });
        let (gbm, schedule) = (Gbm::new(sigma).unwrap(), Schedule::new().with_rate_curve(&pillars).unwrap());
        let (problem, mut right) = (problem(&gbm, &schedule, contract, &budget), f64::NAN);
        let plain = Problem { schedule: None, ..problem };
        black_scholes::solve(&plain, Preset::Precise, Workspace::default(), &mut |plain| {
            right = plain.price(spot).value
        })
        .unwrap();
        for preset in [Preset::Fast, Preset::Accurate, Preset::Precise] {
            solve(&problem, preset, problem.unknown_region(), &mut |solution| {
                let (found, bound) = (solution.price(spot).value, solution.price_error(spot).unwrap());
                // The plain solver has its own promise.
                assert!(
                    (found - right).abs() <= bound + 1e-8 * spot.max(100.0),
                    "{found} for {right}: {contract:?} {sigma}"
                );
                compared += 1;
            });
        }
    }
    assert!(compared >= 880, "{compared}");
}
