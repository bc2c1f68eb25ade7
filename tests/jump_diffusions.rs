//! The presets under Merton's and Kou's models, and under any jump law on any diffusion.

mod common;

use amprice::{Cev, Contract, Custom, Engine, Error, Gbm, JumpDiffusion, JumpLaw, Jumps, Kou, Merton, Preset};
use approx::assert_abs_diff_eq;
use common::{
    Own, PRESETS, Row, assert_promise, fourier, greek, ordinary, price, solve, table, traded, with_workspace,
};

/// A row's jump law as a user's own.
struct OwnLaw {
    is_normal: bool,
    p: [f64; 6],
}

impl OwnLaw {
    fn of(row: &Row) -> Self {
        Self { is_normal: row.text("model") == "merton", p: row.parameters() }
    }
}

impl JumpLaw for OwnLaw {
    fn density(&self, z: f64) -> f64 {
        let p = self.p;
        match (self.is_normal, z > 0.0) {
            (true, _) => (-0.5 * ((z - p[2]) / p[3]).powi(2)).exp() / (p[3] * std::f64::consts::TAU.sqrt()),
            (false, true) => p[2] * p[3] * (-p[3] * z).exp(),
            (false, false) => (1.0 - p[2]) * p[4] * (p[4] * z).exp(),
        }
    }

    fn support(&self) -> (f64, f64) {
        let p = self.p;
        if self.is_normal { (p[2] - 7.0 * p[3], p[2] + 7.5 * p[3]) } else { (-23.0 / p[4], 23.0 / (p[3] - 1.0)) }
    }
}

#[test]
fn the_presets_keep_their_promises_on_every_row() {
    for row in [table("merton"), table("kou")].concat() {
        PRESETS.into_iter().for_each(|preset| assert_promise(&row, &*row.model(), preset));
    }
}

#[test]
fn a_users_own_law_on_a_users_own_diffusion_matches_the_tables() {
    for (row, preset) in [table("merton"), table("kou")].concat().iter().step_by(4).zip(PRESETS.into_iter().cycle()) {
        let law = OwnLaw::of(row);
        let jumps = Jumps::custom(row.number("p2"), &law).unwrap();
        let sigma = row.number("p1");
        assert_promise(row, &JumpDiffusion::new(Custom(Own(traded, |spot| sigma * spot)), jumps), preset);
    }
}

/// A rare jump goes through the whole of the jump code, which a zero intensity skips.
#[test]
fn without_jumps_the_general_route_matches_the_cev_table() {
    let laws = [
        Jumps::normal(0.0, -0.1, 0.2),
        Jumps::normal(1e-10, -0.1, 0.2),
        Jumps::double_exponential(1e-10, 0.3, 9.0, 6.0),
    ];
    for (row, jumps) in table("cev").iter().step_by(2).zip(laws.iter().cycle()) {
        let cev = Cev::new(row.number("p1"), row.number("p2")).unwrap();
        assert_promise(row, &JumpDiffusion::new(cev, jumps.unwrap()), Preset::Accurate);
    }
}

/// In this table `p6` is CEV's alpha. Its last rows have two boundaries.
#[test]
fn jumps_on_a_cev_diffusion_match_finite_differences() {
    for row in table("cev_with_jumps") {
        let (p, law) = (row.parameters(), OwnLaw::of(&row));
        let built_in = if law.is_normal {
            Jumps::normal(p[1], p[2], p[3])
        } else {
            Jumps::double_exponential(p[1], p[2], p[3], p[4])
        };
        for jumps in [built_in, Jumps::custom(p[1], &law)] {
            assert_promise(&row, &JumpDiffusion::new(Cev::new(p[0], p[5]).unwrap(), jumps.unwrap()), Preset::Accurate);
        }
    }
}

#[test]
fn boundaries_match_the_table() {
    common::assert_boundaries(["merton", "kou"]);
}

/// With no yield the gain is r K - lambda p K (S / K)^eta_up / (eta_up - 1).
#[test]
fn upward_jumps_put_the_terminal_boundary_below_the_strike() {
    let (model, contract) =
        (Kou::new(0.2, 3.0, 0.4, 10.0, 5.0).unwrap(), Contract::put(100.0, 100.0, 1.0, 0.05, 0.0).unwrap());
    let mut found = [0.0];
    with_workspace(Engine::default(), &model, |engine| engine.boundary(&model, &contract, &[1.0], &mut found)).unwrap();
    assert_abs_diff_eq!(found[0], 100.0 * (0.05f64 * 9.0 / 1.2).powf(0.1), epsilon = 1e-8);
}

