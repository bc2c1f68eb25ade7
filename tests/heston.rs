//! Heston's and Bates's models.

mod common;

use amprice::{Contract, Engine, Error, Gbm, Heston, JumpDiffusion, Jumps, Model, Preset, Region};
use approx::assert_abs_diff_eq;
use common::{GREEKS, Row, fourier, greek, mirror, ordinary, sigma, solve, table, with_sigma_times, with_workspace};

fn both(rows: fn(&str) -> Vec<Row>) -> Vec<Row> {
    [rows("heston"), rows("bates")].concat()
}

/// A put whose variance violates the Feller condition.
fn put() -> Row {
    let row = Row::default().with("model", "heston").with("kind", "put").with("spot", 95).with("strike", 100);
    let row = row.with("maturity", 0.75).with("rate", 0.05).with("dividend_yield", 0.02);
    row.with_parameters(&[0.06, 2.0, 0.05, 0.6, -0.7])
}

fn bates_call() -> Row {
    put()
        .with("model", "bates")
        .with("kind", "call")
        .with("dividend_yield", 0.06)
        .with_list("jumps", &[[0.8, -0.1, 0.15]])
}

fn price(row: &Row, preset: Preset) -> f64 {
    row.price(preset).unwrap_or_else(|error| panic!("{error:?} at {preset:?}: {row}"))
}

fn greeks(row: &Row) -> amprice::Greeks {
    solve(row, Preset::Accurate, |engine, model, option| engine.greeks(model, option))
        .unwrap_or_else(|error| panic!("{error:?}: {row}"))
}

fn boundary(row: &Row, times: &[f64]) -> Vec<f64> {
    let mut found = vec![0.0; times.len()];
    solve(row, Preset::Accurate, |engine, model, option| engine.boundary(model, option, times, &mut found)).unwrap();
    found
}

#[track_caller]
fn assert_kept(row: &Row, output: &str, preset: Preset, found: f64, right: f64) {
    assert!(row.keeps_promise(output, preset, found, right), "{output} {found} for {right} at {preset:?}: {row}");
}

fn assert_prices(rows: impl IntoIterator<Item = Row>, preset: Preset) {
    rows.into_iter().for_each(|row| assert_kept(&row, "american", preset, price(&row, preset), row.number("american")));
}

#[test]
fn the_presets_keep_their_promises() {
    assert_prices(both(table), Preset::Fast);
    assert_prices(both(table), Preset::Accurate);
    assert_prices(both(ordinary).into_iter().step_by(12), Preset::Precise);
}

#[test]
#[ignore = "slow"]
fn the_precise_preset_keeps_its_promise_on_every_ordinary_row() {
    assert_prices(both(ordinary), Preset::Precise);
}

#[test]
fn single_precision_keeps_the_fast_promise() {
    for row in both(ordinary).iter().step_by(3) {
        let model = row.model::<f32>();
        let found = with_workspace(Engine::default(), &*model, |engine| engine.price(&*model, &row.contract()));
        assert_kept(row, "american", Preset::Fast, found.unwrap().into(), row.number("american"));
    }
}

#[test]
fn delta_gamma_and_the_european_price_match_the_tables() {
    for row in both(ordinary).iter().step_by(3) {
        let found = greeks(row);
        for name in ["european", "delta", "gamma"].into_iter().filter(|name| !row.text(name).is_empty()) {
            assert_kept(row, name, Preset::Accurate, greek(&found, name), row.number(name));
        }
    }
}

/// Theta, vega and the rhos as central differences of `value`.
fn assert_slopes(row: &Row, value: impl Fn(&Row) -> f64) {
    let slope = |column: &str, bump: f64| {
        let [up, down] = [bump, -bump].map(|bump| value(&row.with(column, row.number(column) + bump)));
        (up - down) / (2.0 * bump)
    };
    let vega = (value(&with_sigma_times(row, 1.02)) - value(&with_sigma_times(row, 0.98))) / (0.04 * sigma(row));
    let slopes = [-slope("maturity", 0.02), vega, slope("rate", 2e-3), slope("dividend_yield", 2e-3)];
    let found = greeks(row);
    for (name, slope) in ["theta", "vega", "rho", "dividend_rho"].into_iter().zip(slopes) {
        assert_kept(row, name, Preset::Accurate, greek(&found, name), slope);
    }
}

