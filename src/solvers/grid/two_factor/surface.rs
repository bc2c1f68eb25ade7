//! The exercise boundary over time and level.

use super::boundary::across_levels;
use super::plane::{row, row_mut};
use super::problem::ScaledProblem;
use crate::contract::{Region, Side};
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::schedule::Period;
use crate::solvers::Interval;

/// So many times trace a boundary that no dividend or pillar breaks.
pub const SMOOTH_TIMES: usize = 64;

/// The ends of the exercise region at some of the time steps. The levels are the same at each.
#[derive(Default)]
pub struct Surface<'a, R> {
    levels: &'a mut [R],
    /// The roots of the times to expiry. An ex-date comes twice, and the second is before the drop.
    times: &'a mut [R],
    kept: usize,
    /// The end nearer the strike, and the deeper one if there may be two. See [`Boundaries`](super::boundary::Boundaries).
    ends: [&'a mut [R]; 2],
}

impl<'a, R: Real> Surface<'a, R> {
    /// For one boundary.
    pub const fn workspace_size(times: usize, columns: usize) -> usize {
        Workspace::size_for::<R>(columns)
            + Workspace::size_for::<R>(times)
            + Workspace::size_for::<R>(times * columns)
            + Workspace::size_for::<R>(0)
    }

    pub fn new(times: usize, columns: usize, has_two: bool, workspace: &mut Workspace<'a>) -> Result<Self, Error> {
        let ends = [workspace.take(times * columns)?, workspace.take(if has_two { times * columns } else { 0 })?];
        Ok(Self { levels: workspace.take(columns)?, times: workspace.take(times)?, kept: 0, ends })
    }

    /// Whether this one of so many times is to be kept: the first few, where the boundary bends most, and others evenly
    /// spread up to the last.
    pub fn wants(&self, index: usize, count: usize) -> bool {
        let past_first = |number: usize| number.saturating_sub(self.times.len() / 4);
        let (seen, room) = (past_first(index + 1), past_first(self.times.len()));
        self.kept < self.times.len()
            && seen.saturating_mul(room) >= past_first(self.kept + 1).saturating_mul(past_first(count))
    }

    /// `end` gives the nearer (0) or the deeper (1) end in a column.
    pub fn keep(&mut self, remaining: R, levels: &[R], end: &dyn Fn(usize, usize) -> R) {
        self.levels.iter_mut().zip(levels).for_each(|(kept, &level)| *kept = level);
        remaining.sqrt().store(self.times, self.kept);
        for (which, ends) in self.ends.iter_mut().enumerate() {
            for (column, kept) in row_mut(ends, self.kept, levels.len()).iter_mut().enumerate() {
                *kept = end(which, column);
            }
        }
        self.kept += 1;
    }

    /// Linear in the root of the time to expiry, from `at_expiry` on.
    fn end(&self, which: usize, remaining: R, level: R, at_expiry: &dyn Fn() -> R) -> R {
        let (times, root) = (self.times.get(..self.kept).unwrap_or_default(), remaining.sqrt());
        let ends = self.ends.get(which).map_or(&[][..], |ends| ends);
        let at = |time: usize| across_levels::<R, 4>(self.levels, row(ends, time, self.levels.len()), level)[0];
        let later = times.partition_point(|&time| time <= root);
        let (start, from) = later
            .checked_sub(1)
            .map_or_else(|| (R::ZERO, at_expiry()), |earlier| (R::load(times, earlier), at(earlier)));
        let Some(&end) = times.get(later).filter(|_| root > start) else { return from };
        let (to, share) = (at(later), (root - start) / (end - start));
        let between = from + (to - from) * share;
        if between.is_finite() {
            between
        } else if share < R::of(0.5) {
            from
        } else {
            to
        }
    }

    /// The exercise region as a grid on these `spots` has it. It is inaccurate if the grid's end cuts it short.
    pub fn exercised_spots(
        &self,
        problem: &ScaledProblem<R>,
        spots: &[R],
        period: &Period<R>,
        remaining: R,
        level: R,
    ) -> Checked<Option<Interval<R>>> {
        problem.exercised_spots(period, remaining, level, || {
            let (sign, has_two) = (problem.side.sign::<R>(), !self.ends[1].is_empty());
            let at_expiry = |which: usize| {
                let limit = problem.region_at_expiry(period, level).value;
                limit.map_or(R::NAN, |spots| R::load(&problem.ends(spots), which))
            };
            let near = self.end(0, remaining, level, &|| at_expiry(0));
            let spot = |index: usize| spots.get(index).copied().unwrap_or(R::NAN);
            let is_first_row = |end: R| (end - spot(0)).abs() <= R::of(1e-3) * (spot(1) - spot(0)).abs();
            let is_ex_date = problem.is_ex_date(period, remaining);
            if near.is_nan() || (is_ex_date && is_first_row(near)) {
                return Checked { value: None, accurate: has_two || !near.is_nan() };
            }
            let Region { lower, upper } = Region::beyond(problem.side, near);
            let deep = if has_two { self.end(1, remaining, level, &|| at_expiry(1)) } else { spot(0) };
            let value = if sign * (deep - spot(1)) < R::ZERO {
                (sign * (deep - near) > R::ZERO).then(|| Interval::point(near).including(deep))
            } else {
                Some(Interval { low: lower, high: upper })
            };
            let inner = Interval::point(spot(2)).including(spot(spots.len().wrapping_sub(3)));
            let lowest = if problem.side == Side::Put { spot(0) } else { spot(spots.len().wrapping_sub(1)) };
            let reaches_zero = lowest <= R::of(0.1) * inner.low;
            Checked { value, accurate: is_ex_date || (near <= inner.high && (near >= inner.low || reaches_zero)) }
        })
    }
}
