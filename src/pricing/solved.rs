//! A solution that the caller keeps, to reprice as the spot ticks.

use super::bounds::Bounds;
use super::engine::Engine;
use super::model::Model;
use crate::contract::{Contract, Region};
use crate::error::{Checked, Error, Failure, require};
use crate::math::Real;
use crate::solvers::refinement::Budget;
use crate::solvers::{Interval, Problem, Purpose, Solution, Valuation};
use heapless::Vec;

/// The kept range runs from the spot over this factor to the spot times it.
const RANGE: f64 = 2.0;
/// It keeps at least this share of the spot's excess over any escrowed dividends.
const LEAST_EXCESS: f64 = 0.25;
const MAX_KNOTS: usize = 160;
/// Each halving of a piece needs a place on the stack of pending knots.
const MAX_DEPTH: usize = 32;
/// No piece is wider than this share of its middle, so that none can hide a part of the exercise region.
const WIDEST_PIECE: f64 = 0.2;
/// The share of the price's promise that the spline may use.
const SPLINE_SHARE: f64 = 0.1;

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

#[derive(Clone, Copy, Debug, Default)]
struct Knot<R> {
    spot: R,
    quote: Quote<R>,
}

/// Today's exercise boundary and the price at every spot from half to twice the one it was solved at.
///
/// It is a quintic spline through the solver's price, delta and gamma, so it borrows nothing and
/// reprices in the same short time under every model, to the engine's accuracy.
// C keeps it in the caller's memory, so any bits are a valid value.
#[derive(Clone, Debug)]
pub struct Solved<R = f64> {
    bounds: Bounds<R>,
    /// How far outside its bounds a good price may lie, as a fraction of max(spot, strike).
    tolerance: R,
    range: Interval<R>,
    region: Region<R>,
    /// 1 or 0, as is the next.
    region_is_accurate: usize,
    quotes_are_accurate: usize,
    knot_count: usize,
    /// Ascending.
    knots: [Knot<R>; MAX_KNOTS],
}

impl<R: Real> Engine<'_, R> {
    /// Solves once, for repricing at other spots with the time, the rates and the model unchanged. With escrowed
    /// dividends the range starts no lower than a quarter of the way from their value to the spot.
    ///
    /// If the engine could not keep its promise over the whole range, each quote says so.
    pub fn solve(&mut self, model: &dyn Model<R>, contract: &Contract<R>) -> Result<Solved<R>, Error> {
        let mut solved = Solved::blank();
        self.solve_into(model, contract, &mut solved)?;
        Ok(solved)
    }

    /// [`Engine::solve`] in place, for a [`Solved::blank`].
    pub(crate) fn solve_into(
        &mut self,
        model: &dyn Model<R>,
        contract: &Contract<R>,
        solved: &mut Solved<R>,
    ) -> Result<(), Error> {
        let budget = Budget::default();
        let (mut solver, problem) = self.pose(model, contract, &budget)?;
        let (carry, spot) = (solver.carry(contract), contract.spot);
        solved.bounds = Bounds::new(&problem.process, contract, &carry);
        let low = (spot / R::of(RANGE)).max(carry.escrow + R::of(LEAST_EXCESS) * (spot - carry.escrow));
        solved.range = Interval { low, high: spot * R::of(RANGE) };
        solved.tolerance = solver.clamp_tolerance();
        let problem = Problem { purpose: Purpose::Curve, spots: solved.range, ..problem };
        let tolerance = R::of(SPLINE_SHARE) * solver.promise();
        solver.read(&problem, |solution| solved.fit(solution, contract, tolerance))
    }
}

impl<R: Real> Solved<R> {
    pub(crate) fn blank() -> Self {
        Self {
            bounds: Bounds::default(),
            tolerance: R::ZERO,
            range: Interval::point(R::ZERO),
            region: Region::default(),
            region_is_accurate: 0,
            quotes_are_accurate: 0,
            knot_count: 0,
            knots: [Knot::default(); MAX_KNOTS],
        }
    }

    /// Today's exercise region. Of a region in two pieces this is the one nearer the strike.
    pub fn region(&self) -> Result<Region<R>, Failure<Region<R>>> {
        Checked { value: self.region, accurate: self.region_is_accurate == 1 && self.region.lower <= self.region.upper }
            .into_result()
    }

    /// The price, delta and gamma at this spot; [`Error::SpotOutOfRange`] outside the kept range.
    pub fn quote(&self, spot: R) -> Result<Quote<R>, Failure<Quote<R>>> {
        require(spot.is_finite(), Error::SpotNotFinite)?;
        require(spot >= self.range.low && spot <= self.range.high, Error::SpotOutOfRange)?;
        let knots = self.knots.get(..self.knot_count).ok_or(Error::UnknownSolved)?;
        let after = knots.partition_point(|knot| knot.spot < spot);
        let quote = match (knots.get(after.wrapping_sub(1)), knots.get(after)) {
            (Some(left), Some(right)) => self.between(left, right, spot),
            (Some(end), None) | (None, Some(end)) => end.quote,
            (None, None) => return Err(Error::UnknownSolved.into()),
        };
        let accurate = self.quotes_are_accurate == 1 && (quote.delta + quote.gamma).is_finite();
        let tolerance = self.tolerance * spot.max(self.bounds.strike());
        let price = self.bounds.hold(Checked { value: quote.price, accurate }, spot, tolerance);
        require(price.value != R::INFINITY, Error::Overflow)?;
        price.map(|price| Quote { price, ..quote }).into_result()
    }

