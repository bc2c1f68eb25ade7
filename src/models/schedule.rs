//! Dividends, curves and exercise windows together, and the periods into which they cut an option's life.

use super::curves::{Curve, Pillar, VarianceCurve, ZeroCurve};
use super::dividends::{self, Dividend};
use super::windows::{Window, Windows};
use crate::contract::{Contract, Rates};
use crate::error::{Error, require};
use crate::math::Real;

/// Dividends, curves and exercise windows, for a [`Scheduled`](crate::Scheduled) model. It borrows its lists, each of at
/// most 10,000 entries, and one schedule serves every expiry. Each `with` method replaces the list of its kind.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Schedule<'a, R = f64> {
    pub(crate) dividends: &'a [Dividend<R>],
    pub(crate) is_escrowed: bool,
    /// A factor on every dividend, which dividend risk differentiates by.
    pub(crate) dividend_scale: R,
    pub(crate) rate_curve: ZeroCurve<'a, R>,
    pub(crate) yield_curve: ZeroCurve<'a, R>,
    pub(crate) variance_curve: VarianceCurve<'a, R>,
    pub(crate) windows: Windows<'a, R>,
}

/// A span of calendar time with constant coefficients, and no ex-date or edge of a window inside it.
#[derive(Clone, Copy, Debug)]
pub struct Period<R> {
    pub start: R,
    pub end: R,
    /// The forwards, with the contract's own rates added.
    pub rates: Rates<R>,
    /// The factor on sigma^2, which may be 0.
    pub variance_factor: R,
    /// All that is paid at `end`, as one drop.
    pub dividend: Option<Dividend<R>>,
    /// Whether the option may be exercised throughout. It then may at both ends too.
    pub is_exercisable: bool,
    /// Whether it may be exercised at `end`, on either side of the drop.
    pub is_exercisable_at_end: bool,
}

impl<R: Real> Period<R> {
    /// The one period of an American option with no dividends and no curves.
    pub fn whole(&Contract { maturity: end, rates, .. }: &Contract<R>) -> Self {
        let (start, variance_factor) = (R::ZERO, R::ONE);
        Self { start, end, rates, variance_factor, dividend: None, is_exercisable: true, is_exercisable_at_end: true }
    }
}

impl<R: Real> Default for Schedule<'_, R> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a, R: Real> Schedule<'a, R> {
    /// No dividends, no curves, and American exercise.
    pub const fn new() -> Self {
        let (rate_curve, yield_curve, variance_curve) = (Curve(&[]), Curve(&[]), Curve(&[]));
        let (dividend_scale, windows) = (R::ONE, Windows(None));
        Self { dividends: &[], is_escrowed: false, dividend_scale, rate_curve, yield_curve, variance_curve, windows }
    }

    /// Dividends by which the spot drops. Times ascend, and equal ones apply in order. The holder may exercise just
    /// before a drop or just after it.
    pub fn with_dividends(self, dividends: &'a [Dividend<R>]) -> Result<Self, Error> {
        dividends::validate(dividends)?;
        Ok(Self { dividends, is_escrowed: false, ..self })
    }

    /// Cash dividends held in escrow, under [`Gbm`](crate::Gbm) alone: the spot is a lognormal part that never drops,
    /// plus the dividends up to the maturity, discounted at the rate less the yield.
    pub fn with_escrowed_dividends(self, dividends: &'a [Dividend<R>]) -> Result<Self, Error> {
        dividends::validate(dividends)?;
        require(dividends.iter().all(|dividend| dividend.proportion == R::ZERO), Error::EscrowedProportion)?;
        Ok(Self { dividends, is_escrowed: !dividends.is_empty(), ..self })
    }

    /// Continuously compounded zero rates, added to the contract's rate. Times are positive and strictly ascend;
    /// time * value is linear between pillars, and the last forward goes on.
    pub fn with_rate_curve(self, pillars: &'a [Pillar<R>]) -> Result<Self, Error> {
        use Error::*;
        let rate_curve = Curve(pillars);
        rate_curve.validate([
            RateCurveTooLong,
            RateCurveNotFinite,
            RateCurveTimeTooLate,
            RateCurveOutOfOrder,
            RateCurveOutOfRange,
        ])?;
        Ok(Self { rate_curve, ..self })
    }

    /// Like [`Schedule::with_rate_curve`], added to the contract's dividend yield: the cost of borrowing the stock.
    pub fn with_yield_curve(self, pillars: &'a [Pillar<R>]) -> Result<Self, Error> {
        use Error::*;
        let yield_curve = Curve(pillars);
        yield_curve.validate([
            YieldCurveTooLong,
            YieldCurveNotFinite,
            YieldCurveTimeTooLate,
            YieldCurveOutOfOrder,
            YieldCurveOutOfRange,
        ])?;
        Ok(Self { yield_curve, ..self })
    }

