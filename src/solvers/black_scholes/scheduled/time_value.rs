//! The premium representation of the time value W, which is the price less 1 - S for a put, and less S - 1 for a call.
//!
//! With G the time value at a later date, and g the gain from exercise,
//!
//! W = H + integral of E[discounted g, where the option is exercised] dt
//!
//! H = E[discounted G] - integral of E[discounted g] dt
//!
//! (Kim 1990, with G in the place of the payoff). H is the time value of holding the option until that date. W is 0 in
//! the exercise region, so near the boundary every term is small. The spot is S = A + e^x, where A is the part in escrow.

use super::clock::{Clock, Escrow};
use super::lognormal::Jet;
use super::premium::{Earlier, Group, Node, Place, Sum};
use super::row::{Row, WIDTH, blocks};
use super::samples::Samples;
use super::task::Forwards;
use crate::math::real::{Float, converted};
use crate::math::simd::SimdTask;
use crate::math::{Lanes, Real, vector};

/// The time value at the clock's time.
#[derive(Clone, Copy)]
pub struct TimeValue<'a, R> {
    /// See [`Task::held_side`](super::task::Task::held_side).
    pub held_side: R,
    /// G.
    pub later: Samples<'a, R>,
    pub has_tangents: bool,
    pub nodes: &'a [Node<f32>],
    pub groups: &'a [Group<R>],
    pub clock: &'a Clock<R>,
}

/// The time value at a row of places.
#[derive(Clone, Copy, Default)]
pub struct Values<R> {
    pub jet: Jet<Row<R>>,
    pub place: Place<Row<R>>,
    /// The discount factors at the rate and at the yield, from the clock's time to the places'.
    pub discounts: [Row<R>; 2],
}

impl<R: Real> TimeValue<'_, R> {
    /// At the first `count` log spots.
    pub fn at(&self, x: &Row<R>, count: usize) -> Values<R> {
        let mut values = Values::default();
        self.expect(x, &Forwards::default(), &Row::default(), count, &mut values);
        values
    }

    /// Its discounted expectation from `earlier` years before, which leaves out the gain in between.
    pub fn expect(&self, x: &Row<R>, forwards: &Forwards<R>, earlier: &Row<R>, count: usize, values: &mut Values<R>) {
        values.place.x = *x;
        if self.has_tangents {
            self.evaluate::<true>(forwards, earlier, count, values);
        } else {
            self.evaluate::<false>(forwards, earlier, count, values);
        }
    }

    fn evaluate<const HAS_TANGENTS: bool>(
        &self,
        forwards: &Forwards<R>,
        times: &Row<R>,
        count: usize,
        values: &mut Values<R>,
    ) {
        R::vectorized(Held::<R, HAS_TANGENTS> { source: self, forwards, earlier: times, count, values });
        let (Self { nodes, groups, clock, .. }, Some(&Group { origin, .. })) = (*self, self.groups.last()) else {
            return;
        };
        let (variance, discounts) =
            (times.map(|time| (forwards.variance * time).convert()), values.discounts.each_ref().map(converted));
        let (earlier, place) = (
            &Earlier { time: converted(times), variance, discounts },
            &values.place.single(|i| origin - forwards.drift() * times[i]),
        );
        let exercise_side = (-self.held_side).convert();
        let Jet { value, slope, curvature, tangents } = f32::vectorized(Sum::<R, HAS_TANGENTS> {
            exercise_side,
            nodes,
            groups,
            clock,
            origin,
            place,
            earlier,
            count,
        });
        let subtract = |row: &mut Row<R>, part: &Row<f32>| (0..WIDTH).for_each(|i| row[i] -= R::from_single(part[i]));
        subtract(&mut values.jet.value, &value);
        subtract(&mut values.jet.slope, &slope);
        subtract(&mut values.jet.curvature, &curvature);
        if HAS_TANGENTS {
            values.jet.tangents.iter_mut().zip(&tangents).for_each(|(row, part)| subtract(row, part));
        }
    }

    /// A bound on the premium's rounding, up to this log spot.
    pub fn rounding(&self, x: R) -> R {
        if self.nodes.is_empty() {
            R::ZERO
        } else {
            R::from_single(f32::EPSILON) * self.clock.integrals.turnover(x.exp())
        }
    }

    /// H, which is a lower bound on W.
    pub fn without_exercise(self) -> Self {
        Self { nodes: &[], groups: &[], ..self }
    }

    pub fn without_tangents(self) -> Self {
        Self { has_tangents: false, ..self }
    }
}

/// The discounted expectation of H.
struct Held<'a, R, const HAS_TANGENTS: bool> {
    source: &'a TimeValue<'a, R>,
    forwards: &'a Forwards<R>,
    earlier: &'a Row<R>,
    count: usize,
    values: &'a mut Values<R>,
}

impl<R: Real, const HAS_TANGENTS: bool> SimdTask<R> for Held<'_, R, HAS_TANGENTS> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) {
        let Self { source, forwards, values, .. } = self;
        let (side, clock) = (V::splat(source.held_side), source.clock);
        for at in blocks::<V>(self.count) {
            let (x, earlier) = (V::load(&values.place.x, at), V::load(self.earlier, at));
            let (cash, asset) = (discount(forwards.rate, earlier), discount(forwards.dividend_yield, earlier));
            let (spot, carry) = (vector::exp(x), cash / asset);
            let escrow = V::splat(clock.escrow.value);
            let escrow = Escrow {
                value: escrow * carry,
                duration: earlier.mul_add(escrow, V::splat(clock.escrow.duration)) * carry,
            };

            let time = V::splat(clock.time) + earlier;
            let variance = V::splat(forwards.variance).mul_add(earlier, V::splat(clock.integrals.variance));
            let median = V::splat(forwards.drift()).mul_add(earlier, x + V::splat(clock.integrals.drift()));
            // The gain since the samples is side (interest - paid S).
            let (interest, paid) = (-cash * V::splat(clock.discounts[0]), -asset * V::splat(clock.discounts[1]));
            let (discount, retained, whole) = (cash - interest, asset - paid, spot + escrow.value);
            let deviation = variance.sqrt().max(V::splat(R::EPSILON));
            let found = source.later.convolve(HAS_TANGENTS, [median, deviation, spot * retained / discount]);

            let interest_rho = V::splat(clock.time) * discount - earlier * interest;
            let paid_rho = V::splat(clock.time) * retained - earlier * paid;
            let sum = Jet {
                value: discount * found.value - side * (interest - paid * whole),
                slope: discount * found.slope + side * paid * spot,
                curvature: discount * found.curvature + side * paid * spot,
                tangents: [
                    discount * (found.tangents[0] + variance * (found.curvature - found.slope)),
                    discount * (found.tangents[1] + time * (found.slope - found.value))
                        - side * (interest_rho + paid * escrow.duration),
                    discount * (found.tangents[2] - time * found.slope)
                        + side * (paid_rho * whole + paid * escrow.duration),
                ],
            };
            sum.store(&mut values.jet, at, HAS_TANGENTS);
            spot.store(&mut values.place.spot, at);
            escrow.value.store(&mut values.place.escrow.value, at);
            escrow.duration.store(&mut values.place.escrow.duration, at);
            cash.store(&mut values.discounts[0], at);
            asset.store(&mut values.discounts[1], at);
        }
    }
}

/// e^(-forward time).
#[inline(always)]
pub fn discount<V: Lanes>(forward: V::Scalar, time: V) -> V {
    if forward == V::Scalar::ZERO { V::of(1.0) } else { vector::exp_of_small(V::splat(-forward) * time) }
}
