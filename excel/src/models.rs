//! The models by name, and their parameters from a list of cells.

use crate::arguments::Signature;
use crate::input::Input;
use crate::problem::Problem;
use crate::quotes::Quote;
use amprice::{Calibration, Engine, FittedParameter, Parametric};
use amprice::{Cev, Dmr, Error, Gbm, Heston, JumpDiffusion, Jumps, Kou, Merton, Model, Nmr};
use heapless::Vec;

/// In the order of the model's constructor, padded with zeros.
pub type Parameters = [f64; MOST_PARAMETERS];
const MOST_PARAMETERS: usize = 8;
type Lend = fn(Parameters, &mut dyn FnMut(&dyn Model)) -> Result<(), Error>;

pub struct Family {
    signature: Signature,
    /// Makes the model and lends it.
    pub lend: Lend,
    /// Makes the model and starts a calibration from it.
    pub calibrate: fn(Parameters, &mut Engine, &[Quote], Calibration) -> Result<Summary, Error>,
}

/// A fit of any model.
pub struct Summary {
    pub parameters: Vec<FittedParameter, MOST_PARAMETERS>,
    pub rmse: f64,
    pub is_converged: bool,
    pub is_accurate: bool,
}

fn calibrate(
    start: &(impl Model + Parametric),
    engine: &mut Engine,
    quotes: &[Quote],
    options: Calibration,
) -> Result<Summary, Error> {
    let (fit, is_accurate) = match engine.calibrate(start, quotes.iter().map(|quote| quote.terms), options) {
        Ok(fit) => (fit, true),
        Err(failure) => {
            let error = failure.error();
            (failure.best().ok_or(error)?, false)
        }
    };
    let parameters = Vec::from_slice(fit.parameters()).map_err(|_| Error::UnknownModel)?;
    Ok(Summary { parameters, rmse: fit.rmse, is_converged: fit.is_converged, is_accurate })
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
            calibrate: |[$($parameter,)* ..], engine, quotes, options| calibrate(&$model, engine, quotes, options),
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

    /// The parameters that the cells name. Blank cells name none.
    pub fn named(&self, names: &Input) -> Result<Vec<&'static str, MOST_PARAMETERS>, Problem> {
        names.pass_errors()?;
        let (known, mut named) = (self.signature.parameters, Vec::new());
        if !names.cells().all(|cell| cell.is_blank() || known.iter().any(|name| cell.spells(name))) {
            return Err(Problem::UnknownName(names.argument));
        }
        for &name in known.iter().filter(|name| names.cells().any(|cell| cell.spells(name))) {
            named.push(name).unwrap_or(());
        }
        Ok(named)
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
