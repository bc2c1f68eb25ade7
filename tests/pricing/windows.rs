//! European, Bermudan and late-start exercise.

use crate::common::{EUROPEAN, PRESETS, Row, log_uniform, ordinary, sigma, solve, table};
use amprice::{Contract, Engine, Error, Gbm, Preset, Schedule, Scheduled, Window};

const ACCURATE: Preset = Preset::Accurate;
/// The spot at which Black and Scholes's formula gives the example its payoff.
const BREAK_EVEN: f64 = 36.3393;

/// QuantLib's first example: the put with S = 36, K = 40, r = 0.06 and a volatility of 0.2, on each solver.
fn examples() -> [Row; 3] {
    let row = Row::default().with("kind", "put").with("spot", 36).with("strike", 40).with("maturity", 1);
    let row = row.with("rate", 0.06).with("dividend_yield", 0).with("p1", 0.2);
    let heston = row.with("model", "heston").with_parameters(&[0.04, 1.0, 0.04, 1e-4, 0.0]);
    [row.with("model", "gbm"), row.with("model", "custom_gbm"), heston]
}

fn price(row: &Row) -> f64 {
    row.price(ACCURATE).unwrap_or_else(|failure| panic!("{failure:?}: {row}"))
}

fn assert_near(found: f64, right: f64, row: &Row) {
    assert!((found - right).abs() <= 2.0 * row.allowed("price", ACCURATE, right), "{found} for {right}: {row}");
}

#[test]
fn prices_and_greeks_match_the_table() {
    for row in table("exercise") {
        for preset in PRESETS.into_iter().take(if row.text("model") == "heston" { 2 } else { 3 }) {
            let found = row.price(preset).unwrap();
            assert!(
                row.keeps_promise("american", preset, found, row.number("american")),
                "{found} at {preset:?}: {row}"
            );
        }
        if !row.text("delta").is_empty() {
            let found = solve(&row, ACCURATE, |engine, model, contract| engine.greeks(model, contract)).unwrap();
            for (output, found) in [("delta", found.delta), ("gamma", found.gamma)] {
                assert!(row.keeps_promise(output, ACCURATE, found, row.number(output)), "{output} {found}: {row}");
            }
        }
    }
}

#[test]
fn no_window_gives_the_european_price_under_every_model() {
    for name in ["gbm", "gbm_dividends", "gbm_curves", "cev", "nmr", "merton", "kou", "dmr", "heston", "bates"] {
        let rows = Vec::from_iter(table(name).into_iter().filter(|row| row.text("set") == "market"));
        for row in rows.iter().step_by(rows.len() / 5).map(|row| row.with("exercise", EUROPEAN)) {
            assert!(row.keeps_promise("european", ACCURATE, price(&row), row.number("european")), "{row}");
        }
    }
}

#[test]
fn a_wider_window_is_worth_no_less_and_the_widest_is_american() {
    let mut random = fastrand::Rng::with_seed(1);
    for name in ["gbm", "cev", "kou", "heston"] {
        for row in ordinary(name).iter().rev().step_by(7).take(4) {
            let middle = row.number("maturity") * log_uniform(&mut random, 0.2, 0.8);
            let widths = [0.0, 0.1, 0.5].map(|share| [middle * (1.0 - share), middle * (1.0 + share)]);
            let windows = [[9999.0; 2]].into_iter().chain(widths).chain([[-1.0, f64::INFINITY]]);
            let prices = Vec::from_iter(windows.map(|window| price(&row.with_list("exercise", &[window]))));
            let slack = 2.0 * row.with("exercise", EUROPEAN).allowed("price", ACCURATE, 0.0);
            assert!(prices.is_sorted_by(|narrow, wide| *narrow <= wide + slack), "{prices:?}: {row}");
            assert!((prices[4] - row.number("american")).abs() <= slack + row.number("error"), "{prices:?}: {row}");
        }
    }
}

/// The American price is 4.48667, and n dates lose about a constant over n.
#[test]
fn many_dates_converge_to_the_american_price() {
    for row in &examples()[..2] {
        let [coarse, fine] = [50, 200].map(|count| {
            let dates = Vec::from_iter((1..=count).map(|date| [f64::from(date) / f64::from(count); 2]));
            4.48667 - price(&row.with_list("exercise", &dates))
        });
        assert!(fine > 0.0 && fine < 0.003 && (coarse / fine - 4.0).abs() < 0.3, "{coarse} {fine}: {row}");
    }
}

/// The European price is 3.8443078, below the payoff of 4.
#[test]
fn a_date_today_gives_the_greater_of_the_payoff_and_the_european_price() {
    for row in examples() {
        let (european, today) = (row.with("exercise", EUROPEAN), row.with("exercise", "-1:0"));
        assert_near(price(&european), 3.844_307_8, &european);
        assert_eq!(price(&today), 4.0, "{row}");
        assert_near(price(&today.with("spot", 40)), 2.066_401_0, &today);
        let (kept, right) =
            (solve(&today, ACCURATE, |engine, model, put| engine.solve(model, put)).unwrap(), BREAK_EVEN);
        assert!(today.keeps_promise("boundary", ACCURATE, kept.region().unwrap().upper, right), "{:?}", kept.region());
        assert_eq!(kept.quote(35.0).map(|quote| (quote.price, quote.delta)), Ok((5.0, -1.0)));
        let kept = solve(&european, ACCURATE, |engine, model, put| engine.solve(model, put)).unwrap();
        assert_near(kept.quote(36.0).unwrap().price, 3.844_307_8, &european);
    }
}

