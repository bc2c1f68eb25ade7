//! XLOPER12, the value that Excel passes and takes.

use crate::cell::Cell;
use crate::shape::Shape;
use core::fmt::{self, Write};
use core::slice;
use heapless::Vec;

const NUMBER: u32 = 1;
const TEXT: u32 = 2;
const BOOLEAN: u32 = 4;
const ERROR: u32 = 0x10;
const ARRAY: u32 = 0x40;
const MISSING: u32 = 0x80;
const NIL: u32 = 0x100;
const INTEGER: u32 = 0x800;
const FREED_BY_EXCEL: u32 = 0x1000;
const FREED_BY_ADD_IN: u32 = 0x4000;

/// Its `kind` names the live field of its payload, and a pointer there is good for as long as it is read.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Oper {
    payload: Payload,
    kind: u32,
}

#[derive(Clone, Copy)]
#[repr(C)]
union Payload {
    number: f64,
    /// The length, then that many UTF-16 units.
    text: *const u16,
    integer: i32,
    array: Array,
    size: [u64; 3],
}

#[derive(Clone, Copy)]
#[repr(C)]
struct Array {
    /// Row by row.
    first: *const Oper,
    rows: i32,
    columns: i32,
}

const _: () = assert!(size_of::<Oper>() == 32 && core::mem::offset_of!(Oper, kind) == 24);

impl Oper {
    pub const MISSING: Self = Self { payload: Payload { size: [0; 3] }, kind: MISSING };

    pub fn number(number: f64) -> Self {
        Self { payload: Payload { number }, kind: NUMBER }
    }

    pub const fn error(code: i32) -> Self {
        Self { payload: Payload { integer: code }, kind: ERROR }
    }

    pub fn text(counted: *const u16) -> Self {
        Self { payload: Payload { text: counted }, kind: TEXT }
    }

    pub fn array(first: *const Self, shape: Shape) -> Self {
        let array = Array { first, rows: shape.rows as i32, columns: shape.columns as i32 };
        Self { payload: Payload { array }, kind: ARRAY }
    }

    /// Excel hands such a result to `xlAutoFree12` once it has copied it.
    pub fn freed_by_add_in(self) -> Self {
        Self { kind: self.kind | FREED_BY_ADD_IN, ..self }
    }

    fn kind(&self) -> u32 {
        self.kind & !(FREED_BY_EXCEL | FREED_BY_ADD_IN)
    }

    pub(super) fn is_true(&self) -> bool {
        self.kind() == BOOLEAN && unsafe { self.payload.integer } != 0
    }

    /// The cells, if there are any.
    pub fn range(&self) -> Option<(Shape, &[Self])> {
        if self.kind() != ARRAY {
            return Some((Shape::CELL, slice::from_ref(self)));
        }
        let Array { first, rows, columns } = unsafe { self.payload.array };
        let shape = Shape { rows: rows.try_into().ok()?, columns: columns.try_into().ok()? };
        (shape.len() > 0 && !first.is_null()).then(|| (shape, unsafe { slice::from_raw_parts(first, shape.len()) }))
    }

    pub fn cell(&self) -> Cell<'_> {
        let payload = &self.payload;
        unsafe {
            match self.kind() {
                NUMBER => Cell::Number(payload.number),
                INTEGER => Cell::Number(payload.integer.into()),
                TEXT if payload.text.is_null() => Cell::Blank,
                TEXT => Cell::from_text(slice::from_raw_parts(payload.text.add(1), (*payload.text).into())),
                ERROR => Cell::Error(payload.integer),
                MISSING | NIL => Cell::Blank,
                _ => Cell::Other,
            }
        }
    }
}

/// Text as Excel counts it, cut at the 255 characters that a registration allows.
pub struct Counted(Vec<u16, 256>);

impl Counted {
    pub fn new(text: impl fmt::Display) -> Self {
        let mut counted = Self(Vec::from_array([0]));
        let _ = write!(counted, "{text}");
        counted
    }

    pub fn units(&self) -> &[u16] {
        &self.0
    }

    /// It points into `self`.
    pub fn oper(&self) -> Oper {
        Oper::text(self.0.as_ptr())
    }
}

impl Write for Counted {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let fits = text.encode_utf16().all(|unit| self.0.push(unit).is_ok());
        if let [count, units @ ..] = self.0.as_mut_slice() {
            *count = units.len() as u16;
        }
        fits.then_some(()).ok_or(fmt::Error)
    }
}
