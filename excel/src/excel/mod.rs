//! Excel's C interface and the Windows heap: all that needs `unsafe`.
#![allow(unsafe_code)]

mod buffer;
mod callback;
mod oper;
mod register;
pub mod reply;

pub use buffer::Buffer;
pub use oper::Oper;

#[cfg(panic = "abort")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}
