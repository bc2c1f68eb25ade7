//! The budget of a call, and the error estimate of a sequence of stages.
//!
//! A solver records how much each output changed from the stage before. If those changes go on falling by a factor rho,
//! the ones still to come sum to (the last change) / (rho - 1). That is Aitken's estimate, which Roache (1994) multiplies
//! by a factor of safety. Two stages can agree by chance, so there is a second estimate, and the larger counts: the
//! change before the last is about the error two stages back, and that has fallen at no more than the method's order.

use crate::math::Real;

/// Roache's factor for an order that is not known for certain.
const SAFETY: f64 = 3.0;
/// Changes that fall more slowly than this, or not at all, are rounding or the noise of a free boundary.
const SLOWEST_RATE: f64 = 2.0;
/// The first stage that has an error estimate.
pub const JUDGED_STAGE: usize = 2;
/// A stage is costly if the budget would not pay for it this many times.
const COSTLY: usize = 64;
/// No solver has this many stages within any budget.
const MAX_STAGES: usize = 32;

/// The error that is left after this change, at the slowest rate of convergence.
pub fn slowest_error<R: Real>(change: R) -> R {
    R::of(SAFETY / (SLOWEST_RATE - 1.0)) * change
}

/// The work that one call may still do, in units of about one grid node advanced by one time step.
#[derive(Clone)]
pub struct Budget(core::cell::Cell<usize>);

impl Default for Budget {
    fn default() -> Self {
        Self::for_solves(1)
    }
}

impl Budget {
    /// About a second for each solve.
    pub fn for_solves(count: usize) -> Self {
        Self(core::cell::Cell::new(count.saturating_mul(100_000_000)))
    }

    /// Takes the work from the budget, if that much is left.
    pub fn charge(&self, work: usize) -> bool {
        self.0.get().checked_sub(work).inspect(|&left| self.0.set(left)).is_some()
    }

    /// For work that is done whatever is left.
    pub fn spend(&self, work: usize) {
        self.0.set(self.0.get().saturating_sub(work));
    }

    pub fn left(&self) -> usize {
        self.0.get()
    }

    pub fn is_spent(&self) -> bool {
        self.0.get() == 0
    }
}

/// The factors by which an output's changes may fall from one stage to the next.
#[derive(Clone, Copy)]
pub struct Convergence<R> {
    /// The most that the method's order allows.
    pub fastest: R,
    /// The most that is believed to go on, once it has been seen.
    pub trusted: R,
}

impl<R: Real> Convergence<R> {
    pub fn slowest() -> Self {
        Self { fastest: R::of(SLOWEST_RATE), trusted: R::of(SLOWEST_RATE) }
    }

    /// The error that is left after two successive changes.
    fn estimate(&self, earlier: R, latest: R) -> R {
        let seen = if latest * self.trusted < earlier { self.trusted } else { earlier / latest };
        let rate = if seen > R::of(SLOWEST_RATE) { seen } else { R::of(SLOWEST_RATE) };
        R::of(SAFETY) * (latest / (rate - R::ONE)).max(earlier / (self.fastest * self.fastest))
    }
}

/// The errors of `OUTPUTS` outputs, each over its tolerance. A solver solves at [`Refinement::stage`], records its
/// changes, and does so again until [`Refinement::is_finished`]. The stage that it solved last is then the best.
pub struct Refinement<'a, R, const OUTPUTS: usize> {
    rates: &'a [Convergence<R>; OUTPUTS],
    stage: usize,
    /// Negative for an output that this stage has not recorded.
    changes: [R; OUTPUTS],
    earlier_changes: [R; OUTPUTS],
    errors: [R; OUTPUTS],
    best: (usize, [R; OUTPUTS]),
    is_repeating_best: bool,
}

fn worst<R: Real>(errors: &[R]) -> R {
    errors.iter().fold(R::ZERO, |worst, &error| worst.max(error))
}

impl<'a, R: Real, const OUTPUTS: usize> Refinement<'a, R, OUTPUTS> {
    pub fn new(rates: &'a [Convergence<R>; OUTPUTS]) -> Self {
        let (changes, errors) = ([-R::ONE; OUTPUTS], [R::INFINITY; OUTPUTS]);
        Self { rates, stage: 0, changes, earlier_changes: errors, errors, best: (0, errors), is_repeating_best: false }
    }

    /// Forgets the stages so far.
    #[inline(never)]
    pub fn restart(&mut self) {
        *self = Self::new(self.rates);
    }

    pub fn stage(&self) -> usize {
        self.stage
    }

    /// Whether this stage has been solved before, and turned out the best.
    pub fn is_repeating_best(&self) -> bool {
        self.is_repeating_best
    }

