//! The lines of a chain: reading them, putting them in order, and dropping those that are bad on their face.

use crate::contract::{Contract, Side};
use crate::error::{Error, require};
use crate::fitting::pod::pod;
use crate::fitting::sort::sort;
use bytemuck::Zeroable;

/// What has become of a line.
#[derive(Clone, Copy, PartialEq)]
#[repr(transparent)]
pub struct Fate(u32);

pod!(Fate: 0);

impl Fate {
    pub const USED: Self = Self(0);
    pub const REDUNDANT: Self = Self(1);
    pub const BLANK: Self = Self(2);
    pub const CROSSED: Self = Self(3);
    pub const OUT_OF_BOUNDS: Self = Self(4);
    pub const REPEATED: Self = Self(5);
    pub const STALE: Self = Self(6);
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Line {
    pub maturity: f64,
    pub strike: f64,
    pub rate: f64,
    pub dividend_yield: f64,
    pub bid: f64,
    pub ask: f64,
    is_call: u32,
    pub fate: Fate,
}

pod!(Line: maturity, strike, rate, dividend_yield, bid, ask, is_call, fate);

impl Line {
    pub fn side(&self) -> Side {
        if self.is_call == 0 { Side::Put } else { Side::Call }
    }

    pub fn is_used(&self) -> bool {
        self.fate == Fate::USED
    }

    pub fn mid(&self) -> f64 {
        0.5 * (self.bid + self.ask)
    }

    /// What exercise pays at this spot, if it is positive.
    pub fn moneyness(&self, spot: f64) -> f64 {
        self.side().sign::<f64>() * (spot - self.strike)
    }

    /// Of two lines that differ only in their quotes, the tighter comes first.
    fn key(&self) -> [f64; 5] {
        let spread = if self.is_used() { self.ask - self.bid } else { f64::INFINITY };
        [self.maturity, self.strike, self.is_call.into(), spread, if self.is_used() { self.bid } else { 0.0 }]
    }
}

/// A chain by expiry, then strike, then side.
pub struct Chain<'a> {
    pub spot: f64,
    pub lines: &'a mut [Line],
    /// The lines that belong to no expiry.
    pub invalid: usize,
}

/// A contract with its bid and its ask.
pub type Quotes<'a> = &'a mut dyn Iterator<Item = Result<(Contract, f64, f64), Error>>;

#[inline(never)]
pub fn read<'a>(quotes: Quotes, lines: &'a mut [Line]) -> Result<Chain<'a>, Error> {
    let (mut spot, mut count, given) = (None, 0, lines.len());
    let is_live = |(it, ..): &(Contract, f64, f64)| it.spot > 0.0 && it.strike > 0.0 && it.maturity > 0.0;
    for (line, (contract, bid, ask)) in lines.iter_mut().zip(quotes.take(given).flatten().filter(is_live)) {
        require(*spot.get_or_insert(contract.spot) == contract.spot, Error::SpotsDiffer)?;
        // Vendors leave a bid of 0 blank.
        let bid = if bid.is_nan() { 0.0 } else { bid };
        let fate = match () {
            () if !(ask > 0.0 && ask.is_finite() && bid >= 0.0) => Fate::BLANK,
            () if bid > ask => Fate::CROSSED,
            () => Fate::USED,
        };
        let (Contract { maturity, strike, rates, .. }, is_call) = (contract, (contract.side == Side::Call).into());
        *line =
            Line { maturity, strike, rate: rates.rate, dividend_yield: rates.dividend_yield, bid, ask, is_call, fate };
        count += 1;
    }
    let lines = lines.get_mut(..count).unwrap_or_default();
    sort(lines, |a, b| a.key() < b.key());
    let mut previous = Line::zeroed();
    for line in lines.iter_mut() {
        let rates = |line: &Line| (line.rate, line.dividend_yield);
        require(line.maturity != previous.maturity || rates(line) == rates(&previous), Error::RatesDiffer)?;
        let is_repeated = line.is_used() && line.key() == previous.key();
        previous = *line;
        if is_repeated {
            line.fate = Fate::REPEATED;
        }
    }
    Ok(Chain { spot: spot.ok_or(Error::NoUsableQuotes)?, lines, invalid: given - count })
}

/// The runs of lines that have the same `key`.
pub fn runs(mut lines: &mut [Line], key: fn(&Line) -> f64) -> impl Iterator<Item = &mut [Line]> {
    core::iter::from_fn(move || {
        let first = key(lines.first()?);
        let count = 1 + lines.iter().skip(1).take_while(|line| key(line) == first).count();
        let (run, rest) = core::mem::take(&mut lines).split_at_mut_checked(count)?;
        lines = rest;
        Some(run)
    })
}
