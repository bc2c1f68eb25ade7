//! The inputs of a block of rows.

use amprice::{Contract, Error, Side};

/// One entry for each row, or one for all.
#[derive(Clone, Copy)]
pub struct Column<'a, T = f64>(pub &'a [T]);

impl<T: Copy> Column<'_, T> {
    pub fn at(self, row: usize) -> T {
        if let [all] = self.0 { *all } else { self.0[row] }
    }
}

pub struct Rows<'a> {
    pub count: usize,
    /// 0 is a put and 1 a call, as in C.
    pub sides: Column<'a, u8>,
    /// The spot, strike, maturity, rate and dividend yield, and then the question's own. A boundary has the time in
    /// place of the spot.
    pub columns: &'a [Column<'a>],
}

impl<'a> Rows<'a> {
    pub fn spot_or_time(&self, row: usize) -> f64 {
        self.columns[0].at(row)
    }

    pub fn contract(&self, row: usize, spot: f64) -> Result<Contract, Error> {
        let side = match self.sides.at(row) {
            0 => Side::Put,
            1 => Side::Call,
            _ => return Err(Error::UnknownSide),
        };
        let [strike, maturity, rate, dividend_yield] = [1, 2, 3, 4].map(|column| self.columns[column].at(row));
        Contract::new(side, spot, strike, maturity, rate, dividend_yield)
    }

    /// The quoted prices, or Black-Scholes's sigma, or nothing.
    pub fn own(&self) -> &'a [Column<'a>] {
        &self.columns[5..]
    }
}
