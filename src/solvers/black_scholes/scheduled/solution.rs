//! Today's outputs, from the time value.

use super::account::{Tolerance, least_tolerance};
use super::induction::{Boundary, Exercise, Induction};
use super::lognormal::Jet;
use super::row::{Row, row};
use super::state::State;
use super::task::{Forwards, Task};
use super::time_value::TimeValue;
use crate::contract::{Region, Side};
use crate::error::Checked;
use crate::math::Real;
use crate::solvers::presets::{CHARM_FLOOR, Class, GREEK_FLOOR, RISK_ERROR};
use crate::solvers::{Interval, Preset, Problem, Purpose, Sensitivities, Solution, Valuation, Visitor};

/// If the errors add up to more than the tolerance, the solve is repeated with steps that aim at this share of it.
const SECOND_AIM: f64 = 0.4;
/// They aim no lower than this share of the first aim. A solve that stopped, perhaps at an error that it inherited from
/// earlier steps, is repeated with that.
const LOWEST_AIM: f64 = 0.125;

/// Visits the solution, or returns `None` if this solver cannot keep the promise. It serves no [`Purpose::Boundary`], and
/// takes today's `region` as given.
#[inline(never)]
pub fn solve<R: Real>(
    problem: &Problem<R>,
    preset: Preset,
    region: Checked<Region<R>>,
    visit: Visitor<R>,
) -> Option<()> {
    let (tolerance, mut bearable) = (tolerance(problem, preset)?, None);
    solve_within(problem, tolerance, region, &mut |solved| {
        // Charm reads the spots beside this one too, which may bear a little less.
        bearable =
            solved.own.map(|own| own.bearable).filter(|&most| R::of(0.5) * most < solved.error && !problem.is_shared());
        bearable.is_none().then(|| visit(solved));
    })?;
    // Next to the boundary the Greeks need a smaller error in the price. If that is out of reach they are flagged.
    let Some(price) = bearable.map(|most| (R::of(SECOND_AIM) * most).max(least_tolerance())) else { return Some(()) };
    let mut tolerances = [Tolerance { price, ..tolerance }, tolerance].into_iter();
    tolerances.find_map(|tolerance| solve_within(problem, tolerance, region, &mut |solved| visit(solved)))
}

#[inline(never)]
fn solve_within<R: Real>(
    problem: &Problem<R>,
    tolerance: Tolerance<R>,
    region: Checked<Region<R>>,
    visit: &mut dyn FnMut(&Solved<R>),
) -> Option<()> {
    let (contract, schedule, sigma) = (&problem.contract, problem.schedule?, problem.process.sigma());
    let (Interval { low, high }, escrow) = (problem.charm_spots.unwrap_or(problem.spots), schedule.escrow(contract));
    let [low, high] = [low, high].map(|spot| ((spot - escrow) / contract.strike).ln());
    let (spots, has_tangents) = (Interval { low, high }, problem.purpose == Purpose::Greeks);
    let (mut state, mut aim) = (State::new(), R::ONE);
    for _ in 0..2 {
        let task = Task {
            contract,
            schedule,
            sigma,
            spots,
            tolerance: tolerance.scaled(aim),
            has_tangents,
            budget: problem.budget,
        };
        let Some(mut induction) = Induction::solve(&task, &mut state) else {
            aim = R::of(LOWEST_AIM);
            continue;
        };
        let (has_far_side, share) = (induction.charge_far_side(), aim * induction.progress.account.total());
        if share <= R::ONE {
            let error = share * tolerance.price;
            let mut solved = Solved { induction, has_far_side, tolerance, error, escrow, region, own: None };
            solved.own = Some(solved.time_value(contract.spot));
            visit(&solved);
            return Some(());
        } else if share * R::of(LOWEST_AIM) > R::ONE {
            break;
        }
        aim = (R::of(SECOND_AIM) / share).max(R::of(LOWEST_AIM));
    }
    None
}

