//! The scheme's values, and how they converge.

use crate::common::{Row, ordinary, table, with_workspace};
use amprice::{
    Cev, Contract, Custom, Diffusion, Engine, Gbm, JumpDiffusion, JumpLaw, Jumps, Model, Paper, Rates, Side,
};
use approx::assert_abs_diff_eq;

fn run<T>(model: &dyn Model, order: usize, steps: usize, body: impl FnOnce(&mut Engine) -> T) -> T {
    with_workspace(Engine::paper(order, steps).unwrap(), model, body)
}

fn price_of(model: &dyn Model, contract: &Contract, order: usize, steps: usize) -> f64 {
    run(model, order, steps, |engine| engine.price(model, contract)).unwrap()
}

fn error(row: &Row, order: usize, steps: usize) -> f64 {
    (price_of(&*row.model(), &row.contract(), order, steps) - row.number("american")).abs()
}

fn paper_rows(name: &str) -> Vec<Row> {
    table(name).into_iter().filter(|row| row.text("set") == "paper").collect()
}

/// The last of the paper's parameter sets that has a put at the money.
fn example(name: &str) -> Row {
    let is_example = |row: &Row| row.number("spot") == row.number("strike") && row.number("maturity") != 0.25;
    paper_rows(name).into_iter().rfind(is_example).unwrap()
}

/// The largest error of one boundary in the table, as a fraction of the strike.
fn boundary_error(rows: &[Row], order: usize, steps: usize) -> f64 {
    let (model, times) = (rows[0].model(), rows.iter().map(|row| row.number("time")).collect::<Vec<_>>());
    let mut found = vec![0.0; rows.len()];
    run(&*model, order, steps, |engine| engine.boundary(&*model, &rows[0].contract(), &times, &mut found)).unwrap();
    rows.iter()
        .zip(found)
        .map(|(row, found)| (found - row.number("boundary")).abs() / row.number("strike"))
        .fold(0.0, f64::max)
}

/// The first five rows of a model are one boundary at five times.
fn boundary_rows(name: &str) -> Vec<Row> {
    let rows = table(if name == "gbm" { "gbm_boundaries" } else { "boundaries" });
    rows.into_iter().filter(|row| row.text("model") == name).take(5).collect()
}

fn assert_falls(errors: &[f64], ratio: f64, last: f64) {
    assert!(errors.windows(2).all(|pair| pair[1] * ratio < pair[0]) && errors[errors.len() - 1] < last, "{errors:?}");
}

#[test]
fn table_1_is_as_close_to_the_binomial_tree_as_the_paper_reports() {
    let (rows, mut squares) = (table("paper_table1"), 0.0);
    for row in &rows {
        let put = Contract::put(40.0, row.number("strike"), row.number("maturity"), 0.0488, 0.0).unwrap();
        let price = Paper::<2, 100>::engine().price(&Gbm::new(row.number("sigma")).unwrap(), &put).unwrap();
        // The paper's own column is up to 4e-4 from the tree, before rounding.
        assert_abs_diff_eq!(price, row.number("binomial"), epsilon = 4.5e-4);
        squares += (price - row.number("binomial")).powi(2);
    }
    assert!((squares / rows.len() as f64).sqrt() <= 2.16e-4);
}

/// The trapezoid rule's error falls as N^-1.4 in the price, and about as 1 / N in the boundary.
#[test]
fn price_and_boundary_converge_in_the_steps() {
    for name in ["gbm", "cev", "merton", "kou"] {
        let row = example(name);
        assert_falls(&[10, 40, 160].map(|steps| error(&row, 4, steps) / row.scale()), 4.0, 1e-5);
        assert_falls(&[10, 40, 160].map(|steps| boundary_error(&boundary_rows(name), 4, steps)), 2.0, 2e-4);
    }
    assert!(error(&example("gbm"), 2, 1000) < 2e-5);
}

