//! The normal equations of weighted least squares whose rows each span at most `WIDTH` neighbouring unknowns, solved
//! by an L D L' factorisation. With `WIDTH` = `N` they are dense.

use bytemuck::{Pod, Zeroable};

/// The linear form sum(`entries[j]` x[`first` + j]). Entries past the last unknown must be 0.
#[derive(Clone, Copy)]
pub struct Row<const WIDTH: usize> {
    pub first: usize,
    pub entries: [f64; WIDTH],
}

impl<const WIDTH: usize> Row<WIDTH> {
    /// From up to `WIDTH` entries.
    pub fn new(first: usize, given: &[f64]) -> Self {
        Self { first, entries: core::array::from_fn(|index| given.get(index).copied().unwrap_or(0.0)) }
    }

    pub fn dot(&self, x: &[f64]) -> f64 {
        self.entries.iter().zip(x.iter().skip(self.first)).map(|(entry, x)| entry * x).sum()
    }

    /// Adds `factor` times the row to `x`.
    pub fn add_to(&self, x: &mut [f64], factor: f64) {
        x.iter_mut().skip(self.first).zip(&self.entries).for_each(|(x, entry)| *x += factor * entry);
    }
}

/// H x = b, whose solution minimises the sum of weight (row . x - target)^2.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct NormalEquations<const N: usize, const WIDTH: usize> {
    /// `bands[i][j]` is H[i][i + j].
    pub bands: [[f64; WIDTH]; N],
    pub right: [f64; N],
}

// SAFETY: it is made of `f64` alone, with no padding.
#[allow(unsafe_code)]
unsafe impl<const N: usize, const WIDTH: usize> Zeroable for NormalEquations<N, WIDTH> {}
#[allow(unsafe_code)]
unsafe impl<const N: usize, const WIDTH: usize> Pod for NormalEquations<N, WIDTH> {}

impl<const N: usize, const WIDTH: usize> NormalEquations<N, WIDTH> {
    pub fn clear(&mut self) {
        bytemuck::write_zeroes(self);
    }

    pub fn add(&mut self, row: &Row<WIDTH>, target: f64, weight: f64) {
        let mut padded = [[0.0; WIDTH]; 2];
        padded[0] = row.entries;
        for (band, entries) in self.bands.iter_mut().skip(row.first).zip(padded.as_flattened().windows(WIDTH)) {
            let factor = weight * entries.first().unwrap_or(&0.0);
            band.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += factor * entry);
        }
        row.add_to(&mut self.right, weight * target);
    }

    /// The solution, which takes the place of `right`. The factors take that of `bands`. An unknown whose pivot is
    /// not positive is not determined, and is 0.
    pub fn solve(&mut self) -> &[f64; N] {
        let (mut bands, mut right) = (self.bands.as_mut_slice(), self.right.as_mut_slice());
        while let (Some((band, later_bands)), Some((value, later_values))) =
            (bands.split_first_mut(), right.split_first_mut())
        {
            let inverse = band.first().map_or(0.0, |&pivot| if pivot > 0.0 { 1.0 / pivot } else { 0.0 });
            for (offset, (later, later_value)) in (1..WIDTH).zip(later_bands.iter_mut().zip(later_values.iter_mut())) {
                let factor = inverse * band.get(offset).unwrap_or(&0.0);
                later.iter_mut().zip(band.iter().skip(offset)).for_each(|(entry, above)| *entry -= factor * above);
                *later_value -= factor * *value;
            }
            band.iter_mut().for_each(|entry| *entry *= inverse);
            *value *= inverse;
            (bands, right) = (later_bands, later_values);
        }
        for (index, band) in self.bands.iter().enumerate().rev() {
            if let Some([value, later @ ..]) = self.right.get_mut(index..) {
                *value -= band.iter().skip(1).zip(later).map(|(entry, x)| entry * *x).sum::<f64>();
            }
        }
        &self.right
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn consistent_rows_give_back_their_unknowns() {
        let (mut random, mut equations) = (fastrand::Rng::with_seed(1), NormalEquations::<9, 3>::zeroed());
        let expected: [f64; 9] = core::array::from_fn(|index| index as f64 - 2.5);
        for index in 0..30 {
            let row = Row::new(index % 7, &[(); 3].map(|()| random.f64() - 0.5));
            equations.add(&row, row.dot(&expected), 0.5 + random.f64());
        }
        approx::assert_abs_diff_eq!(equations.solve().as_slice(), expected.as_slice(), epsilon = 1e-11);
    }
}
