//! Takes a formula's ranges to the library, with one call for each batch of cells that can share work.

use crate::calendar::Calendar;
use crate::input::Input;
use crate::market::{Market, MarketInputs};
use crate::models::{FAMILIES, Family, Parameters, Sigma};
use crate::outcome::Outcome;
use crate::problem::Problem;
use crate::shape::{Place, Shape};
use crate::system::{self, Buffer, Escape};
use crate::table::Table;
use amprice::{Engine, Model, Preset, Schedule, Scheduled};

pub const PRESETS: [(&str, Preset); 3] =
    [("fast", Preset::Fast), ("accurate", Preset::Accurate), ("precise", Preset::Precise)];

/// The Function Wizard calls on each keystroke, so it gets answers for no more options than this.
const MOST_IN_WIZARD: usize = 16;

/// The arguments that every function shares.
pub struct Pricer<'a> {
    pub parameters: &'a Input<'a>,
    pub model: &'a Input<'a>,
    pub preset: &'a Input<'a>,
    pub market: &'a MarketInputs<'a>,
    pub sigma: Sigma,
    /// Esc is seen only between batches.
    pub largest_batch: usize,
}

/// Successive cells with the same model and the same `shared` numbers.
pub struct Batch<'a, T, const SHARED: usize, const OWN: usize> {
    pub engine: Engine<'a>,
    pub model: &'a dyn Model,
    pub shared: [f64; SHARED],
    /// Each cell's own numbers.
    pub entries: &'a [[f64; OWN]],
    /// One for each entry.
    pub outcomes: &'a mut [Outcome<T>],
}

enum Source<'a> {
    List(Parameters),
    /// A volatility for each option.
    Sigmas(&'a Input<'a>),
}

impl<'a> Pricer<'a> {
    /// An error from `solve` is the outcome of its whole batch.
    pub fn tabulate<T: Copy, const SHARED: usize, const OWN: usize>(
        &self,
        shared: [&Input; SHARED],
        own: [&Input; OWN],
        solve: impl Fn(Batch<T, SHARED, OWN>) -> Result<(), Problem>,
    ) -> Result<Table<Outcome<T>>, Problem> {
        let family = self.model.setting(&FAMILIES, FAMILIES[0].1)?;
        let preset = self.preset.setting(&PRESETS, Preset::default())?;
        let mut groups = Input::combined_shape(&shared)?;
        let entries = Input::combined_shape(&own)?;
        let source = self.source(family, groups.with(entries)?)?;
        if let Source::Sigmas(sigmas) = source {
            groups = groups.with(sigmas.shape)?;
        }
        let shape = groups.with(entries)?;
        let market = Market::read(self.market)?;
        let mut solver = Solver { family, preset, schedule: market.schedule()?, workspace: Buffer::default() };
        if shape.len() > MOST_IN_WIZARD && system::is_in_wizard() {
            return Err(Problem::InWizard);
        }

        let mut table = Table::filled(shape, Outcome::PENDING)?;
        let room = shape.len().min(self.largest_batch);
        let (mut places, mut entries) = (Buffer::filled(room, (0, 0))?, Buffer::filled(room, [0.0; OWN])?);
        let mut outcomes = Buffer::filled(room, Outcome::PENDING)?;
        let in_groups = groups.places().flat_map(|group| groups.repeats(group, shape));
        let mut cells = in_groups.map(|place| (place, read(&shared, &own, &source, market.calendar, place))).peekable();
        let mut escape = Escape::watch();

        while let Some((place, first)) = cells.peek().copied() {
            if escape.was_pressed() {
                return Err(Problem::Interrupted);
            }
            let (common @ (parameters, shared), _) = match first {
                Ok(cell) => cell,
                Err(problem) => {
                    table.set(place, Outcome::Failed(problem));
                    cells.next();
                    continue;
                }
            };
            let mut count = 0;
            for (place, entry) in places.iter_mut().zip(entries.iter_mut()) {
                // The first cell joins even if it holds NaN, which equals nothing.
                let joins = cells.next_if(|(_, cell)| cell.is_ok_and(|(other, _)| count == 0 || other == common));
                let Some((at, Ok((_, numbers)))) = joins else { break };
                (*place, *entry, count) = (at, numbers, count + 1);
            }
            let (entries, outcomes) = entries.get(..count).zip(outcomes.get_mut(..count)).unwrap_or_default();
            let solved =
                solver.lend(parameters, |engine, model| solve(Batch { engine, model, shared, entries, outcomes }));
            for (&place, &outcome) in places.iter().zip(&*outcomes) {
                table.set(place, solved.map_or_else(Outcome::Failed, |()| outcome));
            }
        }
        Ok(table)
    }

    /// Under GBM a range holds volatilities if it fits the other ranges. It may enlarge the result only if
    /// the model is named and the range is full, lest another model's list, or a padded one, be misread.
    fn source(&self, family: &'static Family, options: Shape) -> Result<Source<'a>, Problem> {
        let range = self.parameters;
        let fits = options.with(range.shape).is_ok_and(|shape| shape == options);
        let is_meant = || !self.model.is_left_out() && !range.cells().any(|cell| cell.is_blank());
        if family.has_only_sigma() && self.sigma == Sigma::Given && (fits || is_meant()) {
            Ok(Source::Sigmas(range))
        } else {
            family.read(range, self.sigma).map(Source::List)
        }
    }
}

/// What a batch has in common, and the cell's own numbers.
type Numbers<const SHARED: usize, const OWN: usize> = ((Parameters, [f64; SHARED]), [f64; OWN]);

/// An error in a cell outranks any other fault.
fn read<const SHARED: usize, const OWN: usize>(
    shared: &[&Input; SHARED],
    own: &[&Input; OWN],
    source: &Source,
    calendar: Calendar,
    place: Place,
) -> Result<Numbers<SHARED, OWN>, Problem> {
    let (mut parameters, sigmas) = match source {
        Source::List(parameters) => (*parameters, None),
        Source::Sigmas(sigmas) => (Parameters::default(), Some(sigmas)),
    };
    shared.iter().chain(sigmas).chain(own).find_map(|input| input.error(place)).map_or(Ok(()), Err)?;
    let (mut common, mut numbers) = ([0.0; SHARED], [0.0; OWN]);
    let slots = own.iter().zip(&mut numbers).chain(sigmas.into_iter().zip(&mut parameters));
    for (input, number) in slots.chain(shared.iter().zip(&mut common)) {
        let given = input.number(place)?;
        *number = if input.argument.is_time { calendar.years(input.argument, given)? } else { given };
    }
    Ok(((parameters, common), numbers))
}

struct Solver<'a> {
    family: &'static Family,
    preset: Preset,
    schedule: Schedule<'a>,
    /// On the heap, as Excel's stack is small.
    workspace: Buffer<u8>,
}

impl Solver<'_> {
    fn lend(
        &mut self,
        parameters: Parameters,
        mut borrow: impl FnMut(Engine, &dyn Model) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        let mut equipped = |model: &dyn Model| {
            let (engine, model) = (Engine::preset(self.preset), &Scheduled::new(model, self.schedule)?);
            let size = engine.workspace_size(model);
            if self.workspace.len() < size {
                self.workspace = Buffer::filled(size, 0)?;
            }
            borrow(engine.with_workspace(&mut self.workspace), model)
        };
        let mut result = Ok(());
        (self.family.lend)(parameters, &mut |model| result = equipped(model))?;
        result
    }
}
