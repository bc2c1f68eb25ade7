//! The search for the parameters, by defect correction: minimise the errors of a cheap stand-in plus a shift for each
//! quote, price the true options there, set each shift to the true price less the stand-in's, and repeat.
//!
//! The stand-in is the [European price](super::european). Where there is none, or its slopes are in doubt, or it leads
//! uphill, it is the true price at the fast preset. The first true prices are at the fast preset too.

use super::coordinates::Coordinates;
use super::target::Target;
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
}

impl Market<'_> {
    fn with_model<T>(&self, point: &Vector, mut body: impl FnMut(&dyn Model) -> T) -> Result<T, Error> {
        with_model(self.lend, &self.coordinates.values(point), &mut body)
    }

    /// Writes each price less its quote, and tells whether all keep the preset's promise.
    fn errors(&mut self, pricer: Pricer, point: &Vector, errors: &mut [f64]) -> Result<bool, Error> {
        require(!(self.stop)(), Error::Stopped)?;
        let Self { targets, terms, workspace, stop, .. } = self;
        with_model(self.lend, &self.coordinates.values(point), &mut |model| {
            let (mut slots, mut is_accurate) = (errors.iter_mut().zip(targets.iter()), true);
            let Pricer::True(preset) = pricer else {
                european::time_values(&model.bind(Preset::Fast).process, targets, terms, &mut |time_value| {
                    slots.next().into_iter().for_each(|(error, it)| *error = it.floor() + time_value - it.price);
                });
                return Ok(true);
            };
            let mut engine = Engine::within(preset, workspace.scope());
            for ((error, target), price) in slots.zip(engine.batch(targets.iter().map(|it| (model, it.contract())))) {
                require(!stop(), Error::Stopped)?;
                is_accurate &= price.is_ok();
                *error = price.or_else(|failure| failure.best().ok_or(failure.error()))? - target.price;
            }
            Ok(is_accurate)
        })?
    }

    fn sum_of_squares(&self, errors: &[f64]) -> f64 {
        errors.iter().zip(self.targets).map(|(error, it)| error * it.weight).map(|it| it * it).sum()
    }

    /// The sum of squares of the prices' usual errors at a preset.
    fn noise(&self, preset: Preset) -> Result<f64, Error> {
        let share = NOISE * self.with_model(&self.coordinates.start(), |model| model.bind(preset).promise)?;
        Ok(self.targets.iter().map(|it| share * it.weight * it.contract().scale(it.spot)).map(|it| it * it).sum())
    }
}

pub fn with_model<T>(lend: Lend, values: &[f64], body: &mut dyn FnMut(&dyn Model) -> T) -> Result<T, Error> {
    let mut outcome = None;
    lend(values, &mut |model| outcome = Some(body(model)))?;
    outcome.ok_or(Error::UnknownModel)
}

/// The true prices at a point.
pub struct Pass<'a> {
    pub point: Vector,
    /// Each price less its quote.
    pub errors: &'a mut [f64],
    pub sum_of_squares: f64,
    pub is_accurate: bool,
}

impl Pass<'_> {
    fn price(&mut self, market: &mut Market, preset: Preset, point: &Vector) -> Result<(), Error> {
        (self.point, self.sum_of_squares) = (*point, f64::INFINITY);
        self.is_accurate = market.errors(Pricer::True(preset), point, self.errors)?;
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
    fn match_to(&mut self, market: &mut Market, pass: &Pass, preset: Preset) -> Result<(), Error> {
        if self.pricer == Pricer::True(preset) {
            self.shifts.fill(0.0);
            return Ok(());
        }
        market.errors(self.pricer, &pass.point, self.shifts)?;
        self.shifts.iter_mut().zip(pass.errors.iter()).for_each(|(shift, error)| *shift = error - *shift);
        Ok(())
    }

    /// About the most that the true slopes could gain at the European stand-in's minimum. A quote's slope is taken to be
    /// off by the share of its time value that is shift.
    fn gain_in_doubt(&self, market: &Market, pass: &Pass) -> f64 {
        let quotes = market.targets.iter().zip(pass.errors.iter()).zip(self.shifts.iter());
        let doubts = quotes.map(|((target, error), shift)| {
            let time_value = target.price + error.max(0.0) - target.floor();
            target.weight * error * (shift / time_value).abs().min(1.0)
        });
        if self.pricer == Pricer::European { doubts.map(|it| it * it).sum() } else { 0.0 }
    }

    fn minimise(&mut self, market: &mut Market, start: &Vector, negligible: f64) -> Result<Minimum, Error> {
        let ([lower, upper], Self { pricer, shifts, arrays }) = (market.coordinates.bounds(), self);
        // A difference's step is about the root of its function's roughness: 1e-10 for the integral, 1e-5 for a grid.
        let (difference, tolerance) =
            if *pricer == Pricer::European { (1e-5, 1e-3 * TOLERANCE) } else { (3e-3, 0.1 * TOLERANCE) };
        let mut residuals = |point: &Vector, residuals: &mut [f64]| {
            market.errors(*pricer, point, residuals)?;
            let corrections = shifts.iter().zip(market.targets);
            residuals.iter_mut().zip(corrections).for_each(|(it, (shift, target))| *it = (*it + shift) * target.weight);
            Ok(())
        };
        Search { lower, upper, difference, tolerance, negligible: 0.01 * negligible }.minimise(
            &mut residuals,
            start,
            arrays,
        )
    }

    /// The least of the minima from `start` and from the usual values. A later one must be clearly lower.
    fn minimise_widely(&mut self, market: &mut Market, start: &Vector, negligible: f64) -> Result<Minimum, Error> {
        let mut best = self.minimise(market, start, negligible)?;
        for number in 0..if self.pricer == Pricer::European { STARTS } else { 0 } {
            let found = self.minimise(market, &market.coordinates.usual(number), negligible)?;
            if found.sum_of_squares < (1.0 - TOLERANCE) * best.sum_of_squares - negligible {
                best = found;
            }
        }
        Ok(best)
    }
}

