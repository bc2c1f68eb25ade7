//! The collocation nodes at each level of resolution, from the tables of `generators/collocation.rs`.

use crate::math::lanes::unrolled;
use crate::math::simd::SimdTask;
use crate::math::table::{Aligned, Table};
use crate::math::{Lanes, Real, chebyshev};
use bytemuck::cast_ref;

pub const MOST_NODES: usize = 40;
/// In `f32`.
pub const MOST_SINGLE_NODES: usize = 8;
/// Recurrences run on this many points at once, to hide their latency.
const INTERLEAVED: usize = if cfg!(vector_lanes) { 4 } else { 1 };

/// A quadrature point of the integral over t from 0 to tau.
#[derive(Clone, Copy)]
pub struct Point<R> {
    /// sqrt(t / tau).
    pub root: R,
    pub per_root: R,
    /// For the measure dt / sqrt(t tau).
    pub weight: R,
}

/// The points, from each one's fields in order.
#[inline(always)]
pub fn points<R: Real>(fields: &[[R; 3]]) -> impl Iterator<Item = Point<R>> {
    fields.iter().map(|&[root, per_root, weight]| Point { root, per_root, weight })
}

/// `N` nodes, which are times to expiry tau that ascend to 1, each with `N` quadrature points.
pub struct Collocation<R: Real, const N: usize> {
    /// sqrt(tau).
    pub roots: &'static [R; N],
    pub per_roots: &'static [R; N],
    /// See [`points`].
    pub point_fields: &'static [[R; 3]; N],
    /// The variable x of a [`LogBoundary`](super::log_boundary::LogBoundary) at each node.
    variables: &'static [R; N],
    /// For each point, sqrt(tau) and x at tau - t over those at tau.
    ratios: &'static [[R; 2]; N],
    /// `to_chebyshev[j]` is the share of node j in the series' coefficients.
    to_chebyshev: &'static [[R; N]; N],
    /// `[point][j][i]` is the share of node j in the depth at tau_i - t. At N^3 numbers it is for few nodes only.
    interpolation: Option<&'static [[[R; N]; N]; N]>,
}

include!(concat!(env!("OUT_DIR"), "/collocation.rs"));

impl<R: Real, const N: usize> Collocation<R, N> {
    /// The coefficients of the series that has these depths at the nodes.
    #[inline(always)]
    pub fn series(&self, depths: &[R; N]) -> [R; N] {
        let mut series = [R::ZERO; N];
        for (shares, &depth) in self.to_chebyshev.iter().zip(depths) {
            series.iter_mut().zip(shares).for_each(|(sum, &share)| *sum += share * depth);
        }
        series
    }

    /// Whether [`Collocation::interpolate`] reads the series, and not the depths.
    #[inline(always)]
    pub fn needs_series(&self) -> bool {
        self.interpolation.is_none()
    }

    /// Writes the depth at tau - t for each point, on the nodes from `at`.
    #[inline(always)]
    pub fn interpolate<V: Lanes<Scalar = R>>(&self, at: usize, depths: &[R; N], series: &[R; N], values: &mut [V; N]) {
        if let Some(matrices) = self.interpolation {
            for (value, matrix) in values.iter_mut().zip(matrices) {
                *value = V::of(0.0);
                unrolled(
                    N,
                    #[inline(always)]
                    |node| *value = V::load(&matrix[node], at).mul_add(V::splat(depths[node]), *value),
                );
            }
            return;
        }
        for (values, ratios) in values.as_chunks_mut::<INTERLEAVED>().0.iter_mut().zip(self.ratios.as_chunks().0) {
            let (roots, arguments) = self.earlier::<V>(at, ratios);
            let sums = chebyshev::sums([series.as_slice(); INTERLEAVED], arguments);
            for k in 0..INTERLEAVED {
                values[k] = roots[k] * sums[k];
            }
        }
    }

    /// The chain rule through [`Collocation::interpolate`]: turns derivatives in its values into those in
    /// each node's depth, and writes them as the rows from `at` of `columns`. It spoils `by_value`.
    #[inline(always)]
    pub fn to_nodes<V: Lanes<Scalar = R>>(&self, at: usize, by_value: &mut [V; N], columns: &mut [[R; N]; N]) {
        if let Some(matrices) = self.interpolation {
            for (node, column) in columns.iter_mut().enumerate() {
                let mut entry = V::of(0.0);
                unrolled(
                    N,
                    #[inline(always)]
                    |point| entry = V::load(&matrices[point][node], at).mul_add(by_value[point], entry),
                );
                entry.store(column, at);
            }
            return;
        }
        // The derivative in coefficient j is the sum over the points of slope sqrt(tau - t) T_j. It is gathered in
        // column j, to spare the stack.
        for column in columns.iter_mut() {
            V::of(0.0).store(column, at);
        }
        for (slopes, ratios) in by_value.as_chunks::<INTERLEAVED>().0.iter().zip(self.ratios.as_chunks().0) {
            let (mut latest, arguments) = self.earlier::<V>(at, ratios);
            let mut before = latest;
            for k in 0..INTERLEAVED {
                latest[k] = latest[k] * slopes[k];
                before[k] = latest[k] * arguments[k];
            }
            for [even_column, odd_column] in columns.as_chunks_mut().0 {
                let (mut even, mut odd) = (V::load(even_column, at), V::load(odd_column, at));
                for k in 0..INTERLEAVED {
                    let twice = arguments[k] + arguments[k];
                    before[k] = twice.mul_add(latest[k], -before[k]);
                    (even, odd) = (even + latest[k], odd + before[k]);
                    latest[k] = twice.mul_add(before[k], -latest[k]);
                }
                even.store(even_column, at);
                odd.store(odd_column, at);
            }
        }
        let by_coefficient = by_value;
        for (slope, column) in by_coefficient.iter_mut().zip(&*columns) {
            *slope = V::load(column, at);
        }
        for (column, shares) in columns.iter_mut().zip(self.to_chebyshev) {
            let mut entry = V::of(0.0);
            for (&share, &slope) in shares.iter().zip(&*by_coefficient) {
                entry = slope.mul_add(V::splat(share), entry);
            }
            entry.store(column, at);
        }
    }

