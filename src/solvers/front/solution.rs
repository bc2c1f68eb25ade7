//! Prices, Greeks and regions from a finished solve.

use super::equation::Linear;
use super::march::State;
use super::premium::payoff;
use crate::error::Checked;
use crate::math::Real;
use crate::solvers::{Resolution, Solution, Valuation};
use crate::{Contract, Region, Side};

impl<R: Real, const E: usize> State<'_, '_, R, E> {
    pub fn spot(&self, x: R) -> R {
        self.equation.stretch(x) - self.equation.shift
    }

    /// The premium with its first two derivatives, and its jump term; `None` where the option is exercised.
    fn premium(&self, x: R) -> Option<([R; 3], R)> {
        let Region { lower, upper } = self.layout.terminal;
        if self.fronts.is_empty() {
            let is_exercised = lower <= self.equation.unit && self.equation.unit <= upper && !self.layout.has_kink;
            return (!is_exercised).then_some(([R::ZERO; 3], R::ZERO));
        }
        let front = self.fronts.iter().find(|front| {
            front.is_spent() || front.direction * (x - self.meeting.unwrap_or(front.position())) >= R::ZERO
        })?;
        Some((front.field.at(&self.basis, x), front.field.jump_term(&self.basis, x)))
    }

    pub fn european_price(&self, x: R) -> R {
        self.european.at(&self.equation, &self.basis, x, Linear::default())[0]
    }

    pub fn price(&self, x: R) -> R {
        let exercised = payoff(&self.equation).at(self.spot(x));
        self.premium(x).map_or(exercised, |([premium, ..], _)| exercised.max(self.european_price(x) + premium))
    }

    /// In units of the anchor; `None` where the option is exercised.
    pub fn quote(&self, x: R) -> Option<Valuation<R>> {
        let (premium, premium_jumps) = self.premium(x)?;
        let (equation, european) = (&self.equation, &self.european);
        let base = european.at(equation, &self.basis, x, Linear::default());
        let [price, slope, bend] = [base[0] + premium[0], base[1] + premium[1], base[2] + premium[2]];
        let theta = equation.at(x).map_or(R::NAN, |local| {
            let held_jumps = equation.compensation * local.spot * european.held(x).slope;
            let jumps = premium_jumps + european.field.jump_term(&self.basis, x) + held_jumps;
            equation.rates.rate * price - (bend - slope) / local.stiffness - local.velocity * slope - jumps
        });
        let stretch = equation.stretch(x);
        Some(Valuation { price, delta: slope / stretch, gamma: (bend - slope) / stretch / stretch, theta })
    }

    /// In the caller's units.
    pub fn region(&self, side: Side, remaining: R) -> Region<R> {
        let mut region = self.layout.terminal;
        let Some(positions) = self.trace.at(remaining.sqrt()) else { return Region::empty(side) };
        for (front, position) in self.fronts.iter().zip(positions).filter(|_| remaining > R::ZERO) {
            let spot = if position > self.european.range.low + R::EPSILON.sqrt() {
                self.equation.unit * self.spot(position)
            } else {
                R::ZERO
            };
            if front.direction > R::ZERO {
                region.upper = region.upper.min(spot);
            } else {
                region.lower = region.lower.max(spot);
            }
        }
        if region.lower > region.upper { Region::empty(side) } else { region }
    }
}

pub struct Solved<'v, 's, 'a, R: Real, const E: usize> {
    pub state: &'v State<'s, 'a, R, E>,
    pub contract: &'v Contract<R>,
    pub resolution: Resolution,
    /// Whether the prices, and the regions, have converged.
    pub accurate: bool,
}

impl<R: Real, const E: usize> Solved<'_, '_, '_, R, E> {
    /// Zero absorbs, so that the payoff there is certain.
    fn at_zero(&self) -> R {
        self.contract.payoff(R::ZERO) * (-self.contract.rates.rate * self.contract.maturity).exp()
    }
}

impl<R: Real, const E: usize> Solution<R> for Solved<'_, '_, '_, R, E> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let (equation, exercised) = (&self.state.equation, Valuation::exercised(self.contract, spot));
        if spot == R::ZERO {
            let held =
                Valuation { price: self.at_zero(), theta: self.contract.rates.rate * self.at_zero(), ..exercised };
            return Checked::exact(if held.price > exercised.price { held } else { exercised });
        }
        let value = self.state.quote(equation.coordinate(spot)).map_or(exercised, |quote| Valuation {
            price: quote.price * equation.unit,
            delta: quote.delta,
            gamma: quote.gamma / equation.unit,
            theta: quote.theta * equation.unit,
        });
        Checked { value, accurate: self.accurate }
    }

    fn european(&self, spot: R) -> Checked<R> {
        if spot == R::ZERO {
            return Checked::exact(self.at_zero());
        }
        let equation = &self.state.equation;
        Checked { value: equation.unit * self.state.european_price(equation.coordinate(spot)), accurate: self.accurate }
    }

    fn region(&self, remaining: R, _level: Option<R>) -> Checked<Region<R>> {
        Checked {
            value: self.state.region(self.contract.side, remaining),
            accurate: self.accurate && self.state.fronts.iter().all(|front| front.is_absorbed() || !front.is_spent()),
        }
    }

    fn resolution(&self) -> Resolution {
        self.resolution
    }
}
