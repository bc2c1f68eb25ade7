//! The expansions against exact densities.

use super::hermite::{Expansion, MAX_ORDER};
use super::jump_grid::NODES;
use super::lamperti::{ContinuousPart, Lamperti};
use super::quadrature::{Accuracy, HalfLine, Payment};
use super::yu::JumpTerms;
use crate::math::workspace::Workspace;
use crate::models::Dynamics;
use crate::models::process::Process;
use crate::{Cev, Contract, Custom, Diffusion, Gbm, Merton, Nmr, Paper, Rates, Side};
use std::f64::consts::TAU;
use std::vec::Vec;

const RATES: Rates = Rates { rate: 0.0, dividend_yield: -0.1 };

fn continuous(model: &impl Dynamics<f64>, horizon: f64) -> ContinuousPart<'_, f64> {
    let Process::OneFactor(process) = model.process() else { unreachable!() };
    ContinuousPart { process, rates: RATES, horizon }
}

fn normal(x: f64, mean: f64, variance: f64) -> f64 {
    (-(x - mean).powi(2) / (2.0 * variance)).exp() / (TAU * variance).sqrt()
}

/// The slope of the distribution function, by a central difference over the nearer end.
fn hermite_density(continuous: &ContinuousPart<f64>, order: usize, from: f64, to: f64) -> f64 {
    let lamperti = Lamperti::new(continuous, from).unwrap();
    let expansion = Expansion::new(&lamperti, from, order);
    let (side, half_width) = (if to < from { Side::Put } else { Side::Call }, 1e-5 * to);
    let payment = |index| {
        let sign = if index == 0 { 1.0 } else { -1.0 };
        let region = HalfLine { side, end: to - sign * side.sign::<f64>() * half_width };
        Payment { time: 1.0, weight: sign * 0.5 / half_width, region, cost: &[] }
    };
    expansion.density(Accuracy::Full).expectation(&[1.0], 0.0, 2, &payment).value
}

/// The largest error at each order, over the density's peak, must fall by `ratio` and end below `last`.
fn assert_converges(
    spots: &[f64],
    found: impl Fn(usize, f64) -> f64,
    exact: impl Fn(f64) -> f64,
    ratio: f64,
    last: f64,
) {
    let peak = spots.iter().map(|&spot| exact(spot)).fold(0.0, f64::max);
    let error = |order| spots.iter().map(|&spot| (found(order, spot) - exact(spot)).abs()).max_by(f64::total_cmp);
    let errors: Vec<f64> = (1..=MAX_ORDER).map(|order| error(order).unwrap() / peak).collect();
    assert!(errors.windows(2).all(|pair| pair[1] * ratio < pair[0]) && errors[MAX_ORDER - 1] < last, "{errors:?}");
}

#[test]
fn converges_to_the_lognormal_density() {
    let model = Gbm::new(0.2).unwrap();
    let exact = |spot: f64| normal((spot / 40.0).ln(), 0.1 - 0.02, 0.04) / spot;
    let found = |order, spot| hermite_density(&continuous(&model, 1.0), order, 40.0, spot);
    assert_converges(&[22.0, 33.0, 40.0, 47.0, 75.0], found, exact, 30.0, 1e-7);
}

/// dS = speed (level - S) dt + sigma S^power dW.
struct Reverting {
    speed: f64,
    level: f64,
    sigma: f64,
    power: f64,
}

impl Diffusion for Reverting {
    fn drift(&self, spot: f64, _: Rates) -> f64 {
        self.speed * (self.level - spot)
    }

    fn volatility(&self, spot: f64) -> f64 {
        self.sigma * spot.powf(self.power)
    }
}

#[test]
fn converges_to_the_ornstein_uhlenbeck_density() {
    let (model, decay) = (Custom(Reverting { speed: 1.0, level: 21.0, sigma: 3.0, power: 0.0 }), (-0.25f64).exp());
    let exact = |spot| normal(spot, 21.0 - decay, 4.5 * (1.0 - decay * decay));
    let found = |order, spot| hermite_density(&continuous(&model, 0.25), order, 20.0, spot);
    assert_converges(&[16.0, 18.5, 20.0, 21.0, 24.0], found, exact, 4.0, 1e-5);
}

