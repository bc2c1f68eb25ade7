//! The dividends, curves and exercise windows of a formula.

use crate::calendar::Calendar;
use crate::input::Input;
use crate::list::{self, DIVIDEND_FIELDS, PILLAR_FIELDS};
use crate::problem::Problem;
use crate::system::Buffer;
use amprice::{Dividend, Error, Pillar, Schedule, Window};

/// The arguments that end every question: dividends, the three curves, the dividend model, today and the exercise.
pub type MarketInputs<'a> = [Input<'a>; 7];

pub fn calendar([.., today, _]: &MarketInputs) -> Result<Calendar, Problem> {
    Calendar::read(today)
}

pub struct Market {
    pub calendar: Calendar,
    dividends: Buffer<Dividend>,
    is_escrowed: bool,
    rate_curve: Buffer<Pillar>,
    yield_curve: Buffer<Pillar>,
    volatility_curve: Buffer<Pillar>,
    /// `None` for American exercise.
    windows: Option<Buffer<Window>>,
}

impl Market {
    pub fn read(inputs: &MarketInputs) -> Result<Self, Problem> {
        Self::of(inputs.each_ref())
    }

    /// A surface finds its own yields and volatilities.
    pub fn for_surface([dividends, rate_curve, dividend_model, today, exercise]: &[Input; 5]) -> Result<Self, Problem> {
        let none = Input::new(rate_curve.argument, None);
        Self::of([dividends, rate_curve, &none, &none, dividend_model, today, exercise])
    }

    fn of(inputs: [&Input; 7]) -> Result<Self, Problem> {
        let [dividends, rate_curve, yield_curve, volatility_curve, dividend_model, today, exercise] = inputs;
        let calendar = Calendar::read(today)?;
        let curve = |input| list::read(input, calendar, PILLAR_FIELDS, |[time, value, _]| Pillar { time, value });
        let dividend = |[time, cash, proportion]: [f64; DIVIDEND_FIELDS]| Dividend { time, cash, proportion };
        Ok(Self {
            calendar,
            dividends: list::read(dividends, calendar, DIVIDEND_FIELDS, dividend)?,
            rate_curve: curve(rate_curve)?,
            yield_curve: curve(yield_curve)?,
            volatility_curve: curve(volatility_curve)?,
            is_escrowed: dividend_model.setting(&[("spot", false), ("escrowed", true)], false)?,
            windows: list::windows(exercise, calendar)?,
        })
    }

    pub fn schedule(&self) -> Result<Schedule<'_>, Error> {
        let with_dividends =
            if self.is_escrowed { Schedule::with_escrowed_dividends } else { Schedule::with_dividends };
        let schedule = with_dividends(Schedule::new(), &self.dividends)?
            .with_rate_curve(&self.rate_curve)?
            .with_yield_curve(&self.yield_curve)?
            .with_volatility_curve(&self.volatility_curve)?;
        self.windows.as_ref().map_or(Ok(schedule), |windows| schedule.with_exercise_windows(windows))
    }
}
