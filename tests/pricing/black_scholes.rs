//! The presets under Black-Scholes, against the tables and closed forms.

use crate::common::{GREEKS, PRESETS, Row, greek, log_uniform, promise, table};
use amprice::{Contract, Engine, Error, Gbm, Preset, Real, Region, Side};
use approx::{assert_abs_diff_eq, assert_relative_eq};

fn price(preset: Preset, sigma: f64, contract: Result<Contract, Error>) -> Result<f64, Error> {
    Ok(Engine::preset(preset).price(&Gbm::new(sigma)?, &contract?)?)
}

fn regions<const N: usize>(sigma: f64, contract: Result<Contract, Error>, times: [f64; N]) -> [Region; N] {
    let mut regions = [Region::default(); N];
    Engine::default().regions(&Gbm::new(sigma).unwrap(), &contract.unwrap(), &times, &mut regions).unwrap();
    regions
}

#[test]
fn prices_keep_the_promise() {
    for row in table("gbm").iter().chain(&table("gbm_negative_rates")) {
        for preset in PRESETS {
            let error = row.price(preset).unwrap() - row.number("american");
            assert!(error.abs() <= promise("gbm", preset) * row.scale() + row.number("error"), "{preset:?} {row:?}");
        }
    }
}

#[test]
fn the_portfolio_is_within_each_presets_root_mean_square_error() {
    let rows = table("gbm_portfolio");
    for (preset, limit) in PRESETS.into_iter().zip([5.7e-5, 2e-6, 3e-8]) {
        let squares = rows.iter().map(|row| {
            let found = price(preset, row.number("sigma"), Ok(row.with("strike", 100).contract()));
            (found.unwrap() - row.number("american")).powi(2)
        });
        assert!((squares.sum::<f64>() / rows.len() as f64).sqrt() <= limit, "{preset:?}");
    }
}

#[test]
fn boundaries_match_the_table_and_calls_mirror_them() {
    for row in table("gbm_boundaries") {
        let [strike, maturity, rate, sigma, time, expected] =
            ["strike", "maturity", "rate", "p1", "time", "boundary"].map(|column| row.number(column));
        let [put] = regions(sigma, Ok(row.contract()), [time]);
        assert_abs_diff_eq!(put.upper, expected, epsilon = 1e-5 * strike);
        let [call] = regions(sigma, Contract::call(strike, strike, maturity, 0.0, rate), [time]);
        assert_relative_eq!(call.lower, strike * strike / expected, max_relative = 1e-5);
        assert_eq!((put.lower, call.upper), (0.0, f64::INFINITY));
    }
}

#[test]
fn at_expiry_the_region_is_where_the_gain_is_positive() {
    let cases =
        [(0.05, 0.0, 0.0, 100.0), (0.02, 0.08, 0.0, 25.0), (-0.01, -0.04, 25.0, 100.0), (0.0, -0.03, 0.0, 100.0)];
    for (rate, dividend_yield, lower, upper) in cases.into_iter().chain([(0.0, 0.0, 0.0, 0.0), (-0.02, 0.01, 0.0, 0.0)])
    {
        for maturity in [0.0, 1e-300, 2.0] {
            let [region] = regions(0.3, Contract::put(90.0, 100.0, maturity, rate, dividend_yield), [maturity]);
            assert_abs_diff_eq!(region.lower, lower, epsilon = 1e-10);
            assert_abs_diff_eq!(region.upper, upper, epsilon = 1e-10);
        }
    }
    let [never] = regions(0.3, Contract::call(90.0, 100.0, 1.0, 0.05, 0.0), [0.0]);
    assert_eq!(never, Region { lower: f64::INFINITY, upper: f64::INFINITY });
}

/// Merton (1973): the put is (K - B) (S / B)^-b above B = K b / (1 + b).
#[test]
fn centuries_give_the_perpetual_put() {
    for (rate, dividend_yield, sigma) in [(0.05, 0.0, 0.2), (0.08, 0.12, 0.6), (0.3, 0.0, 0.01), (-0.01, -0.08, 0.1)] {
        let drift = rate - dividend_yield - sigma * sigma / 2.0f64;
        let power = (drift + (drift * drift + 2.0 * rate * sigma * sigma).sqrt()) / (sigma * sigma);
        let boundary = 100.0 * power / (1.0 + power);
        let contract = Contract::put(100.0, 100.0, 400.0, rate, dividend_yield);
        let expected = (100.0 - boundary) * (100.0 / boundary).powf(-power);
        assert_abs_diff_eq!(price(Preset::Accurate, sigma, contract).unwrap(), expected, epsilon = 1e-4);
        assert_relative_eq!(regions(sigma, contract, [0.0])[0].upper, boundary, max_relative = 1e-9);
    }
}

