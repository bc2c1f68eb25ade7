//! Double mean reversion under the presets and the paper's scheme.

mod common;

use amprice::{
    Cev, Contract, Custom, Diffusion, Dmr, Engine, Error, Failure, Greeks, Model, Preset, Rates, Real, Side,
};
use approx::assert_abs_diff_eq;
use common::{PRESETS, Row, ordinary, table, with_workspace};

const STRIKE: f64 = 0.4;
const MATURITY: f64 = 0.5;
const RATE: f64 = 0.0488;

fn paper_model(y0: f64) -> Dmr {
    Dmr::new(2.5, 0.25, 4.0, 0.25, 0.2, y0).unwrap()
}

fn paper_option(side: Side, spot: f64) -> Contract {
    Contract::new(side, spot, STRIKE, MATURITY, RATE, 0.0).unwrap()
}

fn paper_rows() -> impl Iterator<Item = Row> {
    table("dmr").into_iter().filter(|row| row.text("set") == "paper")
}

fn price<R: Real>(engine: Engine<R>, model: &dyn Model<R>, contract: &Contract<R>) -> Result<R, Failure<R>> {
    with_workspace(engine, model, |engine| engine.price(model, contract))
}

fn row_price(engine: Engine, row: &Row) -> Result<f64, Failure<f64>> {
    price(engine, &*row.model(), &row.contract())
}

fn greeks(engine: Engine, model: &dyn Model, contract: &Contract) -> Greeks {
    with_workspace(engine, model, |engine| engine.greeks(model, contract)).unwrap()
}

fn surface(engine: Engine, model: &Dmr, contract: &Contract, times: &[f64], levels: &[f64]) -> Vec<f64> {
    let mut surface = vec![0.0; times.len() * levels.len()];
    with_workspace(engine, model, |engine| engine.boundary_surface(model, contract, times, levels, &mut surface))
        .unwrap();
    surface
}

/// On every `stride`-th row of both tables.
fn assert_prices(preset: Preset, stride: usize) {
    for row in [table("dmr"), table("dmr_second_draw")].concat().iter().step_by(stride) {
        let found = row.price(preset).unwrap_or_else(|error| panic!("{error:?} at {preset:?}: {row}"));
        assert!(row.keeps_promise("american", preset, found, row.number("american")), "{found} at {preset:?}: {row}");
    }
}

#[test]
fn the_presets_keep_their_promises() {
    PRESETS.into_iter().zip([1, 1, 7]).for_each(|(preset, stride)| assert_prices(preset, stride));
}

#[test]
#[ignore = "slow"]
fn the_precise_preset_keeps_its_promise_on_every_row() {
    assert_prices(Preset::Precise, 1);
}

#[test]
fn growth_that_overflows_is_flagged() {
    let option = Contract::put(0.3, STRIKE, 46.0, -75.0, 0.0).unwrap();
    assert_eq!(
        price(Engine::preset(Preset::Fast), &paper_model(0.25), &option).unwrap_err().error(),
        Error::Inaccurate
    );
}

#[test]
fn single_precision_keeps_the_fast_promise() {
    for row in ordinary("dmr") {
        let found = price::<f32>(Engine::default(), &*row.model(), &row.contract()).unwrap();
        assert_abs_diff_eq!(f64::from(found), row.number("american"), epsilon = 2e-4 * row.scale());
    }
}

#[test]
fn delta_gamma_and_the_european_price_match_the_table() {
    for row in ordinary("dmr") {
        let found = greeks(Engine::default(), &*row.model(), &row.contract());
        let (delta, gamma) = (row.number("delta"), row.number("gamma"));
        assert_abs_diff_eq!(found.european, row.number("european"), epsilon = 2e-5 * row.scale());
        assert_abs_diff_eq!(found.delta, delta, epsilon = 1e-3);
        assert_abs_diff_eq!(found.gamma, gamma, epsilon = 1e-2 * (gamma + 1.0 / row.number("strike")));
    }
}

#[test]
fn theta_vega_and_rho_are_the_slopes_of_precise_prices() {
    for row in ordinary("dmr").iter().filter(|row| row.number("spot") == row.number("strike")).step_by(2) {
        let slope = |column: &str| {
            let (middle, bump) = (row.number(column), 0.02 * row.number(column));
            let [up, down] = [bump, -bump]
                .map(|bump| row_price(Engine::preset(Preset::Precise), &row.with(column, middle + bump)).unwrap());
            (up - down) / (2.0 * bump)
        };
        let expected = [-slope("maturity"), slope("p2"), slope("rate")];
        for (engine, tolerance) in [(Engine::default(), 3e-3), (Engine::paper(2, 40).unwrap(), 5e-2)] {
            if tolerance < 1e-2 || row.text("set") == "paper" {
                let found = greeks(engine, &*row.model(), &row.contract());
                for (found, expected) in [found.theta, found.vega, found.rho].into_iter().zip(expected) {
                    assert_abs_diff_eq!(found, expected, epsilon = tolerance * (expected.abs() + 0.01 * row.scale()));
                }
            }
        }
    }
}

