//! The quotes that a calibration aims at.

use crate::contract::{Contract, Rates, Side};
use crate::error::{Error, require};
use crate::fitting::pod::pod;
use crate::fitting::sort::sort;
use crate::pricing::{Batch, Carry, Model};
use crate::solvers::Preset;
use libm::log;

/// The most quotes that are priced between two chances to stop.
const LARGEST_GROUP: usize = 128;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Target {
    pub spot: f64,
    strike: f64,
    pub maturity: f64,
    rate: f64,
    dividend_yield: f64,
    pub price: f64,
    pub weight: f64,
    /// The present value of the asset at expiry, and the logarithm of the strike's over that.
    pub asset: f64,
    pub x: f64,
    /// The forward over the spot.
    pub growth: f64,
    /// The integral of the factor on sigma^2.
    pub variance_time: f64,
    /// Its place among the caller's quotes.
    pub index: u32,
    is_call: u32,
}

pod!(Target: spot, strike, maturity, rate, dividend_yield, price, weight, asset, x, growth, variance_time, index, is_call);

/// A contract with its price and its weight.
pub type Quotes<'a> = &'a mut dyn Iterator<Item = Result<(Contract, f64, f64), Error>>;

impl Target {
    pub fn contract(&self) -> Contract {
        let Self { spot, strike, maturity, rate, dividend_yield, .. } = *self;
        let side = if self.is_call == 0 { Side::Put } else { Side::Call };
        Contract { side, spot, strike, maturity, rates: Rates { rate, dividend_yield } }
    }

    /// The European price with no volatility.
    pub fn floor(&self) -> f64 {
        (self.contract().side.sign::<f64>() * -self.asset * libm::expm1(self.x)).max(0.0)
    }

    fn new(model: &dyn Model, index: usize, (contract, price, weight): (Contract, f64, f64)) -> Self {
        let market = model.bind(Preset::default()).market;
        let carry = market.map_or_else(|| Carry::plain(&contract), |market| market.carry(&contract));
        let Contract { side, spot, strike, maturity, rates: Rates { rate, dividend_yield } } = contract;
        let asset = spot * carry.retained - carry.cash_dividends + carry.late_dividends;
        let (x, growth) =
            (log((strike * carry.discount + carry.late_dividends) / asset), asset / (spot * carry.discount));
        let (index, is_call, variance_time) = (index as u32, (side == Side::Call).into(), carry.variance_time);
        Self {
            spot,
            strike,
            maturity,
            rate,
            dividend_yield,
            price,
            weight,
            asset,
            x,
            growth,
            variance_time,
            index,
            is_call,
        }
    }
}

/// The quotes that have all their numbers, in an order in which neighbours can share work.
pub fn read<'a>(model: &dyn Model, quotes: Quotes, targets: &'a mut [Target]) -> Result<&'a mut [Target], Error> {
    use Error::*;
    let mut count = 0;
    for (index, quote) in quotes.take(targets.len()).enumerate() {
        let quote @ (_, price, weight) = match quote {
            Err(SpotNotFinite | StrikeNotFinite | MaturityNotFinite | RateNotFinite | DividendYieldNotFinite) => {
                continue;
            }
            Err(PriceNotFinite) => continue,
            quote => quote?,
        };
        require(weight.is_nan() || (weight >= 0.0 && weight.is_finite()), WeightOutOfRange)?;
        if let Some(slot) = targets.get_mut(count).filter(|_| !price.is_nan() && !weight.is_nan()) {
            require(price.is_finite(), PriceNotFinite)?;
            (*slot, count) = (Target::new(model, index, quote), count + 1);
        }
    }
    let targets = targets.get_mut(..count).unwrap_or_default();
    let key = |it: &Target| {
        [it.maturity, it.rate, it.dividend_yield, it.is_call.into(), it.strike, it.spot, it.price, it.weight]
    };
    sort(targets, |a, b| key(a) < key(b));
    Ok(targets)
}

/// The runs of targets that may share solves.
pub fn groups(mut targets: &[Target]) -> impl Iterator<Item = &[Target]> {
    let market = |it: &Target| (it.maturity, it.rate, it.dividend_yield, it.is_call);
    core::iter::from_fn(move || {
        let first = market(targets.first()?);
        let count = 1 + targets.iter().take(LARGEST_GROUP).skip(1).take_while(|it| market(it) == first).count();
        let group;
        (group, targets) = targets.split_at_checked(count)?;
        Some(group)
    })
}

/// Targets under one model.
pub struct Group<'a> {
    pub model: &'a dyn Model,
    pub targets: &'a [Target],
}

impl Batch<f64> for Group<'_> {
    fn count(&self) -> usize {
        self.targets.len()
    }

    fn contract(&self, index: usize) -> Result<Contract, Error> {
        self.targets.get(index).map(Target::contract).ok_or(Error::LengthMismatch)
    }

    fn lend_model(&self, _: usize, borrow: &mut dyn FnMut(&dyn Model)) -> Result<(), Error> {
        borrow(self.model);
        Ok(())
    }

    fn have_same_model(&self, _: usize, _: usize) -> bool {
        true
    }

    fn model_key(&self, _: usize) -> u64 {
        0
    }
}
