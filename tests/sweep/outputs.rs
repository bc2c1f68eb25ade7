//! Asks every preset for every output of one option, and holds each to its promise.

use super::judges::{Judge, difference};
use super::tally::Tally;
use crate::common::{GREEKS, PRESETS, Row, fourier, greek, log_uniform, sigma, solve, with_sigma_times};
use amprice::{Error, Greeks, Preset};
use fastrand::Rng;

/// A boundary further from the strike than this factor decides nothing, and all such count as equal.
const REMOTE: f64 = 20.0;

#[derive(Default)]
pub struct Tallies {
    /// Alone, in a chain, and from a kept solution.
    pub prices: Tally,
    pub greeks: Tally,
    pub boundaries: Tally,
    pub implied: Tally,
    pub risks: Tally,
    pub yields: Tally,
    pub batches: Tally,
}

impl Tallies {
    pub fn all(&self) -> [&Tally; 7] {
        [&self.prices, &self.greeks, &self.boundaries, &self.implied, &self.risks, &self.yields, &self.batches]
    }

    pub fn sum(&self, count: impl Fn(&Tally) -> usize) -> usize {
        self.all().into_iter().map(count).sum()
    }

    pub fn worst(&self) -> f64 {
        self.all().into_iter().map(|tally| tally.worst).fold(0.0, f64::max)
    }
}

pub fn greeks(row: &Row, preset: Preset) -> Result<Greeks, Error> {
    Ok(solve(row, preset, |engine, model, contract| engine.greeks(model, contract))?)
}

fn boundaries<const N: usize>(row: &Row, preset: Preset, times: [f64; N]) -> Result<[f64; N], Error> {
    let mut found = [0.0; N];
    solve(row, preset, |engine, model, contract| engine.boundary(model, contract, &times, &mut found)).map(|()| found)
}

/// Moves the spot to just outside today's boundary, where the Greeks are hardest, if that is within reach.
pub fn near_boundary(row: Row, random: &mut Rng) -> Row {
    let outward = if row.text("kind") == "put" { 1.0 } else { -1.0 };
    let gap = log_uniform(random, 3e-4, 0.1) * row.number("maturity").sqrt().min(1.0);
    match boundaries(&row, Preset::Accurate, [0.0]) {
        Ok([boundary]) if (boundary / row.number("spot")).ln().abs() < 0.7 => {
            row.with("spot", boundary * (1.0 + outward * gap))
        }
        _ => row,
    }
}

/// One option under trial.
pub struct Case<'a> {
    pub row: &'a Row,
    pub judge: Judge,
    /// The judge's problem.
    other: Row,
    /// The row's [`GREEKS`], as far as the judge gives them.
    pub right: [Option<f64>; 8],
}

impl<'a> Case<'a> {
    pub fn new(row: &'a Row, judge: Judge) -> Self {
        let judge = judge.for_row(row);
        let other = judge.problem(row);
        let right = greeks(&other, Preset::Precise).map_or([None; 8], |found| judge.greeks(row, &found));
        Self { row, judge, other, right }
    }

    /// With the right price alone.
    pub fn for_price(row: &'a Row, judge: Judge) -> Self {
        let (judge, mut right) = (judge.for_row(row), [None; 8]);
        let other = judge.problem(row);
        right[0] = other.price(Preset::Precise).ok();
        Self { row, judge, other, right }
    }

    /// Checks the price, and one other output, which goes by the index.
    pub fn check(&self, index: usize, tallies: &mut Tallies, random: &mut Rng) {
        self.price(&mut tallies.prices);
        match index % 8 {
            0 | 3 => {
                let is_traded = !matches!(self.row.text("model"), "nmr" | "dmr");
                let greeks = ["delta", "theta", "vega", "rho", "dividend_rho"];
                self.greeks(&mut tallies.greeks, greeks[random.usize(..4 + usize::from(is_traded))]);
            }
            1 => self.boundary(&mut tallies.boundaries, random),
            2 => self.implied(&mut tallies.implied, random),
            4 => self.risk(&mut tallies.risks),
            5 => self.implied_yield(&mut tallies.yields, random),
            6 => self.batches(&mut tallies.batches),
            _ => self.shared_solves(&mut tallies.prices, PRESETS[random.usize(..2)]),
        }
    }

