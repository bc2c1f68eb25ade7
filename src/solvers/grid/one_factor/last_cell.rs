//! The exercise boundary between two nodes, where u and u' both vanish: value matching and smooth pasting.

use super::indexing::at;
use super::system::System;
use crate::math::Real;
use crate::math::tridiagonal::Recurrence;
use crate::solvers::grid::stencil::{Boundary, End};

/// Above this cell Peclet number the layer at the boundary is thinner than a cell, and no cubic fits it.
const LARGEST_PECLET: f64 = 2.0;
/// Nor does one before a tau is this many times a cell squared: fitting it sooner loses part of the payoff's kink. Until
/// then the boundary is placed roughly, with an error of another order, so a larger number lets that phase last for most
/// of the life on some stages and not on others, and makes their errors uneven. Measured.
const RESOLVED: f64 = 0.75;
/// The residual is close to a parabola in the distance. One step would leave an error that is uneven from stage to stage.
const NEWTON_STEPS: usize = 2;
const SIXTH: f64 = 1.0 / 6.0;

/// The last node at which the option is held, where u has the slope s and the second derivative c, in units of its
/// spot and along the axis that leads away from the boundary.
///
/// Both are linear in u, by the equation and the recurrence of the node behind. At a boundary a distance d ahead,
/// u'' is c0 = -source / a. A cubic that touches zero there has s = d (c0 + c) / 2 and u = d (d c0 + 2 s) / 6.
pub struct LastCell<R> {
    node: isize,
    direction: R,
    spot: R,
    /// The spot of the node ahead, and the distance to it.
    ahead: R,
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
            (((at(system.spots, node) - spot) * per_spot).abs(), per_a, -sign * system.drift(node) * ratio * per_a)
        };
        let ((h, per_a_behind, p_behind), (_, per_a, p)) = (coefficients(node - direction), coefficients(node));
        let (room, per_a_ahead, _) = coefficients(node + direction);
        let contact = -system.source(node + direction) * per_a_ahead;
        let is_resolved = system.age >= R::of(RESOLVED) * h * h * per_a;
        if !(is_resolved && contact > R::ZERO && contact.is_finite() && p.abs() * h.max(room) < R::of(LARGEST_PECLET)) {
            return None;
        }
        // u'' is linear across the cell behind: s = chord - h (2 c + c behind) / 6, with the slope behind 2 chord - s.
        let (per_h, two, sixth) = (R::ONE / h, R::of(2.0), h * R::of(SIXTH));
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
            ahead: at(system.spots, node + direction),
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
        } else if last.residual(last.room)[0] <= R::ZERO {
            last = cell(exercised).filter(|next| next.slope[0] > R::ZERO).unwrap_or(last);
        }
        last.fit()
    }

    /// d (c0 + c) / 2 - s, with u eliminated and its denominator cleared, and the slope of that in d. It is a quartic.
    #[inline]
    fn residual(&self, distance: R) -> [R; 2] {
        let ([s0, s1], [c0, c1], [k0, k1], half) = (self.slope, self.curvature, self.contact, R::of(0.5));
        let terms = [
            R::of(SIXTH) * half * c1 * k1,
            R::of(SIXTH) * (half * c1 * k0 - s1 * (k1 + k1)),
            half * k1 + R::of(SIXTH) * (c1 * s0 - s1 * (c0 + k0 + k0)),
            half * (k0 + c0),
            -s0,
        ];
        terms.into_iter().fold([R::ZERO; 2], |[value, slope], term| [value * distance + term, slope * distance + value])
    }

    fn fit(&self) -> Option<(End<R>, R)> {
        let (near, [far, _]) = (self.slope[0], self.residual(self.room));
        let mut distance = self.room;
        if far > R::ZERO {
            distance *= near / (near + far);
            for _ in 0..NEWTON_STEPS {
                let [value, slope] = self.residual(distance);
                distance = (distance - value / slope).max(R::ZERO).min(self.room);
            }
        }
        let (contact, third) = (self.contact[0] + self.contact[1] * distance, distance * R::of(2.0 * SIXTH));
        let value = third * (R::of(0.5) * distance * contact + self.slope[0]) / (R::ONE - self.slope[1] * third);
        let ratio = R::ONE + self.direction * distance;
        // Rounding must not decide on which side of a node the boundary lies, or prices would flicker.
        let spot = if distance == self.room { self.ahead } else { self.spot * ratio };
        let boundary = Boundary { spot, node: self.node, curvature: Some(contact * ratio * ratio) };
        (contact > R::ZERO && value >= R::ZERO).then_some((End { node: self.node, boundary: Some(boundary) }, value))
    }
}
