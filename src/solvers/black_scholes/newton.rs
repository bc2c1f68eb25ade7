//! Newton's method on the depths at the nodes.

use super::curve::Curve;
use super::edge::Edge;
use super::equation::{Rows, Term};
use super::grid::{Grid, Level, OnGrid};
use super::guess;
use crate::math::lanes::offsets;
use crate::math::{Lanes, Real, linear};

const MOST_STEPS: usize = 24;
/// Where q is just above r the boundary bends sharply near expiry, and the first nodes may never
/// settle. The price hardly feels them, so after this many steps each node counts by its time to expiry.
const STRICT_STEPS: usize = 12;
/// A coarser grid's result is a good enough start after a step below this.
const ROUGH_STEP: f64 = 5e-2;

/// Solves for the boundary from expiry to the time 1, and returns the level reached.
///
/// Starting from a coarser grid's result is quicker and surer. If one grid fails, coarser ones are tried.
pub fn solve<R: Real>(edge: &Edge<R>, finest: Level, curve: &mut Curve<R>) -> Option<Level> {
    Level::all::<R>().rev().filter(|&level| level <= finest).take(3).find(|&level| {
        curve.terms = 0;
        for rough in [Level::Coarse, Level::Medium].into_iter().filter(|&rough| rough < level) {
            if !iterate(edge, rough, R::of(ROUGH_STEP), curve) {
                curve.terms = 0;
            }
        }
        iterate(edge, level, level.last_step(), curve)
    })
}

#[inline(never)]
fn iterate<R: Real>(edge: &Edge<R>, level: Level, last_step: R, curve: &mut Curve<R>) -> bool {
    level.run(Iterate { edge, last_step, curve })
}

/// The derivatives of the solved ln B in sigma, r and q, by the implicit function theorem.
pub fn tangents<R: Real>(edge: &Edge<R>, level: Level, curve: &Curve<R>) -> [Curve<R>; 3] {
    level.run(Tangents { edge, curve })
}

struct Iterate<'a, R: Real> {
    edge: &'a Edge<R>,
    last_step: R,
    /// The start, if it has terms, and the result.
    curve: &'a mut Curve<R>,
}

impl<R: Real> OnGrid<R> for Iterate<'_, R> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>, const N: usize>(self, grid: &Grid<R, N>) -> bool {
        let (mut depths, mut steps) = ([R::ZERO; N], [R::ZERO; N]);
        let mut jacobian = const { [[R::ZERO; N]; N] };
        for at in offsets::<V>(N) {
            let root = V::load(grid.roots, at);
            let start = if self.curve.terms > 0 { self.curve.depth(root) } else { guess::depth(self.edge, root) };
            start.store(&mut depths, at);
        }
        let (mut terms, mut has_converged) = ([Term::blank(); N], false);
        for count in 0..MOST_STEPS {
            let coefficients = grid.coefficients::<V>(&depths);
            for at in offsets::<V>(N) {
                let mut rows = Rows::<V>::new(grid, self.edge, at, &mut terms);
                rows.evaluate(V::load(&depths, at), &coefficients).store(&mut steps, at);
                rows.differentiate(grid, at, &mut jacobian);
            }
            linear::factor::<V, N>(&mut jacobian);
            linear::apply::<V, N>(&jacobian, &mut steps);
            let mut squares = V::of(0.0);
            for at in offsets::<V>(N) {
                let (root, depth, step) = (V::load(grid.roots, at), V::load(&depths, at), V::load(&steps, at));
                let felt = if count < STRICT_STEPS { step } else { step * root * root };
                squares = felt.mul_add(felt, squares);
                // A step at most halves the depth, or adds a standard deviation.
                (depth - step).max(V::of(0.5) * depth).min(depth + root).store(&mut depths, at);
            }
            has_converged = squares.sum() <= R::from_count(N) * self.last_step * self.last_step;
            if has_converged {
                break;
            }
        }
        let scale = -self.edge.direction() * self.edge.market.sigma;
        self.curve.set(self.edge.origin, scale, &grid.coefficients::<V>(&depths));
        has_converged
    }
}

struct Tangents<'a, R: Real> {
    edge: &'a Edge<R>,
    curve: &'a Curve<R>,
}

impl<R: Real> OnGrid<R> for Tangents<'_, R> {
    type Output = [Curve<R>; 3];

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>, const N: usize>(self, grid: &Grid<R, N>) -> [Curve<R>; 3] {
        let (mut depths, mut slopes) = ([R::ZERO; N], [[R::ZERO; N]; 3]);
        let mut jacobian = const { [[R::ZERO; N]; N] };
        for at in offsets::<V>(N) {
            self.curve.depth(V::load(grid.roots, at)).store(&mut depths, at);
        }
        let coefficients = self.curve.series().first_chunk().unwrap_or(&depths);
        let mut terms = [Term::blank(); N];
        for at in offsets::<V>(N) {
            let mut rows = Rows::<V>::new(grid, self.edge, at, &mut terms);
            rows.evaluate(V::load(&depths, at), coefficients);
            rows.differentiate(grid, at, &mut jacobian);
            for (found, slopes) in rows.market_slopes().into_iter().zip(&mut slopes) {
                found.store(slopes, at);
            }
        }
        linear::factor::<V, N>(&mut jacobian);
        let mut tangents = [Curve::default(); 3];
        for ((tangent, slopes), origin) in tangents.iter_mut().zip(&mut slopes).zip(self.edge.origin_slopes()) {
            linear::apply::<V, N>(&jacobian, slopes);
            tangent.set(origin, -self.curve.scale, &grid.coefficients::<V>(slopes));
        }
        tangents
    }
}
