//! The unit-diffusion (Lamperti) coordinate y = integral of dS / volatility(S), around one spot.
//!
//! Time is measured in horizons, so y is in standard deviations over one horizon.

use crate::math::Real;
use crate::models::one_factor::OneFactor;
use crate::paper::series::Series;
use crate::{Error, Rates};

/// A chart ends where the density from its centre has fallen to e^-32: 8 deviations, less the drift.
const END_EXPONENT: f64 = 32.0;
/// It ends sooner as the relative volatility grows, and before that has grown by e^2.2. Under a power
/// law this keeps a ninth of the way to a spot of zero or infinity, where the expansion has poles.
const END_LOG_GROWTH: f64 = 2.2;
/// The search for an end takes at most this many steps of at most this length in ln S.
const SEARCH_STEPS: usize = 64;
const LONGEST_STEP: f64 = 0.25;
const NEWTON_STEPS: usize = 12;

/// The motion of the spot between jumps.
#[derive(Clone, Copy)]
pub struct Motion<'a, R: Real> {
    pub process: OneFactor<'a, R>,
    pub rates: Rates<R>,
    /// In years.
    pub horizon: R,
}

impl<R: Real> Motion<'_, R> {
    /// The expected return over a horizon, without the jumps' part of it.
    pub fn growth(&self, spot: R) -> Result<R, Error> {
        let by_jumps = self.process.jumps.map_or(R::ZERO, |jumps| jumps.intensity * jumps.mean_return);
        Ok((self.process.drift(spot, self.rates)? / spot - by_jumps) * self.horizon)
    }

    /// The deviation of the return over a horizon.
    pub fn deviation(&self, spot: R) -> Result<R, Error> {
        Ok(self.process.volatility(spot)? / spot * self.horizon.sqrt())
    }

    /// ln(end / centre) for the end of a chart; `direction` is 1 or -1.
    pub fn reach(&self, centre: R, direction: R) -> Result<R, Error> {
        let first = self.deviation(centre)?;
        let (mut deviation, mut tilt) = (first, self.growth(centre)? / first / first);
        let (mut x, mut y, mut potential, mut progress) = (R::ZERO, R::ZERO, R::ZERO, R::ZERO);
        for _ in 0..SEARCH_STEPS {
            let step = direction * (R::of(0.5) * deviation).min(R::of(LONGEST_STEP));
            let spot = centre * (x + step).exp();
            let next_deviation = self.deviation(spot)?;
            let next_tilt = self.growth(spot)? / next_deviation / next_deviation;
            y += R::of(0.5) * (step / deviation + step / next_deviation);
            potential += R::of(0.5) * step * (tilt + next_tilt - R::ONE);
            let growth = (next_deviation / first).ln().max(R::ZERO) / R::of(END_LOG_GROWTH);
            let next = (R::of(0.5) * y * y - potential) / R::of(END_EXPONENT) + growth * growth;
            if next >= R::ONE {
                // Interpolating keeps the chart, and so the price, continuous in the inputs.
                return Ok(x + step * ((R::ONE - progress) / (next - progress)).max(R::ZERO));
            }
            (x, deviation, tilt, progress) = (x + step, next_deviation, next_tilt, next);
        }
        Ok(x)
    }
}

/// A model's coefficients as series in y, which is 0 at the centre and runs from `low` to `high`.
pub struct Chart<R> {
    centre: R,
    /// ln(S / centre) at the two ends.
    ends: [R; 2],
    /// y as a series in ln(S / centre).
    position: Series<R>,
    pub low: R,
    pub high: R,
    pub spot: Series<R>,
    /// The spot's drift per year, jumps' mean included.
    pub drift: Series<R>,
    /// The integral of y's drift mu.
    pub potential: Series<R>,
    /// -(mu^2 + mu') / 2.
    pub lambda: Series<R>,
}

impl<R: Real> Chart<R> {
    /// Samples the drift and the volatility; the series supply every derivative.
    #[inline(never)]
    pub fn new(motion: &Motion<R>, centre: R) -> Result<Self, Error> {
        let (left, right) = (motion.reach(centre, -R::ONE)?, motion.reach(centre, R::ONE)?);
        let stretch = Series::fit::<Error>(left, right, &mut |x| Ok(R::ONE / motion.deviation(centre * x.exp())?))?;
        let (position, bend) = (stretch.integral(R::ZERO), stretch.derivative());
        let (low, high) = (position.at(left), position.at(right));
        // Newton's method. Clamping in this order also turns NaN into a spot that a model accepts.
        let mut last = left;
        let log_spot = Series::fit::<Error>(low, high, &mut |y| {
            for _ in 0..NEWTON_STEPS {
                let [found, slope] = Series::all_at([&position, &stretch], last);
                let step = (y - found) / slope;
                last = (last + step).max(left).min(right);
                if step.abs() <= R::of(16.0) * R::EPSILON * (right - left) {
                    break;
                }
            }
            Ok(last)
        })?;
        let fit = |function: &dyn Fn(R, R) -> Result<R, Error>| {
            Series::fit(low, high, &mut |y| {
                let x = log_spot.at(y).max(left).min(right);
                function(x, centre * x.exp())
            })
        };
        // Ito's lemma: mu = drift / volatility - volatility' / 2.
        let mu = fit(&|x, spot| {
            let [stretch, bend] = Series::all_at([&stretch, &bend], x);
            Ok(motion.growth(spot)? * stretch - R::of(0.5) * (R::ONE - bend / stretch) / stretch)
        })?
        .truncated(R::of(4.0) * R::EPSILON);
        let mut lambda = mu.constant(R::ZERO);
        lambda.add_scaled(R::of(-0.5), &mu.product(&mu));
        lambda.add_scaled(R::of(-0.5), &mu.derivative());
        let (spot, drift) = (fit(&|_, spot| Ok(spot))?, fit(&|_, spot| motion.process.drift(spot, motion.rates))?);
        let potential = mu.integral(R::ZERO);
        Ok(Self { centre, ends: [left, right], position, low, high, spot, drift, potential, lambda })
    }

    /// The y of any spot from 0 to infinity, or the nearer end.
    pub fn position(&self, spot: R) -> R {
        let [left, right] = self.ends;
        self.position.at((spot / self.centre).ln().max(left).min(right))
    }

    /// Whether the chart has room on both sides for a density that starts at this spot.
    pub fn serves(&self, spot: R) -> bool {
        let y = self.position(spot);
        y >= R::of(0.125) * self.low && y <= R::of(0.125) * self.high
    }

    /// An estimate of the series' relative error near the centre.
    pub fn error(&self) -> R {
        self.spot.error() / self.centre + self.potential.error()
    }
}
