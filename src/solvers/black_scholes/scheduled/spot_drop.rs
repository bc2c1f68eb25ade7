//! What a dividend does to the spot.

use crate::math::Real;
use crate::models::Dividend;

/// The lognormal part X of the spot becomes max(`kept` X - `cash`, 0), and `released` leaves the escrow.
#[derive(Clone, Copy)]
pub struct Drop<R> {
    pub kept: R,
    pub cash: R,
    pub released: R,
}

impl<R: Real> Drop<R> {
    pub const NONE: Self = Self { kept: R::ONE, cash: R::ZERO, released: R::ZERO };

    pub fn new(dividend: &Dividend<R>, strike: R, is_escrowed: bool) -> Self {
        let (cash, kept) = (dividend.cash / strike, R::ONE - dividend.proportion);
        if is_escrowed { Self { released: cash, ..Self::NONE } } else { Self { kept, cash, ..Self::NONE } }
    }

    pub fn is_none(&self) -> bool {
        self.kept == R::ONE && self.cash == R::ZERO && self.released == R::ZERO
    }

    /// The log spot that drops to this one.
    pub fn before(&self, x: R) -> R {
        if self.kept == R::ONE && self.cash == R::ZERO { x } else { ((x.exp() + self.cash) / self.kept).ln() }
    }
}
