//! The presets under Black-Scholes, against the tables and closed forms.

use crate::common::{PRESETS, promise, table};
use amprice::{Contract, Engine, Error, Gbm, Preset, Region, Side};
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