#[test]
fn a_kept_solution_reprices_the_table() {
    for rows in table("dmr").split_at(16).1.chunks(5).take(6) {
        let (model, middle) = (rows[2].model(), rows[2].contract());
        let solved = with_workspace(Engine::default(), &*model, |engine| engine.solve(&*model, &middle)).unwrap();
        for row in rows {
            let found = solved.quote(row.number("spot")).unwrap().price;
            assert_abs_diff_eq!(found, row.number("american"), epsilon = 2e-5 * row.scale() + row.number("error"));
        }
    }
}

#[test]
fn boundaries_match_the_table_at_todays_level_and_from_one_surface() {
    let rows: Vec<Row> = table("boundaries").into_iter().filter(|row| row.text("model") == "dmr").collect();
    let times: Vec<f64> = rows[..5].iter().map(|row| row.number("time")).collect();
    let levels: Vec<f64> = rows.iter().step_by(5).map(|row| row.number("p6")).collect();
    let option = paper_option(Side::Put, STRIKE);
    let shared = surface(Engine::default(), &paper_model(0.25), &option, &times, &levels);
    for (column, rows) in rows.chunks(5).enumerate() {
        let (model, mut own) = (paper_model(levels[column]), [0.0; 5]);
        with_workspace(Engine::default(), &model, |engine| engine.boundary(&model, &option, &times, &mut own)).unwrap();
        for (time, row) in rows.iter().enumerate() {
            for found in [own[time], shared[time * levels.len() + column]] {
                assert_abs_diff_eq!(found, row.number("boundary"), epsilon = 2e-3 * STRIKE);
            }
        }
    }
}

#[test]
fn both_engines_draw_the_papers_surface() {
    let times: Vec<f64> = (1..=20).map(|step| MATURITY * f64::from(step) / 20.0).collect();
    let levels: Vec<f64> = (0..100).map(|level| f64::from(level) / 99.0).collect();
    let (model, option) = (paper_model(0.25), paper_option(Side::Put, STRIKE));
    let preset = surface(Engine::default(), &model, &option, &times, &levels);
    let paper = surface(Engine::paper(2, 20).unwrap(), &model, &option, &times, &levels);
    for (preset, paper) in preset.iter().zip(&paper) {
        assert_abs_diff_eq!(preset, paper, epsilon = 0.03 * STRIKE);
    }
    for (&found, level) in preset[19 * 100..].iter().zip(levels) {
        assert_abs_diff_eq!(found, STRIKE.min((RATE * STRIKE + 2.5 * level) / (RATE + 2.5)), epsilon = 1e-15);
    }
    assert!(preset.chunks(100).all(<[f64]>::is_sorted), "a higher mean level makes waiting worth less");
}

#[test]
fn a_calls_boundary_is_where_its_time_value_ends() {
    let (model, times) = (paper_model(0.45), [0.0]);
    let boundary =
        surface(Engine::preset(Preset::Precise), &model, &paper_option(Side::Call, STRIKE), &times, &[0.45])[0];
    let time_value =
        |spot: f64| price(Engine::default(), &model, &paper_option(Side::Call, spot)).unwrap() - (spot - STRIKE);
    assert_eq!(time_value(1.01 * boundary), 0.0);
    assert!(time_value(0.99 * boundary) > 2e-5 * boundary);
}

#[test]
fn the_papers_scheme_converges_in_its_steps() {
    let calls = table("dmr").into_iter().filter(|row| row.text("kind") == "call" && row.number("maturity") < 0.5);
    let rows: Vec<Row> = paper_rows().step_by(3).chain(calls.take(2)).collect();
    let [coarse, fine] = [20, 80].map(|steps| {
        let error = |row: &Row| {
            (row_price(Engine::paper(2, steps).unwrap(), row).unwrap() - row.number("american")).abs() / row.scale()
        };
        rows.iter().map(error).fold(0.0, f64::max)
    });
    assert!(coarse < 5e-4 && fine < coarse / 6.0, "{coarse} {fine}");
}

#[test]
fn the_papers_european_price_improves_with_its_order() {
    let [first, second, fourth] = [1, 2, 4].map(|order| {
        let error = |row: Row| {
            let found = greeks(Engine::paper(order, 10).unwrap(), &*row.model(), &row.contract());
            (found.european - row.number("european")).abs() / row.scale()
        };
        paper_rows().skip(1).step_by(4).take(3).map(error).sum::<f64>()
    });
    assert!(second.max(fourth) < first / 2.0 && first < 3e-5, "{first} {second} {fourth}");
}

