//! The two-factor model's transition density over one step, as Ait-Sahalia's (2008) bivariate Hermite series:
//!
//! p(z1, z2) = n(z1) n(z2) * sum of eta[a][b] H_a(z1) H_b(z2) over a + b <= 2 m
//!
//! The z are the square roots of the spot and the mean level, in which the diffusion is constant, centred
//! and scaled. eta[a][b] is of order step^((a + b) / 2), so order m keeps the terms up to step^m.
//!
//! The model is affine, so the coefficients come from its exact moments and not from Taylor series in the
//! step. The two agree to that order, but these also hold under a strong drift and from a start at zero.

use crate::math::real::Float;
use crate::math::vector::normal_density;
use crate::math::{Lanes, Real};
use crate::models::Dmr;
use crate::paper::hermite::MAX_ORDER;

/// The number of Hermite polynomials in each variable at the highest order.
pub const DEGREES: usize = 2 * MAX_ORDER + 1;
/// The series has broken down when its terms after the first have this norm.
const LARGEST_CORRECTION: f64 = 0.3;
/// The cumulants' equations take this many terms of their Taylor series in each of at most so many parts of the step.
const TAYLOR_TERMS: usize = 28;
const MOST_PARTS: usize = 64;

/// By the power of the spot, then of the level.
type Square<R> = [[R; DEGREES]; DEGREES];

fn entry<R: Real>(square: &Square<R>, a: usize, b: usize) -> R {
    square.get(a).map_or(R::ZERO, |row| R::load(row, b))
}

/// `value(a, b)` for a + b <= `degree`, and zeros.
fn triangle<R: Real>(degree: usize, value: impl Fn(usize, usize) -> R) -> Square<R> {
    core::array::from_fn(|a| core::array::from_fn(|b| if a + b <= degree { value(a, b) } else { R::ZERO }))
}

/// H_0(z), H_1(z) and so on, orthogonal under the normal density.
#[inline(always)]
pub fn hermite<V: Lanes>(z: V) -> [V; DEGREES] {
    let (mut values, mut before, mut value) = ([z; DEGREES], V::of(0.0), V::of(1.0));
    for (degree, slot) in values.iter_mut().enumerate() {
        *slot = value;
        (before, value) = (value, z * value - V::splat(V::Scalar::from_count(degree)) * before);
    }
    values
}

/// Nodes and weights for expectations under the normal law: the trapezoid rule, whose error is far below rounding.
pub fn normal_rule<R: Real>() -> impl Iterator<Item = (R, R)> {
    let spacing = R::of(0.6);
    (0..31)
        .map(move |node| spacing * (R::from_count(node) - R::of(15.0)))
        .map(move |z| (z, spacing * normal_density(z)))
}

/// One factor after the step is (centre + scale z)^2. For a normal z this has the true mean and variance,
/// unless that variance is over twice the mean squared.
#[derive(Clone, Copy, Default)]
pub struct Frame<R> {
    pub mean: R,
    pub centre: R,
    pub scale: R,
    deviation: R,
}

impl<R: Real> Frame<R> {
    fn new(mean: R, variance: R) -> Self {
        let fourth = (R::of(0.5) * variance).min(mean * mean).max(R::ZERO);
        let square = (mean * mean - fourth).sqrt();
        let scale = (fourth / (mean + square + R::MIN_POSITIVE)).sqrt();
        Self { mean, centre: square.sqrt(), scale, deviation: variance.max(R::ZERO).sqrt() }
    }

    fn per_deviation(&self) -> R {
        if self.deviation > R::EPSILON * self.mean { R::ONE / self.deviation } else { R::ZERO }
    }

