//! A dependent with `std`.

use amprice::{Contract, Engine, Gbm};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let price = Engine::default().price(&Gbm::new(0.2)?, &Contract::put(40.0, 40.0, 0.5833, 0.0488, 0.0)?)?;
    println!("{price:.3}");
    Ok(())
}