#[test]
fn without_early_exercise_the_greeks_are_those_of_fouriers_integral() {
    for row in [put().with("rate", -0.01), bates_call().with("dividend_yield", -0.01)] {
        assert_slopes(&row, |row| fourier::european(row).unwrap());
    }
}

#[test]
fn the_tangents_are_the_slopes_of_precise_prices() {
    for row in [put(), bates_call()] {
        assert_slopes(&row, |row| price(row, Preset::Precise));
    }
}

#[test]
fn a_certain_variance_gives_black_scholes_and_merton() {
    let (v0, kappa, theta) = (0.09, 2.0, 0.04);
    let dividends = [[0.2, 1.5, 0.0], [0.6, 0.5, 0.01]];
    let two_boundaries = put().with("rate", -0.01).with("dividend_yield", -0.06).with("spot", 70);
    let call_with_dividends = put().with("kind", "call").with_list("dividends", &dividends);
    let put_with_lists =
        put().with_list("dividends", &dividends).with_list("yield_curve", &[[0.3, 0.02], [0.7, -0.01]]);
    for row in [put(), bates_call(), two_boundaries, call_with_dividends, put_with_lists] {
        let (constant, jumps) = (row.with_parameters(&[v0, kappa, v0, 0.0, -0.7]), row.list::<3>("jumps").concat());
        let plain = row
            .with("model", if jumps.is_empty() { "gbm" } else { "merton" })
            .with_parameters(&[vec![0.3], jumps].concat());
        let (found, right) = (greeks(&constant), greeks(&plain));
        // Heston's vega moves only today's variance.
        for name in GREEKS.into_iter().filter(|&name| name != "vega") {
            assert_kept(&constant, name, Preset::Accurate, greek(&found, name), greek(&right, name));
        }
        let times = [0.0, 0.65, 0.745];
        for (found, right) in boundary(&constant, &times).into_iter().zip(boundary(&plain, &times)) {
            assert_kept(&constant, "boundary", Preset::Accurate, found, right);
        }
    }

    // A variance that reverts is a volatility curve.
    let term = |time: f64| [time, (theta - (v0 - theta) * (-kappa * time).exp_m1() / (kappa * time)).sqrt()];
    let curve = Vec::from_iter((1..=60).map(|pillar| term(f64::from(pillar) / 80.0)));
    let right =
        price(&put().with("model", "gbm").with("p1", 1).with_list("volatility_curve", &curve), Preset::Accurate);
    let reverting = put().with_parameters(&[v0, kappa, theta, 0.0, -0.7]);
    assert_kept(&reverting, "price", Preset::Accurate, price(&reverting, Preset::Accurate), right);
}

#[test]
fn jumps_of_another_law_give_kou_under_a_certain_variance() {
    let (jumps, option) = (Jumps::double_exponential(1.5, 0.3, 12.0, 6.0).unwrap(), put().contract());
    let found = JumpDiffusion::new(Heston::new(0.04, 2.0, 0.04, 0.0, 0.0).unwrap(), jumps);
    let right = JumpDiffusion::new(Gbm::new(0.2).unwrap(), jumps);
    let [found, right] =
        [&found as &dyn Model, &right].map(|model| common::price(Preset::Accurate, model, &option).unwrap());
    assert_kept(&put(), "price", Preset::Accurate, found, right);
}

#[test]
fn a_variance_that_stays_at_zero_leaves_the_forward() {
    let still = put().with_parameters(&[0.0, 2.0, 0.0, 0.6, -0.7]).with("dividend_yield", 0.1);
    let forward = 100.0 * f64::exp(-0.05 * 0.75) - 95.0 * f64::exp(-0.1 * 0.75);
    assert_abs_diff_eq!(price(&still, Preset::Accurate), forward, epsilon = 1e-9);
}

