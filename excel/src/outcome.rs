//! What one cell of a result shows: a number or an error, and the reason in words.

use crate::problem::Problem;
use amprice::{Error, Failure};
use core::fmt;

const UNCONFIRMED: Problem = Problem::Library(Error::Inaccurate);

#[derive(Clone, Copy)]
pub enum Outcome<T = f64> {
    Good(T),
    /// The best value found. It is shown only in the reason.
    Inaccurate(T),
    Failed(Problem),
}

impl<T> Outcome<T> {
    /// What a place holds until it is answered.
    pub const PENDING: Self = Self::Failed(UNCONFIRMED);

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
            Self::Inaccurate(_) => Err(UNCONFIRMED.code()),
            Self::Failed(problem) => Err(problem.code()),
        }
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
            Self::Inaccurate(_) => UNCONFIRMED.fmt(out),
            Self::Failed(problem) => problem.fmt(out),
        }
    }
}
