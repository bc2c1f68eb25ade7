//! The presets under CEV, NMR and a user's own diffusion.

mod common;

use amprice::{
    Cev, Contract, Custom, Dividend, Engine, Error, Gbm, Model, Nmr, Preset, Region, Schedule, Scheduled, Side,
};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use common::{Own, PRESETS, Row, assert_promise, log_uniform, price, promise, solve, table, traded, with_workspace};

/// The row's model, given by its drift and volatility alone.
fn own(row: &Row) -> Box<dyn Model> {
    let p = row.parameters();
    match row.text("model") {
        "gbm" => Box::new(Custom(Own(traded, move |s: f64| p[0] * s))),
        "cev" => Box::new(Custom(Own(traded, move |s: f64| p[0] * s.powf(p[1] / 2.0)))),
        _ => Box::new(Custom(Own(
            move |s: f64, _| p[0] / s + p[1] + p[2] * s + p[3] * s * s,
            move |s: f64| p[4] * s.powf(p[5]),
        ))),
    }
}

#[test]
fn the_presets_keep_their_promises_on_every_row() {
    for row in [table("cev"), table("nmr")].concat() {
        PRESETS.into_iter().for_each(|preset| assert_promise(&row, &*row.model(), preset));
    }
}

/// Years at a volatility of 45% to 100% take the boundary to zero, where errors fall slowly.
#[test]
fn a_boundary_near_zero_keeps_the_promise() {
    for row in table("cev_near_zero") {
        PRESETS.into_iter().for_each(|preset| assert_promise(&row, &*row.model(), preset));
    }
}

#[test]
fn a_users_own_diffusion_matches_the_tables() {
    let rows = [table("cev"), table("nmr"), common::ordinary("gbm")].concat();
    for (row, preset) in rows.iter().zip(PRESETS.into_iter().cycle()) {
        assert_promise(row, &*own(row), preset);
    }
}

#[test]
fn two_boundaries_are_followed_until_they_meet_and_after() {
    for row in table("gbm_negative_rates") {
        let model = Cev::new(row.number("p1"), 2.0).unwrap();
        PRESETS.into_iter().for_each(|preset| assert_promise(&row, &model, preset));
    }
}

#[test]
fn regions_under_negative_rates_match_collocation() {
    for (sigma, side, rate, dividend_yield) in
        [(0.08, Side::Put, -0.01, -0.04), (0.3, Side::Put, -0.012, -0.03), (0.1, Side::Call, -0.04, -0.01)]
    {
        let contract = Contract::new(side, 100.0, 100.0, 3.0, rate, dividend_yield).unwrap();
        let regions = |model: &dyn Model| {
            let mut regions = [Region::default(); 4];
            Engine::default().regions(model, &contract, &[0.0, 1.5, 2.9, 3.0], &mut regions).unwrap();
            regions.map(|region| [region.lower, region.upper]).concat()
        };
        let (found, expected) = (regions(&Cev::new(sigma, 2.0).unwrap()), regions(&Gbm::new(sigma).unwrap()));
        assert_relative_eq!(found[..], expected[..], max_relative = 3e-4);
    }
}

#[test]
fn boundaries_match_the_table() {
    common::assert_boundaries(["cev", "nmr"]);
}

#[test]
fn a_boundary_that_reaches_zero_stays_there() {
    let (model, contract) = (Cev::new(57.564, 0.0).unwrap(), Contract::put(30.0, 100.0, 3.4, 0.0062, 0.0082).unwrap());
    let mut boundary = [f64::NAN; 4];
    Engine::default().boundary(&model, &contract, &[0.0, 2.0, 3.3, 3.4], &mut boundary).unwrap();
    assert_eq!(boundary[..2], [0.0; 2]);
    assert!(boundary[2] > 10.0 && boundary[2] < boundary[3]);
    assert_relative_eq!(boundary[3], 100.0 * 0.0062 / 0.0082, max_relative = 1e-9);
}