#[test]
fn the_papers_scheme_reports_a_breakdown() {
    let row_at = |spot: f64| table("dmr").into_iter().find(|row| row.number("spot") == spot).unwrap();
    let (near_zero, long) = (row_at(9.1065), row_at(16.87));
    for row in [near_zero, long] {
        assert_eq!(row_price(Engine::paper(2, 20).unwrap(), &row).unwrap_err().error(), Error::Inaccurate);
    }
}

/// dS = beta (level - S) dt + sigma sqrt(S) dW.
struct SquareRoot {
    beta: f64,
    level: f64,
    sigma: f64,
}

impl Diffusion for SquareRoot {
    fn drift(&self, spot: f64, _: Rates) -> f64 {
        self.beta * (self.level - spot)
    }

    fn volatility(&self, spot: f64) -> f64 {
        self.sigma * spot.sqrt()
    }
}

#[test]
fn a_level_that_cannot_move_gives_the_one_factor_model() {
    let (beta, sigma, level) = (2.5, 0.25, 0.35);
    for (side, spot) in [(Side::Put, 0.3), (Side::Put, 0.4), (Side::Call, 0.3), (Side::Call, 0.42)] {
        let option = paper_option(side, spot);
        let expected =
            price(Engine::preset(Preset::Precise), &Custom(SquareRoot { beta, level, sigma }), &option).unwrap();
        for (xi, kappa) in [(4.0, 1e-4), (4.0, 0.0), (0.0, 0.0)] {
            let model = Dmr::new(beta, sigma, xi, level, kappa, level).unwrap();
            let found = price(Engine::preset(Preset::Precise), &model, &option).unwrap();
            assert_abs_diff_eq!(found, expected, epsilon = 2e-6 * STRIKE.max(spot));
        }
        let model = Dmr::new(beta, sigma, 4.0, level, 1e-4, level).unwrap();
        assert_abs_diff_eq!(
            price(Engine::paper(2, 40).unwrap(), &model, &option).unwrap(),
            expected,
            epsilon = 3e-4 * STRIKE
        );
    }
}

#[test]
fn without_reversion_the_level_plays_no_part() {
    for side in [Side::Put, Side::Call] {
        let driftless = Contract::new(side, 0.38, STRIKE, MATURITY, RATE, RATE).unwrap();
        let expected = price(Engine::preset(Preset::Precise), &Cev::new(0.25, 1.0).unwrap(), &driftless).unwrap();
        let found =
            price(Engine::default(), &Dmr::new(0.0, 0.25, 4.0, 0.25, 0.2, 0.6).unwrap(), &paper_option(side, 0.38));
        assert_abs_diff_eq!(found.unwrap(), expected, epsilon = 2e-5 * STRIKE);
    }
}

/// The discounted payoff on the mean path at the best of many moments, by Euler's rule. By Jensen's
/// inequality no price is lower.
fn mean_path_value(row: &Row) -> f64 {
    let ([beta, _, xi, alpha, _, mut level], mut spot) = (row.parameters(), row.number("spot"));
    let (step, sign) = (row.number("maturity") / 1e5, if row.text("kind") == "call" { 1.0 } else { -1.0 });
    let (rate, strike) = (row.number("rate"), row.number("strike"));
    (1..=100_000).fold(row.payoff(), |best, count| {
        level -= (alpha - level) * (-xi * step).exp_m1();
        spot -= (level - spot) * (-beta * step).exp_m1();
        best.max(sign * (spot - strike) * (-rate * step * f64::from(count)).exp())
    })
}

#[test]
fn without_volatility_the_holder_picks_the_best_moment() {
    for row in ordinary("dmr").iter().step_by(3) {
        let still = row.with("p2", 0).with("p5", 0);
        assert_abs_diff_eq!(
            row_price(Engine::default(), &still).unwrap(),
            mean_path_value(&still),
            epsilon = 1e-5 * row.scale()
        );
    }
    let model = Dmr::new(2.5, 0.0, 4.0, 0.25, 0.0, 0.1).unwrap();
    let at = |spot: f64| greeks(Engine::default(), &model, &paper_option(Side::Put, spot));
    let (down, middle, up) = (at(0.2 - 1e-4), at(0.2), at(0.2 + 1e-4));
    assert_abs_diff_eq!(middle.delta, (up.price - down.price) / 2e-4, epsilon = 1e-6);
    assert_abs_diff_eq!(middle.gamma, (up.delta - down.delta) / 2e-4, epsilon = 1e-4);

    // A level that is falling makes it pay to wait well below the boundary at expiry.
    let model = Dmr::new(2.5, 0.0, 4.0, 0.1, 0.0, 0.35).unwrap();
    let boundary = surface(Engine::default(), &model, &paper_option(Side::Put, STRIKE), &[0.0], &[0.35])[0];
    let time_value =
        |spot: f64| price(Engine::default(), &model, &paper_option(Side::Put, spot)).unwrap() - (STRIKE - spot);
    assert!(boundary < 0.3 && time_value(0.999 * boundary) < 1e-15 && time_value(1.001 * boundary) > 1e-5);
}

