//! What users ask for, written once over any model and any solver.

mod boundary;
mod chain;
mod engine;
mod greeks;
mod implied;
mod model;
mod paper;
mod price;
mod scheduled;
mod solved;

pub use engine::Engine;
pub use greeks::Greeks;
pub use model::Model;
pub use paper::Paper;
pub use scheduled::Scheduled;
pub use solved::{Quote, Solved};
