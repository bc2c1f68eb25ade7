//! An arbitrage-free volatility surface from a raw chain. `docs/method/fitting.md` has the method.

mod borrow;
mod conversion;
mod fit;
mod forwards;
mod lines;
mod maturities;
mod pilot;
mod smile;
mod smoothing;

use crate::contract::{Contract, Rates};
use crate::error::{Error, require};
use crate::fitting::pod::pod;
use core::fmt;
use forwards::Forwards;
use libm::{log, sqrt};
use maturities::Slice;
use smile::Smile;

#[cfg(feature = "ffi")]
pub(crate) use fit::schedule_of;

const MOST_EXPIRIES: usize = 256;

/// The lines of one expiry that were dropped, by cause.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub struct Dropped {
    /// The ask is missing, infinite or not positive, or the bid is negative.
    pub blank: u32,
    /// The bid is above the ask.
    pub crossed: u32,
    /// No volatility gives the quote, as when it is under the payoff.
    pub out_of_bounds: u32,
    /// The same quote came before.
    pub repeated: u32,
    /// It lies far from the smile of its neighbours.
    pub stale: u32,
}

pod!(Dropped: blank, crossed, out_of_bounds, repeated, stale);

impl Dropped {
    /// Of all causes.
    pub fn total(&self) -> u32 {
        self.blank + self.crossed + self.out_of_bounds + self.repeated + self.stale
    }
}

/// What a fit found at one expiry. Each of its lines is used, redundant or dropped.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Expiry {
    /// In years.
    pub maturity: f64,
    /// In the units of the spot.
    pub forward: f64,
    /// The yield on top of the dividends: the cost of borrowing the stock.
    pub dividend_yield: f64,
    /// False if the expiry has no usable pair of a put and a call. Its yield then comes from its neighbours, or from
    /// its contracts if no expiry has a pair.
    pub is_yield_implied: bool,
    /// The lines that the smile was fitted to. With none, the volatilities come from the neighbours.
    pub used: u32,
    /// Those of them whose spread holds the fitted price.
    pub inside: u32,
    /// Sound lines that add nothing, as when the other side of the strike is out of the money and is used.
    pub redundant: u32,
    /// The bad lines.
    pub dropped: Dropped,
}

/// What is kept of an expiry.
#[derive(Clone, Copy)]
#[repr(C)]
struct Record {
    maturity: f64,
    rate: f64,
    dividend_yield: f64,
    /// At the money; 0 if it has no smile.
    deviation: f64,
    smile: Smile,
    is_yield_implied: u32,
    used: u32,
    inside: u32,
    redundant: u32,
    dropped: Dropped,
    padding: u32,
}

pod!(Record: maturity, rate, dividend_yield, deviation, smile, is_yield_implied, used, inside, redundant, dropped, padding);

impl Record {
    fn slice(&self) -> Option<Slice<'_>> {
        (self.deviation > 0.0).then_some(Slice {
            maturity: self.maturity,
            deviation: self.deviation,
            smile: &self.smile,
        })
    }
}

/// A forward, a yield and a volatility for every strike and maturity, which [`Engine::fit_surface`] fills.
///
/// The volatility and the yield, with the fit's own rate and schedule, give the fitted price under [`Gbm`](crate::Gbm).
/// Black's prices at those volatilities are convex in the strike, and do not fall with the maturity at a fixed strike
/// over forward.
///
/// It is a plain value of about 260 KB that refers to nothing else, so keep it in a `static` or a `Box`. It is
/// [`Pod`](bytemuck::Pod), to be passed between processes of the same build; its bytes are no storage format.
///
/// [`Engine::fit_surface`]: crate::Engine::fit_surface
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Surface {
    /// 0 until a fit succeeds.
    count: u32,
    invalid: u32,
    forwards: Forwards,
    records: [Record; MOST_EXPIRIES],
}

pod!(Surface: count, invalid, forwards, records);

impl Surface {
    /// A surface that is yet to be fitted.
    pub const fn new() -> Self {
        bytemuck::zeroed()
    }

