//! The European price.

use super::account::Tolerance;
use super::induction::Induction;
use super::row::WIDTH;
use super::state::State;
use super::task::Task;
use crate::contract::{Contract, Rates, Region};
use crate::error::Checked;
use crate::math::{Real, vector};
use crate::models::Schedule;
use crate::models::windows::Windows;
use crate::solvers::{Interval, Solution, Valuation};

/// The normal distribution's error, as a share of each leg.
const LEG_ERROR: [f64; 2] = [1e-11, 1e-6];

/// Black's formula, which holds if no cash is taken from the spot.
#[derive(Clone, Copy)]
pub struct Lognormal<R> {
    /// 1 for a call.
    sign: R,
    /// The present values of the strike, and of the asset per unit of the spot less the escrow.
    cash: R,
    retained: R,
    escrow: R,
    deviation: R,
}

impl<R: Real> Lognormal<R> {
    pub fn new(contract: &Contract<R>, schedule: &Schedule<R>, sigma: R) -> Option<Self> {
        let (maturity, sign) = (contract.maturity, contract.side.sign());
        let Rates { rate, dividend_yield } = schedule.integrated_rates(contract.rates, maturity);
        let retained = vector::exp_of_small(-dividend_yield);
        let retained = schedule.dividends(maturity).fold(retained, |share, paid| share * (R::ONE - paid.proportion));
        let (cash, deviation) =
            (contract.strike * vector::exp_of_small(-rate), sigma * schedule.variance_curve.integral(maturity).sqrt());
        let is_regular = [cash, retained, deviation].iter().all(|&it| it > R::TINY && it < R::ONE / R::TINY);
        (is_regular && (schedule.is_escrowed || !schedule.has_cash(maturity))).then(|| Self {
            sign,
            cash,
            retained,
            escrow: schedule.escrow(contract),
            deviation,
        })
    }

    fn asset(&self, spot: R) -> R {
        self.retained * (spot - self.escrow)
    }
}

/// It serves [`Purpose::Price`](crate::solvers::Purpose::Price) alone.
impl<R: Real> Solution<R> for Lognormal<R> {
    fn price(&self, spot: R) -> Checked<R> {
        let (asset, half) = (self.asset(spot), R::of(0.5) * self.deviation);
        let centre = (asset / self.cash).ln() / self.deviation;
        let [d_plus, d_minus] = [half, -half].map(|shift| self.sign * (centre + shift));
        // Both legs have the same density, each times its own amount.
        let density = self.cash * vector::normal_density(d_minus);
        let asset = vector::weighted_normal_cdf(d_plus, asset, density);
        Checked::exact(self.sign * (asset - vector::weighted_normal_cdf(d_minus, self.cash, density)))
    }

    fn price_error(&self, spot: R) -> Option<R> {
        Some(R::by_precision(LEG_ERROR[0], LEG_ERROR[1]) * (self.asset(spot) + self.cash))
    }

    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        Checked { value: Valuation { price: self.price(spot).value, ..Valuation::default() }, accurate: false }
    }

    fn european(&self, spot: R) -> Checked<R> {
        self.price(spot)
    }

    fn region(&self, _: R, _: Option<R>) -> Checked<Region<R>> {
        Checked { value: Region::default(), accurate: false }
    }
}

pub enum European<R> {
    Lognormal(Lognormal<R>),
    /// With cash dividends it takes an induction. No other contract shares that solve, so one spot is enough.
    Induced {
        spot: R,
        price: R,
    },
}

impl<R: Real> European<R> {
    /// `x` is the contract's own log spot, less the escrow.
    pub fn new(task: &Task<R>, x: R, state: &mut State<R>) -> Option<Self> {
        let Task { contract, schedule, sigma, tolerance, .. } = *task;
        if let Some(lognormal) = Lognormal::new(contract, schedule, sigma) {
            return Some(Self::Lognormal(lognormal));
        }
        let (spots, tolerance) = (Interval::point(x), Tolerance::for_price(tolerance.price));
        let schedule = &Schedule { windows: Windows::EUROPEAN, ..*schedule };
        let task = Task { schedule, spots, tolerance, has_tangents: false, ..*task };
        let induction = Induction::solve(&task, state).filter(|solved| solved.progress.account.total() <= R::ONE)?;
        let (spot, time_value) = (contract.spot, induction.value().at(&[x; WIDTH], 1).jet.value[0]);
        let price = contract.strike * time_value + contract.side.sign::<R>() * (spot - contract.strike);
        Some(Self::Induced { spot, price })
    }

    pub fn price(&self, at: R) -> Option<R> {
        match *self {
            Self::Lognormal(lognormal) => Some(lognormal.price(at).value),
            Self::Induced { spot, price } => (at == spot).then_some(price),
        }
    }
}
