//! `amprice._core`: takes flat arrays to the library. The Python half converts, broadcasts and starts the threads.

mod answers;
mod fits;
mod models;
mod pricer;
mod questions;
mod rows;
mod schedule;
mod statuses;
mod stop;
mod surface;
mod workspace;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use crate::{
        pricer::Pricer, questions::Question, statuses::RefusalError, statuses::statuses, stop::Stop, surface::Surface,
    };

    #[pymodule_export]
    const MOST_QUOTES: usize = amprice::MOST_QUOTES;

    #[pymodule_export]
    const VERSION: &str = amprice::VERSION;

    /// The cores that this process may use. Unlike Python's count, it heeds a container's quota.
    #[pyo3::pyfunction]
    fn cores() -> usize {
        std::thread::available_parallelism().map_or(1, usize::from)
    }
}
