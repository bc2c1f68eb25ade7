//! Constants from `build.rs`, held in both precisions; a program links only the one it reads.

use super::Real;

/// Keeps vector loads within a cache line.
#[derive(Clone, Copy)]
#[repr(C)]
#[cfg_attr(vector_lanes, repr(align(32)))]
pub struct Aligned<T>(pub T);

/// `N` constants.
#[derive(Clone, Copy)]
pub struct Table<const N: usize> {
    double: &'static [f64; N],
    single: &'static [f32; N],
}

impl<const N: usize> Table<N> {
    pub const fn new(double: &'static [f64; N], single: &'static [f32; N]) -> Self {
        Self { double, single }
    }

    /// Call this on the constant itself: a `Table` passed at run time links both precisions.
    #[inline(always)]
    pub fn get<R: Real>(self) -> &'static [R; N] {
        R::pick(self.double, self.single)
    }
}
