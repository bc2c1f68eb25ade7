//! The C interface: it checks pointers and converts, and computes nothing.
//!
//! The documentation of each `pub` item becomes `include/amprice.h`. Every `unsafe` function here has
//! one contract, the header's: a pointer is null, or points to as many values as the call states.
#![allow(unsafe_code, non_camel_case_types)]

// The header declares the functions in this order.
mod status;

mod model;

mod custom;
mod jumps;
mod schedule;

mod option;

mod engine;

mod price;

mod greeks;
mod implied;
mod risk;

mod boundary;
mod chain;

mod batch;
mod solved;

mod surface;

mod calibration;

mod single;

mod arguments;
mod check;
mod description;
mod entries;
mod layout;
mod parameters;
mod pointers;
mod precision;
mod quotes;

/// No panic is reachable, so the linker drops this; the tests fail if `abort` is ever referred to.
#[cfg(all(feature = "c-library", panic = "abort"))]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    #[cfg_attr(unix, link(name = "c"))]
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}
