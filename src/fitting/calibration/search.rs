//! The search for the parameters, by defect correction: minimise the errors of a cheap stand-in plus a shift for each
//! quote, price the true options there, set each shift to the true price less the stand-in's, and repeat.
//!
//! The stand-in is the [European price](super::european). Where there is none, or its slopes are in doubt, or it leads
//! uphill, it is the true price at the fast preset. The first true prices are at the fast preset too.
//!
//! A solver needs nearly all of the stack that a call is allowed. So points live in the workspace, and what has a large
//! frame is not inlined into what prices.

use super::coordinates::Coordinates;
use super::target::{self, Group, Target};
use super::{Lend, european};
use crate::error::{Error, require};
use crate::fitting::least_squares::{Arrays, Minimum, Search, Vector};
use crate::math::workspace::Workspace;
use crate::pricing::{Engine, Model};
use crate::solvers::Preset;

/// The starts of its own that the European stand-in is minimised from, beside the caller's.
const STARTS: usize = 4;
/// The most times that the true options are priced, apart from those as a stand-in.
const MAX_PASSES: usize = 24;
/// It has converged when the stand-in promises to gain less than this share of the sum of squares: 0.05% of the RMSE.
const TOLERANCE: f64 = 1e-3;
/// The share of the sum of squares that may be lost to the stand-in's slopes, which are not quite the true ones: 1% of
/// the RMSE.
const SLOPE_ERROR: f64 = 0.02;
/// A price's usual error is about this share of the preset's promise, so smaller changes of it mean nothing.
const NOISE: f64 = 0.05;

#[derive(Clone, Copy, PartialEq)]
enum Pricer {
    European,
    True(Preset),
}

impl Pricer {
    const FAST: Self = Self::True(Preset::Fast);
}

/// Prices the targets at a point.
struct Market<'a> {
    lend: Lend<'a>,
    coordinates: Coordinates<'a>,
    targets: &'a [Target],
    terms: &'a mut [[f64; 2]],
    workspace: Workspace<'a>,
    stop: &'a dyn Fn() -> bool,
    /// Of the parameters, at the point that is being priced.
    values: &'a mut Vector,
    bounds: &'a [Vector; 2],
}

impl Market<'_> {
    /// Writes each price less its quote, and tells whether all keep the preset's promise.
    #[inline(always)]
    fn errors(&mut self, pricer: Pricer, point: &Vector, errors: &mut [f64]) -> Result<bool, Error> {
        require(!(self.stop)(), Error::Stopped)?;
        self.coordinates.write_values(point, self.values);
        let Self { lend, targets, terms, workspace, stop, values, .. } = self;
        let mut outcome = Ok(true);
        lend(*values, &mut |model| match pricer {
            Pricer::European => european_errors(model, targets, terms, errors),
            Pricer::True(preset) => {
                outcome = true_errors(&mut Engine::within(preset, workspace.scope()), model, targets, errors, stop)
            }
        })
        .and(outcome)
    }

    #[inline(never)]
    fn sum_of_squares(&self, errors: &[f64]) -> f64 {
        errors.iter().zip(self.targets).map(|(error, it)| error * it.weight).map(|it| it * it).sum()
    }

    /// The sum of squares of the prices' usual errors at a preset.
    #[inline(never)]
    fn noise(&self, preset: Preset) -> Result<f64, Error> {
        let share = NOISE
            * with_model(self.lend, &self.coordinates.values(&self.coordinates.start()), &mut |model| {
                model.bind(preset).promise
            })?;
        Ok(self.targets.iter().map(|it| share * it.weight * it.contract().scale(it.spot)).map(|it| it * it).sum())
    }
}

#[inline(never)]
fn european_errors(model: &dyn Model, targets: &[Target], terms: &mut [[f64; 2]], errors: &mut [f64]) {
    let mut slots = errors.iter_mut().zip(targets);
    european::time_values(&model.bind(Preset::Fast).process, targets, terms, &mut |time_value| {
        slots.next().into_iter().for_each(|(error, target)| *error = target.floor() + time_value - target.price);
    });
}

#[inline(always)]
fn true_errors(
    engine: &mut Engine,
    model: &dyn Model,
    targets: &[Target],
    errors: &mut [f64],
    stop: &dyn Fn() -> bool,
) -> Result<bool, Error> {
    let (mut outcome, mut slots) = (Ok(true), errors);
    for targets in target::groups(targets) {
        require(!stop(), Error::Stopped)?;
        let (errors, later) = slots.split_at_mut_checked(targets.len()).ok_or(Error::LengthMismatch)?;
        engine.prices_of(&Group { model, targets }, &mut |index, price| {
            let value = price.or_else(|failure| failure.best().ok_or(failure.error()));
            outcome = outcome.and_then(|is_accurate| value.map(|_| is_accurate && price.is_ok()));
            if let Some((error, target)) = errors.get_mut(index).zip(targets.get(index)) {
                *error = value.unwrap_or(f64::NAN) - target.price;
            }
        });
        slots = later;
        outcome?;
    }
    outcome
}

