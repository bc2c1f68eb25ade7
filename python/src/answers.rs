//! The outputs of a block of rows.

use crate::statuses::OK;
use crate::stop::Stop;
use amprice::{Error, Failure};

pub struct Answers<'a> {
    /// Every row's first output, then every row's second, and so on. NaN where there is none.
    pub values: Vec<f64>,
    pub statuses: Vec<i32>,
    /// Checked at each answer.
    stop: &'a Stop,
}

impl<'a> Answers<'a> {
    pub fn new(rows: usize, outputs: usize, stop: &'a Stop) -> Self {
        Self { values: vec![f64::NAN; rows * outputs], statuses: vec![Error::Inaccurate as i32; rows], stop }
    }

    pub fn record<T, const N: usize>(
        &mut self,
        row: usize,
        outcome: Result<T, Failure<T>>,
        outputs: fn(T) -> [f64; N],
    ) {
        let (error, value) = match outcome {
            Ok(value) => (None, Some(value)),
            Err(failure) => (Some(failure.error()), failure.best()),
        };
        self.set(row, error, &value.map_or([f64::NAN; N], outputs));
    }

    pub fn refuse(&mut self, row: usize, error: Error) {
        self.set(row, Some(error), &[]);
    }

    pub fn set(&mut self, row: usize, error: Option<Error>, outputs: &[f64]) {
        self.stop.check();
        self.statuses[row] = error.map_or(OK, |error| error as i32);
        for (output, &value) in outputs.iter().enumerate() {
            self.values[output * self.statuses.len() + row] = value;
        }
    }
}
