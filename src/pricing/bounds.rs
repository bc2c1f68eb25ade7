//! The bounds that no arbitrage sets on a price.

use super::carry::Carry;
use crate::contract::{Contract, Side};
use crate::error::Checked;
use crate::math::Real;
use crate::math::real::constants;
use crate::models::process::Process;

/// a S + b.
#[derive(Clone, Copy, Debug, Default)]
struct Line<R> {
    slope: R,
    offset: R,
}

impl<R: Real> Line<R> {
    fn at(&self, spot: R) -> R {
        self.slope * spot + self.offset
    }
}

/// The least and the most that an option is worth under any volatility, at any spot. Any bits are a valid value.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bounds<R> {
    strike: R,
    /// Zero if the option may not be exercised today.
    exercise_now: Line<R>,
    /// What it is worth to commit to exercise at expiry.
    exercise_at_expiry: Line<R>,
    /// The strike for a put and the asset for a call, received at the best time.
    ceiling: Line<R>,
}

impl<R: Real> Bounds<R> {
    pub fn new(process: &Process<R>, contract: &Contract<R>, carry: &Carry<R>) -> Self {
        let (sign, strike, is_put) = (contract.side.sign::<R>(), contract.strike, contract.side == Side::Put);
        let (is_traded, level) = (process.is_proportional() || has_traded_drift(process, contract), |offset| Line {
            slope: R::ZERO,
            offset,
        });
        let forward =
            Line { slope: sign * carry.retained, offset: -sign * (carry.cash_dividends + strike * carry.discount) };
        // A spot that stops at zero pays less than its dividends, which a put's holder loses.
        let has_forward = is_traded && !(is_put && carry.cash_dividends > R::ZERO && carry.escrow == R::ZERO);
        Self {
            strike,
            exercise_now: if carry.is_exercisable {
                Line { slope: sign, offset: -sign * strike }
            } else {
                level(R::ZERO)
            },
            exercise_at_expiry: if has_forward { forward } else { level(R::ZERO) },
            ceiling: match contract.side {
                Side::Put => level(if strike > R::ZERO { strike * carry.greatest_discount } else { R::ZERO }),
                Side::Call if is_traded => Line { slope: carry.greatest_retained, offset: R::ZERO },
                Side::Call => level(R::INFINITY),
            },
        }
    }

    /// What exercise today gives.
    pub fn payoff(&self, spot: R) -> R {
        self.exercise_now.at(spot).max(R::ZERO)
    }

    pub fn strike(&self) -> R {
        self.strike
    }

    pub fn european_floor(&self, spot: R) -> R {
        let forward = self.exercise_at_expiry.at(spot);
        if forward.is_finite() { forward.max(R::ZERO) } else { R::ZERO }
    }

    pub fn floor(&self, spot: R) -> R {
        self.european_floor(spot).max(self.payoff(spot))
    }

    pub fn ceiling(&self, spot: R) -> R {
        self.ceiling.at(spot).min(R::INFINITY)
    }

    /// The price within its bounds at this spot; see [`clamp`].
    pub fn hold(&self, price: Checked<R>, spot: R, tolerance: R) -> Checked<R> {
        clamp(price, self.floor(spot), self.ceiling(spot), tolerance)
    }

    /// [`Bounds::hold`] at the contract's spot, for bounds that are seldom needed.
    #[inline(always)]
    pub fn hold_lazily(
        contract: &Contract<R>,
        price: Checked<R>,
        tolerance: R,
        bounds: impl FnOnce() -> Self,
    ) -> Checked<R> {
        if is_plainly_bounded(contract, price) { price } else { bounds().hold(price, contract.spot, tolerance) }
    }
}

/// The test that nearly every price passes, and that needs no discount factor.
#[inline(always)]
pub fn is_plainly_bounded<R: Real>(contract: &Contract<R>, price: Checked<R>) -> bool {
    let received = if contract.side == Side::Put { contract.strike } else { contract.spot };
    price.accurate && price.value >= contract.payoff(contract.spot) && price.value <= received
}

/// A value that must move by more than `tolerance` to lie within its bounds, or is NaN, comes from a failed solve.
pub fn clamp<R: Real>(found: Checked<R>, floor: R, ceiling: R, tolerance: R) -> Checked<R> {
    let value = ceiling.min(found.value).max(floor);
    Checked { value, accurate: found.accurate && (value - found.value).abs() <= tolerance }
}

/// Whether the drift is (r - q) S. A user's model can only be sampled.
fn has_traded_drift<R: Real>(process: &Process<R>, contract: &Contract<R>) -> bool {
    let (scale, rates) = (contract.scale(contract.spot), contract.rates);
    let has_carry_at = |factor: R| {
        let spot = factor * scale;
        let error = process.drift(spot, rates) - (rates.rate - rates.dividend_yield) * spot;
        error.abs() <= R::of(8.0) * R::EPSILON * (rates.rate.abs() + rates.dividend_yield.abs()) * spot
    };
    !process.states_own_drift() && scale > R::ZERO && constants!(R, [0.1, 0.7, 10.0]).into_iter().all(has_carry_at)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::{Cev, Dynamics, Nmr};

    fn held(model: &dyn Dynamics<f64>, contract: Contract, price: f64) -> (f64, bool) {
        let bounds = Bounds::new(&model.process(), &contract, &Carry::plain(&contract));
        let held = bounds.hold(Checked::exact(price), contract.spot, 1e-4);
        ((held.value * 1e4).round() / 1e4, held.accurate)
    }

    /// 100 - 90 e^-0.1 = 18.5646, and 90 e^0.1 = 99.4654.
    #[test]
    fn a_clamp_beyond_the_tolerance_is_a_failed_solve() {
        let (cev, call) = (Cev::new(2.0, 1.0).unwrap(), Contract::call(100.0, 90.0, 1.0, 0.1, 0.0).unwrap());
        assert_eq!(held(&cev, call, 18.5646), (18.5646, true));
        assert_eq!(held(&cev, call, 12.0), (18.5646, false));
        assert_eq!(held(&cev, call, f64::NAN), (18.5646, false));
        assert_eq!(held(&cev, call, 1e18), (100.0, false));
        assert_eq!(held(&cev, Contract::put(1.0, 90.0, 1.0, -0.1, 0.0).unwrap(), f64::INFINITY), (99.4654, false));
    }

    #[test]
    fn a_call_on_what_is_not_traded_has_only_its_payoff_for_a_bound() {
        let (nmr, call) =
            (Nmr::new(0.0, 1.0, -1.0, 0.0, 1.0, 1.0).unwrap(), Contract::call(100.0, 90.0, 1.0, 0.1, 0.0).unwrap());
        assert_eq!([held(&nmr, call, 12.0), held(&nmr, call, 150.0)], [(12.0, true), (150.0, true)]);
    }
}
