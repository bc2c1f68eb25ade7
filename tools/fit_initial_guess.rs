//! Fits the correction in `src/solvers/black_scholes/initial_guess.rs` to solved boundaries, and prints its weights:
//!
//!     cargo run --release --example fit_initial_guess > src/solvers/black_scholes/initial_guess/weights.rs
//!
//! The boundaries do not depend on the guess. Only the number of Newton steps does.

use amprice::{Contract, Engine, Gbm, Preset};
use fastrand::Rng;
use std::f64::consts::PI;

const FEATURES: usize = 6;
const TERMS: usize = 12;
/// A term has a weight for each feature, an offset and a height.
const PER_TERM: usize = FEATURES + 2;
const UNKNOWNS: usize = TERMS * PER_TERM;
const SAMPLES: usize = 4000;
const STEPS: usize = 400;
/// What an error in a rare market counts for, beside one in an ordinary market.
const RARE_WEIGHT: f64 = 0.15;
/// The penalty on the weights' squares, which keeps the terms from cancelling.
const RIDGE: f64 = 1e-6;

struct Sample {
    features: [f64; FEATURES],
    asymptote: f64,
    depth: f64,
    is_rare: bool,
}

/// As in the library, at a unit time to expiry.
fn asymptote(rate: f64, dividend: f64, sigma: f64, origin: f64) -> (f64, [f64; FEATURES]) {
    let (parabolic, carry) = (0.638_833, rate.max(dividend));
    let from_carry = 4.0 * PI.sqrt() * carry;
    let tail = (8.0 * PI).sqrt() * (carry - dividend) / sigma + from_carry.abs();
    let quantile = (2.0 * (1.0 + 1.0 / tail).ln()).sqrt();
    let excess = quantile + sigma / 2.0 + origin / sigma - parabolic;
    let rounded = excess.hypot(0.5);
    let free = parabolic + (excess + rounded) / 2.0;
    let drift = (rate - dividend) / sigma - sigma / 2.0;
    let power = drift + (drift * drift + 2.0 * rate).sqrt();
    let limit = if power > 0.0 { (origin + (sigma / power).ln_1p()) / sigma } else { f64::INFINITY };
    let damping = 1.0 / (free / limit).hypot(1.0);
    let features = [
        excess / rounded,
        1.0 / (1.0 + quantile),
        from_carry / tail,
        sigma / (1.0 + sigma),
        sigma / (sigma - origin),
        damping,
    ];
    (free * damping, features)
}

fn draw(random: &mut Rng) -> Option<Sample> {
    let (is_rare, kind, is_uniform) = (random.u32(..3) == 0, random.u32(..8), random.bool());
    let mut spread = |ordinary: [f64; 2], rare: [f64; 2]| {
        let [low, high] = if is_rare { rare } else { ordinary };
        low * (high / low).powf(random.f64())
    };
    let rates = if is_uniform { [0.015, 0.13] } else { [0.002, 0.13] };
    let (rate, other) = (spread(rates, [1e-6, 1.0]), spread(rates, [1e-4, 1.0]));
    let (sigma, time) = (spread([0.08, 0.9], [0.01, 2.0]), spread([0.004, 3.0], [1e-5, 30.0]));
    let (rate, dividend) = match kind {
        0 => (rate, 0.0),
        1 => (rate, rate),
        2 if is_uniform => (rate, -0.3 * other),
        2 => (-0.1 * rate, -0.1 * rate - 0.3 * other),
        _ => (rate, other),
    };
    let (rate, dividend, sigma) = (rate * time, dividend * time, sigma * time.sqrt());
    let (model, put, mut boundary) = (Gbm::new(sigma).ok()?, Contract::put(1.0, 1.0, 1.0, rate, dividend).ok()?, [0.0]);
    Engine::preset(Preset::Precise).boundary(&model, &put, &[0.0], &mut boundary).ok()?;
    let origin = if rate < dividend { (rate / dividend).ln() } else { 0.0 };
    let (asymptote, features) = asymptote(rate, dividend, sigma, origin);
    let depth = (origin - f64::ln(boundary[0])) / sigma;
    depth.is_finite().then_some(Sample { features, asymptote, depth, is_rare })
}

