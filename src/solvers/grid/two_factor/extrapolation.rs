//! Outputs extrapolated from the solves on two grids (Richardson 1911), and how they change from one grid to the next.

use super::grids::{Grids, MULTIPLES};
use super::problem::{ScaledProblem, probes};
use super::solution::{GridSolution, Output};
use crate::contract::Region;
use crate::error::Checked;
use crate::math::Real;
use crate::math::interpolation::Polynomial;
use crate::models::schedule::Period;
use crate::solvers::{Interval, Purpose};

/// A change can be small by chance, but hardly also this many spreads to either side.
const NEIGHBOURHOOD: f64 = 0.3;
/// The Greeks have more room, and change too fast to be judged by distant neighbours.
const GREEKS_NEIGHBOURHOOD: f64 = 0.05;
/// A boundary may still move by these multiples of its last change and of the one before, for it converges at first
/// order where the gain from exercise is small.
const DOUBT: [f64; 2] = [4.0, 3.0];
/// So do the tangents next to it, which leaves them a larger error for the same change.
const TANGENT_WEIGHT: f64 = 1.5;
/// The share by which the coefficient of a second-order error may change from grid to grid.
const ORDER_TOLERANCE: f64 = 0.35;
/// Rounding leaves so many units in the last place, however well two grids agree.
const ROUNDING: f64 = 64.0;
/// The rows past the first smooth one through which the Greeks are bridged to the boundary.
const ANCHORS: [usize; 2] = [2, 4];

/// The largest errors allowed, as fractions of the sizes that the promise names.
#[derive(Clone, Copy)]
pub struct Tolerances<R> {
    pub price: R,
    pub greek: R,
    pub boundary: R,
}

