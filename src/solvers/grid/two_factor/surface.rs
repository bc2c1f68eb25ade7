//! The exercise boundary over time and level.

use super::boundary::across_levels;
use super::plane::{row, row_mut};
use super::problem::ScaledProblem;
use crate::contract::Region;
use crate::error::{Checked, Error};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::solvers::{Chance, Interval, expiry};

/// So many times trace a boundary that no dividend or pillar breaks.
pub const SMOOTH_TIMES: usize = 64;

/// A lowest row below this share of the third counts as zero: it would hold no region worth the boundary's promise.
const NEXT_TO_ZERO: f64 = 0.1;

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

    /// The exercise region in the caller's units, as a grid has it whose `rows` have these spots. It is inaccurate if the
    /// grid's end cuts it short.
    pub fn region(
        &self,
        problem: &ScaledProblem<R>,
        spot: &dyn Fn(usize) -> R,
        rows: usize,
        remaining: R,
        level: Option<R>,
    ) -> Checked<Region<R>> {
        let (posed, sign, empty) = (problem.posed, problem.side.sign::<R>(), Region::empty(problem.side));
        let period = match (expiry::known_region(posed, remaining, level), posed.period_at(remaining)) {
            (Ok(Some(known)), _) => return Checked::exact(known),
            (Ok(None), Some(period)) => period,
            _ => return posed.unknown_region(),
        };
        let (scaled, is_ex_date) =
            (level.map_or(problem.level, |it| it / problem.level_unit), expiry::is_ex_date(posed, remaining));
        let is_last = posed.chance_at(remaining) == Chance::Last;
        let anywhere = Some(Interval { low: R::ZERO, high: R::INFINITY }).filter(|_| is_last);
        let Some(possible) = anywhere.or(problem.gaining_spots(&problem.carry(period.rates), scaled)) else {
            return Checked::exact(empty);
        };
        let end = |which: usize| {
            self.end(which, remaining, scaled, &|| {
                let limit = expiry::known_region(posed, R::ZERO, level).ok().flatten().filter(|&limit| limit != empty);
                let ends = limit.map(|Region { lower, upper }| problem.ends(Interval { low: lower, high: upper }));
                ends.map_or(R::NAN, |ends| R::load(&ends, which) / problem.unit)
            })
        };
        let (near, has_two) = (end(0), !self.ends[1].is_empty());
        let is_first_row = (near - spot(0)).abs() <= R::EPSILON.sqrt() * spot(0).max(spot(1));
        // A boundary next to the lowest row is sound only if that row is next to zero, on the scale of the cells there.
        let inner = Interval::point(spot(2)).including(spot(rows.wrapping_sub(3)));
        let lowest = spot(0).min(spot(rows.wrapping_sub(1)));
        let reaches_zero = lowest <= R::of(NEXT_TO_ZERO) * inner.low;
        if near.is_nan() || (is_last && is_first_row) {
            // Otherwise the region may lie beyond the grid.
            let may_gain = problem.all_gaining_spots(problem.levels).any(|spots| spots.is_some());
            let is_nowhere = is_ex_date || !may_gain || (reaches_zero && sign < R::ZERO);
            return Checked { value: empty, accurate: has_two || (is_nowhere && !near.is_nan()) };
        }
        let Region { lower, upper } = match has_two.then(|| end(1)).filter(|&deep| sign * (deep - spot(1)) < R::ZERO) {
            Some(deep) if sign * (deep - near) > R::ZERO => Region { lower: near.min(deep), upper: near.max(deep) },
            Some(_) => return Checked::exact(empty),
            None => Region::beyond(problem.side, near),
        };
        let [lower, upper] = [lower, upper].map(|end| problem.unit * end.max(possible.low).min(possible.high));
        let accurate = is_ex_date || (near <= inner.high && (near >= inner.low || reaches_zero));
        Checked { value: Region { lower, upper }, accurate }
    }
}
