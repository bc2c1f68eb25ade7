//! [`JumpDiffusion`] over a model that is known only at run time, as in C.

use super::model::{Binding, Model, Solvable, hold_with_no_schedule};
use crate::contract::Contract;
use crate::error::{Checked, Error, require};
use crate::models::process::Process;
use crate::models::{JumpDiffusion, Jumps, family};
use crate::solvers::Preset;

impl<'a> JumpDiffusion<'a, &'a dyn Model> {
    /// Checks what the types of [`JumpDiffusion::new`] ensure. The model has no schedule and no jumps yet.
    pub(crate) fn checked(diffusion: &'a dyn Model, jumps: Jumps<'a>) -> Result<Self, Error> {
        let process = diffusion.bind(Preset::default()).process;
        let takes_jumps = matches!(process, Process::OneFactor(_)) || !process.states_own_drift();
        require(takes_jumps, Error::JumpsNotAllowed).map(|()| Self { diffusion, jumps })
    }
}

impl Model for JumpDiffusion<'_, &dyn Model> {}

impl Solvable<f64> for JumpDiffusion<'_, &dyn Model> {
    /// Heston's own solver takes jumps, so a program that adds them to one factor links none for two.
    fn bind(&self, preset: Preset) -> Binding<'_, f64> {
        let plain = self.diffusion.bind(preset);
        match plain.process.with_jumps(&self.jumps) {
            process @ Process::OneFactor(_) => Binding::of::<family::Jumping>(process, preset),
            process => Binding { process, ..plain },
        }
    }

    fn hold(&self, contract: &Contract, price: Checked<f64>, tolerance: f64) -> Checked<f64> {
        hold_with_no_schedule(&self.bind(Preset::default()).process, contract, price, tolerance)
    }
}
