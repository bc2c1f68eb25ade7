//! One implicit step: (beta - L) u = forcing wherever u > 0, for an exercise region of any shape.
//!
//! A sweep of Brennan and Schwartz (1977) finds the boundary nearest to where it starts, whatever lies beyond. One from
//! the end that is out of the money serves the usual region. Each further interval in which the option is held is
//! swept from its two ends in turn. A boundary is then placed between two nodes, where u and u' both vanish.

use super::compact::Weights;
use super::indexing::{at, nodes, set};
use super::last_cell::LastCell;
use crate::math::Real;
use crate::math::tridiagonal::{Elimination, Recurrence, Row};
use heapless::Vec;

/// More than this many leave no solution.
pub type Intervals<R> = Vec<Held<R>, 5>;

/// Sweeps from both ends of an inner interval; each pair starts from the last one's boundaries.
const ROUNDS: usize = 3;
/// Where the option starts to be exercised.
#[derive(Clone, Copy)]
pub struct Boundary<R> {
    pub spot: R,
    /// S^2 u'' there, unless it was only placed roughly.
    pub curvature: Option<R>,
}

/// The last node at which the option is held, and the boundary past it, unless the grid ends there.
#[derive(Clone, Copy)]
pub struct End<R> {
    pub node: isize,
    pub boundary: Option<Boundary<R>>,
}

/// An interval in which the option is held.
#[derive(Clone, Copy)]
pub struct Held<R> {
    pub low: End<R>,
    pub high: End<R>,
}

impl<R: Copy> Held<R> {
    pub fn end(&self, direction: isize) -> End<R> {
        if direction < 0 { self.low } else { self.high }
    }
}

/// The equations of one step.
#[derive(Clone, Copy)]
pub struct System<'a, R> {
    pub spots: &'a [R],
    pub weights: &'a [Weights<R>],
    pub half_variance: &'a [R],
    pub variance_factor: R,
    pub drift: &'a [R],
    pub beta: R,
    /// The time since the last expiry or ex-date.
    pub age: R,
    /// lambda (E[u(S e^z)] - u); empty with no jumps.
    pub jump_term: &'a [R],
    /// The gain from exercise, less what the escrow adds at every node.
    pub gain: &'a [R],
    pub escrow_gain: R,
    pub forcing: &'a [R],
}

impl<R: Real> System<'_, R> {
    /// The forcing less the history.
    #[inline(always)]
    pub fn source(&self, node: isize) -> R {
        at(self.jump_term, node) - (at(self.gain, node) + self.escrow_gain)
    }

    /// A negative source implies a gain, but for the jumps' truncation error, which would scatter regions where there is none.
    #[inline(always)]
    fn can_exercise(&self, node: isize) -> bool {
        at(self.gain, node) + self.escrow_gain > at(self.jump_term, node).max(R::ZERO)
    }

    /// The matrix's row, and the masses of the nodes behind and ahead.
    #[inline(always)]
    pub fn row(&self, node: isize, direction: isize) -> (Row<R>, [R; 2]) {
        let &[lower, upper, below, above] = self.weights.get(node as usize).unwrap_or(&[R::ZERO; 4]);
        let (masses, couplings) =
            if direction > 0 { ([lower, upper], [below, above]) } else { ([upper, lower], [above, below]) };
        let (behind, ahead) = (self.beta * masses[0] - couplings[0], self.beta * masses[1] - couplings[1]);
        (Row { behind, diagonal: self.beta - behind - ahead, ahead, right: R::ZERO }, masses)
    }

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
        let known = self.recurrence(first - DIRECTION);
        let mut elimination = Elimination::after(if resumes { known } else { Recurrence::fixed(known.offset) });
        // Slices of one length share one check of the index.
        let (system, count) = (*self.system, self.system.weights.len());
        let (Some(factors), Some(values)) = (self.factors.get_mut(..count), self.values.get_mut(..count)) else {
            return limit;
        };
        let mut forcing = [at(system.forcing, first - DIRECTION), at(system.forcing, first)];
        let lowest = if self.has_obstacle { R::ZERO } else { -R::INFINITY };
        for pair in 0..=(limit - first) * DIRECTION / 2 {
            for node in [0, 1].map(|second| first + (2 * pair + second) * DIRECTION) {
                if node as usize >= count {
                    return limit;
                }
                let ((row, masses), [behind, here], ahead) =
                    (system.row(node, DIRECTION), forcing, at(system.forcing, node + DIRECTION));
                let right = here + masses[0] * (behind - here) + masses[1] * (ahead - here);
                let Recurrence { factor, offset } = elimination.advance(Row { right, ..row });
                set(factors, node, factor);
                set(values, node, offset);
                if node == limit || (offset <= lowest && system.can_exercise(node)) {
                    return node;
                }
                forcing = [here, ahead];
            }
            elimination.normalise();
        }
        limit
    }

    /// Solves from `first`, behind which the value is known, to the first boundary before `limit`, past which it is
    /// zero. No interval starts past `last_seed`.
    fn sweep(&mut self, first: isize, limit: isize, direction: isize, last_seed: isize) -> End<R> {
        let Self { system, has_obstacle, .. } = *self;
        let stops = |node: isize, value: R| value <= R::ZERO && system.can_exercise(node) && has_obstacle;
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
        (End { node, boundary: Some(Boundary { spot, curvature: None }) }, value)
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
