//! From American quotes to the deviations sigma sqrt(T) that give them under Black-Scholes, with few solves.
//!
//! Black's formula turns a price into a deviation at no cost, but ignores early exercise and the drops of the spot.
//! The logarithm of the true deviation over Black's, the shift, changes slowly along the strikes of one side. So it is
//! solved for at the two ends, and interpolated; an interval is halved until a solve at its middle confirms that.

use super::forwards::Forwards;
use super::lines::Line;
use crate::contract::{Contract, Rates, Side};
use crate::error::{Error, Failure};
use crate::fitting::black;
use crate::fitting::pod::pod;
use crate::models::{Gbm, Schedule};
use crate::pricing::{Engine, Scheduled};
use bytemuck::Zeroable;
use libm::{exp, log, sqrt};

/// The least half spread, as a share of the deviation, so that a bid that equals its ask has a finite weight.
pub const LEAST_HALF_SPREAD: f64 = 2e-4;
/// A shift may miss by this share of the half spread. Interpolating through the solve that found the miss leaves a
/// quarter of it.
const TOLERANCE: f64 = 0.4;
/// The tolerance is that of this half spread at most, so that wide quotes still give an unbiased smile.
const WIDEST_HALF_SPREAD: f64 = 0.01;
/// The corrections of a shift before the general search for an implied volatility takes over.
const CORRECTIONS: usize = 3;
/// A correction leaves the miss times the shift's slope in the log deviation. What dividends and early exercise add to a
/// price depends little on the deviation, so that slope is about the shift itself. It is taken as this many times the
/// shift, and at least the next constant, since the two effects can cancel.
const SHIFT_ELASTICITY: f64 = 2.0;
const LEAST_CONTRACTION: f64 = 0.05;

/// A quote as deviations.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Point {
    /// ln(strike / forward).
    pub x: f64,
    /// 0 if the bid sets no lower bound.
    pub bid: f64,
    /// NaN if no deviation gives the mid.
    pub mid: f64,
    pub ask: f64,
    /// In the fit that is under way.
    pub weight: f64,
    shift: f64,
    /// The index in its expiry.
    pub line: u32,
    is_solved: u32,
}

pod!(Point: x, bid, mid, ask, weight, shift, line, is_solved);

impl Point {
    /// As a share of the deviation.
    pub fn half_spread(&self) -> f64 {
        (0.5 * (self.ask - self.bid) / self.mid).max(LEAST_HALF_SPREAD)
    }

    pub fn has_bid(&self) -> bool {
        self.bid > 0.0
    }

    /// The same quote as a mere upper bound, for an earlier expiry.
    pub fn as_ceiling(&self) -> Self {
        Self { bid: 0.0, ask: self.mid, line: u32::MAX, ..*self }
    }

    fn tolerance(&self) -> f64 {
        TOLERANCE * self.half_spread().min(WIDEST_HALF_SPREAD)
    }
}

/// The market of one expiry at one yield.
pub struct Converter<'a, 'w> {
    engine: &'a mut Engine<'w>,
    schedule: &'a Schedule<'a>,
    /// A put at the money.
    contract: Contract,
    pub forward: f64,
    discount: f64,
}

impl<'a, 'w> Converter<'a, 'w> {
    pub fn new(
        engine: &'a mut Engine<'w>,
        schedule: &'a Schedule<'a>,
        forwards: &Forwards,
        maturity: f64,
        rates: Rates,
    ) -> Result<Self, Error> {
        let contract = Contract::put(forwards.spot, forwards.spot, maturity, rates.rate, rates.dividend_yield)?;
        let (forward, discount) = (forwards.forward(maturity, rates), forwards.discount(maturity, rates.rate));
        let is_positive = forward > 0.0 && forward.is_finite();
        is_positive.then_some(Self { engine, schedule, contract, forward, discount }).ok_or(Error::ForwardNotPositive)
    }

    fn contract(&self, line: &Line) -> Contract {
        Contract { side: line.side(), strike: line.strike, ..self.contract }
    }

    /// Whether a price is no more than zero volatility gives. Those above the payoffs today and at the forward are taken
    /// not to be, which spares most solves.
    pub fn has_no_time_value(&mut self, line: &Line, price: f64) -> bool {
        let contract = self.contract(line);
        price <= (self.discount * line.moneyness(self.forward)).max(line.moneyness(contract.spot))
            && self.with_model(0.0, |engine, model| engine.price(model, &contract)).is_ok_and(|floor| price <= floor)
    }

    /// Black's deviation: 0 for a price that is too low, and infinite for one that is too high.
    fn black(&self, line: &Line, price: f64) -> f64 {
        let time_value = (price / self.discount - line.moneyness(self.forward).max(0.0)) / self.forward;
        let deviation = || black::deviation(log(line.strike / self.forward), log(time_value));
        if time_value > 0.0 { deviation().unwrap_or(f64::INFINITY) } else { 0.0 }
    }

    /// The true deviation, likewise, and NaN if the search fails.
    fn implied(&mut self, line: &Line, price: f64) -> f64 {
        let contract = self.contract(line);
        let found = self.with_model(0.0, |engine, model| engine.implied_volatility(model, &contract, price));
        match found {
            Ok(sigma) => sigma * sqrt(contract.maturity),
            Err(Error::PriceTooLow | Error::PriceAtPayoff) => 0.0,
            Err(Error::PriceTooHigh) => f64::INFINITY,
            Err(_) => f64::NAN,
        }
    }

