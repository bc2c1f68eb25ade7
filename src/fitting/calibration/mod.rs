//! A model's parameters from American prices. `docs/method/fitting.md` has the method.

mod coordinates;
mod european;
mod search;
mod target;

use super::MOST_QUOTES;
use crate::contract::Contract;
use crate::error::{Checked, Error, Failure, require};
use crate::math::workspace::Workspace;
use crate::models::Schedule;
use crate::models::parameters::{MOST_PARAMETERS, Parameters, Parametric};
use crate::pricing::{Engine, Model, Scheduled};
use crate::solvers::Preset;
use coordinates::Coordinates;
use core::fmt;
use search::Refinement;
use target::{Quotes, Target};

/// Lends the model that has these values of its parameters, with its schedule.
type Lend<'a> = &'a dyn Fn(&[f64], &mut dyn FnMut(&dyn Model)) -> Result<(), Error>;

/// What [`Engine::calibrate`] takes beside the model and the quotes. The default has none of it.
#[derive(Default)]
pub struct Calibration<'a> {
    schedule: Schedule<'a>,
    fixed: &'a [&'a str],
    residuals: Option<&'a mut [f64]>,
    stop: Option<&'a dyn Fn() -> bool>,
}

impl<'a> Calibration<'a> {
    /// The dividends, curves and exercise windows of all the quotes.
    pub fn with_schedule(self, schedule: Schedule<'a>) -> Self {
        Self { schedule, ..self }
    }

    /// Holds these parameters at their start. They are named as in the constructors, and the jumps' as those of
    /// [`Merton`](crate::Merton) and [`Kou`](crate::Kou).
    pub fn with_fixed(self, fixed: &'a [&'a str]) -> Self {
        Self { fixed, ..self }
    }

    /// An entry for each quote, to get the fitted price less the quote, with no weight; NaN for one that is left out.
    pub fn with_residuals(self, residuals: &'a mut [f64]) -> Self {
        Self { residuals: Some(residuals), ..self }
    }

    /// `stop` is asked at least once for every 128 prices, and true ends the calibration with [`Error::Stopped`].
    pub fn with_stop(self, stop: &'a dyn Fn() -> bool) -> Self {
        Self { stop: Some(stop), ..self }
    }
}

impl fmt::Debug for Calibration<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Calibration");
        fields.field("schedule", &self.schedule).field("fixed", &self.fixed).finish_non_exhaustive()
    }
}

/// One parameter of a [`Fit`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FittedParameter {
    /// As in the model's constructor.
    pub name: &'static str,
    /// The fitted value, or the start if it was held fixed.
    pub value: f64,
    /// Whether it was free, and ended at an end of the range that is searched.
    pub is_on_bound: bool,
}

/// What [`Engine::calibrate`] found.
#[derive(Clone, Copy, PartialEq)]
pub struct Fit<M> {
    /// The fitted model, without the schedule.
    pub model: M,
    /// The root of the mean of (weight * price error)^2 over the quotes that were not left out, at the engine's preset.
    pub rmse: f64,
    /// False if the search ran out of steps, or could go no further, before it reached a minimum.
    pub is_converged: bool,
    parameters: [FittedParameter; MOST_PARAMETERS],
}

impl<M> Fit<M> {
    /// In the order of the constructor's arguments, and then those of the jumps.
    pub fn parameters(&self) -> &[FittedParameter] {
        self.parameters.get(..self.parameters.iter().filter(|it| !it.name.is_empty()).count()).unwrap_or_default()
    }
}

impl<M> fmt::Debug for Fit<M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Fit");
        fields.field("parameters", &self.parameters()).field("rmse", &self.rmse);
        fields.field("is_converged", &self.is_converged).finish_non_exhaustive()
    }
}

/// A model of any type that is to be fitted.
pub(crate) struct Unknown<'a> {
    /// With their values at the start.
    pub parameters: &'a Parameters,
    /// Bit i is set if parameter i is held at its start.
    pub fixed: u32,
    pub lend: Lend<'a>,
}

