//! Jumps on top of a model that is known only at run time.

use super::bounds::Bounds;
use super::carry::Carry;
use super::model::{Binding, Model, Solvable};
use crate::contract::Contract;
use crate::error::{Checked, Error, require};
use crate::models::process::Process;
use crate::models::{Jumps, family};
use crate::solvers::Preset;

/// What [`JumpDiffusion`](crate::JumpDiffusion) is to a model of a known type.
pub struct WithJumps<'a> {
    model: &'a dyn Model,
    jumps: Jumps<'a>,
}

impl<'a> WithJumps<'a> {
    /// The model has no schedule and no jumps yet.
    pub fn new(model: &'a dyn Model, jumps: Jumps<'a>) -> Result<Self, Error> {
        let process = model.bind(Preset::default()).process;
        let takes_jumps = matches!(process, Process::OneFactor(_)) || !process.states_own_drift();
        require(takes_jumps, Error::JumpsNotAllowed).map(|()| Self { model, jumps })
    }
}

impl Model for WithJumps<'_> {}

impl Solvable<f64> for WithJumps<'_> {
    /// Heston's own solver takes jumps, so a program that adds them to one factor links none for two.
    fn bind(&self, preset: Preset) -> Binding<'_, f64> {
        let plain = self.model.bind(preset);
        match plain.process.with_jumps(&self.jumps) {
            process @ Process::OneFactor(_) => Binding::of::<family::Jumping>(process, preset),
            process => Binding { process, ..plain },
        }
    }

    fn hold(&self, contract: &Contract, price: Checked<f64>, tolerance: f64) -> Checked<f64> {
        let bounds = || Bounds::new(&self.bind(Preset::default()).process, contract, &Carry::plain(contract));
        Bounds::hold_lazily(contract, price, tolerance, bounds)
    }
}
