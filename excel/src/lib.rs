//! The Excel add-in: it converts between cells and the library, and computes nothing.
//!
//! A call runs from `functions` through `answers` to the library. `excel` holds what touches Excel or Windows.
#![no_std]

mod answers;
mod arguments;
mod cell;
mod excel;
mod functions;
mod input;
mod models;
mod outcome;
mod pricer;
mod table;
