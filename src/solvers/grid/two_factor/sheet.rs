//! What is kept of one march, and how prices and boundaries are read from it.

use super::edge::Edge;
use super::plane::{row, row_mut};
use super::problem::ScaledProblem;
use super::window::Window;
use crate::math::workspace::Workspace;
use crate::solvers::{Interval, Purpose, Valuation};
use crate::{Error, Real, Side};

/// The most times at which the boundary is kept.
const STATIONS: usize = 64;

/// Today's values along today's mean level, and the boundary surface.
#[derive(Default)]
pub struct Sheet<'a, R> {
    /// Deepest in the money first.
    pub spots: &'a [R],
    excess: &'a mut [R],
    thetas: &'a mut [R],
    european: &'a mut [R],
    pub edge: Edge<R>,
    levels: &'a mut [R],
    /// The roots of the times to expiry of the surface's rows.
    stations: &'a mut [R],
    kept: usize,
    surface: &'a mut [R],
}

impl<'a, R: Real> Sheet<'a, R> {
    pub const fn workspace_size(rows: usize, columns: usize) -> usize {
        4 * Workspace::size_for::<R>(rows)
            + Workspace::size_for::<R>(columns)
            + Workspace::size_for::<R>(STATIONS + 1)
            + Workspace::size_for::<R>((STATIONS + 1) * columns)
    }

    pub fn new(
        problem: &ScaledProblem<R>,
        rows: usize,
        columns: usize,
        fill_spots: impl FnOnce(&mut [R]),
        workspace: &mut Workspace<'a>,
    ) -> Result<Self, Error> {
        let spots = workspace.take(rows)?;
        fill_spots(spots);
        let stations = if problem.purpose == Purpose::Boundary { STATIONS + 1 } else { 0 };
        Ok(Self {
            excess: workspace.take(rows)?,
            thetas: workspace.take(rows)?,
            european: workspace.take(rows)?,
            spots,
            levels: workspace.take(columns)?,
            stations: workspace.take(stations)?,
            surface: workspace.take(stations * columns)?,
            ..Self::default()
        })
    }

    /// Keeps the boundaries of evenly spread steps, the last among them.
    pub fn keep_boundaries(&mut self, step: usize, steps: usize, remaining: R, at_column: impl Fn(usize) -> R) {
        if self.kept < self.stations.len() && step * STATIONS >= (self.kept + 1) * steps {
            remaining.sqrt().store(self.stations, self.kept);
            for (column, kept) in row_mut(self.surface, self.kept, self.levels.len()).iter_mut().enumerate() {
                *kept = at_column(column);
            }
            self.kept += 1;
        }
    }

    /// Keeps what today's plane of excesses gives at today's level.
    ///
    /// Theta follows from the pricing equation, whose terms can nearly cancel. So a march that has the
    /// terms along the spots, as a plane, hands them over.
    pub fn keep_american(&mut self, problem: &ScaledProblem<R>, levels: &[R], plane: &[R], spot_terms: Option<&[R]>) {
        let (model, half) = (problem.model, R::of(0.5));
        let across = Window::<R, 3>::around(levels, 0, model.y0);
        for (index, (excess, theta)) in self.excess.iter_mut().zip(&mut *self.thetas).enumerate() {
            let [value, slope, bend] = across.read(row(plane, index, levels.len()));
            *excess = value;
            *theta = model.xi * (model.y0 - model.alpha) * slope - half * model.kappa * model.kappa * model.y0 * bend;
        }
        for (index, (theta, &spot)) in self.thetas.iter_mut().zip(self.spots).enumerate() {
            *theta -= spot_terms.map_or_else(
                || {
                    let [excess, slope, gamma] = Window::<R, 6>::around(self.spots, 0, spot).read(self.excess);
                    model.beta * (model.y0 - spot) * slope + half * model.sigma * model.sigma * spot * gamma
                        - problem.rate * excess
                        - problem.gain(spot, model.y0)
                },
                |terms| across.read(row(terms, index, levels.len()))[0],
            );
        }
        self.levels.iter_mut().zip(levels).for_each(|(kept, &level)| *kept = level);
    }

    pub fn keep_european(&mut self, problem: &ScaledProblem<R>, levels: &[R], plane: &[R]) {
        let across = Window::<R, 3>::around(levels, 0, problem.model.y0);
        for (index, european) in self.european.iter_mut().enumerate() {
            *european = across.read(row(plane, index, levels.len()))[0];
        }
    }

    /// The quote if the option is held, continued smoothly into the exercise region.
    pub fn held(&self, problem: &ScaledProblem<R>, spot: R) -> Valuation<R> {
        let along = Window::<R, 6>::around(self.spots, self.edge.first_smooth, spot);
        let ([excess, slope, gamma], [theta, ..]) = (along.read(self.excess), along.read(self.thetas));
        Valuation { price: excess + problem.intrinsic(spot), delta: slope + problem.side.sign(), gamma, theta }
    }

    pub fn is_exercised(&self, side: Side, spot: R) -> bool {
        let depth = |spot: R| side.sign::<R>() * (spot - self.edge.boundary);
        depth(R::load(self.spots, 0)) > R::ZERO && depth(spot) >= R::ZERO
    }

    pub fn all_spots(&self) -> Interval<R> {
        Interval::point(R::load(self.spots, 0)).including(self.farthest())
    }

    /// Whether the rows around this spot are close on the scale of the option. Where a vast drift has
    /// stretched the grid they are not, and all grids miss the strike alike.
    pub fn resolves(&self, problem: &ScaledProblem<R>, spot: R) -> bool {
        let first = Window::<R, 2>::around(self.spots, 0, spot).first;
        (R::load(self.spots, first + 1) - R::load(self.spots, first)).abs() <= R::of(0.25) * spot.max(problem.strike)
    }

    pub fn farthest(&self) -> R {
        self.spots.last().copied().unwrap_or_default()
    }

    /// Whether a boundary is clear of the ends at which the grid cuts the model short.
    pub fn is_inside(&self, boundary: R) -> bool {
        let inner =
            Interval::point(R::load(self.spots, 2)).including(R::load(self.spots, self.spots.len().wrapping_sub(3)));
        let reaches_zero = self.all_spots().low <= R::of(0.1) * inner.low;
        boundary <= inner.high && (boundary >= inner.low || reaches_zero)
    }

    pub fn european(&self, problem: &ScaledProblem<R>, spot: R) -> R {
        Window::<R, 6>::around(self.spots, 0, spot).read(self.european)[0] + problem.intrinsic(spot)
    }

    /// The boundary with `remaining` years to expiry; today's if no surface was kept.
    pub fn boundary_at(&self, problem: &ScaledProblem<R>, remaining: R, level: R) -> R {
        let Some(stations @ [_, ..]) = self.stations.get(..self.kept) else { return self.edge.boundary };
        let (root, across) = (remaining.sqrt(), Window::<R, 4>::around(self.levels, 0, level));
        let at_station = |station: usize| across.read(row(self.surface, station, self.levels.len()))[0];
        let later = stations.partition_point(|&station| station < root).min(self.kept - 1);
        let (start, from) = match later.checked_sub(1) {
            Some(earlier) => (R::load(stations, earlier), at_station(earlier)),
            None => (R::ZERO, problem.expiry_boundary(level)),
        };
        from + (at_station(later) - from) * (root - start) / (R::load(stations, later) - start)
    }
}