/// Cox, Ingersoll and Ross's density, as a Poisson mixture of gamma densities.
#[test]
fn converges_to_the_square_root_density() {
    let (model, decay) = (Custom(Reverting { speed: 1.0, level: 0.25, sigma: 0.25, power: 0.5 }), (-0.25f64).exp());
    let (scale, shape) = (2.0 / (0.0625 * (1.0 - decay)), 2.0 * 0.25 / 0.0625);
    let exact = |spot: f64| {
        let (u, v) = (scale * 0.2 * decay, scale * spot);
        let log_term =
            |k: f64| k * u.ln() - libm::lgamma(k + 1.0) + (k + shape - 1.0) * v.ln() - libm::lgamma(k + shape);
        (0..200).map(|k| scale * (log_term(f64::from(k)) - u - v).exp()).sum()
    };
    let found = |order, spot| hermite_density(&continuous(&model, 0.25), order, 0.2, spot);
    assert_converges(&[0.1, 0.16, 0.2, 0.26, 0.36], found, exact, 2.0, 1e-5);
}

#[test]
fn converges_to_mertons_density() {
    let (sigma, count, mean, deviation) = (0.2, 0.5, -0.1, 0.2);
    let model = Merton::new(sigma, count / 0.5, mean, deviation).unwrap();
    let continuous = continuous(&model, 0.5);
    let drift = 0.5 * (0.1 - sigma * sigma / 2.0) - count * (mean + deviation * deviation / 2.0f64).exp_m1();
    let exact = |spot: f64| {
        let given =
            |n: f64| normal((spot / 40.0).ln(), drift + n * mean, 0.5 * sigma * sigma + n * deviation * deviation);
        (0..30).map(f64::from).map(|n| (n * count.ln() - count - libm::lgamma(n + 1.0)).exp() * given(n) / spot).sum()
    };
    // A density is the expectation of a spike of unit area, here on the grid's centre.
    let found = |order, spot| {
        let mut bytes = std::vec![0; JumpTerms::<f64>::WORKSPACE];
        let (jumps, workspace) = (continuous.process.jumps.unwrap(), &mut Workspace::new(&mut bytes));
        let mut terms = JumpTerms::new(&continuous, jumps, spot, (order, 1), workspace).unwrap();
        let (mut values, centre) = ([0.0; NODES], NODES / 2);
        values[centre] = 2.0 / (terms.grid.spots[centre + 1] - terms.grid.spots[centre - 1]);
        terms.add(&values);
        terms.advance();
        terms.sum_from(1, &mut values);
        hermite_density(&continuous, order, 40.0, spot) + terms.grid.interpolate(&values, 40.0)
    };
    assert_converges(&[22.0, 30.0, 36.0, 40.0, 45.0, 55.0], found, exact, 3.0, 5e-4);
}

#[test]
fn the_defect_grows_with_the_horizon_and_counts_absorbed_mass() {
    fn defect(model: &impl Dynamics<f64>, horizon: f64) -> f64 {
        Expansion::new(&Lamperti::new(&continuous(model, horizon), 20.0).unwrap(), 20.0, 2).defect()
    }
    let model = Nmr::new(500.0, 5.0, 0.05, -0.05, 0.2, 1.5).unwrap();
    let defects = [0.02, 0.083, 0.25, 1.0].map(|horizon| defect(&model, horizon));
    assert!(defects[0] < 1e-4 && defects.is_sorted() && defects[3] > 0.1, "{defects:?}");
    // Zero is two deviations away, and absorbs 4% of the paths.
    assert!(defect(&Cev::new(10.0, 0.0).unwrap(), 1.0) > 0.02);
}

#[test]
fn the_vector_and_portable_back_ends_agree() {
    let (model, put) = (Merton::new(0.2, 0.5, -0.1, 0.2).unwrap(), Contract::put(40.0, 42.0, 0.5, 0.05, 0.0).unwrap());
    let mut bytes = std::vec![0; Paper::<3, 10>::engine().workspace_size(&model)];
    let mut price = || Paper::<3, 10>::engine().with_workspace(&mut bytes).price(&model, &put).unwrap();
    approx::assert_relative_eq!(price(), crate::math::simd::portably(price), max_relative = 1e-10);
}
