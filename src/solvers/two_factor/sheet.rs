//! What is kept of one march, and how prices and boundaries are read from it.

use super::grid::SpotAxis;
use super::plane::{row, row_mut};
use super::problem::Problem;
use super::window::Window;
use crate::math::workspace::Workspace;
use crate::solvers::{Purpose, Quote, Span};
use crate::{Error, Real, Side};

/// The most times at which the boundary is kept.
const STATIONS: usize = 64;
/// The most rows next to the boundary that a reading leaves out.
const MOST_SKIPPED: usize = 3;

/// Today's values along today's mean level, and the boundary surface.
#[derive(Default)]
pub struct Sheet<'a, R> {
    /// Deepest in the money first.
    pub spots: &'a [R],
    excess: &'a mut [R],
    /// The mean level's part of the generator, applied to the price.
    level_terms: &'a mut [R],
    european: &'a mut [R],
    /// Today's; the first spot if none is exercised.
    pub boundary: R,
    /// Gamma's limit at the boundary, if the march locates that between nodes.
    pub boundary_gamma: Option<R>,
    /// The price is smooth from this row on.
    pub first_smooth: usize,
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
        problem: &Problem<R>,
        axis: &SpotAxis<R>,
        rows: usize,
        columns: usize,
        workspace: &mut Workspace<'a>,
    ) -> Result<Self, Error> {
        let spots = workspace.take(rows)?;
        axis.fill(spots);
        let stations = if problem.purpose == Purpose::Boundary { STATIONS + 1 } else { 0 };
        Ok(Self {
            excess: workspace.take(rows)?,
            level_terms: workspace.take(rows)?,
            european: workspace.take(rows)?,
            spots,
            levels: workspace.take(columns)?,
            stations: workspace.take(stations)?,
            surface: workspace.take(stations * columns)?,
            ..Self::default()
        })
    }

    /// Keeps the boundaries of evenly spread steps, the last among them.
    pub fn keep_boundaries(
        &mut self,
        step: usize,
        steps: usize,
        problem: &Problem<R>,
        remaining: R,
        levels: &[R],
        boundaries: &[R],
    ) {
        if self.kept < self.stations.len() && step * STATIONS >= (self.kept + 1) * steps {
            remaining.sqrt().store(self.stations, self.kept);
            for (column, kept) in row_mut(self.surface, self.kept, levels.len()).iter_mut().enumerate() {
                *kept = unbiased(problem, levels, boundaries, R::load(levels, column));
            }
            self.kept += 1;
        }
    }

    /// Keeps what today's plane of excesses gives at today's level.
    pub fn keep_american(&mut self, problem: &Problem<R>, levels: &[R], plane: &[R], boundaries: &[R]) {
        let model = problem.model;
        let across = Window::<R, 3>::around(levels, 0, model.y0);
        for (index, (excess, term)) in self.excess.iter_mut().zip(&mut *self.level_terms).enumerate() {
            let [value, slope, bend] = across.read(row(plane, index, levels.len()));
            *excess = value;
            *term =
                model.xi * (model.alpha - model.y0) * slope + R::of(0.5) * model.kappa * model.kappa * model.y0 * bend;
        }
        self.levels.iter_mut().zip(levels).for_each(|(kept, &level)| *kept = level);
        self.boundary = unbiased(problem, levels, boundaries, model.y0);
        let sign = problem.side.sign::<R>();
        let exercised = |boundary: R| self.spots.partition_point(|&spot| sign * (spot - boundary) > R::ZERO);
        let nearest = boundaries.iter().skip(across.first).take(3).map(|&boundary| exercised(boundary)).max();
        self.first_smooth = nearest.unwrap_or(0).min(exercised(self.boundary) + MOST_SKIPPED);
        let (middle, stride) = (across.first + 1, levels.len() / 8);
        let rise = |values: &[R]| {
            R::load(values, (middle + stride).min(levels.len() - 1)) - R::load(values, middle.saturating_sub(stride))
        };
        let slope = rise(boundaries) / rise(levels);
        let variance = model.sigma * model.sigma * self.boundary + model.kappa * model.kappa * model.y0 * slope * slope;
        let is_known = self.first_smooth > 1 && variance > R::ZERO;
        self.boundary_gamma = is_known.then(|| R::of(2.0) * problem.gain(self.boundary, model.y0) / variance);
    }

    pub fn keep_european(&mut self, problem: &Problem<R>, levels: &[R], plane: &[R]) {
        let across = Window::<R, 3>::around(levels, 0, problem.model.y0);
        for (index, european) in self.european.iter_mut().enumerate() {
            *european = across.read(row(plane, index, levels.len()))[0];
        }
    }

    /// The quote if the option is held, continued smoothly into the exercise region.
    pub fn held(&self, problem: &Problem<R>, spot: R) -> Quote<R> {
        let along = Window::<R, 6>::around(self.spots, self.first_smooth, spot);
        let ([excess, slope, gamma], model) = (along.read(self.excess), problem.model);
        let (price, delta) = (excess + problem.intrinsic(spot), slope + problem.side.sign());
        let spot_term = model.beta * (model.y0 - spot) * delta + R::of(0.5) * model.sigma * model.sigma * spot * gamma;
        Quote { price, delta, gamma, theta: problem.rate * price - spot_term - along.read(self.level_terms)[0] }
    }

    pub fn is_exercised(&self, side: Side, spot: R) -> bool {
        self.first_smooth > 0 && side.sign::<R>() * (spot - self.boundary) >= R::ZERO
    }

    pub fn all_spots(&self) -> Span<R> {
        Span::point(R::load(self.spots, 0)).including(self.farthest())
    }

    pub fn held_spots(&self) -> Span<R> {
        Span::point(self.boundary).including(self.farthest())
    }

    fn farthest(&self) -> R {
        self.spots.last().copied().unwrap_or_default()
    }

    /// Whether a boundary is clear of the ends at which the grid cuts the model short.
    pub fn is_inside(&self, boundary: R) -> bool {
        let inner =
            Span::point(R::load(self.spots, 2)).including(R::load(self.spots, self.spots.len().wrapping_sub(3)));
        boundary <= inner.high && (boundary >= inner.low || self.all_spots().low == R::ZERO)
    }

    pub fn european(&self, problem: &Problem<R>, spot: R) -> R {
        Window::<R, 6>::around(self.spots, 0, spot).read(self.european)[0] + problem.intrinsic(spot)
    }

    /// The boundary with `remaining` years to expiry; today's if no surface was kept.
    pub fn boundary_at(&self, problem: &Problem<R>, remaining: R, level: R) -> R {
        let Some(stations @ [_, ..]) = self.stations.get(..self.kept) else { return self.boundary };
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

/// The boundary at a level, without the bias of the differences in the level.
///
/// Their second difference across the boundary sees half the curvature. That moves the boundary by
/// s / 6 + s^2 / 20 + ... of its rise per column, where s is the level's share of the variance across it.
fn unbiased<R: Real>(problem: &Problem<R>, levels: &[R], boundaries: &[R], level: R) -> R {
    let (across, model) = (Window::<R, 3>::around(levels, 0, level), problem.model);
    let [boundary, slope, _] = across.read(boundaries);
    let rise = R::of(0.5) * slope.abs() * (R::load(levels, across.first + 2) - R::load(levels, across.first));
    let variance = model.kappa * model.kappa * level * slope * slope;
    let share = variance / (variance + model.sigma * model.sigma * boundary.abs() + R::MIN_POSITIVE);
    boundary + problem.side.sign::<R>() * rise * share / (R::of(6.0) - share - share)
}