    /// sqrt(tau - t) and the series' argument there, for some points on the nodes from `at`.
    #[inline(always)]
    fn earlier<V: Lanes<Scalar = R>>(
        &self,
        at: usize,
        ratios: &[[R; 2]; INTERLEAVED],
    ) -> ([V; INTERLEAVED], [V; INTERLEAVED]) {
        let (root, variable) = (V::load(self.roots, at), V::load(self.variables, at));
        let (mut roots, mut arguments) = ([root; INTERLEAVED], [variable; INTERLEAVED]);
        for k in 0..INTERLEAVED {
            roots[k] = root * V::splat(ratios[k][0]);
            arguments[k] = (variable + variable).mul_add(V::splat(ratios[k][1]), V::of(-1.0));
        }
        (roots, arguments)
    }
}

/// 4, 8, 16, 24 or 40 nodes. `f32` stops at `Medium`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Coarse,
    Medium,
    Fine,
    Finer,
    Finest,
}

/// A computation in the precision `W`, written once for every number of nodes and every width of lanes.
pub trait OnNodes<W: Real> {
    type Output;
    /// No code is made for more.
    const MOST_NODES: usize;

    /// Implementations are `#[inline(always)]`.
    fn run<V: Lanes<Scalar = W>, const N: usize>(self) -> Self::Output;
}

impl Level {
    /// Those of this precision, ascending.
    pub fn all<R: Real>() -> impl DoubleEndedIterator<Item = Self> {
        let all = [Self::Coarse, Self::Medium, Self::Fine, Self::Finer, Self::Finest];
        all.into_iter().filter(|&level| !R::IS_SINGLE || level <= Self::Medium)
    }

    /// Newton's method stops after a step below this. The error left is below its square, and well below the
    /// level's own.
    pub fn last_step<R: Real>(self) -> R {
        match self {
            Self::Coarse => R::of(1e-2),
            Self::Medium => R::of(2e-3),
            Self::Fine => R::of(3e-4),
            Self::Finer => R::of(5e-5),
            Self::Finest => R::of(3e-6),
        }
    }

    #[inline(always)]
    pub fn run<W: Real, T: OnNodes<W>>(self, task: T) -> T::Output {
        match self {
            Self::Coarse => W::vectorized(WithNodes::<T, 4>(task)),
            Self::Fine if const { T::MOST_NODES >= 16 } => W::vectorized(WithNodes::<T, 16>(task)),
            Self::Finer if const { T::MOST_NODES >= 24 } => W::vectorized(WithNodes::<T, 24>(task)),
            Self::Finest if const { T::MOST_NODES >= 40 } => W::vectorized(WithNodes::<T, 40>(task)),
            _ => W::vectorized(WithNodes::<T, 8>(task)),
        }
    }
}

/// One function for each number of nodes, so that a coarse solve does not pay for a fine one's stack.
struct WithNodes<T, const N: usize>(T);

impl<W: Real, T: OnNodes<W>, const N: usize> SimdTask<W> for WithNodes<T, N> {
    type Output = T::Output;

    #[inline(always)]
    fn run<V: Lanes<Scalar = W>>(self) -> T::Output {
        if const { V::WIDTH > N } { self.0.run::<V::Narrow, N>() } else { self.0.run::<V, N>() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    /// On a depth that the series holds exactly. The interpolation is linear, so its derivatives give it back.
    fn assert_interpolates<const N: usize>() {
        let (nodes, depth) = (Collocation::<f64, N>::get(), |root: f64| root * (1.5 - 0.7 * root));
        let depths = nodes.roots.map(depth);
        for at in 0..N {
            let (mut values, mut columns) = ([0.0; N], [[0.0; N]; N]);
            nodes.interpolate(at, &depths, &nodes.series(&depths), &mut values);
            for (value, point) in values.iter().zip(points(nodes.point_fields)) {
                let expected = depth(nodes.roots[at] * (1.0 - point.root * point.root).sqrt());
                assert_abs_diff_eq!(*value, expected, epsilon = 1e-10);
            }
            let slopes: [f64; N] = core::array::from_fn(|point| (point as f64).cos());
            nodes.to_nodes(at, &mut { slopes }, &mut columns);
            let by_nodes: f64 = columns.iter().zip(depths).map(|(column, depth)| column[at] * depth).sum();
            assert_abs_diff_eq!(by_nodes, slopes.iter().zip(values).map(|(a, b)| a * b).sum(), epsilon = 1e-9);
        }
    }

    #[test]
    fn interpolation_is_exact_on_the_series_own_functions() {
        assert_interpolates::<4>();
        assert_interpolates::<8>();
        assert_interpolates::<24>();
    }

    #[test]
    fn the_points_integrate_the_root_of_the_time_left() {
        // The integral of sqrt((1 - t) / t) from 0 to 1 is pi / 2.
        let rule = points(Collocation::<f64, 8>::get().point_fields);
        let integral: f64 = rule.map(|point| point.weight * (1.0 - point.root * point.root).sqrt()).sum();
        assert_abs_diff_eq!(integral, core::f64::consts::FRAC_PI_2, epsilon = 1e-7);
    }
}
