//! What the scheme says when it cannot give a good value.

use crate::common::{ordinary, table, with_workspace};
use amprice::{Cev, Contract, Custom, Diffusion, Engine, Error, Gbm, Heston, Merton, Model, Nmr, Paper, Rates};

const MODELS: [&str; 5] = ["gbm", "cev", "nmr", "merton", "kou"];

fn status(model: &dyn Model, contract: Result<Contract, Error>) -> Option<Error> {
    let price = with_workspace(Paper::<2, 20>::engine(), model, |engine| engine.price(model, &contract.unwrap()));
    price.err().map(Error::from)
}

#[test]
fn a_broken_expansion_is_flagged() {
    let put = |maturity| Contract::put(20.0, 20.0, maturity, 0.05, 0.0);
    let reverting = Nmr::new(500.0, 5.0, 0.05, -0.05, 0.2, 1.5).unwrap();
    let (absorbed, drifting) = (Cev::new(4.0, 0.5).unwrap(), Gbm::new(0.02).unwrap());
    let jumping = Merton::new(0.2, 3.0, -0.2, 0.2).unwrap();
    for model in [&reverting as &dyn Model, &absorbed, &drifting, &jumping] {
        assert_eq!((status(model, put(0.05)), status(model, put(2.0))), (None, Some(Error::Inaccurate)));
        let outcome = with_workspace(Paper::<2, 20>::engine(), model, |engine| {
            engine.boundary(model, &put(2.0).unwrap(), &[0.0], &mut [0.0])
        });
        assert_eq!(outcome, Err(Error::Inaccurate));
    }
}

/// At first order, value matching loses its root over the last 40% of the paper's NMR example.
#[test]
fn a_boundary_with_no_root_is_flagged_from_there_on() {
    let (model, put) =
        (Nmr::new(500.0, 5.0, 0.05, -0.05, 0.2, 1.5).unwrap(), Contract::put(20.0, 20.0, 0.0833, 0.05, 0.0));
    let at = |time| Engine::paper(1, 100).unwrap().boundary(&model, &put.unwrap(), &[time], &mut [0.0]);
    assert_eq!((at(0.06), at(0.0)), (Ok(()), Err(Error::Inaccurate)));
    let whole =
        Paper::<2, 20>::boundary::<f64, 21>(&model, &Contract::put(20.0, 20.0, 2.0, 0.05, 0.0).unwrap(), &mut []);
    assert_eq!(whole.unwrap_err().best().map(|boundary| boundary.len()), Some(21));
}

#[test]
fn no_unflagged_price_in_the_tables_is_far_out() {
    for (name, least_share) in MODELS.into_iter().zip([0.8, 0.6, 0.25, 0.5, 0.5]) {
        let rows = Vec::from_iter(table(name).into_iter().step_by(3));
        let mut priced = 0;
        for row in &rows {
            let model = row.model::<f64>();
            let outcome =
                with_workspace(Paper::<2, 16>::engine(), &*model, |engine| engine.price(&*model, &row.contract()));
            let Ok(price) = outcome else { continue };
            assert!((price - row.number("american")).abs() < 5e-3 * row.scale(), "{row:?} {price}");
            priced += 1;
        }
        println!("{name}: {priced} of {}", rows.len());
        assert!(f64::from(priced) >= least_share * rows.len() as f64, "{name}: {priced} of {}", rows.len());
    }
}

#[test]
fn heston_is_refused_even_at_expiry() {
    let model = Heston::new(0.04, 2.0, 0.04, 0.3, -0.5).unwrap();
    for maturity in [0.0, 1.0] {
        assert_eq!(status(&model, Contract::put(1.0, 1.0, maturity, 0.05, 0.0)), Some(Error::PaperTakesNoHeston));
    }
}

struct Functions(fn(f64) -> f64, fn(f64) -> f64);

impl Diffusion for Functions {
    fn drift(&self, spot: f64, _: Rates) -> f64 {
        assert!(spot > 0.0 && spot.is_finite());
        self.0(spot)
    }

    fn volatility(&self, spot: f64) -> f64 {
        assert!(spot > 0.0 && spot.is_finite());
        self.1(spot)
    }
}

