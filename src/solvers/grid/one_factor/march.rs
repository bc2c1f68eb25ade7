//! The march from expiry back to a horizon, at one resolution.

use super::compact::{self, Weights};
use super::equation::Equation;
use super::obstacle::{Boundary, Intervals, System, at, nodes, set};
use super::resolution::Resolution;
use super::stepping::{ORDER, Step};
use super::tangents::Tangents;
use crate::contract::{Rates, Side};
use crate::error::Error;
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::models::Dividend;
use crate::models::schedule::Period;
use crate::solvers::grid::jumps::JumpOperator;
use crate::solvers::grid::{dividend, kink};

/// In its first steps a boundary moves further than its layer is wide, and the history cannot be continued past it.
const UNRESOLVED_STEPS: usize = 6;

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
    gain: &'a mut [R],
    pub weights: &'a mut [Weights<R>],
    pub jumps: Option<JumpOperator<'a, R>>,
    pub source: &'a mut [R],
    /// After an ex-date, the excess of holding through it.
    pub forcing: &'a mut [R],
    pub scratch: &'a mut [R],
    pub excess: History<'a, R>,
    pub held: Intervals<R>,
    /// The ends of the exercise region nearest the strike at the last few steps, the nearer end first.
    boundaries: [[Option<Boundary<R>>; 2]; ORDER],
    pub rates: Rates<R>,
    pub variance_factor: R,
    pub step: Step<R>,
    pub escrow: Escrow<R>,
    /// The nodes times the steps so far, weighted by their cost.
    pub work: usize,
}

