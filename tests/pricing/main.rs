//! What users ask of an engine, under every model. One program, since each compiles every solver.

mod black_scholes;
mod chains;
#[path = "../common/mod.rs"]
mod common;
mod greeks;
mod implied;
mod implied_yield;
mod kept;
mod markets;
mod properties;
mod risk;
mod sharing;
mod windows;
