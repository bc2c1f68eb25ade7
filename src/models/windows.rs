//! The times at which an option may be exercised before its expiry.

use super::dividends::LONGEST_LIST;
use crate::contract::LONGEST_MATURITY;
use crate::error::{Error, require};
use crate::math::Real;

/// The option may be exercised at every time from `first` to `last`, both included.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Window<R = f64> {
    /// In years from today. It may be in the past.
    pub first: R,
    /// It may be infinite.
    pub last: R,
}

impl<R: Real> Window<R> {
    /// A Bermudan date.
    pub fn at(time: R) -> Self {
        Self { first: time, last: time }
    }
}

/// An option's windows. `None` is American exercise, and an empty list is European.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Windows<'a, R>(pub Option<&'a [Window<R>]>);

impl<'a, R: Real> Windows<'a, R> {
    pub fn new(windows: &'a [Window<R>]) -> Result<Self, Error> {
        require(windows.len() <= LONGEST_LIST, Error::TooManyWindows)?;
        let mut previous = -R::INFINITY;
        for &Window { first, last } in windows {
            require(!first.is_nan() && !last.is_nan(), Error::WindowNotANumber)?;
            require(first <= R::of(LONGEST_MATURITY), Error::WindowTimeTooLate)?;
            require(previous <= first && first <= last, Error::WindowsOutOfOrder)?;
            previous = last;
        }
        Ok(Self(Some(windows)))
    }

    pub fn contain(&self, time: R) -> bool {
        self.0.is_none_or(|all| all.get(all.partition_point(|it| it.last < time)).is_some_and(|it| it.first <= time))
    }

    /// The last edge of a window before `time`, and whether exercise is allowed between the two.
    pub fn before(&self, time: R) -> (R, bool) {
        let Some(all) = self.0 else { return (-R::INFINITY, true) };
        match all.get(all.partition_point(|window| window.first < time).wrapping_sub(1)) {
            Some(window) if window.last >= time => (window.first, true),
            Some(window) => (window.last, false),
            None => (-R::INFINITY, false),
        }
    }

    /// Whether exercise is allowed for a while after `time`.
    pub fn go_on_after(&self, time: R) -> bool {
        self.0.is_none_or(|all| all.get(all.partition_point(|it| it.last <= time)).is_some_and(|it| it.first <= time))
    }

    /// Without those that are over once today has passed.
    pub fn after_today(&self) -> Self {
        Self(self.0.map(|all| all.get(all.partition_point(|window| window.last <= R::ZERO)..).unwrap_or_default()))
    }

    /// The first edge of a window after `time`.
    pub fn next_edge(&self, time: R) -> Option<R> {
        let window = self.0.and_then(|all| all.get(all.partition_point(|window| window.last <= time)))?;
        Some(if window.first > time { window.first } else { window.last })
    }
}