#[test]
fn odd_inputs_are_flagged_or_agree_between_presets_and_with_the_mean_path() {
    let (rows, mut random, mut priced) = (ordinary("dmr"), fastrand::Rng::with_seed(5), 0);
    let columns = ["spot", "strike", "maturity", "rate", "p1", "p2", "p3", "p4", "p5", "p6"];
    for _ in 0..50 {
        let mut row = random.choice(&rows).unwrap().clone();
        for column in random.choose_multiple(columns, 2) {
            let factor = random.choice([0.0, 1e-300, 1e-9, 1e-3, 0.1, 10.0, 1e3, 1e9]).unwrap();
            let factor = if column == "rate" || column == "maturity" { f64::min(factor, 1e3) } else { factor };
            row =
                row.with(column, row.number(column) * if column == "rate" && random.bool() { -factor } else { factor });
        }
        let [fast, accurate] = [Preset::Fast, Preset::Accurate].map(|preset| row_price(Engine::preset(preset), &row));
        assert!(
            [fast, accurate].iter().all(|found| found.map_or_else(|failure| failure.best().is_some(), f64::is_finite)),
            "{row:?}"
        );
        if let (Ok(fast), Ok(accurate)) = (fast, accurate) {
            assert!((fast - accurate).abs() <= 2.2e-4 * row.scale(), "{fast} {accurate} {row:?}");
            assert!(accurate >= 0.999 * mean_path_value(&row) - 1e-4 * row.scale(), "{accurate} {row:?}");
            priced += 1;
        }
    }
    assert!(priced > 30, "{priced}");
}

/// There the exercise region can end before zero.
#[test]
fn a_rate_below_minus_beta_gives_the_one_factor_price_too() {
    let (beta, sigma, level) = (0.02, 0.01, 0.45);
    let (model, plain) =
        (Dmr::new(beta, sigma, 4.0, level, 0.0, level).unwrap(), Custom(SquareRoot { beta, level, sigma }));
    let mut exercised = Vec::new();
    for spot in [0.05, 0.33, 0.375, 0.4] {
        let option = Contract::put(spot, STRIKE, MATURITY, -0.04, 0.0).unwrap();
        let [found, expected] =
            [&model as &dyn Model, &plain].map(|model| price(Engine::default(), model, &option).unwrap());
        assert_abs_diff_eq!(found, expected, epsilon = 2e-5 * STRIKE);
        exercised.push(found == STRIKE - spot);
    }
    assert_eq!(exercised, [false, false, true, false]);
}

#[test]
fn a_flat_rate_curve_is_a_rate() {
    for row in ordinary("dmr").iter().step_by(9) {
        let curve =
            [[0.3 * row.number("maturity"), row.number("rate")], [0.7 * row.number("maturity"), row.number("rate")]];
        let found = row.with("rate", 0).with_list("rate_curve", &curve).price(Preset::Accurate).unwrap();
        assert!(row.keeps_promise("american", Preset::Accurate, found, row.number("american")), "{found} {row}");
    }
}

#[test]
fn each_invalid_parameter_has_its_status() {
    use Error::*;
    let errors =
        [DmrBetaOutOfRange, SigmaNegative, DmrXiOutOfRange, DmrAlphaOutOfRange, DmrKappaOutOfRange, DmrY0OutOfRange];
    for (index, error) in errors.into_iter().enumerate() {
        let [beta, sigma, xi, alpha, kappa, y0] = std::array::from_fn(|at| if at == index { -0.1 } else { 0.25 });
        assert_eq!(Dmr::new(beta, sigma, xi, alpha, kappa, y0), Err(error));
    }
}

/// Version 0.1 asked for these sizes, and a program may have them built in.
#[test]
fn the_least_workspaces_serve_the_papers_example() {
    let row = paper_rows().nth(1).unwrap();
    let (model, option) = (row.model(), row.contract());
    for (preset, size) in PRESETS.into_iter().zip([675_200, 1_408_000, 5_168_000]) {
        let mut bytes = vec![0; size];
        let found = Engine::preset(preset).with_workspace(&mut bytes).greeks(&*model, &option).unwrap();
        assert!(row.keeps_promise("american", preset, found.price, row.number("american")));
    }
    assert!(Engine::default().workspace_size(&*model) <= 4 << 20);
    assert_eq!(Engine::default().price(&*model, &option).unwrap_err().error(), Error::WorkspaceTooSmall);
}
