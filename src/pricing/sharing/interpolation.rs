//! Options with cash dividends, from solves at a few strikes.
//!
//! With u = 1 / K, an option's outputs over its strike are functions of S u and u. Each row reads every solve at the spot
//! that keeps its forward over the strike, so that the outputs change little from one solve to the next, and takes the
//! polynomial in u through them. There are 3, 5 or 9 Chebyshev-Lobatto nodes, for as long as more serve enough rows.
//!
//! A row's error is the greatest of the solves' errors plus the polynomial's. What part of the solves' errors is not smooth
//! in u shows in the second. The outputs are not smooth in u either: a price's second derivative jumps where a dividend
//! equals the interest on the strike up to the next one. The last Chebyshev coefficient can then vanish by chance, so
//! those before it count too, at all the rows near the strike.

use super::{Rows, Shareable, span_cost};
use crate::contract::Contract;
use crate::error::Checked;
use crate::math::Real;
use crate::math::real::constants;
use crate::pricing::engine::Solver;
use crate::solvers::presets::Promises;
use crate::solvers::{Interval, Problem};
use core::cell::Cell;
use core::f64::consts::FRAC_1_SQRT_2;

/// cos(k pi / 8) for k from 0 to 8. The nodes of the degree n are every (8 / n)th of these.
const COSINES: [f64; MAX_NODES] = [
    1.0,
    0.923_879_532_511_286_7,
    FRAC_1_SQRT_2,
    0.382_683_432_365_089_8,
    0.0,
    -0.382_683_432_365_089_8,
    -FRAC_1_SQRT_2,
    -0.923_879_532_511_286_7,
    -1.0,
];
const MAX_NODES: usize = 9;
const DEGREES: [usize; 3] = [2, 4, 8];
/// A node takes as long as this many of the rows that it would settle, which are the hard ones. Measured.
const NODE_COST: usize = 3;
/// A jump in the second derivative leaves an error of up to this many times the last coefficient, and one in a Greek itself
/// of up to the second. Measured by `cash_chains` in `tests/sweep`.
const PRICE_FACTOR: f64 = 4.0;
const GREEK_FACTOR: f64 = 16.0;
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
    /// Of u.
    range: Interval<R>,
    /// The cash dividends, as a part of today's spot.
    cash: R,
    /// For each row, its outputs at each node.
    outputs: &'a [Cell<R>],
    states: &'a [Cell<u8>],
    promises: Promises<R>,
    /// Each solve's greatest error, over the promise. NaN until it is solved.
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
    let count = rows.clone().count();
    let (carry, promises) = (solver.carry(&problem.contract), solver.promises(problem));
    let (mut solver, outputs) = solver.lend(count * MAX_NODES * N).filter(|_| count > 3 * span_cost(problem))?;
    let (mut solver, states) = solver.lend(count)?;
    let problem = Problem { share_of_promises: R::of(T::SOLVE_SHARE), ..*problem };
    let cash = carry.cash_dividends / carry.retained;
    let (outputs, states) = (Cell::from_mut(outputs).as_slice_of_cells(), Cell::from_mut(states).as_slice_of_cells());
    let range = Interval { low: R::ONE / strikes.high, high: R::ONE / strikes.low };
    let mut table = Table { problem, rows, range, cash, outputs, states, promises, errors: [R::NAN; MAX_NODES] };
    // A price is convex in u, so its second difference cannot vanish by chance. A Greek's can.
    for degree in DEGREES.into_iter().skip(usize::from(N > 1)) {
        let errors = table.errors;
        let mut unsolved = nodes(degree).filter(|&node| R::load(&errors, node).is_nan());
        if table.pending().count() <= NODE_COST * unsolved.clone().count() {
            break;
        }
        unsolved.try_for_each(|node| table.solve::<T, N>(&mut solver, node))?;
        table.settle::<T, N>(degree, finish);
    }
    Some(())
}

/// The indices in [`COSINES`] of this degree's nodes.
fn nodes(degree: usize) -> impl Iterator<Item = usize> + Clone {
    (0..=degree).map(move |count| count * (MAX_NODES - 1) / degree.max(1))
}

/// cos(k pi / 8).
fn cosine<R: Real>(k: usize) -> R {
    R::load(&constants!(R, COSINES), (k % 16).min(16 - k % 16))
}

/// A node's weight in the trapezoid rule, which is a half at the two ends.
fn end_weight<R: Real>(node: usize) -> R {
    if node.is_multiple_of(MAX_NODES - 1) { R::of(0.5) } else { R::ONE }
}

