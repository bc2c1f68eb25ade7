//! Surfaces and calibrations, on made-up quotes.

mod calibration;
mod chains;
mod surface;
