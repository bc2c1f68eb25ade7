//! A calibration gives back the model that made the prices, from any ordinary start.

use amprice::{
    Calibration, Cev, Contract, Dividend, Dmr, Engine, Error, Fit, Gbm, Heston, JumpDiffusion, JumpLaw, Jumps, Kou,
    Merton, Model, Nmr, Parametric, Pillar, Preset, Schedule, Scheduled, Side,
};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use std::cell::Cell;

/// A contract, its price and its weight.
type Quote = (Contract, f64, f64);

/// Six strikes at each of three maturities, of which the outer ones are in the money.
fn contracts(spot: f64, dividend_yield: f64) -> Vec<Contract> {
    let strikes = [
        (Side::Put, -0.35),
        (Side::Put, -0.15),
        (Side::Put, 0.1),
        (Side::Call, -0.1),
        (Side::Call, 0.05),
        (Side::Call, 0.25),
    ];
    let at = |maturity: f64| {
        strikes.map(|(side, x)| {
            Contract::new(side, spot, spot * (x * maturity.sqrt()).exp(), maturity, 0.05, dividend_yield).unwrap()
        })
    };
    [0.1, 0.4, 1.2].into_iter().flat_map(at).collect()
}

fn quotes_of(model: &dyn Model, schedule: Schedule, contracts: &[Contract]) -> Vec<Quote> {
    let model = Scheduled::new(model, schedule).unwrap();
    let mut bytes = vec![0; Engine::default().workspace_size(&model)];
    let mut engine = Engine::default().with_workspace(&mut bytes);
    contracts.iter().map(|contract| (*contract, engine.price(&model, contract).unwrap(), 1.0)).collect()
}

fn fit<M: Model + Parametric>(start: &M, quotes: &[Quote], calibration: Calibration) -> Result<Fit<M>, Error> {
    let mut bytes = vec![0; Engine::default().calibration_workspace_size(start, quotes.len())];
    Ok(Engine::default().with_workspace(&mut bytes).calibrate(start, quotes.iter().copied().map(Ok), calibration)?)
}

fn values<M>(fit: &Fit<M>) -> Vec<f64> {
    fit.parameters().iter().map(|parameter| parameter.value).collect()
}

/// From each start the prices come back within the preset's `promise`, and the parameters within `tolerance` of theirs.
#[track_caller]
fn assert_recovered<M: Model + Parametric, const N: usize>(
    make: fn([f64; N]) -> Result<M, Error>,
    (truth, starts): ([f64; N], &[[f64; N]]),
    (schedule, contracts): (Schedule, &[Contract]),
    (promise, tolerance): (f64, f64),
) {
    let quotes = quotes_of(&make(truth).unwrap(), schedule, contracts);
    for &start in starts {
        let found = fit(&make(start).unwrap(), &quotes, Calibration::default().with_schedule(schedule)).unwrap();
        let is_near = values(&found).iter().zip(truth).all(|(found, truth)| (found / truth - 1.0).abs() <= tolerance);
        let is_good = found.is_converged && found.rmse <= promise * contracts[0].spot() && is_near;
        assert!(is_good, "from {start:?}: {:?}, RMSE {}, converged {}", values(&found), found.rmse, found.is_converged);
    }
}

#[test]
fn one_factor_models_come_back_with_dividends_and_curves() {
    let dividends = [Dividend::cash(0.06, 0.8), Dividend::cash(0.56, 0.8), Dividend::proportional(1.06, 0.01)];
    let (rates, factors) =
        ([Pillar { time: 0.5, value: 0.01 }], [Pillar { time: 0.3, value: 1.2 }, Pillar { time: 1.0, value: 1.0 }]);
    let schedule = Schedule::new().with_dividends(&dividends).unwrap().with_rate_curve(&rates).unwrap();
    let market = (schedule.with_volatility_curve(&factors).unwrap(), &*contracts(100.0, 0.01));
    assert_recovered(|[sigma]| Gbm::new(sigma), ([0.3], &[[0.0], [0.05], [2.0]]), market, (1e-6, 1e-4));
    let starts = [[0.3, 2.0], [30.0, 0.0], [0.01, 1.0], [1e6, -4.0]];
    assert_recovered(|[sigma, alpha]| Cev::new(sigma, alpha), ([80.0, -0.5], &starts), market, (1e-6, 0.01));
    let starts = [[0.15, 0.5, -0.1, 0.1], [0.5, 0.0, 0.2, 0.0], [0.05, 8.0, 0.05, 0.5]];
    assert_recovered(|[a, b, c, d]| Merton::new(a, b, c, d), ([0.2, 1.2, -0.15, 0.2], &starts), market, (1e-6, 0.01));
    let starts = [[0.15, 1.0, 0.3, 20.0, 10.0], [0.5, 0.1, 0.9, 3.0, 50.0], [0.1, 10.0, 0.5, 50.0, 2.0]];
    assert_recovered(
        |[a, b, c, d, e]| Kou::new(a, b, c, d, e),
        ([0.2, 2.0, 0.25, 12.0, 6.0], &starts),
        market,
        (1e-6, 0.05),
    );
}