/// The solves so far, coarsest first.
pub struct Extrapolation<'a, R: Real> {
    grids: &'a Grids<'a, R>,
    problem: &'a ScaledProblem<'a, R>,
    pub tolerances: Tolerances<R>,
    solves: [(usize, GridSolution<'a, R>); MULTIPLES.len()],
    count: usize,
    /// Which outputs are extrapolated.
    is_regular: [bool; Output::ALL.len()],
}

impl<'a, R: Real> Extrapolation<'a, R> {
    pub fn new(grids: &'a Grids<'a, R>, tolerances: Tolerances<R>) -> Self {
        let is_regular = Output::ALL.map(Output::is_smooth);
        Self { grids, problem: grids.problem, tolerances, solves: Default::default(), count: 0, is_regular }
    }

    pub fn push(&mut self, multiple: usize, solution: GridSolution<'a, R>) {
        if let Some(slot) = self.solves.get_mut(self.count) {
            (*slot, self.count) = ((multiple, solution), self.count + 1);
        }
        let Interval { low, high } = self.problem.spots;
        self.is_regular = Output::ALL.map(|output| {
            let solves = self.solves().having(output);
            output.is_smooth()
                || (self.problem.purpose == Purpose::Greeks
                    && [low, high].iter().all(|&spot| solves.is_of_second_order(output, spot)))
        });
    }

    /// Forgets the solves after so many.
    pub fn truncate(&mut self, count: usize) {
        self.count = self.count.min(count);
    }

    pub fn solves(&self) -> Solves<'_, 'a, R> {
        Solves {
            problem: self.problem,
            is_regular: self.is_regular,
            all: self.solves.get(..self.count).unwrap_or_default(),
        }
    }

    /// The largest change of an output over its tolerance among the spots that will be read, or `None` if the last
    /// solve left it out.
    pub fn change(&self, output: Output) -> Option<R> {
        let (problem, solves) = (self.problem, self.solves());
        let finest = solves.finest().filter(|finest| finest.has(output))?;
        let Interval { low, high } = problem.spots;
        // The price bends most at the strike and at the boundary.
        let bends = [Some(problem.strike), finest.boundary.map(|boundary| boundary.spot)];
        let bends = bends.into_iter().flatten().filter(|&spot| spot > low && spot < high);
        Some(largest(probes(problem.spots).chain(bends).map(|spot| self.change_near(finest, output, spot))))
    }

    fn change_near(&self, finest: &GridSolution<R>, output: Output, spot: R) -> R {
        let (problem, solves) = (self.problem, self.solves());
        if !finest.resolves(problem, spot) {
            return R::INFINITY;
        }
        let mut within = finest.all_spots();
        if let Some(boundary) = finest.boundary.filter(|_| output != Output::European) {
            if solves.is_surely_exercised(spot) {
                return R::ZERO;
            }
            // The boundary itself is rough, and says little of a spot that is clear of it.
            let is_deep = finest.is_on_deep_side(problem, spot);
            let end = boundary.deep.filter(|_| is_deep).unwrap_or(boundary.spot);
            let nearest = if finest.is_exercised(problem, spot) { end } else { R::of(0.75) * spot + R::of(0.25) * end };
            let [outer, inner] = problem.ends(within);
            within = Interval::point(nearest).including(if is_deep { inner } else { outer });
        }
        let reach = if matches!(output, Output::Price | Output::European) {
            R::of(NEIGHBOURHOOD)
        } else {
            R::of(GREEKS_NEIGHBOURHOOD)
        };
        let weight = if matches!(output, Output::Rho | Output::DividendRho) { R::of(TANGENT_WEIGHT) } else { R::ONE };
        weight
            * largest([-reach, R::ZERO, reach].into_iter().map(|shift| {
                let probe = self.grids.spots.moved(spot, shift).max(within.low).min(within.high);
                let (value, before) = (solves.held(output, probe), solves.coarser().held(output, probe));
                ((value - before).abs() + R::of(ROUNDING) * R::EPSILON * value.abs())
                    / self.tolerance(output, spot, value)
            }))
    }

    pub fn tolerance(&self, output: Output, spot: R, value: R) -> R {
        let strike = if self.problem.strike > R::ZERO { self.problem.strike } else { R::ONE };
        let floor = match output {
            Output::Price | Output::European => return self.tolerances.price * spot.max(self.problem.strike),
            Output::Delta => R::of(0.1),
            Output::Gamma => R::ONE / strike,
            _ => R::of(0.1) * strike,
        };
        self.tolerances.greek * (value.abs() + floor)
    }

    /// The same for the exercise region, at the times and levels that will be read.
    pub fn boundary_change(&self) -> R {
        let probes = self.problem.boundary_probes();
        largest(probes.map(|(period, remaining, level)| self.exercised_spots(&period, remaining, level).1))
    }

    /// The exercise region and its change over its tolerance. Its error is of first order in places, so it is not
    /// extrapolated.
    pub fn exercised_spots(&self, period: &Period<R>, remaining: R, level: R) -> (Option<Interval<R>>, R) {
        let problem = self.problem;
        let [fine, coarse] = [self.solves(), self.solves().coarser()].map(|solves| {
            let read =
                |grid: &GridSolution<R>| grid.surface.exercised_spots(problem, grid.spots, period, remaining, level);
            solves.finest().map_or(Checked { value: None, accurate: false }, read)
        });
        let [now, before] = [fine.value, coarse.value].map(|spots| {
            let Region { lower, upper } = Region::empty(problem.side);
            spots.map_or([lower, upper], |spots| [spots.low, spots.high])
        });
        let changes = now.into_iter().zip(before).filter(|(now, before)| now != before);
        let change = largest(changes.map(|(now, before)| (now - before).abs() / now.max(problem.strike)));
        (fine.value, if fine.accurate { change / self.tolerances.boundary } else { R::INFINITY })
    }
}

/// The solves up to one of them.
#[derive(Clone, Copy)]
pub struct Solves<'s, 'a, R: Real> {
    problem: &'s ScaledProblem<'a, R>,
    is_regular: [bool; Output::ALL.len()],
    all: &'s [(usize, GridSolution<'a, R>)],
}

impl<'s, 'a, R: Real> Solves<'s, 'a, R> {
    pub fn finest(self) -> Option<&'s GridSolution<'a, R>> {
        self.all.last().map(|(_, solution)| solution)
    }

    fn coarser(self) -> Self {
        Self { all: self.all.split_last().map_or(&[], |(_, rest)| rest), ..self }
    }

