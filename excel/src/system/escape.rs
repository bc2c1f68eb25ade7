//! Whether the user has pressed Esc during a call.

use super::callback::{Request, ask};

/// Asking Excel makes it handle its messages, so a quick call never asks, and a long one does this often.
const MILLISECONDS_BETWEEN_REQUESTS: u32 = 50;

unsafe extern "system" {
    safe fn GetTickCount() -> u32;
}

pub struct Escape {
    last_request: u32,
}

impl Escape {
    pub fn watch() -> Self {
        Self { last_request: GetTickCount() }
    }

    /// With no argument, xlAbort leaves the break pending, so Excel stops its recalculation too. It is thread-safe.
    pub fn was_pressed(&mut self) -> bool {
        let now = GetTickCount();
        if now.wrapping_sub(self.last_request) < MILLISECONDS_BETWEEN_REQUESTS {
            return false;
        }
        self.last_request = now;
        unsafe { ask(Request::Abort, &mut []) }.is_some_and(|answer| answer.is_true())
    }
}
