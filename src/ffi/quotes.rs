//! The arrays of quotes that a fit takes.

use super::batch::side_of;
use super::engine::{EngineState, am_engine};
use super::option::am_option;
use super::pointers::input;
use crate::contract::Contract;
use crate::error::Error;
use crate::pricing::Engine;

/// Each contract with its two numbers. With no `seconds`, each is 1.
pub(super) unsafe fn quotes<'a>(
    options: *const am_option,
    sides: *const u32,
    n: usize,
    firsts: *const f64,
    seconds: Option<*const f64>,
) -> Result<impl ExactSizeIterator<Item = Result<(Contract, f64, f64), Error>> + 'a, Error> {
    let (options, sides, firsts) = unsafe { (input(options, n)?, input(sides, n)?, input(firsts, n)?) };
    let seconds = seconds.map_or(Ok(&[][..]), |seconds| unsafe { input(seconds, n) })?;
    Ok(options.iter().zip(sides).zip(firsts).enumerate().map(|(index, ((option, &side), &first))| {
        Ok((option.contract(side_of(side)?)?, first, seconds.get(index).copied().unwrap_or(1.0)))
    }))
}

/// A null pointer gives the default.
pub(super) unsafe fn engine_of<'a>(state: *const am_engine) -> Result<Engine<'a>, Error> {
    let mut engine = Engine::default();
    unsafe { EngineState::read(state) }.map_or(Ok(()), |state| state.configure(&mut engine)).map(|()| engine)
}
