//! What is kept of the march on one grid, and how it is read between the nodes.

use super::problem::ScaledProblem;
use super::surface::Surface;
use crate::math::Real;
use crate::math::interpolation::Polynomial;
use crate::solvers::Interval;

/// Degree five leaves gamma two orders more accurate than the grid.
const STENCIL: usize = 6;
/// Rows further apart than this share of the option's size do not resolve it.
const WIDEST_CELL: f64 = 0.25;

/// What a solution can be asked for at a spot. The order is that of the refinement's outputs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Output {
    Price,
    Delta,
    Gamma,
    Theta,
    Vega,
    Rho,
    DividendRho,
    European,
}

impl Output {
    pub const ALL: [Self; 8] =
        [Self::Price, Self::Delta, Self::Gamma, Self::Theta, Self::Vega, Self::Rho, Self::DividendRho, Self::European];

    /// Whether its error can always be extrapolated. In the others the boundary leaves a rough part.
    pub fn is_smooth(self) -> bool {
        matches!(self, Self::Price | Self::Delta | Self::European)
    }
}

/// Today's values along today's level, and the boundary surface. A line that was not solved for is empty.
#[derive(Default)]
pub struct GridSolution<'a, R> {
    /// Deepest in the money first.
    pub spots: &'a [R],
    /// Of the price over the intrinsic value, like `european`.
    pub excess: &'a mut [R],
    pub theta: &'a mut [R],
    /// Vega, rho and dividend rho.
    pub sensitivities: [&'a mut [R]; 3],
    pub european: &'a mut [R],
    pub boundary: Option<TodaysBoundary<R>>,
    pub surface: Surface<'a, R>,
}

/// The exercise region at today's level, if the grid has an exercised spot there.
#[derive(Clone, Copy)]
pub struct TodaysBoundary<R> {
    pub spot: R,
    /// The deeper end, if a row beyond it is held.
    pub deep: Option<R>,
    /// Gamma's limit from the held side, if known.
    pub gamma: Option<R>,
    /// The price is smooth from this row on.
    pub first_smooth: usize,
}

impl<R: Real> GridSolution<'_, R> {
    fn line(&self, output: Output) -> &[R] {
        match output {
            Output::Price | Output::Delta | Output::Gamma => self.excess,
            Output::Theta => self.theta,
            Output::Vega => self.sensitivities[0],
            Output::Rho => self.sensitivities[1],
            Output::DividendRho => self.sensitivities[2],
            Output::European => self.european,
        }
    }

    pub fn has(&self, output: Output) -> bool {
        !self.line(output).is_empty()
    }

    /// Whether the spot is on the side of the region's middle that is further from the strike.
    pub fn is_on_deep_side(&self, problem: &ScaledProblem<R>, spot: R) -> bool {
        let middle = self.boundary.and_then(|boundary| boundary.deep.map(|deep| R::of(0.5) * (deep + boundary.spot)));
        middle.is_some_and(|middle| problem.side.sign::<R>() * (spot - middle) > R::ZERO)
    }

    /// An output if the option is held, continued smoothly into the exercise region.
    pub fn held(&self, problem: &ScaledProblem<R>, output: Output, spot: R) -> R {
        let (mut rows, mut zero) = (0..self.spots.len(), None);
        match self.boundary.filter(|_| output != Output::European) {
            Some(TodaysBoundary { deep: Some(deep), .. }) if self.is_on_deep_side(problem, spot) => {
                rows.end = problem.rows_beyond(self.spots, deep).saturating_sub(1);
            }
            // Every line vanishes at the boundary, which takes the place of the row nearest to it.
            Some(TodaysBoundary { spot: boundary, first_smooth: 1.., .. }) => {
                let held = problem.rows_beyond(self.spots, boundary);
                let [before, after] =
                    [held.wrapping_sub(1), held].map(|row| (R::load(self.spots, row) - boundary).abs());
                (rows.start, zero) = (held.saturating_sub(usize::from(before < after)), Some(boundary));
            }
            _ => {}
        }
        let [value, slope, curvature] = self.interpolate_within(problem, self.line(output), rows, zero, spot);
        match output {
            Output::Price | Output::European => value + problem.intrinsic(spot),
            Output::Delta => slope + problem.side.sign(),
            Output::Gamma => curvature,
            _ => value,
        }
    }

    /// A line's value and two derivatives.
    pub fn interpolate(&self, problem: &ScaledProblem<R>, line: &[R], spot: R) -> [R; 3] {
        self.interpolate_within(problem, line, 0..self.spots.len(), None, spot)
    }

    /// The same from the nearest of these rows if there are enough. A `zero` of the line stands in for the first of them.
    fn interpolate_within(
        &self,
        problem: &ScaledProblem<R>,
        line: &[R],
        rows: core::ops::Range<usize>,
        zero: Option<R>,
        spot: R,
    ) -> [R; 3] {
        let centred = problem.rows_beyond(self.spots, spot).saturating_sub(STENCIL / 2);
        let first = centred.max(rows.start).min(rows.end.saturating_sub(STENCIL));
        let points = self.spots.iter().zip(line).enumerate().skip(first).map(|(row, (&spot, &value))| {
            zero.filter(|_| row == rows.start).map_or((spot, value), |zero| (zero, R::ZERO))
        });
        Polynomial::<R, STENCIL>::through(points).derivatives(spot)
    }

    pub fn is_exercised(&self, problem: &ScaledProblem<R>, spot: R) -> bool {
        let depth = |end: R| problem.side.sign::<R>() * (spot - end);
        self.boundary.is_some_and(|region| {
            depth(region.spot) >= R::ZERO && region.deep.is_none_or(|deep| depth(deep) <= R::ZERO)
        })
    }

    pub fn all_spots(&self) -> Interval<R> {
        Interval::point(R::load(self.spots, 0)).including(self.spots.last().copied().unwrap_or_default())
    }

    /// Whether the rows around this spot are close on the scale of the option. Where a vast drift has stretched the
    /// grid they are not, and all grids miss the strike alike.
    pub fn resolves(&self, problem: &ScaledProblem<R>, spot: R) -> bool {
        let after = problem.rows_beyond(self.spots, spot).min(self.spots.len().saturating_sub(1)).max(1);
        let width = R::load(self.spots, after) - R::load(self.spots, after - 1);
        width.abs() <= R::of(WIDEST_CELL) * spot.max(problem.strike)
    }
}
