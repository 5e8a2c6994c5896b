//! The cells of a workbook, from calamine. Its Python wrappers make blanks of error cells.

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, Dimensions, ExcelDateTime, Range, Reader, SheetType, SheetVisible, Sheets};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::run::InputError;

#[pyclass(frozen, get_all, module = "misdir._core")]
pub struct Sheet {
    name: String,
    is_hidden: bool,
    /// From column A and row 1. A cell is None, a number, or text as a person would see it.
    columns: Py<PyList>,
    /// The first and the last cell of each, as row and column from 0.
    merges: Vec<[(u32, u32); 2]>,
}

struct Parsed {
    name: String,
    is_hidden: bool,
    cells: Range<Data>,
    merges: Vec<Dimensions>,
}

fn parse(data: &[u8]) -> Result<Vec<Parsed>, calamine::Error> {
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(data))?;
    let mut sheets = Vec::new();
    for sheet in
        workbook.sheets_metadata().to_vec().into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet)
    {
        let merges = match &mut workbook {
            Sheets::Xlsx(book) => book.merge_cells_by_sheet_name(&sheet.name)?,
            Sheets::Xlsb(book) => book.merge_cells_by_sheet_name(&sheet.name)?,
            Sheets::Xls(book) => book.merge_cells_by_sheet_name(&sheet.name).unwrap_or_default(),
            Sheets::Ods(_) => Vec::new(),
        };
        let cells = workbook.worksheet_range(&sheet.name)?;
        sheets.push(Parsed {
            is_hidden: sheet.visible != SheetVisible::Visible,
            name: sheet.name,
            cells,
            merges,
        });
    }
    Ok(sheets)
}

fn moment(moment: &ExcelDateTime) -> String {
    if moment.is_duration() || moment.as_f64() < 1.0 {
        let seconds = (moment.as_f64() * 86_400.0).round() as i64;
        return format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    }
    let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
    format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
}

fn cell(py: Python, data: Option<&Data>) -> PyResult<Py<PyAny>> {
    match data {
        None | Some(Data::Empty) => Ok(py.None()),
        Some(Data::Int(number)) => (*number as f64).into_py_any(py),
        Some(Data::Float(number)) => number.into_py_any(py),
        Some(Data::DateTime(when)) => moment(when).into_py_any(py),
        Some(other) => other.to_string().into_py_any(py),
    }
}

#[pyfunction]
pub fn read_workbook(py: Python, data: &[u8]) -> PyResult<Vec<Sheet>> {
    let parsed =
        py.detach(|| catch_unwind(AssertUnwindSafe(|| parse(data).map_err(|error| error.to_string()))));
    let sheets = parsed.unwrap_or_else(|_| Err("its parts do not fit together".into())).map_err(|cause| {
        InputError::new_err(format!("the workbook is cut off, damaged, encrypted or no workbook: {cause}"))
    })?;
    let record = |Parsed { name, is_hidden, cells, merges }| {
        let (rows, width) = cells.end().map_or((0, 0), |(row, column)| (row + 1, column + 1));
        let column = |column| (0..rows).map(|row| cell(py, cells.get_value((row, column)))).collect();
        let columns = (0..width).map(column).collect::<PyResult<Vec<Vec<_>>>>()?;
        let merges = merges.iter().map(|merge| [merge.start, merge.end]).collect();
        Ok(Sheet { name, is_hidden, columns: PyList::new(py, columns)?.unbind(), merges })
    };
    sheets.into_iter().map(record).collect()
}
