//! Black-Scholes with dividends, curves or exercise windows, by the premium representation over many periods.
//!
//! The [`induction`] goes back from expiry. The time value is the normal convolution of its [`samples`] at a later
//! date, less an integral along the exercise boundary ([`time_value`]; Kim 1990). For each period a [`plan`] says
//! whether that boundary must be followed, which [`collocation`] then does, one polynomial [`segment`] at a time. At
//! each ex-date and Bermudan date the time value is sampled afresh ([`sampling`]).
//!
//! Every step adds its error to one [`account`], weighted by the chance that the spot gets there ([`reach`]). A solution
//! is given only if the sum keeps the promise. `docs/method/dividends.md` has the formulas, and the cases that are left
//! to the grid.

mod account;
mod clock;
mod collocation;
mod edges;
mod equation;
mod fit;
mod guess;
mod induction;
mod lognormal;
mod losses;
mod plan;
mod premium;
mod reach;
mod regions;
mod row;
mod samples;
mod sampling;
mod segment;
mod solution;
mod span;
mod state;
mod survey;
mod tables;
mod task;
mod time_value;

use crate::math::Real;
use crate::models::process::Process;

pub use regions::{MAX_TIMES, regions};
pub use solution::solve;

pub fn is_black_scholes<R: Real>(process: &Process<R>) -> bool {
    matches!(process, Process::OneFactor(one) if one.coefficients.is_proportional() && one.jumps.is_none())
}

#[cfg(test)]
mod tests;
