//! The option and the market it trades in.

use crate::error::{Error, require, require_non_negative};
use crate::math::Real;

/// Put or call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// The right to sell at the strike.
    Put,
    /// The right to buy at the strike.
    Call,
}

impl Side {
    /// The payoff's slope in the money.
    pub(crate) fn sign<R: Real>(self) -> R {
        match self {
            Self::Put => -R::ONE,
            Self::Call => R::ONE,
        }
    }
}

/// The interest rate and the dividend yield, continuously compounded, as fractions per year.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rates<R = f64> {
    /// The rate that discounts.
    pub rate: R,
    /// The yield of holding the underlying.
    pub dividend_yield: R,
}

/// An American option, with today's spot and rates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contract<R = f64> {
    pub(crate) side: Side,
    pub(crate) spot: R,
    pub(crate) strike: R,
    pub(crate) maturity: R,
    pub(crate) rates: Rates<R>,
}

pub const LONGEST_MATURITY: f64 = 1e4;
pub const LARGEST_RATE: f64 = 100.0;

impl<R: Real> Contract<R> {
    /// `maturity` is in years, at most 10,000. The rates are continuously compounded fractions
    /// from -100 to 100. The spot, the strike and the maturity may be zero but not negative.
    pub fn new(side: Side, spot: R, strike: R, maturity: R, rate: R, dividend_yield: R) -> Result<Self, Error> {
        let spot = require_non_negative(spot, Error::SpotNotFinite, Error::SpotNegative)?;
        let strike = require_non_negative(strike, Error::StrikeNotFinite, Error::StrikeNegative)?;
        let maturity = require_non_negative(maturity, Error::MaturityNotFinite, Error::MaturityNegative)?;
        require(maturity <= R::of(LONGEST_MATURITY), Error::MaturityTooLong)?;
        require(rate.is_finite(), Error::RateNotFinite)?;
        require(rate.abs() <= R::of(LARGEST_RATE), Error::RateOutOfRange)?;
        require(dividend_yield.is_finite(), Error::DividendYieldNotFinite)?;
        require(dividend_yield.abs() <= R::of(LARGEST_RATE), Error::DividendYieldOutOfRange)?;
        Ok(Self { side, spot, strike, maturity, rates: Rates { rate, dividend_yield } })
    }

    /// A put; see [`Contract::new`].
    pub fn put(spot: R, strike: R, maturity: R, rate: R, dividend_yield: R) -> Result<Self, Error> {
        Self::new(Side::Put, spot, strike, maturity, rate, dividend_yield)
    }

    /// A call; see [`Contract::new`].
    pub fn call(spot: R, strike: R, maturity: R, rate: R, dividend_yield: R) -> Result<Self, Error> {
        Self::new(Side::Call, spot, strike, maturity, rate, dividend_yield)
    }

    /// Put or call.
    pub fn side(&self) -> Side {
        self.side
    }

    /// The underlying's price today.
    pub fn spot(&self) -> R {
        self.spot
    }

    /// In the units of the spot.
    pub fn strike(&self) -> R {
        self.strike
    }

    /// Years to expiry.
    pub fn maturity(&self) -> R {
        self.maturity
    }

    /// The interest rate, to which any rate curve is added.
    pub fn rate(&self) -> R {
        self.rates.rate
    }

    /// The continuous yield, to which any yield curve is added.
    pub fn dividend_yield(&self) -> R {
        self.rates.dividend_yield
    }

    /// The same contract on another side.
    pub fn with_side(self, side: Side) -> Self {
        Self { side, ..self }
    }

    /// The same contract with another spot, checked as by [`Contract::new`].
    pub fn with_spot(self, spot: R) -> Result<Self, Error> {
        Self::new(self.side, spot, self.strike(), self.maturity(), self.rate(), self.dividend_yield())
    }

    /// The same contract with another strike, checked as by [`Contract::new`].
    pub fn with_strike(self, strike: R) -> Result<Self, Error> {
        Self::new(self.side, self.spot(), strike, self.maturity(), self.rate(), self.dividend_yield())
    }

    /// The same contract with another maturity, checked as by [`Contract::new`].
    pub fn with_maturity(self, maturity: R) -> Result<Self, Error> {
        Self::new(self.side, self.spot(), self.strike(), maturity, self.rate(), self.dividend_yield())
    }

    /// The same contract with another rate, checked as by [`Contract::new`].
    pub fn with_rate(self, rate: R) -> Result<Self, Error> {
        Self::new(self.side, self.spot(), self.strike(), self.maturity(), rate, self.dividend_yield())
    }

    /// The same contract with another dividend yield, checked as by [`Contract::new`].
    pub fn with_dividend_yield(self, dividend_yield: R) -> Result<Self, Error> {
        Self::new(self.side, self.spot(), self.strike(), self.maturity(), self.rate(), dividend_yield)
    }

    /// What exercise pays at this spot.
    pub(crate) fn payoff(&self, spot: R) -> R {
        (self.side.sign::<R>() * (spot - self.strike)).max(R::ZERO)
    }

    /// What a preset's promise is a fraction of, at this spot.
    pub(crate) fn scale(&self, spot: R) -> R {
        spot.max(self.strike)
    }
}

/// The spots at which exercise is optimal at one time: those from `lower` to `upper`.
///
/// A put's region usually starts at 0 and a call's ends at infinity. Where exercise is never
/// optimal both ends are 0 for a put and infinite for a call.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Region<R = f64> {
    /// The lowest spot of the region.
    pub lower: R,
    /// The highest spot of the region.
    pub upper: R,
}

impl<R: Real> Region<R> {
    /// Every spot deeper in the money than `boundary`.
    pub(crate) fn beyond(side: Side, boundary: R) -> Self {
        match side {
            Side::Put => Self { lower: R::ZERO, upper: boundary },
            Side::Call => Self { lower: boundary, upper: R::INFINITY },
        }
    }

    pub(crate) fn empty(side: Side) -> Self {
        Self::beyond(side, if side == Side::Put { R::ZERO } else { R::INFINITY })
    }

    /// The end nearer the strike.
    pub(crate) fn boundary(&self, side: Side) -> R {
        if side == Side::Put { self.upper } else { self.lower }
    }
}
