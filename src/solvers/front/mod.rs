//! The presets for every one-factor model but Black-Scholes: front tracking with spectral elements.
//!
//! The price is the European price plus the early exercise premium. Each solves the pricing equation
//! on a mesh of its own that moves with its one sharp feature: the strike, or the exercise boundary.

mod clock;
mod domain;
mod edges;
mod element;
mod equation;
mod european;
mod field;
mod jumps;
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
use field::{Field, Past};
use jumps::Jumper;
use layout::Layout;
use march::{JumpTerm, State};
use mesh::Nodal;
use premium::Front;
use trace::Trace;

/// The elements of each mesh under a diffusion.
const ELEMENTS: usize = 8;
/// With jumps, prices also vary far from the strike and the boundary.
const JUMP_ELEMENTS: usize = 16;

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

/// The bytes that [`solve_with_jumps`] needs.
pub const fn workspace_size<R: Real>() -> usize {
    let field = Workspace::size_for::<Past<R, JUMP_ELEMENTS>>(1) + Workspace::size_for::<Nodal<R, JUMP_ELEMENTS>>(1);
    3 * field + Jumper::<R, JUMP_ELEMENTS>::WORKSPACE_SIZE
}

/// Solves under a diffusion that may have jumps.
pub fn solve_with_jumps<R: Real>(
    request: &Request<R>,
    preset: Preset,
    mut workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let (Process::OneFactor(process), Some(jumps)) = (request.process, request.process.jumps()) else {
        return solve(request, preset, workspace, visit);
    };
    let maturity = request.contract.maturity;
    let widening = |equation: &equation::Equation<R>, rarity, direction| {
        jumps::reach::widening(jumps, equation, maturity, rarity, direction)
    };
    let mut layout = Layout::new(request, process, rarity(preset), &widening)?;
    let is_plain = !layout.is_shifted && !layout.outgrows_forward && layout.origins.contains(&None);
    let mut jumper =
        Jumper::<R, JUMP_ELEMENTS>::new(jumps, layout.range.high - layout.range.low, is_plain, &mut workspace)?;
    layout.jump_square = jumps::reach::mean_square(jumps);
    layout.is_sound &= jumper.is_sound();
    let mut field = || Ok::<_, Error>(Field::new(workspace.take_one()?, Some(workspace.take_one()?)));
    run(request, preset, &layout, [field()?, field()?, field()?], &mut jumper, visit)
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
