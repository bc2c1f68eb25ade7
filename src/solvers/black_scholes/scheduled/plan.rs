//! Chooses how to cross a period. It changes nothing, and gives each shortcut its bound from [`Losses`].

use super::losses::Losses;
use super::survey::Survey;
use super::time_value::TimeValue;
use crate::math::Real;

/// A put's lowest level is exercised within this share of the period.
const LOWEST_SHARE: f64 = 1.0 / 64.0;

/// A sweep that takes less than this share of the time is part of the singularity where the region opens.
const SHORTEST_SWEEP: f64 = 0.03;

/// A root counts as at least this old, as a share of the time that is left. The first node then lies well after the region
/// opens, though that time is known only roughly.
const LEAST_AGE: f64 = 3e-4;

pub enum Crossing<R> {
    /// With no exercise.
    Hold,
    /// With exercise at the period's start alone.
    ExerciseAtStart,
    /// Along the present exercise boundary.
    Continue,
    /// With no exercise at first, and then along a new boundary.
    Enter(Entry<R>),
}

pub struct Plan<R> {
    pub crossing: Crossing<R>,
    /// For the account.
    pub loss: R,
}

/// Where a new boundary starts, and where it is going.
#[derive(Clone, Copy)]
pub struct Entry<R> {
    pub start: Waypoint<R>,
    /// The last one before it slows down, if it first sweeps far.
    pub bend: Option<Waypoint<R>>,
    /// A log spot that stays on its held side throughout the period.
    pub limit: R,
}

/// A root of the time value with no exercise, which the boundary passes within a layer.
#[derive(Clone, Copy)]
pub struct Waypoint<R> {
    /// The years back from the period's end, and the log spot.
    pub time: R,
    pub level: R,
    /// The years since the root passed the level before. The boundary's singularity is about that far back.
    pub age: R,
    /// The layer's width.
    pub layer: R,
}

/// The cheapest crossing that loses no more than `allowance`. Exercise has a gain up to the log spot `limit`, and
/// `boundary` is the present one. With `has_failed` a new boundary starts from a finer survey, and so has less far to sweep.
#[inline(never)]
pub fn choose<R: Real>(
    value: &TimeValue<R>,
    losses: &Losses<R>,
    length: R,
    limit: R,
    boundary: Option<R>,
    allowance: R,
    has_failed: bool,
) -> Plan<R> {
    let (side, forwards) = (value.held_side, losses.forwards);
    let (range, beyond) = (losses.range(limit, length), losses.account.beyond_range());
    let (mut far, mut near) = if side > R::ZERO {
        // A put is worth at most the strike, so below the spot r t it is exercised within t years.
        (range.low.max((R::of(LOWEST_SHARE) * forwards.rate * length).max(R::ZERO).ln()), limit)
    } else {
        // With an escrow above the strike, a call gains from exercise at every spot.
        (range.high, if limit.is_finite() { limit } else { range.low })
    };
    // The levels move with the carry, and must cover the limit at every time.
    near += side * (side * forwards.carry() * length).max(R::ZERO);
    if side * (near - far) <= R::ZERO {
        return Plan { crossing: Crossing::Hold, loss: beyond };
    }

    let (mut first, mut refined, mut course) = (None::<Survey<R>>, None, None);
    for is_finer in [false, true] {
        let survey = Survey::new(value, forwards, length, far, near);
        // A finer survey stands for one cell of the first, whose other cells lose what they did.
        let total = |survey: &Survey<R>, loss: &dyn Fn(&Survey<R>, usize) -> R| {
            let others = first
                .iter()
                .flat_map(|first| first.cells().filter(|&cell| Some(cell) != refined).map(move |cell| (first, cell)));
            let mut cells = survey.cells().rev().map(|cell| (survey, cell)).chain(others);
            cells.try_fold(beyond, |sum, (survey, cell)| Some(sum + loss(survey, cell)).filter(|&sum| sum <= allowance))
        };
        let once = |survey: &Survey<R>, cell| losses.of_exercise_once(survey, cell, length);
        if let Some(loss) = total(&survey, &|survey, cell| losses.of_holding(survey, cell, length)) {
            return Plan { crossing: Crossing::Hold, loss };
        } else if let Some(loss) = total(&survey, &once).and_then(|_| total(&survey.at_start(value, length), &once)) {
            return Plan { crossing: Crossing::ExerciseAtStart, loss };
        }
        // Only the first survey sees how far the boundary will go.
        let (limit, bend) = *course.get_or_insert_with(|| {
            (survey.first_held(length), survey.last_reached.map(|index| waypoint(&survey, index, length)))
        });
        match latest_start(&survey, losses, length, boundary, bend, has_failed, is_finer) {
            Start::Present => return Plan { crossing: Crossing::Continue, loss: beyond },
            Start::New(start, loss) => {
                let bend = bend.filter(|bend| {
                    bend.time > start.time + start.age.max(R::of(SHORTEST_SWEEP) * (length - start.time))
                        && side * (bend.level - start.level) > R::ZERO
                });
                return Plan { crossing: Crossing::Enter(Entry { start, bend, limit }), loss: beyond + loss };
            }
            Start::Within(cell) => {
                (far, near) = (survey.level(cell, R::ZERO), survey.level(cell + 1, R::ZERO));
                (first, refined) = (Some(survey), Some(cell));
            }
        }
    }
    Plan { crossing: Crossing::ExerciseAtStart, loss: R::INFINITY }
}

