//! Discrete dividends.

use crate::contract::LONGEST_MATURITY;
use crate::error::{Error, require};
use crate::math::Real;

/// The most entries that a list of dividends or pillars may have.
pub const LONGEST_LIST: usize = 10_000;

/// At `time` the spot S becomes max(S (1 - `proportion`) - `cash`, 0).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Dividend<R = f64> {
    /// The ex-date, in years from today. Only 0 < time <= maturity counts.
    pub time: R,
    /// In the units of the spot.
    pub cash: R,
    /// A fraction of the spot, from 0 to 1.
    pub proportion: R,
}

impl<R: Real> Dividend<R> {
    /// A dividend of cash alone.
    pub fn cash(time: R, cash: R) -> Self {
        Self { time, cash, proportion: R::ZERO }
    }

    /// A dividend that is a fraction of the spot.
    pub fn proportional(time: R, proportion: R) -> Self {
        Self { time, cash: R::ZERO, proportion }
    }

    /// The one drop that equals this one and then `next`, at this one's time.
    pub(crate) fn followed_by(self, next: Self) -> Self {
        let kept = R::ONE - next.proportion;
        Self {
            time: self.time,
            cash: self.cash * kept + next.cash,
            proportion: next.proportion + self.proportion * kept,
        }
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.cash == R::ZERO && self.proportion == R::ZERO
    }
}

pub fn validate<R: Real>(dividends: &[Dividend<R>]) -> Result<(), Error> {
    require(dividends.len() <= LONGEST_LIST, Error::TooManyDividends)?;
    let mut previous = -R::INFINITY;
    for &Dividend { time, cash, proportion } in dividends {
        require(time.is_finite() && cash.is_finite() && proportion.is_finite(), Error::DividendNotFinite)?;
        require(time <= R::of(LONGEST_MATURITY), Error::DividendTimeTooLate)?;
        require(time >= previous, Error::DividendsOutOfOrder)?;
        require(cash >= R::ZERO, Error::DividendCashNegative)?;
        require(proportion >= R::ZERO && proportion <= R::ONE, Error::DividendProportionOutOfRange)?;
        previous = time;
    }
    Ok(())
}
