//! A solution that the caller keeps, to reprice as the spot ticks.

use super::bounds::Bounds;
use super::engine::Engine;
use super::model::Model;
use super::spline::Spline;
use crate::contract::{Contract, Region};
use crate::error::{Checked, Error, Failure, require};
use crate::math::Real;
use crate::solvers::refinement::Budget;
use crate::solvers::{Interval, Problem, Purpose};

/// The kept range runs from the spot over this factor to the spot times it.
const RANGE: f64 = 2.0;
/// It keeps at least this share of the spot's excess over any escrowed dividends.
const LEAST_EXCESS: f64 = 0.25;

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

/// Today's exercise boundary and the price at every spot from half to twice the one it was solved at.
///
/// It is a quintic spline through the solver's price, delta and gamma, so it borrows nothing and
/// reprices in the same short time under every model. The price, delta and gamma have the promises of
/// [`Engine::greeks`].
// C keeps it in the caller's memory, so any bits are a valid value.
#[derive(Clone, Debug)]
pub struct Solved<R = f64> {
    bounds: Bounds<R>,
    /// How far outside its bounds a good price may lie, as a fraction of max(spot, strike).
    tolerance: R,
    range: Interval<R>,
    region: Region<R>,
    /// 1 or 0.
    region_is_accurate: usize,
    spline: Spline<R>,
}

impl<R: Real> Engine<'_, R> {
    /// Solves once, for repricing at other spots with the time, the rates and the model unchanged. With escrowed
    /// dividends the range starts no lower than a quarter of the way from their value to the spot.
    ///
    /// Wherever the engine could not keep its promises, a quote says so.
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
        let promises = solver.promises(&problem);
        solver.read(&problem, |solution| {
            let region = solution.region(contract.maturity, None);
            (solved.region, solved.region_is_accurate) = (region.value, region.accurate.into());
            solved.spline.fit(solution, &solved.bounds, solved.range, region.value, promises);
        })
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
            spline: Spline::blank(),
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
        let Checked { value: quote, accurate } = self.spline.at(spot, &self.bounds).ok_or(Error::UnknownSolved)?;
        let accurate = accurate && (quote.delta + quote.gamma).is_finite();
        let tolerance = self.tolerance * spot.max(self.bounds.strike());
        let price = self.bounds.hold(Checked { value: quote.price, accurate }, spot, tolerance);
        require(price.value != R::INFINITY, Error::Overflow)?;
        price.map(|price| Quote { price, ..quote }).into_result()
    }
}
