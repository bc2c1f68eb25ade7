//! The search for the parameters, by defect correction: minimise the errors of a cheap stand-in plus a shift for each
//! quote, price the true options there, set each shift to the true price less the stand-in's, and repeat.
//!
//! The stand-in is the [European price](super::european). Where there is none, or it leads uphill, it is the true price
//! at the fast preset. The first true prices are at the fast preset too.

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
/// The stand-in's slopes are not quite the true ones. So once it promises less than this share, a step that gains
/// nothing shows that the minimum is reached.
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
    let (mut preset, least_noise) = (Preset::Fast, market.noise(asked)?);
    let first = stand_in.minimise_widely(market, &point, least_noise)?;
    best.price(market, preset, &first.point)?;
    let mut is_converged = false;
    for number in 1..MAX_PASSES {
        stand_in.match_to(market, &best, preset)?;
        // The first shifts can change which of the stand-in's minima is the least.
        let minimise = if number == 1 { Corrected::minimise_widely } else { Corrected::minimise };
        let next = minimise(&mut stand_in, market, &best.point, least_noise)?;
        let (promised, noise) = (best.sum_of_squares - next.sum_of_squares, market.noise(preset)?);
        let is_within = |share: f64, best: &Pass| promised <= share * best.sum_of_squares + noise;
        if preset != asked && is_within(SLOPE_ERROR, &best) && next.sum_of_squares.is_finite() {
            preset = asked;
            best.price(market, preset, &next.point)?;
            continue;
        }
        if next.sum_of_squares.is_finite() {
            if is_within(TOLERANCE, &best) {
                is_converged = next.is_converged;
                break;
            }
            require(trial.price(market, preset, &next.point) != Err(Error::Stopped), Error::Stopped)?;
            if trial.sum_of_squares < best.sum_of_squares {
                core::mem::swap(&mut best, &mut trial);
                continue;
            }
            // A gain that is within the prices' promise cannot be confirmed.
            is_converged = is_within(SLOPE_ERROR, &best) || promised <= noise / (NOISE * NOISE);
        }
        match () {
            () if is_converged && preset == asked => break,
            () if is_converged || (stand_in.pricer == Pricer::FAST && preset != asked) => {
                (preset, is_converged) = (asked, false);
                best.price(market, preset, &{ best.point })?;
            }
            () if stand_in.pricer == Pricer::European => stand_in.pricer = Pricer::FAST,
            () if stand_in.pricer != Pricer::True(asked) => stand_in.pricer = Pricer::True(asked),
            () => break,
        }
    }
    if preset != asked {
        best.price(market, asked, &{ best.point })?;
    }
    Ok((best, is_converged))
}
