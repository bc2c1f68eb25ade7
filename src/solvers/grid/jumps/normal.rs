//! Normal log jumps in linear time, as in the fast Gauss transform (Greengard and Strain 1991).
//!
//! The law is the convolution of two with half its variance. The first spreads the function onto evenly spaced log
//! spots. What it leaves is so smooth that the trapezoid rule gathers the second from a few of them.

use super::band::BandMatrix;
use super::quadrature::{Cell, cells_between, for_each_point, nodes_of, normalise};
use crate::error::Error;
use crate::math::workspace::Workspace;
use crate::math::{Real, vector};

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
    #[inline]
    fn gaussian(&self, centre: R, first: usize) -> [R; WIDTH] {
        let offset = R::from_count(first) - R::from_count(WIDTH) - (centre - self.start) / self.spacing;
        let curvature = R::of(SPACING * SPACING);
        let mut density = vector::exp(-curvature * offset * offset);
        let mut ratio = vector::exp(-curvature * (offset + offset + R::ONE));
        let decay = vector::exp(-curvature - curvature);
        core::array::from_fn(|_| {
            let here = density;
            (density, ratio) = (density * ratio, ratio * decay);
            here
        })
    }

    fn log_spot(&self, index: usize) -> R {
        self.start + self.spacing * R::from_count(index)
    }
}

impl<'a, R: Real> GaussTransform<'a, R> {
    pub fn new(grid: &UniformGrid<R>, spots: &[R], mean: R, workspace: &mut Workspace<'a>) -> Result<Self, Error> {
        let reach = R::from_count(WIDTH / 2) * grid.spacing;
        let spot_at = |log_spot: R| grid.unit * vector::exp(log_spot);
        let cells = |low: R, high: R| cells_between(spots, spot_at(low - reach), spot_at(high + reach));
        let band = |row| nodes_of(spots, &cells(grid.log_spot(row), grid.log_spot(row)));
        let mut spread = BandMatrix::new(grid.count, spots.len(), &band, workspace)?;
        let (mut start, last) = (grid.start - reach, grid.log_spot(grid.count - 1) + reach);
        for index in 0..=spots.len() {
            let cell = Cell::new(spots, index);
            let end = (cell.high / grid.unit).ln().max(start).min(last);
            // Each piece lies between two log spots, so that its points all fall under the same rows.
            for first in grid.first_row(start)..=grid.first_row(end) {
                let next = grid.log_spot(first) - R::from_count(WIDTH / 2) * grid.spacing;
                let (piece, mut block) = (start..next.min(end).max(start), [[R::ZERO; 4]; WIDTH]);
                start = piece.end;
                for_each_point(piece, R::of(1.01) * grid.spacing, |log_spot, weight| {
                    let basis = cell.basis(spot_at(log_spot)).map(|share| share * weight);
                    for (sums, density) in block.iter_mut().zip(grid.gaussian(log_spot, first)) {
                        sums.iter_mut().zip(basis).for_each(|(sum, share)| *sum += density * share);
                    }
                });
                for (row, sums) in (first..).zip(block) {
                    let (column, entries) = spread.row_mut(row.wrapping_sub(WIDTH));
                    let entries =
                        entries.get_mut(cell.first.wrapping_sub(column)..).and_then(<[R]>::first_chunk_mut::<4>);
                    entries.into_iter().flatten().zip(sums).for_each(|(entry, sum)| *entry += sum);
                }
            }
        }
        (0..grid.count).for_each(|row| normalise(spread.row_mut(row).1));

        let centre = |row: usize| vector::ln((R::load(spots, row) / grid.unit).max(R::ONE)) + mean;
        let band = |row| grid.first_row(centre(row)).saturating_sub(WIDTH)..grid.first_row(centre(row));
        let mut gather = BandMatrix::new(spots.len(), grid.count, &band, workspace)?;
        for row in 0..spots.len() {
            let (first, entries) = gather.row_mut(row);
            entries
                .iter_mut()
                .zip(grid.gaussian(centre(row), first + WIDTH))
                .for_each(|(entry, density)| *entry = density);
            normalise(entries);
        }
        Ok(Self { spread, smoothed: workspace.take(grid.count)?, gather })
    }

    pub fn apply(&mut self, values: &[R], out: &mut [R]) {
        self.spread.multiply(values, self.smoothed);
        self.gather.multiply(self.smoothed, out);
    }
}
