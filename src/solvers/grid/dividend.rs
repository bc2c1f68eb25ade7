//! The drop of the spot at an ex-date, on one line of a grid.

use super::kink;
use crate::math::Real;
use crate::math::interpolation::{self, stencil_start};
use crate::models::Dividend;

/// Two orders above the scheme's, since the errors of many dividends add up.
const STENCIL: usize = 6;

/// Sets `before` to f(S') + `slope` (S' - S) at each of the ascending `spots`, where S' is the spot after the drop
/// and f is given by `after`, and is linear below the first spot. For values that leave out a linear payoff, `slope`
/// is the payoff's.
pub fn read_after_drop<R: Real>(spots: &[R], dividend: Dividend<R>, slope: R, after: &[R], before: &mut [R]) {
    let (Some(&[first, second]), Some(&[lowest, next])) = (spots.first_chunk(), after.first_chunk()) else { return };
    let first_slope = (next - lowest) / (second - first);
    let unfloored = |spot: R| spot - (spot * dividend.proportion + dividend.cash);
    for (slot, &spot) in before.iter_mut().zip(spots) {
        let landing = unfloored(spot).max(R::ZERO);
        let value = if landing <= second {
            lowest + first_slope * (landing - first)
        } else {
            interpolate(spots, after, landing)
        };
        *slot = value - slope * (spot * dividend.proportion + dividend.cash).min(spot);
    }
    // The spot stops at zero, which leaves a kink where it equals the dividend.
    if dividend.cash > R::ZERO {
        let landing = |index: usize| unfloored(R::load(spots, index));
        kink::add_corrections(&landing, &|index| (first_slope + slope) * landing(index), before);
    }
}

fn interpolate<R: Real>(spots: &[R], values: &[R], spot: R) -> R {
    let start = stencil_start(spots, spot, STENCIL);
    let stencil = |line: &[R]| line.get(start..).and_then(<[R]>::first_chunk::<STENCIL>).copied();
    let (Some(nodes), Some(values)) = (stencil(spots), stencil(values)) else { return R::NAN };
    let per_width = R::ONE / (nodes[STENCIL - 1] - nodes[0]);
    let weights = interpolation::weights(&nodes.map(|node| (node - spot) * per_width), R::ZERO);
    weights.iter().zip(values).fold(R::ZERO, |sum, (&weight, value)| sum + weight * value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polynomial_is_read_at_the_lower_spot() {
        let spots: [f64; 20] = core::array::from_fn(|index| 10.0 * 1.1f64.powi(index as i32));
        let (function, mut before) = (|spot: f64| spot.powi(5) / 1e6, [0.0; 20]);
        read_after_drop(
            &spots,
            Dividend { time: 1.0, cash: 2.0, proportion: 0.1 },
            -1.0,
            &spots.map(function),
            &mut before,
        );
        for (spot, found) in spots.into_iter().zip(before).skip(4) {
            approx::assert_relative_eq!(found, function(0.9 * spot - 2.0) + 0.1 * spot + 2.0, max_relative = 1e-12);
        }
    }
}
