//! Numerical tools that know nothing of options.

pub mod gauss;
pub mod lanes;
pub mod linear;
pub mod lobatto;
pub mod real;
pub mod rough;
pub mod series;
pub mod simd;
pub mod table;
pub mod vector;
pub mod workspace;

pub use lanes::Lanes;
pub use real::Real;
