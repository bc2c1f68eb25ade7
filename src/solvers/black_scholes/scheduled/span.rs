//! A span of time, in the variable in which the exercise boundary is smooth.
//!
//! Going back from an event, the boundary moves like the root of the time t, or like that times a logarithm. So the
//! variable is w, where t is proportional to w^2 or w^4.

use super::row::Row;
use super::tables::radau_nodes;
use crate::math::{Lanes, Real};

/// The part from w = `from` to `from` + `width` of the times `length` w^2, or `length` w^4. It ends by w = 1.
#[derive(Clone, Copy)]
pub struct Span<R> {
    length: R,
    is_quartic: bool,
    /// Whether the time of its singularity moves with the parameters.
    is_moving: bool,
    from: R,
    width: R,
}

impl<R: Real> Span<R> {
    /// The `length` years from an event.
    pub fn whole(length: R, is_quartic: bool) -> Self {
        Self { length, is_quartic, is_moving: false, from: R::ZERO, width: R::ONE }
    }

    /// The `length` years that start `age` years after an exercise region opens.
    pub fn after(age: R, length: R) -> Self {
        let from = (age / (age + length)).sqrt().sqrt();
        Self { length: age + length, is_quartic: true, is_moving: true, from, width: R::ONE - from }
    }

    /// What follows it, if anything: `growth` times as wide, or all the rest if that is less than twice as much.
    pub fn next(self, growth: R) -> Option<Self> {
        let (from, width) = (self.from + self.width, growth * self.width);
        let rest = R::ONE - from;
        (rest > R::of(4.0) * R::EPSILON).then_some(Self {
            from,
            width: if width + width < rest { width } else { rest },
            ..self
        })
    }

    /// Its first `time` years, if it is longer.
    pub fn at_most(self, time: R) -> Self {
        let (first, passed) = (self.from * self.from, time / self.length);
        let square = if self.is_quartic { (first * first + passed).sqrt() } else { first + passed };
        Self { width: (square.sqrt() - self.from).min(self.width), ..self }
    }

    /// Its first half in w, or its first quarter in time if that is longer.
    pub fn shortened(self) -> Self {
        let quarter = self.at_most(self.time(R::ONE) / R::of(4.0));
        Self { width: quarter.width.max(R::of(0.5) * self.width), ..self }
    }

    pub fn single(&self) -> Span<f32> {
        let Self { length, is_quartic, is_moving, from, width } = *self;
        Span { length: length.convert(), is_quartic, is_moving, from: from.convert(), width: width.convert() }
    }

    /// The time between two shares of the way, free of cancellation, and its derivative in the first share.
    #[inline(always)]
    pub fn between<V: Lanes<Scalar = R>>(&self, share: V, further: V) -> (V, V) {
        let (width, length) = (V::splat(self.width), V::splat(self.length * self.width));
        let near = share.mul_add(width, V::splat(self.from));
        let far = further.mul_add(width, near);
        let (time, speed) = (length * further * (near + far), length * (near + near));
        if self.is_quartic { (time * (near * near + far * far), speed * near * (near + near)) } else { (time, speed) }
    }

    /// The boundary's derivatives in the parameters are this times a polynomial. If the singularity moves, they include
    /// the boundary's speed db/dt = b'(w) / (4 `length` w^3).
    #[inline(always)]
    pub fn tangent_factor<V: Lanes<Scalar = R>>(&self, share: V) -> V {
        let w = share.mul_add(V::splat(self.width), V::splat(self.from));
        if self.is_moving { V::of(1.0) / (w * w * w) } else { V::of(1.0) }
    }

    /// The time from the start to this share of the way.
    #[inline(always)]
    pub fn time(&self, share: R) -> R {
        self.between(R::ZERO, share).0
    }

    /// Four or eight Radau nodes for the weight dt, which is w^3 dw near an event and about w dw elsewhere. A price
    /// feels the residual under a smooth weight in time, so most of it then cancels.
    pub fn nodes(&self, size: usize) -> Row<R> {
        radau_nodes(size, self.is_quartic && self.from < self.width)
    }

    /// The time to the end is about this times u^2.
    pub fn speed_at_end(&self) -> R {
        self.between(R::ONE, R::ZERO).1
    }
}
