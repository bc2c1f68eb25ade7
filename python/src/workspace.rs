//! Each thread's workspace. It is kept, as clearing a new megabyte would take as long as a price with dividends.

use amprice::{Engine, Model};
use std::cell::RefCell;

/// A cache line, which is no less than the library aligns its arrays to.
const ALIGNMENT: usize = 64;

thread_local!(static BYTES: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

/// Gives `body` the engine with the workspace that the model needs.
///
/// Refinement ends where the workspace does. So that equal calls agree exactly, the engine gets the same size and
/// alignment whatever the thread did before.
pub fn with_workspace(engine: Engine, model: &dyn Model, body: impl FnOnce(&mut Engine)) {
    let size = engine.workspace_size(model);
    BYTES.with_borrow_mut(|bytes| {
        if bytes.len() < size + ALIGNMENT {
            *bytes = vec![0; size + ALIGNMENT];
        }
        let start = bytes.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        body(&mut engine.with_workspace(&mut bytes[start..][..size]));
    });
}
