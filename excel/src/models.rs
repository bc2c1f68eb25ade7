//! The models by name, and their parameters from a list of cells.

use crate::arguments::Signature;
use crate::input::Input;
use crate::problem::Problem;
use amprice::{Cev, Dmr, Error, Gbm, Heston, JumpDiffusion, Jumps, Kou, Merton, Model, Nmr};

/// In the order of the model's constructor, padded with zeros.
pub type Parameters = [f64; 8];
type Lend = fn(Parameters, &mut dyn FnMut(&dyn Model)) -> Result<(), Error>;

pub struct Family {
    signature: Signature,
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
        family!($name, [$($parameter),*], $model::new($($parameter),*)?)
    };
    ($name:literal, [$($parameter:ident),*], $model:expr) => {
        ($name, &Family {
            signature: Signature { name: $name, parameters: &[$(stringify!($parameter)),*] },
            lend: |[$($parameter,)* ..], borrow| {
                borrow(&$model);
                Ok(())
            },
        })
    };
}

/// The first is the default.
pub static FAMILIES: [(&str, &Family); 8] = [
    family!("GBM", Gbm(sigma)),
    family!("CEV", Cev(sigma, alpha)),
    family!("NMR", Nmr(a, b, c, v, sigma, gamma)),
    family!("DMR", Dmr(beta, sigma, xi, alpha, kappa, y0)),
    family!("Merton", Merton(sigma, lambda, mu_j, sigma_j)),
    family!("Kou", Kou(sigma, lambda, p, eta_up, eta_down)),
    family!("Heston", Heston(v0, kappa, theta, xi, rho)),
    family!(
        "Bates",
        [v0, kappa, theta, xi, rho, lambda, mu_j, sigma_j],
        JumpDiffusion::new(Heston::new(v0, kappa, theta, xi, rho)?, Jumps::normal(lambda, mu_j, sigma_j)?)
    ),
];

impl Family {
    pub fn has_only_sigma(&self) -> bool {
        self.signature.parameters.len() == 1
    }

    /// Blank cells may follow the list, so that one range can serve every model.
    pub fn read(&'static self, list: &Input, sigma: Sigma) -> Result<Parameters, Problem> {
        list.pass_errors()?;
        let (mut parameters, mut cells) = (Parameters::default(), list.cells());
        for (&name, parameter) in self.signature.parameters.iter().zip(&mut parameters) {
            let value = match cells.next() {
                Some(cell) if sigma == Sigma::Sought && matches!(name, "sigma" | "v0") => {
                    cell.number().map(|hint| hint.max(0.0)).or(cell.is_blank().then_some(0.0))
                }
                cell => cell.and_then(|cell| cell.number()),
            };
            *parameter = value.ok_or(Problem::Parameters(&self.signature))?;
        }
        let is_whole = list.shape.is_line() && cells.all(|cell| cell.is_blank());
        is_whole.then_some(parameters).ok_or(Problem::Parameters(&self.signature))
    }
}