/// The bytes that [`run`] takes, beside those of the solvers.
pub fn workspace_size(count: usize) -> usize {
    5 * Workspace::size_for::<f64>(count)
        + Workspace::size_for::<Vector>(count)
        + Workspace::size_for::<[f64; 2]>(european::NODES)
}

/// The best pass at the preset `asked` for, and whether the search converged.
pub fn run<'a>(
    lend: Lend<'a>,
    coordinates: Coordinates<'a>,
    targets: &'a [Target],
    asked: Preset,
    mut workspace: Workspace<'a>,
    stop: &'a dyn Fn() -> bool,
) -> Result<(Pass<'a>, bool), Error> {
    let (count, point) = (targets.len(), coordinates.start());
    let mut pass =
        || Ok::<_, Error>(Pass { point, errors: workspace.take(count)?, sum_of_squares: 0.0, is_accurate: true });
    let (mut best, mut trial) = (pass()?, pass()?);
    let arrays =
        Arrays { current: workspace.take(count)?, trial: workspace.take(count)?, jacobian: workspace.take(count)? };
    let mut stand_in = Corrected { pricer: Pricer::FAST, shifts: workspace.take(count)?, arrays };
    let market = &mut Market { lend, coordinates, targets, terms: workspace.take(european::NODES)?, workspace, stop };
    if coordinates.free_count() == 0 {
        return best.price(market, asked, &point).map(|()| (best, true));
    }
    // The usual values have jumps, where the start's intensity may be 0.
    if market.with_model(&coordinates.usual(0), |model| european::serves(&model.bind(asked).process))? {
        stand_in.pricer = Pricer::European;
    }
    let is_converged = Refinement { market, stand_in, asked, preset: Preset::Fast }.run(&mut best, &mut trial)?;
    Ok((best, is_converged))
}

/// The state of the search. Both the stand-in and the preset only ever move toward the preset asked for.
struct Refinement<'a, 'm> {
    market: &'m mut Market<'a>,
    stand_in: Corrected<'a>,
    asked: Preset,
    /// Of the best pass.
    preset: Preset,
}

impl<'a> Refinement<'a, '_> {
    /// Leaves the best pass at the preset asked for, and tells whether it converged.
    fn run(mut self, best: &mut Pass<'a>, trial: &mut Pass<'a>) -> Result<bool, Error> {
        let least_noise = self.market.noise(self.asked)?;
        let first = self.stand_in.minimise_widely(self.market, &best.point, least_noise)?;
        best.price(self.market, self.preset, &first.point)?;
        for number in 1..MAX_PASSES {
            self.stand_in.match_to(self.market, best, self.preset)?;
            // The first shifts can change which of the stand-in's minima is the least.
            let minimise = if number == 1 { Corrected::minimise_widely } else { Corrected::minimise };
            let next = minimise(&mut self.stand_in, self.market, &best.point, least_noise)?;
            if let Some(is_converged) = self.step(&next, best, trial)? {
                return Ok(is_converged);
            }
        }
        self.move_to_preset(best, &{ best.point }).map(|_| false)
    }

    /// Acts on the stand-in's minimum. At the end of the search it tells whether that converged.
    fn step(&mut self, next: &Minimum, best: &mut Pass<'a>, trial: &mut Pass<'a>) -> Result<Option<bool>, Error> {
        let (sum_of_squares, noise) = (best.sum_of_squares, self.market.noise(self.preset)?);
        let promised = (sum_of_squares - next.sum_of_squares).abs();
        let is_near = promised <= SLOPE_ERROR * sum_of_squares + noise;
        if is_near && self.stand_in.gain_in_doubt(self.market, best) > SLOPE_ERROR * sum_of_squares + noise {
            self.stand_in.pricer = Pricer::FAST;
            return Ok(None);
        } else if is_near && self.move_to_preset(best, &next.point)? {
            return Ok(None);
        } else if promised <= TOLERANCE * sum_of_squares + noise {
            return Ok(Some(next.is_converged));
        }
        // Any other error rules the point out.
        require(trial.price(self.market, self.preset, &next.point) != Err(Error::Stopped), Error::Stopped)?;
        if trial.sum_of_squares < sum_of_squares {
            core::mem::swap(best, trial);
            return Ok(None);
        }
        // The step led uphill. If its gain was within the prices' promise, that is no fault of the stand-in.
        let is_minimum = is_near || promised <= noise / (NOISE * NOISE);
        if !is_minimum && self.stand_in.pricer == Pricer::European {
            self.stand_in.pricer = Pricer::FAST;
        } else if !self.move_to_preset(best, &{ best.point })? {
            if is_minimum || self.stand_in.pricer == Pricer::True(self.asked) {
                return Ok(Some(is_minimum));
            }
            self.stand_in.pricer = Pricer::True(self.asked);
        }
        Ok(None)
    }

    /// Prices the point at the preset asked for, unless the passes are already at that.
    fn move_to_preset(&mut self, best: &mut Pass, point: &Vector) -> Result<bool, Error> {
        let is_new = core::mem::replace(&mut self.preset, self.asked) != self.asked;
        if is_new { best.price(self.market, self.asked, point).map(|()| true) } else { Ok(false) }
    }
}
