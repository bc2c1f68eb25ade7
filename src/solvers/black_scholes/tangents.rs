//! The derivatives of a solved ln B in sigma, r and q, by the implicit function theorem: with F the residuals, the
//! depths move by -(dF / dy)^-1 dF / dp. See [`FreeBoundary::has_falling_gain`] for their scale.

use super::collocation::{Collocation, Level, MOST_NODES, MOST_SINGLE_NODES, OnNodes};
use super::equation::{Rows, Term};
use super::free_boundary::FreeBoundary;
use super::log_boundary::LogBoundary;
use crate::math::lanes::offsets;
use crate::math::real::converted;
use crate::math::{Lanes, Real, linear};

/// With `may_round`, `f32` is accurate enough, and the level is at most [`Level::Fine`].
pub fn of<R: Real>(
    problem: &FreeBoundary<R>,
    level: Level,
    may_round: bool,
    boundary: &LogBoundary<R>,
    tangents: &mut [LogBoundary<R>; 3],
) {
    let task = Tangents { problem, boundary, tangents };
    if !R::IS_SINGLE && may_round && problem.market.suits_single() {
        level.run::<f32, _>(task)
    } else {
        level.run::<R, _>(task)
    }
}

struct Tangents<'a, R: Real> {
    problem: &'a FreeBoundary<R>,
    boundary: &'a LogBoundary<R>,
    tangents: &'a mut [LogBoundary<R>; 3],
}

impl<R: Real, W: Real> OnNodes<W> for Tangents<'_, R> {
    type Output = ();
    const MOST_NODES: usize = match (R::IS_SINGLE, W::IS_SINGLE) {
        (true, _) => MOST_SINGLE_NODES,
        (false, true) => 16,
        (false, false) => MOST_NODES,
    };

    #[inline(always)]
    fn run<V: Lanes<Scalar = W>, const N: usize>(self) {
        let (nodes, problem) = (Collocation::<W, N>::get(), self.problem.converted::<W>());
        let (mut depths, mut by_market) = ([W::ZERO; N], [[W::ZERO; N]; 3]);
        let mut jacobian = const { [[W::ZERO; N]; N] };
        for at in offsets::<V>(N) {
            self.boundary.depth(V::load(nodes.roots, at)).store(&mut depths, at);
        }
        let series = self.boundary.series().first_chunk().map_or(depths, converted);
        let (mut terms, mut earlier) = ([Term::blank(); N], [V::of(0.0); N]);
        for at in offsets::<V>(N) {
            nodes.interpolate(at, &depths, &series, &mut earlier);
            let mut rows = Rows::<V>::new(&problem, at, &mut terms);
            rows.evaluate(V::load(&depths, at), &earlier);
            rows.differentiate_for_tangents(at, V::load(&depths, at), &mut earlier, &mut jacobian);
            for (found, slopes) in rows.by_market().into_iter().zip(&mut by_market) {
                found.store(slopes, at);
            }
        }
        linear::factor::<V, N>(&mut jacobian);
        for slopes in &mut by_market {
            linear::apply::<V, N>(&jacobian, slopes);
        }
        for ((tangent, slopes), origin) in self.tangents.iter_mut().zip(&by_market).zip(self.problem.origin_slopes()) {
            tangent.set(origin, -self.boundary.scale, &Collocation::<R, N>::get().series(&converted(slopes)));
        }
    }
}
