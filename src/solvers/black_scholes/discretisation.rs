//! The resolution and the precision that keep a preset's promise in a given market.
//!
//! The boundary depends on three numbers only, so `make sweep` can cover them all and the error can be
//! foretold: it is proportional to the gain earned over the horizon. The bounds here are those that the sweep holds.

use super::closed_form::Market;
use super::collocation::Level;
use crate::math::Real;
use crate::models::family::Lognormal;
use crate::solvers::Preset;

/// A settling time is 1 / [`Market::settling_rate`]. Taking the boundary as the perpetual one after n of them moves the
/// price by at most this share of e^-n.
pub const UNSETTLED_SHARE: f64 = 0.2;
/// For each preset, the n at which 0.2 e^-n is a quarter of the price's promise.
const SETTLING_TIMES: [f64; 3] = [9.0, 13.5, 18.5];
/// A negative rate makes errors grow by e^-r, so up to this many settling times are added.
const MOST_ADDED_SETTLING_TIMES: f64 = 3.0;
/// With tiny rates the perpetual boundary lies about ln(sigma^2 / 2r) below the origin, and ln B takes as many more
/// settling times to near it. A price does not feel that, but a boundary does. This many of them need not be added, since
/// a boundary's promise is looser than a price's.
pub const SPARE_SETTLING_TIMES: f64 = 2.0;
/// The most that are added. It matters only at r = 0, where the logarithm is infinite.
const MOST_DESCENT: f64 = 40.0;
/// Over more settling times than this, a rule of four points cannot follow the exponential decay of the density.
const COARSE_SETTLING_TIMES: f64 = 3.0;
/// A premium below this share of the promise is left out.
const NEGLIGIBLE_SHARE: f64 = 1e-3;
/// What `f32` lanes add to the error per unit of gain.
const SINGLE_ERROR: f64 = 5e-7;
/// Smooth pasting does not see an error that is constant in S, and with two boundaries errors are this much larger.
const TWO_BOUNDARY_FACTOR: f64 = 10.0;
/// The boundary bends sharply on its way if its origin r / q is between these many deviations from the strike.
const BEND_DISTANCES: [f64; 2] = [0.05, 6.0];
/// The bend matters to a price if the logarithm of the chance that the spot reaches r / q is above this.
const BEND_LOG_CHANCE: f64 = -2.0;
/// The error of ln B is proportional to sigma sqrt T. Up to these, four nodes keep the boundary's promise at `Fast`,
/// and eight keep it at `Accurate` with a bend and without.
const COARSE_BOUNDARY_DEVIATION: f64 = 0.15;
const BENT_BOUNDARY_DEVIATION: f64 = 0.04;
const MEDIUM_BOUNDARY_DEVIATION: f64 = 1.5;
/// Up to this maturity and this sigma sqrt T, the levels for a price keep the Greeks' promise.
const ORDINARY_YEARS: f64 = 4.0;
const ORDINARY_DEVIATION: f64 = 2.0;
/// A shorter maturity counts as this long. In the put's units of time the rhos' floor grows as 1 / T, but vega's only as
/// 1 / sqrt T and theta's shrinks, so a short option's promise is no looser.
const LEAST_YEARS: f64 = 0.25;

#[derive(Clone, Copy, Debug)]
pub struct Discretisation<R> {
    pub level: Level,
    /// Whether the boundary and the premium may be computed in `f32`. The European price never is, in `f64`.
    pub may_round: bool,
    pub promise: R,
    /// The boundary is the perpetual one after this many settling times.
    pub settling_times: R,
}

/// What must keep its promise, besides the price.
#[derive(Clone, Copy)]
pub enum Output<R> {
    Price,
    /// From the log spot `x` up, with [`is_demanding`] there.
    Greeks {
        x: R,
        is_demanding: bool,
    },
    /// A call's boundary is the reciprocal of the put's, so it needs ln B however small B is.
    Boundary {
        of_call: bool,
    },
}

/// The quadrature of the premium.
pub struct Panels<R> {
    pub points: usize,
    /// Of equal width.
    pub count: usize,
    /// The spot's least distance from the boundary that they resolve, in standard deviations.
    pub nearest: R,
    /// How often the first may be cut for a price.
    pub price_cuts: usize,
}

