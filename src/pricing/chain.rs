//! Many strikes in one call.

use super::engine::Job;
use super::price::bounded;
use super::{Engine, Model};
use crate::error::require_non_negative;
use crate::error::{Checked, Error, Failure};
use crate::solvers::Interval;
use crate::solvers::refinement::Budget;
use crate::{Contract, Real};

/// Strikes further than this factor from the spot are solved on their own, so that one outlier does
/// not stretch the grid that the others share.
const SHARED_RANGE: f64 = 4.0;

impl<R: Real> Engine<'_, R> {
    /// Prices the contract at each of `strikes` in place of its own, and gives `receive` each
    /// strike's index and outcome once, not always in order. A bad strike spoils only its own entry.
    ///
    /// Where prices scale with the strike (GBM, with or without jumps) the strikes share one solve.
    /// An error means that the model, the contract and the engine do not fit, and nothing was received.
    pub fn chain(
        &mut self,
        model: &dyn Model<R>,
        contract: &Contract<R>,
        strikes: &[R],
        mut receive: impl FnMut(usize, Result<R, Failure<R>>),
    ) -> Result<(), Error> {
        self.job(model, contract, &Budget::default())?.chain(strikes, &mut |index, price| {
            receive(index, price.map_err(Failure::from).and_then(Checked::into_result));
        });
        Ok(())
    }
}

impl<R: Real> Job<'_, R> {
    fn chain(&mut self, strikes: &[R], receive: &mut dyn FnMut(usize, Result<Checked<R>, Error>)) {
        let (base, contract) = (self.problem, self.problem.contract);
        let (spot, range) = (contract.spot, R::of(SHARED_RANGE));
        let scales = base.process.is_proportional()
            && base.schedule.is_none_or(|schedule| !schedule.has_cash(contract.maturity));
        let is_shared = |strike: R| scales && strike > spot / range && strike < spot * range;
        let shared = || strikes.iter().copied().enumerate().filter(|&(_, strike)| is_shared(strike));

        // P(S, K) = K P(S / K, 1).
        let mut moneyness = shared().map(|(_, strike)| spot / strike);
        let solved = moneyness.next().map(|first| {
            self.problem.spots = moneyness.fold(Interval::point(first), Interval::including);
            self.problem.contract = Contract { spot: first, strike: R::ONE, ..contract };
            self.read(|solution| {
                for (index, strike) in shared() {
                    let price = solution.price(spot / strike).map(|unit| unit * strike);
                    receive(index, bounded(&Contract { strike, ..contract }, price));
                }
            })
        });

        self.problem = base;
        for (index, &strike) in strikes.iter().enumerate() {
            if solved != Some(Ok(())) || !is_shared(strike) {
                let price =
                    require_non_negative(strike, Error::StrikeNotFinite, Error::StrikeNegative).and_then(|strike| {
                        self.problem.contract.strike = strike;
                        self.price()
                    });
                receive(index, price);
            }
        }
    }
}
