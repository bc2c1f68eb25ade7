//! Black-Scholes with dividends and curves: the reference tables, closed forms, the awkward lists, and the grid.

mod common;

use amprice::{Contract, Dividend, Engine, Error, Gbm, Model, Pillar, Preset, Real, Region, Schedule, Scheduled, Side};
use common::{GREEKS, PRESETS, Row, draws_about, greek, ordinary, solve, table, widen};

const TABLES: [&str; 2] = ["gbm_dividends", "gbm_curves"];
/// The accurate preset's promise, for a strike of 100.
const ACCURATE: f64 = 1e-4;

#[track_caller]
fn assert_keeps(row: &Row, output: &str, preset: Preset, found: f64, right: f64) {
    assert!(row.keeps_promise(output, preset, found, right), "{output} {found} for {right} at {preset:?}: {row}");
}

#[track_caller]
fn assert_near(found: f64, right: f64, allowed: f64) {
    assert!((found - right).abs() <= allowed, "{found} for {right}");
}

/// The accurate price with no workspace, at a sigma of 30%.
fn price(schedule: Result<Schedule, Error>, contract: &Contract) -> f64 {
    let gbm = Gbm::new(0.3).unwrap();
    Engine::default().price(&Scheduled::new(&gbm, schedule.unwrap()).unwrap(), contract).unwrap()
}

fn with_dividends(dividends: &[Dividend], contract: &Contract) -> f64 {
    price(Schedule::new().with_dividends(dividends), contract)
}

fn option(side: Side, spot: f64, maturity: f64, rate: f64, dividend_yield: f64) -> Contract {
    Contract::new(side, spot, 100.0, maturity, rate, dividend_yield).unwrap()
}

/// Black and Scholes's European call at a sigma of 30%, with no yield.
fn european_call(spot: f64, strike: f64, maturity: f64, rate: f64) -> f64 {
    let (deviation, paid) = (0.3 * maturity.sqrt(), strike * (-rate * maturity).exp());
    let normal = |x: f64| 0.5 * libm::erfc(-x / std::f64::consts::SQRT_2);
    let distance = (spot / paid).ln() / deviation;
    spot * normal(distance + 0.5 * deviation) - paid * normal(distance - 0.5 * deviation)
}

#[test]
fn prices_keep_their_promise() {
    for row in ["gbm_dividends", "gbm_curves", "reported"].into_iter().flat_map(table) {
        for preset in PRESETS {
            let found = row.price(preset).unwrap_or_else(|failure| panic!("{failure} at {preset:?}: {row}"));
            assert_keeps(&row, "american", preset, found, row.number("american"));
        }
    }
}

/// Holds the Greeks of the ordinary rows to the tables, with no workspace.
fn assert_greeks<R: Real>(preset: Preset) {
    for row in TABLES.into_iter().flat_map(ordinary) {
        let found = Engine::<R>::preset(preset).greeks(&*row.model(), &row.contract());
        let found = found.unwrap_or_else(|failure| panic!("{failure} at {preset:?}: {row}"));
        assert_keeps(&row, "price", preset, widen(found.price), row.number("american"));
        for name in GREEKS.into_iter().filter(|name| !row.text(name).is_empty()) {
            assert_keeps(&row, name, preset, widen(greek(&found, name)), row.number(name));
        }
    }
}

#[test]
fn greeks_keep_their_promise_with_no_workspace() {
    PRESETS.into_iter().for_each(assert_greeks::<f64>);
}

#[test]
fn single_precision_keeps_the_fast_promise() {
    assert_greeks::<f32>(Preset::Fast);
    assert_boundaries::<f32>(Preset::Fast);
}

fn assert_boundaries<R: Real>(preset: Preset) {
    for row in table("dividend_boundaries") {
        let (times, mut found) = ([R::of(row.number("time"))], [R::of(0.0)]);
        let outcome = Engine::<R>::preset(preset).boundary(&*row.model(), &row.contract(), &times, &mut found);
        assert_eq!(outcome, Ok(()), "{row}");
        assert_keeps(&row, "boundary", preset, widen(found[0]), row.number("boundary"));
    }
}

#[test]
fn boundaries_keep_their_promise_with_no_workspace() {
    PRESETS.into_iter().for_each(assert_boundaries::<f64>);
}

