//! Expectations under the [Hermite](super::hermite) density, by a 16-point Gauss-Legendre rule for each time.
//!
//! Nearly all of the scheme's work is here. The rule's nodes fill the lanes, and several vectors of them go through
//! each series together. The sum over the times stays in lanes to the end.

use super::count::Order;
use super::lamperti::Lamperti;
use super::series::{MAX_TERMS, Series};
use crate::contract::Side;
use crate::math::gauss::LEGENDRE_16;
use crate::math::lanes::{MAX_WIDTH, offsets};
use crate::math::simd::SimdTask;
use crate::math::vector::{self, NORMAL_PEAK};
use crate::math::{Lanes, Real, chebyshev};

/// Integrals stop this many deviations from the start, which leaves out 3e-12 of a normal law.
const DEVIATIONS: f64 = 7.0;

/// The spots below `end` for a put, or above it for a call.
#[derive(Clone, Copy)]
pub struct HalfLine<R> {
    pub side: Side,
    pub end: R,
}

impl<R: Real> HalfLine<R> {
    /// Maps the half-line onto [0, 1], with its end at 1.
    #[inline(always)]
    pub fn ratio<V: Lanes<Scalar = R>>(&self, spot: V) -> V {
        if self.side == Side::Put { spot / V::splat(self.end) } else { V::splat(self.end) / spot }
    }

    /// The inverse of [`HalfLine::ratio`].
    pub fn spot(&self, ratio: R) -> R {
        if self.side == Side::Put { self.end * ratio } else { self.end / ratio }
    }
}

/// `weight` times an amount, less `cost`, paid at `time` if the spot is then in `region`.
#[derive(Clone, Copy)]
pub struct Payment<'a, R> {
    /// A positive fraction of the horizon.
    pub time: R,
    pub weight: R,
    pub region: HalfLine<R>,
    /// Chebyshev coefficients in [`HalfLine::ratio`]; there may be none.
    pub cost: &'a [R],
}

/// The integral of a function, and of its absolute value.
#[derive(Clone, Copy)]
pub struct Integral<R> {
    pub value: R,
    pub absolute: R,
}

/// How closely an expectation is taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Accuracy {
    /// Every term of the series, and the rule on each half of the span.
    Full,
    /// For the premium, which is a small part of the value, and whose spans end within a few deviations of the start.
    /// The rule is used once, and errs by about 1e-8.
    Premium,
}

impl Accuracy {
    /// Trailing Chebyshev terms that change the integrand by a smaller share are left out.
    pub fn precision<R: Real>(self) -> R {
        if self == Self::Full { R::ZERO } else { R::of(1e-9).max(R::EPSILON) }
    }
}

/// The transition density from y = `start`.
pub struct Density<'a, R, M: Order> {
    pub lamperti: &'a Lamperti<R>,
    pub start: R,
    pub order: M,
    /// c_k / k! from k = 1.
    pub coefficients: &'a M::Array<Series<R>>,
    pub accuracy: Accuracy,
}

impl<R: Real, M: Order> Density<'_, R, M> {
    /// Those up to the order.
    #[inline(always)]
    fn coefficients(&self) -> &[Series<R>] {
        self.coefficients.as_ref().get(..self.order.get()).unwrap_or_default()
    }

    /// The expected sum of `count` payments, discounted at `rate` per horizon. `amount` is a function of y, as the
    /// coefficients of a series on the transform's domain.
    pub fn expectation<'p>(
        &self,
        amount: &[R],
        rate: R,
        count: usize,
        payment: &dyn Fn(usize) -> Payment<'p, R>,
    ) -> Integral<R> {
        let precision = self.accuracy.precision();
        let mu_integral = self.lamperti.mu_integral.leading(precision);
        let longest = self.coefficients().iter().fold(1, |len, series| len.max(series.leading(precision).len()));
        let log_scale = -self.lamperti.mu_integral.at(self.start);
        R::vectorized(Expectation { density: self, mu_integral, longest, log_scale, amount, rate, count, payment })
    }
}

struct Expectation<'a, 'p, R, M: Order> {
    density: &'a Density<'a, R, M>,
    mu_integral: &'a [R],
    /// The number of terms in the longest c_k.
    longest: usize,
    /// Less the integral of mu_Y at the start.
    log_scale: R,
    amount: &'a [R],
    rate: R,
    count: usize,
    payment: &'a dyn Fn(usize) -> Payment<'p, R>,
}