    fn records(&self) -> &[Record] {
        self.records.get(..self.count as usize).unwrap_or_default()
    }

    /// By maturity.
    pub fn expiries(&self) -> impl ExactSizeIterator<Item = Expiry> {
        self.records().iter().map(
            |&Record { maturity, rate, dividend_yield, is_yield_implied, used, inside, redundant, dropped, .. }| {
                let forward = self.forwards.forward(maturity, Rates { rate, dividend_yield });
                Expiry {
                    maturity,
                    forward,
                    dividend_yield,
                    is_yield_implied: is_yield_implied != 0,
                    used,
                    inside,
                    redundant,
                    dropped,
                }
            },
        )
    }

    /// The lines that belong to no expiry: those with no valid contract, or a spot, strike or maturity of 0.
    pub fn invalid_lines(&self) -> u32 {
        self.invalid
    }

    fn rates(&self, maturity: f64) -> Result<Rates, Error> {
        Contract::put(0.0, 0.0, maturity, 0.0, 0.0)?;
        let records = self.records();
        let after = records.partition_point(|record| record.maturity < maturity);
        let neighbours = [records.get(after.wrapping_sub(1)), records.get(after)];
        let term = |rate: fn(&Record) -> f64| {
            term_rate(neighbours.map(|it| it.map(|it| (it.maturity, rate(it)))), maturity).ok_or(Error::UnknownSurface)
        };
        Ok(Rates { rate: term(|record| record.rate)?, dividend_yield: term(|record| record.dividend_yield)? })
    }

    /// The yield from today to `maturity`. Between expiries the yield times the maturity is linear, and outside them the
    /// yield is constant.
    pub fn dividend_yield(&self, maturity: f64) -> Result<f64, Error> {
        Ok(self.rates(maturity)?.dividend_yield)
    }

    /// The forward, which drops at each ex-date.
    pub fn forward(&self, maturity: f64) -> Result<f64, Error> {
        let forward = self.forwards.forward(maturity, self.rates(maturity)?);
        require(forward.is_finite(), Error::Overflow)?;
        require(forward > 0.0, Error::ForwardNotPositive).map(|()| forward)
    }

    /// The volatility at a positive strike. It is [`Error::Overflow`] where sigma sqrt(T) would be over 10.
    pub fn volatility(&self, strike: f64, maturity: f64) -> Result<f64, Error> {
        Contract::put(0.0, strike, 0.0, 0.0, 0.0)?;
        require(strike > 0.0, Error::StrikeZero)?;
        let (x, records) = (log(strike) - log(self.forward(maturity)?), self.records());
        let (earlier, later) = (records.split_at_checked(records.partition_point(|record| record.maturity < maturity)))
            .ok_or(Error::UnknownSurface)?;
        let at = |slice: Slice| Some(maturities::at(slice, x)? / sqrt(slice.maturity));
        let volatility = match (earlier.iter().rev().find_map(Record::slice), later.iter().find_map(Record::slice)) {
            (None, None) => return Err(Error::UnknownSurface),
            (None, Some(first)) => at(first),
            (Some(_), Some(later)) if later.maturity == maturity => at(later),
            (Some(earlier), Some(later)) => {
                maturities::between(earlier, later, x, maturity).map(|it| it / sqrt(maturity))
            }
            (Some(last), None) => maturities::after(last, x, maturity).map(|it| it / sqrt(maturity)),
        };
        volatility.ok_or(Error::Overflow)
    }
}

/// The rate at `maturity` from the maturities and rates of its neighbours, if it has any.
fn term_rate(neighbours: [Option<(f64, f64)>; 2], maturity: f64) -> Option<f64> {
    match neighbours {
        [Some((start, before)), Some((end, after))] => {
            Some(after + (before - after) * start * (end - maturity) / ((end - start) * maturity))
        }
        [before, after] => before.or(after).map(|(_, rate)| rate),
    }
}

impl Default for Surface {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Surface {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.expiries()).finish()
    }
}
