//! One implicit step: (beta - L) u = forcing wherever u > 0, for an exercise region of any shape.
//!
//! A sweep of Brennan and Schwartz (1977) finds the boundary nearest to where it starts, whatever lies beyond. One from
//! the end that is out of the money serves the usual region. Each further interval in which the option is held is
//! swept from its two ends in turn. A boundary is then placed between two nodes, where u and u' both vanish.

use super::compact::Weights;
use crate::math::Real;
use crate::math::roots::{self, Point};
use crate::math::tridiagonal::{Elimination, Recurrence, Row};
use heapless::Vec;

/// More than this many leave no solution.
pub type Intervals<R> = Vec<Held<R>, 8>;

/// Sweeps from both ends of an inner interval; each pair starts from the last one's boundaries.
const ROUNDS: usize = 3;
/// Above this cell Peclet number the layer at the boundary is thinner than a cell, and no cubic fits it.
const LARGEST_PECLET: f64 = 1.9;

/// Nor does one before a tau is this many times a cell squared; fitting it then would lose part of the payoff's kink.
const RESOLVED: f64 = 2.0;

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
pub struct System<'a, R> {
    pub spots: &'a [R],
    pub weights: &'a [Weights<R>],
    pub half_variance: &'a [R],
    pub variance_factor: R,
    pub drift: &'a [R],
    pub beta: R,
    /// The time since the last expiry or ex-date.
    pub age: R,
    /// The forcing less the history.
    pub source: &'a [R],
    /// The gain from exercise, less what the escrow adds at every node.
    pub gain: &'a [R],
    pub escrow_gain: R,
    pub forcing: &'a [R],
}

/// The entry at a signed index, or zero outside the grid.
#[inline(always)]
pub fn at<R: Real>(values: &[R], index: isize) -> R {
    values.get(index as usize).copied().unwrap_or(R::ZERO)
}

#[inline(always)]
pub fn set<R>(values: &mut [R], index: isize, value: R) {
    if let Some(slot) = values.get_mut(index as usize) {
        *slot = value;
    }
}

/// From `first` to `last` in this direction; empty if `last` lies behind.
#[inline(always)]
pub fn nodes(first: isize, last: isize, direction: isize) -> impl DoubleEndedIterator<Item = isize> {
    (0..(last - first) * direction + 1).map(move |count| first + count * direction)
}

