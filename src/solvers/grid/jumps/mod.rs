//! The jump operator: E[V(S e^z)] at each node of a line of spots, under any law.

mod band;
mod double_exponential;
mod normal;
mod quadrature;

pub use quadrature::expectation_weights;

use crate::error::Error;
use crate::math::Real;
use crate::math::lanes::MAX_WIDTH;
use crate::math::workspace::Workspace;
use crate::models::jumps::{Jumps, Law};
use band::BandMatrix;
use double_exponential::Recursion;
use normal::{GaussTransform, UniformGrid};
use quadrature::{cells_reached, nodes_of};

pub struct JumpOperator<'a, R: Real> {
    spots: &'a [R],
    method: Method<'a, R>,
    /// A pointer, so that a program that builds no operator links none of the methods.
    apply: for<'b> fn(&mut JumpOperator<'b, R>, &[R], &mut [R]),
}

enum Method<'a, R: Real> {
    Normal(GaussTransform<'a, R>),
    DoubleExponential(Recursion<'a, R>),
    Stored(BandMatrix<'a, R>),
    /// Where the weights do not fit in memory, each row is worked out anew in this space.
    Recomputed(&'a Jumps<'a, R>, &'a mut [R]),
}

impl<'a, R: Real> JumpOperator<'a, R> {
    /// The `spots` ascend, and there are at least four. The first may be zero, which no jump leaves.
    pub fn new(jumps: &'a Jumps<'a, R>, spots: &'a [R], workspace: &mut Workspace<'a>) -> Result<Self, Error> {
        let method = match jumps.law {
            Law::DoubleExponential { up_probability, eta_up, eta_down } => {
                Method::DoubleExponential(Recursion::new(spots, up_probability, eta_up, eta_down, workspace)?)
            }
            Law::Normal { mean, deviation } => match UniformGrid::new(spots, mean, deviation) {
                Some(grid) => Method::Normal(GaussTransform::new(&grid, spots, mean, workspace)?),
                None => Self::direct(jumps, spots, workspace)?,
            },
            Law::Custom(_) => Self::direct(jumps, spots, workspace)?,
        };
        Ok(Self { spots, method, apply: |operator, values, out| operator.apply_method(values, out) })
    }

    fn direct(jumps: &'a Jumps<'a, R>, spots: &[R], workspace: &mut Workspace<'a>) -> Result<Method<'a, R>, Error> {
        let band = |row| nodes_of(spots, &cells_reached(jumps, spots, R::load(spots, row)));
        let Ok(mut matrix) = BandMatrix::new(spots.len(), spots.len(), &band, workspace) else {
            return Ok(Method::Recomputed(jumps, workspace.take(spots.len())?));
        };
        for (row, &from) in spots.iter().enumerate() {
            let (first, weights) = matrix.row_mut(row);
            expectation_weights(jumps, spots, from, first, weights);
        }
        Ok(Method::Stored(matrix))
    }

    /// The work of one [`JumpOperator::apply`] for each node, in the units of the budget, as measured.
    pub fn work_per_node(&self) -> usize {
        match &self.method {
            Method::Normal(_) | Method::DoubleExponential(_) => 1,
            Method::Stored(matrix) => 1 + matrix.len().checked_div(32 * self.spots.len()).unwrap_or(0),
            Method::Recomputed(..) => 8 * self.spots.len(),
        }
    }

    pub fn apply(&mut self, values: &[R], out: &mut [R]) {
        (self.apply)(self, values, out);
    }

    /// The length of the scratch of [`JumpOperator::apply_across`].
    pub fn scratch_len(&self) -> usize {
        if let Method::Normal(transform) = &self.method { transform.factors().1 } else { self.spots.len() }
    }

    /// [`JumpOperator::apply`] to several lines side by side.
    pub fn apply_across(
        &mut self,
        values: &[[R; MAX_WIDTH]],
        scratch: &mut [[R; MAX_WIDTH]],
        out: &mut [[R; MAX_WIDTH]],
    ) {
        match &self.method {
            Method::Normal(transform) => {
                let ([spread, gather], _) = transform.factors();
                spread.multiply_across(values, scratch);
                gather.multiply_across(scratch, out);
            }
            Method::Stored(matrix) => matrix.multiply_across(values, out),
            Method::DoubleExponential(_) | Method::Recomputed(..) => {
                let lines = scratch.as_flattened_mut().get_mut(..2 * values.len()).unwrap_or_default();
                let (line, expected) = lines.split_at_mut_checked(values.len()).unwrap_or_default();
                for lane in 0..MAX_WIDTH {
                    line.iter_mut().zip(values).for_each(|(slot, values)| *slot = R::load(values, lane));
                    self.apply(line, expected);
                    out.iter_mut().zip(&*expected).for_each(|(out, value)| value.store(out, lane));
                }
            }
        }
        if let (Some(slot), Some(&values), Some(true)) =
            (out.first_mut(), values.first(), self.spots.first().map(|&spot| spot == R::ZERO))
        {
            *slot = values;
        }
    }

    fn apply_method(&mut self, values: &[R], out: &mut [R]) {
        match &mut self.method {
            Method::Normal(transform) => transform.apply(values, out),
            Method::DoubleExponential(recursion) => recursion.apply(values, out),
            Method::Stored(matrix) => matrix.multiply(values, out),
            Method::Recomputed(jumps, weights) => {
                for (slot, &from) in out.iter_mut().zip(self.spots) {
                    expectation_weights(jumps, self.spots, from, 0, weights);
                    *slot = weights.iter().zip(values).fold(R::ZERO, |sum, (&weight, &value)| sum + weight * value);
                }
            }
        }
        if let (Some(slot), Some(&value), true) =
            (out.first_mut(), values.first(), self.spots.first() == Some(&R::ZERO))
        {
            *slot = value;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::JumpLaw;
    use std::vec;

    struct Uniform;

    impl JumpLaw for Uniform {
        fn density(&self, _: f64) -> f64 {
            2.0
        }

        fn support(&self) -> (f64, f64) {
            (-0.4, 0.1)
        }
    }

    /// E[(S e^z)^p] is S^p times the law's moment: exactly for p = 0 and 1, and to the interpolant's order otherwise.
    #[test]
    fn powers_of_the_spot_get_the_laws_moments() {
        let spots: vec::Vec<f64> =
            (-60..=60).map(|index| 50.0 * (0.3 * (0.06 * f64::from(index)).sinh()).exp()).collect();
        let cases = [
            (Jumps::normal(1.0, -0.1, 0.25), (-0.05f64 + 0.25 * 0.25 / 8.0).exp(), 1 << 20),
            (Jumps::normal(1.0, 0.02, 0.01), (0.01f64 + 1e-4 / 8.0).exp(), 1 << 20),
            (Jumps::normal(1.0, 0.3, 0.0), 0.15f64.exp(), 1 << 20),
            (Jumps::double_exponential(1.0, 0.3, 12.0, 5.0), 0.3 * 12.0 / 11.5 + 0.7 * 5.0 / 5.5, 1 << 20),
            (Jumps::custom(1.0, &Uniform), 4.0 * (0.05f64.exp() - (-0.2f64).exp()), 1 << 20),
            (Jumps::custom(1.0, &Uniform), 4.0 * (0.05f64.exp() - (-0.2f64).exp()), 4000),
        ];
        for (jumps, half_moment, size) in cases {
            let (jumps, mut bytes, mut out) = (jumps.unwrap(), vec![0; size], [0.0; 121]);
            let mut operator = JumpOperator::new(&jumps, &spots, &mut Workspace::new(&mut bytes)).unwrap();
            for (power, moment, allowed) in
                [(0.0, 1.0, 1e-12), (1.0, 1.0 + jumps.mean_return, 2e-9), (0.5, half_moment, 1e-7)]
            {
                operator.apply(&spots.iter().map(|spot| spot.powf(power)).collect::<vec::Vec<_>>(), &mut out);
                for index in 50..70 {
                    approx::assert_relative_eq!(out[index], spots[index].powf(power) * moment, max_relative = allowed);
                }
            }
        }
    }
}
