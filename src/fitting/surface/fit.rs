//! The steps from a raw chain to a [`Surface`]: each expiry's yield, its quotes as deviations, and then its smile.

use super::conversion::{Converter, Point, outer_side};
use super::lines::{self, Chain, Fate, Line, Quotes, runs};
use super::smoothing::{Observation, Scratch, quoted_range};
use super::{Record, Surface, borrow, maturities, term_rate};
use crate::contract::{Contract, Rates, Side};
use crate::error::{Error, require};
use crate::fitting::{MOST_QUOTES, black};
use crate::math::workspace::Workspace;
use crate::models::Schedule;
use crate::pricing::Engine;

/// Where an expiry has no bids, the quotes of this many later ones are ceilings on its smile. Otherwise a wing that is
/// only extrapolated could hold theirs up.
const LATER_EXPIRIES: usize = 3;

impl Engine<'_> {
    /// The bytes of workspace that [`Engine::fit_surface`] needs for this many quotes, under any schedule.
    pub fn surface_workspace_size(&self, quotes: usize) -> usize {
        let quotes = quotes.min(MOST_QUOTES);
        let arrays = Workspace::size_for::<Line>(quotes)
            + 2 * Workspace::size_for::<Point>(quotes)
            + Workspace::size_for::<Observation>(quotes);
        arrays + Workspace::size_for::<Scratch>(1) + self.scheduled_workspace_size()
    }

    /// Fits `surface` to a chain of at most 250,000 quotes and 256 expiries, in any order. Each quote is a contract, its
    /// bid and its ask. A bad line is dropped and counted, and so is an `Err`.
    ///
    /// The contracts have one spot, and one rate and yield for each expiry. Their yield is used only if no expiry has a
    /// usable pair of a put and a call. The schedule has at most 1,000 dividends to come and 1,000 pillars of the rate
    /// curve, and no other curve. After an error the surface is empty.
    ///
    /// ```
    /// use amprice::{Contract, Engine, Schedule, Side, Surface};
    ///
    /// // A made-up chain: the side, the strike, the bid and the ask.
    /// let chain = [(Side::Put, 90.0, 2.55, 2.65), (Side::Put, 100.0, 6.05, 6.2), (Side::Call, 100.0, 7.6, 7.75)];
    /// let quotes = chain.map(|(side, strike, bid, ask)| Ok((Contract::new(side, 100.0, strike, 0.5, 0.04, 0.0)?, bid, ask)));
    ///
    /// let mut bytes = vec![0; Engine::default().surface_workspace_size(quotes.len())];
    /// let mut surface = Box::new(Surface::new());
    /// Engine::default().with_workspace(&mut bytes).fit_surface(Schedule::new(), quotes, &mut surface)?;
    /// assert!(surface.volatility(95.0, 0.5)? > surface.volatility(100.0, 0.5)?);
    /// # Ok::<(), amprice::Error>(())
    /// ```
    pub fn fit_surface(
        &mut self,
        schedule: Schedule,
        quotes: impl IntoIterator<Item = Result<(Contract, f64, f64), Error>, IntoIter: ExactSizeIterator>,
        surface: &mut Surface,
    ) -> Result<(), Error> {
        let mut quotes = quotes.into_iter();
        fit(self, &schedule, quotes.len(), &mut quotes, surface)
    }
}

