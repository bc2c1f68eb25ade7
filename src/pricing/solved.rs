//! A solution that the caller keeps, to reprice as the spot ticks.

use super::{Engine, Model};
use crate::error::{Checked, Error, Failure, require};
use crate::solvers::refinement::Budget;
use crate::solvers::{self, Interval, Purpose, Solution};
use crate::{Contract, Real, Region};
use heapless::Vec;

/// The kept range runs from the spot over this factor to the spot times it.
const RANGE: f64 = 2.0;
const MAX_KNOTS: usize = 160;
/// Each halving of a piece needs a place on the stack of pending knots.
const MAX_DEPTH: usize = 32;

/// The price at one spot with its first two derivatives there.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Quote<R = f64> {
    /// The American price.
    pub price: R,
    /// Per unit of the spot.
    pub delta: R,
    /// Delta's change per unit of the spot.
    pub gamma: R,
}

fn without_theta<R>(solvers::Valuation { price, delta, gamma, .. }: solvers::Valuation<R>) -> Quote<R> {
    Quote { price, delta, gamma }
}

#[derive(Clone, Copy, Debug)]
struct Knot<R> {
    spot: R,
    quote: Quote<R>,
}

/// Today's exercise boundary and the price at every spot from half to twice the one it was solved at.
///
/// It is a quintic spline through the solver's price, delta and gamma, so it borrows nothing and
/// reprices in the same short time under every model, to the engine's accuracy.
#[derive(Clone, Debug)]
pub struct Solved<R = f64> {
    contract: Contract<R>,
    region: Region<R>,
    region_is_accurate: bool,
    /// Ascending.
    knots: Vec<Knot<R>, MAX_KNOTS>,
    accurate: bool,
}

impl<R: Real> Engine<'_, R> {
    /// Solves once, for repricing at other spots with the time, the rates and the model unchanged.
    ///
    /// If the engine could not keep its promise over the whole range, each quote says so.
    pub fn solve(&mut self, model: &dyn Model<R>, contract: &Contract<R>) -> Result<Solved<R>, Error> {
        let mut solved = Solved::blank(contract);
        self.solve_into(model, &mut solved)?;
        Ok(solved)
    }

    /// [`Engine::solve`] in place, for a [`Solved::blank`].
    pub(crate) fn solve_into(&mut self, model: &dyn Model<R>, solved: &mut Solved<R>) -> Result<(), Error> {
        let budget = Budget::default();
        let mut job = self.job(model, &solved.contract, &budget)?;
        job.problem.purpose = Purpose::Curve;
        job.problem.spots = solved.range();
        let tolerance = R::of(0.1) * job.promise;
        job.read(|solution| solved.fit(solution, tolerance))
    }
}

impl<R: Real> Solved<R> {
    pub(crate) fn blank(contract: &Contract<R>) -> Self {
        Self {
            contract: *contract,
            region: Region::empty(contract.side),
            region_is_accurate: true,
            knots: Vec::new(),
            accurate: true,
        }
    }

    /// Today's exercise region.
    pub fn region(&self) -> Result<Region<R>, Failure<Region<R>>> {
        Checked { value: self.region, accurate: self.region_is_accurate }.into_result()
    }

    /// The price, delta and gamma at this spot; [`Error::SpotOutOfRange`] outside the kept range.
    pub fn quote(&self, spot: R) -> Result<Quote<R>, Failure<Quote<R>>> {
        require(spot.is_finite(), Error::SpotNotFinite)?;
        require(spot >= self.range().low && spot <= self.range().high, Error::SpotOutOfRange)?;
        let after = self.knots.partition_point(|knot| knot.spot < spot);
        let quote = match (self.knots.get(after.wrapping_sub(1)), self.knots.get(after)) {
            _ if self.is_exercised(spot) => without_theta(solvers::Valuation::exercised(&self.contract, spot)),
            (Some(left), Some(right)) => interpolate(left, right, spot),
            (Some(end), None) | (None, Some(end)) => end.quote,
            (None, None) => return Err(Error::SpotOutOfRange.into()),
        };
        let value = Quote { price: quote.price.max(self.contract.payoff(spot)), ..quote };
        let all_finite = (quote.price + quote.delta + quote.gamma).is_finite();
        Checked { value, accurate: self.accurate && all_finite }.into_result()
    }

