//! The questions about a whole table of quotes: a surface, and a calibration.

use crate::calendar::Calendar;
use crate::input::Input;
use crate::market::Market;
use crate::models::{FAMILIES, Sigma};
use crate::outcome::Outcome;
use crate::pricer::PRESETS;
use crate::problem::Problem;
use crate::quotes::{CHAIN, PRICES, Quotes};
use crate::shape::Shape;
use crate::system::{self, Buffer, Escape};
use crate::table::{Answer, Table};
use amprice::{Calibration, Engine, Error, Expiry, Preset, Surface};
use core::cell::RefCell;

type Column = (&'static str, fn(&Expiry) -> f64);

pub const EXPIRY: [Column; 13] = [
    ("maturity", |it| it.maturity),
    ("forward", |it| it.forward),
    ("dividend_yield", |it| it.dividend_yield),
    ("yield_implied", |it| u8::from(it.is_yield_implied).into()),
    ("used", |it| it.used.into()),
    ("inside", |it| it.inside.into()),
    ("redundant", |it| it.redundant.into()),
    ("dropped", |it| it.dropped.total().into()),
    ("blank", |it| it.dropped.blank.into()),
    ("crossed", |it| it.dropped.crossed.into()),
    ("out_of_bounds", |it| it.dropped.out_of_bounds.into()),
    ("repeated", |it| it.dropped.repeated.into()),
    ("stale", |it| it.dropped.stale.into()),
];

pub fn volatilities(inputs: &[Input; 12]) -> Answer {
    let [chain, spot, rate, strike, maturity, terms @ ..] = inputs;
    let mut table = Table::filled(Input::combined_shape(&[strike, maturity])?, Outcome::PENDING)?;
    with_surface([chain, spot, rate], terms, |surface, calendar| {
        for place in table.shape.places() {
            let sigma = || {
                Ok(surface
                    .volatility(strike.number(place)?, calendar.years(maturity.argument, maturity.number(place)?)?)?)
            };
            table.set(place, sigma().map_or_else(Outcome::Failed, Outcome::Good));
        }
        Ok(table)
    })
}

pub fn expiries(inputs: &[Input; 11]) -> Answer {
    let [chain, spot, rate, names, terms @ ..] = inputs;
    names.shape.is_line().then_some(()).ok_or(Problem::ShapesDiffer)?;
    with_surface([chain, spot, rate], terms, |surface, calendar| {
        let columns = if names.is_left_out() { EXPIRY.len() } else { names.shape.len() };
        let mut table = Table::filled(Shape { rows: surface.expiries().len(), columns }, Outcome::PENDING)?;
        for (row, mut expiry) in surface.expiries().enumerate() {
            expiry.maturity = calendar.time(expiry.maturity);
            for column in 0..columns {
                let pick = match EXPIRY.get(column) {
                    Some(&(_, pick)) if names.is_left_out() => Ok(pick),
                    _ => names.choice((column, column), &EXPIRY),
                };
                table.set((row, column), pick.map_or_else(Outcome::Failed, |pick| Outcome::Good(pick(&expiry))));
            }
        }
        Ok(table)
    })
}

fn with_surface(
    [chain, spot, rate]: [&Input; 3],
    terms: &[Input; 7],
    read: impl FnOnce(&Surface, Calendar) -> Answer,
) -> Answer {
    let [dividend_yield, preset, lists @ ..] = terms;
    let engine = Engine::preset(preset.setting(&PRESETS, Preset::default())?);
    let market = Market::for_surface(lists)?;
    let quotes = Quotes::read(chain, &CHAIN, [spot, rate, dividend_yield], market.calendar)?;
    refuse_in_wizard()?;
    let mut workspace = Buffer::filled(engine.surface_workspace_size(quotes.entries.len()), 0)?;
    // A surface is too large to pass over the stack.
    let mut words = Buffer::filled(size_of::<Surface>().div_ceil(size_of::<u64>()), 0u64)?;
    let surface = bytemuck::try_from_bytes_mut(bytemuck::try_cast_slice_mut(&mut words).unwrap_or_default());
    let surface = surface.map_err(|_| Problem::OutOfMemory)?;
    let terms = quotes.entries.iter().map(|quote| quote.terms);
    engine.with_workspace(&mut workspace).fit_surface(market.schedule()?, terms, surface)?;
    read(surface, market.calendar)
}

/// The wizard calls on each keystroke, and no fit is quick enough for that.
fn refuse_in_wizard() -> Result<(), Problem> {
    if system::is_in_wizard() { Err(Problem::InWizard) } else { Ok(()) }
}

pub fn calibration(inputs: &[Input; 16]) -> Answer {
    let [quotes, spot, rate, dividend_yield, parameters, model, preset, fixed, result, market @ ..] = inputs;
    let family = model.setting(&FAMILIES, FAMILIES[0].1)?;
    let (start, preset) = (family.read(parameters, Sigma::Given)?, preset.setting(&PRESETS, Preset::default())?);
    let wants_residuals = result.setting(&[("parameters", false), ("residuals", true)], false)?;
    let (fixed, market) = (family.named(fixed)?, Market::read(market)?);
    let Quotes { entries, lines } = Quotes::read(quotes, &PRICES, [spot, rate, dividend_yield], market.calendar)?;
    refuse_in_wizard()?;

    let mut size = 0;
    (family.lend)(start, &mut |model| size = Engine::preset(preset).calibration_workspace_size(model, entries.len()))?;
    let (mut workspace, mut residuals) = (Buffer::filled(size, 0)?, Buffer::filled(entries.len(), 0.0)?);
    let escape = RefCell::new(Escape::watch());
    let stop = || escape.try_borrow_mut().is_ok_and(|mut escape| escape.was_pressed());
    let options = Calibration::default().with_schedule(market.schedule()?).with_fixed(&fixed);
    let options = options.with_residuals(&mut residuals).with_stop(&stop);
    let fit = (family.calibrate)(start, &mut Engine::preset(preset).with_workspace(&mut workspace), &entries, options);
    let fit = fit.map_err(|error| if error == Error::Stopped { Problem::Interrupted } else { error.into() })?;
    let shown = if fit.is_accurate { Outcome::Good } else { Outcome::Inaccurate };

    if wants_residuals {
        let mut table = Table::filled(lines, Outcome::Failed(Problem::NoQuote))?;
        for (quote, &residual) in entries.iter().zip(residuals.iter()).filter(|(_, residual)| !residual.is_nan()) {
            table.set((quote.line, quote.line), shown(residual));
        }
        return Ok(table);
    }
    let mut table = Table::filled(Shape { rows: 2, columns: fit.parameters.len() + 1 }, Outcome::PENDING)?;
    let columns = fit.parameters.iter().map(|it| (it.value, it.is_on_bound)).chain([(fit.rmse, fit.is_converged)]);
    for (column, (value, flag)) in columns.enumerate() {
        table.set((0, column), shown(value));
        table.set((1, column), Outcome::Good(u8::from(flag).into()));
    }
    Ok(table)
}
