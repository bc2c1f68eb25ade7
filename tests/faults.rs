//! Inputs on which a solver is apt to go wrong unnoticed, each with its right value.

mod common;

use amprice::{Error, Preset, Real, Risk};
use common::{RISKS, Row, greek, table, widen, with_workspace};

fn preset(row: &Row) -> Preset {
    match row.text("preset") {
        "fast" => Preset::Fast,
        "accurate" => Preset::Accurate,
        _ => Preset::Precise,
    }
}

/// The row's `output`, from its `function`.
fn answer<R: Real>(row: &Row) -> Result<f64, Error> {
    let (model, contract, input) = (&*row.model::<R>(), &row.contract(), || R::of(row.number("input")));
    let found = with_workspace(amprice::Engine::preset(preset(row)), model, |engine| {
        Ok::<_, Error>(match row.text("function").trim_end_matches("_f32") {
            "price" => engine.price(model, contract)?,
            "greeks" => greek(&engine.greeks(model, contract)?, row.text("output")),
            "implied_vol" => engine.implied_volatility(model, contract, input())?,
            "risk" => {
                let Risk { vanna, volga, charm, dividend_risk, .. } = engine.risk(model, contract)?;
                [vanna, volga, charm, dividend_risk][RISKS.iter().position(|&name| name == row.text("output")).unwrap()]
            }
            "kept_quotes" => {
                let quote = engine.solve(model, contract)?.quote(input())?;
                if row.text("output") == "delta" { quote.delta } else { quote.gamma }
            }
            "kept" => engine.solve(model, contract)?.quote(input())?.price,
            _ => {
                let mut boundary = [R::of(0.0)];
                engine.boundary(model, contract, &[input()], &mut boundary)?;
                boundary[0]
            }
        })
    });
    found.map(widen)
}

/// Within the boundary's own tolerance of it, gamma and theta may be those of either side.
fn is_at_boundary(row: &Row) -> bool {
    let today = row.with("function", "boundary").with("preset", "precise").with("input", 0);
    let boundary = answer::<f64>(&today).unwrap();
    let spot = row.number(if row.text("function") == "kept_quotes" { "input" } else { "spot" });
    (spot - boundary).abs() <= row.allowed("boundary", preset(row), boundary)
}

#[test]
fn every_row_gets_its_right_value() {
    let mut flagged = Vec::new();
    for row in table("faults") {
        let output = row.text("output");
        match if row.text("function").ends_with("_f32") { answer::<f32>(&row) } else { answer::<f64>(&row) } {
            Ok(found) => assert!(
                row.keeps_promise(output, preset(&row), found, row.number("right"))
                    || (matches!(output, "gamma" | "theta") && is_at_boundary(&row)),
                "{found}: {row}"
            ),
            Err(error) => {
                assert_eq!(row.text("may_flag"), "1", "{error}: {row}");
                flagged.push(row.to_string());
            }
        }
    }
    assert!(flagged.len() <= 5, "{flagged:#?}");
}
