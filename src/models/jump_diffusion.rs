//! Jumps on top of a diffusion.

use super::family::TakesJumps;
use super::parameters::{Parameters, Statement};
use super::process::Process;
use super::{Dynamics, Gbm, InFamily, Jumps, family};
use crate::error::Error;
use crate::math::Real;

/// A [`Gbm`], [`Cev`](super::Cev), [`Nmr`](super::Nmr), [`Custom`](super::Custom) or [`Heston`](super::Heston)
/// model with jumps.
///
/// The jumps are compensated: the spot's expected change stays the diffusion's drift.
#[derive(Clone, Copy, Debug)]
pub struct JumpDiffusion<'a, M, R: Real = f64> {
    pub(crate) diffusion: M,
    pub(crate) jumps: Jumps<'a, R>,
}

impl<'a, M: Dynamics<R> + InFamily<Family: TakesJumps>, R: Real> JumpDiffusion<'a, M, R> {
    /// Adds the jumps to the diffusion.
    pub fn new(diffusion: M, jumps: Jumps<'a, R>) -> Self {
        Self { diffusion, jumps }
    }
}

impl<M: InFamily<Family: TakesJumps>, R: Real> InFamily for JumpDiffusion<'_, M, R> {
    type Family = <M::Family as TakesJumps>::WithJumps;
}

impl<M: Dynamics<R>, R: Real> Dynamics<R> for JumpDiffusion<'_, M, R> {
    fn process(&self) -> Process<'_, R> {
        self.diffusion.process().with_jumps(&self.jumps)
    }
}

/// Merton's model: Black-Scholes with [normal](Jumps::normal) log jumps.
#[derive(Clone, Copy, Debug)]
pub struct Merton<R: Real = f64>(JumpDiffusion<'static, Gbm<R>, R>);

impl<R: Real> Merton<R> {
    /// `lambda` jumps a year, whose logarithm has mean `mu_j` and deviation `sigma_j`.
    pub fn new(sigma: R, lambda: R, mu_j: R, sigma_j: R) -> Result<Self, Error> {
        Ok(Self(JumpDiffusion::new(Gbm::new(sigma)?, Jumps::normal(lambda, mu_j, sigma_j)?)))
    }
}

impl<R: Real> InFamily for Merton<R> {
    type Family = family::Jumping;
}

impl<R: Real> Dynamics<R> for Merton<R> {
    fn process(&self) -> Process<'_, R> {
        self.0.process()
    }
}

/// Kou's model: Black-Scholes with [double-exponential](Jumps::double_exponential) log jumps.
#[derive(Clone, Copy, Debug)]
pub struct Kou<R: Real = f64>(JumpDiffusion<'static, Gbm<R>, R>);

impl<R: Real> Kou<R> {
    /// `lambda` jumps a year, upward with probability `p`.
    pub fn new(sigma: R, lambda: R, p: R, eta_up: R, eta_down: R) -> Result<Self, Error> {
        Ok(Self(JumpDiffusion::new(Gbm::new(sigma)?, Jumps::double_exponential(lambda, p, eta_up, eta_down)?)))
    }
}

impl<R: Real> InFamily for Kou<R> {
    type Family = family::Jumping;
}

impl<R: Real> Dynamics<R> for Kou<R> {
    fn process(&self) -> Process<'_, R> {
        self.0.process()
    }
}

impl<M: Statement> Statement for JumpDiffusion<'_, M> {
    fn parameters(&self) -> Parameters {
        let mut parameters = self.diffusion.parameters();
        self.jumps.parameters().iter().for_each(|&entry| parameters.push(entry).unwrap_or(()));
        parameters
    }

    fn with_values(&self, values: &[f64]) -> Result<Self, Error> {
        let of_jumps = values.get(self.diffusion.parameters().len()..).unwrap_or_default();
        Ok(Self { diffusion: self.diffusion.with_values(values)?, jumps: self.jumps.with_values(of_jumps)? })
    }
}

impl Statement for Merton {
    fn parameters(&self) -> Parameters {
        self.0.parameters()
    }

    fn with_values(&self, values: &[f64]) -> Result<Self, Error> {
        self.0.with_values(values).map(Self)
    }
}

impl Statement for Kou {
    fn parameters(&self) -> Parameters {
        self.0.parameters()
    }

    fn with_values(&self, values: &[f64]) -> Result<Self, Error> {
        self.0.with_values(values).map(Self)
    }
}
