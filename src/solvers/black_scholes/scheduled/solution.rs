//! Today's outputs, from the time value.

use super::account::Tolerance;
use super::european::European;
use super::induction::{Exercise, Induction};
use super::lognormal::Jet;
use super::row::WIDTH;
use super::state::State;
use super::task::{Forwards, Task};
use super::time_value::TimeValue;
use crate::contract::Region;
use crate::error::Checked;
use crate::math::Real;
use crate::models::Schedule;
use crate::solvers::presets::{CHARM_FLOOR, Class, GREEK_FLOOR, RISK_ERROR};
use crate::solvers::{Interval, Preset, Problem, Purpose, Sensitivities, Solution, Valuation, Visitor};

/// If the errors add up to more than the tolerance, the solve is repeated with steps that aim at this share of it.
const SECOND_AIM: f64 = 0.4;
/// They aim no lower than this share of the first aim. A solve that stopped, perhaps at an error that it inherited from
/// earlier steps, is repeated with that.
const LOWEST_AIM: f64 = 0.125;

/// Visits the solution, or returns `None` if this solver cannot keep the promise. `region` is today's, if the purpose
/// needs it.
#[inline(never)]
pub fn solve<R: Real>(
    problem: &Problem<R>,
    schedule: &Schedule<R>,
    preset: Preset,
    region: Option<Region<R>>,
    visit: Visitor<R>,
) -> Option<()> {
    let (contract, sigma, escrow) = (&problem.contract, problem.process.sigma(), schedule.escrow(&problem.contract));
    let log_spot = |spot: R| ((spot - escrow) / contract.strike).ln();
    let Interval { low, high } = problem.charm_spots.unwrap_or(problem.spots);
    let spots = Interval { low: log_spot(low), high: log_spot(high) };
    let tolerance = tolerance(problem, schedule, preset, escrow)?;
    let has_tangents = problem.purpose == Purpose::Greeks;
    let task = Task { contract, schedule, sigma, spots, tolerance, has_tangents };
    let mut state = State::new();
    let european = if has_tangents { Some(European::new(&task, log_spot(contract.spot), &mut state)?) } else { None };
    let mut aim = R::ONE;
    for _ in 0..2 {
        let task = Task { tolerance: tolerance.scaled(aim), ..task };
        let Some(mut induction) = Induction::solve(&task, &mut state) else {
            aim = R::of(LOWEST_AIM);
            continue;
        };
        let has_far_side = induction.charge_far_side();
        let error = aim * induction.progress.account.total();
        if error <= R::ONE {
            let error = error * tolerance.price;
            let mut solved = Solved { induction, has_far_side, error, escrow, region, european, own: None };
            solved.own = Some(solved.time_value(contract.spot));
            visit(&solved);
            return Some(());
        } else if error * R::of(LOWEST_AIM) > R::ONE {
            break;
        }
        aim = (R::of(SECOND_AIM) / error).max(R::of(LOWEST_AIM));
    }
    None
}

/// The promises as errors in the time value. `None` if its rounding alone could break them.
fn tolerance<R: Real>(problem: &Problem<R>, schedule: &Schedule<R>, preset: Preset, escrow: R) -> Option<Tolerance<R>> {
    let (contract, sigma, promises) =
        (&problem.contract, problem.process.sigma(), preset.promises::<R>(Class::Scheduled));
    let [low, high] = [problem.spots.low, problem.spots.high].map(|spot| spot / contract.strike);
    let (part, mut tolerance) =
        (low - escrow / contract.strike, Tolerance::for_price(promises.price * low.max(R::ONE)));
    if problem.purpose != Purpose::Price {
        // Gamma is the curvature over S^2, with a floor of 1. Theta has sigma^2 / 2 times the curvature.
        let variance = sigma * sigma * schedule.variance_curve.before(R::ZERO).forward;
        tolerance.curvature = [part * part, R::of(2.0 * GREEK_FLOOR) / variance].map(|floor| promises.greek * floor);
        tolerance.greek = promises.greek;
        if problem.charm_spots.is_some() {
            // Charm is theta's derivative in the spot.
            tolerance.third = R::of(2.0 * RISK_ERROR * CHARM_FLOOR) * part / variance;
        }
        tolerance.tangent =
            if problem.purpose == Purpose::Greeks { promises.greek * R::of(GREEK_FLOOR) } else { R::INFINITY };
    }
    let has_variance = sigma * sigma * schedule.variance_curve.integral(contract.maturity) > R::EPSILON * R::EPSILON;
    let rounding = R::of(8.0) * R::EPSILON * high.max(R::ONE);
    (part > R::ZERO && has_variance && rounding < tolerance.price.min(tolerance.curvature[0])).then_some(tolerance)
}

