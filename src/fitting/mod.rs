//! What is fitted to many quotes at once: a volatility [`surface`], and a model's parameters ([`calibration`]).

mod banded;
mod black;
mod calibration;
mod least_squares;
mod pod;
mod quadratic_program;
mod sort;
mod surface;

#[cfg(feature = "ffi")]
pub(crate) use calibration::Unknown;
pub use calibration::{Calibration, Fit, FittedParameter};
#[cfg(feature = "ffi")]
pub(crate) use surface::schedule_of;
pub use surface::{Dropped, Expiry, Surface};

/// The most quotes that [`Engine::fit_surface`](crate::Engine::fit_surface) and
/// [`Engine::calibrate`](crate::Engine::calibrate) take.
pub const MOST_QUOTES: usize = 250_000;