/// With no volatility the holder waits until q S = r K.
#[test]
fn zero_volatility_exercises_at_the_best_moment() {
    let (rate, dividend_yield) = (0.03, 0.2f64);
    let wait = (dividend_yield * 100.0 / (rate * 120.0)).ln() / (dividend_yield - rate);
    let expected = 120.0 * (-rate * wait).exp() - 100.0 * (-dividend_yield * wait).exp();
    for sigma in [0.0, 1e-300, 1e-9] {
        let found = price(Preset::Fast, sigma, Contract::put(100.0, 120.0, 30.0, rate, dividend_yield));
        assert_relative_eq!(found.unwrap(), expected, max_relative = 1e-12);
    }
}

#[test]
fn zero_and_extreme_sizes_have_their_limits() {
    let cases = [
        (Side::Put, 0.0, 100.0, 0.05, 0.0, 100.0),
        (Side::Put, 0.0, 100.0, -0.05, -0.1, 100.0 * 0.05f64.exp()),
        (Side::Put, 100.0, 0.0, 0.05, 0.0, 0.0),
        (Side::Put, 0.0, 0.0, 0.05, 0.0, 0.0),
        (Side::Call, 0.0, 100.0, 0.05, 0.1, 0.0),
        (Side::Call, 100.0, 0.0, 0.05, -0.1, 100.0 * 0.1f64.exp()),
        (Side::Put, 1e-300, 1e300, 0.05, 0.0, 1e300),
        (Side::Put, 1e300, 1e-300, 0.05, 0.0, 0.0),
    ];
    for (side, spot, strike, rate, dividend_yield, expected) in cases {
        let found = price(Preset::Accurate, 0.3, Contract::new(side, spot, strike, 1.0, rate, dividend_yield));
        assert_relative_eq!(found.unwrap(), expected, max_relative = 1e-12);
    }
    let wild = price(Preset::Precise, 1e200, Contract::put(100.0, 100.0, 1.0, 0.05, 0.0));
    assert_relative_eq!(wild.unwrap(), 100.0, max_relative = 1e-9);
}

#[test]
fn a_price_that_dwarfs_the_strike_is_not_passed_as_good() {
    assert_eq!(price(Preset::Accurate, 0.2, Contract::put(100.0, 100.0, 1000.0, -0.05, 0.0)), Err(Error::Inaccurate));
    assert_eq!(price(Preset::Accurate, 0.2, Contract::put(100.0, 100.0, 1000.0, -1.0, 0.0)), Err(Error::Overflow));
}

#[test]
fn two_boundaries_close_in_and_meet() {
    let [today, late, last] = regions(0.2, Contract::put(70.0, 100.0, 20.0, -0.01, -0.02), [0.0, 19.5, 19.9]);
    assert_eq!(today, Region { lower: 0.0, upper: 0.0 });
    assert!(50.0 < last.lower && last.lower < late.lower && late.lower < late.upper && late.upper < last.upper);
}

/// The values are the sweep's marching solver's.
#[test]
fn long_lives_under_a_strong_drift_or_a_negative_rate_are_right_or_flagged() {
    let cases = [
        (
            Preset::Precise,
            0.26890099865329936,
            -3.573905314471812,
            -6.535001401221395,
            0.36983219049850374,
            1.1202010843,
        ),
        (
            Preset::Fast,
            0.9985575858562902,
            0.13841902826897337,
            0.001542022689482662,
            0.03344196986569671,
            0.0021353977,
        ),
        (Preset::Fast, 0.1225499576858074, -12.309167227728246, -18.23519748016018, 0.6618119255425058, 18.7476623762),
        (
            Preset::Accurate,
            0.2943703278640295,
            -12.309167227728246,
            -18.23519748016018,
            0.6618119255425058,
            2.3434892949,
        ),
    ];
    for (preset, spot, rate, dividend_yield, sigma, expected) in cases {
        match price(preset, sigma, Contract::put(spot, 1.0, 1.0, rate, dividend_yield)) {
            Ok(found) => assert_abs_diff_eq!(found, expected, epsilon = promise("gbm", preset)),
            Err(error) => assert!(error == Error::Inaccurate && rate < -3.0),
        }
    }
}

/// Today's.
fn boundary<R: Real>(row: &Row, preset: Preset) -> Result<R, Error> {
    let mut found = [R::of(0.0)];
    Engine::preset(preset).boundary(&*row.model(), &row.contract(), &[R::of(0.0)], &mut found).map(|()| found[0])
}

