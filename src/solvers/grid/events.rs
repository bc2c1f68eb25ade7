//! The order of events on the way back from expiry, and what each does to one line of a grid.
//!
//! A line holds the excess of the price over the linear payoff sign (S - K), at ascending spots. It starts at zero.

use super::kink;
use crate::contract::{Contract, Side};
use crate::error::Error;
use crate::math::Real;
use crate::math::interpolation::{self, stencil_start};
use crate::models::Dividend;
use crate::models::schedule::Period;
use crate::solvers::Problem;

/// Two orders above the one-factor scheme's, since the errors of many dividends add up.
const STENCIL: usize = 6;

/// A grid on its way back in time.
pub trait March<R: Real> {
    /// Goes from just after an ex-date to just before it. With `may_exercise` the holder may exercise there.
    fn pay(&mut self, paid: Dividend<R>, may_exercise: bool);

    /// Applies [`add_payoff_kink`] to each line.
    fn start_at_expiry(&mut self);

    /// Steps from the period's end back to the calendar time `stop`. With `may_exercise` the obstacle holds throughout.
    fn cross(&mut self, period: &Period<R>, stop: R, may_exercise: bool) -> Result<(), Error>;
}

/// Takes `grid` from expiry back to the calendar time `horizon`, and through a dividend at that time.
pub fn march<R: Real>(grid: &mut dyn March<R>, problem: &Problem<R>, horizon: R) -> Result<(), Error> {
    let (Contract { side, maturity, .. }, mut was_exercisable) = (problem.contract, true);
    // At a window's last moment the holder chooses as before a dividend of nothing.
    let choose = |grid: &mut dyn March<R>, time: R| grid.pay(Dividend::cash(time, R::ZERO), true);
    for period in problem.periods().take_while(|period| period.end >= horizon) {
        let may_exercise = period.is_exercisable_at_end;
        // A put gains from a drop, so it is never exercised just before one, and a call never just after.
        let before_drop = may_exercise && period.dividend.is_some() && side == Side::Call;
        if may_exercise && !was_exercisable && !before_drop {
            choose(grid, period.end);
        }
        if let Some(paid) = period.dividend {
            grid.pay(paid, before_drop);
        }
        if period.end == maturity {
            grid.start_at_expiry();
        }
        if period.end > horizon {
            grid.cross(&period, period.start.max(horizon), period.is_exercisable)?;
        }
        was_exercisable = period.is_exercisable;
    }
    if horizon == R::ZERO && !was_exercisable && problem.is_exercisable_today() {
        choose(grid, R::ZERO);
    }
    Ok(())
}

/// Raises the price to zero where it is below. `linear_payoff` takes a node's index.
pub fn add_payoff_kink<R: Real>(linear_payoff: &dyn Fn(usize) -> R, excess: &mut [R], scratch: &mut [R]) {
    let shortfall = |node: usize| -linear_payoff(node) - R::load(excess, node);
    kink::positive_part(&shortfall, &shortfall, scratch);
    excess.iter_mut().zip(&*scratch).for_each(|(value, &added)| *value += added);
}

/// Sets `line` to `values` where the option is held through an ex-date, and to zero where it is exercised before it.
/// `holding` is the excess of holding, if the holder has the choice.
pub fn keep_where_held<R: Real>(holding: Option<&[R]>, values: &[R], line: &mut [R]) {
    let indicator = |node: usize| holding.map_or(R::ONE, |holding| R::load(holding, node));
    kink::positive_part(&indicator, &|node| R::load(values, node), line);
}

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
    // The spot stops at zero, which leaves a kink where it equals the dividend. The correction needs cells that change
    // smoothly in size, and a first cell that reaches down to zero does not.
    if let Some(before) = before.get_mut(1..).filter(|_| dividend.cash > R::ZERO) {
        let landing = |index: usize| unfloored(R::load(spots, index + 1));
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
