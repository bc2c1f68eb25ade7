//! Notes the exercise boundary at the times that were asked for, as the induction passes them.
//!
//! An error e in the time value moves the boundary by e over the derivative of the boundary's equation, which is tiny
//! where the boundary all but jumps. Each note is checked for that, and `None` says that e must be smaller.

use super::super::collocation::Collocation;
use super::super::equation::Start;
use super::super::lognormal::Forwards;
use super::super::row::{Row, WIDTH, row};
use super::super::segment::Segment;
use super::Induction;
use crate::math::Real;

/// The time value's error at one spot, over the tolerance of a price, which averages it.
const POINTWISE: f64 = 2.0;
/// A residual moves the boundary by up to this many times the shift of all of it that would do the same.
const LOCAL: f64 = 8.0;
/// A put that is held at this log spot has a boundary of 0, to half the promise.
const LOWEST: f64 = -7.0;
/// The same with an escrow, below which the spot never is.
const LOWEST_ABOVE_ESCROW: f64 = -12.0;

/// The boundary at some times from today, with the strike as the unit of money.
pub struct Record<'r, R> {
    pub times: &'r [R],
    /// NaN until it is found.
    pub boundaries: &'r mut [R],
    /// As a fraction of max(1, boundary).
    pub tolerance: R,
}

impl<R: Real> Induction<'_, '_, R> {
    /// Whether the present period has a time that is still to be noted.
    pub(super) fn is_recording(&self) -> bool {
        self.pending(0, R::INFINITY).is_some()
    }

    /// The first entry from `index` on that is still to be noted, within `length` of now, and how long ago it is.
    fn pending(&self, index: usize, length: R) -> Option<(usize, R)> {
        let Record { times, boundaries, .. } = self.record.as_ref()?;
        let earliest =
            (self.now - length - R::of(8.0) * R::EPSILON * self.task.contract.maturity).max(self.period_start);
        let mut entries = times.iter().zip(boundaries.iter()).enumerate().skip(index);
        let (index, (&time, _)) = entries.find(|(_, (time, boundary))| boundary.is_nan() && **time >= earliest)?;
        Some((index, (self.now - time).max(R::ZERO).min(length)))
    }

    /// How long ago the last of those times within `wait` is, or 0, and the first one after it, or `length`.
    pub(super) fn recorded_around(&self, wait: R, length: R) -> (R, R) {
        let all = core::iter::successors(self.pending(0, length), |(index, _)| self.pending(index + 1, length));
        all.fold(
            (R::ZERO, length),
            |(last, first), (_, ago)| {
                if ago < wait { (last.max(ago), first) } else { (last, first.min(ago)) }
            },
        )
    }

    fn note(&mut self, index: usize, boundary: R) {
        if let Some(slot) = self.record.as_mut().and_then(|record| record.boundaries.get_mut(index)) {
            *slot = boundary;
        }
    }

    /// Notes what `boundary` gives for each time within `length` of now.
    fn note_each(&mut self, length: R, boundary: &dyn Fn(&Self, R) -> Option<R>) -> Option<()> {
        let mut from = 0;
        while let Some((index, ago)) = self.pending(from, length) {
            let found = boundary(self, ago)?;
            self.note(index, found);
            from = index + 1;
        }
        Some(())
    }

    fn no_boundary(&self) -> R {
        if self.sign > R::ZERO { R::ZERO } else { R::INFINITY }
    }

    fn error(&self) -> R {
        R::of(POINTWISE) * self.task.tolerance.price
    }

    /// The boundary at this log spot, `ago` years before now, and the error that the log spot may have.
    fn spot(&self, forwards: &Forwards<R>, x: R, ago: R) -> (R, R) {
        let escrow = self.state.clock.escrow.value * ((forwards.dividend_yield - forwards.rate) * ago).exp();
        let (part, tolerance) = (x.exp(), self.record.as_ref().map_or(R::ZERO, |record| record.tolerance));
        (part + escrow, (tolerance * (part + escrow).max(R::ONE) / part).ln_1p())
    }

    /// For a period in which exercise has no gain.
    pub(super) fn record_none(&mut self) {
        self.note_each(R::INFINITY, &|this, _| Some(this.no_boundary()));
    }

