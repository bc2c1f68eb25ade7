//! The arguments that every pricing function starts with.

use super::description::{Description, Storage};
use super::engine::{Setting, am_engine};
use super::option::OptionOf;
use super::pointers::answer;
use super::status::am_status;
use crate::{Contract, Engine, Error, Failure, Model, Real, Side};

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
    pub fn ask<T>(
        self,
        mut body: impl FnMut(&mut Engine<R>, &dyn Model<R>, &Contract<R>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let model = self.model.ok_or(Error::NullModel)?;
        let contract = self.option.ok_or(Error::NullOption)?.contract(self.side)?;
        let mut engine = Engine::default();
        if let Some(setting) = self.engine {
            setting.configure(&mut engine)?;
        }
        model.with(|model| body(&mut engine, model, &contract))?
    }

    /// [`answer`] for a question. The value is written where it is found: copying it back stalls the loads.
    #[inline(always)]
    pub unsafe fn answer<T: Copy, C>(
        self,
        out: *mut C,
        blank: T,
        convert: impl Fn(T) -> C,
        compute: impl Fn(&mut Engine<R>, &dyn Model<R>, &Contract<R>) -> Result<T, Failure<T>>,
    ) -> am_status {
        self.ask(|engine, model, contract| {
            Ok(unsafe { answer(out, blank, &convert, || compute(engine, model, contract)) })
        })
        .unwrap_or_else(|error| unsafe { answer(out, blank, &convert, || Err(error.into())) })
    }
}
