//! Eight numbers side by side: the nodes of a panel or of a segment, which vector lanes walk across.

use crate::math::lanes::offsets;
use crate::math::simd::SimdTask;
use crate::math::{Lanes, Real, linear, vector};

pub const WIDTH: usize = 8;
/// The parameters that tangents differentiate by: ln sigma, the rate and the yield.
pub const PARAMETERS: usize = 3;

pub type Row<R> = [R; WIDTH];

#[inline(always)]
pub fn row<R>(entry: impl FnMut(usize) -> R) -> Row<R> {
    core::array::from_fn(entry)
}

/// The offsets of the vectors that cover the first `count` entries of a row.
#[inline(always)]
pub fn blocks<V: Lanes>(count: usize) -> impl Iterator<Item = usize> {
    offsets::<V>(WIDTH).take_while(move |&at| at < count)
}

pub fn exp<R: Real>(values: Row<R>) -> Row<R> {
    R::vectorized(Map::<R, EXP>(values))
}

pub fn ln<R: Real>(values: Row<R>) -> Row<R> {
    R::vectorized(Map::<R, LN>(values))
}

pub fn exp_m1<R: Real>(values: Row<R>) -> Row<R> {
    R::vectorized(Map::<R, EXP_M1>(values))
}

const EXP: u8 = 0;
const EXP_M1: u8 = 1;
const LN: u8 = 2;

struct Map<R, const FUNCTION: u8>(Row<R>);

impl<R: Real, const FUNCTION: u8> SimdTask<R> for Map<R, FUNCTION> {
    type Output = Row<R>;

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(mut self) -> Row<R> {
        for at in offsets::<V>(WIDTH) {
            let x = V::load(&self.0, at);
            let found = match FUNCTION {
                EXP => vector::exp(x),
                EXP_M1 => vector::exp_m1(x),
                _ => vector::ln(x),
            };
            found.store(&mut self.0, at);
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

/// An array of literals in the precision `R`, each converted at compile time.
macro_rules! literals {
    ($($literal:expr),*) => { [$(R::of($literal)),*] };
}
pub(super) use literals;
