//! A European price under Black-Scholes with dividends and curves: Black's formula, if no cash is taken from the spot.

use crate::contract::Rates;
use crate::error::Checked;
use crate::math::{Real, vector};
use crate::solvers::{Problem, Purpose, Solution};

/// The normal distribution's error, as a share of each leg.
const LEG_ERROR: [f64; 2] = [1e-11, 1e-6];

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
    /// `None` unless the problem is that of such a price.
    #[inline(always)]
    pub fn new(problem: &Problem<R>) -> Option<Self> {
        let (contract, sigma) = (&problem.contract, problem.process.sigma());
        let schedule =
            problem.schedule.filter(|it| problem.purpose == Purpose::Price && it.is_european(contract.maturity))?;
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
}
