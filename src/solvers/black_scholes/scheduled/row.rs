//! Eight numbers side by side: the nodes of a panel or of a segment, which vector lanes walk across.

use crate::math::lanes::offsets;
use crate::math::simd::SimdTask;
use crate::math::{Lanes, Real, linear, vector};

pub const WIDTH: usize = 8;
/// The parameters that tangents differentiate by: ln sigma, the rate and the yield.
pub const PARAMETERS: usize = 3;

pub type Row<R> = [R; WIDTH];

#[inline(always)]
pub fn row<R: Copy>(mut entry: impl FnMut(usize) -> R) -> Row<R> {
    let mut row = [entry(0); WIDTH];
    for (index, slot) in row.iter_mut().enumerate().skip(1) {
        // The remainder shows a compiler that optimises for size that no index in `entry` can panic.
        *slot = entry(index % WIDTH);
    }
    row
}

/// Evenly spaced, from `first` to `last`.
pub fn spaced<R: Real>(first: R, last: R) -> Row<R> {
    row(|i| first + (last - first) * R::from_count(i) / R::from_count(WIDTH - 1))
}

/// The offsets of the vectors that cover the first `count` entries of a row.
#[inline(always)]
pub fn blocks<V: Lanes>(count: usize) -> impl Iterator<Item = usize> {
    offsets::<V>(WIDTH).take_while(move |&at| at < count)
}

pub fn exp<R: Real>(values: Row<R>) -> Row<R> {
    R::vectorized(Map::<R, true>(values))
}

pub fn ln<R: Real>(values: Row<R>) -> Row<R> {
    R::vectorized(Map::<R, false>(values))
}

struct Map<R, const IS_EXP: bool>(Row<R>);

impl<R: Real, const IS_EXP: bool> SimdTask<R> for Map<R, IS_EXP> {
    type Output = Row<R>;

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(mut self) -> Row<R> {
        for at in offsets::<V>(WIDTH) {
            let x = V::load(&self.0, at);
            (if IS_EXP { vector::exp(x) } else { vector::ln(x) }).store(&mut self.0, at);
        }
        self.0
    }
}

/// Replaces each right-hand side by the solution of the system with these columns, which are used up.
pub fn solve<R: Real>(columns: &mut [Row<R>; WIDTH], sides: &mut [Row<R>]) {
    R::vectorized(Solve(columns, sides));
}

struct Solve<'a, R>(&'a mut [Row<R>; WIDTH], &'a mut [Row<R>]);

impl<R: Real> SimdTask<R> for Solve<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) {
        linear::factor::<V, WIDTH>(self.0);
        for side in self.1 {
            linear::apply::<V, WIDTH>(self.0, side);
        }
    }
}
