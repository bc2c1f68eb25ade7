//! Today's outputs, from the time value.

use super::european::European;
use super::lognormal::{Forwards, Jet};
use super::piecewise::Quadrature;
use super::reach::Tolerance;
use super::row::WIDTH;
use super::state::{State, Task};
use super::time_value::TimeValue;
use super::{induction, regions};
use crate::contract::Region;
use crate::error::Checked;
use crate::math::Real;
use crate::models::{Schedule, family};
use crate::solvers::{Interval, Preset, Problem, Purpose, Sensitivities, Solution, Valuation, Visitor};

/// The farthest log spot from the strike. In `f32` the time value of a put far above it drowns in the spot's rounding.
const FARTHEST: f64 = 10.0;
const HIGHEST_IN_SINGLE: f64 = 3.0;
/// The precise preset checks other results, so it keeps a wider margin on the estimates of its error.
const PRECISE_SHARE: f64 = 0.3;

/// Visits the solution, or returns `None` if this solver cannot keep the promise.
/// `boundary` is today's, over the strike, if the purpose needs it.
#[inline(never)]
pub fn solve<R: Real>(
    problem: &Problem<R>,
    schedule: &Schedule<R>,
    preset: Preset,
    boundary: R,
    visit: Visitor<R>,
) -> Option<()> {
    let (contract, sigma, purpose) = (&problem.contract, problem.process.sigma(), problem.purpose);
    let today = schedule.periods(contract).last()?;
    let variance = sigma * sigma * today.variance_factor;
    let forwards = Forwards { rate: today.rates.rate, dividend_yield: today.rates.dividend_yield, variance };
    let escrow = schedule.escrow(contract);
    let log_spot = |spot: R| ((spot - escrow) / contract.strike).ln();
    let spots = Interval { low: log_spot(problem.spots.low), high: log_spot(problem.spots.high) };
    if !(spots.low > R::of(-FARTHEST) && spots.high < R::by_precision(FARTHEST, HIGHEST_IN_SINGLE)) {
        return None;
    }
    let greek = preset.pick([R::of(2e-2), R::of(2e-3), R::of(2e-3)]);
    let tolerance = Tolerance {
        price: preset.promise::<family::Diffusive, R>() * preset.pick([R::ONE, R::ONE, R::of(PRECISE_SHARE)]),
        // Gamma's floor is 1 and theta's is 0.1, which is a gamma of 0.2 / sigma^2.
        curvature: match purpose {
            Purpose::Price => R::INFINITY,
            _ => R::of(0.3) * greek * (R::of(0.2) / variance).min(R::ONE),
        },
        tangent: R::of(0.1) * greek,
    };
    let has_tangents = purpose == Purpose::Greeks;
    let task = &Task { contract, schedule, sigma, spots, tolerance, is_american: true, has_tangents };
    let mut state = State::new();
    let european = if has_tangents { Some(European::new(task, log_spot(contract.spot), &mut state)?) } else { None };
    induction::solve(task, &mut state, None).filter(|()| state.clock.integrals.variance > R::ZERO)?;
    let mut solved = Solved { task, forwards, escrow, boundary, state: &state, european, first: None };
    let first = solved.held(contract.spot);
    solved.first = Some(first);
    if first.is_some_and(|jet| !(-tolerance.price).less(jet.value)) {
        return None;
    }
    // Gamma divides the rounding of the time value by the variance since the last sampling.
    let rounding = R::by_precision(3e-11, 5e-7) * spots.high.exp().max(R::ONE);
    if state.is_sampled() && rounding > tolerance.after(state.clock.integrals.variance) {
        return None;
    }
    visit(&solved);
    Some(())
}

struct Solved<'a, R> {
    task: &'a Task<'a, R>,
    /// Today's.
    forwards: Forwards<R>,
    escrow: R,
    /// Today's boundary over the strike, or NaN if it was not asked for.
    boundary: R,
    state: &'a State<R>,
    european: Option<European<R>>,
    /// The time value at the contract's own spot.
    first: Option<Option<Jet<R>>>,
}

impl<R: Real> Solved<'_, R> {
    fn log_spot(&self, spot: R) -> R {
        ((spot - self.escrow) / self.task.contract.strike).ln()
    }

    fn value(&self) -> TimeValue<'_, R> {
        self.state.value(self.task, Quadrature::finest())
    }

    /// The time value, unless the option is exercised at this spot.
    fn held(&self, spot: R) -> Option<Jet<R>> {
        if let Some(first) = self.first.filter(|_| spot == self.task.contract.spot) {
            return first;
        }
        let x = self.log_spot(spot);
        let (sign, mut row) = (self.task.sign(), [x; WIDTH]);
        if let Some(boundary) = self.state.boundary {
            if sign * (x - boundary) <= R::ZERO {
                return None;
            }
            row[1] = boundary + sign * (sign * (x - boundary)).max(self.state.resolved);
        }
        let Jet { value, slope, curvature, tangents } = self.value().at(&row, 2).jet;
        Some(Jet { value: value[0], slope: slope[0], curvature: curvature[1], tangents: tangents.map(|row| row[0]) })
    }
}

impl<R: Real> Solution<R> for Solved<'_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let Some(jet) = self.held(spot) else {
            return Checked::exact(Valuation::exercised(self.task.contract, spot));
        };
        let (Forwards { rate, dividend_yield, variance }, strike) = (self.forwards, self.task.contract.strike);
        let (price, part) = (strike * jet.value + self.task.sign() * (strike - spot), spot - self.escrow);
        let (delta, curvature) = (strike * jet.slope / part - self.task.sign(), strike * (jet.curvature - jet.slope));
        let theta = rate * price - (rate - dividend_yield) * spot * delta - R::of(0.5) * variance * curvature;
        Checked::exact(Valuation { price, delta, gamma: curvature / part / part, theta })
    }

    fn european(&self, spot: R) -> Checked<R> {
        let found = self.european.as_ref().and_then(|european| european.price(self.log_spot(spot)));
        Checked { value: self.task.contract.strike * found.unwrap_or(R::NAN), accurate: found.is_some() }
    }

    fn region(&self, remaining: R, _: Option<R>) -> Checked<Region<R>> {
        let accurate = !self.boundary.is_nan() && remaining == self.task.contract.maturity;
        Checked { value: regions::region(self.task.contract, self.boundary), accurate }
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        let strike = self.task.has_tangents.then_some(self.task.contract.strike)?;
        let Some(Jet { slope, tangents: [vega, rho, dividend_rho], .. }) = self.held(spot) else {
            return Some(Checked::exact(Sensitivities::default()));
        };
        // A higher rate leaves less of the spot in escrow.
        let freed = slope * strike / (spot - self.escrow) * self.state.clock.escrow.duration;
        let (vega, rho, dividend_rho) =
            (strike * vega / self.task.sigma, strike * (rho + freed), strike * (dividend_rho - freed));
        Some(Checked::exact(Sensitivities { vega, rho, dividend_rho }))
    }
}