/// The promises as errors in the time value. `None` if its rounding alone could break them.
fn tolerance<R: Real>(problem: &Problem<R>, preset: Preset) -> Option<Tolerance<R>> {
    let schedule = problem.schedule?;
    let (contract, sigma, promises) = (
        &problem.contract,
        problem.process.sigma(),
        preset.promises::<R>(Class::Scheduled).scaled(problem.share_of_promises),
    );
    let [low, high] = [problem.spots.low, problem.spots.high].map(|spot| spot / contract.strike);
    let (part, mut tolerance) =
        (low - schedule.escrow(contract) / contract.strike, Tolerance::for_price(promises.price * low.max(R::ONE)));
    if problem.purpose != Purpose::Price {
        // Gamma is the curvature over S^2, with a floor of 1. Theta has sigma^2 / 2 times the curvature.
        let variance = sigma * sigma * schedule.variance_curve.before(R::ZERO).forward;
        tolerance.curvature = [part * part, R::of(2.0 * GREEK_FLOOR) / variance].map(|floor| promises.greek * floor);
        tolerance.greek = promises.greek;
        // Charm is theta's derivative in the spot. The precise Greeks are for checking it too.
        if problem.charm_spots.is_some() || (preset == Preset::Precise && problem.purpose == Purpose::Greeks) {
            tolerance.third = R::of(2.0 * RISK_ERROR * CHARM_FLOOR) * part / variance;
        }
        if problem.purpose == Purpose::Greeks {
            // A wrong time of exercise moves rho by that time, and the dividend rho by that time times the spot then.
            let exercised = if contract.side == Side::Call { high.max(R::ONE) } else { R::ONE };
            tolerance.tangent = promises.greek * R::of(GREEK_FLOOR) / exercised;
        }
    }
    let has_variance = sigma * sigma * schedule.variance_curve.integral(contract.maturity) > R::EPSILON * R::EPSILON;
    let rounding = R::of(8.0) * R::EPSILON * high.max(R::ONE);
    (part > R::ZERO && has_variance && rounding < tolerance.price.min(tolerance.curvature[0])).then_some(tolerance)
}

struct Solved<'a, R> {
    induction: Induction<'a, R>,
    /// Whether the option is held again at some spots beyond the boundary.
    has_far_side: bool,
    tolerance: Tolerance<R>,
    /// The account's sum, as an error in a price over the strike.
    error: R,
    escrow: R,
    region: Checked<Region<R>>,
    /// At the contract's own spot.
    own: Option<Reading<R>>,
}

/// The time value at one spot.
#[derive(Clone, Copy)]
struct Reading<R> {
    /// `None` if the option is exercised there.
    held: Option<Jet<R>>,
    /// A greater error in the time value would move the boundary so far that the Greeks broke their promise.
    bearable: R,
}

