//! The European price, for a strike of 1.

use super::induction;
use super::lognormal::{Forwards, Partial};
use super::piecewise::Quadrature;
use super::reach::Tolerance;
use super::row::WIDTH;
use super::state::{State, Task};
use crate::math::Real;
use crate::solvers::Interval;

pub enum European<R> {
    /// With no cash taken from it, the spot at expiry is lognormal. The sign is 1 for a put, and the integrals count
    /// proportional dividends as a yield.
    Lognormal { sign: R, integrals: Forwards<R> },
    /// Otherwise it takes an induction. No other contract shares that solve, so one log spot is enough.
    Induced { x: R, price: R },
}

impl<R: Real> European<R> {
    /// `x` is the contract's own log spot, less the escrow.
    pub fn new(task: &Task<R>, x: R, state: &mut State<R>) -> Option<Self> {
        let (Task { contract, schedule, sigma, tolerance, .. }, sign) = (*task, task.sign());
        if schedule.is_escrowed || !schedule.has_cash(contract.maturity) {
            let rates = schedule.integrated_rates(contract.rates, contract.maturity);
            let dividends = schedule.dividends(contract.maturity);
            let dividend_yield = dividends.fold(rates.dividend_yield, |sum, paid| sum - (-paid.proportion).ln_1p());
            let variance = sigma * sigma * schedule.variance_curve.integral(contract.maturity);
            return Some(Self::Lognormal { sign, integrals: Forwards { rate: rates.rate, dividend_yield, variance } });
        }
        let tolerance = Tolerance { curvature: R::INFINITY, ..tolerance };
        let task = Task { spots: Interval::point(x), tolerance, is_american: false, has_tangents: false, ..*task };
        induction::solve(&task, state, None)?;
        let time_value = state.value(&task, Quadrature::finest()).at(&[x; WIDTH], 1).jet.value[0];
        Some(Self::Induced { x, price: time_value - sign * x.exp_m1() })
    }

    pub fn price(&self, at: R) -> Option<R> {
        match *self {
            Self::Lognormal { sign, integrals } => {
                let amounts = [-(-integrals.rate).exp(), -(at - integrals.dividend_yield).exp()];
                Some(Partial::new(-sign, at + integrals.drift(), integrals.variance.sqrt(), amounts, true).value())
            }
            Self::Induced { x, price } => (at == x).then_some(price),
        }
    }
}
