//! A fitted surface.

use crate::statuses::{OK, refusal};
use amprice::{Error, Expiry, in_default_float_state};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

#[pyclass(frozen, module = "amprice._core")]
pub struct Surface(pub Box<amprice::Surface>);

type Arrays<'py> = (Bound<'py, PyArray1<f64>>, Bound<'py, PyArray1<i32>>);
/// The maturity, the forward and the yield; whether that is implied; the lines used, inside and redundant; and those
/// dropped for each cause.
type ExpiryFields = ([f64; 3], bool, [u32; 3], [u32; 5]);

#[pymethods]
impl Surface {
    /// From the bytes that pickling takes.
    #[new]
    fn new(bytes: &[u8]) -> PyResult<Self> {
        let mut surface = bytemuck::zeroed_box::<amprice::Surface>();
        let own = Some(bytemuck::bytes_of_mut(&mut *surface)).filter(|own| own.len() == bytes.len());
        own.ok_or_else(|| refusal(Error::UnknownSurface))?.copy_from_slice(bytes);
        Ok(Self(surface))
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyBytes>,) {
        (PyBytes::new(py, bytemuck::bytes_of(&*self.0)),)
    }

    fn vol<'py>(
        &self,
        py: Python<'py>,
        strikes: PyReadonlyArray1<f64>,
        maturities: PyReadonlyArray1<f64>,
    ) -> PyResult<Arrays<'py>> {
        let rows = strikes.as_slice()?.iter().zip(maturities.as_slice()?);
        Ok(each(py, rows.map(|(&strike, &maturity)| self.0.volatility(strike, maturity))))
    }

    fn forward<'py>(&self, py: Python<'py>, maturities: PyReadonlyArray1<f64>) -> PyResult<Arrays<'py>> {
        Ok(each(py, maturities.as_slice()?.iter().map(|&maturity| self.0.forward(maturity))))
    }

    fn dividend_yield<'py>(&self, py: Python<'py>, maturities: PyReadonlyArray1<f64>) -> PyResult<Arrays<'py>> {
        Ok(each(py, maturities.as_slice()?.iter().map(|&maturity| self.0.dividend_yield(maturity))))
    }

    fn expiries(&self) -> Vec<ExpiryFields> {
        let fields =
            |Expiry {
                 maturity, forward, dividend_yield, is_yield_implied, used, inside, redundant, dropped, ..
             }| {
                let causes = [dropped.blank, dropped.crossed, dropped.out_of_bounds, dropped.repeated, dropped.stale];
                ([maturity, forward, dividend_yield], is_yield_implied, [used, inside, redundant], causes)
            };
        in_default_float_state(|| self.0.expiries().map(fields).collect())
    }

    fn invalid_lines(&self) -> u32 {
        self.0.invalid_lines()
    }
}

/// The values and the statuses.
fn each<'py>(py: Python<'py>, outcomes: impl Iterator<Item = Result<f64, Error>> + Send) -> Arrays<'py> {
    let pairs = outcomes.map(|outcome| outcome.map_or_else(|error| (f64::NAN, error as i32), |value| (value, OK)));
    let (values, statuses) = py.detach(|| in_default_float_state(|| pairs.unzip()));
    (PyArray1::from_vec(py, values), PyArray1::from_vec(py, statuses))
}
