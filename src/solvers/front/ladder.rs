//! Raises the resolution until two solves in a row agree.

use super::layout::Layout;
use super::march::{JumpTerm, March, State};
use super::solution::Solved;
use crate::Error;
use crate::math::Real;
use crate::math::lobatto::Basis;
use crate::solvers::{Preset, Purpose, Request, Resolution, Span, Visitor};
use heapless::Vec;

/// The time steps at each level, for a problem with no jumps and no mean reversion.
const STEPS: [u16; 11] = [8, 13, 20, 30, 45, 68, 100, 150, 225, 340, 512];
/// No solve takes more steps than this.
const MAX_STEPS: usize = 6000;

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
        (steps <= MAX_STEPS).then_some(Self { index, degree: degree as u8, steps: steps as u16 })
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
        promise: R,
    ) -> Result<(), Error> {
        state.basis = Basis::new(self.degree.into());
        let fineness = (0..self.index).fold(R::ONE, |fineness, _| fineness * R::of(0.7));
        if state.layout.is_shifted {
            state.equation.shift = R::of(0.2) * fineness;
        }
        let tolerance = (R::of(0.3) * promise * fineness * fineness).max(R::EPSILON);
        R::vectorized(March { state, jumps, steps: self.steps.into(), tolerance })
    }
}

/// The American and the European price at one spot, in units of the anchor.
#[derive(Clone, Copy)]
struct Sample<R> {
    spot: R,
    prices: [R; 2],
}

/// What one solve found, to hold against the next.
struct Findings<R> {
    samples: Vec<Sample<R>, 30>,
    boundaries: [R; 6],
}

pub fn climb<R: Real, J: JumpTerm<R, E>, const E: usize>(
    request: &Request<R>,
    preset: Preset,
    state: &mut State<R, E>,
    jumps: &mut J,
    visit: Visitor<R>,
) -> Result<(), Error> {
    let promise: R = super::promise(preset);
    let first = request.resolution.map(Rung::unpack).or_else(|| Rung::new(state.layout, preset, 0));
    // With too many jumps to step through, a rough solve is the best there is.
    let mut rung = first.unwrap_or(Rung { index: u8::MAX, degree: 0, steps: STEPS[0] });
    let mut findings = Findings { samples: Vec::new(), boundaries: [R::ZERO; 6] };
    let accurate = loop {
        rung.solve(state, jumps, promise)?;
        if request.resolution.is_some()
            || (rung.index > 0 && first.is_some() && findings.agree(request, state, promise))
        {
            break state.layout.is_sound;
        }
        let Some(next) = Rung::new(state.layout, preset, rung.index.saturating_add(1)) else { break false };
        findings.take(request, state);
        rung = next;
    };
    visit(&Solved { state, contract: &request.contract, resolution: rung.pack(), accurate });
    Ok(())
}

impl<R: Real> Findings<R> {
    /// Errors change sign from place to place, so the samples cover the spots' surroundings.
    fn take<const E: usize>(&mut self, request: &Request<R>, state: &State<R, E>) {
        self.samples.clear();
        self.boundaries = boundaries(request, state);
        if request.purpose == Purpose::Boundary || request.spots.low == R::ZERO {
            return;
        }
        let [low, high] = [request.spots.low, request.spots.high].map(|spot| state.equation.coordinate(spot));
        let nearby = R::of(0.25) * state.european.spread(request.contract.maturity).min(R::ONE);
        let meshes =
            core::iter::once(&state.european.field.mesh).chain(state.fronts.iter().map(|front| &front.field.mesh));
        let inner = meshes
            .flat_map(|mesh| mesh.starts.iter().zip(&mesh.widths))
            .map(|(&start, &width)| start + R::of(0.45) * width);
        let Span { low: least, high: greatest } = state.european.range;
        let around = [R::ZERO, nearby, R::of(2.5) * nearby];
        let ends = around.into_iter().flat_map(|gap| [(low - gap).max(least), (high + gap).min(greatest)]);
        for x in ends.chain(inner.filter(|&x| x > low && x < high)) {
            let _ =
                self.samples.push(Sample { spot: state.spot(x), prices: [state.price(x), state.european_price(x)] });
        }
    }

    fn agree<const E: usize>(&self, request: &Request<R>, state: &State<R, E>, promise: R) -> bool {
        let equation = &state.equation;
        let prices_agree = self.samples.iter().all(|sample| {
            let (x, allowed) = (
                equation.coordinate(sample.spot * equation.unit),
                R::of(0.8) * promise * sample.spot.max(equation.strike),
            );
            (state.price(x) - sample.prices[0]).abs() <= allowed
                && (request.purpose != Purpose::Greeks || (state.european_price(x) - sample.prices[1]).abs() <= allowed)
        });
        // A price is off by the square of the boundary's error.
        let boundaries_agree = self.boundaries.iter().zip(boundaries(request, state)).all(|(&before, now)| {
            before == now
                || (before - now).abs() <= R::of(0.1) * promise.sqrt() * now.min(before).max(request.contract.strike)
        });
        let allowed = |x: R| R::of(3.0) * promise * state.spot(x).max(R::ONE);
        prices_agree && boundaries_agree && state.fronts.iter().all(|front| front.defect <= allowed(front.position()))
    }
}

/// The ends of the region today and at two later times, if they are asked for.
fn boundaries<R: Real, const E: usize>(request: &Request<R>, state: &State<R, E>) -> [R; 6] {
    let mut ends = [R::ZERO; 6];
    if request.purpose == Purpose::Boundary {
        for (ends, part) in ends.as_chunks_mut().0.iter_mut().zip([R::ONE, R::of(0.3), R::of(0.05)]) {
            let region = state.region(request.contract.side, part * request.contract.maturity);
            *ends = [region.lower, region.upper];
        }
    }
    ends
}
