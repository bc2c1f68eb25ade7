//! The premium representation of the time value W = V - sign (1 - S), for a strike of 1. The sign is 1 for a put.
//!
//! With G the time value at a later date, and the gain from exercise g = sign (r - q S),
//!
//! W = E[discounted G] - integral of E[discounted g, where the option is held] dt
//!
//! (Kim 1990, with G in the place of the payoff). W is 0 in the exercise region, so near the boundary every term is
//! small and nothing cancels. The spot is S = A + e^x, where A is the part in escrow.

use super::clock::Clock;
use super::lognormal::{Forwards, Jet};
use super::node::{Escrow, Group, KeptNode, Node, Place};
use super::piecewise::{Piecewise, Quadrature};
use super::row::{PARAMETERS, Row, blocks};
use crate::math::real::Float;
use crate::math::simd::SimdTask;
use crate::math::{Lanes, Real, vector};

/// The time value at the clock's time.
#[derive(Clone, Copy)]
pub struct TimeValue<'a, R> {
    pub sign: R,
    pub later: Piecewise<'a, R>,
    pub has_tangents: bool,
    pub nodes: &'a [KeptNode<R>],
    pub groups: &'a [Group<R>],
    pub clock: &'a Clock<R>,
    pub quadrature: Quadrature<R>,
}

/// The time value at a row of places.
#[derive(Clone, Copy, Default)]
pub struct Values<R> {
    pub jet: Jet<Row<R>>,
    pub place: Place<Row<R>>,
}

impl<R: Real> TimeValue<'_, R> {
    /// At the first `count` log spots.
    pub fn at(&self, x: &Row<R>, count: usize) -> Values<R> {
        self.expected(x, &Forwards::default(), &Row::default(), count)
    }

    /// Its discounted expectation from `earlier` years before, which leaves out the gain in between.
    #[inline(always)]
    pub fn expected(&self, x: &Row<R>, forwards: &Forwards<R>, earlier: &Row<R>, count: usize) -> Values<R> {
        let mut values = Values::default();
        self.expect(x, forwards, earlier, count, &mut values);
        values
    }

    /// [`TimeValue::expected`] in place.
    pub fn expect(&self, x: &Row<R>, forwards: &Forwards<R>, earlier: &Row<R>, count: usize, values: &mut Values<R>) {
        values.place.x = *x;
        if self.has_tangents {
            R::vectorized(Evaluate::<R, true> { source: self, forwards, earlier, count, values });
        } else {
            R::vectorized(Evaluate::<R, false> { source: self, forwards, earlier, count, values });
        }
    }

    pub fn without_tangents(self) -> Self {
        Self { has_tangents: false, ..self }
    }
}

struct Evaluate<'a, R, const HAS_TANGENTS: bool> {
    source: &'a TimeValue<'a, R>,
    forwards: &'a Forwards<R>,
    earlier: &'a Row<R>,
    count: usize,
    values: &'a mut Values<R>,
}

