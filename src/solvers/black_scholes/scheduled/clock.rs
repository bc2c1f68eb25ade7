//! The integrals of the coefficients since the last samples, going back in time.

use super::lognormal::Forwards;
use super::node::{Escrow, KeptNode};
use super::row::PARAMETERS;
use crate::math::Real;

/// For f the rate or the yield: the discount factor at f, and the integral of f times that factor over the times of no
/// exercise, with its derivatives in the parameters.
#[derive(Clone, Copy, Default)]
pub struct Accrual<R> {
    /// Less 1.
    pub discount: R,
    pub value: R,
    pub tangents: [R; PARAMETERS],
}

impl<R: Real> Accrual<R> {
    /// Goes back by `time`, and gives the discount factor over it. f is the parameter with this index.
    fn advance<const PARAMETER: usize>(&mut self, forward: R, time: R, is_held: bool) -> R {
        let loss = if forward == R::ZERO { R::ZERO } else { (-forward * time).exp_m1() };
        let (discount, own) = (R::ONE + loss, if is_held { R::ONE } else { R::ZERO });
        self.tangents[PARAMETER] += time * (own - self.value);
        self.tangents = self.tangents.map(|tangent| discount * tangent);
        (self.discount, self.value) = (discount * self.discount + loss, discount * self.value - own * loss);
        discount
    }
}

/// What has passed since the last samples.
#[derive(Clone, Copy, Default)]
pub struct Clock<R> {
    pub time: R,
    pub integrals: Forwards<R>,
    pub escrow: Escrow<R>,
    pub interest: Accrual<R>,
    pub dividends: Accrual<R>,
}

impl<R: Real> Clock<R> {
    pub fn restarted(&self) -> Self {
        Self { escrow: self.escrow, ..Self::default() }
    }

    /// Notes that the time of no exercise up to now has these derivatives in the parameters.
    pub fn delay(&mut self, forwards: &Forwards<R>, delays: &[R; PARAMETERS]) {
        for (accrual, forward) in [(&mut self.interest, forwards.rate), (&mut self.dividends, forwards.dividend_yield)]
        {
            accrual.tangents = core::array::from_fn(|p| accrual.tangents[p] + forward * delays[p]);
        }
    }

    /// Goes back by `time`, with the nodes. With `is_held` there is no exercise in that time.
    pub fn advance(&mut self, forwards: &Forwards<R>, time: R, is_held: bool, nodes: &mut [KeptNode<R>]) {
        let cash = self.interest.advance::<1>(forwards.rate, time, is_held);
        let asset = self.dividends.advance::<2>(forwards.dividend_yield, time, is_held);
        let (Escrow { value, duration }, carry) = (self.escrow, cash / asset);
        self.escrow = Escrow { value: value * carry, duration: (duration + time * value) * carry };
        self.time += time;
        self.integrals.rate += forwards.rate * time;
        self.integrals.dividend_yield += forwards.dividend_yield * time;
        self.integrals.variance += forwards.variance * time;
        for node in nodes {
            node.time += time;
            node.variance += forwards.variance * time;
            node.level -= forwards.drift() * time;
            node.cash_weight *= cash;
            node.asset_weight *= asset;
        }
    }
}
