//! Polynomial interpolation through distinct nodes.

use super::Real;

/// The weights of the values at `nodes` in the interpolant at `x`: Lagrange's basis.
#[inline]
pub fn weights<R: Real, const N: usize>(nodes: &[R; N], x: R) -> [R; N] {
    core::array::from_fn(|index| {
        let (node, mut above, mut below) = (R::load(nodes, index), R::ONE, R::ONE);
        for (_, &other) in nodes.iter().enumerate().filter(|&(at, _)| at != index) {
            above *= x - other;
            below *= node - other;
        }
        above / below
    })
}

/// The interpolant through at most `N` points, in Newton's form.
#[derive(Clone, Copy)]
pub struct Polynomial<R, const N: usize> {
    nodes: [R; N],
    divided_differences: [R; N],
    count: usize,
}

impl<R: Real, const N: usize> Polynomial<R, N> {
    /// Through the first `N` of the points (x, y). With none it is 0.
    #[inline]
    pub fn through(points: impl IntoIterator<Item = (R, R)>) -> Self {
        let mut found = Self { nodes: [R::ZERO; N], divided_differences: [R::ZERO; N], count: 0 };
        for (x, y) in points.into_iter().take(N) {
            let earlier = found.nodes.iter().zip(&found.divided_differences).take(found.count);
            let difference = earlier.fold(y, |rest, (&node, &difference)| (rest - difference) / (x - node));
            x.store(&mut found.nodes, found.count);
            difference.store(&mut found.divided_differences, found.count);
            found.count += 1;
        }
        found
    }

    /// The value and its first two derivatives.
    #[inline]
    pub fn derivatives(&self, x: R) -> [R; 3] {
        let terms = self.nodes.iter().zip(&self.divided_differences).take(self.count).rev();
        terms.fold([R::ZERO; 3], |[value, first, second], (&node, &difference)| {
            let offset = x - node;
            [value * offset + difference, first * offset + value, second * offset + first + first]
        })
    }

    #[inline]
    pub fn at(&self, x: R) -> R {
        self.derivatives(x)[0]
    }
}

/// The first of the `width` consecutive entries of the ascending `nodes` that are centred on `x`.
pub fn stencil_start<R: Real>(nodes: &[R], x: R, width: usize) -> usize {
    nodes.partition_point(|&node| node <= x).saturating_sub(width / 2).min(nodes.len().saturating_sub(width))
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    const NODES: [f64; 4] = [-1.0, 0.5, 2.0, 2.5];

    #[test]
    fn both_forms_reproduce_a_cubic() {
        let cubic = |x: f64| x * x * x - 2.0 * x + 1.0;
        let weighted: f64 = weights(&NODES, 3.0).iter().zip(NODES).map(|(weight, x)| weight * cubic(x)).sum();
        assert_abs_diff_eq!(weighted, 22.0, epsilon = 1e-12);
        let found = Polynomial::<f64, 6>::through(NODES.map(|x| (x, cubic(x)))).derivatives(3.0);
        assert_abs_diff_eq!(found[..], [22.0, 25.0, 18.0], epsilon = 1e-12);
    }

    #[test]
    fn a_stencil_is_centred_but_stays_inside() {
        assert_eq!([-9.0, 1.0, 9.0].map(|x| stencil_start(&NODES, x, 2)), [0, 1, 2]);
    }
}
