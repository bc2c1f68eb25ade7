//! Greeks against the tables, differences of prices, and their limits.

use crate::common::{MODELS, Row, greek, log_uniform, ordinary, sigma_column, solve, table};
use amprice::{Contract, Engine, Gbm, Greeks, Preset};
use approx::{assert_abs_diff_eq, assert_relative_eq};

fn greeks(row: &Row) -> Greeks {
    solve(row, Preset::Accurate, |engine, model, contract| engine.greeks(model, contract)).unwrap()
}

fn black_scholes(sigma: f64, contract: Result<Contract, amprice::Error>) -> Greeks {
    Engine::default().greeks(&Gbm::new(sigma).unwrap(), &contract.unwrap()).unwrap()
}

/// A central difference of precise prices.
fn slope(row: &Row, column: &str, bump: f64) -> f64 {
    let [up, down] = [bump, -bump].map(|bump| {
        row.with(column, row.number(column) + bump).price(Preset::Precise).unwrap_or_else(|_| panic!("{row:?}"))
    });
    (up - down) / (2.0 * bump)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64, typical: f64, row: &Row) {
    assert!((found - expected).abs() <= share * (expected.abs() + 0.1 * typical), "{found} for {expected}: {row:?}");
}

#[test]
fn black_scholes_greeks_match_the_table() {
    for row in table("gbm_greeks") {
        let (found, strike) = (greeks(&row.with("model", "gbm").with("p1", row.text("sigma"))), row.number("strike"));
        assert_near(found.delta, row.number("delta"), 1e-4, 1.0, &row);
        assert_near(found.gamma, row.number("gamma"), 1e-4, 10.0 / strike, &row);
        let others =
            [("theta", found.theta), ("vega", found.vega), ("rho", found.rho), ("dividend_rho", found.dividend_rho)];
        others.into_iter().for_each(|(name, value)| assert_near(value, row.number(name), 1e-4, strike, &row));
    }
}

/// The draws reach settled boundaries, two boundaries, and the kink at r = q.
#[test]
fn black_scholes_greeks_are_the_slopes_of_the_price() {
    let (mut random, base) = (fastrand::Rng::with_seed(3), &table("gbm")[0].with("strike", 100));
    for _ in 0..300 {
        let (rate, sigma, maturity) =
            (0.2 * random.f64() - 0.04, log_uniform(&mut random, 0.02, 1.0), log_uniform(&mut random, 0.05, 40.0));
        let dividend_yield = if random.u8(..5) == 0 { rate.abs() } else { 0.25 * random.f64() - 0.1 };
        let (rate, dividend_yield, kind) =
            if random.bool() { (rate, dividend_yield, "put") } else { (dividend_yield, rate, "call") };
        let deviation = sigma * maturity.sqrt();
        let row = base.with("spot", 100.0 * (deviation.min(0.5) * (3.0 * random.f64() - 1.5)).exp()).with("kind", kind);
        let row =
            row.with("rate", rate).with("dividend_yield", dividend_yield).with("p1", sigma).with("maturity", maturity);
        let (found, rate_bump) = (greeks(&row), 2e-4 * deviation.min(0.1) / maturity.max(1.0));
        assert_near(found.delta, slope(&row, "spot", 1e-3 * sigma * sigma), 2e-4, 1.0, &row);
        assert_near(found.theta, -slope(&row, "maturity", 1e-3 * maturity), 2e-4, 100.0, &row);
        assert_near(found.vega, slope(&row, "p1", 1e-4 * sigma), 2e-4, 100.0, &row);
        assert_near(found.rho, slope(&row, "rate", rate_bump), 2e-4, 100.0 * maturity.max(1.0), &row);
        assert_near(
            found.dividend_rho,
            slope(&row, "dividend_yield", rate_bump),
            2e-4,
            100.0 * maturity.max(1.0),
            &row,
        );
    }
}

/// The slope of precise prices by a one-sided difference of second order, on the side where the option is exercised
/// less. The spot then stays outside the exercise region, however close it is.
fn slope_away_from_exercise(row: &Row, column: &str, size: f64) -> f64 {
    let (is_put, is_traded) = (row.text("kind") == "put", !matches!(row.text("model"), "nmr" | "dmr"));
    let falls = match column {
        "rate" => is_put || !is_traded,
        "dividend_yield" => !is_put,
        _ => false,
    };
    // A price has a kink where the rate that earns the gain passes zero.
    let bump = if falls && row.number(column) > 0.0 {
        -size.min(row.number(column) / 20.0)
    } else if falls {
        -size
    } else {
        size
    };
    let [here, near, far] = [0.0, 1.0, 2.0]
        .map(|steps| row.with(column, row.number(column) + steps * bump).price(Preset::Precise).unwrap());
    (4.0 * near - 3.0 * here - far) / (2.0 * bump)
}

fn assert_slopes(row: &Row, found: &Greeks) {
    let sigma = sigma_column(row.text("model"));
    let bumps = [
        ("theta", "maturity", 1e-2 * row.number("maturity")),
        ("vega", sigma, 2e-3 * row.number(sigma)),
        ("rho", "rate", 5e-4),
        ("dividend_rho", "dividend_yield", 5e-4),
    ];
    let is_traded = !matches!(row.text("model"), "nmr" | "dmr");
    for (name, column, size) in bumps.into_iter().take(3 + usize::from(is_traded)) {
        let slope = slope_away_from_exercise(row, column, size) * if name == "theta" { -1.0 } else { 1.0 };
        let found = greek(found, name);
        assert!(row.keeps_promise(name, Preset::Accurate, found, slope), "{name} {found} for {slope}: {row}");
    }
}

