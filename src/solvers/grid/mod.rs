//! The obstacle problem on a finite-difference grid, in one factor or two.

pub mod dividend;
pub mod jumps;
pub mod kink;
pub mod one_factor;
pub mod two_factor;