impl<R: Real, M: Order> SimdTask<R> for Expectation<'_, '_, R, M> {
    type Output = Integral<R>;

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) -> Integral<R> {
        let Density { lamperti, start, accuracy, .. } = *self.density;
        let panels = if accuracy == Accuracy::Full { 2 } else { 1 };
        let (mut totals, mut polynomial) = ([V::of(0.0); 2], [R::ZERO; MAX_TERMS]);
        let (mut ends, mut deviations) = ([R::ONE; MAX_WIDTH], [R::ONE; MAX_WIDTH]);
        for first in (0..self.count.div_ceil(V::WIDTH)).map(|block| block * V::WIDTH) {
            // The regions' ends and the roots of the times are found a vector at a time.
            let block = first..self.count.min(first + V::WIDTH);
            for ((index, end), time) in block.clone().zip(&mut ends).zip(&mut deviations) {
                let payment = (self.payment)(index);
                (*end, *time) = (payment.region.end, payment.time);
            }
            lamperti.y(V::load(&ends, 0)).store(&mut ends, 0);
            V::load(&deviations, 0).sqrt().store(&mut deviations, 0);
            for ((index, &end), &deviation) in block.zip(&ends).zip(&deviations) {
                let (payment, reach) = ((self.payment)(index), R::of(DEVIATIONS) * deviation);
                let (low, high) = (lamperti.low.max(start - reach), lamperti.high.min(start + reach));
                let span = if payment.region.side == Side::Put { (low, high.min(end)) } else { (low.max(end), high) };
                if span.0 >= span.1 {
                    continue;
                }
                let polynomial = self.polynomial::<V>(payment.time, &mut polynomial);
                let width = (span.1 - span.0) / R::from_count(panels);
                for panel in 0..panels {
                    let low = span.0 + width * R::from_count(panel);
                    // Four vectors at once just fit the registers; of eight lanes, two hold the whole rule.
                    match V::WIDTH {
                        8 => self.add::<V, 2>(&payment, (low, width), polynomial, &mut totals),
                        _ => self.add::<V, 4>(&payment, (low, width), polynomial, &mut totals),
                    }
                }
            }
        }
        Integral { value: totals[0].sum(), absolute: totals[1].sum() }
    }
}

impl<R: Real, M: Order> Expectation<'_, '_, R, M> {
    /// The Chebyshev coefficients of the sum of c_k t^k / k!.
    #[inline(always)]
    fn polynomial<'b, V: Lanes<Scalar = R>>(&self, time: R, buffer: &'b mut [R; MAX_TERMS]) -> &'b [R] {
        for at in offsets::<V>(MAX_TERMS.min(self.longest + V::WIDTH - 1)) {
            let mut sum = V::of(0.0);
            for series in self.density.coefficients().iter().rev() {
                sum = (sum + V::load(series.coefficients(), at)) * V::splat(time);
            }
            sum.store(buffer, at);
        }
        buffer[0] += R::ONE;
        buffer.get(..self.longest).unwrap_or(buffer)
    }

    /// Adds the payment's integral over `width` of y from `low`, and that of its absolute value, `K` vectors at a time.
    #[inline(always)]
    fn add<V: Lanes<Scalar = R>, const K: usize>(
        &self,
        payment: &Payment<R>,
        (low, width): (R, R),
        polynomial: &[R],
        [value, absolute]: &mut [V; 2],
    ) {
        let Density { lamperti, start, .. } = *self.density;
        let (nodes, weights) = (LEGENDRE_16.nodes.get::<R>(), LEGENDRE_16.weights.get::<R>());
        let (width, per_time) = (V::splat(width), R::ONE / payment.time);
        let scale = width * V::splat(payment.weight * R::of(NORMAL_PEAK)) * V::splat(per_time).sqrt();
        let log_scale = V::splat(self.log_scale - self.rate * payment.time);
        for first in (0..nodes.len() / (K * V::WIDTH)).map(|pass| pass * K * V::WIDTH) {
            let (mut exponents, mut arguments) = ([V::of(0.0); K], [V::of(0.0); K]);
            for k in 0..K {
                let y = V::load(nodes, first + k * V::WIDTH).mul_add(width, V::splat(low));
                let distance = y - V::splat(start);
                exponents[k] = (distance * V::splat(R::of(-0.5) * per_time)).mul_add(distance, log_scale);
                arguments[k] = lamperti.spot.argument(y);
            }
            let mu_integrals = chebyshev::sums([self.mu_integral; K], arguments);
            let polynomials = chebyshev::sums([polynomial; K], arguments);
            let mut amounts = chebyshev::sums([self.amount; K], arguments);
            if !payment.cost.is_empty() {
                let mut ratios = chebyshev::sums([lamperti.spot.leading(R::ZERO); K], arguments);
                for ratio in &mut ratios {
                    let clamped = payment.region.ratio(*ratio).max(V::of(0.0)).min(V::of(1.0));
                    *ratio = clamped + clamped - V::of(1.0);
                }
                for (amount, cost) in amounts.iter_mut().zip(chebyshev::sums([payment.cost; K], ratios)) {
                    *amount = *amount - cost;
                }
            }
            for k in 0..K {
                let weight = scale * V::load(weights, first + k * V::WIDTH);
                let term = vector::exp(exponents[k] + mu_integrals[k]) * (weight * polynomials[k] * amounts[k]);
                (*value, *absolute) = (*value + term, *absolute + term.abs());
            }
        }
    }
}
