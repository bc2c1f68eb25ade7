//! A matrix whose rows each have one run of entries.

use crate::error::Error;
use crate::math::lanes::{MAX_WIDTH, offsets};
use crate::math::simd::SimdTask;
use crate::math::workspace::Workspace;
use crate::math::{Lanes, Real};
use core::ops::Range;

pub struct BandMatrix<'a, R> {
    /// Each row's first column, the index of its first entry, and its length.
    rows: &'a [[u32; 3]],
    entries: &'a mut [R],
}

impl<'a, R: Real> BandMatrix<'a, R> {
    /// A matrix of zeros, whose rows cover at least `band` of their index, and whole vectors where they can.
    pub fn new(
        rows: usize,
        columns: usize,
        band: &dyn Fn(usize) -> Range<usize>,
        workspace: &mut Workspace<'a>,
    ) -> Result<Self, Error> {
        let (rows, mut total) = (workspace.take::<[u32; 3]>(rows)?, 0);
        for (index, row) in rows.iter_mut().enumerate() {
            let band = band(index);
            let length = (band.len().div_ceil(MAX_WIDTH) * MAX_WIDTH).min(columns);
            *row = [band.start.min(columns - length), total, length].map(|count| count as u32);
            total += length;
        }
        Ok(Self { rows, entries: workspace.take(total)? })
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// A row's first column and its entries.
    #[inline]
    pub fn row_mut(&mut self, index: usize) -> (usize, &mut [R]) {
        let [column, start, length] = self.rows.get(index).unwrap_or(&[0; 3]).map(|count| count as usize);
        (column, self.entries.get_mut(start..start + length).unwrap_or_default())
    }

    pub fn multiply(&self, vector: &[R], out: &mut [R]) {
        R::vectorized(Product { matrix: self, vector, out });
    }

    /// The same for several vectors side by side.
    pub fn multiply_across(&self, vectors: &[[R; MAX_WIDTH]], out: &mut [[R; MAX_WIDTH]]) {
        R::vectorized(Products { matrix: self, vectors, out });
    }
}

struct Products<'a, R> {
    matrix: &'a BandMatrix<'a, R>,
    vectors: &'a [[R; MAX_WIDTH]],
    out: &'a mut [[R; MAX_WIDTH]],
}

impl<R: Real> SimdTask<R> for Products<'_, R> {
    type Output = ();

    /// Four sums in turn hide the latency of each.
    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) {
        for (slot, row) in self.out.iter_mut().zip(self.matrix.rows) {
            let [column, start, length] = [row[0] as usize, row[1] as usize, row[2] as usize];
            let (entries, rest) = self.matrix.entries.get(start..start + length).unwrap_or_default().as_chunks::<4>();
            let (values, last) = self.vectors.get(column..column + length).unwrap_or_default().as_chunks::<4>();
            for at in offsets::<V>(MAX_WIDTH) {
                let mut sums = [V::of(0.0); 4];
                for (entries, values) in entries.iter().zip(values) {
                    for ((sum, &entry), values) in sums.iter_mut().zip(entries).zip(values) {
                        *sum = V::splat(entry).mul_add(V::load(values, at), *sum);
                    }
                }
                let mut sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
                for (&entry, values) in rest.iter().zip(last) {
                    sum = V::splat(entry).mul_add(V::load(values, at), sum);
                }
                sum.store(slot, at);
            }
        }
    }
}

struct Product<'a, R> {
    matrix: &'a BandMatrix<'a, R>,
    vector: &'a [R],
    out: &'a mut [R],
}

impl<R: Real> SimdTask<R> for Product<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) {
        for (slot, row) in self.out.iter_mut().zip(self.matrix.rows) {
            let [column, start, length] = [row[0] as usize, row[1] as usize, row[2] as usize];
            let (entries, values) =
                (self.matrix.entries.get(start..start + length), self.vector.get(column..column + length));
            let (entries, rest) = entries.unwrap_or_default().as_chunks::<MAX_WIDTH>();
            let (values, last) = values.unwrap_or_default().as_chunks::<MAX_WIDTH>();
            let mut sum = V::of(0.0);
            for (entries, values) in entries.iter().zip(values) {
                for at in offsets::<V>(MAX_WIDTH) {
                    sum = V::load(entries, at).mul_add(V::load(values, at), sum);
                }
            }
            *slot = rest.iter().zip(last).fold(sum.sum(), |sum, (&entry, &value)| sum + entry * value);
        }
    }
}