impl<R: Real> Solved<'_, R> {
    fn time_value(&self, spot: R) -> Reading<R> {
        if let Some(own) = self.own.filter(|_| spot == self.induction.task.contract.spot) {
            return own;
        }
        let (x, value) = (((spot - self.escrow) / self.induction.task.contract.strike).ln(), self.induction.value());
        let where_positive = |jet: Jet<R>| Reading {
            held: (!jet.value.less(R::ZERO)).then_some(jet),
            bearable: if self.sensitivity(&jet, jet.slope / x.exp(), R::ZERO) > R::ONE {
                jet.value.abs()
            } else {
                R::INFINITY
            },
        };
        match self.induction.progress.exercise {
            Exercise::None if self.induction.exercise_limit(R::ZERO).is_none() => {
                Reading { held: Some(read(&value, [x; 2])[0]), bearable: R::INFINITY }
            }
            Exercise::None | Exercise::WhereNegative => where_positive(read(&value, [x; 2])[0]),
            Exercise::Beyond(Boundary { level, resolved, is_one_sided, .. }) => {
                let distance = value.held_side * (x - level);
                if distance <= R::ZERO && self.has_far_side {
                    return where_positive(read(&value.without_exercise(), [x; 2])[0]);
                }
                let held = (distance > R::ZERO).then(|| {
                    let [jet, aside] = read(&value, [x, level + value.held_side * distance.max(resolved)]);
                    Jet { curvature: aside.curvature, ..jet }
                });
                // Along an older boundary the errors have been held to 0, and each has been charged for what it does here.
                let is_new = is_one_sided && self.induction.task.has_tangents;
                Reading {
                    held,
                    bearable: if is_new { self.bearable_near(level, x, held.is_some()) } else { R::INFINITY },
                }
            }
        }
    }

    /// Over their tolerances, how much the Greeks change from the held side of a boundary to the other. Nothing
    /// counts unless the Greeks were asked for.
    fn sensitivity(&self, holding: &Jet<R>, delta: R, curvature: R) -> R {
        let Tolerance { tangent, greek, curvature: [floor, _], .. } = self.tolerance;
        let tangents = holding.tangents.iter().fold(R::ZERO, |most, it| most.max(it.abs() / tangent));
        let others = (delta.abs() / greek).max(curvature / (floor + greek * curvature));
        if self.induction.task.has_tangents { tangents.max(others) } else { R::ZERO }
    }

    /// [`Reading::bearable`] at the log spot x, where the boundary is at `level`.
    ///
    /// The Greeks go over from those of H to those of the payoff in a layer, whose height h is -H on the boundary. At z
    /// heights into the held side, an error e in H moves each by the share exp(-z) e / h of that change.
    fn bearable_near(&self, level: R, x: R, is_held: bool) -> R {
        let (value, forwards) = (self.induction.value().without_exercise(), self.induction.progress.forwards);
        let [here, on_boundary] = read(&value, [x, level]);
        let gain = forwards.gain(value.held_side, level.exp() + value.clock.escrow.value);
        let (height, rise) = ((-on_boundary.value).max(R::TINY), (here.value - on_boundary.value).abs());
        let least =
            height / self.sensitivity(&on_boundary, R::ZERO, R::of(2.0) * gain / forwards.variance.max(R::TINY));
        (least + rise).min(if is_held { least * (rise / height).exp() } else { R::INFINITY })
    }
}

/// The time value at two log spots.
fn read<R: Real>(value: &TimeValue<R>, x: [R; 2]) -> [Jet<R>; 2] {
    let Jet { value, slope, curvature, tangents } = value.at(&row(|i| x[i % 2]), 2).jet;
    [0, 1].map(|i| {
        let at = |row: Row<R>| R::load(&row, i);
        Jet { value: at(value), slope: at(slope), curvature: at(curvature), tangents: tangents.map(at) }
    })
}

impl<R: Real> Solution<R> for Solved<'_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let contract = self.induction.task.contract;
        let Reading { held, bearable } = self.time_value(spot);
        let accurate = self.error <= bearable;
        let Some(jet) = held else { return Checked { value: Valuation::exercised(contract, spot), accurate } };
        let (Forwards { rate, dividend_yield, variance }, strike) = (self.induction.progress.forwards, contract.strike);
        let (sign, part) = (contract.side.sign::<R>(), spot - self.escrow);
        let (price, delta) = (strike * jet.value + sign * (spot - strike), strike * jet.slope / part + sign);
        let curvature = strike * (jet.curvature - jet.slope);
        let theta = rate * price - (rate - dividend_yield) * spot * delta - R::of(0.5) * variance * curvature;
        Checked { value: Valuation { price, delta, gamma: curvature / part / part, theta }, accurate }
    }

    fn price_error(&self, _: R) -> Option<R> {
        Some(self.error * self.induction.task.contract.strike)
    }

    fn region(&self, _: R, _: Option<R>) -> Checked<Region<R>> {
        self.region
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        let task = self.induction.task;
        let strike = task.has_tangents.then_some(task.contract.strike)?;
        let Some(Jet { slope, tangents: [vega, rho, dividend_rho], .. }) = self.time_value(spot).held else {
            return Some(Checked::exact(Sensitivities::default()));
        };
        // A higher rate leaves less of the spot in escrow.
        let freed = slope * strike / (spot - self.escrow) * self.induction.state.clock.escrow.duration;
        let (vega, rho, dividend_rho) =
            (strike * vega / task.sigma, strike * (rho + freed), strike * (dividend_rho - freed));
        Some(Checked::exact(Sensitivities { vega, rho, dividend_rho }))
    }
}
