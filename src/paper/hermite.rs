//! Ait-Sahalia's (2002) expansion of a diffusion's transition density (`herm_density`), in the [`Lamperti`] coordinate:
//!
//! p(t, y | y0) = n((y - y0) / sqrt t) / sqrt t * exp(integral of mu_Y from y0 to y) * sum of c_k(y) t^k / k!

use super::count::Order;
use super::lamperti::Lamperti;
use super::quadrature::{Accuracy, Density, HalfLine, Integral, Payment};
use super::series::Series;
use crate::contract::Side;
use crate::math::Real;

pub const MAX_ORDER: usize = 4;
/// The error in mass may pass through zero at one time, so it is measured at two fractions of the horizon.
const DEFECT_TIMES: [f64; 2] = [1.0, 0.7];

/// The expansion from one spot, at every time up to the horizon.
pub struct Expansion<'l, R, M: Order> {
    lamperti: &'l Lamperti<R>,
    start: R,
    order: M,
    /// c_k / k! for k from 1 to the order.
    coefficients: M::Array<Series<R>>,
}

impl<'l, R: Real, M: Order> Expansion<'l, R, M> {
    /// `herm_c`: c_0 = 1, and c_k is k times the integral over u in [0, 1] of
    /// u^(k-1) (lambda c_(k-1) + c_(k-1)'' / 2) at y0 + u (y - y0).
    pub fn new(lamperti: &'l Lamperti<R>, spot: R, order: M) -> Self {
        let (start, lambda) = (lamperti.y(spot), &lamperti.lambda);
        let mut previous = lambda.constant(R::ONE);
        let mut coefficients = M::array(previous);
        for (k, coefficient) in (1..order.get() + 1).zip(coefficients.as_mut()) {
            let mut source = previous.product(lambda);
            source.add_scaled(R::of(0.5), &previous.derivative().derivative());
            previous = source.ray_integral(start, k).truncated(R::EPSILON);
            *coefficient = previous;
        }
        Self { lamperti, start, order, coefficients }
    }

    pub fn density(&self, accuracy: Accuracy) -> Density<'_, R, M> {
        Density {
            lamperti: self.lamperti,
            start: self.start,
            order: self.order,
            coefficients: &self.coefficients,
            accuracy,
        }
    }

    /// The chance that the spot is in `region` at `time`, a positive fraction of the horizon.
    pub fn probability(&self, time: R, region: HalfLine<R>) -> Integral<R> {
        let payment = Payment { time, weight: R::ONE, region, cost: &[] };
        self.density(Accuracy::Full).expectation(&[R::ONE], R::ZERO, 1, &|_| payment)
    }

    /// How far the density is from a probability law: its error in mass plus its negative part.
    pub fn defect(&self) -> R {
        let defect = |time: R| {
            let Integral { value, absolute } = self.probability(time, HalfLine { side: Side::Put, end: R::INFINITY });
            (value - R::ONE).abs() + absolute - value
        };
        defect(R::of(DEFECT_TIMES[1])).max(defect(R::of(DEFECT_TIMES[0]))) + self.lamperti.error()
    }
}
