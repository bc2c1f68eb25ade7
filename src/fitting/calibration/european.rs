//! A cheap and smooth stand-in for a traded model's prices: its European price, with the cash dividends split between
//! the spot and the strike by their times (Bos and Vandermark 2002).
//!
//! A local volatility counts as the constant that is its harmonic mean from the forward to the strike (Berestycki, Busca
//! and Florent 2002). With jumps or a stochastic variance, Lewis's (2001) formula gives the time value over the forward as
//!
//! B(x) + e^(x / 2) / pi * integral from 0 to infinity of Re[e^(-i u x) (b(u) - f(u))] / (u^2 + 1/4) du,
//!
//! where x = ln(strike / forward), f(u) = E[(S / forward)^(1/2 + i u)], and B and b are those of Black's model. Their
//! difference has no poles, so the trapezoid rule converges geometrically.

use super::target::Target;
use crate::contract::Rates;
use crate::fitting::black;
use crate::models::jumps::{Jumps, Law};
use crate::models::process::Process;
use crate::models::two_factor::{SquareRoot, TwoFactor};
use core::f64::consts::PI;
use libm::{exp, log, sqrt};
use num_complex::Complex64 as Complex;

/// The most nodes of the trapezoid rule. A density so peaked as to need more leaves an error, which the calibration
/// corrects with the rest of the stand-in's.
pub const NODES: usize = 1024;
/// The rule ends where the integrand times u, which bounds the rest of the integral, is below this.
const NEGLIGIBLE: f64 = 1e-9;
/// The rule repeats the density at a period in x. That is this many deviations, of the whole and of one jump, past the
/// strikes.
const PERIOD: f64 = 10.0;

/// Whether the process has a stand-in.
pub fn serves(process: &Process<f64>) -> bool {
    !process.states_own_drift() && !process.jumps().is_some_and(|jumps| matches!(jumps.law, Law::Custom(_)))
}

/// Gives `receive` the time value of each target in turn. Those of one maturity should be neighbours.
pub fn time_values(process: &Process<f64>, targets: &[Target], terms: &mut [[f64; 2]], receive: &mut dyn FnMut(f64)) {
    let is_proportional = process.is_proportional();
    let mut rest = targets;
    while let Some(first) = rest.first() {
        let sharing = rest.iter().skip(1).take_while(|target| is_proportional && target.maturity == first.maturity);
        let Some((group, later)) = rest.split_at_checked(1 + sharing.count()) else { return };
        rest = later;
        let distribution = Distribution::new(process, first);
        let variance = (-8.0 * distribution.log_moment(Complex::new(0.5, 0.0)).re).max(0.0);
        let is_black = matches!(process, Process::OneFactor(_)) && process.jumps().is_none();
        let reach = group.iter().filter(|target| target.x.is_finite()).fold(0.0, |reach, it| it.x.abs().max(reach));
        let jump = process.jumps().map_or(0.0, Jumps::mean_square);
        let step = 2.0 * PI / (2.0 * reach + PERIOD * sqrt(variance + jump));
        let count = if is_black || variance == 0.0 { 0 } else { distribution.fill(terms, variance, step) };
        for target in group {
            let (turn, terms) = (Complex::cis(-step * target.x), terms.iter().take(count).rev());
            let sum = terms.fold(Complex::ZERO, |sum, &[re, im]| (sum + Complex::new(re, im)) * turn);
            let time_value = black::time_value(target.x, sqrt(variance)) + exp(0.5 * target.x) * sum.re;
            receive(if target.x.is_finite() { target.asset * time_value } else { 0.0 });
        }
    }
}

/// The law of the spot over its forward at one maturity.
struct Distribution<'a> {
    process: &'a Process<'a, f64>,
    maturity: f64,
    /// Of a one-factor diffusion's logarithm.
    variance: f64,
}