/// From an hour to ten years, at rates down to a hundredth of a basis point, and half the time next to the boundary.
fn draw(random: &mut fastrand::Rng) -> Row {
    let [rate, other] = [(); 2].map(|()| log_uniform(random, 1e-6, 0.15));
    let yields = [0.0, rate, rate * log_uniform(random, 0.5, 2.0), other, 0.1 * random.f64(), -0.1 * other];
    let (sigma, maturity) = (log_uniform(random, 0.05, 1.5), log_uniform(random, 1e-4, 10.0));
    let numbers = [
        ("strike", 100.0),
        ("maturity", maturity),
        ("rate", rate),
        ("dividend_yield", random.choice(yields).unwrap()),
        ("p1", sigma),
    ];
    let row = Row::default().with("model", "gbm").with("kind", if random.bool() { "put" } else { "call" });
    let row = numbers.iter().fold(row, |row, &(column, number)| row.with(column, f64::from(number as f32)));
    let (edge, deviation) = (boundary::<f64>(&row, Preset::Precise).unwrap_or(0.0), sigma * maturity.sqrt());
    let spot = if random.bool() && edge > 10.0 && edge < 1000.0 {
        let outward = if row.text("kind") == "put" { deviation } else { -deviation };
        edge * (outward * random.f64().powi(3)).exp()
    } else {
        100.0 * (deviation * (4.0 * random.f64() - 2.0)).exp()
    };
    row.with("spot", f64::from(spot as f32))
}

/// Holds the boundary and each Greek to those of `Precise`, which has at least half as many nodes again. Returns the share
/// of the calls that were flagged, among a desk's options and among all.
fn assert_promises_on_draws<R: Real + Into<f64>>(preset: Preset) -> [f64; 2] {
    let (mut random, mut counts) = (fastrand::Rng::with_seed(18), [[0.0; 2]; 2]);
    for row in std::iter::repeat_with(|| draw(&mut random)).take(4000) {
        let right = Engine::<f64>::preset(Preset::Precise).greeks(&*row.model(), &row.contract());
        let found = Engine::<R>::preset(preset).greeks(&*row.model(), &row.contract());
        let outcomes = (right, found, boundary::<f64>(&row, Preset::Precise), boundary::<R>(&row, preset));
        let is_desks = row.number("maturity") < 3.0 && row.number("p1") < 0.8 && row.number("rate") > 1e-3;
        let counted = &mut counts[usize::from(!is_desks)..];
        counted.iter_mut().for_each(|[_, calls]| *calls += 1.0);
        let (Ok(right), Ok(found), Ok(right_edge), Ok(edge)) = outcomes else {
            counted.iter_mut().for_each(|[flagged, _]| *flagged += 1.0);
            continue;
        };
        assert!(row.keeps_promise("boundary", preset, edge.into(), right_edge), "boundary {edge:?}: {row}");
        // There gamma and theta may be those of either side.
        let is_at_edge = row.keeps_promise("boundary", preset, row.number("spot"), right_edge);
        for name in GREEKS.into_iter().filter(|&name| !(is_at_edge && matches!(name, "gamma" | "theta"))) {
            let (found, right) = (greek(&found, name).into(), greek(&right, name));
            assert!(row.keeps_promise(name, preset, found, right), "{name} is {found}, not {right}: {row}");
        }
    }
    counts.map(|[flagged, calls]| flagged / calls)
}

#[test]
fn every_output_keeps_its_promise_on_drawn_options() {
    for preset in [Preset::Fast, Preset::Accurate] {
        let [desk, all] = assert_promises_on_draws::<f64>(preset);
        assert!(desk == 0.0 && all <= 2e-3, "{desk} and {all} flagged at {preset:?}");
    }
    // It has no finer level to turn to, and half of these draws are next to the boundary.
    let [desk, all] = assert_promises_on_draws::<f32>(Preset::Fast);
    assert!(desk <= 5e-3 && all <= 2e-2, "{desk} and {all} flagged in f32");
}

/// With a tiny rate a put's boundary ends far below the strike, and a call's promise is relative to its reciprocal.
#[test]
fn a_calls_distant_boundary_keeps_its_promise_or_is_flagged() {
    let call = |maturity: f64, rate: f64, dividend_yield: f64, sigma: f64| {
        let row = Row::default().with("model", "gbm").with("kind", "call").with("strike", 100).with("p1", sigma);
        row.with("maturity", maturity).with("rate", rate).with("dividend_yield", dividend_yield)
    };
    for row in [call(9.8, 0.036, 4.6e-5, 1.46), call(2.49, 1.6e-4, 2.8e-6, 1.09), call(3.3, 1.27e-4, 1.63e-5, 0.618)] {
        let right = boundary(&row, Preset::Precise).unwrap();
        for preset in [Preset::Fast, Preset::Accurate] {
            assert!(row.keeps_promise("boundary", preset, boundary(&row, preset).unwrap(), right), "{preset:?}: {row}");
        }
    }
    assert_eq!(boundary::<f64>(&call(62.0, -0.035, 0.0, 2.7), Preset::Fast), Err(Error::Inaccurate));
}
