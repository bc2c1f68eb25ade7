//! Backward differentiation formulas on any steps (Hairer, Norsett and Wanner 1993, section III.5).

use super::Real;

/// The weights w with y'(`times[0]`) = sum of w[k] y(`times[k]`) for every polynomial y of degree up to `order`.
/// The times run from the newest back, and those past the order get no weight.
#[inline]
pub fn weights<R: Real, const N: usize>(times: &[R; N], order: usize) -> [R; N] {
    let (now, mut found) = (R::load(times, 0), [R::ZERO; N]);
    let past = || times.iter().copied().enumerate().take(order + 1).skip(1);
    for (index, time) in past() {
        let (mut above, mut below) = (R::ONE, time - now);
        for (_, other) in past().filter(|&(at, _)| at != index) {
            above *= now - other;
            below *= time - other;
        }
        (above / below).store(&mut found, index);
    }
    (-found.iter().fold(R::ZERO, |sum, &weight| sum + weight)).store(&mut found, 0);
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    #[test]
    fn equal_steps_give_the_textbook_formulas() {
        let times = [4.0, 3.0, 2.0, 1.0, 0.0];
        assert_eq!(weights(&times, 2), [1.5, -2.0, 0.5, 0.0, 0.0]);
        assert_abs_diff_eq!(weights(&times, 4)[..], [25.0 / 12.0, -4.0, 3.0, -4.0 / 3.0, 0.25], epsilon = 1e-14);
    }

    #[test]
    fn unequal_steps_differentiate_a_cubic() {
        let times = [2.0f64, 1.7, 1.0, 0.1];
        let slope: f64 = weights(&times, 3).iter().zip(times).map(|(weight, time)| weight * time.powi(3)).sum();
        assert_abs_diff_eq!(slope, 12.0, epsilon = 1e-12);
    }
}
