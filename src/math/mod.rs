//! Numerical tools that know nothing of options.

pub mod bdf;
pub mod chebyshev;
pub mod gauss;
pub mod interpolation;
pub mod lanes;
pub mod linear;
pub mod real;
pub mod roots;
pub mod rough;
pub mod simd;
pub mod table;
pub mod tridiagonal;
pub mod vector;
pub mod workspace;

pub use lanes::Lanes;
pub use real::Real;
