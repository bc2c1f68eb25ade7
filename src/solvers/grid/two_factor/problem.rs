//! The problem in units of its own size, and the time scales and spreads of its two factors.

use crate::contract::{Rates, Side};
use crate::error::Error;
use crate::math::Real;
use crate::models::process::Process;
use crate::models::schedule::Period;
use crate::models::two_factor::{Moments, SquareRoot, TwoFactor};
use crate::solvers::{Interval, Problem, Purpose};

/// In the last such share of the life the boundary is within a hundredth of a deviation of its limit.
const SHORTEST_READING: f64 = 1e-4;
/// Past this stiffness the first steps no longer resolve the fastest time scale, and grids can agree on a wrong value.
const STIFFEST: f64 = 1e4;
/// Rows further apart than this share of the option's size do not resolve it.
const WIDEST_CELL: f64 = 0.25;

/// Spots and prices are in multiples of `unit`, and levels in multiples of `level_unit`.
#[derive(Clone, Copy)]
pub struct ScaledProblem<'a, R: Real> {
    /// In the caller's units, like the process.
    pub posed: &'a Problem<'a, R>,
    pub process: TwoFactor<'a, R>,
    /// The contract's own.
    pub rates: Rates<R>,
    pub unit: R,
    pub level_unit: R,
    pub side: Side,
    pub strike: R,
    pub maturity: R,
    /// Today's.
    pub level: R,
    pub level_process: SquareRoot<R>,
    pub purpose: Purpose,
    /// How many deviations of a normal law are passed with a chance below the price's promise, by Chernoff's bound.
    pub reach: R,
    /// The spots that will be priced.
    pub spots: Interval<R>,
    /// The levels that will be read, today's among them.
    pub levels: Interval<R>,
}

/// The terms of the pricing equation that depend on the rates: the spot's drift is
/// `constant` + `per_spot` S + `per_level` y, and `rate` discounts.
#[derive(Clone, Copy, Default)]
pub struct Carry<R> {
    pub rate: R,
    pub constant: R,
    pub per_spot: R,
    pub per_level: R,
}

impl<R: Real> Carry<R> {
    pub fn drift(&self, spot: R, level: R) -> R {
        self.constant + self.per_spot * spot + self.per_level * level
    }
}

impl<'a, R: Real> ScaledProblem<'a, R> {
    pub fn new(problem: &'a Problem<'a, R>, promise: R) -> Result<Self, Error> {
        let Process::TwoFactor(process) = problem.process else { return Err(Error::NotTwoFactor) };
        let Problem { contract, purpose, .. } = *problem;
        let law = process.coefficients.level_process();
        let spots = if purpose == Purpose::Boundary { Interval::point(contract.strike) } else { problem.spots };
        let is_traded = process.coefficients.is_stochastic_volatility();
        let sizes = [contract.scale(spots.high), if is_traded { R::ZERO } else { process.level.max(law.mean) }];
        let unit = sizes.into_iter().find(|&size| size > R::ZERO).unwrap_or(R::ONE);
        let level_unit = if is_traded { R::ONE } else { unit };
        let levels = problem.levels.map_or(Interval::point(process.level), |levels| levels.including(process.level));
        Ok(Self {
            posed: problem,
            process,
            rates: contract.rates,
            unit,
            level_unit,
            side: contract.side,
            strike: contract.strike / unit,
            maturity: contract.maturity,
            level: process.level / level_unit,
            level_process: SquareRoot {
                mean: law.mean / level_unit,
                volatility: law.volatility / level_unit.sqrt(),
                ..law
            },
            purpose,
            reach: (-R::of(2.0) * promise.ln()).sqrt(),
            spots: Interval { low: spots.low / unit, high: spots.high / unit },
            levels: Interval { low: levels.low / level_unit, high: levels.high / level_unit },
        })
    }

    /// Whether the spot is a traded asset with stochastic volatility. Otherwise it reverts to the level.
    pub fn is_traded(&self) -> bool {
        self.process.coefficients.is_stochastic_volatility()
    }

    /// Whether the exercise region will be asked for, wherever it lies.
    pub fn reads_region(&self) -> bool {
        matches!(self.purpose, Purpose::Curve | Purpose::Boundary)
    }

