//! The early exercise premium representation (`ao_appr`, `ao_jump_appr`), by the trapezoid rule on the boundary found
//! so far.

use super::rebalancing::Rebalancing;
use crate::contract::Contract;
use crate::error::Error;
use crate::math::Real;
use crate::paper::Scheme;
use crate::paper::count::{Count, Order};
use crate::paper::hermite::Expansion;
use crate::paper::lamperti::{ContinuousPart, Lamperti};
use crate::paper::quadrature::{Accuracy, HalfLine, Payment};

/// Steps are counted back from expiry.
pub struct Premium<'a, 'w, R: Real, M: Order, N: Count> {
    pub model: ContinuousPart<'a, R>,
    pub contract: &'a Contract<R>,
    pub scheme: Scheme<M, N>,
    /// The boundary at step 0.
    pub terminal: R,
    /// At steps 1 to N, negated at a step where holding on beat the payoff at every spot.
    pub boundary: &'a mut [R],
    pub jumps: Option<Rebalancing<'a, 'w, R, M, N>>,
}

impl<R: Real, M: Order, N: Count> Premium<'_, '_, R, M, N> {
    /// In years.
    pub fn step_length(&self) -> R {
        self.contract.maturity / R::from_count(self.scheme.steps.get())
    }

    fn signed_boundary(&self, step: usize) -> R {
        self.boundary.get(step.wrapping_sub(1)).copied().unwrap_or(self.terminal)
    }

    pub fn region(&self, step: usize) -> HalfLine<R> {
        HalfLine { side: self.contract.side, end: self.signed_boundary(step).abs() }
    }

    pub fn set_boundary(&mut self, step: usize, spot: R, is_root: bool) {
        (if is_root { spot } else { -spot }).store(self.boundary, step - 1);
    }

    /// Whether value matching had a root at this step.
    pub fn is_matched(&self, step: usize) -> bool {
        self.signed_boundary(step) >= R::ZERO
    }

    /// The years for which a step's gain counts. Nothing is exercised at a step with no root.
    pub fn weight(&self, step: usize) -> R {
        let share = if step == 0 { R::of(0.5) } else { R::ONE };
        if self.is_matched(step) { share * self.step_length() } else { R::ZERO }
    }

    /// Whether the boundary is a spot at all, and so has to be solved for.
    pub fn has_boundary(&self) -> bool {
        self.terminal > R::ZERO && self.terminal.is_finite()
    }

    pub fn expansion<'l>(&self, lamperti: &'l Lamperti<R>, spot: R) -> Expansion<'l, R, M> {
        Expansion::new(lamperti, spot, self.scheme.order)
    }

    /// The value of holding on at this spot and step: the European value, and the gains at all later steps less the
    /// cost of rebalancing (`ao_num_e`, `ao_num_g`). The jump terms must have been advanced to the same step.
    #[inline(never)]
    pub fn holding_value(&self, lamperti: &Lamperti<R>, spot: R, step: usize) -> R {
        let Contract { side, strike, maturity, rates, .. } = *self.contract;
        let (expansion, sign) = (self.expansion(lamperti, spot), side.sign::<R>());
        // The series of [`carry`].
        let mut gain = lamperti.spot.constant(-sign * rates.rate * strike);
        gain.add_scaled(sign * rates.rate, &lamperti.spot);
        gain.add_scaled(-sign, &lamperti.drift);
        let precision = Accuracy::Premium.precision::<R>();
        let gain = gain.leading(precision * (rates.rate.abs() * strike + lamperti.drift.at(R::ZERO).abs()));
        let gains =
            expansion.density(Accuracy::Premium).expectation(gain, rates.rate * maturity, step, &|later| Payment {
                time: self.fraction(step - later),
                weight: self.weight(later),
                region: self.region(later),
                cost: self.jumps.as_ref().map_or(&[], |jumps| jumps.recorded_cost(later)),
            });
        let by_jumps = self.jumps.as_ref().map_or(R::ZERO, |jumps| jumps.american_terms(spot));
        self.european(lamperti, &expansion, step) + gains.value + by_jumps
    }

    /// `ao_eo2_appr`, without the jump terms.
    pub fn european(&self, lamperti: &Lamperti<R>, expansion: &Expansion<R, M>, step: usize) -> R {
        let Contract { side, strike, maturity, rates, .. } = *self.contract;
        let mut spot_less_strike = lamperti.spot.constant(-strike);
        spot_less_strike.add_scaled(R::ONE, &lamperti.spot);
        let region = HalfLine { side, end: strike };
        let payoff = Payment { time: self.fraction(step), weight: side.sign(), region, cost: &[] };
        let amount = spot_less_strike.leading(R::ZERO);
        expansion.density(Accuracy::Full).expectation(amount, rates.rate * maturity, 1, &|_| payoff).value
    }

    /// The gain h at one spot, at the step that the jump terms have reached.
    pub fn gain_at(&self, spot: R) -> Result<R, Error> {
        let cost = self.jumps.as_ref().map_or(R::ZERO, |jumps| jumps.cost(spot));
        Ok(super::carry(&self.model, self.contract, spot)? - cost)
    }

    /// So many steps, as a fraction of the maturity.
    fn fraction(&self, steps: usize) -> R {
        R::from_count(steps) / R::from_count(self.scheme.steps.get())
    }
}
