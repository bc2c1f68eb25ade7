//! What a model states about its parameters, so that a calibration need name no model.

use crate::error::Error;

/// The most that any model has: six of a diffusion and four of its jumps.
pub const MOST_PARAMETERS: usize = 10;

/// One argument of a model's constructor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameter {
    pub name: &'static str,
    /// The values that a calibration searches, all of them valid.
    pub range: [f64; 2],
    /// The values that markets commonly give, over which it spreads its own starts.
    pub usual: [f64; 2],
    /// Changes count in proportion to the value where that is above this size, and in proportion to this below it.
    pub scale: f64,
}

impl Parameter {
    pub const fn new(name: &'static str, range: [f64; 2], usual: [f64; 2], scale: f64) -> Self {
        Self { name, range, usual, scale }
    }
}

/// A model's parameters with their values, in the order of its constructor's arguments.
pub type Parameters = heapless::Vec<(&'static Parameter, f64), MOST_PARAMETERS>;

pub fn listed(parameters: &'static [Parameter], values: &[f64]) -> Parameters {
    let mut list = Parameters::new();
    parameters.iter().zip(values).for_each(|(parameter, &value)| list.push((parameter, value)).unwrap_or(()));
    list
}

/// The first `N` of the values.
pub fn leading<const N: usize>(values: &[f64]) -> Result<[f64; N], Error> {
    values.first_chunk().copied().ok_or(Error::LengthMismatch)
}

pub trait Statement: Sized {
    fn parameters(&self) -> Parameters;

    /// The same kind of model with other values, in the same order. Any further values are ignored.
    fn with_values(&self, values: &[f64]) -> Result<Self, Error>;
}

/// A model that [`Engine::calibrate`](crate::Engine::calibrate) can fit: any built-in one in `f64`, with any jumps. The
/// trait is sealed.
pub trait Parametric: Statement {}

impl<M: Statement> Parametric for M {}
