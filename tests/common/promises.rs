//! The largest error that each preset allows in each output.

use super::{PRESETS, Row};
use amprice::{Greeks, Preset};

/// The fields of [`Greeks`], by their columns' names.
pub const GREEKS: [&str; 8] = ["price", "european", "delta", "gamma", "theta", "vega", "rho", "dividend_rho"];

/// The fields of [`amprice::Risk`] beside its Greeks.
pub const RISKS: [&str; 4] = ["vanna", "volga", "charm", "dividend_risk"];

/// The field with this name.
pub fn greek<R: Copy>(greeks: &Greeks<R>, name: &str) -> R {
    let Greeks { price, european, delta, gamma, theta, vega, rho, dividend_rho, .. } = *greeks;
    [price, european, delta, gamma, theta, vega, rho, dividend_rho][GREEKS.iter().position(|&x| x == name).unwrap()]
}

pub fn has_two_factors(model: &str) -> bool {
    matches!(model, "dmr" | "heston" | "bates")
}

fn pick(preset: Preset, promises: [f64; 3]) -> f64 {
    promises[PRESETS.iter().position(|&other| other == preset).unwrap()]
}

/// A preset's largest price error under a model with no schedule, as a fraction of max(spot, strike).
pub fn promise(model: &str, preset: Preset) -> f64 {
    let one_factor = [1e-4, 1e-6, if model == "gbm" { 1e-8 } else { 1e-7 }];
    pick(preset, if has_two_factors(model) { [2e-4, 2e-5, 2e-6] } else { one_factor })
}

impl Row {
    /// The largest error of `output`, whose true value is `right`, in the output's own units. It is one of [`GREEKS`] or [`RISKS`],
    /// `american`, `boundary`, or `sigma` for an implied volatility.
    pub fn allowed(&self, output: &str, preset: Preset, right: f64) -> f64 {
        let (model, strike) = (self.text("model"), self.number("strike"));
        let greek = |floor: f64| {
            pick(preset, if has_two_factors(model) { [5e-2, 1e-2, 1e-2] } else { [2e-2, 2e-3, 2e-3] })
                * (right.abs() + floor)
        };
        match output {
            "price" | "american" | "european" if model == "gbm" && self.has_schedule() => {
                promise("custom_gbm", preset) * self.scale()
            }
            "price" | "american" | "european" => promise(model, preset) * self.scale(),
            "delta" => greek(0.1),
            "gamma" => greek(1.0 / strike),
            "theta" | "vega" | "rho" | "dividend_rho" => greek(strike / 10.0),
            "boundary" => {
                let is_rough = has_two_factors(model) || self.has_schedule();
                let size = if right.is_finite() { strike.max(right) } else { strike };
                pick(preset, if is_rough { [1e-2, 2e-3, 2e-3] } else { [2e-3, 1e-4, 1e-4] }) * size
            }
            "vanna" => 0.02 * (right.abs() + 0.3),
            "volga" => 0.02 * (right.abs() + strike / 2.0),
            "charm" => 0.02 * (right.abs() + 0.1),
            "dividend_risk" => 0.02 * (right.abs() + strike / 1000.0),
            "sigma" => pick(preset, [5e-2, 1e-2, 1e-2]) * right,
            _ => panic!("no output {output}"),
        }
    }

    /// Whether `found` keeps the promise, given the row's own `error` where that is of this output.
    pub fn keeps_promise(&self, output: &str, preset: Preset, found: f64, right: f64) -> bool {
        let is_its_error =
            matches!(output, "price" | "american" | "european" | "boundary") || self.text("output") == output;
        let error = if is_its_error { self.text("error").parse().unwrap_or(0.0) } else { 0.0 };
        found == right || (found - right).abs() <= self.allowed(output, preset, right) + error
    }
}
