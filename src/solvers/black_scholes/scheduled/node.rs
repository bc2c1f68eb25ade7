//! The nodes of the integral of the gain from exercise along the boundary.

use super::lognormal::{Forwards, Partial};
use super::row::PARAMETERS;
use crate::math::Lanes;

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