    /// Replaces each column of E[H_a(u)] / a!, where u is the factor standardised, with the coefficients
    /// of the series in z that has those moments.
    fn match_moments(&self, columns: &mut Square<R>, degree: usize) {
        let bend = self.scale * self.scale * self.per_deviation();
        let slope = (R::ONE - R::of(2.0) * bend * bend).max(R::ZERO).sqrt();
        let mut matrix = [[R::ZERO; DEGREES]; DEGREES];
        for (z, mut weight) in normal_rule::<R>() {
            let (in_z, in_u) = (hermite(z), hermite(slope * z + bend * (z * z - R::ONE)));
            for (a, (row, &value)) in matrix.iter_mut().zip(&in_u).take(degree + 1).enumerate() {
                add_scaled(row, weight * value, &in_z);
                weight /= R::from_count(a + 1);
            }
        }
        // Gauss-Jordan: the matrix is the identity plus terms in `bend`, so it needs no pivoting.
        for pivot in 0..=degree.min(DEGREES - 1) {
            let (Some(&row), Some(&right)) = (matrix.get(pivot), columns.get(pivot)) else { break };
            let per_pivot = R::ONE / R::load(&row, pivot);
            for (index, (other, other_right)) in matrix.iter_mut().zip(&mut *columns).take(degree + 1).enumerate() {
                let factor = if index == pivot { per_pivot - R::ONE } else { -R::load(other, pivot) * per_pivot };
                add_scaled(other, factor, &row);
                add_scaled(other_right, factor, &right);
            }
        }
    }
}

fn add_scaled<R: Real>(row: &mut [R; DEGREES], factor: R, other: &[R; DEGREES]) {
    row.iter_mut().zip(other).for_each(|(sum, &term)| *sum += factor * term);
}

/// The density from one start.
pub struct Density<R> {
    pub spot: Frame<R>,
    /// It does not depend on the starting spot.
    pub level: Frame<R>,
    /// Only the first term is left where the series has broken down.
    pub eta: Square<R>,
    pub is_sound: bool,
}

/// The joint cumulants after one step, over a! b!. They are linear in the start.
pub struct Transition<R> {
    pub step: R,
    /// Twice the order.
    pub degree: usize,
    constant: Square<R>,
    per_spot: Square<R>,
    per_level: Square<R>,
}

impl<R: Real> Transition<R> {
    pub fn new(model: &Dmr<R>, step: R, order: usize) -> Self {
        let (degree, half) = (2 * order, R::of(0.5));
        let parts = (half * R::from_count(degree) * model.beta.max(model.xi) * step).to_count().min(MOST_PARTS - 1) + 1;
        // The forward equation of the cumulant generating function, power by power.
        let rate = |k: &Square<R>, inflow: R, a: usize, b: usize| {
            let (fewer_a, fewer_b) = (a.wrapping_sub(1), b.wrapping_sub(1));
            model.beta * (R::from_count(b + 1) * entry(k, fewer_a, b + 1) - R::from_count(a) * entry(k, a, b))
                + half * model.sigma * model.sigma * R::from_count(a.saturating_sub(1)) * entry(k, fewer_a, b)
                + half * model.kappa * model.kappa * R::from_count(b.saturating_sub(1)) * entry(k, a, fewer_b)
                + model.xi * (if (a, b) == (0, 1) { inflow } else { R::ZERO } - R::from_count(b) * entry(k, a, b))
        };
        let unit = |at: (usize, usize)| triangle(degree, |a, b| if (a, b) == at { R::ONE } else { R::ZERO });
        let evolve = |mut sum: Square<R>, inflow: R| {
            for _ in 0..parts {
                let mut term = sum;
                for power in 1..=TAYLOR_TERMS {
                    let (inflow, time) =
                        (if power == 1 { inflow } else { R::ZERO }, step / R::from_count(parts * power));
                    term = triangle(degree, |a, b| time * rate(&term, inflow, a, b));
                    sum.iter_mut().zip(&term).for_each(|(sum, term)| add_scaled(sum, R::ONE, term));
                }
            }
            sum
        };
        Self {
            step,
            degree,
            constant: evolve(triangle(0, |_, _| R::ZERO), model.alpha),
            per_spot: evolve(unit((1, 0)), R::ZERO),
            per_level: evolve(unit((0, 1)), R::ZERO),
        }
    }

