//! Newton's method on the depths at the nodes.

use super::curve::Curve;
use super::equation::{Edge, linearize};
use super::grid::{Grid, Level, OnGrid};
use super::guess;
use crate::math::lanes::offsets;
use crate::math::{Lanes, Real, linear};

const MOST_STEPS: usize = 40;

/// Solves for the boundary. A fine grid starts from a medium one's result, which is quicker and surer.
#[inline(always)]
pub fn solve<R: Real>(edge: &Edge<R>, level: Level, last_step: R, curve: &mut Curve<R>) -> bool {
    *curve = Curve::flat(edge.origin);
    if !R::IS_SINGLE && level > Level::Medium {
        Level::Medium.run(Iterate { edge, last_step: R::of(2e-2), curve });
    }
    level.run(Iterate { edge, last_step, curve })
}

/// Moves each copy of the solved `curve` to the boundary of its slightly different problem, in one step.
pub fn follow<R: Real>(edge: &Edge<R>, level: Level, curve: &Curve<R>, nearby: &mut [(Edge<R>, &mut Curve<R>)]) {
    level.run(Follow { edge, curve, nearby });
}

struct Iterate<'a, R> {
    edge: &'a Edge<R>,
    /// Convergence is quadratic, so the error left is about the square of this.
    last_step: R,
    /// The start, unless it is flat, and the result.
    curve: &'a mut Curve<R>,
}

impl<R: Real> OnGrid<R> for Iterate<'_, R> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>, const N: usize>(self, grid: &Grid<R, N>) -> bool {
        let (mut depths, mut steps, mut jacobian) = ([R::ZERO; N], [R::ZERO; N], [[R::ZERO; N]; N]);
        for at in offsets::<V>(N) {
            let root = V::load(grid.roots, at);
            let start = if self.curve.terms > 0 { self.curve.depth(root) } else { guess::depth(self.edge, root) };
            start.store(&mut depths, at);
        }
        let mut has_converged = false;
        for _ in 0..MOST_STEPS {
            linearize::<V, R, N>(grid, self.edge, &depths, &mut steps, Some(&mut jacobian));
            linear::factor::<V, N>(&mut jacobian);
            linear::apply::<V, N>(&jacobian, &mut steps);
            let mut squares = V::of(0.0);
            for at in offsets::<V>(N) {
                let (root, depth, step) = (V::load(grid.roots, at), V::load(&depths, at), V::load(&steps, at));
                squares = step.mul_add(step, squares);
                // A step at most halves the depth, or adds a standard deviation.
                (depth - step).max(V::of(0.5) * depth).min(depth + root).store(&mut depths, at);
            }
            has_converged = squares.sum() <= R::from_count(N) * self.last_step * self.last_step;
            if has_converged {
                break;
            }
        }
        *self.curve =
            Curve { scale: -self.edge.direction() * self.edge.market.sigma, terms: N, ..Curve::flat(self.edge.origin) };
        grid.add_coefficients::<V>(&depths, &mut self.curve.coefficients);
        has_converged
    }
}

struct Follow<'a, 'c, R> {
    edge: &'a Edge<R>,
    curve: &'a Curve<R>,
    nearby: &'a mut [(Edge<R>, &'c mut Curve<R>)],
}

impl<R: Real> OnGrid<R> for Follow<'_, '_, R> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>, const N: usize>(self, grid: &Grid<R, N>) {
        let (mut depths, mut base, mut jacobian) = ([R::ZERO; N], [R::ZERO; N], [[R::ZERO; N]; N]);
        for at in offsets::<V>(N) {
            self.curve.depth(V::load(grid.roots, at)).store(&mut depths, at);
        }
        linearize::<V, R, N>(grid, self.edge, &depths, &mut base, Some(&mut jacobian));
        linear::factor::<V, N>(&mut jacobian);
        for (edge, curve) in self.nearby {
            let mut steps = [R::ZERO; N];
            linearize::<V, R, N>(grid, edge, &depths, &mut steps, None);
            for at in offsets::<V>(N) {
                (V::load(&base, at) - V::load(&steps, at)).store(&mut steps, at);
            }
            linear::apply::<V, N>(&jacobian, &mut steps);
            (curve.origin, curve.scale) = (edge.origin, -edge.direction() * edge.market.sigma);
            grid.add_coefficients::<V>(&steps, &mut curve.coefficients);
        }
    }
}
