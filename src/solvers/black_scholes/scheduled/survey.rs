//! Where and when holding the option would be worth less than exercising it, at eight levels of the spot.
//!
//! H is the time value with no exercise since the present date, going back. It is a lower bound on W, so the exercise
//! region lies where H <= 0. Along a forward path dH/dt = sigma^2 S^2 H_SS / 2 - r H - g. Prices are convex in the spot,
//! so H falls no faster than g + r H, and stays positive for at least H / (g + r H). Repeating that step approaches
//! the first zero from below.

use super::row::{self, Row, WIDTH, row};
use super::task::Forwards;
use super::time_value::{TimeValue, Values, discount};
use crate::math::Real;
use crate::solvers::Interval;

const MAX_PASSES: usize = 5;
/// A zero has settled once it moves by less than this share of the time that is left after it.
const SETTLED: f64 = 0.02;

/// The levels run from the exercise side to the held side. Going back by t, each moves down by (r - q) t.
pub struct Survey<R> {
    forwards: Forwards<R>,
    pub held_side: R,
    levels: Row<R>,
    /// H is positive for at least this long. A negative time means that H is negative already.
    times: Row<R>,
    /// The slope of H towards the held side at that time, or at the period's start if that is nearer.
    slopes: Row<R>,
    /// The least and the greatest gain from exercise along each level's path.
    gains: [Row<R>; 2],
    /// The level nearest the held side whose time is within the period, and has settled.
    pub last_reached: Option<usize>,
}

impl<R: Real> Survey<R> {
    pub fn new(value: &TimeValue<R>, forwards: Forwards<R>, length: R, far: R, near: R) -> Self {
        // A boundary that sweeps is about linear in time in a put's spot, and in the reciprocal of a call's.
        let side = value.held_side;
        let levels = row::ln(row::spaced((side * far).exp(), (side * near).exp())).map(|level| side * level);
        let (spots, growth) =
            (row::exp(levels).map(|spot| spot + value.clock.escrow.value), discount(forwards.carry(), length));
        let [first, last] = [R::ONE, growth].map(|growth| spots.map(|spot| forwards.gain(side, growth * spot)));
        let gains = [row(|i| first[i].min(last[i])), row(|i| first[i].max(last[i]))];
        let mut survey = Self {
            forwards,
            held_side: side,
            levels,
            times: Row::default(),
            slopes: Row::default(),
            gains,
            last_reached: None,
        };
        for pass in 0..MAX_PASSES {
            let times = survey.times.map(|time| time.max(R::ZERO).min(length));
            let (held, slopes) = survey.held(value, &times);
            let falls = row(|i| (gains[1][i] + (forwards.rate * held[i]).max(R::ZERO)).max(R::TINY));
            (survey.times, survey.slopes) = (row(|i| times[i] + held[i] / falls[i]), slopes);
            let is_settled = |&i: &usize| survey.times[i] - times[i] <= R::of(SETTLED) * (length - times[i]);
            let mut pending = (0..WIDTH).filter(|&i| survey.times[i] < length).peekable();
            let is_held = pending.peek().is_none();
            survey.last_reached = pending.filter(is_settled).last();
            if is_held || (pass > 0 && survey.last_reached.is_some()) {
                break;
            }
        }
        survey
    }

    /// With each slope that of the period's start if that is steeper. A root of H may have come back over a level.
    pub fn at_start(&self, value: &TimeValue<R>, length: R) -> Self {
        let (_, slopes) = self.held(value, &[length; WIDTH]);
        Self {
            slopes: row(|i| if slopes[i].abs() > self.slopes[i].abs() { slopes[i] } else { self.slopes[i] }),
            ..*self
        }
    }

