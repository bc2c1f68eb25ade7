//! American option prices and exercise boundaries, with no `std` and no allocation.
#![no_std]
#![allow(dead_code)]

#[cfg(test)]
extern crate std;

mod contract;
mod error;
#[cfg(feature = "ffi")]
mod ffi;
mod kernels;
mod math;
mod models;
mod pricing;
mod solvers;

pub use contract::{Contract, Rates, Region, Side};
pub use error::{Error, Failure};
pub use math::Real;
pub use models::{Cev, Custom, Diffusion, Dmr, Gbm, JumpDiffusion, JumpLaw, Jumps, Kou, Merton, Nmr};
pub use pricing::{Engine, Greeks, Model, Paper, Quote, Solved};
pub use solvers::Preset;