    /// Term factors that multiply the model's sigma and leave its jumps alone. time * value^2 is linear between
    /// pillars and never falls. With a sigma of 1 the values are term volatilities.
    pub fn with_volatility_curve(self, pillars: &'a [Pillar<R>]) -> Result<Self, Error> {
        use Error::*;
        let variance_curve = Curve(pillars);
        variance_curve.validate([
            VolatilityCurveTooLong,
            VolatilityCurveNotFinite,
            VolatilityCurveTimeTooLate,
            VolatilityCurveOutOfOrder,
            VolatilityCurveOutOfRange,
        ])?;
        Ok(Self { variance_curve, ..self })
    }

    /// Before expiry the option may be exercised only within these windows, so with none it is European. They ascend
    /// and do not overlap, though they may touch.
    ///
    /// At an ex-date within a window the holder may exercise just before the drop or just after it. At an expiry outside
    /// every window, only after it. Where exercise is not allowed the region is empty, and a price may be below the payoff.
    ///
    /// ```
    /// use amprice::{Contract, Engine, Gbm, Schedule, Scheduled, Window};
    ///
    /// let (gbm, put) = (Gbm::new(0.2)?, Contract::put(36.0, 40.0, 1.0, 0.06, 0.0)?);
    /// let quarterly = [0.25, 0.5, 0.75].map(Window::at);
    /// let bermudan = Scheduled::new(&gbm, Schedule::new().with_exercise_windows(&quarterly)?)?;
    /// let european = Scheduled::new(&gbm, Schedule::new().with_exercise_windows(&[])?)?;
    /// assert!(Engine::default().price(&european, &put)? < Engine::default().price(&bermudan, &put)?);
    /// # Ok::<(), amprice::Error>(())
    /// ```
    pub fn with_exercise_windows(self, windows: &'a [Window<R>]) -> Result<Self, Error> {
        Ok(Self { windows: Windows::new(windows)?, ..self })
    }

    /// These dividends and curves, or none, with no early exercise.
    pub(crate) fn european(market: Option<&Self>) -> Self {
        Self { windows: Windows(Some(&[])), ..market.copied().unwrap_or_default() }
    }

    pub(crate) fn has_curves(&self) -> bool {
        !(self.rate_curve.0.is_empty() && self.yield_curve.0.is_empty() && self.variance_curve.0.is_empty())
    }

    /// Whether it has no list.
    pub(crate) fn is_plain(&self) -> bool {
        self.dividends.is_empty() && !self.has_curves() && self.windows.0.is_none()
    }

    /// Whether an option with this maturity may be exercised today.
    pub(crate) fn is_exercisable_today(&self, maturity: R) -> bool {
        maturity == R::ZERO || self.windows.contain(R::ZERO)
    }

    /// Whether it may be exercised only after all else has happened.
    pub(crate) fn is_european(&self, maturity: R) -> bool {
        self.windows.0.is_some()
            && !self.windows.contain(R::ZERO)
            && self.windows.next_edge(R::ZERO).is_none_or(|edge| edge > maturity)
    }

