//! The early exercise premium: the integral over time of the discounted gain, over the spots beyond the boundary.
//!
//! It is at most the interest on the strike, and falls off like a normal tail away from the boundary. So it is summed in
//! single precision, on twice the lanes, and the account is charged for the rounding.

use super::clock::{Clock, Escrow};
use super::lognormal::{Jet, Partial};
use super::row::{PARAMETERS, Row, blocks};
use super::task::Forwards;
use crate::math::simd::SimdTask;
use crate::math::{Lanes, Real};

/// One node of the integral over time, as seen from an earlier time.
#[derive(Clone, Copy)]
pub struct Node<T> {
    /// How much later it is, and the variance until then.
    pub time: T,
    pub variance: T,
    /// The log spot whose median path meets the boundary there, less an origin that is near it.
    pub level: T,
    /// The node's weight, discounted at the rate and at the yield.
    pub cash_weight: T,
    pub asset_weight: T,
    /// The boundary's derivatives in the parameters.
    pub tangents: [T; PARAMETERS],
}

/// What the nodes of one segment share. They are seen from its end.
#[derive(Clone, Copy)]
pub struct Group<R> {
    pub count: usize,
    pub forwards: Forwards<f32>,
    /// The boundary's log spot and the clock at the segment's end.
    pub origin: R,
    pub clock: Clock<R>,
}

/// Where the time value is asked for.
#[derive(Clone, Copy, Default)]
pub struct Place<T> {
    pub x: T,
    /// e^x.
    pub spot: T,
    pub escrow: Escrow<T>,
}

impl<R: Real> Place<Row<R>> {
    /// In single precision, with the log spots less `origin`.
    #[inline(always)]
    pub fn single(&self, origin: impl Fn(usize) -> R) -> Place<Row<f32>> {
        let single = |row: &Row<R>| crate::math::real::converted(row);
        let escrow = Escrow { value: single(&self.escrow.value), duration: single(&self.escrow.duration) };
        Place { x: super::row::row(|i| (self.x[i] - origin(i)).convert()), spot: single(&self.spot), escrow }
    }

    #[inline(always)]
    pub fn load<V: Lanes<Scalar = R>>(&self, at: usize) -> Place<V> {
        let escrow = Escrow { value: V::load(&self.escrow.value, at), duration: V::load(&self.escrow.duration, at) };
        Place { x: V::load(&self.x, at), spot: V::load(&self.spot, at), escrow }
    }
}

impl<V: Lanes> Node<V> {
    /// The expected discounted side (r - q S) at this node, over the spots on this side (1 is above) of the boundary.
    /// On the held side that is the gain, and on the other it is minus the gain.
    #[inline(always)]
    pub fn gain(&self, side: V, forwards: &Forwards<V::Scalar>, place: &Place<V>, has_yield: bool) -> Partial<V> {
        let paid = V::splat(forwards.dividend_yield) * self.asset_weight;
        let amounts = [V::splat(forwards.rate) * self.cash_weight - paid * place.escrow.value, paid * place.spot];
        Partial::new(side, place.x - self.level, self.variance.sqrt(), amounts, has_yield)
    }

    /// The derivatives of [`Node::gain`] in the parameters.
    #[inline(always)]
    pub fn gain_tangents(
        &self,
        side: V,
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
            kernel * (self.time - self.tangents[1]) + side * interest * gain.cash_chance,
            -kernel * (self.time + self.tangents[2]) - side * dividends,
        ]
    }
}

/// How far a row of places lies before the clock's time.
pub struct Earlier {
    pub time: Row<f32>,
    pub variance: Row<f32>,
    /// The discount factors at the rate and at the yield.
    pub discounts: [Row<f32>; 2],
}

/// Minus the premium of the kept nodes, at the first `count` places.
pub struct Sum<'a, R, const HAS_TANGENTS: bool> {
    pub exercise_side: f32,
    pub nodes: &'a [Node<f32>],
    pub groups: &'a [Group<R>],
    pub clock: &'a Clock<R>,
    /// The places' log spots are their medians at the clock's time, less this.
    pub origin: R,
    pub place: &'a Place<Row<f32>>,
    pub earlier: &'a Earlier,
    pub count: usize,
}

impl<R: Real, const HAS_TANGENTS: bool> SimdTask<f32> for Sum<'_, R, HAS_TANGENTS> {
    type Output = Jet<Row<f32>>;

    #[inline(always)]
    fn run<V: Lanes<Scalar = f32>>(self) -> Self::Output {
        let (clock, earlier, side, mut rows) = (self.clock, self.earlier, V::splat(self.exercise_side), Jet::default());
        for at in blocks::<V>(self.count) {
            let (place, mut sum, mut nodes) = (self.place.load::<V>(at), Jet::<V>::zero(), self.nodes.iter());
            for Group { count, forwards, origin, clock: end } in self.groups {
                let time = V::load(&earlier.time, at) + V::converted(clock.time - end.time);
                let variance =
                    V::load(&earlier.variance, at) + V::converted(clock.integrals.variance - end.integrals.variance);
                let level = V::converted(*origin - self.origin - (clock.integrals.drift() - end.integrals.drift()));
                let cash = V::load(&earlier.discounts[0], at)
                    * V::converted((R::ONE + clock.discounts[0]) / (R::ONE + end.discounts[0]));
                let asset = V::load(&earlier.discounts[1], at)
                    * V::converted((R::ONE + clock.discounts[1]) / (R::ONE + end.discounts[1]));
                for kept in nodes.by_ref().take(*count) {
                    let [vega, rho, dividend_rho] = kept.tangents;
                    let node = Node {
                        time: V::splat(kept.time) + time,
                        variance: V::splat(kept.variance) + variance,
                        level: V::splat(kept.level) + level,
                        cash_weight: V::splat(kept.cash_weight) * cash,
                        asset_weight: V::splat(kept.asset_weight) * asset,
                        tangents: [V::splat(vega), V::splat(rho), V::splat(dividend_rho)],
                    };
                    // The premium of a boundary that is over six deviations away is lost in the rounding.
                    let clearance = (side * (node.level - place.x) - node.variance).max(V::of(0.0));
                    if V::all((V::of(36.0) * node.variance).less(clearance * clearance)) {
                        continue;
                    }
                    let gain = node.gain(side, forwards, &place, HAS_TANGENTS || forwards.dividend_yield != 0.0);
                    (sum.value, sum.slope) = (sum.value + gain.value(), sum.slope + gain.slope());
                    sum.curvature = sum.curvature + gain.curvature();
                    if HAS_TANGENTS {
                        let tangents = node.gain_tangents(side, forwards, &place, &gain);
                        for (total, tangent) in sum.tangents.iter_mut().zip(tangents) {
                            *total = *total + tangent;
                        }
                    }
                }
            }
            sum.store(&mut rows, at, HAS_TANGENTS);
        }
        rows
    }
}
