//! The boundary's integral equation (`ao_bdy_appr`, `ao_jump_bdy_appr`): at the boundary, holding on is worth the
//! payoff. It is solved one step at a time from expiry (`ao_num`, `ao_jump_num`).
//!
//! The unknown is the boundary's depth: its distance in ln S into the money from its limit at expiry. The residual,
//! the holding value less the payoff, falls with the depth. The steps before predict both the root and the residual's
//! slope, so that most steps take one evaluation and a chord step; the others bracket the root. Lengths below are in
//! deviations over one step, the scale on which the residual curves.

use super::premium::Premium;
use crate::error::Error;
use crate::math::Real;
use crate::math::interpolation::Polynomial;
use crate::math::roots::{self, Point};
use crate::paper::count::{Count, Order};
use crate::paper::lamperti::{ContinuousPart, Lamperti};

/// The root is extrapolated by a cubic in the square root of the time left.
const PREDICTOR_POINTS: usize = 4;
/// No prediction, and no first stride in search of a bracket, goes further.
const LONGEST_MOVE: f64 = 0.5;
/// The search takes at most this many strides, each four times the last while shorter than `SHORT_STRIDE`, then twice.
const STRIDES: usize = 16;
const SHORT_STRIDE: f64 = 0.1;
/// In ln S, no stride is longer, and the boundary is no deeper.
const LONGEST_STRIDE: f64 = 0.5;
const DEEPEST: f64 = 12.0;

/// Over this length the residual's change stands clear of its rounding. A secant across twice the length errs by at
/// most its square, which is thus the root's tolerance.
fn shortest_stride<R: Real>() -> R {
    R::by_precision(1e-3, 3e-2)
}

type Residual<'a, R> = &'a mut dyn FnMut(R) -> Result<Point<R>, Error>;

/// Fills in the boundary.
#[inline(never)]
pub fn solve<R: Real, M: Order, N: Count>(premium: &mut Premium<R, M, N>) -> Result<(), Error> {
    let terminal = premium.region(0);
    let spot_at = |depth: R| terminal.end * (terminal.side.sign::<R>() * depth).exp();
    let (mut lamperti, mut predictor) = (None::<Lamperti<R>>, Predictor::new());
    if let Some(jumps) = &mut premium.jumps {
        jumps.start(terminal);
    }
    for step in 1..premium.scheme.steps.get() + 1 {
        let (previous, weight) = (premium.region(step - 1), premium.weight(step - 1));
        if let Some(jumps) = &mut premium.jumps {
            jumps.advance(step - 1, previous, weight);
        }
        if !premium.has_boundary() {
            continue;
        }
        let deviation = premium.model.deviation(previous.end)? / R::from_count(premium.scheme.steps.get()).sqrt();
        let root = predictor.next_root(step, deviation, &mut |depth| {
            let spot = spot_at(depth);
            let lamperti = match &mut lamperti {
                Some(lamperti) if lamperti.is_central(spot) => lamperti,
                slot => recentre(slot, &premium.model, spot)?,
            };
            // The trapezoid's last half step, in which half of the paths from the boundary are in the region.
            let now = R::of(0.25) * premium.step_length() * premium.gain_at(spot)?;
            Ok(Point { x: depth, y: premium.holding_value(lamperti, spot, step) + now - premium.contract.payoff(spot) })
        })?;
        premium.set_boundary(step, spot_at(root.depth), root.exists);
    }
    Ok(())
}

/// A function of its own, so that the new transform's copies are on the stack only once.
#[inline(never)]
fn recentre<'l, R: Real>(
    slot: &'l mut Option<Lamperti<R>>,
    model: &ContinuousPart<R>,
    spot: R,
) -> Result<&'l mut Lamperti<R>, Error> {
    Ok(slot.insert(Lamperti::new(model, spot)?))
}

/// The residual has nearly a double root, and an error in the density can lift it clear of zero. Then no root exists,
/// and the depth is where it comes closest.
struct Root<R> {
    depth: R,
    exists: bool,
    /// The residual's, where it was measured.
    slope: Option<R>,
}

/// What the steps so far tell of the next.
struct Predictor<R> {
    /// The latest first.
    depths: [R; PREDICTOR_POINTS],
    /// The last prediction's error.
    error: R,
    /// The residual's slope, and the step that measured it.
    slope: Option<(R, usize)>,
}

impl<R: Real> Predictor<R> {
    fn new() -> Self {
        Self { depths: [R::ZERO; PREDICTOR_POINTS], error: R::INFINITY, slope: None }
    }

