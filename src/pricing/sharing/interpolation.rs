//! Options with cash dividends, from solves at a few strikes.
//!
//! With u = 1 / K, an option's outputs over its strike are functions of S u and u. Each row reads every solve at the spot
//! that keeps its forward over the strike, so that the outputs change little from one solve to the next, and takes the
//! polynomial in u through them. Nodes are added until few rows are left. If five do not suffice, as where a call's
//! exercise at an ex-date sets in, each half of the range of u gets its own.
//!
//! A row's error is the sum of the solves' errors times its weights' sizes, plus the polynomial's last term. One row's
//! last term can vanish by chance, so the greatest coefficient among the rows near its strike stands for it.

use super::{Rows, Shareable, span_cost};
use crate::contract::Contract;
use crate::math::Real;
use crate::pricing::engine::Solver;
use crate::solvers::presets::Promises;
use crate::solvers::{Interval, Problem};

/// The Chebyshev-Lobatto nodes, as shares of the range, in the order of their use. The weights' sizes sum to at most 1.25
/// on the first three, and 1.8 on all.
const NODES: [f64; MAX_NODES] = [0.0, 1.0, 0.5, 0.146_446_6, 0.853_553_4];
const MAX_NODES: usize = 5;
/// The first polynomial that has a last term to judge it by.
const FEWEST_NODES: usize = 3;
/// The range is cut into this many parts, and rows are near each other if their parts touch.
const PARTS: usize = 12;

/// The sides of the exercise boundary on which a row has been read.
const HELD: u8 = 1;
const EXERCISED: u8 = 2;
/// It has its answer, or is left to a solve of its own.
const DONE: u8 = HELD | EXERCISED;

/// Takes a row's index, its contract and its outputs.
type Finish<'a, R, const N: usize> = &'a mut dyn FnMut(usize, &Contract<R>, [R; N]);

struct Table<'a, R: Real, I> {
    problem: Problem<'a, R>,
    rows: I,
    /// The cash dividends, as a part of today's spot.
    cash: R,
    /// For each row, its outputs at each node.
    outputs: &'a mut [R],
    states: &'a mut [u8],
    promises: Promises<R>,
    /// Each solve's greatest error, over the promise.
    errors: [R; MAX_NODES],
}

/// Gives `finish` the rows that the interpolation settles. It needs room for its table in half of the workspace.
#[inline(never)]
pub fn share<R: Real, T: Shareable<R, N>, const N: usize>(
    solver: &mut Solver<R>,
    problem: &Problem<R>,
    rows: impl Rows<R>,
    strikes: Interval<R>,
    finish: Finish<R, N>,
) -> Option<()> {
    // A solve to a share of the promise costs about one single solve more.
    let (count, cost) = (rows.clone().count(), span_cost(problem) + 1);
    let (carry, promises) = (solver.carry(&problem.contract), solver.promises(problem));
    let (mut solver, outputs) = solver.lend(count * MAX_NODES * N).filter(|_| count > FEWEST_NODES * cost)?;
    let (mut solver, states) = solver.lend(count)?;
    let problem = Problem { share_of_promises: R::of(T::SOLVE_SHARE), ..*problem };
    let cash = carry.cash_dividends / carry.retained;
    let mut table = Table { problem, rows, cash, outputs, states, promises, errors: [R::ZERO; MAX_NODES] };

    let whole = Interval { low: R::ONE / strikes.high, high: R::ONE / strikes.low };
    let middle = R::of(0.5) * (whole.low + whole.high);
    for part in [whole, Interval { high: middle, ..whole }, Interval { low: middle, ..whole }] {
        let found = super::span_of(table.pending(part).map(|(_, (_, contract))| R::ONE / contract.strike));
        let Some((range, _)) = found.filter(|&(range, count)| count > FEWEST_NODES * cost && range.low < range.high)
        else {
            continue;
        };
        let nodes = NODES.map(|share| range.low + R::of(share) * (range.high - range.low));
        for (index, &node) in nodes.iter().enumerate() {
            if table.pending(range).count() <= cost {
                break;
            }
            table.solve::<T, N>(&mut solver, range, index, node)?;
            if index + 1 >= FEWEST_NODES {
                table.settle::<T, N>(range, nodes.get(..=index)?, finish);
            }
        }
    }
    Some(())
}