#[test]
fn price_and_boundary_converge_in_the_order() {
    assert_falls(&[1, 2, 3, 4].map(|order| error(&example("nmr"), order, 150)), 1.2, 1e-4);
    let busy = ordinary("kou").into_iter().filter(|row| row.number("spot") == row.number("strike"));
    let busy = busy.min_by(|a, b| {
        let distance = |row: &Row| (row.number("p2") * row.number("maturity") - 0.3).abs();
        distance(a).total_cmp(&distance(b))
    });
    assert_falls(&[1, 2].map(|order| error(busy.as_ref().unwrap(), order, 100)), 3.0, 5e-3);
    let boundary = boundary_rows("cev");
    assert_falls(&[1, 2].map(|order| boundary_error(&boundary[..3], order, 150)), 2.0, 1e-4);
}

/// Puts and calls, with their European value, delta and gamma.
#[test]
fn greeks_match_the_tables_wherever_the_expansion_holds() {
    for (name, least_share) in [("cev", 0.9), ("nmr", 0.3), ("merton", 0.9), ("kou", 0.9)] {
        let is_clear_of_boundary = |row: &Row| row.number("american") - row.payoff() > 0.01 * row.scale();
        let rows: Vec<Row> = ordinary(name).into_iter().filter(is_clear_of_boundary).step_by(5).collect();
        let mut priced = 0;
        for row in &rows {
            let model = row.model();
            let Ok(found) = run(&*model, 4, 24, |engine| engine.greeks(&*model, &row.contract())) else { continue };
            let limit = if name == "nmr" { 1e-3 } else { 1e-4 };
            assert!((found.price - row.number("american")).abs() < limit * row.scale(), "{row:?} {found:?}");
            assert!((found.european - row.number("european")).abs() < limit * row.scale(), "{row:?} {found:?}");
            assert!((found.delta - row.number("delta")).abs() < 10.0 * limit, "{row:?} {found:?}");
            assert!((found.gamma / row.number("gamma") - 1.0).abs() < 100.0 * limit, "{row:?} {found:?}");
            priced += 1;
        }
        assert!(f64::from(priced) >= least_share * rows.len() as f64, "{name}: {priced} of {}", rows.len());
    }
}

#[test]
fn theta_is_the_change_with_maturity() {
    for row in ["cev", "merton", "kou"].map(example).iter().flat_map(|row| [row.clone(), row.with("kind", "call")]) {
        let (model, maturity) = (row.model(), row.number("maturity"));
        let [before, after] =
            [1.01, 0.99].map(|by| price_of(&*model, &row.with("maturity", by * maturity).contract(), 3, 40));
        let theta = run(&*model, 3, 40, |engine| engine.greeks(&*model, &row.contract())).unwrap().theta;
        approx::assert_relative_eq!(theta, (after - before) / (0.02 * maturity), max_relative = 2e-3);
    }
}

#[test]
fn a_kept_solution_reprices_other_spots() {
    for name in ["cev", "kou"] {
        let (row, rows) = (example(name), paper_rows(name));
        let model = row.model();
        let solved = run(&*model, 3, 50, |engine| engine.solve(&*model, &row.contract())).unwrap();
        for other in rows.iter().filter(|other| other.parameters() == row.parameters() && other.number("spot") != 40.0)
        {
            let found = solved.quote(other.number("spot")).unwrap().price;
            assert_abs_diff_eq!(found, other.number("american"), epsilon = 3e-5 * other.scale());
        }
    }
}

#[test]
fn the_type_gives_the_whole_boundary_that_the_run_time_engine_does() {
    for rows in ["gbm", "cev", "kou"].map(boundary_rows) {
        let (model, put, maturity) = (rows[0].model(), rows[0].contract(), rows[0].number("maturity"));
        let mut bytes = vec![0; Paper::<2, 20>::engine().workspace_size(&*model)];
        let whole = Paper::<2, 20>::boundary::<f64, 32>(&*model, &put, &mut bytes).unwrap();
        let (times, mut expected) =
            (Vec::from_iter((0..=20).map(|step| maturity * (f64::from(step) / 20.0))), [0.0; 21]);
        run(&*model, 2, 20, |engine| engine.boundary(&*model, &put, &times, &mut expected)).unwrap();
        assert_eq!(whole[..], expected);
        assert_abs_diff_eq!(whole[0], rows[0].number("boundary"), epsilon = 2e-3 * rows[0].number("strike"));
    }
}

