//! Black-Scholes prices, far beyond a desk's range, against the marching solver.

use super::marching::{Market, Put};
use super::tally::Tally;
use crate::common::{PRESETS, log_uniform, promise};
use amprice::{Contract, Engine, Gbm};
use fastrand::Rng;

pub const OPTIONS_PER_MARKET: usize = 50;

/// The put's rates, in every order that makes a different kind of boundary.
fn draw_market(random: &mut Rng) -> Market {
    let [rate, other] =
        [(); 2].map(|()| if random.bool() { 0.15 * random.f64() } else { log_uniform(random, 1e-6, 1.0) });
    let (near, negative) = (1.0 + log_uniform(random, 1e-3, 3.0), -0.2 * rate);
    let (rate, dividend) = match random.u32(..12) {
        0 => (rate, 0.0),
        1 => (rate, rate),
        2 => (rate, rate * near),
        3 => (rate, rate / near),
        4..=6 => (rate, other),
        7 => (rate, -0.5 * other),
        8 => (0.0, -0.5 * other),
        9 => (negative, negative * near),
        10 => (negative, negative - 0.5 * other),
        _ => (negative, negative + other),
    };
    let sigma = if random.bool() { log_uniform(random, 0.05, 1.0) } else { log_uniform(random, 1e-3, 5.0) };
    let maturity = if random.bool() { log_uniform(random, 0.02, 10.0) } else { log_uniform(random, 1e-5, 300.0) };
    Market { rate, dividend, sigma, maturity }
}

/// Near a boundary, about the strike, or where the drift carries the spot to a boundary.
fn draw_log_spot(random: &mut Rng, market: Market, levels: &[f64]) -> f64 {
    let Market { rate, dividend, sigma, maturity } = market;
    let (level, deviation) = (random.choice(levels).copied().unwrap_or(0.0), sigma * maturity.sqrt());
    let x = match random.u32(..4) {
        0 => level + deviation * log_uniform(random, 1e-5, 1.0) * if random.u32(..4) == 0 { -1.0 } else { 1.0 },
        1 => level + deviation * (5.0 * random.f64() - 1.0),
        2 => deviation * (6.0 * random.f64() - 3.0),
        _ => level - (rate - dividend - sigma * sigma / 2.0) * maturity * 1.1 * random.f64(),
    };
    x.clamp(-14.0, 14.0)
}

/// Prices options in one random market at every preset.
pub fn sweep_market(random: &mut Rng, tally: &mut Tally) {
    let market = draw_market(random);
    let reference = Put::solve(market);
    let (Market { rate, dividend, sigma, maturity }, levels) = (market, reference.as_ref().map(Put::levels));
    for _ in 0..OPTIONS_PER_MARKET {
        let ratio = draw_log_spot(random, market, levels.as_deref().unwrap_or_default()).exp();
        let size = log_uniform(random, 1e-2, 1e4);
        let contract = if random.bool() {
            Contract::put(ratio * size, size, maturity, rate, dividend)
        } else {
            Contract::call(size, ratio * size, maturity, dividend, rate)
        };
        let (model, contract) = (Gbm::new(sigma).unwrap(), contract.unwrap());
        let expected = reference.as_ref().map(|put| put.price(ratio));
        for preset in PRESETS {
            let case = || format!("price at {preset:?}: {model:?}, {contract:?}");
            if let Some((price, expected)) =
                tally.call(Engine::preset(preset).price(&model, &contract), &case).zip(expected)
            {
                tally.compared += 1;
                tally.check(price / size, expected, promise("gbm", preset) * ratio.max(1.0), &case);
            }
        }
    }
}
