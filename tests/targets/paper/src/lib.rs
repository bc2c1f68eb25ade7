//! The paper engine from Rust, for `footprint.c`: C cannot fix the order and the number of steps at compile time.
#![no_std]

use amprice::{Contract, Engine, Error, Gbm, Paper};

/// The spot, the strike, the maturity, the rate, the yield and sigma.
type Terms = [f64; 6];

#[unsafe(no_mangle)]
extern "C" fn am_compile_time_put(terms: &Terms, price: &mut f64) -> i32 {
    put(Ok(Paper::<2, 20>::engine()), terms).map(|found| *price = found).map_or_else(|error| error as i32, |()| 0)
}

#[unsafe(no_mangle)]
extern "C" fn am_run_time_put(terms: &Terms, price: &mut f64) -> i32 {
    put(Engine::paper(2, 20), terms).map(|found| *price = found).map_or_else(|error| error as i32, |()| 0)
}

fn put(
    engine: Result<Engine, Error>,
    &[spot, strike, maturity, rate, dividend_yield, sigma]: &Terms,
) -> Result<f64, Error> {
    Ok(engine?.price(&Gbm::new(sigma)?, &Contract::put(spot, strike, maturity, rate, dividend_yield)?)?)
}

#[cfg(target_os = "none")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}
