//! The march from expiry back to a horizon, at one resolution.

use super::compact::{self, Weights};
use super::equation::Equation;
use super::extension::{self, UNRESOLVED_STEPS};
use super::indexing::{at, set};
use super::obstacle::{Boundary, Intervals, System};
use super::resolution::Resolution;
use super::stepping::{ORDER, Step};
use super::tangents::Tangents;
use crate::contract::{Rates, Side};
use crate::error::{Error, require};
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::schedule::Period;
use crate::solvers::grid::jumps::JumpOperator;

/// An event closer to an end of its period than this share of it is left to the steps.
const NEAREST_EVENT: f64 = 0.01;
/// The end of a region is foreseen this many steps ahead.
const FORESIGHT: f64 = 2.0;
/// Assembling the rows and paying a dividend cost about as much as this many steps.
const SETUP_STEPS: usize = 8;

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
    pub is_american: bool,
    pub spots: &'a [R],
    pub half_variance: &'a [R],
    pub drift: &'a mut [R],
    pub gain: &'a mut [R],
    pub weights: &'a mut [Weights<R>],
    pub jumps: Option<JumpOperator<'a, R>>,
    jump_term: &'a mut [R],
    /// After an ex-date, the excess of holding through it.
    pub forcing: &'a mut [R],
    pub scratch: &'a mut [R],
    pub excess: History<'a, R>,
    pub held: Intervals<R>,
    /// The ends of the exercise region nearest the strike at the last few steps, the nearer end first.
    pub boundaries: [[Option<Boundary<R>>; 2]; ORDER + 1],
    /// The last spot at which the region's ends met.
    pub closed_at: Option<R>,
    /// The calendar time now, and that of the last expiry or ex-date.
    pub time: R,
    kink_time: R,
    /// The time between those two, free of their rounding.
    age: R,
    pub rates: Rates<R>,
    pub variance_factor: R,
    pub step: Step<R>,
    pub escrow: Escrow<R>,
    /// The nodes times the steps so far, weighted by their cost.
    pub work: usize,
}

/// Sees the grid after each step, with the calendar time at which its run of steps started.
pub type Observer<'o, R> = &'o mut dyn FnMut(&Grid<R>, R);

pub fn take_history<'a, R: Real>(count: usize, workspace: &mut Workspace<'a>) -> Result<History<'a, R>, Error> {
    Ok([workspace.take(count)?, workspace.take(count)?, workspace.take(count)?, workspace.take(count)?])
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
pub fn add_outflow<R: Real>(spots: &[R], drift: &[R], values: &[R], out: &mut [R]) {
    let top = spots.len() as isize - 1;
    for (end, next) in [(0, 1), (top, top - 1)] {
        let rate = at(drift, end) * at(spots, end) / (at(spots, end) - at(spots, next));
        set(out, end, at(out, end) + rate.max(R::ZERO) * (at(values, end) - at(values, next)));
    }
}

impl<'a, R: Real> Grid<'a, R> {
    /// With no nodes yet: a grid is large, and so is filled in place.
    #[inline(always)]
    pub fn new(equation: &'a Equation<'a, R>, is_american: bool) -> Self {
        Self {
            equation,
            is_american,
            spots: &[],
            half_variance: &[],
            weights: &mut [],
            drift: &mut [],
            gain: &mut [],
            jump_term: &mut [],
            forcing: &mut [],
            scratch: &mut [],
            excess: Default::default(),
            jumps: None,
            held: Intervals::new(),
            boundaries: Default::default(),
            closed_at: None,
            time: equation.contract.maturity,
            kink_time: equation.contract.maturity,
            age: R::ZERO,
            rates: Rates { rate: R::NAN, dividend_yield: R::NAN },
            variance_factor: R::NAN,
            step: Step::default(),
            escrow: Escrow::default(),
            work: 0,
        }
    }

