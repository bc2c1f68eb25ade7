//! The library's statuses, for Python.

use amprice::Error;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

pub const OK: i32 = 0;

macro_rules! statuses {
    ($($name:ident = $number:literal: $message:literal,)*) => {
        const STATUSES: &[(&str, i32, &str)] = &[("Ok", OK, "success"), $((stringify!($name), $number, $message),)*];
    };
}

include!("../../src/statuses.rs");

/// The name, number and message of every status.
#[pyfunction]
pub fn statuses() -> Vec<(&'static str, i32, &'static str)> {
    STATUSES.to_vec()
}

pyo3::create_exception!(amprice._core, RefusalError, PyException, "The library refused. The argument is its status.");

pub fn refusal(error: Error) -> PyErr {
    RefusalError::new_err(error as i32)
}
