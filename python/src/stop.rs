//! Ends work early, from another thread.

use pyo3::exceptions::PyInterruptedError;
use pyo3::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};

#[pyclass(frozen, module = "amprice._core")]
#[derive(Default)]
pub struct Stop(AtomicBool);

/// The library's batches cannot be told to stop, so [`Stop::check`] unwinds out of them with this.
struct Stopped;

#[pymethods]
impl Stop {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// Makes each call that was given this raise `InterruptedError` when its current solve ends.
    fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl Stop {
    pub fn is_requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Leaves the enclosing [`stoppable`], if that was requested.
    pub fn check(&self) {
        if self.is_requested() {
            resume_unwind(Box::new(Stopped));
        }
    }
}

pub fn stoppable(body: impl FnOnce()) -> PyResult<()> {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(()) => Ok(()),
        Err(cause) if cause.is::<Stopped>() => Err(PyInterruptedError::new_err("the call was stopped")),
        Err(cause) => resume_unwind(cause),
    }
}