    /// The presets that the judge can speak for.
    fn presets(&self) -> impl Iterator<Item = Preset> {
        PRESETS.into_iter().take(if self.judge == Judge::Itself { 2 } else { 3 })
    }

    pub fn name(&self, output: &str, preset: Preset) -> impl Fn() -> String {
        move || format!("{output} at {preset:?}: {}", self.row)
    }

    /// The preset's promise, and the judge's.
    pub fn allowed(&self, output: &str, preset: Preset, right: f64) -> f64 {
        let judged = self.row.with("model", self.other.text("model"));
        self.row.allowed(output, preset, right) + judged.allowed(output, Preset::Precise, right)
    }

    pub fn check_price(&self, tally: &mut Tally, output: &str, preset: Preset, outcome: Result<f64, Error>) {
        let name = self.name(output, preset);
        if let Some((found, right)) = tally.call(outcome, &name).zip(self.right[0]) {
            tally.compared += 1;
            tally.check(found, right, self.allowed("price", preset, right), &name);
        }
    }

    pub fn price(&self, tally: &mut Tally) {
        for preset in self.presets() {
            self.check_price(tally, "price", preset, self.row.price(preset).map_err(Error::from));
        }
    }

    /// The same price from the middle of a chain, and from a solution kept at another spot.
    pub fn shared_solves(&self, tally: &mut Tally, preset: Preset) {
        let (spot, strike) = (self.row.number("spot"), self.row.number("strike"));
        // Enough strikes for the solves to be shared, with two factors and cash dividends too.
        let strikes = Vec::from_iter((-13..11).map(|step| strike * (1.0 + 0.01 * f64::from(step))));
        let mut middle = Err(Error::LengthMismatch);
        let outcome = solve(self.row, preset, |engine, model, contract| {
            engine.chain(model, contract, &strikes, |index, price| {
                if strikes[index] == strike {
                    middle = price.map_err(Error::from);
                }
            })
        });
        self.check_price(tally, "price in a chain", preset, outcome.and(middle));
        let elsewhere = self.row.with("spot", spot * (1.0 + 0.02 * self.row.number("maturity").sqrt()));
        let kept = solve(&elsewhere, preset, |engine, model, contract| engine.solve(model, contract));
        self.check_price(tally, "kept price", preset, kept.and_then(|kept| Ok(kept.quote(spot)?.price)));
    }

    /// Against the judge and the Fourier integral; and the Greek `differenced` against differences of prices.
    pub fn greeks(&self, tally: &mut Tally, differenced: &str) {
        let european = fourier::european(self.row);
        for preset in PRESETS {
            let Some(found) = tally.call(greeks(self.row, preset), &self.name("Greeks", preset)) else { continue };
            let is_judged = self.presets().any(|other| other == preset) && self.right[0].is_some();
            let mut is_compared = is_judged;
            if is_judged {
                self.check_greeks(tally, &found, preset, "");
            }
            if let Some(right) = european {
                let allowed = self.row.allowed("european", preset, right);
                tally.check(found.european, right, allowed, &self.name("european against Fourier", preset));
            }
            if preset == Preset::Precise
                && let Some((right, uncertainty)) = difference(self.row, differenced, found.price)
            {
                let (allowed, output) =
                    (self.row.allowed(differenced, preset, right), format!("differenced {differenced}"));
                let found = greek(&found, differenced);
                tally.check(
                    found,
                    found.clamp(right - uncertainty, right + uncertainty),
                    allowed,
                    &self.name(&output, preset),
                );
                is_compared = true;
            }
            tally.compared += usize::from(is_compared);
        }
    }

