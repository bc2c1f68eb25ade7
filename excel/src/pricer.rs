//! Takes a formula's ranges to the library, with one call for each group of cells that can share a solve.

use crate::excel::Buffer;
use crate::input::Input;
use crate::models::{FAMILIES, Family, Parameters, Sigma};
use crate::outcome::{Outcome, Problem};
use crate::table::{Place, Shape, Table};
use amprice::{Engine, Model, Preset};

const PRESETS: [(&str, Preset); 3] =
    [("fast", Preset::Fast), ("accurate", Preset::Accurate), ("precise", Preset::Precise)];

/// The arguments that every function shares.
pub struct Pricer<'a> {
    pub parameters: Input<'a>,
    pub model: Input<'a>,
    pub preset: Input<'a>,
    pub sigma: Sigma,
}

/// Cells that differ in one number only: the strike, the time or the price.
pub struct Group<'a, T, const N: usize> {
    pub engine: Engine<'a>,
    pub model: &'a dyn Model,
    pub shared: [f64; N],
    pub series: &'a [f64],
    /// One for each entry of the series.
    pub outcomes: &'a mut [Outcome<T>],
}

enum Source<'a> {
    List(Parameters),
    /// A volatility for each option.
    Sigmas(Input<'a>),
}

impl<'a> Pricer<'a> {
    /// An error from `solve` is the outcome of its whole group.
    pub fn tabulate<T: Copy, const N: usize>(
        &self,
        shared: [Input; N],
        series: Input,
        solve: impl Fn(Group<T, N>) -> Result<(), Problem>,
    ) -> Result<Table<Outcome<T>>, Problem> {
        let family = self.model.setting(&FAMILIES, FAMILIES[0].1)?;
        let preset = self.preset.setting(&PRESETS, Preset::default())?;
        let mut groups = shared.iter().try_fold(Shape::CELL, |shape, input| shape.with(input.shape))?;
        let source = self.source(family, groups.with(series.shape)?)?;
        if let Source::Sigmas(sigmas) = source {
            groups = groups.with(sigmas.shape)?;
        }
        let shape = groups.with(series.shape)?;
        let mut table = Table::filled(shape, Outcome::PENDING)?;
        let largest = shape.len().checked_div(groups.len()).unwrap_or(0);
        let (mut values, mut outcomes) = (Buffer::filled(largest, 0.0)?, Buffer::filled(largest, Outcome::PENDING)?);
        let mut solver = Solver { family, preset, workspace: Buffer::filled(0, 0)? };

        for group in groups.places() {
            let places = || groups.repeats(group, shape);
            let readable = places().filter_map(|place| series.number(place).ok());
            let count = values.iter_mut().zip(readable).map(|(slot, value)| *slot = value).count();
            let solved = read(&shared, &source, group).and_then(|(shared, parameters)| {
                let Some((series @ [_, ..], outcomes)) = values.get(..count).zip(outcomes.get_mut(..count)) else {
                    return Ok(());
                };
                solver.lend(parameters, |engine, model| solve(Group { engine, model, shared, series, outcomes }))
            });
            let mut found = outcomes.iter().copied();
            for place in places() {
                let outcome = match (series.number(place), solved) {
                    (Ok(_), Ok(())) => found.next().unwrap_or(Outcome::PENDING),
                    (_, Err(problem @ Problem::Passed(..))) | (Err(problem), _) | (_, Err(problem)) => {
                        Outcome::Failed(problem)
                    }
                };
                table.set(place, outcome);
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
            family.read(&range, self.sigma).map(Source::List)
        }
    }
}

/// An error in a cell outranks any other fault.
fn read<const N: usize>(shared: &[Input; N], source: &Source, place: Place) -> Result<([f64; N], Parameters), Problem> {
    shared.iter().find_map(|input| input.error(place)).map_or(Ok(()), Err)?;
    let parameters = match source {
        Source::List(parameters) => *parameters,
        Source::Sigmas(sigmas) => [sigmas.number(place)?, 0.0, 0.0, 0.0, 0.0, 0.0],
    };
    let mut numbers = [0.0; N];
    for (number, input) in numbers.iter_mut().zip(shared) {
        *number = input.number(place)?;
    }
    Ok((numbers, parameters))
}

struct Solver {
    family: &'static Family,
    preset: Preset,
    /// On the heap, as Excel's stack is small.
    workspace: Buffer<u8>,
}

impl Solver {
    fn lend(
        &mut self,
        parameters: Parameters,
        mut borrow: impl FnMut(Engine, &dyn Model) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        let mut equipped = |model: &dyn Model| {
            let engine = Engine::preset(self.preset);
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
