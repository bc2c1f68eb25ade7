//! Climbs the ratio of error to promise over every input. Random draws can pass while a whole regime is wrong.

use super::judges::Judge;
use super::outputs::{Case, Tallies};
use super::quotes::unit_sigma;
use super::regimes::uniform;
use crate::common::{Row, log_uniform, sigma, with_sigma_times};
use fastrand::Rng;

/// The rows that one climb tries.
const STEPS: usize = 30;
/// A move that multiplies the ratio by f < 1 is kept with the chance f to this power.
const PRESSURE: f64 = 1.5;
/// A climb stays within these rates and yields, maturities, and volatilities at the spot.
const RATES: [f64; 2] = [-0.03, 0.6];
const MATURITIES: [f64; 2] = [1e-4, 6.0];
const VOLATILITIES: [f64; 2] = [0.01, 2.0];
/// And within this factor between the spot and the strike.
const WIDEST_MONEYNESS: f64 = 4.0;

/// Checks each row tried: its price, and the output with this index. With none the rows are quicker, and it tries more.
/// It ends at a fault.
pub fn climb(start: Row, judge: Judge, output: Option<usize>, tallies: &mut Tallies, random: &mut Rng) {
    let (seed, faults) = (random.u64(..), tallies.sum(|tally| tally.faults.len()));
    let ratio = |row: &Row, tallies: &mut Tallies| {
        match output {
            Some(index) => Case::new(row, judge).check(index, tallies, &mut Rng::with_seed(seed)),
            None => Case::for_price(row, judge).price(&mut tallies.prices),
        }
        tallies.all().map(|tally| tally.latest.take()).into_iter().fold(0.0, f64::max)
    };
    let (mut ratio_here, mut here) = (ratio(&start, tallies), start);
    for _ in 0..STEPS * if output.is_some() { 1 } else { 3 } {
        if tallies.sum(|tally| tally.faults.len()) > faults {
            break;
        }
        let row = (0..random.usize(1..4))
            .fold(here.clone(), |row, _| Some(moved(&row, random)).filter(is_valid).unwrap_or(row));
        let found = ratio(&row, tallies);
        // As in annealing it may go down, since a ratio that is far below 1 is mostly noise.
        if found >= ratio_here * random.f64().powf(1.0 / PRESSURE) {
            (ratio_here, here) = (found, row);
        }
    }
}

/// The row with one input moved, by a step of any length, or drawn afresh from its whole range.
fn moved(row: &Row, random: &mut Rng) -> Row {
    let step = log_uniform(random, 0.01, 2.0) * if random.bool() { 1.0 } else { -1.0 };
    let deviation = |row: &Row| sigma(row) / unit_sigma(row) * row.number("maturity").sqrt();
    let scaled = |column: &str, factor: f64| row.with(column, row.number(column) * factor);
    // The strike stays as many deviations from the spot, or the option would soon be worth its payoff.
    let rescaled = |other: Row| {
        let (spot, power) = (row.number("spot"), deviation(&other) / deviation(row));
        other.with("strike", spot * (row.number("strike") / spot).powf(power))
    };
    match random.u8(..15) {
        0 | 1 => scaled("strike", (step * deviation(row)).exp()),
        2 => rescaled(scaled("maturity", step.exp())),
        3 | 4 => rescaled(with_sigma_times(row, step.exp())),
        5 => scaled("rate", step.exp()),
        6 => row.with("rate", row.number("rate") + 0.1 * step),
        7 => row.with("dividend_yield", row.number("dividend_yield") + 0.05 * step),
        8 | 9 => with_entry_moved::<3>(row, "dividends", step, random),
        10 => row.with(["rate", "dividend_yield"][random.usize(..2)], uniform(random, RATES[0], RATES[1])),
        11 => {
            let volatility = log_uniform(random, VOLATILITIES[0], VOLATILITIES[1]);
            rescaled(with_sigma_times(row, volatility * unit_sigma(row) / sigma(row)))
        }
        12 => row.with("strike", row.number("spot") * (0.5 * step * deviation(row)).exp()),
        _ => {
            let lists = ["rate_curve", "yield_curve", "volatility_curve", "exercise"];
            let column = random.choice(Vec::from_iter(lists.into_iter().filter(|&it| !row.text(it).is_empty())));
            column.map_or(row.clone(), |column| with_entry_moved::<2>(row, column, step, random))
        }
    }
}

/// With the time or the size of one entry times e^step, or twice that in the exponent for a size.
fn with_entry_moved<const N: usize>(row: &Row, column: &str, step: f64, random: &mut Rng) -> Row {
    let mut entries = row.list::<N>(column);
    if let Some(entry) = random.choice(&mut entries) {
        let place = random.usize(..N);
        entry[place] *= (step * if place == 0 { 1.0 } else { 2.0 }).exp();
    }
    entries.sort_by(|first, second| first[0].total_cmp(&second[0]));
    row.with_list(column, &entries)
}

fn is_valid(row: &Row) -> bool {
    let is_within = |[low, high]: [f64; 2], value: f64| (low..=high).contains(&value);
    let (cash, spot) = (row.list::<3>("dividends").iter().map(|paid| paid[1]).sum::<f64>(), row.number("spot"));
    let rates = ["rate_curve", "yield_curve"].into_iter().flat_map(|column| row.list::<2>(column)).map(|it| it[1]);
    rates.chain(["rate", "dividend_yield"].map(|column| row.number(column))).all(|rate| is_within(RATES, rate))
        && is_within(MATURITIES, row.number("maturity"))
        && is_within(VOLATILITIES, sigma(row) / unit_sigma(row))
        && row.list::<2>("volatility_curve").iter().all(|pillar| pillar[1] * sigma(row) / unit_sigma(row) < 5.0)
        && is_within([1.0 / WIDEST_MONEYNESS, WIDEST_MONEYNESS], row.number("strike") / spot)
        && cash < spot
        && row.checked_schedule::<f64>().is_ok()
}
