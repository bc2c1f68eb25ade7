//! The arguments that every pricing function starts with.

use super::description::{Description, Storage};
use super::engine::{EngineState, am_engine};
use super::option::OptionOf;
use super::pointers::answer;
use super::precision::Precision;
use super::status::am_status;
use crate::contract::{Contract, Side};
use crate::error::{Error, Failure};
use crate::float_state::in_default_float_state;
use crate::pricing::{Engine, Model};

/// `None` stands for a null pointer; nothing else is checked yet.
#[derive(Clone, Copy)]
pub(super) struct Arguments<'a, R> {
    pub side: Side,
    pub model: Option<&'a Description<R>>,
    pub option: Option<&'a OptionOf<R>>,
    pub engine: Option<&'a EngineState>,
}

impl<R: Precision> Arguments<'_, R> {
    #[inline(always)]
    pub unsafe fn new(
        side: Side,
        model: *const impl Storage<Real = R>,
        option: *const OptionOf<R>,
        engine: *const am_engine,
    ) -> Self {
        unsafe {
            Self { side, model: Description::read(model), option: option.as_ref(), engine: EngineState::read(engine) }
        }
    }

    /// Checks the arguments and puts them to `body` in their Rust forms.
    #[inline(always)]
    pub fn with<T>(
        self,
        mut body: impl FnMut(&mut Engine<R>, &dyn Model<R>, &Contract<R>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let model = self.model.ok_or(Error::NullModel)?;
        let contract = self.option.ok_or(Error::NullOption)?.contract(self.side)?;
        let mut engine = Engine::default();
        if let Some(state) = self.engine {
            state.configure(&mut engine)?;
        }
        model.with(|model| body(&mut engine, model, &contract))?
    }

    /// [`answer`] for a call with these arguments. The value is written where it is found: copying it back stalls the loads.
    #[inline(always)]
    pub unsafe fn answer<T: Copy, C>(
        self,
        out: *mut C,
        blank: T,
        convert: impl Fn(T) -> C,
        compute: impl Fn(&mut Engine<R>, &dyn Model<R>, &Contract<R>) -> Result<T, Failure<T>>,
    ) -> am_status {
        in_default_float_state(|| {
            self.with(|engine, model, contract| {
                Ok(unsafe { answer(out, blank, &convert, || compute(engine, model, contract)) })
            })
            .unwrap_or_else(|error| unsafe { answer(out, blank, &convert, || Err(error.into())) })
        })
    }
}