    fn next_root(&mut self, step: usize, deviation: R, residual: Residual<R>) -> Result<Root<R>, Error> {
        // A step with no root is only near a point of the curve, so a line serves better after one.
        let points = if self.slope.is_some() { PREDICTOR_POINTS } else { 2 };
        let earlier = (0..step).rev().map(|step| R::from_count(step).sqrt()).zip(self.depths).take(points);
        let predicted = Polynomial::<R, PREDICTOR_POINTS>::through(earlier).at(R::from_count(step).sqrt());
        let rise = (predicted - self.depths[0]).max(R::ZERO).min(R::of(LONGEST_MOVE) * deviation.min(R::ONE));
        let first = residual(self.depths[0] + rise)?;
        let (distance, is_close) = self.slope.map_or((self.error, false), |(slope, measured)| {
            // The slope changes more slowly than the time left does, which bounds the chord step's error.
            let (distance, age) = (-first.y / slope, R::from_count(step - measured) / R::from_count(step));
            let tolerance = shortest_stride::<R>() * shortest_stride::<R>() * deviation;
            (distance, distance.abs() * age <= tolerance && first.x + distance > R::ZERO)
        });
        let root = if is_close {
            Root { depth: first.x + distance, exists: true, slope: None }
        } else {
            let root = search(first, R::of(1.5) * distance.abs(), deviation, residual)?;
            self.slope = root.slope.map(|slope| (slope, step));
            root
        };
        self.depths.rotate_right(1);
        (self.depths[0], self.error) = (root.depth, root.depth - first.x);
        Ok(root)
    }
}

/// The root next to `start`, by strides that grow until the residual changes sign.
fn search<R: Real>(start: Point<R>, stride: R, deviation: R, residual: Residual<R>) -> Result<Root<R>, Error> {
    let mut stride = stride.max(shortest_stride::<R>() * deviation).min(R::of(LONGEST_MOVE) * deviation);
    let (is_held, mut near, mut closest) = (start.y > R::ZERO, start, start);
    for _ in 0..STRIDES {
        let depth = near.x + stride.min(R::of(LONGEST_STRIDE)) * if is_held { R::ONE } else { -R::ONE };
        let far = residual(depth.max(R::ZERO).min(R::of(DEEPEST)))?;
        if !(near.y + far.y).is_finite() {
            break;
        } else if (far.y > R::ZERO) != is_held {
            return secant_in_bracket([near, far], R::of(2.0) * shortest_stride::<R>() * deviation, residual);
        } else if !is_held && far.x == R::ZERO {
            return Ok(Root { depth: R::ZERO, exists: true, slope: None });
        } else if far.y.abs() < closest.y.abs() {
            closest = far;
        } else if is_held && stride > deviation {
            break;
        }
        (near, stride) = (far, stride * if stride < R::of(SHORT_STRIDE) * deviation { R::of(4.0) } else { R::of(2.0) });
    }
    Ok(Root { depth: closest.x, exists: false, slope: None })
}

/// Narrows the bracket to `width`, and takes the secant across it.
fn secant_in_bracket<R: Real>(
    [mut a, mut b]: [Point<R>; 2],
    width: R,
    residual: Residual<R>,
) -> Result<Root<R>, Error> {
    let mut outcome = Ok(());
    roots::between(a, b, width, &mut |depth| match residual(depth) {
        Ok(point) => {
            *if (point.y > R::ZERO) == (a.y > R::ZERO) { &mut a } else { &mut b } = point;
            point.y
        }
        Err(error) => {
            outcome = Err(error);
            R::ZERO
        }
    });
    let slope = (b.y - a.y) / (b.x - a.x);
    let exists = slope.is_finite();
    outcome.map(|()| Root {
        depth: if exists { a.x - a.y / slope } else { a.x },
        exists,
        slope: exists.then_some(slope),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn late_roots_take_little_over_one_evaluation_each() {
        let (mut predictor, mut late_calls) = (Predictor::new(), 0);
        for step in 1..=100 {
            let exact = 0.01 * (step as f64 * (1e3 / step as f64).ln()).sqrt();
            let residual = &mut |x: f64| {
                late_calls += usize::from(step > 50);
                Ok(Point { x, y: ((exact - x) / 0.01).exp_m1() * (step as f64).powf(-0.3) })
            };
            let root = predictor.next_root(step, 0.01, residual).unwrap();
            assert!(root.exists && (root.depth - exact).abs() < 1e-8, "{step}: {} for {exact}", root.depth);
        }
        assert!(late_calls < 60, "{late_calls}");
    }

    #[test]
    fn a_residual_that_stays_positive_has_no_root() {
        let residual = |x: f64| Point { x, y: (x - 0.02).powi(2) + 1e-6 };
        let root = search(residual(0.0), 0.005, 0.01, &mut |x| Ok(residual(x))).unwrap();
        assert!(!root.exists && (root.depth - 0.02).abs() < 0.01);
    }
}
