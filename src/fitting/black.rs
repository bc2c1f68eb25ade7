//! Black's formula on a forward of 1, in logarithms, so that it holds however far the strike is from the money.
//!
//! x is the log-moneyness ln(strike / forward), and the deviation s is sigma sqrt(T). The time value is the price of
//! the option that is out of the money: min(1, e^x) (N(d1) - e^|x| N(d2)), with d1 = s / 2 - |x| / s and d2 = d1 - s.

use crate::math::vector::{self, NORMAL_PEAK};
use libm::{exp, log, sqrt};

const MAX_STEPS: usize = 40;
/// Newton's method squares this, so the step that is below it leaves only rounding.
const LAST_STEP: f64 = 1e-7;
/// Beyond this deviation the time value is within 1e-6 of its ceiling, and rounding hides the deviation.
const GREATEST_DEVIATION: f64 = 10.0;

/// Mills' ratio N(-z) / n(z) for z >= 0.
fn mills(z: f64) -> f64 {
    let (above, below) = vector::mills_fraction(z.min(1e6));
    above / below
}

fn log_density(z: f64) -> f64 {
    log(NORMAL_PEAK) - 0.5 * z * z
}

/// ln(N(z) / N(-z)).
pub fn log_odds(z: f64) -> f64 {
    let log_tail = log_density(z) + log(mills(z.abs()));
    (log(1.0 - exp(log_tail)) - log_tail).copysign(z)
}

/// The logarithm of the time value, and that logarithm's derivative in ln s.
pub fn log_time_value(x: f64, deviation: f64) -> (f64, f64) {
    let d1 = 0.5 * deviation - x.abs() / deviation;
    let far = mills(deviation - d1);
    if d1 < 0.0 {
        let over_density = (mills(-d1) - far).max(f64::MIN_POSITIVE);
        (x.min(0.0) + log_density(d1) + log(over_density), deviation / over_density)
    } else {
        let density = vector::normal_density(d1);
        let value = 1.0 - density * (mills(d1) + far);
        (x.min(0.0) + log(value), deviation * density / value)
    }
}

pub fn time_value(x: f64, deviation: f64) -> f64 {
    if deviation > 0.0 { exp(log_time_value(x, deviation).0) } else { 0.0 }
}

/// The deviation at which the time value has this logarithm, if there is one.
///
/// That logarithm is concave in ln s, so Newton's method rises to the root from any start below it.
pub fn deviation(x: f64, log_value: f64) -> Option<f64> {
    let log_share = log_value - x.min(0.0);
    if !(log_share < 0.0 && log_share.is_finite()) {
        return None;
    }
    // The share of the ceiling is below s n(0), and below exp(-d1^2 / 2) where d1 < 0.
    let reach = sqrt(-2.0 * log_share);
    let mut deviation =
        (exp(log_share) / NORMAL_PEAK).max(2.0 * x.abs() / (reach + sqrt(reach * reach + 2.0 * x.abs())));
    for _ in 0..MAX_STEPS {
        let (found, slope) = log_time_value(x, deviation);
        let step = (log_value - found) / slope;
        deviation *= exp(step);
        if step.abs() < LAST_STEP {
            break;
        }
    }
    (deviation <= GREATEST_DEVIATION).then_some(deviation)
}

/// ln(e^a + e^b).
pub fn log_sum(a: f64, b: f64) -> f64 {
    a.max(b) + log(1.0 + exp(-(a - b).abs()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn it_is_blacks_formula() {
        let cdf = |z: f64| 0.5 * libm::erfc(-z / 2f64.sqrt());
        for (x, s) in [(0.0, 0.2), (0.3, 0.1), (-0.5, 0.3), (-0.1, 2.0)] {
            let (sign, d1) = (1f64.copysign(x), s / 2.0 - x / s);
            let expected = sign * (cdf(sign * d1) - x.exp() * cdf(sign * (d1 - s)));
            assert_relative_eq!(time_value(x, s), expected, max_relative = 1e-9);
            assert_relative_eq!(log_odds(d1), (cdf(d1) / cdf(-d1)).ln(), max_relative = 1e-9);
        }
    }

    #[test]
    fn it_inverts_where_the_price_underflows() {
        for s in [1e-3, 0.05, 1.0, 6.0] {
            for x in [0.0, 1e-4, -0.2, 3.0, -40.0] {
                assert_relative_eq!(deviation(x, log_time_value(x, s).0).unwrap(), s, max_relative = 1e-8);
            }
        }
    }
}
