//! How the underlying moves. A model gives coefficients and names its family; it solves nothing.

mod cev;
mod curves;
mod custom;
mod dividends;
mod dmr;
mod gbm;
mod heston;
mod jump_diffusion;
pub mod jumps;
mod nmr;
pub mod one_factor;
pub mod parameters;
pub mod process;
pub mod schedule;
pub mod two_factor;
pub mod windows;

pub use cev::Cev;
pub use curves::Pillar;
pub use custom::{Custom, Diffusion};
pub use dividends::Dividend;
#[cfg(feature = "ffi")]
pub use dividends::LONGEST_LIST;
pub use dmr::Dmr;
pub use gbm::Gbm;
pub use heston::Heston;
pub use jump_diffusion::{JumpDiffusion, Kou, Merton};
pub use jumps::{JumpLaw, Jumps};
pub use nmr::Nmr;
pub use schedule::Schedule;
pub use windows::Window;

use crate::error::{Error, require_non_negative};
use crate::math::Real;

/// Which solver serves a model's presets. They are types, so a program links only those it uses.
pub mod family {
    pub struct Lognormal;
    pub struct Diffusive;
    pub struct Jumping;
    pub struct TwoFactor;
    pub struct StochasticVolatility;

    /// A family whose models take jumps.
    pub trait TakesJumps {
        /// The family that they are then in.
        type WithJumps;
    }

    impl TakesJumps for Lognormal {
        type WithJumps = Jumping;
    }

    impl TakesJumps for Diffusive {
        type WithJumps = Jumping;
    }

    impl TakesJumps for StochasticVolatility {
        type WithJumps = TwoFactor;
    }
}

/// Names a model's solver.
pub trait InFamily {
    /// One of the types in [`family`].
    type Family;
}

/// What every model provides.
pub trait Dynamics<R: Real> {
    fn process(&self) -> process::Process<'_, R>;
}

fn valid_sigma<R: Real>(sigma: R) -> Result<R, Error> {
    require_non_negative(sigma, Error::SigmaNotFinite, Error::SigmaNegative)
}
