//! A quintic spline through a solution's price, delta and gamma, with each piece checked against the solution.

use super::bounds::Bounds;
use super::solved::Quote;
use crate::contract::Region;
use crate::error::Checked;
use crate::math::Real;
use crate::solvers::presets::{GREEK_FLOOR, Promises};
use crate::solvers::{Interval, Solution, Valuation};

const MAX_KNOTS: usize = 192;
/// No piece is wider than this share of its middle, so that none can hide a part of the exercise region.
const WIDEST_PIECE: f64 = 0.2;
/// The shares of the promises that the spline may use, for the price and for the Greeks. The solver has the rest.
const PRICE_SHARE: f64 = 0.1;
const GREEK_SHARE: f64 = 0.4;

#[derive(Clone, Copy, Debug, Default)]
struct Knot<R> {
    spot: R,
    quote: Quote<R>,
}

/// What is known of the piece that starts at a knot. The worse come first.
mod state {
    pub const UNCHECKED: u8 = 0;
    pub const PRICE_MISSES: u8 = 1;
    pub const GREEKS_MISS: u8 = 2;
    /// It misses, and halving it cannot help.
    pub const DOUBTFUL: u8 = 3;
    pub const QUINTIC: u8 = 4;
    /// Delta is the cubic through the ends' delta and gamma. That serves where the solver's prices are too noisy for
    /// their differences to give the Greeks.
    pub const CUBIC_DELTA: u8 = 5;
    /// The same, with gamma a straight line. That serves where the solver's gamma is not the slope of its delta, as in a
    /// grid's first cells beside the boundary.
    pub const LINEAR_GAMMA: u8 = 6;
}

/// Any bits are a valid value.
#[derive(Clone, Debug)]
pub struct Spline<R> {
    count: usize,
    /// Ascending.
    knots: [Knot<R>; MAX_KNOTS],
    states: [u8; MAX_KNOTS],
}

impl<R: Real> Spline<R> {
    pub fn blank() -> Self {
        Self { count: 0, knots: [Knot::default(); MAX_KNOTS], states: [state::UNCHECKED; MAX_KNOTS] }
    }

    /// `None` if it holds no knots.
    pub fn at(&self, spot: R, bounds: &Bounds<R>) -> Option<Checked<Quote<R>>> {
        let knots = self.knots.get(..self.count)?;
        let index = knots.partition_point(|knot| knot.spot < spot).min(knots.len().checked_sub(1)?).saturating_sub(1);
        let (left, state) = (knots.get(index)?, *self.states.get(index)?);
        let value = knots.get(index + 1).map_or(left.quote, |right| between([left, right], spot, state, bounds));
        Some(Checked { value, accurate: state >= state::QUINTIC })
    }

    /// Halves the pieces that miss, those whose price does first, for as long as there is room. The region only tells
    /// where gamma may jump, so a doubtful one, or a second part of it, costs knots and no accuracy.
    pub fn fit(
        &mut self,
        solution: &dyn Solution<R>,
        bounds: &Bounds<R>,
        range: Interval<R>,
        region: Region<R>,
        promises: Promises<R>,
    ) {
        let mut is_accurate = true;
        let mut knot_at = |spot: R| {
            let Checked { value: Valuation { price, delta, gamma, .. }, accurate } = solution.quote(spot);
            is_accurate &= accurate;
            Knot { spot, quote: Quote { price, delta, gamma } }
        };
        let clear = R::ONE + boundary_gap();
        let breaks = [region.lower, region.upper, bounds.strike()].map(|spot| [spot / clear, spot * clear]);
        let next = |last: &R| {
            breaks.as_flattened().iter().filter(|&spot| spot > last).fold(range.high, |next, &spot| spot.min(next))
        };
        for spot in core::iter::successors(Some(range.low), |last| (*last < range.high).then(|| next(last))) {
            self.insert(self.count, knot_at(spot));
        }
        // Each pass checks a piece or adds a knot, and a new knot leaves two pieces to check.
        for _ in 0..3 * MAX_KNOTS {
            let Some((index, worst)) = self.worst_piece().filter(|&(_, worst)| worst < state::DOUBTFUL) else { break };
            let Some(&left) = self.knots.get(index) else { break };
            let right = self.knots.get(index + 1).copied().filter(|_| self.count > 1).unwrap_or(left);
            let spot = R::of(0.5) * (left.spot + right.spot);
            let middle = knot_at(spot);
            let found = if worst == state::UNCHECKED {
                check([&left, &middle, &right], bounds, region, promises)
            } else {
                worst
            };
            // A price that misses is mended at once. The Greeks wait, so that they cannot take its room.
            let is_halved = found == state::PRICE_MISSES || worst == state::GREEKS_MISS;
            let found = match is_halved {
                true if spot > left.spot && spot < right.spot && self.insert(index + 1, middle) => state::UNCHECKED,
                true => state::DOUBTFUL,
                false => found,
            };
            self.states.iter_mut().skip(index).take(1).for_each(|state| *state = found);
        }
        if !is_accurate {
            self.doubt_unconfirmed(solution);
        }
    }