#[test]
fn every_models_greeks_match_the_tables_and_the_slopes_of_its_price() {
    for name in &MODELS[1..] {
        let held = ordinary(name).into_iter().filter(|row| row.number("american") > row.payoff() + row.number("error"));
        for row in held.step_by(if *name == "dmr" { 16 } else { 11 }) {
            let found = greeks(&row);
            for output in ["european", "delta", "gamma"] {
                let (found, right) = (greek(&found, output), row.number(output));
                assert!(row.keeps_promise(output, Preset::Accurate, found, right), "{output} {found}: {row}");
            }
            assert_slopes(&row, &found);
        }
    }
}

/// There a central difference straddles the boundary, and the rhos change fastest.
#[test]
fn the_greeks_are_the_slopes_of_the_price_next_to_the_boundary() {
    for name in ["cev", "nmr", "merton", "kou"] {
        let puts = ordinary(name).into_iter().filter(|row| row.text("kind") == "put" && row.number("rate") > 0.02);
        let (mut checked, mut boundary) = (0, [0.0]);
        for (row, gap) in puts.step_by(9).zip([1e-3, 3e-3, 1e-2]) {
            solve(&row, Preset::Precise, |engine, model, put| engine.boundary(model, put, &[0.0], &mut boundary))
                .unwrap();
            let row = row.with("spot", boundary[0] * (1.0 + gap));
            assert_slopes(&row, &greeks(&row));
            checked += 1;
        }
        assert_eq!(checked, 3, "{name}");
    }
}

/// The pricing equation at the boundary gives gamma = 2 (r K - q B) / (sigma B)^2.
#[test]
fn gamma_jumps_at_the_boundary_and_the_rest_are_continuous() {
    let (sigma, rate, dividend_yield, mut boundary) = (0.3, 0.06, 0.02, [0.0]);
    let put = |spot| Contract::put(spot, 100.0, 1.0, rate, dividend_yield);
    Engine::default().boundary(&Gbm::new(sigma).unwrap(), &put(100.0).unwrap(), &[0.0], &mut boundary).unwrap();
    let [boundary] = boundary;
    let inside = black_scholes(sigma, put(boundary * (1.0 - 1e-12)));
    assert_eq!([inside.delta, inside.gamma, inside.theta, inside.vega, inside.rho], [-1.0, 0.0, 0.0, 0.0, 0.0]);
    for gap in [1e-14, 1e-10, 1e-8, 1e-6] {
        let outside = black_scholes(sigma, put(boundary * (1.0 + gap)));
        let limit = 2.0 * (100.0 * rate - dividend_yield * boundary) / (sigma * boundary).powi(2);
        assert_relative_eq!(outside.gamma, limit, max_relative = 1e-4);
        assert_abs_diff_eq!(outside.delta, -1.0, epsilon = 1e-5);
        assert!([outside.theta, outside.vega, outside.rho].iter().all(|greek| greek.abs() < 2e-3), "{outside:?}");
    }
}

#[test]
fn at_expiry_every_model_has_the_payoffs_greeks() {
    for row in MODELS.map(|name| ordinary(name)[0].with("maturity", 0).with("kind", "put")) {
        for (moneyness, delta) in [(0.5, -1.0), (1.0, -0.5), (2.0, 0.0)] {
            let row = row.with("spot", moneyness * row.number("strike"));
            let found = greeks(&row);
            assert_eq!([found.price, found.european, found.delta], [row.payoff(), row.payoff(), delta]);
            assert_eq!([found.gamma, found.vega, found.rho, found.dividend_rho], [0.0; 4]);
        }
    }
    // Held to the last moment, the put loses the gain r K - q S.
    assert_relative_eq!(black_scholes(0.2, Contract::put(80.0, 100.0, 0.0, 0.01, 0.05)).theta, -3.0, epsilon = 1e-12);
}

/// The price is K e^-rt - S e^-qt at the best moment t, which moves no first derivative.
#[test]
fn zero_volatility_has_the_greeks_of_the_best_moment() {
    let (spot, strike, rate, dividend_yield) = (100.0, 120.0, 0.03, 0.2f64);
    let best = (dividend_yield * spot / (rate * strike)).ln() / (dividend_yield - rate);
    for maturity in [2.0, 30.0] {
        let (found, wait) =
            (black_scholes(0.0, Contract::put(spot, strike, maturity, rate, dividend_yield)), best.min(maturity));
        let (cash, asset) = (strike * (-rate * wait).exp(), spot * (-dividend_yield * wait).exp());
        let gamma =
            if wait < maturity { dividend_yield * asset / (spot * spot * (dividend_yield - rate)) } else { 0.0 };
        assert_relative_eq!(found.delta, -asset / spot, max_relative = 1e-9);
        assert_relative_eq!(found.gamma, gamma, max_relative = 1e-9);
        assert_abs_diff_eq!(found.theta, rate * cash - dividend_yield * asset, epsilon = 1e-9);
        assert_abs_diff_eq!(found.vega, 0.0, epsilon = 1e-6);
        assert_relative_eq!(found.rho, -wait * cash, max_relative = 1e-6);
        assert_relative_eq!(found.dividend_rho, wait * asset, max_relative = 1e-6);
    }
}
