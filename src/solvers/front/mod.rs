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
mod findings;
mod grading;
mod jumps;
mod ladder;
mod layout;
mod march;
mod mesh;
mod premium;
mod retreat;
mod solution;
mod trace;

use super::{Preset, Problem, Visitor};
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
/// For the precise preset, and with jumps, where prices also vary far from the strike and the boundary.
const FINE_ELEMENTS: usize = 16;

fn promise<R: Real>(preset: Preset) -> R {
    preset.promise::<family::Diffusive, R>()
}

/// Paths rarer than e^-this are left out.
fn rarity<R: Real>(preset: Preset) -> R {
    R::ONE - promise::<R>(preset).ln()
}

/// Solves under a diffusion.
pub fn solve<R: Real>(
    problem: &Problem<R>,
    preset: Preset,
    mut workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let Process::OneFactor(process) = problem.process else { return Err(Error::UnknownModel) };
    let layout = Layout::new(problem, process, rarity(preset), &|_, _, _| Ok(R::ZERO))?;
    if preset.attainable::<R>() == Preset::Precise {
        in_workspace(problem, preset, &layout, &mut workspace, &mut (), visit)
    } else if layout.origins.contains(&None) {
        on_stack::<R, 1>(problem, preset, &layout, visit)
    } else {
        on_stack::<R, 2>(problem, preset, &layout, visit)
    }
}

/// A function of its own, so that only a problem with two boundaries takes the stack for both.
#[inline(never)]
fn on_stack<R: Real, const FRONTS: usize>(
    problem: &Problem<R>,
    preset: Preset,
    layout: &Layout<R>,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let mut past = [[[R::ZERO; ELEMENTS]; MAX_NODES]; ORDER];
    let mut pasts = [[[[R::ZERO; ELEMENTS]; MAX_NODES]; ORDER]; FRONTS];
    let mut fronts = pasts.each_mut().map(|past| Front::new(Field::new(past, None)));
    run(problem, preset, layout, Field::new(&mut past, None), &mut fronts, &mut (), visit)
}

#[inline(never)]
fn in_workspace<R: Real, J: JumpTerm<R, FINE_ELEMENTS>>(
    problem: &Problem<R>,
    preset: Preset,
    layout: &Layout<R>,
    workspace: &mut Workspace,
    jumps: &mut J,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let mut field = || {
        let terms = layout.equation.process.jumps.map(|_| workspace.take_one()).transpose()?;
        Ok::<_, Error>(Field::new(workspace.take_one()?, terms))
    };
    let mut fronts = [Front::new(field()?), Front::new(field()?)];
    run(problem, preset, layout, field()?, &mut fronts, jumps, visit)
}

/// The bytes that [`solve`] needs.
pub fn workspace_size<R: Real>(preset: Preset) -> usize {
    if preset.attainable::<R>() == Preset::Precise { 3 * Workspace::size_for::<Past<R, FINE_ELEMENTS>>(1) } else { 0 }
}

/// The bytes that [`solve_with_jumps`] needs.
pub fn workspace_size_with_jumps<R: Real>() -> usize {
    let field = Workspace::size_for::<Past<R, FINE_ELEMENTS>>(1) + Workspace::size_for::<Nodal<R, FINE_ELEMENTS>>(1);
    3 * field + Jumper::<R, FINE_ELEMENTS>::WORKSPACE_SIZE
}

/// Solves under a diffusion that may have jumps.
pub fn solve_with_jumps<R: Real>(
    problem: &Problem<R>,
    preset: Preset,
    mut workspace: Workspace,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let (Process::OneFactor(process), Some(jumps)) = (problem.process, problem.process.jumps()) else {
        return solve(problem, preset, workspace, visit);
    };
    let maturity = problem.contract.maturity;
    let widening = |equation: &equation::Equation<R>, rarity, direction| {
        jumps::reach::widening(jumps, equation, maturity, rarity, direction)
    };
    let mut layout = Layout::new(problem, process, rarity(preset), &widening)?;
    let is_plain = !layout.is_shifted && !layout.outgrows_forward && layout.origins.contains(&None);
    let mut jumper =
        Jumper::<R, FINE_ELEMENTS>::new(jumps, layout.range.high - layout.range.low, is_plain, &mut workspace)?;
    layout.jump_square = jumps::reach::mean_square(jumps);
    layout.max_steps /= jumper.cost();
    layout.is_sound &= jumper.is_sound();
    in_workspace(problem, preset, &layout, &mut workspace, &mut jumper, visit)
}

#[inline(always)]
fn run<'a, R: Real, J: JumpTerm<R, E>, const E: usize>(
    problem: &Problem<R>,
    preset: Preset,
    layout: &Layout<R>,
    european: Field<'a, R, E>,
    fronts: &mut [Front<'a, R, E>],
    jumps: &mut J,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let fronts = fronts.get_mut(..layout.origins.iter().flatten().count()).unwrap_or_default();
    let mut state = State {
        layout,
        equation: layout.equation,
        basis: Basis::new(0),
        european: European::new(european, layout),
        fronts,
        meeting: None,
        trace: Trace::new(),
    };
    ladder::climb(problem, preset, &mut state, jumps, visit)
}
