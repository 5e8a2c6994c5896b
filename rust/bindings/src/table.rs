//! The work on whole columns of a table.

use misdir_core::text::table;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::run::{Owned, refuse};

/// Cell i is `texts[codes[i]]`.
#[pyclass(frozen, get_all, module = "misdir._core")]
pub struct Coded {
    codes: Owned<u32>,
    texts: Py<PyList>,
}

fn coded(py: Python, column: table::Coded) -> PyResult<Py<Coded>> {
    let texts = PyList::new(py, &column.texts)?.unbind();
    Py::new(py, Coded { codes: column.codes.into_pyarray(py).unbind(), texts })
}

#[pyclass(frozen, get_all, module = "misdir._core")]
pub struct Table {
    columns: Py<PyList>,
    lines: Owned<u32>,
}

#[pyfunction]
pub fn split_table(py: Python, text: &str, separator: char) -> PyResult<Table> {
    let table = py.detach(|| table::split(text, separator)).map_err(refuse)?;
    let columns = table.columns.into_iter().map(|column| coded(py, column)).collect::<PyResult<Vec<_>>>()?;
    Ok(Table { columns: PyList::new(py, columns)?.unbind(), lines: table.lines.into_pyarray(py).unbind() })
}

#[pyclass(frozen, get_all, module = "misdir._core")]
pub struct Pieces {
    indptr: Owned<i64>,
    pieces: Py<Coded>,
}

/// In `cells`, a zero byte stands between each two.
#[pyfunction]
pub fn split_cells(py: Python, cells: &str, separator: &str) -> PyResult<Pieces> {
    let (starts, pieces) = py.detach(|| table::pieces(cells.split('\0'), separator));
    Ok(Pieces { indptr: starts.into_pyarray(py).unbind(), pieces: coded(py, pieces)? })
}

#[pyclass(frozen, get_all, module = "misdir._core")]
pub struct Numbers {
    /// NaN for a cell that is no plain number.
    numbers: Owned<f64>,
    has_point: Owned<bool>,
    could_group: Owned<bool>,
}

/// In `cells`, a zero byte stands between each two.
#[pyfunction]
pub fn plain_numbers(py: Python, cells: &str) -> Numbers {
    let read: Vec<_> =
        cells.split('\0').map(|cell| table::plain_number(cell).unwrap_or((f64::NAN, false))).collect();
    Numbers {
        numbers: PyArray1::from_iter(py, read.iter().map(|each| each.0)).unbind(),
        has_point: PyArray1::from_iter(py, cells.split('\0').map(|cell| cell.contains('.'))).unbind(),
        could_group: PyArray1::from_iter(py, read.iter().map(|each| each.1)).unbind(),
    }
}
