//! Local polynomial interpolation.

use crate::Real;

/// The polynomial through `N` neighbouring nodes, as weights for its value and two derivatives at a point.
pub struct Window<R, const N: usize> {
    pub first: usize,
    weights: [[R; 3]; N],
}

impl<R: Real, const N: usize> Window<R, N> {
    /// The nodes are monotone, and those before `least` are left out if enough remain.
    pub fn around(nodes: &[R], least: usize, point: R) -> Self {
        let is_rising = R::load(nodes, 0) < R::load(nodes, 1);
        let after = nodes.partition_point(|&node| (node < point) == is_rising);
        let distance = |index: usize| (R::load(nodes, index) - point).abs();
        let is_nearer_before = N % 2 == 1 && distance(after.saturating_sub(1)) < distance(after);
        let first =
            after.saturating_sub(N / 2 + usize::from(is_nearer_before)).max(least).min(nodes.len().saturating_sub(N));
        let weights = core::array::from_fn(|own| {
            (0..N).filter(|&other| other != own).fold([R::ONE, R::ZERO, R::ZERO], |[value, slope, bend], other| {
                let node = R::load(nodes, first + other);
                let rise = R::ONE / (R::load(nodes, first + own) - node);
                let factor = (point - node) * rise;
                [value * factor, slope * factor + value * rise, bend * factor + (slope + slope) * rise]
            })
        });
        Self { first, weights }
    }

    /// The transpose of reading the value: shares `amount` among the nodes.
    pub fn spread(&self, amount: R, sums: &mut [R]) {
        sums.iter_mut().skip(self.first).zip(&self.weights).for_each(|(sum, &[weight, ..])| *sum += amount * weight);
    }

    pub fn read(&self, values: &[R]) -> [R; 3] {
        let terms = self.weights.iter().zip(values.iter().skip(self.first));
        terms.fold([R::ZERO; 3], |[value, slope, bend], (&[a, b, c], &node)| {
            [value + a * node, slope + b * node, bend + c * node]
        })
    }
}
