//! A list of dividends, pillars or windows, read as people keep it: in columns or rows, with headings, gaps and any order.

use crate::calendar::Calendar;
use crate::cell::Cell;
use crate::input::Input;
use crate::problem::Problem;
use crate::shape::Shape;
use crate::system::Buffer;
use amprice::Window;

/// The fields of a pillar: a time and a value.
pub const PILLAR_FIELDS: usize = 2;
/// A dividend's value is its cash, and it may have a proportion too.
pub const DIVIDEND_FIELDS: usize = 3;

type Entry = [f64; DIVIDEND_FIELDS];

/// The entries in order of time, each from at most `fields` cells. Those of equal time keep the sheet's order.
pub fn read<T: Copy>(
    input: &Input,
    calendar: Calendar,
    fields: usize,
    convert: impl Fn(Entry) -> T,
) -> Result<Buffer<T>, Problem> {
    input.pass_errors()?;
    if input.cells().all(Cell::is_blank) {
        return Ok(Buffer::default());
    }
    let list = List::orient(input, calendar, fields)?;
    let lines = (list.first_entry()..list.lines).filter(|&line| !list.cells(line).all(Cell::is_blank));
    let mut entries = Buffer::collected(lines.map(|line| (Entry::default(), line)))?;
    let is_proportional = fields == DIVIDEND_FIELDS && list.holds_proportions_alone();
    for (entry, line) in entries.iter_mut() {
        *entry = list.entry(*line, calendar)?;
        if is_proportional {
            entry.swap(1, 2);
        }
    }
    // Adding zero makes negative zero equal to zero.
    entries.sort_unstable_by(|([one, ..], first), ([other, ..], second)| {
        (one + 0.0).total_cmp(&(other + 0.0)).then(first.cmp(second))
    });
    Buffer::collected(entries.iter().map(|&(entry, _)| convert(entry)))
}

/// The exercise windows in order of time, or `None` for American exercise. A line is a date, or the first and the last
/// time of a window. A range of one or two columns is read by its rows.
pub fn windows(input: &Input, calendar: Calendar) -> Result<Option<Buffer<Window>>, Problem> {
    input.pass_errors()?;
    if input.cells().all(|cell| cell.number().is_none()) {
        let is_european = input.setting(&[("american", false), ("european", true)], false)?;
        return Ok(is_european.then(Buffer::default));
    }
    let mut lists = [false, true].into_iter().map(|is_in_rows| List::new(input, is_in_rows));
    let list = lists.find(|list| list.fields <= 2).ok_or(Problem::NotList(input.argument))?;
    let lines = (list.first_entry()..list.lines).filter(|&line| !list.cells(line).all(Cell::is_blank));
    let mut windows = Buffer::collected(lines.clone().map(|_| Window::default()))?;
    for (window, line) in windows.iter_mut().zip(lines) {
        let first = list.time(line, 0, calendar)?;
        let is_date = list.cells(line).nth(1).is_none_or(Cell::is_blank);
        *window = Window { first, last: if is_date { first } else { list.time(line, 1, calendar)? } };
    }
    windows.sort_unstable_by(|one, other| one.first.total_cmp(&other.first).then(one.last.total_cmp(&other.last)));
    Ok(Some(windows))
}

/// A range read one way. Each line is a heading, a gap or an entry.
#[derive(Clone, Copy)]
pub struct List<'a> {
    input: &'a Input<'a>,
    is_in_rows: bool,
    pub lines: usize,
    /// Up to the last field that is filled in any line.
    pub fields: usize,
}

impl<'a> List<'a> {
    pub fn new(input: &'a Input<'a>, is_in_rows: bool) -> Self {
        let Shape { rows, columns } = input.shape;
        let (lines, fields) = if is_in_rows { (columns, rows) } else { (rows, columns) };
        let whole = Self { input, is_in_rows, lines, fields };
        let is_filled = |&field: &usize| (0..lines).any(|line| !whole.cell(line, field).is_blank());
        Self { fields: (0..fields).rfind(is_filled).map_or(0, |last| last + 1), ..whole }
    }