impl<R: Real, const HAS_TANGENTS: bool> SimdTask<R> for Evaluate<'_, R, HAS_TANGENTS> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) {
        let Self { source, forwards, values, .. } = self;
        let (sign, clock) = (V::splat(source.sign), source.clock);
        let (one, half) = (V::of(1.0), V::of(0.5));
        for at in blocks::<V>(self.count) {
            let (x, earlier) = (V::load(&values.place.x, at), V::load(self.earlier, at));
            let (variance, drift) = (V::splat(forwards.variance) * earlier, V::splat(forwards.drift()) * earlier);
            let (cash, asset) = (discounted(forwards.rate, earlier), discounted(forwards.dividend_yield, earlier));
            let (spot, carry, held) = (vector::exp(x), cash / asset, V::splat(clock.escrow.value));
            let duration = earlier.mul_add(held, V::splat(clock.escrow.duration)) * carry;
            let place = Place { x, spot, escrow: Escrow { value: held * carry, duration } };

            let (time, total) = (V::splat(clock.time) + earlier, V::splat(clock.integrals.variance) + variance);
            let deviation = total.max(V::splat(R::by_precision(1e-24, 1e-14))).sqrt();
            let median = x + V::splat(clock.integrals.drift()) + drift;
            let discount = cash * V::splat(R::ONE + clock.interest.discount);
            let mean = spot * asset * V::splat(R::ONE + clock.dividends.discount) / discount;
            let found = source.later.convolve(HAS_TANGENTS, source.quadrature, [median, deviation, mean]);

            let interest = cash * V::splat(clock.interest.value);
            let (paid, whole) = (asset * V::splat(clock.dividends.value), spot + place.escrow.value);
            let mut sum = Jet {
                value: discount * found.value - sign * (interest - paid * whole),
                slope: discount * found.slope + sign * paid * spot,
                curvature: discount * found.curvature + sign * paid * spot,
                tangents: [
                    discount * (found.tangents[0] + total * (found.curvature - found.slope)),
                    discount * (found.tangents[1] + time * (found.slope - found.value))
                        + sign * (earlier * interest - paid * duration),
                    discount * (found.tangents[2] - time * found.slope) + sign * paid * (duration - earlier * whole),
                ],
            };
            for p in 0..PARAMETERS {
                let accrued =
                    cash * V::splat(clock.interest.tangents[p]) - asset * whole * V::splat(clock.dividends.tangents[p]);
                sum.tangents[p] = sum.tangents[p] - sign * accrued;
            }

            let mut nodes = source.nodes.iter();
            for Group { count, forwards, end, shrinkage } in source.groups {
                for kept in nodes.by_ref().take(*count) {
                    let node = Node {
                        time: V::splat(kept.time) + earlier,
                        variance: V::splat(kept.variance) + variance,
                        level: V::splat(kept.level) - drift,
                        cash_weight: V::splat(kept.cash_weight) * cash,
                        asset_weight: V::splat(kept.asset_weight) * asset,
                        tangents: [
                            V::converted(kept.tangents[0]),
                            V::converted(kept.tangents[1]),
                            V::converted(kept.tangents[2]),
                        ],
                    };
                    let gain = node.gain(sign, forwards, &place, HAS_TANGENTS || forwards.dividend_yield != R::ZERO);
                    (sum.value, sum.slope) = (sum.value - gain.value(), sum.slope - gain.slope());
                    sum.curvature = sum.curvature - gain.curvature();
                    if HAS_TANGENTS {
                        // The gain's derivative as the times stretch, by the pricing equation.
                        let (inside, rate) = (V::splat(kept.time - (clock.time - *end)), V::splat(forwards.rate));
                        let diffused = half * V::splat(forwards.variance) * gain.vega() / node.variance;
                        let escrowed = sign * node.escrow_weight(forwards, &gain) * place.escrow.value;
                        let drifted = (rate - V::splat(forwards.dividend_yield)) * (gain.slope() - escrowed);
                        let stretched = (one - rate * inside) * gain.value() + inside * (diffused + drifted);
                        let tangents = node.gain_tangents(sign, forwards, &place, &gain);
                        for p in 0..PARAMETERS {
                            sum.tangents[p] = stretched.mul_add(V::splat(shrinkage[p]), sum.tangents[p] - tangents[p]);
                        }
                    }
                }
            }
            sum.store(&mut values.jet, at, HAS_TANGENTS);
            spot.store(&mut values.place.spot, at);
            place.escrow.value.store(&mut values.place.escrow.value, at);
            duration.store(&mut values.place.escrow.duration, at);
        }
    }
}

#[inline(always)]
fn discounted<V: Lanes>(forward: V::Scalar, time: V) -> V {
    if forward == V::Scalar::ZERO { V::of(1.0) } else { vector::exp_of_small(V::splat(-forward) * time) }
}
