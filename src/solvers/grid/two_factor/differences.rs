//! The pricing equation's terms along each factor, as three-point differences.

use super::problem::{Carry, ScaledProblem};
use crate::contract::Rates;
use crate::math::Real;

/// A node's weights on its two neighbours; its own is minus their sum.
#[derive(Clone, Copy)]
pub struct Stencil<R> {
    pub back: R,
    pub ahead: R,
}

impl<R: Real> Stencil<R> {
    /// Of variance f'' / 2 + drift f'. The drift adds nothing to the node's own weight, which keeps
    /// pivots positive however strong it is. An end has no diffusion, and a one-sided difference.
    #[inline(always)]
    pub fn new(nodes: &[R], index: usize, variance: R, drift: R) -> Self {
        let here = R::load(nodes, index);
        match (nodes.get(index.wrapping_sub(1)), nodes.get(index + 1)) {
            (Some(&back), Some(&ahead)) => {
                let (back, ahead) = (here - back, ahead - here);
                let scale = R::ONE / (back * ahead * (back + ahead));
                Self {
                    back: (variance - drift * back) * ahead * scale,
                    ahead: (variance + drift * ahead) * back * scale,
                }
            }
            (Some(&back), None) => Self { back: drift / (back - here), ahead: R::ZERO },
            (None, ahead) => Self { back: R::ZERO, ahead: ahead.map_or(R::ZERO, |&ahead| drift / (ahead - here)) },
        }
    }
}

/// One spot's weights back and ahead, its source -h, and its variance. Each is given at level 0 and per unit of level.
pub type SpotRow<R> = [[R; 2]; 4];

/// A parameter of the model or the market, in the order of vega, rho and dividend rho.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Parameter {
    Sigma,
    Rate,
    Yield,
}

/// (A_S - r) u - h, or its derivative in a parameter, which has the same form.
#[derive(Clone, Copy)]
pub struct SpotOperator<R> {
    pub carry: Carry<R>,
    /// The variance is the model's at this sigma, times the factor.
    sigma: R,
    variance_factor: R,
    /// What the jumps add to the drift, per unit of the spot.
    jump_drift: R,
}

impl<R: Real> SpotOperator<R> {
    pub fn new(problem: &ScaledProblem<R>, rates: Rates<R>) -> Self {
        let jump_drift = problem.process.jumps.map_or(R::ZERO, |jumps| jumps.intensity * jumps.mean_return);
        Self { carry: problem.carry(rates), sigma: problem.process.sigma, variance_factor: R::ONE, jump_drift }
    }

    /// The drift is affine in the rates, and the variance is proportional to sigma squared.
    pub fn derivative(problem: &ScaledProblem<R>, parameter: Parameter) -> Self {
        let share = |of: Parameter| if parameter == of { R::ONE } else { R::ZERO };
        let moved = problem.carry(Rates { rate: share(Parameter::Rate), dividend_yield: share(Parameter::Yield) });
        let fixed = problem.carry(Rates { rate: R::ZERO, dividend_yield: R::ZERO });
        let carry = Carry {
            rate: moved.rate,
            constant: moved.constant - fixed.constant,
            per_spot: moved.per_spot - fixed.per_spot,
            per_level: moved.per_level - fixed.per_level,
        };
        let variance_factor = R::of(2.0) * problem.process.sigma * share(Parameter::Sigma);
        Self { carry, sigma: R::ONE, variance_factor, jump_drift: R::ZERO }
    }

    pub fn fill(&self, problem: &ScaledProblem<R>, spots: &[R], rows: &mut [SpotRow<R>]) {
        for (index, (row, &spot)) in rows.iter_mut().zip(spots).enumerate() {
            let [at_zero, at_one] = [R::ZERO, R::ONE]
                .map(|level| self.variance_factor * problem.moments(self.sigma, spot, level, problem.rates).variance);
            let base = Stencil::new(spots, index, at_zero, self.carry.drift(spot, R::ZERO) - self.jump_drift * spot);
            let slope = Stencil::new(spots, index, at_one - at_zero, self.carry.per_level);
            let source = [-problem.gain(&self.carry, spot, R::ZERO), problem.side.sign::<R>() * self.carry.per_level];
            *row = [[base.back, slope.back], [base.ahead, slope.ahead], source, [at_zero, at_one - at_zero]];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stencil_is_exact_for_a_line_and_for_the_curvature_of_a_parabola() {
        let nodes = [3.0, 2.0, 0.5];
        let apply = |variance, drift, function: fn(f64) -> f64| {
            let Stencil { back, ahead } = Stencil::new(&nodes, 1, variance, drift);
            back * (function(3.0) - function(2.0)) + ahead * (function(0.5) - function(2.0))
        };
        approx::assert_abs_diff_eq!(apply(7.0, 5.0, |x| 2.0 * x), 10.0, epsilon = 1e-14);
        approx::assert_abs_diff_eq!(apply(7.0, 0.0, |x| x * x), 7.0, epsilon = 1e-14);
    }
}
