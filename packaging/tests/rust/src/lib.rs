//! A `no_std` dependent. Its panic handler would collide with std's, or with one of amprice's own.
#![no_std]

use amprice::{Contract, Engine, Error, Gbm};

pub fn price() -> Result<f64, Error> {
    Ok(Engine::default().price(&Gbm::new(0.2)?, &Contract::put(40.0, 40.0, 0.5833, 0.0488, 0.0)?)?)
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {}
}
