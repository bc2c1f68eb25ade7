//! What a formula gave for one argument: a cell or a range. Excel's stack is small, so it is passed by reference.

use crate::arguments::Argument;
use crate::cell::Cell;
use crate::problem::Problem;
use crate::shape::{Place, Shape};
use crate::system::Oper;

pub struct Input<'a> {
    pub argument: &'static Argument,
    pub shape: Shape,
    opers: &'a [Oper],
}

impl<'a> Input<'a> {
    pub fn new(argument: &'static Argument, oper: Option<&'a Oper>) -> Self {
        let (shape, opers) = oper.and_then(Oper::range).unwrap_or((Shape::CELL, &[]));
        Self { argument, shape, opers }
    }

    /// The shape of a result from these inputs.
    pub fn combined_shape(inputs: &[&Self]) -> Result<Shape, Problem> {
        inputs.iter().try_fold(Shape::CELL, |shape, input| shape.with(input.shape))
    }

    /// The cell that serves this place of the result.
    pub fn cell(&self, place: Place) -> Cell<'a> {
        self.opers.get(self.shape.index(place)).map_or(Cell::Blank, Oper::cell)
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'a>> {
        self.shape.places().map(|place| self.cell(place))
    }

    pub fn is_left_out(&self) -> bool {
        self.shape == Shape::CELL && self.cell((0, 0)).is_blank()
    }

    pub fn number(&self, place: Place) -> Result<f64, Problem> {
        let cell = self.cell(place);
        cell.number().ok_or_else(|| self.refuse(cell, Problem::NotNumber(self.argument)))
    }

    /// The choice whose name is in the cell.
    pub fn choice<T: Copy>(&self, place: Place, choices: &[(&str, T)]) -> Result<T, Problem> {
        let cell = self.cell(place);
        let chosen = choices.iter().find(|(name, _)| cell.spells(name));
        chosen.map(|&(_, choice)| choice).ok_or_else(|| self.refuse(cell, Problem::UnknownName(self.argument)))
    }

    /// One choice for the whole formula.
    pub fn setting<T: Copy>(&self, choices: &[(&str, T)], default: T) -> Result<T, Problem> {
        match self.shape {
            _ if self.is_left_out() => Ok(default),
            Shape::CELL => self.choice((0, 0), choices),
            _ => Err(Problem::NotOneCell(self.argument)),
        }
    }

    /// The error that is in the cell, if any.
    pub fn error(&self, place: Place) -> Option<Problem> {
        if let Cell::Error(code) = self.cell(place) { Some(Problem::Passed(self.argument, code)) } else { None }
    }

    /// Fails with the first error that is in any cell.
    pub fn pass_errors(&self) -> Result<(), Problem> {
        self.shape.places().find_map(|place| self.error(place)).map_or(Ok(()), Err)
    }

    fn refuse(&self, cell: Cell, otherwise: Problem) -> Problem {
        match cell {
            Cell::Blank => Problem::Blank(self.argument),
            Cell::Error(code) => Problem::Passed(self.argument, code),
            _ => otherwise,
        }
    }
}
