//! The option.

use crate::contract::{Contract, Side};
use crate::error::{Error, require};
use crate::math::Real;
/// An option and today's market. Make it with the constructor; the five numbers may then be changed.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct OptionOf<R> {
    /// Set by the constructor.
    pub tag: u64,
    /// The underlying's price today; not negative.
    pub spot: R,
    /// In the units of the spot; not negative.
    pub strike: R,
    /// Years to expiry, from 0 to 10,000.
    pub maturity: R,
    /// The continuously compounded interest rate per year (0.05 is 5%), from -100 to 100.
    pub rate: R,
    /// Like the rate. It must be 0 under NMR and DMR, which state their own drift.
    pub dividend_yield: R,
    /// For later versions; leave it as the constructor set it.
    pub reserved: [R; 10],
}

/// What `am_option_new` makes.
pub type am_option = OptionOf<f64>;

/// An option; `am_option` gives the units. The function that uses it reports a bad value.
#[unsafe(no_mangle)]
pub extern "C" fn am_option_new(spot: f64, strike: f64, maturity: f64, rate: f64, dividend_yield: f64) -> am_option {
    OptionOf::new(spot, strike, maturity, rate, dividend_yield)
}

impl<R: Real> OptionOf<R> {
    const TAG: u64 = u64::from_le_bytes(if R::IS_SINGLE { *b"amopt32\x01" } else { *b"amopt64\x01" });

    pub(super) fn new(spot: R, strike: R, maturity: R, rate: R, dividend_yield: R) -> Self {
        Self { tag: Self::TAG, spot, strike, maturity, rate, dividend_yield, reserved: [R::ZERO; 10] }
    }

    #[inline(always)]
    pub(super) fn contract(&self, side: Side) -> Result<Contract<R>, Error> {
        require(self.tag == Self::TAG, Error::UnknownOption)?;
        Contract::new(side, self.spot, self.strike, self.maturity, self.rate, self.dividend_yield)
    }
}