enum Start<R> {
    Present,
    /// With its loss.
    New(Waypoint<R>, R),
    /// The cell needs a finer survey.
    Within(usize),
}

/// The latest start of a boundary that loses little enough. With `is_last` it asks for no finer survey.
fn latest_start<R: Real>(
    survey: &Survey<R>,
    losses: &Losses<R>,
    length: R,
    boundary: Option<R>,
    bend: Option<Waypoint<R>>,
    has_failed: bool,
    is_last: bool,
) -> Start<R> {
    let side = survey.held_side;
    for index in survey.cells().rev().filter(|&cell| survey.cell_depth(cell, length) > R::ZERO) {
        let start = waypoint(survey, index, length);
        if let Some(level) = boundary.filter(|&level| side * (level - survey.level(index, R::ZERO)) >= R::ZERO) {
            // One that is still sweeping goes on as a new one would.
            let age = R::of(0.5) * survey.time(index + 1);
            let is_sweeping = bend.is_some_and(|bend| side * (bend.level - level) > bend.layer) && age > R::ZERO;
            return if is_sweeping {
                Start::New(Waypoint { time: R::ZERO, level, age, ..start }, R::ZERO)
            } else {
                Start::Present
            };
        }
        // A region opens in this cell if H falls into it from the far side. In the lowest cell a put's may jump.
        let may_open = survey.slope(index) < R::ZERO;
        let may_jump = index == 0 && start.time < R::of(0.5) * survey.time(1) && survey.spacing(0) > R::of(2.0);
        if start.time < length && (!may_jump || is_last) {
            // A path that gets there unexercised was on the held side of the bend.
            let variance = losses.forwards.variance * (length - start.time);
            let distance =
                bend.map_or(R::ZERO, |bend| side * (bend.level - start.level) - bend.layer - R::of(0.5) * variance);
            let shield = if distance > R::ZERO { (-distance * distance / (variance + variance)).exp() } else { R::ONE };
            let loss = shield * losses.of_entry(survey, index, start.time);
            if loss <= losses.account.allowance() || (is_last && (may_open || index == 0)) {
                return if has_failed && !is_last { Start::Within(index) } else { Start::New(start, loss) };
            } else if start.time == R::ZERO && !may_open {
                return Start::Present;
            }
        }
        if may_open || index == 0 {
            return Start::Within(index);
        }
    }
    Start::Present
}

fn waypoint<R: Real>(survey: &Survey<R>, index: usize, length: R) -> Waypoint<R> {
    let time = survey.time(index).max(R::ZERO);
    let age = (time - survey.time(index.saturating_sub(1))).max(R::of(LEAST_AGE) * (length - time)).min(length - time);
    Waypoint { time, level: survey.level(index, time), age, layer: survey.layer(index) }
}
