//! The models by the names of their Python classes.

use crate::fits::Quote;
use amprice::{Calibration, Engine, FittedParameter, Parametric};
use amprice::{Cev, Dmr, Error, Gbm, Heston, JumpDiffusion, Jumps, Kou, Merton, Model, Nmr};

pub type AnyModel = Box<dyn Known>;

/// A fit of any model.
pub struct Summary {
    pub parameters: Vec<FittedParameter>,
    pub rmse: f64,
    pub is_converged: bool,
    pub is_accurate: bool,
}

type Quotes<'a> = &'a mut dyn ExactSizeIterator<Item = Quote>;

/// A model that can start a calibration.
pub trait Known: Model + Send + Sync {
    fn calibrate(&self, engine: &mut Engine, quotes: Quotes, options: Calibration) -> Result<Summary, Error>;
}

impl<M: Model + Parametric + Send + Sync> Known for M {
    fn calibrate(&self, engine: &mut Engine, quotes: Quotes, options: Calibration) -> Result<Summary, Error> {
        let (fit, is_accurate) = match engine.calibrate(self, quotes, options) {
            Ok(fit) => (fit, true),
            Err(failure) => {
                let error = failure.error();
                (failure.best().ok_or(error)?, false)
            }
        };
        Ok(Summary {
            parameters: fit.parameters().to_vec(),
            rmse: fit.rmse,
            is_converged: fit.is_converged,
            is_accurate,
        })
    }
}

/// The parameters are in the order of the C constructor's.
pub fn model(name: &str, parameters: &[f64]) -> Result<AnyModel, Error> {
    Ok(match (name, parameters) {
        ("Gbm", &[sigma]) => Box::new(Gbm::new(sigma)?),
        ("Cev", &[sigma, alpha]) => Box::new(Cev::new(sigma, alpha)?),
        ("Nmr", &[a, b, c, v, sigma, gamma]) => Box::new(Nmr::new(a, b, c, v, sigma, gamma)?),
        ("Dmr", &[beta, sigma, xi, alpha, kappa, y0]) => Box::new(Dmr::new(beta, sigma, xi, alpha, kappa, y0)?),
        ("Merton", &[sigma, lambda, mu_j, sigma_j]) => Box::new(Merton::new(sigma, lambda, mu_j, sigma_j)?),
        ("Kou", &[sigma, lambda, p, eta_up, eta_down]) => Box::new(Kou::new(sigma, lambda, p, eta_up, eta_down)?),
        ("Heston", &[v0, kappa, theta, xi, rho]) => Box::new(Heston::new(v0, kappa, theta, xi, rho)?),
        ("Bates", &[v0, kappa, theta, xi, rho, lambda, mu_j, sigma_j]) => {
            Box::new(JumpDiffusion::new(Heston::new(v0, kappa, theta, xi, rho)?, Jumps::normal(lambda, mu_j, sigma_j)?))
        }
        _ => return Err(Error::UnknownModel),
    })
}