    /// For a time in which exercise has a gain, but the boundary is out of reach. A call's may be anywhere then.
    pub(super) fn record_held(&mut self, forwards: &Forwards<R>, length: R) -> Option<()> {
        self.note_each(length, &|this, ago| {
            let lowest =
                if this.state.clock.escrow.value > R::ZERO { R::of(LOWEST_ABOVE_ESCROW) } else { R::of(LOWEST) };
            let is_held = || this.held(forwards, &[lowest; WIDTH], &[ago; WIDTH], 1)[0] > this.error();
            (this.sign > R::ZERO && is_held()).then_some(R::ZERO)
        })
    }

    /// For a time in which nothing diffuses.
    pub(super) fn record_still(&mut self, forwards: &Forwards<R>, length: R, furthest: R) -> Option<()> {
        self.note_each(length, &|this, ago| {
            let bracket = this.bracket(forwards, ago, this.state.boundary?, furthest)?;
            let (root, slope) = this.root(forwards, ago, bracket);
            let (boundary, allowed) = this.spot(forwards, root, ago);
            (this.error() < allowed * slope).then_some(boundary)
        })
    }

    /// Just before a drop. A put would rather wait for it.
    pub(super) fn record_ex_date(&mut self) -> Option<()> {
        let Some(Record { times, boundaries, .. }) = &mut self.record else { return Some(()) };
        for (_, boundary) in times.iter().zip(boundaries.iter_mut()).filter(|entry| *entry.0 == self.now) {
            *boundary = R::NAN;
        }
        self.note_each(R::ZERO, &|this, _| {
            let at = |x: R| this.value().at(&[x; WIDTH], 1).jet.value[0];
            match this.state.boundary {
                _ if this.sign > R::ZERO => Some(R::ZERO),
                Some(root) => {
                    let (boundary, allowed) = this.spot(&Forwards::default(), root, R::ZERO);
                    (at(root - R::of(0.5) * allowed) > this.error()).then_some(boundary)
                }
                // The call is held at every spot if its time value has levelled off.
                None => {
                    let highest = this.range().high;
                    let (last, before) = (at(highest), at(highest - R::ONE));
                    let is_level = last > this.error() && (last - before).abs() < this.error();
                    (is_level && this.has_one_boundary()).then_some(R::INFINITY)
                }
            }
        })
    }

    /// Gives the error that the segment's own residual leaves at the times in it, over the tolerance, and notes the
    /// boundary wherever that is below 1.
    pub(super) fn record_segment(&mut self, segment: &Segment<R>, start: &Start<R>) -> Option<R> {
        let (length, mut from, mut worst) = (segment.span.time(R::ONE), 0, R::ZERO);
        while let Some((index, ago)) = self.pending(from, length) {
            from = index + 1;
            let shares: Row<R> = row(|_| segment.span.share(ago));
            let level = segment.levels(&shares)[0];
            let (boundary, allowed) = self.spot(&segment.forwards, level, ago);
            // At expiry the boundary is known, and it moves by a few deviations at most.
            if self.now == self.task.contract.maturity && start.is_continuous {
                let (first, allowed) = self.spot(&segment.forwards, start.level, ago);
                if R::of(5.0) * (segment.forwards.variance * ago).sqrt() < allowed {
                    self.note(index, first);
                    continue;
                }
            }
            let collocation = Collocation { value: self.value(), reach: self.reach, tolerance: self.task.tolerance };
            let (residual, derivative) = collocation.conditioning(segment, start, &shares);
            // What came before has a residual of its own, unless this is the first segment.
            let is_first = self.state.nodes.is_empty() && !self.state.is_sampled();
            let inherited = if is_first { R::by_precision(1e-11, 1e-8) } else { self.error() };
            let error = R::of(LOCAL) * residual / (derivative * allowed);
            if !error.less(R::ONE) {
                worst = if error.is_nan() { error } else { worst.max(error) };
            } else if inherited < derivative * allowed {
                self.note(index, boundary);
            } else {
                return None;
            }
        }
        Some(worst)
    }
}
