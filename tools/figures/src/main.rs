//! Redraws the manual's figures, and its tables on the paper, from the library. Run it from the project's root.

mod dividends;
mod gbm;
mod models;
mod plot;
mod reference;
mod speed;
mod tables;

use amprice::{Contract, Engine, Model, Preset};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;
type Points = Vec<(f64, f64)>;

/// The paper's rate in its GBM, DMR, Merton and Kou examples.
const RATE: f64 = 0.0488;

fn main() -> Outcome {
    gbm::draw()?;
    models::draw()?;
    dividends::draw()?;
    speed::draw()?;
    tables::fill()
}

/// Runs `body` on the engine with the workspace that the model needs.
fn run<T>(engine: Engine, model: &dyn Model, body: impl FnOnce(&mut Engine) -> T) -> T {
    let mut bytes = vec![0; engine.workspace_size(model)];
    body(&mut engine.with_workspace(&mut bytes))
}

/// The ends of `steps` equal steps from 0 to `end`.
fn grid(end: f64, steps: usize) -> Vec<f64> {
    (0..=steps).map(|step| end * (step as f64 / steps as f64)).collect()
}

/// A put at the money, under a model.
#[derive(Clone, Copy)]
struct Example<'a> {
    model: &'a dyn Model,
    strike: f64,
    maturity: f64,
    rate: f64,
    dividend_yield: f64,
}

impl Example<'_> {
    fn put(&self) -> Outcome<Contract> {
        Ok(Contract::put(self.strike, self.strike, self.maturity, self.rate, self.dividend_yield)?)
    }

    fn boundary(&self, engine: Engine, steps: usize) -> Outcome<Points> {
        let (times, put) = (grid(self.maturity, steps), self.put()?);
        let mut boundary = vec![0.0; times.len()];
        run(engine, self.model, |engine| engine.boundary(self.model, &put, &times, &mut boundary))?;
        Ok(times.into_iter().zip(boundary).collect())
    }

    /// At the paper's order, m = 2.
    fn paper_boundary(&self, steps: usize) -> Outcome<Points> {
        self.boundary(Engine::paper(2, steps)?, steps)
    }

    fn true_boundary(&self, steps: usize) -> Outcome<Points> {
        self.boundary(Engine::preset(Preset::Accurate), steps)
    }
}