#[test]
fn greeks_match_the_tables_and_the_slope_in_time() {
    for row in [ordinary("merton"), ordinary("kou")].concat().iter().skip(1).step_by(2) {
        let greeks = solve(row, Preset::Accurate, |engine, model, contract| engine.greeks(model, contract)).unwrap();
        let near = |found: f64, expected: f64, allowed: f64| {
            assert!((found - expected).abs() <= allowed, "{found} for {expected}: {row:?}")
        };
        near(greeks.european, row.number("european"), 1e-6 * row.scale() + row.number("error"));
        near(greeks.delta, row.number("delta"), 1e-4);
        near(greeks.gamma, row.number("gamma"), 1e-3 * (row.number("gamma") + 1.0 / row.number("strike")));
        let step = 0.01 * row.number("maturity");
        let [shorter, longer] = [-step, step]
            .map(|step| row.with("maturity", row.number("maturity") + step).price(Preset::Precise).unwrap());
        near(greeks.theta, (shorter - longer) / (2.0 * step), 2e-3 * (greeks.theta.abs() + 0.1 * row.number("strike")));
    }
}

#[test]
fn dividends_and_curves_match_the_table() {
    let rows = table("models_market").into_iter().filter(|row| matches!(row.text("model"), "merton" | "kou"));
    for (row, preset) in rows.zip([Preset::Fast, Preset::Accurate].into_iter().cycle()) {
        assert_promise(&row, &*row.model(), preset);
    }
}

/// With no yield a call is never exercised, so the Greeks are those of the Fourier integral.
#[test]
fn vega_and_the_rhos_of_a_call_that_is_held_are_european() {
    let rows = [ordinary("merton"), ordinary("kou")].concat();
    for row in
        rows.iter().step_by(7).map(|row| row.with("kind", "call").with("rate", 0.04).with("dividend_yield", -0.01))
    {
        let greeks = solve(&row, Preset::Accurate, |engine, model, contract| engine.greeks(model, contract)).unwrap();
        for (name, column) in [("vega", "p1"), ("rho", "rate"), ("dividend_rho", "dividend_yield")] {
            let [up, down] =
                [1e-4, -1e-4].map(|bump| fourier::european(&row.with(column, row.number(column) + bump)).unwrap());
            assert!(
                row.keeps_promise(name, Preset::Accurate, greek(&greeks, name), (up - down) / 2e-4),
                "{name}: {row}"
            );
        }
    }
}

/// A call on a spot with no yield is never exercised, so it is a Poisson mixture of Black-Scholes calls.
#[test]
fn jumps_of_one_size_match_the_poisson_mixture() {
    let (intensity, size): (f64, f64) = (0.7, -0.15);
    let call = |spot| Contract::call(spot, 100.0, 1.0, 0.04, 0.0).unwrap();
    let (mut chance, mut expected) = ((-intensity).exp(), 0.0);
    for count in (0..15).map(f64::from) {
        let spot = 100.0 * (count * size - intensity * size.exp_m1()).exp();
        expected += chance * price(Preset::Precise, &Gbm::new(0.25).unwrap(), &call(spot)).unwrap();
        chance *= intensity / (count + 1.0);
    }
    let found = price(Preset::Accurate, &Merton::new(0.25, intensity, size, 0.0).unwrap(), &call(100.0));
    assert_abs_diff_eq!(found.unwrap(), expected, epsilon = 1e-4);
}

#[test]
fn too_many_jumps_to_step_through_are_flagged() {
    let (model, contract) =
        (Kou::new(0.2, 1e9, 0.4, 10.0, 5.0).unwrap(), Contract::put(100.0, 100.0, 1.0, 0.05, 0.0).unwrap());
    assert_eq!(price(Preset::Accurate, &model, &contract), Err(Error::Inaccurate));
}

#[test]
fn the_workspace_is_at_most_a_mebibyte() {
    let size = Engine::default().workspace_size(&Merton::new(0.2, 1.0, -0.1, 0.2).unwrap());
    assert!((1..=1 << 20).contains(&size), "{size}");
}

/// Coarse solves of these calls can agree by chance. The values are from finite differences.
#[test]
fn a_chance_agreement_of_coarse_solves_is_not_trusted() {
    let merton = Merton::new(0.911892, 4.57742, -0.222667, 0.122837).unwrap();
    let call = Contract::call(237.888, 100.0, 0.962916, 0.0896403, 0.0348905).unwrap();
    assert_abs_diff_eq!(price(Preset::Fast, &merton, &call).unwrap(), 153.631555, epsilon = 1e-4 * 237.888);
    let kou = Kou::new(0.1798774962, 15.10504497, 0.2409, 11.446, 5.677423515).unwrap();
    let call = Contract::call(158.4691262, 100.0, 0.3145768834, 0.03845788828, 0.05088024725).unwrap();
    assert_abs_diff_eq!(price(Preset::Accurate, &kou, &call).unwrap(), 63.4473569, epsilon = 1e-6 * 158.469);
}
