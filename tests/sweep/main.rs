//! Holds each preset to its promise on random inputs: a few in every test run, and many under `make sweep`.

#[path = "../common/mod.rs"]
mod common;
mod gbm;
mod marching;
mod others;
mod tally;

use tally::Tally;

/// `AMPRICE_SWEEP` if it is set; the full sweep is 1.
fn count(full: usize, quick: usize) -> usize {
    std::env::var("AMPRICE_SWEEP").map_or(quick, |share| (share.parse::<f64>().unwrap() * full as f64) as usize)
}

fn report(model: &str, tallies: [Tally; 3], most_unanswered: f64) {
    for (preset, tally) in common::PRESETS.iter().zip(&tallies) {
        println!("{model} {preset:?}: {tally}");
        tally.broken.iter().take(20).for_each(|case| println!("  {case}"));
    }
    assert!(tallies.iter().all(|tally| tally.broken.is_empty() && tally.answers_all_but(most_unanswered)));
}

#[test]
fn the_marching_solver_matches_the_tables() {
    for row in common::table("gbm").iter().step_by(9).chain(common::table("gbm_negative_rates").iter().step_by(7)) {
        let [mut spot, mut strike, maturity, mut rate, mut dividend, sigma] =
            ["spot", "strike", "maturity", "rate", "dividend_yield", "p1"].map(|column| row.number(column));
        if row.text("kind") == "call" {
            (spot, strike, rate, dividend) = (strike, spot, dividend, rate);
        }
        if row.text("set") != "edge" {
            let put = marching::Put::solve(marching::Market { rate, dividend, sigma, maturity }).unwrap();
            let error = strike * put.price(spot / strike) - row.number("american");
            assert!(error.abs() <= 1e-10 * row.scale() + 2.0 * row.number("error"), "{row:?}: {error}");
        }
    }
}

#[test]
fn gbm() {
    report("gbm", gbm::sweep(count(1_000_000 / gbm::OPTIONS_PER_MARKET, 100)), 0.02);
}

#[test]
fn diffusions() {
    ["cev", "nmr"].into_iter().for_each(|model| report(model, others::sweep(model, count(5000, 20)), 0.1));
}

#[test]
fn jump_diffusions() {
    ["merton", "kou"].into_iter().for_each(|model| report(model, others::sweep(model, count(3000, 10)), 0.1));
}

#[test]
fn two_factors() {
    report("dmr", others::sweep("dmr", count(150, 3)), 0.1);
}
