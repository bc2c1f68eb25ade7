//! The one loop over resolutions.
//!
//! A solver gives samples of its outputs at each level. With d the change of an output from the level before, and
//! rho the factor by which that change fell, the changes still to come sum to d / (rho - 1): Aitken's estimate, which
//! Roache (1994) multiplies by a factor of safety. A change is never trusted to have fallen faster than the method's
//! order allows, since two levels can agree by chance.

use crate::math::Real;

/// Roache's factor for an order that is not known for certain.
const SAFETY: f64 = 3.0;
/// Changes that fall more slowly than this, or not at all, are rounding or the noise of a free boundary.
const SLOWEST_RATE: f64 = 2.0;
/// The first level that has an error estimate.
pub const JUDGED_LEVEL: usize = 2;
/// A level is costly if the budget would not pay for it this many times.
const COSTLY: usize = 64;
/// No solver has this many levels within any budget.
const MAX_LEVELS: usize = 32;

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

/// One number that a level found.
#[derive(Clone, Copy)]
pub struct Sample<R> {
    /// Samples of one output share their error, so that a change of sign in it hides nothing.
    pub output: usize,
    pub value: R,
    /// The error that the promise allows.
    pub tolerance: R,
}

/// Each output's estimated error over its tolerance: at most 1 keeps the promise.
#[derive(Clone, Copy, Debug)]
pub struct Errors<R, const OUTPUTS: usize>(pub [R; OUTPUTS]);

impl<R: Real, const OUTPUTS: usize> Errors<R, OUTPUTS> {
    pub fn of(&self, output: usize) -> R {
        self.0.get(output).copied().unwrap_or(R::INFINITY)
    }

    pub fn is_within_tolerance(&self, output: usize) -> bool {
        self.of(output) <= R::ONE
    }

    pub fn worst(&self) -> R {
        self.0.iter().fold(R::ZERO, |worst, &error| worst.max(error))
    }
}

/// The state of the loop, for `OUTPUTS` outputs with at most `SAMPLES` samples in all. A solver solves at
/// [`Refinement::level`], records its samples, and does so again until [`Refinement::is_finished`]. The level that it
/// solved last is then the best. The first level is always solved, whatever the budget.
pub struct Refinement<R, const OUTPUTS: usize, const SAMPLES: usize> {
    fastest_rate: R,
    level: usize,
    previous: [R; SAMPLES],
    recorded: usize,
    changes: [Option<R>; OUTPUTS],
    earlier_changes: [R; OUTPUTS],
    errors: Errors<R, OUTPUTS>,
    best: (usize, Errors<R, OUTPUTS>),
    is_repeating_best: bool,
}

impl<R: Real, const OUTPUTS: usize, const SAMPLES: usize> Refinement<R, OUTPUTS, SAMPLES> {
    /// `fastest_rate` is the most by which an error can fall from one level to the next.
    pub fn new(fastest_rate: R) -> Self {
        let errors = Errors([R::INFINITY; OUTPUTS]);
        Self {
            fastest_rate,
            level: 0,
            previous: [R::NAN; SAMPLES],
            recorded: 0,
            changes: [None; OUTPUTS],
            earlier_changes: errors.0,
            errors,
            best: (0, errors),
            is_repeating_best: false,
        }
    }

    /// Forgets the levels so far.
    #[inline(never)]
    pub fn restart(&mut self) {
        *self = Self::new(self.fastest_rate);
    }

    pub fn level(&self) -> usize {
        self.level
    }

    /// Whether this level has been solved before, and turned out the best.
    pub fn is_repeating_best(&self) -> bool {
        self.is_repeating_best
    }

    /// Those of the last level that was judged.
    pub fn errors(&self) -> Errors<R, OUTPUTS> {
        self.errors
    }

    /// Every level records the same samples in the same order. Outputs whose error is already small may be left out,
    /// if their samples come last; they then keep that error. An output that is never sampled has none.
    pub fn record(&mut self, Sample { output, value, tolerance }: Sample<R>) {
        let change = self.change(value, tolerance);
        self.record_change(output, change);
    }

    /// Takes the next sample, and returns its change from the level before, over its tolerance.
    pub fn change(&mut self, value: R, tolerance: R) -> R {
        let before = self.previous.get_mut(self.recorded).map_or(R::NAN, |slot| core::mem::replace(slot, value));
        self.recorded += 1;
        if value == before { R::ZERO } else { (value - before).abs() / tolerance }
    }

