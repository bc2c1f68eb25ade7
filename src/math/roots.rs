//! The root of a function within a bracket, by Chandrupatla's (1997) method: inverse quadratic interpolation where
//! the last three points allow it, and bisection elsewhere.

use super::Real;

/// Enough for bisection alone to exhaust the precision twice.
const MAX_STEPS: usize = 128;

/// A point, and the function's value there.
#[derive(Clone, Copy, Debug)]
pub struct Point<R> {
    pub x: R,
    pub y: R,
}

/// A root, to within `tolerance`, between two points of which just one has a positive value.
pub fn between<R: Real>(first: Point<R>, second: Point<R>, tolerance: R, function: &mut dyn FnMut(R) -> R) -> R {
    between_inlined(first, second, tolerance, function)
}

/// The same for a function that costs less than a call.
#[inline(always)]
pub fn between_inlined<R: Real>(
    first: Point<R>,
    second: Point<R>,
    tolerance: R,
    mut function: impl FnMut(R) -> R,
) -> R {
    let (mut newest, mut opposite, half) = (first, second, R::of(0.5));
    let secant = first.y / (first.y - second.y);
    let mut share = if secant > R::ZERO && secant < R::ONE { secant } else { half };
    for _ in 0..MAX_STEPS {
        let width = opposite.x - newest.x;
        let least = (half * tolerance + R::EPSILON * newest.x.abs()) / width.abs();
        if newest.y == R::ZERO || !least.less(half) {
            break;
        }
        let x = newest.x + width * share.max(least).min(R::ONE - least);
        let (next, mut dropped) = (Point { x, y: function(x) }, newest);
        if (next.y > R::ZERO) != (newest.y > R::ZERO) {
            (dropped, opposite) = (opposite, newest);
        }
        newest = next;
        let position = (newest.x - opposite.x) / (dropped.x - opposite.x);
        let (a, b, c) = (newest.y, opposite.y, dropped.y);
        let height = (a - b) / (c - b);
        let is_monotone = height * height < position && (R::ONE - height) * (R::ONE - height) < R::ONE - position;
        let reach = (dropped.x - newest.x) / (opposite.x - newest.x);
        share = if is_monotone { a / (b - a) * c / (b - c) + reach * a / (c - a) * b / (c - b) } else { half };
    }
    if opposite.y.abs() < newest.y.abs() { opposite.x } else { newest.x }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The root, and the number of evaluations inside the bracket.
    fn solve(low: f64, high: f64, function: fn(f64) -> f64) -> (f64, usize) {
        let (mut calls, [low, high]) = (0, [low, high].map(|x| Point { x, y: function(x) }));
        let root = between(low, high, 1e-13, &mut |x| {
            calls += 1;
            function(x)
        });
        (root, calls)
    }

    #[test]
    fn a_smooth_root_takes_few_steps() {
        let (root, calls) = solve(0.0, 3.0, |x| x * x * x - 2.0);
        assert!((root - 2f64.cbrt()).abs() < 1e-13 && calls <= 12, "{root} after {calls}");
    }

    #[test]
    fn a_step_and_an_infinite_end_are_bisected() {
        assert!((solve(1.0, 0.0, |x| if x < 0.3 { 1.0 } else { -1.0 }).0 - 0.3).abs() < 2e-13);
        assert!((solve(0.0, 5.0, f64::ln).0 - 1.0).abs() < 1e-13);
    }
}
