//! Tests that need the library's test-only switches, and so are compiled into it.

mod back_ends;
#[path = "../common/mod.rs"]
mod common;
pub mod sweep;