#[test]
fn delta_gamma_and_the_european_price_match_every_row() {
    for row in [table("cev"), table("nmr")].concat() {
        let greeks = solve(&row, Preset::Accurate, |engine, model, contract| engine.greeks(model, contract));
        let greeks = greeks.unwrap_or_else(|failure| panic!("{failure}: {row:?}"));
        let near = |found: f64, column: &str, allowed: f64| {
            assert!((found - row.number(column)).abs() <= allowed, "{column} {found}: {row:?}")
        };
        near(greeks.european, "european", 1e-6 * row.scale() + row.number("error"));
        near(greeks.delta, "delta", 1e-4);
        near(greeks.gamma, "gamma", 1e-3 * (row.number("gamma") + 1.0 / row.number("strike")));
    }
}

#[test]
fn theta_vega_and_the_rhos_match_black_scholes() {
    for row in table("gbm_greeks") {
        let model = Cev::new(row.number("sigma"), 2.0).unwrap();
        let greeks = Engine::default().greeks(&model, &row.contract()).unwrap();
        for (found, column) in
            [(greeks.theta, "theta"), (greeks.vega, "vega"), (greeks.rho, "rho"), (greeks.dividend_rho, "dividend_rho")]
        {
            let allowed = 2e-3 * (row.number(column).abs() + 0.1 * row.number("strike"));
            assert!((found - row.number(column)).abs() <= allowed, "{column} {found}: {row:?}");
        }
    }
}

#[test]
fn a_kept_solution_reprices_the_table() {
    for rows in [table("cev"), table("nmr")].concat().chunks(5) {
        let solved =
            solve(&rows[2], Preset::Accurate, |engine, model, contract| engine.solve(model, contract)).unwrap();
        for row in rows.iter().filter(|row| (0.5..2.0).contains(&(row.number("spot") / rows[2].number("spot")))) {
            let found = solved.quote(row.number("spot")).unwrap_or_else(|failure| panic!("{failure}: {row:?}")).price;
            assert!(
                (found - row.number("american")).abs() <= 1e-6 * row.scale() + row.number("error"),
                "{found}: {row:?}"
            );
        }
    }
}

/// Black-Scholes as a CEV model shares no code with its own solver, over a far wider range than the tables'.
#[test]
fn random_contracts_match_collocation_or_are_flagged() {
    let (mut random, mut flagged) = (fastrand::Rng::with_seed(3), 0);
    for preset in PRESETS.into_iter().cycle().take(1500) {
        let (sigma, maturity) = (log_uniform(&mut random, 0.005, 1.0), log_uniform(&mut random, 1e-4, 15.0));
        let strike = log_uniform(&mut random, 1e-6, 1e9);
        let spot = strike * ((sigma * maturity.sqrt()).min(0.7) * (8.0 * random.f64() - 4.0)).exp();
        let [rate, dividend_yield] = [(); 2].map(|()| 0.2 * random.f64() - 0.05);
        let side = if random.bool() { Side::Put } else { Side::Call };
        let contract = Contract::new(side, spot, strike, maturity, rate, dividend_yield).unwrap();
        let Ok(expected) = price(Preset::Precise, &Gbm::new(sigma).unwrap(), &contract) else { continue };
        match price(preset, &Cev::new(sigma, 2.0).unwrap(), &contract) {
            Ok(found) => assert!(
                (found - expected).abs() <= promise("cev", preset) * spot.max(strike),
                "{found} for {expected} at {preset:?}: {sigma} {contract:?}"
            ),
            Err(Error::Inaccurate) => flagged += 1,
            Err(error) => panic!("{error}: {sigma} {contract:?}"),
        }
    }
    assert!(flagged <= 3, "{flagged} flagged");
}

#[test]
fn limits_have_their_closed_forms() {
    let cev = Cev::new(2.0, 1.0).unwrap();
    let cases = [
        (cev, Contract::put(0.0, 100.0, 2.0, 0.05, 0.0), 100.0),
        (cev, Contract::put(0.0, 100.0, 2.0, -0.05, 0.0), 100.0 * 0.1f64.exp()),
        (cev, Contract::call(0.0, 100.0, 2.0, 0.05, 0.0), 0.0),
        (cev, Contract::call(100.0, 0.0, 2.0, 0.05, 0.03), 100.0),
        (cev, Contract::call(100.0, 0.0, 2.0, 0.05, -0.03), 100.0 * 0.06f64.exp()),
        (cev, Contract::put(1e9, 100.0, 2.0, 0.05, 0.0), 0.0),
        (
            Cev::new(1e-300, 1.0).unwrap(),
            Contract::put(90.0, 100.0, 1.0, 0.02, 0.06),
            100.0 * (-0.02f64).exp() - 90.0 * (-0.06f64).exp(),
        ),
    ];
    for (model, contract, expected) in cases {
        assert_abs_diff_eq!(price(Preset::Accurate, &model, &contract.unwrap()).unwrap(), expected, epsilon = 1e-4);
    }
}

