//! The sigma that gives a price.
//!
//! The search is a safeguarded secant method on the logarithm of the time value in ln sigma, which is close to linear.
//! Black's formula gives the start and the first slope, the fast preset the first steps, and the preset asked for the
//! last.

use super::black::Black;
use super::conditioning::Verdict;
use super::slope::Slope;
use super::start::Start;
use crate::error::{Checked, Error, require};
use crate::math::Real;
use crate::pricing::bounds::Bounds;
use crate::pricing::carry::Carry;
use crate::pricing::engine::Solver;
use crate::solvers::black_scholes::scheduled::is_black_scholes;
use crate::solvers::{Preset, Problem};

/// Enough to cross the range of deviations, and then to bisect it down to rounding.
const MAX_SOLVES: usize = 80;
/// Inaccurate solves inside a bracket: each is the slowest kind, and their noise keeps the search from ending.
const MAX_DOUBTFUL_SOLVES: usize = 6;
/// The search covers deviations (local volatility times the root of the maturity) in this range.
const LEAST_DEVIATION: f64 = 1e-9;
const GREATEST_DEVIATION: f64 = 100.0;
/// A hint is taken if its deviation is in this range; with no guide at all, the search starts between them.
const PLAUSIBLE_DEVIATIONS: [f64; 2] = [0.01, 3.0];
/// Before the root is bracketed, a step changes ln sigma by at most this.
const LONGEST_STEP: f64 = 1.4;
/// The share of the price's promise that the search itself may use.
const SEARCH_SHARE: f64 = 0.25;
/// Where the price is sensitive, the search goes on until ln sigma is within this many times the price's promise.
const SIGMA_TOLERANCE: f64 = 10.0;
/// The fast preset hands over once it is within this many of the last step's tolerances.
const HANDOVER: f64 = 8.0;
/// Black's slope is wrong by at most this many times the relative error of Black's price.
const SLOPE_OVER_PRICE_ERROR: f64 = 4.0;
/// A probe that moves the price by this many times the errors leaves no doubt about the other side.
const CLEAR_MARGIN: f64 = 4.0;

#[derive(Clone, Copy)]
pub struct Root<R> {
    pub sigma: R,
    /// A bound on the true price's distance from the target there.
    pub price_error: R,
    /// The price's derivative in ln sigma.
    pub vega: R,
}

#[derive(Clone, Copy)]
struct Trial<R> {
    log_sigma: R,
    price: Checked<R>,
    /// A bound on the price's error.
    error: R,
}

pub struct Search<'a, R: Real> {
    problem: Problem<'a, R>,
    target: R,
    /// No sigma gives less. The time value counts from here.
    floor: R,
    has_tried_zero: bool,
    /// What a difference of prices loses to rounding.
    rounding: R,
    /// The logarithm of the sigma at which the deviation is 1.
    log_unit: R,
    black: Black<R>,
    /// The root under Black's formula.
    black_root: Option<R>,
    /// The relative error of Black's slope where it gives the very price; infinite for a model that is not lognormal.
    black_error: R,
    start: Start<R>,
    /// The best estimate so far.
    log_sigma: R,
    slope: Slope<R>,
    last: Option<Trial<R>>,
}

