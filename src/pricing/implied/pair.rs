//! The volatility and the dividend yield that a put and a call of one strike imply.
//!
//! Both prices rise with sigma, while the yield raises the put and lowers the call. So at each yield one option
//! fixes sigma, and the other's price is then monotone in the yield. European put-call parity gives the start and the
//! first slope of the search for its root. The cheaper option leads, since its sigma depends least on the yield. Early
//! exercise may leave it with no vega, and then the two change roles.

use super::conditioning::{Verdict, sigma_promise};
use super::search::{Root, Search};
use super::start::Start;
use crate::contract::{Contract, LARGEST_RATE, Side};
use crate::error::{Checked, Error, Failure, require};
use crate::math::Real;
use crate::math::roots::{self, Point};
use crate::pricing::engine::{Engine, SOLVES_OF_A_CALL, Solver};
use crate::pricing::model::Model;
use crate::solvers::refinement::Budget;
use crate::solvers::{Preset, Problem};

/// The largest error of the yield times the maturity, which is the forward's relative error, over the price's promise.
const YIELD_PROMISE: f64 = 100.0;
/// The search covers yields that move the forward by up to e to this power.
const GREATEST_LOG_FORWARD: f64 = 10.0;
/// Steps towards a bracket. Where the secant fails they double from the first, in the yield times the maturity.
const MAX_STEPS: usize = 24;
const FIRST_BLIND_STEP: f64 = 0.01;
/// The share of the price's promise by which the other option may miss its quote.
const SEARCH_SHARE: f64 = 0.25;
/// The step in ln sigma that measures the other option's vega.
const VEGA_STEP: f64 = 0.02;
/// The options change roles if the other's vega is this many times the greater. Without exercise they are equal.
const VEGA_RATIO: f64 = 2.0;

/// What a put and a call of one strike imply.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ImpliedYield<R = f64> {
    /// The model's sigma.
    pub sigma: R,
    /// On top of any dividends and yield curve, so it is the cost of borrowing the stock.
    pub dividend_yield: R,
}

impl<R: Real> Engine<'_, R> {
    /// The sigma and the dividend yield at which the put and the call with the contract's terms have these prices. The
    /// contract's side is ignored, and its yield and the model's sigma are at most hints.
    ///
    /// Sigma keeps the promise of [`Engine::implied_volatility`], and the yield times the maturity is within 100 times
    /// the price's promise. A pair that fixes them less well is [`Error::Inaccurate`]. One with no answer is
    /// [`Error::PriceTooLow`], [`Error::PriceTooHigh`] or [`Error::NoImpliedYield`], and one with many is
    /// [`Error::PriceAtPayoff`].
    pub fn implied_yield(
        &mut self,
        model: &dyn Model<R>,
        contract: &Contract<R>,
        put_price: R,
        call_price: R,
    ) -> Result<ImpliedYield<R>, Failure<ImpliedYield<R>>> {
        require(!model.bind(Preset::default()).process.states_own_drift(), Error::DividendYieldNotAllowed)?;
        let budget = Budget::for_solves(SOLVES_OF_A_CALL);
        let (mut solver, problem) = self.pose(model, &contract.with_dividend_yield(R::ZERO)?, &budget)?;
        let mut pair = Pair::new(&solver, &problem, put_price, call_price)?;
        solver.settle(|solver| pair.solve_either_way(solver))?.into_result()
    }
}

#[derive(Clone, Copy)]
struct Pair<'a, R: Real> {
    /// Of the option that fixes sigma.
    problem: Problem<'a, R>,
    price: R,
    other_price: R,
    sigma_promise: R,
    /// In the units of the yield.
    yield_promise: R,
    /// The residual's derivative under parity.
    parity_slope: R,
    dividend_yield: R,
    start: Start<R>,
    /// The other option's vega over this one's, once a root has shown it.
    vega_ratio: Option<R>,
}

/// The pair at one yield.
#[derive(Clone, Copy)]
struct Trial<R> {
    dividend_yield: R,
    /// The other option's price less its quote, signed to rise with the yield. It is infinite where no sigma fits.
    residual: R,
    /// A bound on the error of the other option's price.
    error: R,
    root: Root<R>,
    verdict: Verdict,
}