impl Sample {
    /// The weighted error of the guess, and its gradient in the weights.
    fn residual(&self, weights: &[f64]) -> (f64, [f64; UNKNOWNS]) {
        let weight = if self.is_rare { RARE_WEIGHT } else { 1.0 };
        let (scale, mut factor, mut gradient) = (weight * self.asymptote, 1.0, [0.0; UNKNOWNS]);
        for (term, slopes) in weights.chunks(PER_TERM).zip(gradient.chunks_mut(PER_TERM)) {
            let inputs = || self.features.iter().chain(&[1.0]);
            let argument: f64 = inputs().zip(term).map(|(input, weight)| input * weight).sum();
            let (bump, height) = (1.0 / (1.0 + argument * argument), term[FEATURES + 1]);
            factor += height * bump;
            let by_argument = -2.0 * scale * height * argument * bump * bump;
            slopes.iter_mut().zip(inputs()).for_each(|(slope, input)| *slope = by_argument * input);
            slopes[FEATURES + 1] = scale * bump;
        }
        (scale * factor - weight * self.depth, gradient)
    }
}

fn cost(samples: &[Sample], weights: &[f64]) -> f64 {
    let squares: f64 = samples.iter().map(|sample| sample.residual(weights).0.powi(2)).sum();
    squares + RIDGE * weights.iter().map(|weight| weight * weight).sum::<f64>()
}

/// Solves a positive definite system whose rows end with their right-hand side.
fn solve(mut rows: Vec<[f64; UNKNOWNS + 1]>) -> Vec<f64> {
    for column in 0..UNKNOWNS {
        let pivot = rows[column].map(|entry| entry / rows[column][column]);
        for row in &mut rows {
            let factor = row[column];
            row.iter_mut().zip(pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
        rows[column] = pivot;
    }
    rows.iter().map(|row| row[UNKNOWNS]).collect()
}

/// The Levenberg-Marquardt method.
fn fit(samples: &[Sample], mut weights: Vec<f64>) -> Vec<f64> {
    let (mut damping, mut least) = (1.0, cost(samples, &weights));
    for _ in 0..STEPS {
        let mut rows = vec![[0.0; UNKNOWNS + 1]; UNKNOWNS];
        for (residual, gradient) in samples.iter().map(|sample| sample.residual(&weights)) {
            for (index, (row, slope)) in rows.iter_mut().zip(gradient).enumerate() {
                row.iter_mut().zip(&gradient[..=index]).for_each(|(entry, other)| *entry += slope * other);
                row[UNKNOWNS] += slope * residual;
            }
        }
        for index in 0..UNKNOWNS {
            (index + 1..UNKNOWNS).for_each(|later| rows[index][later] = rows[later][index]);
            rows[index][UNKNOWNS] += RIDGE * weights[index];
        }
        while damping < 1e6 {
            let mut damped = rows.clone();
            damped.iter_mut().enumerate().for_each(|(index, row)| row[index] += RIDGE + damping);
            let trial: Vec<f64> = weights.iter().zip(solve(damped)).map(|(weight, step)| weight - step).collect();
            let found = cost(samples, &trial);
            if found < least {
                (weights, least, damping) = (trial, found, damping / 3.0);
                break;
            }
            damping *= 2.0;
        }
    }
    weights
}

/// The median, the 99th percentile and the largest of the errors in the depth.
fn errors(samples: &[Sample], weights: &[f64], is_rare: bool) -> String {
    let error = |sample: &Sample| sample.residual(weights).0.abs() / if is_rare { RARE_WEIGHT } else { 1.0 };
    let mut errors: Vec<f64> = samples.iter().filter(|sample| sample.is_rare == is_rare).map(error).collect();
    errors.sort_by(f64::total_cmp);
    let [median, high, most] = [50, 99, 100].map(|percent| errors[(errors.len() - 1) * percent / 100]);
    format!("median {median:.1e}, 99th percentile {high:.1e}, largest {most:.1e}")
}

fn main() {
    let mut random = Rng::with_seed(1);
    let samples: Vec<Sample> = std::iter::repeat_with(|| draw(&mut random)).flatten().take(2 * SAMPLES).collect();
    let (fitted, held_out) = samples.split_at(SAMPLES);
    let start = |index| (random.f64() - 0.5) * if index % PER_TERM > FEATURES { 0.1 } else { 2.0 };
    let weights = fit(fitted, (0..UNKNOWNS).map(start).collect());
    println!("//! Written by `tools/fit_initial_guess.rs`. Errors in the depth, on markets left out of the fit:");
    println!("//! - ordinary: {};", errors(held_out, &weights, false));
    println!("//! - rare: {}.\n", errors(held_out, &weights, true));
    println!("/// Each term's weights on the features, its offset and its height.");
    println!("pub const TERMS: [[f32; {PER_TERM}]; {TERMS}] = [");
    for term in weights.chunks(PER_TERM) {
        println!("    {:?},", term.iter().map(|&weight| weight as f32).collect::<Vec<f32>>());
    }
    println!("];");
}
