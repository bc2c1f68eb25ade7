//! The early exercise premium representation, by the trapezoid rule on the boundary found so far.

use super::Rebalancing;
use crate::paper::Scheme;
use crate::paper::chart::{Chart, Motion};
use crate::paper::hermite::{Expansion, Moments, Tail};
use crate::{Contract, Error, Real};

/// Steps are counted back from expiry.
pub struct Premium<'a, 'w, R: Real> {
    pub motion: Motion<'a, R>,
    pub contract: &'a Contract<R>,
    pub scheme: Scheme,
    /// At steps 0 to N, negated at a step where holding on beat the payoff at every spot.
    pub boundary: &'a mut [R],
    pub jumps: Option<Rebalancing<'a, 'w, R>>,
}

impl<R: Real> Premium<'_, '_, R> {
    /// In years.
    pub fn step_length(&self) -> R {
        self.contract.maturity / R::from_count(self.scheme.steps)
    }

    pub fn tail(&self, step: usize) -> Tail<R> {
        Tail { side: self.contract.side, edge: R::load(self.boundary, step).abs() }
    }

    pub fn set_boundary(&mut self, step: usize, spot: R, is_root: bool) {
        (if is_root { spot } else { -spot }).store(self.boundary, step);
    }

    /// Whether value matching had a root at this step.
    pub fn is_matched(&self, step: usize) -> bool {
        R::load(self.boundary, step) >= R::ZERO
    }

    /// The years for which a step's gain counts. Nothing is exercised at a step with no root.
    pub fn weight(&self, step: usize) -> R {
        let share = if step == 0 { R::of(0.5) } else { R::ONE };
        if self.is_matched(step) { share * self.step_length() } else { R::ZERO }
    }

    /// Whether the boundary is a spot at all, and so has to be solved for.
    pub fn has_boundary(&self) -> bool {
        let terminal = self.tail(0).edge;
        terminal > R::ZERO && terminal.is_finite()
    }

    /// The value of holding on at this spot and step: the European value and the gains at all later
    /// steps. The jump terms must have been advanced to the same step.
    pub fn holding_value(&self, chart: &Chart<R>, spot: R, step: usize) -> R {
        let expansion = Expansion::new(chart, spot, self.scheme.order);
        let mut gains = R::ZERO;
        for later in 0..step {
            let (time, discount) = self.time_and_discount(step - later);
            let cost = self.jumps.as_ref().and_then(|jumps| jumps.recorded_cost(later));
            let moments = expansion.moments(time, self.tail(later), cost.as_ref());
            gains += self.weight(later) * discount * self.gain(moments);
        }
        let by_jumps = self.jumps.as_ref().map_or(R::ZERO, |jumps| jumps.american_terms(spot));
        self.european(&expansion, step) + gains + by_jumps
    }

    /// Without the jump terms.
    pub fn european(&self, expansion: &Expansion<R>, step: usize) -> R {
        let (Contract { side, strike, .. }, (time, discount)) = (*self.contract, self.time_and_discount(step));
        let Moments { mass, spot, .. } = expansion.moments(time, Tail { side, edge: strike }, None);
        discount * side.sign::<R>() * (spot - strike * mass)
    }

    /// The gain h at one spot, at the step that the jump terms have reached.
    pub fn gain_at(&self, spot: R) -> Result<R, Error> {
        let drift = self.motion.process.drift(spot, self.contract.rates)?;
        let extra = self.jumps.as_ref().map_or(R::ZERO, |jumps| jumps.cost(spot));
        Ok(self.gain(Moments { mass: R::ONE, variation: R::ONE, spot, drift, extra }))
    }

    fn gain(&self, moments: Moments<R>) -> R {
        carry(self.contract, moments.spot - self.contract.strike * moments.mass, moments.drift) - moments.extra
    }

    fn time_and_discount(&self, steps: usize) -> (R, R) {
        let time = R::from_count(steps) / R::from_count(self.scheme.steps);
        (time, (-self.contract.rates.rate * self.contract.maturity * time).exp())
    }
}

/// The gain h before the cost of jumps: r (K - S) + drift for a put, and its negative for a call.
pub fn carry<R: Real>(contract: &Contract<R>, spot_less_strike: R, drift: R) -> R {
    contract.side.sign::<R>() * (contract.rates.rate * spot_less_strike - drift)
}