    /// From expiry back to today.
    pub fn periods(&self) -> impl Iterator<Item = Period<R>> + Clone + use<'a, R> {
        let unit = self.unit;
        self.posed.periods().map(move |mut period| {
            period.dividend.iter_mut().for_each(|paid| paid.cash /= unit);
            period
        })
    }

    pub fn has_dividends(&self) -> bool {
        self.posed.schedule.is_some_and(|schedule| schedule.dividends(self.maturity).next().is_some())
    }

    /// Whether there is an ex-date, or a time at which the option may not be exercised.
    pub fn has_dates(&self) -> bool {
        self.posed.periods().any(|period| period.dividend.is_some() || !period.is_exercisable)
    }

    /// The model's coefficients at this sigma, in the caller's units of it. A traded spot's have no unit of their own.
    pub fn moments(&self, sigma: R, spot: R, level: R, rates: Rates<R>) -> Moments<R> {
        let unit = self.level_unit;
        let Moments { drift, variance, covariance } =
            self.process.coefficients.moments(sigma, spot * unit, level * unit, rates);
        Moments { drift: drift / unit, variance: variance / unit / unit, covariance: covariance / unit / unit }
    }

    /// The variance and the covariance; the drift is that of the contract's own rates.
    pub fn diffusion(&self, spot: R, level: R) -> Moments<R> {
        self.moments(self.process.sigma, spot, level, self.rates)
    }

    pub fn carry(&self, rates: Rates<R>) -> Carry<R> {
        let drift = |spot, level| self.moments(self.process.sigma, spot, level, rates).drift;
        let constant = drift(R::ZERO, R::ZERO);
        let (per_spot, per_level) = (drift(R::ONE, R::ZERO) - constant, drift(R::ZERO, R::ONE) - constant);
        Carry { rate: rates.rate, constant, per_spot, per_level }
    }

    /// The payoff continued out of the money. The solvers work on the price's excess over it.
    #[inline(always)]
    pub fn intrinsic(&self, spot: R) -> R {
        self.side.sign::<R>() * (spot - self.strike)
    }

    /// How many of the `spots`, which start deepest in the money, are deeper than this one.
    pub fn rows_beyond(&self, spots: &[R], spot: R) -> usize {
        spots.partition_point(|&node| self.side.sign::<R>() * (node - spot) > R::ZERO)
    }

    /// The least time to expiry at which a boundary will be read, other than zero; infinite if there is none.
    pub fn shortest_reading(&self) -> R {
        let remaining =
            self.posed.times.iter().map(|&time| self.maturity - time).filter(|&remaining| remaining > R::ZERO);
        remaining.fold(R::INFINITY, R::min).max(R::of(SHORTEST_READING) * self.maturity)
    }

    /// The speed at which the spot reverts to the level.
    pub fn spot_speed(&self) -> R {
        -self.carry(Rates { rate: R::ZERO, dividend_yield: R::ZERO }).per_spot
    }

    /// The inverse of the fastest of the problem's time scales, at these rates.
    pub fn fastest_speed(&self, rates: Rates<R>) -> R {
        self.spot_speed().max(self.level_process.speed) + rates.rate.abs().max(rates.dividend_yield.abs())
    }

    /// The maturity in units of that time scale.
    pub fn stiffness(&self) -> R {
        self.periods().fold(R::ZERO, |sum, period| sum + self.fastest_speed(period.rates) * (period.end - period.start))
    }

    /// The fastest that a negative rate makes a price grow.
    pub fn fastest_growth(&self) -> R {
        self.periods().fold(R::ZERO, |fastest, period| fastest.max(-period.rates.rate))
    }

    /// Whether agreement between grids can be trusted. Growth by 1 / epsilon leaves no digit of the payoff.
    pub fn is_resolvable(&self) -> bool {
        self.stiffness() <= R::of(STIFFEST) && self.fastest_growth() * self.maturity <= -R::EPSILON.ln()
    }

    /// Whether a `cell` at this spot is small on the scale of the option. Where a vast drift has stretched the grid it is
    /// not, and all grids miss the strike alike.
    pub fn is_resolved(&self, cell: R, spot: R) -> bool {
        cell <= R::of(WIDEST_CELL) * spot.max(self.strike)
    }

    /// The level's expectation this long after today.
    pub fn mean_level(&self, time: R) -> R {
        self.level_process.expected(self.level, time)
    }

    /// The deviation of the level's square root after this time.
    pub fn level_spread(&self, time: R) -> R {
        root_spread(self.level_process.volatility, self.level_process.speed, time)
    }

    /// The same for a spot that reverts, were the level known.
    pub fn spot_spread(&self, time: R) -> R {
        root_spread(self.diffusion(R::ONE, self.level).variance.sqrt(), self.spot_speed(), time)
    }

    /// How much the level's randomness moves the spot, as a squared ratio to what the spot's own does.
    pub fn coupling(&self) -> R {
        let (passed, own) = if self.is_traded() {
            (R::ONE, self.mean_level(R::of(0.5) * self.maturity).sqrt())
        } else {
            ((-self.spot_speed() * self.maturity).exp_m1(), self.spot_spread(self.maturity))
        };
        let ratio = passed * self.level_spread(self.maturity) / (own + R::MIN_POSITIVE);
        ratio * ratio
    }

    /// The correlation of the two factors.
    pub fn correlation(&self) -> R {
        let Moments { variance, covariance, .. } = self.diffusion(R::ONE, R::ONE);
        if covariance == R::ZERO { R::ZERO } else { covariance / (variance.sqrt() * self.level_process.volatility) }
    }
}

/// The root of a square-root process has the tails of a normal law with this deviation.
fn root_spread<R: Real>(volatility: R, speed: R, time: R) -> R {
    R::of(0.5) * volatility * decayed_time(speed, time).sqrt()
}

/// The integral of exp(-speed t) up to this time.
pub fn decayed_time<R: Real>(speed: R, time: R) -> R {
    if (speed * time).abs() > R::EPSILON { -(-speed * time).exp_m1() / speed } else { time }
}
