//! The European price, for a strike of 1.

use super::account::Tolerance;
use super::induction::Induction;
use super::lognormal::Partial;
use super::row::WIDTH;
use super::state::State;
use super::task::{Forwards, Task};
use crate::math::Real;
use crate::solvers::Interval;

pub enum European<R> {
    /// With no cash taken from it, the spot at expiry is lognormal. The integrals count proportional dividends as a
    /// yield, and the sign is 1 for a call.
    Lognormal { sign: R, integrals: Forwards<R> },
    /// Otherwise it takes an induction. No other contract shares that solve, so one log spot is enough.
    Induced { x: R, price: R },
}

impl<R: Real> European<R> {
    /// `x` is the contract's own log spot, less the escrow.
    pub fn new(task: &Task<R>, x: R, state: &mut State<R>) -> Option<Self> {
        let (Task { contract, schedule, sigma, tolerance, .. }, sign) = (*task, task.contract.side.sign::<R>());
        if schedule.is_escrowed || !schedule.has_cash(contract.maturity) {
            let rates = schedule.integrated_rates(contract.rates, contract.maturity);
            let dividends = schedule.dividends(contract.maturity);
            let dividend_yield = dividends.fold(rates.dividend_yield, |sum, paid| sum - (-paid.proportion).ln_1p());
            let variance = sigma * sigma * schedule.variance_curve.integral(contract.maturity);
            return Some(Self::Lognormal { sign, integrals: Forwards { rate: rates.rate, dividend_yield, variance } });
        }
        let (spots, tolerance) = (Interval::point(x), Tolerance::for_price(tolerance.price));
        let task = Task { spots, tolerance, is_american: false, has_tangents: false, ..*task };
        let induction = Induction::solve(&task, state).filter(|solved| solved.progress.account.total() <= R::ONE)?;
        Some(Self::Induced { x, price: induction.value().at(&[x; WIDTH], 1).jet.value[0] + sign * x.exp_m1() })
    }

    pub fn price(&self, at: R) -> Option<R> {
        match *self {
            Self::Lognormal { sign, integrals } => {
                let amounts = [-(-integrals.rate).exp(), -(at - integrals.dividend_yield).exp()];
                Some(Partial::new(sign, at + integrals.drift(), integrals.variance.sqrt(), amounts, true).value())
            }
            Self::Induced { x, price } => (at == x).then_some(price),
        }
    }
}
