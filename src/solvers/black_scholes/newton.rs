//! Newton's method on the depths at the nodes, in mixed precision.
//!
//! The Jacobian is taken in `f32` where the market allows, on twice the lanes, and is kept while the steps are short
//! (the chord method). Where `f32` is not accurate enough, the last steps take their residual in `f64`: iterative
//! refinement.

use super::collocation::{Collocation, Level, MOST_NODES, MOST_SINGLE_NODES, OnNodes};
use super::equation::{Rows, Term};
use super::free_boundary::FreeBoundary;
use super::initial_guess;
use super::log_boundary::LogBoundary;
use crate::math::lanes::offsets;
use crate::math::real::converted;
use crate::math::simd::SimdTask;
use crate::math::{Lanes, Real, linear};

const MOST_STEPS: usize = 24;
/// Where q is just above r the boundary bends sharply near expiry, and the first nodes may never
/// settle. The price hardly feels them, so after this many steps each node counts by its time to expiry.
const STRICT_STEPS: usize = 12;
/// A Jacobian is taken afresh unless each step with it is at most this share of the last.
const SLOWEST_CHORD: f64 = 0.05;
/// Below this sqrt(tau) a coarser level has few nodes or none, and the initial guess is the better start.
const LEAST_COARSE_ROOT: f64 = 0.3;
/// A coarser level's result is a good enough start after a step below this.
const ROUGH_STEP: f64 = 5e-2;
/// A Jacobian in `f32` is as far off as one that was taken this far away.
const SINGLE_JACOBIAN_ERROR: f64 = 1e-5;
/// The levels of resolution that one solve may use: the one asked for, and two coarser ones.
const MOST_LEVELS_TRIED: usize = 3;

/// Solves for the boundary from expiry to the time 1, and returns the level reached. With `may_round`, residuals
/// in `f32` are accurate enough.
///
/// The first try is the quick one. Then each level starts from the coarser ones' result, which is surer.
pub fn solve<R: Real>(
    problem: &FreeBoundary<R>,
    finest: Level,
    may_round: bool,
    boundary: &mut LogBoundary<R>,
) -> Option<Level> {
    // The guess is fitted where there is one boundary.
    let first = if problem.market.rate < R::ZERO { Level::Coarse } else { Level::Medium };
    if (R::IS_SINGLE || problem.market.suits_single())
        && refine::<R, f32>(problem, [first, finest], may_round, boundary)
    {
        return Some(finest);
    }
    let mut levels = Level::all::<R>().rev().filter(|&level| level <= finest).take(MOST_LEVELS_TRIED);
    levels.find(|&level| refine::<R, R>(problem, [Level::Coarse, level], true, boundary))
}

/// Solves at the `last` level, by way of the two coarsest unless they are below the `first`.
#[inline(never)]
fn refine<R: Real, W: Real>(
    problem: &FreeBoundary<R>,
    [first, last]: [Level; 2],
    may_round: bool,
    boundary: &mut LogBoundary<R>,
) -> bool {
    boundary.terms = 0;
    for level in Level::all::<R>().filter(|&level| level == last || (level >= first && level <= Level::Medium)) {
        let last_step = if level == last { level.last_step() } else { R::of(ROUGH_STEP) };
        let (may_round, trusts_guess) = (may_round || level < last, !R::IS_SINGLE && first > Level::Coarse);
        let has_converged = level.run::<W, _>(Iteration { problem, last_step, may_round, trusts_guess, boundary });
        if level == last {
            return has_converged;
        } else if !has_converged {
            boundary.terms = 0;
        }
    }
    false
}

struct Iteration<'a, R: Real> {
    problem: &'a FreeBoundary<R>,
    last_step: R,
    may_round: bool,
    /// Whether the initial guess replaces the start near expiry.
    trusts_guess: bool,
    /// The start, if it has terms, and the result.
    boundary: &'a mut LogBoundary<R>,
}