fn fit(
    engine: &mut Engine,
    schedule: &Schedule,
    count: usize,
    quotes: Quotes,
    surface: &mut Surface,
) -> Result<(), Error> {
    bytemuck::write_zeroes(surface);
    require(count <= MOST_QUOTES, Error::TooManyQuotes)?;
    require(schedule.yield_curve.0.is_empty() && schedule.variance_curve.0.is_empty(), Error::SurfaceTakesNoCurve)?;
    surface.forwards.set_lists(schedule)?;
    let size = engine.surface_workspace_size(count);
    let (preset, mut workspace) = engine.preset_and_workspace()?;
    require(workspace.size() >= size, Error::FitWorkspaceTooSmall)?;
    let Chain { spot, lines, invalid } = lines::read(quotes, workspace.take(count)?)?;
    let points = workspace.take::<Point>(count)?;
    let expiries = runs(lines, maturity).count();
    let records = surface.records.get_mut(..expiries).ok_or(Error::TooManyExpiries)?;
    surface.forwards.spot = spot;

    let (forwards, mut solver) = (&surface.forwards, Engine::within(preset, workspace.scope()));
    for (record, lines) in records.iter_mut().zip(runs(lines, maturity)) {
        let Some(&Line { maturity, rate, dividend_yield, .. }) = lines.first() else { continue };
        let implied = borrow::implied(&mut solver, schedule, forwards, lines, points);
        (record.maturity, record.rate, record.dividend_yield) = (maturity, rate, implied.unwrap_or(dividend_yield));
        record.is_yield_implied = implied.is_some().into();
    }
    fill_yields(records);

    // Until its smile is fitted, an expiry's `used` counts its points.
    let mut free = &mut *points;
    for (record, lines) in records.iter_mut().zip(runs(lines, maturity)) {
        let rates = Rates { rate: record.rate, dividend_yield: record.dividend_yield };
        let mut converter = Converter::new(&mut solver, schedule, forwards, record.maturity, rates)?;
        record.used = convert(&mut converter, spot, lines, free) as u32;
        free = free.get_mut(record.used as usize..).unwrap_or_default();
    }
    fit_smiles(records, lines, points, workspace)?;
    require(records.iter().any(|record| record.slice().is_some()), Error::NoUsableQuotes)?;
    (surface.count, surface.invalid) = (expiries as u32, invalid as u32);
    Ok(())
}

/// The lists of a Black-Scholes model, which is how C gives them.
#[cfg(feature = "ffi")]
pub fn schedule_of(model: &dyn crate::Model) -> Result<Schedule<'_>, Error> {
    let binding = model.bind(crate::Preset::default());
    require(crate::solvers::black_scholes::scheduled::is_black_scholes(&binding.process), Error::SurfaceNeedsGbm)?;
    binding.market.map_or(Ok(Schedule::new()), |market| market.admit(&Contract::put(1.0, 1.0, 0.0, 0.0, 0.0)?).copied())
}

fn maturity(line: &Line) -> f64 {
    line.maturity
}

/// Gives each expiry that has no implied yield that of its neighbours.
fn fill_yields(records: &mut [Record]) {
    let implied = |record: &Record| (record.is_yield_implied != 0).then_some((record.maturity, record.dividend_yield));
    let (mut before, mut rest) = (None, records);
    while let Some((record, later)) = rest.split_first_mut() {
        if record.is_yield_implied == 0 {
            let neighbours = [before, later.iter().find_map(implied)];
            record.dividend_yield = term_rate(neighbours, record.maturity).unwrap_or(record.dividend_yield);
        }
        (before, rest) = (implied(record).or(before), later);
    }
}

/// Writes an expiry's points, and counts them. A strike is represented by the side that is out of the money, whose
/// spread is the tighter, or failing that by the other.
#[inline(never)]
fn convert(converter: &mut Converter, spot: f64, lines: &mut [Line], points: &mut [Point]) -> usize {
    let mut count = 0;
    let is_outer = |line: &Line| line.side() == outer_side(line.strike, spot);
    for side in [Side::Put, Side::Call] {
        let first = count;
        for (index, line) in
            lines.iter_mut().enumerate().filter(|(_, it)| it.is_used() && it.side() == side && is_outer(it))
        {
            match converter.black_point(index, line).zip(points.get_mut(count)) {
                Some((point, slot)) => (*slot, count) = (point, count + 1),
                None => line.fate = Fate::OUT_OF_BOUNDS,
            }
        }
        converter.shift(lines, points.get_mut(first..count).unwrap_or_default(), &mut [0.0; 2]);
    }
    let mut index = 0;
    for strike in runs(lines, |line| line.strike) {
        let is_covered = strike.iter().any(|line| line.is_used() && is_outer(line));
        for line in strike {
            if line.is_used() && !is_outer(line) {
                line.fate = match () {
                    () if converter.has_no_time_value(line, line.ask) => Fate::OUT_OF_BOUNDS,
                    () if is_covered || converter.has_no_time_value(line, line.bid) => Fate::REDUNDANT,
                    () => converter.exact_point(index, line).zip(points.get_mut(count)).map_or(
                        Fate::OUT_OF_BOUNDS,
                        |(point, slot)| {
                            (*slot, count) = (point, count + 1);
                            Fate::USED
                        },
                    ),
                };
            }
            index += 1;
        }
    }
    count
}

