//! A rectangle of values.

use crate::outcome::Outcome;
use crate::problem::Problem;
use crate::shape::{Place, Shape};
use crate::system::Buffer;

/// What a sheet function gives.
pub type Answer = Result<Table<Outcome>, Problem>;

pub struct Table<T: Copy> {
    pub shape: Shape,
    /// Row by row.
    pub values: Buffer<T>,
}

impl<T: Copy> Table<T> {
    pub fn filled(shape: Shape, value: T) -> Result<Self, Problem> {
        Ok(Self { shape, values: Buffer::filled(shape.len(), value)? })
    }

    pub fn get(&self, place: Place) -> Option<T> {
        self.values.get(self.shape.index(place)).copied()
    }

    pub fn set(&mut self, place: Place, value: T) {
        if let Some(slot) = self.values.get_mut(self.shape.index(place)) {
            *slot = value;
        }
    }
}
