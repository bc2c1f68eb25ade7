//! One implicit step: (beta - L) u = forcing wherever u > 0, for an exercise region of any shape.
//!
//! A sweep of Brennan and Schwartz (1977) finds the boundary nearest to where it starts, whatever lies beyond. One from
//! the end that is out of the money serves the usual region. Each further interval in which the option is held is
//! swept from its two ends in turn. A boundary is then placed between two nodes, where u and u' both vanish.

use super::indexing::{at, nodes, set};
use super::last_cell::LastCell;
use super::system::{self, System};
use crate::math::Real;
use crate::math::simd::autovectorised;
use crate::math::tridiagonal::{Elimination, Recurrence, Row};
use crate::solvers::grid::stencil::{Boundary, End, Held};

/// More than this many leave no solution.
pub type Intervals<R> = heapless::Vec<Held<R>, 5>;

/// Sweeps from both ends of an inner interval; each pair starts from the last one's boundaries.
const ROUNDS: usize = 3;

impl<R: Real> System<'_, R> {
    /// Sets `values` to the solution, and `intervals` to where it is positive, from the end that is out of
    /// the money, which lies against `inward`. With no `previous` values there is no obstacle.
    pub fn solve(
        &self,
        inward: isize,
        previous: Option<&[R]>,
        factors: &mut [R],
        values: &mut [R],
        intervals: &mut Intervals<R>,
    ) {
        let top = self.spots.len() as isize - 1;
        let (outermost, innermost) = if inward > 0 { (0, top) } else { (top, 0) };
        // The option can be held only around a node where it was held before, or where holding pays.
        let is_seed = |&node: &isize| {
            previous.is_none_or(|previous| {
                at(self.forcing, node) > R::ZERO && (at(previous, node) > R::ZERO || !self.can_exercise(node))
            })
        };
        let last_seed = nodes(outermost, innermost, inward).rev().find(is_seed).unwrap_or(outermost);
        values.fill(R::ZERO);
        let mut sweeper = Sweeper { system: self, has_obstacle: previous.is_some(), factors, values };
        let held =
            |outer, inner| if inward > 0 { Held { low: outer, high: inner } } else { Held { low: inner, high: outer } };
        let mut inner = sweeper.sweep(outermost, innermost, inward, last_seed);
        intervals.clear();
        if (inner.node - outermost) * inward >= 0 {
            let _ = intervals.push(held(End { node: outermost, boundary: None }, inner));
        }
        let mut exercised = inner.node + inward;
        for seed in nodes(exercised + inward, last_seed, inward).filter(is_seed) {
            if (seed - exercised) * inward <= 0 {
                continue;
            }
            inner = sweeper.sweep(seed, innermost, inward, last_seed);
            if (inner.node - seed) * inward < 0 {
                continue;
            }
            let mut outer = End { node: seed, boundary: None };
            for _ in 0..ROUNDS {
                let first = if inner.boundary.is_some() { inner.node - inward } else { innermost };
                outer = sweeper.sweep(first, exercised + inward, -inward, seed);
                if inner.boundary.is_none() {
                    break;
                }
                inner = sweeper.sweep(outer.node + inward, innermost, inward, last_seed);
            }
            if intervals.push(held(outer, inner)).is_err() {
                return sweeper.values.fill(R::NAN);
            }
            exercised = inner.node + inward;
        }
    }
}

struct Sweeper<'a, R> {
    system: &'a System<'a, R>,
    has_obstacle: bool,
    factors: &'a mut [R],
    /// The offsets of the recurrences, until substitution turns them into the solution.
    values: &'a mut [R],
}

