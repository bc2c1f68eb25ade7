//! The one loop over resolutions.
//!
//! A solver gives samples of its outputs at each level. With d the change of an output from the level before, and
//! rho the factor by which that change fell, the changes still to come sum to d / (rho - 1): Aitken's estimate, which
//! Roache (1994) multiplies by a factor of safety. A change is never trusted to have fallen faster than the method's
//! order allows, since two levels can agree by chance.

use crate::error::Error;
use crate::math::Real;

/// Roache's factor for an order that is not known for certain.
const SAFETY: f64 = 3.0;
/// Changes that fall more slowly than this, or not at all, are rounding or the noise of a free boundary.
const SLOWEST_RATE: f64 = 2.0;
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

/// A problem that can be solved at rising levels of resolution, for `OUTPUTS` outputs.
pub trait Discretization<R: Real, const OUTPUTS: usize> {
    /// The most by which an error can fall from one level to the next.
    const FASTEST_RATE: f64;

    /// The work of a level, or `None` if it does not fit in memory. `errors` are those so far.
    fn work(&mut self, level: usize, errors: &Errors<R, OUTPUTS>) -> Option<usize>;

    /// Solves, and records the same samples in the same order at every level. Outputs whose error is already small
    /// may be left out, if their samples come last; they then keep that error.
    fn solve(&mut self, level: usize, record: &mut dyn FnMut(Sample<R>)) -> Result<(), Error>;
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

    fn worst(&self) -> R {
        self.0.iter().fold(R::ZERO, |worst, &error| worst.max(error))
    }
}

/// Refines until every output is within its tolerance, or the levels or the budget run out. The best level is the
/// last one solved. The first is always solved, whatever the budget. A level records at most `SAMPLES` samples.
pub fn refine<R: Real, D: Discretization<R, OUTPUTS>, const OUTPUTS: usize, const SAMPLES: usize>(
    solver: &mut D,
    budget: &Budget,
) -> Result<Errors<R, OUTPUTS>, Error> {
    let (mut previous, mut earlier_changes) = ([R::NAN; SAMPLES], [R::INFINITY; OUTPUTS]);
    let mut errors = Errors([R::INFINITY; OUTPUTS]);
    let (mut best, mut last) = ((0, errors), 0);
    for level in 0..MAX_LEVELS {
        if !solver.work(level, &errors).is_some_and(|work| budget.charge(work)) && level > 0 {
            break;
        }
        let (mut changes, mut slots) = ([None::<R>; OUTPUTS], previous.iter_mut());
        solver.solve(level, &mut |Sample { output, value, tolerance }| {
            let before = slots.next().map_or(R::NAN, |slot| core::mem::replace(slot, value));
            let change = if value == before { R::ZERO } else { (value - before).abs() / tolerance };
            if let Some(worst) = changes.get_mut(output) {
                *worst = Some(if change.is_nan() { R::INFINITY } else { change.max(worst.unwrap_or(change)) });
            }
        })?;
        for ((error, earlier), change) in errors.0.iter_mut().zip(&mut earlier_changes).zip(changes) {
            match change {
                Some(change) => *error = estimate(core::mem::replace(earlier, change), change, R::of(D::FASTEST_RATE)),
                None if level == 0 => *error = R::ZERO,
                None => {}
            }
        }
        last = level;
        if errors.worst() <= best.1.worst() {
            best = (level, errors);
        }
        if errors.worst() <= R::ONE {
            break;
        }
    }
    if best.0 != last {
        solver.work(best.0, &best.1);
        solver.solve(best.0, &mut |_| ())?;
    }
    Ok(best.1)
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

    /// Gives the listed errors in turn, against a tolerance of 1.
    struct Scripted(&'static [f64], usize);

    impl Discretization<f64, 1> for Scripted {
        const FASTEST_RATE: f64 = 4.0;

        fn work(&mut self, level: usize, _: &Errors<f64, 1>) -> Option<usize> {
            (level < self.0.len()).then_some(10)
        }

        fn solve(&mut self, level: usize, record: &mut dyn FnMut(Sample<f64>)) -> Result<(), Error> {
            self.1 = level;
            record(Sample { output: 0, value: self.0[level], tolerance: 1.0 });
            Ok(())
        }
    }

    fn outcome(errors: &'static [f64], budget: usize) -> (usize, bool) {
        let mut solver = Scripted(errors, 0);
        let found = refine::<_, _, 1, 1>(&mut solver, &Budget(budget.into())).unwrap();
        (solver.1, found.is_within_tolerance(0))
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
        assert_eq!(outcome(&[64.0, 16.0, 4.0, 1.0, 0.25], 35), (2, false));
    }
}