impl<R: Real> Discretisation<R> {
    pub fn new(market: &Market<R>, preset: Preset, output: Output<R>) -> Self {
        let [fast, accurate, precise] = SETTLING_TIMES;
        let mut settling_times = preset.pick([R::of(fast), R::of(accurate), R::of(precise)])
            + (-market.rate).max(R::ZERO).min(R::of(MOST_ADDED_SETTLING_TIMES));
        let (promise, settling_rate) = (preset.promise::<Lognormal, R>(), market.settling_rate());
        let needs_descent = match output {
            Output::Price => false,
            Output::Greeks { .. } => market.rate > R::ZERO,
            Output::Boundary { of_call } => of_call && market.rate >= R::ZERO,
        };
        // `f32` flags these instead, which keeps firmware small.
        if !R::IS_SINGLE && needs_descent && settling_rate > settling_times && market.drift() < R::ZERO {
            let descent = (R::of(0.5) * market.sigma * market.sigma / market.rate.max(market.dividend)).abs().ln();
            settling_times += (descent - R::of(SPARE_SETTLING_TIMES)).max(R::ZERO).min(R::of(MOST_DESCENT));
        }
        let horizon = if settling_rate > settling_times { settling_times / settling_rate } else { R::ONE };
        let growth = if market.rate < R::ZERO { (-market.rate * (R::ONE - horizon)).exp() } else { R::ONE };
        let misses = |level, may_round| error(level, may_round, market, horizon) * growth > promise;
        let mut level = preset.pick([Level::Coarse, Level::Medium, Level::Finer]);
        for finer in Level::all::<R>() {
            if finer > level && misses(level, false) {
                level = finer;
            }
        }
        let may_round = R::IS_SINGLE
            || (level <= Level::Medium && horizon == R::ONE && market.suits_single() && !misses(level, true));
        let (finer, exceeds) =
            (preset.pick([Level::Medium, Level::Fine, Level::Finer]), |deviation| market.sigma > deviation);
        let (least, may_round) = match output {
            Output::Price => (level, may_round),
            // In `f32` all Greeks take the finer level, so that firmware for prices alone holds none of these tests.
            Output::Greeks { .. } if R::IS_SINGLE => (finer, true),
            Output::Greeks { is_demanding: true, .. } => (finer, false),
            Output::Greeks { x, .. } if feels_bend(market, horizon, x) => (finer, may_round),
            Output::Greeks { .. } if settling_rate > R::of(COARSE_SETTLING_TIMES) => (Level::Medium, may_round),
            Output::Boundary { .. } if preset == Preset::Fast && exceeds(R::of(COARSE_BOUNDARY_DEVIATION)) => {
                (finer, may_round)
            }
            Output::Boundary { .. }
                if preset == Preset::Accurate
                    && (exceeds(R::of(MEDIUM_BOUNDARY_DEVIATION))
                        || (exceeds(R::of(BENT_BOUNDARY_DEVIATION)) && market.dividend > market.rate)) =>
            {
                (finer, may_round)
            }
            _ => (level, may_round),
        };
        let level = level.max(least);
        Self { level, may_round, promise, settling_times }
    }

    /// A premium below this is left out.
    pub fn negligible(&self) -> R {
        R::of(NEGLIGIBLE_SHARE) * self.promise
    }

    pub fn panels(&self) -> Panels<R> {
        let (points, count, nearest, price_cuts) = match self.level {
            Level::Coarse => (16, 1, R::of(0.6), 0),
            Level::Medium if R::IS_SINGLE => (16, 2, R::of(0.3), 0),
            Level::Medium => (24, 1, R::of(0.4), 0),
            Level::Fine | Level::Finer => (24, 2, R::of(0.3), 1),
            Level::Finest => (24, 6, R::of(0.15), 3),
        };
        Panels { points, count, nearest, price_cuts }
    }
}

/// Whether the Greeks' promise is tight in the put's units: for a long or very volatile option, or for a call deep in
/// the money, whose strike is the put's small spot. `strike` is the option's over the put's.
pub fn is_demanding<R: Real>(market: &Market<R>, maturity: R, strike: R) -> bool {
    maturity.max(R::of(LEAST_YEARS)) > R::of(ORDINARY_YEARS) * strike.min(R::ONE)
        || market.sigma > R::of(ORDINARY_DEVIATION)
}

/// The rhos move the boundary's bend, so at a log spot `x` near it they need more nodes than the price does.
pub fn feels_bend<R: Real>(market: &Market<R>, horizon: R, x: R) -> bool {
    if market.dividend.abs() <= market.rate.abs() {
        return false;
    }
    let gap = (market.dividend / market.rate).ln();
    let (distance, [least, most]) = (gap / market.over(horizon).sigma, BEND_DISTANCES);
    let origin = if market.rate > R::ZERO { -gap } else { R::ZERO };
    distance > R::of(least) && distance < R::of(most) && market.log_chance_below(x, origin) > R::of(BEND_LOG_CHANCE)
}

/// A bound on the price's error, for a put whose price is at most its strike of 1.
pub fn error<R: Real>(level: Level, may_round: bool, market: &Market<R>, horizon: R) -> R {
    let per_gain = match level {
        Level::Coarse => {
            let unresolved = market.settling_rate() * horizon - R::of(COARSE_SETTLING_TIMES);
            R::of(6e-4) + R::of(4e-4) * unresolved.max(R::ZERO)
        }
        Level::Medium => R::of(8e-6),
        Level::Fine => R::of(6e-7),
        Level::Finer => R::of(9e-8),
        Level::Finest => R::of(1e-10),
    } + if may_round { R::of(SINGLE_ERROR) } else { R::ZERO };
    let factor =
        if market.rate < R::ZERO { R::of(TWO_BOUNDARY_FACTOR) * (-market.rate * horizon).exp() } else { R::ONE };
    per_gain * factor * market.largest_gain() * horizon
}