impl<'a, R: Real> Search<'a, R> {
    /// Refuses the prices that need no search.
    pub fn new(solver: &mut Solver<R>, problem: &Problem<'a, R>, target: R, start: Start<R>) -> Result<Self, Error> {
        require(target.is_finite(), Error::PriceNotFinite)?;
        let Problem { process, contract, .. } = problem;
        let carry = solver.carry(contract);
        let (bounds, spot, scale) =
            (Bounds::new(process, contract, &carry), contract.spot, contract.scale(contract.spot));
        let (payoff, floor) = (bounds.payoff(spot), bounds.floor(spot));
        let rounding = R::of(4.0) * R::EPSILON * if floor > R::ZERO { scale } else { target.abs() };
        require(target >= floor - rounding, Error::PriceTooLow)?;
        if target <= payoff + rounding {
            let (least, _) = price_without_volatility(solver, problem, |_, _| true)?;
            let is_above = least.accurate && least.value > payoff + rounding + R::EPSILON * scale;
            return Err(if is_above { Error::PriceTooLow } else { Error::PriceAtPayoff });
        }
        require(target < bounds.ceiling(spot) && contract.maturity > R::ZERO, Error::PriceTooHigh)?;

        let level = if spot > R::ZERO { spot } else { scale };
        let time = if carry.variance_time > R::ZERO { carry.variance_time } else { contract.maturity };
        let unit = level / (process.shape(level) * time.sqrt());
        let (black, log_unit) =
            (Black::new(contract, &carry), if unit > R::ZERO && unit.is_finite() { unit.ln() } else { R::ZERO });
        let black_root = black.log_deviation(target).map(|log_deviation| log_deviation + log_unit);
        let [least, greatest] = PLAUSIBLE_DEVIATIONS.map(R::of);
        let takes_hint =
            !is_black_scholes(process) && process.sigma() > least * unit && process.sigma() < greatest * unit;
        let log_sigma = match (black_root, start.shift_at(contract.strike)) {
            (Some(root), Some(shift)) => root + shift,
            _ if takes_hint => process.sigma().ln(),
            (Some(root), None) => root,
            (None, _) => log_unit + R::of(0.5) * (least * greatest).ln(),
        };
        let black_error = if is_black_scholes(process) { splitting_error(&carry, spot) } else { R::INFINITY };
        Ok(Self {
            problem: *problem,
            target,
            floor,
            has_tried_zero: false,
            rounding,
            log_unit,
            black,
            black_root,
            black_error,
            start,
            log_sigma,
            slope: Slope::unknown(),
            last: None,
        })
    }

    /// Comes near the root with the fast preset, where that saves slower solves.
    pub fn approach(&mut self, solver: &mut Solver<R>) -> Result<(), Error> {
        let promise = R::of(HANDOVER) * solver.promise();
        let Problem { schedule, contract, .. } = self.problem;
        let is_black = self.black_error == R::ZERO && schedule.is_some_and(|it| it.is_european(contract.maturity));
        if solver.preset() != Preset::Fast
            && !is_black
            && !self.start.was_near
            && let Some(mut fast) = solver.at(Preset::Fast)
        {
            self.converge(&mut fast, promise)?;
        }
        Ok(())
    }

    /// The root, and whether it is within `sigma_promise` of the true one.
    pub fn finish(&mut self, solver: &mut Solver<R>, sigma_promise: R) -> Result<(Root<R>, Verdict), Error> {
        let promise = solver.promise();
        let (price_error, verdict) = match self.converge(solver, promise)? {
            Some(error) => (error, self.judge(solver, error, sigma_promise.ln_1p())?),
            None => {
                // Where the solves fail, the price at zero volatility may still show that there is no answer.
                if !self.has_tried_zero {
                    self.raise_floor(solver)?;
                }
                (promise * self.scale(), Verdict::Failed)
            }
        };
        Ok((Root { sigma: self.log_sigma.exp(), price_error, vega: self.vega() }, verdict))
    }

    pub fn start_for_next(&self) -> Start<R> {
        let Some(root) = self.black_root else { return Start::default() };
        let black_slope = self.black.time_value(self.deviation(self.log_sigma)).slope;
        self.start.after(self.problem.contract.strike, self.log_sigma - root, self.vega() / black_slope - R::ONE)
    }

    fn deviation(&self, log_sigma: R) -> R {
        (log_sigma - self.log_unit).exp()
    }

    /// The price's derivative in ln sigma at the root.
    fn vega(&self) -> R {
        self.slope.value * (self.target - self.floor)
    }

    fn scale(&self) -> R {
        self.problem.contract.scale(self.problem.contract.spot)
    }

    fn solve(&self, solver: &mut Solver<R>, log_sigma: R) -> Result<Trial<R>, Error> {
        let problem = Problem { process: self.problem.process.with_sigma(log_sigma.exp()), ..self.problem };
        let (price, error) = solver.price_with_error(&problem)?;
        Ok(Trial { log_sigma, price, error: error + self.rounding })
    }