impl<'a, R: Real> Pair<'a, R> {
    #[inline(never)]
    fn new(solver: &Solver<R>, problem: &Problem<'a, R>, put_price: R, call_price: R) -> Result<Self, Error> {
        let contract = problem.contract;
        require(put_price.is_finite() && call_price.is_finite(), Error::PriceNotFinite)?;
        let [put, call] =
            [Side::Put, Side::Call].map(|side| Problem { contract: contract.with_side(side), ..*problem });
        let [put_payoff, call_payoff] = [&put, &call].map(|problem| solver.bounds(problem).payoff(contract.spot));
        let time_value = (put_price - put_payoff).min(call_price - call_payoff);
        let rounding = R::of(4.0) * R::EPSILON * contract.scale(contract.spot);
        require(time_value >= -rounding, Error::PriceTooLow)?;
        require(put_price < solver.bounds(&put).ceiling(contract.spot), Error::PriceTooHigh)?;
        require(time_value > rounding, Error::PriceAtPayoff)?;
        require(contract.maturity > R::ZERO && contract.spot > R::ZERO, Error::PriceTooHigh)?;

        let carry = solver.carry(&contract);
        let asset = call_price - put_price + contract.strike * carry.discount + carry.cash_dividends;
        let dividend_yield = (contract.spot * carry.retained / asset).ln() / contract.maturity;
        let (problem, price, other_price) =
            if put_price < call_price { (put, put_price, call_price) } else { (call, call_price, put_price) };
        Ok(Self {
            problem,
            price,
            other_price,
            sigma_promise: sigma_promise(solver.preset()),
            yield_promise: R::of(YIELD_PROMISE) * solver.promise() / contract.maturity,
            parity_slope: contract.maturity * if asset > R::ZERO { asset } else { contract.spot },
            dividend_yield: if dividend_yield.is_finite() { dividend_yield } else { R::ZERO },
            start: Start::default(),
            vega_ratio: None,
        })
    }

    fn trial(&mut self, solver: &mut Solver<R>, dividend_yield: R) -> Result<Trial<R>, Error> {
        let (mut problem, side) = (self.problem, self.problem.contract.side);
        problem.contract.rates.dividend_yield = dividend_yield;
        let beyond = |sign: R| {
            Ok(Trial {
                dividend_yield,
                residual: sign * R::INFINITY,
                error: R::ZERO,
                root: Root { sigma: R::NAN, price_error: R::ZERO, vega: R::ZERO },
                verdict: Verdict::Settled,
            })
        };
        if solver.market().is_some_and(|market| market.admit(&problem.contract).is_err()) {
            return beyond(R::ONE);
        }
        // The search is large, so it is used where it was made.
        let found =
            Search::new(solver, &problem, self.price, self.start).as_mut().map_err(|error| *error).and_then(|search| {
                search.approach(solver)?;
                let found = search.finish(solver, self.sigma_promise)?;
                self.start = search.start_for_next();
                Ok(found)
            });
        let (root, verdict) = match found {
            Err(Error::PriceTooLow) => return beyond(-side.sign::<R>()),
            Err(Error::PriceTooHigh) => return beyond(side.sign()),
            found => found?,
        };
        self.problem.process = problem.process.with_sigma(root.sigma);
        let (other, error) = self.other_price_at(solver, root.sigma, dividend_yield)?;
        let residual = side.sign::<R>() * (other.value - self.other_price);
        Ok(Trial {
            dividend_yield,
            residual,
            error,
            root,
            verdict: if other.accurate { verdict } else { Verdict::Failed },
        })
    }

    /// With its error. It has a frame of its own, since the search for sigma needs all the stack that there is.
    #[inline(never)]
    fn other_price_at(&self, solver: &mut Solver<R>, sigma: R, dividend_yield: R) -> Result<(Checked<R>, R), Error> {
        solver.price_with_error(&self.other(sigma, dividend_yield))
    }

