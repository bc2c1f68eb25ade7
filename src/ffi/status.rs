//! Statuses and the version.

use crate::error::{Error, message};
use crate::float_state::in_default_float_state;
use core::ffi::c_char;

/// `AM_OK`, or the one cause of a failure. Later versions may add causes.
pub type am_status = i32;

/// The header generator lists this with the other statuses.
pub(super) const AM_OK: am_status = 0;

/// What a status means, as static English text. Any integer is accepted.
#[unsafe(no_mangle)]
pub extern "C" fn am_status_message(status: am_status) -> *const c_char {
    message(status).unwrap_or(if status == AM_OK { c"success" } else { c"unknown status" }).as_ptr()
}

/// The library's version as static text, "major.minor.patch". `AM_VERSION` is the header's.
#[unsafe(no_mangle)]
pub extern "C" fn am_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

pub(super) fn status_of(body: impl FnOnce() -> Result<(), Error>) -> am_status {
    in_default_float_state(body).map_or_else(|error| error as am_status, |()| AM_OK)
}
