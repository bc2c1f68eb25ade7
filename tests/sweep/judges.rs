//! Other ways to the same numbers: a second problem with the same answer, and differences of prices.

use crate::common::{GREEKS, Row, greek, mirror, sigma, solve, with_sigma_times};
use amprice::{Greeks, Preset};

/// Where a row's right values come from. Each is solved at the precise preset.
#[derive(Clone, Copy, PartialEq)]
pub enum Judge {
    /// The row itself, which leaves the precise preset to the differences and the Fourier integral.
    Itself,
    /// Black-Scholes by its other solver: a user's diffusion goes to the grid, and `Gbm` to an integral equation.
    OtherSolver,
    /// Its [`mirror`] image. A row with dividends has none, and judges itself.
    Symmetry,
    /// Black-Scholes or Merton, for a variance that all but stands still.
    ConstantVariance,
}

impl Judge {
    pub fn for_row(self, row: &Row) -> Self {
        if self == Self::Symmetry && !row.text("dividends").is_empty() { Self::Itself } else { self }
    }

    pub fn problem(self, row: &Row) -> Row {
        match (self, row.text("model")) {
            (Self::Itself, _) => row.clone(),
            (Self::OtherSolver, "gbm") => row.with("model", "custom_gbm"),
            (Self::OtherSolver, _) => row.with("model", "gbm"),
            (Self::Symmetry, _) => mirror(row),
            (Self::ConstantVariance, "heston") => row.with("model", "gbm").with("p1", sigma(row)),
            (Self::ConstantVariance, _) => {
                row.with("model", "merton").with_parameters(&[&[sigma(row)][..], &row.list::<3>("jumps")[0]].concat())
            }
        }
    }

    /// The row's [`GREEKS`] from those of [`Judge::problem`]; `None` for one that does not follow.
    pub fn greeks(self, row: &Row, found: &Greeks) -> [Option<f64>; 8] {
        let (spot, strike) = (row.number("spot"), row.number("strike"));
        // A local volatility's mirror image moves with the spot.
        let scales = !row.text("model").starts_with("custom");
        GREEKS.map(|name| match (self, name) {
            (Self::OtherSolver, "vega") => Some(found.vega * sigma(&self.problem(row)) / sigma(row)),
            (Self::Symmetry, "delta") => scales.then_some((found.price - strike * found.delta) / spot),
            (Self::Symmetry, "gamma") => scales.then_some(found.gamma * (strike / spot).powi(2)),
            (Self::Symmetry, "rho") => Some(found.dividend_rho),
            (Self::Symmetry, "dividend_rho") => Some(found.rho),
            (Self::ConstantVariance, "vega") => None,
            _ => Some(greek(found, name)),
        })
    }

    pub fn boundary(self, row: &Row, found: f64) -> f64 {
        if self == Self::Symmetry { row.number("spot") * row.number("strike") / found } else { found }
    }
}

/// A step in calendar time that is short beside the maturity, and ends well before any dividend, pillar or edge of a window.
pub fn short_wait(row: &Row) -> f64 {
    let maturity = row.number("maturity");
    let curves = ["rate_curve", "yield_curve", "volatility_curve"].into_iter().flat_map(|column| row.list::<2>(column));
    let events = curves.map(|pillar| pillar[0]).chain(row.list::<3>("dividends").into_iter().map(|paid| paid[0]));
    let events = events.chain(row.list::<2>("exercise").into_iter().flatten().filter(|&edge| edge > 0.0));
    (1e-2 * maturity).min(0.2 * events.fold(maturity, f64::min))
}

/// The same option after `wait` years, which end before any dividend, pillar or edge of a window.
pub fn later(row: &Row, wait: f64) -> Row {
    let dividends = row.list("dividends").into_iter().map(|[time, cash, share]| [time - wait, cash, share]);
    let later = row.with("maturity", row.number("maturity") - wait).with_list("dividends", &Vec::from_iter(dividends));
    let windows = row.list("exercise").into_iter().map(|window: [f64; 2]| window.map(|edge| edge - wait));
    let later = later.with_list("exercise", &Vec::from_iter(windows));
    [("rate_curve", 1), ("yield_curve", 1), ("volatility_curve", 2)].into_iter().fold(
        later,
        |later, (column, power)| {
            let pillars = row.list::<2>(column);
            let moved = |&[time, value]: &[f64; 2]| {
                let mean = (time * value.powi(power) - wait * pillars[0][1].powi(power)) / (time - wait);
                [time - wait, if power == 2 { mean.sqrt() } else { mean }]
            };
            later.with_list(column, &Vec::from_iter(pillars.iter().map(moved)))
        },
    )
}

/// A Greek from precise prices, and its uncertainty: it lies between the two one-sided differences, which holds at
/// a kink too, and each price may be out by its promise. `None` if a price is flagged.
pub fn difference(row: &Row, name: &str, price: f64) -> Option<(f64, f64)> {
    let maturity = row.number("maturity");
    let bump = match name {
        "delta" => 2e-3 * row.number("spot") * maturity.sqrt(),
        "theta" => short_wait(row),
        "vega" => 1e-2 * sigma(row),
        _ => 1.5e-3,
    };
    let [up, down] = [bump, -bump].map(|bump| {
        let moved = |column| row.with(column, row.number(column) + bump);
        let other = match name {
            "delta" => moved("spot"),
            "theta" => later(row, bump),
            "vega" => with_sigma_times(row, 1.0 + bump / sigma(row)),
            "rho" => moved("rate"),
            _ => moved("dividend_yield"),
        };
        solve(&other, Preset::Precise, |engine, model, contract| engine.price(model, contract)).ok()
    });
    let (forward, backward) = ((up? - price) / bump, (price - down?) / bump);
    let noise = row.allowed("price", Preset::Precise, price) / bump;
    Some((0.5 * (forward + backward), 0.5 * (forward - backward).abs() + noise))
}
