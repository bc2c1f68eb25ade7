//! The paper's scheme under the one-factor models.

#[path = "../common/mod.rs"]
mod common;
mod limits;
mod values;
