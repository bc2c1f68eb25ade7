//! The premium representation of the time value W = V - sign (1 - S), for a strike of 1. The sign is 1 for a put.
//!
//! With G the time value at a later date, and the gain from exercise g = sign (r - q S),
//!
//! W = E[discounted G] - integral of E[discounted g, where the option is held] dt
//!
//! (Kim 1990, with G in the place of the payoff). W is 0 in the exercise region, so near the boundary every term is
//! small and nothing cancels. The spot is S = A + e^x, where A is the part in escrow.

use super::lognormal::{Forwards, Jet, Partial};
use super::piecewise::{Piecewise, Quadrature};
use super::row::{PARAMETERS, Row, blocks};
use crate::math::real::Float;
use crate::math::simd::SimdTask;
use crate::math::{Lanes, Real, vector};

/// One node of the integral over time, as seen from an earlier time.
#[derive(Clone, Copy)]
pub struct Node<T, Tangent = T> {
    /// How much later it is, and the variance until then.
    pub time: T,
    pub variance: T,
    /// The log spot whose median path meets the boundary there.
    pub level: T,
    /// The node's weight, discounted at the rate and at the yield.
    pub cash_weight: T,
    pub asset_weight: T,
    /// The boundary's derivatives in the parameters.
    pub tangents: [Tangent; PARAMETERS],
}

/// Single precision is ample for its tangents, and saves stack.
pub type KeptNode<R> = Node<R, f32>;

/// What the nodes of one segment of the boundary share.
#[derive(Clone, Copy)]
pub struct Group<R> {
    pub count: usize,
    pub forwards: Forwards<R>,
    /// The clock's time towards which the nodes move with the parameters, and by what share of the way.
    pub end: R,
    pub shrinkage: [R; PARAMETERS],
}

/// The part of the spot that is in escrow, and minus its derivative in r - q.
#[derive(Clone, Copy, Default)]
pub struct Escrow<T> {
    pub value: T,
    pub duration: T,
}

/// Where the time value is asked for.
#[derive(Clone, Copy, Default)]
pub struct Place<T> {
    pub x: T,
    /// e^x.
    pub spot: T,
    pub escrow: Escrow<T>,
}

impl<V: Lanes> Node<V> {
    /// The discounted gain at this node, where the option is held.
    #[inline(always)]
    pub fn gain(&self, sign: V, forwards: &Forwards<V::Scalar>, place: &Place<V>, has_yield: bool) -> Partial<V> {
        let paid = V::splat(forwards.dividend_yield) * self.asset_weight;
        let amounts = [V::splat(forwards.rate) * self.cash_weight - paid * place.escrow.value, paid * place.spot];
        Partial::new(sign, place.x - self.level, self.variance.sqrt(), amounts, has_yield)
    }

    /// What a unit in escrow takes from a put's gain.
    #[inline(always)]
    pub fn escrow_weight(&self, forwards: &Forwards<V::Scalar>, gain: &Partial<V>) -> V {
        V::splat(forwards.dividend_yield) * self.asset_weight * gain.cash_chance
    }

    /// The derivatives of [`Node::gain`] in the parameters.
    #[inline(always)]
    pub fn gain_tangents(
        &self,
        sign: V,
        forwards: &Forwards<V::Scalar>,
        place: &Place<V>,
        gain: &Partial<V>,
    ) -> [V; PARAMETERS] {
        let (one, kernel) = (V::of(1.0), gain.kernel());
        let (rate, dividend_yield) = (V::splat(forwards.rate), V::splat(forwards.dividend_yield));
        let escrowed = dividend_yield * self.asset_weight * place.escrow.duration;
        let interest = self.cash_weight * (one - rate * self.time) + escrowed;
        let paid = self.asset_weight * (one - dividend_yield * self.time);
        let dividends =
            (paid * place.escrow.value + escrowed) * gain.cash_chance + paid * place.spot * gain.asset_chance;
        [
            gain.vega() - kernel * self.tangents[0],
            kernel * (self.time - self.tangents[1]) + sign * interest * gain.cash_chance,
            -kernel * (self.time + self.tangents[2]) - sign * dividends,
        ]
    }
}

/// For f the rate or the yield: the discount factor at f, and the integral of f times that factor over the times of no
/// exercise, with its derivatives in the parameters.
#[derive(Clone, Copy, Default)]
struct Accrual<R> {
    /// Less 1.
    discount: R,
    value: R,
    tangents: [R; PARAMETERS],
}

impl<R: Real> Accrual<R> {
    /// Goes back by `time`, and gives the discount factor over it. f is the parameter with this index.
    fn advance<const PARAMETER: usize>(&mut self, forward: R, time: R, is_held: bool) -> R {
        let loss = if forward == R::ZERO { R::ZERO } else { (-forward * time).exp_m1() };
        let (discount, own) = (R::ONE + loss, if is_held { R::ONE } else { R::ZERO });
        self.tangents[PARAMETER] += time * (own - self.value);
        self.tangents = self.tangents.map(|tangent| discount * tangent);
        (self.discount, self.value) = (discount * self.discount + loss, discount * self.value - own * loss);
        discount
    }
}

/// What has passed since the date of G, going back in time.
#[derive(Clone, Copy, Default)]
pub struct Clock<R> {
    pub time: R,
    pub integrals: Forwards<R>,
    pub escrow: Escrow<R>,
    interest: Accrual<R>,
    dividends: Accrual<R>,
}

impl<R: Real> Clock<R> {
    pub fn restarted(&self) -> Self {
        Self { escrow: self.escrow, ..Self::default() }
    }

    /// Notes that the time of no exercise up to now has these derivatives in the parameters.
    pub fn delay(&mut self, forwards: &Forwards<R>, delays: &[R; PARAMETERS]) {
        for (accrual, forward) in [(&mut self.interest, forwards.rate), (&mut self.dividends, forwards.dividend_yield)]
        {
            accrual.tangents = core::array::from_fn(|p| accrual.tangents[p] + forward * delays[p]);
        }
    }

    /// Goes back by `time`, with the nodes. With `is_held` there is no exercise in that time.
    pub fn advance(&mut self, forwards: &Forwards<R>, time: R, is_held: bool, nodes: &mut [KeptNode<R>]) {
        let cash = self.interest.advance::<1>(forwards.rate, time, is_held);
        let asset = self.dividends.advance::<2>(forwards.dividend_yield, time, is_held);
        let (Escrow { value, duration }, carry) = (self.escrow, cash / asset);
        self.escrow = Escrow { value: value * carry, duration: (duration + time * value) * carry };
        self.time += time;
        self.integrals.rate += forwards.rate * time;
        self.integrals.dividend_yield += forwards.dividend_yield * time;
        self.integrals.variance += forwards.variance * time;
        for node in nodes {
            node.time += time;
            node.variance += forwards.variance * time;
            node.level -= forwards.drift() * time;
            node.cash_weight *= cash;
            node.asset_weight *= asset;
        }
    }
}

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
