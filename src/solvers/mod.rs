//! Solvers: each takes a [`Problem`] and hands a [`Solution`] to a visitor.
//!
//! A solution lives in its solver's stack frame or workspace, which is why it is lent and not returned.

pub mod black_scholes;
pub mod degenerate;
mod deterministic;
pub mod expiry;
pub mod grid;
mod last_chance;
pub mod presets;
pub mod refinement;
pub mod runs;

pub use presets::Preset;

use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::Schedule;
use crate::models::process::Process;
use crate::models::schedule::Period;
use crate::{Contract, Region};
use refinement::Budget;

/// What will be asked of a solution; a solver may skip what only the others need.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// [`Solution::price`] alone.
    Price,
    /// [`Solution::quote`] and [`Solution::sensitivities`] throughout the span of spots.
    Greeks,
    /// [`Solution::quote`] throughout the span of spots, and today's [`Solution::region`].
    Curve,
    /// [`Solution::region`] at each of [`Problem::times`]; the spots play no part.
    Boundary,
}

/// A closed interval.
#[derive(Clone, Copy, Debug, Default)]
pub struct Interval<R> {
    pub low: R,
    pub high: R,
}

impl<R: Real> Interval<R> {
    pub fn point(value: R) -> Self {
        Self { low: value, high: value }
    }

    pub fn including(self, value: R) -> Self {
        Self { low: self.low.min(value), high: self.high.max(value) }
    }
}

/// One problem to solve. Past [`degenerate`], its maturity and a one-factor sigma are positive.
#[derive(Clone, Copy)]
pub struct Problem<'a, R: Real> {
    pub process: Process<'a, R>,
    /// `None` if there are no dividends, curves or exercise windows.
    pub schedule: Option<&'a Schedule<'a, R>>,
    pub contract: Contract<R>,
    pub purpose: Purpose,
    /// The spots that will be priced. [`Solution::quote`] stays smooth for a few hundredths of a deviation beyond them.
    pub spots: Interval<R>,
    /// The spots over which theta will be differenced for charm, if it will.
    pub charm_spots: Option<Interval<R>>,
    /// The share of each promise that a solve's error may use, where several solves make one answer.
    pub share_of_promises: R,
    /// The times from today at which [`Purpose::Boundary`] will ask for the region.
    pub times: &'a [R],
    /// The mean levels at which a two-factor region will be asked for, besides today's.
    pub levels: Option<Interval<R>>,
    /// The work that the user's call may still do, over all its solves.
    pub budget: &'a Budget,
}

/// The holder's chance to exercise at one time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Chance {
    None,
    /// A window ends, or the spot is about to drop. Exercise may then pay at any spot in the money.
    Last,
    /// It will be there a moment later too, so exercise pays only where it has a gain.
    Lasting,
}

/// The exercise region is compared from one grid to the next at no more than so many times, and levels of a second factor.
const PROBED_TIMES: usize = 64;
const PROBED_LEVELS: usize = 8;