#[test]
fn heston_and_bates_come_back_without_the_feller_condition() {
    let market = (Schedule::new(), &*contracts(100.0, 0.02));
    let starts = [[0.04, 2.0, 0.04, 0.6, -0.5], [0.3, 0.1, 0.01, 0.1, 0.5], [0.01, 15.0, 0.3, 3.0, -1.0]];
    assert_recovered(
        |[a, b, c, d, e]| Heston::new(a, b, c, d, e),
        ([0.07, 1.2, 0.1, 0.9, -0.7], &starts),
        market,
        (2e-5, 0.03),
    );
    let bates = |[a, b, c, d, e, f, g, h]: [f64; 8]| {
        Ok(JumpDiffusion::new(Heston::new(a, b, c, d, e)?, Jumps::normal(f, g, h)?))
    };
    let starts = [[0.04, 2.0, 0.04, 0.6, -0.5, 0.3, -0.1, 0.1], [0.2, 0.3, 0.01, 0.1, 0.3, 3.0, 0.1, 0.02]];
    // Eighteen prices say little about eight parameters.
    assert_recovered(bates, ([0.05, 1.5, 0.07, 0.8, -0.6, 0.5, -0.2, 0.15], &starts), market, (2e-5, 0.3));
}

/// These have no European stand-in, and parameters that the prices barely tell apart, which are held fixed.
#[test]
fn models_with_their_own_drift_come_back() {
    let nmr = |sigma, gamma, b| Nmr::new(500.0, b, 0.05, -0.05, sigma, gamma).unwrap();
    let quotes = quotes_of(&nmr(0.2, 1.5, 5.0), Schedule::new(), &contracts(20.0, 0.0));
    for start in [nmr(0.5, 1.0, 0.0), nmr(0.05, 1.8, 10.0)] {
        let found = fit(&start, &quotes, Calibration::default().with_fixed(&["a", "c", "v"])).unwrap();
        assert!(found.is_converged && found.rmse < 2e-5, "{found:?}");
        assert_relative_eq!(&values(&found)[..], &[500.0, 5.0, 0.05, -0.05, 0.2, 1.5][..], max_relative = 0.01);
    }
    let dmr = |beta, sigma, y0| Dmr::new(beta, sigma, 4.0, 0.25, 0.2, y0).unwrap();
    let quotes = quotes_of(&dmr(2.5, 0.25, 0.2), Schedule::new(), &contracts(0.2, 0.0)[6..]);
    for start in [dmr(1.0, 0.5, 0.1), dmr(6.0, 0.1, 0.3)] {
        let found = fit(&start, &quotes, Calibration::default().with_fixed(&["xi", "alpha", "kappa"])).unwrap();
        assert!(found.is_converged && found.rmse < 4e-6, "{found:?}");
        assert_relative_eq!(&values(&found)[..], &[2.5, 0.25, 4.0, 0.25, 0.2, 0.2][..], max_relative = 0.01);
    }
}

#[test]
fn jumps_are_fitted_on_any_diffusion_and_from_a_users_law() {
    struct Crash;
    impl JumpLaw for Crash {
        fn density(&self, _: f64) -> f64 {
            1.0 / 0.3
        }
        fn support(&self) -> (f64, f64) {
            (-0.4, -0.1)
        }
    }
    let market = (Schedule::new(), &contracts(100.0, 0.0)[6..]);
    let crashing = |[sigma, lambda]: [f64; 2]| Ok(JumpDiffusion::new(Gbm::new(sigma)?, Jumps::custom(lambda, &Crash)?));
    assert_recovered(crashing, ([0.2, 0.3], &[[0.4, 0.0]]), market, (1e-6, 0.01));
    let jumping = |[a, b, c, d, e]: [f64; 5]| Ok(JumpDiffusion::new(Cev::new(a, b)?, Jumps::normal(c, d, e)?));
    assert_recovered(jumping, ([2.0, 1.0, 0.5, -0.2, 0.15], &[[0.3, 2.0, 1.0, 0.0, 0.1]]), market, (1e-6, 0.1));
}

