//! Today's outputs, from the time value.

use super::induction::{self, State, Task};
use super::lognormal::{Forwards, Jet};
use super::piecewise::{Piecewise, Quadrature};
use super::reach::Tolerance;
use super::row::WIDTH;
use super::time_value::{Clock, TimeValue};
use crate::contract::{Contract, Region, Side};
use crate::error::Checked;
use crate::math::Real;
use crate::models::Schedule;
use crate::solvers::{Interval, Preset, Problem, Purpose, Sensitivities, Solution, Valuation, Visitor};

/// A put's boundary below this share of the strike is within its promise of 0.
const LOWEST_BOUNDARY: f64 = 1e-3;

/// Visits the solution, or returns `None` if this solver cannot keep the promise.
#[inline(never)]
pub fn solve<R: Real>(problem: &Problem<R>, schedule: &Schedule<R>, preset: Preset, visit: Visitor<R>) -> Option<()> {
    let (contract, sigma, purpose) = (&problem.contract, problem.process.sigma(), problem.purpose);
    let today = schedule.periods(contract).last()?;
    let variance = sigma * sigma * today.variance_factor;
    let forwards = Forwards { rate: today.rates.rate, dividend_yield: today.rates.dividend_yield, variance };
    let escrow = schedule.escrow(contract);
    let log_spot = |spot: R| ((spot - escrow) / contract.strike).ln();
    let mut spots = Interval { low: log_spot(problem.spots.low), high: log_spot(problem.spots.high) };
    if !(spots.low > R::of(-10.0) && spots.high < R::by_precision(10.0, 3.0)) {
        return None;
    }
    if purpose == Purpose::Curve {
        let ratio = if forwards.dividend_yield > R::ZERO { forwards.rate / forwards.dividend_yield } else { R::ZERO };
        spots = spots.including(match contract.side {
            Side::Put => R::of(LOWEST_BOUNDARY).ln(),
            Side::Call if forwards.dividend_yield > R::ZERO => (R::of(3.0) * ratio.max(R::ONE)).ln(),
            Side::Call => spots.high,
        });
    }
    let greek = preset.pick([R::of(2e-2), R::of(2e-3), R::of(2e-3)]);
    let tolerance = Tolerance {
        price: super::promise::<R>(preset),
        // Gamma's floor is 1 and theta's is 0.1, which is a gamma of 0.2 / sigma^2.
        curvature: match purpose {
            Purpose::Price => R::INFINITY,
            _ => R::of(0.3) * greek * (R::of(0.2) / variance).min(R::ONE),
        },
        tangent: R::of(0.1) * greek,
    };
    let task = Task { contract, schedule, sigma, spots, tolerance, is_american: false, has_tangents: false };
    let (mut state, mut european) = (State::default(), None);
    if purpose == Purpose::Greeks {
        induction::solve(&Task { tolerance: Tolerance { curvature: R::INFINITY, ..tolerance }, ..task }, &mut state)?;
        european = Some((state.later.clone(), state.clock));
    }
    induction::solve(&Task { is_american: true, has_tangents: purpose == Purpose::Greeks, ..task }, &mut state)?;
    let mut solved =
        Solved { contract, sigma, forwards, escrow, purpose, state: &state, european: european.as_ref(), first: None };
    let first = solved.held(contract.spot);
    solved.first = Some(first);
    if first.is_some_and(|jet| !(-tolerance.price).less(jet.value)) {
        return None;
    }
    // Gamma divides the rounding of the time value by the variance since the last sampling.
    let rounding = R::by_precision(3e-11, 5e-7) * spots.high.exp().max(R::ONE);
    let is_sampled = !state.later.panels.is_empty();
    if is_sampled && rounding > tolerance.after(state.clock.integrals.variance) {
        return None;
    }
    if purpose == Purpose::Curve && !solved.knows_region(spots, tolerance.price, preset) {
        return None;
    }
    visit(&solved);
    Some(())
}

struct Solved<'a, R> {
    contract: &'a Contract<R>,
    sigma: R,
    /// Today's.
    forwards: Forwards<R>,
    escrow: R,
    purpose: Purpose,
    state: &'a State<R>,
    european: Option<&'a (Piecewise<R>, Clock<R>)>,
    /// The time value at the contract's own spot.
    first: Option<Option<Jet<R>>>,
}

