//! Results for Excel. Each is one heap block, so that threads share nothing: the result, its cells, then their text.
#![allow(unsafe_code)]

use crate::outcome::Outcome;
use crate::problem::Problem;
use crate::shape::Shape;
use crate::system::{self, Buffer, Counted, Oper};
use crate::table::Answer;
use core::fmt::Display;
use core::slice;

/// Excel only reads a result, so every thread may return this one.
const OUT_OF_MEMORY: &Oper = &Oper::error(Problem::OutOfMemory.code());

pub fn values(answer: Answer) -> *const Oper {
    // In the wizard, an error would look like a fault in the arguments.
    if matches!(answer, Err(Problem::InWizard)) {
        return reasons(answer);
    }
    with_outcomes(answer, |shape, outcomes| {
        let cells = outcomes.iter().map(|outcome| outcome.shown().map_or_else(Oper::error, Oper::number));
        block(shape, 0, |_| cells)
    })
}

pub fn reasons(answer: Answer) -> *const Oper {
    with_outcomes(answer, |shape, outcomes| texts(shape, outcomes.iter()))
}

/// One text for each cell of the shape.
pub fn texts(shape: Shape, texts: impl Iterator<Item: Display> + Clone) -> *const Oper {
    let counted = texts.take(shape.len()).map(Counted::new);
    let units = counted.clone().map(|text| text.units().len()).sum();
    block(shape, units, |mut free| {
        counted.map(move |text| {
            let (start, units) = (free, text.units());
            unsafe {
                start.copy_from_nonoverlapping(units.as_ptr(), units.len());
                free = start.add(units.len());
            }
            Oper::text(start)
        })
    })
}

fn with_outcomes(answer: Answer, reply: impl Fn(Shape, &[Outcome]) -> *const Oper) -> *const Oper {
    match answer {
        Ok(table) => reply(table.shape, &table.values),
        Err(problem) => reply(Shape::CELL, slice::from_ref(&Outcome::Failed(problem))),
    }
}

/// `cells` gets room for this many `units` of text.
fn block<I: Iterator<Item = Oper>>(shape: Shape, units: usize, cells: impl FnOnce(*mut u16) -> I) -> *const Oper {
    let room = units.div_ceil(size_of::<Oper>() / size_of::<u16>());
    let Ok(result) = Buffer::filled(1 + shape.len() + room, Oper::MISSING).map(Buffer::leak) else {
        return OUT_OF_MEMORY;
    };
    unsafe {
        let first = result.add(1);
        (0..shape.len())
            .zip(cells(first.add(shape.len()).cast()))
            .for_each(|(index, cell)| first.add(index).write(cell));
        result.write(if shape == Shape::CELL { *first } else { Oper::array(first, shape) }.freed_by_add_in());
    }
    result
}

#[unsafe(export_name = "xlAutoFree12")]
unsafe extern "system" fn free(result: *mut Oper) {
    unsafe { system::free(result) }
}
