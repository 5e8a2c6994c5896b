//! The text formats.

use misdir_core::text::{cats, lau_goh, or_library};
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::auction::Problem;
use crate::run::{InputError, Owned, refuse};

#[pyclass(frozen, get_all, module = "misdir._core")]
pub struct Parsed {
    indptr: Owned<i64>,
    indices: Owned<i64>,
    values: Owned<f64>,
    /// As declared. The goods from here on are dummies.
    n_goods: u64,
}

fn unknown(format: &str) -> PyErr {
    InputError::new_err(format!("{format} is not a text format"))
}

#[pyfunction]
pub fn parse_text(py: Python, format: &str, text: &[u8]) -> PyResult<Parsed> {
    let parse = match format {
        "cats" => cats::parse,
        "or-library" => or_library::parse,
        "lau-goh" => lau_goh::parse,
        _ => return Err(unknown(format)),
    };
    let parsed = py.detach(|| parse(text)).map_err(refuse)?;
    Ok(Parsed {
        indptr: parsed.starts.into_pyarray(py).unbind(),
        indices: parsed.goods.into_pyarray(py).unbind(),
        values: parsed.values.into_pyarray(py).unbind(),
        n_goods: parsed.n_goods,
    })
}

#[pyfunction]
pub fn write_text<'py>(
    py: Python<'py>,
    format: &str,
    problem: &Problem,
    dummies: usize,
) -> PyResult<Bound<'py, PyBytes>> {
    let auction = &problem.0;
    let text = py.detach(|| match format {
        "cats" => Ok(cats::write(auction, dummies.min(auction.n_goods()))),
        "or-library" => Ok(or_library::write(auction)),
        "lau-goh" => Ok(lau_goh::write(auction)),
        _ => Err(unknown(format)),
    })?;
    Ok(PyBytes::new(py, text.as_bytes()))
}
