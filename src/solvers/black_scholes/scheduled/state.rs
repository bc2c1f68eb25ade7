//! The memory that holds the time value at the date that the induction has reached.

use super::clock::Clock;
use super::premium::{Group, Node};
use super::samples::{Edge, Line, Outline, Panel, Samples};
use super::task::Task;
use super::time_value::TimeValue;
use crate::math::Real;
use heapless::Vec;

/// With more nodes than this, sampling afresh costs less than summing over them. It keeps the work linear.
pub const MOST_KEPT_NODES: usize = 64;
/// How often the rule at a segment's end may be cut, which takes 8 more nodes each time.
pub const MAX_CUTS: usize = 6;
const MAX_NODES: usize = MOST_KEPT_NODES + 24 + 8 * MAX_CUTS;
/// A segment has at least 8 nodes.
const MAX_GROUPS: usize = MOST_KEPT_NODES / 8 + 1;
/// For the samples in use and the next ones together. It is what `make test-stack` leaves of 32 KiB.
const MAX_PANELS: usize = 50;

pub struct State<R> {
    /// The last samples, with the first `count` panels.
    outline: Outline<R>,
    panels: Vec<Panel<R>, MAX_PANELS>,
    count: usize,
    pub nodes: Vec<Node<f32>, MAX_NODES>,
    pub groups: Vec<Group<R>, MAX_GROUPS>,
    pub clock: Clock<R>,
}

impl<R: Real> State<R> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            outline: Outline::default(),
            panels: Vec::new(),
            count: 0,
            nodes: Vec::new(),
            groups: Vec::new(),
            clock: Clock::default(),
        }
    }

    /// Starts from the payoff, whose time value is 0 in the money and |S - 1| out of it.
    pub fn reset(&mut self, held_side: R) {
        // The panels are filled in place, since a copy of them would not fit on the stack.
        let _ = self.panels.resize_default(MAX_PANELS);
        let (out_of_the_money, zero) =
            (Line { constant: -held_side, slope: held_side, ..Line::default() }, Line::default());
        let tails = if held_side > R::ZERO { [zero, out_of_the_money] } else { [out_of_the_money, zero] };
        self.restart(Outline { start: Edge { x: R::ZERO, kink: R::ONE }, tails, floor: zero }, 0, Clock::default());
    }

    /// Starts afresh from samples that are in the first `count` spare panels.
    pub fn restart(&mut self, outline: Outline<R>, count: usize, clock: Clock<R>) {
        for index in 0..count {
            if let Ok([slot, sampled]) = self.panels.get_disjoint_mut([index, self.count + index]) {
                *slot = *sampled;
            }
        }
        (self.outline, self.count, self.clock) = (outline, count, clock);
        self.nodes.clear();
        self.groups.clear();
    }

    /// Returns to an earlier clock and count of segments, with no sampling since.
    pub fn rewind(&mut self, clock: Clock<R>, segments: usize) {
        self.groups.truncate(segments);
        self.nodes.truncate(self.groups.iter().map(|group| group.count).sum());
        self.clock = clock;
    }

    pub fn value(&self, task: &Task<R>) -> TimeValue<'_, R> {
        let Self { outline, panels, count, nodes, groups, clock } = self;
        let later = Samples { outline, panels: panels.get(..*count).unwrap_or_default() };
        TimeValue { held_side: task.held_side(), later, has_tangents: task.has_tangents, nodes, groups, clock }
    }

    /// The same, with the panels that it leaves spare.
    pub fn value_and_spare(&mut self, task: &Task<R>) -> (TimeValue<'_, R>, &mut [Panel<R>]) {
        let Self { outline, panels, count, nodes, groups, clock } = self;
        let (panels, spare) = panels.split_at_mut_checked(*count).unwrap_or_default();
        let later = Samples { outline, panels };
        (TimeValue { held_side: task.held_side(), later, has_tangents: task.has_tangents, nodes, groups, clock }, spare)
    }
}