    /// H and its slope at each level, these times back.
    fn held(&self, value: &TimeValue<R>, times: &Row<R>) -> (Row<R>, Row<R>) {
        let (forwards, side, mut values) = (self.forwards, self.held_side, Values::default());
        value.without_tangents().expect(&row(|i| self.level(i, times[i])), &forwards, times, WIDTH, &mut values);
        let (Values { jet, place, discounts }, one) = (&values, R::ONE);
        let (interest, paid) = (row(|i| one - discounts[0][i]), row(|i| one - discounts[1][i]));
        (
            row(|i| jet.value[i] - side * (interest[i] - paid[i] * (place.spot[i] + place.escrow.value[i]))),
            row(|i| side * jet.slope[i] + paid[i] * place.spot[i]),
        )
    }

    /// The log spot of a level, `time` years back.
    pub fn level(&self, index: usize, time: R) -> R {
        R::load(&self.levels, index) - self.forwards.carry() * time
    }

    pub fn time(&self, index: usize) -> R {
        R::load(&self.times, index)
    }

    pub fn slope(&self, index: usize) -> R {
        R::load(&self.slopes, index)
    }

    /// sigma^2 w / (2 g): how far beyond the root of H at this level the exercise boundary lies, if it sweeps.
    pub fn layer(&self, index: usize) -> R {
        R::of(0.5) * self.forwards.variance * self.slope(index).abs() / R::load(&self.gains[0], index).max(R::TINY)
    }

    /// A log spot that no exercise region passes within `length`.
    pub fn first_held(&self, length: R) -> R {
        let index = (0..WIDTH).rev().take_while(|&index| self.time(index) >= length).last().unwrap_or(WIDTH - 1);
        let [first, last] = [R::ZERO, length].map(|time| self.held_side * self.level(index, time));
        self.held_side * first.max(last)
    }

    /// A cell lies between the level with its index and the next.
    pub fn cells(&self) -> core::ops::Range<usize> {
        0..WIDTH - 1
    }

    pub fn cell_gains(&self, cell: usize) -> Interval<R> {
        let [least, greatest] = self.gains.each_ref().map(|gains| [cell, cell + 1].map(|index| R::load(gains, index)));
        Interval { low: least[0].min(least[1]), high: greatest[0].max(greatest[1]) }
    }

    /// A bound on -H at a level, up to `time` years back. Negative if H stays positive.
    fn depth(&self, index: usize, time: R) -> R {
        R::load(&self.gains[1], index).max(R::TINY) * (time - self.time(index))
    }

    /// The same between a level and the next. A convex H lies above its tangents at both.
    pub fn cell_depth(&self, index: usize, time: R) -> R {
        let ([far, near], spacing) = ([index, index + 1], self.spacing(index));
        let (far_slope, near_slope) = (self.slope(far), self.slope(near));
        // Where a level has no gain, its slope was read before H began to fall next to it.
        let gains = self.cell_gains(index);
        let unseen = if R::load(&self.gains[1], far) > R::ZERO { R::ZERO } else { gains.high.max(R::ZERO) * time };
        let (far, near) = (self.depth(far, time) + unseen, self.depth(near, time));
        if far_slope >= R::ZERO || near_slope <= R::ZERO {
            return far.max(near);
        }
        (far - far_slope * spacing.exp_m1().abs()).min(near + near_slope * (-spacing).exp_m1().abs()).max(far).max(near)
    }

    /// A bound on the size of H's slope between a level and the next, where it is as `deep` as this at most. Where H is
    /// convex that is the greater of theirs. It is concave only around a spot that a put's cash dividend takes whole.
    /// There its slope in the spot falls, so that in the log spot it grows by no more than H itself.
    pub fn cell_slope(&self, index: usize, depth: R) -> R {
        let [far, near] = [index, index + 1].map(|index| self.slope(index).abs());
        near.max(far + depth.min(far * self.spacing(index).exp_m1()).max(R::ZERO))
    }

    pub fn spacing(&self, index: usize) -> R {
        R::load(&self.levels, index + 1) - R::load(&self.levels, index)
    }
}
