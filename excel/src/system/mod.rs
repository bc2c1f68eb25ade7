//! Excel's C interface, and what the add-in needs of Windows.
#![allow(unsafe_code)]

mod buffer;
mod callback;
mod escape;
mod oper;
mod wizard;

pub use buffer::{Buffer, free};
pub use callback::{MOST_ARGUMENTS, Request, ask};
pub use escape::Escape;
pub use oper::{Counted, Oper};
pub use wizard::is_in_wizard;

#[cfg(panic = "abort")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}