impl<R: Real, I: Rows<R>> Table<'_, R, I> {
    /// The rows that are not done, each with its place in the table.
    fn pending(&self) -> impl Iterator<Item = (usize, (usize, Contract<R>))> + Clone {
        self.rows.clone().enumerate().filter(|&(place, _)| self.states.get(place).is_some_and(|it| it.get() != DONE))
    }

    /// Where a row lies in the range, from -1 to 1.
    fn position(&self, contract: &Contract<R>) -> R {
        let Interval { low, high } = self.range;
        (R::of(2.0) / contract.strike - low - high) / (high - low)
    }

    /// Fills in a node. A row that it finds on both sides of the boundary has a kink, and is left out. `None` if it fails.
    fn solve<T: Shareable<R, N>, const N: usize>(&mut self, solver: &mut Solver<R>, node: usize) -> Option<()> {
        let Interval { low, high } = self.range;
        let u = R::of(0.5) * (low + high + (high - low) * cosine(node));
        let (strike, mut error) = (R::ONE / u, R::ZERO);
        let spot = |contract: &Contract<R>| (contract.spot - self.cash) / (contract.strike * u) + self.cash;
        let mut receive = |place: usize, contract: &Contract<R>, found: Checked<[R; N]>, share: &dyn Fn() -> R| {
            let slots = self.outputs.iter().skip((place * MAX_NODES + node) * N);
            slots.zip(found.value).for_each(|(slot, value)| slot.set(value));
            let payoff = Contract { strike, ..*contract }.payoff(spot(contract)) * u;
            let is_payoff = (R::load(&found.value, 0) - payoff).abs() <= R::of(4.0) * R::EPSILON * payoff;
            let side = if payoff > R::ZERO && is_payoff { EXERCISED } else { HELD };
            self.mark(place, if found.accurate { side } else { DONE });
            error = error.max(share());
        };
        let rows = self.pending().map(|(place, (_, contract))| (place, contract));
        solver
            .solve_span::<T, N>(&self.problem, strike, rows, spot, &mut receive)
            .then(|| error.store(&mut self.errors, node))
    }

    fn mark(&self, place: usize, state: u8) {
        self.states.get(place).into_iter().for_each(|marks| marks.set(marks.get() | state));
    }

    /// A row's outputs at a node.
    fn at<const N: usize>(&self, place: usize, node: usize) -> [R; N] {
        core::array::from_fn(|it| self.outputs.get((place * MAX_NODES + node) * N + it).map_or(R::NAN, Cell::get))
    }

    /// The sum over the nodes of a row's outputs, less those at the first node, times a weight.
    fn combine<const N: usize>(&self, place: usize, degree: usize, weight: impl Fn(usize) -> R) -> [R; N] {
        let (first, mut sums) = (self.at::<N>(place, 0), [R::ZERO; N]);
        for (node, weight) in nodes(degree).map(|node| (node, weight(node))) {
            for ((sum, output), first) in sums.iter_mut().zip(self.at::<N>(place, node)).zip(first) {
                *sum += weight * (output - first);
            }
        }
        sums
    }

    /// A row's Chebyshev coefficient of this order, over its promise.
    fn coefficient<T: Shareable<R, N>, const N: usize>(
        &self,
        place: usize,
        moneyness: R,
        degree: usize,
        order: usize,
    ) -> R {
        let factor = R::from_count(if order == degree { 1 } else { 2 }) / R::from_count(degree);
        let sums = self.combine::<N>(place, degree, |node| factor * end_weight(node) * cosine(order * node));
        let tolerances = T::tolerances(self.at(place, 0), moneyness, &self.promises);
        sums.into_iter().zip(tolerances).fold(R::ZERO, |most, (size, tolerance)| most.max(size.abs() / tolerance))
    }

    /// Finishes the rows whose error is within their promise.
    fn settle<T: Shareable<R, N>, const N: usize>(&self, degree: usize, finish: Finish<R, N>) {
        let part = |contract: &Contract<R>| {
            (R::of(0.5) * (self.position(contract) + R::ONE).max(R::ZERO) * R::from_count(PARTS - 1)).to_count()
        };
        let (mut bounds, factor) = ([R::ZERO; PARTS], R::of(if N == 1 { PRICE_FACTOR } else { GREEK_FACTOR }));
        for (place, (_, contract)) in self.pending() {
            let size = |order: usize| self.coefficient::<T, N>(place, contract.spot / contract.strike, degree, order);
            // The last coefficient, or what the two before it would lead one to expect, or a quarter of the one before.
            let expected = || size(degree - 1) * (size(degree - 1) / size(degree - 2)).max(R::of(0.25)).min(R::ONE);
            let own = factor * size(degree).max(if degree > 2 { expected() } else { R::ZERO });
            let near =
                bounds.iter_mut().take(part(&contract).saturating_add(2)).skip(part(&contract).saturating_sub(1));
            near.for_each(|greatest| *greatest = greatest.max(own));
        }
        let solved = self.errors.into_iter().fold(R::ZERO, R::max);
        for (place, (index, contract)) in self.pending() {
            let x = self.position(&contract);
            let factor = |node: usize, other: usize| (x - cosine(other)) / (cosine::<R>(node) - cosine(other));
            let weight = |node: usize| {
                nodes(degree).filter(|&other| other != node).fold(R::ONE, |all, other| all * factor(node, other))
            };
            // A kink next to an end shows in that node alone, which has the share 1 / (2 degree) in a coefficient.
            let at_ends = R::from_count(degree) * weight(0).abs().max(weight(MAX_NODES - 1).abs());
            if solved + at_ends.max(R::ONE) * R::load(&bounds, part(&contract)) <= R::ONE {
                let (first, change) = (self.at::<N>(place, 0), self.combine::<N>(place, degree, weight));
                finish(index, &contract, core::array::from_fn(|it| R::load(&first, it) + R::load(&change, it)));
                self.mark(place, DONE);
            }
        }
    }
}
