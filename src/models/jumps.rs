//! When the spot jumps, and how far.

use super::parameters::{Parameter, Parameters, Statement, leading, listed};
use crate::contract::Side;
use crate::error::{Error, require, require_non_negative};
use crate::math::gauss::LEGENDRE_16;
use crate::math::{Real, vector};
use core::fmt;

/// A user's own law for the log jump z: the spot S becomes S e^z.
///
/// ```
/// use amprice::{Cev, JumpDiffusion, JumpLaw, Jumps};
///
/// /// A crash whose logarithm is spread evenly from -0.4 to -0.1.
/// struct Crash;
///
/// impl JumpLaw for Crash {
///     fn density(&self, _log_jump: f64) -> f64 {
///         1.0 / 0.3
///     }
///
///     fn support(&self) -> (f64, f64) {
///         (-0.4, -0.1)
///     }
/// }
///
/// let model = JumpDiffusion::new(Cev::new(2.0, 1.0)?, Jumps::custom(0.2, &Crash)?);
/// # Ok::<(), amprice::Error>(())
/// ```
pub trait JumpLaw<R: Real = f64>: Sync {
    /// The probability density of z. It should be smooth on the support, but for a step or a kink at 0.
    fn density(&self, log_jump: R) -> R;

    /// The least and the greatest z. Cut an endless tail where the mass beyond it, weighted by
    /// max(1, e^z), is below 1e-10.
    fn support(&self) -> (R, R);
}

#[derive(Clone, Copy)]
pub enum Law<'a, R: Real> {
    /// A deviation of zero is a jump of one size.
    Normal {
        mean: R,
        deviation: R,
    },
    DoubleExponential {
        up_probability: R,
        eta_up: R,
        eta_down: R,
    },
    Custom(&'a dyn JumpLaw<R>),
}

/// Jumps that arrive at a constant rate, for a [`JumpDiffusion`](super::JumpDiffusion).
#[derive(Clone, Copy)]
pub struct Jumps<'a, R: Real = f64> {
    pub(crate) intensity: R,
    pub(crate) law: Law<'a, R>,
    /// E[e^z - 1].
    pub(crate) mean_return: R,
}

/// A built-in law's support leaves out about e^-23 = 1e-10 of its mass.
const TAIL_EXPONENT: f64 = 23.0;
/// Panels on each side of zero for integrals against a user's density.
const PANELS: usize = 32;

impl<'a, R: Real> Jumps<'a, R> {
    /// Merton's law: `intensity` jumps a year, the log jump normal with this mean and deviation.
    pub fn normal(intensity: R, mean: R, deviation: R) -> Result<Self, Error> {
        let intensity = valid_intensity(intensity)?;
        require(mean.is_finite(), Error::JumpMeanNotFinite)?;
        let deviation =
            require_non_negative(deviation, Error::JumpDeviationOutOfRange, Error::JumpDeviationOutOfRange)?;
        let mean_return = (mean + R::of(0.5) * deviation * deviation).exp_m1();
        require(mean_return.is_finite(), Error::Overflow)?;
        Ok(Self { intensity, law: Law::Normal { mean, deviation }, mean_return })
    }

    /// Kou's law: `intensity` jumps a year. With `up_probability` the log jump is exponential with
    /// mean 1 / `eta_up` (`eta_up` > 1); otherwise its negative is, with mean 1 / `eta_down`.
    pub fn double_exponential(intensity: R, up_probability: R, eta_up: R, eta_down: R) -> Result<Self, Error> {
        let intensity = valid_intensity(intensity)?;
        require(up_probability >= R::ZERO && up_probability <= R::ONE, Error::JumpProbabilityOutOfRange)?;
        require(eta_up.is_finite() && eta_up > R::ONE, Error::EtaUpOutOfRange)?;
        require(eta_down.is_finite() && eta_down > R::ZERO, Error::EtaDownOutOfRange)?;
        let mean_return = up_probability / (eta_up - R::ONE) - (R::ONE - up_probability) / (eta_down + R::ONE);
        Ok(Self { intensity, law: Law::DoubleExponential { up_probability, eta_up, eta_down }, mean_return })
    }