impl<'a> Distribution<'a> {
    fn new(process: &'a Process<'a, f64>, target: &Target) -> Self {
        // Simpson's rule in the logarithm, about the mean of the spot and the forward.
        let centre = target.spot * sqrt(target.growth);
        let inverse = |share: f64| {
            let spot = centre * exp(share * target.x);
            spot / process.shape(spot)
        };
        let mean =
            if process.is_proportional() { 1.0 } else { (inverse(0.0) + 4.0 * inverse(0.5) + inverse(1.0)) / 6.0 };
        let volatility = process.sigma() / mean;
        Self { process, maturity: target.maturity, variance: volatility * volatility * target.variance_time }
    }

    /// ln E[(S / forward)^z].
    fn log_moment(&self, z: Complex) -> Complex {
        let diffusion = match self.process {
            Process::OneFactor(_) => 0.5 * self.variance * z * (z - 1.0),
            Process::TwoFactor(process) => stochastic_variance(process, self.maturity, z),
        };
        self.process.jumps().map_or(diffusion, |jumps| {
            diffusion + jumps.intensity * self.maturity * (jump_moment(jumps, z) - 1.0 - z * jumps.mean_return)
        })
    }

    /// Writes the rule's terms at u = `step`, 2 `step`, ..., and counts them. Black's `variance` makes that at 0 vanish.
    fn fill(&self, terms: &mut [[f64; 2]], variance: f64, step: f64) -> usize {
        let mut count = 0;
        for term in terms {
            count += 1;
            let u = step * count as f64;
            let square = u * u + 0.25;
            let (control, moment) = (exp(-0.5 * variance * square), self.log_moment(Complex::new(0.5, u)));
            let size = exp(moment.re);
            let value = (control - Complex::from_polar(size, moment.im)) * (step / (PI * square));
            *term = [value.re, value.im];
            if control + size < NEGLIGIBLE * u {
                break;
            }
        }
        count
    }
}

/// ln E[(S / forward)^z] where the variance is a square-root process (Heston 1993), in the form that stays on the
/// logarithm's principal branch (Albrecher and others 2007), rearranged to hold as the variance's volatility vanishes.
fn stochastic_variance(process: &TwoFactor<f64>, maturity: f64, z: Complex) -> Complex {
    let SquareRoot { speed, mean, volatility } = process.coefficients.level_process();
    let covariance = process.moments(1.0, 1.0, Rates { rate: 0.0, dividend_yield: 0.0 }).covariance;
    // A trace of speed keeps the quotients defined where the variance is constant.
    let (source, drag, square) = (z * (z - 1.0), speed.max(1e-6) - covariance * z, volatility * volatility);
    let root = square_root(drag * drag - square * source);
    let (limit, decay) = (source / (drag + root), (-root * maturity).exp());
    let ratio = square * limit / (drag + root);
    let growth = limit * (1.0 - decay) / ((drag + root) * (1.0 - ratio));
    // ln(1 + square * growth) / square.
    let small = square * growth;
    let logarithm = if small.norm_sqr() < 1e-10 {
        growth * (1.0 - 0.5 * small)
    } else {
        Complex::new(0.5 * log((1.0 + small).norm_sqr()), (1.0 + small).arg()) / square
    };
    speed * mean * (limit * maturity - 2.0 * logarithm) + process.level * limit * (1.0 - decay) / (1.0 - ratio * decay)
}

/// The principal root with no trigonometry, which [`Complex::sqrt`] spends most of its time on.
fn square_root(z: Complex) -> Complex {
    let larger = sqrt(0.5 * (sqrt(z.norm_sqr()) + z.re.abs()));
    let smaller = 0.5 * z.im.abs() / larger;
    if z.re >= 0.0 {
        Complex::new(larger, smaller.copysign(z.im))
    } else {
        Complex::new(smaller, larger.copysign(z.im))
    }
}

/// E[e^(z J)] of the log jump J. It is not known for a user's law.
fn jump_moment(jumps: &Jumps, z: Complex) -> Complex {
    match jumps.law {
        Law::Normal { mean, deviation } => (z * (mean + 0.5 * deviation * deviation * z)).exp(),
        Law::DoubleExponential { up_probability, eta_up, eta_down } => {
            up_probability * eta_up / (eta_up - z) + (1.0 - up_probability) * eta_down / (eta_down + z)
        }
        Law::Custom(_) => Complex::new(f64::NAN, 0.0),
    }
}