/// Brownian motion with the drift 1 / (4 S) is a Bessel process of index -1/4, which reaches zero. With no
/// rate a call on it is never exercised; the values are integrals of the absorbed process's density.
#[test]
fn zero_absorbs_in_spite_of_a_drift_that_repels() {
    let model = Nmr::new(0.25, 0.0, 0.0, 0.0, 1.0, 0.0).unwrap();
    for (strike, expected) in [(1.0, 0.509_454_459_133), (2.0, 0.112_928_312_452)] {
        let contract = Contract::call(1.0, strike, 1.0, 0.0, 0.0).unwrap();
        for preset in PRESETS {
            assert_abs_diff_eq!(
                price(preset, &model, &contract).unwrap(),
                expected,
                epsilon = promise("nmr", preset) * strike
            );
        }
    }
}

#[test]
fn a_faulty_diffusion_gets_its_status() {
    let contract = Contract::put(100.0, 100.0, 1.0, 0.05, 0.0).unwrap();
    let status = |model: &dyn Model| price(Preset::Accurate, model, &contract).unwrap_err();
    let spoiled = |bad: f64| move |s: f64| if s < 80.0 { bad } else { 0.3 * s };
    assert_eq!(status(&Custom(Own(traded, spoiled(f64::NAN)))), Error::VolatilityNotFinite);
    assert_eq!(status(&Custom(Own(traded, spoiled(0.0)))), Error::VolatilityNotPositive);
    assert_eq!(status(&Custom(Own(|s, _| spoiled(f64::NAN)(s), |s| 0.3 * s))), Error::DriftNotFinite);
}

/// The gain from exercise is positive on four separate intervals. The reference is the explicit scheme in the log spot.
#[test]
fn a_region_of_several_pieces_is_priced() {
    let (drift, sigma, rate, spacing, steps) = (|s: f64| 10.0 * (s / 5.0).sin(), 0.1, 0.05, 0.002, 4000);
    let spots: Vec<f64> = (-700..=300).map(|index| 100.0 * (spacing * f64::from(index)).exp()).collect();
    let (mut values, step) = (Vec::from_iter(spots.iter().map(|spot| (100.0 - spot).max(0.0))), 1.0 / f64::from(steps));
    let drifts = Vec::from_iter(spots.iter().map(|&spot| (drift(spot) / spot - sigma * sigma / 2.0) / (2.0 * spacing)));
    for _ in 0..steps {
        let later = values.clone();
        for (node, line) in (1..).zip(later.windows(3)) {
            let diffusion = sigma * sigma / 2.0 * (line[0] - 2.0 * line[1] + line[2]) / (spacing * spacing);
            let held = line[1] + step * (diffusion + drifts[node] * (line[2] - line[0]) - rate * line[1]);
            values[node] = held.max(100.0 - spots[node]);
        }
    }
    let (model, mut exercised) = (Custom(Own(move |s, _| drift(s), move |s| sigma * s)), Vec::new());
    for node in (300..=700).step_by(25) {
        let found =
            price(Preset::Accurate, &model, &Contract::put(spots[node], 100.0, 1.0, rate, 0.0).unwrap()).unwrap();
        assert_abs_diff_eq!(found, values[node], epsilon = 5e-3);
        exercised.push(found == 100.0 - spots[node]);
    }
    exercised.dedup();
    assert!(exercised.len() >= 4, "{exercised:?}");
}

#[test]
fn the_first_two_presets_serve_ordinary_rows_with_no_workspace() {
    let (rows, mut flagged) = ([common::ordinary("cev"), common::ordinary("nmr")].concat(), 0);
    for (row, preset) in rows.iter().flat_map(|row| [(row, Preset::Fast), (row, Preset::Accurate)]) {
        match Engine::preset(preset).greeks(&*row.model(), &row.contract::<f64>()) {
            Ok(found) => assert!(row.keeps_promise("price", preset, found.price, row.number("american")), "{row}"),
            Err(failure) if failure.error() == Error::Inaccurate => flagged += 1,
            Err(failure) => panic!("{failure}: {row}"),
        }
    }
    assert!(flagged <= rows.len() / 100, "{flagged} flagged");
}

