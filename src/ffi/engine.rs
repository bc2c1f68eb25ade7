//! The engine and its workspace.

use super::check::{Kind, check_word};
use super::description::Description;
use super::model::am_model;
use super::precision::Precision;
use super::status::{am_status, status_of};
use crate::error::{Error, require};
use crate::float_state::in_default_float_state;
use crate::pricing::Engine;
use crate::solvers::Preset;
use core::ffi::c_void;
use core::mem::MaybeUninit;
use core::{ptr, slice};

/// A preset: prices within 1e-4 of max(spot, strike); with two factors, 2e-4.
pub const AM_FAST: u32 = 0;
/// A preset: prices within 1e-6 of max(spot, strike); with two factors, 2e-5.
pub const AM_ACCURATE: u32 = 1;
/// A preset: prices within 1e-7 of max(spot, strike); under GBM, 1e-8; with two factors, 2e-6.
pub const AM_PRECISE: u32 = 2;

/// A method of pricing and the memory that it may use. It remembers nothing between calls. Threads may
/// share one that has no workspace. A copy uses the same workspace as its original, so give each thread its
/// own bytes with `am_engine_set_workspace`.
#[repr(C)]
pub struct am_engine {
    opaque: [MaybeUninit<usize>; 12],
}

/// What an [`am_engine`] holds. Any bits are a valid value.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct EngineState {
    check: usize,
    /// Only [`am_engine_paper`] names the paper's solvers, so only a program that calls it links them.
    paper: Option<MakePaper>,
    workspace: *mut MaybeUninit<u8>,
    workspace_size: usize,
    preset_or_order: u32,
    steps: u32,
}

type MakePaper = fn(usize, usize) -> Result<Engine<'static>, Error>;

/// An engine that picks its own resolution to keep the promise of `AM_FAST`, `AM_ACCURATE` or
/// `AM_PRECISE`, and reports `AM_INACCURATE` where it cannot.
#[unsafe(no_mangle)]
pub extern "C" fn am_engine_preset(preset: u32) -> am_engine {
    EngineState::store(None, preset, 0)
}

/// The paper's scheme: the Hermite expansion of this `order` (1 to 4) and the trapezoid recursion in
/// this many time `steps` (2 to 1000). It promises no accuracy, but reports `AM_INACCURATE` where the
/// expansion has broken down.
#[unsafe(no_mangle)]
pub extern "C" fn am_engine_paper(order: u32, steps: u32) -> am_engine {
    EngineState::store(Some(Engine::paper), order, steps)
}

/// The bytes of workspace that serve any call with this model and engine. It is 0 if none are of use, and if
/// either argument is invalid. Fewer may do: `AM_WORKSPACE_TOO_SMALL` tells when they do not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_workspace_size(model: *const am_model, engine: *const am_engine) -> usize {
    let (model, engine) = unsafe { (Description::read(model), EngineState::read(engine)) };
    let size = || {
        let engine = engine.map_or(Ok(Engine::default()), |state| state.with_method(|method| method))?;
        model.ok_or(Error::NullModel)?.with_valid_sigma().with(|model| engine.workspace_size(model))
    };
    in_default_float_state(size).unwrap_or(0)
}

/// Lends the engine `size` bytes of any alignment and content, which must outlive its use and hold
/// no other argument. A size of 0 takes the workspace away. After a failure the engine is unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_engine_set_workspace(engine: *mut am_engine, bytes: *mut c_void, size: usize) -> am_status {
    status_of(|| {
        let state = unsafe { engine.cast::<EngineState>().as_mut() }.ok_or(Error::NullEngine)?;
        state.with_method::<f64, _>(|_| ())?;
        require(size <= isize::MAX as usize, Error::CountTooLarge)?;
        require(size == 0 || !bytes.is_null(), Error::NullWorkspace)?;
        (state.workspace, state.workspace_size) = (bytes.cast(), size);
        state.check = state.expected_check();
        Ok(())
    })
}

impl EngineState {
    fn store(paper: Option<MakePaper>, preset_or_order: u32, steps: u32) -> am_engine {
        const { assert!(size_of::<Self>() <= size_of::<am_engine>()) };
        let mut state = Self { check: 0, paper, workspace: ptr::null_mut(), workspace_size: 0, preset_or_order, steps };
        state.check = state.expected_check();
        let mut engine = am_engine { opaque: [MaybeUninit::new(0); 12] };
        unsafe { (&raw mut engine).cast::<Self>().write(state) };
        engine
    }

    pub unsafe fn read<'a>(engine: *const am_engine) -> Option<&'a Self> {
        unsafe { engine.cast::<Self>().as_ref() }
    }

    #[inline(always)]
    fn expected_check(&self) -> usize {
        let paper = self.paper.map_or(0, |make| make as usize);
        check_word(Kind::Engine, [paper, self.workspace.addr(), self.workspace_size])
    }

    /// Makes `engine` this one. It works in place, since copying an engine stalls the loads.
    #[inline(always)]
    pub fn configure<R: Precision>(&self, engine: &mut Engine<R>) -> Result<(), Error> {
        self.with_method(|method| {
            *engine = method.with_uninit_workspace(match self.workspace_size {
                0 => &mut [],
                // The check word shows that `am_engine_set_workspace` was given these bytes.
                size => unsafe { slice::from_raw_parts_mut(self.workspace, size) },
            });
        })
    }

    /// Gives `body` the engine without its workspace.
    #[inline(always)]
    fn with_method<R: Precision, T>(&self, body: impl FnOnce(Engine<'static, R>) -> T) -> Result<T, Error> {
        require(self.check == self.expected_check(), Error::UnknownEngine)?;
        Ok(match self.paper {
            None => body(Engine::preset(preset_of(self.preset_or_order)?)),
            Some(make) => body(R::paper(|| make(self.preset_or_order as usize, self.steps as usize))?),
        })
    }
}

fn preset_of(number: u32) -> Result<Preset, Error> {
    match number {
        AM_FAST => Ok(Preset::Fast),
        AM_ACCURATE => Ok(Preset::Accurate),
        AM_PRECISE => Ok(Preset::Precise),
        _ => Err(Error::UnknownPreset),
    }
}
