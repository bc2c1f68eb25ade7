//! The expectation of a linear function of a lognormal spot, over the spots on one side of a level.

use super::row::{PARAMETERS, Row};
use crate::math::real::Float;
use crate::math::{Lanes, Real, vector};

/// The rate, the yield and sigma^2: per year, or integrated over a span of time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forwards<R> {
    pub rate: R,
    pub dividend_yield: R,
    pub variance: R,
}

impl<R: Real> Forwards<R> {
    /// Whether sigma is under 0.1%, as on a weekend whose variance is 0 but for the rounding of the curve.
    pub fn is_still(&self) -> bool {
        self.variance < R::of(1e-6)
    }

    /// Whether the gain from exercise, sign (r - q S), is positive anywhere in the money.
    pub fn rewards_exercise(&self, sign: R) -> bool {
        let (earned, lost) =
            if sign > R::ZERO { (self.rate, self.dividend_yield) } else { (self.dividend_yield, self.rate) };
        earned > R::ZERO || lost < earned
    }

    /// The drift of the log spot.
    #[inline(always)]
    pub fn drift(&self) -> R {
        self.rate - self.dividend_yield - R::of(0.5) * self.variance
    }
}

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

/// e^(-z^2 / 2) for |z| < 11. In `f64` it is the 64th power of a short series: the absolute error of 3e-12 is all that
/// matters here, and it takes half the work of [`vector::exp`].
///
/// The entries go through each step together, which hides the latency of the squarings.
#[inline(always)]
pub fn gaussians<V: Lanes, const N: usize>(mut z: [V; N]) -> [V; N] {
    for z in &mut z {
        *z = if V::Scalar::IS_SINGLE {
            vector::exp(*z * *z * V::of(-0.5))
        } else {
            discount(*z * *z * V::of(1.0 / 128.0))
        };
    }
    for _ in 0..if V::Scalar::IS_SINGLE { 0 } else { 6 } {
        for z in &mut z {
            *z = *z * *z;
        }
    }
    z
}

/// |z|, but at most 10, where the density is 1e-22.
#[inline(always)]
fn clamped<V: Lanes>(z: V) -> V {
    V::of(10.0).min(z.abs())
}

/// e^-x by its series, which is good to 2e-8 for |x| <= 1/4.
#[inline(always)]
pub fn discount<V: Lanes>(x: V) -> V {
    let tail = x.mul_add(V::of(1.0 / 720.0), V::of(-1.0 / 120.0)).mul_add(x, V::of(1.0 / 24.0));
    let (middle, square) = (x.mul_add(V::of(-1.0 / 6.0), V::of(0.5)), x * x);
    tail.mul_add(square, middle).mul_add(square, V::of(1.0) - x)
}

/// sign (cash N(d-) - asset N(d+)), where d-+ = sign (distance / s + s / 2 -+ s / 2) and s is the deviation. With
/// `distance` from the level up to the median log spot, a sign of 1 takes the spots above the level.
#[derive(Clone, Copy)]
pub struct Partial<V> {
    sign: V,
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
    pub fn new(sign: V, distance: V, deviation: V, [cash, asset]: [V; 2], has_asset: bool) -> Self {
        let (one, zero) = (V::of(1.0), V::of(0.0));
        let per_deviation = one / deviation;
        let d_minus = sign * distance * per_deviation;
        let density = V::of(vector::NORMAL_PEAK) * gaussians([clamped(d_minus)])[0];
        let cash_chance = vector::weighted_normal_cdf(d_minus, one, density);
        let (mut asset_chance, mut asset_density) = (zero, zero);
        if has_asset {
            let d_plus = sign.mul_add(deviation, d_minus);
            let density = V::of(vector::NORMAL_PEAK) * gaussians([clamped(d_plus)])[0];
            (asset_chance, asset_density) = (vector::weighted_normal_cdf(d_plus, one, density), asset * density);
        }
        let (cash, asset, cash_density) = (cash * cash_chance, asset * asset_chance, cash * density);
        Self {
            sign,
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
        self.sign * (self.cash - self.asset)
    }

    /// The derivative in the distance alone: minus that in the level.
    #[inline(always)]
    pub fn kernel(&self) -> V {
        (self.cash_density - self.asset_density) * self.per_deviation
    }

    /// The derivative in the log spot, to whose exponential `asset` is proportional.
    #[inline(always)]
    pub fn slope(&self) -> V {
        self.kernel() - self.sign * self.asset
    }

    /// The derivative in ln s, which by the heat equation is s^2 (curvature - slope).
    #[inline(always)]
    pub fn vega(&self) -> V {
        let d_plus = self.sign.mul_add(self.deviation, self.d_minus);
        self.sign * (self.asset_density * self.d_minus - self.cash_density * d_plus)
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
    fn option(sign: f64, x: f64, deviation: f64) -> Partial<f64> {
        Partial::new(sign, x - 0.5 * deviation * deviation, deviation, [-1.0, -libm::exp(x)], true)
    }

    #[test]
    fn the_gaussian_is_within_its_bound() {
        for z in (0..1100).map(|step| 0.01 * f64::from(step)) {
            assert_abs_diff_eq!(gaussians([z])[0], libm::exp(-0.5 * z * z), epsilon = 3e-12);
        }
    }

    #[test]
    fn the_derivatives_are_those_of_the_value() {
        // 2 N(0.1) - 1.
        assert_abs_diff_eq!(option(1.0, 0.0, 0.2).value(), 0.079_655_674_554_057_96, epsilon = 1e-11);
        for sign in [1.0, -1.0] {
            let (at, step) = (|x, deviation| option(sign, 0.1 + x, 0.3 * libm::exp(deviation)), 1e-4);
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
