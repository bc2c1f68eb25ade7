//! The ladder of resolutions, and the tables that `build/collocation.rs` computes for each.

use crate::math::lanes::offsets;
use crate::math::simd::SimdTask;
use crate::math::table::{Aligned, Table};
use crate::math::{Lanes, Real};
use bytemuck::cast_ref;
use core::marker::PhantomData;

pub const MOST_NODES: usize = 40;
pub const MOST_SINGLE_NODES: usize = 8;

/// A point of the integral over the wait t from 0 to tau.
#[derive(Clone, Copy)]
pub struct Point<R> {
    /// sqrt(t / tau).
    pub wait: R,
    pub per_wait: R,
    /// For the measure dt / sqrt(t tau).
    pub weight: R,
    /// sqrt(1 - t / tau).
    pub rest: R,
    /// x at tau - t, over x at tau.
    pub shrink: R,
}

/// The points, from each one's fields in order.
#[inline(always)]
pub fn points<R: Real>(fields: &[[R; 5]]) -> impl Iterator<Item = Point<R>> {
    fields.iter().map(|&[wait, per_wait, weight, rest, shrink]| Point { wait, per_wait, weight, rest, shrink })
}

/// `N` collocation nodes, each with `N` points.
pub struct Grid<R: Real, const N: usize> {
    /// A [`Curve`](super::curve::Curve)'s variable x at each time to expiry tau, ascending to 1.
    pub nodes: &'static [R; N],
    /// sqrt(tau).
    pub roots: &'static [R; N],
    pub per_roots: &'static [R; N],
    /// See [`points`].
    pub point_fields: &'static [[R; 5]; N],
    /// `to_chebyshev[j]` is the share of node j in a curve's coefficients.
    pub to_chebyshev: &'static [[R; N]; N],
}

impl<R: Real, const N: usize> Grid<R, N> {
    /// Of the curve that has these depths at the nodes.
    #[inline(always)]
    pub fn coefficients<V: Lanes<Scalar = R>>(&self, depths: &[R; N]) -> [R; N] {
        let mut coefficients = [R::ZERO; N];
        for at in offsets::<V>(N) {
            let mut sum = V::of(0.0);
            for (shares, &depth) in self.to_chebyshev.iter().zip(depths) {
                sum = V::load(shares, at).mul_add(V::splat(depth), sum);
            }
            sum.store(&mut coefficients, at);
        }
        coefficients
    }
}

include!(concat!(env!("OUT_DIR"), "/collocation.rs"));

/// 4, 8, 16, 24 or 40 nodes. `f32` stops at `Medium`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Coarse,
    Medium,
    Fine,
    Finer,
    Finest,
}

/// A computation written once for every grid and every width of lanes.
pub trait OnGrid<R: Real> {
    type Output;

    /// Implementations are `#[inline(always)]`.
    fn run<V: Lanes<Scalar = R>, const N: usize>(self, grid: &Grid<R, N>) -> Self::Output;
}

impl Level {
    /// Those of this precision, ascending.
    pub fn all<R: Real>() -> impl DoubleEndedIterator<Item = Self> {
        let all = [Self::Coarse, Self::Medium, Self::Fine, Self::Finer, Self::Finest];
        all.into_iter().filter(|&level| !R::IS_SINGLE || level <= Self::Medium)
    }

    /// Newton's method stops after a step below this. The error left is about its square.
    pub fn last_step<R: Real>(self) -> R {
        match self {
            Self::Coarse => R::of(1e-2),
            Self::Medium => R::of(2e-3),
            Self::Fine => R::of(3e-4),
            Self::Finer => R::of(2e-5),
            Self::Finest => R::of(1e-6),
        }
    }

    #[inline(always)]
    pub fn run<R: Real, T: OnGrid<R>>(self, task: T) -> T::Output {
        match self {
            Self::Coarse => R::vectorized(AtLevel::<R, T, 0>(task, PhantomData)),
            Self::Fine if !R::IS_SINGLE => R::vectorized(AtLevel::<R, T, 2>(task, PhantomData)),
            Self::Finer if !R::IS_SINGLE => R::vectorized(AtLevel::<R, T, 3>(task, PhantomData)),
            Self::Finest if !R::IS_SINGLE => R::vectorized(AtLevel::<R, T, 4>(task, PhantomData)),
            _ => R::vectorized(AtLevel::<R, T, 1>(task, PhantomData)),
        }
    }
}

/// One function for each level, so that a coarse solve does not pay for a fine one's stack.
struct AtLevel<R, T, const LEVEL: usize>(T, PhantomData<R>);

impl<R: Real, T: OnGrid<R>, const LEVEL: usize> SimdTask<R> for AtLevel<R, T, LEVEL> {
    type Output = T::Output;

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) -> T::Output {
        match LEVEL {
            0 if V::WIDTH > 4 => self.0.run::<R, _>(&coarse()),
            0 => self.0.run::<V, _>(&coarse()),
            1 => self.0.run::<V, _>(&medium()),
            2 => self.0.run::<V, _>(&fine()),
            3 => self.0.run::<V, _>(&finer()),
            _ => self.0.run::<V, _>(&finest()),
        }
    }
}