/// The gain from exercise is -0.05 (S - 48) (S - 59), so the region is a fifth as wide as its spots.
#[test]
fn a_narrow_region_at_expiry_is_found() {
    let (put, mut regions) = (Contract::put(54.0, 100.0, 0.01, 0.05, 0.0).unwrap(), [Region::default(); 2]);
    let model = Nmr::new(0.0, -146.6, 5.4, -0.05, 0.05, 1.0).unwrap();
    Engine::default().regions(&model, &put, &[0.0, 0.01], &mut regions).unwrap();
    let [today, at_expiry] = regions;
    assert_abs_diff_eq!([at_expiry.lower, at_expiry.upper][..], [48.0, 59.0], epsilon = 1e-9);
    assert!(48.0 < today.lower && today.lower < 54.0 && 54.0 < today.upper && today.upper < 59.0, "{today:?}");
}

/// A gain of 0.05 (w^2 - (S - m)^2) is positive within w of m.
#[test]
fn regions_at_expiry_are_found_however_narrow() {
    let (put, mut random) = (Contract::put(54.0, 100.0, 0.0, 0.0, 0.0).unwrap(), fastrand::Rng::with_seed(6));
    for _ in 0..200 {
        let middle = log_uniform(&mut random, 1.0, 80.0);
        let width = middle * log_uniform(&mut random, 1e-4, 0.2);
        let model = Nmr::new(0.0, 0.05 * (width * width - middle * middle), 0.1 * middle, -0.05, 0.2, 1.0).unwrap();
        let mut found = [Region::default()];
        Engine::default().regions(&model, &put, &[0.0], &mut found).unwrap();
        assert_abs_diff_eq!([found[0].lower, found[0].upper][..], [middle - width, middle + width], epsilon = 1e-7);
    }
}

/// A volatility that rises with the spot gives a heavy tail, in which a quadratic drift bends the price. The value is from
/// second-order differences on a uniform grid in ln S up to e^20 strikes, extrapolated.
#[test]
fn a_european_call_counts_a_heavy_upper_tail() {
    let model = Nmr::new(125.8321117, 2.359551837, -0.752488433, -2.982076355e-4, 0.3377765604, 1.430592409).unwrap();
    let call = Contract::call(35.62572251, 20.39734559, 0.08512990546, 0.02374895716, 0.0).unwrap();
    let found = common::with_workspace(Engine::default(), &model, |engine| engine.greeks(&model, &call).unwrap());
    assert_abs_diff_eq!(common::greek(&found, "european"), 13.977805, epsilon = 1e-6 * call.spot());
}

/// With no volatility the spot is 75 - (75 - S) e^(t / 10). The gain from exercise is positive above 50, but just above it
/// the payoff at expiry is worth more.
#[test]
fn without_volatility_the_region_leaves_out_spots_whose_path_pays_later() {
    let (model, put) = (Nmr::new(0.0, -7.5, 0.1, 0.0, 0.0, 1.0).unwrap(), Contract::put(51.0, 100.0, 5.0, 0.05, 0.0));
    let (growth, mut found) = (0.25f64.exp(), [Region::default()]);
    Engine::default().regions(&model, &put.unwrap(), &[0.0], &mut found).unwrap();
    let lower = (25.0 / growth + 75.0 * growth - 100.0) / (growth - 1.0);
    assert_abs_diff_eq!([found[0].lower, found[0].upper][..], [lower, 100.0], epsilon = 1e-6);
}

/// The table's other rows have jumps.
#[test]
fn dividends_and_curves_match_the_tables() {
    let lognormal = [table("gbm_dividends"), table("gbm_curves")]
        .concat()
        .into_iter()
        .filter(|row| row.text("dividend_model") != "escrowed");
    let rows = table("models_market").into_iter().filter(|row| matches!(row.text("model"), "cev" | "nmr"));
    let rows = rows.chain(lognormal.step_by(3).map(|row| row.with("model", "cev").with("p2", 2)));
    for (row, preset) in rows.zip([Preset::Fast, Preset::Accurate].into_iter().cycle()) {
        assert_promise(&row, &*row.model(), preset);
    }
}

