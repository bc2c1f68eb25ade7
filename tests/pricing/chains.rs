//! Many options in one call.

use crate::common::{MODELS, ordinary, promise, solve, table};
use amprice::{Cev, Engine, Error, Gbm, Model, Preset};

#[test]
fn a_chain_has_the_single_prices_and_a_bad_strike_spoils_only_its_own() {
    for name in MODELS {
        for row in ordinary(name).iter().step_by(25) {
            let strikes = [1.2, f64::NAN, 0.8, 1.0, -1.0, 5.0, 0.0].map(|factor| factor * row.number("strike"));
            let mut found = [const { Vec::new() }; 7];
            solve(row, Preset::Accurate, |engine, model, contract| {
                engine
                    .chain(model, contract, &strikes, |index, price| found[index].push(price.map_err(Error::from)))
                    .unwrap();
            });
            assert_eq!([&found[1][..], &found[4]], [[Err(Error::StrikeNotFinite)], [Err(Error::StrikeNegative)]]);
            for index in [0, 2, 3, 5, 6] {
                let (single, &[chained]) = (row.with("strike", strikes[index]), &found[index][..]) else {
                    panic!("{found:?}")
                };
                let miss = chained.unwrap() - single.price(Preset::Accurate).unwrap();
                assert!(miss.abs() <= 2.0 * promise(name, Preset::Accurate) * single.scale(), "{single:?}");
            }
        }
    }
}

#[test]
fn a_batch_gives_each_option_its_own_outcome() {
    let (put, cev_row) = (&table("gbm")[0], &table("cev")[0]);
    let [sigma, alpha, ..] = cev_row.parameters();
    let (gbm, cev, nmr) =
        (Gbm::new(put.number("p1")).unwrap(), Cev::new(sigma, alpha).unwrap(), table("nmr")[0].model());
    let options: [(&dyn Model, _); 3] =
        [(&gbm, put.contract()), (&*nmr, put.with("dividend_yield", 0.01).contract()), (&cev, cev_row.contract())];
    let prices: Vec<_> = Engine::default().batch(options).map(|price| price.map_err(Error::from)).collect();
    approx::assert_abs_diff_eq!(prices[0].unwrap(), put.number("american"), epsilon = 1e-6 * put.scale());
    assert_eq!(prices[1], Err(Error::DividendYieldNotAllowed));
    approx::assert_abs_diff_eq!(prices[2].unwrap(), cev_row.number("american"), epsilon = 1e-6 * cev_row.scale());
}
