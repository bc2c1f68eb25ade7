//! What the rows of one call share: the model, the method, and the dividends, curves and windows.

use crate::answers::Answers;
use crate::fits::{self, FitFields};
use crate::models::{self, AnyModel};
use crate::questions::{Entry, Question};
use crate::rows::{Column, Rows};
use crate::schedule::{self, Lists};
use crate::statuses::refusal;
use crate::stop::{Stop, stoppable};
use crate::surface::Surface;
use crate::workspace::with_workspace;
use amprice::{Calibration, Engine, Error, Gbm, Model, Preset, Schedule, Scheduled, in_default_float_state};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use std::slice;

/// Threads may share one.
#[pyclass(frozen, module = "amprice._core")]
pub struct Pricer {
    /// Where the rows have a sigma, each has a `Gbm` of its own, and this one only sizes the workspace.
    model: AnyModel,
    preset: Preset,
    /// The order and the steps of the paper's scheme, which then takes the preset's place.
    paper: Option<(usize, usize)>,
    lists: Lists,
}

type Arrays<'py> = (Bound<'py, PyArray1<f64>>, Bound<'py, PyArray1<i32>>);

#[pymethods]
impl Pricer {
    /// Raises `RefusalError` if an argument is invalid, or if the model does not take the lists.
    #[new]
    #[pyo3(signature = (
        name, parameters, preset = 1, paper = None,
        *, dividends = vec![], escrowed = false, rate = vec![], dividend_yield = vec![], volatility_curve = vec![],
        exercise = None,
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        name: &str,
        parameters: Vec<f64>,
        preset: usize,
        paper: Option<(usize, usize)>,
        dividends: Vec<(f64, f64, f64)>,
        escrowed: bool,
        rate: Vec<(f64, f64)>,
        dividend_yield: Vec<(f64, f64)>,
        volatility_curve: Vec<(f64, f64)>,
        exercise: Option<Vec<(f64, f64)>>,
    ) -> PyResult<Self> {
        let lists = Lists {
            dividends: schedule::dividends(dividends),
            is_escrowed: escrowed,
            rate_curve: schedule::curve(rate),
            yield_curve: schedule::curve(dividend_yield),
            volatility_curve: schedule::curve(volatility_curve),
            windows: exercise.map(schedule::windows),
        };
        let checked = || {
            let model = models::model(name, &parameters)?;
            let preset = *[Preset::Fast, Preset::Accurate, Preset::Precise].get(preset).ok_or(Error::UnknownPreset)?;
            let pricer = Self { model, preset, paper, lists };
            pricer.engine()?;
            pricer.lists.schedule()?.map(|schedule| Scheduled::new(&*pricer.model, schedule)).transpose()?;
            Ok(pricer)
        };
        in_default_float_state(checked).map_err(refusal)
    }

    /// The outputs and the status of one row.
    fn row(&self, py: Python, question: Question, side: u8, numbers: Vec<f64>) -> PyResult<(Vec<f64>, i32)> {
        let columns: Vec<_> = numbers.iter().map(|number| Column(slice::from_ref(number))).collect();
        let (rows, stop) =
            (Rows { count: 1, sides: Column(slice::from_ref(&side)), columns: &columns }, Stop::default());
        let answers = self.answer(py, question, &rows, &stop)?;
        Ok((answers.values, answers.statuses[0]))
    }

    /// The outputs, one after another, and the statuses of `count` rows. Each array is contiguous, and has an entry
    /// for each row or one for all.
    fn rows<'py>(
        &self,
        py: Python<'py>,
        question: Question,
        count: usize,
        sides: PyReadonlyArray1<u8>,
        columns: Vec<PyReadonlyArray1<f64>>,
        stop: &Stop,
    ) -> PyResult<Arrays<'py>> {
        let columns: Vec<_> = columns.iter().map(|array| array.as_slice().map(Column)).collect::<Result<_, _>>()?;
        let rows = Rows { count, sides: Column(sides.as_slice()?), columns: &columns };
        let answers = self.answer(py, question, &rows, stop)?;
        Ok((PyArray1::from_vec(py, answers.values), PyArray1::from_vec(py, answers.statuses)))
    }

    /// The rows are as for `rows`, with a bid and an ask.
    fn fit_surface(
        &self,
        py: Python,
        count: usize,
        sides: PyReadonlyArray1<u8>,
        columns: Vec<PyReadonlyArray1<f64>>,
    ) -> PyResult<Surface> {
        self.fit(py, count, &sides, &columns, fits::surface)
    }

    /// The rows are as for `rows`, with a price and a weight. The model is the start.
    fn calibrate(
        &self,
        py: Python,
        count: usize,
        sides: PyReadonlyArray1<u8>,
        columns: Vec<PyReadonlyArray1<f64>>,
        fixed: Vec<String>,
        stop: &Stop,
    ) -> PyResult<FitFields> {
        let fixed: Vec<&str> = fixed.iter().map(String::as_str).collect();
        self.fit(py, count, &sides, &columns, |engine, schedule, rows| {
            fits::calibration(
                engine,
                &*self.model,
                Calibration::default().with_schedule(schedule).with_fixed(&fixed),
                rows,
                stop,
            )
        })
    }
}

