//! What jumps add to the recursion: Yu's terms, and the cost of jumping out of the exercise region,
//! intensity E[P(S e^z) - sign (S e^z - K)], which needs the value P at every spot.

use super::premium::carry;
use crate::math::workspace::Workspace;
use crate::paper::Scheme;
use crate::paper::chart::Motion;
use crate::paper::hermite::Tail;
use crate::paper::jump_grid::{Values, take_values};
use crate::paper::series::{Packed, Series};
use crate::paper::yu::JumpTerms;
use crate::{Contract, Error, Jumps, Real};

/// A recorded cost drops the terms below this fraction of its largest value; the grid is no better.
const COST_PRECISION: f64 = 1e-6;

pub struct Rebalancing<'a, 'w, R: Real> {
    contract: &'a Contract<R>,
    intensity: R,
    steps: usize,
    terms: JumpTerms<'w, R>,
    carry: &'w mut Values<R>,
    /// These two are at the current step.
    cost: &'w mut Values<R>,
    american: &'w mut Values<R>,
    european: &'w mut Values<R>,
    scratch: &'w mut Values<R>,
    /// The cost over each step's exercise region, as a series in [`Tail::nearness`].
    history: &'w mut [Packed<R>],
}

impl<'a, 'w, R: Real> Rebalancing<'a, 'w, R> {
    pub fn workspace_size(scheme: Scheme) -> usize {
        JumpTerms::<R>::WORKSPACE
            + 5 * Workspace::size_for::<Values<R>>(1)
            + Workspace::size_for::<Packed<R>>(scheme.steps)
    }

    #[inline(never)]
    pub fn new(
        motion: &Motion<R>,
        jumps: &Jumps<R>,
        contract: &'a Contract<R>,
        Scheme { order, steps }: Scheme,
        workspace: &mut Workspace<'w>,
    ) -> Result<Self, Error> {
        let centre = [contract.strike, contract.spot].into_iter().find(|&spot| spot > R::ZERO).unwrap_or(R::ONE);
        let terms = JumpTerms::new(motion, jumps, centre, (order, steps), workspace)?;
        let carries = take_values(workspace)?;
        for (slot, &spot) in carries.iter_mut().zip(terms.grid.spots) {
            *slot = carry(contract, spot - contract.strike, motion.process.drift(spot, contract.rates)?);
        }
        Ok(Self {
            contract,
            intensity: jumps.intensity,
            steps,
            terms,
            carry: carries,
            cost: take_values(workspace)?,
            american: take_values(workspace)?,
            european: take_values(workspace)?,
            scratch: take_values(workspace)?,
            history: workspace.take(steps)?,
        })
    }

    /// Prepares [`Rebalancing::european_terms`]; it comes before the march.
    #[inline(never)]
    pub fn solve_european(&mut self) {
        self.start_from_payoff();
        (0..self.steps).for_each(|_| self.terms.advance());
        self.terms.sum_from(1, self.european);
    }

    fn start_from_payoff(&mut self) {
        *self.scratch = self.terms.grid.spots.map(|spot| self.contract.payoff(spot));
        self.terms.clear();
        self.terms.add(self.scratch);
    }

    /// Moves to expiry, where `tail` is exercised.
    #[inline(never)]
    pub fn start(&mut self, tail: Tail<R>) {
        self.start_from_payoff();
        self.update(tail);
    }

    /// Records `weight` years of the gain on `tail` at the current step, `step`, and moves to the next.
    #[inline(never)]
    pub fn advance(&mut self, step: usize, tail: Tail<R>, weight: R) {
        if let Some(slot) = self.history.get_mut(step).filter(|_| tail.edge > R::ZERO && tail.edge.is_finite()) {
            let cost = |nearness| self.terms.grid.interpolate(self.cost, tail.spot(nearness));
            let Ok(series) =
                Series::fit::<core::convert::Infallible>(R::ZERO, R::ONE, &mut |nearness| Ok(cost(nearness)));
            *slot = series.truncated(R::of(COST_PRECISION) * cost(R::ONE)).pack();
        }
        let spots = self.terms.grid.spots;
        for (index, ((gain, &carry), &cost)) in self.scratch.iter_mut().zip(&*self.carry).zip(&*self.cost).enumerate() {
            // The share of the node's cell that lies in the tail.
            let [below, spot, above] =
                [index.saturating_sub(1), index, index + 1].map(|index| spots.get(index).copied());
            let (Some(below), Some(spot)) = (below, spot) else { continue };
            let above = above.unwrap_or(spot);
            let under_edge = ((tail.edge + tail.edge - below - spot) / (above - below)).max(R::ZERO).min(R::ONE);
            let share = R::of(0.5) + tail.side.sign::<R>() * (R::of(0.5) - under_edge);
            *gain = weight * share * (carry - cost);
        }
        self.terms.add(self.scratch);
        self.terms.advance();
        self.update(tail);
    }

    /// The region only shrinks with time to expiry, so outside the last `tail` the value is the
    /// larger of the holding value and the payoff, and the new boundary is not needed.
    fn update(&mut self, tail: Tail<R>) {
        let sign = tail.side.sign::<R>();
        self.terms.sum_from(0, self.scratch);
        for (value, &spot) in self.scratch.iter_mut().zip(self.terms.grid.spots) {
            let excess = (*value - sign * (spot - self.contract.strike)).max(R::ZERO);
            *value = if sign * (spot - tail.edge) < R::ZERO { self.intensity * excess } else { R::ZERO };
        }
        self.terms.grid.after_jump(self.scratch, self.cost);
        self.terms.sum_from(1, self.american);
    }

    pub fn recorded_cost(&self, step: usize) -> Option<Series<R>> {
        self.history.get(step).map(|packed| Series::unpack(R::ZERO, R::ONE, packed))
    }

    /// At the current step.
    pub fn cost(&self, spot: R) -> R {
        self.terms.grid.interpolate(self.cost, spot)
    }

    /// Yu's terms in the holding value at the current step.
    pub fn american_terms(&self, spot: R) -> R {
        self.terms.grid.interpolate(self.american, spot)
    }

    /// Yu's terms in today's European value.
    pub fn european_terms(&self, spot: R) -> R {
        self.terms.grid.interpolate(self.european, spot)
    }

    /// The size of the first term left out, as a fraction of max(spot, strike).
    pub fn truncation(&self, spot: R) -> R {
        self.terms.first_omitted(spot).abs() / self.contract.scale(spot)
    }
}
