//! What the induction is asked, and what it hands back.

use super::lognormal::Forwards;
use super::piecewise::{PanelTangents, Piecewise, Quadrature, Tail};
use super::reach::Tolerance;
use super::spot_drop::Drop;
use super::time_value::{Clock, Group, Node, TimeValue};
use crate::contract::{Contract, Side};
use crate::math::Real;
use crate::models::schedule::Period;
use crate::models::{Dividend, Schedule};
use crate::solvers::Interval;
use heapless::Vec;

/// With more nodes than this, sampling afresh costs less than summing over them. It keeps the work linear.
pub const MOST_KEPT_NODES: usize = 48;
/// How often the rule at a segment's end may be cut by 4, which takes 8 more nodes each time.
pub const MAX_CUTS: usize = 7;
const MAX_NODES: usize = MOST_KEPT_NODES + 16 + 8 * MAX_CUTS;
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
#[derive(Default)]
pub struct State<R> {
    pub later: Piecewise<R>,
    pub tangents: PanelTangents,
    pub nodes: Vec<Node<R>, MAX_NODES>,
    pub groups: Vec<Group<R>, MAX_GROUPS>,
    pub clock: Clock<R>,
    /// The exercise boundary's log spot, if it is within reach.
    pub boundary: Option<R>,
    /// The nodes resolve gamma from this far from the boundary.
    pub resolved: R,
}

impl<R: Real> State<R> {
    /// The payoff's time value, which is 0 in the money.
    pub fn reset(&mut self, task: &Task<R>) {
        self.clear();
        let (payoff, zero) = (Tail { constant: -task.sign(), slope: task.sign(), ..Tail::default() }, Tail::default());
        let tails = if task.contract.side == Side::Put { [zero, payoff] } else { [payoff, zero] };
        (self.later.tails, self.clock) = (tails, Clock::default());
        self.boundary = task.is_american.then_some(R::ZERO);
    }

    /// Starts the representation afresh from these samples.
    pub fn restart(&mut self, later: &Piecewise<R>, tangents: &PanelTangents, clock: Clock<R>) {
        self.clear();
        self.later.copy_from(later);
        // The capacities are the same.
        let _ = self.tangents.extend_from_slice(tangents);
        self.clock = clock;
    }

    fn clear(&mut self) {
        self.later.panels.clear();
        self.tangents.clear();
        self.nodes.clear();
        self.groups.clear();
    }

    pub fn value(&self, task: &Task<R>, quadrature: Quadrature<R>) -> TimeValue<'_, R> {
        let Self { later, tangents, nodes, groups, clock, .. } = self;
        let tangents = task.has_tangents.then_some(tangents);
        TimeValue { sign: task.sign(), later, tangents, nodes, groups, clock, quadrature }
    }
}