    fn other(&self, sigma: R, dividend_yield: R) -> Problem<'a, R> {
        let mut other = Problem { process: self.problem.process.with_sigma(sigma), ..self.problem };
        other.contract.side = if other.contract.side == Side::Put { Side::Call } else { Side::Put };
        other.contract.rates.dividend_yield = dividend_yield;
        other
    }

    fn solve_either_way(&mut self, solver: &mut Solver<R>) -> Result<(ImpliedYield<R>, Verdict), Error> {
        let problem = self.other(self.problem.process.sigma(), R::ZERO);
        let mut swapped =
            Self { problem, price: self.other_price, other_price: self.price, start: Start::default(), ..*self };
        let first = self.solve(solver);
        let may_do_better = match first {
            Ok((_, verdict)) => verdict != Verdict::Settled && self.vega_ratio.is_none_or(|it| it > R::of(VEGA_RATIO)),
            Err(error) => error == Error::NoImpliedYield,
        };
        if may_do_better
            && let Ok(second) = swapped.solve(solver)
            && (second.1 == Verdict::Settled || first.is_err())
        {
            *self = swapped;
            return Ok(second);
        }
        first
    }

    fn solve(&mut self, solver: &mut Solver<R>) -> Result<(ImpliedYield<R>, Verdict), Error> {
        self.vega_ratio = None;
        let best = self.root(solver)?;
        let (Root { sigma, vega, .. }, dividend_yield) = (best.root, best.dividend_yield);
        let found = ImpliedYield { sigma, dividend_yield };
        self.dividend_yield = dividend_yield;
        if best.verdict == Verdict::Failed {
            return Ok((found, best.verdict));
        }
        // The first option's error reaches the other through sigma, by the ratio of their vegas.
        let (step, sign) = (R::of(VEGA_STEP), self.problem.contract.side.sign::<R>());
        let raised = self.other_price_at(solver, sigma * step.exp(), dividend_yield)?.0.value;
        let vega_ratio = ((raised - self.other_price - sign * best.residual) / (step * vega)).abs();
        self.vega_ratio = Some(vega_ratio);
        if best.verdict != Verdict::Settled {
            return Ok((found, best.verdict));
        }
        // The other option nears its payoff on this side, so there the residual is flattest. The probe comes nearer until
        // some sigma fits.
        let mut probe = best;
        for share in [R::ONE, R::of(0.25), R::of(0.05), R::of(0.01)] {
            probe = self.trial(solver, dividend_yield - sign * share * self.yield_promise)?;
            if probe.residual.is_finite() && probe.verdict != Verdict::Failed {
                break;
            }
        }
        // The share of the way to the probe that the errors leave open.
        let error = |trial: &Trial<R>| trial.error + vega_ratio * trial.root.price_error;
        let open = (error(&best) + best.residual.abs()) / ((probe.residual - best.residual).abs() - error(&probe));
        let sigma_error = best.root.price_error / vega + open * (probe.root.sigma / sigma).ln().abs();
        let verdict = match probe.verdict {
            Verdict::Failed => Verdict::Failed,
            _ if open > R::ZERO && open < R::ONE && sigma_error < self.sigma_promise => Verdict::Settled,
            _ => Verdict::IllConditioned,
        };
        Ok((found, verdict))
    }

    /// Secant steps until the root is met or bracketed.
    fn root(&mut self, solver: &mut Solver<R>) -> Result<Trial<R>, Error> {
        let contract = self.problem.contract;
        let limit = R::of(LARGEST_RATE).min(R::of(GREATEST_LOG_FORWARD) / contract.maturity);
        let tolerance = R::of(SEARCH_SHARE) * solver.promise() * contract.scale(contract.spot);
        let (mut slope, mut longest) = (self.parity_slope, R::of(FIRST_BLIND_STEP) / contract.maturity);
        let mut last = self.trial(solver, self.dividend_yield.min(limit).max(-limit))?;
        let mut has_good_price = false;
        for _ in 0..MAX_STEPS {
            let is_hopeless = last.verdict == Verdict::Failed && self.problem.budget.is_spent();
            if last.residual.abs() <= tolerance || is_hopeless {
                return Ok(last);
            }
            has_good_price |= last.verdict != Verdict::Failed;
            longest += longest;
            let step = if slope > R::ZERO { -last.residual / slope } else { -last.residual * R::INFINITY };
            let next = (last.dividend_yield + step.min(longest).max(-longest)).min(limit).max(-limit);
            if next == last.dividend_yield {
                break;
            }
            let next = self.trial(solver, next)?;
            if (next.residual > R::ZERO) != (last.residual > R::ZERO) {
                return self.root_between(solver, last, next, tolerance);
            }
            slope = (next.residual - last.residual) / (next.dividend_yield - last.dividend_yield);
            last = next;
        }
        require(!has_good_price, Error::NoImpliedYield).map(|()| Trial { verdict: Verdict::Failed, ..last })
    }

    fn root_between(
        &mut self,
        solver: &mut Solver<R>,
        first: Trial<R>,
        second: Trial<R>,
        tolerance: R,
    ) -> Result<Trial<R>, Error> {
        let mut best = if first.residual.abs() < second.residual.abs() { first } else { second };
        let (mut outcome, mut has_failed) = (Ok(()), false);
        let mut ends = if first.residual > R::ZERO { [second, first] } else { [first, second] }.map(|end| end.residual);
        let point = |trial: &Trial<R>| Point {
            x: trial.dividend_yield,
            y: if trial.residual.abs() <= tolerance { R::ZERO } else { trial.residual },
        };
        if best.residual.abs() > tolerance {
            roots::between(point(&first), point(&second), R::of(0.01) * tolerance / self.parity_slope, &mut |at| {
                let Ok(trial) = self.trial(solver, at).inspect_err(|&error| outcome = Err(error)) else {
                    return R::ZERO;
                };
                has_failed = trial.verdict == Verdict::Failed;
                ends[usize::from(trial.residual > R::ZERO)] = trial.residual;
                if trial.residual.abs() < best.residual.abs() {
                    best = trial;
                }
                if has_failed { R::ZERO } else { point(&trial).y }
            });
        }
        outcome?;
        if best.residual.abs() <= tolerance + tolerance {
            return Ok(best);
        }
        // A bracket that closes on the edge of the first option's range has no root in it.
        require(has_failed || ends.iter().all(|end| end.is_finite()), Error::NoImpliedYield)?;
        Ok(Trial { verdict: Verdict::Failed, ..best })
    }
}