/// An obstacle can wipe out the correction of the kink at an ex-date. The value is from finite differences.
#[test]
fn a_call_with_a_yield_and_an_early_dividend_keeps_the_promise() {
    let (cev, dividends) = (Cev::new(0.994969933, 1.430523).unwrap(), [Dividend::cash(0.004138335, 0.29011634)]);
    let model = Scheduled::new(&cev, Schedule::new().with_dividends(&dividends).unwrap()).unwrap();
    let call = Contract::call(100.0, 98.29991, 0.01567354, 0.04606345, 0.04497683).unwrap();
    assert_abs_diff_eq!(price(Preset::Accurate, &model, &call).unwrap(), 2.1836194, epsilon = 1e-4);
}

/// At this variance the put is perpetual, with the closed form (K - B) (S / B)^-g, g = 2 r / sigma^2, B = K g / (1 + g).
#[test]
fn vega_holds_at_a_very_large_variance() {
    let perpetual = |sigma: f64| {
        let power = 2.0 * 0.05 / (sigma * sigma);
        let boundary = 100.0 * power / (1.0 + power);
        (100.0 - boundary) * (50.0 / boundary).powf(-power)
    };
    let (model, put) = (Cev::new(8.0, 2.0).unwrap(), Contract::put(50.0, 100.0, 3.0, 0.05, 0.0).unwrap());
    let greeks = with_workspace(Engine::default(), &model, |engine| engine.greeks(&model, &put)).unwrap();
    assert_abs_diff_eq!(greeks.vega, (perpetual(8.001) - perpetual(7.999)) / 0.002, epsilon = 0.02);
}

/// At such a rate the boundary is five deviations from the strike, further than a price's own range.
#[test]
fn rho_holds_next_to_the_boundary_at_a_tiny_rate() {
    let put = Contract::put(39.40432932, 103.261226, 0.2248111475, 1.2e-6, 1.2e-6).unwrap();
    let [found, right] =
        [(&Cev::new(0.4281, 2.0).unwrap() as &dyn Model, Preset::Fast), (&Gbm::new(0.4281).unwrap(), Preset::Precise)]
            .map(|(model, preset)| {
                with_workspace(Engine::preset(preset), model, |engine| engine.greeks(model, &put)).unwrap().rho
            });
    assert!(right < -1.0);
    assert_abs_diff_eq!(found, right, epsilon = 2e-2 * (10.3 - right));
}

/// The first put's spot races to a level just inside the exercise region. The values are from finite differences.
#[test]
fn strong_mean_reversion_hides_neither_the_region_nor_an_error() {
    let cases = [
        (
            Contract::put(19.94743865, 22.0, 0.7412426215, 0.09248301154, 0.0),
            [1054.398023, -107.5592011, -1.715106836, -0.01118939295, 0.108464275, 1.5],
            Preset::Fast,
            13.36290415,
        ),
        (
            Contract::put(12.8026121, 26.0, 0.3832995757, 0.004550867902, 0.0),
            [587.067433, -74.91483162, 0.006764935605, -0.02656658697, 0.542787349, 0.991],
            Preset::Accurate,
            18.28562864,
        ),
        (
            Contract::call(16.13769394, 16.0, 1.409918642, 0.02468095708, 0.0),
            [60.66451003, 3.981659663, -0.008852090218, -0.01573048027, 0.4786309925, 1.5],
            Preset::Precise,
            15.29246948,
        ),
        (
            Contract::call(11.84245226, 12.0, 10.92902995, 0.03228437878, 0.0),
            [3820.729091, -39.4784875, -2.987074739, -0.03003776434, 1.86714194, 1.07],
            Preset::Fast,
            93.92088993,
        ),
    ];
    for ((contract, parameters, preset, expected), scale) in cases.into_iter().zip([22.0, 26.0, 16.13, 12.0]) {
        let found = price(preset, &*common::model("nmr", parameters), &contract.unwrap()).unwrap();
        assert_abs_diff_eq!(found, expected, epsilon = promise("nmr", preset) * scale);
    }
}
