//! Holds every output of every preset to its promise on random inputs: a few in every test run, and many under
//! `make sweep`. `AMPRICE_SWEEP` is the share of the full sweep to run, and `AMPRICE_SEED` chooses the inputs.

mod chains;
#[path = "../common/mod.rs"]
mod common;
mod gbm;
mod judges;
mod marching;
mod noise;
mod outputs;
mod quotes;
mod regimes;
mod search;
mod tally;

use crate::common::{Row, fourier, ordinary, table};
use judges::Judge;
use outputs::{Case, Tallies};
use regimes::Lists;
use tally::Tally;

/// The faults and the flags that a report shows of each output.
const SHOWN: usize = 8;

fn setting<T: std::str::FromStr<Err: std::fmt::Debug>>(name: &str) -> Option<T> {
    std::env::var(name).ok().map(|text| text.parse().unwrap())
}

/// The generators of the inputs, one each, so that a short run has the first inputs of a long one.
fn generators(name: &str, full: usize, quick: usize) -> impl Iterator<Item = fastrand::Rng> {
    let count = setting("AMPRICE_SWEEP").map_or(quick, |share: f64| (share * full as f64).ceil() as usize);
    let mix = |seed: u64, byte: u8| fastrand::Rng::with_seed(seed ^ u64::from(byte)).u64(..);
    let mut random = fastrand::Rng::with_seed(name.bytes().fold(setting("AMPRICE_SEED").unwrap_or(1), mix));
    (0..count).map(move |_| fastrand::Rng::with_seed(random.u64(..)))
}

/// Prints rows of a Markdown table, then the faults. Each tally comes with the share of its calls that may be flagged.
fn report(name: &str, tallies: &[(&str, &Tally, f64)]) {
    let mut text = String::from("\n");
    for (output, tally, _) in tallies.iter().filter(|(_, tally, _)| tally.calls > 0) {
        text += &format!("| {name} | {output} | {tally} |\n");
    }
    for (_, tally, _) in tallies {
        text.extend(tally.faults.iter().take(SHOWN).map(|fault| format!("fault: {fault}\n")));
        text.extend(tally.flags.iter().take(SHOWN).map(|case| format!("flagged: {case}\n")));
    }
    print!("{text}");
    assert!(tallies[0].1.compared > 0 && tallies.iter().all(|(_, tally, share)| tally.holds(*share)));
}

/// Every input gets its price checked, and the other outputs in turn.
fn sweep(name: &str, [full, quick]: [usize; 2], judge: Judge, draw: impl Fn(usize, &mut fastrand::Rng) -> Row) {
    let mut tallies = Tallies::default();
    for (index, mut random) in generators(name, full, quick).enumerate() {
        let row = draw(index, &mut random);
        let row = if random.u8(..5) == 0 { outputs::near_boundary(row, &mut random) } else { row };
        Case::new(&row, judge).check(index, &mut tallies, &mut random);
    }
    report_outputs(name, &tallies);
}

fn report_outputs(name: &str, tallies: &Tallies) {
    let Tallies { prices, greeks, boundaries, implied, risks, yields, batches } = tallies;
    let rare = if name.contains("Heston") || name.contains("Bates") || name.contains("DMR") { 0.05 } else { 0.01 };
    let outputs = [
        ("price", prices, rare),
        ("Greeks", greeks, rare),
        ("boundary", boundaries, 0.1),
        ("sigma", implied, rare),
        ("risk", risks, 0.05),
        ("yield", yields, 0.05),
        ("batches", batches, rare),
    ];
    report(name, &outputs);
}

/// A test for each line: its name, the name in the report, the model, its lists, its judge, and the number of inputs in
/// the full sweep and in a test run.
macro_rules! sweeps {
    ($($test:ident: $name:literal, $model:literal, $lists:ident, $judge:ident, $counts:expr;)*) => {$(
        #[test]
        fn $test() {
            sweep($name, $counts, Judge::$judge, |index, random| regimes::draw($model, Lists::$lists, index, random));
        }
    )*};
}

sweeps! {
    gbm_by_the_grid: "GBM", "gbm", None, OtherSolver, [5000, 55];
    gbm_dividends: "GBM, dividends", "gbm", Dividends, OtherSolver, [3000, 22];
    gbm_escrowed: "GBM, escrowed dividends", "gbm", Escrowed, Itself, [2000, 22];
    gbm_curves: "GBM, curves", "gbm", Curves, OtherSolver, [2000, 22];
    gbm_windows: "GBM, windows", "gbm", Windows, OtherSolver, [3000, 33];
    cev: "CEV", "cev", None, Itself, [3000, 22];
    cev_lists: "CEV, lists", "cev", Any, Itself, [1000, 11];
    nmr: "NMR", "nmr", None, Itself, [2000, 22];
    nmr_lists: "NMR, curves", "nmr", Any, Itself, [500, 5];
    smile: "SVI local volatility", "custom_svi", None, Symmetry, [1000, 11];
    kinked: "capped local volatility", "custom_capped", None, Symmetry, [1000, 11];
    merton: "Merton", "merton", None, Symmetry, [2000, 22];
    merton_lists: "Merton, lists", "merton", Any, Symmetry, [500, 5];
    merton_windows: "Merton, windows", "merton", Windows, Symmetry, [500, 8];
    kou: "Kou", "kou", None, Symmetry, [2000, 22];
    kou_lists: "Kou, lists", "kou", Any, Symmetry, [500, 5];
    dmr: "DMR", "dmr", None, Itself, [400, 3];
    dmr_lists: "DMR, rate curve", "dmr", Any, Itself, [50, 1];
    heston: "Heston", "heston", None, Symmetry, [800, 8];
    heston_lists: "Heston, lists", "heston", Any, Symmetry, [50, 1];
    heston_windows: "Heston, windows", "heston", Windows, Symmetry, [200, 2];
    bates: "Bates", "bates", None, Symmetry, [100, 2];
}

