//! Exercise boundaries at the caller's times.

use super::engine::{Engine, SOLVES_OF_A_CALL};
use super::model::Model;
use crate::contract::{Contract, Region};
use crate::error::{Error, require, require_non_negative};
use crate::math::Real;
use crate::models::process::Process;
use crate::solvers::refinement::Budget;
use crate::solvers::{Interval, Purpose};

/// Each this many times add the work of one solve to the call's budget.
const TIMES_OF_A_SOLVE: usize = 100;

impl<R: Real> Engine<'_, R> {
    /// The exercise boundary at each of `times`, which are years from today in [0, maturity], in any
    /// order. At maturity it is the limit from the left, and at an ex-date the one just before the drop.
    ///
    /// Where exercise is never optimal a put's boundary is 0 and a call's is infinite. Of two
    /// boundaries this is the one nearer the strike. After [`Error::Inaccurate`] the output holds
    /// the best values found; after any other error, NaN.
    pub fn boundary(
        &mut self,
        model: &dyn Model<R>,
        contract: &Contract<R>,
        times: &[R],
        boundary: &mut [R],
    ) -> Result<(), Error> {
        self.tabulate(model, contract, times, None, boundary, |region| region.boundary(contract.side))
    }

    /// Like [`Engine::boundary`], but both ends of the exercise region: under negative rates a
    /// put deep in the money is held again. Of a region in two pieces this is the one nearer the strike.
    pub fn regions(
        &mut self,
        model: &dyn Model<R>,
        contract: &Contract<R>,
        times: &[R],
        regions: &mut [Region<R>],
    ) -> Result<(), Error> {
        self.tabulate(model, contract, times, None, regions, |region| region)
    }

    /// Like [`Engine::boundary`], for a two-factor model at each of the `levels` (DMR's mean, Heston's variance), from one
    /// solve. `surface[i * levels.len() + j]` is the boundary at `times[i]` and `levels[j]`.
    pub fn boundary_surface(
        &mut self,
        model: &dyn Model<R>,
        contract: &Contract<R>,
        times: &[R],
        levels: &[R],
        surface: &mut [R],
    ) -> Result<(), Error> {
        self.tabulate(model, contract, times, Some(levels), surface, |region| region.boundary(contract.side))
    }

    fn tabulate<T: Copy>(
        &mut self,
        model: &dyn Model<R>,
        contract: &Contract<R>,
        times: &[R],
        levels: Option<&[R]>,
        output: &mut [T],
        entry: impl Fn(Region<R>) -> T,
    ) -> Result<(), Error> {
        output.fill(entry(Region { lower: R::NAN, upper: R::NAN }));
        let columns = levels.map_or(1, <[R]>::len);
        require(times.len().checked_mul(columns) == Some(output.len()), Error::LengthMismatch)?;
        require(times.iter().all(|&time| time >= R::ZERO && time <= contract.maturity), Error::TimeOutOfRange)?;
        let budget = Budget::for_solves((1 + times.len() / TIMES_OF_A_SOLVE).min(SOLVES_OF_A_CALL));
        let (mut solver, mut problem) = self.pose(model, contract, &budget)?;
        (problem.purpose, problem.times) = (Purpose::Boundary, times);
        if let Some(levels) = levels {
            require(matches!(problem.process, Process::TwoFactor(_)), Error::NotTwoFactor)?;
            problem.levels = span_of(levels)?;
        }
        let accurate = solver.read(&problem, |solution| {
            let (mut accurate, mut slots) = (true, output.iter_mut());
            for &time in times {
                for (column, slot) in (0..columns).zip(&mut slots) {
                    let level = levels.and_then(|levels| levels.get(column).copied());
                    let found = solution.region(contract.maturity - time, level);
                    accurate &= found.accurate && found.value.lower <= found.value.upper;
                    *slot = entry(found.value);
                }
            }
            accurate
        })?;
        require(accurate, Error::Inaccurate)
    }
}

fn span_of<R: Real>(levels: &[R]) -> Result<Option<Interval<R>>, Error> {
    levels.iter().try_fold(None, |span: Option<Interval<R>>, &level| {
        let level = require_non_negative(level, Error::LevelOutOfRange, Error::LevelOutOfRange)?;
        Ok(Some(span.map_or(Interval::point(level), |span| span.including(level))))
    })
}
