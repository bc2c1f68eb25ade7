//! Black's (1976) formula for a European option's time value, and its inverse. It guides the search for a volatility.

use crate::contract::Contract;
use crate::math::{Real, vector};
use crate::pricing::carry::Carry;

/// The inversion is of third order, so a step below this leaves an error of about 1e-6.
const LAST_STEP: f64 = 0.01;
const LONGEST_STEP: f64 = 1.0;
const MAX_STEPS: usize = 16;
/// Beyond this deviation the price is too near its ceiling to guide anything.
const GREATEST_DEVIATION: f64 = 8.0;

/// The present values of what the holder gives and gets. The time value is the same for a put and a call.
#[derive(Clone, Copy)]
pub struct Black<R> {
    smaller: R,
    larger: R,
    /// ln(larger / smaller).
    distance: R,
    /// The European price with no volatility.
    pub floor: R,
}

#[derive(Clone, Copy)]
pub struct TimeValue<R> {
    pub value: R,
    /// In the logarithm of the deviation.
    pub slope: R,
    /// d1 d2, which is the slope's own logarithmic derivative less 1.
    product: R,
}

impl<R: Real> Black<R> {
    /// Each cash dividend is split between the spot and the strike by its time (Bos and Vandermark 2002).
    pub fn new(contract: &Contract<R>, carry: &Carry<R>) -> Self {
        let asset = contract.spot * carry.retained - carry.cash_dividends + carry.late_dividends;
        let cash = contract.strike * carry.discount + carry.late_dividends;
        let (smaller, larger) = (asset.min(cash), asset.max(cash));
        let floor = (contract.side.sign::<R>() * (asset - cash)).max(R::ZERO);
        Self { smaller, larger, distance: (larger / smaller).ln(), floor }
    }

    /// The greatest slope of an option of this size at this deviation.
    pub fn peak_slope(&self, deviation: R) -> R {
        R::of(vector::NORMAL_PEAK) * self.smaller * deviation
    }

    /// At the deviation sigma sqrt(T).
    pub fn time_value(&self, deviation: R) -> TimeValue<R> {
        let d1 = R::of(0.5) * deviation - self.distance / deviation;
        let (d2, density) = (d1 - deviation, self.smaller * vector::normal_density(d1));
        let value = vector::weighted_normal_cdf(d1, self.smaller, density)
            - vector::weighted_normal_cdf(d2, self.larger, density);
        TimeValue { value, slope: deviation * density, product: d1 * d2 }
    }

    /// The logarithm of the deviation that gives this price, if there is one.
    ///
    /// From Corrado and Miller's (1996) approximation, each step fits a - b e^(-k y) to the logarithm of the time value
    /// in y = ln(deviation). That form is exact both at the money and far from it.
    pub fn log_deviation(&self, price: R) -> Option<R> {
        let (target, gap) = (price - self.floor, self.larger - self.smaller);
        if !(target > R::ZERO && target < self.smaller && self.distance.is_finite()) {
            return None;
        }
        let centred = target + R::of(0.5) * gap;
        let root = (centred * centred - gap * gap / R::of(core::f64::consts::PI)).max(R::ZERO).sqrt();
        let mut deviation = (centred + root) / (R::of(vector::NORMAL_PEAK) * (self.smaller + self.larger));
        let longest = R::of(LONGEST_STEP);
        for _ in 0..MAX_STEPS {
            let TimeValue { value, slope, product } = self.time_value(deviation);
            let (elasticity, newton) = (slope / value, (target / value).ln() * value / slope);
            let bent = (elasticity - R::ONE - product) * newton;
            let step = match bent {
                _ if bent.abs() < R::of(0.2) => newton / (R::ONE - R::of(0.5) * bent),
                _ if bent < R::ONE => -newton * (R::ONE - bent).ln() / bent,
                _ if value > target => -longest,
                _ => longest,
            };
            if step.abs() < R::of(LAST_STEP) {
                return Some(deviation.ln() + step);
            }
            deviation = (deviation * step.max(-longest).min(longest).exp()).min(R::of(GREATEST_DEVIATION));
        }
        Some(deviation.ln()).filter(|found| found.is_finite())
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub fn call(strike: f64) -> Black<f64> {
        let contract = Contract::call(42.0, strike, 0.5, 0.1, 0.0).unwrap();
        Black::new(&contract, &Carry::plain(&contract))
    }

    /// The call at a spot of 42 and a strike of 40, by `erfc`.
    #[test]
    fn it_is_black_and_scholes_price() {
        let (cdf, deviation) = (|x: f64| 0.5 * libm::erfc(-x / 2f64.sqrt()), 0.2 * 0.5f64.sqrt());
        let d1 = ((42.0f64 / 40.0).ln() + 0.05) / deviation + 0.5 * deviation;
        let right = 42.0 * cdf(d1) - 40.0 * (-0.05f64).exp() * cdf(d1 - deviation);
        approx::assert_abs_diff_eq!(call(40.0).floor + call(40.0).time_value(deviation).value, right, epsilon = 1e-10);
    }

    #[test]
    fn it_inverts_from_the_money_to_the_far_tail() {
        for deviation in [1e-4f64, 0.01, 0.3, 2.0, 5.0] {
            for distance in [0.0, 0.3, 1.0, 3.0, 10.0] {
                let black = call(42.0 * (0.05 + distance * deviation).exp());
                let found = black.log_deviation(black.floor + black.time_value(deviation).value).unwrap();
                approx::assert_abs_diff_eq!(found, deviation.ln(), epsilon = 1e-5);
            }
        }
    }
}