#[test]
fn a_faulty_function_is_named() {
    let of =
        |drift, volatility| status(&Custom(Functions(drift, volatility)), Contract::put(100.0, 100.0, 0.5, 0.05, 0.0));
    assert_eq!(of(|_| 0.0, |s| 0.2 * s), None);
    assert_eq!(of(|s| if s > 130.0 { f64::NAN } else { 0.0 }, |s| 0.2 * s), Some(Error::DriftNotFinite));
    assert_eq!(of(|_| 0.0, |s| if s < 70.0 { f64::INFINITY } else { 20.0 }), Some(Error::VolatilityNotFinite));
    assert_eq!(of(|_| 0.0, |s| if s > 120.0 { 0.0 } else { 20.0 }), Some(Error::VolatilityNotPositive));
    assert_eq!(of(|_| 0.0, |_| -20.0), Some(Error::VolatilityNotPositive));
}

#[test]
fn a_region_with_a_second_boundary_is_refused() {
    let unsupported = Some(Error::UnsupportedRegion);
    assert_eq!(status(&Gbm::new(0.2).unwrap(), Contract::put(100.0, 100.0, 1.0, -0.02, -0.04)), unsupported);
    let wavy = Custom(Functions(|s| 5.0 * (0.3 * s).sin(), |s| 0.2 * s));
    assert_eq!(status(&wavy, Contract::put(100.0, 100.0, 1.0, 0.01, 0.0)), unsupported);
    // In a week no path gets from the strike to the second boundary, at half of it.
    assert_eq!(status(&Gbm::new(0.2).unwrap(), Contract::put(100.0, 100.0, 0.02, -0.02, -0.04)), None);
}

#[test]
fn only_jumps_need_a_workspace() {
    let (engine, jumping) = (Engine::paper(4, 1000).unwrap(), Merton::new(0.2, 1.0, 0.0, 0.2).unwrap());
    assert_eq!(engine.workspace_size(&Cev::new(2.0, 1.0).unwrap()), 0);
    assert!(engine.workspace_size(&jumping) < 1 << 20);
    let outcome = Paper::<2, 20>::engine().price(&jumping, &Contract::put(1.0, 1.0, 1.0, 0.05, 0.0).unwrap());
    assert_eq!(outcome.map_err(Error::from), Err(Error::WorkspaceTooSmall));
}

#[test]
fn odd_inputs_get_a_status_or_a_price_within_the_bounds() {
    let mut random = fastrand::Rng::with_seed(7);
    let (keys, factors) =
        (["spot", "strike", "maturity", "rate", "p1"], [0.0, 1e-300, 1e-9, 1e-3, 0.1, 2.0, 10.0, 1e3]);
    for name in MODELS {
        let (rows, mut priced) = (ordinary(name), 0);
        for _ in 0..120 {
            let mut row = rows[random.usize(..rows.len())].clone();
            for key in random.choose_multiple(keys, 2) {
                row = row.with(key, row.number(key) * factors[random.usize(..factors.len())]);
            }
            let (model, engine) = (row.model(), Engine::paper(random.usize(1..=4), random.usize(2..12)).unwrap());
            let row = row.with("rate", row.number("rate").min(100.0)).with("maturity", row.number("maturity").min(1e4));
            let Ok(price) = with_workspace(engine, &*model, |engine| engine.price(&*model, &row.contract())) else {
                continue;
            };
            let (price, is_put): (f64, _) = (price, row.text("kind") == "put");
            let growth =
                (-row.number(if is_put { "rate" } else { "dividend_yield" }) * row.number("maturity")).exp().max(1.0);
            let ceiling =
                if is_put || name != "nmr" { row.number(if is_put { "strike" } else { "spot" }) } else { f64::MAX };
            assert!(price >= row.payoff() && price <= ceiling * growth + 1e-4 * row.scale(), "{row:?} {price}");
            priced += 1;
        }
        assert!(priced >= 40, "{name}: {priced}");
    }
}

/// With a small rate the gain is small, and an error that hardly shows in the price moves the boundary far.
#[test]
fn a_boundary_is_flagged_before_its_price_is() {
    let (model, put) = (Gbm::new(0.6).unwrap(), Contract::put(100.0, 100.0, 2.0, 0.002, 0.0).unwrap());
    let boundary = |order| Engine::paper(order, 30).unwrap().boundary(&model, &put, &[0.0], &mut [0.0]);
    assert!(Engine::paper(1, 30).unwrap().price(&model, &put).is_ok());
    assert_eq!((boundary(1), boundary(4)), (Err(Error::Inaccurate), Ok(())));
}
