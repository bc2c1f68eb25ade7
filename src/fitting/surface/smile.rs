//! One expiry's option prices on a forward of 1: a cubic B-spline in the strike k, with a power of k for each tail.
//!
//! B-splines are not negative, and reproduce straight lines. So the spline is convex if its control polygon is, and by
//! Jensen's inequality it lies above any convex function that lies below its control points (de Boor 2001, *A Practical
//! Guide to Splines*, chapter 11). These two facts make the absence of arbitrage a set of linear inequalities.

use crate::fitting::banded::Row;
use crate::fitting::pod::pod;
use crate::math::vector;
use libm::{asinh, exp, log};

/// The control points of a smile.
pub const POINTS: usize = 96;
/// The most control points that a row of the fit spans.
pub const WIDTH: usize = 4;

/// Knots at the log-moneyness x = `scale` sinh(z), for evenly spaced z. Knot i is the middle one of B-spline i, so the
/// spline runs from knot 1 to knot `POINTS` - 2.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Knots {
    pub scale: f64,
    /// The x at which the spline ends and each tail starts.
    pub ends: [f64; 2],
    first_z: f64,
    pub step: f64,
}

pod!(Knots: scale, ends, first_z, step);

impl Knots {
    pub fn new(scale: f64, ends: [f64; 2]) -> Self {
        let [low, high] = ends.map(|x| asinh(x / scale));
        let step = (high - low) / (POINTS - 3) as f64;
        Self { scale, ends, first_z: low - step, step }
    }

    /// The index, with a fraction, of a knot at `x`.
    pub fn position(&self, x: f64) -> f64 {
        (asinh(x / self.scale) - self.first_z) / self.step
    }

    /// The strikes of `N` knots from the index `first`.
    fn strikes<const N: usize>(&self, first: f64) -> [f64; N] {
        let (mut growth, ratio) = (vector::exp(self.first_z + (first - 1.0) * self.step), vector::exp(self.step));
        core::array::from_fn(|_| {
            growth *= ratio;
            vector::exp(0.5 * self.scale * (growth - 1.0 / growth))
        })
    }

    /// The strike of a control point: the mean of three knots, Greville's abscissa.
    pub fn abscissa(&self, index: usize) -> f64 {
        self.strikes::<3>(index as f64 - 1.0).iter().sum::<f64>() / 3.0
    }

    /// The B-splines at an `x` between the ends, by the recurrence of Cox and de Boor.
    pub fn basis(&self, x: f64) -> Basis {
        let first = (self.position(x) as usize).clamp(1, POINTS - 3) - 1;
        let ([t0, t1, t2, t3, t4, t5], k) = (self.strikes(first as f64 - 1.0), exp(x));
        let linear = [(t3 - k) / (t3 - t2) / (t3 - t1), (k - t2) / (t3 - t2) / (t4 - t2)];
        let a = (t3 - k) * linear[0] / (t3 - t0);
        let b = ((k - t1) * linear[0] + (t4 - k) * linear[1]) / (t4 - t1);
        let c = (k - t2) * linear[1] / (t5 - t2);
        let value = [(t3 - k) * a, (k - t0) * a + (t4 - k) * b, (k - t1) * b + (t5 - k) * c, (k - t2) * c];
        let slope = [-a, a - b, b - c, c].map(|entry| 3.0 * k * entry);
        let abscissae = [t0 + t1 + t2, t1 + t2 + t3, t2 + t3 + t4, t3 + t4 + t5].map(|sum| sum / 3.0);
        let payoffs = abscissae.map(|strike| if x < 0.0 { strike - 1.0 } else { 1.0 - strike }.max(0.0));
        let form = |entries| Affine { row: Row { first, entries }, offset: Row { first: 0, entries }.dot(&payoffs) };
        Basis { value: form(value), slope: form(slope) }
    }
}

/// A function of the control points' time values.
#[derive(Clone, Copy)]
pub struct Affine {
    pub row: Row<WIDTH>,
    /// From the control points that lie on the other side of the money.
    pub offset: f64,
}

impl Affine {
    pub fn at(&self, time_values: &[f64]) -> f64 {
        self.row.dot(time_values) + self.offset
    }
}

/// The time value at one strike, and its derivative in x.
pub struct Basis {
    pub value: Affine,
    pub slope: Affine,
}

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Smile {
    pub knots: Knots,
    /// Of the control points.
    pub time_values: [f64; POINTS],
}

pod!(Smile: knots, time_values);

impl Smile {
    /// The logarithm of the time value, and that logarithm's derivative in x. In a tail the derivative is constant.
    pub fn log_time_value(&self, x: f64) -> (f64, f64) {
        let inside = x.max(self.knots.ends[0]).min(self.knots.ends[1]);
        let Basis { value, slope } = self.knots.basis(inside);
        let value = value.at(&self.time_values);
        let power = slope.at(&self.time_values) / value;
        (log(value) + power * (x - inside), power)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn the_b_splines_reproduce_a_straight_line() {
        let knots = Knots::new(0.1, [-2.0, 1.0]);
        let line: [f64; POINTS] = core::array::from_fn(|index| 2.0 + 3.0 * knots.abscissa(index));
        for x in [-2.0, -0.7, 0.0, 0.013, 1.0] {
            let Basis { value, slope } = knots.basis(x);
            assert_relative_eq!(value.row.dot(&line), 2.0 + 3.0 * x.exp(), max_relative = 1e-12);
            assert_relative_eq!(slope.row.dot(&line), 3.0 * x.exp(), max_relative = 1e-10);
        }
    }
}
