//! The obstacle problem on a finite-difference grid, in one factor or two.

pub mod two_factor;
