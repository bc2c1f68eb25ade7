//! Many options in one call.

use super::markets::{plain, traded};
use crate::common::{GREEKS, MODELS, Row, greek, ordinary, promise, solve, table, with_workspace};
use amprice::{Cev, Contract, Engine, Error, Gbm, Model, Preset};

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

/// A put and a call at each strike.
fn strip(row: &Row, strikes: &[f64]) -> Vec<Row> {
    strikes
        .iter()
        .flat_map(|strike| ["put", "call"].map(|kind| row.with("strike", strike).with("kind", kind)))
        .collect()
}

#[test]
fn a_chain_longer_than_one_shared_solve_gives_each_strike_once() {
    let (row, strikes) = (plain(), Vec::from_iter((0..2500).map(|index| 20.0 + 0.2 * f64::from(index))));
    let mut found = vec![Vec::new(); strikes.len()];
    solve(&row, Preset::Accurate, |engine, model, contract| {
        engine.chain(model, contract, &strikes, |index, price| found[index].push(price.unwrap()))
    })
    .unwrap();
    for (strike, found) in strikes.iter().zip(found) {
        let single = row.with("strike", strike);
        assert!(
            found.len() == 1 && (found[0] - single.price(Preset::Accurate).unwrap()).abs() <= 2e-6 * single.scale()
        );
    }
}

#[test]
fn batch_greeks_are_the_single_ones_whether_or_not_they_share_a_solve() {
    for market in traded() {
        let (model, mut rows) = (
            market.model::<f64>(),
            strip(&market, &[80.0, 85.0, 90.0, 95.0, 100.0, 105.0, 110.0, 115.0, 120.0, 125.0, 450.0]),
        );
        rows.insert(3, market.with("maturity", 0.3));
        let options = Vec::from_iter(rows.iter().map(|row| (&*model, row.contract())));
        let mut found = vec![Vec::new(); rows.len()];
        with_workspace(Engine::default(), &*model, |engine| {
            engine.batch_greeks(&options, |index, greeks| found[index].push(greeks))
        });
        for (row, found) in rows.iter().zip(found) {
            let single =
                solve(row, Preset::Accurate, |engine, model, contract| engine.greeks(model, contract)).unwrap();
            let [Ok(batched)] = found[..] else { panic!("{found:?}: {row:?}") };
            for name in GREEKS {
                let (found, right) = (greek(&batched, name), greek(&single, name));
                assert!(
                    (found - right).abs() <= 2.0 * row.allowed(name, Preset::Accurate, right),
                    "{name} {found} for {right}: {row:?}"
                );
            }
        }
    }
}

#[test]
fn batch_volatilities_are_the_smile_in_any_order_and_a_bad_quote_spoils_only_itself() {
    let mut random = fastrand::Rng::with_seed(2);
    for market in [plain(), plain().with("dividends", "0.2:1:0;0.7:1:0")] {
        let smile = |row: Row| row.with("p1", 0.25 + 0.4 * (row.number("strike") / 110.0).ln().powi(2));
        let rows = strip(&market, &Vec::from_iter((12..26).map(|step| 5.0 * f64::from(step)))).into_iter().map(smile);
        let mut rows = Vec::from_iter(rows.map(|row| row.with("quote", row.price(Preset::Precise).unwrap())));
        rows[9] = rows[9].with("quote", -1);
        let model = market.model::<f64>();
        for _ in 0..3 {
            let quotes = Vec::from_iter(rows.iter().map(|row| (&*model, row.contract(), row.number("quote"))));
            let mut found = vec![None; rows.len()];
            with_workspace(Engine::default(), &*model, |engine| {
                engine
                    .batch_implied_volatility(&quotes, |index, sigma| found[index] = Some(sigma.map_err(Error::from)));
            });
            for (row, sigma) in rows.iter().zip(found) {
                match sigma.unwrap() {
                    sigma if row.number("quote") < 0.0 => assert_eq!(sigma, Err(Error::PriceTooLow)),
                    sigma => approx::assert_relative_eq!(sigma.unwrap(), row.number("p1"), max_relative = 2e-4),
                }
            }
            random.shuffle(&mut rows);
        }
    }
}

#[test]
fn a_contract_gives_its_terms_and_checks_new_ones() {
    let put = Contract::put(1.0, 2.0, 3.0, 0.04, 0.05).unwrap();
    assert_eq!(
        [put.spot(), put.strike(), put.maturity(), put.rate(), put.dividend_yield()],
        [1.0, 2.0, 3.0, 0.04, 0.05]
    );
    let call = Contract::call(6.0, 7.0, 8.0, 0.09, 0.1).unwrap();
    let moved = put
        .with_side(call.side())
        .with_spot(6.0)
        .and_then(|it| it.with_strike(7.0)?.with_maturity(8.0)?.with_rate(0.09));
    assert_eq!(moved.unwrap().with_dividend_yield(0.1), Ok(call));
    assert_eq!(put.with_spot(-1.0), Err(Error::SpotNegative));
}