    /// Marks each piece at whose ends or middle the solver could not keep its promises.
    fn doubt_unconfirmed(&mut self, solution: &dyn Solution<R>) {
        let knots = self.knots.get(..self.count).unwrap_or_default();
        for (index, (left, state)) in knots.iter().zip(&mut self.states).enumerate() {
            let (low, high) = (left.spot, knots.get(index + 1).unwrap_or(left).spot);
            if ![low, R::of(0.5) * (low + high), high].into_iter().all(|spot| solution.quote(spot).accurate) {
                *state = state::DOUBTFUL;
            }
        }
    }

    /// The first piece that is unchecked, or else the widest of the worst state, so that no one place takes all the room.
    fn worst_piece(&self) -> Option<(usize, u8)> {
        let states = self.states.iter().copied().take(self.count.saturating_sub(1).max(1)).enumerate();
        let (index, worst) = states.clone().min_by_key(|&(_, state)| state)?;
        let width = |index: usize| {
            self.knots.get(index + 1).zip(self.knots.get(index)).map(|(right, left)| right.spot / left.spot)
        };
        let rivals = states.skip(index).take_while(|_| worst != state::UNCHECKED).filter(|&(_, state)| state == worst);
        Some(rivals.fold((index, worst), |widest, rival| if width(rival.0) > width(widest.0) { rival } else { widest }))
    }

    /// Whether there was room.
    fn insert(&mut self, index: usize, knot: Knot<R>) -> bool {
        let (Some(knots), Some(states)) =
            (self.knots.get_mut(index..=self.count), self.states.get_mut(index..=self.count))
        else {
            return false;
        };
        let mut moving = (knot, state::UNCHECKED);
        for (knot, state) in knots.iter_mut().zip(states) {
            moving = (core::mem::replace(knot, moving.0), core::mem::replace(state, moving.1));
        }
        self.count += 1;
        true
    }
}

