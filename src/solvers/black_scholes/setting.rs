//! The resolution that keeps a preset's promise in a given market.
//!
//! The boundary depends on three numbers only, so the sweep can cover them all and the error can be
//! foretold: it is proportional to the gain earned over the horizon.

use super::closed_form::Market;
use super::grid::Level;
use crate::math::Real;
use crate::models::family::Lognormal;
use crate::solvers::Preset;

#[derive(Clone, Copy, Debug)]
pub struct Setting<R> {
    pub level: Level,
    pub promise: R,
    /// The boundary is the perpetual one after this many settling times.
    pub settling_times: R,
}

impl<R: Real> Setting<R> {
    /// `tangents_at` is the log spot, if its derivatives in the market's numbers are wanted.
    pub fn new(market: &Market<R>, preset: Preset, tangents_at: Option<R>) -> Self {
        // The boundary nears the perpetual one like e^-(settling times), and moves the price a fifth as much.
        // A negative rate makes prices grow, and that error with them.
        let settling_times =
            preset.pick([R::of(9.0), R::of(13.5), R::of(18.5)]) - market.rate.min(R::ZERO).max(R::of(-3.0));
        let promise = preset.promise::<Lognormal, R>();
        let settling_rate = market.settling_rate();
        let horizon = if settling_rate > settling_times { settling_times / settling_rate } else { R::ONE };
        let growth = if market.rate < R::ZERO { (-market.rate * (R::ONE - horizon)).exp() } else { R::ONE };
        let mut level = if tangents_at.is_some_and(|x| feels_bend(market, horizon, x)) {
            preset.pick([Level::Medium, Level::Fine, Level::Finer])
        } else {
            preset.pick([Level::Coarse, Level::Medium, Level::Finer])
        };
        for finer in Level::all::<R>() {
            if finer > level && error(level, market, horizon) * growth > promise {
                level = finer;
            }
        }
        Self { level, promise, settling_times }
    }

    /// A premium below this is left out.
    pub fn negligible(&self) -> R {
        R::of(1e-3) * self.promise
    }

    /// For the premium's integral: the points in a panel, the number of equal panels, and the
    /// spot's least distance from the boundary that they resolve, in standard deviations.
    pub fn panels(&self) -> (usize, usize, R) {
        match self.level {
            Level::Coarse => (16, 1, R::of(0.6)),
            Level::Medium if R::IS_SINGLE => (16, 2, R::of(0.3)),
            Level::Medium => (24, 1, R::of(0.4)),
            Level::Fine | Level::Finer => (24, 2, R::of(0.3)),
            Level::Finest => (24, 6, R::of(0.15)),
        }
    }

    /// How often a price's first panel may be cut.
    pub fn price_grades(&self) -> usize {
        match self.level {
            Level::Coarse | Level::Medium => 0,
            Level::Fine | Level::Finer => 1,
            Level::Finest => 3,
        }
    }
}

/// Where the origin r / q is within a few standard deviations of the strike, the boundary bends sharply
/// on the way. The rhos move that bend, so at a log spot `x` near it they need more nodes than the price does.
fn feels_bend<R: Real>(market: &Market<R>, horizon: R, x: R) -> bool {
    let gap = (market.dividend / market.rate).ln();
    let distance = gap / market.over(horizon).sigma;
    let origin = if market.rate > R::ZERO { -gap } else { R::ZERO };
    distance > R::of(0.05) && distance < R::of(4.5) && market.log_chance_below(x, origin) > R::of(-2.0)
}

/// The largest error of a price of at most 1.
pub fn error<R: Real>(level: Level, market: &Market<R>, horizon: R) -> R {
    let per_gain = match level {
        // Four points stop resolving the density's decay after three settling times.
        Level::Coarse => R::of(2e-4) * R::of(3.0).max(R::of(2.0) * (market.settling_rate() * horizon) - R::of(3.0)),
        Level::Medium => R::of(8e-6),
        Level::Fine => R::of(6e-7),
        Level::Finer => R::of(9e-8),
        Level::Finest => R::of(1e-10),
    };
    // Smooth pasting does not see an error that is constant in S, and a negative rate makes it grow.
    let two_boundaries = if market.rate < R::ZERO { R::of(10.0) * (-market.rate * horizon).exp() } else { R::ONE };
    per_gain * two_boundaries * market.largest_gain() * horizon
}