/// Deep in the money, at a high rate, the European stand-in has slopes far from the true ones. No step along a parameter
/// may then lower the true RMSE by more than a trace.
#[test]
fn a_model_that_cannot_fit_ends_at_the_true_minimum() {
    let puts = [0.5, 2.0].map(|maturity| {
        [85.0, 95.0, 105.0, 115.0, 125.0].map(|strike| Contract::put(100.0, strike, maturity, 0.1, 0.0).unwrap())
    });
    let mut quotes = quotes_of(&Merton::new(0.15, 1.0, -0.2, 0.2).unwrap(), Schedule::new(), puts.as_flattened());
    quotes.iter_mut().enumerate().for_each(|(index, quote)| quote.2 = 1.0 + index as f64);
    let errors_at = |sigma| {
        let prices = quotes_of(&Gbm::new(sigma).unwrap(), Schedule::new(), puts.as_flattened());
        prices.iter().zip(&quotes).map(|(found, quote)| found.1 - quote.1).collect::<Vec<_>>()
    };
    let rmse = |errors: &[f64]| {
        (errors.iter().zip(&quotes).map(|(error, it)| (error * it.2).powi(2)).sum::<f64>() / 10.0).sqrt()
    };
    let mut residuals = [0.0; 10];
    let found = fit(&Gbm::new(0.1).unwrap(), &quotes, Calibration::default().with_residuals(&mut residuals)).unwrap();
    assert_abs_diff_eq!(&residuals[..], &errors_at(values(&found)[0])[..], epsilon = 1e-4);
    assert_relative_eq!(found.rmse, rmse(&residuals), max_relative = 1e-12);
    let least = (200..400).map(|step| rmse(&errors_at(1e-3 * f64::from(step)))).fold(f64::INFINITY, f64::min);
    assert!(found.is_converged && found.rmse <= 1.002 * least, "{found:?} against {least}");
}

#[test]
fn it_names_the_parameters_that_end_on_a_bound() {
    // A smile that rises with the strike wants an alpha above 2.
    let rising = Merton::new(0.2, 1.0, 0.15, 0.05).unwrap();
    let quotes = quotes_of(&rising, Schedule::new(), &contracts(100.0, 0.0));
    let found = fit(&Cev::new(2.0, 1.0).unwrap(), &quotes, Calibration::default()).unwrap();
    let [sigma, alpha] = found.parameters() else { panic!("{found:?}") };
    assert_eq!(
        (sigma.name, sigma.is_on_bound, alpha.name, alpha.value, alpha.is_on_bound),
        ("sigma", false, "alpha", 2.0, true)
    );
    let held = fit(&Cev::new(2.0, 2.0).unwrap(), &quotes, Calibration::default().with_fixed(&["alpha"])).unwrap();
    assert!(!held.parameters()[1].is_on_bound);
    assert_relative_eq!(held.rmse, found.rmse, max_relative = 1e-3);
}

#[test]
fn missing_quotes_are_left_out_and_the_order_changes_nothing() {
    let start = Cev::new(0.3, 2.0).unwrap();
    let mut quotes = quotes_of(&Merton::new(0.2, 1.0, -0.1, 0.1).unwrap(), Schedule::new(), &contracts(100.0, 0.0));
    let whole = fit(&start, &quotes, Calibration::default()).unwrap();
    quotes.reverse();
    quotes.splice(..0, [(quotes[0].0, f64::NAN, 1.0), (quotes[0].0, 50.0, f64::NAN)]);
    let mut residuals = [0.0; 20];
    assert_eq!(fit(&start, &quotes, Calibration::default().with_residuals(&mut residuals)), Ok(whole));
    assert_eq!(residuals.map(f64::is_nan), std::array::from_fn(|index| index < 2));
}

#[test]
fn bad_input_gets_a_status_and_a_fit_can_be_stopped() {
    let start = Cev::new(0.3, 2.0).unwrap();
    let quotes = quotes_of(&start, Schedule::new(), &contracts(100.0, 0.0));
    let (contract, price, _) = quotes[0];
    let refusal = |quotes: &[Quote], calibration| fit(&start, quotes, calibration).unwrap_err();
    for (second, error) in [
        ((contract, price, 0.0), Error::TooFewQuotes),
        ((contract, f64::NAN, 1.0), Error::TooFewQuotes),
        ((contract, price, -1.0), Error::WeightOutOfRange),
        ((contract, f64::INFINITY, 1.0), Error::PriceNotFinite),
    ] {
        assert_eq!(refusal(&[quotes[1], second], Calibration::default()), error);
    }
    assert_eq!(refusal(&quotes, Calibration::default().with_fixed(&["rho"])), Error::UnknownParameter);
    let mut short = [0.0];
    assert_eq!(refusal(&quotes, Calibration::default().with_residuals(&mut short)), Error::LengthMismatch);
    let bare = Engine::preset(Preset::Fast).calibrate(&start, quotes.iter().copied().map(Ok), Calibration::default());
    assert_eq!(bare.unwrap_err().error(), Error::FitWorkspaceTooSmall);
    let nmr = Nmr::new(500.0, 5.0, 0.05, -0.05, 0.2, 1.5).unwrap();
    let yielding: Vec<_> = contracts(20.0, 0.01).into_iter().map(|contract| (contract, 1.0, 1.0)).collect();
    assert_eq!(fit(&nmr, &yielding, Calibration::default()), Err(Error::DividendYieldNotAllowed));

    let count = |limit: usize| {
        let asked = Cell::new(0);
        let stop = || asked.replace(asked.get() + 1) >= limit;
        (fit(&start, &quotes, Calibration::default().with_stop(&stop)).err(), asked.get())
    };
    let (None, total) = count(usize::MAX) else { panic!("it stopped unasked") };
    for limit in [0, total / 2, total - 1] {
        assert_eq!(count(limit), (Some(Error::Stopped), limit + 1));
    }
}
