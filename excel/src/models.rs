//! The models by name, and their parameters from a list of cells.

use crate::input::Input;
use crate::outcome::Problem;
use amprice::{Cev, Dmr, Error, Gbm, Kou, Merton, Model, Nmr};
use core::fmt;

/// In the order of the model's constructor, padded with zeros.
pub type Parameters = [f64; 6];
type Lend = fn(Parameters, &mut dyn FnMut(&dyn Model)) -> Result<(), Error>;

pub struct Family {
    pub name: &'static str,
    parameters: &'static [&'static str],
    /// Makes the model and lends it.
    pub lend: Lend,
}

/// Whether sigma is an input, or is solved for and at most a hint.
#[derive(Clone, Copy, PartialEq)]
pub enum Sigma {
    Given,
    Sought,
}

macro_rules! family {
    ($name:literal, $model:ident($($parameter:ident),*)) => {
        ($name, &Family {
            name: $name,
            parameters: &[$(stringify!($parameter)),*],
            lend: |[$($parameter,)* ..], borrow| $model::new($($parameter),*).map(|model| borrow(&model)),
        })
    };
}

/// The first is the default.
pub static FAMILIES: [(&str, &Family); 6] = [
    family!("GBM", Gbm(sigma)),
    family!("CEV", Cev(sigma, alpha)),
    family!("NMR", Nmr(a, b, c, v, sigma, gamma)),
    family!("DMR", Dmr(beta, sigma, xi, alpha, kappa, y0)),
    family!("Merton", Merton(sigma, lambda, mu_j, sigma_j)),
    family!("Kou", Kou(sigma, lambda, p, eta_up, eta_down)),
];

impl Family {
    pub fn has_only_sigma(&self) -> bool {
        self.parameters.len() == 1
    }

    /// Blank cells may follow the list, so that one range can serve every model.
    pub fn read(&'static self, list: &Input, sigma: Sigma) -> Result<Parameters, Problem> {
        list.shape.places().find_map(|place| list.error(place)).map_or(Ok(()), Err)?;
        let (mut parameters, mut cells) = (Parameters::default(), list.cells());
        for (&name, parameter) in self.parameters.iter().zip(&mut parameters) {
            let value = match cells.next() {
                Some(cell) if sigma == Sigma::Sought && name == "sigma" => {
                    cell.number().map(|hint| hint.max(0.0)).or(cell.is_blank().then_some(0.0))
                }
                cell => cell.and_then(|cell| cell.number()),
            };
            *parameter = value.ok_or(Problem::Parameters(self))?;
        }
        let is_whole = list.shape.is_line() && cells.all(|cell| cell.is_blank());
        is_whole.then_some(parameters).ok_or(Problem::Parameters(self))
    }
}

/// The names of the parameters.
impl fmt::Display for Family {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut names = self.parameters.iter().enumerate();
        names.try_for_each(|(index, name)| write!(out, "{}{name}", if index == 0 { "" } else { ", " }))
    }
}
