//! What users ask for, written once over any model and any solver.

mod batch;
mod boundary;
mod bounds;
mod bumps;
mod carry;
mod chain;
mod differences;
mod engine;
mod greeks;
mod implied;
#[cfg(feature = "ffi")]
mod jumps;
mod model;
mod paper;
mod price;
mod risk;
mod scheduled;
mod sharing;
mod solved;
mod spline;

pub(crate) use batch::Batch;
pub(crate) use carry::Carry;
pub use engine::Engine;
pub use greeks::Greeks;
pub use implied::ImpliedYield;
pub use model::Model;
pub use paper::Paper;
pub use risk::Risk;
pub use scheduled::Scheduled;
pub use solved::{Quote, Solved};