impl<R: Real, I: Rows<R>> Table<'_, R, I> {
    /// The rows in the interval that are not done, each with its place in the table.
    fn pending(&self, interval: Interval<R>) -> impl Iterator<Item = (usize, (usize, Contract<R>))> {
        self.rows.clone().enumerate().filter(move |(place, (_, contract))| self.is_pending(*place, contract, interval))
    }

    fn is_pending(&self, place: usize, contract: &Contract<R>, interval: Interval<R>) -> bool {
        let u = R::ONE / contract.strike;
        u >= interval.low && u <= interval.high && self.states.get(place).is_some_and(|&state| state != DONE)
    }

    /// The spot at which a row reads the solve at the node u.
    fn spot(&self, contract: &Contract<R>, u: R) -> R {
        (contract.spot - self.cash) / (contract.strike * u) + self.cash
    }

    /// Fills in the node with this index. A row that it finds on both sides of the boundary has a kink, and is left out.
    fn solve<T: Shareable<R, N>, const N: usize>(
        &mut self,
        solver: &mut Solver<R>,
        interval: Interval<R>,
        index: usize,
        u: R,
    ) -> Option<()> {
        let (problem, strike) = (self.problem, R::ONE / u);
        let (spots, _) = super::span_of(self.pending(interval).map(|(_, (_, contract))| self.spot(&contract, u)))?;
        let is_good = solver.solve_span(&problem, strike, [spots.low, spots.high].into_iter(), &mut |solution| {
            let (mut is_good, mut error) = (true, R::ZERO);
            for (place, (_, contract)) in self.rows.clone().enumerate() {
                if !self.is_pending(place, &contract, interval) {
                    continue;
                }
                let spot = self.spot(&contract, u);
                let (found, payoff) = (T::read(solution, spot, strike), Contract { strike, ..contract }.payoff(spot));
                let slots = self.outputs.iter_mut().skip((place * MAX_NODES + index) * N);
                slots.zip(found.value).for_each(|(slot, value)| *slot = value);
                let time_value = R::load(&found.value, 0) - payoff * u;
                let is_exercised = payoff > R::ZERO && time_value.abs() <= R::of(4.0) * R::EPSILON * payoff * u;
                let side = if is_exercised { EXERCISED } else { HELD };
                self.states.get_mut(place).into_iter().for_each(|state| *state |= side);
                is_good &= found.accurate;
                error = error.max(T::share_of_promise(solution, spot, self.promises.price * spot.max(strike)));
            }
            error.store(&mut self.errors, index);
            is_good
        });
        is_good.then_some(())
    }

    /// The sum over the nodes of a row's outputs times these weights, less the first node's times their sum.
    fn combine<const N: usize>(&self, place: usize, weights: &[R]) -> [R; N] {
        core::array::from_fn(|output| {
            let at = |node: usize| R::load(self.outputs, (place * MAX_NODES + node) * N + output);
            weights.iter().enumerate().fold(R::ZERO, |sum, (node, &weight)| sum + weight * (at(node) - at(0)))
        })
    }

    /// Finishes the rows of the interval whose error is within their promise.
    fn settle<T: Shareable<R, N>, const N: usize>(&mut self, interval: Interval<R>, nodes: &[R], finish: Finish<R, N>) {
        // With these weights a sum is the divided difference over all the nodes.
        let barycentric = products(nodes, |node, other| R::ONE / (node - other));
        let first = |table: &Self, place: usize| -> [R; N] {
            core::array::from_fn(|output| R::load(table.outputs, place * MAX_NODES * N + output))
        };
        let per_part = R::from_count(PARTS - 1) / (interval.high - interval.low);
        let part =
            |contract: &Contract<R>| ((R::ONE / contract.strike - interval.low).max(R::ZERO) * per_part).to_count();
        let mut coefficients = [R::ZERO; PARTS];
        for (place, (_, contract)) in self.pending(interval) {
            let tolerances = T::tolerances(first(self, place), contract.spot / contract.strike, &self.promises);
            let differences = self.combine::<N>(place, &barycentric).into_iter().zip(tolerances);
            let own = differences.fold(R::ZERO, |most, (size, tolerance)| most.max(size.abs() / tolerance));
            let near =
                coefficients.iter_mut().take(part(&contract).saturating_add(2)).skip(part(&contract).saturating_sub(1));
            near.for_each(|greatest| *greatest = greatest.max(own));
        }
        for (place, (index, contract)) in self.rows.clone().enumerate() {
            let u = R::ONE / contract.strike;
            let weights = products(nodes, |node, other| (u - other) / (node - other));
            let solved =
                weights.iter().zip(self.errors).fold(R::ZERO, |sum, (weight, error)| sum + weight.abs() * error);
            // The last term is that of the farthest node.
            let distances = nodes.iter().map(|&node| (u - node).abs());
            let product = distances.clone().fold(R::ONE, |all, it| all * it) / distances.fold(R::ZERO, R::max);
            let term = R::load(&coefficients, part(&contract)) * product;
            if self.is_pending(place, &contract, interval) && solved + term <= R::ONE {
                let (first, change) = (first(self, place), self.combine::<N>(place, &weights));
                finish(index, &contract, core::array::from_fn(|it| R::load(&first, it) + R::load(&change, it)));
                self.states.get_mut(place).into_iter().for_each(|state| *state = DONE);
            }
        }
    }
}

/// For each node, the product of `factor` over the other nodes.
fn products<R: Real>(nodes: &[R], factor: impl Fn(R, R) -> R) -> [R; MAX_NODES] {
    core::array::from_fn(|index| {
        let others = nodes.iter().enumerate().filter(|&(other, _)| other != index);
        nodes.get(index).map_or(R::ZERO, |&node| others.fold(R::ONE, |all, (_, &other)| all * factor(node, other)))
    })
}
