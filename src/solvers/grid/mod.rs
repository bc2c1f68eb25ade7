//! The obstacle problem on a finite-difference grid, in one factor or two.
//!
//! The [`driver`] refines a [`kernel::Kernel`] until each output keeps its promise. A kernel supplies a mesh and a time
//! step: there is one for [`one_factor`] and one for [`two_factor`]. `docs/method/grid.md` has the reasons.

mod axis;
mod driver;
mod events;
mod jump_reach;
pub mod jumps;
mod kernel;
mod kink;
pub mod one_factor;
mod samples;
mod stencil;
pub mod two_factor;
