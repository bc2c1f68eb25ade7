//! Polynomials on [0, 1], given by their values at the Gauss-Lobatto nodes.

use super::table::{Aligned, Table};
use super::{Lanes, Real};

include!(concat!(env!("OUT_DIR"), "/lobatto.rs"));

const TABLE_ROWS: usize = 3 * MAX_NODES + 1;
const TABLE_SIZE: usize = TABLE_ROWS * MAX_NODES;

/// One number for each node, or for each power, padded with zeros.
pub type Row<R> = [R; MAX_NODES];

/// The nodes of one degree, and the matrices that act on values there.
#[derive(Clone, Copy)]
pub struct Basis<R: Real> {
    degree: usize,
    table: &'static [R; TABLE_SIZE],
}

impl<R: Real> Basis<R> {
    /// The highest degree; rounding in `f32` would spoil higher ones.
    pub const MAX_DEGREE: usize = if R::IS_SINGLE { 7 } else { MAX_NODES - 1 };

    /// The nearest degree from 4 to [`Basis::MAX_DEGREE`].
    pub fn new(degree: usize) -> Self {
        let (degree, table) = match degree.min(Self::MAX_DEGREE) {
            ..=4 => (4, LOBATTO_4.get()),
            5 => (5, LOBATTO_5.get()),
            6 => (6, LOBATTO_6.get()),
            7 => (7, LOBATTO_7.get()),
            8 => (8, LOBATTO_8.get()),
            9 => (9, LOBATTO_9.get()),
            _ => (10, LOBATTO_10.get()),
        };
        Self { degree, table }
    }

    /// The index of the last node, bounded in a way that the optimiser can see.
    #[inline(always)]
    pub fn degree(&self) -> usize {
        self.degree.min(Self::MAX_DEGREE)
    }

    /// Runs `body` on the degree, as a function of its own. In vector code, the degrees that most
    /// solves use are constants, so that loops over the nodes unroll. Mark the closure `#[inline(always)]`.
    #[inline(always)]
    pub fn unrolled<V: Lanes, T>(&self, body: impl FnOnce(usize) -> T) -> T {
        let degree = self.degree;
        V::outlined(
            #[inline(always)]
            move || match degree {
                4 if V::WIDTH > 1 => body(4),
                5 if V::WIDTH > 1 => body(5),
                6 if V::WIDTH > 1 && !R::IS_SINGLE => body(6),
                7 if V::WIDTH > 1 && !R::IS_SINGLE => body(7),
                _ => body(degree.min(Self::MAX_DEGREE)),
            },
        )
    }

    #[inline(always)]
    fn row(&self, index: usize) -> &'static Row<R> {
        &self.table.as_chunks().0[index.min(TABLE_ROWS - 1)]
    }

    /// Ascending, from 0 to 1.
    #[inline(always)]
    pub fn nodes(&self) -> &'static Row<R> {
        self.row(TABLE_ROWS - 1)
    }

    /// The quadrature weight of the node at either end.
    #[inline(always)]
    pub fn end_weight(&self) -> R {
        R::ONE / R::from_count(self.degree * (self.degree + 1))
    }

    /// The weights on the values that give the first derivative at this node.
    #[inline(always)]
    pub fn slope(&self, node: usize) -> &'static Row<R> {
        self.row(node)
    }

    /// The weights on the values that give the second derivative at this node.
    #[inline(always)]
    pub fn bend(&self, node: usize) -> &'static Row<R> {
        self.row(MAX_NODES + node)
    }

    /// The first derivative at a node. `last` is the degree, which the caller may have as a constant.
    #[inline(always)]
    pub fn differentiate<V: Lanes<Scalar = R>>(&self, last: usize, values: &[V; MAX_NODES], node: usize) -> V {
        let mut total = V::of(0.0);
        for (&value, &weight) in values.iter().zip(self.slope(node)).take(last + 1) {
            total = value.mul_add(V::splat(weight), total);
        }
        total
    }

    /// The polynomial with these values at the nodes, in powers of 2 t - 1.
    #[inline(always)]
    pub fn powers(&self, values: impl Iterator<Item = R>) -> Row<R> {
        let mut powers = [R::ZERO; MAX_NODES];
        for (node, value) in (0..self.degree() + 1).zip(values) {
            for (power, &weight) in powers.iter_mut().zip(self.row(2 * MAX_NODES + node)) {
                *power += weight * value;
            }
        }
        powers
    }

    /// The value and the first two derivatives at `t` of a polynomial from [`Basis::powers`].
    #[inline(always)]
    pub fn at<V: Lanes<Scalar = R>>(&self, powers: &Row<R>, t: V) -> [V; 3] {
        let centred = t + t - V::of(1.0);
        let [mut value, mut slope, mut half_bend] = [V::of(0.0); 3];
        for power in (0..self.degree() + 1).rev() {
            half_bend = half_bend.mul_add(centred, slope);
            slope = slope.mul_add(centred, value);
            value = value.mul_add(centred, V::splat(powers[power]));
        }
        [value, slope + slope, V::of(8.0) * half_bend]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    #[test]
    fn every_basis_differentiates_its_highest_power() {
        for basis in (4..MAX_NODES).map(Basis::<f64>::new) {
            let n = basis.degree() as i32;
            let exact = |t: f64| [t.powi(n), f64::from(n) * t.powi(n - 1), f64::from(n * (n - 1)) * t.powi(n - 2)];
            let values = basis.nodes().map(|t| t.powi(n));
            let dot = |weights: &Row<f64>| weights.iter().zip(values).map(|(weight, value)| weight * value).sum();
            for (node, &t) in basis.nodes().iter().enumerate().take(basis.degree() + 1) {
                let found = [values[node], dot(basis.slope(node)), dot(basis.bend(node))];
                assert_abs_diff_eq!(found[..], exact(t)[..], epsilon = 1e-10);
            }
            assert_abs_diff_eq!(basis.at(&basis.powers(values.into_iter()), 0.7)[..], exact(0.7)[..], epsilon = 1e-10);
        }
    }
}
