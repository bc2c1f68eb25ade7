//! The outputs on the way from quotes to risk: the implied yield, batches, and the Greeks of second order.

use super::judges::{Judge, later, short_wait};
use super::outputs::{Case, greeks};
use super::tally::Tally;
use crate::common::{Row, log_uniform, sigma, solve, with_sigma_times};
use amprice::{Error, Preset};
use fastrand::Rng;

const PRESET: Preset = Preset::Accurate;
/// The promise of a risk, as a share of its size plus its floor.
const RISK_PROMISE: f64 = 0.02;
/// The relative step in sigma and in the dividends: short for the curvature, and long for the judge's own error.
const STEP: f64 = 0.02;
/// The strikes and sigmas of a batch, as factors on the row's, which comes last.
const NEIGHBOURS: [(f64, f64); 4] = [(0.94, 1.06), (0.96, 1.03), (0.98, 1.01), (1.0, 1.0)];

/// The sigma of a lognormal volatility of 1 at the spot.
pub fn unit_sigma(row: &Row) -> f64 {
    let power = match row.text("model") {
        "cev" => row.number("p2") / 2.0,
        "nmr" => row.number("p6"),
        "dmr" => 0.5,
        _ => 1.0,
    };
    row.number("spot").powf(1.0 - power)
}

impl Case<'_> {
    /// The judge's price, delta and vega of another row, unless that is exercised at once.
    fn held(&self, row: &Row) -> Option<[f64; 3]> {
        let found = self.judge.greeks(row, &greeks(&self.judge.problem(row), Preset::Precise).ok()?);
        let [price, delta, vega] = [found[0]?, found[2]?, found[5]?];
        (price > row.payoff() + self.allowed("price", Preset::Precise, price)).then_some([price, delta, vega])
    }

    /// Each lies between the two one-sided differences of the judge's results.
    pub fn risk(&self, tally: &mut Tally) {
        let row = self.row;
        // A user's model has no one scale for the floors, and another v0 would leave the variance constant no longer.
        if row.text("model").starts_with("custom") || self.judge == Judge::ConstantVariance {
            return;
        }
        let Some(centre) = self.held(row) else { return };
        let slopes = |step: f64, moved: &dyn Fn(f64) -> Row| {
            let [up, down] = [self.held(&moved(step))?, self.held(&moved(-step))?];
            Some([0, 1, 2].map(|at| [(up[at] - centre[at]) / step, (centre[at] - down[at]) / step]))
        };
        let with_more_dividends = |change: f64| {
            let scaled = |[time, cash, share]: [f64; 3]| [time, cash * (1.0 + change), share * (1.0 + change)];
            row.with_list("dividends", &Vec::from_iter(row.list("dividends").into_iter().map(scaled)))
        };
        let in_sigma = slopes(STEP * sigma(row), &|change| with_sigma_times(row, 1.0 + change / sigma(row)));
        let Some([_, vanna, volga]) = in_sigma else { return };
        let charm = slopes(short_wait(row), &|wait| later(row, wait)).map(|slopes| slopes[1]);
        let dividend_risk = match row.text("dividends") {
            "" => Some([0.0; 2]),
            _ => slopes(STEP, &with_more_dividends).map(|slopes| slopes[0]),
        };
        let outcome = solve(row, PRESET, |engine, model, contract| engine.risk(model, contract));
        let Some(risk) = tally.call(outcome, &self.name("risk", PRESET)) else { return };
        tally.compared += 1;
        let (strike, unit) = (row.number("strike"), unit_sigma(row));
        for (output, found, ends, floor) in [
            ("vanna", risk.vanna, Some(vanna), 0.3 / unit),
            ("volga", risk.volga, Some(volga), 0.5 * strike / (unit * unit)),
            ("charm", risk.charm, charm, 0.1),
            ("dividend risk", risk.dividend_risk, dividend_risk, 1e-3 * strike),
        ] {
            let Some([a, b]) = ends else { continue };
            let right = found.clamp(a.min(b), a.max(b));
            tally.check(found, right, RISK_PROMISE * (right.abs() + floor), &self.name(output, PRESET));
        }
    }

    /// From the judge's prices of a put and a call at the money, and poor hints.
    pub fn implied_yield(&self, tally: &mut Tally, random: &mut Rng) {
        let row = &self.row.with("strike", self.row.text("spot"));
        let [Some(put), Some(call)] = ["put", "call"].map(|kind| self.held(&row.with("kind", kind))) else { return };
        let allowed = self.allowed("price", PRESET, 0.0) / self.row.scale();
        // Sigma has to move both prices, and by well more than a change of the yield can undo.
        if matches!(row.text("model"), "nmr" | "dmr")
            || 0.01 * sigma(row) * put[2].min(call[2]) < 10.0 * allowed * row.scale()
        {
            return;
        }
        let hint = log_uniform(random, 0.5, 2.0);
        let hinted = with_sigma_times(row, hint).with("dividend_yield", 0);
        let outcome =
            solve(&hinted, PRESET, |engine, model, contract| engine.implied_yield(model, contract, put[0], call[0]));
        let name = || format!("implied yield for {} and {} with the hint times {hint}: {row}", put[0], call[0]);
        let Some(found) = tally.call(outcome, &name) else { return };
        tally.compared += 1;
        let unit = if row.text("model").starts_with("custom") { hint } else { 1.0 };
        tally.check(found.sigma * unit, sigma(row), row.allowed("sigma", PRESET, sigma(row)), &name);
        tally.check(
            found.dividend_yield,
            row.number("dividend_yield"),
            100.0 * allowed / row.number("maturity"),
            &name,
        );
    }

    /// The Greeks and the sigma of an entry that comes after neighbours, with which it shares work.
    pub fn batches(&self, tally: &mut Tally) {
        let (row, last) = (self.row, NEIGHBOURS.len() - 1);
        let (Some(price), Some(vega)) = (self.right[0], self.right[5]) else { return };
        let rows = NEIGHBOURS
            .map(|(strike, factor)| with_sigma_times(row, factor).with("strike", strike * row.number("strike")));
        let mut outcome = Err(Error::LengthMismatch);
        solve(row, PRESET, |engine, model, _| {
            engine.batch_greeks(&rows.each_ref().map(|row| (model, row.contract())), |index, found| {
                outcome = if index == last { found.map_err(Error::from) } else { outcome };
            })
        });
        if let Some(found) = tally.call(outcome, &self.name("Greeks in a batch", PRESET)) {
            tally.compared += 1;
            self.check_greeks(tally, &found, PRESET, " in a batch");
        }

        let allowed = self.allowed("price", PRESET, price);
        if 0.01 * sigma(row) * vega <= 3.0 * allowed {
            return;
        }
        let mut outcome = Err(Error::LengthMismatch);
        solve(row, PRESET, |engine, model, _| {
            let mut quotes = rows.each_ref().map(|row| (model, row.contract(), row.price(Preset::Fast).unwrap_or(0.0)));
            quotes[last].2 = price;
            engine.batch_implied_volatility(&quotes, |index, found| {
                outcome = if index == last { found.map_err(Error::from) } else { outcome };
            })
        });
        let name = self.name("sigma in a batch", PRESET);
        if let Some(found) = tally.call(outcome, &name) {
            tally.compared += 1;
            tally.check(found, sigma(row), 1.05 * allowed / vega, &name);
        }
    }
}
