//! The sigma that gives a price.

use super::engine::Job;
use super::price::put_ceiling;
use super::{Engine, Model};
use crate::error::{Checked, Error, Failure, require};
use crate::solvers::Preset;
use crate::solvers::refinement::Budget;
use crate::{Contract, Real, Side};

const MAX_SOLVES: usize = 64;
/// Inaccurate solves inside a bracket: each is the slowest kind, and their noise keeps the search from ending.
const MAX_DOUBTFUL_SOLVES: usize = 6;
/// The search covers deviations (local volatility times the root of the maturity) in this range.
const LEAST_DEVIATION: f64 = 1e-9;
const GREATEST_DEVIATION: f64 = 100.0;
/// Before the root is bracketed, a step changes ln sigma by at most this.
const LONGEST_STEP: f64 = 1.4;

impl<R: Real> Engine<'_, R> {
    /// The model's sigma at which the option is worth `price`. The model's own sigma is at most a hint.
    ///
    /// A price with no answer is [`Error::PriceTooLow`] or [`Error::PriceTooHigh`], and one with
    /// many is [`Error::PriceAtPayoff`].
    pub fn implied_volatility(
        &mut self,
        model: &dyn Model<R>,
        contract: &Contract<R>,
        price: R,
    ) -> Result<R, Failure<R>> {
        let budget = Budget::default();
        let mut job = self.job(model, contract, &budget)?;
        require(price.is_finite(), Error::PriceNotFinite)?;
        Search::new(&mut job, price)?.run()?.into_result()
    }
}

/// A trial: ln sigma, and the logarithm of its time value over the target's, which is close to linear.
#[derive(Clone, Copy)]
struct Trial<R> {
    log_sigma: R,
    miss: R,
}

struct Search<'a, 'j, R: Real> {
    job: &'a mut Job<'j, R>,
    target: R,
    /// No sigma gives less. The time value counts from here.
    floor: R,
    /// What a difference of prices loses to rounding.
    rounding: R,
    /// The sigma at which the deviation is 1.
    unit_sigma: R,
}

impl<'a, 'j, R: Real> Search<'a, 'j, R> {
    /// Refuses the prices that need no search.
    fn new(job: &'a mut Job<'j, R>, target: R) -> Result<Self, Error> {
        let (process, contract) = (job.problem.process, job.problem.contract);
        let (payoff, scale) = (contract.payoff(contract.spot), contract.scale(contract.spot));
        let floor = if process.is_proportional() { payoff.max(forward_value(&contract)) } else { payoff };
        let rounding = if floor > R::ZERO { R::of(4.0) * R::EPSILON * scale } else { R::ZERO };
        require(target >= floor - rounding, Error::PriceTooLow)?;
        let level = if contract.spot > R::ZERO { contract.spot } else { scale };
        let unit_sigma = level / (process.shape(level) * contract.maturity.sqrt());
        let mut search = Self { job, target, floor, rounding, unit_sigma };
        if target <= payoff + rounding {
            let floor = search.price_at(R::ZERO)?;
            let is_above = floor.accurate && floor.value > payoff + rounding + R::EPSILON * scale;
            return Err(if is_above { Error::PriceTooLow } else { Error::PriceAtPayoff });
        }
        let ceiling = match contract.side {
            Side::Put => put_ceiling(&contract),
            Side::Call if process.is_proportional() => {
                contract.spot * (-contract.rates.dividend_yield * contract.maturity).max(R::ZERO).exp()
            }
            Side::Call => R::INFINITY,
        };
        require(target < ceiling && contract.maturity > R::ZERO, Error::PriceTooHigh)?;
        Ok(search)
    }

    fn price_at(&mut self, sigma: R) -> Result<Checked<R>, Error> {
        self.job.problem.process = self.job.problem.process.with_sigma(sigma);
        self.job.price()
    }

    /// The hint where the model is far from lognormal and the hint is plausible; else Corrado and
    /// Miller's (1996) approximation.
    fn first_guess(&self) -> R {
        let (process, contract) = (self.job.problem.process, self.job.problem.contract);
        let hint = process.sigma() / self.unit_sigma;
        if !process.is_proportional() && hint > R::of(0.01) && hint < R::of(3.0) {
            return process.sigma();
        }
        let gap = (contract.spot - contract.strike).abs();
        let centred = self.target - self.floor + R::of(0.5) * gap;
        let root = (centred * centred - gap * gap / R::of(core::f64::consts::PI)).max(R::ZERO).sqrt();
        let deviation = R::of(2.506_628) * (centred + root) / (contract.spot + contract.strike);
        self.unit_sigma * deviation.max(R::of(LEAST_DEVIATION)).min(R::of(2.0))
    }

