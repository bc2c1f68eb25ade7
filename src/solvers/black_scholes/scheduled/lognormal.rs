//! The expectation of a linear function of a lognormal spot, over the spots on one side of a level.

use super::row::{PARAMETERS, Row};
use crate::math::{Lanes, vector};

/// A function of the log spot x, with its derivatives in x, and in the parameters at a fixed x.
#[derive(Clone, Copy, Debug, Default)]
pub struct Jet<T> {
    pub value: T,
    pub slope: T,
    pub curvature: T,
    pub tangents: [T; PARAMETERS],
}

impl<V: Lanes> Jet<V> {
    #[inline(always)]
    pub fn zero() -> Self {
        let zero = V::of(0.0);
        Self { value: zero, slope: zero, curvature: zero, tangents: [zero; PARAMETERS] }
    }

    #[inline(always)]
    pub fn store(&self, rows: &mut Jet<Row<V::Scalar>>, at: usize, has_tangents: bool) {
        self.value.store(&mut rows.value, at);
        self.slope.store(&mut rows.slope, at);
        self.curvature.store(&mut rows.curvature, at);
        for (tangent, row) in self.tangents.iter().zip(&mut rows.tangents).filter(|_| has_tangents) {
            tangent.store(row, at);
        }
    }
}

/// side (cash N(d-) - asset N(d+)), where d- = side distance / s, d+ = d- + side s, and s is the deviation of the log
/// spot. `distance` is the median log spot less the level. A side of 1 takes the spots above the level, and -1 those
/// below it.
#[derive(Clone, Copy)]
pub struct Partial<V> {
    side: V,
    deviation: V,
    per_deviation: V,
    d_minus: V,
    /// N(d-) and N(d+).
    pub cash_chance: V,
    pub asset_chance: V,
    /// cash N(d-) and asset N(d+).
    pub cash: V,
    pub asset: V,
    /// cash n(d-) and asset n(d+).
    cash_density: V,
    asset_density: V,
}

impl<V: Lanes> Partial<V> {
    /// Without `has_asset`, N(d+) is left at 0.
    #[inline(always)]
    pub fn new(side: V, distance: V, deviation: V, [cash, asset]: [V; 2], has_asset: bool) -> Self {
        let (one, zero) = (V::of(1.0), V::of(0.0));
        let per_deviation = one / deviation;
        let d_minus = side * distance * per_deviation;
        let density = vector::normal_density(d_minus);
        let cash_chance = vector::weighted_normal_cdf(d_minus, one, density);
        let (mut asset_chance, mut asset_density) = (zero, zero);
        if has_asset {
            let d_plus = side.mul_add(deviation, d_minus);
            let density = vector::normal_density(d_plus);
            (asset_chance, asset_density) = (vector::weighted_normal_cdf(d_plus, one, density), asset * density);
        }
        let (cash, asset, cash_density) = (cash * cash_chance, asset * asset_chance, cash * density);
        Self {
            side,
            deviation,
            per_deviation,
            d_minus,
            cash_chance,
            asset_chance,
            cash,
            asset,
            cash_density,
            asset_density,
        }
    }

    #[inline(always)]
    pub fn value(&self) -> V {
        self.side * (self.cash - self.asset)
    }

    /// The derivative in the distance alone: minus that in the level.
    #[inline(always)]
    pub fn kernel(&self) -> V {
        (self.cash_density - self.asset_density) * self.per_deviation
    }

    /// The derivative in the log spot, to whose exponential `asset` is proportional.
    #[inline(always)]
    pub fn slope(&self) -> V {
        self.kernel() - self.side * self.asset
    }

    /// The derivative in ln s, which by the heat equation is s^2 (curvature - slope).
    #[inline(always)]
    pub fn vega(&self) -> V {
        let d_plus = self.side.mul_add(self.deviation, self.d_minus);
        self.side * (self.asset_density * self.d_minus - self.cash_density * d_plus)
    }

    #[inline(always)]
    pub fn curvature(&self) -> V {
        (self.vega() * self.per_deviation).mul_add(self.per_deviation, self.slope())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    /// A call, or a put, with strike 1 and no rates.
    fn option(side: f64, x: f64, deviation: f64) -> Partial<f64> {
        Partial::new(side, x - 0.5 * deviation * deviation, deviation, [-1.0, -libm::exp(x)], true)
    }

    #[test]
    fn the_derivatives_are_those_of_the_value() {
        // 2 N(0.1) - 1.
        assert_abs_diff_eq!(option(1.0, 0.0, 0.2).value(), 0.079_655_674_554_057_96, epsilon = 1e-11);
        for side in [1.0, -1.0] {
            let (at, step) = (|x, deviation| option(side, 0.1 + x, 0.3 * libm::exp(deviation)), 1e-4);
            let difference = |up: f64, down: f64| (up - down) / (2.0 * step);
            let (found, up, down) = (at(0.0, 0.0), at(step, 0.0), at(-step, 0.0));
            assert_abs_diff_eq!(found.slope(), difference(up.value(), down.value()), epsilon = 1e-7);
            assert_abs_diff_eq!(found.curvature(), difference(up.slope(), down.slope()), epsilon = 1e-7);
            assert_abs_diff_eq!(
                found.vega(),
                difference(at(0.0, step).value(), at(0.0, -step).value()),
                epsilon = 1e-7
            );
        }
    }
}