    fn range(&self) -> Interval<R> {
        Interval { low: self.contract.spot / R::of(RANGE), high: self.contract.spot * R::of(RANGE) }
    }

    fn is_exercised(&self, spot: R) -> bool {
        self.region.upper > R::ZERO && spot >= self.region.lower && spot <= self.region.upper
    }

    /// Gamma jumps at a boundary, so each side of the region gets a spline of its own.
    fn fit(&mut self, solution: &dyn Solution<R>, tolerance: R) {
        let found = solution.region(self.contract.maturity, None);
        (self.region, self.region_is_accurate) =
            (found.value, found.accurate && found.value.lower <= found.value.upper);
        let (Interval { low, high }, clear) = (self.range(), R::ONE + R::by_precision(1e-9, 1e-5));
        for (start, end) in [(low, high.min(self.region.lower / clear)), (low.max(self.region.upper * clear), high)] {
            if start <= end {
                self.fit_between(solution, start, end, tolerance);
            }
        }
    }

    /// Halves each piece until the spline meets the solver in its middle.
    fn fit_between(&mut self, solution: &dyn Solution<R>, start: R, end: R, tolerance: R) {
        let mut accurate = true;
        let mut knot_at = |spot: R| {
            let found = solution.quote(spot);
            accurate &= found.accurate;
            Knot { spot, quote: without_theta(found.value) }
        };
        let (mut left, strike) = (knot_at(start), self.contract.strike);
        let mut pending: Vec<Knot<R>, MAX_DEPTH> = Vec::new();
        let mut fits = self.knots.push(left).is_ok() && pending.push(knot_at(end)).is_ok();
        if strike > start && strike < end {
            fits &= pending.push(knot_at(strike)).is_ok();
        }
        // Each pass either adds a knot or deepens the stack, and both are bounded.
        for _ in 0..2 * (MAX_KNOTS + MAX_DEPTH) {
            let Some(&right) = pending.last() else { break };
            let (middle, width) = (knot_at(R::of(0.5) * (left.spot + right.spot)), right.spot - left.spot);
            let guess = interpolate(&left, &right, middle.spot);
            let miss = (guess.price - middle.quote.price).abs()
                + R::of(0.1) * width * (guess.delta - middle.quote.delta).abs();
            let is_close = width == R::ZERO || miss <= tolerance * self.contract.scale(middle.spot);
            let has_room = self.knots.len() + pending.len() + 2 < MAX_KNOTS;
            if is_close || !has_room || pending.push(middle).is_err() {
                fits &= self.knots.push(right).is_ok() && is_close;
                left = right;
                pending.pop();
            }
        }
        self.accurate &= accurate && fits && pending.is_empty();
    }
}

/// The quintic that matches price, delta and gamma at both knots.
fn interpolate<R: Real>(left: &Knot<R>, right: &Knot<R>, spot: R) -> Quote<R> {
    let (from, to, width) = (left.quote, right.quote, right.spot - left.spot);
    let (per_width, half) = (R::ONE / width, R::of(0.5));
    let t = (spot - left.spot) * per_width;
    let (slope, bend) = (from.delta * width, from.gamma * width * width);
    let price_gap = to.price - from.price - slope - half * bend;
    let (slope_gap, bend_gap) = (to.delta * width - slope - bend, to.gamma * width * width - bend);
    let cubic = R::of(10.0) * price_gap - R::of(4.0) * slope_gap + half * bend_gap;
    let quartic = R::of(7.0) * slope_gap - R::of(15.0) * price_gap - bend_gap;
    let quintic = R::of(6.0) * price_gap - R::of(3.0) * slope_gap + half * bend_gap;
    Quote {
        price: from.price + t * (slope + t * (half * bend + t * (cubic + t * (quartic + t * quintic)))),
        delta: per_width
            * (slope + t * (bend + t * (R::of(3.0) * cubic + t * (R::of(4.0) * quartic + t * R::of(5.0) * quintic)))),
        gamma: per_width
            * per_width
            * (bend + t * (R::of(6.0) * cubic + t * (R::of(12.0) * quartic + t * R::of(20.0) * quintic))),
    }
}
