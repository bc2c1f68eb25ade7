//! How a formula gives its times: as years from today, or as dates if it has the argument `today`.

use crate::arguments::Argument;
use crate::input::Input;
use crate::problem::Problem;
use crate::shape::Shape;
use core::ops::RangeInclusive;

const DAYS_A_YEAR: f64 = 365.0;

/// Excel's day numbers from May 1927 to the end of 9999. The library takes at most 10,000 years, so no number is valid
/// both as a date and as years.
pub const DATES: RangeInclusive<f64> = 10_001.0..=2_958_466.0;

#[derive(Clone, Copy)]
pub enum Calendar {
    Years,
    /// A date's fraction is its time of day.
    Dates {
        today: f64,
    },
}

impl Calendar {
    pub fn read(today: &Input) -> Result<Self, Problem> {
        match today.shape {
            _ if today.is_left_out() => Ok(Self::Years),
            Shape::CELL => date(today.argument, today.number((0, 0))?).map(|today| Self::Dates { today }),
            _ => Err(Problem::NotOneCell(today.argument)),
        }
    }

    /// The years from today to a time that was given in `argument`.
    pub fn years(self, argument: &'static Argument, time: f64) -> Result<f64, Problem> {
        match self {
            Self::Years => Ok(time),
            Self::Dates { today } => date(argument, time).map(|date| (date - today) / DAYS_A_YEAR),
        }
    }

    /// The time that a formula shows for these years from today.
    pub fn time(self, years: f64) -> f64 {
        if let Self::Dates { today } = self { today + years * DAYS_A_YEAR } else { years }
    }

    /// The years from the zero of the formula's times to today.
    pub fn offset(self) -> f64 {
        if let Self::Dates { today } = self { today / DAYS_A_YEAR } else { 0.0 }
    }

    pub fn is_date(self, number: f64) -> bool {
        matches!(self, Self::Dates { .. }) && DATES.contains(&number)
    }
}

fn date(argument: &'static Argument, number: f64) -> Result<f64, Problem> {
    DATES.contains(&number).then_some(number).ok_or(Problem::NotDate(argument))
}
