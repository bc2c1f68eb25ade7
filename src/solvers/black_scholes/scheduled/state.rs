//! What the induction is asked, and what it hands back.

use super::clock::Clock;
use super::lognormal::Forwards;
use super::node::{Group, KeptNode};
use super::piecewise::{Panel, Piecewise, Quadrature, Tail};
use super::reach::Tolerance;
use super::sampling::Samples;
use super::spot_drop::Drop;
use super::time_value::TimeValue;
use crate::contract::{Contract, Side};
use crate::math::Real;
use crate::models::schedule::Period;
use crate::models::{Dividend, Schedule};
use crate::solvers::Interval;
use heapless::Vec;

/// With more nodes than this, sampling afresh costs less than summing over them. It keeps the work linear.
pub const MOST_KEPT_NODES: usize = 32;
/// How often the rule at a segment's end may be cut by 4, which takes 8 more nodes each time.
pub const MAX_CUTS: usize = 6;
const MAX_NODES: usize = MOST_KEPT_NODES + 16 + 8 * MAX_CUTS;
/// For the samples in use and the next ones together.
const MAX_PANELS: usize = 36;
const MAX_GROUPS: usize = MOST_KEPT_NODES / 8 + 4;

/// What is to be solved, with the strike as the unit of money.
#[derive(Clone, Copy)]
pub struct Task<'a, R> {
    pub contract: &'a Contract<R>,
    pub schedule: &'a Schedule<'a, R>,
    pub sigma: R,
    /// The logarithms of today's spots, less the escrow.
    pub spots: Interval<R>,
    pub tolerance: Tolerance<R>,
    pub is_american: bool,
    pub has_tangents: bool,
}

impl<R: Real> Task<'_, R> {
    /// 1 for a put and -1 for a call.
    pub fn sign(&self) -> R {
        -self.contract.side.sign::<R>()
    }

    pub fn forwards(&self, period: &Period<R>) -> Forwards<R> {
        let variance = self.sigma * self.sigma * period.variance_factor;
        Forwards { rate: period.rates.rate, dividend_yield: period.rates.dividend_yield, variance }
    }

    pub fn drop(&self, dividend: &Dividend<R>) -> Drop<R> {
        Drop::new(dividend, self.contract.strike, self.schedule.is_escrowed)
    }
}

/// The time value at the date that the induction has reached.
pub struct State<R> {
    /// The last samples: their tails, and the first `count` panels.
    tails: [Tail<R>; 2],
    panels: [Panel<R>; MAX_PANELS],
    count: usize,
    pub nodes: Vec<KeptNode<R>, MAX_NODES>,
    pub groups: Vec<Group<R>, MAX_GROUPS>,
    pub clock: Clock<R>,
    /// The exercise boundary's log spot, if it is within reach.
    pub boundary: Option<R>,
    /// The nodes resolve gamma from this far from the boundary.
    pub resolved: R,
}

impl<R: Real> State<R> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            tails: Default::default(),
            panels: [Panel::default(); MAX_PANELS],
            count: 0,
            nodes: Vec::new(),
            groups: Vec::new(),
            clock: Clock::default(),
            boundary: None,
            resolved: R::ZERO,
        }
    }

    /// Starts from the payoff's time value, which is 0 in the money.
    pub fn reset(&mut self, task: &Task<R>) {
        let (payoff, zero) = (Tail { constant: -task.sign(), slope: task.sign(), ..Tail::default() }, Tail::default());
        let tails = if task.contract.side == Side::Put { [zero, payoff] } else { [payoff, zero] };
        self.restart(Samples { tails, count: 0, boundary: task.is_american.then_some(R::ZERO) }, Clock::default());
    }

    /// Starts afresh from samples that are in the spare panels.
    pub fn restart(&mut self, samples: Samples<R>, clock: Clock<R>) {
        for index in 0..samples.count {
            if let Ok([slot, sampled]) = self.panels.get_disjoint_mut([index, self.count + index]) {
                *slot = *sampled;
            }
        }
        Samples { tails: self.tails, count: self.count, boundary: self.boundary } = samples;
        self.nodes.clear();
        self.groups.clear();
        self.clock = clock;
    }

    pub fn is_sampled(&self) -> bool {
        self.count > 0
    }

    pub fn value(&self, task: &Task<R>, quadrature: Quadrature<R>) -> TimeValue<'_, R> {
        let Self { tails, panels, count, nodes, groups, clock, .. } = self;
        let later = Piecewise { tails, panels: panels.get(..*count).unwrap_or_default() };
        TimeValue { sign: task.sign(), later, has_tangents: task.has_tangents, nodes, groups, clock, quadrature }
    }

    /// The same, with the panels that it leaves spare.
    pub fn value_and_spare(
        &mut self,
        task: &Task<R>,
        quadrature: Quadrature<R>,
    ) -> (TimeValue<'_, R>, &mut [Panel<R>]) {
        let Self { tails, panels, count, nodes, groups, clock, .. } = self;
        let (panels, spare) = panels.split_at_mut_checked(*count).unwrap_or_default();
        let later = Piecewise { tails, panels };
        (
            TimeValue { sign: task.sign(), later, has_tangents: task.has_tangents, nodes, groups, clock, quadrature },
            spare,
        )
    }
}
