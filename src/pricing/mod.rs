//! What users ask for, written once over any model and any solver.

mod boundary;
mod chain;
mod engine;
mod greeks;
mod implied;
mod model;
mod price;
mod solved;

pub use engine::{Engine, Paper};
pub use greeks::Greeks;
pub use model::Model;
pub use solved::{Quote, Solved};