impl Pricer {
    fn fit<T: Send>(
        &self,
        py: Python,
        count: usize,
        sides: &PyReadonlyArray1<u8>,
        columns: &[PyReadonlyArray1<f64>],
        fit: impl FnOnce(Engine, Schedule, &Rows) -> PyResult<T> + Send,
    ) -> PyResult<T> {
        let columns: Vec<_> = columns.iter().map(|array| array.as_slice().map(Column)).collect::<Result<_, _>>()?;
        let rows = Rows { count, sides: Column(sides.as_slice()?), columns: &columns };
        let run =
            || fit(self.engine().map_err(refusal)?, self.lists.schedule().map_err(refusal)?.unwrap_or_default(), &rows);
        py.detach(|| in_default_float_state(run))
    }

    fn engine(&self) -> Result<Engine<'static>, Error> {
        self.paper.map_or(Ok(Engine::preset(self.preset)), |(order, steps)| Engine::paper(order, steps))
    }

    fn answer<'a>(&self, py: Python, question: Question, rows: &Rows, stop: &'a Stop) -> PyResult<Answers<'a>> {
        let mut answers = Answers::new(rows.count, question.outputs(), stop);
        let fill = || {
            if let Err(error) = in_default_float_state(|| self.fill(question, rows, &mut answers)) {
                (0..rows.count).for_each(|row| answers.refuse(row, error));
            }
        };
        py.detach(|| stoppable(fill)).map(|()| answers)
    }

    fn fill(&self, question: Question, rows: &Rows, answers: &mut Answers) -> Result<(), Error> {
        // The library shares work between rows with the same reference to a model, so equal neighbours get one.
        let sigmas = rows.own().first().filter(|_| !question.takes_quotes());
        let (mut gbms, mut valid) = (Vec::new(), Vec::with_capacity(rows.count));
        for row in 0..rows.count {
            let checked = question.contract(rows, row).and_then(|contract| {
                let gbm = sigmas.map(|sigmas| Gbm::new(sigmas.at(row))).transpose()?;
                gbms.extend(gbm.filter(|gbm| gbms.last() != Some(gbm)));
                Ok((row, gbms.len(), contract))
            });
            match checked {
                Ok(entry) => valid.push(entry),
                Err(error) => answers.refuse(row, error),
            }
        }

        let mut models: Vec<&dyn Model> = vec![&*self.model];
        models.extend(gbms.iter().map(|gbm| gbm as &dyn Model));
        let scheduled: Vec<Scheduled>;
        if let Some(schedule) = self.lists.schedule()? {
            scheduled = models.iter().map(|&model| Scheduled::new(model, schedule)).collect::<Result<_, _>>()?;
            models = scheduled.iter().map(|model| model as &dyn Model).collect();
        }

        let mut entries: Vec<_> =
            valid.into_iter().map(|(row, model, contract)| Entry { row, model: models[model], contract }).collect();
        with_workspace(self.engine()?, models[0], |engine| question.answer(engine, rows, &mut entries, answers));
        Ok(())
    }
}