    /// `tolerance` is for the mean of a user's volatility over a cell.
    #[inline(never)]
    pub fn set_spots(&mut self, spots: &'a [R], tolerance: R, workspace: &mut Workspace<'a>) -> Result<(), Error> {
        let count = spots.len();
        let half_variance = workspace.take(count)?;
        (self.weights, self.excess) = (workspace.take(count)?, take_history(count, workspace)?);
        for values in [&mut self.drift, &mut self.gain, &mut self.forcing, &mut self.scratch] {
            *values = workspace.take(count)?;
        }
        self.jump_term = workspace.take(if self.equation.process.jumps.is_some() { count } else { 0 })?;
        compact::half_variances(self.equation, spots, tolerance, half_variance)?;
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

    /// Marches to the calendar time `horizon`, and through a dividend at that time.
    pub fn march(
        &mut self,
        horizon: R,
        resolution: &Resolution<R>,
        mut tangents: Option<&mut Tangents<R>>,
        observe: Observer<R>,
    ) -> Result<(), Error> {
        let Equation { contract, schedule, .. } = self.equation;
        let periods = schedule.periods(contract).take_while(|period| period.end >= horizon);
        let count = |period: Period<R>| {
            SETUP_STEPS
                + resolution.steps(period.end - period.start.max(horizon), contract.maturity - period.start).len()
        };
        let work = periods
            .clone()
            .map(count)
            .fold(0, usize::saturating_add)
            .saturating_mul(self.work_per_step(tangents.is_some()));
        require(work <= resolution.most_work, Error::WorkspaceTooSmall)?;
        for period in periods {
            if let Some(paid) = period.dividend {
                self.pay(paid, tangents.as_deref_mut());
                self.kink_time = period.end;
            }
            if period.end == contract.maturity {
                self.floor_at_zero();
            }
            let start = period.start.max(horizon);
            if start == period.end {
                break;
            }
            self.assemble(&period, tangents.as_deref_mut())?;
            let margin = R::of(NEAREST_EVENT) * (period.end - start);
            let is_inside = |time: R| time > start + margin && time < period.end - margin;
            let contact = period.end - self.time_to_contact();
            if is_inside(contact) {
                self.run(contact, resolution, tangents.as_deref_mut(), observe, &|_| false);
            }
            for pieces_left in (0..self.held.capacity()).rev() {
                let is_event = |time: R| time > start && pieces_left > 0;
                let Some(closing) = self.run(start, resolution, tangents.as_deref_mut(), observe, &is_event) else {
                    break;
                };
                self.run(closing, resolution, tangents.as_deref_mut(), observe, &|_| false);
            }
        }
        Ok(())
    }

    /// The three tangents cost twice as much as the price.
    fn work_per_step(&self, has_tangents: bool) -> usize {
        let per_node = 1 + self.jumps.as_ref().map_or(0, JumpOperator::work_per_node);
        self.spots.len().saturating_mul(per_node * if has_tangents { 3 } else { 1 })
    }

    /// Steps back to the calendar time `stop`, unless it foresees that the region will close at a time for which
    /// `is_event` holds; it then returns that time.
    fn run(
        &mut self,
        stop: R,
        resolution: &Resolution<R>,
        mut tangents: Option<&mut Tangents<R>>,
        observe: Observer<R>,
        is_event: &dyn Fn(R) -> bool,
    ) -> Option<R> {
        let (origin, escrow) = (self.time, self.escrow);
        let per_step = self.work_per_step(tangents.is_some());
        (self.work, self.boundaries) =
            (self.work.saturating_add(per_step.saturating_mul(SETUP_STEPS)), Default::default());
        for step in resolution.steps(origin - stop, self.equation.contract.maturity - stop) {
            self.time = if step.elapsed == origin - stop { stop } else { origin - step.elapsed };
            if escrow.worth > R::ZERO {
                let discount = ((self.rates.dividend_yield - self.rates.rate) * step.elapsed).exp();
                self.escrow = Escrow {
                    worth: escrow.worth * discount,
                    duration: (escrow.duration + escrow.worth * step.elapsed) * discount,
                };
            }
            (self.step, self.age) = (step, self.kink_time - origin + step.elapsed);
            self.advance();
            if let Some(tangents) = tangents.as_deref_mut() {
                tangents.advance(self);
            }
            observe(self, origin);
            self.work = self.work.saturating_add(per_step);
            if let Some((spot, wait)) = self.closing().filter(|&(_, wait)| wait < R::of(FORESIGHT) * step.length) {
                self.closed_at = Some(spot);
                if step.index > UNRESOLVED_STEPS && self.time - wait < self.time && is_event(self.time - wait) {
                    return Some(self.time - wait);
                }
            }
        }
        None
    }

    #[inline(never)]
    fn assemble(&mut self, period: &Period<R>, tangents: Option<&mut Tangents<R>>) -> Result<(), Error> {
        if (self.rates, self.variance_factor) == (period.rates, period.variance_factor) {
            return Ok(());
        }
        (self.rates, self.variance_factor) = (period.rates, period.variance_factor);
        for ((drift, gain), (&spot, &half_variance)) in
            self.drift.iter_mut().zip(self.gain.iter_mut()).zip(self.spots.iter().zip(self.half_variance))
        {
            (*drift, *gain) = self.equation.drift_and_gain_beside(half_variance, spot, period.rates)?;
        }
        let three = |values: &[R]| values.first_chunk().copied().unwrap_or([R::NAN; 3]);
        // With no variance at all the rows would be 0 / 0.
        let factor = period.variance_factor.max(R::by_precision(1e-20, 1e-10));
        let stencils = self.spots.windows(3).zip(self.half_variance.windows(3)).zip(self.drift.windows(3));
        for (row, ((spots, half_variance), drift)) in self.weights.iter_mut().skip(1).zip(stencils) {
            *row = compact::weights(three(spots), three(half_variance).map(|a| a * factor), three(drift));
        }
        // At the ends u is linear, and only a drift that leads inward is implicit.
        let top = self.spots.len() as isize - 1;
        let inflow = |end: isize, next: isize| {
            (at(self.drift, end) * at(self.spots, end) / (at(self.spots, next) - at(self.spots, end))).max(R::ZERO)
        };
        set(self.weights, 0, [R::ZERO, R::ZERO, R::ZERO, inflow(0, 1)]);
        set(self.weights, top, [R::ZERO, R::ZERO, inflow(top, top - 1), R::ZERO]);
        tangents.map_or(Ok(()), |tangents| tangents.assemble(self))
    }

    pub fn system(&self) -> System<'_, R> {
        System {
            spots: self.spots,
            weights: self.weights,
            half_variance: self.half_variance,
            variance_factor: self.variance_factor,
            drift: self.drift,
            beta: self.step.leading + self.rates.rate,
            age: self.age,
            jump_term: self.jump_term,
            gain: self.gain,
            escrow_gain: self.escrow_gain(),
            forcing: self.forcing,
        }
    }

    /// What the escrowed dividends add to the gain from exercise.
    pub fn escrow_gain(&self) -> R {
        self.equation.sign() * self.rates.dividend_yield * self.escrow.worth
    }

    #[inline(never)]
    fn advance(&mut self) {
        let step = self.step;
        let shift = self.escrow_gain();
        for ((forcing, known), &gain) in
            self.forcing.iter_mut().zip(combined(&self.excess, step.history)).zip(&*self.gain)
        {
            *forcing = known - (gain + shift);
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
        add_outflow(self.spots, self.drift, self.excess[0], self.forcing);
        self.boundaries.copy_within(..ORDER, 1);
        let forcing = core::mem::take(&mut self.forcing);
        extension::extend_excess(self, forcing);
        self.forcing = forcing;

        let (values, factors) = (core::mem::take(&mut self.excess[ORDER - 1]), core::mem::take(&mut self.scratch));
        let mut held = Intervals::new();
        self.system().solve(self.inward(), self.is_american.then_some(self.excess[0]), factors, values, &mut held);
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
