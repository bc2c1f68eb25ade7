//! Why a call gave no good result.

use crate::math::Real;
use core::ffi::CStr;
use core::fmt;

macro_rules! statuses {
    ($($name:ident = $number:literal: $message:literal,)*) => {
        /// One cause of failure. Cast to `i32` it is the C interface's status.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        #[repr(i32)]
        pub enum Error {
            $(#[doc = $message] $name = $number,)*
        }

        /// The message of a status number.
        pub(crate) fn message(number: i32) -> Option<&'static CStr> {
            match number {
                $($number => Some(const { terminated(concat!($message, "\0")) }),)*
                _ => None,
            }
        }
    };
}

include!("statuses.rs");

const fn terminated(text: &'static str) -> &'static CStr {
    match CStr::from_bytes_with_nul(text.as_bytes()) {
        Ok(text) => text,
        Err(_) => c"",
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(message(*self as i32).and_then(|text| text.to_str().ok()).unwrap_or(""))
    }
}

impl core::error::Error for Error {}

/// An [`Error`], with the best value found if the error is [`Error::Inaccurate`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Failure<T> {
    error: Error,
    best: Option<T>,
}

impl<T> Failure<T> {
    /// The cause.
    pub fn error(&self) -> Error {
        self.error
    }

    /// The best value found, whose accuracy is not promised.
    pub fn best(self) -> Option<T> {
        self.best
    }
}

impl<T> From<Error> for Failure<T> {
    fn from(error: Error) -> Self {
        Self { error, best: None }
    }
}

impl<T> From<Failure<T>> for Error {
    fn from(failure: Failure<T>) -> Self {
        failure.error
    }
}

impl<T> fmt::Display for Failure<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(formatter)
    }
}

impl<T: fmt::Debug> core::error::Error for Failure<T> {}

/// A solver's result, and whether it keeps the engine's promise.
#[derive(Clone, Copy, Debug)]
pub struct Checked<T> {
    pub value: T,
    pub accurate: bool,
}

impl<T> Checked<T> {
    pub fn exact(value: T) -> Self {
        Self { value, accurate: true }
    }

    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Checked<U> {
        Checked { value: convert(self.value), accurate: self.accurate }
    }

    /// The form in which users get it.
    pub fn into_result(self) -> Result<T, Failure<T>> {
        if self.accurate { Ok(self.value) } else { Err(Failure { error: Error::Inaccurate, best: Some(self.value) }) }
    }
}

/// `Ok` if the condition holds.
pub fn require(holds: bool, otherwise: Error) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// A finite number that is not negative; negative zero becomes zero.
pub fn require_non_negative<R: Real>(value: R, not_finite: Error, negative: Error) -> Result<R, Error> {
    require(value.is_finite(), not_finite)?;
    require(value >= R::ZERO, negative)?;
    Ok(value.abs())
}
