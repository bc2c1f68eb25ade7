//! Thomas's algorithm, one row at a time, so that a sweep may run either way, stop early, or meet an obstacle.
//! Each lane is a system of its own.

use super::simd::MulAdd;
use super::{Lanes, Real};

/// `behind` x[i - 1] + `diagonal` x[i] + `ahead` x[i + 1] = `right`, with i counted along the elimination.
#[derive(Clone, Copy)]
pub struct Row<V> {
    pub behind: V,
    pub diagonal: V,
    pub ahead: V,
    pub right: V,
}

/// x[i] = `factor` x[i + 1] + `offset`.
#[derive(Clone, Copy, Default)]
pub struct Recurrence<V> {
    pub factor: V,
    pub offset: V,
}

impl<V: Lanes> Row<V> {
    /// This row's recurrence, given that of the row behind it.
    #[inline(always)]
    pub fn eliminate(self, previous: Recurrence<V>) -> Recurrence<V> {
        let inverse_pivot = V::of(1.0) / self.behind.mul_add(previous.factor, self.diagonal);
        let offset = (-self.behind).mul_add(previous.offset, self.right) * inverse_pivot;
        Recurrence { factor: -self.ahead * inverse_pivot, offset }
    }
}

impl<V: Lanes> Recurrence<V> {
    /// An unknown that is known.
    #[inline(always)]
    pub fn fixed(value: V) -> Self {
        Self { factor: V::of(0.0), offset: value }
    }

    #[inline(always)]
    pub fn substitute(self, ahead: V) -> V {
        self.factor.mul_add(ahead, self.offset)
    }
}

/// The same elimination with the factor kept as a fraction, so that a row need not wait for the last one's division.
pub struct Elimination<R> {
    numerator: R,
    denominator: R,
    last: Recurrence<R>,
}

impl<R: Real> Elimination<R> {
    #[inline(always)]
    pub fn after(last: Recurrence<R>) -> Self {
        Self { numerator: last.factor, denominator: R::ONE, last }
    }

    /// The row's factor and the inverse of its pivot, for a caller with right-hand sides of its own.
    #[inline(always)]
    pub fn factorise(&mut self, row: Row<R>, mul_add: MulAdd<R>) -> (R, R) {
        let denominator = mul_add(row.diagonal, self.denominator, row.behind * self.numerator);
        let (numerator, inverse) = (-row.ahead * self.denominator, R::ONE / denominator);
        let inverse_pivot = self.denominator * inverse;
        (self.numerator, self.denominator, self.last.factor) = (numerator, denominator, numerator * inverse);
        if denominator.abs() + inverse.abs() > R::by_precision(1e200, 1e12) {
            self.normalise();
        }
        (self.last.factor, inverse_pivot)
    }

    #[inline(always)]
    pub fn advance(&mut self, row: Row<R>, mul_add: MulAdd<R>) -> Recurrence<R> {
        let (_, inverse_pivot) = self.factorise(row, mul_add);
        self.last.offset = mul_add(-row.behind * inverse_pivot, self.last.offset, row.right * inverse_pivot);
        self.last
    }

    /// The denominator is the product of the pivots, and would overflow. As a rare branch this makes no row wait.
    #[cold]
    #[inline(always)]
    fn normalise(&mut self) {
        *self = Self::after(self.last);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn elimination_and_substitution_solve_a_system() {
        let row = |right| Row { behind: -1.0, diagonal: 4.0, ahead: -2.0, right };
        // The solution is 1, 2, 3 between the known values 5 and 0.
        let first = row(-5.0).eliminate(Recurrence::fixed(5.0));
        let second = row(1.0).eliminate(first);
        let last = row(10.0).eliminate(second).substitute(0.0);
        let found = [first.substitute(second.substitute(last)), second.substitute(last), last];
        approx::assert_abs_diff_eq!(found[..], [1.0, 2.0, 3.0], epsilon = 1e-14);
        let mut elimination = Elimination::after(Recurrence::fixed(5.0));
        approx::assert_abs_diff_eq!(
            [-5.0, 1.0, 10.0].map(|right| elimination.advance(row(right), f64::mul_add).offset)[2],
            3.0,
            epsilon = 1e-14
        );
    }
}
