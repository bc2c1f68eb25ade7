//! A span of time, in the variable in which the exercise boundary is smooth.
//!
//! Going back from an event, the boundary moves like the root of the time t, or like that times a logarithm. So the
//! variable is w, where t is proportional to w^2 or w^4.

use super::row::{Row, WIDTH, literals};
use crate::math::{Lanes, Real};

/// The part from w = `from` to `to` of the times `length` w^2, or `length` w^4.
#[derive(Clone, Copy)]
pub struct Span<R> {
    pub length: R,
    pub is_quartic: bool,
    pub from: R,
    pub to: R,
}

impl<R: Real> Span<R> {
    pub fn whole(length: R, is_quartic: bool) -> Self {
        Self { length, is_quartic, from: R::ZERO, to: R::ONE }
    }

    /// Its first part: a quarter of the time from an event, or else half of the way.
    pub fn shortened(self) -> Self {
        let share = if self.is_quartic && self.from == R::ZERO { R::of(0.7) } else { R::of(0.5) };
        Self { to: self.from + share * (self.to - self.from), ..self }
    }

    /// The time between two shares of the way, free of cancellation, and its derivative in the first share.
    #[inline(always)]
    pub fn between<V: Lanes<Scalar = R>>(&self, share: V, further: V) -> (V, V) {
        let (width, length) = (V::splat(self.to - self.from), V::splat(self.length * (self.to - self.from)));
        let near = share.mul_add(width, V::splat(self.from));
        let far = further.mul_add(width, near);
        let (time, speed) = (length * further * (near + far), length * (near + near));
        if self.is_quartic { (time * (near * near + far * far), speed * near * (near + near)) } else { (time, speed) }
    }

    /// The time from the start to this share of the way.
    pub fn time(&self, share: R) -> R {
        self.between(R::ZERO, share).0
    }

    /// Four or eight Radau nodes, for the weight dt: w^3 dw from an event, and about w dw elsewhere. A price feels the
    /// residual under a smooth weight, so most of it cancels.
    pub fn nodes(&self, size: usize) -> Row<R> {
        match (size < WIDTH, self.is_quartic && self.from == R::ZERO) {
            (true, true) => literals!(0.3092, 0.6167, 0.8741, 1.0, 1.0, 1.0, 1.0, 1.0),
            (true, false) => literals!(0.1727, 0.5, 0.8273, 1.0, 1.0, 1.0, 1.0, 1.0),
            (false, true) => literals!(0.1097, 0.2439, 0.404, 0.5731, 0.733, 0.8664, 0.9589, 1.0),
            (false, false) => literals!(0.0501, 0.1614, 0.3184, 0.5, 0.6816, 0.8386, 0.9499, 1.0),
        }
    }

    /// The inverse of [`Span::time`].
    pub fn share(&self, time: R) -> R {
        let (first, passed) = (self.from * self.from, time / self.length);
        let square = if self.is_quartic { (first * first + passed).sqrt() } else { first + passed };
        (square.sqrt() - self.from) / (self.to - self.from)
    }

    /// The time to the end is about this times u^2.
    pub fn speed_at_end(&self) -> R {
        self.between(R::ONE, R::ZERO).1
    }
}