/// The state of a piece, from the solver's values in its middle.
///
/// With t from 0 to 1, the quintic's error is about t^3 (1 - t)^3 (a + b (t - 1/2)). The middle shows a in the price and
/// in gamma, where each is largest, and b in delta. The part with b adds at most 0.1 `width` times delta's miss to the
/// price's error, and 8 / `width` times it to gamma's. The cubic's error shows in delta, and gives 12.4 / `width` times
/// that in gamma.
fn check<R: Real>(
    [left, middle, right]: [&Knot<R>; 3],
    bounds: &Bounds<R>,
    region: Region<R>,
    promises: Promises<R>,
) -> u8 {
    let (width, strike) = (right.spot - left.spot, bounds.strike());
    let misses = |state: u8| {
        let (found, right) = (between([left, right], middle.spot, state, bounds), middle.quote);
        [found.price - right.price, found.delta - right.delta, found.gamma - right.gamma].map(R::abs)
    };
    let [price, delta, _] = misses(state::QUINTIC);
    let allowed = R::of(PRICE_SHARE) * promises.price * middle.spot.max(strike);
    if !(width <= R::of(WIDEST_PIECE) * middle.spot && price + R::of(0.1) * width * delta <= allowed) {
        return state::PRICE_MISSES;
    }
    // Within the boundary's promise of it, gamma may be that of either side.
    let is_beside =
        |edge: R| (left.spot - edge).abs().max((right.spot - edge).abs()) <= promises.boundary * edge.max(strike);
    let has_jump = [region.lower, region.upper].into_iter().filter(|edge| edge.is_finite()).any(is_beside);
    let least =
        |size: fn(&Quote<R>) -> R| size(&left.quote).abs().min(size(&middle.quote).abs()).min(size(&right.quote).abs());
    let share = R::of(GREEK_SHARE) * promises.greek;
    let allowed = [least(|quote| quote.delta) + R::of(GREEK_FLOOR), least(|quote| quote.gamma) + R::ONE / strike]
        .map(|size| share * size);
    let passes = |&(state, factor): &(u8, R)| {
        let [_, delta, gamma] = misses(state);
        is_sliver([left, right]) || (delta <= allowed[0] && (has_jump || gamma + factor * delta / width <= allowed[1]))
    };
    [(state::QUINTIC, R::of(8.0)), (state::CUBIC_DELTA, R::of(12.4)), (state::LINEAR_GAMMA, R::of(12.4))]
        .into_iter()
        .find(passes)
        .map_or(state::GREEKS_MISS, |(state, _)| state)
}

/// The relative distance from a jump in gamma to the knots on its two sides.
fn boundary_gap<R: Real>() -> R {
    R::by_precision(1e-9, 4e-6)
}

/// Whether the piece is so narrow that rounding would swamp a polynomial's derivatives.
fn is_sliver<R: Real>([left, right]: [&Knot<R>; 2]) -> bool {
    right.spot - left.spot <= R::of(4.0) * boundary_gap::<R>() * left.spot
}

fn between<R: Real>([left, right]: [&Knot<R>; 2], spot: R, state: u8, bounds: &Bounds<R>) -> Quote<R> {
    let is_exercised = |knot: &Knot<R>| {
        knot.quote.gamma == R::ZERO && knot.quote.delta.abs() == R::ONE && knot.quote.price == bounds.payoff(knot.spot)
    };
    if is_exercised(left) && is_exercised(right) {
        return Quote { price: bounds.payoff(spot), ..left.quote };
    } else if is_sliver([left, right]) {
        return Quote { price: left.quote.price + left.quote.delta * (spot - left.spot), ..left.quote };
    }
    let (from, to, width) = (left.quote, right.quote, right.spot - left.spot);
    let (per_width, half) = (R::ONE / width, R::of(0.5));
    let t = (spot - left.spot) * per_width;
    let (slope, curvature) = (from.delta * width, from.gamma * width * width);
    let (slope_gap, curvature_gap) = (to.delta * width - slope - curvature, to.gamma * width * width - curvature);
    let terms = |price_gap: R| {
        [
            R::of(10.0) * price_gap - R::of(4.0) * slope_gap + half * curvature_gap,
            R::of(7.0) * slope_gap - R::of(15.0) * price_gap - curvature_gap,
            R::of(6.0) * price_gap - R::of(3.0) * slope_gap + half * curvature_gap,
        ]
    };
    let of_prices @ [cubic, quartic, quintic] = terms(to.price - from.price - slope - half * curvature);
    let price = from.price + t * (slope + t * (half * curvature + t * (cubic + t * (quartic + t * quintic))));
    // The gap in the price that leaves no fifth power makes delta a cubic.
    let [cubic, quartic, quintic] =
        if state >= state::CUBIC_DELTA { terms(half * slope_gap - curvature_gap / R::of(12.0)) } else { of_prices };
    let slope =
        slope + t * (curvature + t * (R::of(3.0) * cubic + t * (R::of(4.0) * quartic + t * R::of(5.0) * quintic)));
    let curvature = curvature + t * (R::of(6.0) * cubic + t * (R::of(12.0) * quartic + t * R::of(20.0) * quintic));
    let gamma = if state == state::LINEAR_GAMMA {
        from.gamma + t * (to.gamma - from.gamma)
    } else {
        per_width * per_width * curvature
    };
    Quote { price, delta: per_width * slope, gamma }
}
