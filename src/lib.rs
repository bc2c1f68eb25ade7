//! American option prices and exercise boundaries, with no `std` and no allocation.
//!
//! An [`Engine`] answers questions about a [`Contract`] under a [`Model`]. Each [`Preset`] engine keeps
//! a promise of accuracy or reports [`Error::Inaccurate`]; [`Paper`] is Chen and Zhang's scheme itself.
//!
//! ```
//! use amprice::{Contract, Engine, Kou, Preset};
//!
//! let model = Kou::new(0.2, 0.1, 0.04, 3.7, 1.8)?;
//! let put = Contract::put(40.0, 40.0, 0.5, 0.0488, 0.0)?;
//!
//! // Some models need more memory than the stack. It can be a static array.
//! let engine = Engine::preset(Preset::Accurate);
//! let mut bytes = vec![0; engine.workspace_size(&model)];
//! let mut engine = engine.with_workspace(&mut bytes);
//!
//! let greeks = engine.greeks(&model, &put)?;
//! assert!(greeks.price > greeks.european && greeks.delta < 0.0);
//! # Ok::<(), amprice::Error>(())
//! ```
//!
//! | for | use |
//! | --- | --- |
//! | a model | [`Gbm`], [`Cev`], [`Nmr`], [`Merton`], [`Kou`], [`Heston`], [`Dmr`], or your own as a [`Custom`] |
//! | jumps on it, as for Bates | [`JumpDiffusion`] with [`Jumps`] |
//! | dividends and curves on top | [`Scheduled`] with a [`Schedule`] |
//! | one option | [`Engine::price`], [`Engine::greeks`], [`Engine::risk`], [`Engine::boundary`] |
//! | many options | [`Engine::chain`], [`Engine::batch`], [`Engine::batch_greeks`] |
//! | quotes | [`Engine::implied_volatility`], [`Engine::batch_implied_volatility`], [`Engine::implied_yield`] |
//! | a whole chain of quotes | [`Engine::fit_surface`], [`Engine::calibrate`] |
//! | a ticking spot | [`Engine::solve`] |
//! | threads | an [`Engine`] for each; they can share a model, with [`Scheduled::shared`] if it has a schedule |
//! | a plug-in for another program | [`in_default_float_state`] |
#![cfg_attr(not(test), no_std)]

#[cfg(test)]
mod back_ends;
mod contract;
mod error;
#[cfg(feature = "ffi")]
mod ffi;
mod fitting;
mod float_state;
mod math;
mod models;
mod paper;
mod pricing;
mod solvers;

pub use contract::{Contract, Rates, Region, Side};
pub use error::{Error, Failure};
pub use fitting::{Calibration, Dropped, Expiry, Fit, FittedParameter, MOST_QUOTES, Surface};
pub use float_state::in_default_float_state;
/// The version of the crate whose `Vec` [`Paper::boundary`] returns.
pub use heapless;
pub use math::Real;
pub use models::parameters::Parametric;
pub use models::{Cev, Custom, Diffusion, Dmr, Gbm, Heston, JumpDiffusion, JumpLaw, Jumps, Kou, Merton, Nmr};
pub use models::{Dividend, Pillar, Schedule, Window};
pub use pricing::{Engine, Greeks, ImpliedYield, Model, Paper, Quote, Risk, Scheduled, Solved};
pub use solvers::Preset;

/// The library's version, "major.minor.patch".
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Runs the README's example.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
