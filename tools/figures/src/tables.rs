//! The measured tables, each written between a pair of comments in its page.

use crate::models::{cev, cev_example, jump_example, kou, merton, nmr, nmr_example};
use crate::{Example, Outcome, RATE, run};
use amprice::{Contract, Engine, Gbm, Preset};
use std::fmt::Write;
use std::fs;

pub fn fill() -> Outcome {
    replace("docs/paper-figures.md", &table_1()?)?;
    replace("docs/method/paper.md", &breakdown()?)
}

/// The rows of a CSV file, without its header.
pub fn read(path: &str) -> Outcome<Vec<Vec<String>>> {
    let text = fs::read_to_string(path).map_err(|error| format!("{path}: {error}"))?;
    Ok(text.lines().skip(1).map(|line| line.split(',').map(String::from).collect()).collect())
}

fn replace(path: &str, table: &str) -> Outcome {
    const START: &str = "<!-- make figures: start -->\n";
    const END: &str = "<!-- make figures: end -->\n";
    let page = fs::read_to_string(path)?;
    let ((before, _), (_, after)) =
        page.split_once(START).zip(page.split_once(END)).ok_or(format!("{path}: no table"))?;
    fs::write(path, format!("{before}{START}\n{table}\n{END}{after}"))?;
    println!("{path}");
    Ok(())
}

fn table_1() -> Outcome<String> {
    let mut table =
        String::from("| K | σ | T | paper: binomial | paper: Hermite | ours: m = 2, N = 100 | ours: precise |\n");
    table += "| --- | --- | --- | --- | --- | --- | --- |\n";
    let mut prices = Vec::new();
    for row in read("tests/data/paper_table1.csv")? {
        let numbers = row.iter().map(|cell| cell.parse()).collect::<Result<Vec<f64>, _>>()?;
        let [strike, sigma, maturity, binomial, hermite] = numbers[..] else {
            return Err("Table 1 needs five columns".into());
        };
        let (model, put) = (Gbm::new(sigma)?, Contract::put(40.0, strike, maturity, RATE, 0.0)?);
        let (ours, precise) =
            (Engine::paper(2, 100)?.price(&model, &put)?, Engine::preset(Preset::Precise).price(&model, &put)?);
        writeln!(
            table,
            "| {strike} | {sigma} | {maturity} | {binomial:.4} | {hermite:.4} | {ours:.5} | {precise:.6} |"
        )?;
        prices.push([binomial, hermite, ours, precise]);
    }
    for (name, against) in [("binomial", 0), ("precise", 3)] {
        write!(table, "| RMSE against {name} | | |")?;
        for column in 0..4 {
            let squares: f64 = prices.iter().map(|row| (row[column] - row[against]).powi(2)).sum();
            table += &if column == against {
                " |".into()
            } else {
                format!(" {:.2e} |", (squares / prices.len() as f64).sqrt())
            };
        }
        table += "\n";
    }
    Ok(table)
}

/// The error of each order as the maturity of the paper's examples grows.
fn breakdown() -> Outcome<String> {
    let (gbm, quiet, cev, nmr, merton, kou) =
        (Gbm::new(0.2)?, Gbm::new(0.05)?, cev(1.7)?, nmr()?, merton(0.25)?, kou(0.2)?);
    let cases: [(&str, Example, &[f64]); 6] = [
        ("GBM, σ = 0.2", jump_example(&gbm), &[0.5, 5.0, 30.0]),
        ("GBM, σ = 0.05", jump_example(&quiet), &[0.1, 0.5, 2.0, 5.0]),
        ("CEV, α = 1.7", cev_example(&cev), &[1.0, 5.0, 20.0]),
        ("NMR", nmr_example(&nmr), &[0.02, 0.0833, 0.15, 0.25, 1.0]),
        ("Merton, λ = 0.25", jump_example(&merton), &[0.5, 2.0, 10.0]),
        ("Kou, λ = 0.2", jump_example(&kou), &[0.5, 2.0, 10.0]),
    ];
    let mut table = String::from("| model | T | price | m = 1 | m = 2 | m = 3 | m = 4 |\n");
    table += "| --- | --- | --- | --- | --- | --- | --- |\n";
    for (name, example, maturities) in cases {
        for &maturity in maturities {
            let put = Example { maturity, ..example }.put()?;
            let price = |engine| run(engine, example.model, |engine| engine.price(example.model, &put));
            let expected = price(Engine::preset(Preset::Accurate))?;
            write!(table, "| {name} | {maturity} | {expected:.4} |")?;
            for order in 1..=4 {
                match price(Engine::paper(order, 200)?) {
                    Ok(found) => write!(table, " {:.0e} |", found / expected - 1.0)?,
                    Err(failure) => write!(table, " ({:.0e}) |", failure.best().ok_or(failure)? / expected - 1.0)?,
                }
            }
            table += "\n";
        }
    }
    Ok(table)
}