impl<R: Real> Sweeper<'_, R> {
    #[inline(always)]
    fn recurrence(&self, node: isize) -> Recurrence<R> {
        Recurrence { factor: at(self.factors, node), offset: at(self.values, node) }
    }

    /// Eliminates from `first` to `limit`, or to the first node before it that would be exercised if the next were, and
    /// returns that node. The node behind has a recurrence if `resumes`, and else a value.
    #[inline(never)]
    fn eliminate<const DIRECTION: isize>(&mut self, first: isize, limit: isize, resumes: bool) -> isize {
        let (known, system) = (self.recurrence(first - DIRECTION), self.system);
        let lowest = if self.has_obstacle { R::ZERO } else { -R::INFINITY };
        let (factors, values) = (&mut *self.factors, &mut *self.values);
        autovectorised::<R, _>(
            #[inline(always)]
            move |mul_add| {
                // Slices of one length share one check of the index.
                let (weights, count, beta) = (system.weights, system.weights.len(), system.beta);
                let lines = (system.forcing.get(..count), factors.get_mut(..count), values.get_mut(..count));
                let (Some(forcing), Some(factors), Some(values)) = lines else { return limit };
                let mut elimination = Elimination::after(if resumes { known } else { Recurrence::fixed(known.offset) });
                let (mut node, mut behind, mut here) = (first, at(forcing, first - DIRECTION), at(forcing, first));
                while let Some(weights) = weights.get(node as usize) {
                    let ((row, masses), ahead) =
                        (system::row(weights, beta, DIRECTION, mul_add), at(forcing, node + DIRECTION));
                    let right = mul_add(masses[1], ahead - here, mul_add(masses[0], behind - here, here));
                    let Recurrence { factor, offset } = elimination.advance(Row { right, ..row }, mul_add);
                    set(factors, node, factor);
                    set(values, node, offset);
                    if node == limit || (offset <= lowest && system.can_exercise(node)) {
                        return node;
                    }
                    (node, behind, here) = (node + DIRECTION, here, ahead);
                }
                limit
            },
        )
    }

    /// Solves from `first`, behind which the value is known, to the first boundary before `limit`, past which it is
    /// zero. No interval starts past `last_seed`.
    fn sweep(&mut self, first: isize, limit: isize, direction: isize, last_seed: isize) -> End<R> {
        let Self { system, has_obstacle, .. } = *self;
        let stops = |node: isize, value: R| value <= R::ZERO && system.can_exercise(node) && has_obstacle;
        // A node that looks exercised before the last seed may still be held, which only substitution can tell.
        let (mut last, mut exercised, mut is_doubtful) = (first - direction, None, false);
        for _ in nodes(first, limit, direction) {
            let eliminate = if direction > 0 { Self::eliminate::<1> } else { Self::eliminate::<{ -1 }> };
            last = eliminate(self, last + direction, limit, last != first - direction);
            if stops(last, at(self.values, last)) {
                if (last - last_seed) * direction >= 0 {
                    exercised = Some(last);
                    break;
                }
                is_doubtful = true;
            }
            if last == limit {
                break;
            }
        }
        if is_doubtful {
            let mut value = R::ZERO;
            for node in nodes(first, last, direction).rev() {
                value = self.recurrence(node).substitute(value);
                if stops(node, value) {
                    (value, exercised) = (R::ZERO, Some(node));
                }
            }
        }
        let beyond = system.spots.get((limit + direction) as usize).map(|_| limit + direction);
        let (end, value) = match exercised.or(beyond) {
            None => (End { node: limit, boundary: None }, at(self.values, limit)),
            Some(node) => {
                self.fitted(first, limit, node, direction).unwrap_or_else(|| self.rough(first, node, direction))
            }
        };
        nodes(end.node + direction, last, direction).for_each(|node| set(self.values, node, R::ZERO));
        set(self.values, end.node, value);
        let substitute = if direction > 0 { Self::substitute::<1> } else { Self::substitute::<{ -1 }> };
        substitute(self, first, end.node - direction, value);
        end
    }

    /// The end and its value with the boundary on the `exercised` node, as the values' chord places it.
    fn rough(&self, first: isize, exercised: isize, direction: isize) -> (End<R>, R) {
        let (node, spots) = (exercised - direction, self.system.spots);
        let (value, short) = (at(self.values, node), at(self.values, exercised).min(R::ZERO));
        let (outer, inner) = (at(spots, exercised), at(spots, node));
        let is_inside = exercised != first && value > R::ZERO && outer > R::ZERO;
        let spot = if is_inside { outer + (inner - outer) * short / (short - value) } else { outer };
        (End { node, boundary: Some(Boundary { spot, node, curvature: None }) }, value)
    }

    /// Turns the recurrences from `last` back to `first` into values, given the one after `last`. Two nodes at a time
    /// halve the chain of dependent operations.
    #[inline(never)]
    fn substitute<const DIRECTION: isize>(&mut self, first: isize, last: isize, mut value: R) {
        let count = (last - first) * DIRECTION + 1;
        for node in (0..count / 2).map(|pair| last - 2 * pair * DIRECTION) {
            let (near, far) = (self.recurrence(node), self.recurrence(node - DIRECTION));
            set(self.values, node, near.substitute(value));
            value = (far.factor * near.factor).mul_add(value, far.substitute(near.offset));
            set(self.values, node - DIRECTION, value);
        }
        if count % 2 == 1 {
            value = self.recurrence(first).substitute(value);
            set(self.values, first, value);
        }
    }

    /// The end and its value with the boundary between two nodes, within a cell or two of the `exercised` one.
    fn fitted(&self, first: isize, limit: isize, exercised: isize, direction: isize) -> Option<(End<R>, R)> {
        LastCell::fit_near(exercised, direction, |node| {
            let is_swept = (node - first) * direction > 0 && (limit - node) * direction >= 0;
            is_swept.then(|| LastCell::new(self.system, node, direction, self.recurrence(node - direction))).flatten()
        })
    }
}