    fn between(&self, left: &Knot<R>, right: &Knot<R>, spot: R) -> Quote<R> {
        let is_exercised = |knot: &Knot<R>| {
            knot.quote.gamma == R::ZERO
                && knot.quote.delta.abs() == R::ONE
                && knot.quote.price == self.bounds.payoff(knot.spot)
        };
        if is_exercised(left) && is_exercised(right) {
            Quote { price: self.bounds.payoff(spot), ..left.quote }
        } else if right.spot - left.spot <= R::of(4.0) * boundary_gap::<R>() * spot {
            // Rounding would swamp the quintic's derivatives.
            Quote { price: left.quote.price + left.quote.delta * (spot - left.spot), ..left.quote }
        } else {
            interpolate(left, right, spot)
        }
    }

    /// The region only tells where gamma may jump. Every piece is checked against the solver's prices, so a doubtful
    /// region, or a second part of it, costs knots and no accuracy.
    fn fit(&mut self, solution: &dyn Solution<R>, contract: &Contract<R>, tolerance: R) {
        let Checked { value: region, accurate } = solution.region(contract.maturity, None);
        (self.region, self.region_is_accurate) = (region, accurate.into());
        let mut accurate = true;
        let mut knot_at = |spot: R| {
            let Checked { value: Valuation { price, delta, gamma, .. }, accurate: is_good } = solution.quote(spot);
            accurate &= is_good;
            Knot { spot, quote: Quote { price, delta, gamma } }
        };
        let (Interval { low, high }, clear) = (self.range, R::ONE + boundary_gap());
        let breaks = [region.lower, region.upper, contract.strike].map(|spot| [spot / clear, spot * clear]);
        let mut left = knot_at(low);
        let mut fits = self.push(left);
        for _ in 0..=breaks.as_flattened().len() {
            let ahead = breaks.as_flattened().iter().filter(|&&spot| spot > left.spot);
            let end = ahead.fold(high, |nearest, &spot| spot.min(nearest));
            if end > left.spot {
                let right = knot_at(end);
                fits &= self.fit_piece(left, right, &mut knot_at, tolerance);
                left = right;
            }
        }
        self.quotes_are_accurate = (accurate && fits).into();
    }

    /// Halves the piece until the spline meets the solver in the middle of each part. Returns whether it does.
    fn fit_piece(
        &mut self,
        mut left: Knot<R>,
        end: Knot<R>,
        knot_at: &mut dyn FnMut(R) -> Knot<R>,
        tolerance: R,
    ) -> bool {
        let mut pending: Vec<Knot<R>, MAX_DEPTH> = Vec::new();
        let mut fits = pending.push(end).is_ok();
        // Each pass either adds a knot or deepens the stack, and both are bounded.
        for _ in 0..2 * (MAX_KNOTS + MAX_DEPTH) {
            let Some(&right) = pending.last() else { break };
            let (middle, width) = (knot_at(R::of(0.5) * (left.spot + right.spot)), right.spot - left.spot);
            let guess = self.between(&left, &right, middle.spot);
            let miss = (guess.price - middle.quote.price).abs()
                + R::of(0.1) * width * (guess.delta - middle.quote.delta).abs();
            let is_close =
                width <= R::of(WIDEST_PIECE) * middle.spot && miss <= tolerance * middle.spot.max(self.bounds.strike());
            // Room is left for the ends of the pieces still to come.
            let has_room = self.knot_count + pending.len() + 8 < MAX_KNOTS;
            if is_close || !has_room || pending.push(middle).is_err() {
                fits &= self.push(right) && is_close;
                left = right;
                pending.pop();
            }
        }
        fits && pending.is_empty()
    }

    fn push(&mut self, knot: Knot<R>) -> bool {
        self.knots.get_mut(self.knot_count).map(|slot| *slot = knot).inspect(|()| self.knot_count += 1).is_some()
    }
}

/// The relative distance from a jump in gamma to the knots on its two sides.
fn boundary_gap<R: Real>() -> R {
    R::by_precision(1e-9, 4e-6)
}

/// The quintic that matches price, delta and gamma at both knots.
fn interpolate<R: Real>(left: &Knot<R>, right: &Knot<R>, spot: R) -> Quote<R> {
    let (from, to, width) = (left.quote, right.quote, right.spot - left.spot);
    let (per_width, half) = (R::ONE / width, R::of(0.5));
    let t = (spot - left.spot) * per_width;
    let (slope, curvature) = (from.delta * width, from.gamma * width * width);
    let price_gap = to.price - from.price - slope - half * curvature;
    let (slope_gap, curvature_gap) = (to.delta * width - slope - curvature, to.gamma * width * width - curvature);
    let cubic = R::of(10.0) * price_gap - R::of(4.0) * slope_gap + half * curvature_gap;
    let quartic = R::of(7.0) * slope_gap - R::of(15.0) * price_gap - curvature_gap;
    let quintic = R::of(6.0) * price_gap - R::of(3.0) * slope_gap + half * curvature_gap;
    Quote {
        price: from.price + t * (slope + t * (half * curvature + t * (cubic + t * (quartic + t * quintic)))),
        delta: per_width
            * (slope
                + t * (curvature + t * (R::of(3.0) * cubic + t * (R::of(4.0) * quartic + t * R::of(5.0) * quintic)))),
        gamma: per_width
            * per_width
            * (curvature + t * (R::of(6.0) * cubic + t * (R::of(12.0) * quartic + t * R::of(20.0) * quintic))),
    }
}
