//! What one solve found, held against the next.

use super::march::State;
use crate::math::Real;
use crate::math::lobatto::Basis;
use crate::solvers::{Interval, Problem, Purpose};
use heapless::Vec;

/// The samples beside the spots, in standard deviations.
const SAMPLE_GAPS: [f64; 3] = [0.0, 0.25, 0.625];

/// In units of the anchor.
#[derive(Clone, Copy)]
struct Sample<R> {
    spot: R,
    american: R,
    european: R,
}

pub struct Findings<R> {
    samples: Vec<Sample<R>, 38>,
    regions: [[R; 2]; 3],
    gamma: R,
}

impl<R: Real> Findings<R> {
    pub fn new() -> Self {
        Self { samples: Vec::new(), regions: [[R::ZERO; 2]; 3], gamma: R::ZERO }
    }

    /// Errors change sign from place to place, so the samples cover the spots' surroundings.
    pub fn take<const E: usize>(&mut self, problem: &Problem<R>, state: &State<R, E>) {
        self.samples.clear();
        (self.regions, self.gamma) = (regions(problem, state), gamma(problem, state));
        if problem.purpose == Purpose::Boundary || problem.spots.low == R::ZERO {
            return;
        }
        let [low, high] = [problem.spots.low, problem.spots.high].map(|spot| state.equation.coordinate(spot));
        let (deviation, Interval { low: least, high: greatest }) =
            (state.european.spread(problem.contract.maturity).min(R::ONE), state.european.range);
        let mut sample = |x: R| {
            let _ = self.samples.push(Sample {
                spot: state.spot(x),
                american: state.price(x),
                european: state.european_price(x),
            });
        };
        for gap in [R::of(SAMPLE_GAPS[0]), R::of(SAMPLE_GAPS[1]), R::of(SAMPLE_GAPS[2])] {
            sample((low - gap * deviation).max(least));
            sample((high + gap * deviation).min(greatest));
        }
        for mesh in
            core::iter::once(&state.european.field.mesh).chain(state.fronts.iter().map(|front| &front.field.mesh))
        {
            let inner = mesh.starts.iter().zip(&mesh.widths).map(|(&start, &width)| start + R::of(0.45) * width);
            inner.filter(|&x| x > low && x < high).for_each(&mut sample);
        }
    }

    /// The largest difference from this solve, as a multiple of what is allowed; infinite for NaN.
    pub fn gap<const E: usize>(&self, problem: &Problem<R>, state: &State<R, E>, tolerance: R) -> R {
        let (equation, mut gap) = (&state.equation, R::ZERO);
        let mut note = |difference: R, allowed: R| {
            let ratio = difference.abs() / allowed;
            gap = if ratio.is_nan() { R::INFINITY } else { gap.max(ratio) };
        };
        for sample in &self.samples {
            let x = equation.coordinate(sample.spot * equation.unit);
            let allowed = tolerance * sample.spot.max(equation.strike).max(R::EPSILON);
            note(state.price(x) - sample.american, allowed);
            // At the top degrees the error in space stops falling, and a chance agreement would last.
            let has_stalled = problem.purpose == Purpose::Price && state.basis.degree() + 1 >= Basis::<R>::MAX_DEGREE;
            if problem.purpose == Purpose::Greeks || has_stalled {
                note(state.european_price(x) - sample.european, allowed);
            }
        }
        // A price is off by the square of the boundary's error.
        for (&before, &now) in self.regions.as_flattened().iter().zip(regions(problem, state).as_flattened()) {
            if before != now {
                note(before - now, R::of(0.1) * tolerance.sqrt() * now.min(before).max(problem.contract.strike));
            }
        }
        for front in state.fronts.iter() {
            note(front.defect, R::of(3.0) * tolerance * state.spot(front.position()).max(R::ONE));
        }
        gap
    }

    pub fn gamma_agrees<const E: usize>(&self, problem: &Problem<R>, state: &State<R, E>, tolerance: R) -> bool {
        let floor = R::ONE / state.equation.strike.max(problem.contract.spot / state.equation.unit);
        problem.purpose != Purpose::Greeks
            || (gamma(problem, state) - self.gamma).abs() <= tolerance.sqrt() * (self.gamma.abs() + floor)
    }
}

/// Gamma at the spot, if it is asked for.
fn gamma<R: Real, const E: usize>(problem: &Problem<R>, state: &State<R, E>) -> R {
    let spot = Some(problem.contract.spot).filter(|&spot| problem.purpose == Purpose::Greeks && spot > R::ZERO);
    spot.and_then(|spot| state.quote(state.equation.coordinate(spot))).map_or(R::ZERO, |quote| quote.gamma)
}

/// The ends of the region today and at two later times, if they are asked for.
fn regions<R: Real, const E: usize>(problem: &Problem<R>, state: &State<R, E>) -> [[R; 2]; 3] {
    if problem.purpose != Purpose::Boundary {
        return [[R::ZERO; 2]; 3];
    }
    let regions = [R::ONE, R::of(0.3), R::of(0.05)]
        .map(|part| state.region(problem.contract.side, part * problem.contract.maturity));
    regions.map(|region| [region.lower, region.upper])
}
