//! The exercise boundary between two nodes, where u and u' both vanish: value matching and smooth pasting.

use super::indexing::at;
use super::obstacle::{Boundary, End, System};
use crate::math::Real;
use crate::math::roots::{self, Point};
use crate::math::tridiagonal::Recurrence;

/// Above this cell Peclet number the layer at the boundary is thinner than a cell, and no cubic fits it.
const LARGEST_PECLET: f64 = 1.9;
/// Nor does one before a tau is this many times a cell squared; fitting it then would lose part of the payoff's kink.
const RESOLVED: f64 = 2.0;
/// In cells. The value is stationary in the boundary's place, so it feels only the square of this.
const PLACE_TOLERANCE: f64 = 2e-3;

/// The last node at which the option is held, where u has the slope s and the second derivative c, in units of its
/// spot and along the axis that leads away from the boundary.
///
/// Both are linear in u, by the equation and the recurrence of the node behind. At a boundary a distance d ahead,
/// u'' is c0 = -source / a. A cubic that touches zero there has s = d (c0 + c) / 2 and u = d (d c0 + 2 s) / 6.
pub struct LastCell<R> {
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
    pub fn new(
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
        let contact = -system.source(node + direction) * per_a_ahead;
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
        let here = -system.source(node) * per_a;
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

    /// Fits the boundary in the cell before the `exercised` node, or in a neighbour if it lies there. `cell` is
    /// [`LastCell::new`] at a node.
    #[inline]
    pub fn fit_near(exercised: isize, direction: isize, cell: impl Fn(isize) -> Option<Self>) -> Option<(End<R>, R)> {
        let mut last = cell(exercised - direction)?;
        if last.slope[0] <= R::ZERO {
            last = cell(last.node - direction).filter(|last| last.slope[0] > R::ZERO)?;
        } else if last.residual(last.room) <= R::ZERO {
            last = cell(exercised).filter(|next| next.slope[0] > R::ZERO).unwrap_or(last);
        }
        last.fit()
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
            roots::between_inlined(near, far, R::of(PLACE_TOLERANCE) * self.room, |x| self.residual(x))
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