    /// `how` follows each output's name in a report.
    pub fn check_greeks(&self, tally: &mut Tally, found: &Greeks, preset: Preset, how: &str) {
        for (output, right) in GREEKS.into_iter().zip(self.right) {
            let Some(right) = right else { continue };
            let (found, allowed) = (greek(found, output), self.allowed(output, preset, right));
            if (found - right).abs() <= allowed || !self.has_two_values(output, preset) {
                tally.check(found, right, allowed, &self.name(&format!("{output}{how}"), preset));
            }
        }
    }

    /// At the boundary gamma and theta may be those of either side. With both rates zero, so may the rhos.
    fn has_two_values(&self, output: &str, preset: Preset) -> bool {
        let row = self.row;
        match output {
            "gamma" | "theta" => {
                let finest =
                    boundaries(row, Preset::Precise, [0.0]).or_else(|_| boundaries(row, Preset::Accurate, [0.0]));
                finest.is_ok_and(|[boundary]| {
                    (row.number("spot") - boundary).abs() <= row.allowed("boundary", preset, boundary)
                })
            }
            "rho" | "dividend_rho" => row.number("rate") == 0.0 && row.number("dividend_yield") == 0.0,
            _ => false,
        }
    }

    /// Today or at the edge of a window, at a random time, and late in the option's life.
    pub fn boundary(&self, tally: &mut Tally, random: &mut Rng) {
        let (strike, late) = (self.row.number("strike"), 1.0 - log_uniform(random, 1e-3, 0.1));
        let times = [0.0, random.f64(), late].map(|share| share * self.row.number("maturity"));
        let edges = Vec::from_iter(self.row.list::<2>("exercise").into_iter().flatten());
        let edge = random.choice(edges).filter(|edge| (0.0..=self.row.number("maturity")).contains(edge));
        let times = [edge.unwrap_or(times[0]), times[1], times[2]];
        let right = boundaries(&self.other, Preset::Precise, times);
        for preset in self.presets() {
            let output = format!("boundary at {times:?}");
            let name = self.name(&output, preset);
            let Some((found, right)) = tally.call(boundaries(self.row, preset, times), &name).zip(right.ok()) else {
                continue;
            };
            tally.compared += 1;
            for (found, right) in found.into_iter().zip(right.map(|right| self.judge.boundary(self.row, right))) {
                let [found, right] = [found, right].map(|boundary| boundary.clamp(strike / REMOTE, strike * REMOTE));
                // A mirrored call takes its put's error relative to the put's strike, not to its boundary.
                let magnified = if self.judge == Judge::Symmetry { (right / strike).max(1.0) } else { 1.0 };
                let judges = self.allowed("boundary", Preset::Precise, right)
                    - self.row.allowed("boundary", Preset::Precise, right);
                tally.check(found, right, self.row.allowed("boundary", preset, right) + magnified * judges, &name);
            }
        }
    }

    /// From the judge's price and a poor hint, at each preset whose promise can resolve 1% of sigma.
    pub fn implied(&self, tally: &mut Tally, random: &mut Rng) {
        let (Some(price), Some(vega), right) = (self.right[0], self.right[5], sigma(self.row)) else { return };
        let is_own = self.row.text("model").starts_with("custom");
        let hint = log_uniform(random, 0.5, 2.0);
        let (hinted, unit) = (with_sigma_times(self.row, hint), if is_own { hint } else { 1.0 });
        for preset in
            PRESETS.into_iter().filter(|&preset| 0.01 * right * vega > 3.0 * self.allowed("price", preset, price))
        {
            let output = format!("sigma for {price} with the hint times {hint}");
            let name = self.name(&output, preset);
            let outcome =
                solve(&hinted, preset, |engine, model, contract| engine.implied_volatility(model, contract, price));
            if let Some(found) = tally.call(outcome, &name) {
                tally.compared += 1;
                // The price comes back within its promise, which is the tighter of the two here.
                tally.check(found * unit, right, 1.05 * self.allowed("price", preset, price) / vega, &name);
            }
        }
    }
}
