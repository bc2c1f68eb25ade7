//! A table of quotes, read as people keep it: in columns or rows, with headings, gaps and any order.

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
    pub fn read(table: &Input, layout: &Layout, market: [&Input; 3]) -> Result<Self, Problem> {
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

        let quote = |line| {
            let [side_cell, numbers @ ..] =
                fields.map(|field| field.map_or(Cell::Number(1.0), |field| list.cell(line, field)));
            let [strike, maturity, fourth, fifth] = numbers.map(|cell| cell.number().unwrap_or(f64::NAN));
            let [spot, rate, dividend_yield] = market
                .map(|input| if input.is_left_out() { 0.0 } else { input.number((line, line)).unwrap_or(f64::NAN) });
            let contract = side(side_cell)
                .ok_or(Error::UnknownSide)
                .and_then(|side| Contract::new(side, spot, strike, maturity, rate, dividend_yield));
            // A line with no price is left out, whatever else it holds.
            let contract = contract.map_err(|error| if fourth.is_nan() { Error::PriceNotFinite } else { error });
            Quote { line, terms: contract.map(|contract| (contract, fourth, fifth)) }
        };
        let filled = (first..list.lines).filter(|&line| !list.cells(line).all(Cell::is_blank));
        let entries = Buffer::collected(filled.map(quote))?;
        // Excel's dates are over 10,000, and text that is no number may be one too.
        let is_dated = |it: &Quote| {
            let cell = fields[2].map_or(Cell::Blank, |field| list.cell(it.line, field));
            it.terms == Err(Error::MaturityTooLong)
                || (matches!(cell, Cell::Text(_)) && cell.number().is_none() && !cell.is_heading())
        };
        if entries.iter().any(is_dated) {
            Err(Problem::TimeNotNumber(table.argument))
        } else {
            Ok(Self { entries, lines })
        }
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
