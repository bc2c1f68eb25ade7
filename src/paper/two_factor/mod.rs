//! The paper's scheme for two factors.

pub mod bivariate;

pub use crate::solvers::grid::two_factor::{paper_workspace_size as workspace_size, solve_paper as solve};
