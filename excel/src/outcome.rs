//! What one cell of a result shows: a number or an error, and the reason in words.

use crate::arguments::Argument;
use crate::models::Family;
use crate::table::MOST_CELLS;
use amprice::{Error, Failure};
use core::fmt;

/// Excel's codes for #VALUE!, #NUM! and #N/A.
pub const VALUE: i32 = 15;
const NUM: i32 = 36;
const NOT_AVAILABLE: i32 = 42;

/// The library's own words speak of a result, which a sheet does not show.
const UNCONFIRMED: &str = "the preset's accuracy could not be confirmed";

#[derive(Clone, Copy)]
pub enum Problem {
    /// The input held this error.
    Passed(&'static Argument, i32),
    Blank(&'static Argument),
    NotNumber(&'static Argument),
    UnknownName(&'static Argument),
    NotOneCell(&'static Argument),
    Parameters(&'static Family),
    ShapesDiffer,
    NoRoomForGreeks,
    TooManyCells,
    OutOfMemory,
    Library(Error),
    /// A cell cannot hold the infinite boundary of a call.
    NeverExercised,
    NoFarEnd,
}

#[derive(Clone, Copy)]
pub enum Outcome<T = f64> {
    Good(T),
    /// The best value found. It is shown only in the reason.
    Inaccurate(T),
    Failed(Problem),
}

impl Problem {
    pub const fn code(self) -> i32 {
        match self {
            Self::Passed(_, code) => code,
            Self::Library(_) | Self::TooManyCells | Self::OutOfMemory => NUM,
            Self::NeverExercised | Self::NoFarEnd => NOT_AVAILABLE,
            _ => VALUE,
        }
    }
}

impl<T> Outcome<T> {
    /// What a place holds until it is answered.
    pub const PENDING: Self = Self::Failed(Problem::Library(Error::Inaccurate));

    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Outcome<U> {
        match self {
            Self::Good(value) => Outcome::Good(convert(value)),
            Self::Inaccurate(value) => Outcome::Inaccurate(convert(value)),
            Self::Failed(problem) => Outcome::Failed(problem),
        }
    }
}

impl Outcome {
    /// The number, or Excel's error code. Excel has no subnormal numbers, and ranks negative zero below zero.
    pub fn shown(self) -> Result<f64, i32> {
        match self {
            Self::Good(value) => Ok(if value.abs() < f64::MIN_POSITIVE { 0.0 } else { value }),
            Self::Inaccurate(_) => Err(NUM),
            Self::Failed(problem) => Err(problem.code()),
        }
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

impl<T> From<Result<T, Failure<T>>> for Outcome<T> {
    fn from(result: Result<T, Failure<T>>) -> Self {
        result.map(Self::Good).unwrap_or_else(|failure| {
            let problem = failure.error().into();
            failure.best().map_or(Self::Failed(problem), Self::Inaccurate)
        })
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Good(_) => out.write_str("OK"),
            Self::Inaccurate(best) if best.is_finite() => write!(out, "{UNCONFIRMED}; the best found is {best:?}"),
            Self::Inaccurate(_) | Self::Failed(Problem::Library(Error::Inaccurate)) => out.write_str(UNCONFIRMED),
            Self::Failed(problem) => problem.fmt(out),
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Passed(argument, _) => write!(out, "{} holds an error", argument.name),
            Self::Blank(argument) => write!(out, "{} is blank", argument.name),
            Self::NotNumber(argument) => write!(out, "{} is not a number", argument.name),
            Self::UnknownName(argument) => write!(out, "{} is not a known name. {}", argument.name, argument.help),
            Self::NotOneCell(argument) => write!(out, "{} must be one cell", argument.name),
            Self::Parameters(family) => {
                write!(out, "the parameters of {} are these numbers, in a row or a column: {family}", family.name)
            }
            Self::ShapesDiffer => out.write_str("the ranges differ in height or in width"),
            Self::NoRoomForGreeks => out.write_str("a table of options has room for one Greek: name it"),
            Self::TooManyCells => write!(out, "the result would have more than {MOST_CELLS} cells"),
            Self::OutOfMemory => out.write_str("there is not enough memory"),
            Self::Library(error) => error.fmt(out),
            Self::NeverExercised => out.write_str("exercise is not optimal at any spot"),
            Self::NoFarEnd => out.write_str("exercise is optimal at every spot above the near boundary"),
        }
    }
}
