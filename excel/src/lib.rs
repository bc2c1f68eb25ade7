//! The Excel add-in: it converts between cells and the library, and computes nothing.
//!
//! A call runs from `functions` through `answers` and `pricer` to the library, and `reply` hands the result back.
//! `system` holds the calls into Excel and Windows. Each module imports only from the groups above its own.
#![no_std]

mod arguments;
mod cell;

mod problem;

mod outcome;
mod shape;

mod system;

mod input;
mod table;

mod calendar;

mod list;
mod models;
mod outputs;
mod reply;

mod market;
mod quotes;

mod pricer;

mod answers;
mod fits;

mod functions;

mod register;
