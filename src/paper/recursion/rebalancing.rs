//! What jumps add to the recursion: Yu's terms, and the cost of jumping out of the exercise region (`ao_jump_jump`),
//! intensity E[P(S e^z) - sign (S e^z - K)], which needs the value P at every spot.

use super::carry;
use crate::contract::Contract;
use crate::error::Error;
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::jumps::Jumps;
use crate::paper::Scheme;
use crate::paper::count::Count;
use crate::paper::jump_grid::Values;
use crate::paper::lamperti::ContinuousPart;
use crate::paper::quadrature::HalfLine;
use crate::paper::series::{MAX_TERMS, Series, leading};
use crate::paper::yu::JumpTerms;

/// A recorded cost drops the terms below this fraction of its largest value; the grid is no better.
const COST_PRECISION: f64 = 1e-6;

pub struct Rebalancing<'a, 'w, R: Real, M, N> {
    contract: &'a Contract<R>,
    intensity: R,
    steps: N,
    terms: JumpTerms<'w, R, M>,
    carry: &'w mut Values<R>,
    /// These two are at the current step.
    cost: &'w mut Values<R>,
    american: &'w mut Values<R>,
    european: &'w mut Values<R>,
    scratch: &'w mut Values<R>,
    /// The cost over each step's exercise region, as a series in [`HalfLine::ratio`].
    history: &'w mut [[R; MAX_TERMS]],
}

impl<'a, 'w, R: Real, M: Count, N: Count> Rebalancing<'a, 'w, R, M, N> {
    pub fn workspace_size(scheme: Scheme) -> usize {
        JumpTerms::<R>::WORKSPACE
            + 5 * Workspace::size_for::<Values<R>>(1)
            + Workspace::size_for::<[R; MAX_TERMS]>(scheme.steps)
    }

    #[inline(never)]
    pub fn new(
        model: &ContinuousPart<R>,
        jumps: &Jumps<R>,
        contract: &'a Contract<R>,
        Scheme { order, steps }: Scheme<M, N>,
        workspace: &mut Workspace<'w>,
    ) -> Result<Self, Error> {
        let centre = [contract.strike, contract.spot].into_iter().find(|&spot| spot > R::ZERO).unwrap_or(R::ONE);
        let terms = JumpTerms::new(model, jumps, centre, (order, steps.get()), workspace)?;
        let carries = workspace.take_one::<Values<R>>()?;
        for (slot, &spot) in carries.iter_mut().zip(terms.grid.spots) {
            *slot = carry(model, contract, spot)?;
        }
        Ok(Self {
            contract,
            intensity: jumps.intensity,
            steps,
            terms,
            carry: carries,
            cost: workspace.take_one()?,
            american: workspace.take_one()?,
            european: workspace.take_one()?,
            scratch: workspace.take_one()?,
            history: workspace.take(steps.get())?,
        })
    }

    /// Prepares [`Rebalancing::european_terms`]; it comes before the recursion.
    #[inline(never)]
    pub fn solve_european(&mut self) {
        self.start_from_payoff();
        (0..self.steps.get()).for_each(|_| self.terms.advance());
        self.terms.sum_from(1, self.european);
    }

    fn start_from_payoff(&mut self) {
        *self.scratch = self.terms.grid.spots.map(|spot| self.contract.payoff(spot));
        self.terms.clear();
        self.terms.add(self.scratch);
    }

    /// Moves to expiry, where `region` is exercised.
    #[inline(never)]
    pub fn start(&mut self, region: HalfLine<R>) {
        self.start_from_payoff();
        self.update(region);
    }

    /// Records `weight` years of the gain on `region` at the current step, `step`, and moves to the next.
    #[inline(never)]
    pub fn advance(&mut self, step: usize, region: HalfLine<R>, weight: R) {
        if let Some(slot) = self.history.get_mut(step).filter(|_| region.end > R::ZERO && region.end.is_finite()) {
            let cost = |ratio| self.terms.grid.interpolate(self.cost, region.spot(ratio));
            let Ok(series) = Series::fit::<core::convert::Infallible>(R::ZERO, R::ONE, &mut |ratio| Ok(cost(ratio)));
            *slot = *series.truncated(R::of(COST_PRECISION) * cost(R::ONE)).coefficients();
        }
        let spots = self.terms.grid.spots;
        for (index, ((gain, &carry), &cost)) in self.scratch.iter_mut().zip(&*self.carry).zip(&*self.cost).enumerate() {
            // The share of the node's cell that lies in the region.
            let [below, spot, above] =
                [index.saturating_sub(1), index, index + 1].map(|index| spots.get(index).copied());
            let (Some(below), Some(spot)) = (below, spot) else { continue };
            let above = above.unwrap_or(spot);
            let below_end = ((region.end + region.end - below - spot) / (above - below)).max(R::ZERO).min(R::ONE);
            let share = R::of(0.5) + region.side.sign::<R>() * (R::of(0.5) - below_end);
            *gain = weight * share * (carry - cost);
        }
        self.terms.add(self.scratch);
        self.terms.advance();
        self.update(region);
    }

    /// The region only shrinks with time to expiry, so outside the last `region` the value is the
    /// larger of the holding value and the payoff, and the new boundary is not needed.
    fn update(&mut self, region: HalfLine<R>) {
        let sign = region.side.sign::<R>();
        self.terms.sum_from(0, self.scratch);
        for (value, &spot) in self.scratch.iter_mut().zip(self.terms.grid.spots) {
            let excess = (*value - sign * (spot - self.contract.strike)).max(R::ZERO);
            *value = if sign * (spot - region.end) < R::ZERO { self.intensity * excess } else { R::ZERO };
        }
        self.terms.grid.after_jump(self.scratch, self.cost);
        self.terms.sum_from(1, self.american);
    }

    pub fn recorded_cost(&self, step: usize) -> &[R] {
        self.history.get(step).map_or(&[], |coefficients| leading(coefficients, R::ZERO))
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