    /// Headings decide; failing them the dates do, then the range's shape, then that of its filled part. Columns win a tie.
    fn orient(input: &'a Input<'a>, calendar: Calendar, most_fields: usize) -> Result<Self, Problem> {
        let (in_columns, in_rows) = (Self::new(input, false), Self::new(input, true));
        let fits = |fields| (PILLAR_FIELDS..=most_fields).contains(&fields);
        let Shape { rows, columns } = input.shape;
        let list = if in_columns.has_headings() {
            in_columns
        } else if in_rows.has_headings() {
            in_rows
        } else if in_columns.has_dates(calendar) != in_rows.has_dates(calendar) {
            if in_columns.has_dates(calendar) { in_columns } else { in_rows }
        } else if (rows, columns) == (PILLAR_FIELDS, DIVIDEND_FIELDS) && fits(columns) && in_columns.fields == columns {
            // Three cash dividends in rows have the shape of two with proportions in columns.
            let may_be_proportion = |line| in_columns.cell(line, 2).number().is_none_or(|number| number <= 1.0);
            match in_rows.fields {
                ..PILLAR_FIELDS => in_columns,
                _ if in_rows.is_ascending() || !(0..rows).all(may_be_proportion) => in_rows,
                _ => return Err(Problem::AmbiguousList(input.argument)),
            }
        } else if fits(columns) || (!fits(rows) && fits(in_columns.fields)) {
            in_columns
        } else {
            in_rows
        };
        if fits(list.fields) { Ok(list) } else { Err(Problem::NotList(input.argument)) }
    }

    pub fn cell(&self, line: usize, field: usize) -> Cell<'a> {
        self.input.cell(if self.is_in_rows { (field, line) } else { (line, field) })
    }

    pub fn cells(&self, line: usize) -> impl Iterator<Item = Cell<'a>> {
        (0..self.fields).map(move |field| self.cell(line, field))
    }

    fn is_heading(&self, line: usize) -> bool {
        self.cells(line).any(Cell::is_heading) && self.cells(line).all(|cell| cell.number().is_none())
    }

    /// The first line after the headings and the gaps among them.
    fn first_entry(&self) -> usize {
        (0..self.lines).take_while(|&line| self.is_heading(line) || self.cells(line).all(Cell::is_blank)).count()
    }

    fn has_headings(&self) -> bool {
        self.fields >= PILLAR_FIELDS && (0..self.first_entry()).any(|line| self.is_heading(line))
    }

    /// Whether the times, read this way, are all dates.
    fn has_dates(&self, calendar: Calendar) -> bool {
        let mut times = (0..self.lines).filter_map(|line| self.cell(line, 0).number()).peekable();
        times.peek().is_some() && times.all(|time| calendar.is_date(time))
    }

    fn holds_proportions_alone(&self) -> bool {
        (0..self.first_entry()).any(|line| self.cell(line, 1).spells("proportion"))
    }

    fn is_ascending(&self) -> bool {
        let time = |line| self.cell(line, 0).number();
        (1..self.lines).all(|line| time(line - 1).zip(time(line)).is_some_and(|(earlier, later)| earlier < later))
    }

    fn time_problem(&self, calendar: Calendar) -> Problem {
        match calendar {
            Calendar::Years => Problem::TimeNotNumber(self.input.argument),
            Calendar::Dates { .. } => Problem::NotDate(self.input.argument),
        }
    }

    /// In years.
    fn time(&self, line: usize, field: usize, calendar: Calendar) -> Result<f64, Problem> {
        calendar.years(self.input.argument, self.cell(line, field).number().ok_or(self.time_problem(calendar))?)
    }

    /// A dividend needs only one of its cash and its proportion.
    fn entry(&self, line: usize, calendar: Calendar) -> Result<Entry, Problem> {
        let argument = self.input.argument;
        let mut entry = Entry::default();
        for (field, (cell, number)) in self.cells(line).zip(&mut entry).enumerate() {
            let problem = if field == 0 { self.time_problem(calendar) } else { Problem::ValueNotNumber(argument) };
            *number = cell.number().or(cell.is_blank().then_some(0.0)).ok_or(problem)?;
        }
        let is_complete = !self.cell(line, 0).is_blank() && !self.cells(line).skip(1).all(Cell::is_blank);
        let [time, value, proportion] = is_complete.then_some(entry).ok_or(Problem::IncompleteEntry(argument))?;
        Ok([calendar.years(argument, time)?, value, proportion])
    }
}
