//! The answers that a shared solve can give, as plain numbers for a strike of 1.

use crate::contract::Contract;
use crate::error::Checked;
use crate::math::Real;
use crate::pricing::bounds::is_plainly_bounded;
use crate::pricing::greeks::{Greeks, RawGreeks};
use crate::pricing::model::Model;
use crate::solvers::presets::{GREEK_FLOOR, Promises};
use crate::solvers::{Purpose, Solution};

/// An answer of `N` numbers, of which the first is the price.
pub trait Shareable<R: Real, const N: usize>: Sized {
    const PURPOSE: Purpose;
    /// The share of each promise that a solve may use if several are interpolated.
    const SOLVE_SHARE: f64;

    /// A bound on the share that this one has used, where the price's promise is `allowed`.
    fn share_of_promise(_solution: &dyn Solution<R>, _spot: R, _allowed: R) -> R {
        R::of(Self::SOLVE_SHARE)
    }

    /// From a solution for this strike, and the `european` price if that has none.
    fn read(solution: &dyn Solution<R>, spot: R, strike: R, european: R) -> Checked<[R; N]>;

    /// The errors that the promises allow in these numbers, where the spot over the strike is `moneyness`.
    fn tolerances(numbers: [R; N], moneyness: R, promises: &Promises<R>) -> [R; N];

    /// The contract's answer, unless its price lies more than `tolerance` times max(spot, strike) outside its bounds.
    fn from_numbers(numbers: [R; N], model: &dyn Model<R>, contract: &Contract<R>, tolerance: R) -> Option<Self>;
}

impl<R: Real> Shareable<R, 1> for R {
    const PURPOSE: Purpose = Purpose::Price;
    const SOLVE_SHARE: f64 = 0.65;

    fn share_of_promise(solution: &dyn Solution<R>, spot: R, allowed: R) -> R {
        solution.price_error(spot).map_or(R::ONE, |error| error / allowed)
    }

    fn read(solution: &dyn Solution<R>, spot: R, strike: R, _: R) -> Checked<[R; 1]> {
        solution.price(spot).map(|price| [price / strike])
    }

    fn tolerances(_: [R; 1], moneyness: R, promises: &Promises<R>) -> [R; 1] {
        [promises.price * moneyness.max(R::ONE)]
    }

    fn from_numbers([price]: [R; 1], model: &dyn Model<R>, contract: &Contract<R>, tolerance: R) -> Option<Self> {
        // Scaling rounds, and an exercised option must be worth exactly its payoff.
        let (price, payoff) = (price * contract.strike, contract.payoff(contract.spot));
        let is_payoff =
            payoff > R::ZERO && (price - payoff).abs() <= R::of(4.0) * R::EPSILON * contract.scale(contract.spot);
        let mut price = Checked::exact(if is_payoff { payoff } else { price });
        if !is_plainly_bounded(contract, price) {
            price = model.hold(contract, price, tolerance * contract.scale(contract.spot));
        }
        (price.accurate && price.value.is_finite()).then_some(price.value)
    }
}

impl<R: Real> Shareable<R, 8> for Greeks<R> {
    const PURPOSE: Purpose = Purpose::Greeks;
    /// Their errors are not reported, so this leaves a half for the interpolation.
    const SOLVE_SHARE: f64 = 0.5;

    fn read(solution: &dyn Solution<R>, spot: R, strike: R, european: R) -> Checked<[R; 8]> {
        let mut raw = RawGreeks::read(solution, spot);
        raw.european.get_or_insert(Checked::exact(european));
        let found = raw.greeks().unwrap_or(Checked { value: Self::default(), accurate: false });
        found.map(|greeks| greeks.scaled(R::ONE / strike).numbers())
    }

    fn tolerances(numbers: [R; 8], moneyness: R, promises: &Promises<R>) -> [R; 8] {
        let (sizes, price) = (Self::of_numbers(numbers.map(R::abs)), promises.price * moneyness.max(R::ONE));
        let others = Self::of_numbers(sizes.numbers().map(|size| promises.greek * (size + R::of(GREEK_FLOOR))));
        Self { price, european: price, gamma: promises.greek * (sizes.gamma + R::ONE), ..others }.numbers()
    }

    fn from_numbers(numbers: [R; 8], model: &dyn Model<R>, contract: &Contract<R>, tolerance: R) -> Option<Self> {
        let price = R::from_numbers([numbers[0]], model, contract, tolerance)?;
        let greeks = Self::of_numbers(numbers).scaled(contract.strike);
        let greeks = greeks.with_price(price, R::ZERO, tolerance * contract.scale(contract.spot));
        (greeks.accurate && greeks.value.numbers().iter().all(|number| number.is_finite())).then_some(greeks.value)
    }
}

impl<R: Real> Greeks<R> {
    fn numbers(self) -> [R; 8] {
        [self.price, self.european, self.delta, self.gamma, self.theta, self.vega, self.rho, self.dividend_rho]
    }

    fn of_numbers([price, european, delta, gamma, theta, vega, rho, dividend_rho]: [R; 8]) -> Self {
        Self { price, european, delta, gamma, theta, vega, rho, dividend_rho }
    }

    /// Those of the option whose spot, strike and dividends are `size` times as great.
    fn scaled(self, size: R) -> Self {
        Self { delta: self.delta, gamma: self.gamma / size, ..Self::of_numbers(self.numbers().map(|it| it * size)) }
    }
}
