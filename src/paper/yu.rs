//! The jump terms of Yu's (2007) expansion (`herm_jump_density`), with the diffusion's smoothing kept in them.
//!
//! With L the diffusion's generator and G f = intensity (E[f(S e^z)] - f), an expectation is
//! u_0 + u_1 + ..., where u_0 is the diffusion's own and u_k, of order t^k, solves the backward equation
//!
//! du_k/dt = L u_k + G u_(k-1),  u_k = 0 at t = 0.
//!
//! The Taylor series in t of these equations is Yu's recursion (`herm_jump_ck`, `herm_jump_dk`).
//! It differentiates the jump density,
//! which may have a step, so they are stepped on a grid instead. The expansion of order m is the
//! [Hermite](super::hermite) one for u_0 plus u_1 to u_m, and agrees with Yu's up to t^m.

use super::count::Count;
use super::hermite::MAX_ORDER;
use super::jump_grid::{JumpGrid, Values};
use super::lamperti::ContinuousPart;
use crate::error::Error;
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::jumps::Jumps;

/// The grid takes at least this many steps over the horizon.
const FEWEST_STEPS: usize = 100;

/// The discounted expectation, term by term, of functions that were added at earlier steps.
pub struct JumpTerms<'w, R, M = usize> {
    pub grid: JumpGrid<'w, R>,
    order: M,
    /// u_k and half a substep of G u_k, for k from 0 to m + 1.
    terms: &'w mut [[Values<R>; 2]],
    scratch: &'w mut Values<R>,
    substeps: usize,
    /// Over one substep.
    discount: R,
    /// Half the jumps expected in one substep.
    half_count: R,
}

impl<'w, R: Real, M: Count> JumpTerms<'w, R, M> {
    pub const WORKSPACE: usize = JumpGrid::<R>::WORKSPACE
        + Workspace::size_for::<[Values<R>; 2]>(MAX_ORDER + 2)
        + Workspace::size_for::<Values<R>>(1);

    /// All terms start at zero. `steps` calls of [`JumpTerms::advance`] cover the horizon.
    pub fn new(
        model: &ContinuousPart<R>,
        jumps: &Jumps<R>,
        centre: R,
        (order, steps): (M, usize),
        workspace: &mut Workspace<'w>,
    ) -> Result<Self, Error> {
        let substeps = FEWEST_STEPS.div_ceil(steps.max(1));
        let fraction = R::ONE / R::from_count(steps * substeps);
        let years = fraction * model.horizon;
        Ok(Self {
            grid: JumpGrid::new(model, jumps, centre, fraction, workspace)?,
            order,
            terms: workspace.take(order.get() + 2)?,
            scratch: workspace.take_one()?,
            substeps,
            discount: (-model.rates.rate * years).exp(),
            half_count: R::of(0.5) * jumps.intensity * years,
        })
    }

    pub fn clear(&mut self) {
        self.terms.as_flattened_mut().as_flattened_mut().fill(R::ZERO);
    }

    /// Adds a function that is paid now.
    pub fn add(&mut self, paid: &Values<R>) {
        if let Some([values, source]) = self.terms.first_mut() {
            add_to(values, paid);
            update_source(&self.grid, self.half_count, values, source);
        }
    }

    /// Moves one step further from the payments, by the trapezoid rule in each source.
    pub fn advance(&mut self) {
        let Some(terms) = self.terms.get_mut(..self.order.get() + 2) else { return };
        for _ in 0..self.substeps {
            let mut below: Option<&Values<R>> = None;
            for [values, source] in terms.iter_mut() {
                below.inspect(|below| add_to(values, below));
                below = Some(source);
            }
            below = None;
            for (order, [values, source]) in terms.iter_mut().enumerate() {
                self.grid.diffuse(values, self.scratch);
                values.iter_mut().for_each(|value| *value *= self.discount);
                below.inspect(|below| add_to(values, below));
                if order <= self.order.get() {
                    update_source(&self.grid, self.half_count, values, source);
                }
                below = Some(source);
            }
        }
    }

    /// The sum of u_k from `first` to m.
    pub fn sum_from(&self, first: usize, sum: &mut Values<R>) {
        sum.fill(R::ZERO);
        for [values, _] in self.terms.get(first..self.order.get() + 1).unwrap_or_default() {
            add_to(sum, values);
        }
    }

    /// u_(m+1), which estimates the error of stopping at m.
    pub fn first_omitted(&self, spot: R) -> R {
        self.terms.last().map_or(R::ZERO, |[values, _]| self.grid.interpolate(values, spot))
    }
}

fn add_to<R: Real>(values: &mut Values<R>, addend: &Values<R>) {
    values.iter_mut().zip(addend).for_each(|(value, &addend)| *value += addend);
}

fn update_source<R: Real>(grid: &JumpGrid<R>, half_count: R, values: &Values<R>, source: &mut Values<R>) {
    grid.after_jump(values, source);
    source.iter_mut().zip(values).for_each(|(source, &value)| *source = half_count * (*source - value));
}
