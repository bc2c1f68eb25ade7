//! The dividends, curves and exercise windows of a call.

use amprice::{Dividend, Error, Pillar, Schedule, Window};

/// The lists that a [`Schedule`] borrows.
pub struct Lists {
    pub dividends: Vec<Dividend>,
    pub is_escrowed: bool,
    pub rate_curve: Vec<Pillar>,
    pub yield_curve: Vec<Pillar>,
    pub volatility_curve: Vec<Pillar>,
    /// `None` for American exercise.
    pub windows: Option<Vec<Window>>,
}

impl Lists {
    /// `None` for American exercise with no dividends and no curves.
    pub fn schedule(&self) -> Result<Option<Schedule<'_>>, Error> {
        let with_dividends =
            if self.is_escrowed { Schedule::with_escrowed_dividends } else { Schedule::with_dividends };
        let schedule = with_dividends(Schedule::new(), &self.dividends)?
            .with_rate_curve(&self.rate_curve)?
            .with_yield_curve(&self.yield_curve)?
            .with_volatility_curve(&self.volatility_curve)?;
        let schedule = self.windows.as_ref().map_or(Ok(schedule), |windows| schedule.with_exercise_windows(windows))?;
        Ok((schedule != Schedule::new()).then_some(schedule))
    }
}

pub fn dividends(entries: Vec<(f64, f64, f64)>) -> Vec<Dividend> {
    entries.into_iter().map(|(time, cash, proportion)| Dividend { time, cash, proportion }).collect()
}

pub fn curve(entries: Vec<(f64, f64)>) -> Vec<Pillar> {
    entries.into_iter().map(|(time, value)| Pillar { time, value }).collect()
}

pub fn windows(entries: Vec<(f64, f64)>) -> Vec<Window> {
    entries.into_iter().map(|(first, last)| Window { first, last }).collect()
}
