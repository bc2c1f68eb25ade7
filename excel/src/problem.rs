//! Why a cell shows no number: Excel's error, and the reason in words.

use crate::arguments::{Argument, Signature};
use amprice::Error;
use core::fmt;

/// The most that a result may have: one whole column of a sheet.
pub const MOST_CELLS: usize = 1 << 20;

/// Excel's codes for #VALUE!, #NUM! and #N/A.
pub const VALUE: i32 = 15;
const NUM: i32 = 36;
const NOT_AVAILABLE: i32 = 42;

#[derive(Clone, Copy)]
pub enum Problem {
    /// The input held this error.
    Passed(&'static Argument, i32),
    Blank(&'static Argument),
    NotNumber(&'static Argument),
    NotDate(&'static Argument),
    UnknownName(&'static Argument),
    NotOneCell(&'static Argument),
    Parameters(&'static Signature),
    NotList(&'static Argument),
    AmbiguousList(&'static Argument),
    IncompleteEntry(&'static Argument),
    TimeNotNumber(&'static Argument),
    ValueNotNumber(&'static Argument),
    ShapesDiffer,
    NoRoomForOutputs(&'static Argument),
    TooManyCells,
    OutOfMemory,
    Interrupted,
    InWizard,
    Library(Error),
    /// A cell cannot hold the infinite boundary of a call.
    NeverExercised,
    NoFarEnd,
    NoQuote,
}

impl Problem {
    pub const fn code(self) -> i32 {
        match self {
            Self::Passed(_, code) => code,
            Self::Library(_) | Self::TooManyCells | Self::OutOfMemory => NUM,
            Self::NeverExercised | Self::NoFarEnd | Self::NoQuote | Self::Interrupted | Self::InWizard => NOT_AVAILABLE,
            _ => VALUE,
        }
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Passed(argument, _) => write!(out, "{} holds an error", argument.name),
            Self::Blank(argument) => write!(out, "{} is blank", argument.name),
            Self::NotNumber(argument) => write!(out, "{} is not a number", argument.name),
            Self::NotDate(argument) => {
                write!(out, "a time in {} is not a date: with today, give dates, not years or text", argument.name)
            }
            Self::UnknownName(argument) => write!(out, "{} is not a known name. {}", argument.name, argument.help),
            Self::NotOneCell(argument) => write!(out, "{} must be one cell", argument.name),
            Self::Parameters(Signature { name, parameters }) => {
                write!(out, "the parameters of {name} are these numbers, in a row or a column")?;
                let mut names = parameters.iter().enumerate();
                names.try_for_each(|(index, name)| write!(out, "{} {name}", if index == 0 { ':' } else { ',' }))
            }
            Self::NotList(argument) => write!(out, "{} has the wrong shape. {}", argument.name, argument.help),
            Self::AmbiguousList(argument) => {
                write!(out, "{} could be in rows or in columns: include its headings", argument.name)
            }
            Self::IncompleteEntry(argument) => write!(out, "an entry of {} lacks its time or its value", argument.name),
            Self::TimeNotNumber(argument) => {
                write!(out, "a time in {} is not a number: give years from today, not a date", argument.name)
            }
            Self::ValueNotNumber(argument) => write!(out, "a value in {} is not a number", argument.name),
            Self::ShapesDiffer => out.write_str("the ranges differ in height or in width"),
            Self::NoRoomForOutputs(argument) => {
                write!(out, "a table of options has room for one {}: name it", argument.name)
            }
            Self::TooManyCells => write!(out, "the result would have more than {MOST_CELLS} cells"),
            Self::OutOfMemory => out.write_str("there is not enough memory"),
            Self::Interrupted => out.write_str("Esc ended the calculation: Ctrl+Alt+F9 starts it again"),
            Self::InWizard => out.write_str("a large range is calculated when this dialog closes"),
            // The library's own words speak of a result, which a sheet does not show.
            Self::Library(Error::Inaccurate) => out.write_str("the preset's accuracy could not be confirmed"),
            Self::Library(error) => error.fmt(out),
            Self::NeverExercised => out.write_str("exercise is not optimal at any spot"),
            Self::NoQuote => out.write_str("this line holds no whole quote"),
            Self::NoFarEnd => out.write_str("exercise is optimal at every spot above the near boundary"),
        }
    }
}
