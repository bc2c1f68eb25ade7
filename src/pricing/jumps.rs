//! Jumps on top of a model that is known only at run time.

use super::model::Model;
use crate::error::Error;
use crate::models::one_factor::OneFactor;
use crate::models::process::Process;
use crate::models::{Dynamics, InFamily, Jumps, family};
use crate::solvers::Preset;

/// Lends `model` with `jumps` added, if it takes them.
pub fn lend_with_jumps(model: &dyn Model, jumps: &Jumps, borrow: &mut dyn FnMut(&dyn Model)) -> Result<(), Error> {
    match model.bind(Preset::default()).process {
        Process::OneFactor(process @ OneFactor { jumps: None, .. }) => {
            borrow(&Jumping(OneFactor { jumps: (jumps.intensity > 0.0).then_some(jumps), ..process }));
            Ok(())
        }
        _ => Err(Error::JumpsNotAllowed),
    }
}

struct Jumping<'a>(OneFactor<'a, f64>);

impl InFamily for Jumping<'_> {
    type Family = family::Jumping;
}

impl Dynamics<f64> for Jumping<'_> {
    fn process(&self) -> Process<'_, f64> {
        Process::OneFactor(self.0)
    }
}