impl<'a, R: Real> Problem<'a, R> {
    /// The periods between ex-dates, pillars and edges of windows, from expiry back to today.
    pub(crate) fn periods(&self) -> impl Iterator<Item = Period<R>> + Clone + use<'a, R> {
        self.schedule.copied().unwrap_or_default().periods(&self.contract)
    }

    /// The period that holds with `remaining` years to expiry; at an ex-date, the one before the drop.
    pub(crate) fn period_at(&self, remaining: R) -> Option<Period<R>> {
        self.periods().find(|period| self.contract.maturity - period.start > remaining || period.start <= R::ZERO)
    }

    /// Whether the coefficients are the same at all times, with no ex-date and with American exercise.
    pub(crate) fn is_constant(&self) -> bool {
        self.periods().all(|period| period.start == R::ZERO && period.dividend.is_none() && period.is_exercisable)
    }

    /// Whether it serves many rows of a batch or a chain, which can each be solved alone if it fails.
    pub(crate) fn is_shared(&self) -> bool {
        let has_many_spots = self.spots.low < self.spots.high && self.charm_spots.is_none();
        (has_many_spots && matches!(self.purpose, Purpose::Price | Purpose::Greeks)) || self.share_of_promises < R::ONE
    }

    pub(crate) fn is_exercisable_today(&self) -> bool {
        self.schedule.is_none_or(|schedule| schedule.is_exercisable_today(self.contract.maturity))
    }

    /// With `remaining` years to expiry; at an ex-date, just before the drop.
    pub(crate) fn chance_at(&self, remaining: R) -> Chance {
        let maturity = self.contract.maturity;
        let Some((schedule, period)) = self.schedule.zip(self.period_at(remaining)) else { return Chance::Lasting };
        let (is_allowed, lasts) = if maturity - period.end == remaining {
            let goes_on =
                if remaining > R::ZERO { schedule.windows.go_on_after(period.end) } else { period.is_exercisable };
            (period.is_exercisable_at_end, goes_on && period.dividend.is_none())
        } else {
            (period.is_exercisable || (remaining == maturity && self.is_exercisable_today()), period.is_exercisable)
        };
        match (is_allowed, lasts) {
            (false, _) => Chance::None,
            (true, false) => Chance::Last,
            (true, true) => Chance::Lasting,
        }
    }

    /// The strike, or what stands in for a strike of zero in a promise.
    pub(crate) fn strike_or_spot(&self) -> R {
        if self.contract.strike > R::ZERO { self.contract.strike } else { self.contract.spot.max(R::EPSILON) }
    }

    /// The times to expiry and the second factor's levels at which the region will be read, or enough of them.
    pub(crate) fn region_probes(&self) -> impl Iterator<Item = (R, Option<R>)> + use<'a, R> {
        let (maturity, levels) = (self.contract.maturity, self.levels);
        let times = self.times.iter().step_by(self.times.len() / PROBED_TIMES + 1).copied();
        let gaps = levels.filter(|levels| levels.low < levels.high).map_or(0, |_| PROBED_LEVELS);
        times.chain((self.purpose == Purpose::Curve).then_some(R::ZERO)).flat_map(move |time| {
            (0..=gaps).map(move |gap| {
                let share = R::from_count(gap) / R::from_count(PROBED_LEVELS);
                (maturity - time, levels.map(|Interval { low, high }| low + share * (high - low)))
            })
        })
    }

    /// What stands for a region that could not be found.
    pub(crate) fn unknown_region(&self) -> Checked<Region<R>> {
        Checked { value: Region::empty(self.contract.side), accurate: false }
    }
}

/// The option's value at one spot and its first derivatives there.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Valuation<R> {
    pub price: R,
    pub delta: R,
    pub gamma: R,
    /// Per year of calendar time.
    pub theta: R,
}

impl<R: Real> Valuation<R> {
    /// The payoff, which is the quote wherever exercise is optimal.
    pub(crate) fn exercised(contract: &Contract<R>, spot: R) -> Self {
        let price = contract.payoff(spot);
        let delta = if price > R::ZERO { contract.side.sign() } else { R::ZERO };
        Self { price, delta, gamma: R::ZERO, theta: R::ZERO }
    }
}

/// The price's derivatives in the parameters.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sensitivities<R> {
    pub vega: R,
    pub rho: R,
    pub dividend_rho: R,
}

/// A solved problem. The caller raises prices to the payoff and treats NaN as inaccurate.
pub trait Solution<R: Real> {
    /// A solution need not have what its [`Purpose`] leaves out.
    fn quote(&self, _spot: R) -> Checked<Valuation<R>> {
        Checked { value: Valuation::default(), accurate: false }
    }

    fn price(&self, spot: R) -> Checked<R> {
        self.quote(spot).map(|quote| quote.price)
    }

    /// A bound on the numerical error of [`Solution::price`], where the solver knows one below its promise.
    fn price_error(&self, _spot: R) -> Option<R> {
        None
    }

    /// `None` leaves it to the caller to solve again with no early exercise.
    fn european(&self, _spot: R) -> Option<Checked<R>> {
        None
    }

    /// The exercise region with `remaining` years to expiry; at 0, its limit. `level` is a
    /// two-factor model's mean level, today's if `None`.
    fn region(&self, _remaining: R, _level: Option<R>) -> Checked<Region<R>> {
        Checked { value: Region { lower: R::NAN, upper: R::NAN }, accurate: false }
    }

    /// `None` leaves it to the caller to bump the parameters and solve again.
    fn sensitivities(&self, _spot: R) -> Option<Checked<Sensitivities<R>>> {
        None
    }

    /// For [`black_scholes::sensitivities`], which as a method would be linked into firmware that only prices.
    fn as_black_scholes(&self) -> Option<&black_scholes::Reduced<'_, R>> {
        None
    }
}

/// Called exactly once by a solver that returns `Ok`.
pub type Visitor<'v, R> = &'v mut dyn FnMut(&dyn Solution<R>);

/// The signature of every solver; `Setting` is a [`Preset`] or the paper's scheme.
pub type Solve<R, Setting> = fn(&Problem<R>, Setting, Workspace, Visitor<R>) -> Result<(), Error>;