/// Sees the grid after each step, with the calendar times of the run's start and of now.
pub type Observer<'o, R> = &'o mut dyn FnMut(&Grid<R>, R, R);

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
    pub fn new(
        equation: &'a Equation<'a, R>,
        spots: &'a [R],
        is_american: bool,
        tolerance: R,
        workspace: &mut Workspace<'a>,
    ) -> Result<Self, Error> {
        let count = spots.len();
        let half_variance = workspace.take(count)?;
        compact::half_variances(equation, spots, tolerance, half_variance)?;
        Ok(Self {
            equation,
            is_american,
            spots,
            half_variance,
            weights: workspace.take(count)?,
            drift: workspace.take(count)?,
            gain: workspace.take(count)?,
            source: workspace.take(count)?,
            forcing: workspace.take(count)?,
            scratch: workspace.take(count)?,
            excess: take_history(count, workspace)?,
            jumps: None,
            held: Intervals::new(),
            boundaries: Default::default(),
            rates: Rates { rate: R::NAN, dividend_yield: R::NAN },
            variance_factor: R::NAN,
            step: Step::default(),
            escrow: Escrow::default(),
            work: 0,
        })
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
        for period in schedule.periods(contract).take_while(|period| period.end >= horizon) {
            if let Some(paid) = period.dividend {
                self.pay(paid, tangents.as_deref_mut());
            }
            if period.end == contract.maturity {
                self.floor_at_zero();
            }
            let (start, mut end) = (period.start.max(horizon), period.end);
            if start == end {
                break;
            }
            self.assemble(&period, tangents.as_deref_mut())?;
            let contact = Some(end - self.time_to_contact())
                .filter(|&time| (time - start).min(end - time) > R::of(0.02) * (end - start));
            for stop in contact.into_iter().chain([start]) {
                let steps = resolution.steps(end - stop, contract.maturity - stop);
                let (count, escrow) = (steps.len(), self.escrow);
                self.boundaries = Default::default();
                for step in steps {
                    if schedule.is_escrowed {
                        let discount = ((self.rates.dividend_yield - self.rates.rate) * step.elapsed).exp();
                        self.escrow = Escrow {
                            worth: escrow.worth * discount,
                            duration: (escrow.duration + escrow.worth * step.elapsed) * discount,
                        };
                    }
                    self.advance(step);
                    if let Some(tangents) = tangents.as_deref_mut() {
                        tangents.advance(self);
                    }
                    observe(self, end, if step.elapsed == end - stop { stop } else { end - step.elapsed });
                }
                // Assembling the rows and paying a dividend cost about as much as eight steps.
                let per_node = 1 + self.jumps.as_ref().map_or(0, JumpOperator::work_per_node);
                let per_step = self.spots.len() * per_node * if tangents.is_some() { 3 } else { 1 };
                self.work = self.work.saturating_add(per_step.saturating_mul(count + 8));
                end = stop;
            }
        }
        Ok(())
    }

    /// At expiry the option is worth no less than nothing.
    fn floor_at_zero(&mut self) {
        let (strike, sign, [excess, ..]) =
            (self.equation.contract.strike - self.escrow.worth, self.equation.sign(), &mut self.excess);
        let shortfall = |node: usize| sign * (strike - R::load(self.spots, node)) - R::load(excess, node);
        kink::positive_part(&shortfall, &shortfall, self.scratch);
        excess.iter_mut().zip(&*self.scratch).for_each(|(value, &added)| *value += added);
    }

    /// Goes from just after an ex-date to just before it, when the holder may exercise.
    fn pay(&mut self, paid: Dividend<R>, tangents: Option<&mut Tangents<R>>) {
        let (sign, is_escrowed) = (self.equation.sign(), self.equation.schedule.is_escrowed);
        if is_escrowed {
            self.escrow.worth += paid.cash;
        }
        let (spots, is_american, through) = (self.spots, self.is_american, &mut *self.forcing);
        let read = |slope: R, after: &[R], before: &mut [R]| {
            if is_escrowed {
                before.iter_mut().zip(after).for_each(|(before, &after)| *before = after - slope * paid.cash);
            } else {
                dividend::read_after_drop(spots, paid, slope, after, before);
            }
        };
        read(sign, self.excess[0], through);
        // A put gains from the drop, so it is never exercised just before one.
        let is_held = |node: usize| if is_american && sign > R::ZERO { R::load(through, node) } else { R::ONE };
        kink::positive_part(&is_held, &|node| R::load(through, node), self.excess[0]);
        for [tangent, ..] in tangents.into_iter().flat_map(Tangents::histories) {
            read(R::ZERO, tangent, self.scratch);
            kink::positive_part(&is_held, &|node| R::load(self.scratch, node), tangent);
        }
    }

    fn assemble(&mut self, period: &Period<R>, tangents: Option<&mut Tangents<R>>) -> Result<(), Error> {
        if (self.rates, self.variance_factor) == (period.rates, period.variance_factor) {
            return Ok(());
        }
        (self.rates, self.variance_factor) = (period.rates, period.variance_factor);
        for ((drift, gain), &spot) in self.drift.iter_mut().zip(self.gain.iter_mut()).zip(self.spots) {
            (*drift, *gain) = self.equation.drift_and_gain(spot, period.rates)?;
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

    /// After a dividend a put is held at every spot, and deep in the money its excess runs down at the rate of the gain.
    /// When that reaches zero a boundary appears and races toward the strike, so the steps start again there.
    fn time_to_contact(&self) -> R {
        if !self.is_american || self.equation.sign() > R::ZERO {
            return R::INFINITY;
        }
        let (strike, rate) = (self.equation.contract.strike, self.rates.rate);
        let deep = self
            .spots
            .iter()
            .zip(&*self.excess[0])
            .zip(&*self.gain)
            .filter(|&((&spot, _), &gain)| spot > R::of(0.3) * strike && gain > R::ZERO);
        let shift = self.rates.dividend_yield * self.escrow.worth;
        let soonest = deep.fold(R::INFINITY, |soonest, ((_, &excess), &gain)| soonest.min(excess / (gain - shift)));
        soonest / (R::ONE + R::of(0.5) * rate * soonest)
    }

    pub fn system(&self) -> System<'_, R> {
        System {
            spots: self.spots,
            weights: self.weights,
            half_variance: self.half_variance,
            variance_factor: self.variance_factor,
            drift: self.drift,
            beta: self.step.leading + self.rates.rate,
            elapsed: self.step.elapsed,
            source: self.source,
            forcing: self.forcing,
        }
    }

    fn advance(&mut self, step: Step<R>) {
        self.step = step;
        let shift = self.equation.sign() * self.rates.dividend_yield * self.escrow.worth;
        if let Some(jumps) = &mut self.jumps {
            let intensity = self.equation.intensity();
            predict(&self.excess, &step, self.scratch);
            jumps.apply(self.scratch, self.source);
            for ((source, &predicted), &gain) in self.source.iter_mut().zip(&*self.scratch).zip(&*self.gain) {
                *source = intensity * (*source - predicted) - gain - shift;
            }
        } else if step.index == 1 || shift != R::ZERO {
            self.source.iter_mut().zip(&*self.gain).for_each(|(source, &gain)| *source = -gain - shift);
        }
        for ((forcing, known), &source) in
            self.forcing.iter_mut().zip(combined(&self.excess, step.history)).zip(&*self.source)
        {
            *forcing = known + source;
        }
        add_outflow(self.spots, self.drift, self.excess[0], self.forcing);
        if step.index > UNRESOLVED_STEPS {
            self.extend_history();
        }

        let (values, factors) = (core::mem::take(&mut self.excess[ORDER - 1]), core::mem::take(&mut self.scratch));
        let inward = self.inward();
        let Self { spots, weights, half_variance, variance_factor, drift, source, forcing, .. } = self;
        let (beta, elapsed, variance_factor) = (step.leading + self.rates.rate, step.elapsed, *variance_factor);
        let system = System { spots, weights, half_variance, variance_factor, drift, beta, elapsed, source, forcing };
        system.solve(inward, self.is_american.then_some(self.excess[0]), factors, values, &mut self.held);
        let [newest, older, oldest, _] = core::mem::take(&mut self.excess);
        (self.excess, self.scratch) = ([values, newest, older, oldest], factors);
        self.boundaries = [self.region_ends(), self.boundaries[0], self.boundaries[1], self.boundaries[2]];
    }

    /// A node that a boundary has just uncovered has a kink in its history, which would cost the differences their
    /// order. So each earlier u is continued smoothly past its boundary, as c x^2 / (2 + k x), with c its second
    /// derivative there and k the boundary's speed against the drift, over a. Far from the boundary that is a travelling wave's.
    fn extend_history(&mut self) {
        let inward = self.inward();
        for (side, direction) in [(0, inward), (1, -inward)] {
            let past = self.boundaries.map(|ends| ends.get(side).copied().flatten());
            let (Some(newest), Some(older)) = (past[0], past[1]) else { continue };
            let (sign, predicted) =
                (if direction > 0 { R::ONE } else { -R::ONE }, newest.spot + (newest.spot - older.spot));
            let speed = sign * (newest.spot - older.spot) / (newest.spot * self.step.length);
            let uncovered = self.spots.partition_point(|&spot| spot < predicted) as isize - isize::from(direction > 0);
            let last = self.spots.len() as isize - 2;
            for node in nodes(uncovered.max(1).min(last), if direction > 0 { 1 } else { last }, -direction) {
                let (mut added, mut is_past_any) = (R::ZERO, false);
                let steepening = (speed + sign * at(self.drift, node)).max(R::ZERO)
                    / (at(self.half_variance, node) * self.variance_factor);
                for (boundary, weight) in past.iter().zip(self.step.history) {
                    let Some(Boundary { spot, curvature: Some(curvature) }) = *boundary else { continue };
                    let depth = sign * (at(self.spots, node) - spot) / spot;
                    if depth > R::ZERO {
                        added += weight * curvature * depth * depth / (R::of(2.0) + steepening * depth);
                        is_past_any = true;
                    }
                }
                if !is_past_any {
                    break;
                }
                set(self.forcing, node, at(self.forcing, node) + added);
            }
        }
    }
}
