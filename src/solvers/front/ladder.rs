//! Raises the resolution until two solves in a row agree.

use super::findings::Findings;
use super::layout::Layout;
use super::march::{JumpTerm, March, State};
use super::solution::Solved;
use crate::Error;
use crate::math::lobatto::Basis;
use crate::math::{Real, simd};
use crate::solvers::{Preset, Problem, Resolution, Visitor};

/// The time steps of each rung, for a problem with no jumps and no mean reversion.
const STEPS: [u16; 11] = [8, 13, 20, 30, 45, 68, 100, 150, 225, 340, 512];
/// Two rungs agree within this share of each preset's promise. The finer is usually seven times nearer the truth.
const AGREEMENT: [f64; 3] = [0.4, 0.55, 0.4];
/// The gap allowed just before the one that agrees: a steeper fall is luck. Where errors fall unevenly, less.
const EARLIER_GAP: f64 = 8.0;
const UNEVEN_GAP: f64 = 2.5;
/// With no earlier gap to go by, that allowed where the first rungs can err alike.
const LONE_GAP: f64 = 0.25;
/// With a boundary near zero the error falls slowly, and is several times the last gap.
const NEAR_ZERO_GAP: f64 = 0.35;
/// The coordinate's shift on the first rung, where it has one.
const FIRST_SHIFT: f64 = 0.25;
/// How many rungs may be spent on gamma once the prices agree.
const GAMMA_RUNGS: u8 = 4;
/// From this rung on, the climb ends at a gap above `HOPELESS_GAP` that two rungs have not halved.
const PATIENCE: u8 = 4;
const HOPELESS_GAP: f64 = 300.0;

/// The resolution of one solve.
#[derive(Clone, Copy)]
struct Rung {
    /// How many solves came before.
    index: u8,
    degree: u8,
    steps: u16,
}

impl Rung {
    /// `None` past the last rung.
    fn new<R: Real>(layout: &Layout<R>, preset: Preset, index: u8) -> Option<Self> {
        let (first, least_degree): (usize, usize) = preset.pick([(0, 4), (1, 5), (3, 6)]);
        // Jumps are explicit, so their number bounds the step. A strong drift sweeps the kink
        // through the wide elements.
        let arrivals = layout.equation.process.jumps.map_or(R::ZERO, |jumps| jumps.intensity * layout.maturity);
        let settling = R::ZERO.max(layout.schedule.growth - R::of(0.3));
        let effort = R::ONE + R::of(0.12) * arrivals + R::of(1.5) * settling;
        let steps = (R::from_count(usize::from(*STEPS.get(first + usize::from(index))?)) * effort).to_count();
        let degree =
            least_degree + usize::from(index) + usize::from(settling > R::of(0.4) && preset == Preset::Accurate);
        // Two rungs in a row never share a degree, or they would share its error.
        let degree = degree.min(Basis::<R>::MAX_DEGREE - degree.saturating_sub(Basis::<R>::MAX_DEGREE) % 2);
        (steps <= layout.max_steps.into()).then_some(Self { index, degree: degree as u8, steps: steps as u16 })
    }

    fn pack(self) -> Resolution {
        Resolution(u32::from(self.steps) << 16 | u32::from(self.degree) << 8 | u32::from(self.index))
    }

    fn unpack(Resolution(bits): Resolution) -> Self {
        Self { index: bits as u8, degree: (bits >> 8) as u8, steps: (bits >> 16) as u16 }
    }

    /// Every approximation tightens from rung to rung, so that none can hide in their agreement.
    fn solve<R: Real, J: JumpTerm<R, E>, const E: usize>(
        self,
        state: &mut State<R, E>,
        jumps: &mut J,
        tolerance: R,
    ) -> Result<(), Error> {
        state.basis = Basis::new(self.degree.into());
        let fineness = (0..self.index).fold(R::ONE, |fineness, _| fineness * R::of(0.7));
        if state.layout.is_shifted {
            state.equation.shift =
                (0..self.index).fold(R::of(FIRST_SHIFT), |shift, _| shift * state.layout.shift_decay);
        }
        let tolerance = (R::of(0.3) * tolerance * fineness * fineness).max(R::EPSILON);
        // A second front on the stack leaves no room for a matrix of vectors.
        let is_cramped = E == super::ELEMENTS && state.fronts.len() > 1;
        let march = March { state, jumps, steps: self.steps.into(), tolerance };
        if is_cramped { simd::run_scalar(march) } else { R::vectorized(march) }
    }
}

pub fn climb<R: Real, J: JumpTerm<R, E>, const E: usize>(
    problem: &Problem<R>,
    preset: Preset,
    state: &mut State<R, E>,
    jumps: &mut J,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let share = preset.pick([R::of(AGREEMENT[0]), R::of(AGREEMENT[1]), R::of(AGREEMENT[2])]);
    let tolerance = share * super::promise(preset);
    let first = problem.resolution.map(Rung::unpack).or_else(|| Rung::new(state.layout, preset, 0));
    // With too many jumps to step through, a rough solve is the best there is.
    let mut rung = first.unwrap_or(Rung { index: u8::MAX, degree: 0, steps: STEPS[0] });
    let (mut findings, mut earlier_gaps) = (Findings::new(), [R::INFINITY; 2]);
    let accurate = loop {
        rung.solve(state, jumps, tolerance)?;
        if problem.resolution.is_some() || first.is_none() {
            break first.is_some();
        }
        let gap = if rung.index == 0 { R::INFINITY } else { findings.gap(problem, state, tolerance) };
        // Where errors fall unevenly two rungs can agree by chance, so three must.
        let is_near_zero =
            state.fronts.iter().any(|front| front.is_absorbed() || state.spot(front.position()) < state.equation.shift);
        let is_uneven = is_near_zero
            || state.layout.is_swept
            || state.meeting.is_some()
            || (state.layout.is_shifted && preset == Preset::Precise);
        let allowed = if is_near_zero { R::of(NEAR_ZERO_GAP) } else { R::ONE };
        let is_wary = preset == Preset::Precise
            || problem.process.jumps().is_some()
            || state.layout.reversion * state.layout.maturity > R::ONE;
        let agrees = match rung.index {
            _ if is_uneven => gap <= allowed && earlier_gaps[1] <= R::of(UNEVEN_GAP),
            1 => gap <= if is_wary { R::of(LONE_GAP) } else { allowed },
            _ => gap <= allowed && earlier_gaps[1] <= R::of(EARLIER_GAP),
        };
        // Gamma jumps at the boundary, so that it need not settle.
        if agrees && (rung.index > GAMMA_RUNGS || findings.gamma_agrees(problem, state, tolerance)) {
            break state.layout.is_sound;
        }
        let is_hopeless = rung.index >= PATIENCE && gap > R::of(HOPELESS_GAP) && gap + gap >= earlier_gaps[0];
        match Rung::new(state.layout, preset, rung.index + 1) {
            Some(next) if !is_hopeless => rung = next,
            _ => break agrees && state.layout.is_sound,
        }
        findings.take(problem, state);
        earlier_gaps = [earlier_gaps[1], gap];
    };
    visit(&Solved { state, contract: &problem.contract, resolution: rung.pack(), accurate });
    Ok(())
}
