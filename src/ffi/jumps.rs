//! Jumps on top of a diffusion.

use super::description::{Density, Description, Lend, Parts, am_density_fn};
use super::model::am_model;
use super::parameters::Tag;
use crate::error::Error;
use crate::models::{JumpDiffusion, JumpLaw, Jumps};
use crate::pricing::Model;
use core::ffi::c_void;

/// A GBM, CEV, NMR, Heston or custom `diffusion` with the jumps of `am_model_merton`. The result holds a
/// copy of the diffusion. Jumps are compensated: the spot's expected change stays the diffusion's drift.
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
    unsafe { add(diffusion, Tag::NORMAL_JUMPS, [lambda, mu_j, sigma_j, 0.0], Density::default(), lend) }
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
    unsafe { add(diffusion, Tag::DOUBLE_EXPONENTIAL_JUMPS, [lambda, p, eta_up, eta_down], Density::default(), lend) }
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
        let density = given.parts()?.density;
        density.function.ok_or(Error::NullCallback)?;
        lend_with(given, Jumps::custom(lambda, &Law { density, lowest, highest })?, borrow)
    };
    unsafe {
        add(diffusion, Tag::CUSTOM_JUMPS, [lambda, lowest, highest, 0.0], Density { function: density, context }, lend)
    }
}

/// The jumps go under any lists that the model has.
unsafe fn add(
    diffusion: *const am_model,
    tag: Tag,
    jump_parameters: [f64; 4],
    density: Density,
    lend: Lend<f64>,
) -> am_model {
    let compose = |mut base: Description<f64>, outermost, parts: Parts<f64>| {
        let refuse: Lend<f64> = |_, _| Err(Error::JumpsNotAllowed);
        let lend = Some(if parts.without_jumps.is_none() { lend } else { refuse });
        let parts = Parts { without_jumps: parts.without_schedule.or(outermost), density, ..parts };
        (base.jump_tag, base.jump_parameters) = (tag, jump_parameters);
        match parts.without_schedule {
            None => base.with_parts(lend, parts),
            Some(_) => base.with_parts(outermost, Parts { without_schedule: lend, ..parts }),
        }
    };
    Description::composed(unsafe { Description::read(diffusion) }, compose).store()
}

fn lend_with(given: &Description<f64>, jumps: Jumps, borrow: &mut dyn FnMut(&dyn Model)) -> Result<(), Error> {
    let mut outcome = Ok(());
    let lend = given.parts()?.without_jumps.ok_or(Error::UnknownModel)?;
    lend(given, &mut |diffusion| outcome = JumpDiffusion::checked(diffusion, jumps).map(|model| borrow(&model)))
        .and(outcome)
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
