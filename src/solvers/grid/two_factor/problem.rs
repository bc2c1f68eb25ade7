//! The problem in units of its own size, and where the two factors can go.

use crate::contract::{Contract, Rates, Region, Side};
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::models::process::Process;
use crate::models::schedule::{Period, Schedule};
use crate::models::two_factor::{Moments, SquareRoot, TwoFactor};
use crate::solvers::{Interval, Problem, Purpose, Valuation, expiry};

/// The spots or the levels at which a span of them is checked.
const PROBES: usize = 32;
/// The most times at which a boundary is checked during refinement. Each reading is checked again.
const MOST_TIMES: usize = 256;
/// In the last such share of the life a boundary is all but its limit.
const SHORTEST_READING: f64 = 1e-4;
/// Past this stiffness the steps no longer resolve the fastest time scale.
const STIFFEST: f64 = 1e4;
/// Past this exponent of growth, single precision may overflow unseen.
const GREATEST_GROWTH: f64 = 50.0;

/// Spots and prices are in multiples of `unit`, and levels in multiples of `level_unit`.
#[derive(Clone, Copy)]
pub struct ScaledProblem<'a, R: Real> {
    /// In the caller's units, like the schedule and the contract.
    pub process: TwoFactor<'a, R>,
    pub schedule: Schedule<'a, R>,
    pub contract: Contract<R>,
    pub unit: R,
    pub level_unit: R,
    pub side: Side,
    pub strike: R,
    pub maturity: R,
    /// Today's.
    pub level: R,
    pub level_process: SquareRoot<R>,
    pub purpose: Purpose,
    /// The spots that will be priced.
    pub spots: Interval<R>,
    /// The levels that will be read, today's among them.
    pub levels: Interval<R>,
    pub times: &'a [R],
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
    pub fn new(problem: &Problem<'a, R>) -> Result<Self, Error> {
        let Process::TwoFactor(process) = problem.process else { return Err(Error::NotTwoFactor) };
        let Problem { contract, purpose, times, .. } = *problem;
        let law = process.coefficients.level_process();
        let spots = if purpose == Purpose::Boundary { Interval::point(contract.strike) } else { problem.spots };
        let is_traded = process.coefficients.is_stochastic_volatility();
        let sizes = [contract.scale(spots.high), if is_traded { R::ZERO } else { process.level.max(law.mean) }];
        let unit = sizes.into_iter().find(|&size| size > R::ZERO).unwrap_or(R::ONE);
        let level_unit = if is_traded { R::ONE } else { unit };
        let levels = problem.levels.map_or(Interval::point(process.level), |levels| levels.including(process.level));
        Ok(Self {
            process,
            schedule: problem.schedule.copied().unwrap_or_default(),
            contract,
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
            spots: Interval { low: spots.low / unit, high: spots.high / unit },
            levels: Interval { low: levels.low / level_unit, high: levels.high / level_unit },
            times,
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
        self.schedule.periods(&self.contract).map(move |mut period| {
            period.dividend.iter_mut().for_each(|paid| paid.cash /= unit);
            period
        })
    }

    pub fn has_dividends(&self) -> bool {
        self.schedule.dividends(self.maturity).next().is_some()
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
        self.moments(self.process.sigma, spot, level, self.contract.rates)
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

    /// h(S, y) = sign (r (S - K) - drift): what holding the intrinsic value earns per year.
    #[inline(always)]
    pub fn gain(&self, carry: &Carry<R>, spot: R, level: R) -> R {
        let fixed = carry.rate * self.strike + carry.drift(R::ZERO, level);
        self.side.sign::<R>() * ((carry.rate - carry.per_spot) * spot - fixed)
    }

    /// The spots in the money with a positive gain. They hold the exercise region, and are its limit at expiry unless
    /// there are jumps.
    pub fn gaining_spots(&self, carry: &Carry<R>, level: R) -> Option<Interval<R>> {
        let Region { lower: mut low, upper: mut high } = Region::beyond(self.side, self.strike);
        let at_zero = self.gain(carry, R::ZERO, level);
        let slope = self.side.sign::<R>() * (carry.rate - carry.per_spot);
        if slope > R::ZERO {
            low = low.max(-at_zero / slope);
        } else if slope < R::ZERO {
            high = high.min(-at_zero / slope);
        }
        (low < high && (slope != R::ZERO || at_zero > R::ZERO)).then_some(Interval { low, high })
    }

    /// The same in each period at either end of these levels.
    pub fn all_gaining_spots(&self, levels: Interval<R>) -> impl Iterator<Item = Option<Interval<R>>> {
        self.periods().flat_map(move |period| {
            let carry = self.carry(period.rates);
            [levels.low, levels.high].map(|level| self.gaining_spots(&carry, level))
        })
    }

    /// The ends of an interval in the money: the one nearer the strike, then the deeper one.
    pub fn ends(&self, Interval { low, high }: Interval<R>) -> [R; 2] {
        if self.side == Side::Put { [high, low] } else { [low, high] }
    }

    pub fn may_exercise_early(&self, levels: Interval<R>) -> bool {
        self.has_dividends() || self.all_gaining_spots(levels).any(|spots| spots.is_some())
    }

    /// Whether a spot deeper than an exercised one may be held. It takes a negative rate, or a delta above 1.
    pub fn may_have_two_boundaries(&self, levels: Interval<R>) -> bool {
        let is_unusual = |period: Period<R>| {
            let carry = self.carry(period.rates);
            carry.rate < carry.per_spot || (self.is_traded() && carry.rate < R::ZERO)
        };
        if self.has_dividends() || self.schedule.has_curves() {
            return self.periods().any(is_unusual) && self.may_exercise_early(levels);
        }
        let is_detached = |spots: Interval<R>| self.ends(spots)[1] > R::ZERO && self.ends(spots)[1].is_finite();
        let carry = self.carry(self.contract.rates);
        let depends_on_level = carry.per_level != R::ZERO && carry.rate < carry.per_spot;
        self.all_gaining_spots(levels).flatten().any(|spots| depends_on_level || is_detached(spots))
    }

    /// The period that holds with `remaining` years to expiry; at an ex-date, the one before the drop.
    pub fn period_at(&self, remaining: R) -> Option<Period<R>> {
        self.periods().find(|period| self.maturity - period.start > remaining || period.start <= R::ZERO)
    }

    /// The periods, times to expiry and levels at which the exercise region will be read, or enough of them.
    pub fn boundary_probes(&self) -> impl Iterator<Item = (Period<R>, R, R)> {
        let times = self.times.iter().step_by(self.times.len() / MOST_TIMES + 1).copied();
        let remaining =
            times.chain((self.purpose == Purpose::Curve).then_some(R::ZERO)).map(|time| self.maturity - time);
        let found = remaining.filter_map(|remaining| Some((self.period_at(remaining)?, remaining)));
        found.flat_map(|(period, remaining)| probes(self.levels).map(move |level| (period, remaining, level)))
    }

    /// The least time to expiry at which a boundary will be read, other than zero; infinite if there is none.
    pub fn shortest_reading(&self) -> R {
        let remaining = self.times.iter().map(|&time| self.maturity - time).filter(|&remaining| remaining > R::ZERO);
        remaining.fold(R::INFINITY, R::min).max(R::of(SHORTEST_READING) * self.maturity)
    }

    /// The exercise region in the limit at expiry.
    pub fn region_at_expiry(&self, period: &Period<R>, level: R) -> Checked<Option<Interval<R>>> {
        if period.dividend.is_some() {
            let in_the_money = Interval { low: self.strike, high: R::INFINITY };
            return Checked::exact((self.side == Side::Call).then_some(in_the_money));
        }
        let gaining = self.gaining_spots(&self.carry(period.rates), level);
        if self.process.jumps.is_none() {
            return Checked::exact(gaining);
        }
        let process = Process::TwoFactor(self.process).with_level(level * self.level_unit);
        match expiry::region(&process, &Contract { rates: period.rates, ..self.contract }, None) {
            Ok(Region { lower, upper }) => {
                Checked::exact((lower < upper).then(|| Interval { low: lower / self.unit, high: upper / self.unit }))
            }
            Err(_) => Checked { value: gaining, accurate: false },
        }
    }

    /// The exercise region, which is `None` if it is empty. `solved` finds it where it has no closed form.
    pub fn exercised_spots(
        &self,
        period: &Period<R>,
        remaining: R,
        level: R,
        solved: impl FnOnce() -> Checked<Option<Interval<R>>>,
    ) -> Checked<Option<Interval<R>>> {
        if remaining <= R::ZERO {
            return self.region_at_expiry(period, level);
        }
        if self.is_ex_date(period, remaining) {
            return if self.side == Side::Put { Checked::exact(None) } else { solved() };
        }
        let Some(gaining) = self.gaining_spots(&self.carry(period.rates), level) else { return Checked::exact(None) };
        let within = |spot: R| gaining.high.min(gaining.low.max(spot));
        solved().map(|spots| spots.map(|Interval { low, high }| Interval { low: within(low), high: within(high) }))
    }

    pub fn is_ex_date(&self, period: &Period<R>, remaining: R) -> bool {
        period.dividend.is_some() && self.maturity - period.end == remaining
    }

    /// What `find` makes of the period and of the level in this problem's units, in the caller's.
    pub fn region(
        &self,
        remaining: R,
        level: Option<R>,
        find: impl FnOnce(&Period<R>, R) -> Checked<Option<Interval<R>>>,
    ) -> Checked<Region<R>> {
        let level = level.map_or(self.level, |level| level / self.level_unit);
        let found = self.period_at(remaining).map_or(Checked::exact(None), |period| find(&period, level));
        let unscaled = |Interval { low, high }| Region { lower: self.unit * low, upper: self.unit * high };
        found.map(|spots| spots.map_or(Region::empty(self.side), unscaled))
    }

    /// A valuation in the caller's units.
    pub fn unscaled(&self, Valuation { price, delta, gamma, theta }: Valuation<R>) -> Valuation<R> {
        Valuation { price: price * self.unit, delta, gamma: gamma / self.unit, theta: theta * self.unit }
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

    /// Whether agreement between grids can be trusted.
    pub fn is_resolvable(&self) -> bool {
        self.stiffness() <= R::of(STIFFEST) && self.fastest_growth() * self.maturity <= R::of(GREATEST_GROWTH)
    }

    /// The level's expectation `time` after it was `start`.
    pub fn mean_level(&self, start: R, time: R) -> R {
        start + (start - self.level_process.mean) * (-self.level_process.speed * time).exp_m1()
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
            (R::ONE, self.mean_level(self.level, R::of(0.5) * self.maturity).sqrt())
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

pub fn probes<R: Real>(Interval { low, high }: Interval<R>) -> impl Iterator<Item = R> {
    let count = if low < high { PROBES } else { 0 };
    (0..=count).map(move |probe| low + (high - low) * R::from_count(probe) / R::from_count(PROBES))
}

/// The root of a square-root process has the tails of a normal law with this deviation.
fn root_spread<R: Real>(volatility: R, speed: R, time: R) -> R {
    R::of(0.5) * volatility * decayed_time(speed, time).sqrt()
}

/// The integral of exp(-speed t) up to this time.
pub fn decayed_time<R: Real>(speed: R, time: R) -> R {
    if (speed * time).abs() > R::EPSILON { -(-speed * time).exp_m1() / speed } else { time }
}