#[test]
fn many_times_in_any_order_give_the_same_boundaries() {
    let rows = table("dividend_boundaries");
    let rows = Vec::from_iter(rows.iter().take_while(|row| row.text("dividends") == rows[0].text("dividends")));
    let mut times = Vec::from_iter((0..300).map(|step| 1.1 * f64::from(step * 7 % 300) / 300.0));
    times.extend(rows.iter().map(|row| row.number("time")));
    let mut found = vec![0.0; times.len()];
    Engine::default().boundary(&*rows[0].model(), &rows[0].contract(), &times, &mut found).unwrap();
    assert!(rows.len() > 5);
    for (row, &found) in rows.iter().zip(&found[300..]) {
        assert_keeps(row, "boundary", Preset::Accurate, found, row.number("boundary"));
    }
}

#[test]
fn kept_solutions_and_chains_meet_the_tables_with_no_workspace() {
    for row in TABLES.into_iter().flat_map(ordinary).step_by(3) {
        let (model, right) = (row.model(), row.number("american"));
        let moved = row.with("spot", 1.1 * row.number("spot")).contract();
        let kept = Engine::default().solve(&*model, &moved).unwrap();
        assert!(kept.region().is_ok(), "{row}");
        assert_keeps(&row, "price", Preset::Accurate, kept.quote(row.number("spot")).unwrap().price, right);

        let (strikes, mut prices) = ([0.8, 1.0, 1.3].map(|factor| factor * row.number("strike")), [f64::NAN; 3]);
        Engine::default()
            .chain(&*model, &row.contract(), &strikes, |index, price| prices[index] = price.unwrap())
            .unwrap();
        assert_keeps(&row, "price", Preset::Accurate, prices[1], right);
    }
}

#[test]
fn implied_volatility_finds_the_tables_sigma() {
    let has_vega = |row: &Row| row.number("vega") * row.number("p1") > 1e-3 * row.scale();
    for row in TABLES.into_iter().flat_map(ordinary).filter(has_vega) {
        let hint = row.with("p1", 1.7 * row.number("p1")).model();
        let found = Engine::default().implied_volatility(&*hint, &row.contract(), row.number("american"));
        assert_keeps(&row, "sigma", Preset::Accurate, found.unwrap(), row.number("p1"));
    }
}

/// A user's own Black-Scholes is solved on the grid, which shares no numerics with the premium representation.
#[test]
fn fresh_draws_agree_with_the_grid() {
    let rows = TABLES.into_iter().flat_map(ordinary).filter(|row| row.text("dividend_model") != "escrowed");
    let mut flagged = 0;
    for row in draws_about(rows.collect(), 14, 1.6).take(40) {
        let greeks = |row: &Row, preset| solve(row, preset, |engine, model, contract| engine.greeks(model, contract));
        let Ok(mut right) = greeks(&row.with("model", "custom_gbm"), Preset::Precise) else {
            flagged += 1;
            continue;
        };
        // A user's model has a sigma of 1.
        right.vega /= row.number("p1");
        for preset in [Preset::Fast, Preset::Accurate] {
            let found = greeks(&row, preset).unwrap();
            for name in GREEKS {
                assert_keeps(&row, name, preset, greek(&found, name), greek(&right, name));
            }
        }
    }
    assert!(flagged <= 2, "{flagged} flagged by the grid");
}

/// With a negative yield and cash to come, a put's region opens at a middle spot and has two boundaries for a while.
#[test]
fn a_negative_borrow_agrees_with_the_grid_while_the_region_opens() {
    let put = Row::default()
        .with("spot", 85)
        .with("strike", 100)
        .with("rate", 0.04)
        .with("dividend_yield", -0.01)
        .with("p1", 0.2);
    let mut bounded = 0;
    // The cash of 0.5 outweighs the interest for about 0.125 years.
    for wait in [0.09, 0.105, 0.11, 0.115, 0.12, 0.125, 0.2] {
        let row = put.with("maturity", wait + 0.1).with_list("dividends", &[[wait, 0.5, 0.0]]);
        let [row, grid] = ["gbm", "custom_gbm"].map(|model| row.with("model", model));
        let region = |row: &Row| {
            let mut region = [Region::default()];
            solve(row, Preset::Precise, |engine, model, contract| engine.regions(model, contract, &[0.0], &mut region))
                .unwrap();
            region[0]
        };
        let (found, right) = (region(&row), region(&grid));
        assert_keeps(&row, "boundary", Preset::Fast, found.upper, right.upper);
        assert_keeps(&row, "boundary", Preset::Fast, found.lower, right.lower);
        bounded += usize::from(found.lower > 5.0);
        for spot in [15, 40, 70, 85, 100] {
            let (row, grid) = (row.with("spot", spot), grid.with("spot", spot));
            assert_keeps(
                &row,
                "price",
                Preset::Accurate,
                row.price(Preset::Accurate).unwrap(),
                grid.price(Preset::Precise).unwrap(),
            );
        }
    }
    assert!(bounded >= 2, "{bounded} regions with a lower boundary");
}

