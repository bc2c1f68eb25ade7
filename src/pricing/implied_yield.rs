//! The volatility and the dividend yield that a put and a call of one strike imply.
//!
//! Both prices rise with sigma, while the yield raises the put and lowers the call. So at each yield the cheaper option
//! fixes sigma, and the other's price is then monotone in the yield. European put-call parity gives the start and the
//! first slope of the search for its root.

use super::engine::{Engine, Solver};
use super::implied::{SEARCH_BUDGET, Search, Start, Verdict, sigma_promise};
use super::model::Model;
use crate::contract::{Contract, LARGEST_RATE, Side};
use crate::error::{Error, Failure, require};
use crate::math::Real;
use crate::math::roots::{self, Point};
use crate::solvers::refinement::Budget;
use crate::solvers::{Preset, Problem};

/// The largest error of the yield times the maturity, which is the forward's relative error, over the price's promise.
const YIELD_PROMISE: f64 = 100.0;
/// The search covers yields that move the forward by up to e to this power.
const GREATEST_LOG_FORWARD: f64 = 10.0;
/// Steps towards a bracket. Where the secant fails they double from the first, in the yield times the maturity.
const MAX_STEPS: usize = 24;
const FIRST_BLIND_STEP: f64 = 0.01;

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
        let budget = Budget::for_solves(SEARCH_BUDGET);
        let (mut solver, problem) = self.pose(model, &contract.with_dividend_yield(R::ZERO)?, &budget)?;
        let mut pair = Pair::new(&solver, &problem, put_price, call_price)?;
        solver.settle(|solver| pair.solve(solver))?.into_result()
    }
}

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
}

/// The pair at one yield.
#[derive(Clone, Copy)]
struct Trial<R> {
    dividend_yield: R,
    /// The other option's price less its quote, signed to rise with the yield. It is infinite where no sigma fits.
    residual: R,
    /// A bound on the residual's error.
    error: R,
    sigma: R,
    verdict: Verdict,
}

impl<'a, R: Real> Pair<'a, R> {
    fn new(solver: &Solver<R>, problem: &Problem<'a, R>, put_price: R, call_price: R) -> Result<Self, Error> {
        let contract = problem.contract;
        require(put_price.is_finite() && call_price.is_finite(), Error::PriceNotFinite)?;
        let [put, call] =
            [Side::Put, Side::Call].map(|side| Problem { contract: contract.with_side(side), ..*problem });
        let time_value =
            (put_price - put.contract.payoff(contract.spot)).min(call_price - call.contract.payoff(contract.spot));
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
                sigma: R::NAN,
                verdict: Verdict::Settled,
            })
        };
        if solver.market().is_some_and(|market| market.admit(&problem.contract).is_err()) {
            return beyond(R::ONE);
        }
        let found = Search::new(solver, &problem, self.price, self.start).and_then(|mut search| {
            search.approach(solver)?;
            let found = search.finish(solver, self.sigma_promise)?;
            self.start = search.start_for_next();
            Ok(found)
        });
        let (sigma, verdict) = match found {
            Err(Error::PriceTooLow) => return beyond(-side.sign::<R>()),
            Err(Error::PriceTooHigh) => return beyond(side.sign()),
            found => found?,
        };
        self.problem.process = problem.process.with_sigma(sigma);
        let contract = problem.contract.with_side(if side == Side::Put { Side::Call } else { Side::Put });
        let (other, error) = solver.price_with_error(&Problem { contract, ..self.problem })?;
        // The two vegas are about equal, so the first option's error reaches the other through sigma.
        let error = error + solver.promise() * contract.scale(contract.spot);
        let (residual, verdict) = (
            side.sign::<R>() * (other.value - self.other_price),
            if other.accurate { verdict } else { Verdict::Failed },
        );
        Ok(Trial { dividend_yield, residual, error, sigma, verdict })
    }

    fn solve(&mut self, solver: &mut Solver<R>) -> Result<(ImpliedYield<R>, Verdict), Error> {
        let root = self.root(solver)?;
        let found = ImpliedYield { sigma: root.sigma, dividend_yield: root.dividend_yield };
        self.dividend_yield = root.dividend_yield;
        if root.verdict != Verdict::Settled {
            return Ok((found, root.verdict));
        }
        // The other option nears its payoff on this side, so there the residual is flattest.
        let side = -self.problem.contract.side.sign::<R>();
        let mut probe = self.trial(solver, root.dividend_yield + side * self.yield_promise)?;
        if !probe.residual.is_finite() {
            probe = self.trial(solver, root.dividend_yield - side * self.yield_promise)?;
        }
        // The share of the way to the probe that the errors leave open.
        let open = (root.error + root.residual.abs()) / ((probe.residual - root.residual).abs() - probe.error);
        let is_settled = open > R::ZERO
            && open < R::ONE
            && open * (probe.sigma / root.sigma).ln().abs() < R::of(0.5) * self.sigma_promise;
        Ok((
            found,
            match probe.verdict {
                Verdict::Failed => Verdict::Failed,
                _ if is_settled => Verdict::Settled,
                _ => Verdict::IllConditioned,
            },
        ))
    }

    /// Secant steps until the root is met or bracketed.
    fn root(&mut self, solver: &mut Solver<R>) -> Result<Trial<R>, Error> {
        let contract = self.problem.contract;
        let limit = R::of(LARGEST_RATE).min(R::of(GREATEST_LOG_FORWARD) / contract.maturity);
        let tolerance = R::of(0.25) * solver.promise() * contract.scale(contract.spot);
        let (mut slope, mut longest) = (self.parity_slope, R::of(FIRST_BLIND_STEP) / contract.maturity);
        let mut last = self.trial(solver, self.dividend_yield.min(limit).max(-limit))?;
        let mut has_good_price = false;
        for _ in 0..MAX_STEPS {
            if last.residual.abs() <= tolerance {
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
                if trial.residual.abs() < best.residual.abs() {
                    best = trial;
                }
                if has_failed { R::ZERO } else { point(&trial).y }
            });
        }
        outcome?;
        // A bracket that closes on a step has the edge of the first option's range in it, and no root.
        let is_root = best.residual.abs() <= R::of(4.0) * tolerance;
        require(is_root || has_failed, Error::NoImpliedYield)?;
        Ok(if is_root { best } else { Trial { verdict: Verdict::Failed, ..best } })
    }
}
