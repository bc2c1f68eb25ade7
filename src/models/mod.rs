//! How the underlying moves. A model gives coefficients and names its family; it solves nothing.

mod cev;
mod custom;
mod dmr;
mod gbm;
mod jump_diffusion;
pub mod jumps;
mod nmr;
pub mod process;

pub use cev::Cev;
pub use custom::{Custom, Diffusion};
pub use dmr::Dmr;
pub use gbm::Gbm;
pub use jump_diffusion::{JumpDiffusion, Kou, Merton};
pub use jumps::{JumpLaw, Jumps};
pub use nmr::Nmr;

use crate::contract::size;
use crate::{Error, Real};

/// Which solver serves a model's presets. They are types, so a program links only those it uses.
pub mod family {
    pub struct Lognormal;
    pub struct Diffusive;
    pub struct Jumping;
    pub struct TwoFactor;
}

/// What every model provides.
pub trait Dynamics<R: Real> {
    /// One of the types in [`family`].
    type Family;

    fn process(&self) -> process::Process<'_, R>;
}

fn valid_sigma<R: Real>(sigma: R) -> Result<R, Error> {
    size(sigma, Error::SigmaNotFinite, Error::SigmaNegative)
}