pub fn with_model<T>(lend: Lend, values: &[f64], body: &mut dyn FnMut(&dyn Model) -> T) -> Result<T, Error> {
    let mut outcome = None;
    lend(values, &mut |model| outcome = Some(body(model)))?;
    outcome.ok_or(Error::UnknownModel)
}

/// The true prices at a point.
pub struct Pass<'a> {
    pub point: &'a mut Vector,
    /// Each price less its quote.
    pub errors: &'a mut [f64],
    pub sum_of_squares: f64,
    pub is_accurate: bool,
}

impl Pass<'_> {
    #[inline(never)]
    fn price(&mut self, market: &mut Market, preset: Preset) -> Result<(), Error> {
        self.sum_of_squares = f64::INFINITY;
        self.is_accurate = market.errors(Pricer::True(preset), self.point, self.errors)?;
        self.sum_of_squares = market.sum_of_squares(self.errors);
        Ok(())
    }
}

/// A stand-in with its shifts.
struct Corrected<'a> {
    pricer: Pricer,
    shifts: &'a mut [f64],
    arrays: Arrays<'a>,
}

impl Corrected<'_> {
    /// Makes it agree with the true prices of a pass at `preset`.
    #[inline(never)]
    fn match_to(&mut self, market: &mut Market, pass: &Pass, preset: Preset) -> Result<(), Error> {
        if self.pricer == Pricer::True(preset) {
            self.shifts.fill(0.0);
            return Ok(());
        }
        market.errors(self.pricer, pass.point, self.shifts)?;
        self.shifts.iter_mut().zip(pass.errors.iter()).for_each(|(shift, error)| *shift = error - *shift);
        Ok(())
    }

    /// About the most that the true slopes could gain at the European stand-in's minimum. A quote's slope is taken to be
    /// off by the share of its time value that is shift.
    #[inline(never)]
    fn gain_in_doubt(&self, market: &Market, pass: &Pass) -> f64 {
        let quotes = market.targets.iter().zip(pass.errors.iter()).zip(self.shifts.iter());
        let doubts = quotes.map(|((target, error), shift)| {
            let time_value = target.price + error.max(0.0) - target.floor();
            target.weight * error * (shift / time_value).abs().min(1.0)
        });
        if self.pricer == Pricer::European { doubts.map(|it| it * it).sum() } else { 0.0 }
    }

    /// Moves `point` to the minimum.
    #[inline(never)]
    fn minimise(&mut self, market: &mut Market, point: &mut Vector, negligible: f64) -> Result<Minimum, Error> {
        let (bounds, Self { pricer, shifts, arrays }) = (market.bounds, self);
        // A difference's step is about the root of its function's roughness: 1e-10 for the integral, 1e-5 for a grid.
        let (difference, tolerance) =
            if *pricer == Pricer::European { (1e-5, 1e-3 * TOLERANCE) } else { (3e-3, 0.1 * TOLERANCE) };
        let mut residuals = |point: &Vector, residuals: &mut [f64]| {
            market.errors(*pricer, point, residuals)?;
            let corrections = shifts.iter().zip(market.targets);
            residuals.iter_mut().zip(corrections).for_each(|(it, (shift, target))| *it = (*it + shift) * target.weight);
            Ok(())
        };
        Search { bounds, difference, tolerance, negligible: 0.01 * negligible }.minimise(&mut residuals, point, arrays)
    }

    /// Looks for a clearly lower minimum of the European stand-in than `best`, from the usual values.
    #[inline(never)]
    fn look_widely(
        &mut self,
        market: &mut Market,
        point: &mut Vector,
        best: &mut Minimum,
        negligible: f64,
    ) -> Result<(), Error> {
        for number in 0..if self.pricer == Pricer::European { STARTS } else { 0 } {
            let mut other = market.coordinates.usual(number);
            let found = self.minimise(market, &mut other, negligible)?;
            if found.sum_of_squares < (1.0 - TOLERANCE) * best.sum_of_squares - negligible {
                (*point, *best) = (other, found);
            }
        }
        Ok(())
    }
}

/// The state of the search. Both the stand-in and the preset only ever move toward the preset asked for.
pub struct Refinement<'a> {
    market: Market<'a>,
    stand_in: Corrected<'a>,
    pub best: Pass<'a>,
    /// Its point is the stand-in's minimum.
    trial: Pass<'a>,
    asked: Preset,
    /// Of the best pass.
    preset: Preset,
}

impl<'a> Refinement<'a> {
    /// The bytes that it takes, beside those of the solvers.
    pub fn workspace_size(count: usize) -> usize {
        let arrays = 5 * Workspace::size_for::<f64>(count) + Workspace::size_for::<Vector>(count);
        arrays + Workspace::size_for::<[Vector; 6]>(1) + Workspace::size_for::<[f64; 2]>(european::NODES)
    }

