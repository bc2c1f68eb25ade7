//! What differs between the precisions in C.

use crate::error::Error;
use crate::math::Real;
use crate::pricing::Engine;

pub(super) trait Precision: Real {
    /// Only `f64` has the paper engine: one constructor for both would link both.
    fn paper(make: impl FnOnce() -> Result<Engine<'static>, Error>) -> Result<Engine<'static, Self>, Error>;
}

impl Precision for f64 {
    fn paper(make: impl FnOnce() -> Result<Engine<'static>, Error>) -> Result<Engine<'static>, Error> {
        make()
    }
}

impl Precision for f32 {
    fn paper(_: impl FnOnce() -> Result<Engine<'static>, Error>) -> Result<Engine<'static, f32>, Error> {
        Err(Error::EngineNeedsDouble)
    }
}
