//! What the induction is asked, with the strike as the unit of money.

use super::account::Tolerance;
use crate::contract::Contract;
use crate::math::{Real, vector};
use crate::models::schedule::Period;
use crate::models::{Dividend, Schedule};
use crate::solvers::Interval;
use crate::solvers::refinement::Budget;

/// A plan, a segment or a sampling takes about as long as this many units of the budget.
const STEP_WORK: usize = 600;
/// The exponential of a greater log spot could overflow `f32`.
const GREATEST_LOG: f64 = 80.0;

#[derive(Clone, Copy)]
pub struct Task<'a, R> {
    pub contract: &'a Contract<R>,
    pub schedule: &'a Schedule<'a, R>,
    pub sigma: R,
    /// The logarithms of today's spots, less the escrow.
    pub spots: Interval<R>,
    pub tolerance: Tolerance<R>,
    pub has_tangents: bool,
    pub budget: &'a Budget,
}

impl<R: Real> Task<'_, R> {
    /// Takes the work of one step from the call's budget. `None` if that is spent.
    pub fn pay_for_step(&self) -> Option<()> {
        self.budget.charge(STEP_WORK).then_some(())
    }

    /// The direction in the spot from the exercise region to where the option is held: 1 for a put, -1 for a call.
    pub fn held_side(&self) -> R {
        -self.contract.side.sign::<R>()
    }

    pub fn forwards(&self, period: &Period<R>) -> Forwards<R> {
        let variance = self.sigma * self.sigma * period.variance_factor;
        Forwards { rate: period.rates.rate, dividend_yield: period.rates.dividend_yield, variance }
    }

    pub fn payment(&self, dividend: &Dividend<R>) -> Payment<R> {
        let (cash, kept) = (dividend.cash / self.contract.strike, R::ONE - dividend.proportion);
        if self.schedule.is_escrowed {
            Payment { released: cash, ..Payment::NONE }
        } else {
            Payment { kept, cash, ..Payment::NONE }
        }
    }
}

/// The rate, the yield and sigma^2: per year, or integrated over a span of time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forwards<R> {
    pub rate: R,
    pub dividend_yield: R,
    pub variance: R,
}

impl<R: Real> Forwards<R> {
    #[inline(always)]
    pub fn single(&self) -> Forwards<f32> {
        Forwards {
            rate: self.rate.convert(),
            dividend_yield: self.dividend_yield.convert(),
            variance: self.variance.convert(),
        }
    }

    /// r - q, the drift of the spot.
    #[inline(always)]
    pub fn carry(&self) -> R {
        self.rate - self.dividend_yield
    }

    /// The drift of the log spot.
    #[inline(always)]
    pub fn drift(&self) -> R {
        self.carry() - R::of(0.5) * self.variance
    }

    /// The gain from exercise, per year: r - q S for a put, and q S - r for a call.
    pub fn gain(&self, held_side: R, spot: R) -> R {
        held_side * (self.rate - self.dividend_yield * spot)
    }

    /// |r| + |q| S, a bound on the size of the gain and of each of its terms.
    pub fn turnover(&self, spot: R) -> R {
        self.rate.abs() + self.dividend_yield.abs() * spot
    }

    /// What exercise earns far in the money, over the amount received: r for a put, and q for a call.
    pub fn received_rate(&self, held_side: R) -> R {
        if held_side > R::ZERO { self.rate } else { self.dividend_yield }
    }

    /// Of the spots that are in the money and have a gain, the log spot nearest the strike, less the `escrow`.
    /// `None` if there are none, so that the option is held at every spot.
    pub fn exercise_limit(&self, held_side: R, escrow: R) -> Option<R> {
        let spot = if self.gain(held_side, R::ONE) > R::ZERO {
            R::ONE
        } else {
            (self.received_rate(held_side) > R::ZERO).then(|| self.rate / self.dividend_yield)?
        };
        if spot > escrow { Some((spot - escrow).ln()) } else { (held_side < R::ZERO).then_some(-R::INFINITY) }
    }
}

/// What a dividend does. The lognormal part X of the spot becomes max(`kept` X - `cash`, 0), and `released` leaves
/// the escrow.
#[derive(Clone, Copy, PartialEq)]
pub struct Payment<R> {
    pub kept: R,
    pub cash: R,
    pub released: R,
}

impl<R: Real> Payment<R> {
    pub const NONE: Self = Self { kept: R::ONE, cash: R::ZERO, released: R::ZERO };

    pub fn moves_spot(&self) -> bool {
        self.kept < R::ONE || self.cash > R::ZERO
    }

    /// The log spot that drops to this one.
    pub fn before(&self, x: R) -> R {
        if self.moves_spot() {
            vector::ln((vector::exp(x.min(R::of(GREATEST_LOG))) + self.cash) / self.kept)
        } else {
            x
        }
    }

    /// What is left of this spot. It stays positive, so that it has a logarithm.
    pub fn left_of(&self, spot: R) -> R {
        (self.kept * spot - self.cash).max(R::EPSILON * spot)
    }
}
