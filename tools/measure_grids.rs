//! The cost and the errors of a grid on seeded desk-like options. `tools/vary_grid_constants.py` runs it.
//!
//! The argument is `one_factor` or `two_factor`. Each result of `Accurate` is compared with that of `Precise`.

#[path = "../tests/common/mod.rs"]
mod common;
#[allow(dead_code)]
#[path = "../tests/sweep/regimes.rs"]
mod regimes;

use amprice::{Engine, Error, Preset};
use common::{GREEKS, Row, greek, with_workspace};
use regimes::Lists;
use std::time::Instant;

/// The outputs of one kind of call, by their names.
type Call = fn(&Row, &mut Engine) -> Result<Vec<(&'static str, f64)>, Error>;

const CALLS: [(&str, Call, usize); 3] = [("price", price, 1), ("Greeks", greeks, 4), ("boundary", boundary, 8)];

fn price(row: &Row, engine: &mut Engine) -> Result<Vec<(&'static str, f64)>, Error> {
    Ok(vec![("price", engine.price(&*row.model(), &row.contract())?)])
}

fn greeks(row: &Row, engine: &mut Engine) -> Result<Vec<(&'static str, f64)>, Error> {
    let found = engine.greeks(&*row.model(), &row.contract())?;
    Ok(GREEKS.map(|name| (name, greek(&found, name))).to_vec())
}

fn boundary(row: &Row, engine: &mut Engine) -> Result<Vec<(&'static str, f64)>, Error> {
    let mut found = [0.0];
    engine.boundary(&*row.model(), &row.contract(), &[0.0], &mut found)?;
    Ok(vec![("boundary", found[0].min(20.0 * row.number("strike")))])
}

fn main() {
    let (models, count): (&[&str], _) = match std::env::args().nth(1).as_deref() {
        Some("two_factor") => (&["heston", "dmr", "bates"], 96),
        _ => (&["cev", "nmr", "custom_svi", "merton", "kou"], 1200),
    };
    let mut random = fastrand::Rng::with_seed(1);
    let lists = |index: usize| if index % 7 == 6 { Lists::Any } else { Lists::None };
    let draw = |index: usize| regimes::draw(models[index % models.len()], lists(index), index, &mut random);
    let rows = Vec::from_iter((0..count).map(draw));
    for (name, call, stride) in CALLS {
        let (mut log_seconds, mut flagged, mut worst) = (0.0, 0, 0.0f64);
        for row in rows.iter().step_by(stride) {
            let [(found, seconds), (right, _)] = [Preset::Accurate, Preset::Precise].map(|preset| {
                with_workspace(Engine::preset(preset), &*row.model(), |engine| {
                    let start = Instant::now();
                    (call(row, engine), start.elapsed().as_secs_f64())
                })
            });
            (log_seconds, flagged) = (log_seconds + seconds.ln(), flagged + usize::from(found.is_err()));
            for (&(output, found), &(_, right)) in found.iter().flatten().zip(right.iter().flatten()) {
                worst = worst.max((found - right).abs() / row.allowed(output, Preset::Accurate, right));
            }
        }
        let typical = 1e6 * (log_seconds / count.div_ceil(stride) as f64).exp();
        print!("{name}: {typical:.0} us, worst {worst:.2}, {flagged} flagged | ");
    }
    println!();
}