impl Engine<'_> {
    /// The bytes of workspace that [`Engine::calibrate`] needs for this model, under any schedule, and this many quotes.
    pub fn calibration_workspace_size(&self, model: &dyn Model, quotes: usize) -> usize {
        let quotes = quotes.min(MOST_QUOTES);
        let solver = |engine: &Engine| engine.workspace_size(model).max(engine.scheduled_workspace_size());
        Workspace::size_for::<Target>(quotes)
            + Refinement::workspace_size(quotes)
            + solver(self).max(solver(&Engine::preset(Preset::Fast)))
    }

    /// The model of the same kind as `start` whose prices are nearest the quotes, by weighted least squares. Each of at
    /// most 250,000 quotes is a contract, its price and its weight.
    ///
    /// A quote is left out if its price or weight is NaN, or if it is an `Err` that says that a number is not
    /// finite. Any other `Err` is returned. The fit is [`Inaccurate`](Error::Inaccurate) if a price at it is.
    ///
    /// ```
    /// use amprice::{Calibration, Cev, Contract, Engine};
    ///
    /// // Made-up puts: the strike and the price.
    /// let quotes = [(80.0, 2.4), (100.0, 8.3), (120.0, 21.2)]
    ///     .map(|(strike, price)| Ok((Contract::put(100.0, strike, 1.0, 0.04, 0.0)?, price, 1.0)));
    ///
    /// let start = Cev::new(0.25, 2.0)?;
    /// let mut bytes = vec![0; Engine::default().calibration_workspace_size(&start, quotes.len())];
    /// let fit = Engine::default().with_workspace(&mut bytes).calibrate(&start, quotes, Calibration::default())?;
    /// assert!(fit.is_converged && fit.rmse < 0.2);
    /// # Ok::<(), amprice::Error>(())
    /// ```
    #[allow(clippy::result_large_err, reason = "a failure holds the best fit, and there is no heap")]
    pub fn calibrate<M: Model + Parametric>(
        &mut self,
        start: &M,
        quotes: impl IntoIterator<Item = Result<(Contract, f64, f64), Error>, IntoIter: ExactSizeIterator>,
        Calibration { schedule, fixed: names, mut residuals, stop }: Calibration,
    ) -> Result<Fit<M>, Failure<Fit<M>>> {
        let (parameters, mut quotes, mut fixed) = (start.parameters(), quotes.into_iter(), 0);
        for name in names {
            fixed |= 1 << parameters.iter().position(|(it, _)| it.name == *name).ok_or(Error::UnknownParameter)?;
        }
        let lend: Lend = &|values, borrow| Scheduled::new(&start.with_values(values)?, schedule).map(|it| borrow(&it));
        let unknown = Unknown { parameters: &parameters, fixed, lend };
        let mut search = None;
        self.pose_calibration(
            &unknown,
            quotes.len(),
            &mut quotes,
            &mut residuals,
            stop.unwrap_or(&|| false),
            &mut search,
        )?;
        let search = search.as_mut().ok_or(Error::UnknownModel)?;
        let is_converged = search.run()?;
        unknown.fit(search, is_converged, residuals, |values| start.with_values(values))?.into_result()
    }

    /// Checks a calibration's input, and sets up its `search`. That is built in place, to spare the stack.
    #[inline(never)]
    pub(crate) fn pose_calibration<'a>(
        &'a mut self,
        &Unknown { parameters, fixed, lend }: &Unknown<'a>,
        count: usize,
        quotes: Quotes,
        residuals: &mut Option<&mut [f64]>,
        stop: &'a dyn Fn() -> bool,
        search: &mut Option<Refinement<'a>>,
    ) -> Result<(), Error> {
        residuals.iter_mut().for_each(|residuals| residuals.fill(f64::NAN));
        require(residuals.as_ref().is_none_or(|residuals| residuals.len() == count), Error::LengthMismatch)?;
        require(count <= MOST_QUOTES, Error::TooManyQuotes)?;
        let coordinates = Coordinates { parameters, fixed };
        let start = coordinates.values(&coordinates.start());
        let size = search::with_model(lend, &start, &mut |model| self.calibration_workspace_size(model, count))?;
        let (preset, mut workspace) = self.preset_and_workspace()?;
        require(workspace.size() >= size, Error::FitWorkspaceTooSmall)?;
        let targets = workspace.take(count)?;
        let kept =
            search::with_model(lend, &start, &mut |model| target::read(model, quotes, targets).map(|it| it.len()))??;
        let targets = &*targets;
        let targets = targets.get(..kept).unwrap_or_default();
        let usable = targets.iter().filter(|target| target.weight > 0.0).count();
        require(usable >= coordinates.free_count().max(1), Error::TooFewQuotes)?;
        *search = Some(Refinement::new(lend, coordinates, targets, preset, workspace, stop)?);
        Ok(())
    }
}

impl Unknown<'_> {
    /// What a search that has run found. `make` gives the model of some values.
    #[inline(never)]
    pub fn fit<M>(
        &self,
        search: &Refinement,
        is_converged: bool,
        mut residuals: Option<&mut [f64]>,
        make: impl FnOnce(&[f64]) -> Result<M, Error>,
    ) -> Result<Checked<Fit<M>>, Error> {
        let (best, coordinates) = (&search.best, Coordinates { parameters: self.parameters, fixed: self.fixed });
        let (rmse, values) =
            (libm::sqrt(best.sum_of_squares / search.targets().len() as f64), coordinates.values(best.point));
        require(rmse.is_finite(), Error::Overflow)?;
        let mut fit = Fit { model: make(&values)?, rmse, is_converged, parameters: Default::default() };
        for (target, &error) in search.targets().iter().zip(best.errors.iter()) {
            residuals.iter_mut().filter_map(|it| it.get_mut(target.index as usize)).for_each(|slot| *slot = error);
        }
        for (slot, (index, ((parameter, _), value))) in
            fit.parameters.iter_mut().zip(self.parameters.iter().zip(values).enumerate())
        {
            let is_on_bound = !coordinates.is_fixed(index) && coordinates.range(index).contains(&value);
            *slot = FittedParameter { name: parameter.name, value, is_on_bound };
        }
        Ok(Checked { value: fit, accurate: best.is_accurate })
    }
}