/// Today the interest outweighs the dividend. A tenth of a year before it, only a spot that it would wipe out is exercised.
#[test]
fn a_variance_that_stays_at_zero_has_a_boundary_with_dividends() {
    let still = put().with_parameters(&[0.0, 1.0, 0.0, 0.3, 0.0]).with("maturity", 1).with("dividend_yield", 0);
    let found = boundary(&still.with_list("dividends", &[[0.5, 1.0, 0.0]]), &[0.0, 0.4, 0.5, 0.75]);
    assert_abs_diff_eq!(found[..], [100.0, -100.0 * f64::exp_m1(-0.005), 0.0, 100.0], epsilon = 1e-6);
}

#[test]
fn puts_and_calls_are_symmetric() {
    let mut random = fastrand::Rng::with_seed(17);
    for _ in 0..12 {
        let mut between = |low: f64, high: f64| low + (high - low) * random.f64();
        let parameters =
            [between(0.01, 0.2), between(1.0, 4.0), between(0.02, 0.12), between(0.2, 0.9), between(-0.9, 0.5)];
        let row = if between(0.0, 3.0) < 1.0 { bates_call() } else { put() }.with_parameters(&parameters);
        let row = row
            .with("spot", between(85.0, 115.0))
            .with("maturity", between(0.02, 1.5))
            .with("rate", between(0.0, 0.07));
        let [own, mirrored] = [&row, &mirror(&row)].map(|row| price(row, Preset::Accurate));
        assert_kept(&row, "price", Preset::Accurate, own, mirrored);
    }
}

/// The first lies so close to the boundary that a coarse grid reads it badly. In the second the variance is mostly
/// near zero between the dividends, and two grids can agree by chance. The values are from an independent solver.
#[test]
fn rough_convergence_is_not_taken_for_accuracy() {
    let call = put()
        .with("kind", "call")
        .with("spot", 128.4)
        .with("maturity", 1.776)
        .with("rate", 0.0081)
        .with("dividend_yield", 0.056);
    let paying = put().with("spot", 93.93).with("maturity", 2.211).with("rate", 0.0335).with("dividend_yield", 0.0298);
    let paying = paying.with_list("dividends", &[0.4675, 0.9675, 1.4675, 1.9675].map(|time| [time, 0.92, 0.0]));
    let rows = [
        call.with_parameters(&[0.0257, 2.69, 0.0382, 0.725, -0.428]).with("american", 28.41273),
        paying.with_parameters(&[0.0278, 2.757, 0.01626, 0.914, -0.794]).with("american", 9.85277),
    ];
    assert_prices(rows, Preset::Accurate);
}

#[test]
fn chains_and_kept_solutions_reprice_the_tables() {
    let rows = both(ordinary);
    let same_market = |a: &Row, b: &Row| ["maturity", "p1"].iter().all(|column| a.text(column) == b.text(column));
    for rows in rows.chunk_by(same_market).step_by(4) {
        let middle = &rows[rows.len() / 2];
        let kept = solve(middle, Preset::Accurate, |engine, model, option| engine.solve(model, option)).unwrap();
        for row in rows {
            assert_kept(
                row,
                "american",
                Preset::Accurate,
                kept.quote(row.number("spot")).unwrap().price,
                row.number("american"),
            );
        }
        if middle.text("dividends").is_empty() {
            let scales = Vec::from_iter(rows.iter().map(|row| middle.number("spot") / row.number("spot")));
            let (strikes, mut found) = (
                Vec::from_iter(scales.iter().map(|scale| scale * middle.number("strike"))),
                vec![f64::NAN; rows.len()],
            );
            let receive = |index: usize, price: Result<f64, _>| found[index] = price.unwrap() / scales[index];
            solve(middle, Preset::Accurate, |engine, model, option| engine.chain(model, option, &strikes, receive))
                .unwrap();
            rows.iter()
                .zip(found)
                .for_each(|(row, found)| assert_kept(row, "american", Preset::Accurate, found, row.number("american")));
        }
    }
}

