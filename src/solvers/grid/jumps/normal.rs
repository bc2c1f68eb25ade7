//! Normal log jumps in linear time, as in the fast Gauss transform (Greengard and Strain 1991).
//!
//! The law is the convolution of two with half its variance. The first spreads the function onto evenly spaced log
//! spots. What it leaves is so smooth that the trapezoid rule gathers the second from a few of them.

use super::band::BandMatrix;
use super::quadrature::{Cell, cells_between, gauss_points, nodes_of, normalise};
use crate::error::Error;
use crate::math::lanes::{SimdTask, offsets};
use crate::math::workspace::Workspace;
use crate::math::{Lanes, Real, vector};
use core::ops::Range;

/// The spacing of the log spots, in deviations. The trapezoid rule's error is exp(-(pi / spacing)^2), or 7e-11.
const SPACING: f64 = 0.65;
/// The log spots under one Gaussian, which is then cut off below 1e-9 of its peak.
const WIDTH: usize = 16;
/// Above this deviation the factor e^z moves too much weight past that cut.
const LARGEST_DEVIATION: f64 = 0.8;

pub struct GaussTransform<'a, R> {
    spread: BandMatrix<'a, R>,
    smoothed: &'a mut [R],
    gather: BandMatrix<'a, R>,
}

/// The evenly spaced log spots, measured from `unit`.
pub struct UniformGrid<R> {
    unit: R,
    start: R,
    spacing: R,
    count: usize,
}

impl<R: Real> UniformGrid<R> {
    /// `None` if the law is so narrow that direct weights are fewer, or too wide.
    pub fn new(spots: &[R], mean: R, deviation: R) -> Option<Self> {
        let (unit, spacing) = (spots.iter().copied().find(|&spot| spot > R::ZERO)?, R::of(SPACING) * deviation);
        let cells = (*spots.last()? / unit).ln() / spacing;
        let start = mean - R::from_count(WIDTH / 2) * spacing;
        let suits =
            cells < R::from_count(2 * spots.len()) && deviation <= R::of(LARGEST_DEVIATION) && mean.abs() < R::of(10.0);
        suits.then(|| Self { unit, start, spacing, count: cells.to_count() + WIDTH + 2 })
    }

    /// The first log spot under a Gaussian about `centre`, counted from `WIDTH` before the grid's first.
    fn first_row(&self, centre: R) -> usize {
        ((centre - self.start) / self.spacing + R::from_count(WIDTH / 2 + 1)).to_count()
    }

    /// In proportion to the densities of half the variance about `centre`, from that log spot on.
    #[inline(always)]
    fn gaussian<V: Lanes<Scalar = R>>(&self, centre: R, first: usize) -> [R; WIDTH] {
        let offset = R::from_count(first) - R::from_count(WIDTH) - (centre - self.start) / self.spacing;
        let lanes = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0].map(R::of);
        let (offset, stride, curvature) =
            (V::splat(offset) + V::load(&lanes, 0), V::of(V::WIDTH as f64), V::of(-SPACING * SPACING));
        let mut density = vector::exp(curvature * offset * offset);
        let mut ratio = vector::exp(curvature * stride * (offset + offset + stride));
        let (decay, mut densities) =
            (V::splat(vector::exp(R::of(-2.0 * SPACING * SPACING * (V::WIDTH * V::WIDTH) as f64))), [R::ZERO; WIDTH]);
        for at in offsets::<V>(WIDTH) {
            density.store(&mut densities, at);
            (density, ratio) = (density * ratio, ratio * decay);
        }
        densities
    }

    /// The integrals over a `piece` of the cell of each of its four basis functions, against each Gaussian from `first` on.
    #[inline(always)]
    fn integrate<V: Lanes<Scalar = R>>(&self, cell: &Cell<R>, piece: Range<R>, first: usize) -> [[R; WIDTH]; 4] {
        let mut block = [[R::ZERO; WIDTH]; 4];
        for (log_spot, weight) in gauss_points(piece, R::of(1.01) * self.spacing) {
            let densities = self.gaussian::<V>(log_spot, first);
            for (sums, share) in block.iter_mut().zip(cell.basis(self.spot(log_spot))) {
                for at in offsets::<V>(WIDTH) {
                    V::load(&densities, at).mul_add(V::splat(share * weight), V::load(sums, at)).store(sums, at);
                }
            }
        }
        block
    }

    /// How far a Gaussian reaches to either side.
    fn reach(&self) -> R {
        R::from_count(WIDTH / 2) * self.spacing
    }

    #[inline(always)]
    fn spot(&self, log_spot: R) -> R {
        self.unit * vector::exp(log_spot)
    }

    fn log_spot(&self, index: usize) -> R {
        self.start + self.spacing * R::from_count(index)
    }
}

