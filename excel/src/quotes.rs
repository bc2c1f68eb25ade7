//! A table of quotes, read as people keep it: in columns or rows, with headings, gaps and any order.

use crate::arguments::Argument;
use crate::calendar::{Calendar, DATES};
use crate::cell::Cell;
use crate::input::Input;
use crate::list::List;
use crate::problem::Problem;
use crate::shape::Shape;
use crate::system::Buffer;
use amprice::{Contract, Error, Side};

const FIELDS: usize = 5;

/// The headings of a table's fields, in the order that they have without headings, and how many are needed.
pub struct Layout([&'static str; FIELDS], usize);

pub const CHAIN: Layout = Layout(["side", "strike", "maturity", "bid", "ask"], 5);
pub const PRICES: Layout = Layout(["side", "strike", "maturity", "price", "weight"], 4);

const SIDES: [(&str, Side); 6] = [
    ("put", Side::Put),
    ("puts", Side::Put),
    ("p", Side::Put),
    ("call", Side::Call),
    ("calls", Side::Call),
    ("c", Side::Call),
];

#[derive(Clone, Copy)]
pub struct Quote {
    /// Its row of the range, or its column.
    pub line: usize,
    /// The contract and the last two fields. A cell with no number gives NaN, and a field that the table lacks 1.
    pub terms: Result<(Contract, f64, f64), Error>,
}

pub struct Quotes {
    pub entries: Buffer<Quote>,
    /// Of a range with a cell for each line.
    pub lines: Shape,
}

impl Quotes {
    /// The spot, the rate and the yield are each one cell, or have a cell for each line. A yield that is left out is 0.
    pub fn read(table: &Input, layout: &Layout, market: [&Input; 3], calendar: Calendar) -> Result<Self, Problem> {
        let has_side =
            |list: &List| (0..list.lines).filter(|&line| list.cells(line).any(|cell| side(cell).is_some())).count();
        let (in_columns, in_rows) = (List::new(table, false), List::new(table, true));
        let is_in_rows = has_side(&in_rows) > has_side(&in_columns) || in_columns.fields < layout.1;
        let list = if is_in_rows { in_rows } else { in_columns };
        let lines =
            if is_in_rows { Shape { rows: 1, columns: list.lines } } else { Shape { rows: list.lines, columns: 1 } };
        let is_preamble = |&line: &usize| list.cells(line).all(|cell| cell.number().is_none() && side(cell).is_none());
        let first = (0..list.lines).take_while(is_preamble).count();
        let fields = places(&list, first, layout).ok_or(Problem::NotList(table.argument))?;
        for input in market {
            (input.shape == Shape::CELL || input.shape == lines).then_some(()).ok_or(Problem::ShapesDiffer)?;
            if input.shape == Shape::CELL && !(input.argument.is_optional && input.is_left_out()) {
                input.number((0, 0))?;
            }
        }

        let filled = (first..list.lines).filter(|&line| !list.cells(line).all(Cell::is_blank));
        for line in filled.clone() {
            check_time(table.argument, fields[2].map_or(Cell::Blank, |field| list.cell(line, field)), calendar)?;
        }

        let quote = |line| {
            let [side_cell, numbers @ ..] =
                fields.map(|field| field.map_or(Cell::Number(1.0), |field| list.cell(line, field)));
            let [strike, maturity, fourth, fifth] = numbers.map(|cell| cell.number().unwrap_or(f64::NAN));
            let maturity = calendar.years(table.argument, maturity).unwrap_or(f64::NAN);
            let [spot, rate, dividend_yield] = market
                .map(|input| if input.is_left_out() { 0.0 } else { input.number((line, line)).unwrap_or(f64::NAN) });
            let contract = side(side_cell)
                .ok_or(Error::UnknownSide)
                .and_then(|side| Contract::new(side, spot, strike, maturity, rate, dividend_yield));
            // A line with no price is left out, whatever else it holds.
            let contract = contract.map_err(|error| if fourth.is_nan() { Error::PriceNotFinite } else { error });
            Quote { line, terms: contract.map(|contract| (contract, fourth, fifth)) }
        };
        Ok(Self { entries: Buffer::collected(filled.map(quote))?, lines })
    }
}

/// A date in place of years, years in place of a date, and text with digits are faults of the table, and not of a line.
fn check_time(table: &'static Argument, cell: Cell, calendar: Calendar) -> Result<(), Problem> {
    let is_text = matches!(cell, Cell::Text(_)) && !cell.is_heading();
    match (cell.number(), calendar) {
        (Some(time), Calendar::Dates { .. }) => calendar.years(table, time).map(|_| ()),
        (None, Calendar::Dates { .. }) if is_text => Err(Problem::NotDate(table)),
        (Some(time), _) if DATES.contains(&time) => Err(Problem::TimeNotNumber(table)),
        (None, _) if is_text => Err(Problem::TimeNotNumber(table)),
        _ => Ok(()),
    }
}

fn side(cell: Cell) -> Option<Side> {
    SIDES.iter().find(|(name, _)| cell.spells(name)).map(|&(_, side)| side)
}

/// Where each field is. If the lines before `first` name all that are needed, the table may have others too.
fn places(list: &List, first: usize, Layout(names, needed): &Layout) -> Option<[Option<usize>; FIELDS]> {
    let named =
        names.map(|name| (0..list.fields).find(|&field| (0..first).any(|line| list.cell(line, field).spells(name))));
    if named.iter().take(*needed).all(Option::is_some) {
        return Some(named);
    }
    let in_order = core::array::from_fn(|field| (field < list.fields).then_some(field));
    let agrees = named.iter().zip(&in_order).all(|(named, place)| named.is_none() || named == place);
    (agrees && (*needed..=FIELDS).contains(&list.fields)).then_some(in_order)
}
