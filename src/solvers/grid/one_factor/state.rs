//! The state of a march at one resolution, and one step of it.

use super::compact::{self, Weights};
use super::equation::Equation;
use super::indexing::{at, set};
use super::obstacle::Intervals;
use super::stepping::{ORDER, Step};
use super::system::System;
use crate::contract::{Rates, Side};
use crate::error::Error;
use crate::math::Real;
use crate::math::simd::autovectorised;
use crate::math::workspace::Workspace;
use crate::solvers::Interval;
use crate::solvers::grid::jumps::JumpOperator;
use crate::solvers::grid::stencil::Boundary;

/// A function's values at the last few steps, the newest first.
pub type History<'a, R> = [&'a mut [R]; ORDER];

/// The dividends still to come that are held in escrow: their worth, and minus its derivative in the rate.
#[derive(Clone, Copy, Default)]
pub struct Escrow<R> {
    pub worth: R,
    pub duration: R,
}

pub struct Grid<'a, R: Real> {
    pub equation: &'a Equation<'a, R>,
    pub spots: &'a [R],
    pub half_variance: &'a [R],
    pub local_yield: &'a mut [R],
    /// [`System::end_drifts`], where they lead off the grid, and else zero.
    pub outflows: [(R, isize, isize); 2],
    pub weights: &'a mut [Weights<R>],
    pub jumps: Option<JumpOperator<'a, R>>,
    jump_term: &'a mut [R],
    /// The right side of the last step: its history, plus the jump term, less the gain.
    pub forcing: &'a mut [R],
    pub scratch: &'a mut [R],
    pub excess: History<'a, R>,
    pub held: Intervals<R>,
    /// The ends of the exercise region nearest the strike at the last few steps, the nearer end first.
    pub boundaries: [[Option<Boundary<R>>; 2]; ORDER + 1],
    /// The last spot at which the region's ends met.
    pub closed_at: Option<R>,
    /// The spots at which the boundary has stood at the end of a period.
    pub passed: Option<Interval<R>>,
    /// The calendar time now, and that of the last expiry or ex-date.
    pub time: R,
    pub kink_time: R,
    /// The time between those two, free of their rounding.
    pub age: R,
    pub rates: Rates<R>,
    pub variance_factor: R,
    pub step: Step<R>,
    pub escrow: Escrow<R>,
}

pub fn take_history<'a, R: Real>(count: usize, workspace: &mut Workspace<'a>) -> Result<History<'a, R>, Error> {
    Ok([workspace.take(count)?, workspace.take(count)?, workspace.take(count)?, workspace.take(count)?])
}

/// Each value but the first and the last, between its neighbours.
#[inline(always)]
fn threes<R: Real>(values: &[R]) -> impl Iterator<Item = [R; 3]> {
    let from = |first: usize| values.get(first..).unwrap_or_default().iter();
    from(0).zip(from(1)).zip(from(2)).map(|((&below, &here), &above)| [below, here, above])
}

/// A weighted sum of a history, at each node.
#[inline(always)]
fn combined<R: Real>([a, b, c, d]: &History<R>, weights: [R; ORDER]) -> impl Iterator<Item = R> {
    let nodes = a.iter().zip(&**b).zip(&**c).zip(&**d);
    nodes.map(move |(((&a, &b), &c), &d)| (weights[0] * a + weights[1] * b) + (weights[2] * c + weights[3] * d))
}

/// Sets `out` to the prediction of a history's next values.
#[inline(always)]
pub fn predict<R: Real>(history: &History<R>, step: &Step<R>, out: &mut [R]) {
    out.iter_mut().zip(combined(history, step.extrapolation)).for_each(|(slot, value)| *slot = value);
}

/// Adds b u' at each end where the drift leads off the grid. The slope there is the last step's, since a difference
/// against the drift is unstable if it is implicit.
#[inline(always)]
pub fn add_outflow<R: Real>(outflows: [(R, isize, isize); 2], values: &[R], out: &mut [R]) {
    for (rate, end, next) in outflows {
        set(out, end, at(out, end) + rate * (at(values, next) - at(values, end)));
    }
}

impl<'a, R: Real> Grid<'a, R> {
    /// With no nodes yet: a grid is large, and so is filled in place.
    #[inline(always)]
    pub fn new(equation: &'a Equation<'a, R>) -> Self {
        Self {
            equation,
            spots: &[],
            half_variance: &[],
            weights: &mut [],
            local_yield: &mut [],
            outflows: Default::default(),
            jump_term: &mut [],
            forcing: &mut [],
            scratch: &mut [],
            excess: Default::default(),
            jumps: None,
            held: Intervals::new(),
            boundaries: Default::default(),
            closed_at: None,
            passed: None,
            time: equation.contract.maturity,
            kink_time: equation.contract.maturity,
            age: R::ZERO,
            rates: Rates { rate: R::NAN, dividend_yield: R::NAN },
            variance_factor: R::NAN,
            step: Step::default(),
            escrow: Escrow::default(),
        }
    }

    #[inline(never)]
    pub fn set_spots(&mut self, spots: &'a [R], workspace: &mut Workspace<'a>) -> Result<(), Error> {
        let count = spots.len();
        let half_variance = workspace.take(count)?;
        (self.weights, self.excess) = (workspace.take(count)?, take_history(count, workspace)?);
        for values in [&mut self.local_yield, &mut self.forcing, &mut self.scratch] {
            *values = workspace.take(count)?;
        }
        self.jump_term = workspace.take(if self.equation.process.jumps.is_some() { count } else { 0 })?;
        compact::half_variances(self.equation, spots, half_variance)?;
        (self.spots, self.half_variance) = (spots, half_variance);
        Ok(())
    }

