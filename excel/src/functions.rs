//! The sheet functions. Names and the order of arguments never change; new arguments go last and are optional.

use crate::answers;
use crate::arguments::{self, Argument};
use crate::fits;
use crate::input::Input;
use crate::outputs::{GREEKS, RISKS};
use crate::reply;
use crate::shape::Shape;
use crate::system::Oper;
use crate::table::Answer;
use amprice::{Side, in_default_float_state};

pub struct Function {
    /// In a formula.
    pub name: &'static str,
    /// In the DLL.
    pub export: &'static str,
    pub help: &'static str,
    pub arguments: &'static [Argument],
}

/// Exports `$body` of the inputs and describes it, from one list of arguments.
macro_rules! function {
    ($name:expr, $export:expr, $help:expr, [$($argument:ident)*], $body:expr) => {{
        #[allow(unsafe_code)]
        #[unsafe(export_name = concat!("am_sheet_", $export))]
        extern "system" fn entry($($argument: Option<&Oper>),*) -> *const Oper {
            // Another add-in may have left floating-point traps on.
            in_default_float_state(|| $body(&[$(Input::new(&arguments::$argument, $argument)),*]))
        }
        let export = concat!("am_sheet_", $export);
        Function { name: $name, export, help: $help, arguments: &[$(arguments::$argument),*] }
    }};
}

/// A function and its companion, which gives the reasons for the same arguments. Both end with the market's.
macro_rules! pair {
    ($name:expr, $export:expr, $help:expr, [$($argument:ident)*], $answer:expr) => {
        pair!(@whole $name, $export, $help,
            [$($argument)* dividends rate_curve yield_curve volatility_curve dividend_model today exercise], $answer)
    };
    (@whole $name:expr, $export:expr, $help:expr, $arguments:tt, $answer:expr) => {
        [
            function!($name, $export, $help, $arguments, |inputs| reply::values(ask($answer, inputs))),
            function!(
                concat!($name, ".WHY"),
                concat!($export, "_why"),
                concat!("Why ", $name, " gives an error for these arguments, in words; OK if it gives none."),
                $arguments,
                |inputs| reply::reasons(ask($answer, inputs))
            ),
        ]
    };
}

/// The pairs for a put and for a call.
macro_rules! question {
    ($suffix:literal, $answer:ident, $before:literal, $after:literal, $arguments:tt) => {
        [
            pair!(
                concat!("AM.PUT", $suffix),
                concat!("put_", stringify!($answer)),
                concat!($before, " an American put", $after),
                $arguments,
                |inputs| answers::$answer(Side::Put, inputs)
            ),
            pair!(
                concat!("AM.CALL", $suffix),
                concat!("call_", stringify!($answer)),
                concat!($before, " an American call", $after),
                $arguments,
                |inputs| answers::$answer(Side::Call, inputs)
            ),
        ]
    };
}

static QUESTIONS: [[[Function; 2]; 2]; 5] = [
    question!("", price, "The price of", ".", [spot strike maturity rate dividend_yield parameters model preset]),
    question!(
        ".GREEKS",
        greeks,
        "The price, European price, delta, gamma, theta, vega, rho and dividend rho of",
        ". Theta is per year; vega and the rhos are per unit, not per 1%.",
        [spot strike maturity rate dividend_yield parameters model preset greek]
    ),
    question!(
        ".RISK",
        risk,
        "The price and Greeks, then vanna, volga, charm and dividend risk, of",
        ". Dividend risk is the price's change per unit of a factor on all the discrete dividends.",
        [spot strike maturity rate dividend_yield parameters model preset risk]
    ),
    question!(
        ".IMPLIEDVOL",
        implied_volatility,
        "The volatility, or the model's sigma, at which",
        " has this price.",
        [spot strike maturity rate dividend_yield price other_parameters model preset]
    ),
    question!(
        ".BOUNDARY",
        boundary,
        "The spot at which exercising",
        " becomes optimal, at each time.",
        [time strike maturity rate dividend_yield parameters model preset end]
    ),
];

static IMPLIED_YIELD: [Function; 2] = pair!(
    "AM.IMPLIEDYIELD",
    "implied_yield",
    "The volatility and the dividend yield, or borrow cost, at which an American put and call have these prices.",
    [spot strike maturity rate put_price call_price other_parameters model preset output],
    answers::implied_yield
);

static FITS: [[Function; 2]; 3] = [
    pair!(@whole "AM.SURFACE.VOL", "surface_vol",
        "The volatility at each strike and maturity, on an arbitrage-free surface that is fitted to a chain.",
        [chain spot rate strike maturity fallback_yield preset dividends rate_curve dividend_model today exercise],
        fits::volatilities),
    pair!(@whole "AM.SURFACE.EXPIRIES", "surface_expiries",
        "A row for each expiry of a chain: its forward, its borrow cost, and what the fit made of its lines.",
        [chain spot rate expiry_output fallback_yield preset dividends rate_curve dividend_model today exercise],
        fits::expiries),
    pair!(
        "AM.CALIBRATE",
        "calibrate",
        "The parameters of a model whose American prices are nearest the quotes, from a start.",
        [quotes spot rate dividend_yield parameters model preset fixed result],
        fits::calibration
    ),
];

static LABELS: [Function; 4] = [
    function!(
        "AM.SURFACE.NAMES",
        "surface_names",
        "A row of headings for AM.SURFACE.EXPIRIES.",
        [],
        |[]: &[Input; 0]| { headings(&fits::EXPIRY) }
    ),
    function!("AM.GREEKS.NAMES", "greeks_names", "A row of headings for the Greeks.", [], |[]: &[Input; 0]| {
        headings(&GREEKS)
    }),
    function!("AM.RISK.NAMES", "risk_names", "A row of headings for AM.PUT.RISK.", [], |[]: &[Input; 0]| {
        headings(&RISKS)
    }),
    function!("AM.VERSION", "version", "The version of the add-in.", [], |[]: &[Input; 0]| {
        reply::texts(Shape::CELL, [amprice::VERSION].iter())
    }),
];

pub const COUNT: usize =
    QUESTIONS.as_flattened().as_flattened().len() + IMPLIED_YIELD.len() + FITS.as_flattened().len() + LABELS.len();

pub fn all() -> impl Iterator<Item = &'static Function> {
    QUESTIONS.iter().flatten().flatten().chain(&IMPLIED_YIELD).chain(FITS.as_flattened()).chain(&LABELS)
}

fn headings<T>(outputs: &[(&str, T)]) -> *const Oper {
    reply::texts(Shape { rows: 1, columns: outputs.len() }, outputs.iter().map(|(name, _)| name))
}

/// An error given for a whole argument is the whole result, whatever else is wrong.
fn ask<const N: usize>(answer: fn(&[Input; N]) -> Answer, inputs: &[Input; N]) -> Answer {
    let mut cells = inputs.iter().filter(|input| input.shape == Shape::CELL);
    cells.find_map(|input| input.error((0, 0))).map_or_else(|| answer(inputs), Err)
}
