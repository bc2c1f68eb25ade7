//! Chebyshev series, by Clenshaw's (1955) recurrence: b_j = c_j + 2 t b_(j+1) - b_(j+2), and the sum is b_0 - t b_1.

use super::{Lanes, Real};

/// The sum of c_j T_j(t), for t from -1 to 1.
#[inline(always)]
pub fn sum<V: Lanes>(coefficients: &[impl Real], t: V) -> V {
    let [value] = sums([coefficients], [t]);
    value
}

/// Each series at its own t. Together they hide the recurrence's latency. All are equally long.
#[inline(always)]
#[allow(clippy::needless_range_loop)]
pub fn sums<V: Lanes, C: Real, const K: usize>(series: [&[C]; K], t: [V; K]) -> [V; K] {
    let (mut latest, mut before) = ([V::of(0.0); K], [V::of(0.0); K]);
    // Two degrees a turn, so that the two values need not trade places.
    let first = series.first().copied().unwrap_or_default().as_chunks::<2>().0;
    let mut pairs = [first; K];
    for k in 0..K {
        let (own, odd) = series[k].as_chunks();
        pairs[k] = own.get(..first.len()).unwrap_or(first);
        if let [last] = odd {
            latest[k] = V::converted(*last);
        }
    }
    for index in (0..first.len()).rev() {
        for k in 0..K {
            let [even, odd] = pairs[k].get(index).copied().unwrap_or_default();
            before[k] = (t[k] + t[k]).mul_add(latest[k], V::converted(odd) - before[k]);
            latest[k] = (t[k] + t[k]).mul_add(before[k], V::converted(even) - latest[k]);
        }
    }
    for k in 0..K {
        latest[k] = (-t[k]).mul_add(before[k], latest[k]);
    }
    latest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_are_sums_of_cosines() {
        let (series, angles) = ([[0.3, -1.2, 0.7, 0.05, 2.0], [1.0, 0.0, -0.5, 0.25, 0.125]], [0.4f64, 2.9]);
        let found = sums([&series[0], &series[1]], angles.map(f64::cos));
        for ((series, angle), found) in series.iter().zip(angles).zip(found) {
            let expected: f64 = series.iter().enumerate().map(|(j, c)| c * (j as f64 * angle).cos()).sum();
            approx::assert_abs_diff_eq!(found, expected, epsilon = 1e-14);
        }
        assert_eq!(sum(&[0.0f64; 0], 0.5f64), 0.0);
    }
}
