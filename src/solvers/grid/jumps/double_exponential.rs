//! Double-exponential log jumps in linear time (Toivanen 2008).
//!
//! An exponential law has no memory, so the expectation over upward jumps from one node is the integral over the next
//! cell plus e^(-eta h) times that from the next node. Downward jumps run the other way.

use super::quadrature::Cell;
use crate::error::Error;
use crate::math::workspace::Workspace;
use crate::math::{Real, vector};

/// Past this many mean jumps a cell's own integral has all but 1e-10 of the mass.
const TAIL: f64 = 23.0;

pub struct Recursion<'a, R> {
    /// For each node: the four weights of the cell above it, then the decay across that cell.
    upward: &'a [[R; 5]],
    /// The same for the cell below it.
    downward: &'a [[R; 5]],
}

impl<'a, R: Real> Recursion<'a, R> {
    pub fn new(
        spots: &[R],
        up_probability: R,
        eta_up: R,
        eta_down: R,
        workspace: &mut Workspace<'a>,
    ) -> Result<Self, Error> {
        let (upward, downward) = (workspace.take(spots.len())?, workspace.take(spots.len())?);
        for (index, ((up, down), &spot)) in upward.iter_mut().zip(downward.iter_mut()).zip(spots).enumerate() {
            *up = cell_weights(&Cell::new(spots, index + 1), spot, eta_up, R::ONE, up_probability);
            *down = cell_weights(&Cell::new(spots, index), spot, eta_down, -R::ONE, R::ONE - up_probability);
        }
        Ok(Self { upward, downward })
    }

    pub fn apply(&self, values: &[R], out: &mut [R]) {
        let last_stencil = values.len().saturating_sub(4);
        let advance = |carried: R, &[a, b, c, d, decay]: &[R; 5], first: usize| {
            let stencil = values.get(first.min(last_stencil)..).and_then(<[R]>::first_chunk);
            let &[p, q, r, s] = stencil.unwrap_or(&[R::NAN; 4]);
            decay * carried + ((a * p + b * q) + (c * r + d * s))
        };
        let mut carried = R::ZERO;
        for (index, (slot, weights)) in out.iter_mut().zip(self.downward).enumerate() {
            carried = advance(carried, weights, index.saturating_sub(2));
            *slot = carried;
        }
        for (index, (slot, weights)) in out.iter_mut().zip(self.upward).enumerate().rev() {
            carried = advance(carried, weights, index.saturating_sub(1));
            *slot += carried;
        }
    }
}

fn cell_weights<R: Real>(cell: &Cell<R>, from: R, eta: R, direction: R, probability: R) -> [R; 5] {
    let width = (cell.high / cell.low).ln();
    let (weights, mass) = if width.is_finite() {
        let reach = direction * width.min(R::of(TAIL) / eta);
        let density = |log_jump: R| vector::exp(-eta * log_jump.abs());
        (
            cell.integrate(from, reach.min(R::ZERO)..reach.max(R::ZERO), R::ONE / eta, density),
            -vector::exp_m1(-eta * width),
        )
    } else {
        // The function is linear here, and so takes its mean at the mean spot.
        (cell.basis(from * eta / (eta - direction)), R::ONE)
    };
    let [a, b, c, d] = weights;
    let factor = probability * mass / (a + b + c + d);
    [a * factor, b * factor, c * factor, d * factor, R::ONE - mass]
}
