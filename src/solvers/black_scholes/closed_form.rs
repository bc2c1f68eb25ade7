//! Closed forms for a put with strike 1 and maturity 1 under Black-Scholes, at the log spot x.

use crate::math::{Real, vector};
use core::ops::{Add, Sub};

/// The rate, the dividend yield and the volatility, in a unit of time that the caller chooses.
#[derive(Clone, Copy, Debug)]
pub struct Market<R> {
    pub rate: R,
    pub dividend: R,
    pub sigma: R,
}

/// A value V with S V' and S^2 V''.
#[derive(Clone, Copy, Debug, Default)]
pub struct Value<R> {
    pub price: R,
    pub slope: R,
    pub curvature: R,
}

impl<R: Real> Add for Value<R> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            price: self.price + other.price,
            slope: self.slope + other.slope,
            curvature: self.curvature + other.curvature,
        }
    }
}

impl<R: Real> Sub for Value<R> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self {
            price: self.price - other.price,
            slope: self.slope - other.slope,
            curvature: self.curvature - other.curvature,
        }
    }
}

/// Discounted expectations over the event that the spot ends below a level.
#[derive(Clone, Copy, Debug)]
pub struct Below<R> {
    /// e^-rt N(-d-).
    pub cash: R,
    /// S e^-qt N(-d+).
    pub asset: R,
    /// e^-rt n(d-).
    pub density: R,
}

/// The drift m of ln S / sigma, g = sqrt(m^2 + 2 r), and g + m and g - m free of cancellation.
/// A claim to 1 at the first fall of ln S by a sigma is worth exp(-a (g + m)); at a rise, exp(-a (g - m)).
#[derive(Clone, Copy, Debug)]
struct Decay<R> {
    speed: R,
    downward: R,
    upward: R,
}

impl<R: Real> Decay<R> {
    fn new(drift: R, rate: R) -> Self {
        let speed = (drift * drift + rate + rate).sqrt();
        let larger = speed + drift.abs();
        let smaller = (rate + rate) / larger.max(R::MIN_POSITIVE);
        let (downward, upward) = if drift > R::ZERO { (larger, smaller) } else { (smaller, larger) };
        Self { speed, downward, upward }
    }
}

impl<R: Real> Market<R> {
    /// The same market with `time` as the unit.
    pub fn over(self, time: R) -> Self {
        Self { rate: self.rate * time, dividend: self.dividend * time, sigma: self.sigma * time.sqrt() }
    }

    /// The drift of ln S / sigma.
    pub fn drift(&self) -> R {
        (self.rate - self.dividend) / self.sigma - R::of(0.5) * self.sigma
    }

    /// Whether the gain r - q S is positive anywhere below the strike.
    pub fn rewards_exercise(&self) -> bool {
        self.rate > R::ZERO || self.dividend < self.rate
    }

    /// The most that r - q S is below the strike, or the size of its terms if they cancel.
    pub fn largest_gain(&self) -> R {
        self.rate.abs().max(self.rate - self.dividend)
    }

    /// Whether the boundary's equation keeps clear of overflow, underflow and cancellation in `f32`.
    #[inline(always)]
    pub fn suits_single(&self) -> bool {
        let is_within = |value: R, least: R, most: R| value >= least && value <= most;
        is_within(self.sigma, R::of(1e-3), R::of(3.0))
            && is_within(self.largest_gain(), R::of(1e-10), R::of(10.0))
            && is_within(self.dividend, R::of(-1.0), R::of(10.0))
    }

    /// The rate at which the exercise boundary settles to the perpetual one.
    pub fn settling_rate(&self) -> R {
        self.rate + R::of(0.5) * self.drift() * self.drift()
    }

    /// The logarithm of the perpetual put's upper or lower boundary b / (1 + b), where S^-b solves the
    /// pricing equation; minus infinity if there is none.
    pub fn perpetual_boundary(&self, is_upper: bool) -> R {
        let decay = Decay::new(self.drift(), self.rate);
        let power = if is_upper { decay.downward } else { -decay.upward };
        if power > R::ZERO && decay.speed > R::ZERO { -(self.sigma / power).ln_1p() } else { -R::INFINITY }
    }

    /// A bound on the logarithm of the discounted chance of being below e^`level` at any one time.
    pub fn log_chance_below(&self, x: R, level: R) -> R {
        let distance = (x - level) / self.sigma + self.drift().min(R::ZERO);
        R::of(-0.5) * distance.max(R::ZERO) * distance - self.rate.min(R::ZERO)
    }

    /// For the level e^`level` at `time`.
    pub fn below(&self, x: R, level: R, time: R) -> Below<R> {
        let deviation = self.sigma * time.sqrt();
        let (log_cash, log_asset) = (-self.rate * time, x - self.dividend * time);
        let distance = (x - level + (self.rate - self.dividend) * time) / deviation - R::of(0.5) * deviation;
        let density = vector::weighted_normal_density(distance, log_cash);
        // S e^-qt n(d+) = e^level e^-rt n(d-).
        let asset_density =
            if level == R::ZERO { density } else { vector::weighted_normal_density(distance + deviation, log_asset) };
        let asset = weighted_cdf(-distance - deviation, log_asset, asset_density);
        Below { cash: weighted_cdf(-distance, log_cash, density), asset, density }
    }

    /// The European put, from [`Market::below`] the strike at maturity.
    pub fn european(&self, below: &Below<R>) -> Value<R> {
        Value { price: below.cash - below.asset, slope: -below.asset, curvature: below.density / self.sigma }
    }

    /// The integral over [0, `time`] of the discounted gain r - q S earned below a fixed level.
    /// By parts it is a sum of first-passage transforms; the settling rate must be positive.
    pub fn gain_below(&self, x: R, level: R, time: R) -> Value<R> {
        let (distance, root, boundary) = ((x - level) / self.sigma, time.sqrt(), level.exp());
        let is_above = distance > R::ZERO;
        let (side, drift) = (if is_above { R::ONE } else { -R::ONE }, self.drift());
        let (cash, asset) =
            (Decay::new(side * drift, self.rate), Decay::new(side * (drift + self.sigma), self.dividend));
        let (start, travel, end) = (distance.abs() / root, cash.speed * root, self.below(x, level, time));
        let log_weight = -distance.abs() * cash.downward;
        let early =
            weighted_cdf(travel - start, log_weight, vector::weighted_normal_density(travel - start, log_weight));
        let late = vector::weighted_normal_cdf(-travel - start, R::ZERO, end.density);
        let passage =
            |decay: Decay<R>| side * (early * decay.upward + late * decay.downward) / (R::of(2.0) * cash.speed);
        let (cash_now, asset_now) = if is_above { (R::ZERO, R::ZERO) } else { (R::ONE, x.exp()) };
        let dividends = asset_now - end.asset + boundary * passage(asset);
        // The discounted time that ln S spends at the level, and its derivative in x.
        let dwell = (early - late) / (cash.speed * self.sigma);
        let dwell_slope = -side * (early * cash.downward + late * cash.upward) / (cash.speed * self.sigma) / self.sigma;
        let gain = self.rate - self.dividend * boundary;
        Value {
            price: cash_now - end.cash + passage(cash) - dividends,
            slope: -dividends - gain * dwell,
            curvature: self.rate * dwell - gain * dwell_slope,
        }
    }
}

/// e^`log_weight` N(x), given e^`log_weight` n(x).
fn weighted_cdf<R: Real>(x: R, log_weight: R, density: R) -> R {
    let weight = if x < R::ZERO { R::ZERO } else { log_weight.exp() };
    vector::weighted_normal_cdf(x, weight, density)
}
