//! Runs core code without the GIL, and turns its results into Python's.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use misdir_core::{BidId, Budget, Error, Stop};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

pyo3::import_exception!(misdir.errors, InputError);

pub type Array<'py, T> = Bound<'py, PyArray1<T>>;
/// An array inside a record, which outlives the call that made it.
pub type Owned<T> = Py<PyArray1<T>>;

/// When work must stop. Each part is optional.
#[derive(FromPyObject)]
pub struct Limits {
    seconds: Option<f64>,
    iterations: Option<u64>,
    /// A `threading.Event` that stops the work as Ctrl-C does.
    cancelled: Option<Py<PyAny>>,
    in_steps: bool,
}

pub fn refuse(error: Error) -> PyErr {
    InputError::new_err(error.to_string())
}

/// Ctrl-C stops the work through its budget. Any other exception from a signal handler is raised after it.
pub fn within<T: Send>(py: Python, limits: Limits, work: impl FnOnce(&Budget) -> T + Send) -> PyResult<T> {
    let raised = OnceLock::new();
    let is_cancelled = |py: Python| {
        py.check_signals()?;
        limits.cancelled.as_ref().map_or(Ok(false), |event| event.call_method0(py, "is_set")?.is_truthy(py))
    };
    let signalled = || Python::attach(is_cancelled).map_err(|error| raised.set(error)).unwrap_or(true);
    let time_limit = limits.seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds.max(0.0)).ok());
    let budget = Budget::new(time_limit, limits.iterations).interrupted_by(&signalled);
    let budget = if limits.in_steps { budget.in_steps() } else { budget };
    let outcome = py.detach(|| work(&budget));
    match raised.into_inner() {
        Some(error) if !error.is_instance_of::<PyKeyboardInterrupt>(py) => Err(error),
        _ => Ok(outcome),
    }
}

/// The same, and also the seconds that the work took. They leave out the call from Python and all conversions.
pub fn timed_within<T: Send>(
    py: Python,
    limits: Limits,
    work: impl FnOnce(&Budget) -> Result<T, Error> + Send,
) -> PyResult<(T, f64)> {
    let timed = |budget: &Budget| {
        let started = Instant::now();
        work(budget).map(|outcome| (outcome, started.elapsed().as_secs_f64()))
    };
    within(py, limits, timed)?.map_err(refuse)
}

/// The status of a search that was cut short.
pub fn status(stop: Option<Stop>) -> Option<&'static str> {
    stop.map(|stop| match stop {
        Stop::TimeLimit => "time_limit",
        Stop::IterationLimit => "feasible",
        Stop::Interrupted => "interrupted",
    })
}

pub fn positions<'py>(py: Python<'py>, bids: &[BidId]) -> Array<'py, i64> {
    PyArray1::from_iter(py, bids.iter().map(|bid| i64::from(bid.0)))
}

pub fn bid_ids(positions: &PyReadonlyArray1<i64>) -> PyResult<Vec<BidId>> {
    let id = |&position| {
        u32::try_from(position)
            .map(BidId)
            .map_err(|_| InputError::new_err(format!("there is no bid {position}")))
    };
    positions.as_slice()?.iter().map(id).collect()
}
