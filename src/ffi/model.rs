//! The built-in models.

use super::description::{Description, Storage};
use super::parameters::Tag;
use crate::math::Real;
use crate::models::{Cev, Dmr, Gbm, Heston, Kou, Merton, Nmr};
use core::mem::MaybeUninit;

/// How the underlying moves. It may be copied, shared between threads, and dropped without a call;
/// it is good only in the process that made it. The function that uses it reports a bad parameter.
#[repr(C)]
pub struct am_model {
    opaque: [MaybeUninit<u64>; 32],
}

impl Storage for am_model {
    type Real = f64;
}

/// Black-Scholes: dS = (r - q) S dt + sigma S dW. `sigma` is the annual volatility (0.2 is 20%), and may be 0.
#[unsafe(no_mangle)]
pub extern "C" fn am_model_gbm(sigma: f64) -> am_model {
    Description::gbm(sigma).tagged(Tag::GBM).store()
}

/// Constant elasticity of variance: dS = (r - q) S dt + sigma S^(alpha / 2) dW with t in years,
/// absorbed at zero. `alpha` runs from -8, through 0 (constant absolute volatility), to 2 (Black-Scholes).
#[unsafe(no_mangle)]
pub extern "C" fn am_model_cev(sigma: f64, alpha: f64) -> am_model {
    Description::cev(sigma, alpha).tagged(Tag::CEV).store()
}

/// Nonlinear mean reversion: dS = (a / S + b + c S + v S^2) dt + sigma S^gamma dW with t in years.
/// `sigma` and `gamma` must not be negative. It takes no dividend yield.
#[unsafe(no_mangle)]
pub extern "C" fn am_model_nmr(a: f64, b: f64, c: f64, v: f64, sigma: f64, gamma: f64) -> am_model {
    Description::nmr(a, b, c, v, sigma, gamma).tagged(Tag::NMR).store()
}

/// Double mean reversion: dS = beta (y - S) dt + sigma sqrt(S) dW, whose mean level follows
/// dy = xi (alpha - y) dt + kappa sqrt(y) dU from `y0`, with t in years and U independent of W.
/// No parameter may be negative. It takes no dividend yield.
#[unsafe(no_mangle)]
pub extern "C" fn am_model_dmr(beta: f64, sigma: f64, xi: f64, alpha: f64, kappa: f64, y0: f64) -> am_model {
    Description::new(sigma, [beta, xi, alpha, kappa, y0], |given, borrow| {
        let [beta, xi, alpha, kappa, y0] = given.parameters;
        Dmr::new(beta, given.sigma, xi, alpha, kappa, y0).map(|model| borrow(&model))
    })
    .tagged(Tag::DMR)
    .store()
}

/// Heston's model: dS = (r - q) S dt + sqrt(v) S dW, whose variance follows dv = kappa (theta - v) dt +
/// xi sqrt(v) dU from `v0`, with correlation `rho` between W and U. No other parameter may be negative. Its
/// sigma, for vega and implied volatility, is the root of `v0`. `am_model_with_normal_jumps` makes Bates's model of it.
#[unsafe(no_mangle)]
pub extern "C" fn am_model_heston(v0: f64, kappa: f64, theta: f64, xi: f64, rho: f64) -> am_model {
    Description::new(v0, [kappa, theta, xi, rho, 0.0], |given, borrow| {
        let [kappa, theta, xi, rho, _] = given.parameters;
        Heston::new(given.sigma, kappa, theta, xi, rho).map(|model| borrow(&model))
    })
    .tagged(Tag::HESTON)
    .store()
}

/// Merton's model: Black-Scholes with `lambda` jumps a year, whose logarithm is normal with mean
/// `mu_j` and deviation `sigma_j`.
#[unsafe(no_mangle)]
pub extern "C" fn am_model_merton(sigma: f64, lambda: f64, mu_j: f64, sigma_j: f64) -> am_model {
    Description::new(sigma, [0.0; 5], |given, borrow| {
        let [lambda, mu_j, sigma_j, _] = given.jump_parameters;
        Merton::new(given.sigma, lambda, mu_j, sigma_j).map(|model| borrow(&model))
    })
    .tagged(Tag::GBM)
    .with_own_jumps(Tag::NORMAL_JUMPS, [lambda, mu_j, sigma_j, 0.0])
    .store()
}

/// Kou's model: Black-Scholes with `lambda` jumps a year. With probability `p` the log jump is
/// exponential with mean 1 / `eta_up` (`eta_up` > 1); otherwise its negative is, with mean 1 / `eta_down`.
#[unsafe(no_mangle)]
pub extern "C" fn am_model_kou(sigma: f64, lambda: f64, p: f64, eta_up: f64, eta_down: f64) -> am_model {
    Description::new(sigma, [0.0; 5], |given, borrow| {
        let [lambda, p, eta_up, eta_down] = given.jump_parameters;
        Kou::new(given.sigma, lambda, p, eta_up, eta_down).map(|model| borrow(&model))
    })
    .tagged(Tag::GBM)
    .with_own_jumps(Tag::DOUBLE_EXPONENTIAL_JUMPS, [lambda, p, eta_up, eta_down])
    .store()
}

/// The models that C has in both precisions.
impl<R: Real> Description<R> {
    pub(super) fn gbm(sigma: R) -> Self {
        Self::new(sigma, [R::ZERO; 5], |given, borrow| Gbm::new(given.sigma).map(|model| borrow(&model)))
    }

    pub(super) fn cev(sigma: R, alpha: R) -> Self {
        Self::new(sigma, [alpha, R::ZERO, R::ZERO, R::ZERO, R::ZERO], |given, borrow| {
            Cev::new(given.sigma, given.parameters[0]).map(|model| borrow(&model))
        })
    }

    pub(super) fn nmr(a: R, b: R, c: R, v: R, sigma: R, gamma: R) -> Self {
        Self::new(sigma, [a, b, c, v, gamma], |given, borrow| {
            let [a, b, c, v, gamma] = given.parameters;
            Nmr::new(a, b, c, v, given.sigma, gamma).map(|model| borrow(&model))
        })
    }
}