    /// `intensity` jumps a year from a user's law, whose density must integrate to 1 within 1e-8
    /// (`f32`: 1e-5).
    pub fn custom(intensity: R, law: &'a dyn JumpLaw<R>) -> Result<Self, Error> {
        let intensity = valid_intensity(intensity)?;
        let (low, high) = law.support();
        require(low.is_finite() && high.is_finite() && low < high, Error::JumpSupportInvalid)?;
        let checked = |log_jump| Some(law.density(log_jump)).filter(|&density| density >= R::ZERO).unwrap_or(R::NAN);
        let mass = integral(low, high, &checked);
        let mean_return = integral(low, high, &|log_jump| checked(log_jump) * log_jump.exp_m1());
        let is_density = (mass - R::ONE).abs() <= R::by_precision(1e-8, 1e-5) && mean_return.is_finite();
        require(is_density, Error::JumpDensityInvalid)?;
        Ok(Self { intensity, law: Law::Custom(law), mean_return })
    }

    /// E[(sign (K - S e^z))+] for a spot in the money: how far past the strike a jump carries it.
    pub(crate) fn overshoot(&self, side: Side, spot: R, strike: R) -> R {
        let (sign, gap) = (side.sign::<R>(), (strike / spot).ln());
        match self.law {
            Law::Normal { mean, deviation } => {
                let distance = (gap - mean) / deviation.max(R::MIN_POSITIVE);
                let landing = spot * (R::ONE + self.mean_return) * vector::normal_cdf(sign * (distance - deviation));
                sign * (strike * vector::normal_cdf(sign * distance) - landing)
            }
            Law::DoubleExponential { up_probability, eta_up, eta_down } => match side {
                Side::Put => up_probability * strike * (-eta_up * gap).exp() / (eta_up - R::ONE),
                Side::Call => (R::ONE - up_probability) * strike * (eta_down * gap).exp() / (eta_down + R::ONE),
            },
            Law::Custom(law) => {
                let (low, high) = law.support();
                let (low, high) = if side == Side::Put { (low.max(gap), high) } else { (low, high.min(gap)) };
                integral(low, high, &|log_jump| law.density(log_jump) * sign * (strike - spot * log_jump.exp()))
            }
        }
    }

    /// E[e^(power z)]; infinite where it does not exist.
    pub(crate) fn moment(&self, power: R) -> R {
        match self.law {
            Law::Normal { mean, deviation } => (power * (mean + R::of(0.5) * power * deviation * deviation)).exp(),
            Law::DoubleExponential { up_probability, eta_up, eta_down } => {
                let side =
                    |chance: R, eta: R, power: R| if power < eta { chance * eta / (eta - power) } else { R::INFINITY };
                side(up_probability, eta_up, power) + side(R::ONE - up_probability, eta_down, -power)
            }
            Law::Custom(law) => {
                let (low, high) = law.support();
                integral(low, high, &|log_jump| law.density(log_jump) * (power * log_jump).exp())
            }
        }
    }

    /// E[z^2].
    pub(crate) fn mean_square(&self) -> R {
        match self.law {
            Law::Normal { mean, deviation } => mean * mean + deviation * deviation,
            Law::DoubleExponential { up_probability, eta_up, eta_down } => {
                R::of(2.0) * (up_probability / (eta_up * eta_up) + (R::ONE - up_probability) / (eta_down * eta_down))
            }
            Law::Custom(law) => {
                let (low, high) = law.support();
                integral(low, high, &|log_jump| law.density(log_jump) * log_jump * log_jump)
            }
        }
    }

    /// The density of the log jump.
    pub(crate) fn density(&self, log_jump: R) -> R {
        match self.law {
            Law::Normal { mean, deviation } => vector::normal_density((log_jump - mean) / deviation) / deviation,
            Law::DoubleExponential { up_probability, eta_up, .. } if log_jump >= R::ZERO => {
                up_probability * eta_up * (-eta_up * log_jump).exp()
            }
            Law::DoubleExponential { up_probability, eta_down, .. } => {
                (R::ONE - up_probability) * eta_down * (eta_down * log_jump).exp()
            }
            Law::Custom(law) => {
                let (low, high) = law.support();
                if log_jump >= low && log_jump <= high { law.density(log_jump) } else { R::ZERO }
            }
        }
    }