/// Like `sweeps`, for the number of climbs. Two in three are on the price alone.
macro_rules! searches {
    ($($(#[$mark:meta])? $test:ident: $name:literal, $model:literal, $lists:ident, $judge:ident, $counts:expr;)*) => {$(
        #[test]
        $(#[$mark])?
        fn $test() {
            let ([full, quick], mut tallies) = ($counts, Tallies::default());
            for (index, mut random) in generators($name, full, quick).enumerate() {
                let start = regimes::draw($model, Lists::$lists, index, &mut random);
                let output = (index % 3 == 0).then_some(index / 3);
                search::climb(start, Judge::$judge, output, &mut tallies, &mut random);
            }
            let faults = Vec::from_iter(tallies.all().into_iter().flat_map(|tally| &tally.faults).take(SHOWN));
            let (calls, flagged) = (tallies.sum(|tally| tally.calls), tallies.sum(|tally| tally.flagged));
            let (compared, count) = (tallies.sum(|tally| tally.compared), tallies.sum(|tally| tally.faults.len()));
            println!("\n| {} | all | {calls} | {flagged} | {compared} | {count} | {:.2} |", $name, tallies.worst());
            assert!(faults.is_empty() && 2 * compared >= calls, "{faults:#?}");
        }
    )*};
}

searches! {
    search_gbm: "search, GBM", "gbm", None, OtherSolver, [100, 1];
    search_gbm_lists: "search, GBM with lists", "gbm", Any, OtherSolver, [300, 3];
    search_gbm_presets: "search, GBM with lists, by its precise preset", "gbm", Any, Itself, [1500, 8];
    search_gbm_windows: "search, GBM with windows", "gbm", Windows, OtherSolver, [100, 1];
    search_cev: "search, CEV with lists", "cev", Any, Itself, [24, 1];
    search_merton: "search, Merton", "merton", None, Symmetry, [40, 1];
    #[ignore = "a climb takes a minute"]
    search_heston: "search, Heston", "heston", None, Symmetry, [8, 1];
}

/// The grid, by Black-Scholes's own solvers.
#[test]
fn grid_by_gbm() {
    sweep("lognormal of your own", [5000, 55], Judge::OtherSolver, |index, random| {
        let lists = if random.bool() { Lists::None } else { Lists::Any };
        regimes::draw("gbm", lists, index, random).with("model", "custom_gbm")
    });
}

/// With no correlation the price moves with the square of xi, which is here far below the promise.
#[test]
fn heston_limits() {
    sweep("Heston and Bates, constant variance", [100, 2], Judge::ConstantVariance, |index, random| {
        let row = regimes::draw(if index % 2 == 0 { "heston" } else { "bates" }, Lists::None, index, random);
        row.with("p3", row.text("p1")).with("p4", 1e-3 * row.number("p1").sqrt()).with("p5", 0)
    });
}

#[test]
fn gbm_far_and_wide() {
    let (name, mut tally) = ("GBM, far and wide", Tally::default());
    for mut random in generators(name, 1_000_000 / gbm::OPTIONS_PER_MARKET, 100) {
        gbm::sweep_market(&mut random, &mut tally);
    }
    report(name, &[("price", &tally, 0.005)]);
}

#[test]
fn cash_chains() {
    let (name, mut prices, mut greeks) = ("GBM, chains with cash", Tally::default(), Tally::default());
    generators(name, 2000, 40).for_each(|mut random| chains::check(&mut random, &mut prices, &mut greeks));
    report(name, &[("price", &prices, 0.001), ("Greeks", &greeks, 0.001)]);
}

#[test]
fn the_marching_solver_matches_the_tables() {
    for row in table("gbm").iter().step_by(9).chain(table("gbm_negative_rates").iter().step_by(7)) {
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
fn the_fourier_integral_matches_the_tables() {
    for name in ["merton", "kou", "heston", "bates"] {
        let rows = Vec::from_iter(ordinary(name).into_iter().step_by(5));
        let errors =
            rows.iter().filter_map(|row| Some((fourier::european(row)? - row.number("european")).abs() / row.scale()));
        let errors = Vec::from_iter(errors);
        assert!(2 * errors.len() > rows.len() && errors.iter().all(|&error| error < 3e-7), "{name}: {errors:?}");
    }
}
