//! Many strikes in one call.

use super::engine::Job;
use super::price::bounded;
use super::{Engine, Model};
use crate::contract::size;
use crate::error::{Error, Estimate, Failure};
use crate::solvers::Span;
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
        self.job(model, contract)?.chain(strikes, &mut |index, price| {
            receive(index, price.map_err(Failure::from).and_then(Estimate::into_result));
        });
        Ok(())
    }
}

impl<R: Real> Job<'_, R> {
    fn chain(&mut self, strikes: &[R], receive: &mut dyn FnMut(usize, Result<Estimate<R>, Error>)) {
        let (base, contract) = (self.request, self.request.contract);
        let (spot, range) = (contract.spot, R::of(SHARED_RANGE));
        let scales = base.process.is_proportional();
        let is_shared = |strike: R| scales && strike > spot / range && strike < spot * range;
        let shared = || strikes.iter().copied().enumerate().filter(|&(_, strike)| is_shared(strike));

        // P(S, K) = K P(S / K, 1).
        let mut moneyness = shared().map(|(_, strike)| spot / strike);
        let solved = moneyness.next().map(|first| {
            self.request.spots = moneyness.fold(Span::point(first), Span::including);
            self.request.contract = Contract { spot: first, strike: R::ONE, ..contract };
            self.read(|solution| {
                for (index, strike) in shared() {
                    let price = solution.price(spot / strike).map(|unit| unit * strike);
                    receive(index, bounded(&Contract { strike, ..contract }, price));
                }
            })
        });

        self.request = base;
        for (index, &strike) in strikes.iter().enumerate() {
            if solved != Some(Ok(())) || !is_shared(strike) {
                let price = size(strike, Error::StrikeNotFinite, Error::StrikeNegative).and_then(|strike| {
                    self.request.contract.strike = strike;
                    self.price()
                });
                receive(index, price);
            }
        }
    }
}