impl<R: Real> System<'_, R> {
    /// A negative source implies a gain, but for the jumps' truncation error, which would scatter regions where there is none.
    #[inline(always)]
    fn can_exercise(&self, node: isize) -> bool {
        at(self.source, node) < R::ZERO && at(self.gain, node) + self.escrow_gain > R::ZERO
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
        let forcing = self.system.forcing;
        let known = self.recurrence(first - DIRECTION);
        let mut elimination = Elimination::after(if resumes { known } else { Recurrence::fixed(known.offset) });
        let (mut behind, mut here) = (at(forcing, first - DIRECTION), at(forcing, first));
        let lowest = if self.has_obstacle { R::ZERO } else { -R::INFINITY };
        let mut stops_at = |node: isize, elimination: &mut Elimination<R>| {
            let ((row, masses), ahead) = (self.system.row(node, DIRECTION), at(forcing, node + DIRECTION));
            let right = here + masses[0] * (behind - here) + masses[1] * (ahead - here);
            let Recurrence { factor, offset } = elimination.advance(Row { right, ..row });
            set(self.factors, node, factor);
            set(self.values, node, offset);
            (behind, here) = (here, ahead);
            node == limit || (offset <= lowest && self.system.can_exercise(node))
        };
        for node in (0..=(limit - first) * DIRECTION / 2).map(|pair| first + 2 * pair * DIRECTION) {
            if stops_at(node, &mut elimination) {
                return node;
            }
            if stops_at(node + DIRECTION, &mut elimination) {
                return node + DIRECTION;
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
        let (end, mut value) = match exercised.or(beyond) {
            None => (End { node: limit, boundary: None }, at(self.values, limit)),
            Some(node) => {
                self.fitted(first, limit, node, direction).unwrap_or_else(|| self.rough(first, node, direction))
            }
        };
        nodes(end.node + direction, last, direction).for_each(|node| set(self.values, node, R::ZERO));
        set(self.values, end.node, value);
        for node in nodes(first, end.node - direction, direction).rev() {
            value = self.recurrence(node).substitute(value);
            set(self.values, node, value);
        }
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

    /// The end and its value with the boundary between two nodes, within a cell or two of the `exercised` one.
    fn fitted(&self, first: isize, limit: isize, exercised: isize, direction: isize) -> Option<(End<R>, R)> {
        let cell = |node: isize| {
            let is_swept = (node - first) * direction > 0 && (limit - node) * direction >= 0;
            is_swept.then(|| LastCell::new(self.system, node, direction, self.recurrence(node - direction))).flatten()
        };
        let mut last = cell(exercised - direction)?;
        if last.slope[0] <= R::ZERO {
            last = cell(last.node - direction).filter(|last| last.slope[0] > R::ZERO)?;
        } else if last.residual(last.room) <= R::ZERO {
            last = cell(exercised).filter(|next| next.slope[0] > R::ZERO).unwrap_or(last);
        }
        last.fit()
    }
}

/// The last node at which the option is held, where u has the slope s and the second derivative c, in units of its
/// spot and along the axis that leads away from the boundary.
///
/// Both are linear in u, by the equation and the recurrence of the node behind. At a boundary a distance d ahead,
/// u'' is c0 = -source / a. A cubic that touches zero there has s = d (c0 + c) / 2 and u = d (d c0 + 2 s) / 6.
struct LastCell<R> {
    node: isize,
    direction: R,
    spot: R,
    /// The distance to the node ahead.
    room: R,
    /// Each as a constant and a coefficient: s and c in u, and c0 in d.
    slope: [R; 2],
    curvature: [R; 2],
    contact: [R; 2],
}

impl<R: Real> LastCell<R> {
    #[inline]
    fn new(
        system: &System<R>,
        node: isize,
        direction: isize,
        Recurrence { factor, offset }: Recurrence<R>,
    ) -> Option<Self> {
        let (spot, sign, beta) = (at(system.spots, node), if direction > 0 { R::ONE } else { -R::ONE }, system.beta);
        let per_spot = R::ONE / spot;
        let coefficients = |node: isize| {
            let ratio = at(system.spots, node) * per_spot;
            let per_a = R::ONE / (at(system.half_variance, node) * system.variance_factor * ratio * ratio);
            (((at(system.spots, node) - spot) * per_spot).abs(), per_a, -sign * at(system.drift, node) * ratio * per_a)
        };
        let ((h, per_a_behind, p_behind), (_, per_a, p)) = (coefficients(node - direction), coefficients(node));
        let (room, per_a_ahead, _) = coefficients(node + direction);
        let contact = -at(system.source, node + direction) * per_a_ahead;
        let is_resolved = system.age >= R::of(RESOLVED) * h * h * per_a;
        if !(is_resolved && contact > R::ZERO && contact.is_finite() && p.abs() * h.max(room) < R::of(LARGEST_PECLET)) {
            return None;
        }
        // u'' is linear across the cell behind: s = chord - h (2 c + c behind) / 6, with the slope behind 2 chord - s.
        let (per_h, two, sixth) = (R::ONE / h, R::of(2.0), h / R::of(6.0));
        let chord = [offset * per_h, (factor - R::ONE) * per_h];
        let own = [-at(system.forcing, node) * per_a, beta * per_a];
        let other = [
            (beta * offset - at(system.forcing, node - direction)) * per_a_behind - two * p_behind * chord[0],
            beta * factor * per_a_behind - two * p_behind * chord[1],
        ];
        let per_pivot = R::ONE / (R::ONE - sixth * (two * p - p_behind));
        let slope = [
            (chord[0] - sixth * (two * own[0] + other[0])) * per_pivot,
            (chord[1] - sixth * (two * own[1] + other[1])) * per_pivot,
        ];
        let here = -at(system.source, node) * per_a;
        (slope[1] < R::ZERO).then_some(Self {
            node,
            direction: sign,
            spot,
            room,
            slope,
            curvature: [own[0] - p * slope[0], own[1] - p * slope[1]],
            contact: [here, (contact - here) / room],
        })
    }

    /// c0, and u as a numerator and a positive denominator, with the boundary at this distance.
    #[inline]
    fn touching(&self, distance: R) -> [R; 3] {
        let (contact, third) = (self.contact[0] + self.contact[1] * distance, distance * R::of(1.0 / 3.0));
        [contact, third * (R::of(0.5) * distance * contact + self.slope[0]), R::ONE - self.slope[1] * third]
    }

    /// d (c0 + c) / 2 - s, times that denominator.
    #[inline]
    fn residual(&self, distance: R) -> R {
        let ([contact, above, below], half) = (self.touching(distance), R::of(0.5) * distance);
        (half * (contact + self.curvature[0]) - self.slope[0]) * below
            + (half * self.curvature[1] - self.slope[1]) * above
    }

    fn fit(&self) -> Option<(End<R>, R)> {
        let (near, far) =
            (Point { x: R::ZERO, y: -self.slope[0] }, Point { x: self.room, y: self.residual(self.room) });
        let distance = if far.y > R::ZERO {
            roots::between(near, far, R::of(2e-3) * self.room, &mut |x| self.residual(x))
        } else {
            self.room
        };
        let [contact, above, below] = self.touching(distance);
        let value = above / below;
        let ratio = R::ONE + self.direction * distance;
        let boundary = Boundary { spot: self.spot * ratio, curvature: Some(contact * ratio * ratio) };
        (contact > R::ZERO && value >= R::ZERO).then_some((End { node: self.node, boundary: Some(boundary) }, value))
    }
}
