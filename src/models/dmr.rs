//! Double mean reversion.

use super::process::Process;
use super::{Dynamics, InFamily, family, valid_sigma};
use crate::error::require_non_negative;
use crate::{Error, Real};

/// dS = beta (y - S) dt + sigma sqrt(S) dW, whose mean level follows
/// dy = xi (alpha - y) dt + kappa sqrt(y) dU with U independent of W. It takes no dividend yield.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dmr<R = f64> {
    pub(crate) beta: R,
    pub(crate) sigma: R,
    pub(crate) xi: R,
    pub(crate) alpha: R,
    pub(crate) kappa: R,
    pub(crate) y0: R,
}

impl<R: Real> Dmr<R> {
    /// `y0` is today's mean level. No parameter may be negative.
    pub fn new(beta: R, sigma: R, xi: R, alpha: R, kappa: R, y0: R) -> Result<Self, Error> {
        let valid = |value, error| require_non_negative(value, error, error);
        Ok(Self {
            beta: valid(beta, Error::DmrBetaOutOfRange)?,
            sigma: valid_sigma(sigma)?,
            xi: valid(xi, Error::DmrXiOutOfRange)?,
            alpha: valid(alpha, Error::DmrAlphaOutOfRange)?,
            kappa: valid(kappa, Error::DmrKappaOutOfRange)?,
            y0: valid(y0, Error::DmrY0OutOfRange)?,
        })
    }
}

impl<R: Real> InFamily for Dmr<R> {
    type Family = family::TwoFactor;
}

impl<R: Real> Dynamics<R> for Dmr<R> {
    fn process(&self) -> Process<'_, R> {
        Process::TwoFactor(*self)
    }
}