/// With no yield a call is exercised only just before a drop, and a put never then.
#[test]
fn windows_may_start_or_end_on_an_ex_date_or_at_expiry() {
    for row in examples() {
        let call = row.with("kind", "call").with("spot", 42).with("dividends", "0.5:3:0");
        for window in ["0.5:0.5", "0.25:0.5", "0.5:0.75"] {
            assert_near(price(&call.with("exercise", window)), price(&call), &call.with("exercise", window));
        }
        let missed = call.with("exercise", "0.5001:1");
        assert_near(price(&missed), price(&call.with("exercise", EUROPEAN)), &missed);
        // At expiry the drop only raises the strike, unless the holder may exercise before it.
        let late = call.with("dividends", "1:3:0");
        let [before, after] = ["1:1", EUROPEAN].map(|window| late.with("exercise", window));
        assert_near(price(&before), price(&before.with("dividends", "")), &before);
        assert_near(price(&after), price(&after.with("dividends", "").with("strike", 43)), &after);
        let put = row.with("dividends", "0.5:3:0").with("exercise", "0.5:0.5");
        assert_near(price(&put), price(&put.with("exercise", "0.500001:0.500001")), &put);
    }
}

#[test]
fn the_region_is_empty_outside_the_windows_and_american_within_the_last() {
    for row in examples() {
        let boundary = |row: &Row, times: [f64; 4]| {
            let mut found = [0.0; 4];
            solve(row, ACCURATE, |engine, model, put| engine.boundary(model, put, &times, &mut found)).unwrap();
            found
        };
        let (times, late) = ([0.0, 0.25, 0.5, 0.75], row.with("exercise", "0.5:inf"));
        let (found, american) = (boundary(&late, times), boundary(&examples()[0], times));
        assert_eq!(found[..2], [0.0; 2]);
        assert!((2..4).all(|at| late.keeps_promise("boundary", ACCURATE, found[at], american[at])), "{found:?}: {row}");
        // A year before expiry, with no chance left.
        let once = row.with("maturity", 1.5).with("exercise", "0.5:0.5");
        let found = boundary(&once, [0.4, 0.5, 0.6, 1.5]);
        assert!(once.keeps_promise("boundary", ACCURATE, found[1], BREAK_EVEN), "{found:?}: {row}");
        assert_eq!([found[0], found[2], found[3]], [0.0; 3]);
    }
}

#[test]
fn bounds_and_implied_volatility_follow_the_windows() {
    for row in &examples()[..2] {
        let european = row.with("exercise", EUROPEAN);
        let implied = |price: f64| {
            solve(&european, ACCURATE, |engine, model, put| {
                engine.implied_volatility(model, put, price).map_err(Error::from)
            })
        };
        assert!((implied(3.844_307_8).unwrap() / sigma(row) - 1.0).abs() < 1e-4);
        assert!(implied(4.0).is_ok());
        // 40 exp(-0.06) = 37.67.
        assert_eq!([1.6, 37.7].map(implied), [Err(Error::PriceTooLow), Err(Error::PriceTooHigh)]);
        // The call is worth 2.1737264, by parity.
        let found =
            solve(&european, ACCURATE, |engine, model, put| engine.implied_yield(model, put, 3.844_307_8, 2.173_726_4));
        assert!(found.unwrap().dividend_yield.abs() < 1e-5);
    }
}

#[test]
fn a_path_with_no_volatility_waits_for_the_window() {
    let row = examples()[0].with("p1", 0).with("exercise", "0.25:0.5");
    assert_near(price(&row), 40.0 * f64::exp(-0.015) - 36.0, &row);
}

#[test]
fn each_invalid_list_has_its_status() {
    let refusal = |windows: &[(f64, f64)]| {
        let windows = Vec::from_iter(windows.iter().map(|&(first, last)| Window { first, last }));
        Schedule::new().with_exercise_windows(&windows).err()
    };
    assert_eq!(refusal(&[(-f64::INFINITY, 1.0), (1.0, 1.0), (1.0, f64::INFINITY)]), None);
    assert_eq!(refusal(&[(0.0, f64::NAN)]), Some(Error::WindowNotANumber));
    assert_eq!(refusal(&[(0.5, 0.4)]), Some(Error::WindowsOutOfOrder));
    assert_eq!(refusal(&[(0.1, 0.5), (0.4, 0.6)]), Some(Error::WindowsOutOfOrder));
    assert_eq!(refusal(&[(46_000.0, 46_001.0)]), Some(Error::WindowTimeTooLate));
    assert_eq!([10_000, 10_001].map(|count| refusal(&vec![(1.0, 1.0); count])), [None, Some(Error::TooManyWindows)]);

    let (gbm, put) = (Gbm::new(0.2).unwrap(), Contract::put(36.0, 40.0, 1.0, 0.06, 0.0).unwrap());
    let european = Scheduled::new(&gbm, Schedule::new().with_exercise_windows(&[]).unwrap()).unwrap();
    assert_eq!(Engine::paper(2, 20).unwrap().price(&european, &put), Err(Error::PaperTakesNoSchedule.into()));
}
