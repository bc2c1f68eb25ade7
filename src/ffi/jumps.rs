//! Jumps on top of any one-factor diffusion.

use super::description::{Description, Lend};
use super::model::am_model;
use crate::models::one_factor::OneFactor;
use crate::models::process::Process;
use crate::models::{Dynamics, InFamily, family};
use crate::{Error, JumpLaw, Jumps, Model, Preset};
use core::ffi::c_void;

/// The probability density of the log jump z, by which the spot S becomes S e^z.
pub type am_density_fn = Option<unsafe extern "C" fn(log_jump: f64, context: *mut c_void) -> f64>;

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Density {
    function: am_density_fn,
    context: *mut c_void,
}

/// A GBM, CEV, NMR or custom `diffusion` with the jumps of `am_model_merton`. The result holds a copy
/// of the diffusion. Jumps are compensated: the spot's expected change stays the diffusion's drift.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_model_with_normal_jumps(
    diffusion: *const am_model,
    lambda: f64,
    mu_j: f64,
    sigma_j: f64,
) -> am_model {
    let lend: Lend<f64> = |given, borrow| {
        let [lambda, mu_j, sigma_j, _] = given.jump_parameters;
        lend_with(given, Jumps::normal(lambda, mu_j, sigma_j)?, borrow)
    };
    unsafe { add(diffusion, [lambda, mu_j, sigma_j, 0.0], Density::default(), lend) }
}

/// Like `am_model_with_normal_jumps`, with the jumps of `am_model_kou`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_model_with_double_exponential_jumps(
    diffusion: *const am_model,
    lambda: f64,
    p: f64,
    eta_up: f64,
    eta_down: f64,
) -> am_model {
    let lend: Lend<f64> = |given, borrow| {
        let [lambda, p, eta_up, eta_down] = given.jump_parameters;
        lend_with(given, Jumps::double_exponential(lambda, p, eta_up, eta_down)?, borrow)
    };
    unsafe { add(diffusion, [lambda, p, eta_up, eta_down], Density::default(), lend) }
}

/// Like `am_model_with_normal_jumps`, with `lambda` jumps a year from your own law.
///
/// The log jump lies in [`lowest`, `highest`]; cut an endless tail where the mass beyond it, weighted
/// by max(1, e^z), is below 1e-10. There `density` must integrate to 1 within 1e-8, and should be
/// smooth but for a step or a kink at 0. It gets `context`, which must outlive the model's use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn am_model_with_custom_jumps(
    diffusion: *const am_model,
    lambda: f64,
    density: am_density_fn,
    lowest: f64,
    highest: f64,
    context: *mut c_void,
) -> am_model {
    let lend: Lend<f64> = |given, borrow| {
        let [lambda, lowest, highest, _] = given.jump_parameters;
        given.density.function.ok_or(Error::NullCallback)?;
        lend_with(given, Jumps::custom(lambda, &Law { density: given.density, lowest, highest })?, borrow)
    };
    unsafe { add(diffusion, [lambda, lowest, highest, 0.0], Density { function: density, context }, lend) }
}

/// A diffusion that takes no jumps gives a model that reports why.
unsafe fn add(diffusion: *const am_model, jump_parameters: [f64; 4], density: Density, lend: Lend<f64>) -> am_model {
    let refusal = |lend| Description::new(0.0, [0.0; 5], lend);
    match unsafe { Description::read(diffusion) } {
        None => refusal(|_, _| Err(Error::NullModel)),
        Some(base) if !base.is_intact() => refusal(|_, _| Err(Error::UnknownModel)),
        Some(base) if base.takes_jumps == 0 => refusal(|_, _| Err(Error::JumpsNotAllowed)),
        Some(&base) => Description { lend: Some(lend), takes_jumps: 0, density, jump_parameters, ..base },
    }
    .store()
}

fn lend_with(given: &Description<f64>, jumps: Jumps, borrow: &mut dyn FnMut(&dyn Model)) -> Result<(), Error> {
    given.lend_diffusion.ok_or(Error::JumpsNotAllowed)?(given, &mut |diffusion| {
        if let Process::OneFactor(process) = diffusion.bind(Preset::default()).process {
            borrow(&Jumping(OneFactor { jumps: (jumps.intensity > 0.0).then_some(&jumps), ..process }));
        }
    })
}

/// A [`JumpDiffusion`](crate::JumpDiffusion) whose diffusion is known only at run time.
struct Jumping<'a>(OneFactor<'a, f64>);

impl InFamily for Jumping<'_> {
    type Family = family::Jumping;
}

impl Dynamics<f64> for Jumping<'_> {
    fn process(&self) -> Process<'_, f64> {
        Process::OneFactor(self.0)
    }
}

impl Density {
    pub fn words(&self) -> [usize; 2] {
        [self.function.map_or(0, |function| function as usize), self.context.addr()]
    }
}

struct Law {
    density: Density,
    lowest: f64,
    highest: f64,
}

// A `Law` lives within one call, and the library starts no thread.
unsafe impl Sync for Law {}

impl JumpLaw for Law {
    fn density(&self, log_jump: f64) -> f64 {
        self.density.function.map_or(f64::NAN, |density| unsafe { density(log_jump, self.density.context) })
    }

    fn support(&self) -> (f64, f64) {
        (self.lowest, self.highest)
    }
}