    /// Up to the last that has this output.
    pub fn having(self, output: Output) -> Self {
        let count = self.all.iter().take_while(|(_, solution)| solution.has(output)).count();
        Self { all: self.all.get(..count).unwrap_or_default(), ..self }
    }

    /// Whether the last three grids' values fall as the square of the spacing does, away from the boundary.
    fn is_of_second_order(self, output: Output, spot: R) -> bool {
        let Some(last) = self.all.last_chunk::<3>() else { return false };
        let [coarse, middle, fine] = last.each_ref().map(|(multiple, solution)| {
            (R::ONE / R::from_count(multiple * multiple), solution.held(self.problem, output, spot))
        });
        let [earlier, latest] = [(coarse, middle), (middle, fine)].map(|(from, to)| (to.1 - from.1) / (to.0 - from.0));
        (latest - earlier).abs() < R::of(ORDER_TOLERANCE) * latest.abs() && self.bridged(output, spot).is_none()
    }

    /// The error of a regular output goes with the square of the spacing.
    fn extrapolated(self, output: Output, spot: R) -> R {
        let read = |(multiple, solution): &(usize, GridSolution<R>)| {
            (R::from_count(multiple * multiple), solution.held(self.problem, output, spot))
        };
        match self.all {
            [] => R::NAN,
            [.., coarse, fine] if self.is_regular.get(output as usize) == Some(&true) => {
                let ((coarse_square, coarse), (square, fine)) = (read(coarse), read(fine));
                fine + (fine - coarse) * coarse_square / (square - coarse_square)
            }
            [.., finest] => read(finest).1,
        }
    }

    /// An output if the option is held. Next to the boundary the grid's derivatives are rough, so they are bridged
    /// from their known limits.
    pub fn held(self, output: Output, spot: R) -> R {
        self.bridged(output, spot).unwrap_or_else(|| self.extrapolated(output, spot))
    }

    fn bridged(self, output: Output, spot: R) -> Option<R> {
        let finest = self.finest().filter(|finest| !finest.is_on_deep_side(self.problem, spot))?;
        let boundary = finest.boundary?;
        let limit = match output {
            Output::Price | Output::Delta | Output::European => None,
            Output::Gamma => boundary.gamma,
            _ => boundary.gamma.map(|_| R::ZERO),
        }?;
        let [near, far] = ANCHORS.map(|rows| finest.spots.get(boundary.first_smooth + rows).copied());
        let anchors = [near.filter(|&near| self.problem.side.sign::<R>() * (spot - near) > R::ZERO)?, far?];
        let points = anchors.into_iter().map(|anchor| (anchor, self.extrapolated(output, anchor)));
        Some(Polynomial::<R, 3>::through(points.chain([(boundary.spot, limit)])).at(spot))
    }

    /// Whether the last three grids all exercise at this spot, by more than their boundaries differ.
    fn is_surely_exercised(self, spot: R) -> bool {
        let last = self.all.iter().rev().take(3).map(|(_, solution)| solution);
        let ends = last.clone().map(|solution| {
            solution.boundary.map_or([R::NAN; 2], |region| [region.spot, region.deep.unwrap_or(R::ZERO)])
        });
        let which = usize::from(self.finest().is_some_and(|finest| finest.is_on_deep_side(self.problem, spot)));
        let changes =
            ends.clone().zip(ends.skip(1)).map(|(now, before)| (R::load(&now, which) - R::load(&before, which)).abs());
        let doubt = changes.zip(DOUBT.map(R::of)).fold(R::ZERO, |sum, (change, weight)| sum + weight * change);
        let outward = if which == 0 { -self.problem.side.sign::<R>() } else { self.problem.side.sign() };
        self.all.len() > 1
            && last.into_iter().all(|solution| {
                [spot, spot + outward * doubt].iter().all(|&spot| solution.is_exercised(self.problem, spot))
            })
    }
}

/// NaN counts as infinite.
fn largest<R: Real>(changes: impl Iterator<Item = R>) -> R {
    changes.fold(R::ZERO, |worst, change| if change.is_nan() { R::INFINITY } else { worst.max(change) })
}
