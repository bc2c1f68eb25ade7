//! The scheme's order and its number of steps, fixed at compile time or chosen at run time.

use super::hermite::MAX_ORDER;

/// The bound of a loop: a `usize`, or a [`Fixed`], with which the compiler knows it.
pub trait Count: Copy {
    fn get(self) -> usize;
}

/// The expansion's order, which also sizes arrays.
pub trait Order: Count {
    /// At least one entry for each order from 1 to this.
    type Array<T>: AsRef<[T]> + AsMut<[T]>;

    fn array<T: Copy>(entry: T) -> Self::Array<T>;
}

#[derive(Clone, Copy)]
pub struct Fixed<const N: usize>;

impl<const N: usize> Count for Fixed<N> {
    #[inline(always)]
    fn get(self) -> usize {
        N
    }
}

impl<const N: usize> Order for Fixed<N> {
    type Array<T> = [T; N];

    #[inline(always)]
    fn array<T: Copy>(entry: T) -> [T; N] {
        [entry; N]
    }
}

impl Count for usize {
    #[inline(always)]
    fn get(self) -> usize {
        self
    }
}

impl Order for usize {
    type Array<T> = [T; MAX_ORDER];

    #[inline(always)]
    fn array<T: Copy>(entry: T) -> [T; MAX_ORDER] {
        [entry; MAX_ORDER]
    }
}
