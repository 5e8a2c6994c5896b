//! The anytime solver.

use misdir_core::anytime::{Options, Progress, solve};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::auction::Problem;
use crate::run::{Limits, Owned, bid_ids, positions, refuse, status, within};

#[derive(FromPyObject)]
pub struct Settings {
    threads: usize,
    seed: u64,
    gap: f64,
    settle_ties: bool,
    /// The parts to leave out.
    without: Vec<String>,
}

#[pyclass(frozen, get_all, module = "misdir._core")]
pub struct Solved {
    winners: Owned<i64>,
    status: &'static str,
    bound: f64,
    prices: Owned<f64>,
    iterations: u64,
    ties_settled: bool,
}

/// `observer` gets winners, value and bound after each improvement; a true answer ends the search.
#[pyfunction]
pub fn anytime(
    py: Python,
    problem: &Problem,
    settings: Settings,
    start: PyReadonlyArray1<i64>,
    observer: Py<PyAny>,
    limits: Limits,
) -> PyResult<Solved> {
    let Settings { threads, seed, gap, settle_ties, without } = settings;
    let without = without.iter().map(|name| name.parse()).collect::<Result<_, _>>().map_err(refuse)?;
    let options = Options { threads, seed, gap, settle_ties, without, start: bid_ids(&start)? };
    let mut raised = None;
    let observe = |now: Progress| {
        let ask = |py: Python| {
            observer.call1(py, (positions(py, now.winners), now.value, now.bound))?.is_truthy(py)
        };
        Python::attach(ask).map_or_else(|error| raised.replace(error).is_some(), |stops| !stops)
    };
    let outcome =
        within(py, limits, |budget| solve(&problem.0, &options, budget, observe))?.map_err(refuse)?;
    if let Some(error) = raised.filter(|error| !error.is_instance_of::<PyKeyboardInterrupt>(py)) {
        return Err(error);
    }
    let status = match status(outcome.stop) {
        Some(interrupted @ "interrupted") => interrupted,
        _ if outcome.optimal => "optimal",
        other => other.unwrap_or("feasible"),
    };
    Ok(Solved {
        winners: positions(py, &outcome.winners).unbind(),
        status,
        bound: outcome.bound,
        prices: outcome.prices.into_pyarray(py).unbind(),
        iterations: outcome.iterations,
        ties_settled: outcome.ties_settled,
    })
}