    /// Finds the root with the fast preset, then corrects it with the one asked for.
    fn run(mut self) -> Result<Checked<R>, Error> {
        let (mut log_sigma, mut slope) = (self.first_guess().ln(), R::of(1.5));
        let preset = self.job.preset;
        if self.job.is_preset() && preset != Preset::Fast {
            self.job.preset = Preset::Fast;
            if let Ok(rough) = self.find_root(log_sigma, &mut slope, R::of(2e-3), R::INFINITY) {
                log_sigma = rough.value;
            }
            self.job.preset = preset;
        }
        let contract = self.job.problem.contract;
        let allowed_miss = R::of(0.5) * self.job.promise * contract.scale(contract.spot);
        Ok(self.find_root(log_sigma, &mut slope, R::of(1e-4), allowed_miss)?.map(R::exp))
    }

    /// The secant method in ln sigma, kept inside a bracket once there is one. It ends when the price
    /// is within `allowed_miss` and the next step is below `last_step`, and takes that step.
    fn find_root(&mut self, start: R, slope: &mut R, last_step: R, allowed_miss: R) -> Result<Checked<R>, Error> {
        let (mut below, mut above, mut previous) = (-R::INFINITY, R::INFINITY, None::<Trial<R>>);
        let (mut log_sigma, mut doubtful, mut has_footing) = (start, 0, false);
        for _ in 0..MAX_SOLVES {
            let sigma = log_sigma.exp();
            let price = self.price_at(sigma)?;
            let miss = ((price.value - self.floor).max(R::ZERO) / (self.target - self.floor).max(self.rounding)).ln();
            *if miss < R::ZERO { &mut below } else { &mut above } = log_sigma;
            let secant = previous.map(|trial| (miss - trial.miss) / (log_sigma - trial.log_sigma));
            let is_rising = secant.is_none_or(|secant| secant > R::ZERO && secant.is_finite());
            *slope = secant.filter(|_| is_rising).unwrap_or(*slope);
            let step = -miss / *slope;
            let is_close = (price.value - self.target).abs() <= allowed_miss;
            if is_close && step.abs() <= last_step {
                return Ok(Checked { value: log_sigma + step, accurate: price.accurate });
            }
            if above - below <= R::of(16.0) * R::EPSILON || (price.value - self.target).abs() <= self.rounding {
                return Ok(Checked { value: log_sigma, accurate: price.accurate && is_close });
            }
            has_footing |= price.accurate;
            let is_too_low = below == -R::INFINITY && sigma <= R::of(LEAST_DEVIATION) * self.unit_sigma;
            if is_too_low || (above == R::INFINITY && sigma >= R::of(GREATEST_DEVIATION) * self.unit_sigma) {
                // Doubtful prices alone do not show that there is no answer.
                require(!has_footing, if is_too_low { Error::PriceTooLow } else { Error::PriceTooHigh })?;
                break;
            }
            previous = miss.is_finite().then_some(Trial { log_sigma, miss }).or(previous);
            let longest = R::of(LONGEST_STEP);
            let outward = if miss < R::ZERO { longest } else { -longest };
            let next = log_sigma + if is_rising && step.abs() < longest { step } else { outward };
            log_sigma = if next > below && next < above { next } else { R::of(0.5) * (below + above) };
            doubtful += usize::from(!price.accurate && (above - below).is_finite());
            if doubtful == MAX_DOUBTFUL_SOLVES {
                break;
            }
        }
        Ok(Checked { value: log_sigma, accurate: false })
    }
}

/// What it is worth to commit to exercise at maturity, where the drift is (r - q) S.
fn forward_value<R: Real>(contract: &Contract<R>) -> R {
    let discounted = |size: R, rate: R| size * (-rate * contract.maturity).exp();
    let forward =
        discounted(contract.spot, contract.rates.dividend_yield) - discounted(contract.strike, contract.rates.rate);
    if forward.is_finite() { contract.side.sign::<R>() * forward } else { R::ZERO }
}