    /// See [`JumpLaw::support`].
    pub(crate) fn support(&self) -> (R, R) {
        let tail = R::of(TAIL_EXPONENT);
        match self.law {
            Law::Normal { mean, deviation } => {
                let reach = (tail + tail).sqrt() * deviation;
                (mean - reach, mean + deviation * deviation + reach)
            }
            Law::DoubleExponential { eta_up, eta_down, .. } => (-tail / eta_down, tail / (eta_up - R::ONE)),
            Law::Custom(law) => law.support(),
        }
    }
}

impl<R: Real> fmt::Debug for Jumps<'_, R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Jumps");
        fields.field("intensity", &self.intensity).field("mean_return", &self.mean_return).finish_non_exhaustive()
    }
}

fn valid_intensity<R: Real>(intensity: R) -> Result<R, Error> {
    require_non_negative(intensity, Error::IntensityNotFinite, Error::IntensityNegative)
}

/// Ascending nodes and weights for a function on [low, high] that is smooth on each side of zero: 16-point Gauss
/// `panels` on each side, which shrink toward zero, where a density may have a step. An empty side has no weight.
pub fn quadrature<R: Real>(low: R, high: R, panels: usize) -> impl Iterator<Item = (R, R)> {
    let (high, count) = (high.max(low), R::from_count(panels));
    let middle = R::ZERO.max(low).min(high);
    let rule = LEGENDRE_16.nodes.get::<R>().iter().zip(LEGENDRE_16.weights.get::<R>());
    (0..2 * panels).flat_map(move |panel| {
        rule.clone().map(move |(&node, &weight)| {
            let u = (R::from_count(panel) + node) / count - R::ONE;
            let half_slope = u * if u < R::ZERO { low - middle } else { high - middle };
            (middle + half_slope * u, R::of(2.0) * half_slope.abs() * weight / count)
        })
    })
}

fn integral<R: Real>(low: R, high: R, integrand: &dyn Fn(R) -> R) -> R {
    let points = quadrature(low, high, PANELS).filter(|&(_, weight)| weight > R::ZERO);
    points.fold(R::ZERO, |total, (log_jump, weight)| total + weight * integrand(log_jump))
}

const INTENSITY: Parameter = Parameter::new("lambda", [0.0, 100.0], [0.05, 3.0], 0.05);

impl Jumps<'_> {
    pub(crate) const NORMAL_PARAMETERS: &'static [Parameter] = &[
        INTENSITY,
        Parameter::new("mu_j", [-3.0, 3.0], [-0.5, 0.1], 0.2),
        Parameter::new("sigma_j", [0.0, 2.0], [0.05, 0.4], 0.2),
    ];
    pub(crate) const DOUBLE_EXPONENTIAL_PARAMETERS: &'static [Parameter] = &[
        INTENSITY,
        Parameter::new("p", [0.0, 1.0], [0.1, 0.6], 0.5),
        Parameter::new("eta_up", [1.5, 200.0], [5.0, 40.0], 1.0),
        Parameter::new("eta_down", [0.5, 200.0], [2.0, 20.0], 1.0),
    ];
    pub(crate) const CUSTOM_PARAMETERS: &'static [Parameter] = &[INTENSITY];
}

impl Statement for Jumps<'_> {
    fn parameters(&self) -> Parameters {
        let (parameters, values) = match self.law {
            Law::Normal { mean, deviation } => (Self::NORMAL_PARAMETERS, [self.intensity, mean, deviation, 0.0]),
            Law::DoubleExponential { up_probability, eta_up, eta_down } => {
                (Self::DOUBLE_EXPONENTIAL_PARAMETERS, [self.intensity, up_probability, eta_up, eta_down])
            }
            Law::Custom(_) => (Self::CUSTOM_PARAMETERS, [self.intensity; 4]),
        };
        listed(parameters, &values)
    }

    fn with_values(&self, values: &[f64]) -> Result<Self, Error> {
        match self.law {
            Law::Normal { .. } => {
                leading(values).and_then(|[lambda, mu_j, sigma_j]| Self::normal(lambda, mu_j, sigma_j))
            }
            Law::DoubleExponential { .. } => {
                leading(values).and_then(|[lambda, p, up, down]| Self::double_exponential(lambda, p, up, down))
            }
            Law::Custom(_) => {
                leading(values).and_then(|[lambda]| Ok(Self { intensity: valid_intensity(lambda)?, ..*self }))
            }
        }
    }
}