    /// The logarithm of the price's time value over the target's.
    fn residual(&self, price: R) -> R {
        ((price - self.floor).max(R::ZERO) / (self.target - self.floor).max(self.rounding)).ln()
    }

    /// Keeps the best of the slope so far, Black's, and the secant. Returns whether the price rose with sigma.
    fn update_slope(&mut self, trial: &Trial<R>) -> bool {
        let Trial { log_sigma, price: Checked { value: price, accurate }, error } = *trial;
        let (deviation, time_value) = (self.deviation(log_sigma), price - self.floor);
        let slope =
            |value: R, at, error| Slope::new(value, at, error, value * time_value / self.black.peak_slope(deviation));
        let offered = match self.last {
            None => {
                let (black, excess) = (self.black.time_value(deviation), self.start.excess_slope);
                let premium = (price - self.black.floor - black.value).abs() / black.value.min(black.slope);
                let error = self.black_error + R::of(SLOPE_OVER_PRICE_ERROR) * premium + excess.abs();
                slope((R::ONE + excess) * black.slope / time_value, log_sigma, error)
            }
            Some(last) => {
                let width = log_sigma - last.log_sigma;
                let value = (time_value / (last.price.value - self.floor)).ln() / width;
                let noise = (error + last.error) / (price - last.price.value).abs();
                let error = if accurate && last.price.accurate { noise } else { R::INFINITY };
                slope(value, log_sigma - R::of(0.5) * width, error).averaged_over(width)
            }
        };
        self.last = Some(*trial);
        let is_better = |kept: R| offered.is_rising() && offered.error_at(log_sigma).is_some_and(|error| error <= kept);
        let is_kept = self.slope.error_at(log_sigma).is_some_and(|kept| !is_better(kept));
        if offered.is_rising() && !is_kept {
            self.slope = offered;
        }
        offered.is_rising() || is_kept
    }

    /// Moves `log_sigma` to the root, within the search's share of `promise` or what the solver's own error allows.
    /// Returns a bound on the true price's distance from the target there, or `None` if the solves failed.
    fn converge(&mut self, solver: &mut Solver<R>, promise: R) -> Result<Option<R>, Error> {
        let (mut below, mut above, mut last_miss, mut last_length) = (-R::INFINITY, R::INFINITY, R::INFINITY, R::ZERO);
        let (mut doubtful, mut has_good_price, longest) = (0, false, R::of(LONGEST_STEP));
        for count in 1..=MAX_SOLVES {
            let trial = self.solve(solver, self.log_sigma)?;
            let (price, is_rising) = (trial.price, self.update_slope(&trial));
            let (miss, step) = ((price.value - self.target).abs(), -self.residual(price.value) / self.slope.value);
            let slope_error = self.slope.error_at(trial.log_sigma + R::of(0.5) * step);
            let (last_step, left) = slope_error.map_or((R::ZERO, miss), |error| (step, miss * error));
            // A search that has not ended soon has met the solver's noise.
            let noise = (R::of(0.1) * R::from_count(count)).min(R::of(0.5)) * trial.error;
            let tolerance = promise * (R::of(SEARCH_SHARE) * self.scale()).min(R::of(SIGMA_TOLERANCE) * self.vega());
            if left <= tolerance.max(noise).max(self.rounding) {
                self.log_sigma += last_step;
                return Ok(price.accurate.then_some(trial.error + left));
            }
            if !price.accurate && self.problem.budget.is_spent() {
                break;
            }

            *if price.value < self.target { &mut below } else { &mut above } = trial.log_sigma;
            has_good_price |= price.accurate;
            doubtful += usize::from(!price.accurate && (above - below).is_finite());
            let deviation = self.deviation(trial.log_sigma);
            let is_too_low = below == -R::INFINITY && deviation <= R::of(LEAST_DEVIATION);
            let is_too_high = above == R::INFINITY && deviation >= R::of(GREATEST_DEVIATION);
            if is_too_low || is_too_high {
                // Doubtful prices alone do not show that there is no answer.
                let cause = if is_too_low { Error::PriceTooLow } else { Error::PriceTooHigh };
                require(!has_good_price || miss <= trial.error, cause)?;
            }
            let is_exhausted = above - below <= R::of(16.0) * R::EPSILON * R::ONE.max(trial.log_sigma.abs());
            if is_too_low || is_too_high || is_exhausted || doubtful == MAX_DOUBTFUL_SOLVES {
                return Ok((price.accurate && miss <= trial.error).then_some(trial.error + miss));
            }

            // Where the price did not rise, the steps grow until it does.
            let length = if is_rising { step.abs() } else { step.abs().max(R::of(4.0) * last_length) }.min(longest);
            if length == longest && below == -R::INFINITY && !self.has_tried_zero {
                self.raise_floor(solver)?;
            }
            let next = trial.log_sigma + if price.value < self.target { length } else { -length };
            let is_slow = count > 3 && miss > R::of(0.5) * last_miss;
            let bisects = (above - below).is_finite() && (is_slow || next <= below || next >= above);
            self.log_sigma = if bisects { R::of(0.5) * (below + above) } else { next };
            (last_miss, last_length) = (miss, length);
        }
        Ok(None)
    }

