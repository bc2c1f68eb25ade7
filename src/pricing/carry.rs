//! What rates and dividends alone make of an option's life.

use crate::contract::Contract;
use crate::math::Real;
use crate::models::schedule::Period;

/// Present values for an asset whose drift is (r - q) S.
#[derive(Clone, Copy)]
pub struct Carry<R> {
    /// Of 1 at expiry.
    pub discount: R,
    /// The asset at expiry is worth `retained` S - `cash_dividends`, or more where the dividends can exhaust it.
    pub retained: R,
    pub cash_dividends: R,
    /// The cash dividends by which the spot drops, each weighted by its time over the maturity.
    pub late_dividends: R,
    /// Of 1 at the best time of exercise.
    pub greatest_discount: R,
    /// Of the asset at the best time, per unit of the spot.
    pub greatest_retained: R,
    /// The integral of the factor on sigma^2.
    pub variance_time: R,
    /// The part of today's spot that is held in escrow.
    pub escrow: R,
    /// Whether the option may be exercised at the time of these values.
    pub is_exercisable: bool,
}

impl<R: Real> Carry<R> {
    /// With no dividends and no curves.
    pub fn plain(contract: &Contract<R>) -> Self {
        Self::at_expiry().back_over(Period::whole(contract)).with_exercise_now(true)
    }

    pub fn at_expiry() -> Self {
        let ([discount, retained, greatest_discount, greatest_retained], zero) = ([R::ONE; 4], R::ZERO);
        let [cash_dividends, late_dividends, variance_time, escrow] = [zero; 4];
        Self {
            discount,
            retained,
            cash_dividends,
            late_dividends,
            greatest_discount,
            greatest_retained,
            variance_time,
            escrow,
            is_exercisable: true,
        }
    }

    #[inline(always)]
    pub fn with_exercise_now(self, is_exercisable: bool) -> Self {
        let least = if is_exercisable { R::ONE } else { R::ZERO };
        let [greatest_discount, greatest_retained] =
            [self.greatest_discount, self.greatest_retained].map(|it| least.max(it));
        Self { greatest_discount, greatest_retained, is_exercisable, ..self }
    }

    /// From the values just after a period's end to those just after its start. `late_dividends` is yet to be divided by
    /// the maturity.
    #[inline(always)]
    pub fn back_over(mut self, period: Period<R>) -> Self {
        let Period { start, end, rates, variance_factor, dividend, .. } = period;
        if let Some(paid) = dividend {
            self.cash_dividends += self.retained * paid.cash;
            self.late_dividends += self.retained * paid.cash * end;
            self.retained *= R::ONE - paid.proportion;
            self.greatest_retained *= R::ONE - paid.proportion;
        }
        self = self.with_exercise_now(period.is_exercisable_at_end);
        let (discount, retained) = ((rates.rate * (start - end)).exp(), (rates.dividend_yield * (start - end)).exp());
        Self {
            discount: self.discount * discount,
            retained: self.retained * retained,
            cash_dividends: self.cash_dividends * discount,
            late_dividends: self.late_dividends * discount,
            greatest_discount: self.greatest_discount * discount,
            greatest_retained: self.greatest_retained * retained,
            variance_time: self.variance_time + variance_factor * (end - start),
            ..self
        }
    }
}