/// The values are extrapolated finite differences, good to 1e-8 of the strike.
#[test]
fn boundaries_that_jump_or_sweep_keep_the_precise_promise() {
    let put = |terms: [f64; 6]| {
        let cells = ["spot", "strike", "maturity", "rate", "dividend_yield", "p1"].into_iter().zip(terms);
        cells.fold(Row::default().with("model", "gbm"), |row, (column, number)| row.with(column, number))
    };
    let rising = "0.383561644:0.005263;0.769863014:0.010425;1.15342466:0.015673;1.53972603:0.021112;\
                  1.92328767:0.026781;2.30958904:0.032102;2.69589041:0.037696";
    let yearly = [0.06387908173965473, 1.0638790817396548].map(|time| [time, 4.744091153727697, 0.0]);
    for (row, right) in [
        (put([362.09, 384.0, 2.69589041, 0.0, 0.035, 0.2242]).with("rate_curve", rising), 64.7637935),
        (
            put([114.54, 138.0, 1.88493151, 0.058038908155186794, 0.0, 1.449]).with_list("dividends", &yearly),
            92.3634092,
        ),
    ] {
        assert_keeps(&row, "price", Preset::Precise, row.price(Preset::Precise).unwrap(), right);
    }
}

#[test]
fn a_call_is_exercised_just_before_a_dividend_at_expiry() {
    let call = option(Side::Call, 104.0, 0.5, 0.05, 0.0);
    assert_near(with_dividends(&[Dividend::cash(0.5, 7.0)], &call), european_call(104.0, 100.0, 0.5, 0.05), ACCURATE);
}

#[test]
fn a_put_with_no_interest_waits_for_a_dividend_at_expiry() {
    let put = option(Side::Put, 100.0, 0.5, 0.0, 0.0);
    assert_near(
        with_dividends(&[Dividend::cash(0.5, 7.0)], &put),
        european_call(100.0, 107.0, 0.5, 0.0) + 7.0,
        ACCURATE,
    );
}

#[test]
fn a_dividend_far_above_the_spot_ends_the_option() {
    let dividends = [Dividend::cash(0.25, 1000.0)];
    assert_near(
        with_dividends(&dividends, &option(Side::Put, 100.0, 1.0, 0.04, 0.0)),
        100.0 * (-0.01f64).exp(),
        ACCURATE,
    );
    let call = with_dividends(&dividends, &option(Side::Call, 100.0, 1.0, 0.04, 0.0));
    assert_near(call, european_call(100.0, 100.0, 0.25, 0.04), ACCURATE);
}

#[test]
fn a_spot_that_has_fallen_to_zero_pays_no_later_dividend() {
    let dividends = [Dividend::cash(0.1, 500.0), Dividend::cash(0.5, 8e-4)];
    assert_near(with_dividends(&dividends, &option(Side::Put, 100.0, 0.5, 0.0, 0.0)), 100.0, ACCURATE);
}

#[test]
fn a_proportion_in_an_hour_scales_the_spot() {
    let (dividends, call) = ([Dividend::proportional(1.0 / 8760.0, 0.1)], option(Side::Call, 95.0, 1.0, 0.05, 0.0));
    assert_near(with_dividends(&dividends, &call), european_call(85.5, 100.0, 1.0, 0.05), ACCURATE);
}

#[test]
fn an_escrow_too_small_for_exercise_lowers_the_spot() {
    let (dividends, call) = ([Dividend::cash(0.25, 1.0)], option(Side::Call, 100.0, 1.0, 0.08, 0.0));
    let found = price(Schedule::new().with_escrowed_dividends(&dividends), &call);
    assert_near(found, european_call(100.0 - (-0.02f64).exp(), 100.0, 1.0, 0.08), ACCURATE);
}

#[test]
fn only_dividends_within_the_life_count_and_equal_times_apply_in_order() {
    for side in [Side::Put, Side::Call] {
        let contract = option(side, 100.0, 1.0, 0.05, 0.01);
        let outside = [-0.1, 0.0, 1.01].map(|time| Dividend::cash(time, 5.0));
        assert_eq!(with_dividends(&outside, &contract), with_dividends(&[], &contract));
        let two = [Dividend::cash(0.5, 4.0), Dividend::proportional(0.5, 0.25)];
        let one = [Dividend { time: 0.5, cash: 3.0, proportion: 0.25 }];
        assert_near(with_dividends(&two, &contract), with_dividends(&one, &contract), ACCURATE);
    }
}