impl<R: Real> Solved<'_, R> {
    fn sign(&self) -> R {
        -self.contract.side.sign::<R>()
    }

    fn log_spot(&self, spot: R) -> R {
        ((spot - self.escrow) / self.contract.strike).ln()
    }

    fn value(&self, has_tangents: bool) -> TimeValue<'_, R> {
        let State { later, tangents, nodes, groups, clock, .. } = self.state;
        // Gamma divides this rule's error by the variance, and it is used only once a spot.
        let quadrature = Quadrature { window: R::of(7.5), span: R::of(2.0) };
        TimeValue {
            sign: self.sign(),
            later,
            tangents: has_tangents.then_some(tangents),
            nodes,
            groups,
            clock,
            quadrature,
        }
    }

    /// The time value, unless the option is exercised at this spot.
    fn held(&self, spot: R) -> Option<Jet<R>> {
        if let Some(first) = self.first.filter(|_| spot == self.contract.spot) {
            return first;
        }
        let (x, has_tangents) = (self.log_spot(spot), self.purpose == Purpose::Greeks);
        let (sign, mut row) = (self.sign(), [x; WIDTH]);
        if let Some(boundary) = self.state.boundary {
            if sign * (x - boundary) <= R::ZERO {
                return None;
            }
            row[1] = boundary + sign * (sign * (x - boundary)).max(self.state.resolved);
        }
        let Jet { value, slope, curvature, tangents } = self.value(has_tangents).at(&row, 2).jet;
        Some(Jet { value: value[0], slope: slope[0], curvature: curvature[1], tangents: tangents.map(|row| row[0]) })
    }

    fn price_of(&self, spot: R, time_value: R) -> R {
        self.contract.strike * time_value + self.sign() * (self.contract.strike - spot)
    }

    /// Whether today's boundary keeps its promise. An error e in the time value, over a fifth of a deviation s, moves it
    /// by 5 e / s over the jump in the curvature, which is 2 gain / sigma^2.
    fn knows_region(&self, spots: Interval<R>, error: R, preset: Preset) -> bool {
        let (Forwards { rate, dividend_yield, variance }, sign) = (self.forwards, self.sign());
        let Some(boundary) = self.state.boundary else {
            let (earned, lost) = if sign > R::ZERO { (rate, dividend_yield) } else { (dividend_yield, rate) };
            let is_held = || {
                self.held(self.escrow + self.contract.strike * spots.low.exp())
                    .is_some_and(|jet| jet.value > R::of(10.0) * error)
            };
            return (earned <= R::ZERO && lost >= earned) || (sign > R::ZERO && is_held());
        };
        let spot = boundary.exp();
        let gain = sign * (rate - dividend_yield * (spot + self.state.clock.escrow.value));
        let shift = R::of(2.5) * error * variance / (gain.max(R::ZERO) * self.state.clock.integrals.variance.sqrt());
        let is_covered = sign > R::ZERO || boundary < spots.high;
        is_covered && shift * spot.min(R::ONE) < preset.pick([R::of(1e-2), R::of(2e-3), R::of(2e-3)])
    }
}

impl<R: Real> Solution<R> for Solved<'_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let Some(jet) = self.held(spot) else {
            return Checked::exact(Valuation::exercised(self.contract, spot));
        };
        let (Forwards { rate, dividend_yield, variance }, strike) = (self.forwards, self.contract.strike);
        let (price, part) = (self.price_of(spot, jet.value), spot - self.escrow);
        let (delta, curvature) = (strike * jet.slope / part - self.sign(), strike * (jet.curvature - jet.slope));
        let theta = rate * price - (rate - dividend_yield) * spot * delta - R::of(0.5) * variance * curvature;
        Checked::exact(Valuation { price, delta, gamma: curvature / part / part, theta })
    }

    fn european(&self, spot: R) -> Checked<R> {
        let Some((later, clock)) = self.european else { return Checked { value: R::NAN, accurate: false } };
        let value = TimeValue { later, clock, groups: &[], ..self.value(false) };
        Checked::exact(self.price_of(spot, value.at(&[self.log_spot(spot); WIDTH], 1).jet.value[0]))
    }

    fn region(&self, remaining: R, _: Option<R>) -> Checked<Region<R>> {
        let Contract { side, strike, maturity, .. } = *self.contract;
        let beyond = |boundary: R| Region::beyond(side, strike * boundary.exp() + self.escrow);
        let value = self.state.boundary.map_or(Region::empty(side), beyond);
        Checked { value, accurate: self.purpose == Purpose::Curve && remaining == maturity }
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        let strike = (self.purpose == Purpose::Greeks).then_some(self.contract.strike)?;
        let Some(Jet { slope, tangents: [vega, rho, dividend_rho], .. }) = self.held(spot) else {
            return Some(Checked::exact(Sensitivities::default()));
        };
        // A higher rate leaves less of the spot in escrow.
        let freed = slope * strike / (spot - self.escrow) * self.state.clock.escrow.duration;
        let (vega, rho, dividend_rho) =
            (strike * vega / self.sigma, strike * (rho + freed), strike * (dividend_rho - freed));
        Some(Checked::exact(Sensitivities { vega, rho, dividend_rho }))
    }
}