    /// Counts such a change toward an output.
    pub fn record_change(&mut self, output: usize, change: R) {
        if let Some(worst) = self.changes.get_mut(output) {
            *worst = Some(if change.is_nan() { R::INFINITY } else { change.max(worst.unwrap_or(change)) });
        }
    }

    /// Judges the level just recorded, and moves to another unless it is the last. `work` is the next level's, or
    /// `None` if there is none.
    pub fn is_finished(&mut self, work: Option<usize>, budget: &Budget) -> bool {
        if self.is_repeating_best {
            return true;
        }
        for ((error, earlier), change) in self.errors.0.iter_mut().zip(&mut self.earlier_changes).zip(&mut self.changes)
        {
            match change.take() {
                Some(change) => *error = estimate(core::mem::replace(earlier, change), change, self.fastest_rate),
                None if self.level == 0 => *error = R::ZERO,
                None => {}
            }
        }
        self.recorded = 0;
        if self.errors.worst() <= self.best.1.worst() {
            self.best = (self.level, self.errors);
        }
        let is_affordable = |work: usize| !self.is_hopeless(work, budget) && budget.charge(work);
        if self.errors.worst() > R::ONE && self.level < MAX_LEVELS && work.is_some_and(is_affordable) {
            self.level += 1;
            return false;
        }
        self.best.0 == self.level || !self.return_to_best()
    }

    /// Whether the next level is costly, and even the fastest rate would not reach the tolerance within the budget. Work
    /// grows by at least the root of that rate.
    fn is_hopeless(&self, work: usize, budget: &Budget) -> bool {
        let levels_like_next = R::from_count(budget.left().checked_div(work).unwrap_or(usize::MAX).min(COSTLY));
        let reach = levels_like_next * levels_like_next * self.fastest_rate * self.fastest_rate;
        self.level >= JUDGED_LEVEL && levels_like_next < R::from_count(COSTLY) && !self.best.1.worst().less(reach)
    }

    /// For a level that could not be solved: goes back to the best one, if there is one that has not been tried again.
    pub fn return_to_best(&mut self) -> bool {
        let is_possible = self.level > 0 && !self.is_repeating_best;
        ((self.level, self.errors), self.is_repeating_best) = (self.best, true);
        is_possible
    }
}

/// The error left after two successive changes.
fn estimate<R: Real>(earlier: R, latest: R, fastest_rate: R) -> R {
    let change = latest.max(earlier / fastest_rate);
    if change == R::ZERO || change == R::INFINITY {
        return change;
    }
    R::of(SAFETY) * change / ((earlier / change).max(R::of(SLOWEST_RATE)) - R::ONE)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The last level solved and whether it is accurate, where the levels have these errors against a tolerance of 1.
    fn outcome(errors: &[f64], budget: usize) -> (usize, bool) {
        let (mut refinement, budget) = (Refinement::<f64, 1, 1>::new(4.0), Budget(budget.into()));
        loop {
            let level = refinement.level();
            refinement.record(Sample { output: 0, value: errors[level], tolerance: 1.0 });
            if refinement.is_finished((level + 1 < errors.len()).then_some(10), &budget) {
                return (level, refinement.errors().is_within_tolerance(0));
            }
        }
    }

    #[test]
    fn it_stops_once_the_error_is_safely_within_tolerance() {
        assert_eq!(outcome(&[64.0, 16.0, 4.0, 1.0, 0.25, 0.06], 100), (4, true));
    }

    #[test]
    fn two_levels_that_agree_by_chance_do_not_end_it() {
        assert_eq!(outcome(&[64.0, 5.0, 5.0, 1.0, 0.25, 0.06], 100), (4, true));
    }

    #[test]
    fn it_keeps_the_best_level_when_a_later_one_breaks_down() {
        assert_eq!(outcome(&[64.0, 16.0, 4.0, 1e18, f64::NAN], 100), (2, false));
    }

    #[test]
    fn the_budget_ends_it() {
        assert_eq!(outcome(&[64.0, 16.0, 4.0, 1.0, 0.25], 25), (2, false));
        assert_eq!(outcome(&[64e6, 16e6, 4e6, 1e6, 0.25e6], 100), (2, false));
    }
}