#[test]
fn implied_volatility_is_the_root_of_todays_variance() {
    for row in both(ordinary).iter().filter(|row| row.number("spot") == row.number("strike")).step_by(5) {
        let quote = row.number("american");
        let found = solve(&with_sigma_times(row, 1.5), Preset::Accurate, |engine, model, option| {
            engine.implied_volatility(model, option, quote)
        });
        assert_kept(row, "sigma", Preset::Accurate, found.unwrap(), sigma(row));
    }
}

#[test]
fn the_surface_is_where_the_time_value_ends_at_each_variance() {
    let (times, levels, mut surface) = ([0.0, 0.5, 0.75], [0.03, 0.09], [0.0; 6]);
    solve(&put(), Preset::Accurate, |engine, model, option| {
        engine.boundary_surface(model, option, &times, &levels, &mut surface)
    })
    .unwrap();
    assert_eq!(surface[4..], [100.0; 2]);
    for (index, boundary) in surface.into_iter().enumerate().take(4) {
        let later = put().with("maturity", 0.75 - times[index / 2]).with("p1", levels[index % 2]);
        let time_value = |spot: f64| price(&later.with("spot", spot), Preset::Accurate) - (100.0 - spot);
        assert!(time_value(boundary - 0.4) == 0.0 && time_value(boundary + 0.4) > 0.0, "{boundary} {later}");
    }
}

#[test]
fn negative_rates_give_a_region_with_two_ends() {
    let row = put().with("rate", -0.01).with("dividend_yield", -0.06);
    let region = |row: &Row| {
        let mut found = [Region::default()];
        solve(row, Preset::Accurate, |engine, model, option| engine.regions(model, option, &[0.0], &mut found))
            .unwrap();
        found[0]
    };
    let (found, right) =
        (region(&row.with_parameters(&[0.04, 2.0, 0.04, 0.0, 0.0])), region(&row.with("model", "gbm").with("p1", 0.2)));
    assert!(right.lower > 0.0);
    assert_kept(&row, "boundary", Preset::Accurate, found.lower, right.lower);
    assert_kept(&row, "boundary", Preset::Accurate, found.upper, right.upper);
}

/// Their mean is e^112, so the drift that offsets it takes the spot to zero at once.
#[test]
fn under_vast_jumps_a_put_is_worth_its_strike() {
    let row = put().with("model", "bates").with_list("jumps", &[[0.12, -0.16, 15.0]]);
    assert_kept(&row, "price", Preset::Accurate, row.price(Preset::Accurate).unwrap(), row.number("strike"));
}

#[test]
fn each_invalid_parameter_has_its_status() {
    use Error::*;
    let errors =
        [HestonV0OutOfRange, HestonKappaOutOfRange, HestonThetaOutOfRange, HestonXiOutOfRange, HestonRhoOutOfRange];
    for (index, error) in errors.into_iter().enumerate() {
        for invalid in [-1.01, f64::NAN, f64::INFINITY] {
            let [v0, kappa, theta, xi, rho] = std::array::from_fn(|at| if at == index { invalid } else { 0.5 });
            assert_eq!(Heston::new(v0, kappa, theta, xi, rho), Err(error));
        }
    }
    assert_eq!(Heston::new(0.04, 2.0, 0.04, 0.5, 1.01), Err(HestonRhoOutOfRange));
}

#[test]
fn the_default_preset_needs_a_workspace_of_at_most_four_mebibytes() {
    let (model, option): (_, Contract) = (bates_call().model(), put().contract());
    assert!(Engine::default().workspace_size(&*model) <= 4 << 20);
    assert_eq!(Engine::default().price(&*model, &option).unwrap_err().error(), Error::WorkspaceTooSmall);
}