/// Where the variance and the rates move together, a curve only changes the clock.
#[test]
fn weekends_and_an_earnings_day_change_the_clock() {
    let speed = |day: u8| match day {
        _ if day % 7 > 4 => 0.0,
        30 => 25.0,
        _ => 1.4,
    };
    let clock = |day: u8| (0..day).map(speed).sum::<f64>() / 365.0;
    let curve = |value: &dyn Fn(f64) -> f64| {
        let pillar =
            |day: u8| Pillar { time: f64::from(day) / 365.0, value: value(clock(day) * 365.0 / f64::from(day)) };
        Vec::from_iter((1..=60).map(pillar))
    };
    let (factors, rates) = (curve(&f64::sqrt), curve(&|mean| 0.06 * mean));
    let schedule = Schedule::new().with_volatility_curve(&factors).and_then(|it| it.with_rate_curve(&rates));
    let found = price(schedule, &option(Side::Put, 95.0, 60.0 / 365.0, 0.0, 0.0));
    assert_near(found, with_dividends(&[], &option(Side::Put, 95.0, clock(60), 0.06, 0.0)), ACCURATE);
}

#[test]
fn the_longest_lists_approach_their_limits() {
    let put = option(Side::Put, 100.0, 1.0, 0.05, 0.0);
    let time = |index: u16| (f64::from(index) + 0.5) / 10_000.0;
    let dividends = Vec::from_iter((0..10_000).map(|index| Dividend::proportional(time(index), 2e-6)));
    let limit = with_dividends(&[], &option(Side::Put, 100.0, 1.0, 0.05, 0.02));
    assert_near(with_dividends(&dividends, &put), limit, 3.0 * ACCURATE);
    // The forwards are 1% too high and too low in turn.
    let pillar = |index: u16| Pillar { time: time(index), value: f64::from(index % 2) * 1e-6 / time(index) };
    let pillars = Vec::from_iter((0..10_000).map(pillar));
    assert_near(price(Schedule::new().with_rate_curve(&pillars), &put), with_dividends(&[], &put), 3.0 * ACCURATE);
}

#[test]
fn each_invalid_list_names_its_cause() {
    let (new, paid) = (Schedule::<f64>::new(), |time, cash, proportion| Dividend { time, cash, proportion });
    for (dividends, error) in [
        (vec![paid(f64::NAN, 1.0, 0.0)], Error::DividendNotFinite),
        (vec![paid(45_000.0, 1.0, 0.0)], Error::DividendTimeTooLate),
        (vec![paid(0.6, 1.0, 0.0), paid(0.3, 1.0, 0.0)], Error::DividendsOutOfOrder),
        (vec![paid(0.5, -1.0, 0.0)], Error::DividendCashNegative),
        (vec![paid(0.5, 0.0, 1.5)], Error::DividendProportionOutOfRange),
        (vec![paid(0.5, 0.0, 0.0); 10_001], Error::TooManyDividends),
    ] {
        assert_eq!(new.with_dividends(&dividends), Err(error));
    }
    assert_eq!(new.with_escrowed_dividends(&[paid(0.5, 1.0, 0.1)]), Err(Error::EscrowedProportion));
    let pillars = |pairs: [(f64, f64); 2]| pairs.map(|(time, value)| Pillar { time, value });
    assert_eq!(new.with_rate_curve(&pillars([(0.5, 0.1), (0.5, 0.2)])), Err(Error::RateCurveOutOfOrder));
    assert_eq!(new.with_yield_curve(&pillars([(0.5, 0.1), (1.0, f64::NAN)])), Err(Error::YieldCurveNotFinite));
    assert_eq!(new.with_volatility_curve(&pillars([(0.3, 2.0), (0.6, 1.0)])), Err(Error::VarianceFalls));

    let (gbm, large) = (Gbm::new(0.3).unwrap(), [paid(0.5, 200.0, 0.0)]);
    let model: &dyn Model = &Scheduled::new(&gbm, new.with_escrowed_dividends(&large).unwrap()).unwrap();
    let outcome = Engine::default().price(model, &option(Side::Put, 100.0, 1.0, 0.05, 0.0));
    assert_eq!(outcome.map_err(Error::from), Err(Error::EscrowExceedsSpot));
}
