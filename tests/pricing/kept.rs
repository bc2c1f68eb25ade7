//! A solution that is kept and repriced.

use crate::common::{MODELS, ordinary, promise, solve, table};
use amprice::{Error, Preset};

#[test]
fn a_solution_kept_at_another_spot_gives_the_tables_values() {
    let rows =
        MODELS.into_iter().flat_map(|name| ordinary(name).into_iter().step_by(if name == "gbm" { 1 } else { 6 }));
    for (index, row) in rows.chain(table("gbm_negative_rates")).enumerate() {
        let (name, spot) = (row.text("model"), row.number("spot"));
        let elsewhere = row.with("spot", [0.7, 0.99, 1.3][index % 3] * spot);
        let solved =
            solve(&elsewhere, Preset::Accurate, |engine, model, contract| engine.solve(model, contract)).unwrap();
        let quote = solved.quote(spot).unwrap_or_else(|failure| panic!("{failure}: {row:?}"));
        let allowed = promise(name, Preset::Accurate) * row.scale() + row.number("error");
        assert!((quote.price - row.number("american")).abs() <= allowed, "{quote:?}: {row:?}");
        if !row.text("delta").is_empty() {
            assert!((quote.delta - row.number("delta")).abs() <= 2e-3, "{quote:?}: {row:?}");
            assert!(
                (quote.gamma - row.number("gamma")).abs() <= 2e-2 * (row.number("gamma") + 1.0 / spot),
                "{quote:?}: {row:?}"
            );
        }
    }
}

#[test]
fn it_knows_its_boundary_and_its_range() {
    let row = &table("gbm_boundaries")[0];
    let solved = solve(row, Preset::Accurate, |engine, model, contract| engine.solve(model, contract)).unwrap();
    approx::assert_abs_diff_eq!(solved.region().unwrap().upper, row.number("boundary"), epsilon = 4e-4);
    let inside = solved.quote(30.0).unwrap();
    assert_eq!([inside.price, inside.delta, inside.gamma], [10.0, -1.0, 0.0]);
    for (spot, error) in
        [(19.0, Error::SpotOutOfRange), (81.0, Error::SpotOutOfRange), (f64::NAN, Error::SpotNotFinite)]
    {
        assert_eq!(solved.quote(spot).map_err(Error::from), Err(error));
    }
}
