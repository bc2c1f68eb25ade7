//! The arguments that every pricing function starts with.

use super::description::{Description, Storage};
use super::engine::{Setting, am_engine};
use super::option::OptionOf;
use crate::{Contract, Engine, Error, Model, Real, Side};

/// What differs between the precisions in C.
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

/// `None` stands for a null pointer; nothing else is checked yet.
#[derive(Clone, Copy)]
pub(super) struct Question<'a, R> {
    pub side: Side,
    pub model: Option<&'a Description<R>>,
    pub option: Option<&'a OptionOf<R>>,
    pub engine: Option<&'a Setting>,
}

impl<R: Precision> Question<'_, R> {
    #[inline(always)]
    pub unsafe fn new(
        side: Side,
        model: *const impl Storage<Real = R>,
        option: *const OptionOf<R>,
        engine: *const am_engine,
    ) -> Self {
        unsafe {
            Self { side, model: Description::read(model), option: option.as_ref(), engine: Setting::read(engine) }
        }
    }

    /// Checks the arguments and puts them to `body` in their Rust forms.
    #[inline(always)]
    pub fn ask<T, E: From<Error>>(
        self,
        mut body: impl FnMut(&mut Engine<R>, &dyn Model<R>, &Contract<R>) -> Result<T, E>,
    ) -> Result<T, E> {
        let model = self.model.ok_or(Error::NullModel)?;
        let contract = self.option.ok_or(Error::NullOption)?.contract(self.side)?;
        let mut engine = Setting::engine(self.engine)?;
        model.with(|model| body(&mut engine, model, &contract))?
    }
}