    /// Whether the stage before this one was the last to be solved.
    pub fn follows_last(&self) -> bool {
        self.stage > 0 && !self.is_repeating_best
    }

    /// An output's error on the last stage that was judged: at most 1 keeps the promise.
    pub fn of(&self, output: usize) -> R {
        self.errors.get(output).copied().unwrap_or(R::INFINITY)
    }

    pub fn is_within_tolerance(&self, output: usize) -> bool {
        self.of(output) <= R::ONE
    }

    /// Counts a change from the stage before, over its tolerance, toward an output. The largest counts. An output that a
    /// stage leaves out keeps its error, and one that is never recorded has none.
    pub fn record(&mut self, output: usize, change: R) {
        if let Some(largest) = self.changes.get_mut(output) {
            *largest = if change.is_nan() || self.stage == 0 { R::INFINITY } else { change.max(*largest) };
        }
    }

    /// Judges the stage just recorded, and moves to another unless it is the last. `next_work` is the next stage's.
    pub fn is_finished(&mut self, next_work: usize, budget: &Budget) -> bool {
        if self.is_repeating_best {
            return true;
        }
        let changes = self.changes.iter_mut().zip(&mut self.earlier_changes);
        for ((error, rates), (change, earlier)) in self.errors.iter_mut().zip(self.rates).zip(changes) {
            let latest = core::mem::replace(change, -R::ONE);
            if latest >= R::ZERO {
                *error = rates.estimate(core::mem::replace(earlier, latest), latest);
            } else if self.stage == 0 {
                (*error, *earlier) = (R::ZERO, R::ZERO);
            }
        }
        if worst(&self.errors) <= worst(&self.best.1) {
            self.best = (self.stage, self.errors);
        }
        if worst(&self.errors) > R::ONE && self.stage < MAX_STAGES && self.is_worthwhile(next_work, budget) {
            self.stage += 1;
            return false;
        }
        self.best.0 == self.stage || !self.return_to_best()
    }

    /// Whether the budget pays for the next stage, and if that is costly, for enough to reach the tolerance at the
    /// fastest rate. Errors fall no faster than the square of the work grows.
    fn is_worthwhile(&self, work: usize, budget: &Budget) -> bool {
        let affordable = budget.left().checked_div(work).unwrap_or(COSTLY).min(COSTLY);
        let reach = R::from_count(affordable) * self.rates.iter().fold(R::ZERO, |most, rates| most.max(rates.fastest));
        // The last changes stand in for errors that an unsound stage has left unknown.
        let error = if worst(&self.best.1).is_finite() { worst(&self.best.1) } else { worst(&self.earlier_changes) };
        affordable > 0 && (affordable == COSTLY || self.stage < JUDGED_STAGE || error < reach * reach)
    }

    /// For a stage that could not be solved: goes back to the best one, if there is one that has not been tried again.
    pub fn return_to_best(&mut self) -> bool {
        let is_possible = self.follows_last();
        ((self.stage, self.errors), self.is_repeating_best) = (self.best, true);
        is_possible
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The last stage solved and whether it is accurate, where the stages have these errors against a tolerance of 1, and
    /// each takes 10 units of work.
    fn outcome(errors: &[f64], budget: usize) -> (usize, bool) {
        let (rates, budget) = ([Convergence { fastest: 4.0, trusted: 4.0 }], Budget(budget.into()));
        let mut refinement = Refinement::new(&rates);
        loop {
            let stage = refinement.stage();
            budget.spend(10);
            refinement.record(0, (errors[stage] - errors[stage.saturating_sub(1)]).abs());
            if refinement.is_finished(if stage + 1 < errors.len() { 10 } else { usize::MAX }, &budget) {
                return (stage, refinement.is_within_tolerance(0));
            }
        }
    }

    #[test]
    fn it_stops_once_the_error_is_safely_within_tolerance() {
        assert_eq!(outcome(&[64.0, 16.0, 4.0, 1.0, 0.25, 0.06], 100), (4, true));
    }

    #[test]
    fn two_stages_that_agree_by_chance_do_not_end_it() {
        assert_eq!(outcome(&[64.0, 5.0, 5.0, 1.0, 0.25, 0.06], 100), (4, true));
    }

    #[test]
    fn it_keeps_the_best_stage_when_a_later_one_breaks_down() {
        assert_eq!(outcome(&[64.0, 16.0, 4.0, 1e18, f64::NAN], 100), (2, false));
    }

    #[test]
    fn the_budget_ends_it() {
        assert_eq!(outcome(&[64.0, 16.0, 4.0, 1.0, 0.25], 35), (2, false));
        assert_eq!(outcome(&[64e6, 16e6, 4e6, 1e6, 0.25e6], 100), (2, false));
    }
}