    pub fn new(
        lend: Lend<'a>,
        coordinates: Coordinates<'a>,
        targets: &'a [Target],
        asked: Preset,
        mut workspace: Workspace<'a>,
        stop: &'a dyn Fn() -> bool,
    ) -> Result<Self, Error> {
        let (count, [first, second, trial_point, values, bounds @ ..]) =
            (targets.len(), workspace.take_one::<[Vector; 6]>()?);
        (*first, *second, *bounds) = (coordinates.start(), coordinates.start(), coordinates.bounds());
        let mut pass =
            |point| workspace.take(count).map(|errors| Pass { point, errors, sum_of_squares: 0.0, is_accurate: true });
        let (best, trial) = (pass(first)?, pass(second)?);
        let arrays = Arrays {
            current: workspace.take(count)?,
            trial: workspace.take(count)?,
            jacobian: workspace.take(count)?,
            trial_point,
        };
        // The usual values have jumps, where the start's intensity may be 0.
        let usual = coordinates.values(&coordinates.usual(0));
        let has_european = with_model(lend, &usual, &mut |model| european::serves(&model.bind(asked).process))?;
        let pricer = if has_european { Pricer::European } else { Pricer::FAST };
        let stand_in = Corrected { pricer, shifts: workspace.take(count)?, arrays };
        let market = Market {
            lend,
            coordinates,
            targets,
            terms: workspace.take(european::NODES)?,
            workspace,
            stop,
            values,
            bounds,
        };
        Ok(Self { market, stand_in, best, trial, asked, preset: Preset::Fast })
    }

    pub fn targets(&self) -> &'a [Target] {
        self.market.targets
    }

    /// Leaves the best pass at the preset asked for, and tells whether it converged.
    #[inline(never)]
    pub fn run(&mut self) -> Result<bool, Error> {
        if self.market.coordinates.free_count() == 0 {
            return self.best.price(&mut self.market, self.asked).map(|()| true);
        }
        let least_noise = self.market.noise(self.asked)?;
        for number in 0..MAX_PASSES {
            if number > 0 {
                self.stand_in.match_to(&mut self.market, &self.best, self.preset)?;
            }
            *self.trial.point = *self.best.point;
            let mut next = self.stand_in.minimise(&mut self.market, self.trial.point, least_noise)?;
            // The first shifts can change which of the stand-in's minima is the least.
            if number <= 1 {
                self.stand_in.look_widely(&mut self.market, self.trial.point, &mut next, least_noise)?;
            }
            if number == 0 {
                *self.best.point = *self.trial.point;
                self.best.price(&mut self.market, self.preset)?;
            } else if let Some(is_converged) = self.step(next)? {
                return Ok(is_converged);
            }
        }
        self.move_to_preset().map(|_| false)
    }

    /// Acts on the stand-in's minimum. At the end of the search it tells whether that converged.
    #[inline(never)]
    fn step(&mut self, next: Minimum) -> Result<Option<bool>, Error> {
        let (sum_of_squares, noise) = (self.best.sum_of_squares, self.market.noise(self.preset)?);
        let promised = (sum_of_squares - next.sum_of_squares).abs();
        let is_near = promised <= SLOPE_ERROR * sum_of_squares + noise;
        if is_near && self.stand_in.gain_in_doubt(&self.market, &self.best) > SLOPE_ERROR * sum_of_squares + noise {
            self.stand_in.pricer = Pricer::FAST;
            return Ok(None);
        } else if is_near && self.preset != self.asked {
            *self.best.point = *self.trial.point;
            return self.move_to_preset().map(|_| None);
        } else if promised <= TOLERANCE * sum_of_squares + noise {
            return Ok(Some(next.is_converged));
        }
        // Any other error rules the point out.
        require(self.trial.price(&mut self.market, self.preset) != Err(Error::Stopped), Error::Stopped)?;
        if self.trial.sum_of_squares < sum_of_squares {
            core::mem::swap(&mut self.best, &mut self.trial);
            return Ok(None);
        }
        // The step led uphill. If its gain was within the prices' promise, that is no fault of the stand-in.
        let is_minimum = is_near || promised <= noise / (NOISE * NOISE);
        if !is_minimum && self.stand_in.pricer == Pricer::European {
            self.stand_in.pricer = Pricer::FAST;
        } else if !self.move_to_preset()? {
            if is_minimum || self.stand_in.pricer == Pricer::True(self.asked) {
                return Ok(Some(is_minimum));
            }
            self.stand_in.pricer = Pricer::True(self.asked);
        }
        Ok(None)
    }

    /// Prices the best point at the preset asked for, unless the passes are already at that.
    fn move_to_preset(&mut self) -> Result<bool, Error> {
        let is_new = core::mem::replace(&mut self.preset, self.asked) != self.asked;
        if is_new { self.best.price(&mut self.market, self.asked).map(|()| true) } else { Ok(false) }
    }
}