    #[inline(never)]
    pub fn density(&self, start_spot: R, start_level: R) -> Density<R> {
        let degree = self.degree;
        let cumulant = |a: usize, b: usize| {
            entry(&self.constant, a, b)
                + start_spot * entry(&self.per_spot, a, b)
                + start_level * entry(&self.per_level, a, b)
        };
        let spot = Frame::new(cumulant(1, 0), R::of(2.0) * cumulant(2, 0));
        let level = Frame::new(cumulant(0, 1), R::of(2.0) * cumulant(0, 2));
        let (per_spot, per_level) = (spot.per_deviation(), level.per_deviation());
        let beyond_normal = triangle(degree, |a, b| match (a, b) {
            (0..=2, 0) | (0, 0..=2) => R::ZERO,
            _ => (0..a + b).fold(cumulant(a, b) * R::from_count(a + b), |k, power| {
                k * if power < a { per_spot } else { per_level }
            }),
        });

        // The Hermite moments are the coefficients of the exponential of those cumulants.
        let mut moments = triangle(0, |_, _| R::ONE);
        for (a, b) in (0..=degree).flat_map(|a| (0..=degree).map(move |b| (a, b))).skip(1) {
            let mut sum = R::ZERO;
            for (cumulants, known) in beyond_normal.iter().zip(moments.iter().take(a + 1).rev()) {
                sum =
                    cumulants.iter().zip(known.iter().take(b + 1).rev()).fold(sum, |sum, (&k, &known)| sum + k * known);
            }
            moments.get_mut(a).into_iter().for_each(|row| (sum / R::from_count(a + b)).store(row, b));
        }
        spot.match_moments(&mut moments, degree);
        let mut transposed = triangle(2 * degree, |b, a| entry(&moments, a, b));
        level.match_moments(&mut transposed, degree);
        let eta = triangle(degree, |a, b| entry(&transposed, b, a));

        let weighted = |terms: &mut dyn Iterator<Item = R>| {
            terms
                .fold((R::ZERO, R::ONE, R::ONE), |(sum, factorial, next), term| {
                    (sum + factorial * term, factorial * next, next + R::ONE)
                })
                .0
        };
        let norm = weighted(&mut eta.iter().map(|row| weighted(&mut row.iter().map(|&eta| eta * eta))));
        let is_sound = norm <= R::of(1.0 + LARGEST_CORRECTION * LARGEST_CORRECTION);
        Density { spot, level, eta: if is_sound { eta } else { triangle(0, |_, _| R::ONE) }, is_sound }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MODEL: Dmr = Dmr { beta: 2.5, sigma: 0.6, xi: 4.0, alpha: 0.25, kappa: 0.5, y0: 0.0 };
    const STEP: f64 = 0.05;

    /// E[exp(-u S - v y)] from the model's Riccati equations, by the midpoint rule.
    fn exact_transform(spot: f64, level: f64, u: f64, v: f64) -> f64 {
        let Dmr { beta, sigma, xi, alpha, kappa, .. } = MODEL;
        let rates = |[u, v, _]: [f64; 3]| {
            [-beta * u - 0.5 * sigma * sigma * u * u, beta * u - xi * v - 0.5 * kappa * kappa * v * v, xi * alpha * v]
        };
        let moved = |from: [f64; 3], rates: [f64; 3], time: f64| core::array::from_fn(|at| from[at] + time * rates[at]);
        let time = STEP / 2e4;
        let [u, v, rest] =
            (0..20_000).fold([u, v, 0.0], |state, _| moved(state, rates(moved(state, rates(state), time / 2.0)), time));
        libm::exp(-u * spot - v * level - rest)
    }

    fn transform(density: &Density<f64>, u: f64, v: f64) -> f64 {
        let projections = |frame: Frame<f64>, rate: f64| {
            normal_rule::<f64>().fold([0.0; DEGREES], |mut sums, (z, weight)| {
                add_scaled(
                    &mut sums,
                    weight * libm::exp(-rate * (frame.centre + frame.scale * z).powi(2)),
                    &hermite(z),
                );
                sums
            })
        };
        let (along, across) = (projections(density.spot, u), projections(density.level, v));
        (0..DEGREES).flat_map(|a| (0..DEGREES).map(move |b| density.eta[a][b] * along[a] * across[b])).sum()
    }

    #[test]
    fn the_series_converges_in_its_order_to_the_exact_law() {
        for (spot, level) in [(0.3, 0.25), (0.2, 0.9), (0.3, 0.0)] {
            let errors = [1, 2, 3, 4].map(|order| {
                let density = Transition::new(&MODEL, STEP, order).density(spot, level);
                assert!(density.is_sound);
                (transform(&density, 12.0, 10.0) / exact_transform(spot, level, 12.0, 10.0) - 1.0).abs()
            });
            assert!(errors.is_sorted_by(|low, high| high < low) && errors[3] < 1e-6, "{spot} {level}: {errors:?}");
        }
    }

    #[test]
    fn the_series_knows_when_it_has_broken_down() {
        let wild = Dmr { sigma: 3.0, ..MODEL };
        assert!(!Transition::new(&wild, STEP, 2).density(0.001, 0.05).is_sound);
    }
}
