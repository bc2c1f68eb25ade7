//! The outputs of a call with a status for each entry.

use super::pointers::{Span, output};
use super::status::{AM_OK, am_status};
use crate::error::{Error, Failure};
use crate::float_state::in_default_float_state;

/// The caller's output arrays, and the status that sums them up.
pub(super) struct Entries<'a, T> {
    values: &'a mut [T],
    /// Empty if the caller wants none.
    statuses: &'a mut [am_status],
    /// The index of the first entry with no value, or `usize::MAX`.
    first_failed: usize,
    summary: am_status,
}

impl<T: Copy> Entries<'_, T> {
    /// An error from `fill` becomes the status of every entry. Nothing is written over the `inputs`.
    pub unsafe fn gather(
        n: usize,
        (values, blank): (*mut T, T),
        statuses: *mut am_status,
        inputs: &[Span],
        fill: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> am_status {
        let wanted = if statuses.is_null() { 0 } else { n };
        let are_apart = !Span::of(statuses, wanted).overlaps(&Span::of(values, n));
        let fill_statuses = |status| {
            if are_apart { unsafe { output(statuses, wanted, status, inputs) } } else { Err(Error::ArraysOverlap) }
        };
        let outcome = unsafe { output(values, n, blank, inputs) }.and_then(|values| {
            let mut entries =
                Self { values, statuses: fill_statuses(AM_OK)?, first_failed: usize::MAX, summary: AM_OK };
            in_default_float_state(|| fill(&mut entries)).map(|()| entries.summary)
        });
        outcome.unwrap_or_else(|error| {
            let _ = fill_statuses(error as am_status);
            error as am_status
        })
    }

    pub fn record<U: Copy + Into<T>>(&mut self, index: usize, outcome: Result<U, Failure<U>>) {
        let status = outcome.map_or_else(|failure| failure.error() as am_status, |_| AM_OK);
        let value = outcome.map_or_else(Failure::best, Some);
        if value.is_none() && index < self.first_failed {
            (self.first_failed, self.summary) = (index, status);
        } else if self.summary == AM_OK {
            self.summary = status;
        }
        if let Some((slot, value)) = self.values.get_mut(index).zip(value) {
            *slot = value.into();
        }
        if let Some(slot) = self.statuses.get_mut(index) {
            *slot = status;
        }
    }
}