    /// The dividends that count up to `maturity`, scaled, leaving out those of nothing.
    pub(crate) fn dividends(&self, maturity: R) -> impl DoubleEndedIterator<Item = Dividend<R>> + Clone + use<'a, R> {
        let (scale, until) = (self.dividend_scale, |time: R| self.dividends.partition_point(|paid| paid.time <= time));
        let counted = self.dividends.get(until(R::ZERO)..until(maturity)).unwrap_or_default();
        let scaled = move |paid: &Dividend<R>| Dividend {
            time: paid.time,
            cash: paid.cash * scale,
            proportion: (paid.proportion * scale).min(R::ONE),
        };
        counted.iter().map(scaled).filter(|paid| !paid.is_zero())
    }

    /// Cash ends the scaling of prices with spot and strike.
    pub(crate) fn has_cash(&self, maturity: R) -> bool {
        self.dividends(maturity).any(|paid| paid.cash > R::ZERO)
    }

    /// The integrals from today to `time` of the rate and the yield, with `own` added to the curves.
    pub(crate) fn integrated_rates(&self, own: Rates<R>, time: R) -> Rates<R> {
        Rates {
            rate: own.rate * time + self.rate_curve.integral(time),
            dividend_yield: own.dividend_yield * time + self.yield_curve.integral(time),
        }
    }

    /// The forwards just before `time`, or at 0 just after it, with `own` added to the curves.
    pub(crate) fn forward_rates(&self, own: Rates<R>, time: R) -> Rates<R> {
        Rates {
            rate: own.rate + self.rate_curve.before(time).forward,
            dividend_yield: own.dividend_yield + self.yield_curve.before(time).forward,
        }
    }

    /// The part of today's spot that is held in escrow.
    pub(crate) fn escrow(&self, contract: &Contract<R>) -> R {
        let present = |paid: Dividend<R>| {
            let Rates { rate, dividend_yield } = self.integrated_rates(contract.rates, paid.time);
            paid.cash * (dividend_yield - rate).exp()
        };
        let total = || self.dividends(contract.maturity).fold(R::ZERO, |total, paid| total + present(paid));
        if self.is_escrowed { total() } else { R::ZERO }
    }

    /// The contract's periods, from today to expiry.
    pub(crate) fn periods_from_today(&self, contract: &Contract<R>) -> impl Iterator<Item = Period<R>> {
        let from = move |start: R| {
            let next = |pillars: &[Pillar<R>]| {
                pillars.get(pillars.partition_point(|pillar| pillar.time <= start)).map(|pillar| pillar.time)
            };
            let ex_date =
                self.dividends.get(self.dividends.partition_point(|paid| paid.time <= start)).map(|paid| paid.time);
            let pillars = [self.rate_curve.0, self.yield_curve.0, self.variance_curve.0].map(next);
            let events = pillars.into_iter().chain([ex_date, self.windows.next_edge(start)]);
            let maturity = events.flatten().fold(contract.maturity, R::min);
            let period = self.periods(&Contract { maturity, ..*contract }).next().filter(|_| start < maturity)?;
            Some(Period { start, ..period })
        };
        core::iter::successors(from(R::ZERO), move |period| from(period.end))
    }

    /// The contract's periods, from expiry back to today. None is empty.
    pub(crate) fn periods(&self, contract: &Contract<R>) -> impl Iterator<Item = Period<R>> + Clone + use<'a, R> {
        let (schedule, own, mut end) = (*self, contract.rates, contract.maturity);
        let mut dividends = self.dividends(end).rev().peekable();
        core::iter::from_fn(move || {
            if end <= R::ZERO {
                return None;
            }
            let paid_at_end = core::iter::from_fn(|| dividends.next_if(|paid| paid.time >= end));
            let dividend = paid_at_end.reduce(|later, earlier| earlier.followed_by(later));
            let (rate, borrow) = (schedule.rate_curve.before(end), schedule.yield_curve.before(end));
            let variance = schedule.variance_curve.before(end);
            let ex_date = dividends.peek().map_or(R::ZERO, |paid| paid.time);
            let (edge, is_exercisable) = schedule.windows.before(end);
            let is_exercisable_at_end = schedule.windows.contain(end);
            let start = ex_date.max(rate.start).max(borrow.start).max(variance.start).max(edge);
            let rates = Rates { rate: own.rate + rate.forward, dividend_yield: own.dividend_yield + borrow.forward };
            let period = Period {
                start,
                end,
                rates,
                variance_factor: variance.forward,
                dividend,
                is_exercisable,
                is_exercisable_at_end,
            };
            end = start;
            Some(period)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::vec::Vec;

    #[test]
    fn periods_end_at_ex_dates_and_pillars() {
        let dividends = [
            Dividend::cash(0.0, 9.0),
            Dividend::cash(0.5, 2.0),
            Dividend::proportional(0.5, 0.25),
            Dividend::cash(0.7, 0.0),
            Dividend::cash(1.0, 1.0),
            Dividend::cash(1.5, 9.0),
        ];
        let pillars = [Pillar { time: 0.25, value: 0.0 }, Pillar { time: 0.5, value: 0.25 }];
        let schedule = Schedule::new().with_dividends(&dividends).unwrap().with_rate_curve(&pillars).unwrap();
        let periods = schedule.periods(&Contract::put(1.0, 1.0, 1.0, 0.125, 0.0).unwrap());
        let found: Vec<_> = periods.map(|period| (period.start, period.rates.rate, period.dividend)).collect();
        let both = Dividend { time: 0.5, cash: 1.5, proportion: 0.25 };
        assert_eq!(found, [(0.5, 0.625, Some(dividends[4])), (0.25, 0.625, Some(both)), (0.0, 0.125, None)]);
        let ends: Vec<_> = schedule
            .periods_from_today(&Contract::put(1.0, 1.0, 1.0, 0.125, 0.0).unwrap())
            .map(|period| (period.end, period.dividend))
            .collect();
        assert_eq!(ends, [(0.25, None), (0.5, Some(both)), (0.7, None), (1.0, Some(dividends[4]))]);
    }

    #[test]
    fn periods_end_at_the_edges_of_windows() {
        let windows = [(-1.0, 0.0), (0.25, 0.25), (0.25, 0.5), (0.5, 0.625), (0.75, 0.75), (2.0, f64::INFINITY)];
        let windows = windows.map(|(first, last)| Window { first, last });
        let (schedule, put) =
            (Schedule::new().with_exercise_windows(&windows).unwrap(), Contract::put(1.0, 1.0, 1.0, 0.0, 0.0).unwrap());
        let outline = |period: Period<f64>| (period.end, period.is_exercisable, period.is_exercisable_at_end);
        let mut right =
            [(0.25, false, true), (0.5, true, true), (0.625, true, true), (0.75, false, true), (1.0, false, false)];
        assert_eq!(Vec::from_iter(schedule.periods_from_today(&put).map(outline)), right);
        right.reverse();
        assert_eq!(Vec::from_iter(schedule.periods(&put).map(outline)), right);
    }
}
