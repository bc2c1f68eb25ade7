//! The arguments of the sheet functions, with the help that Excel shows: at most 255 characters each.
#![allow(non_upper_case_globals, reason = "each is named as the parameter that takes it")]

pub struct Argument {
    pub name: &'static str,
    pub help: &'static str,
    pub is_optional: bool,
}

const fn required(name: &'static str, help: &'static str) -> Argument {
    Argument { name, help, is_optional: false }
}

const fn optional(name: &'static str, help: &'static str) -> Argument {
    Argument { name, help, is_optional: true }
}

pub const spot: Argument = required("spot", "The underlying's price today.");
pub const strike: Argument =
    required("strike", "The strike, in the units of the spot. A range gives a result for each.");
pub const maturity: Argument = required("maturity", "Years to expiry: 0.5 is six months.");
pub const rate: Argument = required("rate", "The continuously compounded interest rate per year: 0.05 is 5%.");
pub const dividend_yield: Argument =
    required("dividend_yield", "The continuously compounded dividend yield per year. Enter 0 under NMR and DMR.");
pub const price: Argument = required("price", "The option's price, in the units of the spot.");
pub const time: Argument =
    required("time", "Years from today, from 0 to the maturity. A range gives the boundary at each.");

pub const parameters: Argument = required(
    "parameters",
    "The volatility (0.2 is 20%), or a row or column. CEV: sigma, alpha. NMR: a, b, c, v, sigma, gamma. \
     DMR: beta, sigma, xi, alpha, kappa, y0. Merton: sigma, lambda, mu_j, sigma_j. \
     Kou: sigma, lambda, p, eta_up, eta_down.",
);
pub const other_parameters: Argument =
    optional("parameters", "Not needed under GBM. Otherwise as for AM.PUT, with sigma's cell blank, 0 or a guess.");
pub const model: Argument = optional("model", "GBM (Black-Scholes, the default), CEV, NMR, DMR, Merton or Kou.");
pub const preset: Argument = optional("preset", "The accuracy: fast, accurate (the default) or precise.");

pub const greek: Argument = optional(
    "greek",
    "One or a range of: price, european, delta, gamma, theta, vega, rho, dividend_rho. The default is all, in this order.",
);
pub const end: Argument = optional(
    "end",
    "The end of the exercise region: near the strike (the default) or far. Negative rates can give a far end.",
);
