//! The presets for every one-factor model but Black-Scholes: front tracking with spectral elements.
//!
//! The price is the European price plus the early exercise premium. Each solves the pricing equation
//! on a mesh of its own that moves with its one sharp feature: the strike, or the exercise boundary.

mod clock;
mod domain;
mod element;
mod equation;
mod european;
mod field;
mod ladder;
mod layout;
mod march;
mod mesh;
mod premium;
mod solution;
mod trace;

use super::{Preset, Request, Visitor};
use crate::math::lobatto::{Basis, MAX_NODES};
use crate::math::workspace::Workspace;
use crate::models::family;
use crate::models::process::Process;
use crate::{Error, Real};
use clock::ORDER;
use european::European;
use field::Field;
use layout::Layout;
use march::{JumpTerm, State};
use premium::Front;
use trace::Trace;

/// The elements of each mesh under a diffusion.
const ELEMENTS: usize = 8;

fn promise<R: Real>(preset: Preset) -> R {
    preset.promise::<family::Diffusive, R>()
}

/// Paths rarer than e^-this are left out.
fn rarity<R: Real>(preset: Preset) -> R {
    R::of(1.0) - promise::<R>(preset).ln()
}

/// Solves under a diffusion, on the stack.
pub fn solve<R: Real>(request: &Request<R>, preset: Preset, _: Workspace, visit: Visitor<R>) -> Result<(), Error> {
    let Process::OneFactor(process) = request.process else { return Err(Error::UnknownModel) };
    let layout = Layout::new(request, process, rarity(preset), &|_, _, _| Ok(R::ZERO))?;
    let mut pasts = [[[[R::ZERO; ELEMENTS]; MAX_NODES]; ORDER]; 3];
    let [european, near, far] = &mut pasts;
    run(request, preset, &layout, [european, near, far].map(|past| Field::new(past, None)), &mut (), visit)
}

fn run<R: Real, J: JumpTerm<R, E>, const E: usize>(
    request: &Request<R>,
    preset: Preset,
    layout: &Layout<R>,
    [european, near, far]: [Field<R, E>; 3],
    jumps: &mut J,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let sign = layout.equation.sign;
    let mut fronts = [Front::new(near, -sign), Front::new(far, sign)];
    let fronts = fronts
        .get_mut(usize::from(layout.origins[0].is_none())..1 + usize::from(layout.origins[1].is_some()))
        .unwrap_or_default();
    let mut state = State {
        layout,
        equation: layout.equation,
        basis: Basis::new(0),
        european: European::new(european, layout),
        fronts,
        meeting: None,
        trace: Trace::new(),
    };
    ladder::climb(request, preset, &mut state, jumps, visit)
}
