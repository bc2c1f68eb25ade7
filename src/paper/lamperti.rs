//! The Lamperti transform y = integral of dS / volatility(S), under which the volatility is 1, about one spot.
//!
//! Time is measured in horizons, so y is in standard deviations over one horizon.

use super::series::Series;
use crate::contract::Rates;
use crate::error::Error;
use crate::math::{Lanes, Real, vector};
use crate::models::one_factor::OneFactor;

/// The domain ends where the density from its centre has fallen to e^-32: 8 deviations, less the drift.
const END_EXPONENT: f64 = 32.0;
/// It ends sooner as the relative volatility grows, and before that has grown by e^2.2. Under a power
/// law this keeps a ninth of the way to a spot of zero or infinity, where the expansion has poles.
const END_LOG_GROWTH: f64 = 2.2;
/// The search for an end takes at most this many steps, of half a deviation or at most this length in ln S.
const SEARCH_STEPS: usize = 64;
const LONGEST_STEP: f64 = 0.25;
/// Newton's method inverts the transform from the neighbouring sample, and seldom needs four of these.
const NEWTON_STEPS: usize = 12;
/// A density may start within this share of the way to either end, which leaves it 7 of the 8 deviations.
const CENTRAL_SHARE: f64 = 0.125;

/// The continuous part of a model: how the spot moves between jumps.
#[derive(Clone, Copy)]
pub struct ContinuousPart<'a, R: Real> {
    pub process: OneFactor<'a, R>,
    pub rates: Rates<R>,
    /// In years.
    pub horizon: R,
}

impl<R: Real> ContinuousPart<'_, R> {
    /// The expected return over a horizon, without the jumps' part of it.
    pub fn growth(&self, spot: R) -> Result<R, Error> {
        let by_jumps = self.process.jumps.map_or(R::ZERO, |jumps| jumps.intensity * jumps.mean_return);
        Ok((self.process.drift(spot, self.rates)? / spot - by_jumps) * self.horizon)
    }

    /// The deviation of the return over a horizon.
    pub fn deviation(&self, spot: R) -> Result<R, Error> {
        Ok(self.process.volatility(spot)? / spot * self.horizon.sqrt())
    }

    /// ln(end / centre) for an end of the transform's domain; `direction` is 1 or -1.
    pub fn domain_end(&self, centre: R, direction: R) -> Result<R, Error> {
        let first = self.deviation(centre)?;
        let (mut deviation, mut drift_per_variance) = (first, self.growth(centre)? / first / first);
        let (mut x, mut y, mut drift_integral, mut progress) = (R::ZERO, R::ZERO, R::ZERO, R::ZERO);
        for _ in 0..SEARCH_STEPS {
            let step = direction * (R::of(0.5) * deviation).min(R::of(LONGEST_STEP));
            let spot = centre * (x + step).exp();
            let next_deviation = self.deviation(spot)?;
            let next_drift = self.growth(spot)? / next_deviation / next_deviation;
            y += R::of(0.5) * (step / deviation + step / next_deviation);
            drift_integral += R::of(0.5) * step * (drift_per_variance + next_drift - R::ONE);
            let growth = (next_deviation / first).ln().max(R::ZERO) / R::of(END_LOG_GROWTH);
            let next = (R::of(0.5) * y * y - drift_integral) / R::of(END_EXPONENT) + growth * growth;
            if next >= R::ONE {
                // Interpolating keeps the domain, and so the price, continuous in the inputs.
                return Ok(x + step * ((R::ONE - progress) / (next - progress)).max(R::ZERO));
            }
            (x, deviation, drift_per_variance, progress) = (x + step, next_deviation, next_drift, next);
        }
        Ok(x)
    }
}

/// A model's coefficients as series in y, which is 0 at the centre and runs from `low` to `high`.
pub struct Lamperti<R> {
    pub centre: R,
    /// S / centre at the two ends.
    ends: [R; 2],
    /// y as a series in ln(S / centre).
    transform: Series<R>,
    pub low: R,
    pub high: R,
    pub spot: Series<R>,
    /// The spot's drift per year, jumps' mean included.
    pub drift: Series<R>,
    /// The integral of y's own drift mu_Y (`herm_miuy`).
    pub mu_integral: Series<R>,
    /// -(mu_Y^2 + mu_Y') / 2.
    pub lambda: Series<R>,
}

impl<R: Real> Lamperti<R> {
    /// Samples the drift and the volatility; the series supply every derivative.
    #[inline(never)]
    pub fn new(model: &ContinuousPart<R>, centre: R) -> Result<Self, Error> {
        let (left, right) = (model.domain_end(centre, -R::ONE)?, model.domain_end(centre, R::ONE)?);
        // With x = ln(S / centre), dy/dx is 1 over the deviation.
        let slope = Series::fit::<Error>(left, right, &mut |x| Ok(R::ONE / model.deviation(centre * x.exp())?))?;
        let (transform, curvature) = (slope.integral(R::ZERO), slope.derivative());
        let (low, high) = (transform.at(left), transform.at(right));
        // Clamping in this order also turns NaN into a spot that a model accepts.
        let mut last = left;
        let inverse = Series::fit::<Error>(low, high, &mut |y| {
            for _ in 0..NEWTON_STEPS {
                let step = (y - transform.at(last)) / slope.at(last);
                last = (last + step).max(left).min(right);
                // What is left is of the order of the step's square.
                if step.abs() <= R::of(0.25) * R::EPSILON.sqrt() * (right - left) {
                    break;
                }
            }
            Ok(last)
        })?;
        let fit = |function: &dyn Fn(R, R) -> Result<R, Error>| {
            Series::fit(low, high, &mut |y| {
                let x = inverse.at(y).max(left).min(right);
                function(x, centre * x.exp())
            })
        };
        // Ito's lemma: mu_Y = drift / volatility - volatility' / 2, where volatility = S / slope.
        let mu = fit(&|x, spot| {
            let slope = slope.at(x);
            Ok(model.growth(spot)? * slope - R::of(0.5) * (R::ONE - curvature.at(x) / slope) / slope)
        })?
        .truncated(R::of(4.0) * R::EPSILON);
        let mut lambda = mu.constant(R::ZERO);
        lambda.add_scaled(R::of(-0.5), &mu.product(&mu));
        lambda.add_scaled(R::of(-0.5), &mu.derivative());
        let (spot, drift) = (fit(&|_, spot| Ok(spot))?, fit(&|_, spot| model.process.drift(spot, model.rates))?);
        let (ends, mu_integral) = ([left.exp(), right.exp()], mu.integral(R::ZERO));
        Ok(Self { centre, ends, transform, low, high, spot, drift, mu_integral, lambda })
    }

    /// The y of any spot from 0 to infinity, or the nearer end.
    #[inline(always)]
    pub fn y<V: Lanes<Scalar = R>>(&self, spot: V) -> V {
        let ratio = (spot / V::splat(self.centre)).max(V::splat(self.ends[0])).min(V::splat(self.ends[1]));
        self.transform.at(vector::ln(ratio))
    }

    /// Whether the domain has room on both sides for a density that starts at this spot.
    pub fn is_central(&self, spot: R) -> bool {
        let y = self.y(spot);
        y >= R::of(CENTRAL_SHARE) * self.low && y <= R::of(CENTRAL_SHARE) * self.high
    }

    /// An estimate of the series' relative error near the centre.
    pub fn error(&self) -> R {
        self.spot.error() / self.centre + self.mu_integral.error()
    }
}