#[test]
fn single_precision_keeps_four_digits() {
    for row in ["gbm", "cev", "nmr", "merton", "kou"].map(example) {
        let model = row.model::<f32>();
        let found =
            with_workspace(Engine::paper(3, 50).unwrap(), &*model, |engine| engine.price(&*model, &row.contract()));
        assert_abs_diff_eq!(f64::from(found.unwrap()), row.number("american"), epsilon = 1e-4 * row.scale());
    }
}

/// A traded asset whose volatility is `.0` times the spot to the power `.1`.
struct PowerLaw(f64, f64);

impl Diffusion for PowerLaw {
    fn drift(&self, spot: f64, rates: Rates) -> f64 {
        (rates.rate - rates.dividend_yield) * spot
    }

    fn volatility(&self, spot: f64) -> f64 {
        self.0 * spot.powf(self.1)
    }
}

/// Kou's density, with its step at zero.
struct TwoSided([f64; 3]);

impl JumpLaw for TwoSided {
    fn density(&self, z: f64) -> f64 {
        let [p, up, down] = self.0;
        if z >= 0.0 { p * up * (-up * z).exp() } else { (1.0 - p) * down * (down * z).exp() }
    }

    fn support(&self) -> (f64, f64) {
        (-24.0 / self.0[2], 24.0 / (self.0[1] - 1.0))
    }
}

#[test]
fn a_users_own_diffusion_and_jump_law_match_the_tables() {
    let assert_matches = |model: &dyn Model, row: &Row| {
        assert_abs_diff_eq!(
            price_of(model, &row.contract(), 3, 100),
            row.number("american"),
            epsilon = 1e-5 * row.scale()
        );
    };
    let (cev, kou) = (example("cev"), example("kou"));
    let diffusion = || Custom(PowerLaw(cev.number("p1"), cev.number("p2") / 2.0));
    assert_matches(&diffusion(), &cev);
    for intensity in [0.0, 1e-9] {
        assert_matches(&JumpDiffusion::new(diffusion(), Jumps::normal(intensity, 0.0, 0.2).unwrap()), &cev);
    }
    let [sigma, intensity, p, up, down, _] = kou.parameters();
    let law = TwoSided([p, up, down]);
    assert_matches(&JumpDiffusion::new(Custom(PowerLaw(sigma, 1.0)), Jumps::custom(intensity, &law).unwrap()), &kou);
}

/// The expected values are explicit finite differences in ln S, extrapolated from spacings of 0.01 and 0.005.
#[test]
fn jumps_on_a_state_dependent_volatility_match_finite_differences() {
    let model = JumpDiffusion::new(Cev::new(1.2, 1.4).unwrap(), Jumps::normal(0.4, -0.1, 0.25).unwrap());
    for (side, rate, dividend_yield, expected) in [(Side::Put, 0.06, 0.01, 8.30978), (Side::Call, 0.02, 0.08, 8.00924)]
    {
        let contract = Contract::new(side, 100.0, 100.0, 0.5, rate, dividend_yield).unwrap();
        assert_falls(&[15, 60, 240].map(|steps| (price_of(&model, &contract, 4, steps) - expected).abs()), 2.5, 5e-4);
    }
}

/// With no dividend a call is European, and jumps of one size make it a mixture of Black-Scholes prices.
#[test]
fn jumps_of_one_size_match_their_closed_form() {
    let (count, size, deviation) = (0.3f64, -0.15f64, 0.25);
    let normal = |x: f64| libm::erfc(-x / std::f64::consts::SQRT_2) / 2.0;
    let given = |n: f64| {
        let forward = 100.0 * (n * size - count * size.exp_m1()).exp();
        let d = (forward / 105.0).ln() / deviation;
        forward * normal(d + deviation / 2.0) - 105.0 * normal(d - deviation / 2.0)
    };
    let expected: f64 =
        (0..20).map(f64::from).map(|n| (n * count.ln() - count - libm::lgamma(n + 1.0)).exp() * given(n)).sum();
    let model = amprice::Merton::new(deviation, count, size, 0.0).unwrap();
    assert_abs_diff_eq!(
        price_of(&model, &Contract::call(100.0, 105.0, 1.0, 0.0, 0.0).unwrap(), 4, 10),
        expected,
        epsilon = 2e-3
    );
}
