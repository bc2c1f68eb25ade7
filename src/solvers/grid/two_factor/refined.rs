//! The presets' solution: solves on finer and finer grids until each output keeps its promise.

use super::extrapolation::{Extrapolation, Tolerances};
use super::grids::{Extras, Grids};
use super::problem::ScaledProblem;
use super::solution::Output;
use crate::contract::Region;
use crate::error::{Checked, Error, require};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::family;
use crate::solvers::presets::Class;
use crate::solvers::refinement::{Errors, Refinement};
use crate::solvers::{Preset, Purpose, Sensitivities, Solution, Valuation};

/// The boundary comes after the outputs at a spot.
const BOUNDARY: usize = Output::ALL.len();
const OUTPUTS: usize = BOUNDARY + 1;
/// An extrapolated error falls with the fourth power of the multiple where the price is smooth, but only with the
/// power 1.5 where the splitting meets the boundary.
const FASTEST_RATE: f64 = 3.5;
/// A boundary is not extrapolated.
const BOUNDARY_RATE: f64 = 2.0;
/// Once the budget is spent the first grid is still solved, unless thousands of dividends make it dearer than this.
const MOST_FREE_WORK: usize = 2_000_000;

pub struct Refined<'a, R: Real> {
    problem: &'a ScaledProblem<'a, R>,
    extrapolation: Extrapolation<'a, R>,
    errors: Errors<R, OUTPUTS>,
    /// The boundary's promise over the tolerance that refinement aims at.
    boundary_slack: R,
}

impl<'a, R: Real> Refined<'a, R> {
    pub fn new(grids: &'a Grids<'a, R>, preset: Preset, mut workspace: Workspace<'a>) -> Result<Self, Error> {
        let (problem, budget) = (grids.problem, grids.budget);
        let tolerances = Tolerances {
            price: preset.promise::<family::TwoFactor, R>(),
            greek: preset.promises(Class::TwoFactor).greek,
            boundary: preset.pick([R::of(1e-2), R::of(2e-3), R::of(1e-3)]),
        };
        let mut found = Extrapolation::new(grids, tolerances);
        let mut refinement = Refinement::<R, OUTPUTS, 0>::new(if problem.purpose == Purpose::Boundary {
            R::of(BOUNDARY_RATE)
        } else {
            R::of(FASTEST_RATE)
        });
        let (multiples, is_greeks) = (grids.multiples(preset), problem.purpose == Purpose::Greeks);
        let (mut extras, is_sound) = (Extras { tangents: is_greeks, european: is_greeks }, problem.is_resolvable());
        let first_work = multiples.clone().next().map_or(0, |first| grids.work(first, extras));
        require(first_work <= MOST_FREE_WORK || budget.charge(1), Error::Inaccurate)?;
        budget.spend(first_work);
        for (level, multiple) in multiples.clone().enumerate() {
            match grids.solve(multiple, extras, &mut workspace) {
                Ok(solution) => found.push(multiple, solution),
                Err(_) if refinement.return_to_best() => break,
                Err(error) => return Err(error),
            }
            let is_read =
                |&output: &Output| is_greeks || (output == Output::Price && problem.purpose != Purpose::Boundary);
            for output in Output::ALL.into_iter().filter(is_read) {
                found.change(output).into_iter().for_each(|change| refinement.record_change(output as usize, change));
            }
            if problem.reads_region() {
                refinement.record_change(BOUNDARY, found.boundary_change());
            }
            let next = multiples.clone().nth(level + 1).filter(|_| is_sound || level < 2);
            if refinement.is_finished(next.map(|next| grids.work(next, extras)), budget) || refinement.level() <= level
            {
                break;
            }
            let lacks = |output: Output| !refinement.errors().is_within_tolerance(output as usize);
            extras.tangents &=
                lacks(Output::Rho) || lacks(if problem.is_traded() { Output::DividendRho } else { Output::Vega });
            extras.european &= lacks(Output::European);
        }
        found.truncate(refinement.level() + 1);
        let errors = if is_sound { refinement.errors() } else { Errors([R::INFINITY; OUTPUTS]) };
        Ok(Self { problem, extrapolation: found, errors, boundary_slack: preset.pick([R::ONE, R::ONE, R::of(2.0)]) })
    }

    fn is_exercised(&self, spot: R) -> bool {
        self.extrapolation
            .solves()
            .finest()
            .is_some_and(|finest| finest.is_exercised(self.problem, spot / self.problem.unit))
    }

    /// In the problem's units, at a spot in the caller's. An output that nothing solves for is zero.
    fn held(&self, output: Output, spot: R) -> R {
        let solves = self.extrapolation.solves().having(output);
        solves.finest().map_or(R::ZERO, |_| solves.held(output, spot / self.problem.unit))
    }

    fn checked<T>(&self, value: T, outputs: &[Output]) -> Checked<T> {
        Checked { value, accurate: outputs.iter().all(|&output| self.errors.is_within_tolerance(output as usize)) }
    }
}

impl<R: Real> Solution<R> for Refined<'_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let outputs = [Output::Price, Output::Delta, Output::Gamma, Output::Theta];
        if self.is_exercised(spot) {
            return self.checked(Valuation::exercised(&self.problem.contract, spot), &outputs);
        }
        let [price, delta, gamma, theta] = outputs.map(|output| self.held(output, spot));
        self.checked(self.problem.unscaled(Valuation { price, delta, gamma, theta }), &outputs)
    }

    fn price_error(&self, spot: R) -> Option<R> {
        let tolerance = self.extrapolation.tolerance(Output::Price, spot / self.problem.unit, R::ZERO);
        let error = self.errors.of(Output::Price as usize);
        (error <= R::ONE).then(|| error * tolerance * self.problem.unit)
    }

    fn european(&self, spot: R) -> Checked<R> {
        self.checked(self.held(Output::European, spot) * self.problem.unit, &[Output::European])
    }

    fn region(&self, remaining: R, level: Option<R>) -> Checked<Region<R>> {
        self.problem.region(remaining, level, |period, level| {
            let (value, change) = self.extrapolation.exercised_spots(period, remaining, level);
            Checked { value, accurate: self.errors.of(BOUNDARY).max(change) <= self.boundary_slack }
        })
    }

    fn sensitivities(&self, spot: R) -> Option<Checked<Sensitivities<R>>> {
        let (outputs, is_exercised) = ([Output::Vega, Output::Rho, Output::DividendRho], self.is_exercised(spot));
        let [vega, rho, dividend_rho] =
            outputs.map(|output| if is_exercised { R::ZERO } else { self.held(output, spot) * self.problem.unit });
        Some(self.checked(Sensitivities { vega, rho, dividend_rho }, &outputs))
    }
}
