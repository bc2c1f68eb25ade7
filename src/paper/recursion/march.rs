//! Finds each step's boundary by value matching: there, holding on is worth the payoff.

use super::Premium;
use crate::paper::chart::{Chart, Motion};
use crate::{Error, Real};

/// The search for a sign change takes at most this many strides, each longer than the last.
const STRIDES: usize = 16;
const REFINEMENTS: usize = 30;
/// No stride in ln S is longer.
const LONGEST_STRIDE: f64 = 0.5;
/// The boundary stays within this distance in ln S of its limit at expiry.
const DEEPEST: f64 = 12.0;

/// A candidate boundary: how far into the money it lies from the limit at expiry, in ln S, and how
/// much more than the payoff holding on is worth there.
#[derive(Clone, Copy)]
struct Trial<R> {
    depth: R,
    excess: R,
}

/// Fills in the boundary.
#[inline(never)]
pub fn run<R: Real>(premium: &mut Premium<R>) -> Result<(), Error> {
    let terminal = premium.tail(0);
    let spot_at = |depth: R| terminal.edge * (terminal.side.sign::<R>() * depth).exp();
    let mut chart: Option<Chart<R>> = None;
    if let Some(jumps) = &mut premium.jumps {
        jumps.start(terminal);
    }
    let (mut depth, mut last_move, mut last_miss) = (R::ZERO, R::ZERO, R::INFINITY);
    for step in 1..premium.scheme.steps + 1 {
        let (previous, weight) = (premium.tail(step - 1), premium.weight(step - 1));
        if let Some(jumps) = &mut premium.jumps {
            jumps.advance(step - 1, previous, weight);
        }
        if !premium.has_boundary() {
            continue;
        }
        let deviation = premium.motion.deviation(previous.edge)? / R::from_count(premium.scheme.steps).sqrt();
        // The boundary moves about as the square root of the time left.
        let slowing = (R::from_count(2 * step).max(R::of(3.0)) - R::of(3.0)) / R::from_count(2 * step - 1);
        let guess = depth + (last_move * slowing.sqrt()).max(R::ZERO).min(R::of(0.5) * deviation.min(R::ONE));
        let (found, is_root) = find_root(guess, R::of(2.0) * last_miss, deviation, &mut |depth| {
            let spot = spot_at(depth);
            let chart = match &mut chart {
                Some(chart) if chart.serves(spot) => chart,
                slot => recentre(slot, &premium.motion, spot)?,
            };
            // At zero horizon half of the paths from the boundary are in the region.
            let now = R::of(0.25) * premium.step_length() * premium.gain_at(spot)?;
            Ok(Trial { depth, excess: premium.holding_value(chart, spot, step) + now - premium.contract.payoff(spot) })
        })?;
        (depth, last_move, last_miss) = (found, found - depth, (found - guess).abs());
        premium.set_boundary(step, spot_at(depth), is_root);
    }
    Ok(())
}

/// A function of its own, so that the new chart's copies are on the stack only once.
#[inline(never)]
fn recentre<'c, R: Real>(
    slot: &'c mut Option<Chart<R>>,
    motion: &Motion<R>,
    spot: R,
) -> Result<&'c mut Chart<R>, Error> {
    Ok(slot.insert(Chart::new(motion, spot)?))
}

/// The root next to `start`, and whether there is one; `deviation` is over one step.
///
/// The excess has nearly a double root, and an error in the density can lift it clear of zero. Then
/// the answer is where it comes closest.
fn find_root<R: Real>(
    start: R,
    stride: R,
    deviation: R,
    try_at: &mut dyn FnMut(R) -> Result<Trial<R>, Error>,
) -> Result<(R, bool), Error> {
    let mut stride = stride.max(R::by_precision(2e-4, 3e-2) * deviation).min(R::of(0.5) * deviation);
    let mut near = try_at(start)?;
    let (is_held, mut closest) = (near.excess > R::ZERO, near);
    for _ in 0..STRIDES {
        let depth = near.depth + stride.min(R::of(LONGEST_STRIDE)) * if is_held { R::ONE } else { -R::ONE };
        let far = try_at(depth.max(R::ZERO).min(R::of(DEEPEST)))?;
        if !(near.excess + far.excess).is_finite() {
            break;
        } else if (far.excess > R::ZERO) != is_held {
            return Ok((refine(near, far, deviation, try_at)?, true));
        } else if !is_held && far.depth == R::ZERO {
            return Ok((R::ZERO, true));
        } else if far.excess.abs() < closest.excess.abs() {
            closest = far;
        } else if is_held && stride > deviation {
            break;
        }
        (near, stride) = (far, stride * if stride < R::of(0.1) * deviation { R::of(4.0) } else { R::of(2.0) });
    }
    Ok((closest.depth, false))
}

/// Anderson and Bjorck's variant of false position. The excess bends on the scale of `deviation`, so
/// the error of a secant is about the product of the distances to its ends over that.
fn refine<R: Real>(
    mut kept: Trial<R>,
    mut latest: Trial<R>,
    deviation: R,
    try_at: &mut dyn FnMut(R) -> Result<Trial<R>, Error>,
) -> Result<R, Error> {
    for _ in 0..REFINEMENTS {
        let step = (kept.depth - latest.depth) * (latest.excess / (latest.excess - kept.excess));
        if !step.is_finite() {
            break;
        } else if (step / deviation * ((kept.depth - latest.depth) / deviation)).abs() <= R::by_precision(1e-7, 1e-3) {
            return Ok(latest.depth + step);
        }
        let next = try_at(latest.depth + step)?;
        if (next.excess > R::ZERO) == (latest.excess > R::ZERO) {
            let shrink = R::ONE - next.excess / latest.excess;
            kept.excess *= if shrink > R::ZERO { shrink } else { R::of(0.5) };
        } else {
            kept = latest;
        }
        latest = next;
    }
    Ok(latest.depth)
}
