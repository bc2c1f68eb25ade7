//! Derivatives by differences, of functions that may have a kink or an exercise boundary next to the point.
//!
//! The spread is the distance between the two differences from the centre, as a share of the derivative's size plus its
//! floor. Wherever a kink lies, a central difference is off by at most half of the spread. A greater spread is trusted
//! only if halving the step shows the function to be smooth: the spread then halves too, and the derivative stays.

use crate::error::Checked;
use crate::math::Real;

/// The step is halved at most this often.
const MAX_HALVINGS: usize = 7;
/// Half of this is within the 2% that the derivatives may be off by.
pub const HARMLESS_SPREAD: f64 = 0.03;
/// The share of a smooth function's spread that halving the step may leave, and how far it may move the derivative.
const SMOOTH_SHARE: f64 = 0.7;
const GREATEST_CHANGE: f64 = 0.01;
/// A spread below this is the solvers' noise, and need not fall.
const NOISE: f64 = 0.003;

pub type Slopes<R, const N: usize> = Checked<[R; N]>;

/// The derivatives at 0 of the functions that are `centre` there, from a parabola through three points. They are on one
/// side if `at` has no value on the other. The derivatives must also `agree` with each other at the step taken.
pub fn derivative<R: Real, const N: usize>(
    centre: [R; N],
    floors: [R; N],
    first_step: R,
    agree: impl Fn([R; N], R) -> bool,
    mut at: impl FnMut(R) -> Option<Checked<[R; N]>>,
) -> Slopes<R, N> {
    let (mut best, mut last_spreads) = (Checked { value: [R::ZERO; N], accurate: false }, [R::NAN; N]);
    for step in core::iter::successors(Some(first_step), |&step| Some(R::of(0.5) * step)).take(MAX_HALVINGS + 1) {
        let [up, down] = [step, -step].map(|offset| at(offset).map(|found| (offset, found)));
        let Some((near, first)) = up.or(down) else { continue };
        let Some((far, second)) = up.and(down).or_else(|| at(near + near).map(|found| (near + near, found))) else {
            continue;
        };
        let (is_central, mut is_settled) = (near * far < R::ZERO, true);
        for (index, (slope, last_spread)) in best.value.iter_mut().zip(&mut last_spreads).enumerate() {
            let [centre, floor, first, second] =
                [centre, floors, first.value, second.value].map(|all| R::load(&all, index));
            let (to_near, to_far, last_slope) = ((first - centre) / near, (second - centre) / far, *slope);
            *slope = (to_near * far - to_far * near) / (far - near);
            let size = slope.abs() + floor;
            let spread = (to_near - to_far).abs() / size;
            let has_fallen = spread <= R::of(SMOOTH_SHARE) * *last_spread + R::of(NOISE);
            let is_smooth = has_fallen && (*slope - last_slope).abs() <= R::of(GREATEST_CHANGE) * size;
            is_settled &= is_smooth || (is_central && spread <= R::of(HARMLESS_SPREAD));
            // A spread that grows has met a kink, and its next fall proves nothing.
            *last_spread = if spread > *last_spread + R::of(NOISE) { R::NAN } else { spread };
        }
        is_settled &= agree(best.value, step);
        best.accurate = is_settled && first.accurate && second.accurate;
        if is_settled || !first.accurate || !second.accurate {
            break;
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slope_at_zero(step: f64, function: impl Fn(f64) -> Option<f64>) -> Checked<[f64; 1]> {
        derivative([function(0.0).unwrap()], [0.0], step, |_, _| true, |x| function(x).map(|y| Checked::exact([y])))
    }

    #[test]
    fn a_steep_function_and_one_with_only_one_side_are_within_a_percent() {
        for found in [slope_at_zero(1.0, |x| Some(x.exp())), slope_at_zero(0.2, |x| (x <= 0.0).then(|| x.exp()))] {
            assert!(found.accurate && (found.value[0] - 1.0).abs() < 0.01, "{found:?}");
        }
    }

    #[test]
    fn a_kink_is_not_trusted() {
        assert!(!slope_at_zero(0.1, |x| Some(x.max(0.0))).accurate);
    }

    #[test]
    fn a_kink_within_the_step_does_not_mislead_from_either_side() {
        for (place, jump) in [0.6, 0.3, 0.1, 0.04].into_iter().flat_map(|place| [(place, 0.15), (place, 1.0)]) {
            let function = |x: f64| x + jump * (x - place).max(0.0);
            for found in
                [slope_at_zero(1.0, |x| Some(function(x))), slope_at_zero(1.0, |x| (x >= 0.0).then(|| function(x)))]
            {
                assert!(found.accurate && (found.value[0] - 1.0).abs() < 0.02, "{place} {jump}: {found:?}");
            }
        }
    }
}