    /// A value whose accuracy is not confirmed will do: the fit weighs each quote by its spread.
    fn with_model(
        &mut self,
        deviation: f64,
        ask: impl FnOnce(&mut Engine, &Scheduled) -> Result<f64, Failure<f64>>,
    ) -> Result<f64, Error> {
        let gbm = Gbm::new(deviation / sqrt(self.contract.maturity))?;
        ask(self.engine, &Scheduled::new(&gbm, *self.schedule)?)
            .or_else(|failure| failure.best().ok_or(failure.error()))
    }

    fn point(&mut self, index: usize, line: &Line, convert: fn(&mut Self, &Line, f64) -> f64) -> Option<Point> {
        let mid = Some(convert(self, line, line.mid())).filter(|&mid| mid > 0.0 && mid.is_finite())?;
        let (bid, ask) = (convert(self, line, line.bid), convert(self, line, line.ask));
        let x = log(line.strike / self.forward);
        (bid.is_finite() && ask.is_finite()).then_some(Point {
            x,
            bid,
            mid,
            ask,
            line: index as u32,
            ..Point::zeroed()
        })
    }

    /// A line's point by Black's formula, for [`Converter::shift`] to correct.
    pub fn black_point(&mut self, index: usize, line: &Line) -> Option<Point> {
        self.point(index, line, |this, line, price| this.black(line, price))
    }

    /// A line's point by three searches. In the money the shift depends too much on the price to be shared.
    pub fn exact_point(&mut self, index: usize, line: &Line) -> Option<Point> {
        self.point(index, line, Self::implied)
    }

    /// Solves for a point's shift from a guess. Each correction takes the shift to be the same at nearby deviations.
    fn solve(&mut self, lines: &[Line], point: &mut Point, guess: f64) {
        let Some(line) = lines.get(point.line as usize) else { return };
        let contract = self.contract(line);
        (point.shift, point.is_solved) = (if guess.is_finite() { guess } else { 0.0 }, 1);
        for _ in 0..CORRECTIONS {
            let price = self.with_model(point.mid * exp(point.shift), |engine, model| engine.price(model, &contract));
            let miss = price.map_or(f64::NAN, |price| log(self.black(line, price) / point.mid));
            point.shift -= miss;
            if miss.abs() * (SHIFT_ELASTICITY * point.shift.abs()).max(LEAST_CONTRACTION) <= 0.25 * point.tolerance() {
                return;
            } else if !miss.is_finite() {
                break;
            }
        }
        point.shift = log(self.implied(line, line.mid()) / point.mid);
    }

    /// Corrects Black's points of one side, whose strikes ascend. `ends` are guesses at the first and the last shift,
    /// and become them.
    pub fn shift(&mut self, lines: &[Line], points: &mut [Point], ends: &mut [f64; 2]) {
        // Quotes with no bid say little, so those at the ends take the nearest shift.
        let first = points.iter().position(Point::has_bid).unwrap_or(0);
        let last = points.iter().rposition(Point::has_bid).unwrap_or(0);
        for (end, index) in ends.iter_mut().zip([first, last]) {
            if let Some(point) = points.get_mut(index) {
                if point.is_solved == 0 {
                    self.solve(lines, point, *end);
                }
                *end = point.shift;
            }
        }
        let mut left = first;
        // Each turn solves a point or passes one.
        for _ in 0..2 * points.len() {
            let Some(gap) = points.iter().skip(left + 1).position(|point| point.is_solved == 1) else { break };
            if self.halve(lines, points.get_mut(left..left + gap + 2).unwrap_or_default()) {
                left += gap + 1;
            }
        }
        for (index, point) in points.iter_mut().enumerate() {
            let factor = exp(if index < first {
                ends[0]
            } else if index > last {
                ends[1]
            } else {
                point.shift
            });
            let factor = if factor > 0.0 && factor.is_finite() { factor } else { f64::NAN };
            (point.bid, point.mid, point.ask) = (point.bid * factor, point.mid * factor, point.ask * factor);
        }
    }

    /// Solves the middle of a span whose ends are solved, and tells whether interpolation serves the rest.
    fn halve(&mut self, lines: &[Line], span: &mut [Point]) -> bool {
        let (middle, tolerance) = (span.len() / 2, span.iter().map(Point::tolerance).fold(f64::INFINITY, f64::min));
        interpolate(span);
        let Some(point) = span.get_mut(middle).filter(|point| point.is_solved == 0) else { return true };
        let guess = point.shift;
        self.solve(lines, point, guess);
        let is_confirmed = (point.shift - guess).abs() <= tolerance;
        interpolate(span.get_mut(..=middle).unwrap_or_default());
        interpolate(span.get_mut(middle..).unwrap_or_default());
        is_confirmed
    }
}

/// Makes the shifts linear in x between the first and the last.
fn interpolate(span: &mut [Point]) {
    if let [first, inner @ .., last] = span {
        let slope = if last.x > first.x { (last.shift - first.shift) / (last.x - first.x) } else { 0.0 };
        inner.iter_mut().for_each(|point| point.shift = first.shift + slope * (point.x - first.x));
    }
}

/// The side that is out of the money at a strike.
pub fn outer_side(strike: f64, spot: f64) -> Side {
    if strike < spot { Side::Put } else { Side::Call }
}
