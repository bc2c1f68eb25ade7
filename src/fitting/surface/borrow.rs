//! An expiry's yield from the pairs of a put and a call that are nearest the money.
//!
//! At the right yield both options of a pair have the same deviation. At another, Black's prices at their two
//! deviations differ by about the error in the forward, as put-call parity has it. The secant method finds the yield at
//! which a robust mean of those differences is 0.

use super::conversion::{Converter, Point};
use super::forwards::Forwards;
use super::lines::Line;
use crate::contract::{Rates, Side};
use crate::fitting::black;
use crate::fitting::sort::sort;
use crate::models::Schedule;
use crate::pricing::Engine;
use libm::log;

/// The pairs that are used. Their median withstands three bad ones.
const PAIRS: usize = 7;
const MAX_STEPS: usize = 12;
/// It ends once the forward is within this share of the pairs' half spread. The last step then leaves much less.
const TOLERANCE: f64 = 0.25;
/// A pair further from the forward than this many of its deviations holds an option that is nearly all payoff.
const FURTHEST: f64 = 2.0;

/// The indices of the put and the call at each strike that has a bid for both.
fn pairs(lines: &[Line]) -> impl Iterator<Item = [(usize, &Line); 2]> + Clone {
    let mut put = None;
    lines.iter().enumerate().filter(|(_, line)| line.is_used() && line.bid > 0.0).filter_map(move |entry| {
        if entry.1.side() == Side::Call {
            return put.take().filter(|(_, put): &(usize, &Line)| put.strike == entry.1.strike).map(|put| [put, entry]);
        }
        put = put.filter(|(_, put)| put.strike == entry.1.strike).or(Some(entry));
        None
    })
}

/// The yield of an expiry's `lines`, if they have a usable pair. `scratch` has room for a point of each line.
#[inline(never)]
pub fn implied(
    engine: &mut Engine,
    schedule: &Schedule,
    forwards: &Forwards,
    lines: &[Line],
    scratch: &mut [Point],
) -> Option<f64> {
    let &Line { maturity, rate, .. } = lines.first()?;
    // The call is the dearer below the forward, so counting such pairs finds the money whatever a few of them say.
    let below = pairs(lines).filter(|[(_, put), (_, call)]| call.mid() > put.mid()).count();
    let skipped = below.saturating_sub(PAIRS / 2).min(pairs(lines).count().saturating_sub(PAIRS));
    let nearest = pairs(lines).skip(skipped).take(PAIRS);

    // It starts from the parity of European options.
    let mut rates = Rates { rate, dividend_yield: 0.0 };
    let (forward, discount) = (forwards.forward(maturity, rates), forwards.discount(maturity, rate));
    let parity = nearest.clone().map(|[(_, put), (_, call)]| {
        let half_spread = 0.5 * (put.ask - put.bid + call.ask - call.bid) / (discount * forward);
        (log((put.strike + (call.mid() - put.mid()) / discount) / forward), half_spread)
    });
    rates.dividend_yield = -robust_mean(parity)?.0 / maturity;

    let (mut guesses, mut last) = ([[0.0; 2]; 2], None);
    for _ in 0..MAX_STEPS {
        let mut converter = Converter::new(engine, schedule, forwards, maturity, rates).ok()?;
        let (gap, half_spread) = forward_gap(&mut converter, lines, nearest.clone(), &mut guesses, scratch)?;
        // The gap's slope in the yield is the maturity for European options. Early exercise shortens their life.
        let slope = last.map_or(1.0, |(before, gap_before): (f64, f64)| {
            ((gap - gap_before) / ((rates.dividend_yield - before) * maturity)).clamp(0.1, 2.0)
        });
        last = Some((rates.dividend_yield, gap));
        rates.dividend_yield -= gap / (slope * maturity);
        if gap.abs() <= TOLERANCE * half_spread {
            return Some(rates.dividend_yield);
        }
    }
    None
}

/// By what share the pairs put the forward above the converter's, and their half spread in the same terms.
fn forward_gap<'a>(
    converter: &mut Converter,
    lines: &[Line],
    pairs: impl Iterator<Item = [(usize, &'a Line); 2]>,
    guesses: &mut [[f64; 2]; 2],
    scratch: &mut [Point],
) -> Option<(f64, f64)> {
    let ((puts, calls), mut count) = (scratch.split_at_mut_checked(scratch.len() / 2)?, 0);
    let points = pairs.filter_map(|pair| {
        let [put, call] = pair.map(|(index, line)| converter.black_point(index, line));
        put.zip(call).filter(|(put, call)| put.x.abs() <= FURTHEST * put.mid.min(call.mid))
    });
    for (slots, pair) in puts.iter_mut().zip(calls.iter_mut()).zip(points) {
        (*slots.0, *slots.1, count) = (pair.0, pair.1, count + 1);
    }
    for (points, guess) in [&mut *puts, &mut *calls].into_iter().zip(guesses) {
        converter.shift(lines, points.get_mut(..count)?, guess);
    }
    robust_mean(puts.iter().zip(calls.iter()).take(count).map(|(put, call)| {
        let value = |deviation| black::time_value(put.x, deviation);
        let half_spread = |point: &Point| value(point.mid * (1.0 + point.half_spread())) - value(point.mid);
        let gap = if (put.mid + call.mid).is_finite() { value(call.mid) - value(put.mid) } else { f64::NAN };
        (gap, half_spread(put) + half_spread(call))
    }))
}

/// Of values with their half spreads: the weighted mean of those whose spread holds the median, and the median half
/// spread.
#[inline(never)]
fn robust_mean(given: impl Iterator<Item = (f64, f64)>) -> Option<(f64, f64)> {
    let mut entries = heapless::Vec::<(f64, f64), PAIRS>::new();
    for entry in given.filter(|(value, half_spread)| value.is_finite() && half_spread.is_finite()) {
        entries.push(entry).ok()?;
    }
    sort(&mut entries, |a, b| a.1 < b.1);
    let usual = entries.get(entries.len() / 2)?.1;
    sort(&mut entries, |a, b| a.0 < b.0);
    let median = 0.5 * (entries.get(entries.len() / 2)?.0 + entries.get((entries.len() - 1) / 2)?.0);
    let near = entries.iter().filter(|(value, half_spread)| (value - median).abs() <= *half_spread);
    let (sum, total) = near.fold((0.0, 0.0), |(sum, total), (value, half_spread)| {
        let weight = 1.0 / (half_spread * half_spread + usual * usual);
        (sum + weight * value, total + weight)
    });
    Some((if total > 0.0 && total.is_finite() { sum / total } else { median }, usual))
}