impl<R: Real, W: Real> OnNodes<W> for Iteration<'_, R> {
    type Output = bool;
    const MOST_NODES: usize = if R::IS_SINGLE { MOST_SINGLE_NODES } else { MOST_NODES };

    /// A step leaves an error of about its length times the distance from where the Jacobian was taken. Here
    /// all three are squared.
    #[inline(always)]
    fn run<V: Lanes<Scalar = W>, const N: usize>(self) -> bool {
        let (nodes, problem) = (Collocation::<R, N>::get(), self.problem.converted::<W>());
        let mut depths = self.start::<V, N>(&problem);
        let mut factors = const { [[W::ZERO; N]; N] };
        let square = |x: R| x * x;
        let (is_mixed, allowed) = (W::IS_SINGLE && !R::IS_SINGLE, square(square(self.last_step)));
        let (mut distance, mut last_length, mut keeps_jacobian, mut has_converged) = (R::ZERO, R::ZERO, false, false);
        let needs_refining = is_mixed && !self.may_round;
        for count in 0..if needs_refining { STRICT_STEPS } else { MOST_STEPS } {
            let is_refining = needs_refining && keeps_jacobian;
            let mut steps = if is_refining {
                converted(&residuals::<R, R, N>(self.problem, &depths, None))
            } else {
                residuals(&problem, &depths, Some(&mut factors).filter(|_| !keeps_jacobian))
            };
            linear::apply::<V, N>(&factors, &mut steps);
            let mut squares = R::ZERO;
            for ((depth, step), &root) in depths.iter_mut().zip(converted::<W, R, N>(&steps)).zip(nodes.roots) {
                let felt = if count < STRICT_STEPS { step } else { step * root * root };
                squares += felt * felt;
                // A step at most halves the depth, or adds a standard deviation.
                *depth = (*depth - step).max(R::of(0.5) * *depth).min(*depth + root);
            }
            let length = squares * R::of(1.0 / N as f64);
            let least = if is_mixed { R::of(SINGLE_JACOBIAN_ERROR * SINGLE_JACOBIAN_ERROR) } else { R::ZERO };
            distance = length.max(if keeps_jacobian { distance } else { least });
            has_converged = length * distance <= allowed && is_refining == needs_refining;
            if has_converged {
                break;
            }
            let is_shrinking = !keeps_jacobian || length <= square(R::of(SLOWEST_CHORD)) * last_length;
            keeps_jacobian = length * distance * distance <= allowed && is_shrinking && count + 1 < STRICT_STEPS;
            last_length = length;
        }
        let scale = -self.problem.direction() * self.problem.market.sigma;
        self.boundary.set(self.problem.origin, scale, &nodes.series(&depths));
        has_converged
    }
}

impl<R: Real> Iteration<'_, R> {
    #[inline(always)]
    fn start<V: Lanes, const N: usize>(&self, problem: &FreeBoundary<V::Scalar>) -> [R; N] {
        let (roots, mut depths) = (Collocation::<V::Scalar, N>::get().roots, [V::Scalar::default(); N]);
        for at in offsets::<V>(N) {
            let (root, least) = (V::load(roots, at), V::of(LEAST_COARSE_ROOT));
            let has_start = self.boundary.terms > 0;
            let mut depth = if has_start { self.boundary.depth(root) } else { root };
            if !has_start || (self.trusts_guess && !V::all(least.less(root))) {
                let guess = initial_guess::depth(problem, root);
                depth = if has_start { V::select(least.less(root), depth, guess) } else { guess };
            }
            depth.store(&mut depths, at);
        }
        converted(&depths)
    }
}

/// The residuals in the precision `W`, and the Jacobian's factors if they are asked for.
#[inline(always)]
fn residuals<R: Real, W: Real, const N: usize>(
    problem: &FreeBoundary<W>,
    depths: &[R; N],
    factors: Option<&mut [[W; N]; N]>,
) -> [W; N] {
    // The series' coefficients are sums that cancel, so they are taken in the finer precision.
    let nodes = Collocation::<R, N>::get();
    let series = if nodes.needs_series() { nodes.series(depths) } else { *depths };
    W::vectorized(Residuals { problem, depths: &converted(depths), series: &converted(&series), factors })
}

struct Residuals<'a, W, const N: usize> {
    problem: &'a FreeBoundary<W>,
    depths: &'a [W; N],
    series: &'a [W; N],
    factors: Option<&'a mut [[W; N]; N]>,
}

impl<W: Real, const N: usize> SimdTask<W> for Residuals<'_, W, N> {
    type Output = [W; N];

    #[inline(always)]
    fn run<V: Lanes<Scalar = W>>(self) -> [W; N] {
        if const { V::WIDTH > N } { self.on::<V::Narrow>() } else { self.on::<V>() }
    }
}

impl<W: Real, const N: usize> Residuals<'_, W, N> {
    #[inline(always)]
    fn on<V: Lanes<Scalar = W>>(mut self) -> [W; N] {
        let (mut residuals, mut terms, mut earlier) = ([W::ZERO; N], [Term::blank(); N], [V::of(0.0); N]);
        for at in offsets::<V>(N) {
            Collocation::<W, N>::get().interpolate(at, self.depths, self.series, &mut earlier);
            let mut rows = Rows::<V>::new(self.problem, at, &mut terms);
            rows.evaluate(V::load(self.depths, at), &earlier).store(&mut residuals, at);
            if let Some(jacobian) = &mut self.factors {
                rows.differentiate(at, &mut earlier, jacobian);
            }
        }
        if let Some(jacobian) = self.factors {
            linear::factor::<V, N>(jacobian);
        }
        residuals
    }
}
