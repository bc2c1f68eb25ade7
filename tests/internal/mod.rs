#[path = "../../src/back_ends.rs"]
mod back_ends;