    /// Counts the time value from the price at zero volatility, which jumps, a drift or an early date may lift above the bound.
    fn raise_floor(&mut self, solver: &mut Solver<R>) -> Result<(), Error> {
        let (least, error) =
            price_without_volatility(solver, &self.problem, |least, error| (least - self.target).abs() > error)?;
        self.has_tried_zero = (least.value - self.target).abs() > error || solver.preset() != Preset::Fast;
        require(!least.accurate || self.target >= least.value - error - self.rounding, Error::PriceTooLow)?;
        if least.accurate && least.value + error + self.rounding < self.target && least.value > self.floor {
            (self.floor, self.slope) = (least.value, Slope::unknown());
        }
        Ok(())
    }

    /// Whether an `error` in the price moves ln sigma by less than `allowed`: by the slope if that is known well
    /// enough, and else by the prices that far to each side.
    fn judge(&self, solver: &mut Solver<R>, error: R, allowed: R) -> Result<Verdict, Error> {
        if error < allowed * self.slope.least_mean(self.log_sigma, allowed) * (self.target - self.floor) {
            return Ok(Verdict::Settled);
        }
        for side in [-R::ONE, R::ONE] {
            let probe = self.solve(solver, self.log_sigma + side * allowed)?;
            let margin = side * (probe.price.value - self.target);
            if !probe.price.accurate {
                return Ok(Verdict::Failed);
            } else if margin <= probe.error {
                return Ok(Verdict::IllConditioned);
            } else if margin > R::of(CLEAR_MARGIN) * (error + probe.error) {
                break;
            }
        }
        Ok(Verdict::Settled)
    }
}

/// The price at a sigma of 0, and its error. With jumps that is the hardest of solves, so the fast preset's is taken
/// if it `is_enough`.
fn price_without_volatility<R: Real>(
    solver: &mut Solver<R>,
    problem: &Problem<R>,
    is_enough: impl Fn(R, R) -> bool,
) -> Result<(Checked<R>, R), Error> {
    let problem = Problem { process: problem.process.with_sigma(R::ZERO), ..*problem };
    let is_fast = solver.preset() == Preset::Fast;
    match solver.at(Preset::Fast).map(|mut fast| fast.price_with_error(&problem)).transpose()? {
        Some((price, error)) if is_fast || !price.accurate || is_enough(price.value, error) => Ok((price, error)),
        _ => solver.price_with_error(&problem),
    }
}

/// The relative error that dropping the spot by cash dividends leaves in Black's slope: of the order of their
/// share of the spot.
fn splitting_error<R: Real>(carry: &Carry<R>, spot: R) -> R {
    if carry.late_dividends > R::ZERO { R::of(2.0) * carry.cash_dividends / spot } else { R::ZERO }
}