    /// The direction in which the indices run into the money.
    pub fn inward(&self) -> isize {
        if self.equation.contract.side == Side::Put { -1 } else { 1 }
    }

    /// The ends of the exercise region nearest the strike, the nearer first.
    pub fn region_ends(&self) -> [Option<Boundary<R>>; 2] {
        let inward = self.inward();
        let starts_held = self.held.first().is_some_and(|held| held.end(-inward).boundary.is_none());
        let near = self.held.first().filter(|_| starts_held).and_then(|held| held.end(inward).boundary);
        [near, self.held.get(usize::from(starts_held)).and_then(|held| held.end(-inward).boundary)]
    }

    /// Sets the rows for these rates and this factor on the variance.
    #[inline(never)]
    pub fn assemble(&mut self, rates: Rates<R>, variance_factor: R) -> Result<(), Error> {
        (self.rates, self.variance_factor) = (rates, variance_factor);
        for ((slot, &spot), &half_variance) in self.local_yield.iter_mut().zip(self.spots).zip(self.half_variance) {
            *slot = self.equation.local_yield(half_variance, spot, rates)?;
        }
        let growth = self.equation.growth(rates);
        // With no variance at all the rows would be 0 / 0.
        let (factor, count) = (variance_factor.max(R::EPSILON * R::EPSILON), self.spots.len());
        let (spots, half_variance, local_yield) = (self.spots, self.half_variance, &*self.local_yield);
        autovectorised::<R, _>(
            #[inline(always)]
            |_| {
                let stencils = threes(spots).zip(threes(half_variance)).zip(threes(local_yield));
                for (row, ((spots, [a, b, c]), [p, q, r])) in
                    self.weights.get_mut(1..count).unwrap_or_default().iter_mut().zip(stencils)
                {
                    *row = compact::weights(
                        spots,
                        [a * factor, b * factor, c * factor],
                        [growth - p, growth - q, growth - r],
                    );
                }
            },
        );
        if at(spots, 0) == R::ZERO {
            let (ratio, drift) = (at(spots, 2) / at(spots, 1), growth - at(local_yield, 1));
            set(self.weights, 1, compact::next_to_zero(ratio, at(half_variance, 1) * factor, drift));
        }
        // At the ends u is linear, and only a drift that leads inward is implicit.
        let ends @ [(bottom, ..), (top, last, _)] = self.system().end_drifts();
        set(self.weights, 0, [R::ZERO, R::ZERO, R::ZERO, bottom.max(R::ZERO)]);
        set(self.weights, last, [R::ZERO, R::ZERO, top.max(R::ZERO), R::ZERO]);
        self.outflows = ends.map(|(rate, end, next)| (rate.min(R::ZERO), end, next));
        Ok(())
    }

    #[inline(always)]
    pub fn system(&self) -> System<'_, R> {
        System {
            spots: self.spots,
            weights: self.weights,
            half_variance: self.half_variance,
            variance_factor: self.variance_factor,
            local_yield: self.local_yield,
            growth: self.equation.growth(self.rates),
            sign: self.equation.sign(),
            fixed_gain: self.fixed_gain(),
            beta: self.step.leading + self.rates.rate,
            age: self.age,
            jump_term: self.jump_term,
            forcing: self.forcing,
        }
    }

    /// The gain from exercise at a node of zero, where the spot is the escrow alone.
    #[inline(always)]
    fn fixed_gain(&self) -> R {
        self.equation.sign()
            * (self.rates.dividend_yield * self.escrow.worth - self.rates.rate * self.equation.contract.strike)
    }

    /// Sets the forcing of a new step.
    #[inline(always)]
    pub fn begin_step(&mut self) {
        let (step, sign, fixed_gain) = (self.step, self.equation.sign(), self.fixed_gain());
        let gains =
            self.local_yield.iter().zip(self.spots).map(|(&local_yield, &spot)| sign * local_yield * spot + fixed_gain);
        for ((forcing, known), gain) in self.forcing.iter_mut().zip(combined(&self.excess, step.history)).zip(gains) {
            *forcing = known - gain;
        }
        if let Some(jumps) = &mut self.jumps {
            let intensity = self.equation.intensity();
            predict(&self.excess, &step, self.scratch);
            jumps.apply(self.scratch, self.jump_term);
            for ((term, &predicted), forcing) in
                self.jump_term.iter_mut().zip(&*self.scratch).zip(self.forcing.iter_mut())
            {
                *term = intensity * (*term - predicted);
                *forcing += *term;
            }
        }
        add_outflow(self.outflows, self.excess[0], self.forcing);
        self.boundaries.copy_within(..ORDER, 1);
    }

    /// Solves for the new values.
    #[inline(always)]
    pub fn finish_step(&mut self, may_exercise: bool) {
        let (values, factors) = (core::mem::take(&mut self.excess[ORDER - 1]), core::mem::take(&mut self.scratch));
        let mut held = Intervals::new();
        self.system().solve(self.inward(), may_exercise.then_some(self.excess[0]), factors, values, &mut held);
        // With a piece more or fewer, the region nearest the strike may be another one.
        if held.len() != self.held.len() {
            self.boundaries = Default::default();
        }
        self.held.clone_from(&held);
        self.scratch = factors;
        let [newest, older, oldest, _] = core::mem::take(&mut self.excess);
        (self.excess, self.boundaries[0]) = ([values, newest, older, oldest], self.region_ends());
    }
}
