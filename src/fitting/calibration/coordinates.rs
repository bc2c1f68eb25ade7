//! The unknowns of the search: u = asinh(value / scale) for each parameter, so that a step of 1 is a large one for any.

use crate::fitting::least_squares::Vector;
use crate::models::parameters::{MOST_PARAMETERS, Parameter, Parameters};
use libm::{asinh, sinh};

/// One for each parameter.
const PRIMES: [usize; MOST_PARAMETERS] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29];

#[derive(Clone, Copy)]
pub struct Coordinates<'a> {
    /// With their values at the start.
    pub parameters: &'a Parameters,
    /// Bit i is set if parameter i is held at its start.
    pub fixed: u32,
}

impl Coordinates<'_> {
    pub fn is_fixed(&self, index: usize) -> bool {
        self.fixed >> (index % 32) & 1 == 1
    }

    pub fn free_count(&self) -> usize {
        (0..self.parameters.len()).filter(|&index| !self.is_fixed(index)).count()
    }

    /// The stated range, widened to hold the start.
    pub fn range(&self, index: usize) -> [f64; 2] {
        match self.parameters.get(index) {
            Some(&(it, start)) if !self.is_fixed(index) => [it.range[0].min(start), it.range[1].max(start)],
            other => [other.map_or(0.0, |&(_, start)| start); 2],
        }
    }

    fn each(&self, entry: impl Fn(usize, &Parameter, f64) -> f64) -> Vector {
        core::array::from_fn(|index| self.parameters.get(index).map_or(0.0, |&(it, start)| entry(index, it, start)))
    }

    pub fn start(&self) -> Vector {
        self.each(|_, parameter, start| asinh(start / parameter.scale))
    }

    pub fn bounds(&self) -> [Vector; 2] {
        let bound = |end: fn([f64; 2]) -> f64| self.each(|index, it, _| asinh(end(self.range(index)) / it.scale));
        [bound(|[lower, _]| lower), bound(|[_, upper]| upper)]
    }

    /// The `number`th of a sequence of points that spread over the usual values. Point 0 is their middle.
    pub fn usual(&self, number: usize) -> Vector {
        self.each(|index, parameter, start| {
            let [low, high] =
                if self.is_fixed(index) { [start; 2] } else { parameter.usual }.map(|it| asinh(it / parameter.scale));
            // Kronecker's sequence: the multiples of the roots of primes, less their whole parts.
            let turns = 0.5 + number as f64 * libm::sqrt(PRIMES.get(index).map_or(0.0, |&prime| prime as f64));
            low + (high - low) * (turns - libm::floor(turns))
        })
    }

    #[inline(never)]
    pub fn write_values(&self, point: &Vector, values: &mut Vector) {
        *values = self.values(point);
    }

    /// The parameters' values at a point. On a bound they are the bound exactly.
    pub fn values(&self, point: &Vector) -> Vector {
        self.each(|index, parameter, _| {
            let ([lower, upper], u) = (self.range(index), point.get(index).copied().unwrap_or(0.0));
            match () {
                () if u <= asinh(lower / parameter.scale) => lower,
                () if u >= asinh(upper / parameter.scale) => upper,
                () => (parameter.scale * sinh(u)).max(lower).min(upper),
            }
        })
    }
}