struct Solved<'a, R> {
    induction: Induction<'a, R>,
    /// Whether the option is held again at some spots beyond the boundary.
    has_far_side: bool,
    /// The account's sum, as an error in a price over the strike.
    error: R,
    escrow: R,
    region: Option<Region<R>>,
    european: Option<European<R>>,
    /// The time value at the contract's own spot.
    own: Option<Option<Jet<R>>>,
}

impl<R: Real> Solved<'_, R> {
    fn log_spot(&self, spot: R) -> R {
        ((spot - self.escrow) / self.induction.task.contract.strike).ln()
    }

    /// `None` if the option is exercised at this spot.
    fn time_value(&self, spot: R) -> Option<Jet<R>> {
        if let Some(own) = self.own.filter(|_| spot == self.induction.task.contract.spot) {
            return own;
        }
        let (x, value) = (self.log_spot(spot), self.induction.value());
        let read = |value: &TimeValue<R>, x_for_gamma: R| {
            let mut row = [x; WIDTH];
            row[1] = x_for_gamma;
            let Jet { value, slope, curvature, tangents } = value.at(&row, 2).jet;
            Jet { value: value[0], slope: slope[0], curvature: curvature[1], tangents: tangents.map(|row| row[0]) }
        };
        let if_positive = |jet: Jet<R>| (!jet.value.less(R::ZERO)).then_some(jet);
        match self.induction.progress.exercise {
            Exercise::None => Some(read(&value, x)),
            Exercise::WhereNegative => if_positive(read(&value, x)),
            Exercise::Beyond(boundary) => match value.held_side * (x - boundary.level) {
                distance if distance > R::ZERO => {
                    Some(read(&value, boundary.level + value.held_side * distance.max(boundary.resolved)))
                }
                _ => self.has_far_side.then(|| read(&value.without_exercise(), x)).and_then(if_positive),
            },
        }
    }
}

impl<R: Real> Solution<R> for Solved<'_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let contract = self.induction.task.contract;
        let Some(jet) = self.time_value(spot) else {
            return Checked::exact(Valuation::exercised(contract, spot));
        };
        let (Forwards { rate, dividend_yield, variance }, strike) = (self.induction.progress.forwards, contract.strike);
        let (sign, part) = (contract.side.sign::<R>(), spot - self.escrow);
        let (price, delta) = (strike * jet.value + sign * (spot - strike), strike * jet.slope / part + sign);
        let curvature = strike * (jet.curvature - jet.slope);
        let theta = rate * price - (rate - dividend_yield) * spot * delta - R::of(0.5) * variance * curvature;
        Checked::exact(Valuation { price, delta, gamma: curvature / part / part, theta })
    }

    fn price_error(&self, _: R) -> Option<R> {
        Some(self.error * self.induction.task.contract.strike)
    }

    fn european(&self, spot: R) -> Checked<R> {
        let found = self.european.as_ref().and_then(|european| european.price(spot));
        Checked { value: found.unwrap_or(R::NAN), accurate: found.is_some() }
    }

    fn region(&self, remaining: R, _: Option<R>) -> Checked<Region<R>> {
        let region = self.region.filter(|_| remaining == self.induction.task.contract.maturity);
        Checked { value: region.unwrap_or_default(), accurate: region.is_some() }
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        let task = self.induction.task;
        let strike = task.has_tangents.then_some(task.contract.strike)?;
        let Some(Jet { slope, tangents: [vega, rho, dividend_rho], .. }) = self.time_value(spot) else {
            return Some(Checked::exact(Sensitivities::default()));
        };
        // A higher rate leaves less of the spot in escrow.
        let freed = slope * strike / (spot - self.escrow) * self.induction.state.clock.escrow.duration;
        let (vega, rho, dividend_rho) =
            (strike * vega / task.sigma, strike * (rho + freed), strike * (dividend_rho - freed));
        Some(Checked::exact(Sensitivities { vega, rho, dividend_rho }))
    }
}