/// Fits each expiry in turn, from the nearest, and counts what became of its lines.
#[inline(never)]
fn fit_smiles(
    records: &mut [Record],
    lines: &mut [Line],
    mut points: &[Point],
    mut workspace: Workspace,
) -> Result<(), Error> {
    let (chosen, observations) = (workspace.take::<Point>(points.len())?, workspace.take(points.len())?);
    let scratch = workspace.take_one::<Scratch>()?;
    let (mut earlier, mut rest) = (None, records);
    for lines in runs(lines, maturity) {
        let Some((record, later_records)) = core::mem::take(&mut rest).split_first_mut() else { break };
        let Some((own, later)) = points.split_at_checked(record.used as usize) else { break };
        let [low, high] = quoted_range(own);
        if low <= high {
            let reach = later_records.iter().take(LATER_EXPIRIES).map(|record| record.used as usize).sum();
            let ceilings = later.iter().take(reach).filter(|point| point.has_bid() && !(low..=high).contains(&point.x));
            let all = own.iter().copied().filter(|point| point.mid > 0.0).chain(ceilings.map(Point::as_ceiling));
            let count = chosen.iter_mut().zip(all).map(|(slot, point)| *slot = point).count();
            let chosen = chosen.get_mut(..count).unwrap_or_default();
            scratch.fit(chosen, observations, earlier, &mut record.smile)?;
            record.deviation = black::deviation(0.0, record.smile.log_time_value(0.0).0).ok_or(Error::SmileNotFound)?;
            chosen.iter().filter(|point| point.weight.is_nan()).for_each(|point| set_fate(lines, point, Fate::STALE));
        }
        tally(record, lines, own);
        let record = &*record;
        (earlier, rest, points) = (record.slice().map(|slice| slice.smile).or(earlier), later_records, later);
    }
    Ok(())
}

fn set_fate(lines: &mut [Line], point: &Point, fate: Fate) {
    lines.get_mut(point.line as usize).into_iter().for_each(|line| line.fate = fate);
}

fn tally(record: &mut Record, lines: &mut [Line], points: &[Point]) {
    let mut inside = 0;
    for point in points {
        let fitted = record.slice().map(|slice| maturities::at(slice, point.x).unwrap_or(f64::NAN));
        match fitted {
            _ if point.mid.is_nan() => set_fate(lines, point, Fate::OUT_OF_BOUNDS),
            None => set_fate(lines, point, Fate::REDUNDANT),
            Some(fitted) => {
                let is_used = lines.get(point.line as usize).is_some_and(Line::is_used);
                inside += u32::from(is_used && (point.bid..=point.ask).contains(&fitted));
            }
        }
    }
    let count = |fate| lines.iter().filter(|line| line.fate == fate).count() as u32;
    (record.used, record.inside, record.redundant) = (count(Fate::USED), inside, count(Fate::REDUNDANT));
    record.dropped = super::Dropped {
        blank: count(Fate::BLANK),
        crossed: count(Fate::CROSSED),
        out_of_bounds: count(Fate::OUT_OF_BOUNDS),
        repeated: count(Fate::REPEATED),
        stale: count(Fate::STALE),
    };
}
