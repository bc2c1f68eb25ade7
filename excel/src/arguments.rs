//! The arguments of the sheet functions, with the help that Excel shows: at most 255 characters each.
#![allow(non_upper_case_globals, reason = "each is named as the parameter that takes it")]

pub struct Argument {
    pub name: &'static str,
    pub help: &'static str,
    pub is_optional: bool,
    /// Whether its numbers are times, which `today` turns into dates.
    pub is_time: bool,
}

const fn required(name: &'static str, help: &'static str) -> Argument {
    Argument { name, help, is_optional: false, is_time: false }
}

const fn optional(name: &'static str, help: &'static str) -> Argument {
    Argument { is_optional: true, ..required(name, help) }
}

const fn required_time(name: &'static str, help: &'static str) -> Argument {
    Argument { is_time: true, ..required(name, help) }
}

/// A model's name, and those of its parameters in order.
pub struct Signature {
    pub name: &'static str,
    pub parameters: &'static [&'static str],
}

pub const spot: Argument = required("spot", "The underlying's price today.");
pub const strike: Argument =
    required("strike", "The strike, in the units of the spot. A range gives a result for each.");
pub const maturity: Argument =
    required_time("maturity", "Years to expiry: 0.5 is six months. With the argument today, the date of expiry.");
pub const rate: Argument = required("rate", "The continuously compounded interest rate per year: 0.05 is 5%.");
pub const dividend_yield: Argument =
    required("dividend_yield", "The continuously compounded dividend yield per year. Enter 0 under NMR and DMR.");
pub const price: Argument = required("price", "The option's price, in the units of the spot.");
pub const put_price: Argument = required("put_price", "The put's price, in the units of the spot.");
pub const call_price: Argument = required("call_price", "The price of the call with the same strike and maturity.");
pub const time: Argument = required_time(
    "time",
    "From today to the maturity, in years or, with the argument today, as a date. A range gives the boundary at each.",
);

pub const parameters: Argument = required(
    "parameters",
    "The volatility, or a list. CEV: sigma,alpha. NMR: a,b,c,v,sigma,gamma. DMR: beta,sigma,xi,alpha,kappa,y0. \
     Merton: sigma,lambda,mu_j,sigma_j. Kou: sigma,lambda,p,eta_up,eta_down. Heston: v0,kappa,theta,xi,rho. \
     Bates: these,lambda,mu_j,sigma_j.",
);
pub const other_parameters: Argument = optional(
    "parameters",
    "Not needed under GBM. Otherwise as for AM.PUT, with the cell of sigma or v0 blank, 0 or a guess.",
);
pub const model: Argument =
    optional("model", "GBM (Black-Scholes, the default), CEV, NMR, DMR, Merton, Kou, Heston or Bates.");
pub const preset: Argument = optional("preset", "The accuracy: fast, accurate (the default) or precise.");

pub const greek: Argument = optional(
    "greek",
    "One or a range of: price, european, delta, gamma, theta, vega, rho, dividend_rho. The default is all, in this order.",
);
pub const risk: Argument = optional(
    "greek",
    "One or a range of: price, european, delta, gamma, theta, vega, rho, dividend_rho, vanna, volga, charm, \
     dividend_risk. The default is all, in this order.",
);
pub const output: Argument =
    optional("output", "One or a range of: sigma, dividend_yield. The default is both, in this order.");
pub const end: Argument = optional(
    "end",
    "The end of the exercise region: near the strike (the default) or far. Negative rates can give a far end.",
);

pub const dividends: Argument = optional(
    "dividends",
    "Two or three columns, or rows: years to the ex-date (with today, the date), cash, and a proportion of the spot. \
     Headings, blank rows and any order are fine.",
);
pub const rate_curve: Argument = optional(
    "rate_curve",
    "Two columns, or rows: years (with today, dates), and continuously compounded zero rates, which are added to the rate.",
);
pub const yield_curve: Argument = optional(
    "yield_curve",
    "Two columns, or rows: years (with today, dates), and zero rates of yield or borrow cost, which are added to dividend_yield.",
);
pub const volatility_curve: Argument = optional(
    "volatility_curve",
    "Two columns, or rows: years (with today, dates), and term factors that multiply sigma. With a sigma of 1 they are \
     term volatilities.",
);
pub const dividend_model: Argument =
    optional("dividend_model", "How dividends act: spot (the default; the spot drops) or escrowed (cash under GBM).");
pub const today: Argument = optional(
    "today",
    "The valuation date, such as TODAY() or NOW(). With it, the maturity and all other times are dates, with their \
     time of day, and a year has 365 days.",
);

pub const exercise: Argument = optional(
    "exercise",
    "american (the default), european, a column of the times (with today, dates) at which exercise is allowed, or two \
     columns with the first and last time of each window. Headings, blank rows and any order are fine.",
);

pub const chain: Argument = required(
    "chain",
    "Five columns, or rows: side (put or call), strike, maturity (with today, the date), bid, ask. Headings, blank rows \
     and any order are fine. With these five headings the columns may be in any order, among others.",
);
pub const quotes: Argument = required(
    "quotes",
    "Four or five columns, or rows: side (put or call), strike, maturity (with today, the date), price, weight. \
     Headings, blank rows and any order are fine. With these headings the columns may be in any order, among others.",
);
pub const fallback_yield: Argument = optional(
    "dividend_yield",
    "The yield to use if no expiry has both a put and a call near the money. The default is 0.",
);
pub const expiry_output: Argument = optional(
    "output",
    "One or a row of: maturity, forward, dividend_yield, yield_implied, used, inside, redundant, dropped, blank, \
     crossed, out_of_bounds, repeated, stale. The default is all, in this order.",
);
pub const fixed: Argument =
    optional("fixed", "One or a range of the names of the model's parameters to hold at their start.");
pub const result: Argument = optional(
    "result",
    "parameters (the default): a row of them and the RMSE, over a row that has 1 under each that is on a bound, and \
     under the RMSE if the fit converged. residuals: the fitted price less the quote, for each line of the quotes.",
);
