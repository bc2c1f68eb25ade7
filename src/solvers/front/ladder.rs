//! Raises the resolution until two solves in a row agree.

use super::march::{JumpTerm, March, State};
use super::solution::Solved;
use crate::Error;
use crate::math::Real;
use crate::math::lobatto::Basis;
use crate::solvers::{Preset, Purpose, Request, Resolution, Visitor};
use heapless::Vec;

/// The degree of the elements and the number of time steps.
const LEVELS: [(usize, usize); 11] =
    [(4, 8), (5, 12), (6, 20), (7, 28), (8, 40), (10, 60), (10, 90), (12, 135), (12, 200), (12, 320), (12, 512)];

/// The American and the European price at one spot, in units of the anchor.
#[derive(Clone, Copy)]
struct Sample<R> {
    spot: R,
    prices: [R; 2],
}

/// What one solve found, to hold against the next.
struct Findings<R> {
    samples: Vec<Sample<R>, 40>,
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
    let first = request.resolution.map_or(preset.pick([0, 2, 3]), |resolution| resolution.0 as usize);
    let mut findings = Findings { samples: Vec::new(), boundaries: [R::ZERO; 6] };
    let (mut resolution, mut accurate) = (Resolution::default(), false);
    let arrivals = state.equation.process.jumps.map_or(R::ZERO, |jumps| jumps.intensity * request.contract.maturity);
    for (level, &(degree, steps)) in LEVELS.iter().enumerate().skip(first) {
        resolution = Resolution(level as u32);
        state.basis = Basis::new(degree);
        if state.layout.is_shifted {
            state.equation.shift = R::of(0.15) * R::of(0.75).powf(R::from_count(level) - R::of(2.0));
        }
        let steps = (R::from_count(steps) * (R::ONE + R::of(0.15) * arrivals)).to_count();
        let tolerance = R::of(0.1) * promise;
        R::vectorized(March { state: &mut *state, jumps: &mut *jumps, steps, tolerance })?;
        accurate = request.resolution.is_some()
            || (level > first
                && state
                    .fronts
                    .iter()
                    .all(|front| front.defect <= R::of(3.0) * promise * state.spot(front.position()).max(R::ONE))
                && findings.agree(request, state, promise));
        if accurate {
            break;
        }
        findings.take(request, state);
    }
    visit(&Solved { state, contract: &request.contract, resolution, accurate: accurate && state.layout.is_sound });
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
        let ends = [(low - nearby).max(state.european.range.low), low, high, high + nearby];
        for x in ends.into_iter().chain(inner.filter(|&x| x > low && x < high)) {
            let _ =
                self.samples.push(Sample { spot: state.spot(x), prices: [state.price(x), state.european_price(x)] });
        }
    }

    fn agree<const E: usize>(&self, request: &Request<R>, state: &State<R, E>, promise: R) -> bool {
        let equation = &state.equation;
        let prices_agree = self.samples.iter().all(|sample| {
            let (x, allowed) = (
                equation.coordinate(sample.spot * equation.unit),
                R::of(1.0) * promise * sample.spot.max(equation.strike),
            );
            (state.price(x) - sample.prices[0]).abs() <= allowed
                && (request.purpose != Purpose::Greeks || (state.european_price(x) - sample.prices[1]).abs() <= allowed)
        });
        // A price is off by the square of the boundary's error.
        let boundaries_agree = self.boundaries.iter().zip(boundaries(request, state)).all(|(&before, now)| {
            before == now
                || (before - now).abs() <= R::of(0.1) * promise.sqrt() * now.min(before).max(request.contract.strike)
        });
        prices_agree && boundaries_agree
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
