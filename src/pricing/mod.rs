//! What users ask for, written once over any model and any solver.

mod boundary;
mod chain;
mod engine;
mod greeks;
mod implied;
#[cfg(feature = "ffi")]
mod jumps;
mod model;
mod paper;
mod price;
mod scheduled;
mod solved;

pub use engine::Engine;
pub use greeks::Greeks;
#[cfg(feature = "ffi")]
pub(crate) use jumps::lend_with_jumps;
pub use model::Model;
pub use paper::Paper;
pub use scheduled::Scheduled;
pub use solved::{Quote, Solved};