impl<'a, R: Real> GaussTransform<'a, R> {
    pub fn new(grid: &UniformGrid<R>, spots: &[R], mean: R, workspace: &mut Workspace<'a>) -> Result<Self, Error> {
        let band = |row| {
            let [low, high] = [-grid.reach(), grid.reach()].map(|reach| grid.spot(grid.log_spot(row) + reach));
            nodes_of(spots, &cells_between(spots, low, high))
        };
        let spread = BandMatrix::new(grid.count, spots.len(), &band, workspace)?;
        let centres = workspace.take::<R>(spots.len())?;
        for (centre, &spot) in centres.iter_mut().zip(spots) {
            *centre = vector::ln((spot / grid.unit).max(R::ONE)) + mean;
        }
        let band = |row| {
            let end = grid.first_row(R::load(centres, row));
            end.saturating_sub(WIDTH)..end
        };
        let gather = BandMatrix::new(spots.len(), grid.count, &band, workspace)?;
        let mut transform = Self { spread, smoothed: workspace.take(grid.count)?, gather };
        R::vectorized(Weighing { transform: &mut transform, grid, spots, centres, mean });
        Ok(transform)
    }

    pub fn apply(&mut self, values: &[R], out: &mut [R]) {
        self.spread.multiply(values, self.smoothed);
        self.gather.multiply(self.smoothed, out);
    }

    /// The two matrices in the order in which they apply, and the length of the vector between them.
    pub fn factors(&self) -> ([&BandMatrix<'a, R>; 2], usize) {
        ([&self.spread, &self.gather], self.smoothed.len())
    }
}

/// Fills in both matrices.
struct Weighing<'t, 'a, R> {
    transform: &'t mut GaussTransform<'a, R>,
    grid: &'t UniformGrid<R>,
    spots: &'t [R],
    /// Each node's log spot, plus the mean jump.
    centres: &'t [R],
    mean: R,
}

impl<R: Real> SimdTask<R> for Weighing<'_, '_, R> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) {
        let Self { transform: GaussTransform { spread, gather, .. }, grid, spots, centres, mean } = self;
        let (mut start, last) = (grid.start - grid.reach(), grid.log_spot(grid.count - 1) + grid.reach());
        for index in 0..=spots.len() {
            let cell = Cell::new(spots, index);
            let end =
                if cell.high > R::ZERO { centres.get(index).map_or(last, |&centre| centre - mean) } else { start };
            let end = end.max(start).min(last);
            // Each piece lies between two log spots, so that its points all fall under the same rows.
            for first in grid.first_row(start)..grid.first_row(end) + 1 {
                let piece = start..(grid.log_spot(first) - grid.reach()).min(end).max(start);
                start = piece.end;
                let block = grid.integrate::<V>(&cell, piece, first);
                for row in 0..WIDTH {
                    let (column, entries) = spread.row_mut((first + row).wrapping_sub(WIDTH));
                    if let Some(entries) =
                        entries.get_mut(cell.first.wrapping_sub(column)..).and_then(<[R]>::first_chunk_mut::<4>)
                    {
                        entries.iter_mut().zip(&block).for_each(|(entry, sums)| *entry += R::load(sums, row));
                    }
                }
            }
        }
        (0..grid.count).for_each(|row| normalise(spread.row_mut(row).1));
        for (row, &centre) in centres.iter().enumerate() {
            let (first, entries) = gather.row_mut(row);
            entries
                .iter_mut()
                .zip(grid.gaussian::<V>(centre, first + WIDTH))
                .for_each(|(entry, density)| *entry = density);
            normalise(entries);
        }
    }
}
