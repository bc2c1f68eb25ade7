//! Transition densities: they turn a model's coefficients into expectations.

pub mod bivariate;
pub mod chart;
pub mod hermite;
pub mod jump_grid;
pub mod lognormal;
pub mod yu;

#[cfg(test)]
mod tests;
