//! The text formats.

use misdir_core::text::{Quantities, by_bid, cats, knapsack, lau_goh, or_library};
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
    /// Both are empty in a file of single goods.
    units: Owned<i64>,
    supply: Owned<i64>,
}

fn unknown(format: &str) -> PyErr {
    InputError::new_err(format!("{format} is not a text format"))
}

/// Only a knapsack file can hold more than one auction.
#[pyfunction]
pub fn parse_text(py: Python, format: &str, text: &[u8]) -> PyResult<Vec<Parsed>> {
    let parsed = py.detach(|| match format {
        "cats" => Ok(cats::parse_with_units(text).map(|one| vec![one])),
        "or-library" => Ok(or_library::parse(text).map(|one| vec![one.into()])),
        "lau-goh" => Ok(lau_goh::parse(text).map(|one| vec![one.into()])),
        "by-bid" => Ok(by_bid::parse(text).map(|one| vec![one.into()])),
        "knapsack" => Ok(knapsack::parse(text)),
        _ => Err(unknown(format)),
    })?;
    let record = |Quantities { bids, units, supply }| Parsed {
        indptr: bids.starts.into_pyarray(py).unbind(),
        indices: bids.goods.into_pyarray(py).unbind(),
        values: bids.values.into_pyarray(py).unbind(),
        n_goods: bids.n_goods,
        units: units.into_pyarray(py).unbind(),
        supply: supply.into_pyarray(py).unbind(),
    };
    Ok(parsed.map_err(refuse)?.into_iter().map(record).collect())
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
